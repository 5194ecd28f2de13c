"""The roads that a bus takes from stop to stop."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from busband.formats.osm.extract import Extract, Floats
from busband.formats.osm.road import MAIN, OsmRoad
from busband.formats.routes import cheapest_routes

STOP_REACH_M = 60.0  # The furthest that a stop may be from its road.

# A route costs its length, with these factors on each kind of road.
WRONG_WAY_FACTOR = 8.0
MINOR_ROAD_FACTOR = 1.4
BUSWAY_FACTOR = 0.7
OFF_SHAPE_M = 15.0  # A road this far from the feed's shape costs twice its length.
STOP_DISTANCE_FACTOR = 4  # Each metre between a stop and its road costs so many.
U_TURN_M = 150.0


class RoadSegment(NamedTuple):
    """A road from one node to the next, in one sense of travel."""

    start: int
    end: int
    road: OsmRoad
    sense: int


class _Progress(NamedTuple):
    """A state of the search: the index of the segment that the bus is on, and its stops so far."""

    segment: int
    stops_served: int


class OffMapError(Exception):
    """No road leads to a stop."""

    def __init__(self, stop_index: int) -> None:
        super().__init__(stop_index)
        self.stop_index = stop_index


@dataclass(frozen=True)
class MatchedRoute:
    """The way of a bus over the map. Its metres count from the start of its first segment."""

    segments: list[RoadSegment]
    corners: Floats
    """Metres east and north of each node."""
    metres: Floats
    """How far along each node is."""
    stops_m: list[float]

    def point_at(self, metres: float) -> complex:
        east, north = (np.interp(metres, self.metres, axis) for axis in self.corners.T)
        return complex(east, north)

    def heading_at(self, metres: float, span_m: float = 15.0) -> complex:
        """A step of one metre along the route, evened out over `span_m` to each side."""
        step = self.point_at(metres + span_m) - self.point_at(metres - span_m)
        return step / (abs(step) or 1)


class RoadMap:
    """An extract's roads as segments, in both senses whether or not that is allowed."""

    def __init__(self, extract: Extract) -> None:
        self.extract = extract
        self.places = extract.places
        self.segments: list[RoadSegment] = []
        for road in extract.roads:
            for one, other in pairwise(road.nodes):
                if one != other:
                    self.segments += [
                        RoadSegment(one, other, road, 1),
                        RoadSegment(other, one, road, -1),
                    ]
        self._leaving: dict[int, list[int]] = defaultdict(list)
        for index, segment in enumerate(self.segments):
            self._leaving[segment.start].append(index)
        ends = [[self.places[segment.start], self.places[segment.end]] for segment in self.segments]
        points = np.array(ends, complex)
        self._lines = shapely.linestrings(
            np.stack([points.real, points.imag], axis=-1).reshape(-1, 2, 2)
        )

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._lines)

    def step(self, segment: RoadSegment) -> complex:
        """The way from a segment's start to its end."""
        return self.places[segment.end] - self.places[segment.start]

    def leaving(self, node: int) -> list[RoadSegment]:
        return [self.segments[index] for index in self._leaving[node]]

    def near(self, point: complex, reach_m: float) -> list[RoadSegment]:
        """The segments within reach of a point, nearest first."""
        distances_m = self._distances_m(point, reach_m)
        return [
            self.segments[index] for index in sorted(distances_m, key=lambda one: distances_m[one])
        ]

    def match(self, stops: list[complex], shape: Floats | None) -> MatchedRoute:
        """The cheapest way past each stop in turn, keeping to the `shape` if there is one."""
        near_stops = [self._distances_m(stop, STOP_REACH_M) for stop in stops]
        costs_m = self._costs_m(shape)
        most_served = 0

        def onward(state: _Progress) -> Iterator[tuple[_Progress, float]]:
            """A bus either serves its next stop from where it is, or drives on."""
            nonlocal most_served
            index, served = state
            most_served = max(most_served, served)
            if served == len(stops):
                return
            if index in near_stops[served]:
                yield _Progress(index, served + 1), STOP_DISTANCE_FACTOR * near_stops[served][index]
            here = self.segments[index]
            for following in self._leaving[here.end]:
                turns_round = self.segments[following].end == here.start
                yield (
                    _Progress(following, served),
                    costs_m[following] + (U_TURN_M if turns_round else 0),
                )

        starts = [
            (_Progress(index, 1), STOP_DISTANCE_FACTOR * distance_m + costs_m[index])
            for index, distance_m in near_stops[0].items()
        ]
        routes = cheapest_routes(starts, onward, lambda state: state.stops_served == len(stops))
        states = next(routes, None)
        if states is None:
            raise OffMapError(most_served)
        return self._matched_route(states, stops)

    def _distances_m(self, point: complex, reach_m: float) -> dict[int, float]:
        """The distance to each segment within reach, by its index."""
        spot = shapely.Point(point.real, point.imag)
        indexes = self._tree.query(spot, predicate="dwithin", distance=reach_m)
        distances_m = shapely.distance(self._lines[indexes], spot)
        return dict(zip(indexes.tolist(), distances_m.tolist(), strict=True))

    def _costs_m(self, shape: Floats | None) -> list[float]:
        factors = np.array([_cost_factor(segment) for segment in self.segments])
        if shape is not None:
            pieces = shapely.STRtree(shapely.linestrings(np.stack([shape[:-1], shape[1:]], axis=1)))
            middles = shapely.centroid(self._lines)
            _, off_shape_m = pieces.query_nearest(middles, return_distance=True, all_matches=False)
            factors *= 1 + np.minimum(off_shape_m / OFF_SHAPE_M, 5) ** 2
        return list((shapely.length(self._lines) * factors).tolist())

    def _matched_route(self, states: tuple[_Progress, ...], stops: list[complex]) -> MatchedRoute:
        driven = [states[0].segment]
        places_of_stops = [0]  # in `driven`
        for before, after in pairwise(states):
            if after.stops_served > before.stops_served:
                places_of_stops.append(len(driven) - 1)
            else:
                driven.append(after.segment)
        segments = [self.segments[index] for index in driven]
        nodes = [segments[0].start, *(segment.end for segment in segments)]
        points = np.array([self.places[node] for node in nodes])
        metres = np.cumsum([0.0, *np.abs(np.diff(points))])
        stops_m = []
        for place, stop in zip(places_of_stops, stops, strict=True):
            line = self._lines[driven[place]]
            stops_m.append(metres[place] + line.project(shapely.Point(stop.real, stop.imag)))
        corners = np.column_stack([points.real, points.imag])
        return MatchedRoute(segments, corners, metres, np.maximum.accumulate(stops_m).tolist())


def _cost_factor(segment: RoadSegment) -> float:
    road = segment.road
    factor = 1.0 if road.lets_buses(segment.sense) else WRONG_WAY_FACTOR
    if road.is_busway:
        return factor * BUSWAY_FACTOR
    return factor if road.kind in MAIN else factor * MINOR_ROAD_FACTOR
