"""What a plan changes in a scenario: stops, signals, speeds and an added bus line."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from sumolib.net.edge import Edge
from sumolib.net.lane import Lane

from busband.data.errors import InputError
from busband.data.schema import Direction
from busband.street import Street
from busband.sumo.markup import element
from busband.sumo.priority import Piece, stages_of, with_priority
from busband.sumo.scenario.added_line import TYPE, AddedLine, add_line
from busband.sumo.scenario.config import contents, portable
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.retiming import retiming_of
from busband.sumo.scenario.scenario import STOP_TAGS, BusStop, Scenario
from busband.sumo.scenario.source import counterparts
from busband.sumo.scenario.stops import moved, platforms_of
from busband.sumo.scenario.traffic import scouted
from busband.sumo.site import Lights
from busband.sumo.ways import BUS, CAR, is_bus_lane, lanes_for


@dataclass
class Changes:
    """`elements` and the `added` line's vehicles load after the additional files in `kept`.

    `lights`, `stops` and `paces` are as in `sumo.site.Site`.
    """

    kept: list[Path]
    busway: Layout
    lights: list[Lights]
    warnings: list[str]
    elements: list[Element] = field(default_factory=list)
    programs: list[Element] = field(default_factory=list)  # those of them that run the signals
    signs: list[Element] = field(default_factory=list)  # and the speed signs
    added: AddedLine = field(default_factory=AddedLine)
    buses: list[str] = field(default_factory=list)  # the ids of the line's vehicles
    stops: dict[tuple[Direction, int], str] = field(default_factory=dict)
    paces: dict[str, float] = field(default_factory=dict)


def changes_of(
    observed: Observed, layout: Layout, street: Street, name: str = "busband", always: bool = False
) -> Changes:
    """What cannot be carried is refused or warned of. The scenario takes on the plan's stops.

    `name` and `always` are as in `retiming_of`.
    """
    indices = counterparts(observed, layout, street.corridor)
    timing = retiming_of(
        observed, layout, street, [layout.signals[index] for index in indices], name, always
    )
    changes = Changes(
        list(observed.scenario.config.additionals), layout, timing.lights, timing.warnings
    )
    if street.corridor.bus or street.plan.moves(street.corridor):
        _carry_buses(changes, observed, street, indices)
    _set_speeds(changes, layout, street, indices)
    changes.programs = timing.elements
    for index in (k for k, own in enumerate(street.timings) if own.priority):
        _equip(changes, observed, street, index, indices[index])
    changes.elements += [*changes.programs, *changes.signs]
    changes.warnings = list(dict.fromkeys(changes.warnings))
    return changes


def _carry_buses(changes: Changes, observed: Observed, street: Street, indices: list[int]) -> None:
    scenario, traffic = observed.scenario, scouted(observed, changes.busway)
    platforms, changes.busway = platforms_of(scenario, traffic), traffic.layout
    at_signals = {(platform.direction, platform.signal): platform for platform in platforms}
    places, missing = {}, []
    for direction, approaches in street.approaches.items():
        for approach in (approach for approach in approaches if approach.stop != "none"):
            name = street.corridor.intersections[approach.signal].name
            where = f"the {direction} stop at {name}"
            if (platform := at_signals.get((direction, indices[approach.signal]))) is None:
                missing.append(f"The scenario lacks {where}, so its buses do not halt there.")
                continue
            if platform.stop.file and traffic.has_line:
                changes.stops[direction, approach.signal] = platform.stop.id
            if platform.side != approach.stop:
                wanted = approach.near_m if approach.stop == "near" else approach.far_m
                place = moved(scenario, traffic, platform, wanted)
                if isinstance(place, str):
                    key = f"stops.{direction}[{approach.signal}]"
                    raise InputError(f"plan: {key}: {where} cannot move: {place}")
                places[place.id] = place
    _move_stops(changes, scenario, places)
    scenario.stops |= places
    changes.buses = [run.journey.id for runs in traffic.buses.values() for run in runs]
    if changes.buses or street.corridor.bus is None:
        changes.warnings += missing
        return
    changes.added = add_line(observed, traffic, street, indices, platforms)
    changes.elements += changes.added.definitions
    changes.warnings += changes.added.warnings
    changes.stops = changes.added.stops
    changes.buses = [bus.attrib["id"] for bus in changes.added.vehicles(seed=0)]


def _equip(changes: Changes, observed: Observed, street: Street, index: int, own: int) -> None:
    """Give priority at a signal, which is number `own` of the layout, to every type of bus."""
    layout, timing, name = (
        changes.busway,
        street.timings[index],
        street.corridor.intersections[index].name,
    )
    signal = layout.signals[own]
    logic = next(
        e for e in changes.programs if (e.tag, e.get("id")) == ("tlLogic", signal.program.id)
    )
    if timing.priority is None or (stages := stages_of(logic, timing)) is None:
        changes.warnings.append(
            f"The stages of SUMO's program at {name} leave no room for priority."
        )
        return
    zones = {}
    for direction, gate in signal.gates.items():
        way = layout.ways[direction]
        zone_m = next(a.zone_m for a in street.approaches[direction] if a.signal == index)
        zones[direction] = [
            Piece(lane.getID(), max(lane.getLength() - reach_m, 0.0), lane.getLength())
            for step in range(gate.step + 1)
            if (reach_m := way.end_m(step) - way.end_m(gate.step) + zone_m) > 0.2
            for lane in lanes_for(way.edges[step], BUS)
        ]
    types = [name for name, kind in observed.seen.types.items() if kind.is_bus] + [TYPE]
    place = changes.programs.index(logic)
    changes.programs[place : place + 1] = with_priority(logic, stages, zones, types)
    changes.lights = [
        replace(shown, leeway_s=timing.priority.most_s, donor=stages.donor)
        if shown.controller == signal.program.id
        else shown
        for shown in changes.lights
    ]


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


def _set_speeds(changes: Changes, layout: Layout, street: Street, indices: list[int]) -> None:
    """Planned speeds as speed signs. A sign cannot tell buses from cars in a shared lane."""
    for direction in layout.ways:
        for before, link in pairwise(street.approaches[direction]):
            where = f"before {street.corridor.intersections[link.signal].name} ({direction})"
            ends = indices[before.signal], indices[link.signal]
            if abs(link.car_speed_mps - link.base_car_speed_mps) > 0.01:
                for edge in _link_edges(layout, direction, *ends):
                    lanes = [lane for lane in edge.getLanes() if lane.allows(CAR)]
                    pace = link.car_speed_mps / link.base_car_speed_mps
                    changes.paces[edge.getID()] = min(pace, 1.0)
                    _limit(changes, lanes, pace, where)
            if street.corridor.bus and abs(link.bus_speed_mps - link.base_bus_speed_mps) > 0.01:
                for edge in _link_edges(changes.busway, direction, *ends):
                    if not (lanes := list(filter(is_bus_lane, edge.getLanes()))):
                        cause = "is not carried where buses share a lane"
                        changes.warnings.append(f"The advised bus speed {where} {cause}.")
                    top = max((lane.getSpeed() for lane in lanes), default=1.0)
                    _limit(changes, lanes, link.bus_speed_mps / top, where)


def _link_edges(layout: Layout, direction: Direction, before: int, index: int) -> list[Edge]:
    way = layout.ways[direction]
    first, last = (way.step_at(layout.at_m(direction, k) - 0.01) for k in (before, index))
    return list(way.edges[first + 1 : last + 1])


def _limit(changes: Changes, lanes: list[Lane], pace: float, where: str) -> None:
    """Lower the lanes' limits to this share. Drivers keep their own speed factor on top."""
    if lanes and pace > 1.001:
        changes.warnings.append(f"The planned speed {where} exceeds a lane's limit, which stays.")
    for lane in lanes if pace < 1 else ():
        step, name = element("step", time=0, speed=pace * lane.getSpeed()), lane.getID()
        changes.signs.append(element("variableSpeedSign", [step], id=f"busband.{name}", lanes=name))
