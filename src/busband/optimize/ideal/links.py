"""A limit on the two bands of one link, which lets a search judge links that it has not reached."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from busband.optimize.ideal.problem import Band


class Overlap(NamedTuple):
    """How wide one band can be, by how much later its second signal runs than its first."""

    best_s: float
    """That difference, where the greens line up."""
    play_s: float
    """How far speeds and left turns can move it either way."""
    peak_s: float
    """The width falls from this by a second for each second of difference."""
    cap_s: float
    """The shorter green, which the width never exceeds."""


def widest_pair_s(there: Band, back: Band, cycle_s: float) -> float:
    """The most that the bands of both directions on a link add up to.

    The two directions want different offsets between the link's signals, and together they lose
    whatever lies between those two wishes.
    """
    most_s = 2 * cycle_s
    for one, other in product(_overlaps(there), _overlaps(back)):
        apart_s = (one.best_s + other.best_s) % cycle_s
        missed_s = max(min(apart_s, cycle_s - apart_s) - one.play_s - other.play_s, 0)
        most_s = min(most_s, max(one.peak_s + other.peak_s - missed_s, one.cap_s, other.cap_s))
    return most_s


def _overlaps(band: Band) -> Iterator[Overlap]:
    """One for each gate of the first signal with each gate of the second."""
    first, second = band.legs
    fastest_s, slowest_s = second.car_s
    first_swap_s, second_swap_s = first.swap_shift.cars_s, second.swap_shift.cars_s
    for leaving, arriving in product(first.car_gates, second.car_gates):
        # These are the middles of the gates, half way between the left turns' two orders.
        leaves_s = leaving.opens_s + (leaving.open_for_s + first_swap_s) / 2
        arrives_s = arriving.opens_s + (arriving.open_for_s + second_swap_s) / 2
        yield Overlap(
            best_s=leaves_s + (fastest_s + slowest_s) / 2 - arrives_s,
            play_s=(slowest_s - fastest_s + abs(first_swap_s) + abs(second_swap_s)) / 2,
            peak_s=(leaving.open_for_s + arriving.open_for_s) / 2,
            cap_s=min(leaving.open_for_s, arriving.open_for_s),
        )
