"""The cars of the traffic fleet: random arrivals that make each movement's count."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import fmean
from xml.etree.ElementTree import Element

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.timing import SIDE_SPEED_MPS, LaneGroup, Movement
from busband.sumo.generated import layout
from busband.sumo.generated.buses import clock_shift_s, depend_on_cars, timetable_spell_s
from busband.sumo.generated.fleets import car_type
from busband.sumo.markup import element

WARM_UP_S = 300.0
TURN_OFF_M = 1.0  # a car that vanishes from the artery does so this far past a stop line
PACE = 1.3  # a typical trip over a free one, to start joining cars when the others get there


@dataclass
class _Car:
    kind: str
    depart_s: float
    edges: list[str]
    depart_m: float | None = None
    vanishes: bool = False


class _Demand:
    """The cars of one seed, built up link by link."""

    def __init__(self, street: Street, seed: int) -> None:
        self.street, self.rng = street, np.random.default_rng([2, seed])
        self.shuffler = np.random.default_rng([3, seed])  # picks the turns
        self.begin_s, self.period_s = _window(street, seed)
        self.cars: list[_Car] = []
        self.links = {direction: layout.links(street, direction) for direction in DIRECTIONS}
        self.kinds: dict[str, Element] = {}
        self.is_uniform = all(
            group.saturation_vphpl == street.corridor.car.saturation_vphpl
            for timing in street.timings
            for group in timing.lane_groups
        )

    def kind(self, group: LaneGroup, direction: Direction | None = None) -> str:
        """The vehicle type that discharges at a group's saturation flow."""
        speed = group.speed_mps or SIDE_SPEED_MPS
        if direction and (self.is_uniform or group.approach == direction):
            speed = fmean(a.base_car_speed_mps for a in self.street.approaches[direction])
        name = f"car_{group.saturation_vphpl:.0f}_{speed:.1f}"
        car = self.street.corridor.car
        self.kinds.setdefault(name, car_type(name, car, group.saturation_vphpl, speed))
        return name

    def add(
        self, kind: str, edges: Sequence[str], flow_vph: float, lag_s: float = 0.0
    ) -> list[_Car]:
        """The count is the mean's, rounded at random, which steadies the delay across seeds."""
        count = int(flow_vph * self.period_s / 3600 + self.rng.random())
        times = (self.begin_s + lag_s + self.period_s * self.rng.random(count)).tolist()
        cars = [_Car(kind, time, list(edges)) for time in times]
        self.cars += cars
        return cars

    def add_artery(self, direction: Direction) -> None:
        """The cars on each link are dealt out to the movements at its end."""
        cars: list[_Car] = []
        through_vph = lag_s = 0.0
        links = self.links[direction]
        for k, approach in enumerate(self.street.approaches[direction]):
            turns = [movement for _, movement in _turns(links[k])]
            on_link = self._balanced(direction, k, cars, through_vph, lag_s)
            exits, cars = self._exits(approach.signal), []
            if not k:  # skipped draws, so that a seed's arrivals stay those of the first release
                self.rng.random(len(on_link) * (len(links) - 2))
            shares = self._dealt(on_link, [movement.flow_vph for movement in turns])
            for movement, own in zip(turns, shares, strict=True):
                for car in own:
                    car.edges += _ids(links[k])
                    if movement.to == direction:
                        cars.append(car)
                    else:
                        car.edges.append(exits[movement.to])
                        car.vanishes = movement.to in DIRECTIONS
            through_vph = sum(movement.flow_vph for movement in turns if movement.to == direction)
            lag_s += PACE * approach.length_m / approach.base_car_speed_mps
        last_in, _ = self._turned_in(direction, len(links) - 1, lag_s)
        for car in cars + last_in:
            car.edges += _ids(links[-1])

    def add_crossing(self, signal: int) -> None:
        exits = self._exits(signal)
        for link in layout.side_streets(self.street, signal).values():
            for group, movement in _turns(link):
                if movement.to not in DIRECTIONS:
                    self.add(self.kind(group), [*_ids(link), exits[movement.to]], movement.flow_vph)

    def type_changes(self) -> Iterator[Element]:
        """Where saturation flows differ, a car takes the type of each lane of the artery."""
        lanes = [
            (f"{road.id}_{index}", self.kind(lane.group, direction))
            for direction in DIRECTIONS
            for link in self.links[direction][:-1]
            for road in link
            for index, lane in enumerate(road.lanes)
        ]
        for lane, kind in lanes:
            always = element("flow", begin=0, end=10**9, type=kind)
            keys = {"id": f"saturation.{lane}", "lane": lane, "vTypes": " ".join(self.kinds)}
            yield element("calibrator", [always], pos=0, **keys)

    def _balanced(
        self, direction: Direction, k: int, through: list[_Car], through_vph: float, lag_s: float
    ) -> list[_Car]:
        """The cars that drive link `k`. Those that its counts lack vanish, and any more appear."""
        link, joining = self.links[direction][k], layout.joining_street(self.street, direction, k)
        turns, join_vph = _turns(link), sum(m.flow_vph for _, m in _turns(joining or ()))
        wanted_vph = sum(movement.flow_vph for _, movement in turns) - join_vph
        turned_in, turned_vph = self._turned_in(direction, k, lag_s)
        spare_vph = through_vph + turned_vph - wanted_vph
        cars, gone = self._dealt(through + turned_in, [max(wanted_vph, 0), max(spare_vph, 0)])
        for car in gone:
            car.edges, car.vanishes = [*car.edges, link[0].id], True
        if joining:
            cars += self.add(
                self.kind(_turns(joining)[0][0], direction), _ids(joining), join_vph, lag_s
            )
        for car in self.add(self.kind(turns[0][0], direction), [], max(-spare_vph, 0), lag_s):
            car.depart_m = link[0].length_m / 2 if k else None
            cars.append(car)
        return cars

    def _turned_in(self, direction: Direction, k: int, lag_s: float) -> tuple[list[_Car], float]:
        """The cars that turn onto link `k` from the side streets, and their flow."""
        cars, flow_vph = [], 0.0
        before = self.street.approaches[direction][k - 1].signal
        for link in layout.side_streets(self.street, before).values() if k else ():
            for group, turn in (pair for pair in _turns(link) if pair[1].to == direction):
                cars += self.add(self.kind(group, direction), _ids(link), turn.flow_vph, lag_s)
                flow_vph += turn.flow_vph
        return cars, flow_vph

    def _exits(self, signal: int) -> dict[str, str]:
        exits = {leg: road.id for leg, road in layout.side_exits(self.street, signal).items()}
        for direction, links in self.links.items():
            passed = [approach.signal for approach in self.street.approaches[direction]]
            exits[direction] = links[passed.index(signal) + 1][0].id
        return exits

    def _dealt(self, cars: list[_Car], flows_vph: list[float]) -> list[list[_Car]]:
        """Shuffled, and cut in proportion to the flows."""
        order, rounding = self.shuffler.permutation(len(cars)), self.shuffler.random()
        scale = len(cars) / (sum(flows_vph) or 1.0)
        cuts = [
            0,
            *(int(flow * scale + rounding) for flow in accumulate(flows_vph[:-1])),
            len(cars),
        ]
        return [[cars[i] for i in order[start:end]] for start, end in pairwise(cuts)]


