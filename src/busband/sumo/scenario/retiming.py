"""A plan's offsets and cycle as SUMO programs."""

import math
from dataclasses import replace
from itertools import count
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.sumo.markup import element
from busband.sumo.scenario.layout import Layout, Signal, link_weights
from busband.sumo.scenario.programs import Program
from busband.sumo.scenario.scaling import scaled
from busband.sumo.scenario.scenario import Scenario

GREEN_TOLERANCE_S = 2.0


def retime(
    scenario: Scenario, layout: Layout, street: Street, signals: list[Signal]
) -> tuple[list[Element], list[str]]:
    """The <tlLogic> elements of a plan, and warnings. `signals` match the street's."""
    _refuse_left_turns(street)
    planned = _planned(street, signals)
    names = [signal.name for signal in street.corridor.intersections]
    warnings = []
    for name, signal, timing in zip(names, signals, street.timings, strict=True):
        gap = _green_gap_s(scenario, layout, signal, planned[signal.program], timing.greens)
        if gap > GREEN_TOLERANCE_S:
            warnings.append(
                f"At {name} the greens of SUMO's program differ from the plan's by {gap:.0f} s."
            )
    if all(_is_same(old, new) for old, new in planned.items()):
        return [_offset_element(old) for old in planned if old.kind == "static"], warnings
    if loose := [
        name for name, s in zip(names, signals, strict=True) if s.program.kind != "static"
    ]:
        warnings.append(f"These responsive signals become fixed-time: {'; '.join(loose)}.")
    warnings += [
        f"The plan holds at signal {old.controller} until its WAUT switches programs at "
        f"{old.until_s:g} s."
        for old in planned
        if old.until_s < (scenario.config.end_s or math.inf)
    ]
    return [_logic(scenario, old, new) for old, new in planned.items()], warnings


def program_element(program: Program) -> Element:
    """A fixed-time <tlLogic> with the program's phases."""
    logic = _offset_element(program)
    logic.set("type", "static")
    logic.extend(element("phase", duration=time, state=state) for time, state in program.phases)
    return logic


def _offset_element(program: Program) -> Element:
    return element(
        "tlLogic", id=program.controller, programID=program.name, offset=program.offset_s
    )


def _planned(street: Street, signals: list[Signal]) -> dict[Program, Program]:
    """Each program in force, and what the plan makes of it."""
    planned: dict[Program, Program] = {}
    for index, (signal, timing) in enumerate(zip(signals, street.timings, strict=True)):
        offset = clock.wrap(round(timing.offset_s, 3), timing.cycle_s)
        new = replace(scaled(signal.program, timing.cycle_s), offset_s=offset)
        if not _is_same(planned.setdefault(signal.program, new), new):
            name = street.corridor.intersections[index].name
            cause = f"{name} shares SUMO's signal {new.controller} and needs the same offset"
            raise InputError(f"plan: offsets_s[{index}]: {cause}")
    return planned


def _is_same(first: Program, second: Program) -> bool:
    apart = (first.offset_s - second.offset_s) % first.cycle_s
    return first.phases == second.phases and min(apart, first.cycle_s - apart) <= 0.011


def _logic(scenario: Scenario, old: Program, new: Program) -> Element:
    """A new offset for the program in force, or a new program, which SUMO then switches to."""
    if new.phases == old.phases and old.kind == "static":
        return _offset_element(new)
    names = ("busband" if k == 1 else f"busband{k}" for k in count(1))
    name = next(name for name in names if name not in scenario.programs.loaded[old.controller])
    return program_element(replace(new, name=name))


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
