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
from busband.street.demand import place_of
from busband.sumo.markup import element
from busband.sumo.plan_setup import PlannedLights
from busband.sumo.priority import SHORTEST_ZONE_M, ZonePart, priority_stages, with_priority
from busband.sumo.scenario.added_line import BUS_TYPE, AddedLine
from busband.sumo.scenario.artery import Artery
from busband.sumo.scenario.config import contents, with_absolute_paths
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.retiming import retiming_of
from busband.sumo.scenario.scenario import STOP_TAGS, BusStop, Scenario
from busband.sumo.scenario.source import artery_indices
from busband.sumo.scenario.stop_room import CannotMoveError, on_other_side
from busband.sumo.scenario.stops import artery_stops
from busband.sumo.scenario.traffic import scout_traffic
from busband.sumo.ways import BUS, CAR, Way, is_bus_lane, lanes_for

SAME_SPEED_MPS = 0.01
ABOVE_LIMIT = 1.001  # A planned speed exceeds a limit if it is more than this times as high.
BEFORE_LINE_M = 0.01  # A point this far before a stop line lies on the edge that ends there.


@dataclass(kw_only=True)
class ScenarioChanges:
    """A plan as elements to load after the scenario's own files. Build one with `changes_of`."""

    kept_files: list[Path]
    """The scenario's additional files that are still loaded. The others are among `elements`."""
    bus_artery: Artery
    programs: list[Element]
    """The new programs, with their detectors and WAUTs."""
    speed_signs: list[Element] = field(default_factory=list)
    definitions: list[Element] = field(default_factory=list)
    """Copies of the files with moved stops, and what an added line needs."""
    added_line: AddedLine | None = None
    bus_ids: list[str] = field(default_factory=list)
    """The vehicles of the line."""
    warnings: list[str]
    # These three are as in `PlanSetup`.
    lights: list[PlannedLights]
    stops: dict[tuple[Direction, int], str] = field(default_factory=dict)
    speed_shares: dict[str, float] = field(default_factory=dict)

    @property
    def elements(self) -> list[Element]:
        return [*self.definitions, *self.programs, *self.speed_signs]

    def added_buses(self, seed: int) -> list[Element]:
        return self.added_line.vehicles(seed) if self.added_line else []


def changes_of(
    observed: ObservedScenario,
    artery: Artery,
    street: Street,
    name: str = "busband",
    rewrite_all: bool = False,
) -> ScenarioChanges:
    """What cannot be carried is refused or warned of. The scenario takes on the plan's stops.

    `name` and `rewrite_all` are as in `retiming_of`.
    """
    indices = artery_indices(observed, artery, street.corridor)
    retiming = retiming_of(observed, artery, street, indices, name, rewrite_all)
    changes = ScenarioChanges(
        kept_files=list(observed.scenario.config.additionals),
        bus_artery=artery,
        programs=retiming.elements,
        lights=retiming.lights,
        warnings=retiming.warnings,
    )
    if street.corridor.bus or street.plan.moves(street.corridor):
        _set_stops_and_line(changes, observed, street, indices)
    _set_speeds(changes, artery, street, indices)
    for signal, timing in enumerate(street.timings):
        if timing.priority:
            _give_priority(changes, observed, street, signal, indices[signal])
    changes.warnings = list(dict.fromkeys(changes.warnings))
    return changes


def _set_stops_and_line(
    changes: ScenarioChanges, observed: ObservedScenario, street: Street, indices: list[int]
) -> None:
    """Move the stops that the plan moves, and add the corridor's line if the scenario has none."""
    scenario, traffic = observed.scenario, scout_traffic(observed, changes.bus_artery)
    changes.bus_artery = traffic.bus_artery
    stops = artery_stops(scenario, traffic)
    at_signals = {(stop.direction, stop.signal): stop for stop in stops}
    moved, missing = {}, []
    for direction, approaches in street.approaches.items():
        for approach in approaches:
            if approach.stop == "none":
                continue
            where = f"the {direction} stop at {street.corridor.intersections[approach.signal].name}"
            stop = at_signals.get((direction, indices[approach.signal]))
            if stop is None:
                missing.append(f"The scenario lacks {where}, so its buses do not halt there.")
                continue
            if stop.stop.file and traffic.has_line:
                changes.stops[direction, approach.signal] = stop.stop.id
            if stop.side != approach.stop:
                from_line_m = approach.near_m if approach.stop == "near" else approach.far_m
                try:
                    moved[stop.stop.id] = on_other_side(scenario, traffic, stop, from_line_m)
                except CannotMoveError as cause:
                    key = f"stops.{direction}[{approach.signal}]"
                    raise InputError(f"plan: {key}: {where} cannot move: {cause}") from None
    _move_stops(changes, scenario, moved)
    scenario.stops |= moved

    if traffic.has_line or street.corridor.bus is None:
        changes.bus_ids = [bus.journey.id for bus in traffic.passages()]
        changes.warnings += missing
        return
    line = changes.added_line = AddedLine(observed, traffic, street, indices, stops)
    changes.definitions += line.definitions
    changes.warnings += line.warnings
    changes.stops = line.stop_ids
    changes.bus_ids = [bus.attrib["id"] for bus in line.vehicles(seed=0)]


