"""A day's plans as one additional file, in which a WAUT switches them by the time of day."""

import logging
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from busband.data.clock import DAY_S, time_of
from busband.data.day import Day
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.street import Street
from busband.sumo.generated import layout
from busband.sumo.generated.junctions import connections
from busband.sumo.generated.network import plan_elements
from busband.sumo.markup import document, element
from busband.sumo.scenario.changes import changes_of
from busband.sumo.scenario.source import open_source
from busband.sumo.scenario.writer import instructions

log = logging.getLogger(__name__)

Programs = list[dict[str, str]]  # for each period, each signal's program


def day_additional(day: Day, plans: Sequence[Plan]) -> str:
    """For the first period's scenario, or else for its generated network."""
    streets = [Street.of(period.corridor, plan) for period, plan in zip(day, plans, strict=True)]
    kinds = {bool(p.corridor.source and p.corridor.source.kind == "sumo") for p in day}
    if len(kinds) > 1:
        raise InputError("the periods of one SUMO export must all come from scenarios, or none")
    elements, programs, head = (_on_scenario if kinds.pop() else _on_generated)(day, streets)
    starts = ", ".join(f"{period.name} at {time_of(period.start_s)}" for period in day)
    log.info("The plans start: %s. --starts sets other times.", starts)
    parts = [part for own in elements for part in own if part.tag != "variableSpeedSign"]
    parts += [*_signs(day, elements), *_switches(day, programs)]
    return document("additional", parts, head)


def _name(index: int) -> str:
    return f"busband.{index + 1}"


def _on_generated(day: Day, streets: list[Street]) -> tuple[list[list[Element]], Programs, str]:
    def lanes(street: Street) -> list[list[tuple[str, str, int]]]:
        return [[(c.lane_id, c.to_edge, c.to_lane) for c in own] for own in connections(street)]

    for period, street in zip(day, streets, strict=True):
        rows = zip(period.corridor.intersections, lanes(street), lanes(streets[0]), strict=True)
        for signal in (signal for signal, own, first in rows if own != first):
            raise InputError(
                f"{period.name}: its lanes or turns at {signal.name} differ from those of "
                f"{day[0].name}, so one SUMO network cannot run both; export each period alone"
            )
    signals = list(map(layout.signal_id, range(len(streets[0].timings))))
    elements = [plan_elements(street, _name(k)) for k, street in enumerate(streets)]
    return elements, [dict.fromkeys(signals, _name(k)) for k in range(len(day))], ""


def _on_scenario(day: Day, streets: list[Street]) -> tuple[list[list[Element]], Programs, str]:
    sources = [open_source(street.corridor) for street in streets]
    scenario, changes = sources[0][0].scenario, []
    for k, ((observed, own), street) in enumerate(zip(sources, streets, strict=True)):
        is_other = observed.scenario.config.path != scenario.config.path
        changes.append(changes_of(observed, own, street, _name(k), is_other))
    programs = [{shown.controller: shown.program for shown in own.lights} for own in changes]
    if own_switches := sorted(scenario.switched & programs[0].keys()):
        raise scenario.refusal(f"a WAUT already switches signal {own_switches[0]}; remove it")
    for warning in dict.fromkeys(warning for own in changes for warning in own.warnings):
        log.warning(warning)
    first = changes[0]
    elements = [[*first.elements, *first.added.vehicles(seed=0)]]
    elements += [[*own.programs, *own.signs] for own in changes[1:]]
    return elements, programs, instructions(scenario, first)


def _in_turn(day: Day) -> list[int]:
    return sorted(range(len(day)), key=lambda k: day[k].start_s)


def _switches(day: Day, programs: Programs) -> list[Element]:
    """The last plan of the day runs on through the night."""
    found, order = [], _in_turn(day)
    for signal in programs[0]:
        steps = (element("wautSwitch", time=day[k].start_s, to=programs[k][signal]) for k in order)
        keys = {"id": f"busband.day.{signal}", "startProg": programs[order[-1]][signal]}
        found.append(element("WAUT", steps, refTime=0, period=DAY_S, **keys))
        found.append(element("wautJunction", wautID=keys["id"], junctionID=signal))
    return found


def _signs(day: Day, elements: list[list[Element]]) -> list[Element]:
    """One sign for each stretch, with a step for each period. A speed of -1 is the lane's own."""
    signs = [{e.attrib["id"]: e for e in own if e.tag == "variableSpeedSign"} for own in elements]
    found, order = [], _in_turn(day)
    for name, sign in {name: sign for own in signs for name, sign in own.items()}.items():
        speeds = [own[name][0].attrib["speed"] if name in own else "-1" for own in signs]
        steps = {0.0: speeds[order[-1]]} | {day[k].start_s: speeds[k] for k in order}
        rows = (element("step", time=time, speed=speed) for time, speed in steps.items())
        found.append(element("variableSpeedSign", rows, **sign.attrib))
    return found
