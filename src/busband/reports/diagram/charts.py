"""Time-space diagrams side by side as figures, each with its shapes as data."""

from collections.abc import Sequence
from functools import partial
from typing import cast

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS
from busband.reports import compass, words
from busband.reports.captions import SAMPLED_BUSES, SHIFTED_BUSES
from busband.reports.diagram.drawing import draw
from busband.reports.diagram.of_bands import band_diagram
from busband.reports.diagram.of_traffic import stretches_of, traffic_diagrams
from busband.reports.figures.style import TALLEST_IN, Chart, Panel, compose
from busband.street import Street
from busband.studies.results import Results

HEIGHT_IN = 3.7
MOST_BUSES = 8  # each way, in the diagram of a study's plan


def before_after(streets: Sequence[Street], in_stretches: bool = True) -> Chart:
    """Traffic today, and beside it under the plan if `streets` has one.

    A long corridor gets a row of panels for each stretch, unless `in_stretches` is false.
    """
    corridor = streets[0].corridor
    count = len(corridor.intersections)
    titles = (words.baseline(corridor), "Plan")
    panels: list[Panel] = []
    rows = []
    for signals in stretches_of(count) if in_stretches else [range(count)]:
        for title, diagram in zip(titles, traffic_diagrams(streets, signals), strict=False):
            panels.append(partial(draw, diagram, DIRECTIONS, title))
            rows += [
                (len(panels), number, shape.kind, shape.direction, *corner)
                for number, shape in enumerate(diagram.shapes, start=1)
                for corner in shape.corners
            ]
    data = pd.DataFrame(
        rows, columns=["panel", "line", "kind", "direction", "time_s", "position_m"]
    )
    note = SAMPLED_BUSES if corridor.bus else ""
    return Chart(data, panels, HEIGHT_IN, same_rows=True, across=len(streets), note=note)


def time_space(results: Results, scheme: str) -> Chart:
    """The bands and buses of one plan of a study, with a panel for each direction."""
    diagram = band_diagram(results, scheme, MOST_BUSES)
    panels = []
    for direction in DIRECTIONS:
        way = compass.way(results.corridor, direction)
        panels.append(partial(draw, diagram, [direction], f"{words.name_of(scheme)}, {way}"))
    rows = [
        (number, shape.kind, shape.direction, shape.number + 1, *corner)
        for number, shape in enumerate(diagram.shapes, start=1)
        for corner in shape.corners
    ]
    data = pd.DataFrame(
        rows, columns=["shape", "kind", "direction", "number", "time_s", "position_m"]
    )
    room_for_names_in = 1.2 + 0.16 * len(diagram.signals)
    height_in = min(max(HEIGHT_IN, room_for_names_in), TALLEST_IN)
    note = SHIFTED_BUSES if results.corridor.bus else ""
    return Chart(data, panels, height_in, same_rows=True, note=note)


def figure_of(streets: Sequence[Street], axes: Axes | Sequence[Axes] | None) -> Figure:
    """Draw `before_after` in a new figure or in the caller's axes. One alone takes the plan."""
    if axes is None:
        return compose(before_after(streets))
    given = [axes] if isinstance(axes, Axes) else list(axes)
    if not 1 <= len(given) <= len(streets):
        wanted = "one" if len(streets) == 1 else "one or two"
        raise InputError(f"axes: give {wanted} (got {len(given)})")
    panels = before_after(streets, in_stretches=False).panels[-len(given) :]
    for panel, panel_axes in zip(panels, given, strict=True):
        panel(panel_axes)
    return cast(Figure, given[0].get_figure(root=True))
