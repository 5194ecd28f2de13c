"""The scenario's demand as the corridor sees it: the period to count, the cars and the buses.

It is found in two passes. `scout_traffic` makes a quick run without jams, to see what wants to
drive and when. `watch_traffic` then runs that period in full, to see how it drives.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from math import inf

from busband.data.schema import Direction
from busband.sumo.logs import Halt, Journey
from busband.sumo.scenario.artery import Artery
from busband.sumo.scenario.busway import bus_artery_of
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.runs import TrafficRun, run_traffic, scout
from busband.sumo.ways import Edges, Traversal

HOUR_S = 3600.0
SHORTEST_PERIOD_S = 300.0
LONGEST_PERIOD_S = 1.5 * HOUR_S
# Departures at either end that come at less than this share of the usual rate are stragglers, and
# no part of the period. If they take up no more than this share of the time, they are only chance.
STRAGGLING_RATE, CHANCE_SHARE = 0.25, 0.1
WARM_UP_S = 900.0  # A run starts this long before the period, and goes on as long after it.
LONGEST_MOVEMENT = 6  # The most edges that a movement across a junction may have.


@dataclass(frozen=True)
class BusPassage:
    """One bus's drive along one way of the corridor."""

    journey: Journey
    traversal: Traversal

    @property
    def start_s(self) -> float:
        return self.journey.reached_s(self.traversal.route_index) or 0.0

    @property
    def halts(self) -> list[Halt]:
        end_s = self._left_s(self.traversal.last_edge)
        return self.journey.halts_between(self.start_s, inf if end_s is None else end_s)

    def has_driven(self, edge_index: int) -> bool:
        """Whether it had driven the whole of one of the way's edges when the run ended."""
        is_on_route = self.traversal.first_edge <= edge_index <= self.traversal.last_edge
        return is_on_route and self._left_s(edge_index) is not None

    def _left_s(self, edge_index: int) -> float | None:
        return self.journey.reached_s(self.traversal.route_index_of(edge_index) + 1)


@dataclass(frozen=True)
class CorridorTraffic:
    """The vehicles that concern the corridor. Flows count what departs within the period."""

    begin_s: float
    end_s: float
    bus_artery: Artery
    """The corridor as the buses drive it."""
    journeys: tuple[Journey, ...] = ()
    """All that touch the corridor at any time, and every bus."""
    buses: tuple[tuple[Direction, BusPassage], ...] = ()
    """The line: the buses that follow the corridor through more than half of its signals."""
    cars: tuple[Journey, ...] = ()
    """All other road traffic within the period."""

    @property
    def has_line(self) -> bool:
        return bool(self.buses)

    def passages(self, direction: Direction | None = None) -> list[BusPassage]:
        """The line's drives in one direction, or in both."""
        return [passage for way, passage in self.buses if direction in (None, way)]

    def flow_vph(self, path: Edges) -> float:
        """The flow of the cars that drive these edges in a row."""
        ids = tuple(edge.getID() for edge in path)
        return self.per_hour(sum(ahead[: len(ids)] == ids for ahead in self._routes_from[ids[0]]))

    def per_hour(self, count: int) -> float:
        return round(count * HOUR_S / (self.end_s - self.begin_s), 1)

    @cached_property
    def _routes_from(self) -> dict[str, list[tuple[str, ...]]]:
        """By edge, the next few edges of each car that drives it, that edge first."""
        routes = defaultdict(list)
        for car in self.cars:
            for index, edge in enumerate(car.edges):
                routes[edge].append(car.edges[index : index + LONGEST_MOVEMENT])
        return routes


def scout_traffic(observed: ObservedScenario, artery: Artery) -> CorridorTraffic:
    """The demand, without the delays that signals and other traffic cause."""
    journeys = _concerning(observed, artery, scout(observed.scenario))
    bus_routes = [journey.edges for journey in journeys if observed.type_of(journey).is_bus]
    in_time = [journey for journey in journeys if journey.depart_s < artery.first_switch_s]
    cars = [journey for journey in in_time if not observed.type_of(journey).is_bus]
    if in_time:
        begin_s, end_s = _counting_period(sorted(journey.depart_s for journey in cars or in_time))
    else:
        begin_s, end_s = observed.empty_run.begin_s, observed.empty_run.begin_s + HOUR_S
    bus_artery = bus_artery_of(observed, artery, bus_routes)
    traffic = CorridorTraffic(begin_s, min(end_s, artery.first_switch_s), bus_artery)
    return _with_journeys(observed, traffic, journeys)


