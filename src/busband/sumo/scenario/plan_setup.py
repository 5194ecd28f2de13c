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
from busband.sumo.plan_setup import Carriageway, PlanSetup
from busband.sumo.runner import Arguments, SumoRun
from busband.sumo.scenario.added_line import BUS_TYPE
from busband.sumo.scenario.artery import Artery
from busband.sumo.scenario.changes import ScenarioChanges, changes_of
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.scratch_copy import TYPES_FILE, ScenarioCopy, write_copy
from busband.sumo.scenario.source import artery_indices, open_source
from busband.sumo.scenario.xmlfile import seconds
from busband.sumo.ways import BUS, connections

LONGEST_RUN_S = 2 * DAY_S  # A scenario that states no end is stopped after this long.
_NOT_IN_FREE_RUN = ("load-state", "end", "max-depart-delay", "WAUT", "wautJunction")


@dataclass(kw_only=True)
class ScenarioSetup(PlanSetup):
    """Build one with `scenario_setup`. A run lasts from the scenario's begin to its end."""

    observed: ObservedScenario
    changes: ScenarioChanges
    copy: ScenarioCopy

    @property
    def max_depart_delay_s(self) -> float | None:
        """After how long a wait to enter the scenario discards a vehicle; None if it never does."""
        limit_s = seconds(self.observed.scenario.config.options.get("max-depart-delay", "-1"))
        return limit_s if limit_s >= 0 else None

    def traffic_run(
        self, folder: Path, seed: int, detectors: Sequence[Element], arguments: Arguments
    ) -> SumoRun:
        options = self.copy.arguments(folder, [*self.changes.added_buses(seed), *detectors])
        options += [f"--seed={seed}", *arguments]
        if self.max_depart_delay_s is not None:  # Only the summary counts discarded vehicles.
            options += ["--summary-output", folder / "summary.xml"]
        end_s = self.observed.scenario.config.end_s
        if end_s is None:
            return SumoRun(folder, options, self.observed.empty_run.begin_s + LONGEST_RUN_S)
        return SumoRun(folder, options, end_s, ends_when_empty=False)

    def free_run(
        self,
        folder: Path,
        buses: Sequence[Element],
        detectors: Sequence[Element],
        arguments: Arguments,
    ) -> SumoRun:
        """The plan's speed signs are left out, so that what they cost counts as delay."""
        begin_s, changes = self.observed.empty_run.begin_s, self.changes
        for bus in buses:
            bus.set("depart", f"{begin_s + float(bus.attrib['depart']):.3f}")
        without_signs = [*changes.definitions, *changes.programs]
        plan_file = markup.write(folder / "plan.add.xml", "additional", without_signs)
        copy = write_copy(
            self.observed.scenario,
            folder,
            [*changes.kept_files, plan_file],
            empty=True,
            without=_NOT_IN_FREE_RUN,
        )
        options = copy.arguments(folder, [*self._green_programs(buses), *detectors])
        buses_file = markup.write(folder / "buses.rou.xml", "routes", buses)
        options += ["-r", f"{folder / TYPES_FILE},{buses_file}", f"--begin={begin_s}"]
        options += ["--ignore-route-errors", "--device.rerouting.probability=0", *arguments]
        return SumoRun(folder, options, float(buses[-1].attrib["depart"]) + DAY_S)

    def drawn_buses(self, seed: int) -> list[str]:
        return self.changes.bus_ids

    def _green_programs(self, buses: Sequence[Element]) -> list[Element]:
        """A program that is always green, for each signal on these buses' routes."""
        signal_ids: dict[str, None] = {}
        for route in sorted({bus.findall("route")[0].attrib["edges"] for bus in buses}):
            edges = map(self.observed.scenario.net.getEdge, route.split())
            for edge, following in pairwise(edges):
                signal_ids |= dict.fromkeys(c.getTLSID() for c in connections(edge, following, BUS))
        programs = []
        for signal_id in filter(self.observed.is_working, signal_ids):
            letters = len(self.observed.empty_run.lights[signal_id][0].state)
            green = element("phase", duration=DAY_S, state="G" * letters)
            programs.append(
                element("tlLogic", [green], id=signal_id, type="static", programID="busband.free")
            )
        return programs


def scenario_setup(street: Street, scratch: Path) -> ScenarioSetup:
    """Write a copy of the street's scenario with its plan into `scratch`."""
    observed, artery = open_source(street.corridor)
    changes = changes_of(observed, artery, street)
    indices = artery_indices(observed, artery, street.corridor)
    types = {name: kind for name, kind in observed.empty_run.types.items() if kind.is_road_traffic}
    # If the corridor has no line, the scenario's buses count among the cars.
    bus_types = [name for name, kind in types.items() if kind.is_bus and street.corridor.bus]
    car_types = [name for name in types if name not in bus_types]
    if changes.added_line and changes.added_line.routes:
        bus_types.append(BUS_TYPE)
    plan_file = markup.write(scratch / "plan.add.xml", "additional", changes.elements)
    return ScenarioSetup(
        street=street,
        step_s=observed.empty_run.step_s,
        cars={d: _carriageway(street, artery, indices, d) for d in artery.ways},
        buses={d: _carriageway(street, changes.bus_artery, indices, d) for d in artery.ways},
        car_types=car_types,
        bus_types=bus_types,
        lights=changes.lights,
        stops=changes.stops,
        speed_shares=changes.speed_shares,
        warnings=changes.warnings,
        observed=observed,
        changes=changes,
        copy=write_copy(observed.scenario, scratch, [*changes.kept_files, plan_file]),
    )


def _carriageway(
    street: Street, artery: Artery, indices: list[int], direction: Direction
) -> Carriageway:
    in_order = [indices[approach.signal] for approach in street.approaches[direction]]
    stop_lines = [artery.signals[index].stop_lines.get(direction) for index in in_order]
    return Carriageway(
        way=artery.ways[direction],
        line_edges=tuple(artery.line_edge(direction, index) for index in in_order),
        lines_m=tuple(artery.signal_at_m(direction, index) for index in in_order),
        last_line_edges=tuple(line.last_edge_index if line else None for line in stop_lines),
    )
