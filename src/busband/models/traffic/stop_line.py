"""The compiled rules of one stop line: when it is green, and how its queues discharge."""

import math

from busband.models.compiling import compiled, inner
from busband.models.traffic.arrays import (
    OFFSET,
    Drivers,
    Flags,
    Floats,
)

CAR_ACCEL, CAR_DECEL, CAR_SPACE_M = 2.6, 4.5, 7.5  # SUMO's default car
NEVER = 1e18


@inner
def next_green(time: float, greens: Floats, cycle: float, unused: float) -> tuple[float, float]:
    """The start of the first green that can be used at `time` or later, and its last usable time.

    The last `unused` seconds of every green are of no use.
    """
    start, last = NEVER, NEVER
    for window in range(len(greens)):
        begin, end = greens[window, 0], greens[window, 1]
        if end - begin >= cycle - 1e-6:
            return -NEVER, NEVER
        end = max(end - unused, begin + 0.1)
        turn = math.ceil((time - end) / cycle) * cycle
        if end + turn < last:
            start, last = begin + turn, end + turn
    return start, last


@compiled
def discharge(
    arrivals: Floats,
    is_bus: Flags,
    departures: Floats,
    greens: Floats,
    cycle: float,
    amber: float,
    free: Floats,
    speed: float,
    gap_s: float,
    drivers: Drivers,
    lane_draws: Floats,
    near_s: float,
    far_s: float,
) -> None:
    """Pass cars, in the order given, through one signal with a queue in each lane.

    It fills `departures`. A bus among them keeps to lane 0 and blocks it for `near_s` before the
    signal and `far_s` after it. `free` is scratch, one place for each lane.
    """
    headway = drivers.headway * (gap_s + CAR_SPACE_M / speed)
    braking = speed / (2 * CAR_DECEL)
    starting = speed / (2 * CAR_ACCEL) + drivers.start_loss_s
    unused = amber - min(amber, drivers.amber_use * braking)
    lanes = len(free)
    for lane in range(lanes):
        free[lane] = -NEVER
    start, last, known = 0.0, -NEVER, 0.0
    for car in range(len(arrivals)):
        arrival = arrivals[car]
        lane = 0  # the fullest lane that is clear in time, or else the first to clear
        for other in range(1, lanes):
            if free[lane] > arrival:
                lane = other if free[other] < free[lane] else lane
            elif free[lane] < free[other] <= arrival:
                lane = other
        if lane_draws[car] < drivers.keep_lane:
            kept = int(lane_draws[car] / drivers.keep_lane * lanes)
            lane = kept if free[kept] < max(arrival, free[lane]) + 2 * headway else lane
        if is_bus[car]:
            lane, arrival = 0, max(arrival, free[0]) + near_s
        time = max(arrival, free[lane])
        if not known <= time <= last:
            start, last = next_green(time, greens, cycle, unused)
            known = time
        if arrival < start + braking:
            time = max(time, start + starting)
        departures[car] = time + far_s * is_bus[car]
        free[lane] = departures[car] + headway * (1 + is_bus[car])


@inner
def clock_shift(choices: Floats, d: int, k: int) -> float:
    """What turns a time local to the previous signal into one local to this."""
    return choices[d, k - 1, OFFSET] - choices[d, k, OFFSET] if k else 0.0
