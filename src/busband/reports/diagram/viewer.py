"""A study's diagrams as data for `templates/study.js`, which lets the reader zoom and point."""

import html
from typing import Any

import numpy as np

from busband.data.schema import DIRECTIONS
from busband.reports import words
from busband.reports.diagram.of_bands import band_diagram
from busband.reports.diagram.shapes import STUDY_PATHS, Shape
from busband.studies.results import Results

MOST_BUSES = 12  # each way
AT_THE_LINE_M = 0.01

# The rows of `Results.waits`, by scheme, model, direction, and the numbers of bus and signal.
Waits = dict[tuple[str, str, str, int, int], dict[str, Any]]


def viewer_data(results: Results) -> dict[str, Any]:
    waits = results.waits.set_index(["scheme", "model", "direction", "bus", "signal"]).to_dict(
        "index"
    )
    return {
        "paths": STUDY_PATHS,
        "signals": [
            {
                "name": _escaped(signal.name, longest=80),
                "label": f"{number}. {_escaped(signal.name, longest=20)}",
                **{direction: signal.position_m[direction] for direction in DIRECTIONS},
            }
            for number, signal in enumerate(results.corridor.intersections, start=1)
        ],
        "plans": {scheme: _plan_data(results, scheme, waits) for scheme in results.plans},
    }


def _escaped(name: str, longest: int) -> str:
    """Plotly reads tags in its labels, so users' names are escaped for it."""
    return html.escape(words.one_line(name, longest), quote=False)


def _plan_data(results: Results, scheme: str, waits: Waits) -> dict[str, Any]:
    diagram = band_diagram(results, scheme, MOST_BUSES)
    data: dict[str, Any] = {"end": round(diagram.end_s, 1)}
    for direction in DIRECTIONS:
        kinds = ("band", "red", *STUDY_PATHS)
        data[direction] = {kind: _joined(diagram.shapes_of(kind, direction)) for kind in kinds}
        paths = diagram.shapes_of("predicted", direction) or diagram.shapes_of(
            "traffic_fleet", direction
        )
        data[direction]["passes"] = [
            one for path in paths for one in _passes(results, scheme, path, waits)
        ]
    return data


def _joined(shapes: list[Shape]) -> dict[str, list[float | None]]:
    """Many shapes as one line with gaps, which Plotly draws much faster than many lines."""
    times_s: list[float | None] = []
    positions_m: list[float | None] = []
    for shape in shapes:
        times_s += [round(time_s, 1) for time_s, _ in shape.corners]
        positions_m += [round(position_m, 1) for _, position_m in shape.corners]
        times_s.append(None)
        positions_m.append(None)
    return {"x": times_s, "y": positions_m}


def _passes(results: Results, scheme: str, path: Shape, waits: Waits) -> list[dict[str, Any]]:
    """When one bus is at each stop line, and what it waits there in the model and in SUMO."""
    sign = 1 if path.direction == "outbound" else -1
    times_s, positions_m = np.array(path.corners).T
    passes = []
    for index, signal in enumerate(results.corridor.intersections):
        line_m = sign * signal.position_m[path.direction]
        before_and_after_m = [line_m - AT_THE_LINE_M, line_m + AT_THE_LINE_M]
        middle_of_wait_s = np.interp(before_and_after_m, sign * positions_m, times_s).mean()
        place = (path.direction, path.number + 1, index + 1)
        ideal = waits.get((scheme, "ideal", *place), {})
        traffic = waits.get((scheme, "traffic", *place), {})
        delays_s = [
            ideal.get("predicted_delay_s"),
            ideal.get("simulated_delay_s"),
            traffic.get("simulated_delay_s"),
        ]
        passes.append(
            {
                "x": round(float(middle_of_wait_s), 1),
                "signal": index,
                "bus": results.entry_of(path.direction, path.number),
                "waits": [words.number(delay_s) for delay_s in delays_s],
                "edge": ideal.get("edge_pass") is True,
            }
        )
    return passes
