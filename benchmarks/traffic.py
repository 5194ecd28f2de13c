"""The traffic search: its time, its spread over seeds, and how it scales to long corridors."""

import subprocess
import sys
import time
from tempfile import TemporaryDirectory
from typing import Any

import busband
from benchmarks.corridors import NETWORKS, shipped
from busband.data.settings import Settings
from busband.models.traffic import predict
from busband.street import Street

JINAN = NETWORKS / "jinan" / "corridor.yaml"
Row = tuple[str, str]


def run(long: bool) -> list[tuple[str, str]]:
    """With `long`, the 40-signal search is also given ten minutes as a reference."""
    rows = [_whole_command(), _spread_over_seeds(), *_prediction_scaling(), _search_scaling()]
    if long:
        rows.append(_long_corridor())
    return rows


def _objective(corridor: busband.Corridor, **options: Any) -> float:
    figures = busband.solve(corridor, **options).predicted
    assert figures and figures.objective is not None
    return figures.objective


def _whole_command() -> Row:
    busband.solve(JINAN, effort=0.05)  # This fills the cache of compiled code.
    with TemporaryDirectory() as scratch:
        command = ["solve", str(JINAN), "--rho=0.67", "-o", f"{scratch}/plan.json"]
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "busband", *command], check=True, capture_output=True)
    return "Traffic model, Jinan, whole command", f"{time.perf_counter() - began:.1f} s"


def _spread_over_seeds() -> Row:
    spreads = []
    for name, rho in (("jinan", 0.67), ("jinan", 1.0), ("synthetic-12", 0.5)):
        objectives = [_objective(shipped(name), rho=rho, seed=seed) for seed in range(5)]
        spreads.append(f"{max(objectives) / min(objectives) - 1:.1%} on {name} at rho {rho:g}")
    return "Traffic model, five search seeds", ", ".join(spreads)


def _prediction_scaling() -> list[Row]:
    whole = shipped("synthetic-40")

    def seconds(signals: int, periods: int) -> float:
        street = Street.of(whole.replace(intersections=whole.intersections[:signals]))
        began = time.process_time()
        predict(street, Settings(), periods)
        return time.process_time() - began

    seconds(signals=2, periods=1)  # This loads the compiled code.
    full_s = seconds(signals=40, periods=128)
    by_signals = full_s / seconds(signals=10, periods=128)
    by_samples = full_s / seconds(signals=40, periods=32)
    return [
        ("Traffic evaluation, 4 times the signals", f"{by_signals:.1f} times"),
        ("Traffic evaluation, 4 times the samples", f"{by_samples:.1f} times"),
    ]


def _search_scaling() -> Row:
    """The first 8 signals of synthetic-40, against all of them twice in a row."""
    whole = shipped("synthetic-40")
    signals = whole.intersections
    shift_m = signals[-1].position_m.outbound + 400
    repeated = [
        signal.replace(name=f"{signal.name} again", position_m=signal.position_m.outbound + shift_m)
        for signal in signals
    ]

    def seconds(intersections: Any) -> float:
        began = time.perf_counter()
        busband.solve(whole.replace(intersections=intersections))
        return time.perf_counter() - began

    short_s = seconds(signals[:8])
    long_s = seconds([*signals, *repeated])
    measured = f"{long_s / short_s:.1f} times ({long_s:.0f} s against {short_s:.1f} s)"
    return "Traffic model, a solve of 80 signals against 8", measured


def _long_corridor() -> Row:
    quick = _objective(shipped("synthetic-40"), time_limit=60)
    best = _objective(shipped("synthetic-40"), time_limit=600)
    measured = f"{quick / best - 1:+.1%} ({quick:.1f} against {best:.1f})"
    return "Traffic model, 40 signals, 60 s", measured
