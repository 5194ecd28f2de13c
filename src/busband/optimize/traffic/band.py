"""The compiled check of a minimum band, which also says how far a plan is from having it.

A band that does not exist has a negative width here, so that the annealer can work towards one.
"""

from busband.models.compiling import compiled, inner
from busband.models.traffic.events import SAME_TIME_S
from busband.models.traffic.signals import set_timing
from busband.models.traffic.tables import Network
from busband.models.traffic.tables.choices import CAR_SPEED
from busband.models.traffic.tables.records import Floats
from busband.models.traffic.tables.roads import MovementRow
from busband.optimize.traffic.space import Space

JUST_AFTER_S = 1e-7  # Keeps rounding from putting the start of a green into the red before it.
TOLERANCE_S = 1e-5  # A band may fall this far short of its minimum.


@compiled
def band_shortfall(network: Network, space: Space, choices: Floats) -> float:
    """How far a plan's two-way band is below the minimum, in seconds."""
    if not space.min_band:
        return 0.0
    set_timing(network, choices, 0, len(network.signals) - 1)
    band_count = space.band_weights.shape[1]
    # With `alpha`, a missing through band leaves no two-way band at all, so it counts as negative.
    may_be_negative = space.alpha > 0 and band_count == 1
    two_way_s, narrower_s = 0.0, space.cycle_s
    for direction in range(2):
        band_s = 0.0
        for first in range(band_count):
            last = first + space.band_links
            width_s = _band_s(network, choices, space.cycle_s, direction, first, last)
            if may_be_negative or width_s > 0:
                band_s += space.band_weights[direction, first] * width_s
        two_way_s += band_s
        narrower_s = min(narrower_s, band_s)
    if space.alpha:
        two_way_s = min(two_way_s, narrower_s / space.alpha)
    return max(space.min_band - two_way_s - TOLERANCE_S, 0.0)


@inner
def _band_s(
    network: Network, choices: Floats, cycle_s: float, direction: int, first: int, last: int
) -> float:
    """The widest band across the places `first` to `last`.

    A widest band starts as some signal's green does, so each such start is tried.
    """
    widest_s, is_ever_stopped = -cycle_s, False
    drive_s = 0.0  # From the start of the first link to the signal whose greens are tried.
    for opener in range(first, last + 1):
        approach = network.approaches[direction, opener]
        drive_s += approach.length_m / choices[direction, opener, CAR_SPEED]
        movement = network.movements[approach.through_movement]
        for row in range(movement.greens_from, movement.greens_to):
            is_ever_stopped = True
            signal_cycle_s = network.controllers[movement.controller].cycle_s
            for repeat in range(round(cycle_s / signal_cycle_s)):
                opens_s = network.greens[row].start_s + repeat * signal_cycle_s
                time_s, width_s = opens_s - drive_s + JUST_AFTER_S, cycle_s
                for place in range(first, last + 1):
                    met = network.approaches[direction, place]
                    time_s += met.length_m / choices[direction, place, CAR_SPEED]
                    through = network.movements[met.through_movement]
                    width_s = min(width_s, _green_left_s(network, through, time_s, cycle_s))
                    if width_s <= widest_s:
                        break
                widest_s = max(widest_s, width_s)
    return widest_s if is_ever_stopped else cycle_s


@inner
def _green_left_s(network: Network, movement: MovementRow, time_s: float, cycle_s: float) -> float:
    """How long a movement's green lasts from `time_s`. In a red, minus how long it is over."""
    if movement.controller < 0:
        return cycle_s
    signal_cycle_s = network.controllers[movement.controller].cycle_s
    left_s = -cycle_s
    for row in range(movement.greens_from, movement.greens_to):
        green = network.greens[row]
        length_s = green.end_s - green.start_s
        if length_s >= signal_cycle_s - SAME_TIME_S:
            return cycle_s
        left_s = max(left_s, length_s - (time_s - green.start_s) % signal_cycle_s)
    return left_s
