"""Finding the corridor's edges: between two ends, back again, or as candidates to choose from."""

import difflib
import shlex
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from sumolib.net.edge import Edge

from busband.formats.routes import cheapest_routes
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.ways import Edges, connections, has_cars, heading, lanes_for, straight_on

TURN_COST_S = 30.0  # This keeps a path on the artery where a side street would be a little faster.
# How many turns each of SUMO's directions counts as: straight, bearing off, turning round.
TURNS_BY_DIRECTION = {"s": 0, "L": 0.2, "R": 0.2, "t": 10}
OTHER_KIND_FACTOR = 3  # Driving time counts this much more on a busway, if the path began off one.

WAY_BACK_REACH_M = 400.0  # The two streets of a one-way pair may lie this far apart.
LONGEST_WAY_BACK = 1.5  # It may be this many times as long as the way out, and its reach more.
SHARED_SIGNAL_M = 400.0  # The detour that a way back may make for one more signal in common.
ENDS_TRIED = 4  # For each of the two edges at an end of the way out, this many that face it.
FACING_COSINE = -0.5  # Two edges face each other if they are over 120 degrees apart.
REVERSED_COSINE = -0.7  # A path has turned round if it has turned by about 135 degrees.

ROADS_LISTED = 12
APPROACH_M = 100  # A listed road goes on this far beyond its end signals, to hold their queues.


def edge_named(observed: ObservedScenario, name: str) -> Edge:
    """An edge that cars or buses can drive. A wrong name is refused with the nearest right ones."""
    scenario = observed.scenario
    if not scenario.net.hasEdge(name) or scenario.net.getEdge(name).isSpecial():
        known = [edge.getID() for edge in scenario.net.getEdges(withInternal=False)]
        similar = difflib.get_close_matches(name, known, n=3)
        hint = f"; did you mean {' or '.join(map(repr, similar))}?" if similar else ""
        raise scenario.refusal(f"has no edge {name!r}{hint}")
    edge = scenario.net.getEdge(name)
    if not lanes_for(edge):
        raise scenario.refusal(f"edge {name!r} is open to neither cars nor buses")
    return edge


def path_between(observed: ObservedScenario, start: str, end: str) -> Edges:
    """The quickest road from one edge to another."""
    first, last = edge_named(observed, start), edge_named(observed, end)
    ends = f"from edge {start!r} to edge {end!r}"
    path = next(_quickest_paths(first, [last]), None)
    if path is None:
        hint = "edges run one way, so check that both point along the corridor"
        raise observed.scenario.refusal(f"no road leads {ends}; {hint}")
    if signal_id := _signal_met_again(observed, path):
        cause = f"turns round and meets signal {signal_id} again"
        raise observed.scenario.refusal(f"the road {ends} {cause}; end it before it turns")
    return path


def way_back(observed: ObservedScenario, path: Edges) -> Edges:
    """The opposite carriageway, or the other street of a one-way pair; empty if there is none.

    It is the path that ends closest to the ends of `path`, makes no detour and shares most signals.
    """
    signals, length_m = _signals_on(observed, path), _length_m(path)
    starts, ends = _facing_edges(observed, path[::-1]), _facing_edges(observed, path)
    longest_m = LONGEST_WAY_BACK * length_m + WAY_BACK_REACH_M
    costs_m: dict[Edges, float] = {}
    for start in starts:
        for back in _quickest_paths(start, list(ends)):
            if len(back) > 1 and not set(back) & set(path) and _length_m(back[1:]) <= longest_m:
                detour_m = abs(_length_m(back) - length_m)
                bonus_m = SHARED_SIGNAL_M * len(signals & _signals_on(observed, back))
                costs_m[back] = starts[back[0]] + ends[back[-1]] + detour_m - bonus_m
    return min(costs_m, key=lambda back: costs_m[back], default=())


def candidate_lines(observed: ObservedScenario) -> list[str]:
    """A line of text for each straight road with signals, those with the most signals first."""
    by_signals: dict[frozenset[str], Edges] = {}
    for road in sorted(_straight_roads(observed), key=lambda r: -len(_signals_on(observed, r))):
        if len(by_signals) >= ROADS_LISTED:
            break
        imported = next(_quickest_paths(road[0], [road[-1]]))  # An import would follow this path.
        by_signals.setdefault(_signals_on(observed, imported), imported)
    lines = []
    for signals in sorted(filter(None, by_signals), key=len, reverse=True):
        road = by_signals[signals]
        ends = f"--from {shlex.quote(road[0].getID())} --to {shlex.quote(road[-1].getID())}"
        count = f"{len(signals)} signals" if len(signals) > 1 else "1 signal"
        facts = filter(None, [street_name(road), count, f"{_length_m(road):.0f} m"])
        lines.append(f"{ends}  ({', '.join(facts)})")
    return lines


