"""What less and more `--effort` give the traffic search."""

import time
from statistics import fmean

import busband
from benchmarks import corridors

EFFORTS = (0.05, 0.25, 1.0, 4.0)
SEEDS = range(3)


def run(long: bool) -> list[tuple[str, str]]:
    rows = []
    for name in ("jinan", "synthetic-12"):
        corridor = corridors.shipped(name)
        busband.solve(corridor, effort=EFFORTS[0])  # This loads the compiled code.
        results = {effort: _objective_and_time(corridor, effort) for effort in EFFORTS}
        usual_objective, usual_s = results.pop(1.0)
        for effort, (objective, seconds) in results.items():
            change = objective / usual_objective - 1
            text = f"objective {change:+.1%} in {seconds / usual_s:.2f} times the time"
            rows.append((f"{name} at an effort of {effort:g}", text))
    return rows


def _objective_and_time(corridor: busband.Corridor, effort: float) -> tuple[float, float]:
    """The mean objective over the seeds, and the seconds that all of them took."""
    began = time.perf_counter()
    plans = [busband.solve(corridor, effort=effort, seed=seed) for seed in SEEDS]
    return fmean(plan.predicted.objective for plan in plans), time.perf_counter() - began
