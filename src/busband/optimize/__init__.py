"""Corridor in, plan out.

`ideal/` proves plans for the published model, and `traffic/` searches under the traffic model.
`confirm` lets SUMO decide between such plans and today's, and `day/` gives several periods one
layout of stops. Each is imported when it is needed, since solvers and Numba are slow to load.
"""

import logging
import time
from typing import TYPE_CHECKING

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.progress import IN_SUMMARY
from busband.data.settings import Settings
from busband.models import predict
from busband.optimize.levers import SCHEMES, movable_stops, sensible_cycles, with_stops_fixed
from busband.optimize.parameters import SHARES
from busband.optimize.verdicts import predicted_verdict
from busband.street import Street

if TYPE_CHECKING:
    from busband.optimize.confirm import Confirmation

log = logging.getLogger(__name__)

# A speed in mph that is read as m/s is 2.2 times too high. No real advice is half as high again.
SUSPECT_SPEED_RATIO = 1.5


def find_plan(corridor: Corridor, settings: Settings) -> Plan:
    """The best plan found for the model that `settings` names, with its figures and verdict."""
    started = time.perf_counter()
    settings = with_cycle_range(corridor, settings)
    plan = search_plan(corridor, settings)
    return completed(corridor, settings, plan, time.perf_counter() - started)


def with_cycle_range(corridor: Corridor, settings: Settings) -> Settings:
    """The settings with the range of cycles that `retime` implies, unless the user gave one."""
    if settings.retime and settings.cycle is None:
        return settings.replace(cycle=sensible_cycles(corridor))
    return settings


def with_time_share(settings: Settings, share: float) -> Settings:
    """The settings for a search that gets this share of the time limit, if there is one."""
    if settings.time_limit is None:
        return settings
    return settings.replace(time_limit=share * settings.time_limit)


def search_plan(corridor: Corridor, settings: Settings, layout: Plan | None = None) -> Plan:
    """The decisions alone, without figures. With a `layout`, the stops are those of that plan."""
    if settings.model == "ideal":
        return _ideal_plan(corridor, settings, layout)
    if settings.priority:
        from busband.optimize.equipping import with_chosen_signals

        [(corridor, settings)] = with_chosen_signals([corridor], [settings], [1.0])
    if settings.confirm:
        return confirmed_plan(corridor, settings, layout).plan
    from busband.optimize import traffic

    return traffic.optimize(corridor, settings, layout)


def confirmed_plan(corridor: Corridor, settings: Settings, layout: Plan | None) -> "Confirmation":
    """Search and confirm in SUMO, against today's timing or the baseline that stands in for it."""
    from busband.optimize.confirm import confirm

    baseline = baseline_plan(corridor, Plan.today(corridor), settings)
    if baseline:
        settings = with_time_share(settings, 1 - SHARES.baseline)
    return confirm(corridor, settings, baseline, layout)


def _ideal_plan(corridor: Corridor, settings: Settings, layout: Plan | None) -> Plan:
    from busband.optimize import ideal

    if layout is not None:
        moves = layout.moves(corridor)
        fixed = {spot: spot in moves for spot in movable_stops(corridor)}
        problem = with_stops_fixed(corridor, settings, fixed)
        assert problem is not None, "the layout was found under the same budget"
        corridor, settings = problem
    return ideal.optimize(corridor, settings)


def baseline_plan(corridor: Corridor, plan: Plan, settings: Settings) -> Plan | None:
    """What `plan` is set against where today's timing is only assumed; otherwise None.

    Beating a guess would prove nothing, so the baseline is the best timing for today's stops.
    """
    if not corridor.timing_assumed:
        return None
    if plan.baseline:
        plan.baseline.check_fits(corridor, "plan: baseline")
        return plan.baseline
    solved_with = plan.settings or settings
    was_timed = plan.solver is not None and SCHEMES[solved_with.scheme].free_offsets
    if was_timed and not plan.moves(corridor) and not plan.priority:
        return plan.replace(settings=None, predicted=None, verdict=None, day=None)
    log.info("Finding the best timing for today's stops")
    timing_alone = solved_with.replace(
        scheme="offsets_only", confirm=False, retime=False, priority=False, max_equipped=None
    )
    return search_plan(corridor, with_time_share(timing_alone, SHARES.baseline))


def completed(corridor: Corridor, settings: Settings, plan: Plan, seconds: float) -> Plan:
    """What a search found in so many seconds, with its settings, notes, figures and verdict."""
    assert plan.solver is not None
    unmet = [*_speed_notes(corridor, plan), *_priority_notes(settings, plan)]
    record = plan.solver.replace(
        seconds=round(seconds, 3),
        notes=(*plan.solver.notes, *unmet),
        unmet=(*plan.solver.unmet, *unmet),
    )
    for note in record.notes:
        log.warning(note, extra=IN_SUMMARY)
    plan = plan.replace(settings=settings, solver=record)
    predicted = predict(corridor, plan, settings).figures
    if plan.verdict is not None:
        return plan.replace(predicted=predicted)
    baseline = baseline_plan(corridor, plan, settings)
    before = predict(corridor, baseline, settings).figures
    verdict = predicted_verdict(Street.of(corridor, baseline), settings, before, predicted)
    if baseline:
        plan = plan.replace(baseline=baseline)
    return plan.replace(predicted=predicted, verdict=verdict)


def _priority_notes(settings: Settings, plan: Plan) -> list[str]:
    """A user who asks for priority and gets none has to hear why."""
    keeps_today = plan.verdict is not None and plan.verdict.status == "today"
    if not settings.priority or plan.priority or settings.max_equipped == 0 or keeps_today:
        return []
    return [
        "No signal is equipped for priority: none has a side-street green with time to spare "
        "beyond its minimums, or the fixed time that it needs costs more than it saves."
    ]


def _speed_notes(corridor: Corridor, plan: Plan) -> list[str]:
    """Without a speed limit, nothing stops a range in mph from being read as m/s."""
    ratio = max(
        approach.car_speed_mps / approach.base_car_speed_mps
        for approaches in Street.of(corridor, plan).approaches.values()
        for approach in approaches
    )
    if ratio < SUSPECT_SPEED_RATIO or corridor.car.speed_limit_mps:
        return []
    return [
        f"The plan has cars drive up to {ratio:.1f} times as fast as today, and the file states "
        "no speed limit. A range without a unit is in m/s: write one such as 25mph:35mph."
    ]
