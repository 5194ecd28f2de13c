"""The compiled traffic model: sampled cars and buses, moved one signal at a time.

Numba's cache notices a change only in the file of the function that it holds. After editing this
file or `arrays`, delete the `__pycache__` folders here and in `optimize/traffic`.
"""

import math
from typing import Any

from numba import njit

from busband.models.traffic.arrays import (
    AMBER,
    BASE_BUS_SPEED,
    BASE_CAR_SPEED,
    BUS_SPEED,
    CAR_SPEED,
    DWELL,
    FAR,
    FAR_M,
    LANES,
    LENGTH,
    MIDBLOCK_DWELL,
    MIDBLOCKS,
    NEAR,
    NEAR_M,
    OFFSET,
    ORDER,
    SIDE,
    Course,
    Drivers,
    Floats,
    Sample,
    State,
)

CAR_ACCEL, CAR_DECEL, CAR_SPACE_M = 2.6, 4.5, 7.5  # SUMO's default car
STOP_GAP_M = 1.0  # vehicles halt this far before a stop line
REACTION_S = 1.0
NEVER = 1e18

# Nothing compiled allocates. Without reference counts it compiles and runs several times faster.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_NO_PYTHON_CALLS: dict[str, Any] = {"no_cpython_wrapper": True}
compiled = njit(cache=True, nogil=True, **_OPTIONS)
inner = njit(**_OPTIONS, **_NO_PYTHON_CALLS)


