"""Signals' names in figures: short enough to fit, and far enough apart to read."""

import unicodedata

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from busband.reports import words


def is_wide(text: str) -> bool:
    """Whether the text has Chinese, Japanese or Korean characters."""
    return any(unicodedata.east_asian_width(character) in "WF" for character in text)


def signal_label(number: int, name: str, longest: int = 22) -> str:
    """Such as "3. Huayuan Road". A name in a wide script gets half as many characters."""
    return f"{number}. {words.one_line(name, longest // 2 if is_wide(name) else longest)}"


def spaced(wanted: NDArray[np.float64], gap: float) -> NDArray[np.float64]:
    """Rising places from 0 to 1, each as near to the wanted one as `gap` between them allows.

    With the gaps taken out, the places only have to keep their order, and the nearest such
    places are an isotonic regression.
    """
    gaps_below = gap * np.arange(len(wanted))
    in_order = isotonic_regression(wanted - gaps_below).x
    return in_order.clip(0, max(1 - gaps_below[-1], 0)) + gaps_below
