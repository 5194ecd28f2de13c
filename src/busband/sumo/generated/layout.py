"""Names, lanes and lengths of the generated network.

In each direction, edge `k` leads to the `k`-th signal met, and the last edge leads away. Junctions
have no inner lanes, so an edge's length is the distance between two stop lines.
"""

from dataclasses import dataclass

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street

LEAST_ENTRY_M = 200.0  # room to appear at full speed and still halt for red
SIDE_M = 150.0
SIDE_EXIT_M = 40.0
SIDE_SPEED_MPS = 12.0
SIDES = ("north", "south")


@dataclass(frozen=True)
class Road:
    """One edge of the artery. Lane 0 is at the kerb; an exclusive bus lane is at the median."""

    id: str
    length_m: float
    car_lanes: int  # a lane that the previous signal had runs on to this stop line, and ends
    bus_lane: int
    car_speed_mps: float
    bus_speed_mps: float
    base_car_speed_mps: float

    @property
    def bus_lane_id(self) -> str:
        return f"{self.id}_{self.bus_lane}"


@dataclass(frozen=True)
class Turn:
    """A connection across a signal. `stream` is a direction, "cross", or "join" and a direction."""

    stream: str
    from_edge: str
    from_lane: int
    to_edge: str
    to_lane: int


def is_mixed(street: Street) -> bool:
    return street.corridor.bus is not None and street.corridor.bus.lane == "mixed"


def roads(street: Street, direction: Direction) -> list[Road]:
    approaches = street.approaches[direction]
    found = []
    for k, approach in enumerate([*approaches, approaches[-1]]):
        lanes = max(approach.lanes, approaches[max(k - 1, 0)].lanes)
        leaves = k == len(approaches)
        length = approach.length_m if k else max(approach.length_m, LEAST_ENTRY_M)
        found.append(
            Road(
                id=f"{direction}{k}",
                length_m=street.exit_m(direction) if leaves else length,
                car_lanes=lanes,
                bus_lane=0 if is_mixed(street) else lanes,
                car_speed_mps=approach.base_car_speed_mps if leaves else approach.car_speed_mps,
                bus_speed_mps=approach.base_bus_speed_mps if leaves else approach.bus_speed_mps,
                base_car_speed_mps=approach.base_car_speed_mps,
            )
        )
    return found


def signal_id(signal: int) -> str:
    return f"signal{signal}"


def stop_id(direction: Direction, place: int, kind: str) -> str:
    """`kind` is near or far with a signal's index, or midblock with the stop's count."""
    return f"{direction}_{kind}{place}"


def cross_route(signal: int, side: str) -> tuple[str, str]:
    return f"from_{side}{signal}", f"to_{SIDES[1 - SIDES.index(side)]}{signal}"


def join_id(direction: Direction, k: int) -> str:
    """The side street whose cars turn onto edge `k`."""
    return f"join_{direction}{k}"


def turns(street: Street) -> list[list[Turn]]:
    """Every signal's connections, in the order of the letters of its state."""
    found: list[list[Turn]] = [[] for _ in street.timings]
    for direction in DIRECTIONS:
        edges, approaches = roads(street, direction), street.approaches[direction]
        for k, approach in enumerate(approaches):
            here, ahead, at = edges[k], edges[k + 1], found[approach.signal]
            at += [Turn(direction, here.id, i, ahead.id, i) for i in range(approach.lanes)]
            if not is_mixed(street):
                at.append(Turn(direction, here.id, here.bus_lane, ahead.id, ahead.bus_lane))
            if k + 1 < len(approaches) and approaches[k + 1].join_vph:
                side, lanes = join_id(direction, k + 1), range(approaches[k + 1].join_lanes)
                at += [Turn(f"join {direction}", side, i, ahead.id, i) for i in lanes]
    for signal, timing in enumerate(street.timings):
        for start, end in (cross_route(signal, side) for side in SIDES):
            found[signal] += [Turn("cross", start, i, end, i) for i in range(timing.cross_lanes)]
    return found
