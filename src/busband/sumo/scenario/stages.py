"""A list of stages as the phases of one ring, and back again, without changing any light."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from xml.etree.ElementTree import Element

from busband.data.phases import TimedPhase
from busband.street.controller import Controller, retime
from busband.sumo.logs import GO, GREEN, Switch
from busband.sumo.scenario.programs import Program, Stage
from busband.sumo.scenario.xmlfile import seconds

LEAST_GREEN_S = 5.0  # where the program states none; a green that is shorter today is not cut
LONGEST_CLEARANCE_S = 5.0
LONGEST_CROSSING_CLEARANCE_S = 15.0  # unless the walk before it is longer still
MAX_GAP_S = 3.0  # SUMO's default


def loop_of(logic: Element, seen: int) -> list[Stage]:
    """The stages that repeat once stage `seen` has run. Actuation is taken to visit each."""
    rows, is_static = logic.findall("phase"), logic.get("type", "static") == "static"
    order: list[int] = []
    while seen not in order:
        order.append(seen)
        choices = [*map(int, rows[seen].get("next", "").split())] or [(seen + 1) % len(rows)]
        seen = next((c for c in choices if is_static or c not in order), min(choices))
    loop = order[order.index(seen) :]
    first = loop.index(min(loop))

    def stage(number: int) -> Stage:
        keys = rows[number].attrib
        duration = seconds(keys["duration"])
        if is_static or not keys.keys() & {"minDur", "maxDur"}:
            return Stage(duration, keys["state"], number)
        least = seconds(keys.get("minDur", keys["duration"]))
        most = seconds(keys["maxDur"]) if "maxDur" in keys else max(duration, least)
        return Stage(duration, keys["state"], number, least, most)

    return [stage(number) for number in loop[first:] + loop[:first]]


def offsets_seen(loop: list[Stage], switches: Sequence[Switch]) -> list[float]:
    """When the first stage began, going by each later switch."""
    times = accumulate((stage.duration_s for stage in loop), initial=0.0)
    starts = {stage.number: time for stage, time in zip(loop, times, strict=False)}
    return [s.time_s - starts[s.stage] for s in switches[1:] if s.stage in starts]


def phases_of(
    loop: list[Stage], vehicle_links: set[int], logic: Element
) -> tuple[list[TimedPhase], dict[int, list[Stage]]]:
    """Each green with its amber and all-red. Any other clearance is a locked phase of its own."""
    first = next((k for k in range(len(loop)) if _opens(loop, k)), 0)
    start = sum(stage.duration_s for stage in loop[:first])
    loop, stages = loop[first:] + loop[:first], {}
    phases: list[TimedPhase] = []
    settings = {param.get("key"): param.get("value", "") for param in logic.iter("param")}
    k = 0
    while k < len(loop):
        own = loop[k : k + _phase_length(loop, k)]
        phase = _phase(len(phases) + 1, round(start, 3), own)
        if _is_clearance(loop, k):
            phase = replace(phase, locked=True, min_green_s=0.0)
        elif _is_for_walking(loop, k, vehicle_links):
            phase = replace(phase, locked=True, pedestrian_s=phase.green_s)
        elif logic.get("type", "static") != "static":
            phase = _actuated(phase, own, float(settings.get("max-gap", MAX_GAP_S)))
        least = max(phase.min_green_s, phase.pedestrian_s) + phase.amber_s + phase.all_red_s
        phases.append(replace(phase, min_split_s=least))
        stages[phase.id] = own
        start, k = start + phase.split_s, k + len(own)
    return phases, stages


def as_seen(program: Program, switches: Sequence[Switch]) -> tuple[Controller, float] | None:
    """An actuated program with the shares of green that it gave, and its mean cycle.

    It keeps its stated cycle, which lets neighbours on that cycle be coordinated.
    """
    today, own = program.controller, [s for s in switches if s.program == program.name]
    first = program.stages[today.phases[0].id][0].number
    laps = [k for k, switch in enumerate(own) if k and switch.stage == first]
    if len(laps) < 3:
        return None
    spent: dict[int, float] = {}
    for switch, following in pairwise(own[laps[0] : laps[-1] + 1]):
        spent[switch.stage] = spent.get(switch.stage, 0.0) + following.time_s - switch.time_s
    phases, now = [], 0.0
    for phase in today.phases:
        mean = sum(spent.get(stage.number, 0.0) for stage in program.stages[phase.id])
        split = phase.split_s if phase.locked else max(mean / (len(laps) - 1), phase.min_split_s)
        phases.append(replace(phase, start_s=now, split_s=split))
        now += split
    shares = retime(replace(today, cycle_s=now, phases=tuple(phases)), today.cycle_s, 0.0)
    ends = [round(end, 1) for end in accumulate(phase.split_s for phase in shares.phases[:-1])]
    kept = [
        replace(phase, start_s=today.phases[0].start_s + start, split_s=round(end - start, 3))
        for phase, (start, end) in zip(
            today.phases, pairwise([0.0, *ends, today.cycle_s]), strict=True
        )
    ]
    return replace(today, phases=tuple(kept)), now


def stages_under(program: Program, controller: Controller) -> list[Stage]:
    """The program's stages with their greens stretched to the controller's splits."""
    return [stage for phase in controller.phases for stage in stretched(program, phase)]


def stretched(program: Program, phase: TimedPhase) -> list[Stage]:
    own = program.stages[phase.id]
    greens = _greens(own) or own
    spare = phase.split_s - sum(stage.duration_s for stage in own)
    stretch = 1 + spare / sum(stage.duration_s for stage in greens)
    return [*(s._replace(duration_s=s.duration_s * stretch) for s in greens), *own[len(greens) :]]


def _going(stage: Stage, colours: str = GO) -> set[int]:
    return {link for link, light in enumerate(stage.state) if light in colours}


def _is_amber(stage: Stage) -> bool:
    return bool(_going(stage, "yY"))


def _is_clearance(loop: list[Stage], k: int) -> bool:
    """Amber, red and amber, all-red, or the short wait after amber while other greens run on."""
    stage, before = loop[k], loop[k - 1]
    if _going(stage, "yYu") or not _going(stage):
        return True
    starts = _going(stage, GREEN) - _going(before, GREEN)
    gains = _going(stage, "G") - _going(before, "G")
    return _is_amber(before) and not (starts or gains) and stage.duration_s <= LONGEST_CLEARANCE_S


def _opens(loop: list[Stage], k: int) -> bool:
    return not _is_clearance(loop, k) and loop[k].state != loop[k - 1].state


def _is_for_walking(loop: list[Stage], k: int, vehicle_links: set[int]) -> bool:
    """A stage for pedestrians alone, or the time after their green in which they clear the road."""
    stage, before = loop[k], loop[k - 1]
    if not _going(stage) & vehicle_links:
        return True
    ended = _going(before, GREEN) - _going(stage)
    clears = bool(ended) and not ended & vehicle_links and _going(stage) <= _going(before)
    return clears and stage.duration_s <= max(before.duration_s, LONGEST_CROSSING_CLEARANCE_S)


def _phase_length(loop: list[Stage], k: int) -> int:
    """How many stages from `k` on make one phase. Whoever goes in its all-red goes on after it."""
    end, going = k + 1, _going(loop[k])
    while end < len(loop) and loop[end].state == loop[k].state:
        end += 1
    while end < len(loop) and _is_amber(loop[end]) and _going(loop[end]) == going:
        end += 1
    red = end
    while red < len(loop) and _is_clearance(loop, red) and not _is_amber(loop[red]):
        red += 1
    carrying_on = going & _going(loop[red % len(loop)])
    fits = going and all(_going(stage) == carrying_on for stage in loop[end:red])
    return (red if fits else end) - k


def _greens(stages: list[Stage]) -> list[Stage]:
    """Those of a phase's stages that come before its clearance."""
    return [] if _is_amber(stages[0]) else [s for s in stages if s.state == stages[0].state]


def _phase(number: int, start_s: float, stages: list[Stage]) -> TimedPhase:
    ambers = list(filter(_is_amber, stages))
    split, green, amber = (
        round(sum(stage.duration_s for stage in part), 3)
        for part in (stages, _greens(stages), ambers)
    )
    all_red = round(split - green - amber, 3)
    return TimedPhase(
        number, 1, 1, start_s, split, amber, all_red, min(green, LEAST_GREEN_S), split
    )


def _actuated(phase: TimedPhase, stages: list[Stage], gap_s: float) -> TimedPhase:
    """SUMO runs every stage of the list, and one without a range for its whole duration."""
    greens = _greens(stages)
    if all(stage.min_s is None for stage in greens):
        return replace(phase, max_green_s=phase.green_s, recall="max")
    least = sum(s.duration_s if s.min_s is None else s.min_s for s in greens)
    most = sum(s.duration_s if s.max_s is None else s.max_s for s in greens)
    return replace(phase, min_green_s=least, max_green_s=most, gap_s=gap_s, recall="min")
