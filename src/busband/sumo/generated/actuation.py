"""What dual-ring and single-ring actuated programs share."""

import math

from busband.data.phases import TimedPhase
from busband.sumo.generated.fleets import TRAFFIC

STEP_S = TRAFFIC.step_s
DETECTOR_M = 15.0  # a presence detector that ends at the stop line


def least_green_s(phase: TimedPhase) -> float:
    walk = phase.pedestrian_s if phase.recall == "pedestrian" else 0.0
    return max(whole_steps(max(phase.min_green_s, walk)), STEP_S)


def longest_green_s(phase: TimedPhase) -> float:
    """When running free."""
    return max(nearest_step(phase.max_green_s or phase.green_s), least_green_s(phase))


def whole_steps(seconds: float) -> float:
    """Rounded up, for a time that may not be cut."""
    return math.ceil(seconds / STEP_S - 1e-6) * STEP_S


def nearest_step(seconds: float) -> float:
    return math.floor(seconds / STEP_S + 0.5 + 1e-6) * STEP_S
