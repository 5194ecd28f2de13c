"""The data of the page's interactive time-space diagram."""

import html
from typing import Any

import numpy as np

from busband.data.schema import DIRECTIONS
from busband.reports import words
from busband.reports.diagram import PATHS, Shape, shapes_of
from busband.studies.results import Results

MOST_BUSES = 12  # each way
Waits = dict[tuple[str, str, str, int, int], dict[str, Any]]


def viewer_data(results: Results) -> dict[str, Any]:
    """Plotly reads tags in its labels, so users' names are escaped for it here."""
    keys = ["scheme", "model", "direction", "bus", "signal"]
    waits = results.waits.set_index(keys).to_dict("index")
    signals = results.corridor.intersections
    return {
        "paths": PATHS,
        "signals": [
            {
                "name": _text(signal.name, 80),
                "label": f"{number}. {_text(signal.name, 20)}",
                **{direction: signal.position_m[direction] for direction in DIRECTIONS},
            }
            for number, signal in enumerate(signals, start=1)
        ],
        "plans": {scheme: _plan(results, scheme, waits) for scheme in results.plans},
    }


def _text(name: str, most: int) -> str:
    return html.escape(words.one_line(name, most), quote=False)


def _plan(results: Results, scheme: str, waits: Waits) -> dict[str, Any]:
    shapes, end_s = shapes_of(results, scheme, MOST_BUSES)
    found: dict[str, Any] = {"end": round(end_s, 1)}
    for direction in DIRECTIONS:
        own = [shape for shape in shapes if shape.direction == direction]
        kinds = {kind: [s for s in own if s.kind == kind] for kind in ("band", "red", *PATHS)}
        found[direction] = {kind: _line(group) for kind, group in kinds.items()}
        found[direction]["passes"] = [
            one
            for path in kinds["predicted"] or kinds["traffic_fleet"]
            for one in _passes(results, scheme, path, waits)
        ]
    return found


def _line(shapes: list[Shape]) -> dict[str, list[float | None]]:
    """Many shapes as one line with gaps."""
    return {
        axis: [value for s in shapes for value in (*(round(c[k], 1) for c in s.corners), None)]
        for k, axis in enumerate("xy")
    }


def _passes(results: Results, scheme: str, path: Shape, waits: Waits) -> list[dict[str, Any]]:
    """Where one bus meets each stop line, and what it waits there."""
    sign = 1 if path.direction == "outbound" else -1
    times, positions = np.array(path.corners).T
    passes = []
    for index, signal in enumerate(results.corridor.intersections):
        at = signal.position_m[path.direction]
        ideal, traffic = (
            waits.get((scheme, model, path.direction, path.number + 1, index + 1), {})
            for model in ("ideal", "traffic")
        )
        around = np.interp([sign * at - 0.01, sign * at + 0.01], sign * positions, times)
        delays = (ideal.get("predicted_delay_s"), ideal.get("simulated_delay_s"))
        passes.append(
            {
                "x": round(float(around.mean()), 1),
                "signal": index,
                "bus": results.entry_of(path.direction, path.number),
                "waits": list(map(words.number, (*delays, traffic.get("simulated_delay_s")))),
                "edge": ideal.get("edge_pass") is True,
            }
        )
    return passes
