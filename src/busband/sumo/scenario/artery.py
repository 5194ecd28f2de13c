"""The corridor in a scenario's network: its two ways, and their stop lines paired as signals.

A name that ends in `at_m` is a distance along one way. A `position_m` is on the corridor's axis.
"""

import hashlib
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from statistics import median
from typing import NamedTuple

import numpy as np
from sumolib.geomhelper import polygonOffsetWithMinimumDistanceToPoint, polyLength

from busband.data import clock
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import MAX_SIGNALS
from busband.street import travel_order
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.programs import Program
from busband.sumo.ways import Edges, Traversal, Way, connections, sign_of, state_indices

# Two stop lines of one controller count as one if they are this close, and share this much of the
# shorter green.
SAME_JUNCTION_M, SAME_GREEN_SHARE = 40.0, 0.75
PAIRING_REACH_M = 150.0  # The two directions' stop lines of one signal lie closer than this.
LEAST_GAP_M = 1.1  # The corridor file needs its signals more than a metre apart.
LONGEST_NAME = 400  # This leaves room for a suffix within the corridor file's limit.


@dataclass(frozen=True)
class StopLine:
    """A signal's stop line on one way, with any that follow closely and count as the same."""

    edge_index: int
    """The edge of the way that ends at it."""
    last_edge_index: int
    """The edge that ends at the last of those that count as the same."""
    at_m: float
    program: Program
    greens: clock.Windows


StopLines = dict[Direction, StopLine]


@dataclass(frozen=True)
class SignalledWay(Way):
    """A way with its stop lines."""

    stop_lines: tuple[StopLine, ...] = ()

    def end_point(self, edge_index: int) -> tuple[float, float]:
        """Where an edge ends in the network's coordinates."""
        return self.edges[edge_index].getLanes()[-1].getShape()[-1]

    def nearest_m(self, point: tuple[float, float]) -> float:
        """How far along the way it comes closest to a point.

        An edge may state another length than it is drawn with, so drawn distances are converted.
        """
        shapes = [edge.getLanes()[-1].getShape() for edge in self.edges]
        line = [corner for shape in shapes for corner in shape]
        drawn_m, real_m, corners_before = [], [], 0
        for index, shape in enumerate(shapes):
            drawn_m.append(polyLength(line[: corners_before + 1]))
            drawn_m.append(polyLength(line[: corners_before + len(shape)]))
            real_m += [self.starts_m[index], self.end_m(index)]
            corners_before += len(shape)
        return float(
            np.interp(polygonOffsetWithMinimumDistanceToPoint(point, line), drawn_m, real_m)
        )


@dataclass(frozen=True)
class ArterySignal:
    """An intersection of the corridor."""

    id: str
    """The id by which the corridor file finds it again."""
    program: Program
    stop_lines: StopLines
    """A direction that it does not stop has none."""
    position_m: dict[Direction, float]


@dataclass(frozen=True)
class Artery:
    """Build one with `artery_of`. A one-way street has no inbound way."""

    ways: dict[Direction, SignalledWay]
    signals: tuple[ArterySignal, ...]
    """In outbound order."""
    origins_m: dict[Direction, float]
    """Where each way starts on the corridor's axis."""

    def position_m(self, direction: Direction, at_m: float) -> float:
        return self.origins_m[direction] + sign_of(direction) * at_m

    def signal_at_m(self, direction: Direction, signal: int) -> float:
        """How far along its way a direction meets a signal."""
        position_m = self.signals[signal].position_m[direction]
        return sign_of(direction) * (position_m - self.origins_m[direction])

    def first_signal_at_m(self, direction: Direction) -> float:
        return self.signal_at_m(direction, self.in_travel_order(direction)[0])

    def in_travel_order(self, direction: Direction) -> list[int]:
        """The signals' indices in the order in which a direction meets them."""
        return list(travel_order(direction, list(range(len(self.signals)))))

    def line_edge(self, direction: Direction, signal: int) -> int:
        """The index of the edge that a direction leaves as it passes a signal."""
        if stop_line := self.signals[signal].stop_lines.get(direction):
            return stop_line.edge_index
        way = self.ways[direction]
        return min(way.edge_index_at(self.signal_at_m(direction, signal)), len(way.edges) - 2)

    def signals_crossed(self, direction: Direction, traversal: Traversal) -> list[int]:
        """The signals that a vehicle goes right through, in travel order."""
        crossed = []
        for signal in self.in_travel_order(direction):
            first = last = self.line_edge(direction, signal)
            if stop_line := self.signals[signal].stop_lines.get(direction):
                last = stop_line.last_edge_index
            if traversal.crosses(first) and traversal.crosses(last):
                crossed.append(signal)
        return crossed

    @property
    def first_switch_s(self) -> float:
        """When a WAUT first takes one of the signals off the program that was read."""
        return min(signal.program.until_s for signal in self.signals)


