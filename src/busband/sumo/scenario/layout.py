"""The corridor in the network: distances along each way, and its stop lines paired as signals."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np
from sumolib.geomhelper import polygonOffsetWithMinimumDistanceToPoint, polyLength

from busband.data import clock
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import MAX_SIGNALS
from busband.street import travel_order
from busband.sumo.scenario.observed import Observed, places
from busband.sumo.scenario.paths import controller_of
from busband.sumo.scenario.programs import Program
from busband.sumo.ways import Pass, Path, Way, heading, links

SAME_JUNCTION_M = 40.0  # one controller's stop lines closer than this may count as one
PAIRING_REACH_M = 150.0  # the two directions' stop lines of one signal lie closer than this
LEAST_GAP_M = 1.1


@dataclass(frozen=True)
class Gate:
    """A stop line, at the end of the way's edge number `step`, with those merged into it."""

    step: int
    last_step: int
    at_m: float
    program: Program
    greens: clock.Windows


@dataclass(frozen=True)
class GatedWay(Way):
    """A way with its stop lines."""

    gates: tuple[Gate, ...] = ()

    def point(self, step: int) -> tuple[float, float]:
        return self.edges[step].getLanes()[-1].getShape()[-1]

    def nearest_m(self, point: tuple[float, float]) -> float:
        """How far along the way it comes closest to `point`."""
        shapes = [edge.getLanes()[-1].getShape() for edge in self.edges]
        line = [corner for shape in shapes for corner in shape]
        drawn, real, done = [], [], 0
        for step, shape in enumerate(shapes):
            drawn += [polyLength(line[: done + 1]), polyLength(line[: done + len(shape)])]
            real += [self.starts_m[step], self.end_m(step)]
            done += len(shape)
        return float(np.interp(polygonOffsetWithMinimumDistanceToPoint(point, line), drawn, real))


@dataclass(frozen=True)
class Signal:
    """An intersection of the corridor. A direction that it does not stop has no gate."""

    id: str
    program: Program
    gates: dict[Direction, Gate]
    position_m: dict[Direction, float]


@dataclass(frozen=True)
class Layout:
    """Build one with `lay_out`. A one-way street has no inbound way."""

    ways: dict[Direction, GatedWay]
    signals: tuple[Signal, ...]
    origins_m: dict[Direction, float]  # where each way starts on the corridor's axis

    def position_m(self, direction: Direction, at_m: float) -> float:
        return self.origins_m[direction] + (at_m if direction == "outbound" else -at_m)

    def at_m(self, direction: Direction, index: int) -> float:
        """How far along its way a direction meets a signal."""
        ahead = self.signals[index].position_m[direction] - self.origins_m[direction]
        return ahead if direction == "outbound" else -ahead

    def met(self, direction: Direction) -> list[int]:
        """The signals' indices in travel order."""
        return list(travel_order(direction, list(range(len(self.signals)))))

    def step(self, direction: Direction, index: int) -> int:
        """The edge that a direction leaves as it passes a signal."""
        signal, way = self.signals[index], self.ways[direction]
        if gate := signal.gates.get(direction):
            return gate.step
        return min(way.step_at(self.at_m(direction, index)), len(way.edges) - 2)

    def crossed(self, direction: Direction, drive: Pass) -> list[int]:
        """The signals that a drive along a way goes right through, in travel order."""

        def is_crossed(index: int) -> bool:
            gate, step = self.signals[index].gates.get(direction), self.step(direction, index)
            return drive.crosses(step) and drive.crosses(gate.last_step if gate else step)

        return list(filter(is_crossed, self.met(direction)))


