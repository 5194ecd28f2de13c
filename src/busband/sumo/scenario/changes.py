"""What a plan changes in a scenario: stops, signals, speeds and an added bus line."""

from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from sumolib.net.lane import Lane

from busband.data.errors import InputError
from busband.street import Street
from busband.sumo.markup import element
from busband.sumo.scenario.added_line import AddedLine, add_line
from busband.sumo.scenario.config import contents, portable
from busband.sumo.scenario.demand import routed_demand
from busband.sumo.scenario.layout import Layout, Signal
from busband.sumo.scenario.retiming import retime
from busband.sumo.scenario.scenario import STOP_TAGS, BusStop, Scenario
from busband.sumo.scenario.source import counterparts
from busband.sumo.scenario.stops import moved, sites_along
from busband.sumo.scenario.traffic import survey


@dataclass
class Changes:
    """`elements` and the `added` line's vehicles load after the additional files in `kept`."""

    kept: list[Path]
    elements: list[Element] = field(default_factory=list)
    added: AddedLine = field(default_factory=AddedLine)
    buses: list[str] = field(default_factory=list)  # the ids of the line's vehicles
    speeds_mps: dict[Lane, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def changes_of(scenario: Scenario, layout: Layout, street: Street) -> Changes:
    """What cannot be carried is refused or warned of. `scenario` takes on the plan's stops."""
    indices = counterparts(scenario, layout, street.corridor)
    signals = [layout.signals[index] for index in indices]
    logics, warnings = retime(scenario, layout, street, signals)
    changes = Changes(list(scenario.config.additionals), warnings=warnings)
    if street.corridor.bus or street.plan.moves(street.corridor):
        _carry_buses(changes, scenario, layout, street, indices)
    changes.elements += logics
    _set_speeds(changes, layout, street, signals)
    changes.warnings = list(dict.fromkeys(changes.warnings))
    return changes


def _carry_buses(
    changes: Changes, scenario: Scenario, layout: Layout, street: Street, indices: list[int]
) -> None:
    traffic = survey(scenario, layout, routed_demand(scenario))
    sites = [site for d in layout.ways for site in sites_along(scenario, layout, traffic, d)]
    at_signals = {(site.direction, site.signal): site for site in sites}
    places, missing = {}, []
    for direction, approaches in street.approaches.items():
        for approach in (approach for approach in approaches if approach.stop != "none"):
            name = street.corridor.intersections[approach.signal].name
            where = f"the {direction} stop at {name}"
            if (site := at_signals.get((direction, indices[approach.signal]))) is None:
                missing.append(f"The scenario lacks {where}, so its buses do not halt there.")
            elif site.side != approach.stop:
                wanted = approach.near_m if approach.stop == "near" else approach.far_m
                place = moved(scenario, layout, traffic, site, wanted)
                if isinstance(place, str):
                    key = f"stops.{direction}[{approach.signal}]"
                    raise InputError(f"plan: {key}: {where} cannot move: {place}")
                places[place.id] = place
    _move_stops(changes, scenario, places)
    scenario.stops |= places
    changes.buses = [bus.id for buses in traffic.buses.values() for bus in buses]
    if changes.buses or street.corridor.bus is None:
        changes.warnings += missing
        return
    changes.added = add_line(scenario, layout, street, indices, sites, traffic)
    changes.elements += changes.added.definitions
    changes.warnings += changes.added.warnings
    changes.buses = [bus.attrib["id"] for bus in changes.added.vehicles(seed=0)]


def _move_stops(changes: Changes, scenario: Scenario, places: dict[str, BusStop]) -> None:
    """SUMO refuses a stop's id twice, so take over the files that define the moved stops.

    Later files are taken over too where their order matters, since ours loads last.
    """
    defining = {place.file for place in places.values()}
    for path in scenario.config.additionals:
        if path not in defining and not changes.elements:
            continue
        elements = [portable(record) for record in contents(path)]
        only_stops = all(taken.tag in STOP_TAGS for taken in changes.elements)
        names_stops = any(set(e.attrib) & set(STOP_TAGS) for root in elements for e in root.iter())
        if path in defining or names_stops or not only_stops:
            changes.kept.remove(path)
            changes.elements += elements
    for stop in changes.elements:
        if stop.tag in STOP_TAGS and (place := places.get(stop.attrib["id"])):
            ends = {"startPos": f"{place.start_m:.2f}", "endPos": f"{place.end_m:.2f}"}
            stop.attrib.update(lane=place.lane.getID(), **ends)


def _set_speeds(changes: Changes, layout: Layout, street: Street, signals: list[Signal]) -> None:
    """Planned speeds as speed signs. A sign cannot tell buses from cars in a shared lane."""
    for direction, way in layout.ways.items():
        for before, link in pairwise(street.approaches[direction]):
            first, last = (
                way.step_at(layout.at_m(direction, signals[a.signal]) - 0.01)
                for a in (before, link)
            )
            lanes = [lane for edge in way.edges[first + 1 : last + 1] for lane in edge.getLanes()]
            cars = [lane for lane in lanes if lane.allows("passenger")]
            buses = [lane for lane in lanes if lane.allows("bus") and lane not in cars]
            where = f"before {street.corridor.intersections[link.signal].name} ({direction})"
            if abs(link.car_speed_mps - link.base_car_speed_mps) > 0.01:
                _limit(changes, cars, link.car_speed_mps, where)
            if street.corridor.bus and abs(link.bus_speed_mps - link.base_bus_speed_mps) > 0.01:
                _limit(changes, buses, link.bus_speed_mps, where)
                if len({lane.getEdge() for lane in buses}) < last - first:
                    changes.warnings.append(
                        f"The advised bus speed {where} is not carried where buses share a lane."
                    )
    for lane, speed in changes.speeds_mps.items():
        step = element("step", time=0, speed=speed)
        sign = element(
            "variableSpeedSign", [step], id=f"busband.{lane.getID()}", lanes=lane.getID()
        )
        changes.elements.append(sign)


def _limit(changes: Changes, lanes: list[Lane], speed_mps: float, where: str) -> None:
    changes.speeds_mps |= {lane: speed_mps for lane in lanes if speed_mps < lane.getSpeed()}
    if any(speed_mps > lane.getSpeed() + 0.01 for lane in lanes):
        changes.warnings.append(f"The planned speed {where} exceeds a lane's limit, which stays.")
