"""The time-space diagram of cars, queues and buses in both directions: today beside the plan."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS
from busband.models.traffic.scene import Line, scene, scene_s
from busband.reports import local, words
from busband.reports.figures.street import signal_label, spaced
from busband.reports.figures.style import FONT_PT, INK, RED, Chart, Look, compose
from busband.street import Street

MOST_SIGNALS = 10  # in a panel; a longer corridor gets a row of panels for each stretch
HEIGHT_IN = 3.7
COLOURS = {"outbound": ("#4D9FD6", "#003F73"), "inbound": ("#C9A227", "#6B4E00")}  # cars, buses


def before_after(streets: Sequence[Street], whole: bool = False) -> Chart:
    """`streets` are today's and perhaps the plan's. With `whole`, each has a single panel."""
    count, rows, panels = len(streets[0].timings), [], []
    parts = 1 if whole else max(-(-(count - 1) // (MOST_SIGNALS - 1)), 1)
    ends = np.linspace(0, count - 1, parts + 1).round().astype(int)
    for first, last in pairwise(ends.tolist()):
        signals = range(first, last + 1)
        seconds = max(scene_s(street, signals) for street in streets)
        for name, street in zip(
            (words.baseline(streets[0].corridor), "Plan"), streets, strict=False
        ):
            lines = scene(street, signals, seconds)
            panels.append(partial(_draw, street, name, signals, seconds, lines))
            rows += [
                (len(panels), number, line.kind, line.direction, *corner)
                for number, line in enumerate(lines, start=1)
                for corner in line.corners.tolist()
            ]
    columns = ["panel", "line", "kind", "direction", "time_s", "position_m"]
    return Chart(pd.DataFrame(rows, columns=columns), panels, HEIGHT_IN, True, len(streets))


def figure_of(streets: Sequence[Street], axes: Axes | Sequence[Axes] | None) -> Figure:
    """A figure of its own, or that of the `axes`. One alone takes the last street."""
    if axes is None:
        return compose(before_after(streets))
    given = [axes] if isinstance(axes, Axes) else list(axes)
    if not 1 <= len(given) <= len(streets):
        raise InputError(f"axes: give {'one or two' if streets[1:] else 'one'} (got {len(given)})")
    for panel, own in zip(
        before_after(streets, whole=True).panels[-len(given) :], given, strict=True
    ):
        panel(own)
    return cast(Figure, given[0].get_figure(root=True))


def _draw(
    street: Street, name: str, signals: range, seconds: float, lines: list[Line], axes: Axes
) -> None:
    corridor = street.corridor
    places = [a.position_m for d in DIRECTIONS for a in street.approaches[d] if a.signal in signals]
    spare = min(max(0.08 * np.ptp(places), 110), max(corridor.approach_m, 60))
    axes.set(xlim=(0, seconds), ylim=(min(places) - spare, max(places) + spare), xlabel="Time (s)")
    for direction, sign in zip(DIRECTIONS, (1, -1), strict=True):
        (cars, buses), way = COLOURS[direction], local.way(corridor, direction).capitalize()
        beside = axes.transData + ScaledTranslation(0, -sign / 72, axes.figure.dpi_scale_trans)
        looks: dict[str, Look] = {
            "car": {"color": cars, "linewidth": 0.3, "alpha": 0.55},
            "queue": {"color": cars, "linewidth": 1.0},
            "red": {"color": RED, "linewidth": 1.9, "transform": beside, "zorder": 3},
            "bus": {"color": buses, "linewidth": 1.3, "zorder": 4},
        }
        for kind, look in looks.items():
            own = [line.corners for line in lines if line[:2] == (kind, direction)]
            axes.add_collection(LineCollection(own, capstyle="butt", **look), autolim=False)
        axes.plot([], [], color=cars, linewidth=0.8, label=f"{way} cars")
        if corridor.bus:
            axes.plot([], [], color=buses, linewidth=1.5, label=f"{way} bus")
            _mark_stops(axes, street, direction, sign)
    axes.plot([], [], color=RED, linewidth=2, label="Red")
    cycle = (
        f"cycle {street.cycle_s:g} s" if street.has_common_cycle else "each signal on its own cycle"
    )
    axes.set_title(f"{name}: {cycle}")
    _name_signals(axes, street, signals)


def _mark_stops(axes: Axes, street: Street, direction: str, sign: int) -> None:
    """At the left edge, pointing the way that their buses go."""
    moved, (low, high) = street.plan.moves(street.corridor), axes.get_ylim()
    for a in street.approaches[DIRECTIONS[sign < 0]]:
        spots = [(a.position_m - sign * (a.length_m - metres), False) for metres, _ in a.midblock]
        if a.stop != "none":
            ahead = a.far_m if a.stop == "far" else -a.near_m
            spots.append((a.position_m + sign * ahead, (direction, a.signal) in moved))
        for at, is_moved in (spot for spot in spots if low < spot[0] < high):
            look: Look = {"color": "#117733" if is_moved else "white", "mec": INK, "mew": 0.6}
            look |= {"label": "Stop, moved" if is_moved else "Stop", "clip_on": False, "zorder": 5}
            across = 0.012 if sign > 0 else 0.04
            axes.plot(across, at, "^v"[sign < 0], transform=axes.get_yaxis_transform(), **look)


def _name_signals(axes: Axes, street: Street, signals: range) -> None:
    """Names at the left, and distances at the right."""
    corridor, (low, high) = street.corridor, axes.get_ylim()
    places = np.array([corridor.intersections[k].position_m.outbound for k in signals])
    axes.hlines(places, *axes.get_xlim(), color="#BBBBBB", linewidth=0.4, zorder=0)
    gap = (
        1.2
        * FONT_PT
        / 72
        / (0.75 * axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi)
    )
    step = 1 + int(len(signals) * gap)
    labels = [signal_label(k + 1, corridor.intersections[k].name, 16) for k in signals[::step]]
    axes.set_yticks(low + (high - low) * spaced((places[::step] - low) / (high - low), gap), labels)
    axes.tick_params(axis="y", length=0)
    unit = local.length_unit(corridor)
    factor = local.in_unit(1.0, unit)
    right = axes.secondary_yaxis("right", functions=(lambda y: y * factor, lambda y: y / factor))
    right.set_ylabel(f"Distance ({unit})")