def artery_of(observed: ObservedScenario, outbound: Edges, inbound: Edges) -> Artery:
    """Find the signals on two paths, and put them on one axis that starts at the first."""
    paths = zip(DIRECTIONS, (outbound, inbound), strict=True)
    ways = {direction: signalled_way(observed, path) for direction, path in paths if path}
    if not any(way.stop_lines for way in ways.values()):
        ends = f"from edge {outbound[0].getID()!r} to edge {outbound[-1].getID()!r}"
        raise observed.scenario.refusal(f"no working signal lies on the way {ends}")
    junctions = _paired(ways)
    if len(junctions) > MAX_SIGNALS:
        limit = f"the limit of {MAX_SIGNALS} signals"
        raise observed.scenario.refusal(f"the corridor has more than {limit}")

    at_m = {direction: _junctions_at_m(ways, junctions, direction) for direction in ways}
    origins_m: dict[Direction, float] = {"outbound": -at_m["outbound"][0]}
    if "inbound" in ways:
        origins_m["inbound"] = origins_m["outbound"] + _way_back_start_m(ways)
    signals = []
    for index, (stop_lines, name) in enumerate(zip(junctions, _ids(ways, junctions), strict=True)):
        outbound_m = inbound_m = origins_m["outbound"] + at_m["outbound"][index]
        if "inbound" in ways:
            inbound_m = origins_m["inbound"] - at_m["inbound"][index]
        program = next(iter(stop_lines.values())).program
        position_m: dict[Direction, float] = {"outbound": outbound_m, "inbound": inbound_m}
        signals.append(ArterySignal(name, program, stop_lines, position_m))
    return Artery(ways, tuple(signals), origins_m)


def signalled_way(observed: ObservedScenario, path: Edges) -> SignalledWay:
    """A path with the stop lines of its working signals."""
    refusal = observed.scenario.refusal
    if len(path) < 2:
        raise refusal(f"a way must start and end on different edges, not {path[0].getID()!r}")
    for edge, following in pairwise(path):
        if not connections(edge, following):
            raise refusal(f"edge {edge.getID()!r} does not lead to {following.getID()!r}")
    way = SignalledWay(path)
    stop_lines: list[StopLine] = []
    for index, pair in enumerate(pairwise(path)):
        program = observed.program(observed.signal_between(*pair) or "")
        if program is None:
            continue
        greens = program.greens(state_indices(way.connections(index)))
        stop_line = StopLine(index, index, way.end_m(index), program, greens)
        if stop_lines and (merged := _merged(way, stop_lines[-1], stop_line)):
            stop_lines[-1] = merged
        else:
            stop_lines.append(stop_line)
    return replace(way, stop_lines=tuple(stop_lines))


def short_id(name: str) -> str:
    """An id that fits the corridor file, since netconvert joins ids without any limit."""
    if len(name) <= LONGEST_NAME:
        return name
    return f"{name[:LONGEST_NAME]}~{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _merged(way: Way, first: StopLine, second: StopLine) -> StopLine | None:
    """One stop line for two close ones of one controller, if their greens mostly coincide."""
    room_between_m = second.at_m - way.starts_m[first.last_edge_index + 1]
    if first.program != second.program or room_between_m > SAME_JUNCTION_M:
        return None
    shared = clock.intersect(first.greens, second.greens, first.program.cycle_s)
    shorter_s = min(clock.total(first.greens), clock.total(second.greens))
    if clock.total(shared) < SAME_GREEN_SHARE * shorter_s:
        return None
    return replace(first, last_edge_index=second.edge_index, greens=shared)


