"""The names, lanes and lengths of the generated network's roads.

In each direction, the link at place `n` leads to the `n`-th signal met, and one more link leads
away. A link is one edge, and one more for each place where a turn bay opens. Junctions have no
inner lanes, so a link's length is the distance between two stop lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.demand import joining_group
from busband.street.timing import SIDE_SPEED_MPS, LaneGroup, Movement, Timing

LEAST_ENTRY_M = 200.0  # The room that a car needs to appear at full speed and still halt for red.
SIDE_STREET_M = 150.0
SIDE_EXIT_M = 40.0
LONGEST_BAY_SHARE = 0.8  # A bay takes at most this share of its link.
SAME_BAY_M = 7.5  # Bays whose lengths differ by less than a car's space open together.
CALLS = "calls"  # The leg of a stub that no car takes; see `junctions._calling_connections`.
CALLS_STUB_M = 1.0
KERB_TO_MEDIAN = ("right", "through", "left", "u_turn")


@dataclass(frozen=True)
class CarLane:
    """A lane for cars, and the movements that it has at the stop line. One that ends has none."""

    from_kerb: int
    """Its index among all the lanes of its link at the stop line."""
    group: LaneGroup
    movements: tuple[Movement, ...]

    def leads_to(self, leg: str) -> bool:
        return any(movement.to == leg for movement in self.movements)


@dataclass(frozen=True)
class RoadEdge:
    """One edge. Lane 0 is at the kerb, and an exclusive bus lane is at the median."""

    id: str
    start_m: float
    """How far along its link it starts."""
    length_m: float
    lanes: tuple[CarLane, ...]
    car_speed_mps: float
    base_car_speed_mps: float
    bus_speed_mps: float = 0.0
    through_lane: int = 0
    """The lane nearest to the kerb that keeps to the corridor."""
    bus_lane: int | None = None
    """The lane that buses drive in; None on a side street."""

    @property
    def end_m(self) -> float:
        return self.start_m + self.length_m

    @property
    def has_exclusive_lane(self) -> bool:
        return self.bus_lane == len(self.lanes)

    def lane_id(self, index: int | None) -> str:
        return f"{self.id}_{index}"

    def lane_leading_to(self, lane: CarLane) -> int:
        """The lane that leads to a lane of the next edge: itself, or the one beside a bay."""
        going_on = [index for index, here in enumerate(self.lanes) if here.movements]
        return min(going_on, key=lambda index: abs(self.lanes[index].from_kerb - lane.from_kerb))


Link = tuple[RoadEdge, ...]
"""The edges from one stop line to the next, in travel order."""


def is_mixed(street: Street) -> bool:
    """Whether buses drive in the cars' lanes."""
    return street.corridor.bus is not None and street.corridor.bus.lane == "mixed"


def signal_id(signal: int) -> str:
    return f"signal{signal}"


def side_id(signal: int, leg: str) -> str:
    """The node at the far end of a side street. Outbound traffic is drawn heading east."""
    side, _, number = leg.partition("_side")
    name = {"left": "north", "right": "south"}.get(side, side)
    return f"{name}{signal}-{number}" if number else f"{name}{signal}"


def link_length_m(street: Street, direction: Direction, place: int) -> float:
    """The length of a link of the artery as it is built."""
    approaches = street.approaches[direction]
    if place == len(approaches):
        return street.exit_m(direction)
    return approaches[place].length_m if place else max(approaches[0].length_m, LEAST_ENTRY_M)


def artery_edges(street: Street, direction: Direction) -> list[RoadEdge]:
    """Every edge of one direction of the artery, in travel order."""
    return [edge for link in artery_links(street, direction) for edge in link]


def artery_links(street: Street, direction: Direction) -> list[Link]:
    """The link to each signal in travel order, and the one that leads away from the last."""
    approaches, links = street.approaches[direction], []
    for place in range(len(approaches) + 1):
        edges = _with_through_lanes(_cut_at_bays(_whole_link(street, direction, place)), direction)
        if place > 0:
            edges[0] = _widened(edges[0], street.timings[approaches[place - 1].signal], direction)
        links.append(tuple(_with_bus_lane(edge, is_mixed(street)) for edge in edges))
    return links


