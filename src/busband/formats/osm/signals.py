"""The signals that stop a bus on its route, and the road between them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from busband.formats.osm.matching import MatchedRoute, RoadMap, RoadSegment
from busband.formats.osm.road import MAIN
from busband.formats.routes import cheapest_routes

REACH_M = 32.0  # from a signal's node to the junction that it controls
REACH_BEFORE_M = 40.0  # A signal this far before a junction is its stop line, and no crossing.
JOIN_M = 36.0  # between two nodes of one junction
WIDEST_M = 75.0  # across a whole junction
STOP_LINE_M = 10.0  # before a junction's first node
BESIDE_M = 30.0  # from a busway to its street's carriageway
COS_30_DEGREES = 0.87
COS_45_DEGREES = 0.7


@dataclass
class MapSignal:
    """An intersection or a pedestrian crossing, from its first node on the route to its last."""

    first_m: float
    last_m: float
    is_junction: bool
    streets: Counter[str] = field(default_factory=Counter)
    """The streets that cross. The one that best names the signal has the highest count."""
    cross_lanes: int = 1

    @property
    def line_m(self) -> float:
        """Where its stop line is."""
        return self.first_m - STOP_LINE_M if self.is_junction else self.first_m

    @property
    def middle_m(self) -> float:
        return (self.first_m + self.last_m) / 2


@dataclass(frozen=True)
class RoadSummary:
    """What most of a part of the route has. None is what the map does not say."""

    street: str
    lanes: int | None
    limit_mps: float | None
    bus_lane_share: float


def signals_on(roads: RoadMap, route: MatchedRoute) -> list[MapSignal]:
    """The signals on the bus's own road, and those close by on a road that crosses it."""
    # These are the route's segments that end at a signal, with how far along that is.
    signalled = [
        (float(end_m), segment)
        for end_m, segment in zip(route.metres[1:], route.segments, strict=True)
        if segment.end in roads.extract.signals
    ]
    junctions = _junctions(roads, route, [at_m for at_m, _ in signalled])
    crossings: list[MapSignal] = []
    for at_m, segment in signalled:
        is_at_junction = any(
            junction.first_m - REACH_BEFORE_M <= at_m <= junction.last_m + REACH_M
            for junction in junctions
        )
        stops_the_bus = roads.extract.signals[segment.end] in (0, segment.sense)
        if stops_the_bus and not is_at_junction:
            crossing = _extend_or_add(crossings, at_m, is_junction=False)
            crossing.streets.update(sorted(_streets_ending_near(roads, route, at_m, segment)))
    return sorted(junctions + crossings, key=lambda signal: signal.first_m)


def summary_of(roads: RoadMap, route: MatchedRoute, start_m: float, end_m: float) -> RoadSummary:
    """A part of the route. On a busway, lanes and limit are those of the carriageway beside it."""
    metres_by_street: dict[str, float] = defaultdict(float)
    metres_by_lanes: dict[int | None, float] = defaultdict(float)
    metres_by_limit: dict[float | None, float] = defaultdict(float)
    total_m = 0.0
    bus_lane_m = 0.0
    for index, segment in enumerate(route.segments):
        length_m = float(min(route.metres[index + 1], end_m) - max(route.metres[index], start_m))
        if length_m <= 0:
            continue
        total_m += length_m
        if segment.road.is_busway or segment.road.bus_lanes(segment.sense):
            bus_lane_m += length_m
        cars = _carriageway_beside(roads, segment) if segment.road.is_busway else segment
        metres_by_street[cars.road.name] += length_m
        metres_by_lanes[cars.road.car_lanes(cars.sense)] += length_m
        metres_by_limit[cars.road.limit_mps(cars.sense)] += length_m
    return RoadSummary(
        street=_longest(metres_by_street) or "",
        lanes=_longest(metres_by_lanes),
        limit_mps=_longest(metres_by_limit),
        bus_lane_share=bus_lane_m / total_m if total_m else 0.0,
    )


def _longest(metres_by_value: dict[Any, float]) -> Any:
    """The known value that holds for the most metres."""
    known = [value for value in metres_by_value if value]
    return max(known, key=lambda value: metres_by_value[value], default=None)


