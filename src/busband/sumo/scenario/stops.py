"""Which signal each bus stop belongs to, and where a lane has room for it on the other side."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

from sumolib.net.edge import Edge
from sumolib.net.lane import Lane

from busband.data.schema import Direction
from busband.data.values import Side
from busband.street.approach import STOP_REACH
from busband.sumo.logs import Halt, Journey
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.scenario import BusStop, Scenario
from busband.sumo.scenario.traffic import BusRun, Traffic
from busband.sumo.ways import BUS, Way, is_bus_lane, lanes_for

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


class LaneChoice(NamedTuple):
    """Which lane of an edge a stop takes."""

    bus_lane: bool = False  # only one that is closed to cars
    median: bool = False  # the one furthest from the kerb

    def of(self, edge: Edge) -> list[Lane]:
        lanes = [lane for lane in lanes_for(edge, BUS) if is_bus_lane(lane) or not self.bus_lane]
        return lanes[-1:] if self.median else lanes[:1]


@dataclass(frozen=True)
class Platform:
    """A stop on one way of the corridor. `signal` is None for a mid-block stop."""

    stop: BusStop
    direction: Direction
    at_m: float  # its downstream end, along the way
    dwells_s: tuple[
        float | None, ...
    ]  # of each bus: 0 if it drives past, None if it is never there
    signal: int | None = None
    side: Side = "none"

    @property
    def stays_s(self) -> list[float]:
        return [dwell for dwell in self.dwells_s if dwell]

    @property
    def dwell_s(self) -> float | None:
        """The mean of the buses that halt."""
        return round(fmean(self.stays_s), 1) if self.stays_s else None


def platforms_of(scenario: Scenario, traffic: Traffic) -> list[Platform]:
    """Every stop on the buses' ways. Each signal takes the most used one that lies near it."""
    found = []
    for direction in traffic.layout.ways:
        own = sorted(_along(scenario, traffic, direction), key=lambda p: -len(p.stays_s))
        taken: set[int] = set()
        for rank, platform in enumerate(own):
            near = _signals_near(traffic.layout, platform)
            for _, index, side in sorted(near) if platform.stays_s or not traffic.has_line else ():
                if index not in taken:
                    own[rank] = replace(platform, signal=index, side=side)
                    taken.add(index)
                    break
        found += sorted(own, key=lambda platform: platform.at_m)
    return found


def distance_m(layout: Layout, platform: Platform) -> float:
    """From a stop to the stop line of its signal."""
    assert platform.signal is not None
    return abs(platform.at_m - layout.at_m(platform.direction, platform.signal))


def moved(
    scenario: Scenario, traffic: Traffic, platform: Platform, wanted_m: float
) -> BusStop | str:
    """The stop on the other side of its signal, as near `wanted_m` as it fits, or why it cannot.

    It keeps to a bus lane if it is on one, and to its side of the road.
    """
    stop, way = platform.stop, traffic.layout.ways[platform.direction]
    if stop.file is None:
        return "it is a position in a route, not a <busStop>"
    users = [j for j in traffic.journeys if any(halt.stop == stop.id for halt in j.halts)]
    boarded = any(halt.has_riders for j in users for halt in j.halts if halt.stop == stop.id)
    named = scenario.riders_places & {stop.id, stop.lane.getEdge().getID()}
    if named or (boarded and scenario.has_rides):
        return "persons' plans lead to it"
    assert platform.signal is not None
    length, other = stop.end_m - stop.start_m, "far" if platform.side == "near" else "near"
    kerb = beside(traffic.layout, platform.direction, platform.signal, other, wanted_m)
    lanes = LaneChoice(
        is_bus_lane(stop.lane), stop.lane not in LaneChoice().of(stop.lane.getEdge())
    )
    if not (spots := free_spots(scenario, way, kerb, length, lanes)):
        return f"no {'bus ' * lanes.bus_lane}lane on the other side has {length:.0f} m of room"
    for spot in spots:
        if all(_can_use(way, platform, journey, spot) for journey in users):
            return replace(spot, id=stop.id, name=stop.name, file=stop.file)
    return "some of its buses do not pass the other side before their next stop"


