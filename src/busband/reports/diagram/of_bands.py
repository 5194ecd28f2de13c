"""The diagram of one plan of a study: its reds, its car bands and the timetable's buses."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from busband.data import clock
from busband.data.outcome import Point
from busband.data.schema import DIRECTIONS, Direction
from busband.models.bands import link_bands, through_band
from busband.reports.diagram.shapes import Corner, Diagram, Shape
from busband.street import Approach, Street, travel_order
from busband.studies.results import Results

UNFOLDED_S = 900  # If the signals share no cycle, the buses that enter within this time are drawn.
THINNEST_BAND_S = 0.01
STRAIGHT_M = 0.3  # A corner this near to the line between its neighbours is left out.


def band_diagram(results: Results, scheme: str, most_buses: int) -> Diagram:
    """The diagram of a scheme's plan, with at most so many buses each way."""
    street = results.street(scheme)
    runs = {
        "predicted": results.predicted.get(f"{scheme}.ideal"),
        "ideal_fleet": results.simulated.get(f"{scheme}.ideal"),
        "traffic_fleet": results.simulated.get(f"{scheme}.traffic"),
    }
    start_s = 0.0
    if not street.has_common_cycle:
        start_s = min(street.entries_s("outbound") + street.entries_s("inbound"), default=0.0)
    paths = [
        path
        for kind, run in runs.items()
        if run
        for direction in DIRECTIONS
        for path in _bus_paths(street, kind, run.paths, direction, most_buses, start_s)
    ]
    drive_s = max(
        sum(approach.car_time_s for approach in way) for way in street.approaches.values()
    )
    end_s = max([drive_s + 2 * street.cycle_s, *(path.corners[-1][0] for path in paths)])
    bands = [band for direction in DIRECTIONS for band in _bands(street, direction, end_s)]
    reds = [red for direction in DIRECTIONS for red in _reds(street, direction, start_s, end_s)]
    return Diagram(street, range(len(street.timings)), end_s, [*bands, *reds, *paths])


def _reds(street: Street, direction: Direction, start_s: float, end_s: float) -> list[Shape]:
    shapes = []
    for approach in street.approaches[direction]:
        timing = street.timings[approach.signal]
        cycle_s = timing.cycle_s
        local_reds = clock.complement(timing.greens[direction], cycle_s)
        for red_start_s, red_end_s in clock.shift(local_reds, timing.offset_s - start_s, cycle_s):
            for lap in range(-1, math.ceil(end_s / cycle_s)):
                from_s = max(red_start_s + lap * cycle_s, 0)
                until_s = min(red_end_s + lap * cycle_s, end_s)
                if from_s < until_s:
                    corners = [(from_s, approach.position_m), (until_s, approach.position_m)]
                    shapes.append(Shape("red", direction, corners, approach.signal))
    return shapes


def _bands(street: Street, direction: Direction, end_s: float) -> list[Shape]:
    """The band along the whole corridor, or on each link, in every cycle that the diagram shows."""
    if not street.has_common_cycle:
        return []
    approaches = street.approaches[direction]
    bands: Iterable[tuple[clock.Window, Sequence[Approach]]]
    if street.plan.settings and street.plan.settings.bands == "link":
        windows = travel_order(direction, link_bands(street, direction))
        bands = zip(windows, pairwise(approaches), strict=True)
    else:
        bands = [(through_band(street, direction), approaches)]

    cycle_s = street.cycle_s
    shapes: list[Shape] = []
    for (opens_s, closes_s), passed in bands:
        if closes_s - opens_s <= THINNEST_BAND_S:
            continue
        drive_s = 0.0
        drive = [(drive_s, passed[0].position_m)]
        for approach in passed[1:]:
            drive_s += approach.car_time_s
            drive.append((drive_s, approach.position_m))
        for lap in range(-math.ceil((drive_s + closes_s) / cycle_s), math.ceil(end_s / cycle_s)):
            first_car = _later(drive, opens_s + lap * cycle_s)
            last_car = _later(drive, closes_s + lap * cycle_s)
            shapes.append(Shape("band", direction, first_car + last_car[::-1], len(shapes)))
    return shapes


def _bus_paths(
    street: Street,
    kind: str,
    points: Iterable[Point],
    direction: Direction,
    most_buses: int,
    start_s: float,
) -> list[Shape]:
    """The paths of some buses from all over the timetable, each moved into the first cycle.

    Signals repeat every cycle, so a path that is moved by whole cycles meets the same reds.
    """
    entries_s = street.entries_s(direction)
    paths: dict[int, list[Corner]] = defaultdict(list)
    for point in points:
        if point.direction == direction and point.bus < len(entries_s):
            paths[point.bus].append((point.time_s, point.position_m))
    if street.has_common_cycle:
        evenly_spread = {step * len(entries_s) // most_buses for step in range(most_buses)}
        buses = sorted(evenly_spread & paths.keys())
    else:
        buses = [bus for bus in paths if entries_s[bus] < start_s + UNFOLDED_S][:most_buses]

    shapes = []
    for bus in buses:
        # In traffic a bus does not enter on time.
        entry_s = paths[bus][0][0] if kind == "traffic_fleet" else entries_s[bus]
        zero_s = entry_s // street.cycle_s * street.cycle_s if street.has_common_cycle else start_s
        shapes.append(Shape(kind, direction, _later(_simplified(paths[bus]), -zero_s), bus))
    return shapes


def _later(corners: list[Corner], by_s: float) -> list[Corner]:
    return [(time_s + by_s, position_m) for time_s, position_m in corners]


def _simplified(path: list[Corner]) -> list[Corner]:
    """The path without the points at which its speed does not change."""
    if len(path) < 2:
        return path
    kept = [path[0]]
    for (time_s, position_m), (next_s, next_m) in pairwise(path[1:]):
        last_s, last_m = kept[-1]
        share = (time_s - last_s) / (next_s - last_s or 1)
        if abs(last_m + share * (next_m - last_m) - position_m) > STRAIGHT_M:
            kept.append((time_s, position_m))
    return [*kept, path[-1]]
