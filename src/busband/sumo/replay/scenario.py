"""Replaying a plan on the scenario that its corridor was imported from."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

from busband.data.corridor import Corridor
from busband.data.outcome import Figures, Outcome, Trip, Wait
from busband.data.schema import DIRECTIONS, each
from busband.data.settings import Settings
from busband.street import Street
from busband.street.objectives import bus_figures, traffic_objective
from busband.sumo import markup
from busband.sumo.replay.losses import Losses, Meter
from busband.sumo.replay.scenario_buses import BusMeter, path_arguments
from busband.sumo.replay.statistics import intervals
from busband.sumo.runner import ReplayOptions, Run, run_all
from busband.sumo.scenario.added_line import AddedLine
from busband.sumo.scenario.changes import changes_of
from busband.sumo.scenario.source import counterparts, open_source
from busband.sumo.scenario.staging import stage

log = logging.getLogger(__name__)
LONGEST_S = 2 * 86_400.0  # of a scenario that states no end

_MEANING = {
    "teleports": "SUMO moved stuck vehicles on, so their delay is too low",
    "collisions": "SUMO took those vehicles off the road, so their delay is too low",
    "unfinished": "they were under way when the scenario ended, and count with their loss so far",
    "discarded": "they never entered, and only the network's time loss counts their wait",
}


def has_demand(corridor: Corridor) -> bool:
    """Whether the corridor's scenario has vehicles to replay. A bare network has none."""
    return open_source(corridor)[0].has_demand


def replay_scenario(street: Street, settings: Settings, options: ReplayOptions) -> Outcome:
    """Measure a plan on the user's own network and demand, from the scenario's begin to its end."""
    scenario, layout = open_source(street.corridor)
    if not scenario.has_demand:
        raise scenario.refusal("has no vehicles to replay; simulate with --generated")
    changes = changes_of(scenario, layout, street)
    has_bus = street.corridor.bus is not None
    meter = Meter.of(scenario, layout, has_bus, changes.speeds_mps)
    buses = BusMeter(scenario, layout, counterparts(scenario, layout, street.corridor))
    log.info("Replaying %s on its own scenario, %d seeds", street.corridor.name, options.seeds)
    with TemporaryDirectory(prefix="busband-") as scratch:
        folder = Path(scratch)
        plan = markup.write(folder / "plan.add.xml", "additional", changes.elements)
        watch = path_arguments(folder, changes.buses)
        seeds = run_seeds(meter, folder, [*changes.kept, plan], options, changes.added, watch)
        paths = buses.paths(folder, seeds[0])
    numbered = zip(seeds, options.seed_range, strict=True)
    measured = [buses.measure(losses, seed) if has_bus else ([], []) for losses, seed in numbered]
    trips: list[Trip] = [trip for own, _ in measured for trip in own]
    waits: list[Wait] = [wait for _, own in measured for wait in own]
    if has_bus and not trips:
        changes.warnings.append("No bus got through the corridor, so none is measured.")
    figures = _figures(street, settings, len(layout.signals), seeds, [own for own, _ in measured])
    figures = figures.replace(warnings=(*changes.warnings, *figures.warnings))
    for warning in figures.warnings:
        log.warning(warning)
    return Outcome(figures, trips, waits, paths)


def run_seeds(
    meter: Meter,
    folder: Path,
    additionals: Sequence[Path],
    options: ReplayOptions,
    added: AddedLine | None = None,
    first_arguments: Sequence[str | Path] = (),
) -> list[Losses]:
    """Run the scenario with these additional files in place of its own, once for each seed."""
    config = meter.scenario.config
    staged, copies = stage(meter.scenario, folder, additionals)
    end_s = config.begin_s + LONGEST_S if config.end_s is None else config.end_s
    folders = [folder / f"seed{seed}" for seed in options.seed_range]
    runs: list[Run] = []
    for seed, own in zip(options.seed_range, folders, strict=True):
        own.mkdir()
        line = markup.write(
            own / "line.add.xml", "additional", added.vehicles(seed) if added else []
        )
        arguments = ["-c", staged, f"--seed={seed}", *meter.arguments(own, [*copies, line])]
        runs.append(Run(own, [*arguments, *(() if runs else first_arguments)], end_s))
    shown = 1 if options.backend == "gui" else len(runs)
    run_all(runs[:shown], options)
    if runs[shown:]:
        run_all(runs[shown:], options.replace(backend="libsumo"))
    return [meter.read(own) for own in folders]


def _figures(
    street: Street, settings: Settings, signals: int, seeds: list[Losses], trips: list[list[Trip]]
) -> Figures:
    def per_trip_s(losses: Losses, directions: Sequence[Any]) -> float:
        crossings = sum(losses.crossings.get(d, 0) for d in directions)
        lost = sum(sum(losses.cars_s.get(d, ())) for d in directions)
        return lost * signals / crossings if crossings else 0.0

    by_seed = {
        "mean_car_delay_s": [per_trip_s(losses, DIRECTIONS) for losses in seeds],
        "network_time_loss_s": [losses.network_s for losses in seeds],
        "mean_bus_delay_s": [fmean(trip.delay_s for trip in own) for own in trips if own],
    }
    means = {name: fmean(values) for name, values in by_seed.items() if values}
    car_s, bus_s = means["mean_car_delay_s"], means.get("mean_bus_delay_s")
    buses = bus_figures(street, [trip for own in trips for trip in own]) if any(trips) else {}
    incidents: Counter[str] = Counter()
    for losses in seeds:
        incidents.update(losses.incidents)
    return Figures(
        objective=car_s if bus_s is None else traffic_objective(street, settings, bus_s, car_s),
        car_delay_s=each(lambda d: fmean(per_trip_s(losses, [d]) for losses in seeds)),
        ci95=intervals(by_seed),
        incidents=dict(incidents),
        warnings=tuple(
            f"SUMO counted {kind}: {count} in {len(seeds)} runs; {_MEANING[kind]}."
            for kind, count in incidents.items()
            if count
        ),
        **(buses | means),
    )
