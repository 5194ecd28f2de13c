"""A plan as an additional file for the scenario that its corridor came from."""

import logging
import shlex

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.street import Street
from busband.sumo.markup import document
from busband.sumo.scenario.changes import Changes, changes_of
from busband.sumo.scenario.scenario import Scenario
from busband.sumo.scenario.source import open_source

log = logging.getLogger(__name__)


def additional_text(corridor: Corridor, plan: Plan) -> str:
    """The plan as a SUMO additional file, with the command that loads it in a comment."""
    street = Street.of(corridor, plan)
    if corridor.source is None or corridor.source.kind != "sumo":
        from busband.sumo.generated.network import plan_elements

        return document("additional", plan_elements(street))
    observed, layout = open_source(corridor)
    scenario, changes = observed.scenario, changes_of(observed, layout, street)
    for warning in changes.warnings:
        log.warning(warning)
    if replaced := [path for path in scenario.config.additionals if path not in changes.kept]:
        names = ", ".join(path.name for path in replaced)
        log.warning("Stops move, so load the new file in place of %s; its head says how.", names)
    elements = [*changes.elements, *changes.added.vehicles(seed=0)]
    return document("additional", elements, instructions(scenario, changes))


def instructions(scenario: Scenario, changes: Changes) -> str:
    config = scenario.config
    files = ",".join([*map(str, changes.kept), "THIS_FILE"])
    words = ["sumo", "-n" if config.path == config.net else "-c", str(config.path), "-a", files]
    command = " ".join(map(shlex.quote, words))
    while "--" in command:  # not allowed in a comment; the shell drops the empty quotes
        command = command.replace("--", "-''-")
    lines = ["Run this plan with the path of this file in place of THIS_FILE:", f"  {command}"]
    if len(changes.kept) < len(config.additionals):
        lines.append("SUMO cannot define a stop twice, so this file holds a copy, with the stops")
        lines.append("moved, of each additional file that the command leaves out.")
    return "\n".join(lines)