def street_name(path: Edges) -> str:
    """The name that most of a path's length goes by; empty if no edge has one."""
    lengths_m: Counter[str] = Counter()
    for edge in path:
        if edge.getName():
            lengths_m[edge.getName()] += edge.getLength()
    return lengths_m.most_common(1)[0][0] if lengths_m else ""


def _signals_on(observed: ObservedScenario, path: Edges) -> frozenset[str]:
    return frozenset(filter(None, (observed.signal_between(*pair) for pair in pairwise(path))))


def _quickest_paths(start: Edge, ends: list[Edge]) -> Iterator[Edges]:
    """The quickest path to each end that can be reached. One from a busway keeps to busways."""

    def onward(edge: Edge) -> Iterator[tuple[Edge, float]]:
        for following in edge.getOutgoing():
            usable = [] if following.isSpecial() else connections(edge, following)
            if usable:
                lane = usable[0].getToLane()
                driving_s = lane.getLength() / lane.getSpeed()
                if has_cars(following) != has_cars(start):
                    driving_s *= OTHER_KIND_FACTOR
                turns = TURNS_BY_DIRECTION.get(usable[0].getDirection(), 1)
                yield following, driving_s + turns * TURN_COST_S

    return islice(cheapest_routes([(start, 0.0)], onward, lambda edge: edge in ends), len(ends))


def _signal_met_again(observed: ObservedScenario, path: Edges) -> str | None:
    """The first signal that a path meets after it has passed it the other way."""
    first_headings: dict[str, complex] = {}
    for edge, following in pairwise(path):
        if signal_id := observed.signal_between(edge, following):
            first_heading = first_headings.setdefault(signal_id, heading(edge))
            if (heading(edge) / first_heading).real < REVERSED_COSINE:
                return signal_id
    return None


def _facing_edges(observed: ObservedScenario, path: Edges) -> dict[Edge, float]:
    """The nearest edges that run against a path's first two, and how far each is from its start."""
    facing: dict[Edge, float] = {}
    for number, edge in enumerate(path[:2]):
        skipped_m = 2 * path[0].getLength() if number else 0.0
        tail, head = _end_points(edge)
        distances_m = {}
        for other in observed.scenario.net.getEdges(withInternal=False):
            other_tail, other_head = _end_points(other)
            gaps_m = abs(other_tail - head), abs(other_head - tail)
            turn = (head - tail) * (other_head - other_tail).conjugate()
            runs_against = turn.real < FACING_COSINE * abs(turn)
            if runs_against and min(gaps_m) < WAY_BACK_REACH_M and lanes_for(other):
                distances_m[other] = sum(gaps_m) + skipped_m
        nearest = sorted(distances_m.items(), key=lambda item: item[1])[:ENDS_TRIED]
        facing = dict(nearest) | facing
    return facing


def _end_points(edge: Edge) -> tuple[complex, complex]:
    shape = edge.getLanes()[-1].getShape()
    return complex(*shape[0]), complex(*shape[-1])


def _straight_roads(observed: ObservedScenario) -> Iterator[Edges]:
    """Each road that runs straight through a signal, from before its first to beyond its last."""
    visited: set[Edge] = set()
    for edge in observed.scenario.net.getEdges(withInternal=False):
        ahead = None if edge in visited else straight_on(edge)
        if ahead and observed.signal_between(edge, ahead):
            road = _road_through(observed, edge)
            visited.update(road)
            lines = [n for n, pair in enumerate(pairwise(road)) if observed.signal_between(*pair)]
            if lines:
                yield _with_approaches(road, lines[0], lines[-1] + 1)


def _road_through(observed: ObservedScenario, edge: Edge) -> Edges:
    """Follow an edge straight on, both ways, but not round a loop to one of its signals again."""
    road: Edges = (edge,)
    for backwards in (False, True):
        while other := straight_on(road[0] if backwards else road[-1], backwards):
            longer = (other, *road) if backwards else (*road, other)
            if other in road or _signal_met_again(observed, longer):
                break
            road = longer
    return road


def _with_approaches(road: Edges, first: int, last: int) -> Edges:
    """The edges `first` to `last` of a road, and as many more as make APPROACH_M at each end."""
    start, end = first, last
    while start > 0 and _length_m(road[start : first + 1]) < APPROACH_M:
        start -= 1
    while end + 1 < len(road) and _length_m(road[last : end + 1]) < APPROACH_M:
        end += 1
    return road[start : end + 1]


def _length_m(path: Edges) -> float:
    return sum(edge.getLength() for edge in path)
