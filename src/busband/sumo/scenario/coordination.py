"""A scenario's actuated program under a plan: still actuated, and coordinated with force-offs."""

from copy import deepcopy
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.phases import TimedPhase
from busband.street.controller import Controller
from busband.sumo.markup import element
from busband.sumo.scenario import nema, stages
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.programs import Program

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
    rows = [
        row
        for p in phases
        for row in _rows(program, controller, p, phases[0].start_s, p.id in held)
    ]
    settings = {"coordinated": "true", "cycleTime": f"{controller.cycle_s:.3f}"}
    offset = clock.wrap(controller.offset_s + phases[0].start_s, controller.cycle_s)
    keys = {"id": program.id, "type": "actuated", "programID": name, "offset": offset}
    return element("tlLogic", [*_parameters(today, settings), *rows], **keys)


def _rows(
    program: Program, controller: Controller, phase: TimedPhase, zero_s: float, is_held: bool
) -> list[Element]:
    """A phase's stages. The first takes up any slack; time saved goes to the held phases."""
    first, *others = stages.stretched(program, phase)
    keys: dict[str, float] = {}
    if is_held:
        force_off = (phase.start_s - zero_s) % controller.cycle_s + first.duration_s
        force_off = min(force_off, controller.cycle_s - 1)  # SUMO's clock wraps at the cycle
        keys = {"minDur": min(phase.min_green_s or 1, first.duration_s)}
        keys |= {"maxDur": controller.cycle_s, "earliestEnd": force_off, "latestEnd": force_off}
    elif first.min_s is not None:
        keys = {"minDur": min(first.min_s, first.duration_s), "maxDur": first.duration_s}
    return [
        element("phase", (), duration=first.duration_s, state=first.state, **keys),
        *(element("phase", duration=stage.duration_s, state=stage.state) for stage in others),
    ]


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
