"""What a scheme, the corridor's locks and the settings leave an optimiser free to change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.data.settings import Scheme, Settings
from busband.data.values import Side
from busband.street import Street, travel_order
from busband.street.priority import rule_of
from busband.street.splits import SplitLimit, limits_of
from busband.street.timing import Timing, shortest_cycle_s

Spot = tuple[Direction, int]
"""A stop or a left turn: its direction, and its signal's index in outbound order."""
Range = tuple[float, float]
"""The least and the most."""
SpeedRanges = dict[Direction, tuple[Range, ...]]
"""A range for each link, in outbound order."""

# The cycles that `retime` tries unless today's, or the minimum times, call for others. These are
# judgements that cover what arterials commonly run.
SHORTEST_USUAL_CYCLE_S = 40
LONGEST_USUAL_CYCLE_S = 120
LONGEST_CYCLE_S = 180
ABOVE_MINIMUMS = 1.05  # At the very shortest cycle there would be no green to share out.
ABOVE_TODAY = 1.25


@dataclass(frozen=True)
class SchemeRules:
    free_offsets: bool
    free_stops: bool
    side: Side | None = None
    """Where every stop that may move is put."""


SCHEMES: dict[Scheme, SchemeRules] = {
    "joint": SchemeRules(free_offsets=True, free_stops=True),
    "current": SchemeRules(free_offsets=False, free_stops=False),
    "stops_only": SchemeRules(free_offsets=False, free_stops=True),
    "offsets_only": SchemeRules(free_offsets=True, free_stops=False),
    "near": SchemeRules(free_offsets=False, free_stops=False, side="near"),
    "near_offsets": SchemeRules(free_offsets=True, free_stops=False, side="near"),
    "far": SchemeRules(free_offsets=False, free_stops=False, side="far"),
    "far_offsets": SchemeRules(free_offsets=True, free_stops=False, side="far"),
    "robust": SchemeRules(free_offsets=True, free_stops=True),
}


class MoveBudget(NamedTuple):
    """A limit on the summed costs of the stops that move."""

    costs: dict[Spot, float]
    limit: float


@dataclass(frozen=True)
class Levers:
    """The search space at one cycle length. Whatever is not listed stays as in `start`."""

    start: Plan
    groups: tuple[tuple[int, ...], ...]
    """The signals whose offsets are free. Those of a group share a controller, and move as one."""
    stops: tuple[Spot, ...]
    """The stops that may take either side."""
    budgets: tuple[MoveBudget, ...]
    left_turns: tuple[Spot, ...]
    """The left turns that may lead or lag."""
    splits: dict[int, list[SplitLimit]]
    """The limits on free splits, by the first signal of their controller."""
    car_speeds: SpeedRanges | None
    bus_speeds: SpeedRanges | None

    @property
    def frees_anything(self) -> bool:
        free = self.groups, self.stops, self.left_turns, self.splits
        return any(free) or bool(self.car_speeds or self.bus_speeds)


def levers_of(corridor: Corridor, settings: Settings, cycle_s: float | None = None) -> Levers:
    """The search space at `cycle_s`, or at today's cycle."""
    rules = SCHEMES[settings.scheme]
    movable = movable_stops(corridor)
    start = Plan.today(corridor, cycle_s)
    if rules.side:
        moves = [(way, index) for way, index in movable if start.stops[way][index] != rules.side]
        start = start.with_moves(corridor, moves)
    if settings.priority:
        start = with_priority(corridor, start)
    street = Street.of(corridor, start)
    street.require_common_cycle()
    budgets = _move_budgets(corridor, settings, movable)
    for costs, limit in budgets:
        if sum(costs[spot] for spot in start.moves(corridor)) > limit:
            raise InputError(f"scheme {settings.scheme} moves more stops than the budget allows")
    return Levers(
        start=start,
        groups=_free_offset_groups(corridor) if rules.free_offsets else (),
        stops=tuple(movable) if rules.free_stops and corridor.bus else (),
        budgets=budgets if rules.free_stops else (),
        left_turns=_free_left_turns(street) if settings.left_order else (),
        splits=_split_limits(street) if settings.splits else {},
        car_speeds=_speed_ranges(street, settings.car_speeds, for_buses=False),
        bus_speeds=_speed_ranges(street, settings.bus_speeds, for_buses=True),
    )


