"""Where a lane has room for a stop, and whether a stop can move to the other side of its signal."""

from dataclasses import replace
from typing import NamedTuple

from sumolib.net.edge import Edge
from sumolib.net.lane import Lane

from busband.data.schema import Direction
from busband.data.values import Side
from busband.street.approach import STOP_REACH
from busband.sumo.logs import Journey
from busband.sumo.scenario.artery import Artery
from busband.sumo.scenario.scenario import BusStop, Scenario
from busband.sumo.scenario.stops import REACH_M, ArteryStop
from busband.sumo.scenario.traffic import CorridorTraffic
from busband.sumo.ways import BUS, Way, is_bus_lane, lanes_for

SPARE_M = 3.0  # A new stop is this much longer than its bus.
MARGIN_M = 1.0  # This much is kept free at a lane's ends and beside another stop.


class CannotMoveError(Exception):
    """A stop has to stay on its side. The message says why."""


class StopRange(NamedTuple):
    """Where along a way the front of a stop should be, and the range in which it may be."""

    wanted_m: float
    first_m: float
    last_m: float


class LaneChoice(NamedTuple):
    """Which lane of an edge a stop takes."""

    only_bus_lanes: bool = False
    at_median: bool = False

    def lane_of(self, edge: Edge) -> Lane | None:
        lanes = lanes_for(edge, BUS)
        if self.only_bus_lanes:
            lanes = [lane for lane in lanes if is_bus_lane(lane)]
        if not lanes:
            return None
        return lanes[-1] if self.at_median else lanes[0]


def on_other_side(
    scenario: Scenario, traffic: CorridorTraffic, moving: ArteryStop, from_line_m: float
) -> BusStop:
    """The stop on the other side of its signal, as near to `from_line_m` as it fits.

    It keeps to a bus lane if it is on one, and to its side of the road. If it cannot move, this
    raises a CannotMoveError.
    """
    stop, artery = moving.stop, traffic.bus_artery
    if stop.file is None:
        raise CannotMoveError("it is a position in a route, not a <busStop>")
    users = [j for j in traffic.journeys if any(halt.stop == stop.id for halt in j.halts)]
    has_riders = any(halt.has_riders for j in users for halt in j.halts if halt.stop == stop.id)
    is_in_plans = scenario.riders_places & {stop.id, stop.lane.getEdge().getID()}
    if is_in_plans or (has_riders and scenario.has_rides):
        raise CannotMoveError("persons' plans lead to it")

    assert moving.signal is not None
    way, length_m = artery.ways[moving.direction], stop.end_m - stop.start_m
    other_side: Side = "far" if moving.side == "near" else "near"
    allowed = range_beside(artery, moving.direction, moving.signal, other_side, from_line_m)
    is_at_kerb = stop.lane is LaneChoice().lane_of(stop.lane.getEdge())
    lanes = LaneChoice(only_bus_lanes=is_bus_lane(stop.lane), at_median=not is_at_kerb)
    spots = free_spots(scenario, way, allowed, length_m, lanes)
    if not spots:
        kind = "bus lane" if lanes.only_bus_lanes else "lane"
        raise CannotMoveError(f"no {kind} on the other side has {length_m:.0f} m of room")
    for spot in spots:
        if all(_can_use(way, moving, journey, spot) for journey in users):
            return replace(spot, id=stop.id, name=stop.name, file=stop.file)
    raise CannotMoveError("some of its buses do not pass the other side before their next stop")


def range_beside(
    artery: Artery, direction: Direction, signal: int, side: Side, from_line_m: float
) -> StopRange:
    """One side of a signal. It takes only a share of a short link, to keep clear of the next."""
    line_m, sign = artery.signal_at_m(direction, signal), 1 if side == "far" else -1
    reach_m = REACH_M[side]
    for other in artery.in_travel_order(direction):
        beyond_m = sign * (artery.signal_at_m(direction, other) - line_m)
        if beyond_m > 1e-6:
            reach_m = min(reach_m, STOP_REACH * beyond_m)
    if side == "near":
        return StopRange(line_m - from_line_m, line_m - reach_m, line_m)
    past_junction_m = line_m
    if stop_line := artery.signals[signal].stop_lines.get(direction):
        past_junction_m = artery.ways[direction].starts_m[stop_line.last_edge_index + 1]
    return StopRange(line_m + from_line_m, past_junction_m, line_m + reach_m)


def free_spots(
    scenario: Scenario, way: Way, allowed: StopRange, length_m: float, lanes: LaneChoice
) -> list[BusStop]:
    """A nameless stop in each gap that is long enough, the nearest to the wanted place first."""
    spots = []
    for edge, edge_at_m in zip(way.edges, way.starts_m, strict=True):
        lane = lanes.lane_of(edge)
        if lane is None:
            continue
        taken = sorted((s.start_m, s.end_m) for s in scenario.stops.values() if s.lane is lane)
        gap_start_m = 0.0
        for gap_end_m, taken_until_m in [*taken, (lane.getLength(), 0.0)]:
            first_m = max(gap_start_m + MARGIN_M + length_m, allowed.first_m - edge_at_m)
            last_m = min(gap_end_m - MARGIN_M, allowed.last_m - edge_at_m)
            if first_m <= last_m:
                front_m = round(min(max(allowed.wanted_m - edge_at_m, first_m), last_m), 2)
                spot = BusStop("", "", lane, round(front_m - length_m, 2), front_m)
                spots.append((abs(edge_at_m + front_m - allowed.wanted_m), spot))
            gap_start_m = max(gap_start_m, taken_until_m)
    return [spot for _, spot in sorted(spots, key=lambda pair: pair[0])]


def _can_use(way: Way, old: ArteryStop, journey: Journey, new: BusStop) -> bool:
    """Whether a vehicle drives from the old place to the new one, with no other halt between."""
    from_m, to_m = sorted((old.at_m, way.at_m(new.lane.getID(), new.end_m) or 0.0))
    for halt in journey.halts:
        at_m = way.at_m(halt.lane, halt.position_m)
        if halt.stop != old.stop.id and at_m is not None and from_m <= at_m <= to_m:
            return False
    first, last = sorted(way.ids.index(stop.lane.getEdge().getID()) for stop in (old.stop, new))
    return any(t.first_edge <= first and last <= t.last_edge for t in way.traversals(journey.edges))
