"""A program at another cycle length: stages keep their share, clearances their seconds."""

from dataclasses import replace

from busband.data.errors import InputError
from busband.sumo.scenario.programs import GREEN, Phase, Program

LEAST_GREEN_S = 5.0  # no stage's green is cut below this, or at all if it is shorter today
LONGEST_CLEARANCE_S = 5.0


def shortest_cycle_s(program: Program) -> float:
    """The cycle that is left when every stage has only its least green."""
    greens = [_green_s(program, stage) for stage, _ in _stages(program)]
    return program.cycle_s - sum(max(green - LEAST_GREEN_S, 0.0) for green in greens)


def scaled(program: Program, cycle_s: float) -> Program:
    """The same phases in `cycle_s`. Each stage ends as near to its share as least greens allow."""
    if abs(cycle_s - program.cycle_s) < 1e-3:
        return program
    stages, least = _stages(program), shortest_cycle_s(program)
    if cycle_s < least - 1e-6 or not stages:
        raise InputError(
            f"plan: cycle_s: {cycle_s:g} s does not suit SUMO's signal {program.controller}, "
            f"whose stages and clearances need {least:g} s"
        )
    durations = [phase.duration_s for phase in program.phases]
    spare, added = program.cycle_s - least, 0.0
    for stage, end in stages:
        green = _green_s(program, stage)
        slack = max(green - LEAST_GREEN_S, 0.0)
        spare -= slack  # what later stages can still give up
        wanted = end * (cycle_s / program.cycle_s - 1)
        change = max(min(wanted, cycle_s - program.cycle_s + spare) - added, -slack)
        for index in stage:
            durations[index] *= 1 + change / green
        added += change
    rounded = [round(duration, 2) for duration in durations]
    longest = rounded.index(max(rounded))
    rounded[longest] = round(rounded[longest] + cycle_s - sum(rounded), 3)
    phases = (Phase(d, phase.state) for d, phase in zip(rounded, program.phases, strict=True))
    return replace(program, phases=tuple(phases))


def _stages(program: Program) -> list[tuple[list[int], float]]:
    """Each run of phases that may stretch, and when the clearance after it ends."""
    stages: list[tuple[list[int], float]] = []
    for index, ((_, end), _) in enumerate(program.spans()):
        if not _is_clearance(program.phases, index):
            running = stages and stages[-1][0][-1] == index - 1
            stages.append(([*(stages.pop()[0] if running else []), index], end))
        elif stages:
            stages[-1] = (stages[-1][0], end)
    return stages


def _is_clearance(phases: tuple[Phase, ...], index: int) -> bool:
    """Amber, all-red, or the short wait after amber while other greens run on."""
    (duration, state), before = phases[index], phases[index - 1].state
    if set(state) & set("yYu") or not set(state) & set(GREEN):
        return True
    starts = any(now in GREEN and was not in GREEN for now, was in zip(state, before, strict=True))
    return "y" in before.lower() and not starts and duration <= LONGEST_CLEARANCE_S


def _green_s(program: Program, stage: list[int]) -> float:
    return sum(program.phases[index].duration_s for index in stage)
