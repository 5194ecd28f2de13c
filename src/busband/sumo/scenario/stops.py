"""Which signal each bus stop belongs to, and where a lane has room for it on the other side."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

from busband.data.schema import Direction
from busband.data.values import Side
from busband.street.street import STOP_REACH
from busband.sumo.scenario.demand import Journey
from busband.sumo.scenario.layout import Layout, Way
from busband.sumo.scenario.paths import lanes_for
from busband.sumo.scenario.scenario import BusStop, Scenario
from busband.sumo.scenario.traffic import Traffic

# From the stop line to the front of a halted bus. A stop further away is mid-block.
REACH_M: dict[Side, float] = {"near": 60.0, "far": 100.0}
LONGEST_DWELL_S = 300.0  # any longer is a layover
SPARE_M = 3.0  # a new stop is this much longer than its bus
MARGIN_M = 1.0  # kept free at a lane's ends and beside another stop


class Kerb(NamedTuple):
    """Where along a way the front of a stop should be, and the range in which it may be."""

    wanted_m: float
    first_m: float
    last_m: float


@dataclass(frozen=True)
class Site:
    """A stop on one way of the corridor. `signal` is None for a mid-block stop."""

    stop: BusStop
    direction: Direction
    at_m: float  # its downstream end, along the way
    dwells_s: tuple[float, ...]  # of each bus of the line that drives past; 0 if it does not halt
    signal: int | None = None
    side: Side = "none"

    @property
    def dwell_s(self) -> float | None:
        return round(fmean(self.dwells_s), 1) if self.dwells_s else None


def sites_along(
    scenario: Scenario, layout: Layout, traffic: Traffic, direction: Direction
) -> list[Site]:
    """Every stop on a way. Each signal takes the most used one that lies near it."""
    way, buses = layout.ways[direction], traffic.buses[direction]
    places = dict.fromkeys([*scenario.stops.values(), *(s for b in buses for s, _ in b.halts)])
    sites = []
    for stop in places:
        if (edge := stop.lane.getEdge().getID()) in way.ids and stop.lane.allows("bus"):
            passing = (bus for bus in buses if edge in bus.edges[: len(bus.exits_s)])
            stays = (sum(s for halt, s in bus.halts if halt == stop) for bus in passing)
            dwells = tuple(min(stay, LONGEST_DWELL_S) for stay in stays)
            at_m = way.starts_m[way.ids.index(edge)] + stop.end_m
            sites.append(Site(stop, direction, at_m, dwells))
    has_line = any(traffic.buses.values())
    sites.sort(key=lambda site: -sum(map(bool, site.dwells_s)))
    taken: set[int] = set()
    for rank, site in enumerate(sites):
        if any(site.dwells_s) or not has_line:
            for _, index, side in sorted(_signals_near(layout, site)):
                if index not in taken:
                    sites[rank] = replace(site, signal=index, side=side)
                    taken.add(index)
                    break
    return sorted(sites, key=lambda site: site.at_m)


def distance_m(layout: Layout, site: Site) -> float:
    """From a stop to the stop line of its signal."""
    assert site.signal is not None
    return abs(site.at_m - layout.at_m(site.direction, layout.signals[site.signal]))


def moved(
    scenario: Scenario, layout: Layout, traffic: Traffic, site: Site, wanted_m: float
) -> BusStop | str:
    """The stop on the other side of its signal, as near `wanted_m` as it fits, or why it cannot."""
    if site.stop.file is None:
        return "it is a position in a route, not a <busStop>"
    if site.stop.id in scenario.stops_of_persons:
        return "persons' plans lead to it"
    assert site.signal is not None
    length = site.stop.end_m - site.stop.start_m
    other: Side = "far" if site.side == "near" else "near"
    kerb = beside(layout, site.direction, site.signal, other, wanted_m)
    if not (spots := free_spots(scenario, layout.ways[site.direction], kerb, length)):
        return f"no lane on the other side has {length:.0f} m of room"
    users = [j for j in traffic.journeys if any(stop == site.stop for stop, _ in j.halts)]
    for spot in spots:
        if all(_can_use(layout, site, journey, spot) for journey in users):
            return replace(spot, id=site.stop.id, name=site.stop.name, file=site.stop.file)
    return "some of its buses do not pass the other side before their next stop"


def beside(layout: Layout, direction: Direction, index: int, side: Side, wanted_m: float) -> Kerb:
    """One side of a signal. Its share of the link keeps a stop clear of the next signal's."""
    signal, sign = layout.signals[index], 1 if side == "far" else -1
    line = layout.at_m(direction, signal)
    gaps = (sign * (layout.at_m(direction, other) - line) for other in layout.signals)
    reach = min([REACH_M[side], *(STOP_REACH * gap for gap in gaps if gap > 1e-6)])
    if side == "near":
        return Kerb(line - wanted_m, line - reach, line)
    gate = signal.gates.get(direction)
    past = layout.ways[direction].starts_m[gate.last_step + 1] if gate else line
    return Kerb(line + wanted_m, past, line + reach)


def free_spots(scenario: Scenario, way: Way, kerb: Kerb, length_m: float) -> list[BusStop]:
    """A nameless stop in each free stretch that is long enough, the nearest to the wanted first.

    A stop lies on the kerb-side lane of those that allow buses, and never in a junction.
    """
    found = []
    for edge, start in zip(way.edges, way.starts_m, strict=True):
        for lane in lanes_for(edge, "bus")[:1]:
            others = sorted((s.start_m, s.end_m) for s in scenario.stops.values() if s.lane is lane)
            free_from = 0.0
            for free_to, taken_to in [*others, (lane.getLength(), 0.0)]:
                low = max(free_from + MARGIN_M + length_m, kerb.first_m - start)
                high = min(free_to - MARGIN_M, kerb.last_m - start)
                if low <= high:
                    end = round(min(max(kerb.wanted_m - start, low), high), 2)
                    stop = BusStop("", "", lane, round(end - length_m, 2), end)
                    found.append((abs(start + end - kerb.wanted_m), stop))
                free_from = max(free_from, taken_to)
    return [stop for _, stop in sorted(found, key=lambda spot: spot[0])]


def _signals_near(layout: Layout, site: Site) -> Iterator[tuple[float, int, Side]]:
    for index, signal in enumerate(layout.signals):
        past = site.at_m - layout.at_m(site.direction, signal)
        side: Side = "far" if past > 0 else "near"
        between = [layout.at_m(site.direction, other) - site.at_m for other in layout.signals]
        adjacent = not any(0 < -gap / past < 1 - 1e-9 for gap in between if past)
        if site.direction in signal.gates and abs(past) <= REACH_M[side] and adjacent:
            yield abs(past) / REACH_M[side], index, side


def _can_use(layout: Layout, site: Site, journey: Journey, new: BusStop) -> bool:
    """Whether a vehicle drives from the old place to the new one with no other halt between."""
    way = layout.ways[site.direction]
    steps = [way.ids.index(stop.lane.getEdge().getID()) for stop in (site.stop, new)]
    stretch = way.ids[min(steps) : max(steps) + 1]
    low, high = sorted((site.at_m, way.starts_m[steps[1]] + new.end_m))
    for stop, _ in journey.halts:
        edge = stop.lane.getEdge().getID()
        at_m = way.starts_m[way.ids.index(edge)] + stop.end_m if edge in stretch else -1.0
        if stop != site.stop and low <= at_m <= high:
            return False
    edges = journey.edges
    return any(edges[k : k + len(stretch)] == stretch for k in range(len(edges)))
