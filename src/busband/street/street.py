"""A corridor under a plan, with every default filled in and each direction in travel order.

Models, optimisers, the replay and the figures all read this view, so each key of the corridor
file is interpreted once.
"""

from dataclasses import dataclass
from statistics import fmean
from typing import TypeVar

from busband.data import clock
from busband.data.bus import Bus, dwells_s, passes
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import Side
from busband.street.priority import EARLY_S
from busband.street.timing import Timing, timing_of

T = TypeVar("T")
JOIN_LANE_VPH = 200
STOP_REACH = 0.45  # on a short link a stop stays within this share of it from its signal
STATED_REACH = 0.9  # and one whose place is stated, within this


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
    friction_s: float  # what every car loses on the link, whatever the lights do
    lanes: int
    flow_vph: float
    join_vph: float  # the part of the flow that turned in at the previous signal
    saturation_vphpl: float  # at which that flow loads its lanes as all their traffic does
    stop: Side
    dwell_s: float  # the mean of all buses; 0 without a stop
    near_m: float  # front of the halted bus before the stop line
    far_m: float  # and past it
    berths: int
    bay: bool  # a bus dwells beside the lane, and needs a gap to get back
    midblock: tuple[tuple[float, float], ...]  # metres into the link, dwell
    bus_dwells_s: tuple[tuple[float, ...], ...]  # at this stop, then each mid-block one: by bus
    passed: tuple[bool, ...]  # by bus: whether its line goes through this signal
    detection_m: float  # before the stop line, of a bus that asks for priority

    @property
    def zone_m(self) -> float:
        """The detection zone. At a near-side stop a bus checks in as it leaves."""
        return (
            min(self.detection_m, max(self.near_m - 1, 1.5))
            if self.stop == "near"
            else self.detection_m
        )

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
        approaches = {d: _approaches(corridor, plan, timings, d) for d in DIRECTIONS}
        return cls(corridor, plan, timings, approaches)

    @property
    def cycle_s(self) -> float:
        return self.plan.cycle_s or self.corridor.cycle_s

    @property
    def has_common_cycle(self) -> bool:
        signals = self.corridor.intersections
        return self.plan.cycle_s is not None or all(map(self.corridor.repeats, signals))

    @property
    def load_vkm(self) -> float:
        """Vehicle-kilometres an hour on the artery."""
        return sum(a.flow_vph * a.length_m / 1000 for way in self.approaches.values() for a in way)

    @property
    def has_priority(self) -> bool:
        return any(timing.priority for timing in self.timings)

    @property
    def leaders(self) -> list[int]:
        """For each signal, the first that runs the very same controller."""
        firsts: dict[object, int] = {}
        rows = enumerate(zip(self.corridor.intersections, self.timings, strict=True))
        return [
            firsts.setdefault((signal.controller or k, own.controller.phases, own.offset_s), k)
            for k, (signal, own) in rows
        ]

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

    def period_s(self, signal: int) -> float:
        """The common cycle, or where there is none the signal's own."""
        return self.cycle_s if self.has_common_cycle else self.timings[signal].cycle_s

    def local_greens(self, direction: Direction, signal: int, buses: bool = False) -> clock.Windows:
        """A signal's through greens over that period, in its local time."""
        timing, period = self.timings[signal], self.period_s(signal)
        windows = (timing.bus_greens if buses else timing.greens)[direction]
        starts = [k * timing.cycle_s for k in range(round(period / timing.cycle_s))]
        return clock.merge(((a + t, b + t) for a, b in windows for t in starts), period)

    def greens(self, direction: Direction, signal: int, buses: bool = False) -> clock.Windows:
        """The same on the corridor clock."""
        local = self.local_greens(direction, signal, buses)
        return clock.shift(local, self.plan.offsets_s[signal], self.period_s(signal))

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


