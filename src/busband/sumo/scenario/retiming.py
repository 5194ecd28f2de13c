"""A plan's controllers as new programs for a scenario's signals."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.errors import InputError
from busband.data.intersection import Intersection
from busband.data.phases import Control
from busband.data.schema import Direction
from busband.street import Street
from busband.street.controller import Controller, retime
from busband.street.timing import Timing
from busband.sumo.markup import element
from busband.sumo.plan_setup import PlannedLights
from busband.sumo.scenario import nema, stages
from busband.sumo.scenario.artery import Artery, ArterySignal
from busband.sumo.scenario.coordination import coordinated_program
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.programs import Program
from busband.sumo.scenario.runs import run_empty
from busband.sumo.ways import state_indices

GREEN_TOLERANCE_S = 2.0  # A through green that is further than this from the plan's is warned of.
SAME_TIME_S = 0.011  # A plan file gives times to a hundredth of a second.
SAME_CYCLE_S = 1e-3
SUMO_TICK_S = 0.001  # The smallest time that SUMO tells apart.


@dataclass
class Retiming:
    """The elements that put a plan's lights on a scenario, and what those should then show."""

    elements: list[Element] = field(default_factory=list)
    lights: list[PlannedLights] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _MatchedSignal(NamedTuple):
    """One signal as the corridor file states it, as the scenario has it, and under the plan."""

    stated: Intersection
    on_artery: ArterySignal
    timing: Timing

    @property
    def program(self) -> Program:
        return self.on_artery.program


class _PlannedProgram(NamedTuple):
    """What the plan makes of one of today's programs."""

    controller: Controller
    name: str
    control: Control
    held: set[int]
    """The phases that coordination holds until their force-off."""
    element: Element | None
    """The new program; None if today's stays."""


def retiming_of(
    observed: ObservedScenario,
    artery: Artery,
    street: Street,
    indices: list[int],
    name: str,
    rewrite_all: bool,
) -> Retiming:
    """Write new programs, called `name` if that is free. `indices` come from `artery_indices`.

    Today's timing leaves each program as it is, unless it gets priority or `rewrite_all` is set.
    """
    signals = [
        _MatchedSignal(stated, artery.signals[index], timing)
        for stated, index, timing in zip(
            street.corridor.intersections, indices, street.timings, strict=True
        )
    ]
    controllers = _planned_controllers(signals)
    is_retimed = rewrite_all or any(street.plan.splits or ())
    is_retimed |= any(_is_changed(signal, controllers[signal.program]) for signal in signals)
    planned = {
        program: _planned_program(observed, program, controller, signals, name, is_retimed)
        for program, controller in controllers.items()
    }

    retiming = Retiming()
    for signal in signals:
        retiming.lights += _planned_lights(artery, signal, planned[signal.program])
        apart_s = _greens_apart_s(artery, signal, controllers[signal.program])
        if apart_s > GREEN_TOLERANCE_S:
            cause = f"the greens of SUMO's program differ from the plan's by {apart_s:.0f} s"
            retiming.warnings.append(f"At {signal.stated.name} {cause}.")
    rewritten = {program: new for program, new in planned.items() if new.element is not None}
    retiming.warnings += _rewriting_warnings(observed, signals, rewritten)
    retiming.elements = [new.element for new in rewritten.values() if new.element is not None]
    names = {program: new.name for program, new in rewritten.items()}
    retiming.elements += _takeover_wauts(observed, retiming.elements, names)
    return retiming


def fixed_program(program: Program, controller: Controller, name: str) -> Element:
    """A fixed-time `<tlLogic>` that shows a program's lights at the controller's times."""
    if program.stages:
        retimed = stages.stages_under(program, controller)
    else:
        retimed = nema.stages_under(program, controller)
    # The changes are rounded, and not the durations, so that these add up to the cycle.
    changes_s = [round(end_s, 3) for end_s in accumulate(s.duration_s for s in retimed[:-1])]
    spans = pairwise([0.0, *changes_s, round(controller.cycle_s, 3)])
    rows = [
        element("phase", duration=end_s - start_s, state=stage.state)
        for stage, (start_s, end_s) in zip(retimed, spans, strict=True)
        if end_s > start_s
    ]
    offset_s = clock.wrap(controller.offset_s + controller.phases[0].start_s, controller.cycle_s)
    signal_id = program.signal_id
    return element("tlLogic", rows, id=signal_id, type="static", programID=name, offset=offset_s)


