"""The cars' delay: SUMO's own time loss on the corridor and on its side streets."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from xml.etree.ElementTree import Element

from busband.data.schema import DIRECTIONS, Direction
from busband.sumo import logs, markup
from busband.sumo.logs import TripInfo
from busband.sumo.plan_setup import PlanSetup
from busband.sumo.replay.car_edges import approach_edges, artery_edges, side_street_edges
from busband.sumo.ways import edge_id_of

LONGEST_DIRECT_ROUTE = 1.05  # A route this much longer than the way has made a detour.


@dataclass(frozen=True)
class CarLosses:
    """What the cars of one run lost. Losses are vehicle-seconds, with any wait to enter."""

    lost_s: dict[Direction, float]
    """The loss on each direction of the artery."""
    trips: dict[Direction, float]
    """The number of end-to-end trips that would cross as many stop lines as its cars did."""
    cross_delay_s: float | None
    """The mean loss of a car from a side street."""
    stops: list[int]
    """How often each car halted that drove the whole artery and nothing else."""
    network_s: float
    """The loss of all vehicles, anywhere in the network."""
    all_cars_s: float
    """The same for the cars alone."""
    approaches_s: dict[tuple[int, str], float]
    """A car's mean loss on each approach, by signal and leg."""

    def delay_s(self, directions: Sequence[Direction] = DIRECTIONS) -> float:
        """The loss of an end-to-end trip in these directions."""
        trips = sum(self.trips.get(direction, 0.0) for direction in directions)
        lost_s = sum(self.lost_s.get(direction, 0.0) for direction in directions)
        return lost_s / trips if trips else 0.0

    @property
    def mean_stops(self) -> float | None:
        return fmean(self.stops) if self.stops else None

    @property
    def nonstop_share(self) -> float | None:
        return self.stops.count(0) / len(self.stops) if self.stops else None


class _EdgeTotals:
    """What the cars of one run did on each edge."""

    def __init__(self) -> None:
        self.lost_s: dict[str, float] = defaultdict(float)
        self.cars_left: dict[str, float] = defaultdict(float)
        self.cars_entered: dict[str, float] = defaultdict(float)
        self.slowed_s = 0.0  # What the plan's lower speeds cost, which SUMO counts as no loss.

    def add(self, row: Element, speed_share: float) -> None:
        """Add an edge of SUMO's `<edgeData>`, on which the plan allows this share of the speed."""
        edge, front_share = row.attrib["id"], _front_share(row)
        loss_s = front_share * float(row.get("timeLoss", 0))
        driving_s = front_share * float(row.attrib["sampledSeconds"]) - loss_s
        slowing_s = driving_s * (1 - speed_share)
        self.lost_s[edge] = loss_s + slowing_s
        self.slowed_s += slowing_s
        self.cars_left[edge] = float(row.attrib["left"])
        self.cars_entered[edge] = float(row.attrib["entered"])

    def lost_on_s(self, edges: Iterable[str]) -> float:
        return sum(self.lost_s[edge] for edge in edges)

    def cars_leaving(self, edges: Iterable[str]) -> float:
        return sum(self.cars_left[edge] for edge in edges)


class CarMeter:
    """Sets up the count of the cars' losses, and reads it from a run."""

    def __init__(self, setup: PlanSetup) -> None:
        self.setup = setup
        self._artery = artery_edges(setup)
        self._side_streets = side_street_edges(setup)
        self._approaches = approach_edges(setup, self._side_streets)

    def detectors(self, folder: Path) -> list[Element]:
        if not self.setup.car_types:
            return []
        edges = {edge for one_way in self._artery.values() for edge in one_way}
        for junction in self._side_streets:
            edges |= junction.queueing | junction.leaving
        counter = markup.element(
            "edgeData",
            file=folder / "cars.xml",
            edges=" ".join(sorted(edges)),
            vTypes=" ".join(self.setup.car_types),
            id="busband.cars",
            withInternal="true",
            excludeEmpty="true",
        )
        return [counter]

    def measure(
        self, folder: Path, trips: dict[str, TripInfo], waiting: dict[str, str]
    ) -> CarLosses:
        """`waiting` holds the first edge of each vehicle that never entered."""
        totals = _EdgeTotals()
        if self.setup.car_types:
            for row in markup.read(folder / "cars.xml", "edge"):
                totals.add(row, self.setup.speed_shares.get(row.attrib["id"], 1.0))
        cars = [t for t in trips.values() if logs.type_id(t["vType"]) in self.setup.car_types]
        for car in cars:
            first_edge = edge_id_of(car["departLane"]) or waiting.get(car["id"], "")
            totals.lost_s[first_edge] += float(car["departDelay"])

        approaches_s = {}
        for key, approach in self._approaches.items():
            if crossed := totals.cars_leaving(approach.at_line):
                approaches_s[key] = totals.lost_on_s(approach.queueing) / crossed
        return CarLosses(
            lost_s={
                direction: totals.lost_on_s(edges) for direction, edges in self._artery.items()
            },
            trips={
                direction: fmean(totals.cars_left[road.way.ids[n]] for n in road.line_edges)
                for direction, road in self.setup.cars.items()
            },
            cross_delay_s=self._cross_delay_s(totals),
            stops=[int(car["waitingCount"]) for car in cars if self._drove_whole_artery(car)],
            network_s=totals.slowed_s + sum(map(_loss_s, trips.values())),
            all_cars_s=totals.slowed_s + sum(map(_loss_s, cars)),
            approaches_s=approaches_s,
        )

    def _drove_whole_artery(self, trip: TripInfo) -> bool:
        for carriageway in self.setup.cars.values():
            start_m = carriageway.way.at_m(trip["departLane"], float(trip["departPos"]))
            end_m = carriageway.way.at_m(trip["arrivalLane"], float(trip["arrivalPos"]))
            if start_m is not None and end_m is not None and start_m <= carriageway.lines_m[0]:
                is_direct = float(trip["routeLength"]) < LONGEST_DIRECT_ROUTE * (end_m - start_m)
                return is_direct and end_m > carriageway.lines_m[-1]
        return False

    def _cross_delay_s(self, totals: _EdgeTotals) -> float | None:
        """Cars that turned off the artery share the edges that lead away, and so their loss.

        Sets of edges are sorted, so that their sums are the same in every process.
        """
        lost_s = cars = 0.0
        for junction in self._side_streets:
            from_sides = totals.cars_leaving(sorted(junction.at_line))
            leaving = sum(totals.cars_entered[edge] for edge in junction.leaving)
            their_share = from_sides / max(leaving, from_sides, 1)
            lost_s += totals.lost_on_s(sorted(junction.queueing))
            lost_s += their_share * totals.lost_on_s(sorted(junction.leaving))
            cars += from_sides
        return lost_s / cars if cars else None


def _front_share(row: Element) -> float:
    """SUMO counts a car on every edge that any part of it is on. Only its front should count."""
    any_part = float(row.get("overlapDensity", 0))
    return min(float(row.get("density", 0)) / any_part, 1.0) if any_part else 1.0


def _loss_s(trip: TripInfo) -> float:
    return float(trip["timeLoss"]) + float(trip["departDelay"])
