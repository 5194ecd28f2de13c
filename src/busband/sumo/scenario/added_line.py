"""A bus line that the corridor file states and the scenario lacks, as SUMO elements."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from xml.etree.ElementTree import Element

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.draws import draw_buses
from busband.sumo.markup import element
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.scenario import BusStop, Scenario
from busband.sumo.scenario.stops import (
    REACH_M,
    SPARE_M,
    Kerb,
    LaneChoice,
    Platform,
    beside,
    free_spots,
)
from busband.sumo.scenario.traffic import Traffic
from busband.sumo.ways import BUS, Way

TYPE = "busband.bus"


@dataclass(frozen=True)
class _Run:
    """One direction. `halts` holds each stop's id and its column among the drawn dwells."""

    direction: Direction
    halts: list[tuple[str, int]]
    lead_s: float  # from a time in the timetable to the departure at the way's start


@dataclass
class AddedLine:
    """Build one with `add_line`. As it is made, it adds nothing."""

    street: Street | None = None
    period_s: tuple[float, float] = (0.0, 0.0)
    runs: list[_Run] = field(default_factory=list)
    definitions: list[Element] = field(default_factory=list)
    stops: dict[tuple[Direction, int], str] = field(default_factory=dict)  # ids, by signal
    warnings: list[str] = field(default_factory=list)

    def vehicles(self, seed: int) -> list[Element]:
        """One day of the timetable, with entry and dwell times drawn as the corridor says."""
        return [bus for run in self.runs for bus in self._buses(run, seed)]

    def _buses(self, run: _Run, seed: int) -> Iterator[Element]:
        assert self.street is not None
        rng = np.random.default_rng([1, seed, DIRECTIONS.index(run.direction)])
        draws = draw_buses(self.street, run.direction, 1, rng)
        dwells = np.concatenate([draws.dwell_s[0], draws.midblock_s[0]], axis=1)
        begin, end = self.period_s
        for bus, planned in enumerate(self.street.entries_s(run.direction)):
            if begin <= planned + run.lead_s < end:
                own = [(stop, dwells[bus, k]) for stop, k in run.halts if dwells[bus, k]]
                stops = [element("stop", busStop=stop, duration=dwell) for stop, dwell in own]
                route = f"busband.{run.direction}"
                depart = max(draws.entry_s[0, bus] + run.lead_s, begin)
                keys = {"type": TYPE, "route": route, "depart": depart, "departSpeed": "max"}
                yield element("vehicle", stops, id=f"{route}.{bus}", departLane="best", **keys)


def add_line(
    observed: Observed,
    traffic: Traffic,
    street: Street,
    indices: list[int],
    platforms: list[Platform],
) -> AddedLine:
    """The line on the corridor's edges. The scenario takes on its new stops."""
    scenario, layout = observed.scenario, traffic.layout
    bus, config = street.corridor.bus, scenario.config
    assert bus is not None
    end = config.end_s or (traffic.end_s if scenario.has_demand else math.inf)
    line = AddedLine(street, (observed.seen.begin_s, end))
    motion = {"accel": bus.accel_mps2, "decel": bus.decel_mps2, "sigma": 0, "speedDev": 0}
    top = max(a.base_bus_speed_mps for d in DIRECTIONS for a in street.approaches[d])
    kind = element("vType", (), id=TYPE, vClass="bus", length=bus.length_m, maxSpeed=top, **motion)
    if (scale := float(config.options.get("scale", 1))) not in (0, 1):
        kind.set("scale", repr(1 / scale))  # or else SUMO drops or doubles these buses too
    line.definitions.append(kind)
    shift = _timetable_shift_s(street, line)
    for direction in (d for d in DIRECTIONS if street.entries_s(d)):
        way = layout.ways.get(direction)
        if way is None or not all(way.links(step, BUS) for step in range(len(way.edges) - 1)):
            line.warnings.append(f"Buses cannot drive the {direction} way, so none is added there.")
            continue
        line.definitions.append(
            element("route", id=f"busband.{direction}", edges=" ".join(way.ids))
        )
        first = street.approaches[direction][0]
        entry_m = layout.at_m(direction, indices[first.signal]) - first.length_m
        halts = _halts(line, scenario, layout, direction, indices, platforms)
        line.runs.append(_Run(direction, halts, shift - entry_m / first.base_bus_speed_mps))
    return line


