"""SUMO's own tlsCoordinator.py on a scenario's routed demand, as a plan to compare with."""

from pathlib import Path
from tempfile import TemporaryDirectory

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.sumo import markup
from busband.sumo.markup import element
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.retiming import fixed_program
from busband.sumo.scenario.runs import scout
from busband.sumo.scenario.source import artery_indices, open_source
from busband.sumo.tools import run_tool


def coordinate_scenario(corridor: Corridor) -> Plan:
    """Today's plan with tlsCoordinator's offsets at the corridor's signals.

    The offsets are as the tool gives them, so the first signal's may change, as may a locked one.
    """
    observed, artery = open_source(corridor)
    if not observed.scenario.has_demand:
        raise observed.scenario.refusal("has no vehicles, and tlsCoordinator.py needs their routes")
    with TemporaryDirectory(prefix="busband-") as scratch:
        chosen_s = _chosen_offsets_s(observed, Path(scratch))
    offsets_s = []
    for index in artery_indices(observed, artery, corridor):
        program = artery.signals[index].program
        today, offset_s = program.controller, program.controller.offset_s
        if program.signal_id in chosen_s:  # The tool's offset is the start of the first phase.
            offset_s = chosen_s[program.signal_id] - today.phases[0].start_s
        offsets_s.append(round(clock.wrap(offset_s, today.cycle_s), 3))
    return Plan.today(corridor).replace(offsets_s=tuple(offsets_s))


def _chosen_offsets_s(observed: ObservedScenario, folder: Path) -> dict[str, float]:
    """Run the tool. It takes one file of whole programs, so those in force are written anew."""
    vehicles = []
    for journey in scout(observed.scenario):
        route = element("route", edges=" ".join(journey.edges))
        vehicles.append(element("vehicle", [route], id=journey.id, depart=journey.depart_s))
    routes = markup.write(folder / "routed.rou.xml", "routes", vehicles)
    in_force = filter(None, map(observed.program, observed.empty_run.lights))
    elements = [fixed_program(program, program.controller, program.name) for program in in_force]
    programs = markup.write(folder / "programs.add.xml", "additional", elements)
    net, output = observed.scenario.config.net, folder / "coordinated.add.xml"
    run_tool("tlsCoordinator.py", ["-n", net, "-r", routes, "-a", programs, "-o", output], folder)
    return {row.attrib["id"]: float(row.attrib["offset"]) for row in markup.read(output, "tlLogic")}
