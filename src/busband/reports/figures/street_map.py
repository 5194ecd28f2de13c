"""The corridor on its map: the route, the signals, and the stops today and as planned."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from busband.data.corridor import Map
from busband.data.display_units import DisplayUnits
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction
from busband.formats.osm.extract import Extract, Floats, Frame, read_extract
from busband.formats.osm.road import MAIN
from busband.reports import compass
from busband.reports.figures.style import (
    CAR_COLOURS,
    FONT_PT,
    GREEN,
    INK,
    PAGE_IN,
    RED,
    Chart,
    Look,
)
from busband.street import Street

log = logging.getLogger(__name__)

MARGIN_SHARE = 0.08  # of the route's extent, on each side of it
MARGIN_M = 50  # on top of that
FLATTEST = 0.4  # The map is at least this share of its width tall, and at most square.
STOP_OFFSET_SHARE = 0.016  # A stop is drawn this share of the map's width beside its route.
CREDIT = "Map data © OpenStreetMap contributors, ODbL"


def street_map(place: Map, streets: Sequence[Street]) -> Chart:
    """The map of today's street and perhaps the plan's. Without the extract it has no roads."""
    degrees = np.array([(lon, lat) for way in DIRECTIONS for _, lat, lon in place.route[way]])
    frame = Frame(*degrees.mean(axis=0))
    corners = frame.metres(degrees)
    extent_m = np.ptp(corners, axis=0)
    width_m, height_m = extent_m + 2 * (MARGIN_SHARE * extent_m.max() + MARGIN_M)
    aspect = min(max(height_m / width_m, FLATTEST), 1.0)
    half_size_m = max(width_m, height_m / aspect) / 2 * np.array([1, aspect])
    try:
        extract = read_extract(Path(place.path), degrees, half_size_m.max())
    except InputError as error:
        log.warning("The map is drawn without its streets: %s", error)
        extract = Extract(Path(place.path), frame)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    drawing = _MapDrawing(streets, place, extract, middle - half_size_m, middle + half_size_m)
    data = pd.DataFrame(degrees, columns=["lon", "lat"])
    return Chart(data, [drawing.draw], PAGE_IN * aspect, across=1)


@dataclass(frozen=True)
class _MapDrawing:
    """Points are arrays of metres east and north."""

    streets: Sequence[Street]
    place: Map
    extract: Extract
    south_west: Floats
    north_east: Floats

    @property
    def width_m(self) -> float:
        return float(self.north_east[0] - self.south_west[0])

    def draw(self, axes: Axes) -> None:
        self._draw_roads(axes)
        for direction in DIRECTIONS:
            if self.place.route[direction]:
                self._draw_route(axes, direction)
        self._draw_signals(axes)
        east_limits, north_limits = zip(self.south_west, self.north_east, strict=True)
        axes.set(xlim=east_limits, ylim=north_limits, xticks=[], yticks=[], aspect="equal")
        axes.spines[:].set(visible=True, color="#BBBBBB")
        self._draw_scale(axes)

    def _points(self, direction: Direction, positions_m: Sequence[float]) -> Floats:
        """Where these positions on the corridor's axis lie on a direction's route."""
        known_m, latitudes, longitudes = np.array(sorted(self.place.route[direction])).T
        degrees = [np.interp(positions_m, known_m, values) for values in (longitudes, latitudes)]
        return self.extract.frame.metres(np.column_stack(degrees))

    def _draw_roads(self, axes: Axes) -> None:
        main, minor = [], []
        for road in self.extract.roads:
            places = [self.extract.places[node] for node in road.nodes]
            line = [(place.real, place.imag) for place in places]
            if road.kind in MAIN:
                main.append(line)
            elif road.kind != "service":
                minor.append(line)
        axes.add_collection(LineCollection(minor, color="#E2E2E2", linewidth=0.7), autolim=False)
        axes.add_collection(LineCollection(main, color="#C8C8C8", linewidth=1.4), autolim=False)

    def _draw_route(self, axes: Axes, direction: Direction) -> None:
        """Draw a direction's route, and its stops to the right of it."""
        way = compass.way(self.streets[0].corridor, direction).capitalize()
        colour = CAR_COLOURS[direction]
        route = self._points(direction, [corner[0] for corner in self.place.route[direction]])
        # The inbound route often lies on top of the outbound one, which has to show beside it.
        linewidth, sign = (2, 1) if direction == "outbound" else (1, -1)
        axes.plot(*route.T, color=colour, linewidth=linewidth, label=f"{way} route")

        stops = []
        approaches = (self.streets[0].approaches[direction], self.streets[-1].approaches[direction])
        for today, planned in zip(*approaches, strict=True):
            stops += [
                (at_m, f"{way} stop", colour) for at_m in today.midblock_positions_m(direction)
            ]
            if today.stop != planned.stop:
                stops.append((today.stop_position_m(direction), "Stop today", "white"))
                stops.append((planned.stop_position_m(direction), "Stop as planned", GREEN))
            elif today.stop != "none":
                stops.append((today.stop_position_m(direction), f"{way} stop", colour))
        look: Look = {"markeredgecolor": INK, "markeredgewidth": 0.6, "markersize": 5, "zorder": 4}
        for at_m, label, face in stops:
            behind, here, ahead = self._points(
                direction, [at_m - 20 * sign, at_m, at_m + 20 * sign]
            )
            point = here - STOP_OFFSET_SHARE * self.width_m * _to_the_left(ahead - behind)
            axes.plot(*point, "s", color=face, label=label, **look)

    def _draw_signals(self, axes: Axes) -> None:
        """Draw the signals, numbered as in the tables wherever a number has room."""
        intersections = self.streets[0].corridor.intersections
        points = self._points("outbound", [signal.position_m.outbound for signal in intersections])
        look: Look = {"markersize": 3.5, "markeredgecolor": "white", "markeredgewidth": 0.4}
        axes.plot(*points.T, "o", color=RED, zorder=5, label="Signal", **look)

        stop_offset_m = STOP_OFFSET_SHARE * self.width_m
        beyond_the_stops = 2.4 * stop_offset_m * _to_the_left(points[-1] - points[0])
        halo = [withStroke(linewidth=2, foreground="white")]
        last = None
        for number, (east, north) in enumerate(points + beyond_the_stops, start=1):
            if last is None or np.hypot(east - last[0], north - last[1]) > 1.5 * stop_offset_m:
                axes.text(
                    east, north, str(number), ha="center", va="center", color=RED, path_effects=halo
                )
                last = (east, north)

    def _draw_scale(self, axes: Axes) -> None:
        """Draw a bar of a round length, up to a fifth of the map's width, and the credit."""
        units = DisplayUnits(self.streets[0].corridor.units)
        width = units.length_value(self.width_m)
        power_of_ten = 10 ** np.floor(np.log10(width / 5))
        length = max(step * power_of_ten for step in (1, 2, 5) if step * power_of_ten <= width / 5)
        bar = [0.02, 0.02 + length / width]
        axes.plot(bar, [0.03, 0.03], color=INK, linewidth=1.5, transform=axes.transAxes)
        look: Look = {"transform": axes.transAxes, "fontsize": FONT_PT - 1}
        axes.text(0.02, 0.045, f"{length:,.0f} {units.length_unit}; north is up", **look)
        axes.text(0.995, 0.01, CREDIT, ha="right", bbox={"color": "white", "pad": 1}, **look)


def _to_the_left(heading: Floats) -> Floats:
    """A step of one metre to the left of a heading; north if there is no heading."""
    east, north = heading
    length = np.hypot(east, north)
    return np.array([-north, east]) / length if length else np.array([0.0, 1.0])
