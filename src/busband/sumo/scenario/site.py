"""A plan set up on the scenario that its corridor was imported from."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from busband.data.clock import DAY_S
from busband.data.schema import Direction
from busband.street import Street
from busband.sumo import markup
from busband.sumo.markup import element
from busband.sumo.runner import Run
from busband.sumo.scenario.added_line import TYPE
from busband.sumo.scenario.changes import Changes, changes_of
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.source import counterparts, open_source
from busband.sumo.scenario.staging import Copy, stage
from busband.sumo.scenario.xmlfile import seconds
from busband.sumo.site import Carriageway, Site
from busband.sumo.ways import links

LONGEST_S = 2 * DAY_S  # of a scenario that states no end


@dataclass(kw_only=True)
class ScenarioSite(Site):
    """Build one with `scenario_site`. A run lasts from the scenario's begin to its end."""

    observed: Observed
    changes: Changes
    copy: Copy

    @property
    def patience_s(self) -> float | None:
        """After how long a wait to enter the scenario drops a vehicle, if it does."""
        limit = seconds(self.observed.scenario.config.options.get("max-depart-delay", "-1"))
        return limit if limit >= 0 else None

    def run(
        self, folder: Path, seed: int, meters: Sequence[Element], arguments: Sequence[str | Path]
    ) -> Run:
        options = self.copy.arguments(folder, [*self.changes.added.vehicles(seed), *meters])
        options += [f"--seed={seed}", *arguments]
        options += [] if self.patience_s is None else ["--summary-output", folder / "summary.xml"]
        if (end_s := self.observed.scenario.config.end_s) is None:
            return Run(folder, options, self.observed.seen.begin_s + LONGEST_S)
        return Run(folder, options, end_s, ends_when_empty=False)

    def free_run(
        self,
        folder: Path,
        buses: Sequence[Element],
        meters: Sequence[Element],
        arguments: Sequence[str | Path],
    ) -> Run:
        begin, scenario = self.observed.seen.begin_s, self.observed.scenario
        for bus in buses:
            bus.set("depart", f"{begin + float(bus.attrib['depart']):.3f}")
        unsigned = [e for e in self.changes.elements if e not in self.changes.signs]
        plan = markup.write(folder / "plan.add.xml", "additional", unsigned)
        without = ("load-state", "end", "max-depart-delay", "WAUT", "wautJunction")
        copy = stage(scenario, folder, [*self.changes.kept, plan], empty=True, without=without)
        options = copy.arguments(folder, [*self._all_green(buses), *meters])
        files = [folder / "types.rou.xml", markup.write(folder / "twins.rou.xml", "routes", buses)]
        options += ["-r", ",".join(map(str, files)), f"--begin={begin}", "--ignore-route-errors"]
        options += ["--device.rerouting.probability=0", *arguments]
        return Run(folder, options, float(buses[-1].attrib["depart"]) + DAY_S)

    def watched(self, seed: int) -> list[str]:
        return self.changes.buses

    def _all_green(self, buses: Sequence[Element]) -> list[Element]:
        net = self.observed.scenario.net
        routes = {bus.findall("route")[0].attrib["edges"] for bus in buses}
        edges = [[net.getEdge(name) for name in route.split()] for route in sorted(routes)]
        pairs = (pair for route in edges for pair in pairwise(route))
        names = dict.fromkeys(link.getTLSID() for pair in pairs for link in links(*pair, "bus"))
        found = []
        for name in filter(self.observed.is_lit, names):
            green = element(
                "phase", duration=DAY_S, state="G" * len(self.observed.seen.lights[name][0].state)
            )
            found.append(
                element("tlLogic", [green], id=name, type="static", programID="busband.free")
            )
        return found


def scenario_site(street: Street, folder: Path) -> ScenarioSite:
    observed, layout = open_source(street.corridor)
    changes = changes_of(observed, layout, street)
    indices, has_bus = (
        counterparts(observed, layout, street.corridor),
        street.corridor.bus is not None,
    )
    kinds = {name: kind for name, kind in observed.seen.types.items() if kind.is_road_traffic}
    bus_types = [name for name, kind in kinds.items() if kind.is_bus and has_bus]
    plan = markup.write(folder / "plan.add.xml", "additional", changes.elements)
    return ScenarioSite(
        street=street,
        step_s=observed.seen.step_s,
        cars={d: _carriageway(street, layout, indices, d) for d in layout.ways},
        buses={d: _carriageway(street, changes.busway, indices, d) for d in layout.ways},
        car_types=[name for name in kinds if name not in bus_types],
        bus_types=bus_types + [TYPE] * bool(changes.added.runs),
        lights=changes.lights,
        stops=changes.stops,
        paces=changes.paces,
        warnings=changes.warnings,
        observed=observed,
        changes=changes,
        copy=stage(observed.scenario, folder, [*changes.kept, plan]),
    )


def _carriageway(
    street: Street, layout: Layout, indices: list[int], direction: Direction
) -> Carriageway:
    met = [indices[approach.signal] for approach in street.approaches[direction]]
    steps = tuple(layout.step(direction, index) for index in met)
    gates = (layout.signals[index].gates.get(direction) for index in met)
    lines_m = tuple(layout.at_m(direction, index) for index in met)
    last_steps = tuple(gate.last_step if gate else None for gate in gates)
    return Carriageway(layout.ways[direction], steps, lines_m, last_steps)
