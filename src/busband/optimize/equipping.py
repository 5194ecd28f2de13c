"""Choosing the signals to equip for priority, before the search that times them."""

import logging
import time
from collections import defaultdict
from collections.abc import Collection, Sequence

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models.traffic.equipment import equipment_order
from busband.optimize.levers import with_priority
from busband.optimize.parameters import SHARES
from busband.optimize.stopping import stopping_rule
from busband.optimize.traffic.parameters import weight_of
from busband.optimize.traffic.planner import Planner, plans_of
from busband.street import Street
from busband.street.priority import rule_of

log = logging.getLogger(__name__)


def with_chosen_signals(
    corridors: Sequence[Corridor], settings: Sequence[Settings], weights: Sequence[float]
) -> list[tuple[Corridor, Settings]]:
    """For each period of a day, the problem in which only the chosen signals may be equipped."""
    periods = list(zip(corridors, settings, strict=True))
    first, most = corridors[0], settings[0].max_equipped
    eligible = sum(rule_of(first, signal) is not None for signal in first.intersections)
    if not _doubtful_signals(first) and (most is None or most >= eligible):
        return periods

    log.info("Choosing the signals to equip for priority")
    began = time.perf_counter()
    chosen = _most_useful_first(periods, weights)[:most]
    spent_s = time.perf_counter() - began
    problems = []
    for corridor, period_settings in periods:
        limit_s = period_settings.time_limit
        if limit_s is not None:
            limit_s = max(limit_s - spent_s, limit_s / 2)
        rest = period_settings.replace(max_equipped=None, time_limit=limit_s)
        problems.append((_with_only(corridor, chosen), rest))
    return problems


def equipped_today(corridor: Corridor, settings: Settings) -> Plan:
    """Today's timing with priority, whether or not its signals share a cycle."""
    plan = with_priority(corridor, Plan.today(corridor))
    doubtful = _doubtful_signals(corridor)
    useful = [
        equipped.signal
        for equipped in equipment_order(Street.of(corridor, plan), settings)
        if equipped.signal not in doubtful or equipped.objective_s > 0
    ]
    chosen = useful[: settings.max_equipped]
    rules = [rule if index in chosen else None for index, rule in enumerate(plan.priority or ())]
    return plan.replace(priority=rules if chosen else None)


def _most_useful_first(
    periods: Sequence[tuple[Corridor, Settings]], weights: Sequence[float]
) -> list[int]:
    """The signals that are worth equipping, by their weighted rank in each period's rough plan."""
    gains_s: dict[int, float] = defaultdict(float)
    points: dict[int, float] = defaultdict(float)
    for (corridor, settings), weight in zip(periods, weights, strict=True):
        plan = _rough_plan(corridor, settings, SHARES.equipping / len(periods))
        order = equipment_order(Street.of(corridor, plan), settings)
        for rank, equipped in enumerate(order):
            gains_s[equipped.signal] += weight * equipped.objective_s
            points[equipped.signal] += weight * (len(order) - rank)
    doubtful = _doubtful_signals(periods[0][0])
    useful = [signal for signal in points if signal not in doubtful or gains_s[signal] > 0]
    return sorted(useful, key=lambda signal: -points[signal])


def _rough_plan(corridor: Corridor, settings: Settings, time_share: float) -> Plan:
    """A quick plan in which every signal that may be is equipped."""
    limit_s = None if settings.time_limit is None else time_share * settings.time_limit
    planner = Planner(corridor, settings, stopping_rule(limit_s))
    stages = planner.parameters.sweep
    search = planner.rank_cycles(weight_of(stages))[0]
    search.run(stages, planner.rule, planner.workers)
    planner.workers.finish()
    return plans_of([search], notes=())[0]


def _with_only(corridor: Corridor, chosen: Collection[int]) -> Corridor:
    """The corridor in which the chosen signals state their rule, and the others refuse priority."""
    signals = []
    for index, signal in enumerate(corridor.intersections):
        rule = rule_of(corridor, signal) if index in chosen else None
        signals.append(signal.replace(priority=False if rule is None else rule))
    return corridor.replace(intersections=signals)


def _doubtful_signals(corridor: Corridor) -> set[int]:
    """The signals that have to earn their equipment.

    An actuated signal runs fixed time once it is equipped, which may cost more than priority saves.
    One whose file states a rule for priority is equipped because the user wants it.
    """
    return {
        index
        for index, signal in enumerate(corridor.intersections)
        if signal.control != "fixed" and signal.priority is True
    }