def _planned_controllers(signals: list[_MatchedSignal]) -> dict[Program, Controller]:
    """Each program's controller under the plan. What a program cannot carry is refused.

    That is the street's controller. If the corridor file lacks the program's phases, it is the
    program's own at the plan's cycle and offset.
    """
    controllers: dict[Program, Controller] = {}
    for index, signal in enumerate(signals):
        program, timing, name = signal.program, signal.timing, signal.stated.name
        today, planned = program.controller, timing.controller
        has_phases = planned.has_own_numbers and {p.id for p in planned.phases} == set(
            program.states
        )
        if timing.swapped_turns and (program.stages or not has_phases):
            raise InputError(
                f"plan: left_turns: the phases of SUMO's program at {name} cannot be "
                "reordered; solve without --left-order, or simulate with --generated"
            )
        if timing.cycle_s < today.shortest_cycle_s - 1e-6:
            raise InputError(
                f"plan: cycle_s: {timing.cycle_s:g} s does not suit SUMO's signal {today.name}, "
                f"whose stages and clearances need {today.shortest_cycle_s:g} s"
            )
        if not has_phases:
            planned = retime(today, timing.cycle_s, timing.offset_s)
        if not _have_same_times(controllers.setdefault(program, planned), planned):
            cause = f"{name} shares SUMO's signal {today.name} and needs the same timing"
            raise InputError(f"plan: offsets_s[{index}]: {cause}")
    return controllers


def _planned_program(
    observed: ObservedScenario,
    program: Program,
    controller: Controller,
    signals: list[_MatchedSignal],
    wanted_name: str,
    is_retimed: bool,
) -> _PlannedProgram:
    """Keep a program, coordinate it if it responds to traffic, or else make it fixed-time."""
    timings = [signal.timing for signal in signals if signal.program is program]
    held = timings[0].coordinated_phases
    if not is_retimed and not any(timing.priority for timing in timings):
        control: Control = "fixed" if program.kind == "static" else "actuated"
        return _PlannedProgram(controller, program.name, control, held, None)
    name = _unused_name(observed, program, wanted_name)
    if is_retimed and _responds(controller) and _responds(program.controller):
        coordinated = coordinated_program(observed, program, controller, held, name)
        if coordinated is not None:
            return _PlannedProgram(controller, name, "coordinated", held, coordinated)
    return _PlannedProgram(
        controller, name, "fixed", held, fixed_program(program, controller, name)
    )


def _planned_lights(
    artery: Artery, signal: _MatchedSignal, planned: _PlannedProgram
) -> Iterator[PlannedLights]:
    program, controller, cycle_s = signal.program, planned.controller, signal.timing.cycle_s
    for direction, indices in _through_indices(artery, signal.on_artery):
        phases = program.serving(indices).phases
        if planned.control == "coordinated":
            phases = tuple(phase for phase in phases if phase in planned.held)
        yield PlannedLights(
            name=f"{signal.stated.name} ({direction})",
            controller=program.signal_id,
            program=planned.name,
            state_indices=tuple(indices),
            cycle_s=cycle_s,
            greens=clock.shift(controller.greens(phases), controller.offset_s, cycle_s),
            control=planned.control,
            from_s=program.from_s,
            until_s=program.until_s,
        )


def _rewriting_warnings(
    observed: ObservedScenario,
    signals: list[_MatchedSignal],
    rewritten: dict[Program, _PlannedProgram],
) -> Iterator[str]:
    now_fixed = {
        program
        for program, new in rewritten.items()
        if new.control == "fixed" and _responds(program.controller)
    }
    if names := [signal.stated.name for signal in signals if signal.program in now_fixed]:
        yield f"These responsive signals become fixed-time: {'; '.join(names)}."
    for program in rewritten:
        if program.until_s < (observed.scenario.config.end_s or inf):
            until = f"until its WAUT switches programs at {program.until_s:g} s"
            yield f"The plan holds at signal {program.signal_id} {until}."


