"""The roads of a built network: who may use which lanes, and distances along a run of edges."""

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

from busband.data.schema import Direction

Edges = tuple[Edge, ...]
"""Edges that follow each other."""

CAR, BUS = "passenger", "bus"  # SUMO's vehicle classes.


def lanes_for(edge: Edge, vehicle: str = CAR) -> list[Lane]:
    """The lanes that `vehicle` may use. For cars on a busway, these are the buses' lanes."""
    lanes = [lane for lane in edge.getLanes() if lane.allows(vehicle) and lane.getSpeed() > 0]
    if not lanes and vehicle == CAR:
        return lanes_for(edge, BUS)
    return lanes


def is_bus_lane(lane: Lane) -> bool:
    return lane.allows(BUS) and not lane.allows(CAR)


def has_cars(edge: Edge) -> bool:
    return any(lane.allows(CAR) for lane in edge.getLanes())


def edge_id_of(lane_id: str) -> str:
    """SUMO names a lane after its edge, with an underscore and its index."""
    return lane_id.rpartition("_")[0]


def admits(connection: Connection, vehicle: str) -> bool:
    """Whether a connection, and the lanes at both its ends, are open to `vehicle`."""
    lanes = connection.getFromLane(), connection.getToLane()
    are_open = all(lane.allows(vehicle) and lane.getSpeed() > 0 for lane in lanes)
    return are_open and connection.allows(vehicle)


def connections(edge: Edge, following: Edge, vehicle: str = CAR) -> list[Connection]:
    """The connections between two edges that `vehicle` may use; if cars have none, the buses'."""
    usable = [c for c in edge.getOutgoing().get(following, ()) if admits(c, vehicle)]
    if not usable and vehicle == CAR:
        return connections(edge, following, BUS)
    return usable


def all_connections(edge: Edge) -> list[Connection]:
    """Every connection that leaves an edge."""
    return [connection for onto in edge.getOutgoing().values() for connection in onto]


def is_signalled(edge: Edge) -> bool:
    """Whether an edge ends at a signal's stop line."""
    return any(connection.getTLSID() for connection in all_connections(edge))


def state_indices(movement: Sequence[Connection]) -> list[int]:
    """Where a movement's signalled connections stand in their signal's states."""
    indices = (connection.getTLLinkIndex() for connection in movement)
    return [index for index in indices if index >= 0]


def inner_lanes(connection: Connection) -> tuple[Lane, ...]:
    """The lanes that carry a connection across its junction."""
    edges = connection.getJunction().getOutgoing()
    lanes_by_id = {lane.getID(): lane for edge in edges for lane in edge.getLanes()}
    lanes: list[Lane] = []
    while True:
        lane = lanes_by_id.get(connection.getViaLaneID())
        if lane is None or lane in lanes or not lane.getOutgoing():
            return tuple(lanes)
        lanes.append(lane)
        connection = lane.getOutgoing()[0]


def straight_on(edge: Edge, backwards: bool = False) -> Edge | None:
    """The next edge of the same road, or the one before: straight ahead, or the only way on."""
    turns = {}  # SUMO's letters: s is straight, L and R bear left and right, t and T turn round.
    for other in edge.getIncoming() if backwards else edge.getOutgoing():
        usable = connections(other, edge) if backwards else connections(edge, other)
        if usable and not other.isSpecial() and usable[0].getDirection() not in "tT":
            turns[other] = usable[0].getDirection()

    def likeness(other: Edge) -> tuple[bool, bool, int]:
        return has_cars(other) == has_cars(edge), turns[other] == "s", other.getLaneNumber()

    ahead = [other for other, turn in turns.items() if turn in "sLR" or len(turns) == 1]
    return max(ahead, key=likeness, default=None)


def heading(edge: Edge, at_start: bool = False) -> complex:
    """The direction of travel at an edge's end or start, as a unit vector.

    One heading over another is the turn between them: its real part is 1 straight on, and its
    imaginary part is positive to the left.
    """
    shape = [complex(*corner) for corner in edge.getLanes()[-1].getShape()]
    tail, head = shape[:2] if at_start else shape[-2:]
    return cmath.rect(1, cmath.phase(head - tail))


def sign_of(direction: Direction) -> int:
    """Whether a direction runs along the corridor's axis, or against it."""
    return 1 if direction == "outbound" else -1


class Traversal(NamedTuple):
    """A part of a vehicle's route that follows a way without a break."""

    route_index: int
    """Where it starts in the route."""
    first_edge: int
    """Where it starts on the way."""
    last_edge: int

    def crosses(self, edge_index: int) -> bool:
        """Whether it goes on from this edge of the way to the next."""
        return self.first_edge <= edge_index < self.last_edge

    def route_index_of(self, edge_index: int) -> int:
        return self.route_index + edge_index - self.first_edge


@dataclass(frozen=True)
class Way:
    """One direction's edges. Distances along it count from its start, and include the junctions."""

    edges: Edges

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(edge.getID() for edge in self.edges)

    @cached_property
    def junction_lanes(self) -> tuple[tuple[Lane, ...], ...]:
        """For each edge, the middle lane's way through the junction after it."""
        movements = (connections(*pair) for pair in pairwise(self.edges))
        return (*(inner_lanes(movement[len(movement) // 2]) for movement in movements), ())

    @cached_property
    def starts_m(self) -> tuple[float, ...]:
        starts_m = [0.0]
        for edge, lanes in zip(self.edges[:-1], self.junction_lanes, strict=False):
            starts_m.append(starts_m[-1] + sum(part.getLength() for part in (edge, *lanes)))
        return tuple(starts_m)

    def end_m(self, edge_index: int) -> float:
        return self.starts_m[edge_index] + self.edges[edge_index].getLength()

    def edge_index_at(self, at_m: float) -> int:
        return max(bisect_right(self.starts_m, at_m) - 1, 0)

    def at_m(self, lane_id: str, position_m: float) -> float | None:
        """How far along the way a position on a lane is; None if the lane is not on it."""
        edge_id = edge_id_of(lane_id)
        return self.starts_m[self.ids.index(edge_id)] + position_m if edge_id in self.ids else None

    def connections(self, edge_index: int, vehicle: str = CAR) -> list[Connection]:
        """The connections from one of its edges to the next."""
        return connections(self.edges[edge_index], self.edges[edge_index + 1], vehicle)

    def traversals(self, route: Sequence[str]) -> Iterator[Traversal]:
        """Each part of the way that a route follows. A ring route has one for each lap."""
        route_index = 0
        while route_index < len(route):
            if route[route_index] not in self.ids:
                route_index += 1
                continue
            first_edge, length = self.ids.index(route[route_index]), 0
            for driven, on_way in zip(route[route_index:], self.ids[first_edge:], strict=False):
                if driven != on_way:
                    break
                length += 1
            yield Traversal(route_index, first_edge, first_edge + length - 1)
            route_index += length