@inner
def _next_green(time: float, greens: Floats, cycle: float, unused: float) -> tuple[float, float]:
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
    departures: Floats,
    greens: Floats,
    cycle: float,
    amber: float,
    free: Floats,
    speed: float,
    gap_s: float,
    drivers: Drivers,
    dice: Floats,
    near_s: float,
    far_s: float,
) -> None:
    """Pass cars, in the order given, through one signal with a queue in each lane.

    On entry `departures` is 1 for a bus among them, which keeps to lane 0 and blocks it for
    `near_s` before the signal and `far_s` after it. `free` is scratch, one place for each lane.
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
        if dice[car] < drivers.keep_lane:
            kept = int(dice[car] / drivers.keep_lane * lanes)
            lane = kept if free[kept] < max(arrival, free[lane]) + 2 * headway else lane
        is_bus = departures[car]
        if is_bus:
            lane, arrival = 0, max(arrival, free[0]) + near_s
        time = max(arrival, free[lane])
        if not known <= time <= last:
            start, last = _next_green(time, greens, cycle, unused)
            known = time
        if arrival < start + braking:
            time = max(time, start + starting)
        departures[car] = time + far_s * is_bus
        free[lane] = departures[car] + headway * (1 + is_bus)


@inner
def _shift(choices: Floats, d: int, k: int) -> float:
    """What turns a time local to the previous signal into one local to this."""
    return choices[d, k - 1, OFFSET] - choices[d, k, OFFSET] if k else 0.0


@compiled
def move_cars(
    course: Course, sample: Sample, choices: Floats, d: int, k: int, before: State, after: State
) -> None:
    """Take the cars from signal `k - 1` in `before` across signal `k` in `after`."""
    link, count = course.links[d, k], sample.car_counts[d, k]
    times, ids, pace = after.car_times[d, k], after.car_ids[d, k], sample.pace[d]
    _gather(sample, d, k, before, after)
    shift, speed = _shift(choices, d, k), choices[d, k, CAR_SPEED]
    running = course.drivers.dawdle * link[LENGTH] / speed
    least = link[LENGTH] / link[BASE_CAR_SPEED]
    bus_speed, side = choices[d, k, BUS_SPEED], choices[d, k, SIDE]
    halting = bus_speed / (2 * course.bus_accel) + bus_speed / (2 * course.bus_decel)
    bus_running = link[LENGTH] / bus_speed + link[MIDBLOCKS] * halting + link[MIDBLOCK_DWELL]
    arrivals, departures = after.arrivals[:count], after.departures[:count]
    delay, buses = 0.0, 0
    for car in range(count):
        is_bus = sample.is_bus[d, ids[car]]
        arrivals[car] = times[car] + shift + (bus_running if is_bus else running * pace[ids[car]])
        departures[car] = is_bus
        buses += is_bus
        delay -= 0.0 if is_bus else times[car] + shift + least * pace[ids[car]]
    greens = course.greens[d, k, int(choices[d, k, ORDER])]
    lanes, dice = after.lane_free[: int(link[LANES])], sample.dice[7 * k + d :]
    discharge(
        arrivals,
        departures,
        greens,
        course.cycle_s,
        link[AMBER],
        lanes,
        speed,
        course.gap_s[d],
        course.drivers,
        dice,
        (link[DWELL] + halting) * (side == NEAR),
        (link[DWELL] + halting) * (side == FAR),
    )
    if course.mixed:
        _index_queue(course, sample, d, k, after)
    for car in range(count):  # an insertion sort: few cars have overtaken
        time, name, place = departures[car], ids[car], car
        delay += 0.0 if sample.is_bus[d, name] else time
        while place and times[place - 1] > time:
            times[place], ids[place] = times[place - 1], ids[place - 1]
            place -= 1
        times[place], ids[place] = time, name
    after.car_delay[d, k] = delay * count / max(count - buses, 1)


@inner
def _gather(sample: Sample, d: int, k: int, before: State, after: State) -> None:
    """Merge the cars that stay on the artery with those that join, in order of time."""
    times, ids = after.car_times[d, k], after.car_ids[d, k]
    old_times, old_ids = before.car_times[d, k - 1], before.car_ids[d, k - 1]
    old_count = sample.car_counts[d, k - 1] if k else 0
    joins, join_count = sample.join_times[d, k], sample.join_counts[d, k]
    lag = 0.0  # whole cycles, so that cars join while the others pass
    if old_count and join_count:
        behind = old_times[old_count // 2] - sample.period_s / 2
        lag = round(behind / sample.cycle_s) * sample.cycle_s
    old = new = 0
    for car in range(sample.car_counts[d, k]):
        while old < old_count and sample.last_signal[d, old_ids[old]] < k:
            old += 1
        if new == join_count or (old < old_count and old_times[old] <= joins[new] + lag):
            times[car], ids[car] = old_times[old], old_ids[old]
            old += 1
        else:
            times[car], ids[car] = joins[new] + lag, sample.first_ids[d, k] + new
            new += 1


@inner
def _halting_time(speed: float, metres: float, top: float, accel: float, decel: float) -> float:
    """The least time to a halt `metres` ahead, from `speed`, never faster than `top`."""
    peak = math.sqrt((2 * accel * decel * metres + decel * speed**2) / (accel + decel))
    peak = max(min(peak, top), speed, 1e-9)
    cruise = metres - (peak**2 - speed**2) / (2 * accel) - peak**2 / (2 * decel)
    return (peak - speed) / accel + peak / decel + cruise / peak


@inner
def _index_start(course: Course, count: int, state: State) -> float:
    return state.arrivals[count // 2] - (len(state.ahead) - 1) / 2 + course.cycle_s


@inner
def _index_queue(course: Course, sample: Sample, d: int, k: int, state: State) -> None:
    """Fill `state.ahead` from the cars that have just been discharged."""
    ahead, count = state.ahead, sample.car_counts[d, k]
    first = _index_start(course, count, state)
    for second in range(len(ahead)):
        ahead[second] = -NEVER
    for car in range(count):
        second = max(int(state.arrivals[car] - first + 0.5), 0)
        if second < len(ahead) and not sample.is_bus[d, state.car_ids[d, k, car]]:
            ahead[second] = max(ahead[second], state.departures[car])
    for second in range(1, len(ahead)):
        ahead[second] = max(ahead[second], ahead[second - 1])


@inner
def _last_away(course: Course, count: int, state: State, time: float) -> float:
    """When the last car to arrive by `time` gets away. The sampled cycles repeat for ever."""
    cycles = max(round((len(state.ahead) - 1) / course.cycle_s) - 2, 1)
    into = (time - _index_start(course, count, state)) % (cycles * course.cycle_s)
    wait = state.ahead[int(into)] - _index_start(course, count, state) - into
    return time + max(wait, -course.cycle_s)


@compiled
def move_buses(
    course: Course, sample: Sample, choices: Floats, d: int, k: int, before: State, after: State
) -> None:
    """Take the buses from signal `k - 1` in `before` across signal `k` and past its stop.

    In mixed traffic the cars must just have been moved across the same signal.
    """
    link, side, v = course.links[d, k], choices[d, k, SIDE], choices[d, k, BUS_SPEED]
    accel, decel, cycle = course.bus_accel, course.bus_decel, course.cycle_s
    braking, starting = v / (2 * decel), v / (2 * accel)
    follow = REACTION_S + course.bus_space_m / v
    pull_up = REACTION_S + _halting_time(0.0, course.bus_space_m, v, accel, decel)
    halting = braking + starting
    running = link[LENGTH] / v + link[MIDBLOCKS] * halting
    slowing = link[LENGTH] / v - link[LENGTH] / link[BASE_BUS_SPEED]
    shift = _shift(choices, d, k) if k else -choices[d, 0, OFFSET] * sample.clocked[d]

    # A bus commits to the signal when it would have to start braking for it: `lead` before its
    # time at the stop line, at speed `peak`. It passes if that is before amber and it then reaches
    # the stop line before red.
    peak, lead, to_line = v, braking, braking + course.drivers.bus_caution_s
    if side == NEAR:
        room = max(link[NEAR_M] - STOP_GAP_M, 0.0)
        peak = min(math.sqrt(2 * accel * decel * room / (accel + decel)), v)
        lead = peak**2 / (2 * decel * v) + (v - peak) ** 2 / (2 * accel * v)
        if peak < v:
            to_line = (math.sqrt(peak**2 * (1 + accel / decel)) - peak) / accel
    unused = max(link[AMBER], to_line)
    greens = course.greens[d, k, int(choices[d, k, ORDER])]

    cars = sample.car_counts[d, k] if course.mixed else 0
    joining = sample.join_counts[d, k] / cars if cars and k else 0.0
    passing = 1 - (1 - joining) * (1 - course.drivers.pass_bus) ** (link[LANES] - 1)
    car_running = course.drivers.dawdle * link[LENGTH] / choices[d, k, CAR_SPEED]
    car_headway = course.gap_s[d] + CAR_SPACE_M / choices[d, k, CAR_SPEED]
    line_free = berth_free = -NEVER
    total = 0.0
    for bus in range(sample.bus_counts[d]):
        time = before.bus_times[d, k - 1, bus] if k else sample.bus_entries[d, bus]
        time += shift + running + sample.bus_midblock[d, k, bus]
        dwell = sample.bus_dwells[d, k, bus]
        unhindered = time + (dwell + halting if side >= FAR else 0.0)
        if cars:
            # Ahead of the bus are the cars that were so before, and a share of those since.
            leader = before.bus_leaders[d, k - 1, bus] if k else sample.bus_entries[d, bus]
            leader = _last_away(course, cars, after, min(leader + shift + car_running, time))
            latest = _last_away(course, cars, after, time)
            green = _next_green(latest - car_headway, greens, cycle, 0.0)[0]
            since = max(leader, green) if latest > time else leader
            leader = since + passing * max(latest - since, 0.0) if passing else leader
            after.bus_leaders[d, k, bus] = leader + car_headway / 2
            covers_stop = (leader - green) / car_headway - 2 > link[NEAR_M] / CAR_SPACE_M
            if side == NEAR and covers_stop:
                berth_free = max(berth_free, leader + car_headway)
            line_free = max(line_free, leader + car_headway)
        if side == NEAR:
            leaves = max(time - link[NEAR_M] / v + braking, berth_free) + dwell
            berth_free = leaves + pull_up
            time = leaves + starting + link[NEAR_M] / v
        time = max(time, line_free)
        green = _next_green(time - lead, greens, cycle, unused)[0] + course.drivers.bus_start_s
        speed, metres = v, 0.0  # when and where the bus is free to go: `time`, before the line
        if green > time - lead:
            speed = max(peak - decel * (green - time + lead), 0.0)
            metres, time = speed**2 / (2 * decel) + STOP_GAP_M, green
        crossing = time + metres / v + (v - speed) ** 2 / (2 * accel * v)
        line_free = crossing + follow
        if side == FAR:
            halts = time + _halting_time(speed, metres + link[FAR_M], v, accel, decel)
            if speed == v:
                halts = time + (metres + link[FAR_M]) / v + braking
            leaves = max(halts, berth_free) + dwell
            berth_free = leaves + pull_up
            crossing = leaves + starting - link[FAR_M] / v
        after.bus_times[d, k, bus] = crossing
        after.bus_delays[d, k, bus] = crossing - unhindered + slowing
        total += crossing - unhindered + slowing
    after.bus_delay[d, k] = total / max(sample.bus_counts[d], 1)
