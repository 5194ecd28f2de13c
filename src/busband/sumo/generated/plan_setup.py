"""A plan set up on its generated network, with one of the two fleets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

import sumolib

from busband.data import clock
from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.sumo.generated import roads
from busband.sumo.generated.built_network import PROGRAM, BuiltNetwork
from busband.sumo.generated.buses import (
    Departure,
    bus_definitions,
    bus_vehicles,
    ideal_departures,
    traffic_departures,
)
from busband.sumo.generated.cars import car_demand
from busband.sumo.generated.fleets import TRAFFIC, Fleet, ideal_fleet
from busband.sumo.generated.lights import Style
from busband.sumo.generated.network import NET_FILE
from busband.sumo.generated.programs import (
    certain_greens,
    control_of,
    donor_of,
    fixed_time_warnings,
)
from busband.sumo.generated.stops import planned_stops, stop_id
from busband.sumo.plan_setup import Carriageway, PlannedLights, PlanSetup
from busband.sumo.runner import Arguments, SumoRun
from busband.sumo.ways import Way, state_indices

JAM_S = 7200  # How long a run waits for a trip after it should have ended.


@dataclass(kw_only=True)
class GeneratedSetup(PlanSetup):
    """Build one with `generated_setup`."""

    network: BuiltNetwork
    fleet: Fleet
    _departures_by_seed: dict[int, dict[str, Departure]] = field(default_factory=dict)

    def traffic_run(
        self, folder: Path, seed: int, detectors: Sequence[Element], arguments: Arguments
    ) -> SumoRun:
        definitions, cars = ([], []) if self.fleet.is_ideal else car_demand(self.street, seed)
        departures = self._departures(seed)
        buses = bus_vehicles(self.street, list(departures.values()), self.step_s)
        # Only the buses' routes are logged. The cars' would take time, and nothing reads them.
        options = [*arguments, f"--seed={seed}", "--device.vehroute.probability=0"]
        if departures:
            options.append(f"--device.vehroute.explicit={','.join(departures)}")
        definitions += detectors
        return self._prepare(folder, self.fleet.style, definitions, [*buses, *cars], options)

    def free_run(
        self,
        folder: Path,
        buses: Sequence[Element],
        detectors: Sequence[Element],
        arguments: Arguments,
    ) -> SumoRun:
        return self._prepare(folder, "all_green", detectors, buses, arguments)

    def drawn_buses(self, seed: int) -> list[str]:
        return [name for name, departure in self._departures(seed).items() if departure.day == 0]

    def place_in_timetable(self, seed: int, vehicle: str) -> tuple[int, float]:
        departure = self._departures(seed)[vehicle]
        return departure.bus, departure.shift_s

    def slowing_s(self, direction: Direction, place: int) -> float:
        return self.street.approaches[direction][place].bus_slowing_s

    def _departures(self, seed: int) -> dict[str, Departure]:
        """A seed's buses, by their ids."""
        if seed not in self._departures_by_seed:
            if self.fleet.is_ideal:
                departures = ideal_departures(self.street)
            else:
                departures = traffic_departures(self.street, seed, self.step_s)
            self._departures_by_seed[seed] = {departure.id: departure for departure in departures}
        return self._departures_by_seed[seed]

    def _prepare(
        self,
        folder: Path,
        style: Style,
        definitions: Sequence[Element],
        vehicles: Sequence[Element],
        arguments: Arguments,
    ) -> SumoRun:
        street = self.street
        slow_trip_s = max(  # That of a bus that waits a whole cycle at every signal.
            sum(a.bus_time_s + a.dwell_s + street.cycle_s for a in street.approaches[direction])
            for direction in DIRECTIONS
        )
        return self.network.prepare_run(
            folder,
            style=style,
            step_s=self.step_s,
            definitions=[*bus_definitions(street, self.fleet), *definitions],
            vehicles=vehicles,
            spare_s=slow_trip_s + JAM_S,
            arguments=[*self.fleet.arguments, *arguments],
        )