def watch_traffic(
    observed: ObservedScenario, artery: Artery, scouted: CorridorTraffic
) -> tuple[CorridorTraffic, TrafficRun]:
    """The traffic as it drives in a full run. Cars that find no room to enter still count."""
    if not scouted.journeys:
        return scouted, TrafficRun([], {}, {}, {})
    config, buses = observed.scenario.config, scouted.passages()
    first_s = min([scouted.begin_s, *(bus.journey.depart_s for bus in buses)]) - WARM_UP_S
    last_s = max([scouted.end_s, *(bus.start_s for bus in buses)]) + WARM_UP_S
    arguments = []
    if first_s > observed.empty_run.begin_s + HOUR_S and not config.has_saved_state:
        arguments.append(f"--begin={first_s:.0f}")  # That saves running the hours before.
    signal_ids = {signal.program.signal_id for signal in artery.signals}
    end_s = round(min(last_s, config.end_s or inf))
    run = run_traffic(observed.scenario, end_s, arguments, signal_ids)

    entered = {journey.id for journey in run.journeys}
    still_waiting = [
        replace(journey, exits_s=(), halts=())
        for journey in scouted.journeys
        if journey.id in run.trips and journey.id not in entered
    ]
    journeys = [*_concerning(observed, artery, run.journeys), *still_waiting]
    return _with_journeys(observed, scouted, journeys), run


def joining_vph(artery: Artery, traffic: CorridorTraffic, direction: Direction) -> dict[int, float]:
    """By signal, the through flow that did not go through the signal before."""
    order, joined = artery.in_travel_order(direction), Counter[int]()
    for car in traffic.cars:
        for traversal in artery.ways[direction].traversals(car.edges):
            crossed = artery.signals_crossed(direction, traversal)
            if crossed and crossed[0] != order[0]:
                joined[crossed[0]] += 1
    return {signal: traffic.per_hour(joined[signal]) for signal in order}


def _concerning(
    observed: ObservedScenario, artery: Artery, journeys: Iterable[Journey]
) -> list[Journey]:
    """All buses, and the road traffic that comes to one of the artery's junctions."""
    nodes = {edge.getToNode() for way in artery.ways.values() for edge in way.edges[:-1]}
    arriving = {edge.getID() for node in nodes for edge in node.getIncoming()}
    return [
        journey
        for journey in journeys
        if observed.type_of(journey).is_bus
        or (observed.type_of(journey).is_road_traffic and not arriving.isdisjoint(journey.edges))
    ]


def _with_journeys(
    observed: ObservedScenario, traffic: CorridorTraffic, journeys: Sequence[Journey]
) -> CorridorTraffic:
    """Sort journeys into the line and the cars.

    The line's timetable may run on beyond the period, unless it is much longer.
    """
    artery = traffic.bus_artery
    all_buses = [journey for journey in journeys if observed.type_of(journey).is_bus]
    line = []
    for direction, way in artery.ways.items():
        for bus in all_buses:
            for traversal in way.traversals(bus.edges):
                has_come = bus.reached_s(traversal.route_index) is not None
                crossed = artery.signals_crossed(direction, traversal)
                if has_come and 2 * len(crossed) > len(artery.signals):
                    line.append((direction, BusPassage(bus, traversal)))

    begin_s, end_s = traffic.begin_s, traffic.end_s
    starts_s = [passage.start_s for _, passage in line]
    is_long = max([end_s, *starts_s]) - min([begin_s, *starts_s]) > 2 * LONGEST_PERIOD_S
    from_s, until_s = -inf, artery.first_switch_s
    if is_long and any(begin_s <= start_s < end_s for start_s in starts_s):
        from_s, until_s = begin_s, end_s
    line_ids = {passage.journey.id for _, passage in line}
    return replace(
        traffic,
        journeys=tuple(journeys),
        buses=tuple((way, passage) for way, passage in line if from_s <= passage.start_s < until_s),
        cars=tuple(j for j in journeys if j.id not in line_ids and begin_s <= j.depart_s < end_s),
    )


def _counting_period(departs_s: list[float]) -> tuple[float, float]:
    """From the first of these sorted departures to the last, or their busiest hour if long."""
    departs_s = _without_stragglers(departs_s)
    first_s, last_s = departs_s[0], departs_s[-1]
    if last_s - first_s <= LONGEST_PERIOD_S:
        headway_s = (last_s - first_s) / max(len(departs_s) - 1, 1)
        return first_s, max(last_s + max(headway_s, 0.001), first_s + SHORTEST_PERIOD_S)
    starts_s = [time_s for time_s in departs_s if time_s <= last_s - HOUR_S]
    counts = [bisect_left(departs_s, time_s + HOUR_S) - n for n, time_s in enumerate(starts_s)]
    start_s = starts_s[counts.index(max(counts))]
    return start_s, start_s + HOUR_S


def _without_stragglers(departs_s: list[float]) -> list[float]:
    """The run of departures worth most, where each earns 1 and time costs at a thin rate."""
    quarter = len(departs_s) // 4
    middle_half = departs_s[quarter : len(departs_s) - quarter]
    usual_gap_s = (middle_half[-1] - middle_half[0]) / max(len(middle_half) - 1, 1)
    thin_gap_s = max(usual_gap_s / STRAGGLING_RATE, 1e-9)
    earned = (1 - (later_s - time_s) / thin_gap_s for time_s, later_s in pairwise(departs_s))
    totals = [0.0, *accumulate(earned)]
    lowest_so_far = list(accumulate(totals, min))
    last = max(range(len(totals)), key=lambda index: totals[index] - lowest_so_far[index])
    kept = departs_s[totals.index(lowest_so_far[last]) : last + 1]
    if kept[-1] - kept[0] > (1 - CHANCE_SHARE) * (departs_s[-1] - departs_s[0]):
        return departs_s
    return kept
