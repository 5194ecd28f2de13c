"""Running a plan once for each seed, and reading each run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from busband.data.outcome import Point, Trip, Wait
from busband.data.settings import ReplayOptions
from busband.sumo import logs, markup
from busband.sumo.plan_setup import PlanSetup
from busband.sumo.priority import count_grants
from busband.sumo.replay import checks
from busband.sumo.replay.buses import BusDrive, BusMeter, ReferenceBus
from busband.sumo.replay.cars import CarLosses, CarMeter
from busband.sumo.runner import SumoRun, read_ending, run_all


@dataclass(frozen=True)
class Reading:
    """What one seed showed."""

    cars: CarLosses
    trips: list[Trip]
    waits: list[Wait]
    paths: list[Point]
    """Only the first seed has any."""
    incidents: dict[str, int]
    grants: int
    """How often a signal gave priority."""
    vehicle_steps: float
    """The steps that all vehicles spent in the network, which is what SUMO's time grows with."""


class _RunLog(NamedTuple):
    """What one seed's outputs hold, before its buses are set against the free run."""

    cars: CarLosses
    drives: list[BusDrive]
    incidents: dict[str, int]
    grants: int
    vehicle_steps: float


def measure(
    setup: PlanSetup,
    scratch: Path,
    seeds: Iterable[int],
    options: ReplayOptions,
    other_runs: Sequence[SumoRun] = (),
    deadline: float | None = None,
) -> list[Reading]:
    """Run each seed and read it. This fails unless every run had the plan's lights and stops.

    `other_runs` share the cores with the seeds. The GUI shows only the first seed.
    """
    cars, buses = CarMeter(setup), BusMeter(setup)
    folders = {seed: scratch / f"seed{seed}" for seed in seeds}
    runs = [
        _prepare_run(cars, buses, folder, seed, with_paths=number == 0)
        for number, (seed, folder) in enumerate(folders.items())
    ]
    if options.backend == "gui":
        run_all([runs.pop(0)], options)
        options = options.replace(backend="libsumo")
    run_all([*runs, *other_runs], options, deadline)

    run_logs = {seed: _read_run(cars, buses, folder) for seed, folder in folders.items()}
    all_drives = [drive for run_log in run_logs.values() for drive in run_log.drives]
    free_drives = _free_drives(buses, scratch / "free", all_drives, options)
    readings = []
    for seed, run_log in run_logs.items():
        trips, waits = buses.measure(run_log.drives, free_drives, seed)
        readings.append(
            Reading(
                cars=run_log.cars,
                trips=trips,
                waits=waits,
                paths=buses.paths(folders[seed], run_log.drives, seed),
                incidents=run_log.incidents,
                grants=run_log.grants,
                vehicle_steps=run_log.vehicle_steps,
            )
        )
    return readings


def _prepare_run(
    cars: CarMeter, buses: BusMeter, folder: Path, seed: int, with_paths: bool
) -> SumoRun:
    folder.mkdir()
    controllers = dict.fromkeys(lights.controller for lights in cars.setup.lights)
    detectors = [logs.lights_recorder(controller, folder) for controller in controllers]
    detectors += [*cars.detectors(folder), *buses.detectors(folder)]
    arguments = [*logs.journey_arguments(folder), "--statistic-output", folder / "statistics.xml"]
    if with_paths:
        arguments += buses.path_arguments(folder, seed)
    return cars.setup.traffic_run(folder, seed, detectors, arguments)


def _read_run(cars: CarMeter, buses: BusMeter, folder: Path) -> _RunLog:
    setup, ending = cars.setup, read_ending(folder)
    trips, switches = logs.read_trips(folder), logs.read_lights(folder)
    drives, incidents = buses.drives(folder, trips), _read_incidents(folder)
    checks.check_lights(setup, switches, ending.time_s)
    # SUMO also teleports a vehicle that has collided.
    checks.check_stops(setup, drives, bool(incidents["teleports"] or incidents["collisions"]))
    donors = {lights.controller: lights.donor for lights in setup.lights if lights.donor}
    return _RunLog(
        cars=cars.measure(folder, trips, ending.waiting),
        drives=drives,
        incidents=incidents,
        grants=sum(count_grants(switches[name], donors[name], setup.step_s) for name in donors),
        vehicle_steps=sum(float(trip["duration"]) for trip in trips.values()) / setup.step_s,
    )


def _free_drives(
    buses: BusMeter, folder: Path, drives: list[BusDrive], options: ReplayOptions
) -> dict[ReferenceBus, BusDrive]:
    """Make the free run, and return the drive of each reference bus that got through."""
    vehicles = buses.reference_vehicles(drives)
    if not vehicles:
        return {}
    folder.mkdir()
    detectors, arguments = buses.detectors(folder), logs.journey_arguments(folder)
    run_all([buses.setup.free_run(folder, list(vehicles.values()), detectors, arguments)], options)
    driven = {(d.vehicle, d.direction): d for d in buses.drives(folder, logs.read_trips(folder))}
    free_drives = {}
    for reference, vehicle in vehicles.items():
        if drive := driven.get((vehicle.attrib["id"], reference.direction)):
            free_drives[reference] = drive
    return free_drives


def _read_incidents(folder: Path) -> dict[str, int]:
    """Count what went wrong in a run. Only one with a summary can have discarded vehicles."""

    def count(tag: str, *keys: str) -> int:
        row = markup.read(folder / "statistics.xml", tag)[0]
        return sum(int(row.attrib[key]) for key in keys)

    incidents = {
        "teleports": count("teleports", "total"),
        "collisions": count("safety", "collisions"),
        "unfinished": count("vehicles", "running", "waiting"),
    }
    summary = folder / "summary.xml"
    if summary.exists():
        incidents["discarded"] = int(markup.read(summary, "step")[-1].get("discarded", 0))
    return incidents
