"""The corridor in the network: distances along each way, and its stop lines paired as signals."""

import hashlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from statistics import median

import numpy as np
from sumolib.geomhelper import polygonOffsetWithMinimumDistanceToPoint, polyLength
from sumolib.net.connection import Connection
from sumolib.net.edge import Edge
from sumolib.net.lane import Lane

from busband.data import clock
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import MAX_SIGNALS
from busband.street import travel_order
from busband.sumo.scenario.paths import Path, controller_of, lanes_for, links
from busband.sumo.scenario.programs import Program
from busband.sumo.scenario.scenario import Scenario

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
class Way:
    """One direction's edges. Distances count from its start and include the junctions."""

    edges: Path
    starts_m: tuple[float, ...]
    inner: tuple[tuple[Lane, ...], ...]  # one lane through the junction after each edge
    gates: tuple[Gate, ...] = ()

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(edge.getID() for edge in self.edges)

    def end_m(self, step: int) -> float:
        return self.starts_m[step] + self.edges[step].getLength()

    def step_at(self, at_m: float) -> int:
        return max(bisect_right(self.starts_m, at_m) - 1, 0)

    def links(self, step: int, vehicle: str = "passenger") -> list[Connection]:
        return links(self.edges[step], self.edges[step + 1], vehicle)

    def speed_mps(self, start_m: float, end_m: float, vehicle: str, top: float) -> float:
        """The mean free speed over a stretch, for a vehicle that cannot exceed `top`."""
        length = time = 0.0
        for edge, at, inner in zip(self.edges, self.starts_m, self.inner, strict=True):
            fastest = max(lanes_for(edge, vehicle) or lanes_for(edge), key=lambda x: x.getSpeed())
            for lane in (fastest, *inner):
                part = max(min(at + lane.getLength(), end_m) - max(at, start_m), 0.0)
                length, time = length + part, time + part / min(lane.getSpeed() or top, top)
                at += lane.getLength()
        return length / time if time else min(self.edges[self.step_at(end_m)].getSpeed(), top)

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

    ways: dict[Direction, Way]
    signals: tuple[Signal, ...]
    origins_m: dict[Direction, float]  # where each way starts on the corridor's axis

    def position_m(self, direction: Direction, at_m: float) -> float:
        return self.origins_m[direction] + (at_m if direction == "outbound" else -at_m)

    def at_m(self, direction: Direction, signal: Signal) -> float:
        """How far along its way a direction meets a signal."""
        ahead = signal.position_m[direction] - self.origins_m[direction]
        return ahead if direction == "outbound" else -ahead

    def met(self, direction: Direction) -> list[int]:
        """The signals' indices in travel order."""
        return list(travel_order(direction, list(range(len(self.signals)))))

    def step(self, direction: Direction, index: int) -> int:
        """The edge that a direction leaves as it passes a signal."""
        signal, way = self.signals[index], self.ways[direction]
        if gate := signal.gates.get(direction):
            return gate.step
        return min(way.step_at(self.at_m(direction, signal)), len(way.edges) - 2)

    def crossed(self, direction: Direction, edges: Sequence[str]) -> list[int]:
        """The signals that a route passes along the corridor, in travel order."""
        pairs = set(pairwise(edges))
        return [index for index, pair in self._through[direction].items() if pair in pairs]

    @cached_property
    def _through(self) -> dict[Direction, dict[int, tuple[str, str]]]:
        pairs = {d: list(pairwise(way.ids)) for d, way in self.ways.items()}
        return {d: {i: pairs[d][self.step(d, i)] for i in self.met(d)} for d in self.ways}


def lay_out(scenario: Scenario, outbound: Path, inbound: Path) -> Layout:
    paths = zip(DIRECTIONS, (outbound, inbound), strict=True)
    ways = {direction: _way(scenario, path) for direction, path in paths if path}
    if not any(way.gates for way in ways.values()):
        ends = f"from edge {outbound[0].getID()!r} to edge {outbound[-1].getID()!r}"
        raise scenario.refusal(f"no working signal lies on the way {ends}")
    rows = _paired(ways)
    if len(rows) > MAX_SIGNALS:
        raise scenario.refusal(f"the corridor has more than the limit of {MAX_SIGNALS} signals")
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


