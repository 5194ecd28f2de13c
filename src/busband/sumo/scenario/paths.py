"""Finding the corridor's edges: between two ends, back again, or as candidates to choose from."""

import difflib
import heapq
import math
import shlex
from collections import Counter
from collections.abc import Iterator
from itertools import count, pairwise, product

from sumolib.net.connection import Connection
from sumolib.net.edge import Edge
from sumolib.net.lane import Lane

from busband.sumo.scenario.scenario import Scenario

TURN_COST_S = 30.0  # keeps a path on the artery where a side street would be a little faster
WAY_BACK_REACH_M = 400.0  # as far as the two streets of a one-way pair may lie apart
SHARED_SIGNAL_M = 400.0  # the detour that a way back may make for one more signal in common
LISTED = 12

Path = tuple[Edge, ...]


def lanes_for(edge: Edge, vehicle: str = "passenger") -> list[Lane]:
    """The lanes that `vehicle` may use; for cars on a busway, those of the buses."""
    lanes = [lane for lane in edge.getLanes() if lane.allows(vehicle) and lane.getSpeed() > 0]
    return lanes if lanes or vehicle != "passenger" else lanes_for(edge, "bus")


def links(edge: Edge, following: Edge, vehicle: str = "passenger") -> list[Connection]:
    """The lane-to-lane connections between two edges that `vehicle` may use."""
    found = [
        link
        for link in edge.getOutgoing().get(following, ())
        if link.getFromLane() in lanes_for(edge, vehicle)
        and link.getToLane() in lanes_for(following, vehicle)
    ]
    return found if found or vehicle != "passenger" else links(edge, following, "bus")


def controller_of(scenario: Scenario, edge: Edge, following: Edge) -> str | None:
    """The working signal that controls a movement, if there is one."""
    names = (link.getTLSID() for link in links(edge, following))
    return next((name for name in names if name and scenario.program(name)), None)


def controllers(scenario: Scenario, path: Path) -> list[str]:
    names = (controller_of(scenario, *pair) for pair in pairwise(path))
    return list(dict.fromkeys(filter(None, names)))


def edge_named(scenario: Scenario, name: str) -> Edge:
    if scenario.net.hasEdge(name) and not (edge := scenario.net.getEdge(name)).isSpecial():
        if not lanes_for(edge):
            raise scenario.refusal(f"edge {name!r} is open to neither cars nor buses")
        return edge
    known = [edge.getID() for edge in scenario.net.getEdges(withInternal=False)]
    near = difflib.get_close_matches(name, known, n=3)
    hint = f"; did you mean {' or '.join(map(repr, near))}?" if near else ""
    raise scenario.refusal(f"has no edge {name!r}{hint}")


def path_between(scenario: Scenario, start: str, end: str) -> Path:
    first, last = edge_named(scenario, start), edge_named(scenario, end)
    path = _paths_from(first, [last]).get(last)
    if path is None:
        cause = "edges run one way, so check that both point along the corridor"
        raise scenario.refusal(f"no road leads from edge {start!r} to edge {end!r}; {cause}")
    return path


def way_back(scenario: Scenario, path: Path) -> Path:
    """The opposite carriageway or the other street of a one-way pair; empty if there is none.

    It is the path that ends closest to `path`'s ends, makes no detour and shares most signals.
    """
    own, length = set(controllers(scenario, path)), _length_m(path)
    starts, ends = _facing(scenario, path[::-1]), _facing(scenario, path)
    found = {s: _paths_from(s, list(ends), 1.5 * length + WAY_BACK_REACH_M) for s in starts}
    costs = {
        back: starts[start]
        + ends[end]
        + abs(_length_m(back) - length)
        - SHARED_SIGNAL_M * len(own & set(controllers(scenario, back)))
        for start, end in product(starts, ends)
        if (back := found[start].get(end)) and len(back) > 1 and not set(back) & set(path)
    }
    return min(costs, key=costs.__getitem__, default=())


def candidates(scenario: Scenario) -> list[str]:
    """A line for each straight road with signals, those with the most signals first."""
    roads: dict[frozenset[str], Path] = {}
    for road in sorted(_roads(scenario), key=lambda road: -len(controllers(scenario, road))):
        if len(roads) < LISTED:
            taken = _paths_from(road[0], [road[-1]])[road[-1]]  # what an import would follow
            roads.setdefault(frozenset(controllers(scenario, taken)), taken)
    lines = []
    for names in sorted(filter(None, roads), key=len, reverse=True):
        road = roads[names]
        ends = f"--from {shlex.quote(road[0].getID())} --to {shlex.quote(road[-1].getID())}"
        size = f"{len(names)} signal{'s' * (len(names) > 1)}, {_length_m(road):.0f} m"
        lines.append(f"{ends}  ({', '.join(filter(None, [street_name(road), size]))})")
    return lines


