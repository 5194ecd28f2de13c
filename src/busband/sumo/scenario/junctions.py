"""A signal's lane groups and movements, from the network's connections and the routes driven."""

import cmath
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from sumolib.net.connection import Connection
from sumolib.net.edge import Edge
from sumolib.net.node import Node

from busband.data.lanes import usual_exit
from busband.data.schema import DIRECTIONS
from busband.data.values import MAX_LANES
from busband.formats.imported import passing_group
from busband.sumo.scenario.counts import Counts
from busband.sumo.scenario.discharge import Discharge
from busband.sumo.scenario.layout import Layout, Signal
from busband.sumo.scenario.observed import Observed, places
from busband.sumo.scenario.paths import controller_of
from busband.sumo.ways import (
    BUS,
    CAR,
    Path,
    admits,
    has_cars,
    heading,
    lanes_for,
    links,
    straight_on,
)

_TURNS = {"s": "through", "l": "left", "r": "right", "t": "u_turn"}
LONGEST_BAY_M = 250.0


@dataclass(frozen=True)
class Junction:
    """The edges of one signal, which may span several nodes. Build one with `junction_of`."""

    observed: Observed
    signal: Signal
    approaches: dict[Edge, str]  # the leg that each stop line's edge belongs to
    exits: dict[Edge, str]
    inside: set[Edge]
    busway: set[Edge]  # the corridor's edges as buses drive it

    @property
    def side_streets(self) -> list[Edge]:
        return [edge for edge, leg in self.approaches.items() if leg not in DIRECTIONS]

    def lane_groups(self, counts: Counts, discharge: Discharge) -> list[dict[str, Any]]:
        return [g for edge in self.approaches for g in self._groups(edge, counts, discharge)]

    def _groups(self, edge: Edge, counts: Counts, discharge: Discharge) -> Iterator[dict[str, Any]]:
        """Lanes that share a movement queue together."""
        groups: list[tuple[set[int], list[tuple[dict[str, Any], int]]]] = []
        for movement, own in self._movements(edge, counts):
            lanes = {link.getFromLane().getIndex() for link in own}
            sharing = [group for group in groups if group[0] & lanes]
            movements = [*(m for _, known in sharing for m in known), (movement, len(lanes))]
            groups = [group for group in groups if group not in sharing]
            groups.append((lanes.union(*(known for known, _ in sharing)), movements))
        leg = self.approaches[edge]
        for lanes, movements in sorted(groups, key=lambda group: -min(group[0])):
            keys: dict[str, Any] = {"approach": leg, "lanes": min(len(lanes), MAX_LANES)}
            has_through = any(
                m["turn"] == "through" and "buses_only" not in m for m, _ in movements
            )
            if leg not in DIRECTIONS:
                keys |= {"name": edge.getName()[:500]} if edge.getName() else {}
                keys["speed_mps"] = min(max(edge.getLanes()[min(lanes)].getSpeed(), 1), 50)
            if not has_through and len(groups) > 1 and (storage := _bay_m(self.observed, edge)):
                keys["storage_m"] = storage
            if rate := discharge.saturation_vphpl(edge.getLane(k).getID() for k in lanes):
                keys["saturation_vphpl"] = rate
            for movement, count in movements:
                usual = len(lanes) if movement["turn"] == "through" else 1
                if len(lanes) > 1 and (count != usual or not has_through):
                    movement["lanes"] = min(count, MAX_LANES)
            yield keys | {"movements": [movement for movement, _ in movements]}

    def _movements(
        self, edge: Edge, counts: Counts
    ) -> Iterator[tuple[dict[str, Any], list[Connection]]]:
        """Those of cars, and where buses alone may go on along the corridor or do turn, theirs."""
        for path in self._paths((edge,)):
            leg, counted = self.approaches[edge], counts.of(path)
            turn, along = _turn(path), self.exits[path[-1]] == leg and leg in DIRECTIONS
            cars = [link for link in links(*path[:2]) if admits(link, CAR)]
            cars = cars if all(map(has_cars, path)) else []
            buses = [link for link in links(path[0], path[1], BUS) if link not in cars]
            keys: dict[str, Any] = {"turn": turn}
            if self.exits[path[-1]] != usual_exit(leg, turn):
                keys["to"] = self.exits[path[-1]]
            volume = counted.get("volume_vph")
            used = volume or along or turn != "u_turn"
            if cars and used and (served := self._served(path, cars, along)):
                yield keys | counted | served, cars
            used = (along and self.busway.issuperset(path)) or (volume and not cars)
            if buses and used and (served := self._served(path, buses, along)):
                own = {"buses_only": True} | ({"volume_vph": 0.0} if cars else counted)
                yield keys | own | served, buses

    def _served(self, path: Path, own: list[Connection], along: bool) -> dict[str, Any]:
        """Along the corridor, a movement needs green at each of the junction's stop lines."""
        program = self.signal.program
        lines = [own, *(links(*pair) for pair in pairwise(path[1:]))]
        lit = [places(found) for found in lines if found[0].getTLSID() == program.id]
        services = [program.service(found) for found in lit if found][: None if along else 1]
        if not services:
            return {"free": True}
        common = set.intersection(*(set(service.phases) for service in services))
        if along and not common and own[0].allows(CAR) and has_cars(path[0]):
            cause = f"signal {program.id} never shows green to edge {path[0].getID()!r}"
            raise self.observed.scenario.refusal(f"{cause} along the corridor")
        keys: dict[str, Any] = services[0]._asdict()
        keys |= {
            key: tuple(n for n in keys[key] if n in common) for key in ("protected", "permitted")
        }
        return {key: value for key, value in keys.items() if value}

    def _paths(self, path: Path) -> Iterator[Path]:
        for following in path[-1].getOutgoing():
            if following not in path and links(path[-1], following):
                if following in self.exits:
                    yield (*path, following)
                elif following in self.inside and len(path) < 4:
                    yield from self._paths((*path, following))