def lay_out(observed: Observed, outbound: Path, inbound: Path) -> Layout:
    paths = zip(DIRECTIONS, (outbound, inbound), strict=True)
    ways = {direction: _way(observed, path) for direction, path in paths if path}
    if not any(way.gates for way in ways.values()):
        ends = f"from edge {outbound[0].getID()!r} to edge {outbound[-1].getID()!r}"
        raise observed.scenario.refusal(f"no working signal lies on the way {ends}")
    rows = _paired(ways)
    if len(rows) > MAX_SIGNALS:
        raise observed.scenario.refusal(
            f"the corridor has more than the limit of {MAX_SIGNALS} signals"
        )
    places = {direction: _places(ways, rows, direction) for direction in ways}
    origins: dict[Direction, float] = {"outbound": -places["outbound"][0]}
    if "inbound" in ways:
        back = ways["inbound"]
        steps = [gate.step for gate in back.gates] or range(len(back.edges))
        meets = [ways["outbound"].nearest_m(back.point(k)) + back.end_m(k) for k in steps]
        origins["inbound"] = origins["outbound"] + median(meets)
    signals = []
    for index, (row, name) in enumerate(zip(rows, _ids(ways, rows), strict=True)):
        out = origins["outbound"] + places["outbound"][index]
        back_m = origins["inbound"] - places["inbound"][index] if "inbound" in ways else out
        program = next(iter(row.values())).program
        signals.append(Signal(name, program, row, {"outbound": out, "inbound": back_m}))
    return Layout(ways, tuple(signals), origins)


def busway_of(observed: Observed, layout: Layout, routes: Sequence[Sequence[str]]) -> Layout:
    """The corridor on the edges that most of its buses take through its signals.

    They differ from the cars' where a busway is drawn as edges of its own.
    """
    net, ways, origins = observed.scenario.net, dict(layout.ways), dict(layout.origins_m)
    signals, counts = list(layout.signals), Counter(map(tuple, routes))
    for direction, way in layout.ways.items():
        paths = Counter[Path]()
        for route, count in counts.items():
            path = _beside(observed, way, tuple(map(net.getEdge, route)))
            on_way = path and set(path[1:-1]) <= set(way.edges) and path[0] in way.edges
            paths[way.edges if on_way else path] += count * bool(path)
        path = max(paths, key=paths.__getitem__, default=())
        if not paths[path] or path == way.edges:
            continue
        busway = ways[direction] = _way(observed, path)
        lines = {k: _abreast(busway, way, layout.step(direction, k)) for k in layout.met(direction)}
        first, sign = layout.met(direction)[0], 1 if direction == "outbound" else -1
        origins[direction] = signals[first].position_m[direction] - sign * lines[first][0]
        for index, (at_m, gate) in lines.items():
            gates = {d: own for d, own in signals[index].gates.items() if d != direction}
            gates |= {direction: gate} if gate and gate.program is signals[index].program else {}
            position = signals[index].position_m | {direction: origins[direction] + sign * at_m}
            signals[index] = replace(signals[index], gates=gates, position_m=position)
    return Layout(ways, tuple(signals), origins)


def _beside(observed: Observed, way: GatedWay, route: Path) -> Path:
    """The stretch of a route that meets all of a way's signals, going the same way."""
    steps, rank = [], 0
    for gate in way.gates:
        along = heading(way.edges[gate.step])
        meets = (
            k
            for k in range(rank, len(route) - 1)
            if controller_of(observed, *route[k : k + 2]) == gate.program.id
            and (heading(route[k]) / along).real > 0.7
        )
        if (found := next(meets, None)) is None:
            return ()
        steps.append(found)
        rank = found + 1
    stretch = route[steps[0] : steps[-1] + 2] if steps else ()
    return stretch if len(set(stretch)) == len(stretch) else ()


def _abreast(busway: GatedWay, way: GatedWay, step: int) -> tuple[float, Gate | None]:
    """Where a busway passes the end of one of the cars' edges, and its own stop line there."""
    at_m = busway.nearest_m(way.point(step))
    gate = min(busway.gates, key=lambda gate: abs(gate.at_m - at_m))
    return (gate.at_m, gate) if abs(gate.at_m - at_m) < SAME_JUNCTION_M else (at_m, None)


