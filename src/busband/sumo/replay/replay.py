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
from busband.sumo.generated.built_network import BuiltNetwork
from busband.sumo.generated.plan_setup import generated_setup
from busband.sumo.plan_setup import PlanSetup
from busband.sumo.replay.meter import Reading, measure
from busband.sumo.replay.statistics import intervals
from busband.sumo.scenario import has_demand
from busband.sumo.scenario.plan_setup import ScenarioSetup, scenario_setup

log = logging.getLogger(__name__)

_INCIDENT_MEANINGS = {
    "teleports": "SUMO moved stuck vehicles on, so their delay is too low",
    "collisions": "SUMO took those vehicles off the road, so their delay is too low",
    "unfinished": "they were under way when the run ended, and count with their loss so far",
    "discarded": "they never entered, and only the network's time loss counts their wait",
}


class Replay(NamedTuple):
    """A plan's measured figures, and what each seed showed."""

    outcome: Outcome
    readings: list[Reading]
    lost_s: list[float]
    """By seed, the loss of all of a scenario's vehicles, or of a generated network's cars."""


def replay(street: Street, settings: Settings, options: ReplayOptions) -> Replay:
    """Measure a plan with the fleet that `settings.model` names.

    The traffic fleet of an imported scenario is its own. Bands always come from probes on the
    generated network.
    """
    seeds = 1 if settings.model == "ideal" else options.seeds
    log.info("Replaying %s in SUMO, seeds: %d", street.corridor.name, seeds)
    result = run_replay(street, settings, options, street.has_common_cycle and options.bands)
    for warning in result.outcome.figures.warnings:
        log.warning(warning, extra=IN_SUMMARY)
    return result


def run_replay(
    street: Street,
    settings: Settings,
    options: ReplayOptions,
    has_bands: bool,
    deadline: float | None = None,
) -> Replay:
    """Like `replay`, but silent. It raises a TimeoutError at `deadline`, on the monotonic clock."""
    corridor, is_ideal = street.corridor, settings.model == "ideal"
    on_scenario = not (is_ideal or options.generated) and has_demand(corridor)
    seeds = range(1) if is_ideal else options.seed_range
    figures: dict[str, Any] = {}
    with TemporaryDirectory(prefix="busband-") as folder:
        scratch = Path(folder)
        network = None
        if has_bands or not on_scenario:
            network = BuiltNetwork.of(street, scratch, options.network)
        setup: PlanSetup
        if network and not on_scenario:
            setup = generated_setup(network, is_ideal)
        else:
            setup = scenario_setup(street, scratch)
        probe_runs = probes.probe_runs(network, settings) if network and has_bands else []
        readings = measure(setup, scratch, seeds, options, probe_runs, deadline)
        if network and has_bands:
            figures |= probes.measure_bands(network, settings)

    trips = [trip for reading in readings for trip in reading.trips]
    if corridor.bus and not trips:
        if not on_scenario:
            raise BusbandError(f"{corridor.name}: no bus got through the corridor in SUMO")
        setup.warnings.append("No bus got through the corridor, so none is measured.")
    figures |= _incident_figures(setup, readings)
    if trips or not on_scenario:
        figures |= bus_figures(street, trips)
    objective = Objective.of(street, settings)
    if is_ideal:
        band_s = figures.get("band_s", 0.0)  # Unrelated cycles hold no band.
        figures["objective"] = objective.ideal_value(band_s, figures["bus_delay_s"])
    else:
        figures |= _traffic_figures(objective, setup, readings)
        grants = sum(reading.grants for reading in readings)
        figures["grants_per_hour"] = grants_per_hour(street, grants, len(trips))
        figures["defaults"] = None if on_scenario else corridor.defaults_used()
    waits = [wait for reading in readings for wait in reading.waits]
    outcome = Outcome(Figures(**figures), trips, waits, readings[0].paths)
    return Replay(outcome, readings, [_lost_s(setup, reading) for reading in readings])


def _lost_s(setup: PlanSetup, reading: Reading) -> float:
    """A vehicle that a scenario discarded has no trip, but had waited for as long as it may."""
    if not isinstance(setup, ScenarioSetup):
        return reading.cars.all_cars_s
    discarded = reading.incidents.get("discarded", 0)
    return reading.cars.network_s + discarded * (setup.max_depart_delay_s or 0)


def _traffic_figures(
    objective: Objective, setup: PlanSetup, readings: list[Reading]
) -> dict[str, Any]:
    """The means over the seeds, with their intervals. A seed that lacks a figure is left out."""
    cars = [reading.cars for reading in readings]
    measured: dict[str, list[float | None]] = {
        "mean_bus_delay_s": [fmean(t.delay_s for t in r.trips) for r in readings if r.trips],
        "mean_car_delay_s": [losses.delay_s() for losses in cars],
        "cross_delay_s": [losses.cross_delay_s for losses in cars],
        "car_stops": [losses.mean_stops for losses in cars],
        "car_nonstop_share": [losses.nonstop_share for losses in cars],
    }
    if isinstance(setup, ScenarioSetup):
        measured["network_time_loss_s"] = [_lost_s(setup, reading) for reading in readings]
    by_seed = {name: [v for v in values if v is not None] for name, values in measured.items()}
    means = {name: fmean(values) for name, values in by_seed.items() if values}
    car_s, bus_s = means["mean_car_delay_s"], means.get("mean_bus_delay_s")
    cross_s = means.get("cross_delay_s")
    return means | {
        "objective": car_s if bus_s is None else objective.weighted_delay_s(bus_s, car_s),
        "car_delay_s": each(lambda d: fmean(losses.delay_s([d]) for losses in cars)),
        "person_delay_s": objective.travellers.delay_per_person_s(bus_s, car_s, cross_s),
        "ci95": intervals(by_seed),
    }


def _incident_figures(setup: PlanSetup, readings: list[Reading]) -> dict[str, Any]:
    """The incidents of all seeds, and the warnings with one more for each kind that happened."""
    counts: Counter[str] = Counter()
    for reading in readings:
        counts.update(reading.incidents)
    runs = f"{len(readings)} runs" if len(readings) > 1 else "1 run"
    warnings = list(setup.warnings)
    for kind, count in counts.items():
        if count:
            warnings.append(f"SUMO counted {kind}: {count} in {runs}; {_INCIDENT_MEANINGS[kind]}.")
    return {"incidents": dict(counts), "warnings": tuple(warnings)}
