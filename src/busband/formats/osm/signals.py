"""The signals that stop a bus on its drive, and the road between them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from busband.formats.osm.extract import MAIN
from busband.formats.osm.matching import Drive, RoadMap, Segment
from busband.formats.routes import cheapest_routes

REACH_M = 32.0  # from a signal's node to the junction that it controls
JOIN_M, WIDEST_M = 36.0, 75.0  # between the nodes of one junction, and across all of it
STOP_LINE_M = 10.0  # before a junction's first node
PARALLEL = 0.87  # the cosine of 30 degrees
BESIDE_M = 30.0  # from a busway to its street's carriageway


@dataclass
class Signal:
    """An intersection, or without `is_junction` a pedestrian crossing."""

    first_m: float
    last_m: float
    is_junction: bool
    streets: Counter[str] = field(default_factory=Counter)  # those that cross, by their rank
    cross_lanes: int = 1

    @property
    def line_m(self) -> float:
        return self.first_m - STOP_LINE_M * self.is_junction

    @property
    def middle_m(self) -> float:
        return (self.first_m + self.last_m) / 2


@dataclass(frozen=True)
class Stretch:
    """What most of a stretch of road has. None is what the map does not say."""

    street: str
    lanes: int | None
    limit_mps: float | None
    bus_lane_share: float


def signals_on(roads: RoadMap, drive: Drive) -> list[Signal]:
    """A signal counts if it stands on the bus's own road, or on one that crosses it close by."""
    nodes, lit = drive.nodes, roads.extract.signals
    own = [
        (at, node, s)
        for at, node, s in zip(drive.metres[1:], nodes[1:], drive.segments, strict=True)
        if node in lit
    ]
    branches = {
        k: met for k in range(1, len(nodes) - 1) if (met := list(_branches(roads, drive, k)))
    }
    controlled = {k for k in branches if _has_signal(roads, drive, k, branches[k])}
    for at, *_ in own:
        close = [k for k in branches if abs(drive.metres[k] - at) <= REACH_M]
        if close and not controlled.intersection(close):
            controlled.add(min(close, key=lambda k: abs(drive.metres[k] - at)))
    found: list[Signal] = []
    for k in sorted(controlled):
        signal = _joined(found, float(drive.metres[k]), True)
        along = {segment.road.name for segment in drive.segments[k - 1 : k + 1]}
        for branch in branches[k]:
            name = branch.road.name
            rank = (3 if branch.road.kind in MAIN else 1) * (name not in along or len(along) > 1)
            signal.streets.update({name: rank} if name and rank else {})
            signal.cross_lanes = max(signal.cross_lanes, branch.road.car_lanes(-branch.sense) or 1)
    crossings: list[Signal] = []
    for at, node, segment in own:
        is_apart = all(not s.first_m - REACH_M - 8 <= at <= s.last_m + REACH_M for s in found)
        if is_apart and lit[node] in (0, segment.sense):
            crossing = _joined(crossings, float(at), False)
            crossing.streets.update(sorted(_side_streets(roads, drive, at, segment)))
    return sorted(found + crossings, key=lambda signal: signal.first_m)


def stretch_of(roads: RoadMap, drive: Drive, start_m: float, end_m: float) -> Stretch:
    """Beside a busway, the cars' lanes and limit are those of the carriageway that runs with it."""
    streets, lanes, limits = (defaultdict[Any, float](float) for _ in range(3))
    reserved = whole = 0.0
    for k, segment in enumerate(drive.segments):
        if (length := float(min(drive.metres[k + 1], end_m) - max(drive.metres[k], start_m))) > 0:
            whole += length
            reserved += length * bool(
                segment.road.is_busway or segment.road.bus_lanes(segment.sense)
            )
            cars = (_beside(roads, segment) if segment.road.is_busway else None) or segment
            streets[cars.road.name] += length
            lanes[cars.road.car_lanes(cars.sense)] += length
            limits[cars.road.limit_mps(cars.sense)] += length
    street, count, limit = (
        max(filter(None, own), key=own.__getitem__, default=None)
        for own in (streets, lanes, limits)
    )
    return Stretch(street or "", count, limit, reserved / whole if whole else 0.0)


def _joined(found: list[Signal], at_m: float, is_junction: bool) -> Signal:
    if not found or at_m - found[-1].last_m > JOIN_M or at_m - found[-1].first_m > WIDEST_M:
        found.append(Signal(at_m, at_m, is_junction))
    found[-1].last_m = at_m
    return found[-1]


def _branches(roads: RoadMap, drive: Drive, k: int) -> Iterator[Segment]:
    """The streets that meet the drive at its node `k`, but driveways and its carriageways."""
    before, after = drive.segments[k - 1 : k + 1]
    heading = drive.heading_at(drive.metres[k])
    turns = _cosine(roads.step(before), roads.step(after)) < PARALLEL
    for other in (roads.segments[index] for index in roads.leaving[after.start]):
        is_street = other.road.kind != "service" or other.road.is_busway
        is_ours = other.road.name in (before.road.name, after.road.name) or other.road.is_busway
        forks = is_ours and not turns and abs(_cosine(roads.step(other), heading)) > 0.7
        if (
            other.end not in (before.start, after.end)
            and not forks
            and (is_street or after.start in roads.extract.signals)
        ):
            yield other


def _has_signal(roads: RoadMap, drive: Drive, k: int, branches: list[Segment]) -> bool:
    """On the junction itself, or a short way up a street that leaves it."""
    lit, centre = roads.extract.signals, roads.places[branches[0].start]
    heading = drive.heading_at(drive.metres[k])

    def onward(segment: Segment) -> Iterator[tuple[Segment, float]]:
        for other in (roads.segments[index] for index in roads.leaving[segment.end]):
            if _leads_away(other):
                yield other, abs(roads.step(other))

    def _leads_away(segment: Segment) -> bool:
        is_across = abs(_cosine(roads.step(segment), heading)) < PARALLEL
        return is_across and abs(roads.places[segment.end] - centre) <= REACH_M

    starts = [(branch, 0.0) for branch in branches if _leads_away(branch)]
    reached = cheapest_routes(starts, onward, lambda segment: segment.end in lit)
    return branches[0].start in lit or next(reached, None) is not None


def _side_streets(roads: RoadMap, drive: Drive, at_m: float, own: Segment) -> set[str]:
    """Those that end near a crossing without meeting the drive, as on one side of a median."""
    heading = drive.heading_at(at_m)
    near = (roads.segments[index] for index in roads.near(drive.point_at(at_m), BESIDE_M))
    across = (other.road for other in near if abs(_cosine(roads.step(other), heading)) < 0.7)
    along = {"", own.road.name, (_beside(roads, own) or own).road.name}
    return {road.name for road in across if road.kind != "service" and not road.is_busway} - along


def _beside(roads: RoadMap, segment: Segment) -> Segment | None:
    step = roads.step(segment)
    near = roads.near(roads.places[segment.start] + step / 2, BESIDE_M)
    for other in (roads.segments[index] for index in sorted(near, key=near.__getitem__)):
        is_for_cars = not other.road.is_busway and other.road.oneway in (0, other.sense)
        if (
            is_for_cars
            and other.road.kind != "service"
            and _cosine(roads.step(other), step) > PARALLEL
        ):
            return other
    return None


def _cosine(one: complex, other: complex) -> float:
    return (one * other.conjugate()).real / (abs(one * other) or 1)
