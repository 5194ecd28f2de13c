"""The random entry and dwell times of buses, as the corridor file distributes them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtri

from busband.data.schema import Direction
from busband.street import Street

Array = NDArray[np.float64]


@dataclass(frozen=True)
class BusDraws:
    """Several days of one direction's timetable. The first two axes are day and bus."""

    entry_s: Array
    dwell_s: Array  # last axis: the signals in travel order
    midblock_s: Array  # last axis: the mid-block stops in travel order


def draw_buses(
    street: Street, direction: Direction, days: int, rng: np.random.Generator
) -> BusDraws:
    """Normal entry times and gamma dwell times, stratified over the days to steady the means.

    The draws do not depend on the stop sides, so plans are compared on the same days. A bus
    that skips a stop has a dwell of 0 there.
    """
    bus, approaches = street.corridor.bus, street.approaches[direction]
    timetable = np.array(street.entries_s(direction))
    stops = [a.bus_dwells_s[0] for a in approaches]
    stops += [by_bus for a in approaches for by_bus in a.bus_dwells_s[1:]]
    means = np.array(stops).T  # bus, stop
    shape = (days, len(timetable), 1 + len(stops))
    strata = rng.permuted(np.broadcast_to(np.arange(days)[:, None, None], shape), axis=0)
    quantiles = np.clip((strata + rng.random(shape)) / days, 1e-6, 1 - 1e-6)
    entry_sd, dwell_sd = (bus.entry_sd_s, bus.dwell_sd_s) if bus else (0.0, 0.0)
    dwell = np.broadcast_to(means, quantiles[..., 1:].shape).copy()
    if dwell_sd:
        served = means > 0
        gamma_shape = (means[served] / dwell_sd) ** 2
        dwell[..., served] *= (
            gammaincinv(gamma_shape, quantiles[..., 1:][..., served]) / gamma_shape
        )
    count = len(approaches)
    return BusDraws(
        timetable + entry_sd * ndtri(quantiles[..., 0]), dwell[..., :count], dwell[..., count:]
    )
