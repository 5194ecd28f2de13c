"""Green windows as phases: a ring for each direction, and one for the cross street."""

from dataclasses import dataclass, replace
from typing import Any

from busband.data import clock
from busband.data.corridor import Corridor, own_time_s
from busband.data.intersection import Intersection
from busband.data.lanes import LaneGroup, Movement, along
from busband.data.phases import TimedPhase
from busband.data.schema import DIRECTIONS, Direction, opposite

CROSS = "cross"
SIDES = ("left_side", "right_side")


@dataclass(frozen=True)
class ShortForm:
    """`served` holds the phases of each direction and of CROSS; none where it is never stopped.

    `turns` holds each direction's left-turn phases, each with the opposing phase beside it.
    """

    phases: tuple[TimedPhase, ...]
    served: dict[str, tuple[int, ...]]
    turns: dict[Direction, list[tuple[int, int]]]


def short_form(corridor: Corridor, signal: Intersection) -> ShortForm:
    """Every green needs its minimum; the longest across the artery also the time to walk."""
    cycle = corridor.cycle_of(signal)
    amber, all_red, least, walk = (
        own_time_s(corridor, signal, key)
        for key in ("amber_s", "all_red_s", "min_green_s", "pedestrian_s")
    )
    phases: list[TimedPhase] = []

    def add(ring: int, start: float, split: float) -> int:
        times = (clock.wrap(start, cycle), split, amber, all_red, least, least + amber + all_red)
        phases.append(TimedPhase(len(phases) + 1, ring, 1, *times))
        return len(phases)

    def add_all(ring: int, windows: clock.Windows) -> tuple[int, ...]:
        whole = clock.is_whole(windows, cycle)
        return () if whole else tuple(add(ring, a, b - a + all_red) for a, b in windows)

    served: dict[str, tuple[int, ...]] = {}
    turns: dict[Direction, list[tuple[int, int]]] = {d: [] for d in DIRECTIONS}
    for ring, direction in enumerate(DIRECTIONS, start=1):
        served[direction] = add_all(ring, signal.greens(direction, cycle))
        if left := signal.left_turn[opposite(direction)]:
            for through in [phases[number - 1] for number in served[direction]]:
                start = through.start_s - left.split_s if left.order == "lead" else through.end_s
                turns[opposite(direction)].append((add(ring, start, left.split_s), through.id))
    if signal.cross and signal.cross.green_s is not None:
        cross = clock.merge(signal.cross.green_s, cycle)
    else:
        cross = _left_over(phases, cycle, amber, all_red)
    if cross:
        served[CROSS] = add_all(3, cross)
    if own := [phases[number - 1] for number in served.get(CROSS, ())]:
        longest = max(own, key=lambda phase: phase.split_s)
        needed = max(walk, least) + amber + all_red
        phases[longest.id - 1] = replace(longest, pedestrian_s=walk, min_split_s=needed)
    return ShortForm(tuple(phases), served, turns)


def lane_groups(
    corridor: Corridor, signal: Intersection, form: ShortForm, stated: tuple[LaneGroup, ...]
) -> list[LaneGroup]:
    """The `stated` groups with their phases, and through lanes for each approach without one."""
    groups = list(stated)
    for direction in DIRECTIONS:
        if not along(stated, direction):
            lanes = signal.lanes[direction] or corridor.car.lanes[direction]
            groups.append(_through(direction, lanes, corridor.flow_of(signal, direction)))
    if all(group.approach in DIRECTIONS for group in stated) and CROSS in form.served:
        lanes, flow = (cross_value(corridor, signal, key) for key in ("lanes", "flow_vph"))
        groups += [_through(side, lanes, flow) for side in SIDES]
    return [
        group.model_copy(update={"movements": [_served(form, group, m) for m in group.movements]})
        for group in groups
    ]


def cross_value(corridor: Corridor, signal: Intersection, key: str) -> Any:
    """The signal's own cross.lanes or cross.flow_vph, or else the corridor's."""
    stated = signal.cross is not None and key in signal.cross.model_fields_set
    return getattr(signal.cross if stated else corridor.cross, key)


def _through(approach: str, lanes: int, flow_vph: float) -> LaneGroup:
    through = Movement.model_construct(turn="through", volume_vph=flow_vph)
    return LaneGroup.model_construct(approach=approach, lanes=lanes, movements=(through,))


def _served(form: ShortForm, group: LaneGroup, movement: Movement) -> Movement:
    """A turn across traffic has its `left_turn`, or else yields in its approach's green."""
    own = form.served.get(group.approach if group.approach in DIRECTIONS else CROSS, ())
    crosses = movement.turn in ("left", "u_turn") and group.exit_of(movement) != group.approach
    arrows = [pair[0] for d in DIRECTIONS if d == group.approach for pair in form.turns[d]]
    if crosses and arrows:
        return movement.model_copy(update={"protected": tuple(arrows)})
    keys = {"permitted" if crosses else "protected": own, "free": movement.free or not own}
    return movement.model_copy(update=keys)


def _left_over(
    phases: list[TimedPhase], cycle_s: float, amber_s: float, all_red_s: float
) -> clock.Windows:
    """The greens that fit in the time that the artery's phases leave."""
    taken = clock.merge(((phase.start_s, phase.end_s) for phase in phases), cycle_s)
    free = clock.complement(taken, cycle_s) if taken else ()
    return tuple((a, b - all_red_s) for a, b in free if b - all_red_s - a > amber_s + 1)
