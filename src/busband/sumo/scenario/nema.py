"""A NEMA program as the rings that it runs when every phase is called, and as a list of stages.

Where its phases lie depends on SUMO's type of controller, so that is read from a run.
"""

from collections.abc import Sequence
from copy import deepcopy
from itertools import groupby, pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.phases import Recall, Reference, TimedPhase
from busband.street.controller import Controller
from busband.sumo.logs import GREEN, Switch
from busband.sumo.markup import element
from busband.sumo.scenario.programs import Program, ProgramStage
from busband.sumo.scenario.xmlfile import seconds, settings_of

CALLED_PROGRAM = "busband.called"
STEP_S = 0.1
CYCLES_WATCHED = 6  # A coordinated controller takes the first few to find its offset.
SUMO_MIN_RECALL = "1,2,3,4,5,6,7,8"  # By default, SUMO recalls every phase.
SUMO_VEHEXT = "2"
WORST_TO_BEST = "rsygG"


class _PhaseRun(NamedTuple):
    """One time that a phase ran, with its clearance."""

    number: int
    start_s: float
    end_s: float


def with_all_phases_called(program: Element) -> Element:
    """A copy of a program in which every phase runs to its maximum."""
    copy = deepcopy(program)
    copy.set("programID", CALLED_PROGRAM)
    rows = copy.findall("phase")
    for row in rows:  # Each gets a light of its own, since SUMO logs only switches that show.
        row.attrib["state"] += "".join("G" if other is row else "r" for other in rows)
    for param in copy.findall("param"):
        if param.get("key") in ("maxRecall", "file"):
            copy.remove(param)
    copy.append(element("param", key="maxRecall", value=",".join(r.attrib["name"] for r in rows)))
    return copy


def watching_time_s(program: Element) -> float:
    """How long that copy has to run. No cycle is longer than all the phases in a row."""
    rows = program.findall("phase")
    return CYCLES_WATCHED * sum(_green_s(row, "maxDur") + sum(_clearances_s(row)) for row in rows)


def controller_of(program: Element, offset_s: float, switches: Sequence[Switch]) -> Controller:
    """A program's controller, from the last cycle in the switches of its called copy."""
    settings = settings_of(program)
    rows = {int(row.attrib["name"]): row for row in program.iter("phase")}
    coordinated = _numbers(settings, "barrier2Phases") or _numbers(settings, "coordinatePhases")
    before_barrier = {*_numbers(settings, "barrierPhases"), *coordinated}
    runs_by_ring = {ring: _phase_runs(switches, ring) for ring in (1, 2)}
    first_phase = next(number for number in _numbers(settings, "ring1") if number)
    cycle_starts_s = [run.start_s for run in runs_by_ring[1] if run.number == first_phase]
    if len(cycle_starts_s) < 3:
        raise ValueError("does not run through its phases when they are all called")
    cycle_s = round(cycle_starts_s[-2] - cycle_starts_s[-3], 3)

    phases: dict[int, TimedPhase] = {}
    for ring, runs in runs_by_ring.items():
        last_runs, barrier = {run.number: run for run in runs}, 1
        for number in filter(None, _numbers(settings, f"ring{ring}")):  # 0 stands for no phase.
            if number in last_runs and number not in phases:  # One phase may be in both rings.
                run = last_runs[number]
                start_s = clock.wrap(round(run.start_s - offset_s, 3), cycle_s)
                split_s = round(run.end_s - run.start_s, 3)
                phases[number] = _phase(rows[number], settings, ring, barrier, start_s, split_s)
            if number in before_barrier:
                barrier = 2

    name, offset_s = program.attrib["id"], clock.wrap(offset_s, cycle_s)
    in_order = tuple(sorted(phases.values(), key=lambda phase: (phase.barrier, phase.ring)))
    if settings.get("coordinate-mode", "").lower() not in ("true", "1", "yes", "on"):
        return Controller(name, cycle_s, offset_s, in_order, "actuated")
    reference = Reference(
        phases=[number for number in dict.fromkeys(coordinated) if number in phases],
        event="amber" if "170" in settings.get("controllerType", "") else "first_green",
    )
    return Controller(name, cycle_s, offset_s, in_order, "coordinated", reference)


