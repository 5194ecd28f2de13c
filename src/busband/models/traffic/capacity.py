"""How full each approach is."""

from busband.data import clock
from busband.data.schema import DIRECTIONS
from busband.models.traffic.arrays import Drivers
from busband.models.traffic.arterial import gap_s
from busband.models.traffic.side_streets import SIDE_SPEED_MPS
from busband.models.traffic.stop_line import CAR_ACCEL, CAR_DECEL, CAR_SPACE_M
from busband.street import Street


def loads(street: Street) -> dict[tuple[int, str], float]:
    """Flow over capacity, by signal and approach: outbound, inbound or cross-street."""
    found = {}
    for direction in DIRECTIONS:
        for a in street.approaches[direction]:
            greens = street.timings[a.signal].greens[direction]
            lane = _lane_capacity_vph(street, a.signal, greens, a.car_speed_mps)
            found[a.signal, str(direction)] = a.flow_vph / (a.lanes * lane)
    for signal, timing in enumerate(street.timings):
        if timing.cross_flow_vph:
            lane = _lane_capacity_vph(street, signal, timing.cross_greens, SIDE_SPEED_MPS)
            found[signal, "cross-street"] = timing.cross_flow_vph / (timing.cross_lanes * lane)
    return found


def describe_load(street: Street, approach: tuple[int, str], load: float) -> str:
    name = street.corridor.intersections[approach[0]].name
    return f"the {approach[1]} approach to {name} is at {load:.0%} of its capacity"


def _lane_capacity_vph(street: Street, signal: int, greens: clock.Windows, speed: float) -> float:
    drivers, amber, cycle = (
        Drivers(),
        street.timings[signal].amber_s,
        street.timings[signal].cycle_s,
    )
    headway = drivers.headway * (
        gap_s(street.corridor.car.saturation_vphpl, speed) + CAR_SPACE_M / speed
    )
    if clock.is_whole(greens, cycle):
        return 3600 / headway
    lost = speed / (2 * CAR_ACCEL) + drivers.start_loss_s
    lost += amber - min(amber, drivers.amber_use * speed / (2 * CAR_DECEL))
    cars = sum(max((end - start - lost) / headway + 0.5, 1) for start, end in greens)
    return cars * 3600 / cycle