def _junctions(roads: RoadMap, route: MatchedRoute, signals_m: list[float]) -> list[MapSignal]:
    """The signalised junctions. `signals_m` are the signals on the route's own nodes."""
    inner_nodes = range(1, len(route.segments))
    all_branches = {index: list(_branches(roads, route, index)) for index in inner_nodes}
    branches = {index: met for index, met in all_branches.items() if met}
    controlled = {index for index in branches if _has_signal(roads, route, index, branches[index])}
    # A signal that stands before a junction controls the nearest one, unless it has its own.
    for signal_m in signals_m:
        distances_m = {index: abs(route.metres[index] - signal_m) for index in branches}
        in_reach = [index for index in branches if distances_m[index] <= REACH_M]
        if in_reach and controlled.isdisjoint(in_reach):
            controlled.add(min(in_reach, key=distances_m.__getitem__))

    junctions: list[MapSignal] = []
    for index in sorted(controlled):
        junction = _extend_or_add(junctions, float(route.metres[index]), is_junction=True)
        route_streets = {segment.road.name for segment in route.segments[index - 1 : index + 1]}
        for branch in branches[index]:
            name = branch.road.name
            # Where the route turns a corner, either of its streets may name the junction.
            if name and route_streets != {name}:
                junction.streets[name] += 3 if branch.road.kind in MAIN else 1
            arriving_lanes = branch.road.car_lanes(-branch.sense) or 1
            junction.cross_lanes = max(junction.cross_lanes, arriving_lanes)
    return junctions


def _extend_or_add(signals: list[MapSignal], at_m: float, is_junction: bool) -> MapSignal:
    """The signal that a node belongs to: the last one if that is near enough, or a new one."""
    if not signals or at_m - signals[-1].last_m > JOIN_M or at_m - signals[-1].first_m > WIDEST_M:
        signals.append(MapSignal(at_m, at_m, is_junction))
    signals[-1].last_m = at_m
    return signals[-1]


def _branches(roads: RoadMap, route: MatchedRoute, index: int) -> Iterator[RoadSegment]:
    """The streets that leave the route's node at `index`, but driveways and its own forks."""
    before, after = route.segments[index - 1 : index + 1]
    heading = route.heading_at(route.metres[index])
    goes_straight = _cosine(roads.step(before), roads.step(after)) >= COS_30_DEGREES
    for other in roads.leaving(after.start):
        if other.end in (before.start, after.end):
            continue
        is_same_street = (
            other.road.name in (before.road.name, after.road.name) or other.road.is_busway
        )
        runs_alongside = abs(_cosine(roads.step(other), heading)) > COS_45_DEGREES
        if is_same_street and goes_straight and runs_alongside:
            continue
        is_driveway = other.road.kind == "service" and not other.road.is_busway
        if not is_driveway or after.start in roads.extract.signals:
            yield other


def _has_signal(
    roads: RoadMap, route: MatchedRoute, index: int, branches: list[RoadSegment]
) -> bool:
    """Whether a node has a signal, on itself or a short way up one of its branches."""
    node = branches[0].start
    if node in roads.extract.signals:
        return True
    heading = route.heading_at(route.metres[index])

    def steps_among(segments: list[RoadSegment]) -> Iterator[tuple[RoadSegment, float]]:
        for segment in segments:
            leads_away = abs(_cosine(roads.step(segment), heading)) < COS_30_DEGREES
            if leads_away and abs(roads.places[segment.end] - roads.places[node]) <= REACH_M:
                yield segment, abs(roads.step(segment))

    to_signals = cheapest_routes(
        steps_among(branches),
        lambda segment: steps_among(roads.leaving(segment.end)),
        lambda segment: segment.end in roads.extract.signals,
    )
    return next(to_signals, None) is not None


def _streets_ending_near(
    roads: RoadMap, route: MatchedRoute, at_m: float, segment: RoadSegment
) -> set[str]:
    """The streets that end near a crossing without meeting the route, as beside a median."""
    heading = route.heading_at(at_m)
    names = {
        other.road.name
        for other in roads.near(route.point_at(at_m), BESIDE_M)
        if abs(_cosine(roads.step(other), heading)) < COS_45_DEGREES
        if other.road.kind != "service" and not other.road.is_busway
    }
    return names - {"", segment.road.name, _carriageway_beside(roads, segment).road.name}


def _carriageway_beside(roads: RoadMap, segment: RoadSegment) -> RoadSegment:
    """The nearest road on which cars drive the same way as a segment, or else the segment."""
    step = roads.step(segment)
    for other in roads.near(roads.places[segment.start] + step / 2, BESIDE_M):
        is_street = other.road.kind != "service" and not other.road.is_busway
        is_parallel = _cosine(roads.step(other), step) > COS_30_DEGREES
        if is_street and is_parallel and other.road.oneway in (0, other.sense):
            return other
    return segment


def _cosine(one: complex, other: complex) -> float:
    """The cosine of the angle between two steps."""
    return (one * other.conjugate()).real / (abs(one * other) or 1)
