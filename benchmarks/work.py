"""Counted work beside the clock. With the rates of `optimize/work.py`, a unit takes a second."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import busband
from benchmarks import corridors, samples
from busband.data.settings import Settings
from busband.optimize import with_cycle_range
from busband.optimize.measurement import measure
from busband.optimize.parameters import ConfirmParameters
from busband.optimize.stopping import WorkLimit
from busband.optimize.traffic.planner import Planner


def run(long: bool) -> list[tuple[str, str]]:
    jinan = corridors.shipped("jinan")
    busband.solve(jinan, splits=True, effort=0.05)  # This loads the compiled code.
    rows = [("Jinan", _seconds_a_unit(jinan))]
    for name in samples.present():
        with TemporaryDirectory() as scratch:
            rows.append((name, _seconds_a_unit(samples.imported(name, Path(scratch)))))
    return rows


def _seconds_a_unit(corridor: busband.Corridor) -> str:
    """For one race of `retime`, and for one of its searches."""
    settings = with_cycle_range(corridor, Settings(retime=True))
    parameters = ConfirmParameters()
    began = time.perf_counter()
    [today] = measure(corridor, settings, [busband.Plan.today(corridor)], parameters.race_seeds)
    sumo_s = time.perf_counter() - began

    rule = WorkLimit(parameters.least_search)
    Planner(corridor, settings, rule).best_plans()
    return (
        f"a unit of work takes {sumo_s / today.work:.1f} s in SUMO, "
        f"and {rule.elapsed_s / rule.used:.1f} s in the search"
    )
