"""Today's timing, tlsCoordinator.py and `solve --retime` on real networks.

`python -m benchmarks.real NAME ...` prints the rows of some networks alone.
"""

import logging
import shlex
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import numpy as np

import busband
from benchmarks import samples
from busband.data.cores import usable_cores
from busband.models.traffic import engine
from busband.models.traffic.fleet import draw_fleet
from busband.models.traffic.network import choices_of, network_of
from busband.models.traffic.periods import Periods
from busband.models.traffic.sampling import draw_sample
from busband.street import Street
from busband.sumo.generated.coordinator import coordinated_plan
from busband.sumo.tools import run_tool

SEEDS = (1, 2, 3)
NO_TELEPORTS = {"Ingolstadt"}  # as in the RESCO benchmark


def run(long: bool, names: list[str] | None = None) -> list[tuple[str, str]]:
    rows = []
    for name in names or samples.present():
        with TemporaryDirectory() as scratch:
            corridor = samples.imported(name, Path(scratch))
            rows.append((name, _retimed(name, corridor, Path(scratch))))
            if name == "Ingolstadt":
                rows.append(("One hour of Ingolstadt", _speed(corridor, Path(scratch))))
    return rows or [("Real networks", "skipped: BUSBAND_SAMPLES holds none")]


def _retimed(name: str, corridor: busband.Corridor, scratch: Path) -> str:
    """Scenarios run in plain `sumo`. For UTDF files, the figures are the verdict's own."""
    began = time.perf_counter()
    ours = busband.solve(corridor, retime=True)
    assert ours.verdict and ours.verdict.today and corridor.source
    said = (
        f"found in {time.perf_counter() - began:.0f} s, cycle {ours.cycle_s}: {ours.verdict.text}"
    )
    if corridor.source.kind != "sumo":
        today, after = ours.verdict.today, ours.verdict.measured or ours.verdict.today
        delays = f"today {today.person_delay_s:.1f} s, ours {after.person_delay_s:.1f} s"
        return f"a person: {delays}; {said}"
    plans = {"shipped": busband.Plan.today(corridor), "ours": ours}
    if Street.of(corridor).has_common_cycle:
        plans["tlsCoordinator.py"] = coordinated_plan(corridor)
    options = ["--time-to-teleport=-1"] * (name in NO_TELEPORTS)
    commands = [[*_command(corridor, p, scratch / f"{k}.xml"), *options] for k, p in plans.items()]
    runs = [(command, seed) for command in commands for seed in SEEDS]
    with ThreadPoolExecutor(usable_cores()) as pool:
        losses = np.reshape(list(pool.map(lambda job: _loss_s(*job), runs)), (len(plans), -1))
    parts = (f"{key} {own.mean():.1f} s" for key, own in zip(plans, losses, strict=True))
    return f"a vehicle: {', '.join(parts)}; {said}"


def _command(corridor: busband.Corridor, plan: busband.Plan, path: Path) -> list[str]:
    """The arguments that the head of the exported file gives."""
    busband.export_plan(corridor, plan, to="sumo", output=path)
    lines = path.read_text(encoding="utf-8").splitlines()
    command = next(line for line in lines if line.strip().startswith("sumo "))
    return [word.replace("THIS_FILE", str(path)) for word in shlex.split(command)[1:]]


def _loss_s(command: list[str], seed: int) -> float:
    """The mean over all trips, with those that never ended or never began."""
    with TemporaryDirectory() as folder:
        trips = Path(folder, "trips.xml")
        written = [f"--tripinfo-output.write-{kind}" for kind in ("unfinished", "undeparted")]
        options = [f"--seed={seed}", "--no-warnings", f"--tripinfo-output={trips}", *written]
        run_tool("sumo", [*command, *options], Path(folder))
        rows = [row.attrib for row in ElementTree.parse(trips).iter("tripinfo")]
    return fmean(float(row["timeLoss"]) + float(row["departDelay"]) for row in rows)


def _speed(corridor: busband.Corridor, scratch: Path) -> str:
    assert corridor.source
    began = time.perf_counter()
    run_tool("sumo", ["-c", corridor.source.path, "--no-warnings", "--no-step-log"], scratch)
    sumo_s, street, rng = time.perf_counter() - began, Street.of(corridor), np.random.default_rng(0)
    network, choices, hour = network_of(street), choices_of(street), Periods(3600.0)
    sample = draw_sample(street, network, draw_fleet(street, network, 1, hour, rng), hour, rng)
    engine.run(network, sample, choices)
    began = time.perf_counter()
    for _ in range(100):
        engine.run(network, sample, choices)
    ours_s = (time.perf_counter() - began) / 100
    return (
        f"{sumo_s / ours_s:.0f} times plain `sumo` ({1000 * ours_s:.2f} ms against {sumo_s:.1f} s)"
    )


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    for case, measured in run(False, sys.argv[1:]):
        print(f"{case}: {measured}")