def link_weights(scenario: Scenario, connections: list[Connection]) -> dict[int, float]:
    """The places of a movement's connections in their signal's states."""
    found = {}
    for link in connections:
        if program := scenario.program(link.getTLSID()):
            if not 0 <= link.getTLLinkIndex() < len(program.phases[0].state):
                where = f"program {program.name} of signal {program.controller}"
                raise scenario.refusal(f"{where} has no state for link {link.getTLLinkIndex()}")
            found[link.getTLLinkIndex()] = 1.0
    return found


def inner_lanes(scenario: Scenario, link: Connection) -> tuple[Lane, ...]:
    """The lanes that carry a connection across its junction."""
    lanes: list[Lane] = []
    while via := link.getViaLaneID():
        try:
            lane = scenario.net.getLane(via)
        except (KeyError, IndexError, ValueError):
            raise scenario.refusal(f"a connection runs via the unknown lane {via!r}") from None
        if lane in lanes or not lane.getOutgoing():
            break
        lanes.append(lane)
        link = lane.getOutgoing()[0]
    return tuple(lanes)


def _way(scenario: Scenario, path: Path) -> Way:
    if len(path) < 2:
        raise scenario.refusal(
            f"a way must start and end on different edges, not {path[0].getID()!r}"
        )
    inner, starts = [], [0.0]
    for edge, following in pairwise(path):
        if not (usable := links(edge, following)):
            raise scenario.refusal(f"edge {edge.getID()!r} does not lead to {following.getID()!r}")
        inner.append(inner_lanes(scenario, usable[len(usable) // 2]))
        starts.append(starts[-1] + sum(part.getLength() for part in (edge, *inner[-1])))
    way = Way(path, tuple(starts), (*inner, ()))
    gates: list[Gate] = []
    for step, pair in enumerate(pairwise(path)):
        if program := scenario.program(controller_of(scenario, *pair) or ""):
            greens = program.greens(link_weights(scenario, way.links(step)))
            gate = Gate(step, step, way.end_m(step), program, greens)
            merged = gates and _merged(way, gates[-1], gate)
            gates = [*gates[:-1], merged] if merged else [*gates, gate]
    return replace(way, gates=tuple(gates))


def _merged(way: Way, first: Gate, second: Gate) -> Gate | None:
    """One gate for two close stop lines of one controller, if their greens mostly coincide."""
    storage = second.at_m - way.starts_m[first.last_step + 1]
    if first.program != second.program or storage > SAME_JUNCTION_M:
        return None
    both = clock.intersect(first.greens, second.greens, first.program.cycle_s)
    if clock.total(both) < 0.75 * min(map(clock.total, (first.greens, second.greens))):
        return None
    return replace(first, last_step=second.step, greens=both)


def _paired(ways: dict[Direction, Way]) -> list[dict[Direction, Gate]]:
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
    ways: dict[Direction, Way], rows: list[dict[Direction, Gate]], direction: Direction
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


def _ids(ways: dict[Direction, Way], rows: list[dict[Direction, Gate]]) -> list[str]:
    """Each row's controller, with the edge of its stop line where the controller has several."""
    firsts = [next(iter(row.items())) for row in rows]
    uses = Counter(gate.program.controller for _, gate in firsts)
    ids = []
    for direction, gate in firsts:
        edge: Edge = ways[direction].edges[gate.step]
        name = gate.program.controller
        ids.append(bounded(name if uses[name] == 1 else f"{name}@{edge.getID()}"))
    return ids


def bounded(name: str) -> str:
    """An id that fits the corridor file; netconvert joins ids without limit."""
    digest = hashlib.sha256(name.encode()).hexdigest()[:8]
    return name if len(name) <= 400 else f"{name[:400]}~{digest}"