def _responds(controller: Controller) -> bool:
    """Whether traffic can change the length of any of its phases."""
    may_end_early = any(not p.locked and p.recall != "max" for p in controller.phases)
    return controller.control != "fixed" and may_end_early


def _is_same_time(one_s: float, other_s: float, cycle_s: float) -> bool:
    return (one_s - other_s + SAME_TIME_S) % cycle_s <= 2 * SAME_TIME_S


def _have_same_times(one: Controller, other: Controller) -> bool:
    def changes_s(controller: Controller) -> list[float]:
        phases = sorted(controller.phases, key=lambda phase: phase.id)
        return [controller.offset_s + time_s for p in phases for time_s in (p.start_s, p.end_s)]

    pairs = zip(changes_s(one), changes_s(other), strict=True)
    has_same_cycle = abs(one.cycle_s - other.cycle_s) < SAME_CYCLE_S
    return has_same_cycle and all(_is_same_time(*pair, one.cycle_s) for pair in pairs)


def _is_changed(signal: _MatchedSignal, planned: Controller) -> bool:
    """Whether the plan differs from the scenario's program.

    The splits of actuated stages are only what an import saw them get, so they may differ.
    """
    today = signal.program.controller
    if today.control == "fixed" or not signal.program.stages:
        return not _have_same_times(today, planned)
    keeps_offset = _is_same_time(planned.offset_s, signal.stated.offset_s, today.cycle_s)
    return abs(planned.cycle_s - today.cycle_s) >= SAME_CYCLE_S or not keeps_offset


def _unused_name(observed: ObservedScenario, program: Program, wanted: str) -> str:
    name, number = wanted, 1
    while (program.signal_id, name) in observed.scenario.programs:
        number += 1
        name = f"{wanted}{number}"
    return name


def _takeover_wauts(
    observed: ObservedScenario, programs: list[Element], new_names: dict[Program, str]
) -> list[Element]:
    """WAUTs that switch to the plan whenever a saved state or a WAUT puts today's program back."""
    scenario = observed.scenario
    replacements = {
        program.signal_id: (program.name, new_name)
        for program, new_name in new_names.items()
        if scenario.config.has_saved_state or program.signal_id in scenario.switched
    }
    if not replacements:
        return []
    run, wauts = run_empty(scenario, extra=programs, replacements=replacements), []
    for signal_id, times_s in run.replaced_s.items():
        _, new_name = replacements[signal_id]
        # Each switch comes last in its step. It needs its own WAUT, or SUMO adds up the fractions.
        for number, time_s in enumerate(times_s):
            waut_id = f"{new_name}.{signal_id}.{number}"
            switch = element("wautSwitch", time=time_s + run.step_s - SUMO_TICK_S, to=new_name)
            wauts.append(element("WAUT", [switch], id=waut_id, startProg=new_name))
            wauts.append(element("wautJunction", wautID=waut_id, junctionID=signal_id))
    return wauts


def _through_indices(artery: Artery, signal: ArterySignal) -> Iterator[tuple[Direction, list[int]]]:
    """The through traffic's letters in the signal's state, for each of its stop lines."""
    for direction, line in signal.stop_lines.items():
        for edge_index in range(line.edge_index, line.last_edge_index + 1):
            if indices := state_indices(artery.ways[direction].connections(edge_index)):
                yield direction, indices


def _greens_apart_s(artery: Artery, signal: _MatchedSignal, controller: Controller) -> float:
    """The longest time in which only one of the program and the plan shows a through green."""
    cycle_s = controller.cycle_s
    shown: dict[Direction, clock.Windows]
    shown = dict.fromkeys(signal.on_artery.stop_lines, ((0.0, cycle_s),))
    for direction, indices in _through_indices(artery, signal.on_artery):
        greens = signal.program.greens(indices, controller)
        shown[direction] = clock.intersect(shown[direction], greens, cycle_s)
    longest_s = 0.0
    for direction, greens in shown.items():
        planned = signal.timing.greens[direction]
        for one, other in ((greens, planned), (planned, greens)):
            only_one = clock.intersect(one, clock.complement(other, cycle_s), cycle_s)
            start_s, end_s = clock.widest(only_one)
            longest_s = max(longest_s, end_s - start_s)
    return longest_s
