"""Corridor in, plan out."""

import logging
import time

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.progress import IN_SUMMARY
from busband.data.settings import Settings
from busband.models import predict
from busband.optimize.levers import SCHEMES, movable_stops, sensible_cycles, with_stops_fixed
from busband.optimize.verdicts import predicted_verdict
from busband.street import Street

log = logging.getLogger(__name__)

BASELINE_SHARE = 0.25  # of a time limit, where the timing is assumed
SPEEDING = 1.5  # times today's speed


def find_plan(corridor: Corridor, settings: Settings, layout: Plan | None = None) -> Plan:
    """The best plan found for the model that `settings` names, with its predicted figures.

    With a `layout`, the stops are those of that plan.
    """
    started, settings = time.perf_counter(), with_cycles(corridor, settings)
    plan = search_plan(corridor, settings, layout)
    return finished(corridor, settings, plan, time.perf_counter() - started)


def with_cycles(corridor: Corridor, settings: Settings) -> Settings:
    is_open = settings.retime and settings.cycle is None
    return settings.replace(cycle=sensible_cycles(corridor)) if is_open else settings


def finished(corridor: Corridor, settings: Settings, plan: Plan, seconds: float) -> Plan:
    """What a search found, with its settings, notes, predicted figures and verdict."""
    assert plan.solver is not None
    odd = [*_odd_speeds(corridor, plan), *_unequipped(settings, plan)]
    record = plan.solver.replace(
        seconds=round(seconds, 3),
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
    if (
        plan.solver
        and SCHEMES[solved_with.scheme].free_offsets
        and not (plan.moves(corridor) or plan.priority)
    ):
        return plan.replace(settings=None, predicted=None, verdict=None, day=None)
    log.info("Finding the best timing for today's stops")
    keys = {"scheme": "offsets_only", "confirm": False, "retime": False}
    keys |= {"priority": False, "max_equipped": None}
    keys |= {"time_limit": solved_with.time_limit and BASELINE_SHARE * solved_with.time_limit}
    return search_plan(corridor, solved_with.replace(**keys))


def search_plan(corridor: Corridor, settings: Settings, layout: Plan | None = None) -> Plan:
    if settings.model == "ideal":
        from busband.optimize.ideal import optimize

        if layout is None:
            return optimize(corridor, settings)
        fixed = {spot: spot in layout.moves(corridor) for spot in movable_stops(corridor)}
        problem = with_stops_fixed(corridor, settings, fixed)
        assert problem is not None
        return optimize(*problem)
    if settings.priority:
        from busband.optimize.equipping import with_chosen_signals

        corridor, settings = with_chosen_signals([corridor], [settings], [1.0])[0]
    if not settings.confirm:
        from busband.optimize import traffic

        return traffic.optimize(corridor, settings, layout)
    from busband.optimize.confirm import confirm

    baseline = baseline_plan(corridor, Plan.today(corridor), settings)
    if baseline and settings.time_limit:
        settings = settings.replace(time_limit=settings.time_limit * (1 - BASELINE_SHARE))
    return confirm(corridor, settings, baseline, layout)


def _unequipped(settings: Settings, plan: Plan) -> list[str]:
    is_kept = plan.verdict and plan.verdict.status == "today"
    if not settings.priority or plan.priority or settings.max_equipped == 0 or is_kept:
        return []
    return [
        "No signal is equipped for priority: none has a side-street green with time to spare "
        "beyond its minimums, or the fixed time that it needs costs more than it saves."
    ]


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
