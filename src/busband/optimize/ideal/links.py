"""A limit on the two bands of one link, which lets a search judge links it has not reached."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from busband.optimize.ideal.problem import Stretch


class Overlap(NamedTuple):
    """How wide one band can be, by how much later its second signal runs than its first."""

    best_s: float  # that difference, where the greens line up
    play_s: float  # speeds and left turns move it this far either way
    peak_s: float  # the width falls from this by a second for each second of difference
    cap_s: float  # and never exceeds the shorter green


def widest_pair_s(there: Stretch, back: Stretch, cycle_s: float) -> float:
    """The most that the bands of both directions on a link add up to."""
    most = 2 * cycle_s
    for a, b in product(_overlaps(there), _overlaps(back)):
        apart = (a.best_s + b.best_s) % cycle_s
        missed = max(min(apart, cycle_s - apart) - a.play_s - b.play_s, 0)
        most = min(most, max(a.peak_s + b.peak_s - missed, a.cap_s, b.cap_s))
    return most


def _overlaps(stretch: Stretch) -> Iterator[Overlap]:
    first, second = stretch.legs
    fastest, slowest = second.car_s
    for (opens, green), (then_opens, then_green) in product(first.gates, second.gates):
        leaves = opens + (green + first.turn_s) / 2
        arrives = then_opens + (then_green + second.turn_s) / 2
        yield Overlap(
            best_s=leaves + (fastest + slowest) / 2 - arrives,
            play_s=(slowest - fastest + abs(first.turn_s) + abs(second.turn_s)) / 2,
            peak_s=(green + then_green) / 2,
            cap_s=min(green, then_green),
        )
