"""The corridor on its map: the route, the signals, and the stops today and as planned."""

import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from busband.data.corridor import Map
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction
from busband.formats.osm.extract import MAIN, Extract, Floats, Frame, read_extract
from busband.reports import local
from busband.reports.figures.before_after import COLOURS
from busband.reports.figures.style import FONT_PT, INK, PAGE_IN, RED, Chart, Look
from busband.street import Street

log = logging.getLogger(__name__)

MARGIN = 0.08  # of the route's extent, around it
CREDIT = "Map data © OpenStreetMap contributors, ODbL"


def street_map(streets: Sequence[Street]) -> Chart | None:
    """`streets` are today's and perhaps the plan's. Without the extract, no road is drawn."""
    if (place := streets[0].corridor.map) is None:
        return None
    degrees = np.array([(lon, lat) for d in DIRECTIONS for _, lat, lon in place.route[d]])
    frame = Frame(*degrees.mean(axis=0))
    corners = frame.metres(degrees)
    width, height = np.ptp(corners, axis=0) + 2 * MARGIN * np.ptp(corners, axis=0).max() + 100
    tall = min(max(height / width, 0.4), 1.0)
    half = max(width, height / tall) / 2 * np.array([1, tall])
    try:
        extract = read_extract(Path(place.path), degrees, half.max())
    except InputError as error:
        log.warning("The map is drawn without its streets: %s", error)
        extract = Extract(Path(place.path), frame)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    draw = partial(_draw, streets, place, extract, np.array([middle - half, middle + half]))
    return Chart(pd.DataFrame(degrees, columns=["lon", "lat"]), [draw], PAGE_IN * tall, across=1)


def _draw(streets: Sequence[Street], place: Map, extract: Extract, box: Floats, axes: Axes) -> None:
    corridor = streets[0].corridor

    def at(direction: Direction, position_m: Floats | list[float]) -> Floats:
        rows = np.array(sorted(place.route[direction]))
        lat, lon = (np.interp(position_m, rows[:, 0], rows[:, k]) for k in (1, 2))
        return extract.frame.metres(np.column_stack([lon, lat]))

    for is_main in (False, True):
        roads = (
            road
            for road in extract.roads
            if (road.kind in MAIN) == is_main and road.kind != "service"
        )
        lines = [
            [(extract.places[n].real, extract.places[n].imag) for n in road.nodes] for road in roads
        ]
        look: Look = {
            "color": "#C8C8C8" if is_main else "#E2E2E2",
            "linewidth": 1.4 if is_main else 0.7,
        }
        axes.add_collection(LineCollection(lines, **look), autolim=False)
    gap = 0.016 * np.ptp(box[:, 0])
    for direction, sign in zip(DIRECTIONS, (1, -1), strict=True):
        if place.route[direction]:
            way, colour = local.way(corridor, direction).capitalize(), COLOURS[direction][0]
            route = at(direction, [row[0] for row in place.route[direction]])
            axes.plot(*route.T, color=colour, linewidth=1 + (sign > 0), label=f"{way} route")
            for label, position in _stops(streets, direction, sign):
                here, ahead = at(
                    direction, [position - 20 * sign, position + 20 * sign]
                ) @ np.array([1, 1j])
                spot = complex(*at(direction, [position])[0]) - 1j * gap * (ahead - here) / (
                    abs(ahead - here) or 1
                )
                face = {"Stop": colour, "Stop today": "white"}.get(label, "#117733")
                look = {"color": face, "mec": INK, "mew": 0.6, "ms": 5, "zorder": 4}
                axes.plot(
                    spot.real,
                    spot.imag,
                    "s",
                    label=f"{way} stop" if label == "Stop" else label,
                    **look,
                )
    _signals(axes, at("outbound", [s.position_m.outbound for s in corridor.intersections]), gap)
    _frame(axes, box, local.length_unit(corridor))


def _stops(streets: Sequence[Street], direction: Direction, sign: int) -> list[tuple[str, float]]:
    found = []
    for today, planned in zip(
        streets[0].approaches[direction], streets[-1].approaches[direction], strict=True
    ):
        found += [
            ("Stop", today.position_m - sign * (today.length_m - m)) for m, _ in today.midblock
        ]
        labels = ["Stop"] if today.stop == planned.stop else ["Stop today", "Stop as planned"]
        for label, a in zip(labels if today.stop != "none" else (), (today, planned), strict=False):
            found.append((label, a.position_m + sign * (a.far_m if a.stop == "far" else -a.near_m)))
    return found


def _signals(axes: Axes, places: Floats, gap: float) -> None:
    """Numbered as in the tables, where a number has room."""
    axes.plot(*places.T, "o", color=RED, ms=3.5, mec="white", mew=0.4, zorder=5, label="Signal")
    along = (places[-1] - places[0]) @ np.array([1, 1j]) or 1
    last, halo = np.inf + 0j, [withStroke(linewidth=2, foreground="white")]
    for number, spot in enumerate(
        places @ np.array([1, 1j]) + 2.4j * gap * along / abs(along), start=1
    ):
        if abs(spot - last) > 1.5 * gap:
            axes.text(
                spot.real,
                spot.imag,
                str(number),
                ha="center",
                va="center",
                color=RED,
                path_effects=halo,
            )
            last = spot


def _frame(axes: Axes, box: Floats, unit: str) -> None:
    axes.set(xlim=box[:, 0], ylim=box[:, 1], xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set(visible=True, color="#BBBBBB")
    fifth = local.in_unit(np.ptp(box[:, 0]), unit) / 5
    bar = max(
        step * 10 ** np.floor(np.log10(fifth))
        for step in (1, 2, 5)
        if step * 10 ** np.floor(np.log10(fifth)) <= fifth
    )
    look: Look = {"transform": axes.transAxes, "fontsize": FONT_PT - 1}
    axes.plot(
        [0.02, 0.02 + bar / fifth / 5],
        [0.03, 0.03],
        color=INK,
        linewidth=1.5,
        transform=axes.transAxes,
    )
    axes.text(0.02, 0.045, f"{bar:,.0f} {unit}; north is up", **look)
    axes.text(0.995, 0.01, CREDIT, ha="right", bbox={"color": "white", "pad": 1}, **look)
