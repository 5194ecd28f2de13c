"""What a scheme, the corridor's locks and the settings leave an optimiser free to change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction, each
from busband.data.settings import Scheme, Settings
from busband.data.values import Side
from busband.street import Street, travel_order
from busband.street.priority import rule_of
from busband.street.splits import SplitLimit, limits_of
from busband.street.timing import Timing, shortest_cycle_s

Spot = tuple[Direction, int]  # a direction and a signal's index in outbound order
Range = tuple[float, float]
USUAL_CYCLES_S = 40, 120, 180  # the shortest, a long one, and the longest


@dataclass(frozen=True)
class Rules:
    free_offsets: bool
    free_stops: bool
    side: Side | None = None  # where every stop that may move is put


SCHEMES: dict[Scheme, Rules] = {
    "joint": Rules(True, True),
    "current": Rules(False, False),
    "stops_only": Rules(False, True),
    "offsets_only": Rules(True, False),
    "near": Rules(False, False, "near"),
    "near_offsets": Rules(True, False, "near"),
    "far": Rules(False, False, "far"),
    "far_offsets": Rules(True, False, "far"),
    "robust": Rules(True, True),
}


@dataclass(frozen=True)
class Levers:
    """The search space at one cycle length. Whatever is not listed stays as in `start`."""

    start: Plan
    groups: tuple[tuple[int, ...], ...]  # signals whose offsets shift together, freely
    stops: tuple[Spot, ...]  # stops that may take either side
    budgets: tuple[tuple[dict[Spot, float], float], ...]  # the cost of each move, and the limit
    left_turns: tuple[Spot, ...]  # left turns that may lead or lag
    splits: dict[
        int, list[SplitLimit]
    ]  # by the first signal of each controller whose splits may move
    car_speeds: dict[Direction, tuple[Range, ...]] | None  # by link, in outbound order
    bus_speeds: dict[Direction, tuple[Range, ...]] | None

    @property
    def frees_anything(self) -> bool:
        free = self.groups, self.stops, self.left_turns, self.splits
        return any(free) or bool(self.car_speeds or self.bus_speeds)


def levers_of(corridor: Corridor, settings: Settings, cycle_s: float | None = None) -> Levers:
    """The search space at `cycle_s`, or at today's cycle."""
    rules, signals = SCHEMES[settings.scheme], corridor.intersections
    spots = [(direction, index) for direction in DIRECTIONS for index in range(len(signals))]
    movable = movable_stops(corridor)
    start = Plan.today(corridor, cycle_s)
    if side := rules.side:
        sides = each(
            lambda d: tuple(side if (d, i) in movable else s for i, s in enumerate(start.stops[d]))
        )
        start = start.replace(stops=sides)
    start = with_priority(corridor, start) if settings.priority else start
    street = Street.of(corridor, start)
    street.require_common_cycle()
    budgets = _budgets(corridor, settings, movable)
    if any(sum(costs[spot] for spot in start.moves(corridor)) > most for costs, most in budgets):
        raise InputError(f"scheme {settings.scheme} moves more stops than the budget allows")
    turns = [
        (d, i) for d, i in spots if (left := street.timings[i].left_turns[d]) and not left.locked
    ]
    return Levers(
        start=start,
        groups=_groups(corridor) if rules.free_offsets else (),
        stops=tuple(movable) if rules.free_stops and corridor.bus else (),
        budgets=budgets if rules.free_stops else (),
        left_turns=tuple(turns) if settings.left_order else (),
        splits=_split_limits(street) if settings.splits else {},
        car_speeds=_speed_ranges(street, settings.car_speeds, "car_speeds"),
        bus_speeds=_speed_ranges(street, settings.bus_speeds, "bus_speeds"),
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
    """The problem that is left once these stops are moved or not. None if that is over budget."""
    moved, signals = [spot for spot in fixed if fixed[spot]], list(corridor.intersections)
    spent = {"max_moves": len(moved), "move_budget": sum(signals[k].move_cost[d] for d, k in moved)}
    left = {key: most - spent[key] for key in spent if (most := getattr(settings, key)) is not None}
    if min(left.values(), default=0) < -1e-9:
        return None
    sides = Plan.today(corridor).with_moves(corridor, moved).stops
    for k in {k for _, k in fixed}:
        own = signals[k]
        signals[k] = own.replace(
            stop={d: sides[d][k] for d in DIRECTIONS},
            stop_locked={d: own.stop_locked[d] or (d, k) in fixed for d in DIRECTIONS},
            stop_m={d: None if (d, k) in moved else own.stop_m[d] for d in DIRECTIONS},
        )
    budgets = {key: max(value, 0) for key, value in left.items()}
    return corridor.replace(intersections=signals), settings.replace(**budgets)


def sensible_cycles(corridor: Corridor) -> Range:
    """From the shortest that leaves some green to share out, to well above today's."""
    least = max(shortest_cycle_s(corridor, signal) for signal in corridor.intersections)
    low = min(max(math.ceil(1.05 * least), USUAL_CYCLES_S[0]), max(corridor.cycle_s, least))
    longer = min(round(1.25 * max(corridor.cycle_s, low)), USUAL_CYCLES_S[2])
    return low, max(USUAL_CYCLES_S[1], longer, corridor.cycle_s, low)


def cycles_of(corridor: Corridor, settings: Settings) -> tuple[list[float | None], list[str]]:
    """The cycles to try, in whole seconds, and notes on those ruled out. None is today's."""
    if settings.cycle is None:
        return [None], []
    low, high = settings.cycle
    tightest = max(corridor.intersections, key=lambda signal: shortest_cycle_s(corridor, signal))
    least = shortest_cycle_s(corridor, tightest)
    cause = f"{tightest.name} needs {least:.1f} s for its minimum greens and pedestrian time"
    whole = map(float, range(math.ceil(low), math.floor(high) + 1))
    wanted = {low, high, *whole} | (
        {corridor.cycle_s} if low <= corridor.cycle_s <= high else set()
    )
    cycles: list[float | None] = [cycle for cycle in sorted(wanted) if cycle >= least - 1e-9]
    if not cycles:
        raise InputError(f"cycle: {low:g}:{high:g} is too short; {cause}")
    return cycles, [f"Shorter cycles were left out: {cause}."] if len(cycles) < len(wanted) else []


def _groups(corridor: Corridor) -> tuple[tuple[int, ...], ...]:
    signals = corridor.intersections
    members: dict[str | int, list[int]] = {}
    for index, signal in enumerate(signals):
        members.setdefault(signal.controller or index, []).append(index)
    return tuple(
        tuple(group)
        for group in members.values()
        if not any(index == 0 or signals[index].offset_locked for index in group)
    )


def _split_limits(street: Street) -> dict[int, list[SplitLimit]]:
    """Time comes only from phases with known traffic, and only where an export can carry it."""
    found, signals, leaders = {}, street.corridor.intersections, street.leaders
    for index in set(leaders):
        timing, name = street.timings[index], signals[index].controller
        sharing = [k for k, signal in enumerate(signals) if name and signal.controller == name]
        if any(leaders[k] != index for k in sharing) or (
            not timing.controller.has_own_numbers and street.corridor.source
        ):
            continue
        groups = (group for k in sharing or [index] for group in street.timings[k].lane_groups)
        served = {n for group in groups for m in group.movements for n in m.protected + m.permitted}
        kept = {phase.id for phase in timing.controller.phases} - served
        if len(served) > 1:
            found[index] = limits_of(timing.controller, timing.today, kept, _needs_s(timing))
    return found


def _needs_s(timing: Timing) -> dict[int, float]:
    """An actuated signal's artery keeps the split that it needs when no other phase gaps out."""
    found: dict[int, float] = {}
    for group, movement in (pair for d in DIRECTIONS for pair in timing.along(d)):
        own = set(movement.protected + movement.permitted)
        if len(own) == 1 and timing.controller.control != "fixed":
            phase = timing.controller.phase(own.pop())
            need = group.flow_ratio * timing.cycle_s + phase.amber_s + phase.all_red_s
            found[phase.id] = max(found.get(phase.id, 0.0), math.ceil(need))
    return found


def _budgets(
    corridor: Corridor, settings: Settings, movable: list[Spot]
) -> tuple[tuple[dict[Spot, float], float], ...]:
    costs = {(d, i): corridor.intersections[i].move_cost[d] for d, i in movable}
    limits = [(dict.fromkeys(movable, 1.0), settings.max_moves), (costs, settings.move_budget)]
    return tuple((each_move, float(most)) for each_move, most in limits if most is not None)


def _speed_ranges(
    street: Street, wanted: Range | None, key: str
) -> dict[Direction, tuple[Range, ...]] | None:
    """`wanted` on every link, cut at the speed limit. Without one, cars' speed limits buses."""
    if wanted is None:
        return None
    low, high = wanted
    ranges = {}
    for direction in DIRECTIONS:
        links = travel_order(direction, street.approaches[direction][1:])
        fallback = [link.base_car_speed_mps if key == "bus_speeds" else high for link in links]
        tops = [min(high, street.corridor.car.speed_limit_mps or top) for top in fallback]
        ranges[direction] = tuple((min(low, top), top) for top in tops)
    return ranges
