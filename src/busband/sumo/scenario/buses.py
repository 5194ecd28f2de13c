"""The corridor file's `bus` and its stops, from the scenario's buses."""

from collections import Counter
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import Any

from busband.data.bus import Bus
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import BUS_GAP_M, MAX_BERTHS
from busband.sumo.scenario.artery import LONGEST_NAME
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.stop_room import (
    SPARE_M,
    CannotMoveError,
    LaneChoice,
    free_spots,
    on_other_side,
    range_beside,
)
from busband.sumo.scenario.stops import LONGEST_DWELL_S, REACH_M, ArteryStop, artery_stops
from busband.sumo.scenario.timetable import timetable_keys
from busband.sumo.scenario.traffic import CorridorTraffic
from busband.sumo.ways import is_bus_lane

BETWEEN_SIGNALS_M = 0.1  # A mid-block stop lies at least this far inside the end signals.


@dataclass
class TransitKeys:
    """The parts of the corridor file that are about buses."""

    bus: dict[str, Any] | None = None
    at_signals: dict[tuple[Direction, int], dict[str, Any]] = field(default_factory=dict)
    """The keys of each direction's stop at each signal."""
    midblock_stops: list[dict[str, Any]] = field(default_factory=list)
    stop_names: dict[ArteryStop, str] = field(default_factory=dict)
    """The name by which a line can skip each stop that the corridor has."""
    assumed: list[str] = field(default_factory=list)


def transit_keys(
    observed: ObservedScenario,
    traffic: CorridorTraffic,
    signal_names: list[str],
    bus_speeds_mps: dict[Direction, float],
    approach_m: float,
) -> TransitKeys:
    stops, keys = artery_stops(observed.scenario, traffic), TransitKeys()
    for stop in stops:
        if stop.signal is None:
            _add_midblock_stop(keys, traffic, stop, signal_names)
        else:
            keys.at_signals[stop.direction, stop.signal] = _stop_keys(keys, observed, traffic, stop)
            keys.stop_names[stop] = signal_names[stop.signal]
    if traffic.has_line:
        keys.bus = _bus_keys(observed, traffic, stops, bus_speeds_mps)
        keys.bus |= timetable_keys(
            traffic, keys.stop_names, signal_names, bus_speeds_mps, approach_m
        )
        _add_berths(keys, stops, keys.bus["length_m"])
        keys.assumed += _caveats(traffic, stops)
    else:
        _lock_cramped_signals(keys, observed, traffic)

    corridor_edges = {edge for way in traffic.bus_artery.ways.values() for edge in way.ids}
    on_corridor = [car for car in traffic.cars if not corridor_edges.isdisjoint(car.edges)]
    if other_buses := sum(observed.type_of(journey).is_bus for journey in on_corridor):
        keys.assumed.append(
            f"{other_buses} buses that pass at most half of the signals count as general traffic"
        )
    return keys


def _stop_keys(
    keys: TransitKeys, observed: ObservedScenario, traffic: CorridorTraffic, stop: ArteryStop
) -> dict[str, Any]:
    """The keys of a stop at a signal. It is locked, with a note, if it could not move."""
    other_side_key = "far_stop_m" if stop.side == "near" else "near_stop_m"
    is_locked = False
    try:
        on_other_side(observed.scenario, traffic, stop, Bus.model_fields[other_side_key].default)
    except CannotMoveError as cause:
        is_locked = True
        keys.assumed.append(f"Stop {stop.stop.name} ({stop.direction}) is locked: {cause}")
    return {
        "stop": stop.side,
        "stop_m": round(stop.from_line_m(traffic.bus_artery), 1),
        "dwell_s": stop.mean_dwell_s,
        "stop_locked": is_locked,
        "bay": _is_bay(traffic, stop),
    }


def _is_bay(traffic: CorridorTraffic, stop: ArteryStop) -> bool:
    """Whether most of its buses leave a lane that cars use."""
    halts = [halt for bus in traffic.passages(stop.direction) for halt in bus.halts]
    parked = [halt.is_parked for halt in halts if halt.stop == stop.stop.id]
    return 2 * sum(parked) > len(parked) and not is_bus_lane(stop.stop.lane)


def _add_berths(keys: TransitKeys, stops: list[ArteryStop], bus_m: float) -> None:
    for stop in stops:
        room_m = stop.stop.end_m - stop.stop.start_m + BUS_GAP_M  # The last bus needs no gap.
        berths = min(int(room_m / (bus_m + BUS_GAP_M)), MAX_BERTHS)
        if stop.signal is not None and berths > 1:
            keys.at_signals[stop.direction, stop.signal]["berths"] = berths


