"""Choosing the signals to equip for priority, before the search that times them."""

import logging
import time
from collections import defaultdict
from collections.abc import Sequence

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models.traffic.equipment import equipment_order
from busband.optimize.levers import with_priority
from busband.optimize.traffic.budget import ThreadedBudget
from busband.optimize.traffic.driver import SWEEP, first_searches, planned
from busband.optimize.traffic.search import work_of
from busband.street import Street
from busband.street.priority import rule_of

log = logging.getLogger(__name__)

SHARE = 0.2  # of a time limit


def with_chosen_signals(
    corridors: Sequence[Corridor], settings: Sequence[Settings], weights: Sequence[float]
) -> list[tuple[Corridor, Settings]]:
    """For each period, the problem in which only the chosen signals may be equipped.

    They are those that matter most in a rough plan with all of them. An actuated one runs fixed
    time once equipped, so it has to gain more than that costs.
    """
    rows, most = list(zip(corridors, settings, strict=True)), settings[0].max_equipped
    able = [
        k for k, signal in enumerate(corridors[0].intersections) if rule_of(corridors[0], signal)
    ]
    actuated = _on_trial(corridors[0])
    if not actuated and (most is None or most >= len(able)):
        return rows
    log.info("Choosing the signals to equip for priority")
    began, gains, ranks = (
        time.perf_counter(),
        defaultdict[int, float](float),
        defaultdict[int, float](float),
    )
    for (corridor, own), weight in zip(rows, weights, strict=True):
        limit = own.time_limit and SHARE * own.time_limit / len(rows)
        budget = ThreadedBudget(own.replace(time_limit=limit))
        [search, *_], _ = first_searches(corridor, own, budget, work_of(SWEEP))
        search.run(SWEEP, 1)
        order = equipment_order(Street.of(corridor, planned([search], ())[0]), own)
        for place, equipped in enumerate(order):
            gains[equipped.signal] += weight * equipped.objective_s
            ranks[equipped.signal] += weight * (len(order) - place)
    useful = [k for k in ranks if k not in actuated or gains[k] > 0]
    chosen, spent_s = sorted(useful, key=lambda k: -ranks[k])[:most], time.perf_counter() - began
    found = []
    for corridor, own in rows:
        marked = [
            s.replace(priority=k in chosen and (rule_of(corridor, s) or False))
            for k, s in enumerate(corridor.intersections)
        ]
        limit = own.time_limit and max(own.time_limit - spent_s, own.time_limit / 2)
        left = own.replace(max_equipped=None, time_limit=limit)
        found.append((corridor.replace(intersections=marked), left))
    return found


def equipped_today(corridor: Corridor, settings: Settings) -> Plan:
    """Today's timing with priority, whether or not its signals share a cycle."""
    plan = with_priority(corridor, Plan.today(corridor))
    order, actuated = equipment_order(Street.of(corridor, plan), settings), _on_trial(corridor)
    useful = [own.signal for own in order if own.signal not in actuated or own.objective_s > 0]
    chosen = useful[: settings.max_equipped]
    rules = [rule if k in chosen else None for k, rule in enumerate(plan.priority or ())]
    return plan.replace(priority=rules if chosen else None)


def _on_trial(corridor: Corridor) -> set[int]:
    """Actuated signals, but those that the file gives settings of their own."""
    signals = enumerate(corridor.intersections)
    return {k for k, s in signals if s.control != "fixed" and s.priority is True}
