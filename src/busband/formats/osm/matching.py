"""The roads that a bus takes from stop to stop."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from busband.formats.osm.extract import MAIN, Extract, Floats, Road
from busband.formats.routes import cheapest_routes

STOP_REACH_M = 60.0  # from a stop to its road, at most
OFF_SHAPE_M = 15.0  # a road this far from the feed's shape costs twice its length
WRONG_WAY, MINOR, BUSWAY = 8.0, 1.4, 0.7  # factors on a road's length
U_TURN_M = 150.0


class Segment(NamedTuple):
    """From one node of a road to the next, in a `sense` of 1 or -1."""

    start: int
    end: int
    road: Road
    sense: int


class OffMapError(Exception):
    """No road leads to the stop with this index."""


@dataclass(frozen=True)
class Drive:
    """Metres count from the start of the first segment."""

    segments: list[Segment]
    points: Floats
    metres: Floats  # at each of the points
    stops_m: list[float]

    @property
    def nodes(self) -> list[int]:
        return [self.segments[0].start, *(segment.end for segment in self.segments)]

    def point_at(self, metres: float) -> complex:
        return complex(*(np.interp(metres, self.metres, axis) for axis in self.points.T))

    def heading_at(self, metres: float, span_m: float = 15.0) -> complex:
        step = self.point_at(metres + span_m) - self.point_at(metres - span_m)
        return step / (abs(step) or 1)


class RoadMap:
    def __init__(self, extract: Extract) -> None:
        self.extract, self.places = extract, extract.places
        self.segments = [
            Segment(pair[sense < 0], pair[sense > 0], road, sense)
            for road in extract.roads
            for pair in pairwise(road.nodes)
            for sense in (1, -1)
            if pair[0] != pair[1]
        ]
        self.leaving: dict[int, list[int]] = defaultdict(list)
        for index, segment in enumerate(self.segments):
            self.leaving[segment.start].append(index)
        ends = np.array(
            [[self.places[s.start], self.places[s.end]] for s in self.segments], complex
        )
        self.lines = shapely.linestrings(
            np.stack([ends.real, ends.imag], axis=-1).reshape(-1, 2, 2)
        )

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.lines)

    def step(self, segment: Segment) -> complex:
        return self.places[segment.end] - self.places[segment.start]

    def near(self, point: complex, reach_m: float) -> dict[int, float]:
        """The distance to each segment within reach."""
        spot = shapely.Point(point.real, point.imag)
        found = self.tree.query(spot, predicate="dwithin", distance=reach_m)
        return dict(
            zip(found.tolist(), shapely.distance(self.lines[found], spot).tolist(), strict=True)
        )

    def drive(self, stops: list[complex], shape: Floats | None) -> Drive:
        """The cheapest way past each stop in turn, keeping to the `shape` if there is one."""
        near = [self.near(stop, STOP_REACH_M) for stop in stops]
        costs, furthest = self._costs(shape), 0

        def onward(link: tuple[int, int]) -> Iterator[tuple[tuple[int, int], float]]:
            nonlocal furthest
            index, served = link
            furthest, here = max(furthest, served), self.segments[index]
            if served < len(stops) and index in near[served]:
                yield (index, served + 1), 4 * near[served][index]
            for other in self.leaving[here.end] if served < len(stops) else ():
                yield (
                    (other, served),
                    costs[other] + U_TURN_M * (self.segments[other].end == here.start),
                )

        starts = [((index, 1), 4 * away + costs[index]) for index, away in near[0].items()]
        route = next(cheapest_routes(starts, onward, lambda link: link[1] == len(stops)), None)
        if route is None:
            raise OffMapError(furthest)
        return self._drive(route, stops)

    def _costs(self, shape: Floats | None) -> list[float]:
        factors = np.array(
            [
                (1 if s.road.lets_buses(s.sense) else WRONG_WAY)
                * (BUSWAY if s.road.is_busway else 1 if s.road.kind in MAIN else MINOR)
                for s in self.segments
            ]
        )
        if shape is not None:
            pieces = shapely.STRtree(shapely.linestrings(np.stack([shape[:-1], shape[1:]], axis=1)))
            _, away = pieces.query_nearest(
                shapely.centroid(self.lines), return_distance=True, all_matches=False
            )
            factors *= 1 + np.minimum(away / OFF_SHAPE_M, 5) ** 2
        return list((shapely.length(self.lines) * factors).tolist())

    def _drive(self, route: tuple[tuple[int, int], ...], stops: list[complex]) -> Drive:
        indices, halts = [route[0][0]], [0]
        for (_, before), (index, served) in pairwise(route):
            halts += [len(indices) - 1] * (served > before)
            indices += [index] * (served == before)
        segments = [self.segments[index] for index in indices]
        corners = np.array(
            [self.places[segments[0].start], *(self.places[s.end] for s in segments)]
        )
        metres = np.cumsum([0.0, *np.abs(np.diff(corners))])
        along = [
            metres[k]
            + shapely.line_locate_point(self.lines[indices[k]], shapely.Point(s.real, s.imag))
            for k, s in zip(halts, stops, strict=True)
        ]
        points = np.column_stack([corners.real, corners.imag])
        return Drive(segments, points, metres, np.maximum.accumulate(along).tolist())
