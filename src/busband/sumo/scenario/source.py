"""The way back from a corridor file to the scenario that it was imported from."""

from pathlib import Path

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS
from busband.sumo.scenario.layout import Layout, lay_out
from busband.sumo.scenario.paths import edge_named
from busband.sumo.scenario.scenario import Scenario, load_scenario


def open_source(corridor: Corridor) -> tuple[Scenario, Layout]:
    """The corridor's scenario, and the corridor in it."""
    source = corridor.source
    if source is None or source.kind != "sumo" or not (source.route and source.route.outbound):
        raise InputError(f"{corridor.name}: source: names no SUMO scenario and route; import one")
    scenario = load_scenario(Path(source.path))
    ways = [tuple(edge_named(scenario, name) for name in source.route[d]) for d in DIRECTIONS]
    return scenario, lay_out(scenario, *ways)


def counterparts(scenario: Scenario, layout: Layout, corridor: Corridor) -> list[int]:
    """For each intersection of the corridor file, the index of its signal in the layout."""
    known = {signal.id: index for index, signal in enumerate(layout.signals)}
    for signal in corridor.intersections:
        if signal.id not in known:
            cause = f"has no signal with the id of {signal.name} ({signal.id}) on the corridor"
            raise scenario.refusal(f"{cause}; import it again")
    return [known[signal.id or ""] for signal in corridor.intersections]
