"""The corridor as its buses drive it, which differs where a busway has edges of its own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from busband.data.schema import Direction
from busband.sumo.scenario.artery import (
    SAME_JUNCTION_M,
    Artery,
    SignalledWay,
    StopLine,
    signalled_way,
)
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.ways import Edges, heading, sign_of

SAME_WAY_COSINE = 0.7  # Two edges go the same way if they are within about 45 degrees.


def bus_artery_of(
    observed: ObservedScenario, artery: Artery, bus_routes: Sequence[Sequence[str]]
) -> Artery:
    """The artery, on the edges that most buses take through all its signals."""
    for direction, way in artery.ways.items():
        buses_by_path: Counter[Edges] = Counter()
        for route, count in Counter(map(tuple, bus_routes)).items():
            path = _part_through_signals(
                observed, way, tuple(map(observed.scenario.net.getEdge, route))
            )
            if path:
                is_on_way = set(path[:-1]) <= set(way.edges)  # It may turn off at the last signal.
                buses_by_path[way.edges if is_on_way else path] += count
        for path, _ in buses_by_path.most_common(1):
            if path != way.edges:
                artery = _on_busway(artery, direction, signalled_way(observed, path))
    return artery


def _on_busway(artery: Artery, direction: Direction, busway: SignalledWay) -> Artery:
    """The artery with a busway in place of one way. The first signal keeps its position."""
    way, sign, order = artery.ways[direction], sign_of(direction), artery.in_travel_order(direction)
    level = {n: _level_with(busway, way, artery.line_edge(direction, n)) for n in order}
    first_at_m, _ = level[order[0]]
    origin_m = artery.signals[order[0]].position_m[direction] - sign * first_at_m
    signals = list(artery.signals)
    for index, (at_m, stop_line) in level.items():
        signal = signals[index]
        stop_lines = {d: line for d, line in signal.stop_lines.items() if d != direction}
        if stop_line and stop_line.program is signal.program:
            stop_lines[direction] = stop_line
        position_m = signal.position_m | {direction: origin_m + sign * at_m}
        signals[index] = replace(signal, stop_lines=stop_lines, position_m=position_m)
    ways, origins_m = artery.ways | {direction: busway}, artery.origins_m | {direction: origin_m}
    return Artery(ways, tuple(signals), origins_m)


def _part_through_signals(observed: ObservedScenario, way: SignalledWay, route: Edges) -> Edges:
    """The part of a route that meets all of a way's signals in order; empty if none does."""
    at_signals: list[int] = []
    for stop_line in way.stop_lines:
        along = heading(way.edges[stop_line.edge_index])
        for index in range(at_signals[-1] + 1 if at_signals else 0, len(route) - 1):
            signal_id = observed.signal_between(route[index], route[index + 1])
            if signal_id != stop_line.program.signal_id:
                continue
            if (heading(route[index]) / along).real > SAME_WAY_COSINE:
                at_signals.append(index)
                break
        else:
            return ()
    part = route[at_signals[0] : at_signals[-1] + 2] if at_signals else ()
    has_loop = len(set(part)) < len(part)
    return () if has_loop else part


def _level_with(
    busway: SignalledWay, way: SignalledWay, edge_index: int
) -> tuple[float, StopLine | None]:
    """Where a busway passes the end of one of the cars' edges, and its stop line there."""
    at_m = busway.nearest_m(way.end_point(edge_index))
    nearest = min(busway.stop_lines, key=lambda line: abs(line.at_m - at_m))
    if abs(nearest.at_m - at_m) < SAME_JUNCTION_M:
        return nearest.at_m, nearest
    return at_m, None
