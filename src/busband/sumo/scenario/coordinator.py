"""SUMO's own tlsCoordinator.py on a scenario's routed demand, as a rival to our plans."""

from pathlib import Path
from tempfile import TemporaryDirectory

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.sumo import markup
from busband.sumo.markup import element
from busband.sumo.scenario.demand import routed_demand
from busband.sumo.scenario.retiming import program_element
from busband.sumo.scenario.scenario import Scenario
from busband.sumo.scenario.source import counterparts, open_source
from busband.sumo.tools import run_tool


def coordinate_scenario(corridor: Corridor) -> Plan:
    """Today's plan with tlsCoordinator's offsets at the corridor's signals.

    The offsets are as the tool gives them, so the first signal's may change, as may a locked one.
    """
    scenario, layout = open_source(corridor)
    if not scenario.has_demand:
        raise scenario.refusal("has no vehicles, and tlsCoordinator.py needs their routes")
    with TemporaryDirectory(prefix="busband-") as scratch:
        logics = markup.read(run_coordinator(scenario, Path(scratch)), "tlLogic")
    found = {logic.attrib["id"]: float(logic.attrib["offset"]) for logic in logics}
    programs = [layout.signals[index].program for index in counterparts(scenario, layout, corridor)]
    offsets = [clock.wrap(found.get(p.controller, p.offset_s), p.cycle_s) for p in programs]
    return Plan.today(corridor).replace(offsets_s=tuple(round(offset, 3) for offset in offsets))


def run_coordinator(scenario: Scenario, folder: Path) -> Path:
    """The additional file that the tool writes for every signal of the scenario."""
    routes, output = folder / "routed.rou.xml", folder / "coordinated.add.xml"
    vehicles = (
        element("vehicle", [element("route", edges=" ".join(j.edges))], id=j.id, depart=j.depart_s)
        for j in routed_demand(scenario)
    )
    markup.write(routes, "routes", vehicles)
    # The tool takes one file of programs, and reads neither WAUTs nor a lone offset.
    in_force = filter(None, map(scenario.program, scenario.programs.loaded))
    logics = [program_element(program) for program in in_force]
    programs = markup.write(folder / "programs.add.xml", "additional", logics)
    arguments: list[str | Path] = [
        "-n",
        scenario.config.net,
        "-r",
        routes,
        "-a",
        programs,
        "-o",
        output,
    ]
    run_tool("tlsCoordinator.py", arguments, folder)
    return output
