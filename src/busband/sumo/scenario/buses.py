"""The corridor file's `bus` and stops, from the scenario's buses."""

from collections import Counter
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import Any

from busband.data import clock
from busband.data.bus import Bus
from busband.data.schema import DIRECTIONS, Direction
from busband.sumo.scenario.demand import Journey
from busband.sumo.scenario.layout import Layout, Way, link_weights
from busband.sumo.scenario.scenario import BUS_CLASSES, Scenario
from busband.sumo.scenario.stops import (
    LONGEST_DWELL_S,
    REACH_M,
    SPARE_M,
    Site,
    beside,
    distance_m,
    free_spots,
    moved,
    sites_along,
)
from busband.sumo.scenario.traffic import Traffic

DAY_S = 86_400
# What SUMO gives a vehicle of class bus whose type does not say.
_BUS_DEFAULTS = {"accel": 1.2, "decel": 4.0, "length": 12.0, "maxSpeed": 100 / 3.6}


@dataclass
class BusLine:
    """Parts of the corridor file. `stops` holds the keys of each direction at each signal."""

    bus: dict[str, Any] | None = None
    stops: dict[tuple[Direction, int], dict[str, Any]] = field(default_factory=dict)
    midblock: list[dict[str, Any]] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)


def bus_line(scenario: Scenario, layout: Layout, traffic: Traffic, approach_m: float) -> BusLine:
    sites = [site for d in layout.ways for site in sites_along(scenario, layout, traffic, d)]
    line = BusLine()
    distances = _stop_distances(layout, sites)
    if any(traffic.buses.values()):
        line.bus = _bus(scenario, layout, traffic, sites, approach_m) | distances
        line.assumed += _caveats(scenario, layout, traffic, sites)
    for site in sites:
        if site.signal is None:
            _add_midblock(line, layout, site)
            continue
        key = "far_stop_m" if site.side == "near" else "near_stop_m"
        place = moved(scenario, layout, traffic, site, Bus.model_fields[key].default)
        keys = {"stop": site.side, "dwell_s": site.dwell_s, "stop_locked": isinstance(place, str)}
        line.stops[site.direction, site.signal] = keys
        if isinstance(place, str):
            line.assumed.append(f"Stop {site.stop.name} ({site.direction}) is locked: {place}")
    if line.bus is None:
        _lock_cramped(line, scenario, layout)
    if count := sum(scenario.vehicle_class(j.type) in BUS_CLASSES for j in traffic.others):
        line.assumed.append(
            f"{count} buses that pass at most half of the signals count as general traffic"
        )
    return line


def _lock_cramped(line: BusLine, scenario: Scenario, layout: Layout) -> None:
    """Where a stop would not fit on both sides, one that the user adds later may not move."""
    length = _BUS_DEFAULTS["length"] + SPARE_M
    for direction, way in layout.ways.items():
        for index in layout.met(direction):
            kerbs = (beside(layout, direction, index, side, 0.0) for side in REACH_M)
            if not all(free_spots(scenario, way, kerb, length) for kerb in kerbs):
                line.stops.setdefault((direction, index), {"stop_locked": True})


def bus_value(scenario: Scenario, type_id: str, key: str) -> float:
    """A bus type's accel, decel, length or maxSpeed."""
    return float(scenario.types.get(type_id, {}).get(key, _BUS_DEFAULTS[key]))


def bus_speed_mps(scenario: Scenario, traffic: Traffic) -> float:
    """The top speed of the line's most common vehicle."""
    return bus_value(scenario, _usual_type(traffic), "maxSpeed")


def _usual_type(traffic: Traffic) -> str:
    types = Counter(bus.type for buses in traffic.buses.values() for bus in buses)
    return types.most_common(1)[0][0]


def _bus(
    scenario: Scenario, layout: Layout, traffic: Traffic, sites: list[Site], approach_m: float
) -> dict[str, Any]:
    kind, top = _usual_type(traffic), bus_speed_mps(scenario, traffic)
    speeds = {d: w.speed_mps(0, w.end_m(-1), "bus", top) for d, w in layout.ways.items()}
    entries: dict[Direction, list[str]] = {direction: [] for direction in DIRECTIONS}
    for direction, way in layout.ways.items():
        entry_m = layout.at_m(direction, layout.signals[layout.met(direction)[0]]) - approach_m
        modelled = {s.stop for s in sites if s.direction == direction and s.signal is not None}
        for bus in traffic.buses[direction]:
            time = _entry_s(scenario, way, bus, entry_m, speeds[direction], modelled)
            day = traffic.begin_s // DAY_S * DAY_S
            entries[direction].append(clock.time_of(max(round(time - day), 0)))
    dwells = [dwell for site in sites for dwell in site.dwells_s if dwell]
    spread = [(d - fmean(s.dwells_s)) ** 2 for s in sites if any(s.dwells_s) for d in s.dwells_s]
    return {
        "speed_mps": {d: round(speeds.get(d, speeds["outbound"]), 2) for d in DIRECTIONS},
        "dwell_s": round(fmean(dwells or [0.0]), 1),
        "dwell_sd_s": round(fmean(spread or [0.0]) ** 0.5, 1),
        "entries": {direction: sorted(times) for direction, times in entries.items()},
        "lane": "exclusive" if _bus_lane_share(layout) > 0.5 else "mixed",
        "accel_mps2": bus_value(scenario, kind, "accel"),
        "decel_mps2": bus_value(scenario, kind, "decel"),
        "length_m": bus_value(scenario, kind, "length"),
    }


