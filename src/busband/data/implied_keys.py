"""The keys of the short form that a signal's phases and lane groups imply.

Programs read `signal.green_s` or `signal.lanes` whichever way the signal was written, so a signal
with phases or lane groups answers with these values. They are never saved.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from busband.data import clock, lanes
from busband.data.intersection import Cross, Intersection, LeftTurn
from busband.data.lanes import StatedLaneGroup, StatedMovement
from busband.data.phases import TimedPhase, greens, order_of
from busband.data.schema import DIRECTIONS, Direction, each, opposite

IMPLIED_KEYS = ("green_s", "left_turn", "lanes", "flow_vph", "cross", "pedestrian_s", "min_cycle_s")


class TurnPhases(NamedTuple):
    """The ids of a protected left turn's phase, and of the facing through phase beside it."""

    left: int
    through: int


def implied_keys(
    signal: Intersection, phases: Sequence[TimedPhase], cycle_s: float
) -> dict[str, Any]:
    """What a signal's lane groups and its laid-out `phases`, if it has any, imply."""
    groups = signal.lane_groups

    def through_flow_vph(direction: Direction) -> float | None:
        through = lanes.movements_along(groups, direction)
        # Phases come with every lane group, so a direction without one has no traffic.
        return 0.0 if phases and not through else lanes.counted_vph(through)

    def through_greens(direction: Direction) -> clock.Windows:
        through = lanes.movements_along(groups, direction)
        return clock.as_written(_greens(through, phases, cycle_s), cycle_s)

    implied: dict[str, Any] = {
        "lanes": each(lambda direction: lanes.through_lanes(groups, direction)),
        "flow_vph": each(through_flow_vph),
    }
    if cross := _cross(groups, phases, cycle_s):
        implied["cross"] = cross
    if phases:
        implied["green_s"] = each(through_greens)
        implied["left_turn"] = each(
            lambda direction: _left_turn(signal, phases, direction, cycle_s)
        )
        implied["pedestrian_s"] = _pedestrian_s(groups, phases)
        implied["min_cycle_s"] = round(cycle_s - _spare_in_cycle_s(phases), 3)
    return implied


def turn_phases(groups: Sequence[StatedLaneGroup], direction: Direction) -> TurnPhases | None:
    """The two phases that change places when a direction's left turn goes from lead to lag.

    None unless there is one of each, and swapping them would shift only the facing through green.
    """
    same_way = _through_phases(groups, direction)
    facing = _through_phases(groups, opposite(direction))
    protecting = {number for turn in _left_turns(groups, direction) for number in turn.protected}
    if len(protecting) != 1 or len(facing) != 1:
        return None
    if protecting == facing or same_way & (protecting | facing):
        return None
    return TurnPhases(left=protecting.pop(), through=facing.pop())


def _greens(
    movements: Sequence[StatedMovement], phases: Sequence[TimedPhase], cycle_s: float
) -> clock.Windows:
    if not movements or any(movement.free for movement in movements):
        return ((0.0, cycle_s),)
    ids = {number for movement in movements for number in movement.phases}
    return greens((phase for phase in phases if phase.id in ids), cycle_s)


def _cross(
    groups: Sequence[StatedLaneGroup], phases: Sequence[TimedPhase], cycle_s: float
) -> Cross | None:
    """The most heavily loaded side street. It states only the keys that the groups tell."""

    def green_s(movement: StatedMovement) -> float:
        # Without phases, all side streets have the same green.
        return clock.total(_greens([movement], phases, cycle_s)) if phases else 1.0

    busiest = lanes.busiest_side(groups, green_s)
    if busiest is None:
        return Cross(flow_vph=0.0, green_s=()) if phases else None
    keys: dict[str, Any] = {"lanes": busiest.lanes}
    if (volume_vph := lanes.counted_vph(busiest.movements)) is not None:
        keys["flow_vph"] = volume_vph
    if phases:
        keys["green_s"] = clock.as_written(_greens([busiest.main], phases, cycle_s), cycle_s)
    return Cross(**keys)


def _left_turn(
    signal: Intersection, phases: Sequence[TimedPhase], direction: Direction, cycle_s: float
) -> LeftTurn | None:
    groups = signal.lane_groups
    pair = turn_phases(groups, direction)
    if pair is None:
        return None
    by_id = {phase.id: phase for phase in phases}
    order = order_of(by_id[pair.left], by_id[pair.through], cycle_s)
    if order is None:
        return None
    turn = LeftTurn(split_s=by_id[pair.left].split_s, order=order)

    # A lagging turn would leave a permitted turn from the other side in the yellow trap.
    sets_trap = any(facing.permitted for facing in _left_turns(groups, opposite(direction)))
    serves_side = any(set(pair) & set(side.main.phases) for side in lanes.side_groups(groups))
    if sets_trap or serves_side or signal.order_locked or signal.controller is not None:
        return turn.replace(locked=True)
    return turn


def _through_phases(groups: Sequence[StatedLaneGroup], direction: Direction) -> set[int]:
    through = lanes.movements_along(groups, direction)
    return {number for movement in through for number in movement.phases}


def _left_turns(groups: Sequence[StatedLaneGroup], direction: Direction) -> list[StatedMovement]:
    """The left turns by which a direction leaves the corridor."""
    return [
        movement
        for group in groups
        if group.approach == direction
        for movement in group.movements
        if movement.turn == "left" and group.exit_of(movement) != direction
    ]


def _pedestrian_s(groups: Sequence[StatedLaneGroup], phases: Sequence[TimedPhase]) -> float:
    """The longest time to cross the artery, which people do while it has red."""
    artery = {number for way in DIRECTIONS for number in _through_phases(groups, way)}
    return max((phase.pedestrian_s for phase in phases if phase.id not in artery), default=0)


def _spare_in_cycle_s(phases: Sequence[TimedPhase]) -> float:
    """How much the cycle could shrink: in each barrier, what its tightest ring can give up."""
    spare_s: dict[int, dict[int, float]] = {}
    for phase in phases:
        by_ring = spare_s.setdefault(phase.barrier, {})
        above_minimum_s = 0.0 if phase.locked else max(phase.split_s - phase.min_split_s, 0.0)
        by_ring[phase.ring] = by_ring.get(phase.ring, 0.0) + above_minimum_s
    return sum(min(by_ring.values()) for by_ring in spare_s.values())
