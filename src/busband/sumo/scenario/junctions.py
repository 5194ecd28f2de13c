"""A signal's lane groups and movements, from the network's connections and the routes driven."""

import cmath
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from sumolib.net.connection import Connection
from sumolib.net.edge import Edge
from sumolib.net.node import Node

from busband.data.lanes import usual_exit
from busband.data.schema import DIRECTIONS
from busband.data.values import MAX_LANES
from busband.formats.imported import passing_group
from busband.sumo.scenario.artery import Artery, ArterySignal
from busband.sumo.scenario.counts import MovementCounts
from busband.sumo.scenario.discharge import Discharge
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.speeds import FASTEST_MPS, SLOWEST_MPS
from busband.sumo.ways import (
    BUS,
    CAR,
    Edges,
    admits,
    connections,
    has_cars,
    heading,
    lanes_for,
    sign_of,
    state_indices,
    straight_on,
)

Keys = dict[str, Any]

_TURNS = {"s": "through", "l": "left", "r": "right", "t": "u_turn"}
THROUGH_DEGREES, U_TURN_DEGREES = 40, 150  # A turn bends by more than the one and up to the other.
MOST_INNER_EDGES = 3  # A movement may use this many edges between the nodes of its junction.
LONGEST_BAY_M = 250.0
LEAST_BAY_M = 1.0
LONGEST_STREET_NAME = 500


class _FoundMovement(NamedTuple):
    keys: Keys
    lanes: set[int]
    """The indices of the lanes that it starts from."""


