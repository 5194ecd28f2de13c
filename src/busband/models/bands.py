"""The green bands of cars that drive at the progression speed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from busband.data import clock
from busband.data.schema import Direction, each
from busband.data.settings import Scoring
from busband.street import Approach, Street, travel_order
from busband.street.figures import band_figures


def through_band(street: Street, direction: Direction) -> clock.Window:
    """The widest window at the first stop line, on the corridor clock, that meets no red."""
    return _band(street, direction, street.approaches[direction])


def link_bands(street: Street, direction: Direction) -> tuple[clock.Window, ...]:
    """The same for each pair of neighbouring signals, in outbound order."""
    pairs = pairwise(street.approaches[direction])
    return travel_order(direction, [_band(street, direction, pair) for pair in pairs])


def predict_bands(street: Street, settings: Scoring) -> dict[str, Any]:
    """The band fields of `Figures`. Unrelated cycles hold no band."""
    if not street.has_common_cycle:
        return {}
    through = each(lambda d: clock.total((through_band(street, d),)))
    links = each(lambda d: tuple(end - start for start, end in link_bands(street, d)))
    return band_figures(street, settings, through, links)


def _band(street: Street, direction: Direction, approaches: Sequence[Approach]) -> clock.Window:
    cycle, lag = street.cycle_s, 0.0
    open_times = street.greens(direction, approaches[0].signal)
    for approach in approaches[1:]:
        lag += approach.car_time_s
        greens = clock.shift(street.greens(direction, approach.signal), -lag, cycle)
        open_times = clock.intersect(open_times, greens, cycle)
    return clock.widest(open_times)
