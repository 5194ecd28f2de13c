"""The stretch of a route that the user named, each way, and the buses that drive it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from busband.data import clock
from busband.formats.cells import times_of
from busband.formats.gtfs.routes import Floats, Pattern, Stop
from busband.formats.osm.extract import Frame

WAY_BACK_M = 500.0  # from a stop to the one that serves the other direction, at most
RARE = 0.2  # of the trips of the most frequent pattern; a rarer one does not set the stops
SAME_STOP_M = 30.0


@dataclass(frozen=True)
class Span:
    """The stops `first` to `last` of a pattern."""

    pattern: Pattern
    first: int
    last: int

    @property
    def stops(self) -> tuple[Stop, ...]:
        return self.pattern.stops[self.first : self.last + 1]

    @property
    def degrees(self) -> Floats:
        return np.array([(stop.lon, stop.lat) for stop in self.stops])

    def widened(self) -> "Span":
        return Span(
            self.pattern, max(self.first - 1, 0), min(self.last + 1, len(self.pattern.stops) - 1)
        )


@dataclass(frozen=True)
class Run:
    """One bus. It halts at the `served` stops of a span, by their indices, at these `times`."""

    route: str
    served: tuple[int, ...]
    times: Floats


def span_between(patterns: Sequence[Pattern], start: str, end: str) -> Span:
    """Raises a ValueError that says what would work."""
    ends = [_named(patterns, text) for text in (start, end)]
    spans = []
    for pattern in patterns:
        firsts, lasts = ([k for k, s in enumerate(pattern.stops) if s in own] for own in ends)
        if pairs := [
            (last - first, first, last) for first in firsts for last in lasts if last > first
        ]:
            spans.append(Span(pattern, *min(pairs)[1:]))
    if not spans:
        if any(
            own in ends[0]
            for p in patterns
            for k, s in enumerate(p.stops)
            if s in ends[1]
            for own in p.stops[k + 1 :]
        ):
            raise ValueError(
                f"no trip runs from stop {start} to {end}, but some run from {end} to {start}"
            )
        raise ValueError(f"no trip runs from stop {start} to {end}")
    return _fullest(spans)


def span_back(patterns: Sequence[Pattern], out: Span, frame: Frame) -> Span | None:
    """The stretch that starts nearest to where `out` ends, and ends nearest to where it starts."""
    line = shapely.LineString(frame.metres(out.degrees))
    fits: list[tuple[float, Span]] = []
    for pattern in patterns:
        points = shapely.points(frame.metres([(stop.lon, stop.lat) for stop in pattern.stops]))
        along, away = shapely.line_locate_point(line, points), shapely.distance(points, line)
        to_end, to_start = (shapely.distance(points, shapely.get_point(line, k)) for k in (-1, 0))
        best: list[tuple[float, int, int]] = []
        for first in np.flatnonzero(away < WAY_BACK_M).tolist():
            for last in range(first + 1, len(points)):
                if away[last] > WAY_BACK_M or along[last] > along[last - 1] + 4 * SAME_STOP_M:
                    break
                if along[first] - along[last] > line.length / 2:
                    best.append((to_end[first] + to_start[last], first, last))
        if best:
            fits.append((min(best)[0], Span(pattern, *min(best)[1:])))
    closest = min((miss for miss, _ in fits), default=0.0)
    spans = [span for miss, span in fits if miss < closest + 10 * SAME_STOP_M]
    return _fullest(spans) if spans else None


def runs_on(
    patterns: Sequence[Pattern], span: Span, stops_m: Sequence[float], frame: Frame
) -> list[Run]:
    """The buses of any pattern that serves stops along at least half of the span."""
    places, found = frame.metres(span.degrees) @ np.array([1, 1j]), []
    for pattern in patterns:
        own = frame.metres([(stop.lon, stop.lat) for stop in pattern.stops]) @ np.array([1, 1j])
        laps: list[dict[int, int]] = [{}]
        for k, (stop, place) in enumerate(zip(pattern.stops, own, strict=True)):
            since = max(laps[-1], default=-1) + 1
            same = [j for j, other in enumerate(span.stops) if other == stop]
            same = same or np.flatnonzero(np.abs(places - place) < SAME_STOP_M).tolist()
            if ahead := [j for j in same if j >= since]:
                laps[-1][ahead[0]] = k
            elif same:
                laps.append({same[0]: k})
        for lap in laps:
            if lap and stops_m[max(lap)] - stops_m[min(lap)] >= (stops_m[-1] - stops_m[0]) / 2:
                found += [
                    Run(pattern.route, tuple(lap), t[list(lap.values())]) for t in pattern.times
                ]
    return found


def period_of(text: str) -> tuple[float, float]:
    """Seconds since midnight, from "07:00-09:00". One that ends before it starts ends next day."""
    if len(times := times_of([text])) != 2:
        raise ValueError(f"{text!r:.40} should be two times, such as 07:00-09:00")
    start, end = map(clock.seconds_of, times)
    return start, end + clock.DAY_S * (end <= start)


def _named(patterns: Sequence[Pattern], text: str) -> set[Stop]:
    stops = {stop for pattern in patterns for stop in pattern.stops}
    found = {stop for stop in stops if stop.id == text}
    if found := found or {stop for stop in stops if text.casefold() in stop.aliases}:
        return found
    raise ValueError(f"{text!r} is not the id, code or name of one of its stops")


def _fullest(spans: list[Span]) -> Span:
    """Of the frequent patterns, the one that halts most often."""
    most = max(len(span.pattern.times) for span in spans)
    frequent = [span for span in spans if len(span.pattern.times) >= RARE * most]
    return max(frequent, key=lambda span: (len(span.stops), len(span.pattern.times)))