@dataclass(frozen=True)
class SignalJunction:
    """The edges of one signal, which may span several nodes. Build one with `junction_of`."""

    observed: ObservedScenario
    signal: ArterySignal
    approaches: dict[Edge, str]
    """The leg of each edge that ends at one of its stop lines."""
    exits: dict[Edge, str]
    """The leg of each edge that leads away."""
    inner_edges: set[Edge]
    bus_edges: set[Edge]
    """The corridor's edges as buses drive it."""

    @property
    def side_streets(self) -> list[Edge]:
        return [edge for edge, leg in self.approaches.items() if leg not in DIRECTIONS]

    def lane_groups(self, counts: MovementCounts, discharge: Discharge) -> list[Keys]:
        """The corridor file's `lane_groups`, each approach's from left to right."""
        lane_groups = []
        for edge in self.approaches:
            groups = _sharing_lanes(list(self._movements(edge, counts)))
            for group in sorted(groups, key=lambda group: -min(_lanes_of(group))):
                lane_groups.append(self._group_keys(edge, group, len(groups) > 1, discharge))
        return lane_groups

    def _group_keys(
        self, edge: Edge, group: list[_FoundMovement], has_neighbours: bool, discharge: Discharge
    ) -> Keys:
        leg, lanes = self.approaches[edge], _lanes_of(group)
        keys: Keys = {"approach": leg, "lanes": min(len(lanes), MAX_LANES)}
        if leg not in DIRECTIONS:
            if edge.getName():
                keys["name"] = edge.getName()[:LONGEST_STREET_NAME]
            limit_mps = edge.getLanes()[min(lanes)].getSpeed()
            keys["speed_mps"] = min(max(limit_mps, SLOWEST_MPS), FASTEST_MPS)
        has_through = any(m.keys["turn"] == "through" and "buses_only" not in m.keys for m in group)
        if not has_through and has_neighbours and (storage_m := _bay_m(self.observed, edge)):
            keys["storage_m"] = storage_m
        if saturation := discharge.saturation_vphpl(edge.getLane(n).getID() for n in lanes):
            keys["saturation_vphpl"] = saturation
        for movement in group:  # A movement states its lanes only where they are not the default.
            usual = len(lanes) if movement.keys["turn"] == "through" else 1
            if len(lanes) > 1 and (len(movement.lanes) != usual or not has_through):
                movement.keys["lanes"] = min(len(movement.lanes), MAX_LANES)
        return keys | {"movements": [movement.keys for movement in group]}

    def _movements(self, edge: Edge, counts: MovementCounts) -> Iterator[_FoundMovement]:
        """The cars' movements from one edge, and those of buses with their own connections."""
        leg = self.approaches[edge]
        for path in self._paths_across((edge,)):
            turn, exit_leg, counted = _turn_of(path), self.exits[path[-1]], counts.keys_of(path)
            is_along, is_driven = exit_leg == leg and leg in DIRECTIONS, counted.get("volume_vph")
            keys: Keys = {"turn": turn}
            if exit_leg != usual_exit(leg, turn):
                keys["to"] = exit_leg

            for_cars = []
            if all(map(has_cars, path)):
                for_cars = [c for c in connections(path[0], path[1]) if admits(c, CAR)]
            # netconvert builds U-turns everywhere, so one counts only if somebody makes it.
            is_wanted = is_driven or is_along or turn != "u_turn"
            if for_cars and is_wanted and (phases := self._phase_keys(path, for_cars, is_along)):
                yield _FoundMovement(keys | counted | phases, _from_lanes(for_cars))

            for_buses = [c for c in connections(path[0], path[1], BUS) if c not in for_cars]
            is_wanted = (is_along and self.bus_edges.issuperset(path)) or (
                is_driven and not for_cars
            )
            if for_buses and is_wanted and (phases := self._phase_keys(path, for_buses, is_along)):
                volume = {"volume_vph": 0.0} if for_cars else counted
                bus_keys = keys | {"buses_only": True} | volume | phases
                yield _FoundMovement(bus_keys, _from_lanes(for_buses))

    def _phase_keys(self, path: Edges, at_line: list[Connection], is_along: bool) -> Keys:
        """When a movement may go; empty if never.

        Along the corridor it needs green at every stop line of the junction, else at the first.
        """
        program = self.signal.program
        steps = [at_line, *(connections(*pair) for pair in pairwise(path[1:]))]
        lit = [state_indices(step) for step in steps if step[0].getTLSID() == program.signal_id]
        by_line = [program.serving(indices) for indices in lit if indices]
        if not by_line:
            return {"free": True}
        first = by_line[0]
        shared = set(first.phases)
        if is_along:
            shared = shared.intersection(*(serving.phases for serving in by_line))
            if not shared and at_line[0].allows(CAR) and has_cars(path[0]):
                cause = f"signal {program.signal_id} never shows green to edge {path[0].getID()!r}"
                raise self.observed.scenario.refusal(f"{cause} along the corridor")
        keys = {
            "protected": tuple(phase for phase in first.protected if phase in shared),
            "permitted": tuple(phase for phase in first.permitted if phase in shared),
            "on_red": first.on_red,
        }
        return {key: value for key, value in keys.items() if value}

    def _paths_across(self, path: Edges) -> Iterator[Edges]:
        """Every way to continue a path to an exit of the junction."""
        for following in path[-1].getOutgoing():
            if following in path or not connections(path[-1], following):
                continue
            if following in self.exits:
                yield (*path, following)
            elif following in self.inner_edges and len(path) <= MOST_INNER_EDGES:
                yield from self._paths_across((*path, following))


def junction_of(
    observed: ObservedScenario, artery: Artery, bus_artery: Artery, index: int
) -> SignalJunction:
    """Gather the edges round the nodes at which either kind of vehicle meets a signal."""
    signal = artery.signals[index]
    approaches: dict[Edge, str] = {}
    direction_of: dict[Edge, str] = {}  # For the edges of the artery.
    inner_edges: set[Edge] = set()
    nodes: dict[Node, None] = {}  # This is an ordered set.
    for driven in (artery, bus_artery):
        for direction, way in driven.ways.items():
            direction_of |= dict.fromkeys(way.edges, direction)
            if line := driven.signals[index].stop_lines.get(direction):
                at_line, *between_lines = way.edges[line.edge_index : line.last_edge_index + 1]
                approaches[at_line] = direction
                inner_edges.update(between_lines)
                nodes |= dict.fromkeys(edge.getToNode() for edge in (at_line, *between_lines))

    def is_road(edge: Edge) -> bool:
        return not edge.isSpecial() and bool(lanes_for(edge))

    def is_side_street(edge: Edge) -> bool:
        return edge not in direction_of and edge not in inner_edges

    def ends_at_signal(edge: Edge) -> bool:
        signal_ids = (observed.signal_between(edge, following) for following in edge.getOutgoing())
        return signal.program.signal_id in signal_ids

    arriving = [edge for node in nodes for edge in node.getIncoming() if is_road(edge)]
    leaving = [edge for node in nodes for edge in node.getOutgoing() if is_road(edge)]
    inner_edges |= {edge for edge in arriving if edge in leaving and edge not in direction_of}
    direction, line = next(iter(signal.stop_lines.items()))
    outbound = heading(artery.ways[direction].edges[line.edge_index]) * sign_of(direction)

    # A street on the left heads left as it leaves, and heads right as it arrives.
    side_approaches = [edge for edge in arriving if is_side_street(edge) and ends_at_signal(edge)]
    approaches |= _side_legs({edge: (heading(edge) / -outbound).imag for edge in side_approaches})
    exits = {e: direction_of[e] for e in leaving if e in direction_of and e not in inner_edges}
    side_exits = filter(is_side_street, leaving)
    exits |= _side_legs({e: (heading(e, at_start=True) / outbound).imag for e in side_exits})
    bus_edges = {edge for way in bus_artery.ways.values() for edge in way.edges}
    return SignalJunction(observed, signal, approaches, exits, inner_edges, bus_edges)


