"""A plan's controllers as SUMO programs."""

from dataclasses import dataclass, field
from itertools import accumulate, count, pairwise
from math import inf
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.errors import InputError
from busband.data.phases import Control
from busband.data.schema import Direction
from busband.street import Street
from busband.street.controller import Controller, retime
from busband.sumo.markup import element
from busband.sumo.scenario import nema, stages
from busband.sumo.scenario.coordination import coordinated_logic
from busband.sumo.scenario.layout import Layout, Signal
from busband.sumo.scenario.observed import Observed, places
from busband.sumo.scenario.programs import Program
from busband.sumo.scenario.runs import run_empty
from busband.sumo.site import Lights

GREEN_TOLERANCE_S = 2.0


@dataclass
class Retiming:
    """The elements that put a plan's lights on a scenario, and what those should then show."""

    elements: list[Element] = field(default_factory=list)
    lights: list[Lights] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def retiming_of(
    observed: Observed,
    layout: Layout,
    street: Street,
    signals: list[Signal],
    name: str,
    always: bool,
) -> Retiming:
    """`signals` match the street's. New programs get this `name`, if it is free.

    Today's timing leaves every program as it is, unless they are `always` to be written.
    """
    planned, found = _planned(street, signals), Retiming()
    rows = list(zip(street.corridor.intersections, signals, street.timings, strict=True))
    changed = (
        always
        or any(street.plan.splits or ())
        or any(
            not _is_same(signal.program, planned[signal.program], own.offset_s)
            for own, signal, _ in rows
        )
    )
    equipped = {signal.program for _, signal, timing in rows if timing.priority}
    written = [old for old in planned if changed or old in equipped]
    names = {old: _new_name(observed, old, name) if old in written else old.name for old in planned}
    held = {signal.program: timing.coordinated_phases for _, signal, timing in rows[::-1]}
    actuated = {
        old: logic
        for old, new in planned.items()
        if changed and _responds(new) and _responds(old.controller)
        if (logic := coordinated_logic(observed, old, new, held[old], names[old])) is not None
    }
    for own, signal, timing in rows:
        program, controller = signal.program, planned[signal.program]
        control: Control = "fixed" if program in written or program.kind == "static" else "actuated"
        for direction, links in _stop_lines(layout, signal):
            sure = program.service(links).phases
            if program in actuated:
                control, sure = "coordinated", tuple(n for n in sure if n in held[program])
            greens = clock.shift(controller.greens(sure), controller.offset_s, timing.cycle_s)
            keys = (tuple(links), timing.cycle_s, greens, control, program.from_s, program.until_s)
            found.lights.append(
                Lights(f"{own.name} ({direction})", program.id, names[program], *keys)
            )
        gap = _green_gap_s(layout, signal, controller, timing.greens)
        if gap > GREEN_TOLERANCE_S:
            cause = f"the greens of SUMO's program differ from the plan's by {gap:.0f} s"
            found.warnings.append(f"At {own.name} {cause}.")
    if not written:
        return found
    loose = {old for old in written if _responds(old.controller)} - set(actuated)
    if fixed := [own.name for own, signal, _ in rows if signal.program in loose]:
        found.warnings.append(f"These responsive signals become fixed-time: {'; '.join(fixed)}.")
    found.warnings += [
        f"The plan holds at signal {old.id} until its WAUT switches programs at {old.until_s:g} s."
        for old in written
        if old.until_s < (observed.scenario.config.end_s or inf)
    ]
    found.elements = [
        actuated[old] if old in actuated else logic_of(old, planned[old], names[old])
        for old in written
    ]
    found.elements += _holding(observed, found.elements, {old: names[old] for old in written})
    return found


def logic_of(program: Program, controller: Controller, name: str) -> Element:
    """A fixed-time <tlLogic> that shows the program's lights at the controller's times."""
    own = (stages if program.stages else nema).stages_under(program, controller)
    ends = [round(end, 3) for end in accumulate(stage.duration_s for stage in own[:-1])]
    times = pairwise([0.0, *ends, round(controller.cycle_s, 3)])
    rows = (
        element("phase", duration=end - start, state=stage.state)
        for stage, (start, end) in zip(own, times, strict=True)
        if end > start
    )
    offset = clock.wrap(controller.offset_s + controller.phases[0].start_s, controller.cycle_s)
    return element("tlLogic", rows, id=program.id, type="static", programID=name, offset=offset)


