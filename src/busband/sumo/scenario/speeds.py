"""The speeds that the scenario's cars and buses keep on a free road, as SUMO gives them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from statistics import fmean, stdev
from typing import NamedTuple

from sumolib.net.lane import Lane

from busband.data.schema import Direction
from busband.sumo.logs import Journey
from busband.sumo.scenario.artery import Artery
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.runs import Driver, TrafficRun, run_empty
from busband.sumo.scenario.traffic import CorridorTraffic
from busband.sumo.ways import BUS, CAR, Way, lanes_for

TYPES_ASKED = 12  # The most common vehicle types stand for all.
SLOWEST_MPS, FASTEST_MPS = 1.0, 50.0  # The limits of a speed in the corridor file.
CRAWL_MPS = 0.1  # This stands for the speed of a lane that is closed for the moment.
# Drivers' speed factors override their type's if their mean is this far from it, and this many
# standard errors more.
FACTOR_TOLERANCE, STANDARD_ERRORS = 0.01, 4


class _CommonType(NamedTuple):
    id: str
    vehicles: int
    speed_factor: float


@dataclass(frozen=True)
class FreeSpeeds:
    """The free speeds of the cars or of the buses on one way."""

    way: Way
    vehicle: str
    by_type: list[tuple[int, dict[str, float]]] = field(default_factory=list)
    """For each vehicle type, how many vehicles have it, and their speed by lane."""

    def mean_mps(self, from_m: float = 0.0, to_m: float = inf) -> float:
        """The mean speed over a part of the way, in the fastest lane of each edge."""
        length_m = time_s = 0.0
        for index, edge in enumerate(self.way.edges):
            # The edge's lanes lie side by side, and the junction's follow one after the other.
            sections = [lanes_for(edge, self.vehicle) or lanes_for(edge)]
            sections += [[lane] for lane in self.way.junction_lanes[index]]
            start_m = self.way.starts_m[index]
            for lanes in sections:
                end_m = start_m + lanes[0].getLength()
                within_m = max(min(end_m, to_m) - max(start_m, from_m), 0.0)
                length_m += within_m
                time_s += within_m * self._seconds_a_metre(lanes)
                start_m = end_m
        speed_mps = length_m / time_s if time_s else self.way.edges[0].getSpeed()
        return round(min(max(speed_mps, SLOWEST_MPS), FASTEST_MPS), 2)

    def _seconds_a_metre(self, lanes: list[Lane]) -> float:
        paces = []
        for _, speeds_mps in self.by_type:
            fastest_mps = max(speeds_mps.get(lane.getID(), lane.getSpeed()) for lane in lanes)
            paces.append(1 / max(fastest_mps, CRAWL_MPS))
        return fmean(paces, [vehicles for vehicles, _ in self.by_type])


def free_speeds(
    observed: ObservedScenario, artery: Artery, traffic: CorridorTraffic, run: TrafficRun
) -> dict[tuple[str, Direction], FreeSpeeds]:
    """The speeds by vehicle class and direction. Speed signs count as at mid-period."""
    fleets: list[tuple[str, Artery, Sequence[Journey]]] = [(CAR, artery, traffic.cars)]
    if traffic.has_line:
        fleets.append((BUS, traffic.bus_artery, [bus.journey for bus in traffic.passages()]))
    speeds: dict[tuple[str, Direction], FreeSpeeds] = {}
    questions: list[tuple[FreeSpeeds, int, Driver]] = []
    for vehicle, driven, journeys in fleets:
        for direction, way in driven.ways.items():
            speeds[vehicle, direction] = FreeSpeeds(way, vehicle)
            lanes = [
                lane.getID()
                for edge, junction_lanes in zip(way.edges, way.junction_lanes, strict=True)
                for lane in (*edge.getLanes(), *junction_lanes)
            ]
            on_way = [journey for journey in journeys if not set(way.ids).isdisjoint(journey.edges)]
            for common in _common_types(observed, on_way or journeys, run):
                driver = Driver(common.id, common.speed_factor, way.ids, lanes)
                questions.append((speeds[vehicle, direction], common.vehicles, driver))

    to_middle_s = (traffic.begin_s + traffic.end_s) / 2 - observed.empty_run.begin_s
    drivers = [driver for _, _, driver in questions]
    answers = run_empty(
        observed.scenario, to_middle_s, drivers=drivers, arguments=["--ignore-route-errors"]
    )
    for (on_way_speeds, vehicles, _), by_lane in zip(questions, answers.speeds, strict=True):
        on_way_speeds.by_type.append((vehicles, by_lane))
    return speeds


def _common_types(
    observed: ObservedScenario, journeys: Sequence[Journey], run: TrafficRun
) -> list[_CommonType]:
    """Each has its type's speed factor, unless its drivers clearly had another."""
    types, common = observed.empty_run.types, []
    counts = Counter(journey.type for journey in journeys if journey.type in types)
    for type_id, count in counts.most_common(TYPES_ASKED):
        drove = [j.id for j in journeys if j.type == type_id and j.exits_s and j.id in run.trips]
        factors = [float(run.trips[vehicle]["speedFactor"]) for vehicle in drove]
        factor = types[type_id].speed_factor
        if len(factors) > 2:
            noise = STANDARD_ERRORS * stdev(factors) / len(factors) ** 0.5
            if abs(fmean(factors) - factor) > FACTOR_TOLERANCE + noise:
                factor = fmean(factors)
        common.append(_CommonType(type_id, count, factor))
    return common or [_CommonType("DEFAULT_VEHTYPE", 1, 1.0)]
