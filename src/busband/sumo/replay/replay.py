"""Replaying a plan in SUMO, and the figures of what was measured."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

from busband.data.errors import BusbandError
from busband.data.outcome import Figures, Outcome
from busband.data.schema import each
from busband.data.settings import ReplayOptions, Settings
from busband.street import Street
from busband.street.objectives import bus_figures, ideal_objective, traffic_objective
from busband.sumo.generated import probes
from busband.sumo.generated.site import generated_site
from busband.sumo.generated.stage import Stage
from busband.sumo.replay.meter import Reading, measure
from busband.sumo.replay.statistics import intervals
from busband.sumo.runner import run_all
from busband.sumo.site import Site

log = logging.getLogger(__name__)

_MEANING = {
    "teleports": "SUMO moved stuck vehicles on, so their delay is too low",
    "collisions": "SUMO took those vehicles off the road, so their delay is too low",
    "unfinished": "they were under way when the run ended, and count with their loss so far",
    "discarded": "they never entered, and only the network's time loss counts their wait",
}


def replay(street: Street, settings: Settings, options: ReplayOptions) -> Outcome:
    """Measure a plan with the fleet that `settings.model` names."""
    is_ideal, source = settings.model == "ideal", street.corridor.source
    with TemporaryDirectory(prefix="busband-") as scratch:
        folder = Path(scratch)
        stage = Stage.build(street, folder, options.network)
        if not (is_ideal or options.generated) and source and source.kind == "sumo":
            from busband.sumo.replay.scenario import has_demand, replay_scenario

            if has_demand(street.corridor):
                outcome = replay_scenario(street, settings, options)
                if not street.has_common_cycle:
                    return outcome
                run_all(probes.probe_runs(stage, settings), options)
                bands = probes.measure_bands(stage, settings)
                return replace(outcome, figures=outcome.figures.replace(**bands))
        site: Site = generated_site(stage, is_ideal)
        seeds = range(1) if is_ideal else options.seed_range
        fleet = "the ideal fleet" if is_ideal else f"traffic, {len(seeds)} seeds"
        log.info("Replaying %s with %s", street.corridor.name, fleet)
        has_bands = street.has_common_cycle
        runs = probes.probe_runs(stage, settings) if has_bands else []
        readings = measure(site, folder, seeds, options, runs)
        bands = probes.measure_bands(stage, settings) if has_bands else {}
    trips = [trip for reading in readings for trip in reading.trips]
    if street.corridor.bus and not trips:
        raise BusbandError(f"{street.corridor.name}: no bus got through the corridor in SUMO")
    found = bus_figures(street, trips) | bands | _incidents(site, readings)
    if is_ideal:
        band_s = bands.get("band_s", 0.0)  # unrelated cycles hold no band
        found["objective"] = ideal_objective(street, settings.rho, band_s, found["bus_delay_s"])
    else:
        found |= _traffic_figures(street, settings, readings)
        found["defaults"] = street.corridor.defaults_used()
    waits = [wait for reading in readings for wait in reading.waits]
    return Outcome(Figures(**found), trips, waits, readings[0].paths)


def _traffic_figures(street: Street, settings: Settings, readings: list[Reading]) -> dict[str, Any]:
    cars = [reading.cars for reading in readings]
    measured: dict[str, list[float | None]] = {
        "mean_bus_delay_s": [fmean(t.delay_s for t in r.trips) for r in readings if r.trips],
        "mean_car_delay_s": [losses.delay_s() for losses in cars],
        "cross_delay_s": [losses.cross_delay_s for losses in cars],
        "car_stops": [losses.mean_stops for losses in cars],
        "car_nonstop_share": [losses.nonstop_share for losses in cars],
    }
    by_seed = {name: [v for v in values if v is not None] for name, values in measured.items()}
    means = {name: fmean(values) for name, values in by_seed.items() if values}
    car_s, bus_s = means["mean_car_delay_s"], means.get("mean_bus_delay_s")
    return means | {
        "objective": car_s if bus_s is None else traffic_objective(street, settings, bus_s, car_s),
        "car_delay_s": each(lambda d: fmean(losses.delay_s([d]) for losses in cars)),
        "ci95": intervals(by_seed),
    }


def _incidents(site: Site, readings: list[Reading]) -> dict[str, Any]:
    counts: Counter[str] = Counter()
    for reading in readings:
        counts.update(reading.incidents)
    runs = f"{len(readings)} run{'s' * (len(readings) > 1)}"
    warnings = site.warnings + [
        f"SUMO counted {kind}: {count} in {runs}; {_MEANING[kind]}."
        for kind, count in counts.items()
        if count
    ]
    for warning in warnings:
        log.warning(warning)
    return {"incidents": dict(counts), "warnings": tuple(warnings)}
