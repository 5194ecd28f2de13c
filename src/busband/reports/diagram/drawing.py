"""Drawing a time-space diagram, whatever its shapes come from."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.transforms import ScaledTranslation

from busband.data.display_units import DisplayUnits
from busband.data.schema import Direction
from busband.reports import compass
from busband.reports.diagram.shapes import STUDY_PATHS, Diagram
from busband.reports.figures.labels import signal_label, spaced
from busband.reports.figures.style import (
    BAND,
    BUS_COLOURS,
    CAR_COLOURS,
    FONT_PT,
    GREEN,
    INK,
    PT_PER_IN,
    RED,
    Look,
)

CROWDED_SIGNALS = 15  # With more than these, lines are drawn thinner.
LONGEST_NAME = 20  # characters
_STUDY_PATH_LOOKS: dict[str, Look] = {
    "traffic_fleet": {"color": "#AAAAAA", "linewidth": 0.5},
    "predicted": {"color": "#33BBEE", "linewidth": 1.8},
    "ideal_fleet": {"color": INK, "linewidth": 0.6},
}


def draw(diagram: Diagram, directions: Sequence[Direction], title: str, axes: Axes) -> None:
    """Draw one or both directions of a diagram, with time across and position up."""
    street = diagram.street
    positions_m = [
        approach.position_m
        for approaches in street.approaches.values()
        for approach in approaches
        if approach.signal in diagram.signals
    ]
    # Leave room for the outer stops, but no more than the street on which vehicles are drawn.
    margin_m = min(max(0.08 * np.ptp(positions_m), 110), max(street.corridor.approach_m, 60))
    axes.set_xlim(0, diagram.end_s)
    axes.set_ylim(min(positions_m) - margin_m, max(positions_m) + margin_m)
    axes.set_xlabel("Time (s)")
    cycle = (
        f"cycle {street.cycle_s:g} s" if street.has_common_cycle else "each signal on its own cycle"
    )
    axes.set_title(f"{title}: {cycle}")

    for direction in directions:
        _draw_shapes(axes, diagram, direction)
        if street.corridor.bus:
            _mark_stops(axes, diagram, direction)
    _name_signals(axes, diagram)
    _add_distances(axes, DisplayUnits(street.corridor.units))


def _draw_shapes(axes: Axes, diagram: Diagram, direction: Direction) -> None:
    way = compass.way(diagram.street.corridor, direction).capitalize()
    cars, buses = CAR_COLOURS[direction], BUS_COLOURS[direction]
    # A red lies a point to the side of its stop line on which traffic waits for it.
    waiting_side_in = (-1 if direction == "outbound" else 1) / PT_PER_IN
    beside_line = axes.transData + ScaledTranslation(
        0, waiting_side_in, axes.figure.dpi_scale_trans
    )
    looks: dict[str, Look] = {
        "car": {"color": cars, "linewidth": 0.3, "alpha": 0.55},
        "queue": {"color": cars, "linewidth": 1.0},
        "bus": {"color": buses, "linewidth": 1.3, "zorder": 4},
        **{kind: look | {"zorder": 4} for kind, look in _STUDY_PATH_LOOKS.items()},
        "red": {"color": RED, "linewidth": 1.9, "transform": beside_line, "zorder": 3},
    }
    labels = {"car": f"{way} cars", "bus": f"{way} bus", "red": "Red", **STUDY_PATHS}
    is_crowded = len(diagram.signals) > CROWDED_SIGNALS

    if bands := [shape.corners for shape in diagram.shapes_of("band", direction)]:
        alpha = 0.8 if is_crowded else 0.3
        polygons = PolyCollection(bands, color=BAND, alpha=alpha, linewidth=0, label="Car band")
        axes.add_collection(polygons, autolim=False)
    for kind, look in looks.items():
        lines = [shape.corners for shape in diagram.shapes_of(kind, direction)]
        if not lines:
            continue
        if kind in labels:  # The legend gets a line of its own, which is thick enough to see.
            axes.plot(
                [],
                [],
                color=look["color"],
                linewidth=max(look["linewidth"], 0.8),
                label=labels[kind],
            )
        if is_crowded:
            look = look | {"linewidth": 0.6 * look["linewidth"]}
        axes.add_collection(LineCollection(lines, capstyle="butt", **look), autolim=False)


def _mark_stops(axes: Axes, diagram: Diagram, direction: Direction) -> None:
    """Mark the stops at the left edge, with arrows that point the way that their buses go."""
    street = diagram.street
    moves = street.plan.moves(street.corridor)
    low_m, high_m = axes.get_ylim()
    marker, from_edge = ("^", 0.012) if direction == "outbound" else ("v", 0.04)
    look: Look = {"markeredgecolor": INK, "markeredgewidth": 0.6, "clip_on": False, "zorder": 5}
    look["transform"] = axes.get_yaxis_transform()
    for approach in street.approaches[direction]:
        stops = [(position_m, False) for position_m in approach.midblock_positions_m(direction)]
        if approach.stop != "none":
            stops.append(
                (approach.stop_position_m(direction), (direction, approach.signal) in moves)
            )
        for position_m, is_moved in stops:
            if low_m < position_m < high_m:
                colour, label = (GREEN, "Stop, moved") if is_moved else ("white", "Stop")
                axes.plot(from_edge, position_m, marker, color=colour, label=label, **look)


def _name_signals(axes: Axes, diagram: Diagram) -> None:
    """Name the signals at the left, each as near to its stop line as the other names allow."""
    intersections = diagram.street.corridor.intersections
    positions_m = np.array([intersections[index].position_m.outbound for index in diagram.signals])
    axes.hlines(positions_m, 0, diagram.end_s, color="#BBBBBB", linewidth=0.4, zorder=0)

    # The figure is not laid out yet, so allow for the title and the time axis.
    slot_in = axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi
    height_in = max(0.75 * slot_in, slot_in - 0.6)
    line_share = 1.2 * FONT_PT / PT_PER_IN / height_in
    every = 1 + int(len(diagram.signals) * line_share)

    low_m, high_m = axes.get_ylim()
    wanted = (positions_m[::every] - low_m) / (high_m - low_m)
    placed = spaced(wanted, line_share)
    labels = [
        signal_label(index + 1, intersections[index].name, LONGEST_NAME)
        for index in diagram.signals[::every]
    ]
    axes.set_yticks(low_m + (high_m - low_m) * placed, labels)
    axes.tick_params(axis="y", length=0, pad=6)
    leaders = [[(-0.025, name), (0, line)] for name, line in zip(placed, wanted, strict=True)]
    look: Look = {"color": "#999999", "linewidth": 0.4, "clip_on": False}
    axes.add_collection(LineCollection(leaders, transform=axes.transAxes, **look), autolim=False)


def _add_distances(axes: Axes, units: DisplayUnits) -> None:
    per_metre = units.length_value(1.0)
    conversions = (lambda metres: metres * per_metre, lambda shown: shown / per_metre)
    right = axes.secondary_yaxis("right", functions=conversions)
    right.set_ylabel(f"Distance ({units.length_unit})")
