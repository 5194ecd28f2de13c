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
from busband.sumo.scenario.scenario import Scenario
from busband.sumo.scenario.stops import (
    REACH_M,
    SPARE_M,
    Kerb,
    Site,
    beside,
    free_spots,
)
from busband.sumo.scenario.traffic import Traffic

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
                stops = [element("stop", busStop=s, duration=dwells[bus, k]) for s, k in run.halts]
                route = f"busband.{run.direction}"
                depart = max(draws.entry_s[0, bus] + run.lead_s, begin)
                keys = {"type": TYPE, "route": route, "depart": depart, "departSpeed": "max"}
                yield element("vehicle", stops, id=f"{route}.{bus}", departLane="best", **keys)


def add_line(
    scenario: Scenario,
    layout: Layout,
    street: Street,
    indices: list[int],
    sites: list[Site],
    traffic: Traffic,
) -> AddedLine:
    """The line on the corridor's edges. `scenario` takes on its vehicle type and new stops."""
    bus, config = street.corridor.bus, scenario.config
    assert bus is not None
    end = config.end_s or (traffic.end_s if scenario.has_demand else math.inf)
    line = AddedLine(street, (config.begin_s, end))
    motion = {"accel": bus.accel_mps2, "decel": bus.decel_mps2, "sigma": 0, "speedDev": 0}
    top = max(a.base_bus_speed_mps for d in DIRECTIONS for a in street.approaches[d])
    kind = element("vType", (), id=TYPE, vClass="bus", length=bus.length_m, maxSpeed=top, **motion)
    scenario.types[TYPE] = kind.attrib
    line.definitions.append(kind)
    shift = _timetable_shift_s(street, line)
    for direction in (d for d in DIRECTIONS if street.entries_s(d)):
        way = layout.ways.get(direction)
        if way is None or not all(way.links(step, "bus") for step in range(len(way.edges) - 1)):
            line.warnings.append(f"Buses cannot drive the {direction} way, so none is added there.")
            continue
        line.definitions.append(
            element("route", id=f"busband.{direction}", edges=" ".join(way.ids))
        )
        first = street.approaches[direction][0]
        entry_m = layout.at_m(direction, layout.signals[indices[first.signal]]) - first.length_m
        halts = _halts(line, scenario, layout, direction, indices, sites)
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
    sites: list[Site],
) -> list[tuple[str, int]]:
    """The scenario's stops where it has them, and new ones where a lane has room, in order."""
    street, way = line.street, layout.ways[direction]
    assert street is not None and street.corridor.bus is not None
    approaches, length = street.approaches[direction], street.corridor.bus.length_m + SPARE_M
    own = [site for site in sites if site.direction == direction]
    wanted: list[tuple[str, int, Site | None, Kerb]] = []
    midblock_columns = count(len(approaches))
    for k, approach in enumerate(approaches):
        index, name = indices[approach.signal], street.corridor.intersections[approach.signal].name
        for metres, _ in approach.midblock:
            at_m = layout.at_m(direction, layout.signals[index]) - approach.length_m + metres
            site = next((site for site in own if abs(site.at_m - at_m) < 1), None)
            kerb = Kerb(at_m, at_m - REACH_M["near"], at_m + REACH_M["near"])
            wanted.append((f"before {name}", next(midblock_columns), site, kerb))
        if approach.stop != "none":
            metres = approach.near_m if approach.stop == "near" else approach.far_m
            site = next((site for site in own if site.signal == index), None)
            wanted.append(
                (f"at {name}", k, site, beside(layout, direction, index, approach.stop, metres))
            )
    halts = []
    for where, column, site, kerb in wanted:
        stop = scenario.stops[site.stop.id] if site else None
        if stop is None and (spots := free_spots(scenario, way, kerb, length)):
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
    return [(name, column) for *_, name, column in sorted(halts)]
