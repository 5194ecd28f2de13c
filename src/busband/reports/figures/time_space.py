"""The printed time-space diagram of one plan."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from busband.data.schema import DIRECTIONS, Direction
from busband.reports import words
from busband.reports.diagram import PATHS, Shape, shapes_of
from busband.reports.figures.street import signal_label, spaced
from busband.reports.figures.style import BAND, FONT_PT, INK, RED, TALLEST_IN, Chart, Look
from busband.street import Street
from busband.studies.results import Results

MOST_BUSES = 8  # each way
LINES: dict[str, Look] = {
    "traffic_fleet": {"color": "#AAAAAA", "linewidth": 0.5},
    "predicted": {"color": "#33BBEE", "linewidth": 1.8},
    "ideal_fleet": {"color": INK, "linewidth": 0.6},
}


def time_space(results: Results, scheme: str) -> Chart:
    street = results.street(scheme)
    shapes, end_s = shapes_of(results, scheme, MOST_BUSES)
    rows = [
        (number, shape.kind, shape.direction, shape.number + 1, *corner)
        for number, shape in enumerate(shapes, start=1)
        for corner in shape.corners
    ]
    columns = ["shape", "kind", "direction", "number", "time_s", "position_m"]
    height = min(max(3.3, 1.2 + 0.16 * len(street.timings)), TALLEST_IN - 0.6)
    panels = [partial(_draw, street, scheme, shapes, end_s, height, d) for d in DIRECTIONS]
    return Chart(pd.DataFrame(rows, columns=columns), panels, height, same_rows=True)


def _draw(
    street: Street,
    scheme: str,
    shapes: list[Shape],
    end_s: float,
    height_in: float,
    direction: Direction,
    axes: Axes,
) -> None:
    def corners(kind: str) -> list[list[tuple[float, float]]]:
        return [s.corners for s in shapes if s.kind == kind and s.direction == direction]

    lines = [approach.position_m for approach in street.approaches[direction]]
    thin = 1.0 if len(lines) <= 15 else 0.6
    axes.hlines(lines, 0, end_s, color="#DDDDDD", linewidth=0.4, zorder=0)
    reds = LineCollection(
        corners("red"), color=RED, linewidth=2.4 * thin, capstyle="butt", label="Red"
    )
    axes.add_collection(reds)
    if bands := corners("band"):
        axes.add_collection(
            PolyCollection(bands, color=BAND, alpha=0.3 / thin**2, lw=0, label="Car band")
        )
    for kind, look in LINES.items():
        if paths := corners(kind):
            look = look | {"linewidth": look["linewidth"] * thin}
            axes.add_collection(LineCollection(paths, label=PATHS[kind], zorder=3, **look))
    every = [a.position_m for d in DIRECTIONS for a in street.approaches[d]]
    spare = max(0.06 * (max(every) - min(every)) * thin, 80)
    cycle = f", cycle {street.cycle_s:g} s" if street.has_common_cycle else ""
    axes.set(xlim=(0, end_s), ylim=(min(every) - spare, max(every) + spare))
    axes.set(xlabel="Time (s)", ylabel="Position (m)")
    axes.set_title(f"{direction.title()}: {words.name_of(scheme)}{cycle}")
    if direction == "inbound":
        _name_signals(axes, street, height_in)


def _name_signals(axes: Axes, street: Street, height_in: float) -> None:
    """Names at the right, each as near to its signal as the others allow."""
    low, high = axes.get_ylim()
    gap = 1.2 * FONT_PT / 72 / (height_in - 0.7)  # as a share of the axes
    step = 1 + int(len(street.timings) * gap)
    signals = list(enumerate(street.corridor.intersections, start=1))[::step]
    wanted = np.array([(signal.position_m.inbound - low) / (high - low) for _, signal in signals])
    for (number, signal), at, place in zip(signals, wanted, spaced(wanted, gap), strict=True):
        look: Look = {"transform": axes.transAxes, "clip_on": False}
        axes.plot([1, 1.04], [at, place], color="#999999", linewidth=0.4, **look)
        axes.text(1.05, place, signal_label(number, signal.name), va="center", **look)
