"""The cars of the traffic fleet: the streams of `street.demand`, each car with a whole route."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import fmean
from xml.etree.ElementTree import Element

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.demand import JOINING, Demand, Stream, place_of
from busband.street.draws import Purpose, generator
from busband.street.timing import SIDE_SPEED_MPS, LaneGroup, Movement
from busband.sumo.generated import roads
from busband.sumo.generated.buses import clock_shift_s, depend_on_cars, timetable_span_s
from busband.sumo.generated.fleets import car_type
from busband.sumo.markup import element

WARM_UP_S = 300.0  # Cars start this long before the first bus.
VANISHES_AT_M = 1.0  # A car that vanishes from the artery does so this far past a stop line.
FOREVER_S = 10**9


@dataclass
class _Car:
    """A car whose route grows as it is dealt one movement after another."""

    type: str
    depart_s: float
    edges: list[str]
    depart_m: float | None = None
    vanishes: bool = False


def car_demand(street: Street, seed: int) -> tuple[list[Element], list[Element]]:
    """The vehicle types and routes, and then the cars. A seed gives the same under every plan."""
    traffic = _CarTraffic(street, seed)
    for direction in DIRECTIONS:
        traffic.add_artery(direction)
    for signal in range(len(street.timings)):
        traffic.add_crossing(signal)
    type_changers = [] if traffic.has_one_saturation_flow else list(traffic.type_changers())

    routes = dict.fromkeys(" ".join(car.edges) for car in traffic.cars)
    route_ids = {edges: f"route{number}" for number, edges in enumerate(routes)}
    vehicles = [
        element(
            "vehicle",
            id=f"car.{number}",
            type=car.type,
            route=route_ids[" ".join(car.edges)],
            depart=car.depart_s,
            departLane="best",
            departPos=car.depart_m,
            departSpeed="max",
            arrivalPos=VANISHES_AT_M if car.vanishes else None,
        )
        for number, car in enumerate(traffic.cars)
    ]
    route_elements = [element("route", id=name, edges=edges) for edges, name in route_ids.items()]
    return [*traffic.types.values(), *type_changers, *route_elements], vehicles


class _CarTraffic:
    """The cars of one seed, built up link by link."""

    def __init__(self, street: Street, seed: int) -> None:
        self.street = street
        self.demand = Demand(street, has_profiles=False, has_busway_traffic=False)
        self.streams = self.demand.streams()
        self.links = {direction: roads.artery_links(street, direction) for direction in DIRECTIONS}
        self.arrival_rng = generator(Purpose.SUMO_ARRIVALS, seed)
        self.turn_rng = generator(Purpose.SUMO_TURNS, seed)
        self.begin_s, self.period_s = _entering_time_s(street, seed)
        self.cars: list[_Car] = []
        self.types: dict[str, Element] = {}
        self.has_one_saturation_flow = all(
            group.saturation_vphpl == street.corridor.car.saturation_vphpl
            for timing in street.timings
            for group in timing.lane_groups
        )

    def add_artery(self, direction: Direction) -> None:
        """Add the cars that drive along one direction. At each signal they are dealt a movement."""
        links, approaches = self.links[direction], self.street.approaches[direction]
        going_on: list[_Car] = []
        for place, approach in enumerate(approaches):
            on_link = self._cars_on_link(direction, place, going_on)
            if place == 0:  # These draws are skipped, so that a seed's arrivals stay as released.
                self.arrival_rng.random(len(on_link) * (len(links) - 2))
            movements = [movement for _, movement in _movements_of(links[place])]
            dealt = self._dealt(on_link, [movement.flow_vph for movement in movements])
            exits, going_on = self._exit_edges(approach.signal), []
            for movement, cars in zip(movements, dealt, strict=True):
                for car in cars:
                    car.edges += _edge_ids(links[place])
                    if movement.to == direction:
                        going_on.append(car)
                    else:
                        car.edges.append(exits[movement.to])
                        car.vanishes = movement.to in DIRECTIONS  # That is a U-turn.
        for car in going_on + self._add_turning_in(direction, approaches[-1].signal):
            car.edges += _edge_ids(links[-1])

    def add_crossing(self, signal: int) -> None:
        """Add the cars that go from one side street to another."""
        exits = self._exit_edges(signal)
        for link, group, movement, stream in self._side_streams(signal):
            if movement.to not in DIRECTIONS:
                self._add(stream, self._type_id(group), [*_edge_ids(link), exits[movement.to]])

    def type_changers(self) -> Iterator[Element]:
        """Calibrators that give each car the type with its lane's saturation flow."""
        type_by_lane = {
            edge.lane_id(index): self._type_id(lane.group, direction)
            for direction in DIRECTIONS
            for link in self.links[direction][:-1]
            for edge in link
            for index, lane in enumerate(edge.lanes)
        }
        car_types = " ".join(self.types)
        for lane, type_id in type_by_lane.items():
            always = element("flow", begin=0, end=FOREVER_S, type=type_id)
            name = f"saturation.{lane}"
            yield element("calibrator", [always], pos=0, id=name, lane=lane, vTypes=car_types)

    def _cars_on_link(self, direction: Direction, place: int, through: list[_Car]) -> list[_Car]:
        """The cars that drive a link to its end. Those that its count lacks vanish; more appear."""
        approaches, link = self.street.approaches[direction], self.links[direction][place]
        sent, joining = list(through), None
        if place > 0:
            sent += self._add_turning_in(direction, approaches[place - 1].signal)
            joining = self._joining_stream(approaches[place - 1].signal, direction)

        # Joining cars all stay, since `join_vph` is the part of the link's count that they make.
        balance = self.demand.balance(direction, place)
        wanted_vph = balance.counted_vph.item() - (joining.flows_vph.item() if joining else 0.0)
        cars, vanishing = self._dealt(sent, [max(wanted_vph, 0), balance.vanishing_vph.item()])
        for car in vanishing:
            car.edges.append(link[0].id)
            car.vanishes = True
        if joining and joining.group:
            edges = _edge_ids(roads.joining_street(self.street, direction, place))
            cars += self._add(joining, self._type_id(joining.group, direction), edges)

        signal, (kerb_group, _) = approaches[place].signal, _movements_of(link)[0]
        appearing = next(s for s in self.streams if (s.signal, s.approach) == (signal, direction))
        for car in self._add(appearing, self._type_id(kerb_group, direction), []):
            car.depart_m = link[0].length_m / 2 if place > 0 else None
            cars.append(car)
        return cars

    def _add_turning_in(self, direction: Direction, signal: int) -> list[_Car]:
        """Add the cars that turn from a signal's side streets onto one direction of the artery."""
        cars = []
        for link, group, movement, stream in self._side_streams(signal):
            if movement.to == direction:
                cars += self._add(stream, self._type_id(group, direction), _edge_ids(link))
        return cars

    def _side_streams(
        self, signal: int
    ) -> Iterator[tuple[roads.Link, LaneGroup, Movement, Stream]]:
        """The streams of a signal's side streets, each street's from its kerb to its median."""
        by_movement = {
            stream.movement: stream for stream in self.streams if stream.signal == signal
        }
        for link in roads.side_streets(self.street, signal).values():
            for group, movement in _movements_of(link):
                yield link, group, movement, by_movement[movement]

    def _joining_stream(self, signal: int, direction: Direction) -> Stream | None:
        for stream in self.streams:
            is_joining_here = (stream.signal, stream.approach) == (signal, JOINING)
            if is_joining_here and stream.movement and stream.movement.to == direction:
                return stream
        return None

    def _add(self, stream: Stream, type_id: str, edges: list[str]) -> list[_Car]:
        """Add a stream's cars. Their number is the mean rounded at random, which steadies seeds."""
        count = int(stream.flows_vph.item() * self.period_s / 3600 + self.arrival_rng.random())
        times_s = self.begin_s + stream.lag_s + self.period_s * self.arrival_rng.random(count)
        cars = [_Car(type_id, time_s, list(edges)) for time_s in times_s.tolist()]
        self.cars += cars
        return cars

    def _dealt(self, cars: list[_Car], flows_vph: list[float]) -> list[list[_Car]]:
        """Shuffle the cars, and cut them into groups in proportion to the flows."""
        order, rounding = self.turn_rng.permutation(len(cars)), self.turn_rng.random()
        cars_per_vph = len(cars) / (sum(flows_vph) or 1.0)
        cuts = [int(flow * cars_per_vph + rounding) for flow in accumulate(flows_vph[:-1])]
        ranges = pairwise([0, *cuts, len(cars)])
        return [[cars[index] for index in order[start:end]] for start, end in ranges]

    def _type_id(self, group: LaneGroup, direction: Direction | None = None) -> str:
        """The vehicle type that discharges at a group's saturation flow, which is made if new.

        A car that will drive along `direction` is tuned to the artery's speed, unless a calibrator
        changes its type once it gets there.
        """
        speed_mps = group.speed_mps or SIDE_SPEED_MPS
        if direction and (self.has_one_saturation_flow or group.approach == direction):
            speed_mps = fmean(a.base_car_speed_mps for a in self.street.approaches[direction])
        name = f"car_{group.saturation_vphpl:.0f}_{speed_mps:.1f}"
        if name not in self.types:
            car = self.street.corridor.car
            self.types[name] = car_type(name, car, group.saturation_vphpl, speed_mps)
        return name

    def _exit_edges(self, signal: int) -> dict[str, str]:
        """The id of the edge by which each leg leaves a signal."""
        exits = {leg: edge.id for leg, edge in roads.side_exits(self.street, signal).items()}
        for direction, links in self.links.items():
            exits[direction] = links[place_of(self.street, direction, signal) + 1][0].id
        return exits


def _movements_of(link: roads.Link) -> list[tuple[LaneGroup, Movement]]:
    """The movements at a link's stop line, from the kerb to the median."""
    groups = {id(lane.group): lane.group for lane in link[-1].lanes}
    return [(group, movement) for group in groups.values() for movement in group.movements]


def _edge_ids(link: roads.Link) -> list[str]:
    return [edge.id for edge in link]


def _entering_time_s(street: Street, seed: int) -> tuple[float, float]:
    """When cars start to enter, and for how long. They outlast any buses that they affect."""
    period_s = street.corridor.period_s
    if street.corridor.bus is None:
        return 0.0, period_s
    first_s, last_s = timetable_span_s(street, seed)
    begin_s = first_s + clock_shift_s(street) - WARM_UP_S
    if not depend_on_cars(street):
        return begin_s, period_s
    # Cars are about twice as quick, so they must go on entering for half of the last bus's trip.
    half_trip_s = sum(a.dwell_s + a.bus_time_s for a in street.approaches["outbound"]) / 2
    return begin_s, max(period_s, last_s - first_s + 2 * WARM_UP_S + half_trip_s)
