"""Which edges' losses count for the artery, for the side streets, and for each approach."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sumolib.net.edge import Edge
from sumolib.net.node import Node

from busband.data.schema import Direction
from busband.sumo.plan_setup import PlanSetup
from busband.sumo.ways import (
    all_connections,
    has_cars,
    heading,
    inner_lanes,
    is_signalled,
    sign_of,
    straight_on,
)

SIDE_REACH_M = 150.0  # A side street's queue is followed this far back.


@dataclass(frozen=True)
class SideStreetEdges:
    """The ids of the edges of one junction's side streets."""

    at_line: set[str]
    """Those that end at its stop lines."""
    queueing: set[str]
    """Those, the ones before them, and the ways through the junction."""
    leaving: set[str]
    """Those that lead away, on which cars regain their speed."""


@dataclass
class ApproachEdges:
    """The ids of the edges of one approach to a signal."""

    at_line: list[str] = field(default_factory=list)
    queueing: list[str] = field(default_factory=list)


class _SignalOnWay(NamedTuple):
    signal: int
    line_edge: int
    nodes: list[Node]


def artery_edges(setup: PlanSetup) -> dict[Direction, list[str]]:
    """Each way's edges, and those inside the junctions that they end at."""
    return {
        direction: [*carriageway.way.ids, *_junction_edges(carriageway.way.edges[:-1])]
        for direction, carriageway in setup.cars.items()
    }


def side_street_edges(setup: PlanSetup) -> list[SideStreetEdges]:
    """The side streets of each junction. One that two signals share belongs to the first."""
    carriageways = [*setup.cars.values(), *setup.buses.values()]
    artery = {edge for carriageway in carriageways for edge in carriageway.way.edges}
    signal_of_node: dict[Node, int] = {}
    for direction in setup.cars:
        for signal, _, nodes in _signals_on_way(setup, direction):
            for node in nodes:
                signal_of_node.setdefault(node, signal)

    def is_side_street(edge: Edge) -> bool:
        return edge not in artery and not edge.isSpecial() and has_cars(edge)

    junctions = []
    for signal in dict.fromkeys(signal_of_node.values()):
        nodes = [node for node, owner in signal_of_node.items() if owner == signal]
        arriving = [e for node in nodes for e in node.getIncoming() if e.getFromNode() not in nodes]
        leaving = [e for node in nodes for e in node.getOutgoing() if e.getToNode() not in nodes]
        at_line = [
            edge
            for edge in filter(is_side_street, arriving)
            if is_signalled(edge) and edge.getID() not in setup.joining_edges
        ]
        queueing = [edge for line in at_line for edge in _queue_edges(line, artery)]
        junctions.append(
            SideStreetEdges(
                at_line={edge.getID() for edge in at_line},
                queueing=set(_with_junctions(queueing)),
                # What cars lose before another signal is not this one's doing.
                leaving={e.getID() for e in filter(is_side_street, leaving) if not is_signalled(e)},
            )
        )
    return junctions


def approach_edges(
    setup: PlanSetup, side_streets: list[SideStreetEdges]
) -> dict[tuple[int, str], ApproachEdges]:
    """The approaches by signal and leg. The side streets of one side count together."""
    approaches: dict[tuple[int, str], ApproachEdges] = defaultdict(ApproachEdges)
    unclaimed = {edge for junction in side_streets for edge in junction.at_line}
    artery = {edge for carriageway in setup.cars.values() for edge in carriageway.way.edges}
    for direction, carriageway in setup.cars.items():
        edges, link_start = carriageway.way.edges, 0
        for signal, line_edge, nodes in _signals_on_way(setup, direction):
            link_end = line_edge + len(nodes)
            queueing = _with_junctions(edges[link_start:link_end])
            approaches[signal, direction] = ApproachEdges([edges[line_edge].getID()], queueing)
            link_start = link_end

            outbound_heading = heading(edges[line_edge]) * sign_of(direction)
            for side_street in (edge for node in nodes for edge in node.getIncoming()):
                if side_street.getID() not in unclaimed:
                    continue
                unclaimed.remove(side_street.getID())
                heads_left = (heading(side_street) / outbound_heading).imag > 0
                approach = approaches[signal, "right_side" if heads_left else "left_side"]
                approach.at_line.append(side_street.getID())
                approach.queueing += _with_junctions(_queue_edges(side_street, artery))
    return dict(approaches)


def _signals_on_way(setup: PlanSetup, direction: Direction) -> Iterator[_SignalOnWay]:
    """Each signal that stops a direction, with the nodes of its junction that the way crosses."""
    carriageway = setup.cars[direction]
    for place, approach in enumerate(setup.street.approaches[direction]):
        first, last = carriageway.line_edges[place], carriageway.last_line_edges[place]
        if last is not None:
            nodes = [edge.getToNode() for edge in carriageway.way.edges[first : last + 1]]
            yield _SignalOnWay(approach.signal, first, nodes)


def _with_junctions(edges: Iterable[Edge]) -> list[str]:
    edges = list(edges)
    return [edge.getID() for edge in edges] + _junction_edges(edges)


def _junction_edges(edges: Iterable[Edge]) -> list[str]:
    """The ids of the edges on which cars from these edges cross the next junction."""
    connections = (connection for edge in edges for connection in all_connections(edge))
    return sorted({lane.getEdge().getID() for c in connections for lane in inner_lanes(c)})


def _queue_edges(at_line: Edge, artery: set[Edge]) -> list[Edge]:
    """A side street from its stop line back, but not beyond another signal."""
    edges = [at_line]
    while sum(edge.getLength() for edge in edges) < SIDE_REACH_M:
        before = straight_on(edges[-1], backwards=True)
        if before is None or before in artery or before in edges or is_signalled(before):
            break
        edges.append(before)
    return edges