def side_streets(street: Street, signal: int) -> dict[str, Link]:
    """The side streets that arrive at a signal, by leg."""
    groups, streets = car_groups(street.timings[signal]), {}
    for leg in dict.fromkeys(g.approach for g in groups if g.approach not in DIRECTIONS):
        on_leg = [group for group in groups if group.approach == leg]
        streets[leg] = _side_street(f"from_{side_id(signal, leg)}", on_leg)
    return streets


def side_exits(street: Street, signal: int) -> dict[str, RoadEdge]:
    """The side streets that lead away from a signal, by leg, as wide as any movement into them."""
    timing, exits = street.timings[signal], {}
    groups = car_groups(timing)
    turns = [(group, m) for group in groups for m in group.movements if m.to not in DIRECTIONS]
    for group, movement in sorted(turns, key=lambda turn: turn[1].lanes):  # The widest comes last.
        speeds_mps = (g.speed_mps for g, m in turns if m.to == movement.to and g.speed_mps)
        speed_mps = max(speeds_mps, default=SIDE_SPEED_MPS)
        lanes = tuple(CarLane(index, group, ()) for index in range(movement.lanes))
        name = f"to_{side_id(signal, movement.to)}"
        exits[movement.to] = RoadEdge(name, 0.0, SIDE_EXIT_M, lanes, speed_mps, speed_mps)
    has_two_rings = len({phase.ring for phase in timing.controller.phases}) > 1
    if groups and has_two_rings and timing.controller.control != "fixed":
        name, lanes = f"to_{side_id(signal, CALLS)}", (CarLane(0, groups[0], ()),)
        exits[CALLS] = RoadEdge(name, 0.0, CALLS_STUB_M, lanes, SIDE_SPEED_MPS, SIDE_SPEED_MPS)
    return exits


def joining_street(street: Street, direction: Direction, place: int) -> Link:
    """The street by which `join_vph` turns onto a link. It is empty if none is needed."""
    group = joining_group(street, direction, place)
    return _side_street(f"join_{direction}{place}", [group]) if group else ()


def car_groups(timing: Timing) -> list[LaneGroup]:
    """A signal's lane groups, without the movements that only buses may make."""
    groups = []
    for group in timing.lane_groups:
        if movements := tuple(movement for movement in group.movements if not movement.buses_only):
            groups.append(replace(group, movements=movements))
    return groups


def empty_movement(
    turn: str, to: str, lanes: int, greens: tuple[tuple[float, float], ...]
) -> Movement:
    """A movement without cars or phases, which the network needs and the corridor lacks."""
    return Movement(
        turn=turn,
        to=to,
        lanes=lanes,
        volume_vph=0.0,
        flow_vph=0.0,
        protected=(),
        permitted=(),
        greens=greens,
        yields_to=None,
        on_red=False,
        buses_only=False,
    )


def _whole_link(street: Street, direction: Direction, place: int) -> RoadEdge:
    """A link as one edge. The one that leads away has the last signal's through lanes."""
    approaches = street.approaches[direction]
    leads_away = place == len(approaches)
    approach = approaches[-1 if leads_away else place]
    lanes = _lanes(_artery_groups(street.timings[approach.signal], direction, approach.lanes))
    if leads_away:
        through = [lane for lane in lanes if lane.leads_to(direction)]
        lanes = [replace(lane, group=replace(lane.group, storage_m=None)) for lane in through]
    return RoadEdge(
        id=f"{direction}{place}",
        start_m=0.0,
        length_m=link_length_m(street, direction, place),
        lanes=tuple(lanes),
        car_speed_mps=approach.base_car_speed_mps if leads_away else approach.car_speed_mps,
        base_car_speed_mps=approach.base_car_speed_mps,
        bus_speed_mps=approach.base_bus_speed_mps if leads_away else approach.bus_speed_mps,
    )


def _artery_groups(timing: Timing, direction: Direction, lanes: int) -> list[LaneGroup]:
    """One direction's groups. Where no car keeps to the corridor, empty lanes carry buses on."""
    groups = [group for group in car_groups(timing) if group.approach == direction]
    if any(movement.to == direction for group in groups for movement in group.movements):
        return groups
    empty = empty_movement("through", direction, 1 if groups else lanes, timing.greens[direction])
    if along := timing.along(direction):
        _, busway = along[0]
        empty = replace(empty, protected=busway.protected, permitted=busway.permitted)
    saturation_vphpl = timing.cross_saturation_vphpl
    return [*groups, LaneGroup(direction, empty.lanes, None, saturation_vphpl, None, (empty,))]