def car_demand(street: Street, seed: int) -> tuple[list[Element], list[Element]]:
    """Vehicle types and routes, and the cars, which are the same for any plan."""
    demand = _Demand(street, seed)
    for direction in DIRECTIONS:
        demand.add_artery(direction)
    for signal in range(len(street.timings)):
        demand.add_crossing(signal)
    changes = [] if demand.is_uniform else list(demand.type_changes())
    paths = dict.fromkeys(" ".join(car.edges) for car in demand.cars)
    routes = {edges: f"route{count}" for count, edges in enumerate(paths)}
    cars = [
        element(
            "vehicle",
            id=f"car.{count}",
            type=car.kind,
            route=routes[" ".join(car.edges)],
            depart=car.depart_s,
            departLane="best",
            departPos=car.depart_m,
            departSpeed="max",
            arrivalPos=TURN_OFF_M if car.vanishes else None,
        )
        for count, car in enumerate(demand.cars)
    ]
    listed = [element("route", id=name, edges=edges) for edges, name in routes.items()]
    return [*demand.kinds.values(), *changes, *listed], cars


def _turns(link: layout.Link) -> list[tuple[LaneGroup, Movement]]:
    """The movements at a link's stop line."""
    groups = {id(lane.group): lane.group for road in link[-1:] for lane in road.lanes}
    return [(group, movement) for group in groups.values() for movement in group.movements]


def _ids(link: layout.Link) -> list[str]:
    return [road.id for road in link]


def _window(street: Street, seed: int) -> tuple[float, float]:
    """When cars start to enter, and for how long. They outlast buses that they affect."""
    bus = street.corridor.bus
    if bus is None:
        return 0.0, street.corridor.period_s
    first_s, last_s = timetable_spell_s(street, seed)
    begin = first_s + clock_shift_s(street) - WARM_UP_S
    if not depend_on_cars(street):
        return begin, street.corridor.period_s
    lateness = sum(a.dwell_s + a.bus_time_s for a in street.approaches["outbound"]) / 2
    return begin, max(street.corridor.period_s, last_s - first_s + 2 * WARM_UP_S + lateness)
