"""How cars and buses are driven: the values that the corridor file does not give."""

from statistics import fmean
from typing import NamedTuple

from busband.data.corridor import Car
from busband.data.schema import DIRECTIONS
from busband.data.values import SUMO_DAWDLING

# SUMO's default car, which the generated network also runs.
CAR_ACCEL_MPS2 = 2.6
CAR_DECEL_MPS2 = 4.5
CAR_SPACE_M = 7.5  # Its length of 5 m and the 2.5 m that it keeps to the car ahead.

# Gap acceptance, after the Highway Capacity Manual.
FOLLOW_UP_S = 2.5  # The time between two permitted turns that take the same gap.
ON_RED_EXTRA_GAP_S = 1.7  # A turn on red needs 6.2 s, where a permitted left turn needs 4.5 s.

# A lane that discharges more slowly than this has a longer follow-up time, in proportion. It is
# the headway at 1,800 cars an hour, and a judgement.
USUAL_HEADWAY_S = 2.0

# Keeps a headway sensible on a very slow street, where a car's own space would take all of it.
LEAST_TIME_GAP_S = 0.6

# Measured in SUMO: of the time by which dawdling lengthens a start, a queue loses this share
# before its stop line.
SLOW_START_SHARE = 0.45


class Drivers(NamedTuple):
    """The habits of drivers who dawdle as SUMO's do by default.

    `python -m benchmarks.calibration` fits all but `wave_s` to SUMO, on seeded corridors that no
    plan is judged on.
    """

    running_time_factor: float = 1.026
    """A free drive's time over the time at the desired speed, which dawdling makes above 1."""
    start_loss_s: float = 1.0
    """What the first car of a queue loses beyond the cost of steady acceleration."""
    amber_use: float = 1.0
    """Cars cross on amber for this share of the time in which they could no longer stop."""
    headway_factor: float = 0.98
    """The headway at a stop line over the stated saturation headway."""
    random_lane_share: float = 0.1
    """The share of the cars that favour a lane at random, and not the quickest."""
    wave_s: float = 0.8
    """How long the room that a car leaves takes to travel back past one queued car. Assumed."""
    bus_caution_s: float = 0.75
    """How much sooner than it must a cruising bus gives up on a green."""
    bus_start_s: float = 0.5
    """How long a bus takes to react to a green."""
    pass_bus_share: float = 0.6
    """Of the cars that catch up with a bus, the share that gets ahead by each other lane."""
    swerve_s: float = 6.0
    """What each car takes to get round a bus that stands in its lane."""


def drivers_of(car: Car) -> Drivers:
    """The fitted habits, adjusted to the corridor's `dawdling`.

    In SUMO, dawdling slows a cruising car, and takes half its value off the acceleration.
    """
    usual = Drivers()
    steady_start_s = fmean(car.speed_mps[d] for d in DIRECTIONS) / (2 * CAR_ACCEL_MPS2)
    slower_start = 1 / (1 - car.dawdling / 2) - 1 / (1 - SUMO_DAWDLING / 2)
    return usual._replace(
        running_time_factor=1 + (usual.running_time_factor - 1) * car.dawdling / SUMO_DAWDLING,
        start_loss_s=usual.start_loss_s + SLOW_START_SHARE * steady_start_s * slower_start,
    )


def time_gap_s(saturation_vphpl: float, speed_mps: float) -> float:
    """The saturation headway, less the time that a car's own space takes at `speed_mps`."""
    return max(3600 / saturation_vphpl - CAR_SPACE_M / speed_mps, LEAST_TIME_GAP_S)
