"""The arrays that the compiled traffic model works on.

The first two axes of most are the direction and `k`, the signal's place in travel order. Link `k`
leads to signal `k`. A vehicle's time at a signal is when it would have crossed the stop line had it
always cruised on the path that it ends up on, so braking and starting count where they happen.
Times are local to the signal last crossed: a link depends on its two offsets only through their
difference, which lets a search shift a whole stretch and re-evaluate just its ends.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data.values import MAX_LANES

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]

# The last axis of a plan's `choices`.
OFFSET, SIDE, ORDER, CAR_SPEED, BUS_SPEED = range(5)
NONE, FAR, NEAR = -1.0, 0.0, 1.0  # values of SIDE; ORDER is 1 where the opposing left turn flips

# The last axis of `Arterial.links`.
LENGTH, BASE_CAR_SPEED, BASE_BUS_SPEED, LANES, AMBER = range(5)
NEAR_M, FAR_M, DWELL, MIDBLOCKS, MIDBLOCK_DWELL = range(5, 10)
CYCLE, GAP = range(10, 12)  # GAP is the part of a car headway that does not depend on speed


class Drivers(NamedTuple):
    """How vehicles are driven. `benchmarks/calibration.py` fits these to SUMO."""

    dawdle: float = 1.026  # free running time over that at the desired speed
    start_loss_s: float = 1.0  # beyond the time lost by steady acceleration
    amber_use: float = 1.0  # share of the time that a cruising car cannot stop in
    headway: float = 0.98  # headway at a stop line over the saturation headway
    keep_lane: float = 0.28  # chance that a car misses the better lane on a link
    bus_caution_s: float = 0.75  # how much sooner than it must a cruising bus gives up on a green
    bus_start_s: float = 0.5  # a bus's reaction to green
    pass_bus: float = 0.6  # chance, for each other lane, that a car gets ahead of a bus


class Arterial(NamedTuple):
    """The corridor at one cycle."""

    cycle_s: float
    links: Floats
    greens: Floats  # direction, k, ORDER, window, (start, end); unused windows repeat the first
    bus_greens: Floats
    mixed: bool
    bus_accel: float
    bus_decel: float
    bus_space_m: float
    drivers: Drivers


class Sample(NamedTuple):
    """One draw of buses and cars, the same for every plan."""

    period_s: float  # cars enter for this long, a whole number of cycles
    car_counts: Ints  # direction, k: cars that cross the signal
    join_counts: Ints
    join_times: Floats  # direction, k, car: local to the previous signal, or to the first
    first_ids: Ints  # direction, k: the id of the first car that joins here
    last_signal: Ints  # direction, id
    pace: Floats  # direction, id: speed limit over desired speed
    is_bus: Flags  # direction, id: stands in for a bus that blocks a mixed lane
    lane_draws: Floats  # uniform numbers, one for each lane choice
    bus_counts: Ints  # by direction
    bus_entries: Floats  # direction, bus: on the corridor clock, in order within each day
    bus_opens_day: Flags  # direction, bus
    bus_numbers: Ints  # direction, bus: its place in the timetable
    bus_halts: Flags  # direction, k, bus: its line does not skip the stop
    bus_dwells: Floats  # direction, k, bus
    bus_midblock_halts: Floats  # direction, k, bus: how many
    bus_midblock: Floats  # direction, k, bus: summed dwell on the link
    clocked: Flags  # by direction: entries stay put when the first offset moves


class State(NamedTuple):
    """Every vehicle at every signal under one plan, and the mean delays."""

    car_times: Floats  # direction, k, car: in order
    car_ids: Ints
    bus_times: Floats  # direction, k, bus
    bus_delays: Floats
    bus_leaders: Floats  # in mixed traffic: the time of the car ahead of each bus
    car_delay: Floats  # direction, k: summed over the cars
    bus_delay: Floats  # direction, k: mean of the buses
    arrivals: Floats  # scratch: the cars at the signal last worked on, before and after it
    departures: Floats
    is_bus: Flags
    lane_free: Floats  # scratch
    ahead: Floats  # scratch: by second, when the last car to have arrived gets away


def empty_state(sample: Sample) -> State:
    shape = sample.car_counts.shape
    cars, buses = max(int(sample.car_counts.max()), 1), sample.bus_entries.shape[1]
    return State(
        car_times=np.zeros((*shape, cars)),
        car_ids=np.zeros((*shape, cars), np.int32),
        bus_times=np.zeros((*shape, buses)),
        bus_delays=np.zeros((*shape, buses)),
        bus_leaders=np.zeros((*shape, buses)),
        car_delay=np.zeros(shape),
        bus_delay=np.zeros(shape),
        arrivals=np.zeros(cars),
        departures=np.zeros(cars),
        is_bus=np.zeros(cars, np.bool_),
        lane_free=np.zeros(MAX_LANES),
        ahead=np.zeros(int(sample.period_s) + 1),
    )