def _planned(street: Street, signals: list[Signal]) -> dict[Program, Controller]:
    """Each program in force, and what the plan makes of it.

    That is the street's controller, unless the corridor file lacks the program's phases.
    """
    planned: dict[Program, Controller] = {}
    for index, (signal, timing) in enumerate(zip(signals, street.timings, strict=True)):
        own, today, new = (
            street.corridor.intersections[index],
            signal.program.controller,
            timing.controller,
        )
        has_phases = new.has_own_numbers and {p.id for p in new.phases} == set(
            signal.program.states
        )
        if timing.swapped_turns and (signal.program.stages or not has_phases):
            raise InputError(
                f"plan: left_turns: the phases of SUMO's program at {own.name} cannot be "
                "reordered; solve without --left-order, or simulate with --generated"
            )
        if timing.cycle_s < (least := today.shortest_cycle_s) - 1e-6:
            raise InputError(
                f"plan: cycle_s: {timing.cycle_s:g} s does not suit SUMO's signal {today.name}, "
                f"whose stages and clearances need {least:g} s"
            )
        new = new if has_phases else retime(today, timing.cycle_s, timing.offset_s)
        if not _agree(planned.setdefault(signal.program, new), new):
            cause = f"{own.name} shares SUMO's signal {today.name} and needs the same timing"
            raise InputError(f"plan: offsets_s[{index}]: {cause}")
    return planned


def _responds(controller: Controller) -> bool:
    loose = (phase for phase in controller.phases if not phase.locked and phase.recall != "max")
    return controller.control != "fixed" and any(loose)


def _agree(first: Controller, second: Controller) -> bool:
    def times(controller: Controller) -> list[float]:
        phases = sorted(controller.phases, key=lambda phase: phase.id)
        return [controller.offset_s + t for phase in phases for t in (phase.start_s, phase.end_s)]

    gaps = (a - b for a, b in zip(times(first), times(second), strict=True))
    same_cycle = abs(first.cycle_s - second.cycle_s) < 1e-3
    return same_cycle and all((gap + 0.011) % first.cycle_s <= 0.022 for gap in gaps)


def _is_same(program: Program, planned: Controller, stated_offset_s: float) -> bool:
    """The splits of an actuated list of stages are only what an import saw it give."""
    today = program.controller
    if today.control == "fixed" or not program.stages:
        return _agree(today, planned)
    moved = (planned.offset_s - stated_offset_s + 0.011) % today.cycle_s > 0.022
    return abs(planned.cycle_s - today.cycle_s) < 1e-3 and not moved


def _new_name(observed: Observed, program: Program, wanted: str) -> str:
    names = (wanted if k == 1 else f"{wanted}{k}" for k in count(1))
    return next(name for name in names if (program.id, name) not in observed.scenario.logics)


def _holding(observed: Observed, logics: list[Element], names: dict[Program, str]) -> list[Element]:
    """WAUTs that switch to the plan whenever a saved state or a WAUT puts today's program back."""
    has_state = "load-state" in observed.scenario.config.inputs
    hold = {
        p.id: (p.name, new)
        for p, new in names.items()
        if has_state or p.id in observed.scenario.switched
    }
    if not hold:
        return []
    found, run = [], run_empty(observed.scenario, extra=logics, replacements=hold)
    for signal, times in run.replaced_s.items():
        new = hold[signal][1]
        for k, time in enumerate(times):  # a WAUT each, since SUMO adds up the parts of a step
            last = element("wautSwitch", time=time + run.step_s - 0.001, to=new)  # in its step
            found.append(element("WAUT", [last], id=f"{new}.{signal}.{k}", startProg=new))
            found.append(element("wautJunction", wautID=f"{new}.{signal}.{k}", junctionID=signal))
    return found


def _stop_lines(layout: Layout, signal: Signal) -> list[tuple[Direction, list[int]]]:
    """The through links at each of a signal's stop lines."""
    return [
        (direction, links)
        for direction, gate in signal.gates.items()
        for step in range(gate.step, gate.last_step + 1)
        if (links := places(layout.ways[direction].links(step)))
    ]


def _green_gap_s(
    layout: Layout, signal: Signal, controller: Controller, planned: dict[Direction, clock.Windows]
) -> float:
    """The longest stretch in which only one of the program and the plan shows a through green."""
    gap, cycle = 0.0, controller.cycle_s
    shown: dict[Direction, clock.Windows] = dict.fromkeys(signal.gates, ((0.0, cycle),))
    for direction, links in _stop_lines(layout, signal):
        greens = signal.program.greens(links, controller)
        shown[direction] = clock.intersect(shown[direction], greens, cycle)
    for direction, greens in shown.items():
        for one, other in ((greens, planned[direction]), (planned[direction], greens)):
            start, end = clock.widest(clock.intersect(one, clock.complement(other, cycle), cycle))
            gap = max(gap, end - start)
    return gap
