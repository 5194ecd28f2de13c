"""The corridor file's `bus` and stops, from the scenario's buses."""

from collections import Counter
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import Any

from busband.data import clock
from busband.data.bus import Bus
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import BUS_GAP_M, MAX_BERTHS
from busband.sumo.logs import Journey
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.stops import (
    LONGEST_DWELL_S,
    REACH_M,
    SPARE_M,
    LaneChoice,
    Platform,
    beside,
    distance_m,
    free_spots,
    moved,
    platforms_of,
)
from busband.sumo.scenario.traffic import BusRun, Traffic
from busband.sumo.ways import is_bus_lane


@dataclass
class Transit:
    """Parts of the corridor file. `stops` holds the keys of each direction at each signal."""

    bus: dict[str, Any] | None = None
    stops: dict[tuple[Direction, int], dict[str, Any]] = field(default_factory=dict)
    midblock: list[dict[str, Any]] = field(default_factory=list)
    names: dict[Platform, str] = field(default_factory=dict)  # by which a line may skip each
    assumed: list[str] = field(default_factory=list)


def transit_of(
    observed: Observed,
    traffic: Traffic,
    names: list[str],
    speeds: dict[Direction, float],
    approach_m: float,
) -> Transit:
    """`names` are those of the signals, and `speeds` the buses'."""
    platforms, transit = platforms_of(observed.scenario, traffic), Transit()
    for platform in platforms:
        if platform.signal is None:
            _add_midblock(transit, traffic, platform, names)
        else:
            _add_stop(transit, observed, traffic, platform)
            transit.names[platform] = names[platform.signal]
    if traffic.has_line:
        transit.bus = _bus(observed, traffic, platforms, speeds)
        transit.bus |= _timetable(traffic, transit.names, names, speeds, approach_m)
        _add_berths(transit, platforms, transit.bus["length_m"])
        transit.assumed += _caveats(traffic, platforms)
    else:
        _lock_cramped(transit, observed, traffic.layout)
    if count := sum(observed.type_of(journey).is_bus for journey in _on_corridor(traffic)):
        transit.assumed.append(
            f"{count} buses that pass at most half of the signals count as general traffic"
        )
    return transit


def _on_corridor(traffic: Traffic) -> list[Journey]:
    edges = {edge for way in traffic.layout.ways.values() for edge in way.ids}
    return [journey for journey in traffic.cars if not edges.isdisjoint(journey.edges)]


def _add_stop(transit: Transit, observed: Observed, traffic: Traffic, platform: Platform) -> None:
    assert platform.signal is not None
    key = "far_stop_m" if platform.side == "near" else "near_stop_m"
    place = moved(observed.scenario, traffic, platform, Bus.model_fields[key].default)
    transit.stops[platform.direction, platform.signal] = {
        "stop": platform.side,
        "stop_m": round(distance_m(traffic.layout, platform), 1),
        "dwell_s": platform.dwell_s,
        "stop_locked": isinstance(place, str),
        "bay": _is_bay(traffic, platform),
    }
    if isinstance(place, str):
        name = f"Stop {platform.stop.name} ({platform.direction})"
        transit.assumed.append(f"{name} is locked: {place}")


def _is_bay(traffic: Traffic, platform: Platform) -> bool:
    """Whether most of its buses leave a lane that cars use."""
    halts = (halt for run in traffic.buses[platform.direction] for halt in run.halts)
    parked = [halt.is_parked for halt in halts if halt.stop == platform.stop.id]
    return 2 * sum(parked) > len(parked) and not is_bus_lane(platform.stop.lane)


def _add_berths(transit: Transit, platforms: list[Platform], bus_m: float) -> None:
    for platform in platforms:
        room_m = platform.stop.end_m - platform.stop.start_m + BUS_GAP_M
        berths = min(int(room_m / (bus_m + BUS_GAP_M)), MAX_BERTHS)
        if platform.signal is not None and berths > 1:
            transit.stops[platform.direction, platform.signal]["berths"] = berths


def _add_midblock(transit: Transit, traffic: Traffic, platform: Platform, taken: list[str]) -> None:
    layout, direction = traffic.layout, platform.direction
    position = round(layout.position_m(direction, platform.at_m), 1)
    first, last = (layout.signals[end].position_m[direction] for end in (0, -1))
    left_out = f"Stop {platform.stop.name} ({direction}) is left out"
    if not first + 0.1 < position < last - 0.1:
        transit.assumed.append(f"{left_out}: it lies beyond the end signals")
    elif traffic.has_line and not platform.stays_s:
        transit.assumed.append(f"{left_out}: no bus of the line halts there")
    else:
        known = [*taken, *(n for p, n in transit.names.items() if p.direction == direction)]
        name = platform.stop.name[:400]
        name = transit.names[platform] = f"{name} at {position:.0f} m" if name in known else name
        dwell = {} if platform.dwell_s is None else {"dwell_s": platform.dwell_s}
        keys = {"name": name, "position_m": position, "direction": direction}
        transit.midblock.append(keys | dwell)


def _lock_cramped(transit: Transit, observed: Observed, layout: Layout) -> None:
    """Where a stop would not fit on both sides, one that the user adds later may not move."""
    length = Bus.model_fields["length_m"].default + SPARE_M
    for direction, way in layout.ways.items():
        for index in layout.met(direction):
            kerbs = (beside(layout, direction, index, side, 0.0) for side in REACH_M)
            if not all(free_spots(observed.scenario, way, k, length, LaneChoice()) for k in kerbs):
                transit.stops.setdefault((direction, index), {"stop_locked": True})


