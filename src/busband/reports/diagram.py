"""The shapes of a time-space diagram, which the printed figure and the page both draw."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from busband.data import clock
from busband.data.outcome import Outcome
from busband.data.schema import DIRECTIONS, Direction
from busband.models.bands import link_bands, through_band
from busband.street import Street, travel_order
from busband.studies.results import Results

Corner = tuple[float, float]  # seconds from the diagram's start, position
PATHS = {
    "predicted": "Bus, ideal model",
    "ideal_fleet": "Bus, SUMO ideal fleet",
    "traffic_fleet": "Bus, SUMO in traffic",
}
UNFOLDED_S = 900  # how long buses keep entering a diagram of signals that share no cycle


class Shape(NamedTuple):
    """A red (a line), a band (a polygon) or a bus's path (a line, of a kind in PATHS)."""

    kind: str
    direction: Direction
    number: int  # of the signal, the band or the bus, from 0
    corners: list[Corner]


def shapes_of(results: Results, scheme: str, most_buses: int) -> tuple[list[Shape], float]:
    """The shapes, for at most so many buses each way, and the time at which the diagram ends."""
    street = results.street(scheme)
    runs = (
        results.predicted.get(f"{scheme}.ideal"),
        results.simulated.get(f"{scheme}.ideal"),
        results.simulated.get(f"{scheme}.traffic"),
    )
    entries = [entry for d in DIRECTIONS for entry in street.entries_s(d)]
    start = 0.0 if street.has_common_cycle else min(entries, default=0.0)
    paths = [
        shape
        for kind, run in zip(PATHS, runs, strict=True)
        for direction in DIRECTIONS
        for shape in _paths(street, kind, run, direction, most_buses, start)
    ]
    drive = max(sum(a.car_time_s for a in street.approaches[d]) for d in DIRECTIONS)
    end = max([drive + 2 * street.cycle_s, *(path.corners[-1][0] for path in paths)])
    bands = [shape for d in DIRECTIONS for shape in _bands(street, d, end)]
    reds = [shape for d in DIRECTIONS for shape in _reds(street, d, start, end)]
    return [*bands, *reds, *paths], end


def _reds(street: Street, direction: Direction, start_s: float, end_s: float) -> list[Shape]:
    shapes = []
    for approach in street.approaches[direction]:
        timing, at = street.timings[approach.signal], approach.position_m
        cycle = timing.cycle_s
        reds = clock.complement(timing.greens[direction], cycle)
        for first, last in clock.shift(reds, timing.offset_s - start_s, cycle):
            for k in range(-1, math.ceil(end_s / cycle)):
                begin, finish = max(first + k * cycle, 0), min(last + k * cycle, end_s)
                if begin < finish:
                    corners = [(begin, at), (finish, at)]
                    shapes.append(Shape("red", direction, approach.signal, corners))
    return shapes


def _bands(street: Street, direction: Direction, end_s: float) -> list[Shape]:
    if not street.has_common_cycle:
        return []
    approaches, cycle = street.approaches[direction], street.cycle_s
    stretches = [(through_band(street, direction), approaches)]
    if street.plan.settings and street.plan.settings.bands == "link":
        windows = travel_order(direction, link_bands(street, direction))
        stretches = list(zip(windows, pairwise(approaches), strict=True))
    shapes: list[Shape] = []
    for (first, last), met in stretches:
        edge = [(0.0, met[0].position_m)]
        for approach in met[1:]:
            edge.append((edge[-1][0] + approach.car_time_s, approach.position_m))
        cycles = range(-math.ceil((edge[-1][0] + last) / cycle), math.ceil(end_s / cycle))
        for k in cycles if last - first > 0.01 else ():
            front = [(time + first + k * cycle, at) for time, at in edge]
            back = [(time + last + k * cycle, at) for time, at in reversed(edge)]
            shapes.append(Shape("band", direction, len(shapes), front + back))
    return shapes


def _paths(
    street: Street, kind: str, run: Outcome | None, direction: Direction, most: int, start_s: float
) -> list[Shape]:
    """Signals repeat every cycle, so a path that is moved by whole cycles meets the same reds."""
    entries, cycle = street.entries_s(direction), street.cycle_s
    corners: dict[int, list[Corner]] = defaultdict(list)
    for point in run.paths if run else ():
        if point.direction == direction and point.bus < len(entries):
            corners[point.bus].append((point.time_s, point.position_m))
    if street.has_common_cycle:
        buses = sorted({k * len(entries) // most for k in range(most)} & corners.keys())
    else:
        buses = [bus for bus in corners if entries[bus] < start_s + UNFOLDED_S][:most]
    shapes = []
    for bus in buses:
        entry = corners[bus][0][0] if kind == "traffic_fleet" else entries[bus]
        shift = entry // cycle * cycle if street.has_common_cycle else start_s
        path = [(time - shift, at) for time, at in _bends(corners[bus])]
        shapes.append(Shape(kind, direction, bus, path))
    return shapes


def _bends(path: list[Corner]) -> list[Corner]:
    """The path without the points at which its speed does not change."""
    kept = path[:1]
    for (time, at), (next_time, next_at) in pairwise(path[1:]):
        last_time, last_at = kept[-1]
        share = (time - last_time) / (next_time - last_time or 1)
        if abs(last_at + share * (next_at - last_at) - at) > 0.3:
            kept.append((time, at))
    return kept + path[1:][-1:]
