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
NO_TELEPORTS = {"Ingolstadt"}  # The RESCO benchmark runs it so.
ENGINE_RUNS = 100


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
    """Retime a network. A SUMO scenario is then run in plain `sumo`; a UTDF file cannot be."""
    began = time.perf_counter()
    plan = busband.solve(corridor, retime=True)
    solving_s = time.perf_counter() - began
    assert plan.verdict and plan.verdict.today and corridor.source
    summary = f"found in {solving_s:.0f} s, cycle {plan.cycle_s}: {plan.verdict.text}"
    if corridor.source.kind == "sumo":
        return f"a vehicle: {_in_plain_sumo(name, corridor, plan, scratch)}; {summary}"
    today = plan.verdict.today
    after = plan.verdict.measured or today
    delays = f"today {today.person_delay_s:.1f} s, ours {after.person_delay_s:.1f} s"
    return f"a person: {delays}; {summary}"


def _in_plain_sumo(name: str, corridor: busband.Corridor, ours: busband.Plan, scratch: Path) -> str:
    """A vehicle's mean loss under today's timing, our plan and that of tlsCoordinator.py."""
    plans = {"shipped": busband.Plan.today(corridor), "ours": ours}
    if Street.of(corridor).has_common_cycle:
        plans["tlsCoordinator.py"] = coordinated_plan(corridor)
    options = ["--time-to-teleport=-1"] if name in NO_TELEPORTS else []
    runs = {}
    with ThreadPoolExecutor(usable_cores()) as pool:
        for label, plan in plans.items():
            command = [*_command(corridor, plan, scratch / f"{label}.xml"), *options]
            runs[label] = [pool.submit(_loss_s, command, seed) for seed in SEEDS]
    losses_s = {label: fmean(run.result() for run in runs[label]) for label in plans}
    return ", ".join(f"{label} {loss_s:.1f} s" for label, loss_s in losses_s.items())


def _command(corridor: busband.Corridor, plan: busband.Plan, path: Path) -> list[str]:
    """Export a plan, and return the arguments for `sumo` that the head of the file gives."""
    busband.export_plan(corridor, plan, to="sumo", output=path)
    lines = path.read_text(encoding="utf-8").splitlines()
    command = next(line for line in lines if line.strip().startswith("sumo "))
    return [word.replace("THIS_FILE", str(path)) for word in shlex.split(command)[1:]]


def _loss_s(command: list[str], seed: int) -> float:
    """The mean time lost by all trips, including those that never ended or never began."""
    with TemporaryDirectory() as folder:
        trips = Path(folder, "trips.xml")
        written = [f"--tripinfo-output.write-{kind}" for kind in ("unfinished", "undeparted")]
        options = [f"--seed={seed}", "--no-warnings", f"--tripinfo-output={trips}", *written]
        run_tool("sumo", [*command, *options], Path(folder))
        rows = [row.attrib for row in ElementTree.parse(trips).iter("tripinfo")]
    return fmean(float(row["timeLoss"]) + float(row["departDelay"]) for row in rows)


def _speed(corridor: busband.Corridor, scratch: Path) -> str:
    """How much faster the engine runs an hour of traffic than SUMO runs the scenario."""
    assert corridor.source
    began = time.perf_counter()
    run_tool("sumo", ["-c", corridor.source.path, "--no-warnings", "--no-step-log"], scratch)
    sumo_s = time.perf_counter() - began

    street = Street.of(corridor)
    network, choices = network_of(street), choices_of(street)
    hour = Periods(3600.0)
    rng = np.random.default_rng(0)
    sample = draw_sample(street, network, draw_fleet(street, network, 1, hour, rng), hour, rng)
    engine.run(network, sample, choices)  # This loads the compiled code.
    began = time.perf_counter()
    for _ in range(ENGINE_RUNS):
        engine.run(network, sample, choices)
    engine_s = (time.perf_counter() - began) / ENGINE_RUNS
    times = f"{1000 * engine_s:.2f} ms against {sumo_s:.1f} s"
    return f"{sumo_s / engine_s:.0f} times plain `sumo` ({times})"


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    for case, measured in run(False, sys.argv[1:]):
        print(f"{case}: {measured}")
