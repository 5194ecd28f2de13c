"""Random numbers: a separate source for each purpose, and the buses' entry and dwell times."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtri

from busband.data.schema import Direction
from busband.street import Street

Array = NDArray[np.float64]

EXTREME_QUANTILE = 1e-6  # Quantiles keep this far from 0 and 1, where the times would be infinite.


class Purpose(IntEnum):
    """What random numbers are for. No plan is judged on the numbers that it was chosen on."""

    SUMO_BUSES = 1
    SUMO_ARRIVALS = 2
    SUMO_TURNS = 3
    PREDICTION = 4
    SEARCH = 5
    FITTING = 6
    STOP_MOVES = 7
    SIGNAL_FIGURES = 8
    DIAGRAM = 9


def generator(purpose: Purpose, *keys: int) -> np.random.Generator:
    """The same numbers for the same purpose and keys, such as a seed, and unrelated ones else."""
    return np.random.default_rng([int(purpose), *keys])


@dataclass(frozen=True)
class BusDraws:
    """Several days of one direction's timetable. The first two axes are the day and the bus."""

    entry_s: Array
    dwell_s: Array
    """The last axis holds the signals in travel order."""
    midblock_s: Array
    """The last axis holds the mid-block stops in travel order."""


def draw_buses(
    street: Street, direction: Direction, days: int, rng: np.random.Generator
) -> BusDraws:
    """Draw normal entry times and gamma dwell times. A bus that skips a stop dwells for 0 s.

    Each day takes a different slice of each distribution, which steadies the means. The draws do
    not depend on the sides of the stops, so plans are compared on the same days.
    """
    bus, approaches = street.corridor.bus, street.approaches[direction]
    timetable_s = np.array(street.entries_s(direction))
    at_signals = [approach.bus_dwells_s[0] for approach in approaches]
    midblock = [by_bus for approach in approaches for by_bus in approach.bus_dwells_s[1:]]
    mean_dwells_s = np.array([*at_signals, *midblock]).T  # By bus and stop.

    # The last axis has one quantile for the entry, and then one for each stop.
    shape = (days, len(timetable_s), 1 + len(at_signals) + len(midblock))
    slices = rng.permuted(np.broadcast_to(np.arange(days)[:, None, None], shape), axis=0)
    quantiles = np.clip((slices + rng.random(shape)) / days, EXTREME_QUANTILE, 1 - EXTREME_QUANTILE)
    entry_quantiles, dwell_quantiles = quantiles[..., 0], quantiles[..., 1:]

    entry_sd_s = bus.entry_sd_s if bus else 0.0
    dwells_s = np.broadcast_to(mean_dwells_s, dwell_quantiles.shape).copy()
    if bus and bus.dwell_sd_s:
        halts = mean_dwells_s > 0
        gamma_shape = (mean_dwells_s[halts] / bus.dwell_sd_s) ** 2
        dwells_s[..., halts] *= gammaincinv(gamma_shape, dwell_quantiles[..., halts]) / gamma_shape
    return BusDraws(
        entry_s=timetable_s + entry_sd_s * ndtri(entry_quantiles),
        dwell_s=dwells_s[..., : len(at_signals)],
        midblock_s=dwells_s[..., len(at_signals) :],
    )
