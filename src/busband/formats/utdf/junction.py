"""A signal's lane groups, as a route passes through them."""

import re
from dataclasses import dataclass, replace

from busband.data import clock
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction, opposite
from busband.formats.utdf.controller import FREE, Controller, read_controller
from busband.formats.utdf.network import Network

_MOVEMENT = re.compile(r"[NSEW][BEW][ULTR]2?")


@dataclass(frozen=True)
class Movement:
    heading: str
    turn: str  # U, L2, L, T, R or R2
    start: str | None  # the node that it comes from
    end: str | None
    lanes: int
    volume_vph: float
    saturation_vphpl: float | None
    protected: tuple[int, ...]
    permitted: tuple[int, ...]

    @property
    def phases(self) -> tuple[int, ...]:
        return self.protected + self.permitted


@dataclass(frozen=True)
class Left:
    """A protected left turn, and the opposing through phase beside it."""

    phase: int
    through: int
    order: str
    locked: bool


@dataclass(frozen=True)
class Junction:
    node: str
    step: int  # its place in the route
    controller: Controller
    movements: list[Movement]
    through: dict[Direction, Movement]  # a one-way route has no inbound

    def left(self, direction: Direction) -> Left | None:
        """The left turn made by `direction`, if reordering it only shifts the opposing green."""
        if len(self.through) < 2:
            return None
        own, opposing = self.through[direction], self.through[opposite(direction)]
        turns = {n for movement in self._lefts(own) for n in movement.protected}
        if len(turns) != 1 or len(set(opposing.phases)) != 1:
            return None
        phase, through = turns.pop(), opposing.phases[0]
        if FREE in (phase, through) or phase == through or {phase, through} & set(own.phases):
            return None
        if (order := self.controller.order(phase, through)) is None:
            return None
        # A lagging turn would leave a permitted turn from the other side in the yellow trap.
        trap = any(movement.permitted for movement in self._lefts(opposing))
        cross = self.cross()
        tied = cross is not None and bool({phase, through} & set(cross.phases))
        return Left(phase, through, order, trap or tied or self.controller.locked)

    def cross(self) -> Movement | None:
        """The side approach with the most flow for its lanes and green, by its main lane group."""
        artery = {movement.heading for movement in self.through.values()}
        groups = []
        for heading in sorted({movement.heading for movement in self.movements} - artery):
            approach = [movement for movement in self.movements if movement.heading == heading]
            held = [m for m in approach if m.lanes and m.phases and FREE not in m.phases]
            if held:
                main = min(held, key=lambda m: ("TLRU".index(m.turn[0]), -m.volume_vph))
                sharing = sum(m.volume_vph for m in approach if not m.lanes)
                groups.append(replace(main, volume_vph=main.volume_vph + sharing))
        return max(groups, key=self._load, default=None)

    def turning_in_share(self, direction: Direction, towards: str) -> float:
        """The share of the traffic leaving for node `towards` that did not come straight."""
        own = self.through[direction]
        others = [m for m in self.movements if m.end == towards and m.heading != own.heading]
        turning = sum(movement.volume_vph for movement in others)
        return turning / (turning + own.volume_vph) if turning else 0.0

    def _lefts(self, through: Movement) -> list[Movement]:
        return [m for m in self.movements if m.heading == through.heading and m.turn[0] == "L"]

    def _load(self, movement: Movement) -> float:
        green = clock.total(self.controller.greens(movement.phases))
        return movement.volume_vph / (movement.lanes * green)


def junctions_of(network: Network, route: list[str]) -> list[Junction]:
    """The signals along `route`."""
    pairs = zip(route[1:], route, strict=False)
    directions = DIRECTIONS if all(pair in network.links for pair in pairs) else DIRECTIONS[:1]
    padded, found = [None, *route, None], []
    for step, node in enumerate(route):
        if not network.is_signal(node):
            continue
        controller = read_controller(network.table, network.controllers[node])
        movements = _movements(network, node, controller)
        ends = {
            "outbound": (padded[step], padded[step + 2]),
            "inbound": (padded[step + 2], padded[step]),
        }
        through = {d: _through(network, node, movements, *ends[d]) for d in directions}
        found.append(Junction(node, step, controller, movements, through))
    return found


def _movements(network: Network, node: str, controller: Controller) -> list[Movement]:
    names = ["Up Node", "Dest Node", "Lanes", "Volume", "Growth", "IdealFlow"]
    names += [f"{kind}{slot}" for kind in ("Phase", "PermPhase") for slot in range(1, 5)]
    records = {name: network.table.get("Lanes", name, node) for name in names}
    starts = {link.heading: link.start for link in network.arriving[node]}

    def phases(kind: str, column: str) -> tuple[int, ...]:
        numbers = [round(records[f"{kind}{slot}"].optional(column) or 0) for slot in range(1, 5)]
        return tuple(n for n in numbers if n == FREE or n in controller.phases)

    found = []
    columns = records["Lanes"].cells | records["Volume"].cells
    for column in filter(_MOVEMENT.fullmatch, columns):
        growth = records["Growth"].optional(column) or 100
        found.append(
            Movement(
                heading=column[:2],
                turn=column[2:],
                start=starts.get(column[:2]) or records["Up Node"].node(column),
                end=records["Dest Node"].node(column),
                lanes=round(records["Lanes"].optional(column) or 0),
                volume_vph=(records["Volume"].optional(column) or 0.0) * growth / 100,
                saturation_vphpl=records["IdealFlow"].optional(column),
                protected=phases("Phase", column),
                permitted=phases("PermPhase", column),
            )
        )
    return found


def _through(
    network: Network, node: str, movements: list[Movement], start: str | None, end: str | None
) -> Movement:
    """The movement from `start` to `end`. At an end of the corridor one of them is open."""
    open_approaches = {movement.heading for movement in movements if movement.lanes}
    fitting = [
        m
        for m in movements
        if m.heading in open_approaches
        and start in (None, m.start)
        and _leads_to(network, node, m, end)
    ]
    way = " ".join(f"{word} node {n}" for word, n in (("from", start), ("to", end)) if n)
    if not fitting:
        raise InputError(f"{network.table.path}: [Lanes] of node {node}: no lane group leads {way}")
    best = max(fitting, key=lambda m: (m.turn == "T" and m.lanes > 0, m.volume_vph, m.lanes))
    if not best.lanes:  # a turn without a lane of its own moves with the lanes that it shares
        hosts = [m for m in movements if m.heading == best.heading and m.lanes]
        host = min(hosts, key=lambda m: m.turn != "T")
        best = replace(host, end=best.end, volume_vph=best.volume_vph)
    if not best.phases:
        record = network.table.get("Lanes", "Phase1", node)
        raise record.refuse(best.heading + best.turn, f"no phase with times serves traffic {way}")
    return best


def _leads_to(network: Network, node: str, movement: Movement, end: str | None) -> bool:
    if end is None:
        return movement.turn != "U"
    if movement.end:
        return movement.end == end and movement.start != end
    # Without Dest Node, only a through movement that keeps its heading is known to lead there.
    return movement.turn == "T" and network.links[node, end].heading == movement.heading
