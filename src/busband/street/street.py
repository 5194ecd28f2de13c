"""A corridor under a plan, with every default filled in and each direction in travel order.

Models, optimisers, the replay and the figures all read this view, so each key of the corridor
file is interpreted once.
"""

from dataclasses import dataclass
from typing import TypeVar

from busband.data import clock
from busband.data.corridor import Corridor, Side
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.street.timing import Timing, timing_of

T = TypeVar("T")
JOIN_LANE_VPH = 200
STOP_REACH = 0.45  # on a short link a stop stays within this share of it from its signal


@dataclass(frozen=True)
class Approach:
    """One signal as one direction meets it, and the link that leads there."""

    signal: int  # index in outbound order
    position_m: float  # of the stop line, on the corridor's axis
    length_m: float
    car_speed_mps: float  # under the plan
    bus_speed_mps: float
    base_car_speed_mps: float  # in the corridor file; delay is counted against these
    base_bus_speed_mps: float
    lanes: int
    flow_vph: float
    join_vph: float  # the part of the flow that turned in at the previous signal
    stop: Side
    dwell_s: float  # 0 without a stop
    near_m: float  # front of the halted bus before the stop line
    far_m: float  # and past it
    midblock: tuple[tuple[float, float], ...]  # metres into the link, dwell

    @property
    def join_lanes(self) -> int:
        """The side-street lanes that the joining cars are taken to come from."""
        return min(self.lanes, 1 + int(self.join_vph // JOIN_LANE_VPH))

    @property
    def car_time_s(self) -> float:
        return self.length_m / self.car_speed_mps

    @property
    def bus_time_s(self) -> float:
        """Driving and mid-block dwell on this link."""
        return self.length_m / self.bus_speed_mps + sum(dwell for _, dwell in self.midblock)

    @property
    def bus_slowing_s(self) -> float:
        """What the advised speed costs a bus on this link; negative if it is faster."""
        return self.length_m / self.bus_speed_mps - self.length_m / self.base_bus_speed_mps


@dataclass(frozen=True)
class Street:
    """Build one with `Street.of`."""

    corridor: Corridor
    plan: Plan
    timings: tuple[Timing, ...]  # in outbound order
    approaches: dict[Direction, tuple[Approach, ...]]  # in travel order

    @classmethod
    def of(cls, corridor: Corridor, plan: Plan | None = None) -> "Street":
        plan = plan or Plan.today(corridor)
        plan.check_fits(corridor)
        timings = tuple(timing_of(corridor, plan, i) for i in range(len(corridor.intersections)))
        return cls(corridor, plan, timings, {d: _approaches(corridor, plan, d) for d in DIRECTIONS})

    @property
    def cycle_s(self) -> float:
        return self.plan.cycle_s or self.corridor.cycle_s

    @property
    def has_common_cycle(self) -> bool:
        signals = self.corridor.intersections
        return self.plan.cycle_s is not None or all(map(self.corridor.repeats, signals))

    def require_common_cycle(self) -> None:
        if self.has_common_cycle:
            return
        corridor, signals = self.corridor, self.corridor.intersections
        odd = [f"{s.name} ({corridor.cycle_of(s):g} s)" for s in signals if not corridor.repeats(s)]
        longest = -int(-max(map(corridor.cycle_of, signals)) // 1)
        raise InputError(
            f"{corridor.name}: offsets need one cycle, but these signals do not fit the "
            f"{corridor.cycle_s:g} s of the rest: {', '.join(odd)}. Solve with --cycle {longest} "
            "to scale every signal's splits to that common cycle, or give a range MIN:MAX."
        )

    def local_greens(self, direction: Direction, signal: int) -> clock.Windows:
        """A signal's through greens over the common cycle, in its local time."""
        self.require_common_cycle()
        own, windows = self.timings[signal].cycle_s, self.timings[signal].greens[direction]
        starts = [k * own for k in range(round(self.cycle_s / own))]
        return clock.merge(((a + t, b + t) for a, b in windows for t in starts), self.cycle_s)

    def greens(self, direction: Direction, signal: int) -> clock.Windows:
        """The same on the corridor clock."""
        local = self.local_greens(direction, signal)
        return clock.shift(local, self.plan.offsets_s[signal], self.cycle_s)

    def entries_s(self, direction: Direction) -> tuple[float, ...]:
        """When each bus is `approach_m` before its first signal, on the corridor clock."""
        if self.corridor.bus is None:
            return ()
        own_clock = self.corridor.clock == "per_direction" and direction == "inbound"
        shift = self.plan.offsets_s[-1] if own_clock else 0.0
        return tuple(entry + shift for entry in self.corridor.bus.entries_s(direction))

    def exit_m(self, direction: Direction) -> float:
        """How far past its last signal a trip ends."""
        return max(self.corridor.approach_m, self.approaches[direction][-1].far_m + 100)

    def staying(self, direction: Direction, k: int) -> float:
        """The share of the cars that cross signal `k - 1` that go on to cross signal `k`."""
        before, here = self.approaches[direction][k - 1 : k + 1]
        return (here.flow_vph - here.join_vph) / before.flow_vph if before.flow_vph else 0.0

    def mean_flow_vph(self, direction: Direction) -> float:
        approaches = self.approaches[direction]
        return sum(approach.flow_vph for approach in approaches) / len(approaches)


def travel_order(direction: Direction, values: tuple[T, ...] | list[T]) -> tuple[T, ...]:
    """Turn a list in outbound order into travel order, or back."""
    return tuple(values if direction == "outbound" else reversed(values))


def _approaches(corridor: Corridor, plan: Plan, direction: Direction) -> tuple[Approach, ...]:
    signals, car, bus = corridor.intersections, corridor.car, corridor.bus
    order = travel_order(direction, list(range(len(signals))))
    sign = 1 if direction == "outbound" else -1
    lines = [signals[index].position_m[direction] for index in order]
    starts = [lines[0] - sign * corridor.approach_m, *lines[:-1]]
    lengths = [abs(line - start) for line, start in zip(lines, starts, strict=True)]
    flows = [corridor.flow_of(signals[index], direction) for index in order]
    found = []
    for k, index in enumerate(order):
        signal, link = signals[index], min(index, order[k - 1])
        car_speed = signal.car_speed_mps[direction] or car.speed_mps[direction]
        bus_speed = signal.bus_speed_mps[direction] or (bus or car).speed_mps[direction]
        stop, dwell = plan.stops[direction][index], signal.dwell_s[direction]
        usual = bus.dwell_s[direction] if bus else 0.0
        midblock = [
            (sign * (s.position_m - starts[k]), usual if s.dwell_s is None else s.dwell_s)
            for s in corridor.midblock_stops
            if s.serves(direction) and 0 < sign * (s.position_m - starts[k]) <= lengths[k]
        ]
        room_past = STOP_REACH * lengths[k + 1] if k + 1 < len(order) else float("inf")
        join = max(signal.join_vph[direction] or 0.0, flows[k] - flows[k - 1]) if k else 0.0
        cars, buses = plan.car_speeds_mps, plan.bus_speeds_mps
        found.append(
            Approach(
                signal=index,
                position_m=lines[k],
                length_m=lengths[k],
                car_speed_mps=cars[direction][link] if cars and k else car_speed,
                bus_speed_mps=buses[direction][link] if buses and k else bus_speed,
                base_car_speed_mps=car_speed,
                base_bus_speed_mps=bus_speed,
                lanes=signal.lanes[direction] or car.lanes[direction],
                flow_vph=flows[k],
                join_vph=join,
                stop=stop,
                dwell_s=0.0 if stop == "none" else usual if dwell is None else dwell,
                near_m=min(bus.near_stop_m if bus else 10.0, STOP_REACH * lengths[k]),
                far_m=min(bus.far_stop_m if bus else 40.0, room_past),
                midblock=tuple(sorted(midblock)),
            )
        )
    return tuple(found)
