"""A day's plans as one additional file, in which a WAUT switches them by the time of day."""

import logging
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data.clock import DAY_S, time_of
from busband.data.day import Day
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.street import Street
from busband.sumo.generated.export import plan_elements
from busband.sumo.generated.junctions import signal_connections
from busband.sumo.generated.roads import signal_id
from busband.sumo.markup import document, element
from busband.sumo.scenario.changes import changes_of
from busband.sumo.scenario.source import is_from_scenario, open_source
from busband.sumo.scenario.writer import instructions

log = logging.getLogger(__name__)

SPEED_SIGN = "variableSpeedSign"
LANES_OWN_SPEED = "-1"  # What a speed sign shows to lift its limit.


class _DayParts(NamedTuple):
    """The exports of a day's periods, before they are joined."""

    elements: list[list[Element]]
    programs: list[dict[str, str]]
    """For each period, the id of each signal's program."""
    instructions: str = ""


def day_additional(day: Day, plans: Sequence[Plan]) -> str:
    """The file for the first period's scenario, or else for its generated network."""
    streets = [Street.of(period.corridor, plan) for period, plan in zip(day, plans, strict=True)]
    from_scenario = [is_from_scenario(period.corridor) for period in day]
    if any(from_scenario) and not all(from_scenario):
        raise InputError("the periods of one SUMO export must all come from scenarios, or none")
    parts = _on_scenario(streets) if all(from_scenario) else _on_generated(day, streets)
    starts = ", ".join(f"{period.name} at {time_of(period.start_s)}" for period in day)
    log.info("The plans start: %s. --starts sets other times.", starts)
    elements = [one for period in parts.elements for one in period if one.tag != SPEED_SIGN]
    elements += _speed_signs(day, parts.elements)
    elements += _wauts(day, parts.programs)
    return document("additional", elements, parts.instructions)


def _program_id(period_index: int) -> str:
    return f"busband.{period_index + 1}"


def _on_generated(day: Day, streets: list[Street]) -> _DayParts:
    def lanes(street: Street) -> list[list[tuple[str, str, int]]]:
        by_signal = signal_connections(street)
        return [[(c.lane_id, c.to_edge, c.to_lane) for c in signal] for signal in by_signal]

    first_lanes = lanes(streets[0])
    for period, street in zip(day, streets, strict=True):
        signals = zip(period.corridor.intersections, lanes(street), first_lanes, strict=True)
        for signal, in_this_period, in_first_period in signals:
            if in_this_period != in_first_period:
                raise InputError(
                    f"{period.name}: its lanes or turns at {signal.name} differ from those of "
                    f"{day[0].name}, so one SUMO network cannot run both; export each period alone"
                )
    signal_ids = [signal_id(signal) for signal in range(len(streets[0].timings))]
    return _DayParts(
        elements=[plan_elements(street, _program_id(n)) for n, street in enumerate(streets)],
        programs=[dict.fromkeys(signal_ids, _program_id(n)) for n in range(len(day))],
    )


def _on_scenario(streets: list[Street]) -> _DayParts:
    """The first period brings the stops and any added line, and the others only their timing."""
    sources = [open_source(street.corridor) for street in streets]
    scenario, changes = sources[0][0].scenario, []
    for index, ((observed, artery), street) in enumerate(zip(sources, streets, strict=True)):
        # Another scenario's programs are not in the first, so even today's have to be written.
        is_other = observed.scenario.config.path != scenario.config.path
        changes.append(changes_of(observed, artery, street, _program_id(index), is_other))
    programs = [{lights.controller: lights.program for lights in one.lights} for one in changes]
    if already_switched := sorted(scenario.switched & programs[0].keys()):
        raise scenario.refusal(f"a WAUT already switches signal {already_switched[0]}; remove it")
    for warning in dict.fromkeys(warning for one in changes for warning in one.warnings):
        log.warning(warning)
    first, *later = changes
    elements = [[*first.elements, *first.added_buses(seed=0)]]
    elements += [[*one.programs, *one.speed_signs] for one in later]
    return _DayParts(elements, programs, instructions(scenario, first))


def _in_order_of_time(day: Day) -> list[int]:
    return sorted(range(len(day)), key=lambda index: day[index].start_s)


def _wauts(day: Day, programs: list[dict[str, str]]) -> list[Element]:
    """A WAUT for each signal. The last plan of the day runs on through the night."""
    elements, order = [], _in_order_of_time(day)
    for signal in programs[0]:
        name, at_night = f"busband.day.{signal}", programs[order[-1]][signal]
        switches = [
            element("wautSwitch", time=day[n].start_s, to=programs[n][signal]) for n in order
        ]
        elements.append(
            element("WAUT", switches, refTime=0, period=DAY_S, id=name, startProg=at_night)
        )
        elements.append(element("wautJunction", wautID=name, junctionID=signal))
    return elements


def _speed_signs(day: Day, elements: list[list[Element]]) -> list[Element]:
    """Join the periods' speed signs into one for each place, with a step for each period."""
    by_period = [{e.attrib["id"]: e for e in period if e.tag == SPEED_SIGN} for period in elements]
    all_signs = {name: sign for signs in by_period for name, sign in signs.items()}
    joined, order = [], _in_order_of_time(day)
    for name, sign in all_signs.items():
        speeds = [
            signs[name][0].attrib["speed"] if name in signs else LANES_OWN_SPEED
            for signs in by_period
        ]
        speeds_by_time = {0.0: speeds[order[-1]]} | {day[n].start_s: speeds[n] for n in order}
        steps = [element("step", time=time, speed=speed) for time, speed in speeds_by_time.items()]
        joined.append(element(SPEED_SIGN, steps, **sign.attrib))
    return joined
