"""A scenario with the programs and vehicle types that SUMO showed when it ran it."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import Element

from sumolib.net.connection import Connection

from busband.data.phases import Control
from busband.street.controller import Controller
from busband.sumo.logs import Journey, Switch
from busband.sumo.scenario import nema, stages
from busband.sumo.scenario.programs import Program, Stage, first_spell, settled_offset_s
from busband.sumo.scenario.runs import EmptyRun, VehicleType, run_empty
from busband.sumo.scenario.scenario import Scenario, load_scenario
from busband.sumo.scenario.xmlfile import seconds


@dataclass
class Observed:
    """Build one with `observe`."""

    scenario: Scenario
    seen: EmptyRun
    _programs: dict[str, Program | None] = field(default_factory=dict)

    def type_of(self, journey: Journey) -> VehicleType:
        return self.seen.types.get(journey.type) or self.seen.types["DEFAULT_VEHTYPE"]

    def is_lit(self, controller: str) -> bool:
        """False for rail signals, and for those that are off or dark."""
        return self._in_force(controller) is not None

    def program(self, controller: str) -> Program | None:
        """The program in force as the scenario begins."""
        if controller not in self._programs:
            found = self._in_force(controller)
            try:
                self._programs[controller] = found and self._program(controller, *found)
            except (ValueError, KeyError, IndexError) as error:
                raise self.scenario.refusal(
                    f"the program of signal {controller}: {error}"
                ) from None
        return self._programs[controller]

    def _in_force(self, controller: str) -> tuple[Element, list[Switch], float] | None:
        if not (switches := self.seen.lights.get(controller)):
            return None
        logics = {s.program: self.scenario.logics.get((controller, s.program)) for s in switches}
        cycles = {
            name: sum(seconds(row.attrib["duration"]) for row in logic.iter("phase"))
            for name, logic in logics.items()
            if logic is not None and len(logics) > 1
        }
        spell, until_s = first_spell(switches, cycles)
        logic = logics[spell[0].program]
        dark = all(set(switch.state) <= set("Oo") for switch in spell)
        return None if logic is None or dark else (logic, spell, until_s)

    def _program(self, name: str, logic: Element, spell: list[Switch], until_s: float) -> Program:
        kind, stated = logic.get("type", "static"), logic.get("offset", "0")
        offset = self.seen.begin_s if stated == "begin" else seconds(stated)
        seen = spell[0].program, kind
        if kind == "NEMA":
            controller = nema.controller_of(logic, offset, self._called[name])
            states = {int(row.attrib["name"]): row.attrib["state"] for row in logic.iter("phase")}
            own = {phase.id: states[phase.id] for phase in controller.phases}
            return Program(controller, *seen, own, spell[0].time_s, until_s)
        loop = stages.loop_of(logic, spell[-1].stage)
        cycle = round(sum(stage.duration_s for stage in loop), 3)
        shown = stages.offsets_seen(loop, spell) if kind == "static" else []
        phases, parts = stages.phases_of(loop, self._vehicle_links[name], logic)
        offset = settled_offset_s(offset, shown, cycle, self.seen.step_s)
        controller = Controller(name, cycle, offset, tuple(phases), _control(logic, loop))
        states = {number: own[0].state for number, own in parts.items()}
        return Program(controller, *seen, states, spell[0].time_s, until_s, parts)

    @cached_property
    def _called(self) -> dict[str, list[Switch]]:
        found = filter(None, map(self._in_force, self.seen.lights))
        return self.called([logic for logic, *_ in found if logic.get("type") == "NEMA"])

    def called(self, logics: list[Element]) -> dict[str, list[Switch]]:
        """The lights of NEMA programs when all their phases are called."""
        copies = list(map(nema.called, logics))
        return run_empty(
            self.scenario,
            max(seconds for _, seconds in copies),
            extra=[copy for copy, _ in copies],
            without=("load-state", "WAUT", "wautJunction"),
            arguments=[f"--step-length={nema.STEP_S}", f"--begin={self.seen.begin_s}"],
        ).lights

    @cached_property
    def _vehicle_links(self) -> dict[str, set[int]]:
        """By signal, the places in its states that are not for pedestrians."""
        found: dict[str, set[int]] = defaultdict(set)
        for edge in self.scenario.net.getEdges(withInternal=False):
            for link in (link for own in edge.getOutgoing().values() for link in own):
                found[link.getTLSID()].add(link.getTLLinkIndex())
        return found


def observe(path: Path) -> Observed:
    scenario = load_scenario(path)
    return Observed(scenario, run_empty(scenario))


def places(links: list[Connection]) -> list[int]:
    """Where a movement's signalled connections stand in their signal's states."""
    return [link.getTLLinkIndex() for link in links if link.getTLLinkIndex() >= 0]


def _control(logic: Element, loop: list[Stage]) -> Control:
    if all(stage.min_s == stage.max_s for stage in loop):
        return "fixed"
    keys = {param.get("key"): param.get("value", "").lower() for param in logic.iter("param")}
    return "coordinated" if keys.get("coordinated") in ("true", "1") else "actuated"
