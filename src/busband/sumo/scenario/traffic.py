"""The scenario's demand as the corridor sees it: through flows, side streets and the bus line."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from sumolib.net.edge import Edge

from busband.data.schema import Direction
from busband.sumo.scenario.demand import Journey
from busband.sumo.scenario.layout import Layout, Signal, link_weights
from busband.sumo.scenario.paths import controller_of, links
from busband.sumo.scenario.programs import as_written
from busband.sumo.scenario.scenario import BUS_CLASSES, Scenario

HOUR_S = 3600.0
LEAST_PERIOD_S = 300.0
_NOT_ROAD_TRAFFIC = ("pedestrian", "bicycle", "scooter", "wheelchair", "tram", "rail", "subway")


@dataclass(frozen=True)
class Traffic:
    """Build one with `survey`. Flows count what departs from `begin_s` to `end_s`."""

    begin_s: float
    end_s: float
    journeys: tuple[Journey, ...]  # all that touch the corridor, at any time
    buses: dict[Direction, list[Journey]]  # the line, within the period
    others: tuple[Journey, ...]  # within the period

    @cached_property
    def movements(self) -> Counter[tuple[str, str]]:
        """How many of `others` drive from one edge to the next."""
        return Counter(pair for journey in self.others for pair in pairwise(journey.edges))

    def per_hour(self, count: int) -> float:
        return round(count * HOUR_S / (self.end_s - self.begin_s), 1)


def survey(scenario: Scenario, layout: Layout, demand: Iterable[Journey]) -> Traffic:
    near = {edge for way in layout.ways.values() for edge in way.ids}
    near |= {a.getID() for s in layout.signals for a, _ in _side_movements(scenario, layout, s)}
    journeys = tuple(
        journey
        for journey in demand
        if not near.isdisjoint(journey.edges)
        and not scenario.vehicle_class(journey.type).startswith(_NOT_ROAD_TRAFFIC)
    )
    switch = min(signal.program.until_s for signal in layout.signals)
    begin, end = _period(sorted(j.depart_s for j in journeys if j.depart_s < switch), scenario)
    end = min(end, switch)
    counted = [journey for journey in journeys if begin <= journey.depart_s < end]
    buses = {d: [j for j in counted if on_line(scenario, layout, d, j)] for d in layout.ways}
    line = {journey.id for found in buses.values() for journey in found}
    return Traffic(begin, end, journeys, buses, tuple(j for j in counted if j.id not in line))


def on_line(scenario: Scenario, layout: Layout, direction: Direction, journey: Journey) -> bool:
    """Whether this is a bus that follows the corridor through more than half of its signals."""
    if scenario.vehicle_class(journey.type) not in BUS_CLASSES:
        return False
    return 2 * len(layout.crossed(direction, journey.edges)) > len(layout.signals)


def through_flows(
    layout: Layout, traffic: Traffic, direction: Direction
) -> dict[int, tuple[float, float]]:
    """By signal: the flow that goes through, and the part that did not go through the last one."""
    before = {here: previous for previous, here in pairwise(layout.met(direction))}
    through: Counter[int] = Counter()
    joined: Counter[int] = Counter()
    for journey in traffic.others:
        crossed = set(layout.crossed(direction, journey.edges))
        through.update(crossed)
        joined.update(index for index in crossed if before.get(index, index) not in crossed)
    return {
        index: (traffic.per_hour(through[index]), traffic.per_hour(joined[index]))
        for index in layout.met(direction)
    }


def turning_off(layout: Layout, traffic: Traffic) -> dict[tuple[Direction, int], float]:
    """By direction and signal: the flow that reaches the stop line and leaves the corridor."""
    counts = traffic.movements
    return {
        (direction, index): traffic.per_hour(
            sum(
                counts[way.ids[gate.step], other.getID()]
                for other in way.edges[gate.step].getOutgoing()
                if other is not way.edges[gate.step + 1]
            )
        )
        for direction, way in layout.ways.items()
        for index, signal in enumerate(layout.signals)
        if (gate := signal.gates.get(direction))
    }


def cross_streets(scenario: Scenario, layout: Layout, traffic: Traffic) -> list[dict[str, Any]]:
    """Each signal's `cross`: the greens, lanes and flow of its most heavily loaded side street."""
    counts = traffic.movements
    found: list[dict[str, Any]] = []
    for signal in layout.signals:
        approaches: dict[Edge, dict[Edge, int]] = {}
        for edge, following in _side_movements(scenario, layout, signal):
            approaches.setdefault(edge, {})[following] = counts[edge.getID(), following.getID()]
        streets = [_side_street(scenario, signal, *approach) for approach in approaches.items()]
        if not (streets := [street for street in streets if street[2]]):
            found.append({"flow_vph": 0.0, "green_s": []})
            continue
        count, lanes, greens = max(streets, key=_load)
        flow = {"flow_vph": traffic.per_hour(count)} if traffic.others else {}
        windows = as_written(greens, signal.program.cycle_s)
        found.append(flow | {"lanes": min(lanes, 10), "green_s": windows})
    return found


def side_street_names(scenario: Scenario, layout: Layout, signal: Signal) -> list[str]:
    movements = _side_movements(scenario, layout, signal)
    return list(dict.fromkeys(filter(None, (edge.getName() for edge, _ in movements))))


def _load(street: tuple[int, int, Any]) -> float:
    count, lanes, greens = street
    return (count + 1) / lanes / sum(end - start for start, end in greens)


def _side_street(
    scenario: Scenario, signal: Signal, edge: Edge, counts: dict[Edge, int]
) -> tuple[int, int, Any]:
    """An approach's vehicles, its lanes, and when most of its traffic has green."""
    weights: dict[int, float] = {}
    lanes = set()
    for following, count in counts.items():
        own = link_weights(scenario, links(edge, following))
        weights |= {link: (count + 0.01) / len(own) for link in own}
        lanes |= {link.getFromLane() for link in links(edge, following)}
    return sum(counts.values()), len(lanes), signal.program.greens(weights)


def _side_movements(scenario: Scenario, layout: Layout, signal: Signal) -> list[tuple[Edge, Edge]]:
    """The movements that the signal controls at its junctions, from edges off the corridor."""
    own = {edge for way in layout.ways.values() for edge in way.edges}
    nodes = dict.fromkeys(
        layout.ways[direction].edges[step].getToNode()
        for direction, gate in signal.gates.items()
        for step in range(gate.step, gate.last_step + 1)
    )
    return [
        (edge, following)
        for node in nodes
        for edge in node.getIncoming()
        if edge not in own and not edge.isSpecial()
        for following in edge.getOutgoing()
        if controller_of(scenario, edge, following) == signal.program.controller
    ]


def _period(departs: list[float], scenario: Scenario) -> tuple[float, float]:
    """From the first departure to the last, or the busiest hour of a much longer demand."""
    if not departs:
        return scenario.config.begin_s, scenario.config.begin_s + HOUR_S
    first, last = departs[0], departs[-1]
    if last - first <= 1.5 * HOUR_S:
        headway = (last - first) / max(len(departs) - 1, 1)
        return first, max(last + max(headway, 0.001), first + LEAST_PERIOD_S)
    starts = [time for time in departs if time <= last - HOUR_S]
    counts = [bisect_left(departs, time + HOUR_S) - k for k, time in enumerate(starts)]
    start = starts[counts.index(max(counts))]
    return start, start + HOUR_S
