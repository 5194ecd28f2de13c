"""Running a site once for each seed, and reading each run."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from busband.data.outcome import Point, Trip, Wait
from busband.data.settings import ReplayOptions
from busband.sumo import logs, markup
from busband.sumo.priority import grants_in
from busband.sumo.replay import checks
from busband.sumo.replay.buses import BusMeter, Drive, Twin
from busband.sumo.replay.cars import CarLosses, CarMeter
from busband.sumo.runner import ENDING_FILE, Run, run_all
from busband.sumo.site import Site


@dataclass(frozen=True)
class Reading:
    """What one seed showed. Only the first has `paths`."""

    cars: CarLosses
    trips: list[Trip]
    waits: list[Wait]
    paths: list[Point]
    incidents: dict[str, int]
    grants: int  # of priority
    vehicle_steps: float
    """The steps that all vehicles spent in the network, which is what SUMO's time grows with."""


def measure(
    site: Site,
    folder: Path,
    seeds: Iterable[int],
    options: ReplayOptions,
    alongside: Sequence[Run] = (),
    deadline: float | None = None,
) -> list[Reading]:
    """Fails unless every run had the plan's lights and stops. The GUI shows the first seed."""
    cars, buses = CarMeter(site), BusMeter(site)
    folders = {seed: folder / f"seed{seed}" for seed in seeds}
    runs = [
        _run(site, cars, buses, own, seed, k == 0) for k, (seed, own) in enumerate(folders.items())
    ]
    shown = runs[:1] if options.backend == "gui" else []
    unseen = options.replace(backend="libsumo") if shown else options
    run_all(shown, options)
    run_all([*runs[len(shown) :], *alongside], unseen, deadline)
    read = {}
    for seed, own in folders.items():
        ending = json.loads((own / ENDING_FILE).read_text(encoding="utf-8"))
        trips, incidents = logs.read_trips(own), _incidents(own)
        drives = buses.drives(own, trips)
        checks.check_lights(site, shown_lights := logs.read_lights(own), ending["time_s"])
        checks.check_stops(site, drives, bool(incidents["teleports"] + incidents["collisions"]))
        donors = {lights.controller: lights.donor for lights in site.lights if lights.donor}
        grants = sum(grants_in(shown_lights[name], donors[name], site.step_s) for name in donors)
        steps = sum(float(trip["duration"]) for trip in trips.values()) / site.step_s
        read[seed] = cars.measure(own, trips, ending["waiting"]), drives, incidents, grants, steps
    every = [drive for _, drives, *_ in read.values() for drive in drives]
    free = _free_drives(buses, folder / "free", every, unseen)
    return [
        Reading(
            losses,
            *buses.measure(drives, free, seed),
            buses.paths(folders[seed], drives, seed),
            incidents,
            grants,
            steps,
        )
        for seed, (losses, drives, incidents, grants, steps) in read.items()
    ]


def _run(
    site: Site, cars: CarMeter, buses: BusMeter, folder: Path, seed: int, with_paths: bool
) -> Run:
    folder.mkdir()
    controllers = dict.fromkeys(lights.controller for lights in site.lights)
    meters = [logs.lights_recorder(controller, folder) for controller in controllers]
    meters += [*cars.detectors(folder), *buses.detectors(folder)]
    arguments = [*logs.journey_arguments(folder), "--statistic-output", folder / "statistics.xml"]
    arguments += buses.path_arguments(folder, seed) if with_paths else []
    return site.run(folder, seed, meters, arguments)


def _free_drives(
    buses: BusMeter, folder: Path, drives: list[Drive], options: ReplayOptions
) -> dict[Twin, Drive]:
    if not (twins := buses.twins(drives)):
        return {}
    folder.mkdir()
    meters, arguments = buses.detectors(folder), logs.journey_arguments(folder)
    run_all([buses.site.free_run(folder, list(twins.values()), meters, arguments)], options)
    driven = {(d.vehicle, d.direction): d for d in buses.drives(folder, logs.read_trips(folder))}
    keys = {twin: (vehicle.attrib["id"], twin.direction) for twin, vehicle in twins.items()}
    return {twin: driven[key] for twin, key in keys.items() if key in driven}


def _incidents(folder: Path) -> dict[str, int]:
    def count(tag: str, *keys: str) -> int:
        row = markup.read(folder / "statistics.xml", tag)[0]
        return sum(int(row.attrib[key]) for key in keys)

    found = {
        "teleports": count("teleports", "total"),
        "collisions": count("safety", "collisions"),
        "unfinished": count("vehicles", "running", "waiting"),
    }
    if (summary := folder / "summary.xml").exists():
        found["discarded"] = int(markup.read(summary, "step")[-1].get("discarded", 0))
    return found
