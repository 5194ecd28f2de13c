"""A signal's greens as the models repeat them."""

from busband.data import clock
from busband.data.schema import Direction
from busband.street import Street


def period_s(street: Street, signal: int) -> float:
    """The common cycle, or where there is none the signal's own."""
    return street.cycle_s if street.has_common_cycle else street.timings[signal].cycle_s


def local_greens(street: Street, direction: Direction, signal: int) -> clock.Windows:
    """The through greens over that period, in the signal's local time."""
    if street.has_common_cycle:
        return street.local_greens(direction, signal)
    return street.timings[signal].greens[direction]
