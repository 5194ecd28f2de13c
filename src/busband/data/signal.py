"""The one form of a signal: phases and lane groups, however its file wrote it.

Code past loading reads `signals_of(corridor)`, mostly through `street.Street`. It never reads
`red_s`, `lanes` or another key of the short form from an `Intersection`.
"""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass, replace

from busband.data import clock, lanes, short_form
from busband.data.corridor import Corridor, default_times
from busband.data.implied_keys import TurnPhases, turn_phases
from busband.data.intersection import Intersection, LeftTurn
from busband.data.lanes import StatedLaneGroup, StatedMovement
from busband.data.phases import Control, Reference, TimedPhase, greens, lay_out
from busband.data.schema import DIRECTIONS, Direction


@dataclass(frozen=True)
class PhasedSignal:
    """A signal as it runs today."""

    name: str
    cycle_s: float
    offset_s: float
    control: Control
    reference: Reference | None
    phases: tuple[TimedPhase, ...]
    amber_s: float
    """The amber of the phases that state none."""
    min_cycle_s: float
    """A limit on its cycle, besides the minimums of its phases."""

    lane_groups: tuple[StatedLaneGroup, ...]
    volumes_vph: tuple[tuple[float, ...], ...]
    """By lane group and movement: the count, or the default for one that was not counted."""
    through_lanes: dict[Direction, int]
    through_flow_vph: dict[Direction, float]
    cross_group: int | None
    """The index of the most heavily loaded side street's lane group."""
    cross_lanes: int

    left_turns: dict[Direction, LeftTurn | None]
    """The protected left turns off the artery that either lead or lag."""
    turn_phases: dict[Direction, list[TurnPhases]]
    """The phases that change places when such a turn changes its order."""

    # Green windows say less than phases do. These four say what follows from that.
    has_own_numbers: bool
    """The ids of its phases are those of the controller on the street, and are not made up."""
    bridges_clearances: bool
    """A movement stays green from one of its phases into the next."""
    splits_keep_shares: bool
    """At another cycle every split keeps its share, even one that has reached its minimum."""
    lists_all_movements: bool
    """No traffic turns onto the artery here except by a movement of its lane groups."""


# A search tries many plans on one corridor, so its signals are kept for as long as it lives. They
# are not kept on the corridor itself, where a copy with other values would inherit them.
_signals_by_corridor_id: dict[int, tuple[PhasedSignal, ...]] = {}


def signals_of(corridor: Corridor) -> tuple[PhasedSignal, ...]:
    """The corridor's signals, in outbound order."""
    key = id(corridor)
    if key not in _signals_by_corridor_id:
        signals = tuple(_phased(corridor, signal) for signal in corridor.intersections)
        _signals_by_corridor_id[key] = signals
        weakref.finalize(corridor, _signals_by_corridor_id.pop, key, None)
    return _signals_by_corridor_id[key]


def _phased(corridor: Corridor, signal: Intersection) -> PhasedSignal:
    cycle_s = corridor.cycle_of(signal)
    times = default_times(corridor, signal)
    states_phases = bool(signal.phases)
    if states_phases:
        phases = _with_stated_walk(signal, lay_out(signal.phases, signal.reference, cycle_s, times))
        groups = signal.lane_groups
        pairs = {direction: turn_phases(groups, direction) for direction in DIRECTIONS}
        turns = {direction: [pair] if pair else [] for direction, pair in pairs.items()}
    else:
        converted = short_form.convert(corridor, signal)
        phases, groups, turns = converted.phases, converted.lane_groups, converted.turn_phases

    cross_group = _cross_group(groups, phases, cycle_s, states_phases)
    if cross_group is None:
        cross_lanes = short_form.cross_value(corridor, signal, "lanes")
    else:
        cross_lanes = groups[cross_group].lanes
    return PhasedSignal(
        name=signal.name,
        cycle_s=cycle_s,
        offset_s=signal.offset_s,
        control=signal.control,
        reference=signal.reference,
        phases=phases,
        amber_s=times.amber_s,
        min_cycle_s=signal.min_cycle_s or 0.0,
        lane_groups=groups,
        volumes_vph=tuple(_volumes_vph(corridor, signal, groups, group) for group in groups),
        through_lanes={way: signal.lanes[way] or corridor.car.lanes[way] for way in DIRECTIONS},
        through_flow_vph={way: corridor.flow_of(signal, way) for way in DIRECTIONS},
        cross_group=cross_group,
        cross_lanes=cross_lanes,
        left_turns={direction: signal.left_turn[direction] for direction in DIRECTIONS},
        turn_phases=turns,
        has_own_numbers=states_phases,
        bridges_clearances=states_phases,
        splits_keep_shares=not states_phases,
        lists_all_movements=states_phases,
    )


def _with_stated_walk(
    signal: Intersection, phases: tuple[TimedPhase, ...]
) -> tuple[TimedPhase, ...]:
    """The phases, with the signal's `pedestrian_s` as a minimum of the longest side-street one."""
    if "pedestrian_s" not in signal.model_fields_set:
        return phases
    sides = lanes.side_groups(signal.lane_groups)
    side_phases = [phase for phase in phases if any(phase.id in side.main.phases for side in sides)]
    if not side_phases:
        return phases
    longest = max(side_phases, key=lambda phase: phase.split_s)
    needed_s = (signal.pedestrian_s or 0.0) + longest.amber_s + longest.all_red_s
    walked = replace(longest, min_split_s=max(longest.min_split_s, needed_s))
    return tuple(walked if phase is longest else phase for phase in phases)


def _cross_group(
    groups: Sequence[StatedLaneGroup],
    phases: Sequence[TimedPhase],
    cycle_s: float,
    states_phases: bool,
) -> int | None:
    """The index of the lane group that stands for the cross street, if there is one."""

    def green_s(movement: StatedMovement) -> float:
        serving = [phase for phase in phases if phase.id in movement.phases]
        return clock.total(greens(serving, cycle_s, bridges_clearances=states_phases))

    cross = lanes.busiest_side(groups, green_s)
    if cross is None and not states_phases:
        # A cross street whose window is the whole cycle has no phase, but it still counts.
        cross = next((group for group in groups if group.approach not in DIRECTIONS), None)
    return next((index for index, group in enumerate(groups) if group is cross), None)


def _volumes_vph(
    corridor: Corridor,
    signal: Intersection,
    groups: Sequence[StatedLaneGroup],
    group: StatedLaneGroup,
) -> tuple[float, ...]:
    """The volume of each movement of a group. Uncounted main traffic takes the default flow."""
    volumes_vph = [movement.volume_vph or 0.0 for movement in group.movements]
    direction = next((way for way in DIRECTIONS if way == group.approach), None)
    if direction is None:
        if lanes.counted_vph(group.movements) is None and group in lanes.side_groups(groups):
            main_index = group.movements.index(group.main)
            volumes_vph[main_index] = short_form.cross_value(corridor, signal, "flow_vph")
        return tuple(volumes_vph)

    through = lanes.movements_along(groups, direction)
    if not lanes.counted_vph(through):
        for index, movement in enumerate(group.movements):
            if movement in through:
                volumes_vph[index] = corridor.flow_of(signal, direction) / len(through)
    return tuple(volumes_vph)
