"""A scenario's actuated program under a plan: still actuated, and coordinated with force-offs."""

from copy import deepcopy
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.phases import TimedPhase
from busband.street.controller import Controller
from busband.sumo.markup import element, parameters
from busband.sumo.scenario import nema, stages
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.programs import Program, ProgramStage
from busband.sumo.scenario.xmlfile import settings_of

TOLERANCE_S = 0.3  # How far a NEMA program's phases may lie from the plan's.


def coordinated_program(
    observed: ObservedScenario, program: Program, planned: Controller, held: set[int], name: str
) -> Element | None:
    """The program at the plan's times, with the `held` phases lasting until their force-off.

    It is None if SUMO cannot run the program that way.
    """
    today = observed.scenario.programs[program.signal_id, program.name]
    if not program.stages:
        return _dual_ring(observed, today, planned, name)
    held = held & {phase.id for phase in planned.phases if not phase.locked}
    if not held:
        return None
    # The cycle starts after the last held phase, so that no force-off lies across its end.
    last_held = max(index for index, phase in enumerate(planned.phases) if phase.id in held)
    phases = [*planned.phases[last_held + 1 :], *planned.phases[: last_held + 1]]

    # SUMO rounds each green up to its step, which would add up. So the changes are rounded here.
    step_s, rows = observed.empty_run.step_s, []
    exact_end_s = end_s = 0.0
    for phase in phases:
        for number, stage in enumerate(stages.stretched(program, phase)):
            exact_end_s += stage.duration_s
            start_s, end_s = end_s, round(exact_end_s / step_s + 1e-6) * step_s
            stage = stage._replace(duration_s=max(end_s - start_s, step_s))
            limits = {}
            if number == 0:
                limits = _green_limits(stage, phase, end_s, planned.cycle_s, phase.id in held)
            rows.append(
                element("phase", (), duration=stage.duration_s, state=stage.state, **limits)
            )
    settings = {"coordinated": "true", "cycleTime": f"{planned.cycle_s:.3f}"}
    return element(
        "tlLogic",
        [*_with_todays_settings(today, settings), *rows],
        id=program.signal_id,
        type="actuated",
        programID=name,
        offset=clock.wrap(planned.offset_s + phases[0].start_s, planned.cycle_s),
    )


def _green_limits(
    stage: ProgramStage, phase: TimedPhase, end_s: float, cycle_s: float, is_held: bool
) -> dict[str, float]:
    """How long a phase's first stage may last. The time that others save goes to held phases."""
    if is_held:
        force_off_s = min(end_s, cycle_s - 1)  # SUMO's clock never shows the cycle's very end.
        return {
            "minDur": min(phase.min_green_s or 1, stage.duration_s),
            "maxDur": cycle_s,
            "earliestEnd": force_off_s,
            "latestEnd": force_off_s,
        }
    if stage.min_s is None:
        return {}
    return {"minDur": min(stage.min_s, stage.duration_s), "maxDur": stage.duration_s}


def _dual_ring(
    observed: ObservedScenario, today: Element, planned: Controller, name: str
) -> Element | None:
    """A NEMA program with the plan's greens. A run shows whether its phases then lie as planned."""
    greens_s = {  # The splits are rounded, since SUMO insists that each ring adds up to the cycle.
        str(phase.id): phase.green_s
        - phase.split_s
        + round(phase.end_s, 1)
        - round(phase.start_s, 1)
        for phase in planned.phases
    }
    rows = [deepcopy(row) for row in today.iter("phase")]
    for row in rows:
        row.set("maxDur", f"{greens_s.get(row.attrib['name'], 0):.3f}")
    settings = {"coordinate-mode": "true", "total-cycle-length": f"{planned.cycle_s:.3f}"}
    signal_id, children = today.attrib["id"], [*_with_todays_settings(today, settings), *rows]
    program = element("tlLogic", children, id=signal_id, type="NEMA", programID=name, offset=0)
    try:
        shown = nema.controller_of(
            program, 0.0, observed.switches_when_called([program])[signal_id]
        )
    except ValueError:  # SUMO refuses splits that do not suit its barriers.
        return None

    first = planned.phases[0]
    shift_s = first.start_s - shown.phase(first.id).start_s
    for phase in planned.phases:
        as_shown = shown.phase(phase.id)
        for shown_s, planned_s in (
            (as_shown.start_s, phase.start_s),
            (as_shown.end_s, phase.end_s),
        ):
            if (shown_s + shift_s - planned_s + TOLERANCE_S) % planned.cycle_s > 2 * TOLERANCE_S:
                return None
    program.set("offset", f"{clock.wrap(planned.offset_s + shift_s, planned.cycle_s):.3f}")
    return program


def _with_todays_settings(today: Element, settings: dict[str, str]) -> list[Element]:
    """Today's settings stay, such as the detectors' places, but not the file that they write."""
    kept = {key: value for key, value in settings_of(today).items() if key != "file"}
    return parameters(kept | settings)
