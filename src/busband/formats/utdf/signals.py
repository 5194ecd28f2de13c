"""The signals along a route, and the movement by which each direction passes them."""

import re
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction
from busband.formats.utdf.network import UtdfLink, UtdfNetwork
from busband.formats.utdf.timing_plan import TimingPlan, read_plan
from busband.street import travel_order

FREE = -1  # Synchro's phase for a movement that the signal never stops.
TURNS = ("U", "L2", "L", "T", "R", "R2")  # from the left of an approach to its right
_SHARES_LEFT, _SHARES_RIGHT = 1, 2  # The bits of the record Shared.
_PHASE_SLOTS = (1, 2, 3, 4)  # as in Phase1 and PermPhase1
_MOVEMENT_COLUMN = re.compile(r"[NSEW][BEW]([UT]|[LR]2?)")

# Each direction's nodes in travel order. A one-way street has none inbound.
Routes = dict[Direction, list[str]]


@dataclass(frozen=True)
class UtdfMovement:
    """One column of the section [Lanes], such as EBL."""

    heading: str
    turn: str
    start: str | None
    """The node that it comes from."""
    end: str | None
    lanes: int
    shared: int
    """Whether the movements to its left and right may use its lanes, as bits."""
    volume_vph: float
    protected: tuple[int, ...]
    permitted: tuple[int, ...]
    host: "UtdfMovement | None" = None
    """The movement whose lanes it uses, if it has none."""

    @property
    def column(self) -> str:
        return self.heading + self.turn

    @property
    def phases(self) -> tuple[int, ...]:
        return self.protected + self.permitted

    @property
    def has_way(self) -> bool:
        """Whether it has any lanes to use, its own or its host's."""
        return bool(self.lanes or self.host)

    @property
    def lane_owner(self) -> "UtdfMovement":
        return self.host or self


@dataclass(frozen=True)
class UtdfSignal:
    node: str
    plan: TimingPlan
    movements: list[UtdfMovement]
    through: dict[Direction, UtdfMovement]
    """The movement that keeps to the corridor, for each direction that passes here."""

    @property
    def is_counted(self) -> bool:
        return any(movement.volume_vph for movement in self.movements)

    def turning_in_share(self, direction: Direction, towards: str) -> float:
        """Of the traffic that leaves for the node `towards`, the share that turned in here."""
        through = self.through[direction]
        turning_vph = sum(
            movement.volume_vph
            for movement in self.movements
            if movement.end == towards and movement.heading != through.heading
        )
        return turning_vph / (turning_vph + through.volume_vph) if turning_vph else 0.0


class Neighbour(NamedTuple):
    """The next movement with lanes to one side of another, and whether it shares them with it."""

    movement: UtdfMovement
    shares: bool


class Section(NamedTuple):
    """The links of one direction between two signals, whose indexes are in outbound order."""

    first: int
    second: int
    links: list[UtdfLink]


def signals_along(network: UtdfNetwork, routes: Routes) -> list[UtdfSignal]:
    """The signals of both directions, in outbound order."""
    signals = []
    for node in _signal_nodes(network, routes):
        plan = read_plan(network.file, network.controllers[node])
        movements = movements_of(network, node, plan)
        through: dict[Direction, UtdfMovement] = {}
        for direction in DIRECTIONS:
            route = routes[direction]
            if node not in route:
                continue
            index = route.index(node)
            before = route[index - 1] if index > 0 else None
            after = route[index + 1] if index + 1 < len(route) else None
            taken_headings = {movement.heading for movement in through.values()}
            candidates = [
                movement for movement in movements if movement.heading not in taken_headings
            ]
            through[direction] = _movement_between(network, node, candidates, before, after)
        signals.append(UtdfSignal(node, plan, movements, through))
    return signals


def sections(
    network: UtdfNetwork, routes: Routes, signals: list[UtdfSignal], direction: Direction
) -> list[Section]:
    """The sections between each two signals that a direction passes one after the other."""
    route = routes[direction]
    passed = [index for index, signal in enumerate(signals) if direction in signal.through]
    between = []
    for first, second in pairwise(passed):
        start, end = sorted(route.index(signals[index].node) for index in (first, second))
        between.append(Section(first, second, network.along(route[start : end + 1])))
    return between


def movements_of(network: UtdfNetwork, node: str, plan: TimingPlan) -> list[UtdfMovement]:
    """The movements of a node's open approaches. One without lanes uses its neighbour's."""
    names = ["Up Node", "Dest Node", "Lanes", "Shared", "Volume", "Growth"]
    names += [f"{kind}{slot}" for kind in ("Phase", "PermPhase") for slot in _PHASE_SLOTS]
    records = {name: network.file.get("Lanes", name, node) for name in names}
    lanes_of_links = network.file.get("Links", "Lanes", node)
    start_by_heading = {link.heading: link.start for link in network.arriving[node]}
    known_phases = {FREE, *(phase.id for phase in plan.controller.phases)}

    def phases(kind: str, column: str) -> tuple[int, ...]:
        numbers = [round(records[f"{kind}{slot}"].optional(column) or 0) for slot in _PHASE_SLOTS]
        return tuple(number for number in dict.fromkeys(numbers) if number in known_phases)

    movements = []
    for column in records["Lanes"].cells | records["Volume"].cells:
        if not _MOVEMENT_COLUMN.fullmatch(column):
            continue
        heading, turn = column[:2], column[2:]
        growth_percent = records["Growth"].optional(column) or 100
        if lanes_of_links.optional(heading) == 0:
            continue
        movements.append(
            UtdfMovement(
                heading=heading,
                turn=turn,
                start=start_by_heading.get(heading) or records["Up Node"].node(column),
                end=records["Dest Node"].node(column),
                lanes=max(round(records["Lanes"].optional(column) or 0), 0),
                shared=round(records["Shared"].detail(column, 0, 3) or 0),
                volume_vph=(records["Volume"].optional(column) or 0.0) * growth_percent / 100,
                protected=phases("Phase", column),
                permitted=phases("PermPhase", column),
            )
        )
    return [
        movement if movement.lanes else _with_host(movement, movements) for movement in movements
    ]


