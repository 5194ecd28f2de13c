"""A plan set up on its generated network, with one of the two fleets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

import sumolib

from busband.data import clock
from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.sumo.generated import buses, cars, layout
from busband.sumo.generated.fleets import TRAFFIC, Fleet, ideal_fleet
from busband.sumo.generated.lights import Style
from busband.sumo.generated.network import NET_FILE, planned_dwells
from busband.sumo.generated.programs import (
    assured_greens,
    control_of,
    donor_of,
    fixed_time_warnings,
)
from busband.sumo.generated.stage import PROGRAM, Stage
from busband.sumo.runner import Run
from busband.sumo.site import Carriageway, Lights, Site
from busband.sumo.ways import Way

JAM_S = 7200  # how long after a trip should have ended a run waits for it


@dataclass(kw_only=True)
class GeneratedSite(Site):
    """Build one with `generated_site`."""

    stage: Stage
    fleet: Fleet
    _days: dict[int, dict[str, buses.Departure]] = field(default_factory=dict)

    def run(
        self, folder: Path, seed: int, meters: Sequence[Element], arguments: Sequence[str | Path]
    ) -> Run:
        definitions, others = (
            ([], []) if self.fleet.is_ideal else cars.car_demand(self.street, seed)
        )
        own = self._departures(seed)
        vehicles = [*buses.bus_vehicles(self.street, list(own.values()), self.step_s), *others]
        options = [*arguments, f"--seed={seed}", "--device.vehroute.probability=0"]
        # libsumo keeps a process's first list, so it has to name the buses of other seeds too.
        every = dict.fromkeys([*own, *(d.id for d in buses.ideal_departures(self.street))])
        options += [f"--device.vehroute.explicit={','.join(every)}"] * bool(every)
        return self._run(folder, self.fleet.style, [*definitions, *meters], vehicles, options)

    def free_run(
        self,
        folder: Path,
        buses: Sequence[Element],
        meters: Sequence[Element],
        arguments: Sequence[str | Path],
    ) -> Run:
        return self._run(folder, "all_green", meters, buses, arguments)

    def watched(self, seed: int) -> list[str]:
        return [name for name, departure in self._departures(seed).items() if departure.day == 0]

    def timetabled(self, seed: int, vehicle: str) -> tuple[int, float]:
        departure = self._departures(seed)[vehicle]
        return departure.bus, departure.shift_s

    def slowing_s(self, direction: Direction, k: int) -> float:
        return self.street.approaches[direction][k].bus_slowing_s

    def _departures(self, seed: int) -> dict[str, buses.Departure]:
        if seed not in self._days:
            if self.fleet.is_ideal:
                found = buses.ideal_departures(self.street)
            else:
                found = buses.traffic_departures(self.street, seed, self.step_s)
            self._days[seed] = {departure.id: departure for departure in found}
        return self._days[seed]

    def _run(
        self,
        folder: Path,
        style: Style,
        definitions: Sequence[Element],
        vehicles: Sequence[Element],
        arguments: Sequence[str | Path],
    ) -> Run:
        street = self.street
        trip_s = max(
            sum(a.bus_time_s + a.dwell_s + street.cycle_s for a in street.approaches[direction])
            for direction in DIRECTIONS
        )
        return self.stage.run(
            folder,
            style=style,
            step_s=self.step_s,
            definitions=[*buses.bus_definitions(street, self.fleet), *definitions],
            vehicles=vehicles,
            spare_s=trip_s + JAM_S,
            arguments=[*self.fleet.arguments, *arguments],
        )


def generated_site(stage: Stage, is_ideal: bool) -> GeneratedSite:
    street, net = (
        stage.street,
        sumolib.net.readNet(str(stage.network / NET_FILE), withInternal=True),
    )
    roads = {direction: layout.roads(street, direction) for direction in DIRECTIONS}
    ways = {d: Way(tuple(net.getEdge(road.id) for road in roads[d])) for d in DIRECTIONS}
    carriageways = {d: _carriageway(street, d, way) for d, way in ways.items()}
    halts = max(len(planned_dwells(street, d)) * bool(street.entries_s(d)) for d in DIRECTIONS)
    fleet = ideal_fleet(halts) if is_ideal else TRAFFIC
    kinds = [] if is_ideal else cars.car_demand(street, seed=0)[0]
    return GeneratedSite(
        street=street,
        step_s=fleet.step_s,
        cars=carriageways,
        buses=carriageways,
        car_types=[kind.attrib["id"] for kind in kinds if kind.tag == "vType"],
        bus_types=["bus"] * (street.corridor.bus is not None),
        lights=[shown for d in DIRECTIONS for shown in _lights(street, d, carriageways[d], fleet)],
        stops={
            (d, a.signal): layout.stop_id(d, a.signal, a.stop)
            for d in DIRECTIONS
            for a in street.approaches[d]
            if a.stop != "none"
        },
        paces={r.id: r.car_speed_mps / r.base_car_speed_mps for d in DIRECTIONS for r in roads[d]},
        feeders=frozenset(
            road.id
            for d in DIRECTIONS
            for k in range(len(street.timings))
            for road in layout.joining_street(street, d, k) or ()
        ),
        warnings=[] if is_ideal else [*fixed_time_warnings(street), *_evened_out(street)],
        stage=stage,
        fleet=fleet,
    )


def _carriageway(street: Street, direction: Direction, way: Way) -> Carriageway:
    found = {way.links(step)[0].getTLSID(): step for step in range(len(way.edges) - 1)}
    steps = tuple(found[layout.signal_id(a.signal)] for a in street.approaches[direction])
    return Carriageway(way, steps, tuple(map(way.end_m, steps)), steps)


def _lights(street: Street, direction: Direction, road: Carriageway, fleet: Fleet) -> list[Lights]:
    found = []
    for approach, step in zip(street.approaches[direction], road.steps, strict=True):
        timing = street.timings[approach.signal]
        control = "fixed" if fleet.is_ideal else control_of(street, approach.signal)
        sure = timing.greens[direction] if control == "fixed" else assured_greens(timing, direction)
        found.append(
            Lights(
                name=f"{street.corridor.intersections[approach.signal].name} ({direction})",
                controller=layout.signal_id(approach.signal),
                program=PROGRAM,
                links=tuple(link.getTLLinkIndex() for link in road.way.links(step)),
                cycle_s=timing.cycle_s,
                greens=clock.shift(sure, timing.offset_s, timing.cycle_s),
                control=control,
                leeway_s=timing.priority.most_s if timing.priority and not fleet.is_ideal else 0,
                donor=None if fleet.is_ideal else donor_of(street, approach.signal),
            )
        )
    return found


def _evened_out(street: Street) -> Iterator[str]:
    groups = (group for timing in street.timings for group in timing.lane_groups)
    if any(movement.profile for group in groups for movement in group.movements):
        yield "The generated network runs steady flows, and so leaves out each `profile`."
    if any(a.friction_s for d in DIRECTIONS for a in street.approaches[d]):
        yield "The generated network is straight and clear, and so leaves out `friction_s`."
    if not all(all(a.passed) for d in DIRECTIONS for a in street.approaches[d]):
        yield "On the generated network, buses also drive through the signals in `bypasses`."
