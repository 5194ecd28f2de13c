"""Replaying a plan in SUMO with one of the two fleets."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree.ElementTree import Element

from busband.data.errors import BusbandError
from busband.data.outcome import Figures, Outcome, Trip, Wait
from busband.data.schema import DIRECTIONS, each
from busband.data.settings import Settings
from busband.street import Street
from busband.street.objectives import (
    bus_figures,
    car_shares,
    ideal_objective,
    mean_of,
    traffic_objective,
)
from busband.sumo.generated import buses, cars, probes
from busband.sumo.generated.fleets import TRAFFIC, Fleet, ideal_fleet
from busband.sumo.generated.stage import Stage
from busband.sumo.replay.statistics import intervals
from busband.sumo.runner import ReplayOptions, Run, run_all

log = logging.getLogger(__name__)
JAM_S = 7200  # how long after a trip should have ended a run waits for it


def replay(street: Street, settings: Settings, options: ReplayOptions) -> Outcome:
    """Measure a plan with the fleet that `settings.model` names."""
    source = street.corridor.source
    with TemporaryDirectory(prefix="busband-") as scratch:
        stage = Stage.build(street, Path(scratch), options.network)
        if settings.model == "ideal":
            return _ideal(stage, settings, options)
        if source is None or source.kind != "sumo" or options.generated:
            return _traffic(stage, settings, options)
        from busband.sumo.replay.scenario import has_demand, replay_scenario

        if not has_demand(street.corridor):
            log.warning("%s has no vehicles, so the replay uses a generated network", source.path)
            return _traffic(stage, settings, options)
        outcome = replay_scenario(street, settings, options)
        bands = _run_with_probes(stage, settings, options, [], [])
        return replace(outcome, figures=outcome.figures.replace(**bands))


def traffic_run(stage: Stage, seed: int, journeys: list[buses.Journey], paths: bool) -> Run:
    """One seed of the traffic fleet."""
    name = f"seed{seed}"
    definitions, vehicles = cars.car_demand(stage.street, seed)
    arguments = [f"--seed={seed}", *cars.join_arguments(stage, name)]
    arguments += buses.path_arguments(stage, name, journeys) if paths else []
    return _run(stage, name, TRAFFIC, journeys, arguments, definitions, vehicles)


def _run(
    stage: Stage,
    name: str,
    fleet: Fleet,
    journeys: list[buses.Journey],
    arguments: Sequence[str | Path] = (),
    definitions: Sequence[Element] = (),
    vehicles: Sequence[Element] = (),
) -> Run:
    street = stage.street
    trip_s = max(
        sum(a.bus_time_s + a.dwell_s + street.cycle_s for a in street.approaches[direction])
        for direction in DIRECTIONS
    )
    return stage.run(
        name,
        style=fleet.style,
        step_s=fleet.step_s,
        definitions=[*buses.bus_definitions(stage, name, fleet), *definitions],
        vehicles=[*buses.bus_vehicles(street, journeys, fleet.step_s), *vehicles],
        spare_s=trip_s + JAM_S,
        arguments=[*fleet.arguments, *arguments],
    )


def _free_run(stage: Stage, fleet: Fleet) -> Run:
    return _run(stage, "free", replace(fleet, style="all_green"), buses.free_journeys(stage.street))


def _run_with_probes(
    stage: Stage, settings: Settings, options: ReplayOptions, shown: list[Run], unseen: list[Run]
) -> dict[str, Any]:
    """Run everything and return the band figures. The GUI shows only the `shown` runs."""
    has_bands = stage.street.has_common_cycle
    unseen = [*(probes.probe_runs(stage, settings) if has_bands else []), *unseen]
    if options.backend == "gui":
        run_all(shown, options)
        run_all(unseen, options.replace(backend="libsumo"))
    else:
        run_all([*shown, *unseen], options)
    return probes.measure_bands(stage, settings) if has_bands else {}


def _ideal(stage: Stage, settings: Settings, options: ReplayOptions) -> Outcome:
    street = stage.street
    journeys = buses.ideal_journeys(street)
    fleet = ideal_fleet(max((len(journey.dwells_s) for journey in journeys), default=0))
    log.info("Replaying %s with the ideal fleet", street.corridor.name)
    run = _run(stage, "ideal", fleet, journeys, buses.path_arguments(stage, "ideal", journeys))
    bands = _run_with_probes(stage, settings, options, [run], [_free_run(stage, fleet)])
    trips, waits = buses.measure_buses(stage, "ideal", journeys, "free", seed=0)
    measured = bus_figures(street, trips)
    band_s = bands.get("band_s", 0.0)  # unrelated cycles hold no band
    objective = ideal_objective(street, settings.rho, band_s, measured["bus_delay_s"])
    figures = Figures(objective=objective, **measured, **bands, **_incidents(stage, ["ideal"]))
    return Outcome(figures, trips, waits, buses.measure_paths(stage, "ideal", journeys))


def _traffic(stage: Stage, settings: Settings, options: ReplayOptions) -> Outcome:
    street, first = stage.street, options.first_seed
    log.info("Replaying %s with the traffic fleet, %d seeds", street.corridor.name, options.seeds)
    days = {s: buses.traffic_journeys(street, s, TRAFFIC.step_s) for s in options.seed_range}
    runs = [traffic_run(stage, seed, journeys, seed == first) for seed, journeys in days.items()]
    bands = _run_with_probes(
        stage, settings, options, runs[:1], [*runs[1:], _free_run(stage, TRAFFIC)]
    )
    trips: list[Trip] = []
    waits: list[Wait] = []
    bus_means, results = [], []
    for seed, journeys in days.items():
        own_trips, own_waits = buses.measure_buses(stage, f"seed{seed}", journeys, "free", seed)
        if journeys and not own_trips:
            raise BusbandError(f"{street.corridor.name}: no bus finished in SUMO with seed {seed}")
        bus_means.append(bus_figures(street, own_trips)["mean_bus_delay_s"])
        results.append(cars.measure_cars(stage, f"seed{seed}"))
        trips += own_trips
        waits += own_waits
    by_seed = {
        "mean_bus_delay_s": bus_means,
        "mean_car_delay_s": [mean_of(r.delay_s, car_shares(street)) for r in results],
        "cross_delay_s": [r.cross_delay_s for r in results if r.cross_delay_s is not None],
        "car_stops": [r.stops for r in results if r.stops is not None],
        "car_nonstop_share": [r.nonstop_share for r in results if r.nonstop_share is not None],
    }
    means = {name: fmean(values) for name, values in by_seed.items() if values}
    figures = Figures(
        objective=traffic_objective(
            street, settings, means["mean_bus_delay_s"], means["mean_car_delay_s"]
        ),
        car_delay_s=each(lambda d: fmean(result.delay_s[d] for result in results)),
        ci95=intervals(by_seed),
        defaults=street.corridor.defaults_used(),
        **(bus_figures(street, trips) | means | bands),
        **_incidents(stage, [f"seed{seed}" for seed in days]),
    )
    return Outcome(figures, trips, waits, buses.measure_paths(stage, f"seed{first}", days[first]))


def _incidents(stage: Stage, names: list[str]) -> dict[str, Any]:
    counts: Counter[str] = Counter()
    for name in names:
        counts.update(stage.incidents(name))
    warnings = tuple(
        f"SUMO counted {kind}: {count}. The delays cover only what was driven, and are too low."
        for kind, count in counts.items()
        if count
    )
    for warning in warnings:
        log.warning(warning)
    return {"incidents": dict(counts), "warnings": warnings}
