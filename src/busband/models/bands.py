"""Green bands: the times at which a car at the progression speed can start and meet no red."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from busband.data import clock
from busband.data.schema import Direction, each
from busband.data.settings import Scoring
from busband.street import Approach, Street, travel_order
from busband.street.figures import band_figures


def through_band(street: Street, direction: Direction) -> clock.Window:
    """The widest band through all signals, on the corridor clock at the first stop line."""
    return _band(street, direction, street.approaches[direction])


def link_bands(street: Street, direction: Direction) -> tuple[clock.Window, ...]:
    """The widest band through each pair of neighbouring signals, in outbound order."""
    pairs = pairwise(street.approaches[direction])
    return travel_order(direction, [_band(street, direction, pair) for pair in pairs])


def predict_bands(street: Street, settings: Scoring) -> dict[str, Any]:
    """The band fields of `Figures`. Signals with unrelated cycles hold no band."""
    if not street.has_common_cycle:
        return {}
    through_s = each(lambda d: clock.total((through_band(street, d),)))
    links_s = each(lambda d: tuple(end - start for start, end in link_bands(street, d)))
    return band_figures(street, settings, through_s, links_s)


def _band(street: Street, direction: Direction, approaches: Sequence[Approach]) -> clock.Window:
    """Shift each signal's greens back by the drive to it, and keep what they all share."""
    shared, drive_s = street.greens(direction, approaches[0].signal), 0.0
    for approach in approaches[1:]:
        drive_s += approach.car_time_s
        greens = clock.shift(street.greens(direction, approach.signal), -drive_s, street.cycle_s)
        shared = clock.intersect(shared, greens, street.cycle_s)
    return clock.widest(shared)