def junction_of(observed: Observed, layouts: tuple[Layout, Layout], index: int) -> Junction:
    """`layouts` are those of the cars and of the buses."""
    signal, inside = layouts[0].signals[index], set[Edge]()
    approaches: dict[Edge, str] = {}
    artery: dict[Edge, str] = {}
    nodes: dict[Node, None] = {}  # an ordered set
    for layout in layouts:
        for direction, way in layout.ways.items():
            artery |= dict.fromkeys(way.edges, direction)
            if gate := layout.signals[index].gates.get(direction):
                approaches[way.edges[gate.step]] = direction
                inside.update(way.edges[gate.step + 1 : gate.last_step + 1])
                nodes |= {e.getToNode(): None for e in way.edges[gate.step : gate.last_step + 1]}
    arriving, leaving = (
        [e for node in nodes for e in edges(node) if not e.isSpecial() and lanes_for(e)]
        for edges in (lambda node: node.getIncoming(), lambda node: node.getOutgoing())
    )
    inside |= {edge for edge in arriving if edge in leaving and edge not in artery}
    lit = [
        edge
        for edge in arriving
        if any(controller_of(observed, edge, on) == signal.program.id for on in edge.getOutgoing())
    ]
    direction, gate = next(iter(signal.gates.items()))
    axis = heading(layouts[0].ways[direction].edges[gate.step]) * (1, -1)[direction == "inbound"]
    approaches |= _legs([e for e in lit if e not in artery and e not in inside], -axis, -1)
    exits = {edge: artery[edge] for edge in leaving if edge in artery and edge not in inside}
    exits |= _legs([e for e in leaving if e not in artery and e not in inside], axis, 0)
    busway = {edge for way in layouts[1].ways.values() for edge in way.edges}
    return Junction(observed, signal, approaches, exits, inside, busway)


def unstopped(layout: Layout, index: int, counts: Counts) -> Iterator[dict[str, Any]]:
    """The through lanes of each direction that a signal does not stop."""
    for direction, way in layout.ways.items():
        if direction not in layout.signals[index].gates:
            step = layout.step(direction, index)
            counted = counts.of(way.edges[step : step + 2])
            lanes = len({link.getFromLane() for link in way.links(step)})
            group = passing_group(direction, min(lanes, MAX_LANES), counted.get("volume_vph"))
            yield group | {"movements": [movement | counted for movement in group["movements"]]}


def _legs(edges: list[Edge], axis: complex, end: int) -> dict[Edge, str]:
    """Side streets by the side of `axis` that they head for, the squarest of each side first."""
    across = {edge: (heading(edge, end) / axis).imag for edge in edges}
    found: dict[Edge, str] = {}
    for edge in sorted(edges, key=lambda edge: (not has_cars(edge), -abs(across[edge]))):
        side = "left_side" if across[edge] > 0 else "right_side"
        count = sum(leg.startswith(side) for leg in found.values())
        found[edge] = f"{side}{count + 1 if count else ''}"
    return found


def _turn(path: Path) -> str:
    if len(path) == 2:
        return _TURNS.get(links(*path)[0].getDirection().lower(), "through")
    degrees = cmath.phase(heading(path[-1], 0) / heading(path[0])) * 180 / cmath.pi
    if abs(degrees) > 150:
        return "u_turn"
    return "through" if abs(degrees) < 40 else "left" if degrees > 0 else "right"


def _bay_m(observed: Observed, edge: Edge) -> float | None:
    """How far back from its stop line a road has all its lanes, if it has fewer before that."""
    length, lanes = edge.getLength(), len(lanes_for(edge))
    while length < LONGEST_BAY_M and (before := straight_on(edge, backwards=True)):
        if controller_of(observed, before, edge):
            return None
        if len(lanes_for(before)) < lanes:
            return round(max(length, 1.0), 1)
        edge, length = before, length + max(before.getLength(), 1.0)
    return None