def _approaches(
    corridor: Corridor, plan: Plan, timings: tuple[Timing, ...], direction: Direction
) -> tuple[Approach, ...]:
    signals, car, bus = corridor.intersections, corridor.car, corridor.bus
    order = travel_order(direction, list(range(len(signals))))
    sign = 1 if direction == "outbound" else -1
    lines = [signals[index].position_m[direction] for index in order]
    starts = [lines[0] - sign * corridor.approach_m, *lines[:-1]]
    lengths = [abs(line - start) for line, start in zip(lines, starts, strict=True)]
    rooms = [*lengths, float("inf")]
    flows = [corridor.flow_of(signals[index], direction) for index in order]
    found: list[Approach] = []
    for k, index in enumerate(order):
        signal, link = signals[index], min(index, order[k - 1])
        car_speed = signal.car_speed_mps[direction] or car.speed_mps[direction]
        bus_speed = signal.bus_speed_mps[direction] or (bus or car).speed_mps[direction]
        lanes = signal.lanes[direction] or car.lanes[direction]
        stop = plan.stops[direction][index]
        own = _dwells(corridor, direction, signal.name, signal.dwell_s[direction], stop != "none")
        midblock = sorted(
            (sign * (s.position_m - starts[k]), *_dwells(corridor, direction, s.name, s.dwell_s))
            for s in corridor.midblock_stops
            if s.serves(direction) and 0 < sign * (s.position_m - starts[k]) <= lengths[k]
        )
        join = signal.join_vph[direction]
        if join is None:
            join = flows[k] * _turned_in(timings[order[k - 1]], direction)
        halts = [metres for metres, *_ in midblock]
        halts += [found[-1].far_m] if found and found[-1].stop != "none" else []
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
                friction_s=signal.friction_s[direction],
                lanes=lanes,
                flow_vph=flows[k],
                join_vph=max(join, flows[k] - flows[k - 1]) if k else 0.0,
                saturation_vphpl=_saturation_vphpl(timings[index], direction, lanes)
                or car.saturation_vphpl,
                stop=stop,
                dwell_s=own[0],
                near_m=_stop_m(corridor, index, direction, "near", rooms[k]),
                far_m=_stop_m(corridor, index, direction, "far", rooms[k + 1]),
                berths=signal.berths[direction] or (bus.berths if bus else 1),
                bay=signal.bay[direction],
                midblock=tuple((metres, mean) for metres, mean, _ in midblock),
                bus_dwells_s=(own[1], *(by_bus for *_, by_bus in midblock)),
                passed=passes(bus, direction, signal.name) if bus else (),
                detection_m=_detection_m(
                    plan, index, bus_speed, lengths[k] - max(halts, default=0)
                ),
            )
        )
    return tuple(found)


def _detection_m(plan: Plan, index: int, speed_mps: float, clear_m: float) -> float:
    """No further out than the `clear_m` that follow the last signal or stop."""
    if not (rule := plan.priority and plan.priority[index]):
        return 0.0
    return min(rule.detection_m or speed_mps * (rule.extension_s + EARLY_S), max(clear_m - 1, 1.5))


def _dwells(
    corridor: Corridor,
    direction: Direction,
    name: str | None,
    stated_s: float | None,
    exists: bool = True,
) -> tuple[float, tuple[float, ...]]:
    """A stop's mean dwell over all buses, and that of each bus."""
    bus = corridor.bus
    usual = (bus.dwell_s[direction] if bus else 0.0) if stated_s is None else stated_s
    by_bus = dwells_s(bus, direction, name, usual) if bus else ()
    if not exists:
        return 0.0, (0.0,) * len(by_bus)
    return fmean(by_bus) if set(by_bus) - {usual} else usual, by_bus


def _stop_m(
    corridor: Corridor, index: int, direction: Direction, side: Side, room_m: float
) -> float:
    """From the stop line to the front of a bus that halts on `side`, on a link of `room_m`."""
    signal, bus = corridor.intersections[index], corridor.bus
    if signal.stop[direction] == side and (stated := signal.stop_m[direction]) is not None:
        return min(stated, STATED_REACH * room_m)
    key = f"{side}_stop_m"
    usual = getattr(bus, key) if bus else Bus.model_fields[key].default
    return min(usual, STOP_REACH * room_m)


def _turned_in(timing: Timing, direction: Direction) -> float:
    """The share of the traffic that leaves a signal along the corridor that did not come so."""
    volumes = [
        (group.approach != direction, movement.volume_vph)
        for group in timing.lane_groups
        for movement in group.movements
        if movement.to == direction and not movement.buses_only
    ]
    turning = sum(volume for turns, volume in volumes if turns)
    return turning / sum(volume for _, volume in volumes) if turning else 0.0


def _saturation_vphpl(timing: Timing, direction: Direction, lanes: int) -> float | None:
    """Turns that share the through lanes, and the peak within the hour, slow the through queue."""
    along = timing.along(direction)
    volume = sum(movement.volume_vph for _, movement in along)
    if not volume:
        return along[0][0].saturation_vphpl if along else None
    return round(volume / lanes / max(group.flow_ratio for group, _ in along), 6)