def _roads(scenario: Scenario) -> Iterator[Path]:
    """Each road that runs straight through a signal, from before its first to beyond its last."""
    seen: set[Edge] = set()
    for edge in scenario.net.getEdges(withInternal=False):
        ahead = None if edge in seen else _straight_on(edge)
        if ahead and controller_of(scenario, edge, ahead):
            road = _road_through(edge)
            seen.update(road)
            steps = [k for k, pair in enumerate(pairwise(road)) if controller_of(scenario, *pair)]
            if steps:
                yield _with_approaches(road, steps[0], steps[-1] + 1)


def street_name(path: Path) -> str:
    """The name that most of the path's length goes by."""
    lengths: Counter[str] = Counter()
    for edge in path:
        lengths[edge.getName()] += edge.getLength() * bool(edge.getName())
    return lengths.most_common(1)[0][0]


def _paths_from(start: Edge, ends: list[Edge], limit_m: float = math.inf) -> dict[Edge, Path]:
    """The quickest path to each end that can be reached. sumolib's search cannot price turns."""
    ticket = count()
    heap = [(0.0, next(ticket), 0.0, start, None)]
    before: dict[Edge, Edge] = {}
    while heap and not all(end in before for end in ends):
        cost, _, length, edge, previous = heapq.heappop(heap)
        if edge in before or length > limit_m:
            continue
        before[edge] = previous
        for following in edge.getOutgoing():
            if not following.isSpecial() and (usable := links(edge, following)):
                lane = usable[0].getToLane()
                turns = {"s": 0, "L": 0.2, "R": 0.2, "t": 10}.get(usable[0].getDirection(), 1)
                step = lane.getLength() / lane.getSpeed() * (1 if lane.allows("passenger") else 3)
                entry = (cost + step + turns * TURN_COST_S, next(ticket), length + lane.getLength())
                heapq.heappush(heap, (*entry, following, edge))

    def trace(edge: Edge) -> Path:
        path = [edge]
        while (edge := before[edge]) is not None:
            path.append(edge)
        return tuple(reversed(path))

    return {end: trace(end) for end in ends if end in before}


def _facing(scenario: Scenario, path: Path) -> dict[Edge, float]:
    """The nearest edges that run against a path's first two, with how far they are from its end."""
    found: dict[Edge, float] = {}
    for edge, skipped_m in zip(path[:2], (0.0, 2 * path[0].getLength()), strict=False):
        tail, head = _ends(edge)
        near = {}
        for other in scenario.net.getEdges(withInternal=False):
            other_tail, other_head = _ends(other)
            gaps = abs(other_tail - head), abs(other_head - tail)
            alignment = (head - tail) * (other_head - other_tail).conjugate()
            opposed = alignment.real < -0.5 * abs(alignment)
            if opposed and min(gaps) < WAY_BACK_REACH_M and lanes_for(other):
                near[other] = sum(gaps) + skipped_m
        found = dict(sorted(near.items(), key=lambda item: item[1])[:4]) | found
    return found


def _ends(edge: Edge) -> tuple[complex, complex]:
    shape = edge.getLanes()[-1].getShape()
    return complex(*shape[0]), complex(*shape[-1])


def _straight_on(edge: Edge, backwards: bool = False) -> Edge | None:
    """The next edge of the same road: straight ahead, or the only way on."""
    turns = {}
    for other in edge.getIncoming() if backwards else edge.getOutgoing():
        usable = links(other, edge) if backwards else links(edge, other)
        if usable and not other.isSpecial() and usable[0].getDirection() != "t":
            turns[other] = usable[0].getDirection()
    ahead = [other for other, turn in turns.items() if turn in "sLR" or len(turns) == 1]
    return max(ahead, key=lambda other: (turns[other] == "s", other.getLaneNumber()), default=None)


def _road_through(edge: Edge) -> Path:
    road = [edge]
    for backwards in (True, False):
        while (other := _straight_on(road[-1], backwards)) and other not in road:
            road.append(other)
        road = road[::-1] if backwards else road
    return tuple(road)


def _with_approaches(road: Path, first: int, last: int) -> Path:
    """`road[first:last + 1]`, lengthened until a queue has 100 m at each end."""
    start, end = first, last
    while start > 0 and _length_m(road[start : first + 1]) < 100:
        start -= 1
    while end + 1 < len(road) and _length_m(road[last : end + 1]) < 100:
        end += 1
    return road[start : end + 1]


def _length_m(path: Path) -> float:
    return sum(edge.getLength() for edge in path)