def generated_setup(network: BuiltNetwork, is_ideal: bool) -> GeneratedSetup:
    """Set the network's street up for the ideal fleet, or for the traffic fleet."""
    street = network.street
    net = sumolib.net.readNet(str(network.folder / NET_FILE), withInternal=True)
    carriageways = {direction: _carriageway(street, direction, net) for direction in DIRECTIONS}
    if is_ideal:
        halts = [len(planned_stops(street, d)) for d in DIRECTIONS if street.entries_s(d)]
        fleet, car_types, warnings = ideal_fleet(max(halts, default=0)), [], []
    else:
        definitions, _ = car_demand(street, seed=0)
        fleet, car_types = TRAFFIC, [row.attrib["id"] for row in definitions if row.tag == "vType"]
        warnings = [*fixed_time_warnings(street), *_left_out_warnings(street)]
    return GeneratedSetup(
        street=street,
        step_s=fleet.step_s,
        cars=carriageways,
        buses=carriageways,
        car_types=car_types,
        bus_types=["bus"] if street.corridor.bus else [],
        lights=[
            _planned_lights(street, direction, place, carriageways[direction], is_ideal)
            for direction in DIRECTIONS
            for place in range(len(street.timings))
        ],
        stops={
            (direction, approach.signal): stop_id(direction, approach.signal, approach.stop)
            for direction in DIRECTIONS
            for approach in street.approaches[direction]
            if approach.stop != "none"
        },
        speed_shares={
            edge.id: edge.car_speed_mps / edge.base_car_speed_mps
            for direction in DIRECTIONS
            for edge in roads.artery_edges(street, direction)
        },
        joining_edges=frozenset(
            edge.id
            for direction in DIRECTIONS
            for place in range(len(street.timings))
            for edge in roads.joining_street(street, direction, place)
        ),
        warnings=warnings,
        network=network,
        fleet=fleet,
    )


def _carriageway(street: Street, direction: Direction, net: sumolib.net.Net) -> Carriageway:
    way = Way(tuple(net.getEdge(edge.id) for edge in roads.artery_edges(street, direction)))
    edge_before = {way.connections(n)[0].getTLSID(): n for n in range(len(way.edges) - 1)}
    line_edges = tuple(edge_before[roads.signal_id(a.signal)] for a in street.approaches[direction])
    return Carriageway(way, line_edges, tuple(map(way.end_m, line_edges)), line_edges)


def _planned_lights(
    street: Street, direction: Direction, place: int, carriageway: Carriageway, is_ideal: bool
) -> PlannedLights:
    """The ideal fleet meets fixed-time lights without priority."""
    signal = street.approaches[direction][place].signal
    timing = street.timings[signal]
    control = "fixed" if is_ideal else control_of(street, signal)
    greens = timing.greens[direction] if control == "fixed" else certain_greens(timing, direction)
    through = carriageway.way.connections(carriageway.line_edges[place])
    return PlannedLights(
        name=f"{street.corridor.intersections[signal].name} ({direction})",
        controller=roads.signal_id(signal),
        program=PROGRAM,
        state_indices=tuple(state_indices(through)),
        cycle_s=timing.cycle_s,
        greens=clock.shift(greens, timing.offset_s, timing.cycle_s),
        control=control,
        leeway_s=timing.priority.most_s if timing.priority and not is_ideal else 0,
        donor=None if is_ideal else donor_of(street, signal),
    )


def _left_out_warnings(street: Street) -> Iterator[str]:
    """A warning for each kind of key in the corridor that the generated network does not run."""
    groups = [group for timing in street.timings for group in timing.lane_groups]
    approaches = [approach for d in DIRECTIONS for approach in street.approaches[d]]
    if any(movement.profile for group in groups for movement in group.movements):
        yield "The generated network runs steady flows, and so leaves out each `profile`."
    if any(approach.friction_s for approach in approaches):
        yield "The generated network is straight and clear, and so leaves out `friction_s`."
    if not all(all(approach.passed) for approach in approaches):
        yield "On the generated network, buses also drive through the signals in `bypasses`."
