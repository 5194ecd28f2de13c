"""What solving a whole day gains over keeping the stops of its best period, and what it costs."""

import random
import time
from statistics import fmean

import busband
from benchmarks.corridors import NETWORKS, fresh
from busband.data.settings import Settings
from busband.optimize import search_plan

HOURS = (3, 7, 3)
SEEDS = 4


def run(long: bool) -> list[tuple[str, str]]:
    files = [NETWORKS / "jinan-day" / f"{name}.yaml" for name in ("am", "midday", "pm")]
    days = {"jinan-day": [busband.load_corridor(file) for file in files]}
    for seed, signals in ((1, 4), (2, 5), (3, 6)):
        days[f"seed {seed}, {signals} signals"] = _random_day(seed, signals)
    busband.solve(days["jinan-day"][0], effort=0.05)  # This loads the compiled code.
    return [(f"A day, {name}", _compared(day)) for name, day in days.items()]


def _random_day(seed: int, signals: int) -> list[busband.Corridor]:
    """Three fresh corridors that share only the street and the stops of the first."""
    rng = random.Random(seed)
    periods = [fresh(10 * seed + number, signals, buses=5) for number in range(3)]
    day = []
    for period in periods:
        intersections = [
            signal.replace(position_m=first.position_m, stop=first.stop)
            for signal, first in zip(period.intersections, periods[0].intersections, strict=True)
        ]
        car = period.car.replace(flow_vph=rng.randrange(300, 700))
        day.append(period.replace(car=car, intersections=intersections))
    return day


def _compared(day: list[busband.Corridor]) -> str:
    began = time.perf_counter()
    solved_alone = [busband.solve(period) for period in day]
    one_period_s = (time.perf_counter() - began) / len(day)
    began = time.perf_counter()
    solved_together = busband.solve(day, hours=HOURS)
    time_ratio = (time.perf_counter() - began) / one_period_s

    def with_stops_of(chosen: int) -> list[busband.Plan]:
        """A plan for each period, with the stops that one period would choose by itself."""
        plan = solved_alone[chosen]
        return [
            plan if index == chosen else search_plan(period, Settings(), plan)
            for index, period in enumerate(day)
        ]

    def predicted(plans: list[busband.Plan]) -> float:
        predictions = map(busband.evaluate, day, plans)
        return fmean([prediction.figures.objective for prediction in predictions], HOURS)

    def measured(plans: list[busband.Plan]) -> float:
        replays = [
            busband.simulate(period, plan, seeds=SEEDS)
            for period, plan in zip(day, plans, strict=True)
        ]
        return fmean([replay.figures.objective for replay in replays], HOURS)

    rival = min(map(with_stops_of, range(len(day))), key=predicted)
    predicted_gain = 1 - predicted(solved_together) / predicted(rival)
    measured_gain = 1 - measured(solved_together) / measured(rival)
    return (
        f"gain {predicted_gain:+.1%} predicted and {measured_gain:+.1%} in SUMO; "
        f"{time_ratio:.1f} times one period's time"
    )
