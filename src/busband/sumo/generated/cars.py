"""The cars of the traffic fleet."""

from collections.abc import Iterator
from statistics import fmean
from xml.etree.ElementTree import Element

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.sumo.generated import layout
from busband.sumo.generated.buses import clock_shift_s
from busband.sumo.generated.fleets import car_type
from busband.sumo.markup import element

PERIOD_S = 1800.0
WARM_UP_S = 300.0
TURN_OFF_M = 1.0  # a car that leaves the artery does so this far past a stop line
PACE = 1.3  # a typical trip over a free one, to start joining cars when the others get there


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