def _add_midblock_stop(
    keys: TransitKeys, traffic: CorridorTraffic, stop: ArteryStop, signal_names: list[str]
) -> None:
    artery, direction = traffic.bus_artery, stop.direction
    position_m = round(artery.position_m(direction, stop.at_m), 1)
    first_m = artery.signals[0].position_m[direction] + BETWEEN_SIGNALS_M
    last_m = artery.signals[-1].position_m[direction] - BETWEEN_SIGNALS_M
    left_out = f"Stop {stop.stop.name} ({direction}) is left out"
    if not first_m < position_m < last_m:
        keys.assumed.append(f"{left_out}: it lies beyond the end signals")
        return
    if traffic.has_line and not stop.real_dwells_s:
        keys.assumed.append(f"{left_out}: no bus of the line halts there")
        return

    name = stop.stop.name[:LONGEST_NAME]
    same_way = [taken for other, taken in keys.stop_names.items() if other.direction == direction]
    if name in signal_names or name in same_way:
        name = f"{name} at {position_m:.0f} m"
    keys.stop_names[stop] = name
    keys.midblock_stops.append({"name": name, "position_m": position_m, "direction": direction})
    if stop.mean_dwell_s is not None:
        keys.midblock_stops[-1]["dwell_s"] = stop.mean_dwell_s


def _lock_cramped_signals(
    keys: TransitKeys, observed: ObservedScenario, traffic: CorridorTraffic
) -> None:
    """Where a stop would not fit on both sides, one that the user adds later may not move."""
    artery, length_m = traffic.bus_artery, Bus.model_fields["length_m"].default + SPARE_M
    for direction, way in artery.ways.items():
        for signal in artery.in_travel_order(direction):
            for side in REACH_M:
                allowed = range_beside(artery, direction, signal, side, 0.0)
                if not free_spots(observed.scenario, way, allowed, length_m, LaneChoice()):
                    keys.at_signals.setdefault((direction, signal), {"stop_locked": True})


def _bus_keys(
    observed: ObservedScenario,
    traffic: CorridorTraffic,
    stops: list[ArteryStop],
    speeds_mps: dict[Direction, float],
) -> dict[str, Any]:
    """The keys of `bus` but for its timetable. The most common type stands for all."""
    [(usual, _)] = Counter(observed.type_of(bus.journey) for bus in traffic.passages()).most_common(
        1
    )
    dwells_s = [dwell_s for stop in stops for dwell_s in stop.real_dwells_s]
    squared_deviations = [
        (dwell_s - fmean(stop.real_dwells_s)) ** 2
        for stop in stops
        for dwell_s in stop.real_dwells_s
    ]
    keys = {
        "speed_mps": {d: speeds_mps.get(d, speeds_mps["outbound"]) for d in DIRECTIONS},
        "dwell_s": round(fmean(dwells_s or [0.0]), 1),
        "dwell_sd_s": round(fmean(squared_deviations or [0.0]) ** 0.5, 1),
        "lane": "exclusive" if _bus_lane_share(traffic) > 0.5 else "mixed",
        "accel_mps2": usual.accel_mps2,
        "decel_mps2": usual.decel_mps2,
        "length_m": usual.length_m,
    }
    for side in REACH_M:
        distances_m = [stop.from_line_m(traffic.bus_artery) for stop in stops if stop.side == side]
        if distances_m:
            keys[f"{side}_stop_m"] = round(median(distances_m), 1)
    return keys


def _bus_lane_share(traffic: CorridorTraffic) -> float:
    """The share with a bus lane, of the length between the end signals of the ways with buses."""
    whole_m = with_lane_m = 0.0
    for direction, way in traffic.bus_artery.ways.items():
        if not traffic.passages(direction):
            continue
        edges = way.edges
        if len(way.stop_lines) > 1:
            edges = edges[way.stop_lines[0].edge_index + 1 : way.stop_lines[-1].edge_index + 1]
        for edge in edges:
            whole_m += edge.getLength()
            if any(map(is_bus_lane, edge.getLanes())):
                with_lane_m += edge.getLength()
    return with_lane_m / whole_m


def _caveats(traffic: CorridorTraffic, stops: list[ArteryStop]) -> list[str]:
    caveats = []
    if any(halt.is_timed for bus in traffic.passages() for halt in bus.halts):
        caveats.append(
            "intersections.dwell_s: includes today's waits for the timetable (`until`); the models "
            "do not hold buses to it, so they overstate what a bus gains"
        )
    if any(LONGEST_DWELL_S in stop.dwells_s for stop in stops):
        caveats.append(f"intersections.dwell_s: layovers are cut to {LONGEST_DWELL_S:g} s")
    share = _bus_lane_share(traffic)
    if 0 < share < 1:
        caveats.append(f"bus.lane: {share:.0%} of the length has a bus lane")
    return caveats
