"""Replaying a plan in SUMO, and the figures of what was measured."""

import logging
from collections import Counter
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from busband.data.errors import BusbandError
from busband.data.outcome import Figures, Outcome
from busband.data.progress import IN_SUMMARY
from busband.data.schema import each
from busband.data.settings import ReplayOptions, Settings
from busband.street import Street
from busband.street.figures import bus_figures, grants_per_hour
from busband.street.objective import Objective
from busband.sumo.generated import probes
from busband.sumo.generated.site import generated_site
from busband.sumo.generated.stage import Stage
from busband.sumo.replay.meter import Reading, measure
from busband.sumo.replay.statistics import intervals
from busband.sumo.scenario import has_demand
from busband.sumo.scenario.site import ScenarioSite, scenario_site
from busband.sumo.site import Site

log = logging.getLogger(__name__)

_MEANING = {
    "teleports": "SUMO moved stuck vehicles on, so their delay is too low",
    "collisions": "SUMO took those vehicles off the road, so their delay is too low",
    "unfinished": "they were under way when the run ended, and count with their loss so far",
    "discarded": "they never entered, and only the network's time loss counts their wait",
}


class Replay(NamedTuple):
    outcome: Outcome
    readings: list[Reading]
    lost_s: list[float]  # by seed: by all of a scenario's vehicles, or a generated street's cars


def replay(street: Street, settings: Settings, options: ReplayOptions) -> Replay:
    """Measure a plan with the fleet that `settings.model` names.

    The traffic fleet of an imported scenario is its own. Bands always come from probes on the
    generated network.
    """
    seeds = 1 if settings.model == "ideal" else options.seeds
    log.info("Replaying %s in SUMO, seeds: %d", street.corridor.name, seeds)
    found = run_replay(street, settings, options, street.has_common_cycle and options.bands)
    for warning in found.outcome.figures.warnings:
        log.warning(warning, extra=IN_SUMMARY)
    return found


def run_replay(
    street: Street,
    settings: Settings,
    options: ReplayOptions,
    has_bands: bool,
    deadline: float | None = None,
) -> Replay:
    """Like `replay`, but silent. Raises a TimeoutError at `deadline`, on the monotonic clock."""
    corridor, is_ideal = street.corridor, settings.model == "ideal"
    is_own = not (is_ideal or options.generated) and has_demand(corridor)
    seeds = range(1) if is_ideal else options.seed_range
    with TemporaryDirectory(prefix="busband-") as scratch:
        folder = Path(scratch)
        stage = Stage.build(street, folder, options.network) if has_bands or not is_own else None
        site = (
            generated_site(stage, is_ideal)
            if stage and not is_own
            else scenario_site(street, folder)
        )
        runs = probes.probe_runs(stage, settings) if stage and has_bands else []
        readings = measure(site, folder, seeds, options, runs, deadline)
        found = probes.measure_bands(stage, settings) if stage and has_bands else {}
    trips = [trip for reading in readings for trip in reading.trips]
    if corridor.bus and not trips:
        if not is_own:
            raise BusbandError(f"{corridor.name}: no bus got through the corridor in SUMO")
        site.warnings.append("No bus got through the corridor, so none is measured.")
    found |= _incidents(site, readings) | (
        bus_figures(street, trips) if trips or not is_own else {}
    )
    if is_ideal:
        band_s = found.get("band_s", 0.0)  # unrelated cycles hold no band
        found["objective"] = Objective.of(street, settings).ideal_value(
            band_s, found["bus_delay_s"]
        )
    else:
        found |= _traffic_figures(street, settings, site, readings)
        found["grants_per_hour"] = grants_per_hour(
            street, sum(r.grants for r in readings), len(trips)
        )
        found["defaults"] = None if is_own else corridor.defaults_used()
    waits = [wait for reading in readings for wait in reading.waits]
    outcome = Outcome(Figures(**found), trips, waits, readings[0].paths)
    return Replay(outcome, readings, [_lost_s(site, reading) for reading in readings])


def _lost_s(site: Site, reading: Reading) -> float:
    if not isinstance(site, ScenarioSite):
        return reading.cars.all_cars_s
    return reading.cars.network_s + reading.incidents.get("discarded", 0) * (site.patience_s or 0)


def _traffic_figures(
    street: Street, settings: Settings, site: Site, readings: list[Reading]
) -> dict[str, Any]:
    cars = [reading.cars for reading in readings]
    measured: dict[str, list[float | None]] = {
        "mean_bus_delay_s": [fmean(t.delay_s for t in r.trips) for r in readings if r.trips],
        "mean_car_delay_s": [losses.delay_s() for losses in cars],
        "cross_delay_s": [losses.cross_delay_s for losses in cars],
        "car_stops": [losses.mean_stops for losses in cars],
        "car_nonstop_share": [losses.nonstop_share for losses in cars],
    }
    if isinstance(site, ScenarioSite):
        measured["network_time_loss_s"] = [_lost_s(site, reading) for reading in readings]
    by_seed = {name: [v for v in values if v is not None] for name, values in measured.items()}
    means = {name: fmean(values) for name, values in by_seed.items() if values}
    car_s, bus_s = means["mean_car_delay_s"], means.get("mean_bus_delay_s")
    objective = Objective.of(street, settings)
    return means | {
        "objective": car_s if bus_s is None else objective.weighted_delay_s(bus_s, car_s),
        "car_delay_s": each(lambda d: fmean(losses.delay_s([d]) for losses in cars)),
        "person_delay_s": objective.travellers.delay_per_person_s(
            bus_s, car_s, means.get("cross_delay_s")
        ),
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
    return {"incidents": dict(counts), "warnings": tuple(warnings)}
