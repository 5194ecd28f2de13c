"""Whole commands, from starting Python to its exit."""

import subprocess
import sys
import time
from statistics import median

from benchmarks.corridors import NETWORKS

REPEATS = 5


def run(long: bool) -> list[tuple[str, str]]:
    solve = ["solve", str(NETWORKS / "jinan" / "corridor.yaml"), "--model", "ideal"]
    cases = {"Ideal model, Jinan, whole command": solve, "`busband --help`": ["--help"]}
    return [(case, f"{_seconds(arguments):.2f} s") for case, arguments in cases.items()]


def _seconds(arguments: list[str]) -> float:
    """The median of several runs, after one that fills the caches."""
    times = []
    for _ in range(1 + REPEATS):
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "busband", *arguments], check=True, capture_output=True
        )
        times.append(time.perf_counter() - started)
    return median(times[1:])