def _way(observed: Observed, path: Path) -> GatedWay:
    refusal = observed.scenario.refusal
    if len(path) < 2:
        raise refusal(f"a way must start and end on different edges, not {path[0].getID()!r}")
    for edge, following in pairwise(path):
        if not links(edge, following):
            raise refusal(f"edge {edge.getID()!r} does not lead to {following.getID()!r}")
    way = GatedWay(path)
    gates: list[Gate] = []
    for step, pair in enumerate(pairwise(path)):
        if program := observed.program(controller_of(observed, *pair) or ""):
            greens = program.greens(places(way.links(step)))
            gate = Gate(step, step, way.end_m(step), program, greens)
            merged = gates and _merged(way, gates[-1], gate)
            gates = [*gates[:-1], merged] if merged else [*gates, gate]
    return replace(way, gates=tuple(gates))


def _merged(way: GatedWay, first: Gate, second: Gate) -> Gate | None:
    """One gate for two close stop lines of one controller, if their greens mostly coincide."""
    storage = second.at_m - way.starts_m[first.last_step + 1]
    if first.program != second.program or storage > SAME_JUNCTION_M:
        return None
    both = clock.intersect(first.greens, second.greens, first.program.cycle_s)
    if clock.total(both) < 0.75 * min(map(clock.total, (first.greens, second.greens))):
        return None
    return replace(first, last_step=second.step, greens=both)


def _paired(ways: dict[Direction, GatedWay]) -> list[dict[Direction, Gate]]:
    """Both ways' gates in outbound order, with those of one junction in one row."""
    out, back = ways["outbound"], ways.get("inbound")
    ahead = list(out.gates)
    facing = [(out.nearest_m(back.point(g.step)), g) for g in back.gates[::-1]] if back else []
    rows: list[dict[Direction, Gate]] = []

    def gap(gate: Gate, other: tuple[float, Gate]) -> float:
        apart = abs(other[0] - gate.at_m)
        return apart if gate.program == other[1].program and apart < PAIRING_REACH_M else np.inf

    while ahead and facing:
        own = gap(ahead[0], facing[0])
        rivals = [gap(g, facing[0]) for g in ahead[1:]] + [gap(ahead[0], f) for f in facing[1:]]
        if own < np.inf and own <= min(rivals, default=np.inf):
            rows.append({"outbound": ahead.pop(0), "inbound": facing.pop(0)[1]})
        elif ahead[0].at_m <= facing[0][0]:
            rows.append({"outbound": ahead.pop(0)})
        else:
            rows.append({"inbound": facing.pop(0)[1]})
    rows += [{"outbound": gate} for gate in ahead]
    rows += [{"inbound": gate} for _, gate in facing]
    return rows


def _places(
    ways: dict[Direction, GatedWay], rows: list[dict[Direction, Gate]], direction: Direction
) -> list[float]:
    """How far along one way each row lies: at its stop line, or abreast of the other way's."""
    way, sign = ways[direction], 1 if direction == "outbound" else -1
    places = []
    for row in rows:
        other, gate = next(iter(row.items()))
        own = row.get(direction)
        places.append(sign * (own.at_m if own else way.nearest_m(ways[other].point(gate.step))))
    for index in range(len(rows) - 2, -1, -1):
        if direction not in rows[index]:
            places[index] = min(places[index], places[index + 1] - LEAST_GAP_M)
    for index in range(1, len(rows)):
        places[index] = max(places[index], places[index - 1] + LEAST_GAP_M)
    return [sign * place for place in places]


def _ids(ways: dict[Direction, GatedWay], rows: list[dict[Direction, Gate]]) -> list[str]:
    """Each row's controller, with the edge of its stop line where the controller has several."""
    firsts = [next(iter(row.items())) for row in rows]
    uses = Counter(gate.program.id for _, gate in firsts)
    ids = []
    for direction, gate in firsts:
        edge = ways[direction].edges[gate.step]
        name = gate.program.id
        ids.append(bounded(name if uses[name] == 1 else f"{name}@{edge.getID()}"))
    return ids


def bounded(name: str) -> str:
    """An id that fits the corridor file; netconvert joins ids without limit."""
    digest = hashlib.sha256(name.encode()).hexdigest()[:8]
    return name if len(name) <= 400 else f"{name[:400]}~{digest}"