def with_priority(corridor: Corridor, plan: Plan) -> Plan:
    """The plan with every signal equipped that may be, and has time to spare."""
    if corridor.bus is None:
        raise InputError(f"priority: {corridor.name} has no bus line")
    rules = [rule_of(corridor, signal) for signal in corridor.intersections]
    timings = Street.of(corridor, plan.replace(priority=rules)).timings
    rules = [rule if timing.priority else None for rule, timing in zip(rules, timings, strict=True)]
    return plan.replace(priority=rules if any(rules) else None)


def movable_stops(corridor: Corridor) -> list[Spot]:
    return [
        (direction, index)
        for direction in DIRECTIONS
        for index, signal in enumerate(corridor.intersections)
        if signal.stop[direction] != "none" and not signal.stop_locked[direction]
    ]


def with_stops_fixed(
    corridor: Corridor, settings: Settings, fixed: Mapping[Spot, bool]
) -> tuple[Corridor, Settings] | None:
    """The problem that is left once each of these stops is moved or not, and then locked.

    None if those moves are over a budget.
    """
    moved = [spot for spot, moves in fixed.items() if moves]
    signals = list(corridor.intersections)
    spent = {
        "max_moves": len(moved),
        "move_budget": sum(signals[index].move_cost[way] for way, index in moved),
    }
    budgets_left = {}
    for key, amount in spent.items():
        limit = getattr(settings, key)
        if limit is None:
            continue
        if amount > limit + 1e-9:
            return None
        budgets_left[key] = max(limit - amount, 0)

    sides = Plan.today(corridor).with_moves(corridor, moved).stops
    for index in {index for _, index in fixed}:
        signal = signals[index]
        signals[index] = signal.replace(
            stop={way: sides[way][index] for way in DIRECTIONS},
            stop_locked={
                way: signal.stop_locked[way] or (way, index) in fixed for way in DIRECTIONS
            },
            # A stated place was that of the old side.
            stop_m={
                way: None if (way, index) in moved else signal.stop_m[way] for way in DIRECTIONS
            },
        )
    return corridor.replace(intersections=signals), settings.replace(**budgets_left)


def sensible_cycles(corridor: Corridor) -> Range:
    """The range that `retime` tries. It holds today's cycle, unless the minimum times forbid it."""
    today_s = corridor.cycle_s
    least_s = max(shortest_cycle_s(corridor, signal) for signal in corridor.intersections)
    shortest_s: float = max(math.ceil(ABOVE_MINIMUMS * least_s), SHORTEST_USUAL_CYCLE_S)
    shortest_s = min(shortest_s, max(today_s, least_s))
    above_today_s = min(round(ABOVE_TODAY * max(today_s, shortest_s)), LONGEST_CYCLE_S)
    return shortest_s, max(LONGEST_USUAL_CYCLE_S, above_today_s, today_s, shortest_s)


def cycles_of(corridor: Corridor, settings: Settings) -> tuple[list[float | None], list[str]]:
    """The cycles to try, and notes on those ruled out. None stands for today's.

    They are the whole seconds of the range, its two ends, and today's cycle if that lies in it.
    """
    if settings.cycle is None:
        return [None], []
    low_s, high_s = settings.cycle
    wanted = {low_s, high_s, *map(float, range(math.ceil(low_s), math.floor(high_s) + 1))}
    if low_s <= corridor.cycle_s <= high_s:
        wanted.add(corridor.cycle_s)
    tightest = max(corridor.intersections, key=lambda signal: shortest_cycle_s(corridor, signal))
    least_s = shortest_cycle_s(corridor, tightest)
    cycles: list[float | None] = [cycle for cycle in sorted(wanted) if cycle >= least_s - 1e-9]
    cause = f"{tightest.name} needs {least_s:.1f} s for its minimum greens and pedestrian time"
    if not cycles:
        raise InputError(f"cycle: {low_s:g}:{high_s:g} is too short; {cause}")
    notes = [f"Shorter cycles were left out: {cause}."] if len(cycles) < len(wanted) else []
    return cycles, notes