def stages_under(program: Program, controller: Controller) -> list[ProgramStage]:
    """The controller's rings as fixed-time stages, from the start of its first phase."""
    cycle_s, zero_s = controller.cycle_s, controller.phases[0].start_s
    cuts_s = {round(cycle_s, 3)}
    for phase in controller.phases:
        for change_s in (phase.start_s, phase.red_s - phase.amber_s, phase.red_s):
            cuts_s.add(round((change_s - zero_s) % cycle_s, 3))
    indices = range(len(next(iter(program.states.values()))))
    stages = []
    for start_s, end_s in pairwise(sorted(cuts_s)):
        middle_s = zero_s + (start_s + end_s) / 2
        state = "".join(_letter(program, controller, index, middle_s) for index in indices)
        stages.append(ProgramStage(end_s - start_s, state))
    return stages


def _letter(program: Program, controller: Controller, index: int, time_s: float) -> str:
    """The best that any running phase shows to one connection.

    A light that the next phase also shows stays on. A protected green that goes on as a permitted
    one shows amber for the whole clearance.
    """
    cycle_s, letters = controller.cycle_s, ["r"]
    serving = [phase for phase in controller.phases if program.states[phase.id][index] in GREEN]
    for phase in controller.phases:
        into_s, letter = (time_s - phase.start_s) % cycle_s, program.states[phase.id][index]
        next_letters = [
            program.states[other.id][index]
            for other in serving
            if abs((other.start_s - phase.end_s + 1) % cycle_s - 1)
            < 0.01  # It starts as this ends.
        ]
        stays_on = letter == "s" or letter in next_letters
        amber_ends_s = phase.split_s if next_letters else phase.split_s - phase.all_red_s
        if into_s < phase.green_s or (stays_on and into_s < phase.split_s):
            letters.append(letter)
        elif phase in serving and into_s < amber_ends_s:
            letters.append("y" if letter == "G" or not next_letters else letter)
    return max(letters, key=WORST_TO_BEST.find)


def _phase_runs(switches: Sequence[Switch], ring: int) -> list[_PhaseRun]:
    """Each finished phase of ring 1 or 2. SUMO names a stage by both rings' phases, as in 2+6."""
    by_phase = groupby(switches, key=lambda switch: int(switch.stage_name.split("+")[ring - 1]))
    starts = [(number, next(run).time_s) for number, run in by_phase]
    return [_PhaseRun(number, start_s, end_s) for (number, start_s), (_, end_s) in pairwise(starts)]


def _phase(
    row: Element, settings: dict[str, str], ring: int, barrier: int, start_s: float, split_s: float
) -> TimedPhase:
    number, min_green_s = int(row.attrib["name"]), _green_s(row, "minDur")
    amber_s, all_red_s = _clearances_s(row)
    recall: Recall = "none"
    if number in _numbers(settings, "maxRecall"):
        recall = "max"
    elif number in _numbers(settings, "minRecall", SUMO_MIN_RECALL):
        recall = "min"
    return TimedPhase(
        id=number,
        ring=ring,
        barrier=barrier,
        start_s=start_s,
        split_s=split_s,
        amber_s=amber_s,
        all_red_s=all_red_s,
        min_green_s=min_green_s,
        min_split_s=min_green_s + amber_s + all_red_s,
        max_green_s=_green_s(row, "maxDur"),
        gap_s=seconds(row.get("vehext", SUMO_VEHEXT)),
        recall=recall,
    )


def _numbers(settings: dict[str, str], key: str, default: str = "") -> list[int]:
    return [int(word) for word in settings.get(key, default).replace(",", " ").split()]


def _green_s(row: Element, key: str) -> float:
    return seconds(row.get(key) or row.attrib["duration"])


def _clearances_s(row: Element) -> tuple[float, float]:
    """A phase's amber and all-red."""
    return seconds(row.get("yellow", "0")), seconds(row.get("red", "0"))
