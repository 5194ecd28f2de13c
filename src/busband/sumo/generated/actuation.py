"""What the dual-ring and the single-ring actuated programs share: times in whole steps."""

import math

from busband.data.phases import TimedPhase
from busband.sumo.generated.fleets import TRAFFIC

STEP_S = TRAFFIC.step_s
DETECTOR_M = 15.0  # The length of a presence detector, which ends at the stop line.
ROUNDING = 1e-6  # Keeps a time that is a whole number of steps from being rounded past it.


def least_green_s(phase: TimedPhase) -> float:
    """The minimum green, or the walk if pedestrians are on recall."""
    walk_s = phase.pedestrian_s if phase.recall == "pedestrian" else 0.0
    return max(round_up_to_step(max(phase.min_green_s, walk_s)), STEP_S)


def longest_green_s(phase: TimedPhase) -> float:
    """The maximum green when running free."""
    return max(round_to_step(phase.max_green_s or phase.green_s), least_green_s(phase))


def clearance_s(phase: TimedPhase) -> float:
    """The amber and the all-red together, neither of which may be cut."""
    return round_up_to_step(phase.amber_s) + round_up_to_step(phase.all_red_s)


def round_up_to_step(seconds: float) -> float:
    return math.ceil(seconds / STEP_S - ROUNDING) * STEP_S


def round_to_step(seconds: float) -> float:
    return math.floor(seconds / STEP_S + 0.5 + ROUNDING) * STEP_S
