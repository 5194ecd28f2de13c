"""The routes of a feed, each with its stretch that has the most signals."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from busband.formats.gtfs.feed import Feed
from busband.formats.gtfs.routes import Floats, Pattern, shapes_of
from busband.formats.open_data.service import Span
from busband.formats.osm.extract import read_extract

NEAR_M = 20.0  # A signal's node counts if it is this near to a route.
STEP_M = 10.0  # A route is probed for signals at such steps.
MAX_STEPS = 20_000
MAP_MARGIN_M = 500
LONGEST_M = 3000.0  # of a stretch that is suggested
MOST_LISTED = 25
FEW_ROUTES = 3  # With more, each route is listed in one direction only.


class _Suggestion(NamedTuple):
    signals: int
    length_m: float
    span: Span


def choices_text(feed: Feed, osm: Path, patterns: Sequence[Pattern]) -> str:
    """The stretches to choose from. Their signals are counted roughly, as those near the route."""
    by_destination: dict[tuple[str, str], Pattern] = {}
    for pattern in sorted(patterns, key=lambda pattern: -len(pattern.times)):
        by_destination.setdefault((pattern.route, pattern.stops[-1].id), pattern)
    usual = list(by_destination.values())
    all_stops = np.concatenate([pattern.degrees for pattern in usual])
    extract = read_extract(osm, all_stops, MAP_MARGIN_M, roads=False)
    signals = shapely.STRtree(
        [shapely.Point(point.real, point.imag) for point in extract.places.values()]
    )
    shapes = shapes_of(feed, usual)

    suggestions = []
    for pattern in usual:
        stops = extract.frame.metres(pattern.degrees)
        shape = extract.frame.metres(shapes.get(pattern.shape_id, pattern.degrees))
        suggestion = _best_stretch(pattern, stops, shape, signals)
        if suggestion.signals:
            suggestions.append(suggestion)
    if not suggestions:
        lon, lat = all_stops.mean(axis=0)
        place = f"latitude {lat:.3f}, longitude {lon:.3f}"
        return f"{osm} has no signal near it; get an extract around {place}"

    suggestions.sort(key=lambda one: (-one.signals, one.length_m))
    if len({pattern.route for pattern in patterns}) > FEW_ROUTES:
        best_of_route: dict[str, _Suggestion] = {}
        for suggestion in suggestions:
            best_of_route.setdefault(suggestion.span.pattern.route, suggestion)
        suggestions = list(best_of_route.values())
    lines = ["These stretches have the most signals:", *map(_line, suggestions[:MOST_LISTED])]
    if len(suggestions) > MOST_LISTED:
        lines.append(f"and {len(suggestions) - MOST_LISTED} more routes")
    return "\n  ".join(lines)


def _best_stretch(
    pattern: Pattern, stops: Floats, shape: Floats, signals: shapely.STRtree
) -> _Suggestion:
    """The pattern's shortest span with the most signals."""
    line = shapely.LineString(shape)
    probes_m = np.linspace(0, line.length, min(int(line.length / STEP_M) + 2, MAX_STEPS))
    probes = shapely.line_interpolate_point(line, probes_m)
    near_signal, _ = signals.query(probes, predicate="dwithin", distance=NEAR_M)
    near_signal_m = probes_m[np.unique(near_signal)]
    # An unbroken run of probes near signals is one junction, which lies a little past its start.
    starts_run = np.diff(near_signal_m, prepend=-np.inf) > 1.5 * probes_m[1]
    junctions_m = near_signal_m[starts_run] + NEAR_M
    stops_m = probes_m[_nearest_in_order(stops, shapely.get_coordinates(probes))].tolist()
    signals_before = np.searchsorted(junctions_m, stops_m).tolist()

    candidates = (
        _Suggestion(
            signals=signals_before[last] - signals_before[first],
            length_m=stops_m[last] - stops_m[first],
            span=Span(pattern, first, last),
        )
        for first, last in combinations(range(len(stops_m)), 2)
        if stops_m[last] - stops_m[first] <= LONGEST_M
    )
    return max(
        candidates,
        key=lambda one: (one.signals, -one.length_m, one.span.first, one.span.last),
        default=_Suggestion(0, 0.0, Span(pattern, 0, 1)),
    )


def _nearest_in_order(stops: Floats, points: Floats) -> list[int]:
    """The index of the point nearest to each stop, in order. A loop passes some places twice.

    For each stop and point, the cost is the least summed distance with that stop at that point.
    The answer is then read back from the last stop.
    """
    costs = []
    so_far = np.zeros(len(points))
    for stop in stops:
        so_far = np.minimum.accumulate(so_far) + np.hypot(*(points - stop).T)
        costs.append(so_far)
    indexes = []
    latest = len(points) - 1
    for cost in reversed(costs):
        latest = int(cost[: latest + 1].argmin())
        indexes.append(latest)
    return indexes[::-1]


def _line(suggestion: _Suggestion) -> str:
    first, last = suggestion.span.stops[0], suggestion.span.stops[-1]
    values = {"--route": suggestion.span.pattern.route, "--from": first.id, "--to": last.id}
    flags = " ".join(
        f"{flag} {value if value.isalnum() else repr(value)}" for flag, value in values.items()
    )
    about = f"about {suggestion.signals} signals in {suggestion.length_m / 1000:.1f} km"
    return f"{flags}  {first.name} to {last.name}, {about}"
