"""The signals along a route, and the movement by which each direction passes them."""

import re
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction
from busband.formats.utdf.controller import TimingPlan, read_plan
from busband.formats.utdf.network import Link, Network

FREE = -1  # the phase of a movement that the signal never stops
TURNS = ("U", "L2", "L", "T", "R", "R2")  # from the left of an approach
SHARES_LEFT, SHARES_RIGHT = 1, 2  # the bits of Shared
_MOVEMENT = re.compile(r"[NSEW][BEW]([UT]|[LR]2?)")

Ways = dict[Direction, list[str]]  # the nodes in travel order; none inbound on a one-way street


@dataclass(frozen=True)
class Movement:
    heading: str
    turn: str
    start: str | None  # the node that it comes from
    end: str | None
    lanes: int
    shared: int
    volume_vph: float
    protected: tuple[int, ...]
    permitted: tuple[int, ...]
    host: "Movement | None" = None  # whose lanes it uses, if it has none

    @property
    def column(self) -> str:
        return self.heading + self.turn

    @property
    def phases(self) -> tuple[int, ...]:
        return self.protected + self.permitted


@dataclass(frozen=True)
class Junction:
    node: str
    plan: TimingPlan
    movements: list[Movement]
    through: dict[Direction, Movement]  # of the directions that pass here

    @property
    def is_counted(self) -> bool:
        return any(movement.volume_vph for movement in self.movements)

    def turning_in_share(self, direction: Direction, towards: str) -> float:
        """The share of the traffic leaving for node `towards` that did not come straight."""
        own = self.through[direction]
        others = [m for m in self.movements if m.end == towards and m.heading != own.heading]
        turning = sum(movement.volume_vph for movement in others)
        return turning / (turning + own.volume_vph) if turning else 0.0


def junctions_of(network: Network, ways: Ways) -> list[Junction]:
    """The signals of both directions, in outbound order."""
    found = []
    for node in _signals(network, ways):
        plan = read_plan(network.table, network.controllers[node])
        movements = movements_of(network, node, plan)
        through: dict[Direction, Movement] = {}
        for direction in DIRECTIONS:
            if node in ways[direction]:
                padded, step = [None, *ways[direction], None], ways[direction].index(node)
                others = [
                    m for m in movements if all(m.heading != t.heading for t in through.values())
                ]
                through[direction] = _through(network, node, others, padded[step], padded[step + 2])
        found.append(Junction(node, plan, movements, through))
    return found


def sections(
    network: Network, ways: Ways, junctions: list[Junction], direction: Direction
) -> list[tuple[int, int, list[Link]]]:
    """The indices of each two neighbours that a direction passes, rising, and its links between."""
    nodes, found = ways[direction], []
    for first, second in pairwise(i for i, j in enumerate(junctions) if direction in j.through):
        start, end = sorted(nodes.index(junctions[index].node) for index in (first, second))
        found.append((first, second, network.along(nodes[start : end + 1])))
    return found


def movements_of(network: Network, node: str, plan: TimingPlan) -> list[Movement]:
    """Those of the open approaches. One without lanes or phases takes its neighbour's."""
    names = ["Up Node", "Dest Node", "Lanes", "Shared", "Volume", "Growth"]
    names += [f"{kind}{slot}" for kind in ("Phase", "PermPhase") for slot in range(1, 5)]
    records = {name: network.table.get("Lanes", name, node) for name in names}
    starts = {link.heading: link.start for link in network.arriving[node]}
    known = {FREE, *(phase.id for phase in plan.controller.phases)}
    widths = network.table.get("Links", "Lanes", node)

    def phases(kind: str, column: str) -> tuple[int, ...]:
        numbers = [round(records[f"{kind}{slot}"].optional(column) or 0) for slot in range(1, 5)]
        return tuple(n for n in dict.fromkeys(numbers) if n in known)

    found = []
    for column in filter(_MOVEMENT.fullmatch, records["Lanes"].cells | records["Volume"].cells):
        growth = records["Growth"].optional(column) or 100
        if widths.optional(column[:2]) != 0:
            movement = Movement(
                heading=column[:2],
                turn=column[2:],
                start=starts.get(column[:2]) or records["Up Node"].node(column),
                end=records["Dest Node"].node(column),
                lanes=max(round(records["Lanes"].optional(column) or 0), 0),
                shared=round(records["Shared"].detail(column, 0, 3) or 0),
                volume_vph=(records["Volume"].optional(column) or 0.0) * growth / 100,
                protected=phases("Phase", column),
                permitted=phases("PermPhase", column),
            )
            found.append(movement)
    return [movement if movement.lanes else _hosted(movement, found) for movement in found]


