"""The connections across each signal of the generated network, and which give way to which."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from busband.data.schema import DIRECTIONS
from busband.street import Street
from busband.street.timing import Movement
from busband.sumo.generated import roads
from busband.sumo.generated.roads import CALLS, RoadEdge

RIGHT_OF_WAY = ("through", "right", "left", "u_turn")  # Each gives way to those before it.


@dataclass(frozen=True)
class LaneConnection:
    """The way from one lane at the stop line to one lane beyond it."""

    approach: str
    movement: Movement
    from_edge: RoadEdge
    from_lane: int
    to_edge: str
    to_lane: int

    @property
    def lane_id(self) -> str:
        return self.from_edge.lane_id(self.from_lane)

    @property
    def is_along(self) -> bool:
        """Whether it keeps to the corridor."""
        return self.approach == self.movement.to and self.approach in DIRECTIONS

    @property
    def is_bus_lane(self) -> bool:
        return self.from_lane == len(self.from_edge.lanes)

    @property
    def turns_across(self) -> bool:
        return self.movement.turn in ("left", "u_turn")

    @property
    def phases(self) -> tuple[int, ...]:
        """The phases in which it may go. One that is never stopped has none."""
        return self.movement.protected + self.movement.permitted

    def merges_with(self, other: "LaneConnection") -> bool:
        same_exit = (self.to_edge, self.to_lane) == (other.to_edge, other.to_lane)
        return same_exit and self.lane_id != other.lane_id and self.movement.to != CALLS

    def conflicts_with(self, other: "LaneConnection") -> bool:
        """Whether it merges with `other` or, as a turn across traffic, cuts its path."""
        if self.approach == other.approach:
            cuts_path = other.is_bus_lane and not self.is_along
        else:
            cuts_path = other.movement.turn == "through" or other.to_edge == self.to_edge
        return self.merges_with(other) or (self.turns_across and cuts_path)

    def gives_way_to(self, other: "LaneConnection") -> bool:
        return self.conflicts_with(other) and self._precedence > other._precedence

    @property
    def _precedence(self) -> tuple[bool, bool, int, bool, str]:
        """The lowest goes first. The lane's id comes last, so that no two wait for each other."""
        has_no_traffic = not (self.movement.flow_vph or self.is_bus_lane)
        is_free_turn = not self.phases and self.movement.turn != "through"
        is_from_side = self.approach not in DIRECTIONS
        turn_rank = RIGHT_OF_WAY.index(self.movement.turn)
        return has_no_traffic, is_free_turn, turn_rank, is_from_side, self.lane_id


def signal_connections(street: Street) -> list[list[LaneConnection]]:
    """Each signal's connections, in the order of the letters of its state."""
    signals = range(len(street.timings))
    entries: list[list[RoadEdge]] = [[] for _ in signals]
    exits = [roads.side_exits(street, signal) for signal in signals]
    for direction in DIRECTIONS:
        links = roads.artery_links(street, direction)
        for place, approach in enumerate(street.approaches[direction]):
            exits[approach.signal][direction] = links[place + 1][0]
            entries[approach.signal].append(links[place][-1])
            entries[approach.signal] += roads.joining_street(street, direction, place + 1)

    by_signal = []
    for signal in signals:
        entries[signal] += [link[-1] for link in roads.side_streets(street, signal).values()]
        connections = [
            connection
            for edge in entries[signal]
            for connection in _connections_from(street, signal, edge, exits[signal])
        ]
        if CALLS in exits[signal]:
            connections += _calling_connections(connections, exits[signal][CALLS])
        by_signal.append(connections)
    return by_signal


def _connections_from(
    street: Street, signal: int, edge: RoadEdge, exits: dict[str, RoadEdge]
) -> Iterator[LaneConnection]:
    """Through lanes stay in line. A right turn takes the kerb lanes, and a left turn the others."""
    approach = edge.lanes[0].group.approach
    for leg, ahead in exits.items():
        turns = {
            index: movement
            for index, lane in enumerate(edge.lanes)
            for movement in lane.movements
            if movement.to == leg
        }
        if not turns:
            continue
        is_along = leg == approach and leg in DIRECTIONS
        kerb_movement = turns[min(turns)]
        if is_along:
            first_lane = ahead.through_lane
        elif kerb_movement.turn in ("left", "u_turn"):
            lanes_going_on = sum(bool(lane.movements) for lane in ahead.lanes) or len(ahead.lanes)
            first_lane = max(lanes_going_on - len(turns), 0)
        else:
            first_lane = 0
        for number, (from_lane, movement) in enumerate(turns.items()):
            to_lane = min(first_lane + number, len(ahead.lanes) - 1)
            yield LaneConnection(approach, movement, edge, from_lane, ahead.id, to_lane)

        if is_along and not roads.is_mixed(street):  # The bus lanes lie beyond the cars'.
            groups = (g for g in street.timings[signal].lane_groups if g.approach == leg)
            for_buses = (m for g in groups for m in g.movements if m.buses_only and m.to == leg)
            movement = next(for_buses, kerb_movement)
            yield LaneConnection(
                approach, movement, edge, len(edge.lanes), ahead.id, len(ahead.lanes)
            )


def _calling_connections(connections: list[LaneConnection], stub: RoadEdge) -> list[LaneConnection]:
    """Connections that no car takes, but that let a lane call its phases.

    SUMO's dual-ring controller detects only lanes that have a protected green. So each lane that
    may have to give way gets one more connection, to a stub, which is always protected.
    """
    giving_way = {c.lane_id: c for c in connections if any(map(c.gives_way_to, connections))}
    calling = []
    for lane_id, connection in giving_way.items():
        movements = [other.movement for other in connections if other.lane_id == lane_id]
        phases = dict.fromkeys(n for m in movements for n in m.protected or m.permitted)
        call = roads.empty_movement("right", CALLS, 1, connection.movement.greens)
        call = replace(call, protected=tuple(phases))
        calling.append(replace(connection, movement=call, to_edge=stub.id, to_lane=0))
    return calling
