"""The stops at their true places, and the timetable, as a corridor's keys."""

from collections import Counter, defaultdict
from statistics import median
from typing import Any

import numpy as np

from busband.data import clock
from busband.data.schema import DIRECTIONS, Direction
from busband.formats.gtfs.routes import Stop
from busband.formats.open_data.service import SAME_STOP_M, Run
from busband.street.approach import STATED_STOP_REACH

Data = dict[str, Any]
LEAST_M = {"near": 1.0, "far": 15.0}  # from the stop line: a halted bus has to be clear of it
SLOWEST_MPS, USUAL_MPS = 1.0, 6.0  # of a timetable, where its trips have to be extended


def place_stops(
    data: Data,
    direction: Direction,
    stops: list[tuple[Stop, float]],
    reach_m: float,
    stopped: list[bool],
) -> list[str | None]:
    """A stop belongs to the nearer signal beside it, if that is within reach and has no closer one.

    Returns the name by which a line skips each stop; None for one that is not in the corridor.
    `stopped` says which signals stop this direction.
    """
    sign, rows = 1 if direction == "outbound" else -1, data["intersections"]
    lines = [row["position_m"][direction] for row in rows]
    kept = [
        k for k, (_, at) in enumerate(stops) if not k or abs(at - stops[k - 1][1]) > SAME_STOP_M
    ]
    names: list[str | None] = [None] * len(stops)
    options = []
    for k in kept:
        after = int(np.searchsorted(lines, at := stops[k][1]))
        link = lines[after] - lines[after - 1] if 0 < after < len(lines) else data["approach_m"]
        for j in (j for j in (after - 1, after) if 0 <= j < len(lines) and stopped[j]):
            if (metres := float(abs(at - lines[j]))) <= min(reach_m, STATED_STOP_REACH * link):
                options.append((metres, k, j))
    for metres, k, j in sorted(options):
        if names[k] is None and rows[j].get("stop", {}).get(direction, "none") == "none":
            side = "far" if sign * (stops[k][1] - lines[j]) > 0 else "near"
            rows[j].setdefault("stop", dict.fromkeys(DIRECTIONS, "none"))[direction] = side
            rows[j].setdefault("stop_m", dict.fromkeys(DIRECTIONS))[direction] = round(
                max(metres, LEAST_M[side]), 1
            )
            names[k] = rows[j]["name"]
    for k in kept:
        stop, at = stops[k]
        if names[k] is None and lines[0] + 1 < at < lines[-1] - 1:
            names[k] = f"{stop.name[:400]} ({stop.id[:80]})"
            own = {"name": names[k], "position_m": round(at, 1), "direction": direction}
            data.setdefault("midblock_stops", []).append(own)
    return names


def times_at(run: Run, stops_m: list[float], metres: list[float]) -> list[float]:
    """When a bus is at some places of its drive. Beyond its stops it keeps its mean pace."""
    places = np.array([stops_m[k] for k in run.served])
    seconds = run.times[-1] - run.times[0]
    speed = max((places[-1] - places[0]) / seconds, SLOWEST_MPS) if seconds > 0 else USUAL_MPS
    inside = np.clip(metres, places[0], places[-1])
    return list((np.interp(inside, places, run.times) + (metres - inside) / speed).tolist())


def timetable(
    runs: dict[Direction, list[Run]],
    stops_m: dict[Direction, list[float]],
    ends_m: dict[Direction, list[float]],
    names: dict[Direction, list[str | None]],
) -> Data:
    """`ends_m` are where a trip through the corridor begins and ends, on each drive."""
    lines: dict[Direction, dict[tuple[str, tuple[str, ...]], list[str]]] = {
        d: defaultdict(list) for d in DIRECTIONS
    }
    scheduled: dict[Direction, float | None] = dict.fromkeys(DIRECTIONS)
    for d, own in runs.items():
        times = [times_at(run, stops_m[d], ends_m[d]) for run in own]
        scheduled[d] = round(median(last - first for first, last in times)) or None if own else None
        for run, (entry, _) in sorted(zip(own, times, strict=True), key=lambda pair: pair[1]):
            inner = range(run.served[0], run.served[-1])
            skips = tuple(name for k in inner if (name := names[d][k]) and k not in run.served)
            lines[d][run.route, skips].append(clock.time_of(max(round(entry), 0)))
    keys = list(dict.fromkeys(key for d in DIRECTIONS for key in lines[d]))
    if len(keys) == 1 and not keys[0][1]:
        return {"entries": {d: lines[d][keys[0]] for d in DIRECTIONS}, "scheduled_s": scheduled}
    found, seen = [], Counter[str]()
    for route, skips in keys:
        seen[route] += 1
        line: Data = {"name": route[:400] + f" ({seen[route]})" * (seen[route] > 1)}
        line["entries"] = entries = {d: lines[d][route, skips] for d in DIRECTIONS}
        found.append(
            line | ({"skips": {d: skips * bool(entries[d]) for d in DIRECTIONS}} if skips else {})
        )
    return {"lines": found, "scheduled_s": scheduled}
