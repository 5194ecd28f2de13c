"""The one conversion of the short form: green windows to phases, and flows to lane groups.

Each direction of the artery gets a ring, and the cross street a third, all in one barrier. Every
green window becomes a phase.
"""

from dataclasses import dataclass, replace
from typing import Any

from busband.data import clock
from busband.data.corridor import Corridor, default_times, pedestrian_time_s
from busband.data.implied_keys import TurnPhases
from busband.data.intersection import Intersection
from busband.data.lanes import TURNS_ACROSS_TRAFFIC, StatedLaneGroup, StatedMovement, along
from busband.data.phases import DefaultTimes, TimedPhase
from busband.data.schema import DIRECTIONS, Direction, opposite

ARTERY_RINGS: dict[Direction, int] = {"outbound": 1, "inbound": 2}
CROSS_RING = 3
SHORTEST_CROSS_GREEN_S = 1.0  # A gap in the artery's greens that leaves less is not used.


@dataclass(frozen=True)
class ConvertedSignal:
    """The phases and lane groups that a signal's green windows and flows stand for."""

    phases: tuple[TimedPhase, ...]
    lane_groups: tuple[StatedLaneGroup, ...]
    turn_phases: dict[Direction, list[TurnPhases]]


def convert(corridor: Corridor, signal: Intersection) -> ConvertedSignal:
    """Convert a signal that states no phases. It keeps any lane groups that it does state."""
    cycle_s = corridor.cycle_of(signal)
    phases = _PhaseList(cycle_s, default_times(corridor, signal))

    through: dict[str, tuple[int, ...]] = {}
    turns: dict[Direction, list[TurnPhases]] = {direction: [] for direction in DIRECTIONS}
    for direction, ring in ARTERY_RINGS.items():
        greens = phases.add_greens(ring, signal.greens(direction, cycle_s))
        through[direction] = tuple(phase.id for phase in greens)
        # A left turn crosses the facing traffic, so it shares the ring of that traffic.
        if left_turn := signal.left_turn[opposite(direction)]:
            for green in greens:
                leads = left_turn.order == "lead"
                start_s = green.start_s - left_turn.split_s if leads else green.end_s
                arrow = phases.add(ring, start_s, left_turn.split_s)
                turns[opposite(direction)].append(TurnPhases(left=arrow.id, through=green.id))

    if signal.cross and signal.cross.green_s is not None:
        cross_greens = clock.merge(signal.cross.green_s, cycle_s)
    else:
        cross_greens = phases.greens_left_over()
    cross_phases = phases.add_greens(CROSS_RING, cross_greens)
    if cross_phases:
        longest = max(cross_phases, key=lambda phase: phase.split_s)
        phases.add_walk(longest, pedestrian_time_s(corridor, signal))

    groups = []
    for group in _all_lane_groups(corridor, signal, has_cross_green=bool(cross_greens)):
        green_ids = through.get(group.approach, tuple(phase.id for phase in cross_phases))
        arrow_ids = [pair.left for way in turns if way == group.approach for pair in turns[way]]
        groups.append(_served_by(group, green_ids, tuple(arrow_ids)))
    return ConvertedSignal(tuple(phases.phases), tuple(groups), turns)


def cross_value(corridor: Corridor, signal: Intersection, key: str) -> Any:
    """The signal's own `cross.lanes` or `cross.flow_vph`, or else the corridor's."""
    if signal.cross is not None and key in signal.cross.model_fields_set:
        return getattr(signal.cross, key)
    return getattr(corridor.cross, key)


class _PhaseList:
    """The phases made so far. They are numbered from 1 as they are added."""

    def __init__(self, cycle_s: float, times: DefaultTimes) -> None:
        self.cycle_s = cycle_s
        self.times = times
        self.phases: list[TimedPhase] = []

    def add(self, ring: int, start_s: float, split_s: float) -> TimedPhase:
        phase = TimedPhase(
            id=len(self.phases) + 1,
            ring=ring,
            barrier=1,
            start_s=clock.wrap(start_s, self.cycle_s),
            split_s=split_s,
            amber_s=self.times.amber_s,
            all_red_s=self.times.all_red_s,
            min_green_s=self.times.min_green_s,
            min_split_s=self.times.min_green_s + self.times.amber_s + self.times.all_red_s,
        )
        self.phases.append(phase)
        return phase

    def add_greens(self, ring: int, windows: clock.Windows) -> list[TimedPhase]:
        """Add a phase for each window, or none for traffic that is never stopped.

        A window includes its amber, and the all-red follows it.
        """
        if clock.is_whole(windows, self.cycle_s):
            return []
        return [self.add(ring, start, end - start + self.times.all_red_s) for start, end in windows]

    def add_walk(self, phase: TimedPhase, pedestrian_s: float) -> None:
        """Let people cross the artery in this phase, which raises its minimum."""
        min_split_s = max(pedestrian_s, phase.min_green_s) + phase.amber_s + phase.all_red_s
        walked = replace(phase, pedestrian_s=pedestrian_s, min_split_s=min_split_s)
        self.phases[phase.id - 1] = walked

    def greens_left_over(self) -> clock.Windows:
        """The green windows that fit in the time in which no phase runs."""
        taken = clock.merge(((phase.start_s, phase.end_s) for phase in self.phases), self.cycle_s)
        if not taken:
            return ()
        gaps = clock.complement(taken, self.cycle_s)
        windows = [(start, end - self.times.all_red_s) for start, end in gaps]
        shortest_s = self.times.amber_s + SHORTEST_CROSS_GREEN_S
        return tuple((start, end) for start, end in windows if end - start > shortest_s)


def _all_lane_groups(
    corridor: Corridor, signal: Intersection, has_cross_green: bool
) -> list[StatedLaneGroup]:
    """The stated lane groups, and through lanes for the approaches that they leave out."""
    groups = list(signal.lane_groups)
    for direction in DIRECTIONS:
        if not along(signal.lane_groups, direction):
            lanes = signal.lanes[direction] or corridor.car.lanes[direction]
            groups.append(_through_group(direction, lanes, corridor.flow_of(signal, direction)))
    if has_cross_green and all(group.approach in DIRECTIONS for group in signal.lane_groups):
        lanes = cross_value(corridor, signal, "lanes")
        flow_vph = cross_value(corridor, signal, "flow_vph")
        groups += [_through_group(side, lanes, flow_vph) for side in ("left_side", "right_side")]
    return groups


def _through_group(approach: str, lanes: int, flow_vph: float) -> StatedLaneGroup:
    through = StatedMovement.model_construct(turn="through", volume_vph=flow_vph)
    return StatedLaneGroup.model_construct(approach=approach, lanes=lanes, movements=(through,))


def _served_by(
    group: StatedLaneGroup, green_ids: tuple[int, ...], arrow_ids: tuple[int, ...]
) -> StatedLaneGroup:
    """The group with the phases of its approach: those of its green, and of its left turn.

    A turn across traffic goes on its arrow if it has one, and otherwise yields during the green.
    """
    movements = []
    for movement in group.movements:
        leaves = group.exit_of(movement) != group.approach
        crosses_traffic = movement.turn in TURNS_ACROSS_TRAFFIC and leaves
        keys: dict[str, Any]
        if crosses_traffic and arrow_ids:
            keys = {"protected": arrow_ids}
        else:
            keys = {"permitted" if crosses_traffic else "protected": green_ids}
            keys["free"] = movement.free or not green_ids
        movements.append(movement.model_copy(update=keys))
    return group.model_copy(update={"movements": tuple(movements)})
