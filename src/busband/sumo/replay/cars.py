"""The cars' delay: SUMO's own time loss on the corridor and on its side streets."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from xml.etree.ElementTree import Element

from sumolib.net.edge import Edge
from sumolib.net.node import Node

from busband.data.schema import DIRECTIONS, Direction
from busband.sumo import markup
from busband.sumo.site import Site
from busband.sumo.ways import has_cars, heading, inner_lanes, is_signalled, straight_on

SIDE_REACH_M = 150.0  # a side street's queue is followed this far back


@dataclass(frozen=True)
class CarLosses:
    """One run. Losses are vehicle-seconds, with the wait to enter the network."""

    lost_s: dict[Direction, float]
    trips: dict[Direction, float]  # end-to-end trips that would cross as many stop lines
    cross_delay_s: float | None
    stops: list[int]  # of each car that drove the whole artery and nothing else
    network_s: float
    all_cars_s: float
    approaches_s: dict[tuple[int, str], float]  # a car's loss on each, by signal and leg

    def delay_s(self, directions: Sequence[Direction] = DIRECTIONS) -> float:
        trips = sum(self.trips.get(direction, 0.0) for direction in directions)
        return sum(self.lost_s.get(d, 0.0) for d in directions) / trips if trips else 0.0

    @property
    def mean_stops(self) -> float | None:
        return fmean(self.stops) if self.stops else None

    @property
    def nonstop_share(self) -> float | None:
        return self.stops.count(0) / len(self.stops) if self.stops else None


@dataclass(frozen=True)
class _SideStreets:
    """The edges of one junction's side streets."""

    arriving: set[str]  # those that end at its stop lines
    queueing: set[str]  # those, the ones before them, and the ways through the junction
    leaving: set[str]  # where cars regain their speed


