"""Each signal as one direction of travel meets it, with the link and the stops that lead there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, TypeVar

from busband.data.bus import Bus, dwells_s, passes
from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.schema import Direction, Pair
from busband.data.signal import signals_of
from busband.data.values import Side
from busband.street.timing import Timing

T = TypeVar("T")

JOIN_LANE_VPH = 200  # Joining traffic gets one more lane for each such flow.
STOP_REACH = 0.45  # On a short link, a stop stays within this share of the link from its signal.
STATED_STOP_REACH = 0.9  # A stop whose place the file states stays within this share.
DETECTION_LEAD_S = 2.0  # By default a bus is detected an extension and this much before the line.
SHORTEST_ZONE_M = 1.5  # of detection


@dataclass(frozen=True)
class Approach:
    """One signal as one direction meets it, and the link that leads there."""

    signal: int
    """The signal's index in outbound order."""
    position_m: float
    """The position of the stop line, on the corridor's axis."""
    length_m: float
    """The length of the link, from the stop line before."""

    car_speed_mps: float
    """The cars' speed under the plan."""
    bus_speed_mps: float
    base_car_speed_mps: float
    """The cars' speed in the corridor file, against which delay is counted."""
    base_bus_speed_mps: float
    friction_s: float
    """What every car loses on the link, whatever the lights do."""

    lanes: int
    flow_vph: float
    """The flow that keeps to the corridor at the stop line."""
    join_vph: float
    """The part of that flow that turned in at the previous signal."""
    saturation_vphpl: float
    """The rate at which that flow loads its lanes as much as all their traffic does."""

    stop: Side
    dwell_s: float
    """The mean over all buses; 0 without a stop."""
    near_m: float
    """How far before the stop line a bus would halt on the near side."""
    far_m: float
    """How far past the stop line it would halt on the far side."""
    berths: int
    bay: bool
    """A bus dwells beside the lane, and needs a gap to get back."""
    midblock: tuple[tuple[float, float], ...]
    """Each mid-block stop's distance into the link, and its mean dwell."""
    bus_dwells_s: tuple[tuple[float, ...], ...]
    """Each bus's dwell at the signal's stop, and then the same for each mid-block stop."""
    passed: tuple[bool, ...]
    """For each bus, whether its line goes through this signal."""
    detection_m: float
    """How far before the stop line a bus asks for priority; 0 at a signal without it."""

    @property
    def zone_m(self) -> float:
        """The length of the detection zone. At a near-side stop a bus checks in as it leaves."""
        if self.stop == "near":
            return _zone_within(self.detection_m, self.near_m)
        return self.detection_m

    @property
    def join_lanes(self) -> int:
        """The side-street lanes that the joining cars are taken to come from."""
        return min(self.lanes, 1 + int(self.join_vph // JOIN_LANE_VPH))

    @property
    def car_time_s(self) -> float:
        """The time that a car takes to drive the link."""
        return self.length_m / self.car_speed_mps

    @property
    def bus_time_s(self) -> float:
        """The time that a bus takes to drive the link, with its mid-block dwells."""
        return self.length_m / self.bus_speed_mps + sum(dwell for _, dwell in self.midblock)

    @property
    def bus_slowing_s(self) -> float:
        """What the advised speed costs a bus on this link; negative if it is faster."""
        return self.length_m / self.bus_speed_mps - self.length_m / self.base_bus_speed_mps

    def stop_position_m(self, direction: Direction) -> float:
        """Where a bus halts at the signal's stop, on the corridor's axis."""
        ahead_m = self.far_m if self.stop == "far" else -self.near_m
        return self.position_m + _sign(direction) * ahead_m

    def midblock_positions_m(self, direction: Direction) -> list[float]:
        """Where the link's mid-block stops are, on the corridor's axis."""
        before_line_m = [self.length_m - into_link_m for into_link_m, _ in self.midblock]
        return [self.position_m - _sign(direction) * metres for metres in before_line_m]


class _Dwells(NamedTuple):
    mean_s: float
    by_bus_s: tuple[float, ...]


def travel_order(direction: Direction, values: tuple[T, ...] | list[T]) -> tuple[T, ...]:
    """Turn a list in outbound order into travel order, or back."""
    return tuple(values if direction == "outbound" else reversed(values))


def _sign(direction: Direction) -> int:
    """What a metre of travel adds to the position."""
    return 1 if direction == "outbound" else -1


def approaches_of(
    corridor: Corridor, plan: Plan, timings: Sequence[Timing], direction: Direction
) -> tuple[Approach, ...]:
    """A direction's approaches, in travel order."""
    indexes = travel_order(direction, list(range(len(timings))))
    next_indexes = [*indexes[1:], None]
    approaches: list[Approach] = []
    for index, next_index in zip(indexes, next_indexes, strict=True):
        previous = approaches[-1] if approaches else None
        approaches.append(
            _approach(corridor, plan, timings, direction, previous, index, next_index)
        )
    return tuple(approaches)


def _approach(
    corridor: Corridor,
    plan: Plan,
    timings: Sequence[Timing],
    direction: Direction,
    previous: Approach | None,
    index: int,
    next_index: int | None,
) -> Approach:
    intersection = corridor.intersections[index]
    signal = signals_of(corridor)[index]
    car, bus = corridor.car, corridor.bus

    sign = _sign(direction)
    position_m = intersection.position_m[direction]
    start_m = previous.position_m if previous else position_m - sign * corridor.approach_m
    length_m = abs(position_m - start_m)
    next_length_m = math.inf
    if next_index is not None:
        next_length_m = abs(corridor.intersections[next_index].position_m[direction] - position_m)

    def planned_mps(speeds: Pair[tuple[float, ...]] | None, base_mps: float) -> float:
        """A plan has speeds only between signals, each under the index of the link's first end."""
        if speeds is None or previous is None:
            return base_mps
        return speeds[direction][min(index, previous.signal)]

    car_speed_mps = intersection.car_speed_mps[direction] or car.speed_mps[direction]
    bus_speed_mps = intersection.bus_speed_mps[direction] or (bus or car).speed_mps[direction]

    lanes = signal.through_lanes[direction]
    flow_vph = signal.through_flow_vph[direction]
    join_vph = 0.0
    if previous:
        stated_vph = intersection.join_vph[direction]
        counted_vph = flow_vph * _share_turning_in(timings[previous.signal], direction)
        rise_vph = flow_vph - previous.flow_vph
        join_vph = max(counted_vph if stated_vph is None else stated_vph, rise_vph)

    stop = plan.stops[direction][index]
    dwells = _dwells(bus, direction, intersection.name, intersection.dwell_s[direction])
    if stop == "none":
        dwells = _Dwells(0.0, (0.0,) * len(dwells.by_bus_s))
    midblock = []
    for halt in corridor.midblock_stops:
        into_link_m = sign * (halt.position_m - start_m)
        if halt.serves(direction) and 0 < into_link_m <= length_m:
            midblock.append((into_link_m, _dwells(bus, direction, halt.name, halt.dwell_s)))
    midblock.sort()

    last_halt_m = midblock[-1][0] if midblock else 0.0
    if previous and previous.stop != "none":
        last_halt_m = max(last_halt_m, previous.far_m)

    return Approach(
        signal=index,
        position_m=position_m,
        length_m=length_m,
        car_speed_mps=planned_mps(plan.car_speeds_mps, car_speed_mps),
        bus_speed_mps=planned_mps(plan.bus_speeds_mps, bus_speed_mps),
        base_car_speed_mps=car_speed_mps,
        base_bus_speed_mps=bus_speed_mps,
        friction_s=intersection.friction_s[direction],
        lanes=lanes,
        flow_vph=flow_vph,
        join_vph=join_vph,
        saturation_vphpl=_saturation_vphpl(timings[index], direction, lanes)
        or car.saturation_vphpl,
        stop=stop,
        dwell_s=dwells.mean_s,
        near_m=_stop_distance_m(corridor, index, direction, "near", length_m),
        far_m=_stop_distance_m(corridor, index, direction, "far", next_length_m),
        berths=intersection.berths[direction] or (bus.berths if bus else 1),
        bay=intersection.bay[direction],
        midblock=tuple((into_link_m, there.mean_s) for into_link_m, there in midblock),
        bus_dwells_s=(dwells.by_bus_s, *(there.by_bus_s for _, there in midblock)),
        passed=passes(bus, direction, intersection.name) if bus else (),
        detection_m=_detection_m(plan, index, bus_speed_mps, length_m - last_halt_m),
    )


def _detection_m(plan: Plan, index: int, speed_mps: float, clear_m: float) -> float:
    """Where a bus is detected, within the `clear_m` that follow the last signal or stop."""
    rule = plan.priority[index] if plan.priority else None
    if rule is None:
        return 0.0
    wanted_m = rule.detection_m or speed_mps * (rule.extension_s + DETECTION_LEAD_S)
    return _zone_within(wanted_m, clear_m)


def _zone_within(wanted_m: float, room_m: float) -> float:
    """A detection zone starts a metre past a place where buses stand, so that it misses them."""
    return min(wanted_m, max(room_m - 1, SHORTEST_ZONE_M))


def _dwells(
    bus: Bus | None, direction: Direction, stop: str | None, stated_s: float | None
) -> _Dwells:
    """The dwells at the stop of this name, which may state its own."""
    if bus is None:
        return _Dwells(stated_s or 0.0, ())
    usual_s = bus.dwell_s[direction] if stated_s is None else stated_s
    by_bus_s = dwells_s(bus, direction, stop, usual_s)
    if all(dwell_s == usual_s for dwell_s in by_bus_s):
        return _Dwells(usual_s, by_bus_s)
    return _Dwells(fmean(by_bus_s), by_bus_s)


def _stop_distance_m(
    corridor: Corridor, index: int, direction: Direction, side: Side, link_m: float
) -> float:
    """From the stop line to the front of a bus that halts on `side`, on a link of `link_m`."""
    intersection = corridor.intersections[index]
    stated_m = intersection.stop_m[direction]
    if stated_m is not None and intersection.stop[direction] == side:
        return min(stated_m, STATED_STOP_REACH * link_m)
    key = f"{side}_stop_m"
    usual_m = getattr(corridor.bus, key) if corridor.bus else Bus.model_fields[key].default
    return min(usual_m, STOP_REACH * link_m)


def _share_turning_in(timing: Timing, direction: Direction) -> float:
    """Of the cars that leave a signal along the corridor, the share that came from a side."""
    leaving_vph = 0.0
    turning_vph = 0.0
    for group in timing.lane_groups:
        for movement in group.movements:
            if movement.to == direction and not movement.buses_only:
                leaving_vph += movement.volume_vph
                if group.approach != direction:
                    turning_vph += movement.volume_vph
    return turning_vph / leaving_vph if turning_vph else 0.0


def _saturation_vphpl(timing: Timing, direction: Direction, lanes: int) -> float | None:
    """The through traffic's rate of discharge. None where no lane group keeps to the corridor.

    Turns that share the through lanes, and the peak within the hour, both lower it.
    """
    along = timing.along(direction)
    if not along:
        return None
    groups = [group for group, _ in along]
    volume_vph = sum(movement.volume_vph for _, movement in along)
    if not volume_vph:
        return groups[0].saturation_vphpl
    return round(volume_vph / lanes / max(group.flow_ratio for group in groups), 6)
