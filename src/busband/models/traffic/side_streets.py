"""Cars that cross or join the artery. They arrive at random, so no offset changes their wait."""

import numpy as np

from busband.models.traffic.arrays import Drivers, Floats
from busband.models.traffic.arterial import gap_s
from busband.models.traffic.stop_line import discharge
from busband.street import Street
from busband.street.timing import SIDE_SPEED_MPS, Timing

SIDE_RUN_S = 16.0  # free driving on a side street, over which drivers dawdle
PERIOD_S = 1800.0
PERIODS = 12


def arrivals(flow_vph: float, period_s: float, rng: np.random.Generator) -> Floats:
    """Random times in order; their count is the mean's, rounded at random."""
    return np.sort(period_s * rng.random(int(flow_vph * period_s / 3600 + rng.random())))


def leave_side_street(
    timing: Timing, lanes: int, saturation_vphpl: float, times: Floats, rng: np.random.Generator
) -> Floats:
    """When cars that arrive at local `times` get away. Without a cross green they go at once."""
    greens = timing.cross_greens
    if not greens:
        return times
    departures = np.zeros_like(times)
    discharge(
        times,
        np.zeros(len(times), np.bool_),
        departures,
        np.array(greens),
        float(timing.cycle_s),
        float(timing.amber_s),
        np.zeros(lanes),
        SIDE_SPEED_MPS,
        gap_s(saturation_vphpl, SIDE_SPEED_MPS),
        Drivers(),
        rng.random(len(times)),
        0.0,
        0.0,
    )
    return departures


def cross_delay_s(street: Street) -> float | None:
    """The mean delay of a car that crosses the artery, if any does."""
    rng, waits = np.random.default_rng(3), []
    for timing in street.timings:
        period = round(PERIOD_S / timing.cycle_s) * timing.cycle_s
        lanes, saturation = timing.cross_lanes, timing.cross_saturation_vphpl
        for _ in range(PERIODS):
            times = arrivals(timing.cross_flow_vph, period, rng)
            waits.append(leave_side_street(timing, lanes, saturation, times, rng) - times)
    every = np.concatenate(waits)
    return float(every.mean()) + SIDE_RUN_S * (Drivers().dawdle - 1) if len(every) else None
