"""Roads of a built network: who may use which lanes, and distances along a run of edges."""

import cmath
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from sumolib.net.connection import Connection
from sumolib.net.edge import Edge
from sumolib.net.lane import Lane

Path = tuple[Edge, ...]
CAR, BUS = "passenger", "bus"


def lanes_for(edge: Edge, vehicle: str = CAR) -> list[Lane]:
    """The lanes that `vehicle` may use; for cars on a busway, those of the buses."""
    lanes = [lane for lane in edge.getLanes() if lane.allows(vehicle) and lane.getSpeed() > 0]
    return lanes if lanes or vehicle != CAR else lanes_for(edge, BUS)


def is_bus_lane(lane: Lane) -> bool:
    return lane.allows(BUS) and not lane.allows(CAR)


def admits(link: Connection, vehicle: str) -> bool:
    """Whether a connection, and the lanes at both its ends, are open to `vehicle`."""
    ends = link.getFromLane(), link.getToLane()
    return link.allows(vehicle) and all(x.allows(vehicle) and x.getSpeed() > 0 for x in ends)


def links(edge: Edge, following: Edge, vehicle: str = CAR) -> list[Connection]:
    """The connections between two edges that `vehicle` may use; if cars have none, the buses'."""
    found = [link for link in edge.getOutgoing().get(following, ()) if admits(link, vehicle)]
    return found if found or vehicle != CAR else links(edge, following, BUS)


def inner_lanes(link: Connection) -> tuple[Lane, ...]:
    """The lanes that carry a connection across its junction."""
    lanes: list[Lane] = []
    inside = {x.getID(): x for e in link.getJunction().getOutgoing() for x in e.getLanes()}
    while (lane := inside.get(link.getViaLaneID())) and lane not in lanes and lane.getOutgoing():
        lanes.append(lane)
        link = lane.getOutgoing()[0]
    return tuple(lanes)


def straight_on(edge: Edge, backwards: bool = False) -> Edge | None:
    """The next edge of the same road: straight ahead, or the only way on."""
    turns = {}
    for other in edge.getIncoming() if backwards else edge.getOutgoing():
        usable = links(other, edge) if backwards else links(edge, other)
        if usable and not other.isSpecial() and usable[0].getDirection() not in "tT":
            turns[other] = usable[0].getDirection()

    def likeness(other: Edge) -> tuple[bool, bool, int]:
        return has_cars(other) == has_cars(edge), turns[other] == "s", other.getLaneNumber()

    ahead = [other for other, turn in turns.items() if turn in "sLR" or len(turns) == 1]
    return max(ahead, key=likeness, default=None)


def has_cars(edge: Edge) -> bool:
    return any(lane.allows(CAR) for lane in edge.getLanes())


def is_signalled(edge: Edge) -> bool:
    """Whether an edge ends at a stop line."""
    return any(link.getTLSID() for found in edge.getOutgoing().values() for link in found)


class Pass(NamedTuple):
    """An unbroken drive along a way, from its step `first` to its step `last`."""

    rank: int  # of edge `first` in the vehicle's route
    first: int
    last: int

    def crosses(self, step: int) -> bool:
        return self.first <= step < self.last

    def rank_of(self, step: int) -> int:
        return self.rank + step - self.first


@dataclass(frozen=True)
class Way:
    """One direction's edges. A step is an edge's place, and distances include the junctions."""

    edges: Path

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(edge.getID() for edge in self.edges)

    @cached_property
    def inner(self) -> tuple[tuple[Lane, ...], ...]:
        """One lane through the junction after each edge."""
        usable = (links(*pair) for pair in pairwise(self.edges))
        return (*(inner_lanes(found[len(found) // 2]) for found in usable), ())

    @cached_property
    def starts_m(self) -> tuple[float, ...]:
        starts = [0.0]
        for edge, inner in zip(self.edges[:-1], self.inner, strict=False):
            starts.append(starts[-1] + sum(part.getLength() for part in (edge, *inner)))
        return tuple(starts)

    def end_m(self, step: int) -> float:
        return self.starts_m[step] + self.edges[step].getLength()

    def step_at(self, at_m: float) -> int:
        return max(bisect_right(self.starts_m, at_m) - 1, 0)

    def at_m(self, lane: str, position_m: float) -> float | None:
        """How far along the way a place on a lane is, if it is on it."""
        edge = lane.rpartition("_")[0]
        return self.starts_m[self.ids.index(edge)] + position_m if edge in self.ids else None

    def links(self, step: int, vehicle: str = CAR) -> list[Connection]:
        return links(self.edges[step], self.edges[step + 1], vehicle)

    def passes(self, route: Sequence[str]) -> Iterator[Pass]:
        """Each stretch of the way that a route follows. A ring route has one for each lap."""
        rank = 0
        while rank < len(route):
            if route[rank] not in self.ids:
                rank += 1
                continue
            first = self.ids.index(route[rank])
            pairs = zip(route[rank:], self.ids[first:], strict=False)
            length = [*(own == step for own, step in pairs), False].index(False)
            yield Pass(rank, first, first + length - 1)
            rank += length


def heading(edge: Edge, end: int = -1) -> complex:
    """The direction of travel at an edge's end, or with 0 at its start, as a unit vector."""
    shape = [complex(*corner) for corner in edge.getLanes()[-1].getShape()]
    start, stop = shape[-2:] if end else shape[:2]
    return cmath.rect(1, cmath.phase(stop - start))
