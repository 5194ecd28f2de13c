"""A list of stages as the phases of one ring, and back again, without changing any light.

A *loop* is the stages that repeat, in the order in which they run.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data.phases import TimedPhase
from busband.street.controller import Controller, retime
from busband.sumo.logs import GO, GREEN, Switch
from busband.sumo.scenario.programs import Program, ProgramStage
from busband.sumo.scenario.xmlfile import seconds, settings_of

Loop = list[ProgramStage]

LEAST_GREEN_S = 5.0  # The minimum where a program states none. A shorter green stays as it is.
# A stage that starts no green and lasts no longer than this is taken to be a clearance.
LONGEST_CLEARANCE_S = 5.0
LONGEST_PEDESTRIAN_CLEARANCE_S = 15.0  # It may also be as long as the walk before it.
SUMO_MAX_GAP_S = 3.0  # SUMO's default gap, after which an actuated green ends.


class ActuatedSplits(NamedTuple):
    """What an actuated program gave in traffic."""

    controller: Controller
    """It has the shares of green that were seen, on the program's stated cycle."""
    mean_cycle_s: float


def repeating_stages(program: Element, running: int) -> Loop:
    """The loop that follows the stage `running`, from its first stage in the file.

    Where an actuated program has a choice, it is taken to visit every stage.
    """
    rows, is_static = program.findall("phase"), program.get("type", "static") == "static"
    visited: list[int] = []
    while running not in visited:
        visited.append(running)
        choices = [int(word) for word in rows[running].get("next", "").split()]
        choices = choices or [(running + 1) % len(rows)]
        if is_static:
            running = choices[0]
        else:
            running = next((choice for choice in choices if choice not in visited), min(choices))
    numbers = visited[visited.index(running) :]
    first = numbers.index(min(numbers))
    return [_stage(rows[n].attrib, n, is_static) for n in numbers[first:] + numbers[:first]]


def _stage(row: dict[str, str], number: int, is_static: bool) -> ProgramStage:
    duration_s = seconds(row["duration"])
    if is_static or not row.keys() & {"minDur", "maxDur"}:
        return ProgramStage(duration_s, row["state"], number)
    min_s = seconds(row.get("minDur", row["duration"]))
    max_s = seconds(row["maxDur"]) if "maxDur" in row else max(duration_s, min_s)
    return ProgramStage(duration_s, row["state"], number, min_s, max_s)


def real_offset_s(loop: Loop, switches: Sequence[Switch], stated_s: float, step_s: float) -> float:
    """When a fixed-time loop really starts, going by its last switch.

    A saved state, a WAUT or a skipped stage may have moved it. If it is only a part of a step
    early, that is SUMO's rounding, and the stated offset stands.
    """
    times_s = list(accumulate((stage.duration_s for stage in loop), initial=0.0))
    starts_s = {stage.number: time_s for stage, time_s in zip(loop, times_s, strict=False)}
    in_loop = [switch for switch in switches[1:] if switch.stage in starts_s]
    if not in_loop:
        return stated_s
    seen_s = in_loop[-1].time_s - starts_s[in_loop[-1].stage]
    early_s = (stated_s - seen_s + 1e-6) % round(times_s[-1], 3)
    return stated_s if early_s < step_s else seen_s


def phases_of(
    loop: Loop, vehicle_indices: set[int], program: Element
) -> tuple[list[TimedPhase], dict[int, list[ProgramStage]]]:
    """Group the stages into phases, and say which stages each phase has.

    A phase is a green with its amber and all-red. Any other clearance is a locked phase of its own.
    """
    first = next((index for index in range(len(loop)) if _starts_green(loop, index)), 0)
    start_s = sum(stage.duration_s for stage in loop[:first])
    loop = loop[first:] + loop[:first]
    phases: list[TimedPhase] = []
    stages_by_phase = {}
    index = 0
    while index < len(loop):
        stages = loop[index : _end_of_phase(loop, index)]
        phase = _phase(len(phases) + 1, round(start_s, 3), stages)
        if _is_clearance(loop, index):
            phase = replace(phase, locked=True, min_green_s=0.0)
        elif _is_for_pedestrians(loop, index, vehicle_indices):
            phase = replace(phase, locked=True, pedestrian_s=phase.green_s)
        elif program.get("type", "static") != "static":
            gap_s = float(settings_of(program).get("max-gap", SUMO_MAX_GAP_S))
            phase = _actuated(phase, stages, gap_s)
        min_split_s = max(phase.min_green_s, phase.pedestrian_s) + phase.amber_s + phase.all_red_s
        phases.append(replace(phase, min_split_s=min_split_s))
        stages_by_phase[phase.id] = stages
        start_s += phase.split_s
        index += len(stages)
    return phases, stages_by_phase


def actuated_splits(program: Program, switches: Sequence[Switch]) -> ActuatedSplits | None:
    """The splits that an actuated program gave on average; None without two whole cycles.

    It keeps its stated cycle, which lets neighbours on that cycle be coordinated.
    """
    today = program.controller
    switches = [switch for switch in switches if switch.program == program.name]
    first_stage = program.stages[today.phases[0].id][0].number
    cycle_starts = [n for n, switch in enumerate(switches) if n > 0 and switch.stage == first_stage]
    cycles = len(cycle_starts) - 1
    if cycles < 2:
        return None
    spent_s: dict[int, float] = defaultdict(float)
    for switch, following in pairwise(switches[cycle_starts[0] : cycle_starts[-1] + 1]):
        spent_s[switch.stage] = spent_s[switch.stage] + following.time_s - switch.time_s

    mean_phases, mean_cycle_s = [], 0.0
    for phase in today.phases:
        mean_s = sum(spent_s[stage.number] for stage in program.stages[phase.id]) / cycles
        split_s = phase.split_s if phase.locked else max(mean_s, phase.min_split_s)
        mean_phases.append(replace(phase, start_s=mean_cycle_s, split_s=split_s))
        mean_cycle_s += split_s
    as_seen = replace(today, cycle_s=mean_cycle_s, phases=tuple(mean_phases))
    scaled = retime(as_seen, today.cycle_s, 0.0)

    changes_s = [round(end_s, 1) for end_s in accumulate(p.split_s for p in scaled.phases[:-1])]
    spans = pairwise([0.0, *changes_s, today.cycle_s])
    phases = [
        replace(phase, start_s=today.phases[0].start_s + start_s, split_s=round(end_s - start_s, 3))
        for phase, (start_s, end_s) in zip(today.phases, spans, strict=True)
    ]
    return ActuatedSplits(replace(today, phases=tuple(phases)), mean_cycle_s)