def _move_stops(changes: ScenarioChanges, scenario: Scenario, moved: dict[str, BusStop]) -> None:
    """SUMO refuses a stop's id twice, so take over the files that define the moved stops.

    Ours loads last. So a later file is taken over too if it may need what those define: if it names
    a stop, or if they hold more than stops.
    """
    defining = {stop.file for stop in moved.values()}
    for path in scenario.config.additionals:
        if path not in defining and not changes.definitions:
            continue
        elements = [with_absolute_paths(entry) for entry in contents(path)]
        has_only_stops = all(taken.tag in STOP_TAGS for taken in changes.definitions)
        names_stop = any(
            key in STOP_TAGS for top in elements for e in top.iter() for key in e.attrib
        )
        if path in defining or names_stop or not has_only_stops:
            changes.kept_files.remove(path)
            changes.definitions += elements
    for definition in changes.definitions:
        if definition.tag in STOP_TAGS and (stop := moved.get(definition.attrib["id"])):
            definition.set("lane", stop.lane.getID())
            definition.set("startPos", f"{stop.start_m:.2f}")
            definition.set("endPos", f"{stop.end_m:.2f}")


def _give_priority(
    changes: ScenarioChanges, observed: ObservedScenario, street: Street, signal: int, index: int
) -> None:
    """Give every type of bus priority at a signal, which has this `index` on the artery."""
    timing, on_artery = street.timings[signal], changes.bus_artery.signals[index]
    signal_id = on_artery.program.signal_id
    position = [(e.tag, e.get("id")) for e in changes.programs].index(("tlLogic", signal_id))
    program = changes.programs[position]
    stages = priority_stages(program, timing)
    if timing.priority is None or stages is None:
        name = street.corridor.intersections[signal].name
        changes.warnings.append(
            f"The stages of SUMO's program at {name} leave no room for priority."
        )
        return
    zones = {}
    for direction, line in on_artery.stop_lines.items():
        zone_m = street.approaches[direction][place_of(street, direction, signal)].zone_m
        zones[direction] = _zone(changes.bus_artery.ways[direction], line.edge_index, zone_m)
    bus_types = [name for name, kind in observed.empty_run.types.items() if kind.is_bus]
    with_detectors = with_priority(program, stages, zones, [*bus_types, BUS_TYPE])
    changes.programs[position : position + 1] = with_detectors
    for number, lights in enumerate(changes.lights):
        if lights.controller == signal_id:
            leeway_s = timing.priority.most_s
            changes.lights[number] = replace(lights, leeway_s=leeway_s, donor=stages.donor)


def _zone(way: Way, line_edge: int, zone_m: float) -> list[ZonePart]:
    """The last `zone_m` before a stop line, on every lane that a bus may use."""
    parts = []
    for index in range(line_edge + 1):
        on_edge_m = way.end_m(index) - way.end_m(line_edge) + zone_m
        if on_edge_m > SHORTEST_ZONE_M:
            for lane in lanes_for(way.edges[index], BUS):
                length_m = lane.getLength()
                parts.append(ZonePart(lane.getID(), max(length_m - on_edge_m, 0.0), length_m))
    return parts


def _set_speeds(
    changes: ScenarioChanges, artery: Artery, street: Street, indices: list[int]
) -> None:
    """Carry planned speeds as speed signs. A sign cannot tell buses from cars in a shared lane."""
    for direction in artery.ways:
        for before, link in pairwise(street.approaches[direction]):
            where = f"before {street.corridor.intersections[link.signal].name} ({direction})"
            signals = indices[before.signal], indices[link.signal]
            if abs(link.car_speed_mps - link.base_car_speed_mps) > SAME_SPEED_MPS:
                share = link.car_speed_mps / link.base_car_speed_mps
                for edge in _edges_between(artery, direction, *signals):
                    changes.speed_shares[edge.getID()] = min(share, 1.0)
                    lanes = [lane for lane in edge.getLanes() if lane.allows(CAR)]
                    _add_speed_signs(changes, lanes, share, where)
            is_advised = abs(link.bus_speed_mps - link.base_bus_speed_mps) > SAME_SPEED_MPS
            if street.corridor.bus and is_advised:
                for edge in _edges_between(changes.bus_artery, direction, *signals):
                    if lanes := [lane for lane in edge.getLanes() if is_bus_lane(lane)]:
                        limit_mps = max(lane.getSpeed() for lane in lanes)
                        _add_speed_signs(changes, lanes, link.bus_speed_mps / limit_mps, where)
                    else:
                        cause = "is not carried where buses share a lane"
                        changes.warnings.append(f"The advised bus speed {where} {cause}.")


def _edges_between(artery: Artery, direction: Direction, signal: int, following: int) -> list[Edge]:
    way = artery.ways[direction]
    first = way.edge_index_at(artery.signal_at_m(direction, signal) - BEFORE_LINE_M) + 1
    last = way.edge_index_at(artery.signal_at_m(direction, following) - BEFORE_LINE_M)
    return list(way.edges[first : last + 1])


def _add_speed_signs(changes: ScenarioChanges, lanes: list[Lane], share: float, where: str) -> None:
    """Lower the lanes' limits to this share. Drivers keep their own speed factor on top."""
    if lanes and share > ABOVE_LIMIT:
        changes.warnings.append(f"The planned speed {where} exceeds a lane's limit, which stays.")
    if share >= 1:
        return
    for lane in lanes:
        step, lane_id = element("step", time=0, speed=share * lane.getSpeed()), lane.getID()
        sign = element("variableSpeedSign", [step], id=f"busband.{lane_id}", lanes=lane_id)
        changes.speed_signs.append(sign)
