"""Confidence intervals over the seeds of a replay."""

from collections.abc import Mapping, Sequence
from statistics import stdev

from scipy.special import stdtrit


def half_width(values: Sequence[float]) -> float:
    """Half of Student's 95% interval for the mean of at least two independent values."""
    return float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / len(values) ** 0.5


def intervals(by_seed: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """`Figures.ci95`, from each figure's value in each seed. One seed gives no interval."""
    return {name: half_width(values) for name, values in by_seed.items() if len(values) > 1}
