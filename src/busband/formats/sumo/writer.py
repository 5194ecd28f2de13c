"""A plan as an additional file for the scenario that its corridor came from."""

import logging
import shlex
from dataclasses import dataclass, field
from itertools import count, pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from sumolib.net.lane import Lane

from busband import clock
from busband.corridor import Corridor
from busband.errors import InputError
from busband.formats.sumo.config import contents, portable
from busband.formats.sumo.demand import routed_demand
from busband.formats.sumo.layout import Layout, Signal, lay_out, link_weights
from busband.formats.sumo.paths import edge_named
from busband.formats.sumo.programs import Program
from busband.formats.sumo.scaling import scaled
from busband.formats.sumo.scenario import STOP_TAGS, BusStop, Scenario, load_scenario
from busband.formats.sumo.stops import moved, sites_along
from busband.formats.sumo.traffic import survey
from busband.formats.sumo.xmlfile import document
from busband.plan import Plan
from busband.schema import DIRECTIONS, Direction
from busband.simulation.markup import element
from busband.street import Street

log = logging.getLogger(__name__)
GREEN_TOLERANCE_S = 2.0


@dataclass
class Changes:
    """A plan in the scenario's terms. `elements` load after the additional files in `kept`."""

    kept: list[Path]
    elements: list[Element] = field(default_factory=list)
    speeds_mps: dict[Lane, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def additional_text(corridor: Corridor, plan: Plan) -> str:
    """The plan as a SUMO additional file, with the command that loads it in a comment."""
    street = Street.of(corridor, plan)
    if corridor.source is None or corridor.source.kind != "sumo":
        from busband.simulation.network import plan_additional

        return plan_additional(street)
    scenario, layout = open_source(corridor)
    changes = changes_of(scenario, layout, street)
    for warning in changes.warnings:
        log.warning(warning)
    if replaced := [path for path in scenario.config.additionals if path not in changes.kept]:
        names = ", ".join(path.name for path in replaced)
        log.warning("Stops move, so load the new file in place of %s; its head says how.", names)
    return document(Element("additional"), changes.elements, _instructions(scenario, changes))


def scenario_files(corridor: Corridor) -> list[Path]:
    """Every file of the scenario that the corridor came from; none for other corridors."""
    if corridor.source is None or corridor.source.kind != "sumo":
        return []
    return list(load_scenario(Path(corridor.source.path)).files)


def open_source(corridor: Corridor) -> tuple[Scenario, Layout]:
    """The corridor's scenario, and the corridor in it."""
    source = corridor.source
    if source is None or source.kind != "sumo" or not (source.route and source.route.outbound):
        raise InputError(f"{corridor.name}: source: names no SUMO scenario and route; import one")
    scenario = load_scenario(Path(source.path))
    ways = [tuple(edge_named(scenario, name) for name in source.route[d]) for d in DIRECTIONS]
    return scenario, lay_out(scenario, *ways)


def counterparts(scenario: Scenario, layout: Layout, corridor: Corridor) -> list[int]:
    """For each intersection of the corridor file, the index of its signal in the layout."""
    known = {signal.id: index for index, signal in enumerate(layout.signals)}
    for signal in corridor.intersections:
        if signal.id not in known:
            cause = f"has no signal with the id of {signal.name} ({signal.id}) on the corridor"
            raise scenario.refusal(f"{cause}; import it again")
    return [known[signal.id or ""] for signal in corridor.intersections]


def changes_of(scenario: Scenario, layout: Layout, street: Street) -> Changes:
    """What carries the plan into the scenario. What cannot be carried is refused or warned of."""
    indices = counterparts(scenario, layout, street.corridor)
    signals = [layout.signals[index] for index in indices]
    _refuse_left_turns(street)
    changes = Changes(list(scenario.config.additionals))
    _move_stops(changes, scenario, _new_places(changes, scenario, layout, street, indices))
    _retime(changes, scenario, layout, street, signals)
    _set_speeds(changes, layout, street, signals)
    changes.warnings = list(dict.fromkeys(changes.warnings))
    return changes


def _refuse_left_turns(street: Street) -> None:
    if (orders := street.plan.left_turns) is None:
        return
    for direction in DIRECTIONS:
        for signal, order in zip(street.corridor.intersections, orders[direction], strict=True):
            if (left := signal.left_turn[direction]) and order not in (None, left.order):
                raise InputError(
                    f"plan: left_turns: the phases of SUMO's program at {signal.name} cannot be "
                    "reordered; solve without --left-order, or simulate with --generated"
                )


def _retime(
    changes: Changes, scenario: Scenario, layout: Layout, street: Street, signals: list[Signal]
) -> None:
    wanted: dict[Program, tuple[Program, float]] = {}
    for index, (signal, timing) in enumerate(zip(signals, street.timings, strict=True)):
        program, offset = scaled(signal.program, timing.cycle_s), timing.offset_s
        _, other = wanted.setdefault(signal.program, (program, offset))
        name = street.corridor.intersections[index].name
        if _apart_s(offset, other, program.cycle_s) > 0.011:
            cause = f"{name} shares SUMO's signal {program.controller} and needs the same offset"
            raise InputError(f"plan: offsets_s[{index}]: {cause}")
        if (
            gap := _green_gap_s(scenario, layout, signal, program, timing.greens)
        ) > GREEN_TOLERANCE_S:
            changes.warnings.append(
                f"At {name} the greens of SUMO's program differ from the plan's by {gap:.0f} s."
            )
    is_today = all(
        new == old and _apart_s(offset, old.offset_s, old.cycle_s) < 1e-3
        for old, (new, offset) in wanted.items()
    )
    for old, (new, offset) in wanted.items():
        if old.kind != "static" and not is_today:
            changes.warnings.append(f"Signal {old.controller} ({old.kind}) becomes fixed-time.")
        if old.until_s < (scenario.config.end_s or float("inf")) and not is_today:
            switch = f"until its WAUT switches programs at {old.until_s:g} s"
            changes.warnings.append(f"The plan holds at signal {old.controller} {switch}.")
        in_place = is_today or (new == old and old.kind == "static")
        offset = old.offset_s if is_today else clock.wrap(round(offset, 3), new.cycle_s)
        changes.elements.append(_logic(scenario, new, float(offset), in_place))


def _logic(scenario: Scenario, program: Program, offset_s: float, in_place: bool) -> Element:
    """A new offset for the program in force, or a new program, which SUMO then switches to."""
    if in_place:
        return element("tlLogic", id=program.controller, programID=program.name, offset=offset_s)
    names = ("busband" if k == 1 else f"busband{k}" for k in count(1))
    name = next(name for name in names if name not in scenario.programs.loaded[program.controller])
    return program_element(program, name, offset_s)


def program_element(program: Program, name: str, offset_s: float) -> Element:
    """A fixed-time <tlLogic> with the program's phases."""
    phases = [
        element("phase", duration=duration, state=state) for duration, state in program.phases
    ]
    keys = {"id": program.controller, "type": "static", "programID": name, "offset": offset_s}
    return element("tlLogic", phases, **keys)


def _green_gap_s(
    scenario: Scenario,
    layout: Layout,
    signal: Signal,
    program: Program,
    planned: dict[Direction, clock.Windows],
) -> float:
    """The longest stretch in which only one of the program and the plan shows a through green."""
    gap, cycle = 0.0, program.cycle_s
    for direction, gate in signal.gates.items():
        shown: clock.Windows = ((0.0, cycle),)
        for step in range(gate.step, gate.last_step + 1):
            if weights := link_weights(scenario, layout.ways[direction].links(step)):
                shown = clock.intersect(shown, program.greens(weights), cycle)
        for one, other in ((shown, planned[direction]), (planned[direction], shown)):
            start, end = clock.widest(clock.intersect(one, clock.complement(other, cycle), cycle))
            gap = max(gap, end - start)
    return gap


def _apart_s(first: float, second: float, cycle_s: float) -> float:
    return min((first - second) % cycle_s, (second - first) % cycle_s)


def _new_places(
    changes: Changes, scenario: Scenario, layout: Layout, street: Street, indices: list[int]
) -> dict[str, BusStop]:
    """The stops that the plan moves, by id."""
    if not (moves := street.plan.moves(street.corridor)):
        return {}
    traffic = survey(scenario, layout, routed_demand(scenario))
    sites = {
        (d, s.signal): s for d in layout.ways for s in sites_along(scenario, layout, traffic, d)
    }
    places = {}
    for direction, index in moves:
        where = f"the {direction} stop at {street.corridor.intersections[index].name}"
        approach = next(a for a in street.approaches[direction] if a.signal == index)
        if (site := sites.get((direction, indices[index]))) is None:
            changes.warnings.append(f"The scenario has no bus stop for {where}, so none is moved.")
        elif site.side != approach.stop:
            wanted = approach.near_m if approach.stop == "near" else approach.far_m
            place = moved(scenario, layout, traffic, site, wanted)
            if isinstance(place, str):
                raise InputError(f"plan: stops.{direction}[{index}]: {where} cannot move: {place}")
            places[place.id] = place
    return places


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


def _instructions(scenario: Scenario, changes: Changes) -> str:
    config = scenario.config
    files = ",".join([*map(str, changes.kept), "THIS_FILE"])
    words = ["sumo", "-n" if config.path == config.net else "-c", str(config.path), "-a", files]
    command = " ".join(map(shlex.quote, words))
    while "--" in command:  # not allowed in a comment; the shell drops the empty quotes
        command = command.replace("--", "-''-")
    lines = ["Run this plan with the path of this file in place of THIS_FILE:", f"  {command}"]
    if len(changes.kept) < len(config.additionals):
        lines.append("SUMO cannot define a stop twice, so this file holds a copy, with the stops")
        lines.append("moved, of each additional file that the command leaves out.")
    return "\n".join(lines)