def _timetable_shift_s(street: Street, line: AddedLine) -> float:
    """Whole cycles that bring the timetable into the scenario's time, if it lies outside."""
    begin, end = line.period_s
    entries = [entry for direction in DIRECTIONS for entry in street.entries_s(direction)]
    if any(begin <= entry < end for entry in entries):
        return 0.0
    shift = math.ceil((begin - min(entries)) / street.cycle_s + 1) * street.cycle_s
    line.warnings.append(f"The bus timetable is moved by {shift:+.0f} s, into the scenario's time.")
    return shift


def _halts(
    line: AddedLine,
    scenario: Scenario,
    layout: Layout,
    direction: Direction,
    indices: list[int],
    platforms: list[Platform],
) -> list[tuple[str, int]]:
    """The scenario's stops where it has them, and new ones where a lane has room, in order."""
    street, way = line.street, layout.ways[direction]
    assert street is not None and street.corridor.bus is not None
    approaches, length = street.approaches[direction], street.corridor.bus.length_m + SPARE_M
    is_exclusive = street.corridor.bus.lane == "exclusive"
    own = [platform for platform in platforms if platform.direction == direction]
    wanted: list[tuple[str, int, Platform | None, Kerb]] = []
    midblock_columns = count(len(approaches))
    for k, approach in enumerate(approaches):
        index, name = indices[approach.signal], street.corridor.intersections[approach.signal].name
        for metres, _ in approach.midblock:
            at_m = layout.at_m(direction, index) - approach.length_m + metres
            platform = next((platform for platform in own if abs(platform.at_m - at_m) < 1), None)
            kerb = Kerb(at_m, at_m - REACH_M["near"], at_m + REACH_M["near"])
            wanted.append((f"before {name}", next(midblock_columns), platform, kerb))
        if approach.stop != "none":
            metres = approach.near_m if approach.stop == "near" else approach.far_m
            platform = next((platform for platform in own if platform.signal == index), None)
            wanted.append(
                (f"at {name}", k, platform, beside(layout, direction, index, approach.stop, metres))
            )
    halts = []
    for where, column, platform, kerb in wanted:
        stop = scenario.stops[platform.stop.id] if platform else None
        if stop is None and (spots := _spots(scenario, way, kerb, length, is_exclusive)):
            stop = replace(spots[0], id=f"busband.{direction}.{column}")
            scenario.stops[stop.id] = stop
            ends = {"startPos": stop.start_m, "endPos": stop.end_m}
            line.definitions.append(
                element("busStop", (), id=stop.id, lane=stop.lane.getID(), **ends)
            )
        if stop is None:
            line.warnings.append(
                f"No lane has room for the {direction} stop {where}; buses pass it."
            )
        else:
            halts.append((way.ids.index(stop.lane.getEdge().getID()), stop.end_m, stop.id, column))
            if column < len(approaches):
                line.stops[direction, approaches[column].signal] = stop.id
    return [(name, column) for *_, name, column in sorted(halts)]


def _spots(
    scenario: Scenario, way: Way, kerb: Kerb, length_m: float, is_exclusive: bool
) -> list[BusStop]:
    """A line with a lane of its own halts on a bus lane, wherever there is one."""
    choices = [LaneChoice(bus_lane=True)] * is_exclusive + [LaneChoice()]
    return [spot for lanes in choices for spot in free_spots(scenario, way, kerb, length_m, lanes)]
