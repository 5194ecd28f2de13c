"""The corridor file's timetable, from the times at which the scenario's buses came."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from busband.data import clock
from busband.data.schema import DIRECTIONS, Direction
from busband.sumo.scenario.artery import LONGEST_NAME, Artery
from busband.sumo.scenario.stops import ArteryStop
from busband.sumo.scenario.traffic import BusPassage, CorridorTraffic


class _StoppingPattern(NamedTuple):
    """The names of the stops that a bus skips, and of the signals that it does not go through."""

    skips: tuple[str, ...] = ()
    bypasses: tuple[str, ...] = ()


@dataclass
class _FoundLine:
    """The buses of one name that have the same pattern, in each direction."""

    entries_s: dict[Direction, list[int]] = field(default_factory=lambda: defaultdict(list))
    patterns: dict[Direction, _StoppingPattern] = field(default_factory=dict)

    def keys(self) -> dict[str, Any]:
        times = {d: [clock.time_of(time) for time in sorted(self.entries_s[d])] for d in DIRECTIONS}
        keys = {"entries": times}
        for key in _StoppingPattern._fields:
            names = {d: list(getattr(self.patterns.get(d), key, ())) for d in DIRECTIONS}
            if any(names.values()):
                keys[key] = names
        return keys


def timetable_keys(
    traffic: CorridorTraffic,
    stop_names: dict[ArteryStop, str],
    signal_names: list[str],
    speeds_mps: dict[Direction, float],
    approach_m: float,
) -> dict[str, Any]:
    """The `lines` of the corridor's `bus`, or just its `entries` if all buses are alike.

    Buses of one name with another pattern make another line, which is numbered.
    """
    artery = traffic.bus_artery
    lines: dict[tuple[str, int], _FoundLine] = defaultdict(_FoundLine)
    for direction in artery.ways:
        stops = [stop for stop in stop_names if stop.direction == direction]
        entry_at_m = artery.first_signal_at_m(direction) - approach_m
        patterns_by_name: dict[str, list[_StoppingPattern]] = defaultdict(list)
        for number, bus in enumerate(traffic.passages(direction)):
            pattern = _StoppingPattern(
                skips=tuple(stop_names[stop] for stop in stops if stop.dwells_s[number] == 0),
                bypasses=tuple(
                    signal_names[signal]
                    for signal in artery.in_travel_order(direction)
                    if not bus.traversal.crosses(artery.line_edge(direction, signal))
                ),
            )
            name = (bus.journey.line or "Bus")[:LONGEST_NAME]
            if pattern not in patterns_by_name[name]:
                patterns_by_name[name].append(pattern)
            line = lines[name, patterns_by_name[name].index(pattern)]
            line.patterns[direction] = pattern
            entry_s = _entry_s(artery, direction, bus, stops, entry_at_m, speeds_mps[direction])
            line.entries_s[direction].append(max(round(entry_s), 0))

    listed = {
        f"{name} ({variant + 1})" if variant else name: line.keys()
        for (name, variant), line in lines.items()
    }
    first = next(iter(listed.values()))
    if len(listed) == 1 and set(first) == {"entries"}:
        return first
    return {"lines": [{"name": name} | keys for name, keys in listed.items()]}


def _entry_s(
    artery: Artery,
    direction: Direction,
    bus: BusPassage,
    stops: list[ArteryStop],
    entry_at_m: float,
    speed_mps: float,
) -> float:
    """When a bus would pass `entry_at_m` if it drove there freely from where it joins the way.

    Dwells before the first signal are added, at the stops that the corridor does not have.
    """
    way, first_line_m = artery.ways[direction], artery.first_signal_at_m(direction)
    corridor_stops = {stop.stop.id for stop in stops}
    dwelt_s = 0.0
    for halt in bus.halts:
        at_m = way.at_m(halt.lane, halt.position_m)
        if at_m and at_m < first_line_m and halt.stop and halt.stop not in corridor_stops:
            dwelt_s += halt.ended_s - halt.started_s
    return bus.start_s + dwelt_s + (entry_at_m - way.starts_m[bus.traversal.first_edge]) / speed_mps
