"""The traffic search: its plans for Jinan in SUMO, its spread over seeds, and long corridors."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import busband
from busband.data.settings import Settings
from busband.models.traffic import predict
from busband.street import Street

NETWORKS = Path(__file__).parents[1] / "networks"
JINAN = NETWORKS / "jinan" / "corridor.yaml"
Row = tuple[str, str]


def run(long: bool) -> list[tuple[str, str]]:
    """With `long`, the 40-signal search is also given ten minutes as a reference."""
    return [_command(), _seeds(), *_scaling(), _solving(), *([_long_corridor()] if long else [])]


def _case(name: str) -> busband.Corridor:
    return busband.load_corridor(NETWORKS / name / "corridor.yaml")


def _objective(corridor: busband.Corridor, **options: Any) -> float:
    figures = busband.solve(corridor, **options).predicted
    assert figures and figures.objective is not None
    return figures.objective


def _command() -> Row:
    busband.solve(JINAN, time_limit=1)  # warms the compile cache
    with TemporaryDirectory() as scratch:
        command = ["solve", str(JINAN), "--rho=0.67", "-o", f"{scratch}/plan.json"]
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "busband", *command], check=True, capture_output=True)
    return (
        "Traffic model, Jinan, whole command",
        f"{time.perf_counter() - began:.1f} s",
    )


def _seeds() -> Row:
    spreads = []
    for name, rho in (("jinan", 0.67), ("jinan", 1.0), ("synthetic-12", 0.5)):
        found = [_objective(_case(name), rho=rho, seed=seed) for seed in range(5)]
        spreads.append(f"{max(found) / min(found) - 1:.1%} on {name} at rho {rho:g}")
    return "Traffic model, five search seeds", ", ".join(spreads)


def _scaling() -> list[Row]:
    def seconds(signals: int, periods: int) -> float:
        whole = _case("synthetic-40")
        street = Street.of(whole.replace(intersections=whole.intersections[:signals]))
        began = time.process_time()
        predict(street, Settings(), periods)
        return time.process_time() - began

    seconds(2, 1)
    full = seconds(40, 128)
    return [
        (
            "Traffic evaluation, 4 times the signals",
            f"{full / seconds(10, 128):.1f} times",
        ),
        (
            "Traffic evaluation, 4 times the samples",
            f"{full / seconds(40, 32):.1f} times",
        ),
    ]


def _solving() -> Row:
    whole, seconds = _case("synthetic-40"), []
    first, length = whole.intersections, whole.intersections[-1].position_m.outbound + 400
    again = [
        s.replace(name=f"{s.name} again", position_m=s.position_m.outbound + length) for s in first
    ]
    for signals in (first[:8], [*first, *again]):
        began = time.perf_counter()
        busband.solve(whole.replace(intersections=signals))
        seconds.append(time.perf_counter() - began)
    measured = (
        f"{seconds[1] / seconds[0]:.1f} times ({seconds[1]:.0f} s against {seconds[0]:.1f} s)"
    )
    return "Traffic model, a solve of 80 signals against 8", measured


def _long_corridor() -> Row:
    short, best = (_objective(_case("synthetic-40"), time_limit=limit) for limit in (60, 600))
    measured = f"{short / best - 1:+.1%} ({short:.1f} against {best:.1f})"
    return "Traffic model, 40 signals, 60 s", measured
