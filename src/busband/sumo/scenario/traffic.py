"""The scenario's demand as the corridor sees it: the period, the cars and the buses."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from math import inf

from busband.data.schema import Direction
from busband.sumo.logs import Halt, Journey
from busband.sumo.scenario.layout import Layout, busway_of
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.runs import TrafficRun, run_traffic, scout
from busband.sumo.ways import Pass, Path

HOUR_S = 3600.0
LEAST_PERIOD_S = 300.0
LONGEST_PERIOD_S = 1.5 * HOUR_S
THIN = 0.25  # of the usual rate of departures: anything less at either end is no part of the period
MARGIN_S = 900.0  # a run warms up for this long before the period, and goes on as long after it


@dataclass(frozen=True)
class BusRun:
    """One bus's drive along the corridor."""

    journey: Journey
    drive: Pass

    @property
    def start_s(self) -> float:
        return self.journey.reached_s(self.drive.rank) or 0.0

    @property
    def halts(self) -> list[Halt]:
        end = self.journey.reached_s(self.drive.rank_of(self.drive.last) + 1)
        return self.journey.halts_between(self.start_s, inf if end is None else end)

    def has_left(self, step: int) -> bool:
        """Whether it had driven the whole of one of the way's edges when the run ended."""
        left = self.journey.reached_s(self.drive.rank_of(step) + 1) is not None
        return self.drive.first <= step <= self.drive.last and left


@dataclass(frozen=True)
class Traffic:
    """Build one with `scouted`. Flows count what departs from `begin_s` to `end_s`."""

    begin_s: float
    end_s: float
    layout: Layout  # as the buses drive it
    journeys: tuple[Journey, ...]  # all that touch the corridor, at any time
    buses: dict[Direction, list[BusRun]]
    cars: tuple[Journey, ...]  # all other road traffic within the period

    @property
    def has_line(self) -> bool:
        return any(self.buses.values())

    def flow_vph(self, path: Path) -> float:
        """Of the cars that drive these edges in a row."""
        ids = tuple(edge.getID() for edge in path)
        return self.per_hour(sum(onward[: len(ids)] == ids for onward in self._onward[ids[0]]))

    def per_hour(self, count: int) -> float:
        return round(count * HOUR_S / (self.end_s - self.begin_s), 1)

    @cached_property
    def _onward(self) -> dict[str, list[tuple[str, ...]]]:
        found = defaultdict(list)
        for car in self.cars:
            for rank, edge in enumerate(car.edges):
                found[edge].append(car.edges[rank : rank + 6])
        return found


def scouted(observed: Observed, layout: Layout) -> Traffic:
    """The demand, without the delays that signals and other traffic cause."""
    journeys = _touching(observed, layout, scout(observed.scenario))
    switch = min(signal.program.until_s for signal in layout.signals)
    is_bus = {journey.id: observed.type_of(journey).is_bus for journey in journeys}
    departs = [journey for journey in journeys if journey.depart_s < switch]
    times = sorted(j.depart_s for j in [j for j in departs if not is_bus[j.id]] or departs)
    begin, end = (
        _period(times) if times else (observed.seen.begin_s, observed.seen.begin_s + HOUR_S)
    )
    busway = busway_of(
        observed, layout, [journey.edges for journey in journeys if is_bus[journey.id]]
    )
    return _sorted(observed, Traffic(begin, min(end, switch), busway, (), {}, ()), journeys)


def watched(observed: Observed, layout: Layout, demand: Traffic) -> tuple[Traffic, TrafficRun]:
    """The traffic as it drives in a full run. Cars that find no room to enter still count."""
    if not demand.journeys:
        return demand, TrafficRun([], {}, {}, {})
    starts = [run.start_s for runs in demand.buses.values() for run in runs]
    first, last = min([demand.begin_s, *starts]), max([demand.end_s, *starts])
    departs = [run.journey.depart_s for runs in demand.buses.values() for run in runs]
    config, early = observed.scenario.config, min([first, *departs]) - MARGIN_S
    end_s, arguments = round(min(last + MARGIN_S, config.end_s or inf)), []
    if early > observed.seen.begin_s + HOUR_S and "load-state" not in config.inputs:
        arguments.append(f"--begin={early:.0f}")
    run = run_traffic(
        observed.scenario, end_s, arguments, {signal.program.id for signal in layout.signals}
    )
    entered = {journey.id for journey in run.journeys}
    waiting = [
        replace(journey, exits_s=(), halts=())
        for journey in demand.journeys
        if journey.id in run.trips and journey.id not in entered
    ]
    return _sorted(observed, demand, [*_touching(observed, layout, run.journeys), *waiting]), run


