"""Intervals over seeds."""

from collections.abc import Mapping, Sequence
from statistics import fmean, stdev

from scipy.special import stdtrit


def half_width(values: Sequence[float]) -> float:
    """Half the 95% Student interval of the mean of at least two independent values."""
    return float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / len(values) ** 0.5


def lower_bound(values: Sequence[float]) -> float:
    """What the mean of at least two independent values is above, with 95% confidence."""
    error = stdev(values) / len(values) ** 0.5
    return fmean(values) - float(stdtrit(len(values) - 1, 0.95)) * error


def intervals(by_seed: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """`Figures.ci95` from each figure's value in each seed. One seed gives no interval."""
    return {name: half_width(values) for name, values in by_seed.items() if len(values) > 1}
