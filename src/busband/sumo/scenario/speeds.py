"""The speeds that the scenario's cars and buses keep on a free road, as SUMO gives them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from busband.data.schema import Direction
from busband.sumo.logs import Journey
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.runs import Driver, TrafficRun, run_empty
from busband.sumo.scenario.traffic import Traffic
from busband.sumo.ways import BUS, CAR, Way, lanes_for

TYPES = 12  # the most common ones stand for all
SPEED_RANGE_MPS = (1.0, 50.0)


@dataclass(frozen=True)
class Speeds:
    """Of the cars or the buses on one way. `drivers` holds each type's count and speed by lane."""

    way: Way
    vehicle: str
    drivers: list[tuple[int, dict[str, float]]]

    def mean_mps(self, start_m: float = 0.0, end_m: float = float("inf")) -> float:
        """Over a stretch, in the fastest lane of each edge."""
        length = time = 0.0
        for edge, at, inner in zip(self.way.edges, self.way.starts_m, self.way.inner, strict=True):
            for lanes in (lanes_for(edge, self.vehicle) or lanes_for(edge), *zip(inner)):
                part = max(min(at + lanes[0].getLength(), end_m) - max(at, start_m), 0.0)
                paces = [
                    1 / max(max(own.get(x.getID(), x.getSpeed()) for x in lanes), 0.1)
                    for _, own in self.drivers
                ]
                pace = fmean(paces, [count for count, _ in self.drivers])
                length, time, at = length + part, time + part * pace, at + lanes[0].getLength()
        speed = length / time if time else self.way.edges[0].getSpeed()
        return round(min(max(speed, SPEED_RANGE_MPS[0]), SPEED_RANGE_MPS[1]), 2)


def free_speeds(
    observed: Observed, layout: Layout, traffic: Traffic, run: TrafficRun
) -> dict[tuple[str, Direction], Speeds]:
    """By vehicle and direction, at the middle of the period."""
    asked: list[tuple[tuple[str, Direction], Way, int, Driver]] = []
    line = [own.journey for runs in traffic.buses.values() for own in runs]
    for vehicle, ways, journeys in (
        (CAR, layout.ways, traffic.cars),
        (BUS, traffic.layout.ways, line),
    ):
        for direction, way in ways.items() if vehicle == CAR or line else ():
            own = [journey for journey in journeys if not set(way.ids).isdisjoint(journey.edges)]
            steps = zip(way.edges, way.inner, strict=True)
            lanes = [x.getID() for edge, inner in steps for x in (*edge.getLanes(), *inner)]
            for kind, count, factor in _common_types(observed, own or journeys, run):
                asked.append(
                    ((vehicle, direction), way, count, Driver(kind, factor, way.ids, lanes))
                )
    middle = (traffic.begin_s + traffic.end_s) / 2 - observed.seen.begin_s
    drivers = [driver for *_, driver in asked]
    answers = run_empty(
        observed.scenario, middle, drivers=drivers, arguments=["--ignore-route-errors"]
    )
    found: dict[tuple[str, Direction], Speeds] = {}
    for (key, driven, count, _), speeds in zip(asked, answers.speeds, strict=True):
        found.setdefault(key, Speeds(driven, key[0], [])).drivers.append((count, speeds))
    return found


def _common_types(
    observed: Observed, journeys: Sequence[Journey], run: TrafficRun
) -> list[tuple[str, int, float]]:
    """Each with its count and its speed factor: the type's own, unless its drivers had another."""
    found = []
    counts = Counter(journey.type for journey in journeys if journey.type in observed.seen.types)
    for kind, count in counts.most_common(TYPES):
        trips = (run.trips.get(j.id) for j in journeys if j.type == kind and j.exits_s)
        seen = [float(trip["speedFactor"]) for trip in trips if trip]
        factor = observed.seen.types[kind].speed_factor
        if len(seen) > 2 and abs(fmean(seen) - factor) > 0.01 + 4 * stdev(seen) / len(seen) ** 0.5:
            factor = fmean(seen)
        found.append((kind, count, factor))
    return found or [("DEFAULT_VEHTYPE", 1, 1.0)]
