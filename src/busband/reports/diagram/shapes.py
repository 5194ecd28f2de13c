"""What a time-space diagram consists of, apart from how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from busband.data.schema import Direction
from busband.street import Street

Corner = tuple[float, float]  # The seconds from the diagram's start, and the position.

# The kinds of path that a study's buses have, by where they come from, with their labels.
STUDY_PATHS = {
    "predicted": "Bus, ideal model",
    "ideal_fleet": "Bus, SUMO ideal fleet",
    "traffic_fleet": "Bus, SUMO in traffic",
}


class Shape(NamedTuple):
    """A polygon if it is a band, and otherwise a line."""

    kind: str
    """`red`, `band`, `car`, `queue`, `bus`, or one of `STUDY_PATHS`."""
    direction: Direction
    corners: Sequence[Corner]
    number: int = 0
    """In a study, the index of its signal, band or bus."""


@dataclass(frozen=True)
class Diagram:
    """Some signals of a street, from time 0 to `end_s`."""

    street: Street
    signals: range
    end_s: float
    shapes: Sequence[Shape]

    def shapes_of(self, kind: str, direction: Direction) -> list[Shape]:
        return [
            shape for shape in self.shapes if (shape.kind, shape.direction) == (kind, direction)
        ]
