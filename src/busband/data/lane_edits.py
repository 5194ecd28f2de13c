"""Giving lane groups another number of lanes or another flow, with their turning traffic kept.

A key of the short form such as `lanes`, and a flag of `import` such as `--lanes`, both come down
to these functions. They do not validate, so that a wrong value is blamed with the whole corridor.
"""

from collections.abc import Sequence

from busband.data.lanes import (
    StatedLaneGroup,
    StatedMovement,
    along,
    counted_vph,
    movements_along,
    side_groups,
)
from busband.data.schema import DIRECTIONS

LaneGroups = tuple[StatedLaneGroup, ...]

EXACT_DIGITS = 6  # Volumes that are rounded to so many decimals only lose floating-point noise.


def with_through_lanes(groups: LaneGroups, direction: str, lanes: int) -> LaneGroups:
    """The groups with so many lanes along the corridor in one direction.

    Through traffic that was spread over several groups moves into the first of them.
    """
    through = along(groups, direction)
    if not through:
        return groups
    first_group, first_movement = through[0]
    movements = [movement for _, movement in through]
    joined = first_movement
    if counted_vph(movements[1:]) is not None:
        joined = first_movement.model_copy(update={"volume_vph": counted_vph(movements)})

    changed = []
    for group in groups:
        kept = [
            joined if movement is first_movement and group is first_group else movement
            for movement in group.movements
            if group.approach != direction or not _is_among(movement, movements[1:])
        ]
        if not kept:
            continue
        remaining = group.model_copy(update={"movements": tuple(kept)})
        changed.append(_with_lanes(remaining, joined, lanes) if group is first_group else remaining)
    return tuple(changed)


def with_through_flow(
    groups: LaneGroups, direction: str, flow_vph: float, digits: int = EXACT_DIGITS
) -> LaneGroups:
    """The groups with this flow along the corridor. The turns of that approach keep their share."""
    through = movements_along(groups, direction)
    if not through:
        return groups
    return _scaled(groups, direction, through, flow_vph, digits)


def with_cross_lanes(groups: LaneGroups, lanes: int) -> LaneGroups:
    """The groups with so many lanes in the main group of every side street."""
    sides = _side_streets(groups)
    return tuple(
        _with_lanes(group, group.main, lanes) if _is_among(group, sides) else group
        for group in groups
    )


def with_cross_flow(groups: LaneGroups, flow_vph: float, digits: int = EXACT_DIGITS) -> LaneGroups:
    """The groups with this flow in the main group of every side street."""
    for side in _side_streets(groups):
        others = [movement for movement in side.movements if movement is not side.main]
        groups = _scaled(groups, side.approach, [side.main, *others], flow_vph, digits)
    return groups


def _side_streets(groups: LaneGroups) -> list[StatedLaneGroup]:
    """The side streets that the signal stops, or else those that it lets flow freely."""
    return side_groups(groups) or [group for group in groups if group.approach not in DIRECTIONS]


def _with_lanes(group: StatedLaneGroup, main: StatedMovement, lanes: int) -> StatedLaneGroup:
    """The group with so many lanes, all of which `main` may use."""
    movements = []
    for movement in group.movements:
        # A through movement has all lanes by default, but a turn has to state them.
        if movement is main and (movement.lanes or movement.turn != "through"):
            movement = movement.model_copy(update={"lanes": lanes})
        elif movement.lanes:
            movement = movement.model_copy(update={"lanes": min(movement.lanes, lanes)})
        movements.append(movement)
    return group.model_copy(update={"lanes": lanes, "movements": tuple(movements)})


def _scaled(
    groups: LaneGroups,
    approach: str,
    counted: Sequence[StatedMovement],
    total_vph: float,
    digits: int,
) -> LaneGroups:
    """Scale every volume of an approach until the `counted` movements add up to `total_vph`."""
    today_vph = counted_vph(counted)

    def scaled_vph(movement: StatedMovement) -> float:
        volume_vph = movement.volume_vph or 0.0
        return round(volume_vph * total_vph / today_vph, digits) if today_vph else volume_vph

    # The largest movement takes what rounding leaves over, so that the sum is exact.
    largest = max(counted, key=scaled_vph)
    others_vph = sum(scaled_vph(movement) for movement in counted if movement is not largest)

    def changed(movement: StatedMovement) -> StatedMovement:
        if movement is largest:
            volume_vph = max(round(total_vph - others_vph, EXACT_DIGITS), 0.0)
            return movement.model_copy(update={"volume_vph": volume_vph})
        if movement.volume_vph:
            return movement.model_copy(update={"volume_vph": scaled_vph(movement)})
        return movement

    return tuple(
        group.model_copy(update={"movements": tuple(map(changed, group.movements))})
        if group.approach == approach
        else group
        for group in groups
    )


def _is_among(item: object, items: Sequence[object]) -> bool:
    """Whether this very object is listed. Two movements can be equal and yet be different ones."""
    return any(item is other for other in items)
