"""The routes of a feed, each with its stretch that has the most signals."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from busband.formats.gtfs.feed import Feed
from busband.formats.gtfs.routes import Floats, Pattern, shapes_of
from busband.formats.open_data.service import Span
from busband.formats.osm.extract import read_extract

NEAR_M, JOIN_M = 25.0, 45.0  # from a route to a signal's node, and between the nodes of one
LONGEST_M = 3000.0
LISTED = 25


class Choice(NamedTuple):
    signals: int
    length_m: float
    span: Span


def choices_text(feed: Feed, osm: Path, patterns: Sequence[Pattern]) -> str:
    """The signals are counted roughly, as those near a route."""
    usual: dict[tuple[str, str], Pattern] = {}
    for pattern in sorted(patterns, key=lambda pattern: -len(pattern.times)):
        usual.setdefault((pattern.route, pattern.stops[-1].id), pattern)
    degrees = [Span(p, 0, len(p.stops) - 1).degrees for p in usual.values()]
    extract = read_extract(osm, np.concatenate(degrees), 500, roads=False)
    shapes, frame = shapes_of(feed, list(usual.values())), extract.frame
    tree = shapely.STRtree([shapely.Point(p.real, p.imag) for p in extract.places.values()])
    choices = [
        _best(pattern, frame.metres(stops), frame.metres(shapes.get(pattern.shape_id, stops)), tree)
        for pattern, stops in zip(usual.values(), degrees, strict=True)
    ]
    choices = sorted((c for c in choices if c.signals), key=lambda c: (-c.signals, c.length_m))
    if not choices:
        lon, lat = np.concatenate(degrees).mean(axis=0)
        return f"{osm} has no signal near it; get an extract around latitude {lat:.3f}, longitude {lon:.3f}"
    if len({pattern.route for pattern in patterns}) > 3:
        choices = list({c.span.pattern.route: c for c in reversed(choices)}.values())
        choices.sort(key=lambda choice: (-choice.signals, choice.length_m))
    more = [f"and {len(choices) - LISTED} more routes"] * (len(choices) > LISTED)
    return "\n  ".join(
        ["These stretches have the most signals:", *map(_line, choices[:LISTED]), *more]
    )


def _best(pattern: Pattern, stops: Floats, shape: Floats, tree: shapely.STRtree) -> Choice:
    line, along = shapely.LineString(shape), [0.0]
    near = tree.geometries[tree.query(line, predicate="dwithin", distance=NEAR_M)]
    nodes = np.sort(shapely.line_locate_point(line, near))
    signals = nodes[np.diff(nodes, prepend=-np.inf) > JOIN_M]
    along = np.maximum.accumulate(shapely.line_locate_point(line, shapely.points(stops))).tolist()
    passed = np.searchsorted(signals, along).tolist()
    pairs = (
        (passed[last] - passed[first], along[first] - along[last], first, last)
        for first in range(len(along))
        for last in range(first + 1, len(along))
        if last == first + 1 or along[last] - along[first] <= LONGEST_M
    )
    count, length, first, last = max(pairs)
    return Choice(count, -length, Span(pattern, first, last))


def _line(choice: Choice) -> str:
    first, last = choice.span.stops[0], choice.span.stops[-1]
    flags = " ".join(
        f"--{flag} {value if value.isalnum() else repr(value)}"
        for flag, value in (
            ("route", choice.span.pattern.route),
            ("from", first.id),
            ("to", last.id),
        )
    )
    about = f"about {choice.signals} signals in {choice.length_m / 1000:.1f} km"
    return f"{flags}  {first.name} to {last.name}, {about}"
