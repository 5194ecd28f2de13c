"""The stretch of a route that the user named, each way, and the buses that drive it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from busband.data import clock
from busband.formats.cells import times_of
from busband.formats.gtfs.routes import FeedStop, Floats, Pattern
from busband.formats.osm.extract import Frame

SAME_STOP_M = 30.0  # Stops that are closer than this are one.
WAY_BACK_M = 500.0  # The furthest that a stop of the way back may be from the outbound route.
BACKTRACK_M = 120.0  # The way back may go this far in the outbound direction between two stops.
AS_GOOD_M = 300.0  # A way back whose ends are within this of the best one's fit is as good.
RARE_SHARE = 0.2  # A pattern with fewer of the most frequent one's trips does not set the stops.


@dataclass(frozen=True)
class Span:
    """The stops of a pattern from index `first` to `last`."""

    pattern: Pattern
    first: int
    last: int

    @property
    def stops(self) -> tuple[FeedStop, ...]:
        return self.pattern.stops[self.first : self.last + 1]

    @property
    def degrees(self) -> Floats:
        return self.pattern.degrees[self.first : self.last + 1]

    def widened(self) -> "Span":
        """The span with one more stop at each end, where the pattern has one."""
        last_of_pattern = len(self.pattern.stops) - 1
        return Span(self.pattern, max(self.first - 1, 0), min(self.last + 1, last_of_pattern))


@dataclass(frozen=True)
class ScheduledBus:
    """One bus on a span."""

    route: str
    served: tuple[int, ...]
    """The indexes of the span's stops at which it halts."""
    times: Floats
    """When it leaves each of them."""


def span_between(patterns: Sequence[Pattern], start: str, end: str) -> Span:
    """The span between two stops as the user named them. A ValueError says what would work."""
    starts = _stops_named(patterns, start)
    ends = _stops_named(patterns, end)
    if spans := _spans_between(patterns, starts, ends):
        return _fullest(spans)
    cause = f"no trip runs from stop {start} to {end}"
    if _spans_between(patterns, ends, starts):
        cause += f", but some run from {end} to {start}"
    raise ValueError(cause)


def span_back(patterns: Sequence[Pattern], outbound: Span, frame: Frame) -> Span | None:
    """The span that starts nearest to where `outbound` ends, and ends nearest to its start."""
    line = shapely.LineString(frame.metres(outbound.degrees))
    candidates = [_best_way_back(pattern, line, frame) for pattern in patterns]
    fits = [fit for fit in candidates if fit]
    if not fits:
        return None
    least_miss_m = min(miss_m for miss_m, _ in fits)
    return _fullest([span for miss_m, span in fits if miss_m < least_miss_m + AS_GOOD_M])


def buses_on(
    patterns: Sequence[Pattern], span: Span, stops_m: Sequence[float], frame: Frame
) -> list[ScheduledBus]:
    """The buses of any pattern that serves stops along at least half of the span."""
    half_m = (stops_m[-1] - stops_m[0]) / 2
    buses = []
    for pattern in patterns:
        for visits in _passes_along(pattern, span, frame):
            if stops_m[max(visits)] - stops_m[min(visits)] >= half_m:
                in_pattern = list(visits.values())
                buses += [
                    ScheduledBus(pattern.route, tuple(visits), trip[in_pattern])
                    for trip in pattern.times
                ]
    return buses


def period_of(text: str) -> tuple[float, float]:
    """Seconds since midnight, from "07:00-09:00". One that ends before it starts ends next day."""
    times = times_of([text])
    if len(times) != 2:
        raise ValueError(f"{text!r:.40} should be two times, such as 07:00-09:00")
    start_s, end_s = map(clock.seconds_of, times)
    return start_s, (end_s if end_s > start_s else end_s + clock.DAY_S)


def _stops_named(patterns: Sequence[Pattern], text: str) -> set[FeedStop]:
    stops = {stop for pattern in patterns for stop in pattern.stops}
    with_id = {stop for stop in stops if stop.id == text}
    named = with_id or {stop for stop in stops if text.casefold() in stop.aliases}
    if not named:
        raise ValueError(f"{text!r} is not the id, code or name of one of its stops")
    return named


def _spans_between(
    patterns: Sequence[Pattern], starts: set[FeedStop], ends: set[FeedStop]
) -> list[Span]:
    """Each pattern's shortest span from one of `starts` to one of `ends`, if it has any."""
    spans = []
    for pattern in patterns:
        firsts = [index for index, stop in enumerate(pattern.stops) if stop in starts]
        lasts = [index for index, stop in enumerate(pattern.stops) if stop in ends]
        candidates = [
            Span(pattern, first, last) for first in firsts for last in lasts if last > first
        ]
        if candidates:
            spans.append(min(candidates, key=lambda span: span.last - span.first))
    return spans


def _best_way_back(
    pattern: Pattern, outbound: shapely.LineString, frame: Frame
) -> tuple[float, Span] | None:
    """How far the ends of a pattern's best span back along a line miss it, and that span."""
    points = shapely.points(frame.metres(pattern.degrees))
    along_m = shapely.line_locate_point(outbound, points)
    aside_m = shapely.distance(points, outbound)
    to_start_m = shapely.distance(points, shapely.get_point(outbound, 0))
    to_end_m = shapely.distance(points, shapely.get_point(outbound, -1))
    fits = []
    for first in np.flatnonzero(aside_m < WAY_BACK_M).tolist():
        for last in range(first + 1, len(points)):
            if aside_m[last] > WAY_BACK_M or along_m[last] > along_m[last - 1] + BACKTRACK_M:
                break
            if along_m[first] - along_m[last] > outbound.length / 2:
                fits.append((to_end_m[first] + to_start_m[last], Span(pattern, first, last)))
    return min(fits, key=lambda fit: fit[0], default=None)


def _passes_along(pattern: Pattern, span: Span, frame: Frame) -> list[dict[int, int]]:
    """Each time that a pattern goes along a span, as a loop does twice.

    A pass maps the index of each stop that it serves in the span to its index in the pattern.
    """
    span_points = frame.points(span.degrees)
    passes: list[dict[int, int]] = []
    for index, (stop, point) in enumerate(
        zip(pattern.stops, frame.points(pattern.degrees), strict=True)
    ):
        matches = [place for place, other in enumerate(span.stops) if other == stop]
        if not matches:
            matches = np.flatnonzero(np.abs(span_points - point) < SAME_STOP_M).tolist()
        ahead = [place for place in matches if passes and place > max(passes[-1])]
        if ahead:
            passes[-1][ahead[0]] = index
        elif matches:
            passes.append({matches[0]: index})
    return passes


def _fullest(spans: list[Span]) -> Span:
    """Of the spans of the frequent patterns, the one with the most stops."""
    most_trips = max(len(span.pattern.times) for span in spans)
    frequent = [span for span in spans if len(span.pattern.times) >= RARE_SHARE * most_trips]
    return max(frequent, key=lambda span: (len(span.stops), len(span.pattern.times)))