class _LevelLine(NamedTuple):
    """A stop line of either way, and how far along the outbound way it lies level."""

    level_m: float
    stop_line: StopLine

    def distance_m(self, other: "_LevelLine") -> float:
        """It is infinite if the two cannot belong to one junction."""
        apart_m = abs(other.level_m - self.level_m)
        same_signal = self.stop_line.program == other.stop_line.program
        return apart_m if same_signal and apart_m < PAIRING_REACH_M else inf


def _paired(ways: dict[Direction, SignalledWay]) -> list[StopLines]:
    """Both ways' stop lines in outbound order. Two pair up if each is the other's nearest."""
    out, back = ways["outbound"], ways.get("inbound")
    outbound = [_LevelLine(line.at_m, line) for line in out.stop_lines]
    inbound = []
    if back:
        for line in reversed(back.stop_lines):
            inbound.append(_LevelLine(out.nearest_m(back.end_point(line.edge_index)), line))

    junctions: list[StopLines] = []
    while outbound and inbound:
        apart_m = outbound[0].distance_m(inbound[0])
        other_pairs_m = [later.distance_m(inbound[0]) for later in outbound[1:]]
        other_pairs_m += [outbound[0].distance_m(later) for later in inbound[1:]]
        if apart_m < inf and apart_m <= min(other_pairs_m, default=inf):
            junctions.append(
                {"outbound": outbound.pop(0).stop_line, "inbound": inbound.pop(0).stop_line}
            )
        elif outbound[0].level_m <= inbound[0].level_m:
            junctions.append({"outbound": outbound.pop(0).stop_line})
        else:
            junctions.append({"inbound": inbound.pop(0).stop_line})
    junctions += [{"outbound": line.stop_line} for line in outbound]
    junctions += [{"inbound": line.stop_line} for line in inbound]
    return junctions


def _junctions_at_m(
    ways: dict[Direction, SignalledWay], junctions: list[StopLines], direction: Direction
) -> list[float]:
    """How far along one way each junction lies: at its stop line, or level with the other way's."""
    way, sign = ways[direction], sign_of(direction)
    rising_m = []  # The distances with the sign that makes them rise in outbound order.
    for stop_lines in junctions:
        if direction in stop_lines:
            at_m = stop_lines[direction].at_m
        else:
            [(other_way, line)] = stop_lines.items()
            at_m = way.nearest_m(ways[other_way].end_point(line.edge_index))
        rising_m.append(sign * at_m)
    # Keep them in order. Those without a stop line here give way first.
    for index in reversed(range(len(junctions) - 1)):
        if direction not in junctions[index]:
            rising_m[index] = min(rising_m[index], rising_m[index + 1] - LEAST_GAP_M)
    for index in range(1, len(junctions)):
        rising_m[index] = max(rising_m[index], rising_m[index - 1] + LEAST_GAP_M)
    return [sign * at_m for at_m in rising_m]


def _way_back_start_m(ways: dict[Direction, SignalledWay]) -> float:
    """How far along the outbound way the inbound one starts, such that its stop lines lie level."""
    out, back = ways["outbound"], ways["inbound"]
    indices = [line.edge_index for line in back.stop_lines] or range(len(back.edges))
    return median(out.nearest_m(back.end_point(index)) + back.end_m(index) for index in indices)


def _ids(ways: dict[Direction, SignalledWay], junctions: list[StopLines]) -> list[str]:
    """Each junction's controller, with the edge of its stop line if the controller has several."""
    first_lines = [next(iter(stop_lines.items())) for stop_lines in junctions]
    uses = Counter(line.program.signal_id for _, line in first_lines)
    ids = []
    for direction, line in first_lines:
        name, edge_id = line.program.signal_id, ways[direction].ids[line.edge_index]
        ids.append(short_id(name if uses[name] == 1 else f"{name}@{edge_id}"))
    return ids
