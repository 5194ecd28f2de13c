"""SUMO's own tlsCoordinator.py on a scenario's routed demand, as a rival to our plans."""

from pathlib import Path
from tempfile import TemporaryDirectory

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.sumo import markup
from busband.sumo.markup import element
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.retiming import logic_of
from busband.sumo.scenario.runs import scout
from busband.sumo.scenario.source import counterparts, open_source
from busband.sumo.tools import run_tool


def coordinate_scenario(corridor: Corridor) -> Plan:
    """Today's plan with tlsCoordinator's offsets at the corridor's signals.

    The offsets are as the tool gives them, so the first signal's may change, as may a locked one.
    """
    observed, layout = open_source(corridor)
    if not observed.scenario.has_demand:
        raise observed.scenario.refusal("has no vehicles, and tlsCoordinator.py needs their routes")
    with TemporaryDirectory(prefix="busband-") as scratch:
        found = _coordinate(observed, Path(scratch))
    offsets = []
    for index in counterparts(observed, layout, corridor):
        today = layout.signals[index].program.controller
        offset = (
            found[today.name] - today.phases[0].start_s if today.name in found else today.offset_s
        )
        offsets.append(round(clock.wrap(offset, today.cycle_s), 3))
    return Plan.today(corridor).replace(offsets_s=tuple(offsets))


def _coordinate(observed: Observed, folder: Path) -> dict[str, float]:
    """The tool takes one file of programs, and reads neither WAUTs nor a lone offset."""
    vehicles = (
        element("vehicle", [element("route", edges=" ".join(j.edges))], id=j.id, depart=j.depart_s)
        for j in scout(observed.scenario)
    )
    routes = markup.write(folder / "routed.rou.xml", "routes", vehicles)
    in_force = filter(None, map(observed.program, observed.seen.lights))
    logics = [logic_of(program, program.controller, program.name) for program in in_force]
    programs = markup.write(folder / "programs.add.xml", "additional", logics)
    net, output = observed.scenario.config.net, folder / "coordinated.add.xml"
    run_tool("tlsCoordinator.py", ["-n", net, "-r", routes, "-a", programs, "-o", output], folder)
    return {row.attrib["id"]: float(row.attrib["offset"]) for row in markup.read(output, "tlLogic")}
