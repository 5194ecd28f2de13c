"""The legs of a signal, named from the corridor as in `data.lanes`."""

from collections import Counter
from typing import Literal, NamedTuple

from busband.formats.utdf.network import bearing
from busband.formats.utdf.signals import UtdfMovement, UtdfSignal

# How far each turn swings to the right, in eighths of a circle. A left or right turn falls just
# short of a whole number, so that its leg never ties with another.
_SWING = {"U": -4.0, "L2": -2.9, "L": -1.9, "T": 0.0, "R": 1.9, "R2": 2.9}
_HALF_CIRCLE = 4
_THROUGH_BONUS = 10**6  # With this, the street that crosses straight outranks any volume.

CorridorEnd = Literal["first", "last"] | None


class MovementLegs(NamedTuple):
    approach: str
    exit: str | None
    """None for an exit that nothing uses."""


def legs_of(signal: UtdfSignal, corridor_end: CorridorEnd) -> dict[str, MovementLegs]:
    """The names of each movement's legs, by its column.

    Until it has its name, a leg is known by the node at its far end.
    """
    bearings = _bearings(signal.movements)
    artery_approaches = {_approach(movement): str(way) for way, movement in signal.through.items()}
    artery_exits = {_exit(movement, bearings): str(way) for way, movement in signal.through.items()}

    traffic: Counter[str] = Counter()
    for movement in signal.movements:
        if not movement.volume_vph and not movement.lanes:
            continue
        weight = round(movement.volume_vph) + (_THROUGH_BONUS if movement.turn == "T" else 0)
        if _approach(movement) not in artery_approaches:
            traffic[_approach(movement)] += weight
        if _exit(movement, bearings) not in artery_exits:
            traffic[_exit(movement, bearings)] += weight

    # On each side, the leg that ranks first takes the name without a number.
    behind, ahead = _artery_bearings(signal, bearings, corridor_end)
    sides: dict[str, str] = {}
    for leg, _ in traffic.most_common():
        is_left = (bearings[leg] - behind) % 8 < (ahead - behind) % 8
        side = "left_side" if is_left else "right_side"
        named_before = sum(name.startswith(side) for name in sides.values())
        sides[leg] = f"{side}{named_before + 1}" if named_before else side

    approaches = sides | artery_approaches
    exits = sides | artery_exits
    return {
        movement.column: MovementLegs(
            approaches[_approach(movement)], exits.get(_exit(movement, bearings))
        )
        for movement in signal.movements
        if _approach(movement) in approaches
    }


def _artery_bearings(
    signal: UtdfSignal, bearings: dict[str, float], corridor_end: CorridorEnd
) -> tuple[float, float]:
    """The bearings of the artery's legs behind and ahead of outbound traffic."""
    direction, through = next(iter(signal.through.items()))
    behind, ahead = bearings[_approach(through)], bearings[_exit(through, bearings)]
    if direction == "inbound":
        behind, ahead = ahead, behind
    # At an end the route may turn in or out, so the sides are those of its one link.
    if corridor_end == "first":
        return ahead + _HALF_CIRCLE, ahead
    if corridor_end == "last":
        return behind, behind + _HALF_CIRCLE
    return behind, ahead


def _bearings(movements: list[UtdfMovement]) -> dict[str, float]:
    """The bearing of each leg from the signal. One that only leaves is placed by a turn to it."""
    bearings: dict[str, float] = {
        _approach(movement): (bearing(movement.heading) + _HALF_CIRCLE) % 8
        for movement in movements
    }
    surest_first = sorted(movements, key=lambda movement: (not movement.end, movement.turn != "T"))
    for movement in surest_first:
        bearings.setdefault(_exit(movement, bearings), _bearing_after_turn(movement))
    return bearings


def _approach(movement: UtdfMovement) -> str:
    return movement.start or movement.heading


def _exit(movement: UtdfMovement, bearings: dict[str, float]) -> str:
    """The movement's Dest Node, or else the leg that lies where its turn points."""
    if movement.end:
        return movement.end
    pointed_at = _bearing_after_turn(movement)
    near = (
        leg for leg, leg_bearing in bearings.items() if (leg_bearing - pointed_at + 0.5) % 8 < 1
    )
    return next(near, movement.column)


def _bearing_after_turn(movement: UtdfMovement) -> float:
    return (bearing(movement.heading) + _SWING[movement.turn]) % 8
