"""The way back from a corridor file to the scenario that it was imported from."""

from pathlib import Path

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.sumo.scenario.artery import Artery, artery_of
from busband.sumo.scenario.observed import ObservedScenario, observe
from busband.sumo.scenario.paths import edge_named
from busband.sumo.scenario.scenario import Scenario, load_scenario


def is_from_scenario(corridor: Corridor) -> bool:
    return corridor.source is not None and corridor.source.kind == "sumo"


def open_source(corridor: Corridor) -> tuple[ObservedScenario, Artery]:
    """The corridor's scenario, and the corridor in it."""
    source = corridor.source
    if not (is_from_scenario(corridor) and source and source.route and source.route.outbound):
        raise InputError(f"{corridor.name}: source: names no SUMO scenario and route; import one")
    observed = observe(Path(source.path))
    outbound = tuple(edge_named(observed, name) for name in source.route.outbound)
    inbound = tuple(edge_named(observed, name) for name in source.route.inbound)
    return observed, artery_of(observed, outbound, inbound)


def artery_indices(observed: ObservedScenario, artery: Artery, corridor: Corridor) -> list[int]:
    """For each intersection of the corridor file, the index of its signal on the artery.

    The two differ if the user has taken an intersection out of the file.
    """
    by_id: dict[str | None, int] = {signal.id: n for n, signal in enumerate(artery.signals)}
    for signal in corridor.intersections:
        if signal.id not in by_id:
            cause = f"has no signal with the id of {signal.name} ({signal.id}) on the corridor"
            raise observed.scenario.refusal(f"{cause}; import it again")
    return [by_id[signal.id] for signal in corridor.intersections]


def scenario_files(corridor: Corridor) -> list[Path]:
    """Every file of the scenario that the corridor came from; none for other corridors."""
    scenario = _scenario_of(corridor)
    return list(scenario.files) if scenario else []


def has_demand(corridor: Corridor) -> bool:
    """Whether the corridor came from a scenario with vehicles to replay."""
    scenario = _scenario_of(corridor)
    return scenario is not None and scenario.has_demand


def _scenario_of(corridor: Corridor) -> Scenario | None:
    if corridor.source and is_from_scenario(corridor):
        return load_scenario(Path(corridor.source.path))
    return None
