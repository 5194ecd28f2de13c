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

NEAR_M = 20.0  # from a route to a signal's node
STEP_M, MAX_STEPS = 10.0, 20_000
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
        place = f"latitude {lat:.3f}, longitude {lon:.3f}"
        return f"{osm} has no signal near it; get an extract around {place}"
    if len({pattern.route for pattern in patterns}) > 3:
        choices = list({c.span.pattern.route: c for c in reversed(choices)}.values())
        choices.sort(key=lambda choice: (-choice.signals, choice.length_m))
    more = [f"and {len(choices) - LISTED} more routes"] * (len(choices) > LISTED)
    return "\n  ".join(
        ["These stretches have the most signals:", *map(_line, choices[:LISTED]), *more]
    )


def _best(pattern: Pattern, stops: Floats, shape: Floats, tree: shapely.STRtree) -> Choice:
    line = shapely.LineString(shape)
    metres = np.linspace(0, line.length, min(int(line.length / STEP_M) + 2, MAX_STEPS))
    points = shapely.line_interpolate_point(line, metres)
    near = metres[np.unique(tree.query(points, predicate="dwithin", distance=NEAR_M)[0])]
    signals = near[np.diff(near, prepend=-np.inf) > 1.5 * metres[1]] + NEAR_M
    along = metres[_in_order(stops, shapely.get_coordinates(points))].tolist()
    passed = np.searchsorted(signals, along).tolist()
    pairs = (
        (passed[last] - passed[first], along[first] - along[last], first, last)
        for first in range(len(along))
        for last in range(first + 1, len(along))
        if along[last] - along[first] <= LONGEST_M
    )
    count, length, first, last = max(pairs, default=(0, 0.0, 0, 1))
    return Choice(count, -length, Span(pattern, first, last))


def _in_order(stops: Floats, points: Floats) -> list[int]:
    """The point nearest to each stop, never going back: a loop passes some places twice."""
    costs = [np.zeros(len(points))]
    for stop in stops:
        costs.append(np.minimum.accumulate(costs[-1]) + np.hypot(*(points - stop).T))
    found = [len(points) - 1]
    for own in costs[:0:-1]:
        found.append(int(own[: found[-1] + 1].argmin()))
    return found[:0:-1]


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