def _entry_s(
    scenario: Scenario, way: Way, bus: Journey, entry_m: float, speed_mps: float, modelled: set[Any]
) -> float:
    """When a bus that met no red would pass `entry_m`, or would have if it joins later."""
    pairs = dict(zip(way.ids, way.ids[1:], strict=False))
    joins = next(k for k, edge in enumerate(bus.edges[:-1]) if pairs.get(edge) == bus.edges[k + 1])
    earlier = [scenario.net.getEdge(edge) for edge in bus.edges[:joins]]
    top = bus_value(scenario, bus.type, "maxSpeed")
    time = bus.depart_s + sum(
        edge.getLength() / min(edge.getSpeed() or top, top) for edge in earlier
    )
    before_first_signal = way.edges[: way.gates[0].step + 1] if way.gates else ()
    for stop, dwell in bus.halts:
        if stop not in modelled and stop.lane.getEdge() in (*earlier, *before_first_signal):
            time += dwell
    return time + (entry_m - way.starts_m[way.ids.index(bus.edges[joins])]) / speed_mps


def _stop_distances(layout: Layout, sites: list[Site]) -> dict[str, float]:
    sides = {
        side: [distance_m(layout, s) for s in sites if s.side == side] for side in ("near", "far")
    }
    return {f"{side}_stop_m": round(median(found), 1) for side, found in sides.items() if found}


def _bus_lane_share(layout: Layout) -> float:
    """Of the length between each way's first and last signal."""
    whole = reserved = 0.0
    for way in layout.ways.values():
        inside = way.edges[way.gates[0].step + 1 : way.gates[-1].step + 1] if way.gates else ()
        for edge in inside or way.edges:
            whole += edge.getLength()
            reserved += edge.getLength() * any(
                lane.allows("bus") and not lane.allows("passenger") for lane in edge.getLanes()
            )
    return reserved / whole


def _add_midblock(line: BusLine, layout: Layout, site: Site) -> None:
    position = round(layout.position_m(site.direction, site.at_m), 1)
    first, last = (layout.signals[end].position_m[site.direction] for end in (0, -1))
    left_out = f"Stop {site.stop.name} ({site.direction}) is left out"
    if not first + 0.1 < position < last - 0.1:
        line.assumed.append(f"{left_out}: it lies beyond the end signals")
    elif line.bus and not any(site.dwells_s):
        line.assumed.append(f"{left_out}: no bus of the line halts there")
    else:
        dwell = {} if site.dwell_s is None else {"dwell_s": site.dwell_s}
        keys = {"name": site.stop.name[:500], "position_m": position, "direction": site.direction}
        line.midblock.append(keys | dwell)


def _caveats(scenario: Scenario, layout: Layout, traffic: Traffic, sites: list[Site]) -> list[str]:
    found = ["bus.entries: departure plus a free drive and the dwells on the way to the corridor"]
    buses = [(d, bus) for d, found_buses in traffic.buses.items() for bus in found_buses]
    if short := sum(len(layout.crossed(d, bus.edges)) < len(layout.signals) for d, bus in buses):
        found.append(f"bus.entries: {short} buses that join or leave are taken to go all the way")
    if any(any(site.dwells_s) and not all(site.dwells_s) for site in sites):
        found.append("intersections.dwell_s: the mean of all buses, with 0 for those that pass")
    if any(LONGEST_DWELL_S in site.dwells_s for site in sites):
        found.append(f"intersections.dwell_s: layovers are cut to {LONGEST_DWELL_S:g} s")
    if any(site.signal is not None for site in sites):
        found.append("bus.near_stop_m and far_stop_m: one distance for each side, the median today")
    if 0 < (share := _bus_lane_share(layout)) < 1:
        found.append(f"bus.lane: {share:.0%} of the length has a bus lane")
    for direction, way in layout.ways.items():
        for gate in way.gates:
            own = [link for link in way.links(gate.step, "bus") if link not in way.links(gate.step)]
            usual = gate.program.greens(link_weights(scenario, way.links(gate.step)))
            if own and gate.program.greens(link_weights(scenario, own)) != usual:
                signal = f"{gate.program.controller} ({direction})"
                found.append(f"Buses get the cars' green at {signal}, not that of their own lane")
    return found
