"""The legs of a junction, named from the corridor as in `data.lanes`."""

from collections import Counter

from busband.formats.utdf.junction import Junction, Movement
from busband.formats.utdf.network import bearing

# Eighths of a circle to the right. A turn falls just short, so it never ties with another leg.
_SWING = {"U": -4.0, "L2": -2.9, "L": -1.9, "T": 0.0, "R": 1.9, "R2": 2.9}


def legs_of(junction: Junction, end: int) -> dict[str, tuple[str, str | None]]:
    """Each movement's approach and exit, by its column. An unused exit has no name.

    `end` is -1 at the corridor's first signal, 1 at its last, and else 0.
    """
    movements, through = junction.movements, junction.through
    places = _places(movements)
    arrivals = {_start(movement): str(d) for d, movement in through.items()}
    exits = {_end(movement, places): str(d) for d, movement in through.items()}
    direction, main = next(iter(through.items()))
    ends = [places[_start(main)], places[_end(main, places)]]
    back, ahead = ends if direction == "outbound" else ends[::-1]
    if end:  # the route may turn in or out here, so the sides are those of its one link
        back, ahead = (ahead + 4, ahead) if end < 0 else (back, back + 4)
    traffic: Counter[str] = Counter()
    for m in movements:
        for leg, artery in ((_start(m), arrivals), (_end(m, places), exits)):
            if leg not in artery and (m.volume_vph or m.lanes):
                traffic[leg] += round(m.volume_vph) + 10**6 * (m.turn == "T")
    sides: dict[str, str] = {}
    for leg, _ in traffic.most_common():  # the street that crosses straight takes the plain names
        side = "left_side" if (places[leg] - back) % 8 < (ahead - back) % 8 else "right_side"
        count = sum(name.startswith(side) for name in sides.values())
        sides[leg] = f"{side}{count + 1}" if count else side
    arrivals, exits = sides | arrivals, sides | exits
    return {
        m.column: (arrivals[_start(m)], exits.get(_end(m, places)))
        for m in movements
        if _start(m) in arrivals
    }


def _places(movements: list[Movement]) -> dict[str, float]:
    """The bearing of each leg from the junction. One that only leaves is placed by a turn to it."""
    places = {_start(m): (bearing(m.heading) + 4.0) % 8 for m in movements}
    for m in sorted(movements, key=lambda m: (not m.end, m.turn != "T")):
        places.setdefault(_end(m, places), _swung(m))
    return places


def _start(movement: Movement) -> str:
    return movement.start or movement.heading


def _end(movement: Movement, places: dict[str, float]) -> str:
    """Without Dest Node, the leg that lies where the turn points."""
    near = (leg for leg, at in places.items() if (at - _swung(movement) + 0.5) % 8 < 1)
    return movement.end or next(near, movement.column)


def _swung(movement: Movement) -> float:
    return (bearing(movement.heading) + _SWING[movement.turn]) % 8
