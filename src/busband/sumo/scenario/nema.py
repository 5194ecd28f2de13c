"""A NEMA program as the rings that it runs when every phase is called, and as a list of stages."""

from collections.abc import Sequence
from copy import deepcopy
from itertools import groupby, pairwise
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.phases import Recall, Reference, TimedPhase
from busband.street.controller import Controller
from busband.sumo.logs import GREEN, Switch
from busband.sumo.markup import element
from busband.sumo.scenario.programs import Program, Stage
from busband.sumo.scenario.xmlfile import seconds

CALLED = "busband.called"
STEP_S = 0.1
CYCLES = 6  # watched; a coordinated controller takes the first few to find its offset


def called(logic: Element) -> tuple[Element, float]:
    """A copy in which every phase runs to its maximum, and how long to watch it."""
    copy = deepcopy(logic)
    rows = copy.findall("phase")
    for row in rows:  # a light of its own, since SUMO logs only the switches that show
        row.attrib["state"] += "".join("rG"[other is row] for other in rows)
    copy.set("programID", CALLED)
    for param in copy.findall("param"):
        if param.get("key") in ("maxRecall", "file"):
            copy.remove(param)
    copy.append(element("param", key="maxRecall", value=",".join(r.attrib["name"] for r in rows)))
    return copy, CYCLES * sum(_green_s(row, "maxDur") + sum(_clearance(row)) for row in rows)


def controller_of(logic: Element, offset_s: float, switches: Sequence[Switch]) -> Controller:
    """From the last whole cycle in the `switches` of its `called` copy."""
    settings = {param.get("key"): param.get("value", "") for param in logic.iter("param")}
    rows = {int(row.attrib["name"]): row for row in logic.iter("phase")}
    closing = set(_numbers(settings, "barrierPhases"))
    coordinated = _numbers(settings, "barrier2Phases") or _numbers(settings, "coordinatePhases")
    runs = [_runs(switches, ring) for ring in range(2)]
    first = next(n for n in _numbers(settings, "ring1") if n)
    laps = [start for number, start, _ in runs[0] if number == first]
    if len(laps) < 3:
        raise ValueError("does not run through its phases when they are all called")
    cycle = round(laps[-2] - laps[-3], 3)
    phases: dict[int, TimedPhase] = {}
    for ring, run in enumerate(runs, start=1):
        barrier = 1
        for number in filter(None, _numbers(settings, f"ring{ring}")):
            last = [(start, end) for n, start, end in run if n == number][-1:]
            for start, end in last if number not in phases else ():
                times = clock.wrap(round(start - offset_s, 3), cycle), round(end - start, 3)
                phases[number] = _phase(number, ring, barrier, *times, rows[number], settings)
            barrier = min(barrier + (number in closing or number in coordinated), 2)
    ordered = tuple(sorted(phases.values(), key=lambda phase: (phase.barrier, phase.ring)))
    name, offset = logic.attrib["id"], clock.wrap(offset_s, cycle)
    if settings.get("coordinate-mode", "").lower() not in ("true", "1", "yes", "on"):
        return Controller(name, cycle, offset, ordered, "actuated")
    event = "amber" if "170" in settings.get("controllerType", "") else "first_green"
    reference = Reference(
        phases=[n for n in dict.fromkeys(coordinated) if n in phases], event=event
    )
    return Controller(name, cycle, offset, ordered, "coordinated", reference)


def stages_under(program: Program, controller: Controller) -> list[Stage]:
    """The controller's rings as fixed-time stages from the start of its first phase."""
    cycle, zero = controller.cycle_s, controller.phases[0].start_s
    changes = (t for p in controller.phases for t in (p.start_s, p.red_s - p.amber_s, p.red_s))
    cuts = sorted({round((time - zero) % cycle, 3) for time in changes} | {round(cycle, 3)})
    links = range(len(next(iter(program.states.values()))))
    return [
        Stage(b - a, "".join(_light(program, controller, k, zero + (a + b) / 2) for k in links))
        for a, b in pairwise(cuts)
    ]


def _light(program: Program, controller: Controller, link: int, time_s: float) -> str:
    """The best that any running phase shows; amber where green carries on only as permitted."""
    cycle, lights = controller.cycle_s, ["r"]
    own = [phase for phase in controller.phases if program.states[phase.id][link] in GREEN]
    for phase in controller.phases:
        into, light = (time_s - phase.start_s) % cycle, program.states[phase.id][link]
        following = [p for p in own if abs((p.start_s - phase.end_s + 1) % cycle - 1) < 0.01]
        after = [program.states[p.id][link] for p in following]
        if into < phase.green_s or (into < phase.split_s and light in ("s", *after)):
            lights.append(light)
        elif phase in own and into < phase.split_s - (0 if after else phase.all_red_s):
            lights.append("y" if light == "G" or not after else light)
    return max(lights, key="rsygG".find)


def _runs(switches: Sequence[Switch], ring: int) -> list[tuple[int, float, float]]:
    """Each finished phase of a ring, with its start and end. SUMO names the two as in "2+6"."""
    names = groupby(switches, key=lambda switch: int(switch.name.split("+")[ring]))
    starts = [(number, next(run).time_s) for number, run in names]
    return [(number, start, end) for (number, start), (_, end) in pairwise(starts)]


def _phase(
    number: int,
    ring: int,
    barrier: int,
    start_s: float,
    split_s: float,
    row: Element,
    settings: dict[str | None, str],
) -> TimedPhase:
    (amber, red), least = _clearance(row), _green_s(row, "minDur")
    recall: Recall = "none"
    if number in _numbers(settings, "maxRecall"):
        recall = "max"
    elif number in _numbers({"minRecall": "1,2,3,4,5,6,7,8"} | settings, "minRecall"):
        recall = "min"
    times = (start_s, split_s, amber, red, least, least + amber + red, _green_s(row, "maxDur"))
    return TimedPhase(number, ring, barrier, *times, 0.0, seconds(row.get("vehext", "2")), recall)


def _numbers(settings: dict[str | None, str], key: str) -> list[int]:
    return [int(word) for word in settings.get(key, "").replace(",", " ").split()]


def _green_s(row: Element, key: str) -> float:
    return seconds(row.get(key) or row.attrib["duration"])


def _clearance(row: Element) -> tuple[float, float]:
    return seconds(row.get("yellow", "0")), seconds(row.get("red", "0"))