def neighbours(movement: UtdfMovement, movements: list[UtdfMovement]) -> list[Neighbour]:
    """A movement's neighbour on each side that has one. That towards the through comes first."""
    with_lanes = {
        TURNS.index(other.turn): other
        for other in movements
        if other.heading == movement.heading and other.lanes
    }
    place = TURNS.index(movement.turn)
    to_the_left = [with_lanes[other] for other in sorted(with_lanes) if other < place]
    to_the_right = [with_lanes[other] for other in sorted(with_lanes) if other > place]
    left = [Neighbour(other, bool(other.shared & _SHARES_RIGHT)) for other in to_the_left[-1:]]
    right = [Neighbour(other, bool(other.shared & _SHARES_LEFT)) for other in to_the_right[:1]]
    return right + left if place < TURNS.index("T") else left + right


def _with_host(movement: UtdfMovement, movements: list[UtdfMovement]) -> UtdfMovement:
    """The movement in a neighbour's lanes. Without phases of its own, it takes the neighbour's."""
    beside = neighbours(movement, movements)
    if not beside:
        return movement
    host = max(beside, key=lambda neighbour: neighbour.shares).movement
    if movement.phases:
        return replace(movement, host=host)
    if movement.turn in ("U", "L2", "L") and host.turn == "T":
        return replace(movement, host=host, permitted=host.phases)
    return replace(movement, host=host, protected=host.protected, permitted=host.permitted)


def _signal_nodes(network: UtdfNetwork, routes: Routes) -> list[str]:
    """The signals of both directions in outbound order.

    Those that both pass have the ranks 1, 2, 3 and so on. One that a single direction passes gets
    a rank between them, by how far along it lies.
    """
    common = [
        node for node in routes["outbound"] if node in routes["inbound"] and network.is_signal(node)
    ]
    if common != [node for node in reversed(routes["inbound"]) if node in common]:
        cause = f"the way back does not pass nodes {', '.join(common)} in the reverse order"
        raise InputError(f"{network.file.path}: {cause}")
    ranks: dict[str, float] = {node: rank for rank, node in enumerate(common, start=1)}
    for direction in DIRECTIONS:
        nodes = travel_order(direction, routes[direction])
        lengths_m = travel_order(
            direction, [link.length_m for link in network.along(routes[direction])]
        )
        positions_m = dict(zip(nodes, accumulate(lengths_m, initial=0.0), strict=False))
        marks_m = [-1.0, *(positions_m[node] for node in common), sum(lengths_m) + 1]
        for node, position_m in positions_m.items():
            if network.is_signal(node):
                ranks.setdefault(node, float(np.interp(position_m, marks_m, range(len(marks_m)))))
    in_route_order = dict.fromkeys(routes["outbound"] + routes["inbound"][::-1])
    return sorted((node for node in in_route_order if node in ranks), key=lambda node: ranks[node])


def _movement_between(
    network: UtdfNetwork,
    node: str,
    movements: list[UtdfMovement],
    start: str | None,
    end: str | None,
) -> UtdfMovement:
    """The movement from node `start` to node `end`. At an end of the corridor one is None."""
    candidates = [
        movement
        for movement in movements
        if movement.has_way
        and start in (None, movement.start)
        and _leads_to(network, node, movement, end)
    ]
    way = " ".join(
        f"{word} node {other}" for word, other in (("from", start), ("to", end)) if other
    )
    if not candidates:
        raise InputError(f"{network.file.path}: [Lanes] of node {node}: no lane group leads {way}")

    def rank(movement: UtdfMovement) -> tuple[bool, float, int]:
        return movement.turn == "T" and movement.lanes > 0, movement.volume_vph, movement.lanes

    best = max(candidates, key=rank)
    if not best.phases:
        record = network.file.get("Lanes", "Phase1", node)
        raise record.refusal(best.lane_owner.column, f"no phase with times serves traffic {way}")
    return best


def _leads_to(network: UtdfNetwork, node: str, movement: UtdfMovement, end: str | None) -> bool:
    if end is None:
        return movement.turn != "U"
    if movement.end:
        return movement.end == end and movement.start != end
    # Without Dest Node, only a through movement that keeps its heading is known to lead there.
    return movement.turn == "T" and network.links[node, end].heading == movement.heading
