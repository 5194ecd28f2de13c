"""A scenario, with the programs and vehicle types that SUMO showed when it ran it empty."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from math import inf
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from sumolib.net.edge import Edge

from busband.data import clock
from busband.data.phases import Control
from busband.street.controller import Controller
from busband.sumo.logs import Journey, Switch
from busband.sumo.scenario import nema, stages
from busband.sumo.scenario.programs import Program, ProgramStage
from busband.sumo.scenario.runs import EmptyRun, VehicleType, run_empty
from busband.sumo.scenario.scenario import Scenario, load_scenario
from busband.sumo.scenario.xmlfile import seconds, settings_of
from busband.sumo.ways import all_connections, connections


class _InForce(NamedTuple):
    """The program that a signal runs as the scenario begins, and its switches until it ends."""

    element: Element
    switches: list[Switch]
    until_s: float


@dataclass
class ObservedScenario:
    """Build one with `observe`."""

    scenario: Scenario
    empty_run: EmptyRun
    _programs: dict[str, Program | None] = field(default_factory=dict)

    def type_of(self, journey: Journey) -> VehicleType:
        types = self.empty_run.types
        return types.get(journey.type) or types["DEFAULT_VEHTYPE"]

    def is_working(self, signal_id: str) -> bool:
        """False for rail signals, and for those that are off or dark."""
        return self._in_force(signal_id) is not None

    def signal_between(self, edge: Edge, following: Edge) -> str | None:
        """The id of the working signal that controls a movement, if there is one."""
        signal_ids = (connection.getTLSID() for connection in connections(edge, following))
        return next((name for name in signal_ids if name and self.is_working(name)), None)

    def program(self, signal_id: str) -> Program | None:
        """The program in force as the scenario begins; None if the signal is not working."""
        if signal_id not in self._programs:
            in_force = self._in_force(signal_id)
            try:
                program = self._read_program(signal_id, in_force) if in_force else None
            except (ValueError, KeyError, IndexError) as error:
                raise self.scenario.refusal(f"the program of signal {signal_id}: {error}") from None
            self._programs[signal_id] = program
        return self._programs[signal_id]

    def switches_when_called(self, programs: list[Element]) -> dict[str, list[Switch]]:
        """Run NEMA programs with all their phases called, and return each signal's switches."""
        run = run_empty(
            self.scenario,
            max(map(nema.watching_time_s, programs)),
            extra=[nema.with_all_phases_called(program) for program in programs],
            without=("load-state", "WAUT", "wautJunction"),
            arguments=[f"--step-length={nema.STEP_S}", f"--begin={self.empty_run.begin_s}"],
        )
        return run.lights

    def _in_force(self, signal_id: str) -> _InForce | None:
        """A program that gives way to another within its first cycle is passed over."""
        switches = self.empty_run.lights.get(signal_id)
        if not switches:
            return None
        runs = [list(run) for _, run in groupby(switches, key=lambda switch: switch.program)]
        ends_s = [*(run[0].time_s for run in runs[1:]), inf]
        for run, end_s in zip(runs, ends_s, strict=True):
            element = self.scenario.programs.get((signal_id, run[0].program))
            if element is not None and end_s < inf and end_s - run[0].time_s < _cycle_s(element):
                continue
            is_dark = all(set(switch.state) <= set("Oo") for switch in run)
            return None if element is None or is_dark else _InForce(element, run, end_s)
        raise AssertionError("the last program never gives way")

    def _read_program(self, signal_id: str, in_force: _InForce) -> Program:
        element, switches, until_s = in_force
        kind, stated_offset = element.get("type", "static"), element.get("offset", "0")
        offset_s = self.empty_run.begin_s if stated_offset == "begin" else seconds(stated_offset)
        stages_by_phase: dict[int, list[ProgramStage]] = {}
        if kind == "NEMA":
            controller = nema.controller_of(element, offset_s, self._nema_switches[signal_id])
            stated = {int(row.attrib["name"]): row.attrib["state"] for row in element.iter("phase")}
            states = {phase.id: stated[phase.id] for phase in controller.phases}
        else:
            loop = stages.repeating_stages(element, switches[-1].stage)
            cycle_s = round(sum(stage.duration_s for stage in loop), 3)
            if kind == "static":
                offset_s = stages.real_offset_s(loop, switches, offset_s, self.empty_run.step_s)
            offset_s = clock.wrap(round(offset_s, 3), cycle_s)
            phases, stages_by_phase = stages.phases_of(
                loop, self._vehicle_indices[signal_id], element
            )
            control = _control(element, loop)
            controller = Controller(signal_id, cycle_s, offset_s, tuple(phases), control)
            states = {phase: its_stages[0].state for phase, its_stages in stages_by_phase.items()}
        first = switches[0]
        return Program(
            controller, first.program, kind, states, first.time_s, until_s, stages_by_phase
        )

    @cached_property
    def _nema_switches(self) -> dict[str, list[Switch]]:
        """One run serves all the scenario's NEMA programs."""
        in_force = filter(None, map(self._in_force, self.empty_run.lights))
        elements = [one.element for one in in_force if one.element.get("type") == "NEMA"]
        return self.switches_when_called(elements)

    @cached_property
    def _vehicle_indices(self) -> dict[str, set[int]]:
        """By signal, the letters of its states that are for vehicles and not for pedestrians."""
        indices: dict[str, set[int]] = defaultdict(set)
        for edge in self.scenario.net.getEdges(withInternal=False):
            for connection in all_connections(edge):
                indices[connection.getTLSID()].add(connection.getTLLinkIndex())
        return indices


def observe(path: Path) -> ObservedScenario:
    """Read a scenario, and run it once without traffic."""
    scenario = load_scenario(path)
    return ObservedScenario(scenario, run_empty(scenario))


def _cycle_s(program: Element) -> float:
    return sum(seconds(row.attrib["duration"]) for row in program.iter("phase"))


def _control(program: Element, loop: list[ProgramStage]) -> Control:
    if all(stage.min_s == stage.max_s for stage in loop):
        return "fixed"
    is_coordinated = settings_of(program).get("coordinated", "").lower() in ("true", "1")
    return "coordinated" if is_coordinated else "actuated"