def stages_under(program: Program, controller: Controller) -> list[ProgramStage]:
    """The program's stages, with their greens stretched to the controller's splits."""
    return [stage for phase in controller.phases for stage in stretched(program, phase)]


def stretched(program: Program, phase: TimedPhase) -> list[ProgramStage]:
    """One phase's stages at its split. The clearances keep their seconds."""
    stages = program.stages[phase.id]
    greens = _green_stages(stages) or stages
    extra_s = phase.split_s - sum(stage.duration_s for stage in stages)
    factor = 1 + extra_s / sum(stage.duration_s for stage in greens)
    longer = [stage._replace(duration_s=stage.duration_s * factor) for stage in greens]
    return [*longer, *stages[len(greens) :]]


def _showing(stage: ProgramStage, letters: str) -> set[int]:
    """The connections to which a stage shows one of these letters."""
    return {index for index, letter in enumerate(stage.state) if letter in letters}


def _is_amber(stage: ProgramStage) -> bool:
    return bool(_showing(stage, "yY"))


def _is_clearance(loop: Loop, index: int) -> bool:
    """Amber, red and amber, all-red, or the short wait after an amber while other greens run on."""
    stage, before = loop[index], loop[index - 1]
    if _showing(stage, "yYu") or not _showing(stage, GO):
        return True
    gives_green = _showing(stage, GREEN) - _showing(before, GREEN)
    gives_right_of_way = _showing(stage, "G") - _showing(before, "G")
    is_short = stage.duration_s <= LONGEST_CLEARANCE_S
    return _is_amber(before) and is_short and not (gives_green or gives_right_of_way)


def _starts_green(loop: Loop, index: int) -> bool:
    return not _is_clearance(loop, index) and loop[index].state != loop[index - 1].state


def _is_for_pedestrians(loop: Loop, index: int, vehicle_indices: set[int]) -> bool:
    """A stage for pedestrians alone, or the time after their green in which they clear the road."""
    stage, before = loop[index], loop[index - 1]
    going = _showing(stage, GO)
    if not going & vehicle_indices:
        return True
    ended = _showing(before, GREEN) - going
    only_ends_a_walk = bool(ended) and not ended & vehicle_indices and going <= _showing(before, GO)
    is_short = stage.duration_s <= max(before.duration_s, LONGEST_PEDESTRIAN_CLEARANCE_S)
    return only_ends_a_walk and is_short


def _end_of_phase(loop: Loop, first: int) -> int:
    """The index after the last stage of the phase that starts at `first`.

    Its all-red belongs to it only if exactly those who go on into the next phase go in it.
    """
    going = _showing(loop[first], GO)
    amber_end = first + 1
    while amber_end < len(loop) and loop[amber_end].state == loop[first].state:
        amber_end += 1
    while (
        amber_end < len(loop)
        and _is_amber(loop[amber_end])
        and _showing(loop[amber_end], GO) == going
    ):
        amber_end += 1
    red_end = amber_end
    while red_end < len(loop) and _is_clearance(loop, red_end) and not _is_amber(loop[red_end]):
        red_end += 1
    going_on = going & _showing(loop[red_end % len(loop)], GO)
    if going and all(_showing(stage, GO) == going_on for stage in loop[amber_end:red_end]):
        return red_end
    return amber_end


def _green_stages(stages: list[ProgramStage]) -> list[ProgramStage]:
    """Those of a phase's stages that come before its clearance."""
    if _is_amber(stages[0]):
        return []
    return [stage for stage in stages if stage.state == stages[0].state]


def _phase(number: int, start_s: float, stages: list[ProgramStage]) -> TimedPhase:
    def total_s(part: Sequence[ProgramStage]) -> float:
        return round(sum(stage.duration_s for stage in part), 3)

    split_s, green_s = total_s(stages), total_s(_green_stages(stages))
    amber_s = total_s([stage for stage in stages if _is_amber(stage)])
    return TimedPhase(
        id=number,
        ring=1,
        barrier=1,
        start_s=start_s,
        split_s=split_s,
        amber_s=amber_s,
        all_red_s=round(split_s - green_s - amber_s, 3),
        min_green_s=min(green_s, LEAST_GREEN_S),
        min_split_s=split_s,
    )


def _actuated(phase: TimedPhase, stages: list[ProgramStage], gap_s: float) -> TimedPhase:
    """SUMO runs every stage of the list, and one without a range for its whole duration."""
    greens = _green_stages(stages)
    if all(stage.min_s is None for stage in greens):
        return replace(phase, max_green_s=phase.green_s, recall="max")
    min_s = sum(stage.duration_s if stage.min_s is None else stage.min_s for stage in greens)
    max_s = sum(stage.duration_s if stage.max_s is None else stage.max_s for stage in greens)
    return replace(phase, min_green_s=min_s, max_green_s=max_s, gap_s=gap_s, recall="min")