def _lanes(groups: Sequence[LaneGroup]) -> list[CarLane]:
    """The groups' lanes from the kerb to the median. In a group, each turn keeps to its side."""
    lanes: list[CarLane] = []
    for group in sorted(groups, key=_distance_from_kerb):
        turns = {movement.turn for movement in group.movements}
        turn_at_kerb = "right" if "right" in turns else "through"
        for from_kerb in range(group.lanes):
            from_median = group.lanes - 1 - from_kerb
            movements = tuple(
                movement
                for movement in group.movements
                if (from_kerb if movement.turn == turn_at_kerb else from_median) < movement.lanes
            )
            lanes.append(CarLane(len(lanes), group, movements))
    return lanes


def _distance_from_kerb(group: LaneGroup) -> float:
    """A number to sort groups by. Of two with the same turns, a bay lies further out."""
    middle = fmean(KERB_TO_MEDIAN.index(movement.turn) for movement in group.movements)
    outwards = middle - KERB_TO_MEDIAN.index("through")
    return middle + 0.01 * outwards if group.storage_m else middle


def _side_street(name: str, groups: Sequence[LaneGroup]) -> Link:
    speed_mps = max(group.speed_mps or SIDE_SPEED_MPS for group in groups)
    whole = RoadEdge(name, 0.0, SIDE_STREET_M, tuple(_lanes(groups)), speed_mps, speed_mps)
    return tuple(_cut_at_bays(whole))


def _cut_at_bays(whole: RoadEdge) -> list[RoadEdge]:
    """Cut a link into edges where its bays open. The edge at the stop line keeps the link's id."""

    def lane_length_m(lane: CarLane) -> float:
        if lane.group.storage_m:
            return min(lane.group.storage_m, LONGEST_BAY_SHARE * whole.length_m)
        return whole.length_m

    longest_m = max(lane_length_m(lane) for lane in whole.lanes if lane.movements)
    cuts_m = [whole.length_m]  # Measured back from the stop line.
    for length_m in sorted(set(map(lane_length_m, whole.lanes)), reverse=True):
        if length_m < longest_m and (len(cuts_m) == 1 or cuts_m[-1] - length_m >= SAME_BAY_M):
            cuts_m.append(length_m)
    return [
        replace(
            whole,
            id=f"{whole.id}.{number}" if near_m else whole.id,
            start_m=whole.length_m - far_m,
            length_m=far_m - near_m,
            lanes=tuple(lane for lane in whole.lanes if lane_length_m(lane) > near_m),
        )
        for number, (far_m, near_m) in enumerate(pairwise([*cuts_m, 0.0]))
    ]


def _with_through_lanes(edges: list[RoadEdge], direction: Direction) -> list[RoadEdge]:
    """Follow the kerb's through lane back from the stop line, and mark it on each edge."""
    lane = next(lane for lane in edges[-1].lanes if lane.leads_to(direction))
    marked = []
    for edge in reversed(edges):
        index = edge.lane_leading_to(lane)
        marked.append(replace(edge, through_lane=index))
        lane = edge.lanes[index]
    return marked[::-1]


def _widened(edge: RoadEdge, signal_before: Timing, direction: Direction) -> RoadEdge:
    """A link's first edge, with a lane for each that the signal sends into it. Spare ones end."""
    lanes_needed: dict[str, int] = {}  # By the leg that the cars come from.
    for group in car_groups(signal_before):
        for movement in group.movements:
            if movement.to == direction:
                first_lane = edge.through_lane if group.approach == direction else 0
                lanes_needed.setdefault(group.approach, first_lane)
                lanes_needed[group.approach] += movement.lanes
    missing = max(lanes_needed.values(), default=0) - len(edge.lanes)
    ending = [replace(edge.lanes[-1], movements=()) for _ in range(missing)]
    return replace(edge, lanes=(*edge.lanes, *ending))


def _with_bus_lane(edge: RoadEdge, mixed: bool) -> RoadEdge:
    return replace(edge, bus_lane=edge.through_lane if mixed else len(edge.lanes))