def _bus(
    observed: Observed, traffic: Traffic, platforms: list[Platform], speeds: dict[Direction, float]
) -> dict[str, Any]:
    types = Counter(
        observed.type_of(run.journey) for runs in traffic.buses.values() for run in runs
    )
    usual = types.most_common(1)[0][0]
    stays = [stay for platform in platforms for stay in platform.stays_s]
    spread = [(stay - fmean(p.stays_s)) ** 2 for p in platforms for stay in p.stays_s]
    sides = {s: [distance_m(traffic.layout, p) for p in platforms if p.side == s] for s in REACH_M}
    return {
        "speed_mps": {d: speeds.get(d, speeds["outbound"]) for d in DIRECTIONS},
        "dwell_s": round(fmean(stays or [0.0]), 1),
        "dwell_sd_s": round(fmean(spread or [0.0]) ** 0.5, 1),
        "lane": "exclusive" if _bus_lane_share(traffic) > 0.5 else "mixed",
        **{key: getattr(usual, key) for key in ("accel_mps2", "decel_mps2", "length_m")},
        **{f"{side}_stop_m": round(median(found), 1) for side, found in sides.items() if found},
    }


def _timetable(
    traffic: Traffic,
    names: dict[Platform, str],
    signals: list[str],
    speeds: dict[Direction, float],
    approach_m: float,
) -> dict[str, Any]:
    """Buses of one name that skip the same stops and bypass the same signals are one line."""
    lines: dict[tuple[str, int], dict[str, Any]] = {}
    for direction, runs in traffic.buses.items():
        layout = traffic.layout
        patterns: dict[str, list[dict[str, list[str]]]] = {}
        entry_m = layout.at_m(direction, layout.met(direction)[0]) - approach_m
        own = [platform for platform in names if platform.direction == direction]
        for number, run in enumerate(runs):
            skips = [names[platform] for platform in own if platform.dwells_s[number] == 0]
            steps = ((signals[k], layout.step(direction, k)) for k in layout.met(direction))
            missed = [signal for signal, step in steps if not run.drive.crosses(step)]
            name, pattern = (run.journey.line or "Bus")[:400], {"skips": skips, "bypasses": missed}
            known = patterns.setdefault(name, [])
            known += [pattern] * (pattern not in known)
            empty: dict[str, Any] = {
                key: {d: [] for d in DIRECTIONS} for key in ("entries", *pattern)
            }
            line = lines.setdefault((name, known.index(pattern)), empty)
            time = _entry_s(layout, direction, run, own, entry_m, speeds[direction])
            line["entries"][direction].append(max(round(time), 0))
            for key, value in pattern.items():
                line[key][direction] = value
    found = []
    for (name, number), line in lines.items():
        times = line.pop("entries")
        entries = {d: list(map(clock.time_of, sorted(times[d]))) for d in DIRECTIONS}
        stated = {key: pair for key, pair in line.items() if any(pair.values())}
        label = f"{name} ({number + 1})" if number else name
        found.append({"name": label, "entries": entries} | stated)
    return {"lines": found} if found[1:] or stated else {"entries": found[0]["entries"]}


def _entry_s(
    layout: Layout,
    direction: Direction,
    run: BusRun,
    modelled: list[Platform],
    entry_m: float,
    speed_mps: float,
) -> float:
    """When a bus passed `entry_m`, or would have if it joins later, had it not yet halted."""
    way, stops = layout.ways[direction], {platform.stop.id for platform in modelled}
    line = layout.at_m(direction, layout.met(direction)[0])
    early = [h for h in run.halts if (way.at_m(h.lane, h.position_m) or line) < line]
    stays = sum(h.ended_s - h.started_s for h in early if h.stop and h.stop not in stops)
    return run.start_s + stays + (entry_m - way.starts_m[run.drive.first]) / speed_mps


def _bus_lane_share(traffic: Traffic) -> float:
    """Of the length between the first and last signal of each way that has buses."""
    whole = reserved = 0.0
    for way in (traffic.layout.ways[d] for d, runs in traffic.buses.items() if runs):
        inside = way.edges[way.gates[0].step + 1 : way.gates[-1].step + 1] if way.gates else ()
        for edge in inside or way.edges:
            whole += edge.getLength()
            reserved += edge.getLength() * any(map(is_bus_lane, edge.getLanes()))
    return reserved / whole


def _caveats(traffic: Traffic, platforms: list[Platform]) -> list[str]:
    found, runs = [], [run for own in traffic.buses.values() for run in own]
    if any(halt.is_timed for run in runs for halt in run.halts):
        found.append(
            "intersections.dwell_s: includes today's waits for the timetable (`until`); the models "
            "do not hold buses to it, so they overstate what a bus gains"
        )
    if any(LONGEST_DWELL_S in platform.dwells_s for platform in platforms):
        found.append(f"intersections.dwell_s: layovers are cut to {LONGEST_DWELL_S:g} s")
    if 0 < (share := _bus_lane_share(traffic)) < 1:
        found.append(f"bus.lane: {share:.0%} of the length has a bus lane")
    return found