def joining_vph(layout: Layout, traffic: Traffic, direction: Direction) -> dict[int, float]:
    """By signal: the through flow that did not go through the one before."""
    first, joined = layout.met(direction)[0], Counter[int]()
    for car in traffic.cars:
        for drive in layout.ways[direction].passes(car.edges):
            joined.update(index for index in layout.crossed(direction, drive)[:1] if index != first)
    return {index: traffic.per_hour(joined[index]) for index in layout.met(direction)}


def _touching(observed: Observed, layout: Layout, journeys: Iterable[Journey]) -> list[Journey]:
    nodes = {edge.getToNode() for way in layout.ways.values() for edge in way.edges[:-1]}
    near = {edge.getID() for node in nodes for edge in node.getIncoming()}
    return [
        journey
        for journey in journeys
        if observed.type_of(journey).is_bus
        or (observed.type_of(journey).is_road_traffic and not near.isdisjoint(journey.edges))
    ]


def _sorted(observed: Observed, traffic: Traffic, journeys: Sequence[Journey]) -> Traffic:
    """The line is every bus that follows the corridor through more than half of its signals.

    Its timetable may run on beyond the period, unless it is much longer.
    """
    layout, buses = traffic.layout, {}
    for direction, way in layout.ways.items():
        buses[direction] = [
            BusRun(journey, drive)
            for journey in journeys
            if observed.type_of(journey).is_bus
            for drive in way.passes(journey.edges)
            if 2 * len(layout.crossed(direction, drive)) > len(layout.signals)
            and journey.reached_s(drive.rank) is not None
        ]
    line = {run.journey.id for runs in buses.values() for run in runs}
    switch = min(signal.program.until_s for signal in layout.signals)
    starts = [run.start_s for runs in buses.values() for run in runs]
    begin, end = traffic.begin_s, traffic.end_s
    long = max([end, *starts]) - min([begin, *starts]) > 2 * LONGEST_PERIOD_S
    span = (
        (begin, end) if long and any(begin <= start < end for start in starts) else (-inf, switch)
    )
    timely = {d: [run for run in buses[d] if span[0] <= run.start_s < span[1]] for d in buses}
    cars = tuple(j for j in journeys if j.id not in line and begin <= j.depart_s < end)
    return replace(traffic, journeys=tuple(journeys), buses=timely, cars=cars)


def _period(departs: list[float]) -> tuple[float, float]:
    """From the first departure to the last, less stragglers; or else the busiest hour."""
    quarter = len(departs) // 4
    usual_gap = (departs[-1 - quarter] - departs[quarter]) / max(len(departs) - 1 - 2 * quarter, 1)
    spare = max(usual_gap / THIN, 1e-9)
    gains = [0.0, *accumulate(1 - (later - time) / spare for time, later in pairwise(departs))]
    lows = list(accumulate(gains, min))
    last = max(range(len(gains)), key=lambda k: gains[k] - lows[k])
    kept = departs[gains.index(lows[last]) : last + 1]
    if kept[-1] - kept[0] > 0.9 * (departs[-1] - departs[0]):
        kept = departs  # only the chance gaps of a steady flow would go
    if kept[-1] - kept[0] <= LONGEST_PERIOD_S:
        headway = (kept[-1] - kept[0]) / max(len(kept) - 1, 1)
        return kept[0], max(kept[-1] + max(headway, 0.001), kept[0] + LEAST_PERIOD_S)
    starts = [time for time in kept if time <= kept[-1] - HOUR_S]
    counts = [bisect_left(kept, time + HOUR_S) - k for k, time in enumerate(starts)]
    start = starts[counts.index(max(counts))]
    return start, start + HOUR_S
