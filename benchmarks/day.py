"""A day's shared layout against the best single period's, and its time against one period's."""

import random
import time
from statistics import fmean

import busband
from benchmarks.corridors import NETWORKS, fresh
from busband.data.settings import Settings
from busband.optimize import find_plan

HOURS = (3, 7, 3)
SEEDS = 4


def run(long: bool) -> list[tuple[str, str]]:
    files = (NETWORKS / "jinan-day" / f"{name}.yaml" for name in ("am", "midday", "pm"))
    days = {"jinan-day": list(map(busband.load_corridor, files))}
    days |= {f"seed {seed}, {n} signals": _unlike(seed, n) for seed, n in ((1, 4), (2, 5), (3, 6))}
    busband.solve(days["jinan-day"][0], time_limit=1)  # warms the compile cache
    return [(f"A day, {name}", _compared(day)) for name, day in days.items()]


def _unlike(seed: int, signals: int) -> list[busband.Corridor]:
    """Three fresh corridors on the street of the first."""
    rng, periods = random.Random(seed), [fresh(10 * seed + k, signals, 5) for k in range(3)]
    return [
        period.replace(
            car=period.car.replace(flow_vph=rng.randrange(300, 700)),
            intersections=[
                own.replace(position_m=first.position_m, stop=first.stop)
                for own, first in zip(period.intersections, periods[0].intersections, strict=True)
            ],
        )
        for period in periods
    ]


def _compared(day: list[busband.Corridor]) -> str:
    began = time.perf_counter()
    own = [busband.solve(corridor) for corridor in day]
    one_s, began = (time.perf_counter() - began) / len(day), time.perf_counter()
    shared = busband.solve(day, hours=HOURS)
    ratio = (time.perf_counter() - began) / one_s
    singles = [
        [best if corridor is its else find_plan(corridor, Settings(), best) for corridor in day]
        for its, best in zip(day, own, strict=True)
    ]

    def predicted(plans: list[busband.Plan]) -> float:
        return fmean([plan.predicted.objective for plan in plans], HOURS)

    def measured(plans: list[busband.Plan]) -> float:
        runs = (busband.simulate(*pair, seeds=SEEDS) for pair in zip(day, plans, strict=True))
        return fmean([outcome.figures.objective for outcome in runs], HOURS)

    single = min(singles, key=predicted)
    gains = [f"{1 - mean(shared) / mean(single):+.1%}" for mean in (predicted, measured)]
    return f"gain {gains[0]} predicted and {gains[1]} in SUMO; {ratio:.1f} times one period's time"