def beside(layout: Layout, direction: Direction, index: int, side: str, wanted_m: float) -> Kerb:
    """One side of a signal. Its share of the link keeps a stop clear of the next signal's."""
    line, sign = layout.at_m(direction, index), 1 if side == "far" else -1
    gaps = (sign * (layout.at_m(direction, other) - line) for other in layout.met(direction))
    reach = REACH_M["far" if side == "far" else "near"]
    reach = min([reach, *(STOP_REACH * gap for gap in gaps if gap > 1e-6)])
    if side == "near":
        return Kerb(line - wanted_m, line - reach, line)
    gate = layout.signals[index].gates.get(direction)
    past = layout.ways[direction].starts_m[gate.last_step + 1] if gate else line
    return Kerb(line + wanted_m, past, line + reach)


def free_spots(
    scenario: Scenario, way: Way, kerb: Kerb, length_m: float, lanes: LaneChoice
) -> list[BusStop]:
    """A nameless stop in each free stretch that is long enough, the nearest to the wanted first."""
    found = []
    for edge, start in zip(way.edges, way.starts_m, strict=True):
        for lane in lanes.of(edge):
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


def _along(scenario: Scenario, traffic: Traffic, direction: Direction) -> Iterator[Platform]:
    """The scenario's stops, and any other place where a bus of the line halts."""
    way, runs = traffic.layout.ways[direction], traffic.buses[direction]
    places = {stop.id: stop for stop in scenario.stops.values() if stop.lane.allows(BUS)}
    for halt in (halt for run in runs for halt in run.halts if halt.stop is None):
        lane, name = scenario.net.getLane(halt.lane), _place(halt)
        places[name] = BusStop(name, name, lane, halt.position_m, halt.position_m)
    for stop in places.values():
        if (at_m := way.at_m(stop.lane.getID(), stop.end_m)) is not None:
            step = way.ids.index(stop.lane.getEdge().getID())
            yield Platform(stop, direction, at_m, tuple(_dwell_s(run, stop, step) for run in runs))


def _place(halt: Halt) -> str:
    return halt.stop or f"{halt.lane.rpartition('_')[0]} at {round(halt.position_m / 5) * 5} m"


def _dwell_s(run: BusRun, stop: BusStop, step: int) -> float | None:
    stays = [halt.ended_s - halt.started_s for halt in run.halts if _place(halt) == stop.id]
    return min(sum(stays), LONGEST_DWELL_S) if stays else 0.0 if run.has_left(step) else None


def _signals_near(layout: Layout, platform: Platform) -> Iterator[tuple[float, int, Side]]:
    lines = [layout.at_m(platform.direction, index) for index in range(len(layout.signals))]
    for index, (signal, line) in enumerate(zip(layout.signals, lines, strict=True)):
        past = platform.at_m - line
        side: Side = "far" if past > 0 else "near"
        adjacent = not any(0 < (platform.at_m - other) / past < 1 - 1e-9 for other in lines if past)
        if platform.direction in signal.gates and abs(past) <= REACH_M[side] and adjacent:
            yield abs(past) / REACH_M[side], index, side


def _can_use(way: Way, platform: Platform, journey: Journey, new: BusStop) -> bool:
    """Whether a vehicle drives from the old place to the new one with no other halt between."""
    steps = sorted(way.ids.index(stop.lane.getEdge().getID()) for stop in (platform.stop, new))
    low, high = sorted((platform.at_m, way.at_m(new.lane.getID(), new.end_m) or 0.0))
    others = (way.at_m(h.lane, h.position_m) for h in journey.halts if h.stop != platform.stop.id)
    if any(at_m is not None and low <= at_m <= high for at_m in others):
        return False
    return any(own.first <= steps[0] and steps[1] <= own.last for own in way.passes(journey.edges))