def _free_offset_groups(corridor: Corridor) -> tuple[tuple[int, ...], ...]:
    """The signals of each controller. The first signal's stays, since offsets are set from it."""
    signals = corridor.intersections
    by_controller: dict[str | int, list[int]] = {}
    for index, signal in enumerate(signals):
        by_controller.setdefault(signal.controller or index, []).append(index)
    return tuple(
        tuple(group)
        for group in by_controller.values()
        if not any(index == 0 or signals[index].offset_locked for index in group)
    )


def _free_left_turns(street: Street) -> tuple[Spot, ...]:
    free = []
    for direction in DIRECTIONS:
        for index, timing in enumerate(street.timings):
            turn = timing.left_turns[direction]
            if turn and not turn.locked:
                free.append((direction, index))
    return tuple(free)


def _split_limits(street: Street) -> dict[int, list[SplitLimit]]:
    """Time comes only from phases with known traffic, and only where an export can carry it."""
    signals, leaders = street.corridor.intersections, street.leaders
    limits = {}
    for leader in set(leaders):
        timing, name = street.timings[leader], signals[leader].controller
        members = [leader]
        if name:
            members = [index for index, signal in enumerate(signals) if signal.controller == name]
        members_agree = all(leaders[index] == leader for index in members)
        can_be_exported = timing.controller.has_own_numbers or street.corridor.source is None
        serving = {
            phase
            for index in members
            for group in street.timings[index].lane_groups
            for movement in group.movements
            for phase in movement.protected + movement.permitted
        }
        if members_agree and can_be_exported and len(serving) > 1:
            kept = {phase.id for phase in timing.controller.phases} - serving
            limits[leader] = limits_of(timing.controller, timing.today, kept, _needs_s(timing))
    return limits


def _needs_s(timing: Timing) -> dict[int, float]:
    """By phase, the split that an actuated signal's artery needs when no other phase gaps out."""
    needs_s: dict[int, float] = {}
    if timing.controller.control == "fixed":
        return needs_s
    for direction in DIRECTIONS:
        for group, movement in timing.along(direction):
            phase_ids = set(movement.protected + movement.permitted)
            if len(phase_ids) == 1:
                phase = timing.controller.phase(phase_ids.pop())
                need_s = group.flow_ratio * timing.cycle_s + phase.amber_s + phase.all_red_s
                needs_s[phase.id] = max(needs_s.get(phase.id, 0.0), math.ceil(need_s))
    return needs_s


def _move_budgets(
    corridor: Corridor, settings: Settings, movable: list[Spot]
) -> tuple[MoveBudget, ...]:
    """A limit on the number of moves is a budget in which every move costs 1."""
    budgets = []
    if settings.max_moves is not None:
        budgets.append(MoveBudget(dict.fromkeys(movable, 1.0), float(settings.max_moves)))
    if settings.move_budget is not None:
        signals = corridor.intersections
        costs = {(way, index): signals[index].move_cost[way] for way, index in movable}
        budgets.append(MoveBudget(costs, float(settings.move_budget)))
    return tuple(budgets)


def _speed_ranges(street: Street, wanted: Range | None, for_buses: bool) -> SpeedRanges | None:
    """`wanted` on every link, cut at the speed limit. Without one, the cars' speed limits buses."""
    if wanted is None:
        return None
    low_mps, high_mps = wanted
    speed_limit_mps = street.corridor.car.speed_limit_mps
    ranges: SpeedRanges = {}
    for direction in DIRECTIONS:
        tops_mps = []
        for link in travel_order(direction, street.approaches[direction][1:]):
            if speed_limit_mps:
                tops_mps.append(min(high_mps, speed_limit_mps))
            elif for_buses:
                tops_mps.append(min(high_mps, link.base_car_speed_mps))
            else:
                tops_mps.append(high_mps)
        ranges[direction] = tuple((min(low_mps, top_mps), top_mps) for top_mps in tops_mps)
    return ranges
