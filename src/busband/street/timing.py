"""One signal's timing under a plan: scaled to the plan's cycle, with its left turns in order."""

from dataclasses import dataclass
from typing import Any

from busband.data import clock
from busband.data.corridor import Corridor, Intersection
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction, opposite


@dataclass(frozen=True)
class Timing:
    """Windows are in local time on the signal's own cycle, and end with their amber."""

    cycle_s: float
    offset_s: float
    amber_s: float
    greens: dict[Direction, clock.Windows]
    cross_greens: clock.Windows
    cross_flow_vph: float  # from each side; 0 where the cross street never has green
    cross_lanes: int


def timing_of(corridor: Corridor, plan: Plan, index: int) -> Timing:
    """Splits keep their share of the cycle, while amber and all-red keep their seconds."""
    signal = corridor.intersections[index]
    today = corridor.cycle_of(signal)
    cycle = today if plan.cycle_s is None else plan.cycle_s / (corridor.repeats(signal) or 1)
    all_red = _own(corridor, signal, "all_red_s")

    def scaled(windows: clock.Windows) -> clock.Windows:
        if clock.is_whole(windows, today):
            return ((0.0, cycle),)
        ratio = cycle / today
        spans = [(start * ratio, (end + all_red) * ratio - all_red) for start, end in windows]
        if any(end <= start for start, end in spans):
            raise InputError(f"plan: cycle_s: {plan.cycle_s:g} s leaves no green at {signal.name}")
        return clock.merge(spans, cycle)

    def through(direction: Direction) -> clock.Windows:
        turning = opposite(direction)
        order = plan.left_turns[turning][index] if plan.left_turns else None
        windows = signal.greens(direction, today)
        if (left := signal.left_turn[turning]) and order not in (None, left.order):
            windows = clock.shift(windows, left.split_s * (1 if order == "lead" else -1), today)
        return scaled(windows)

    cross_greens = scaled(_cross_greens(corridor, signal))
    return Timing(
        cycle_s=cycle,
        offset_s=plan.offsets_s[index],
        amber_s=_own(corridor, signal, "amber_s"),
        greens={direction: through(direction) for direction in DIRECTIONS},
        cross_greens=cross_greens,
        cross_flow_vph=_cross(corridor, signal, "flow_vph") if cross_greens else 0.0,
        cross_lanes=_cross(corridor, signal, "lanes"),
    )


def shortest_cycle_s(corridor: Corridor, signal: Intersection) -> float:
    """The shortest common cycle at which scaled splits keep this signal's minimum times.

    Every green needs its minimum green and clearance; the longest cross-street green also needs
    the time that pedestrians take to cross the artery. A split that is below its minimum today
    may not shrink.
    """
    cycle = corridor.cycle_of(signal)
    all_red = _own(corridor, signal, "all_red_s")
    clearance = _own(corridor, signal, "amber_s") + all_red
    least = _own(corridor, signal, "min_green_s") + clearance
    cross = _cross_greens(corridor, signal)
    windows = [w for d in DIRECTIONS for w in signal.greens(d, cycle)] + list(cross)
    ratios = [least / (end - start + all_red) for start, end in windows]
    ratios += [least / left.split_s for d in DIRECTIONS if (left := signal.left_turn[d])]
    if cross:
        start, end = clock.widest(cross)
        ratios.append(
            (_own(corridor, signal, "pedestrian_s") + clearance) / (end - start + all_red)
        )
    ratios.append((signal.min_cycle_s or 0.0) / cycle)
    return min(max(ratios), 1.0) * cycle * (corridor.repeats(signal) or 1)


def _own(corridor: Corridor, signal: Intersection, key: str) -> float:
    value = getattr(signal, key)
    return getattr(corridor, key) if value is None else value


def _cross(corridor: Corridor, signal: Intersection, key: str) -> Any:
    stated = signal.cross is not None and key in signal.cross.model_fields_set
    return getattr(signal.cross if stated else corridor.cross, key)


def _cross_greens(corridor: Corridor, signal: Intersection) -> clock.Windows:
    """As stated, or else the time that the artery's greens, turns and clearances leave over."""
    cycle = corridor.cycle_of(signal)
    if signal.cross and signal.cross.green_s is not None:
        return clock.merge(signal.cross.green_s, cycle)
    all_red, taken = _own(corridor, signal, "all_red_s"), []
    for direction in DIRECTIONS:
        greens, left = signal.greens(direction, cycle), signal.left_turn[opposite(direction)]
        before = left.split_s if left and left.order == "lead" else 0.0
        after = left.split_s if left and left.order == "lag" else 0.0
        if not clock.is_whole(greens, cycle):
            taken += [(start - before, end + all_red + after) for start, end in greens]
    if not taken:
        return ()
    free = clock.complement(clock.merge(taken, cycle), cycle)
    amber = _own(corridor, signal, "amber_s")
    return tuple((start, end - all_red) for start, end in free if end - all_red - start > amber + 1)
