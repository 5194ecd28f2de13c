"""A bus line that the corridor file states and the scenario lacks, as SUMO elements."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from busband.data.bus import Bus
from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.draws import Purpose, draw_buses, generator
from busband.sumo.markup import element
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.scenario import BusStop
from busband.sumo.scenario.stop_room import SPARE_M, LaneChoice, StopRange, free_spots, range_beside
from busband.sumo.scenario.stops import REACH_M, ArteryStop
from busband.sumo.scenario.traffic import CorridorTraffic
from busband.sumo.ways import BUS

BUS_TYPE = "busband.bus"
SAME_STOP_M = 1  # A mid-block stop this close to one of the scenario's is that stop.


class _WantedStop(NamedTuple):
    """A stop that the corridor file states."""

    where: str
    """What a warning calls it."""
    dwell_column: int
    """Its index among the drawn dwells: first the signals, and then the mid-block stops."""
    existing: ArteryStop | None
    allowed: StopRange
    signal: int | None


class _AddedRoute(NamedTuple):
    direction: Direction
    stops: list[tuple[str, int]]
    """The id and the dwell column of each stop, in travel order."""
    depart_shift_s: float
    """From a bus's time in the timetable to its departure at the start of the way."""


class AddedLine:
    """The corridor's line on a scenario's edges. Building it adds its new stops to the scenario.

    `indices` come from `artery_indices`, and `existing_stops` from `artery_stops`.
    """

    def __init__(
        self,
        observed: ObservedScenario,
        traffic: CorridorTraffic,
        street: Street,
        indices: list[int],
        existing_stops: list[ArteryStop],
    ) -> None:
        assert street.corridor.bus is not None
        self._scenario, self._artery = observed.scenario, traffic.bus_artery
        self._street, self._indices, self._existing_stops = street, indices, existing_stops
        self._bus: Bus = street.corridor.bus
        self._begin_s = observed.empty_run.begin_s
        demand_ends_s = traffic.end_s if self._scenario.has_demand else math.inf
        self._end_s = self._scenario.config.end_s or demand_ends_s

        self.definitions = [self._bus_type()]
        self.stop_ids: dict[tuple[Direction, int], str] = {}
        self.warnings: list[str] = []
        self.routes: list[_AddedRoute] = []
        shift_s = self._timetable_shift_s()
        for direction in DIRECTIONS:
            if street.entries_s(direction):
                self._add_route(direction, shift_s)

    def vehicles(self, seed: int) -> list[Element]:
        """One day of the timetable, with entry and dwell times drawn as the corridor says."""
        return [bus for route in self.routes for bus in self._buses(route, seed)]

    def _buses(self, route: _AddedRoute, seed: int) -> Iterator[Element]:
        rng = generator(Purpose.SUMO_BUSES, seed, DIRECTIONS.index(route.direction))
        draws = draw_buses(self._street, route.direction, 1, rng)
        dwells_s = np.concatenate([draws.dwell_s[0], draws.midblock_s[0]], axis=1)
        for bus, planned_s in enumerate(self._street.entries_s(route.direction)):
            if not self._begin_s <= planned_s + route.depart_shift_s < self._end_s:
                continue
            stops = [
                element("stop", busStop=stop_id, duration=dwells_s[bus, column])
                for stop_id, column in route.stops
                if dwells_s[bus, column]
            ]
            yield element(
                "vehicle",
                stops,
                id=f"busband.{route.direction}.{bus}",
                departLane="best",
                type=BUS_TYPE,
                route=f"busband.{route.direction}",
                depart=max(draws.entry_s[0, bus] + route.depart_shift_s, self._begin_s),
                departSpeed="max",
            )

    def _bus_type(self) -> Element:
        approaches = (approach for d in DIRECTIONS for approach in self._street.approaches[d])
        scale = float(self._scenario.config.options.get("scale", 1))
        return element(
            "vType",
            id=BUS_TYPE,
            vClass="bus",
            length=self._bus.length_m,
            maxSpeed=max(approach.base_bus_speed_mps for approach in approaches),
            accel=self._bus.accel_mps2,
            decel=self._bus.decel_mps2,
            sigma=0,
            speedDev=0,
            # This undoes the scenario's scale, which would drop or double these buses too.
            scale=None if scale in (0, 1) else repr(1 / scale),
        )

    def _timetable_shift_s(self) -> float:
        """The whole cycles that bring the timetable into the scenario's time, if needed."""
        entries_s = [entry_s for d in DIRECTIONS for entry_s in self._street.entries_s(d)]
        if any(self._begin_s <= entry_s < self._end_s for entry_s in entries_s):
            return 0.0
        cycle_s = self._street.cycle_s
        shift_s = math.ceil((self._begin_s - min(entries_s)) / cycle_s + 1) * cycle_s
        self.warnings.append(
            f"The bus timetable is moved by {shift_s:+.0f} s, into the scenario's time."
        )
        return shift_s

    def _add_route(self, direction: Direction, shift_s: float) -> None:
        way = self._artery.ways.get(direction)
        if way is None or not all(way.connections(n, BUS) for n in range(len(way.edges) - 1)):
            self.warnings.append(f"Buses cannot drive the {direction} way, so none is added there.")
            return
        self.definitions.append(
            element("route", id=f"busband.{direction}", edges=" ".join(way.ids))
        )

        stops = []
        for wanted in self._wanted_stops(direction):
            if wanted.existing:
                stop = self._scenario.stops[wanted.existing.stop.id]
            elif new_stop := self._add_stop(direction, wanted):
                stop = new_stop
            else:
                cause = f"No lane has room for the {direction} stop {wanted.where}"
                self.warnings.append(f"{cause}; buses pass it.")
                continue
            edge_index = way.ids.index(stop.lane.getEdge().getID())
            stops.append((edge_index, stop.end_m, stop.id, wanted.dwell_column))
            if wanted.signal is not None:
                self.stop_ids[direction, wanted.signal] = stop.id

        first = self._street.approaches[direction][0]
        entry_at_m = (
            self._artery.signal_at_m(direction, self._indices[first.signal]) - first.length_m
        )
        in_order = [(stop_id, column) for _, _, stop_id, column in sorted(stops)]
        lead_in_s = entry_at_m / first.base_bus_speed_mps
        self.routes.append(_AddedRoute(direction, in_order, shift_s - lead_in_s))

    def _wanted_stops(self, direction: Direction) -> Iterator[_WantedStop]:
        approaches = self._street.approaches[direction]
        existing = [stop for stop in self._existing_stops if stop.direction == direction]
        midblock_column = len(approaches)
        for place, approach in enumerate(approaches):
            index = self._indices[approach.signal]
            name = self._street.corridor.intersections[approach.signal].name
            for into_link_m, _ in approach.midblock:
                at_m = self._artery.signal_at_m(direction, index) - approach.length_m + into_link_m
                same = next((s for s in existing if abs(s.at_m - at_m) < SAME_STOP_M), None)
                allowed = StopRange(at_m, at_m - REACH_M["near"], at_m + REACH_M["near"])
                yield _WantedStop(f"before {name}", midblock_column, same, allowed, None)
                midblock_column += 1
            if approach.stop != "none":
                from_line_m = approach.near_m if approach.stop == "near" else approach.far_m
                same = next((stop for stop in existing if stop.signal == index), None)
                allowed = range_beside(self._artery, direction, index, approach.stop, from_line_m)
                yield _WantedStop(f"at {name}", place, same, allowed, approach.signal)

    def _add_stop(self, direction: Direction, wanted: _WantedStop) -> BusStop | None:
        """Add a stop where a lane has room. A line with a lane of its own prefers a bus lane."""
        way, length_m = self._artery.ways[direction], self._bus.length_m + SPARE_M
        choices = [LaneChoice()]
        if self._bus.lane == "exclusive":
            choices.insert(0, LaneChoice(only_bus_lanes=True))
        for lanes in choices:
            if spots := free_spots(self._scenario, way, wanted.allowed, length_m, lanes):
                stop = replace(spots[0], id=f"busband.{direction}.{wanted.dwell_column}")
                self._scenario.stops[stop.id] = stop
                ends = {"startPos": stop.start_m, "endPos": stop.end_m}
                lane = stop.lane.getID()
                self.definitions.append(element("busStop", (), id=stop.id, lane=lane, **ends))
                return stop
        return None