def unstopped_groups(artery: Artery, index: int, counts: MovementCounts) -> Iterator[Keys]:
    """The through lanes of each direction that a signal does not stop."""
    for direction, way in artery.ways.items():
        if direction not in artery.signals[index].stop_lines:
            edge_index = artery.line_edge(direction, index)
            counted = counts.keys_of(way.edges[edge_index : edge_index + 2])
            lanes = min(len(_from_lanes(way.connections(edge_index))), MAX_LANES)
            group = passing_group(direction, lanes, counted.get("volume_vph"))
            yield group | {"movements": [movement | counted for movement in group["movements"]]}


def _from_lanes(movement: list[Connection]) -> set[int]:
    return {connection.getFromLane().getIndex() for connection in movement}


def _lanes_of(group: list[_FoundMovement]) -> set[int]:
    return {lane for movement in group for lane in movement.lanes}


def _sharing_lanes(movements: list[_FoundMovement]) -> list[list[_FoundMovement]]:
    """Group the movements that share a lane, since their cars queue together."""
    groups: list[list[_FoundMovement]] = []
    for movement in movements:
        touching = [group for group in groups if _lanes_of(group) & movement.lanes]
        groups = [group for group in groups if group not in touching]
        groups.append([*(other for group in touching for other in group), movement])
    return groups


def _side_legs(leftwards: dict[Edge, float]) -> dict[Edge, str]:
    """Name side streets by their side, given the sine of the angle at which each lies to the left.

    On each side, the squarest street with cars gets the plain name, and the others are numbered.
    """
    legs: dict[Edge, str] = {}
    for edge in sorted(leftwards, key=lambda edge: (not has_cars(edge), -abs(leftwards[edge]))):
        side = "left_side" if leftwards[edge] > 0 else "right_side"
        earlier = sum(leg.startswith(side) for leg in legs.values())
        legs[edge] = f"{side}{earlier + 1}" if earlier else side
    return legs


def _turn_of(path: Edges) -> str:
    """SUMO names the turn across one node. Across several, the angle decides."""
    if len(path) == 2:
        return _TURNS.get(connections(*path)[0].getDirection().lower(), "through")
    degrees = cmath.phase(heading(path[-1], at_start=True) / heading(path[0])) * 180 / cmath.pi
    if abs(degrees) > U_TURN_DEGREES:
        return "u_turn"
    if abs(degrees) < THROUGH_DEGREES:
        return "through"
    return "left" if degrees > 0 else "right"


def _bay_m(observed: ObservedScenario, edge: Edge) -> float | None:
    """How far back from its stop line a road has all its lanes, if it has fewer before that."""
    length_m, lane_count = edge.getLength(), len(lanes_for(edge))
    while length_m < LONGEST_BAY_M:
        before = straight_on(edge, backwards=True)
        if before is None or observed.signal_between(before, edge):
            return None
        if len(lanes_for(before)) < lane_count:
            return round(max(length_m, LEAST_BAY_M), 1)
        edge = before
        length_m += max(before.getLength(), LEAST_BAY_M)
    return None
