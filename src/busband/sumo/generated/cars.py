"""The cars of the traffic fleet, and their delays."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from xml.etree.ElementTree import Element

import numpy as np

from busband.data.schema import DIRECTIONS, Direction, Pair, each
from busband.street import Street
from busband.sumo import markup
from busband.sumo.generated import layout
from busband.sumo.generated.buses import clock_shift_s
from busband.sumo.generated.fleets import car_type
from busband.sumo.generated.stage import Stage
from busband.sumo.markup import element

PERIOD_S = 1800.0
WARM_UP_S = 300.0
TURN_OFF_M = 1.0  # a car that leaves the artery does so this far past a stop line
PACE = 1.3  # a typical trip over a free one, to start joining cars when the others get there


@dataclass(frozen=True)
class CarResult:
    """One seed. Stops are those of cars that drive the whole artery."""

    delay_s: Pair[float]
    cross_delay_s: float | None
    stops: float | None
    nonstop_share: float | None


def car_demand(street: Street, seed: int) -> tuple[list[Element], list[Element]]:
    """Vehicle types and routes, and the cars: Poisson arrivals that are the same for any plan."""
    rng = np.random.default_rng([2, seed])
    begin, period = _window(street)
    saturation = street.corridor.car.saturation_vphpl
    definitions = [car_type("cross", saturation, layout.SIDE_SPEED_MPS)]
    routes: dict[str, list[str]] = {}
    cars: list[Element] = []

    def add(kind: str, route: str, edges: list[str], time: float, leaves: bool = False) -> None:
        routes[route] = edges
        start = {"depart": time, "departLane": "best", "departSpeed": "max"}
        end = {"arrivalPos": TURN_OFF_M if leaves else None}
        cars.append(
            element(
                "vehicle", (), id=f"{route}.{len(cars)}", type=kind, route=route, **start, **end
            )
        )

    def arrivals(flow_vph: float, start_s: float) -> list[float]:
        """The count is the mean's, rounded at random, which steadies the delay across seeds."""
        count = int(flow_vph * period / 3600 + rng.random())
        return (start_s + period * rng.random(count)).tolist()

    for direction in DIRECTIONS:
        approaches = street.approaches[direction]
        speed = fmean(approach.base_car_speed_mps for approach in approaches)
        definitions.append(car_type(f"car_{direction}", saturation, speed))
        roads = [road.id for road in layout.roads(street, direction)]
        for first, flow, lag_s in _sources(street, direction):
            for time in arrivals(flow, begin + lag_s):
                last = first
                while last + 1 < len(approaches) and rng.random() < street.staying(
                    direction, last + 1
                ):
                    last += 1
                edges = [layout.join_id(direction, first)] * (first > 0) + roads[first : last + 2]
                leaves = last + 1 < len(approaches)
                add(f"car_{direction}", f"{direction}.{first}.{last}", edges, time, leaves)
    for signal, timing in enumerate(street.timings):
        for side in layout.SIDES:
            for time in arrivals(timing.cross_flow_vph, begin):
                add("cross", f"cross.{signal}.{side}", list(layout.cross_route(signal, side)), time)
    definitions += [element("route", id=name, edges=" ".join(e)) for name, e in routes.items()]
    return definitions, cars


def join_arguments(stage: Stage, name: str) -> list[str | Path]:
    """Options that record when joining cars leave their side street."""
    if not _has_joins(stage.street):
        return []
    return ["--vehroute-output.exit-times", "--vehroute-output", stage.file(name, "exits")]


def measure_cars(stage: Stage, name: str) -> CarResult:
    """Delay is time on the artery beyond a free drive, for each end-to-end trip's worth of signals.

    A free drive is at the driver's own desired speed, on the corridor file's speed limits. Time
    spent waiting to enter the network counts.
    """
    street, joined = stage.street, {}
    for car in markup.read(stage.file(name, "exits"), "vehicle") if _has_joins(street) else ():
        joined[car.attrib["id"]] = float(car.findall(".//route")[-1].attrib["exitTimes"].split()[0])
    roads = {direction: layout.roads(street, direction) for direction in DIRECTIONS}
    lost: dict[str, float] = defaultdict(float)
    crossings: dict[str, int] = defaultdict(int)
    stops = []
    for trip in markup.read(stage.file(name, "trips"), "tripinfo"):
        facts = trip.attrib
        stream, start, end, _ = facts["id"].split(".")
        waited = float(facts["departDelay"])
        if stream == "cross":
            lost[stream] += float(facts["timeLoss"]) + waited
            crossings[stream] += 1
        elif stream in DIRECTIONS:
            first, last = int(start), int(end)
            driven = roads[stream][first : last + 2]
            began = joined[facts["id"]] if first else float(facts["depart"]) - waited
            free = _free_s(
                driven, 0.0 if first else float(facts["departPos"]), float(facts["arrivalPos"])
            )
            lost[stream] += float(facts["arrival"]) - began - free / float(facts["speedFactor"])
            crossings[stream] += last - first + 1
            if last - first + 1 == len(street.timings):
                stops.append(int(facts["waitingCount"]))
    return CarResult(
        delay_s=each(lambda d: lost[d] * len(street.timings) / max(crossings[d], 1)),
        cross_delay_s=lost["cross"] / crossings["cross"] if crossings["cross"] else None,
        stops=fmean(stops) if stops else None,
        nonstop_share=stops.count(0) / len(stops) if stops else None,
    )


def _free_s(roads: list[layout.Road], from_m: float, to_m: float) -> float:
    metres = [road.length_m for road in roads[:-1]] + [to_m]
    metres[0] -= from_m
    return sum(m / road.base_car_speed_mps for m, road in zip(metres, roads, strict=True))


def _has_joins(street: Street) -> bool:
    return any(approach.join_vph for d in DIRECTIONS for approach in street.approaches[d])


def _sources(street: Street, direction: Direction) -> Iterator[tuple[int, float, float]]:
    """The edge, flow and starting lag of each stream of cars that enters the artery."""
    lag = 0.0
    for k, approach in enumerate(street.approaches[direction]):
        yield k, approach.join_vph if k else approach.flow_vph, lag
        lag += PACE * approach.length_m / approach.base_car_speed_mps


def _window(street: Street) -> tuple[float, float]:
    """When cars start to enter, and for how long. In mixed traffic they outlast the buses."""
    bus = street.corridor.bus
    if bus is None:
        return 0.0, PERIOD_S
    entries = [entry for direction in DIRECTIONS for entry in bus.entries_s(direction)]
    begin = min(entries) + clock_shift_s(street) - WARM_UP_S
    if not layout.is_mixed(street):
        return begin, PERIOD_S
    lateness = sum(a.dwell_s + a.bus_time_s for a in street.approaches["outbound"]) / 2
    return begin, max(PERIOD_S, max(entries) - min(entries) + 2 * WARM_UP_S + lateness)
