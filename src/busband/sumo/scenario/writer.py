"""A plan as an additional file, for its corridor's scenario or else for its generated network."""

import logging
import shlex

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.street import Street
from busband.sumo.generated.export import plan_elements
from busband.sumo.markup import document
from busband.sumo.scenario.changes import ScenarioChanges, changes_of
from busband.sumo.scenario.scenario import Scenario
from busband.sumo.scenario.source import is_from_scenario, open_source

log = logging.getLogger(__name__)


def additional_text(corridor: Corridor, plan: Plan) -> str:
    """The text of the file. For a scenario, its head gives the command that loads it."""
    street = Street.of(corridor, plan)
    if not is_from_scenario(corridor):
        return document("additional", plan_elements(street))
    observed, artery = open_source(corridor)
    scenario, changes = observed.scenario, changes_of(observed, artery, street)
    for warning in changes.warnings:
        log.warning(warning)
    replaced = [path.name for path in scenario.config.additionals if path not in changes.kept_files]
    if replaced:
        names = ", ".join(replaced)
        log.warning("Stops move, so load the new file in place of %s; its head says how.", names)
    elements = [*changes.elements, *changes.added_buses(seed=0)]
    return document("additional", elements, instructions(scenario, changes))


def instructions(scenario: Scenario, changes: ScenarioChanges) -> str:
    """The comment at the head of the file, which says how to run it."""
    config = scenario.config
    files = ",".join([*map(str, changes.kept_files), "THIS_FILE"])
    words = ["sumo", "-n" if config.path == config.net else "-c", str(config.path), "-a", files]
    command = " ".join(map(shlex.quote, words))
    while "--" in command:  # XML allows no two dashes in a comment. A shell drops the quotes.
        command = command.replace("--", "-''-")
    lines = ["Run this plan with the path of this file in place of THIS_FILE:", f"  {command}"]
    if len(changes.kept_files) < len(config.additionals):
        lines.append("SUMO cannot define a stop twice, so this file holds a copy, with the stops")
        lines.append("moved, of each additional file that the command leaves out.")
    return "\n".join(lines)
