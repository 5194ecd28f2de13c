"""Finding the corridor's edges: between two ends, back again, or as candidates to choose from."""

import difflib
import shlex
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from sumolib.net.edge import Edge

from busband.formats.routes import cheapest_routes
from busband.sumo.scenario.observed import Observed
from busband.sumo.ways import Path, has_cars, heading, lanes_for, links, straight_on

TURN_COST_S = 30.0  # keeps a path on the artery where a side street would be a little faster
WAY_BACK_REACH_M = 400.0  # as far as the two streets of a one-way pair may lie apart
SHARED_SIGNAL_M = 400.0  # the detour that a way back may make for one more signal in common
LISTED = 12


def controller_of(observed: Observed, edge: Edge, following: Edge) -> str | None:
    """The working signal that controls a movement, if there is one."""
    names = (link.getTLSID() for link in links(edge, following))
    return next((name for name in names if name and observed.is_lit(name)), None)


def controllers(observed: Observed, path: Path) -> list[str]:
    names = (controller_of(observed, *pair) for pair in pairwise(path))
    return list(dict.fromkeys(filter(None, names)))


def edge_named(observed: Observed, name: str) -> Edge:
    if (
        observed.scenario.net.hasEdge(name)
        and not (edge := observed.scenario.net.getEdge(name)).isSpecial()
    ):
        if not lanes_for(edge):
            raise observed.scenario.refusal(f"edge {name!r} is open to neither cars nor buses")
        return edge
    known = [edge.getID() for edge in observed.scenario.net.getEdges(withInternal=False)]
    near = difflib.get_close_matches(name, known, n=3)
    hint = f"; did you mean {' or '.join(map(repr, near))}?" if near else ""
    raise observed.scenario.refusal(f"has no edge {name!r}{hint}")


def path_between(observed: Observed, start: str, end: str) -> Path:
    first, last = edge_named(observed, start), edge_named(observed, end)
    path = next(_paths_from(first, [last]), None)
    if path is None:
        cause = "edges run one way, so check that both point along the corridor"
        raise observed.scenario.refusal(
            f"no road leads from edge {start!r} to edge {end!r}; {cause}"
        )
    if (step := _doubling_back(observed, path)) is not None:
        cause = (
            f"turns round and meets signal {controller_of(observed, *path[step : step + 2])} again"
        )
        ends = f"from edge {start!r} to edge {end!r}"
        raise observed.scenario.refusal(f"the road {ends} {cause}; end it before it turns")
    return path


def way_back(observed: Observed, path: Path) -> Path:
    """The opposite carriageway or the other street of a one-way pair; empty if there is none.

    It is the path that ends closest to `path`'s ends, makes no detour and shares most signals.
    """
    own, length = set(controllers(observed, path)), _length_m(path)
    starts, ends = _facing(observed, path[::-1]), _facing(observed, path)
    found = (back for start in starts for back in _paths_from(start, list(ends)))
    costs = {
        back: starts[back[0]]
        + ends[back[-1]]
        + abs(_length_m(back) - length)
        - SHARED_SIGNAL_M * len(own & set(controllers(observed, back)))
        for back in found
        if len(back) > 1 and not set(back) & set(path)
        if _length_m(back[1:]) <= 1.5 * length + WAY_BACK_REACH_M
    }
    return min(costs, key=costs.__getitem__, default=())


def candidates(observed: Observed) -> list[str]:
    """A line for each straight road with signals, those with the most signals first."""
    roads: dict[frozenset[str], Path] = {}
    for road in sorted(_roads(observed), key=lambda road: -len(controllers(observed, road))):
        if len(roads) < LISTED:
            taken = next(_paths_from(road[0], [road[-1]]))  # what an import would follow
            roads.setdefault(frozenset(controllers(observed, taken)), taken)
    lines = []
    for names in sorted(filter(None, roads), key=len, reverse=True):
        road = roads[names]
        ends = f"--from {shlex.quote(road[0].getID())} --to {shlex.quote(road[-1].getID())}"
        size = f"{len(names)} signal{'s' * (len(names) > 1)}, {_length_m(road):.0f} m"
        lines.append(f"{ends}  ({', '.join(filter(None, [street_name(road), size]))})")
    return lines


def _roads(observed: Observed) -> Iterator[Path]:
    """Each road that runs straight through a signal, from before its first to beyond its last."""
    seen: set[Edge] = set()
    for edge in observed.scenario.net.getEdges(withInternal=False):
        ahead = None if edge in seen else straight_on(edge)
        if ahead and controller_of(observed, edge, ahead):
            road = _road_through(observed, edge)
            seen.update(road)
            steps = [k for k, pair in enumerate(pairwise(road)) if controller_of(observed, *pair)]
            if steps:
                yield _with_approaches(road, steps[0], steps[-1] + 1)


def street_name(path: Path) -> str:
    """The name that most of the path's length goes by."""
    lengths: Counter[str] = Counter()
    for edge in path:
        lengths[edge.getName()] += edge.getLength() * bool(edge.getName())
    return lengths.most_common(1)[0][0]


def _paths_from(start: Edge, ends: list[Edge]) -> Iterator[Path]:
    """The quickest path to each end that can be reached. One from a busway keeps to busways."""

    def onward(edge: Edge) -> Iterator[tuple[Edge, float]]:
        for following in edge.getOutgoing():
            if not following.isSpecial() and (usable := links(edge, following)):
                lane = usable[0].getToLane()
                turns = {"s": 0, "L": 0.2, "R": 0.2, "t": 10}.get(usable[0].getDirection(), 1)
                unlike = 1 if has_cars(following) == has_cars(start) else 3
                yield following, lane.getLength() / lane.getSpeed() * unlike + turns * TURN_COST_S

    return islice(cheapest_routes([(start, 0.0)], onward, ends.__contains__), len(ends))


def _doubling_back(observed: Observed, path: Path) -> int | None:
    """The step at which a path meets a signal that it has passed the other way."""
    passed: dict[str, complex] = {}
    for step, (edge, following) in enumerate(pairwise(path)):
        name = controller_of(observed, edge, following)
        if name and (heading(edge) / passed.setdefault(name, heading(edge))).real < -0.7:
            return step
    return None


def _facing(observed: Observed, path: Path) -> dict[Edge, float]:
    """The nearest edges that run against a path's first two, with how far they are from its end."""
    found: dict[Edge, float] = {}
    for edge, skipped_m in zip(path[:2], (0.0, 2 * path[0].getLength()), strict=False):
        tail, head = _ends(edge)
        near = {}
        for other in observed.scenario.net.getEdges(withInternal=False):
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


def _road_through(observed: Observed, edge: Edge) -> Path:
    """It ends before it would meet one of its signals again, as round a turning loop."""
    road: Path = (edge,)
    for backwards in (False, True):
        while other := straight_on(road[0 if backwards else -1], backwards):
            longer = (other, *road) if backwards else (*road, other)
            if other in road or _doubling_back(observed, longer) is not None:
                break
            road = longer
    return road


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
