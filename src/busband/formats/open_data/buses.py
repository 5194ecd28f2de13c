"""The stops at their true places, and the timetable, as a corridor's keys."""

from collections import Counter
from dataclasses import dataclass
from statistics import median

import numpy as np

from busband.data import clock
from busband.data.schema import DIRECTIONS, Direction
from busband.formats.gtfs.routes import FeedStop
from busband.formats.imported import Data
from busband.formats.open_data.service import SAME_STOP_M, ScheduledBus
from busband.street.approach import STATED_STOP_REACH

# A halted bus has to be clear of the stop line, so its stop is at least this far from it.
LEAST_DISTANCE_M = {"near": 1.0, "far": 15.0}
# Before its first stop and after its last, a bus keeps its mean speed, or else has these.
SLOWEST_MPS = 1.0
USUAL_MPS = 6.0
LONGEST_NAME = 400  # With what is added to it, a name then stays within the corridor file's limit.


@dataclass(frozen=True)
class DirectionService:
    """The buses of one direction. Metres are along that direction's route."""

    buses: list[ScheduledBus]
    stops_m: list[float]
    stop_names: list[str | None]
    """The name by which a line skips each stop; None for one that is not in the corridor."""
    entry_m: float
    exit_m: float


def place_stops(
    data: Data,
    direction: Direction,
    stops: list[tuple[FeedStop, float]],
    reach_m: float,
    stopped: list[bool],
) -> list[str | None]:
    """Add a direction's stops, each with its position, to the corridor. Returns their names.

    A stop belongs to the nearer signal beside it, if that is within reach, stops this direction
    (as `stopped` says) and has no closer stop. Any other stop is mid-block.
    """
    signals = data["intersections"]
    lines_m = [signal["position_m"][direction] for signal in signals]
    positions_m = [position_m for _, position_m in stops]
    distinct = [
        index
        for index, position_m in enumerate(positions_m)
        if index == 0 or abs(position_m - positions_m[index - 1]) > SAME_STOP_M
    ]

    candidates = []
    for index in distinct:
        after = int(np.searchsorted(lines_m, positions_m[index]))
        is_between = 0 < after < len(lines_m)
        link_m = lines_m[after] - lines_m[after - 1] if is_between else data["approach_m"]
        for neighbour in (after - 1, after):
            if 0 <= neighbour < len(lines_m) and stopped[neighbour]:
                distance_m = float(abs(positions_m[index] - lines_m[neighbour]))
                if distance_m <= min(reach_m, STATED_STOP_REACH * link_m):
                    candidates.append((distance_m, index, neighbour))

    names: list[str | None] = [None] * len(stops)
    for distance_m, index, neighbour in sorted(candidates):
        signal = signals[neighbour]
        if names[index] is not None or signal.get("stop", {}).get(direction, "none") != "none":
            continue
        beyond_m = positions_m[index] - lines_m[neighbour]
        is_past = beyond_m > 0 if direction == "outbound" else beyond_m < 0
        side = "far" if is_past else "near"
        signal.setdefault("stop", dict.fromkeys(DIRECTIONS, "none"))[direction] = side
        stop_m = round(max(distance_m, LEAST_DISTANCE_M[side]), 1)
        signal.setdefault("stop_m", dict.fromkeys(DIRECTIONS))[direction] = stop_m
        names[index] = signal["name"]

    for index in distinct:
        stop, position_m = stops[index]
        if names[index] is None and lines_m[0] + 1 < position_m < lines_m[-1] - 1:
            names[index] = f"{stop.name[:LONGEST_NAME]} ({stop.id[:80]})"
            midblock = {
                "name": names[index],
                "position_m": round(position_m, 1),
                "direction": direction,
            }
            data.setdefault("midblock_stops", []).append(midblock)
    return names


def time_at(bus: ScheduledBus, stops_m: list[float], metres: float) -> float:
    """When a bus is at a place on its route."""
    served_m = [stops_m[index] for index in bus.served]
    duration_s = bus.times[-1] - bus.times[0]
    speed_mps = USUAL_MPS
    if duration_s > 0:
        speed_mps = max((served_m[-1] - served_m[0]) / duration_s, SLOWEST_MPS)
    nearest_m = min(max(metres, served_m[0]), served_m[-1])
    return float(np.interp(nearest_m, served_m, bus.times) + (metres - nearest_m) / speed_mps)


def timetable(services: dict[Direction, DirectionService]) -> Data:
    """The keys of `bus` for the timetable: plain entries, or lines if the buses differ."""
    scheduled_s: dict[Direction, float | None] = dict.fromkeys(DIRECTIONS)
    # A line is a route with the stops that it skips.
    entries_by_line: dict[tuple[str, tuple[str, ...]], dict[Direction, list[str]]] = {}
    for direction, service in services.items():
        trips = []
        for bus in service.buses:
            entry_s = time_at(bus, service.stops_m, service.entry_m)
            trips.append((entry_s, time_at(bus, service.stops_m, service.exit_m), bus))
        if trips:
            scheduled_s[direction] = (
                round(median(exit_s - entry_s for entry_s, exit_s, _ in trips)) or None
            )
        for entry_s, _, bus in sorted(trips, key=lambda trip: trip[:2]):
            line = (bus.route, _skipped_stops(bus, service.stop_names))
            entries = entries_by_line.setdefault(line, {way: [] for way in DIRECTIONS})
            entries[direction].append(clock.time_of(max(round(entry_s), 0)))

    lines = []
    lines_of_route: Counter[str] = Counter()
    for (route, skipped), entries in entries_by_line.items():
        lines_of_route[route] += 1
        keys: Data = {
            "name": numbered(route[:LONGEST_NAME], lines_of_route[route]),
            "entries": entries,
        }
        if skipped:
            keys["skips"] = {way: skipped if entries[way] else () for way in DIRECTIONS}
        lines.append(keys)
    if len(lines) == 1 and "skips" not in lines[0]:
        return {"entries": lines[0]["entries"], "scheduled_s": scheduled_s}
    return {"lines": lines, "scheduled_s": scheduled_s}


def numbered(name: str, occurrence: int) -> str:
    """A name that is told apart from earlier ones like it: "Oak", then "Oak (2)"."""
    return name if occurrence == 1 else f"{name} ({occurrence})"


def _skipped_stops(bus: ScheduledBus, stop_names: list[str | None]) -> tuple[str, ...]:
    passed = [index for index in range(bus.served[0], bus.served[-1]) if index not in bus.served]
    return tuple(name for name in (stop_names[index] for index in passed) if name)
