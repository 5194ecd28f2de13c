"""The way back from a corridor file to the scenario that it was imported from."""

from pathlib import Path

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS
from busband.sumo.scenario.layout import Layout, lay_out
from busband.sumo.scenario.observed import Observed, observe
from busband.sumo.scenario.paths import edge_named
from busband.sumo.scenario.scenario import Scenario, load_scenario


def open_source(corridor: Corridor) -> tuple[Observed, Layout]:
    """The corridor's scenario, and the corridor in it."""
    source = corridor.source
    if source is None or source.kind != "sumo" or not (source.route and source.route.outbound):
        raise InputError(f"{corridor.name}: source: names no SUMO scenario and route; import one")
    observed = observe(Path(source.path))
    ways = [tuple(edge_named(observed, name) for name in source.route[d]) for d in DIRECTIONS]
    return observed, lay_out(observed, *ways)


def counterparts(observed: Observed, layout: Layout, corridor: Corridor) -> list[int]:
    """For each intersection of the corridor file, the index of its signal in the layout."""
    known = {signal.id: index for index, signal in enumerate(layout.signals)}
    for signal in corridor.intersections:
        if signal.id not in known:
            cause = f"has no signal with the id of {signal.name} ({signal.id}) on the corridor"
            raise observed.scenario.refusal(f"{cause}; import it again")
    return [known[signal.id or ""] for signal in corridor.intersections]


def scenario_files(corridor: Corridor) -> list[Path]:
    """Every file of the scenario that the corridor came from; none for other corridors."""
    return list(scenario.files) if (scenario := _scenario(corridor)) else []


def has_demand(corridor: Corridor) -> bool:
    """Whether the corridor came from a scenario with vehicles to replay."""
    return bool((scenario := _scenario(corridor)) and scenario.has_demand)


def _scenario(corridor: Corridor) -> Scenario | None:
    source = corridor.source
    return load_scenario(Path(source.path)) if source and source.kind == "sumo" else None