def neighbours(movement: Movement, movements: list[Movement]) -> list[tuple[Movement, bool]]:
    """The next lane group to each side, inner first, and whether it says it shares with this."""
    groups = {
        TURNS.index(m.turn): m for m in movements if m.heading == movement.heading and m.lanes
    }
    own = TURNS.index(movement.turn)
    left = [(groups[k], SHARES_RIGHT) for k in sorted(groups) if k < own][-1:]
    right = [(groups[k], SHARES_LEFT) for k in sorted(groups) if k > own][:1]
    sides = right + left if own < TURNS.index("T") else left + right
    return [(group, bool(group.shared & bit)) for group, bit in sides]


def _hosted(movement: Movement, movements: list[Movement]) -> Movement:
    host, _ = max(neighbours(movement, movements), key=lambda n: n[1], default=(None, False))
    if host is None or movement.phases:
        return replace(movement, host=host)
    if movement.turn[0] in "UL" and host.turn == "T":
        return replace(movement, host=host, permitted=host.phases)
    return replace(movement, host=host, protected=host.protected, permitted=host.permitted)


def _signals(network: Network, ways: Ways) -> list[str]:
    """Those of one direction fall in, by how far along they are, between those of both."""
    common = [n for n in ways["outbound"] if n in ways["inbound"] and network.is_signal(n)]
    if common != [node for node in reversed(ways["inbound"]) if node in common]:
        cause = f"the way back does not pass nodes {', '.join(common)} in the reverse order"
        raise InputError(f"{network.table.path}: {cause}")
    places: dict[str, float] = {}
    for nodes, step in ((ways["outbound"], 1), (ways["inbound"], -1)):
        lengths = [link.length_m for link in network.along(nodes)][::step]
        metres = dict(zip(nodes[::step], accumulate(lengths, initial=0.0), strict=False))
        marks = [-1.0, *(metres[node] for node in common), sum(lengths) + 1]
        for node in filter(network.is_signal, metres):
            between = float(np.interp(metres[node], marks, range(len(marks))))
            places.setdefault(node, common.index(node) + 1 if node in common else between)
    return sorted(places, key=places.__getitem__)


def _through(
    network: Network, node: str, movements: list[Movement], start: str | None, end: str | None
) -> Movement:
    """The movement from `start` to `end`. At an end of the corridor one of them is open."""
    fitting = [
        m
        for m in movements
        if (m.lanes or m.host) and start in (None, m.start) and _leads_to(network, node, m, end)
    ]
    way = " ".join(f"{word} node {n}" for word, n in (("from", start), ("to", end)) if n)
    if not fitting:
        raise InputError(f"{network.table.path}: [Lanes] of node {node}: no lane group leads {way}")
    best = max(fitting, key=lambda m: (m.turn == "T" and m.lanes > 0, m.volume_vph, m.lanes))
    if not best.phases:
        record = network.table.get("Lanes", "Phase1", node)
        raise record.refuse((best.host or best).column, f"no phase with times serves traffic {way}")
    return best


def _leads_to(network: Network, node: str, movement: Movement, end: str | None) -> bool:
    if end is None:
        return movement.turn != "U"
    if movement.end:
        return movement.end == end and movement.start != end
    # Without Dest Node, only a through movement that keeps its heading is known to lead there.
    return movement.turn == "T" and network.links[node, end].heading == movement.heading
