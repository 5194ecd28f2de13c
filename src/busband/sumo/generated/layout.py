"""Names, lanes and lengths of the generated network's roads.

In each direction, link `k` leads to the `k`-th signal met, and the last link leads away. A link
is one edge, and one more for each place where a turn bay opens. Junctions have no inner lanes, so
a link's length is the distance between two stop lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.timing import SIDE_SPEED_MPS, LaneGroup, Movement, Timing

LEAST_ENTRY_M = 200.0  # room to appear at full speed and still halt for red
SIDE_M = 150.0
SIDE_EXIT_M = 40.0
BAY_REACH = 0.8  # a bay takes at most this share of its link
SAME_BAY_M = 7.5  # bays that differ by less than a car's space open together
CALLS = "calls"  # a stub that no car takes; see `junctions._calls`
KERB_TO_MEDIAN = ("right", "through", "left", "u_turn")


@dataclass(frozen=True)
class Lane:
    """A car lane as it meets the stop line. One that only runs out has no movements."""

    place: int  # counted from the kerb, among all the lanes of its link
    group: LaneGroup
    movements: tuple[Movement, ...]


@dataclass(frozen=True)
class Road:
    """One edge. Lane 0 is at the kerb; an exclusive bus lane is at the median."""

    id: str
    start_m: float  # along its link
    length_m: float
    lanes: tuple[Lane, ...]
    car_speed_mps: float
    base_car_speed_mps: float
    bus_speed_mps: float = 0.0
    through_lane: int = 0  # the one nearest the kerb that keeps to the corridor
    bus_lane: int | None = None  # None on a side street

    @property
    def bus_lane_id(self) -> str:
        return f"{self.id}_{self.bus_lane}"

    @property
    def end_m(self) -> float:
        return self.start_m + self.length_m

    def feeder(self, lane: Lane) -> int:
        """The lane here that leads to `lane`: itself, or the one from which its bay opens."""
        onward = [i for i, own in enumerate(self.lanes) if own.movements]
        return min(onward, key=lambda i: abs(self.lanes[i].place - lane.place))


Link = tuple[Road, ...]  # in travel order


def is_mixed(street: Street) -> bool:
    return street.corridor.bus is not None and street.corridor.bus.lane == "mixed"


def signal_id(signal: int) -> str:
    return f"signal{signal}"


def stop_id(direction: Direction, place: int, kind: str) -> str:
    """`kind` is near or far with a signal's index, or midblock with the stop's count."""
    return f"{direction}_{kind}{place}"


def side_id(signal: int, leg: str) -> str:
    """The far end of a side street. Outbound traffic is drawn heading east."""
    name, _, number = leg.partition("_side")
    name = {"left": "north", "right": "south"}.get(name, name)
    return f"{name}{signal}-{number}" if number else f"{name}{signal}"


def roads(street: Street, direction: Direction) -> list[Road]:
    """Every edge of one direction of the artery, in travel order."""
    return [road for link in links(street, direction) for road in link]


def links(street: Street, direction: Direction) -> list[Link]:
    approaches, found = street.approaches[direction], []
    for k, approach in enumerate([*approaches, approaches[-1]]):
        leaves = k == len(approaches)
        lanes = _lanes(_artery_groups(street.timings[approach.signal], direction, approach.lanes))
        if leaves:
            onward = [lane for lane in lanes if _keeps_to(lane, direction)]
            lanes = [replace(lane, group=replace(lane.group, storage_m=None)) for lane in onward]
        length = approach.length_m if k else max(approach.length_m, LEAST_ENTRY_M)
        whole = Road(
            id=f"{direction}{k}",
            start_m=0.0,
            length_m=street.exit_m(direction) if leaves else length,
            lanes=tuple(lanes),
            car_speed_mps=approach.base_car_speed_mps if leaves else approach.car_speed_mps,
            base_car_speed_mps=approach.base_car_speed_mps,
            bus_speed_mps=approach.base_bus_speed_mps if leaves else approach.bus_speed_mps,
        )
        link = _with_through_lanes(_split(whole), direction)
        if k:
            link[0] = _widened(link[0], street.timings[approaches[k - 1].signal], direction)
        mixed = is_mixed(street)
        found.append(
            tuple(replace(r, bus_lane=r.through_lane if mixed else len(r.lanes)) for r in link)
        )
    return found


def side_streets(street: Street, signal: int) -> dict[str, Link]:
    """The side streets that arrive at a signal, by leg."""
    groups, found = car_groups(street.timings[signal]), {}
    for leg in dict.fromkeys(g.approach for g in groups if g.approach not in DIRECTIONS):
        own = [group for group in groups if group.approach == leg]
        found[leg] = _side_street(f"from_{side_id(signal, leg)}", own)
    return found


def side_exits(street: Street, signal: int) -> dict[str, Road]:
    """The side streets that lead away from a signal, as wide as any movement into them."""
    groups, found = car_groups(street.timings[signal]), {}
    turns = [(group, m) for group in groups for m in group.movements if m.to not in DIRECTIONS]
    for group, movement in sorted(turns, key=lambda turn: turn[1].lanes):
        speeds = (g.speed_mps for g, m in turns if m.to == movement.to and g.speed_mps)
        speed, name = max(speeds, default=SIDE_SPEED_MPS), f"to_{side_id(signal, movement.to)}"
        lanes = tuple(Lane(i, group, ()) for i in range(movement.lanes))
        found[movement.to] = Road(name, 0.0, SIDE_EXIT_M, lanes, speed, speed)
    controller = street.timings[signal].controller
    if controller.control != "fixed" and len({phase.ring for phase in controller.phases}) > 1:
        stub = (Lane(0, groups[0], ()),) if groups else ()
        name = f"to_{side_id(signal, CALLS)}"
        found |= {CALLS: Road(name, 0.0, 1.0, stub, SIDE_SPEED_MPS, SIDE_SPEED_MPS)} if stub else {}
    return found


def joining_street(street: Street, direction: Direction, k: int) -> Link | None:
    """The street by which `join_vph` turns onto link `k`, after a signal that states no turns."""
    approaches = street.approaches[direction]
    if not 0 < k < len(approaches) or not approaches[k].join_vph:
        return None
    approach, timing = approaches[k], street.timings[approaches[k - 1].signal]
    turns = (m for g in timing.lane_groups if g.approach != direction for m in g.movements)
    if timing.lists_all_movements or any(m.to == direction for m in turns):
        return None
    greens = timing.cross_greens or ((0.0, timing.cycle_s),)
    turn = _plain("right", direction, approach.join_lanes, approach.join_vph, greens)
    saturation = street.corridor.car.saturation_vphpl
    group = LaneGroup("join", turn.lanes, None, saturation, SIDE_SPEED_MPS, (turn,))
    return _side_street(f"join_{direction}{k}", [group])


def car_groups(timing: Timing) -> list[LaneGroup]:
    """The lane groups, without what only buses may do."""
    own = [(g, tuple(m for m in g.movements if not m.buses_only)) for g in timing.lane_groups]
    return [replace(group, movements=movements) for group, movements in own if movements]


def _artery_groups(timing: Timing, direction: Direction, lanes: int) -> list[LaneGroup]:
    """Where no car keeps to the corridor, empty lanes carry the buses and the probes on."""
    groups = [group for group in car_groups(timing) if group.approach == direction]
    if any(m.to == direction for group in groups for m in group.movements):
        return groups
    empty = _plain("through", direction, 1 if groups else lanes, 0.0, timing.greens[direction])
    for _, busway in timing.along(direction)[:1]:
        empty = replace(empty, protected=busway.protected, permitted=busway.permitted)
    saturation = timing.cross_saturation_vphpl
    return [*groups, LaneGroup(direction, empty.lanes, None, saturation, None, (empty,))]


def _plain(
    turn: str, to: str, lanes: int, flow_vph: float, greens: tuple[tuple[float, float], ...]
) -> Movement:
    return Movement(turn, to, lanes, flow_vph, flow_vph, (), (), greens, None, False, False)


def _lanes(groups: Sequence[LaneGroup]) -> list[Lane]:
    """From the kerb to the median. In a group, each turn keeps to its own side."""

    def side(group: LaneGroup) -> float:
        middle = fmean(KERB_TO_MEDIAN.index(movement.turn) for movement in group.movements)
        return middle + (middle - 1) * 0.01 * bool(group.storage_m)  # a bay lies outermost

    lanes: list[Lane] = []
    for group in sorted(groups, key=side):
        turns = {movement.turn for movement in group.movements}
        at_kerb = {"right"} if "right" in turns else {"through"}
        for i in range(group.lanes):
            rank = {True: i, False: group.lanes - 1 - i}
            own = tuple(m for m in group.movements if rank[m.turn in at_kerb] < m.lanes)
            lanes.append(Lane(len(lanes), group, own))
    return lanes


def _keeps_to(lane: Lane, direction: Direction) -> bool:
    return any(movement.to == direction for movement in lane.movements)


def _side_street(name: str, groups: Sequence[LaneGroup]) -> Link:
    speed = max(group.speed_mps or SIDE_SPEED_MPS for group in groups)
    return tuple(_split(Road(name, 0.0, SIDE_M, tuple(_lanes(groups)), speed, speed)))


def _split(whole: Road) -> list[Road]:
    """Cut a road where its bays open. The part at the stop line keeps its id."""
    length = whole.length_m
    reach = {
        lane.place: min(bay, BAY_REACH * length) if (bay := lane.group.storage_m) else length
        for lane in whole.lanes
    }
    longest = max(reach[lane.place] for lane in whole.lanes if lane.movements)
    marks = [length]  # from the stop line
    for metres in sorted(set(reach.values()), reverse=True):
        if metres < longest and (len(marks) == 1 or marks[-1] - metres >= SAME_BAY_M):
            marks.append(metres)
    return [
        replace(
            whole,
            id=f"{whole.id}.{count}" if near else whole.id,
            start_m=length - far,
            length_m=far - near,
            lanes=tuple(lane for lane in whole.lanes if reach[lane.place] > near),
        )
        for count, (far, near) in enumerate(pairwise([*marks, 0.0]))
    ]


def _with_through_lanes(link: list[Road], direction: Direction) -> list[Road]:
    lane, found = next(own for own in link[-1].lanes if _keeps_to(own, direction)), []
    for road in reversed(link):
        found.append(replace(road, through_lane=road.feeder(lane)))
        lane = road.lanes[found[-1].through_lane]
    return found[::-1]


def _widened(road: Road, before: Timing, direction: Direction) -> Road:
    """With a lane for each that the signal `before` sends into it. Those to spare run out."""
    sent: dict[str, int] = {}
    for group in car_groups(before):
        for movement in (m for m in group.movements if m.to == direction):
            start = road.through_lane * (group.approach == direction)
            sent[group.approach] = sent.get(group.approach, start) + movement.lanes
    spare = max(sent.values(), default=0) - len(road.lanes)
    return replace(road, lanes=road.lanes + (replace(road.lanes[-1], movements=()),) * spare)
