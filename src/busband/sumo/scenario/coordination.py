"""A scenario's actuated program under a plan: still actuated, and coordinated with force-offs."""

from copy import deepcopy
from itertools import accumulate, pairwise
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.phases import TimedPhase
from busband.street.controller import Controller
from busband.sumo.markup import element
from busband.sumo.scenario import nema, stages
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.programs import Program, Stage

ALIKE_S = 0.3  # how far a NEMA program's phases may lie from the plan's


def coordinated_logic(
    observed: Observed, program: Program, controller: Controller, held: set[int], name: str
) -> Element | None:
    """The `held` phases last until their force-off. None if SUMO cannot run it that way."""
    today = observed.scenario.logics[program.id, program.name]
    if not program.stages:
        return _dual_ring(observed, today, controller, name)
    held = held & {phase.id for phase in controller.phases if not phase.locked}
    if not held:
        return None
    last = max(k for k, phase in enumerate(controller.phases) if phase.id in held)
    phases = [*controller.phases[last + 1 :], *controller.phases[: last + 1]]
    own = [(phase, stages.stretched(program, phase)) for phase in phases]
    ends = accumulate(stage.duration_s for _, parts in own for stage in parts)
    step_s = observed.seen.step_s  # SUMO rounds each green up to it, which would add up
    spans = pairwise([0.0, *(round(end / step_s + 1e-6) * step_s for end in ends)])
    rows = []
    for phase, parts in own:
        for k, (stage, (start, end)) in enumerate(zip(parts, spans, strict=False)):
            stage = stage._replace(duration_s=max(end - start, step_s))
            ends_s = {} if k else _range(stage, phase, end, controller.cycle_s, phase.id in held)
            rows.append(
                element("phase", (), duration=stage.duration_s, state=stage.state, **ends_s)
            )
    settings = {"coordinated": "true", "cycleTime": f"{controller.cycle_s:.3f}"}
    offset = clock.wrap(controller.offset_s + phases[0].start_s, controller.cycle_s)
    keys = {"id": program.id, "type": "actuated", "programID": name, "offset": offset}
    return element("tlLogic", [*_parameters(today, settings), *rows], **keys)


def _range(
    stage: Stage, phase: TimedPhase, end_s: float, cycle_s: float, is_held: bool
) -> dict[str, float]:
    """How long a phase's first stage may last. Time saved goes to the held phases."""
    if is_held:
        force_off = min(end_s, cycle_s - 1)  # SUMO's clock wraps at the cycle
        keys = {"minDur": min(phase.min_green_s or 1, stage.duration_s), "maxDur": cycle_s}
        return keys | {"earliestEnd": force_off, "latestEnd": force_off}
    if stage.min_s is None:
        return {}
    return {"minDur": min(stage.min_s, stage.duration_s), "maxDur": stage.duration_s}


def _dual_ring(
    observed: Observed, today: Element, controller: Controller, name: str
) -> Element | None:
    """Where its phases then lie is taken from a run, since the types of controller differ."""
    rows = [deepcopy(row) for row in today.iter("phase")]
    greens = {  # SUMO insists that each ring adds up to the cycle exactly
        str(p.id): p.green_s - p.split_s + round(p.end_s, 1) - round(p.start_s, 1)
        for p in controller.phases
    }
    for row in rows:
        row.set("maxDur", f"{greens.get(row.attrib['name'], 0):.3f}")
    settings = {"coordinate-mode": "true", "total-cycle-length": f"{controller.cycle_s:.3f}"}
    keys = {"id": today.attrib["id"], "type": "NEMA", "programID": name, "offset": 0}
    logic = element("tlLogic", [*_parameters(today, settings), *rows], **keys)
    try:
        seen = nema.controller_of(logic, 0.0, observed.called([logic])[logic.attrib["id"]])
    except ValueError:  # SUMO refuses splits that do not suit its barriers
        return None
    shift = controller.phases[0].start_s - seen.phase(controller.phases[0].id).start_s
    for phase in controller.phases:
        for key in ("start_s", "end_s"):
            apart = getattr(seen.phase(phase.id), key) + shift - getattr(phase, key)
            if (apart + ALIKE_S) % controller.cycle_s > 2 * ALIKE_S:
                return None
    logic.set("offset", f"{clock.wrap(controller.offset_s + shift, controller.cycle_s):.3f}")
    return logic


def _parameters(today: Element, settings: dict[str, str]) -> list[Element]:
    """Today's, such as the detectors' places, but for the file that they write to."""
    kept = {param.attrib["key"]: param.get("value", "") for param in today.findall("param")}
    kept.pop("file", None)
    return [element("param", key=key, value=value) for key, value in (kept | settings).items()]