@dataclass(frozen=True)
class CarMeter:
    site: Site

    def detectors(self, folder: Path) -> list[Element]:
        edges = {edge for own in self._artery.values() for edge in own}
        edges = edges.union(*(side.queueing | side.leaving for side in self._sides))
        keys = {"edges": " ".join(sorted(edges)), "vTypes": " ".join(self.site.car_types)}
        keys |= {"id": "busband.cars", "withInternal": "true", "excludeEmpty": "true"}
        counter = markup.element("edgeData", (), file=folder / "cars.xml", **keys)
        return [counter] if self.site.car_types else []

    def measure(
        self, folder: Path, trips: dict[str, dict[str, str]], waiting: dict[str, str]
    ) -> CarLosses:
        """`waiting` holds the first edge of each vehicle that never entered."""
        lost: dict[str, float] = defaultdict(float)
        left: dict[str, float] = defaultdict(float)
        entered: dict[str, float] = defaultdict(float)
        slowed_s = 0.0
        for edge in markup.read(folder / "cars.xml", "edge") if self.site.car_types else ():
            name, share = edge.attrib["id"], _front_share(edge)
            loss = share * float(edge.get("timeLoss", 0))
            driving_s = share * float(edge.attrib["sampledSeconds"]) - loss
            slowing = driving_s * (1 - self.site.paces.get(name, 1.0))  # SUMO does not count it
            lost[name], slowed_s = loss + slowing, slowed_s + slowing
            left[name], entered[name] = float(edge.attrib["left"]), float(edge.attrib["entered"])
        cars = [trip for trip in trips.values() if self._is_car(trip)]
        for car in cars:
            start = car["departLane"].rpartition("_")[0] or waiting.get(car["id"], "")
            lost[start] += float(car["departDelay"])
        return CarLosses(
            lost_s={d: sum(lost[edge] for edge in own) for d, own in self._artery.items()},
            trips={
                direction: fmean(left[road.way.ids[step]] for step in road.steps)
                for direction, road in self.site.cars.items()
            },
            cross_delay_s=self._cross_delay_s(lost, left, entered),
            stops=[int(car["waitingCount"]) for car in cars if self._drove_it_all(car)],
            network_s=slowed_s + sum(map(_loss_s, trips.values())),
            all_cars_s=slowed_s + sum(map(_loss_s, cars)),
            approaches_s={
                key: sum(lost[edge] for edge in edges) / crossed
                for key, (lines, edges) in self._approaches.items()
                if (crossed := sum(left[line] for line in lines))
            },
        )

    def _is_car(self, trip: dict[str, str]) -> bool:
        return trip["vType"].partition("@")[0] in self.site.car_types

    def _drove_it_all(self, trip: dict[str, str]) -> bool:
        for road in self.site.cars.values():
            start, end = (
                road.way.at_m(trip[f"{key}Lane"], float(trip[f"{key}Pos"]))
                for key in ("depart", "arrival")
            )
            if start is not None and end is not None and start <= road.lines_m[0]:
                direct = float(trip["routeLength"]) < 1.05 * (end - start)
                return direct and end > road.lines_m[-1]
        return False

    def _cross_delay_s(
        self, lost: dict[str, float], left: dict[str, float], entered: dict[str, float]
    ) -> float | None:
        """Cars that turned off the artery share the edges that lead away, and their loss."""
        seconds = cars = 0.0
        for side in self._sides:
            count = sum(left[edge] for edge in sorted(side.arriving))
            share = count / max(sum(entered[edge] for edge in side.leaving), count, 1)
            seconds += sum(lost[edge] for edge in sorted(side.queueing))
            seconds += share * sum(lost[edge] for edge in sorted(side.leaving))
            cars += count
        return seconds / cars if cars else None

    @cached_property
    def _artery(self) -> dict[Direction, list[str]]:
        """Each way's edges, and those inside the junctions that they end at."""
        return {
            direction: [*road.way.ids, *_inside(road.way.edges[:-1])]
            for direction, road in self.site.cars.items()
        }

    @cached_property
    def _approaches(self) -> dict[tuple[int, str], tuple[list[str], list[str]]]:
        """The edges that end at each approach's stop lines, and all that its queue stands on."""
        found: dict[tuple[int, str], tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        lines = {edge for side in self._sides for edge in side.arriving}
        artery = {edge for road in self.site.cars.values() for edge in road.way.edges}
        for direction, road in self.site.cars.items():
            start = 0
            for signal, step, nodes in self._gates(direction):
                edges, line = road.way.edges[start : step + len(nodes)], road.way.edges[step]
                found[signal, direction] = (
                    [line.getID()],
                    [e.getID() for e in edges] + _inside(edges),
                )
                start, axis = step + len(nodes), heading(line) * (1, -1)[direction == "inbound"]
                for side in (edge for node in nodes for edge in node.getIncoming()):
                    if side.getID() in lines:
                        lines.remove(side.getID())
                        leg = "right_side" if (heading(side) / axis).imag > 0 else "left_side"
                        queue = _queue(side, artery)
                        found[signal, leg][0].append(side.getID())
                        found[signal, leg][1].extend([e.getID() for e in queue] + _inside(queue))
        return dict(found)

    def _gates(self, direction: Direction) -> Iterator[tuple[int, int, list[Node]]]:
        """Each signal that stops a direction, with the step of its stop line and its nodes."""
        road, approaches = self.site.cars[direction], self.site.street.approaches[direction]
        for approach, step, last in zip(approaches, road.steps, road.last_steps, strict=True):
            if last is not None:
                yield (
                    approach.signal,
                    step,
                    [e.getToNode() for e in road.way.edges[step : last + 1]],
                )

    @cached_property
    def _sides(self) -> list[_SideStreets]:
        roads = [*self.site.cars.values(), *self.site.buses.values()]
        artery = {edge for road in roads for edge in road.way.edges}
        junctions: dict[int, dict[Node, None]] = defaultdict(dict)
        owners: dict[Node, int] = {}
        for direction in self.site.cars:
            for signal, _, own in self._gates(direction):
                for node in own:
                    junctions[owners.setdefault(node, signal)][node] = None
        found = []
        for nodes in junctions.values():
            ends = (
                [e for node in nodes for e in node.getIncoming() if e.getFromNode() not in nodes],
                [e for node in nodes for e in node.getOutgoing() if e.getToNode() not in nodes],
            )
            arriving, leaving = (
                [e for e in edges if e not in artery and not e.isSpecial() and has_cars(e)]
                for edges in ends
            )
            arriving = [
                e for e in arriving if is_signalled(e) and e.getID() not in self.site.feeders
            ]
            queues = [edge for line in arriving for edge in _queue(line, artery)]
            found.append(
                _SideStreets(
                    {edge.getID() for edge in arriving},
                    {*(edge.getID() for edge in queues), *_inside(queues)},
                    {edge.getID() for edge in leaving if not is_signalled(edge)},
                )
            )
        return found


def _front_share(edge: Element) -> float:
    """SUMO counts a car on every edge that any part of it is on. Only its front should count."""
    any_part = float(edge.get("overlapDensity", 0))
    return min(float(edge.get("density", 0)) / any_part, 1.0) if any_part else 1.0


def _loss_s(trip: dict[str, str]) -> float:
    return float(trip["timeLoss"]) + float(trip["departDelay"])


def _inside(edges: Iterable[Edge]) -> list[str]:
    onward = (link for edge in edges for found in edge.getOutgoing().values() for link in found)
    return sorted({lane.getEdge().getID() for link in onward for lane in inner_lanes(link)})


def _queue(line: Edge, artery: set[Edge]) -> list[Edge]:
    """A side street from its stop line back, as far as no other signal."""
    edges = [line]
    while sum(edge.getLength() for edge in edges) < SIDE_REACH_M:
        before = straight_on(edges[-1], backwards=True)
        if before is None or before in artery or before in edges or is_signalled(before):
            break
        edges.append(before)
    return edges
