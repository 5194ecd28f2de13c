"""The compiled movement of sampled buses from one signal to the next."""

import math

from busband.models.compiling import compiled, inner
from busband.models.traffic.arrays import (
    AMBER,
    BASE_BUS_SPEED,
    BUS_SPEED,
    CAR_SPEED,
    CYCLE,
    FAR,
    FAR_M,
    GAP,
    LANES,
    LENGTH,
    NEAR,
    NEAR_M,
    NONE,
    OFFSET,
    ORDER,
    SIDE,
    Arterial,
    Drivers,
    Floats,
    Sample,
    State,
)
from busband.models.traffic.cars import last_away
from busband.models.traffic.stop_line import CAR_SPACE_M, NEVER, clock_shift, next_green

STOP_GAP_M = 1.0  # vehicles halt this far before a stop line
REACTION_S = 1.0

# A bus commits to a signal where it would have to start braking for it. This holds its speed
# there, how long that is before its time at the stop line, and how long it then needs to the line.
Commit = tuple[float, float, float]


@compiled
def move_buses(
    arterial: Arterial, sample: Sample, choices: Floats, d: int, k: int, before: State, after: State
) -> None:
    """Take the buses from signal `k - 1` in `before` across signal `k` and past its stop.

    In mixed traffic the cars must just have been moved across the same signal.
    """
    link, v = arterial.links[d, k], choices[d, k, BUS_SPEED]
    accel, decel, drivers = arterial.bus_accel, arterial.bus_decel, arterial.drivers
    order = int(choices[d, k, ORDER])
    greens, own_greens = arterial.greens[d, k, order], arterial.bus_greens[d, k, order]
    braking, starting = v / (2 * decel), v / (2 * accel)
    follow = REACTION_S + arterial.bus_space_m / v
    pull_up = REACTION_S + _halting_time(0.0, arterial.bus_space_m, v, accel, decel)
    driving, halting = link[LENGTH] / v, braking + starting
    slowing = driving - link[LENGTH] / link[BASE_BUS_SPEED]
    shift = clock_shift(choices, d, k) if k else -choices[d, 0, OFFSET] * sample.clocked[d]
    cruising = v, braking, braking + drivers.bus_caution_s
    from_stop = _commit_after_stop(link[NEAR_M], v, accel, decel, cruising[2])
    cars = sample.car_counts[d, k] if arterial.mixed else 0
    passing = _passing_share(sample.join_counts[d, k] if k else 0, cars, link[LANES], drivers)
    car_running = drivers.dawdle * link[LENGTH] / choices[d, k, CAR_SPEED]
    car_headway = link[GAP] + CAR_SPACE_M / choices[d, k, CAR_SPEED]
    line_free = berth_free = -NEVER
    total = 0.0
    for bus in range(sample.bus_counts[d]):
        if sample.bus_opens_day[d, bus]:
            line_free = berth_free = -NEVER
        side = choices[d, k, SIDE] if sample.bus_halts[d, k, bus] else NONE
        running = driving + sample.bus_midblock_halts[d, k, bus] * halting
        time = before.bus_times[d, k - 1, bus] if k else sample.bus_entries[d, bus]
        time += shift + running + sample.bus_midblock[d, k, bus]
        dwell = sample.bus_dwells[d, k, bus]
        unhindered = time + (dwell + halting if side >= FAR else 0.0)
        if cars:
            leader = before.bus_leaders[d, k - 1, bus] if k else sample.bus_entries[d, bus]
            leader = min(leader + shift + car_running, time)
            leader, queued = _car_ahead(
                leader, time, passing, car_headway, greens, link[CYCLE], cars, after
            )
            after.bus_leaders[d, k, bus] = leader + car_headway / 2
            if side == NEAR and queued - 2 > link[NEAR_M] / CAR_SPACE_M:
                berth_free = max(berth_free, leader + car_headway)
            line_free = max(line_free, leader + car_headway)
        if side == NEAR:
            leaves = max(time - link[NEAR_M] / v + braking, berth_free) + dwell
            berth_free = leaves + pull_up
            time = leaves + starting + link[NEAR_M] / v
        commit = from_stop if side == NEAR else cruising
        time, speed, metres = _meet_signal(
            max(time, line_free), v, decel, commit, own_greens, link[CYCLE], link[AMBER], drivers
        )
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


@inner
def _meet_signal(
    time: float,
    v: float,
    decel: float,
    commit: Commit,
    greens: Floats,
    cycle: float,
    amber: float,
    drivers: Drivers,
) -> tuple[float, float, float]:
    """When a bus that is due at `time` is free to go, its speed then, and its metres to the line.

    It passes if it commits before amber and then reaches the stop line before red.
    """
    peak, lead, to_line = commit
    green = next_green(time - lead, greens, cycle, max(amber, to_line))[0] + drivers.bus_start_s
    if green <= time - lead:
        return time, v, 0.0
    speed = max(peak - decel * (green - time + lead), 0.0)
    return green, speed, speed**2 / (2 * decel) + STOP_GAP_M


@inner
def _commit_after_stop(
    near_m: float, v: float, accel: float, decel: float, cruising_to_line: float
) -> Commit:
    room = max(near_m - STOP_GAP_M, 0.0)
    peak = min(math.sqrt(2 * accel * decel * room / (accel + decel)), v)
    lead = peak**2 / (2 * decel * v) + (v - peak) ** 2 / (2 * accel * v)
    to_line = (math.sqrt(peak**2 * (1 + accel / decel)) - peak) / accel
    return peak, lead, to_line if peak < v else cruising_to_line


@inner
def _passing_share(joining: int, cars: int, lanes: float, drivers: Drivers) -> float:
    """The share of the cars behind a bus that get ahead of it on a link."""
    joined = joining / cars if cars else 0.0
    return 1 - (1 - joined) * (1 - drivers.pass_bus) ** (lanes - 1)


@inner
def _car_ahead(
    leader: float,
    bus: float,
    passing: float,
    headway: float,
    greens: Floats,
    cycle: float,
    cars: int,
    state: State,
) -> tuple[float, float]:
    """When the car ahead of a bus gets away, and how many left in that green before it.

    Ahead of the bus are the cars up to its old `leader`, and a share of those that arrived since.
    """
    leader = last_away(cycle, cars, state, leader)
    latest = last_away(cycle, cars, state, bus)
    green = next_green(latest - headway, greens, cycle, 0.0)[0]
    since = max(leader, green) if latest > bus else leader
    leader = since + passing * max(latest - since, 0.0) if passing else leader
    return leader, (leader - green) / headway


@inner
def _halting_time(speed: float, metres: float, top: float, accel: float, decel: float) -> float:
    """The least time to a halt `metres` ahead, from `speed`, never faster than `top`."""
    peak = math.sqrt((2 * accel * decel * metres + decel * speed**2) / (accel + decel))
    peak = max(min(peak, top), speed, 1e-9)
    cruise = metres - (peak**2 - speed**2) / (2 * accel) - peak**2 / (2 * decel)
    return (peak - speed) / accel + peak / decel + cruise / peak
