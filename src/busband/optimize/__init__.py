"""Corridor in, plan out."""

import logging
import time

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.progress import IN_SUMMARY
from busband.data.settings import Settings
from busband.models import predict
from busband.optimize.levers import SCHEMES, sensible_cycles
from busband.optimize.verdicts import predicted_verdict
from busband.street import Street

log = logging.getLogger(__name__)

BASELINE_SHARE = 0.25  # of a time limit, where the timing is assumed
SPEEDING = 1.25  # times today's speed


def find_plan(corridor: Corridor, settings: Settings) -> Plan:
    """The best plan found for the model that `settings` names, with its predicted figures."""
    started = time.perf_counter()
    if settings.retime and settings.cycle is None:
        settings = settings.replace(cycle=sensible_cycles(corridor))
    plan = _search(corridor, settings)
    assert plan.solver is not None
    odd = _odd_speeds(corridor, plan)
    record = plan.solver.replace(
        seconds=round(time.perf_counter() - started, 3),
        notes=(*plan.solver.notes, *odd),
        unmet=(*plan.solver.unmet, *odd),
    )
    for note in record.notes:
        log.warning(note, extra=IN_SUMMARY)
    plan = plan.replace(settings=settings, solver=record)
    predicted, verdict = predict(corridor, plan, settings).figures, plan.verdict
    if verdict is None:
        today = predict(corridor, baseline := baseline_plan(corridor, plan, settings), settings)
        verdict = predicted_verdict(
            Street.of(corridor, baseline), settings, today.figures, predicted
        )
        plan = plan.replace(baseline=baseline) if baseline else plan
    return plan.replace(predicted=predicted, verdict=verdict)


def baseline_plan(corridor: Corridor, plan: Plan, settings: Settings) -> Plan | None:
    """None for today's timing. Where that is only assumed, the best timing for today's stops."""
    if not corridor.timing_assumed:
        return None
    if plan.baseline:
        plan.baseline.check_fits(corridor, "plan: baseline")
        return plan.baseline
    solved_with = plan.settings or settings
    if plan.solver and SCHEMES[solved_with.scheme].free_offsets and not plan.moves(corridor):
        return plan.replace(settings=None, predicted=None, verdict=None)
    log.info("Finding the best timing for today's stops")
    keys = {"scheme": "offsets_only", "confirm": False, "retime": False}
    keys |= {"time_limit": solved_with.time_limit and BASELINE_SHARE * solved_with.time_limit}
    return _search(corridor, solved_with.replace(**keys))


def _search(corridor: Corridor, settings: Settings) -> Plan:
    if settings.model == "ideal":
        from busband.optimize.ideal import optimize
    else:
        from busband.optimize.traffic import optimize
    if not settings.confirm:
        return optimize(corridor, settings)
    from busband.optimize.confirm import confirm

    baseline = baseline_plan(corridor, Plan.today(corridor), settings)
    if baseline and settings.time_limit:
        settings = settings.replace(time_limit=settings.time_limit * (1 - BASELINE_SHARE))
    return confirm(corridor, settings, baseline)


def _odd_speeds(corridor: Corridor, plan: Plan) -> list[str]:
    """Without a speed limit, nothing stops a range in mph from being read as m/s."""
    links = [a for way in Street.of(corridor, plan).approaches.values() for a in way]
    ratio = max(link.car_speed_mps / link.base_car_speed_mps for link in links)
    if ratio < SPEEDING or corridor.car.speed_limit_mps:
        return []
    return [
        f"The plan has cars drive up to {ratio:.1f} times as fast as today, and the file states "
        "no speed limit. A range without a unit is in m/s: write one such as 25mph:35mph."
    ]
