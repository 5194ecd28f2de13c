"""What SUMO measured of a plan, run by run, in the form in which plans are compared."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from statistics import fmean
from typing import TYPE_CHECKING

from busband.data.cores import usable_cores
from busband.data.corridor import Corridor
from busband.data.outcome import Figures
from busband.data.plan import Plan
from busband.data.settings import ReplayOptions, Settings
from busband.optimize.work import RATES
from busband.street import Street

if TYPE_CHECKING:
    from busband.sumo.replay.replay import Replay


@dataclass(frozen=True)
class SeedTotals:
    """The totals of one run of SUMO."""

    bus_delay_s: float
    """The mean over the line's trips; 0 without any."""
    lost_s: float
    """The time that all vehicles of a scenario lost, or all cars of a generated street."""
    car_trips: float
    """The cars on the artery, counted as end-to-end trips."""
    teleports: int = 0
    collisions: int = 0


@dataclass(frozen=True)
class Measurement:
    """A plan on its street, and what some runs of SUMO showed."""

    street: Street
    figures: Figures
    runs: tuple[SeedTotals, ...]
    """One for each seed."""
    approach_delays_s: Mapping[tuple[int, str], float] = field(default_factory=dict)
    """A car's mean loss on each approach, by signal and leg."""
    work: float = 0.0
    """What the runs count as, under a limit on work."""

    @classmethod
    def of(cls, street: Street, replay: "Replay") -> "Measurement":
        readings = replay.readings
        runs = tuple(
            SeedTotals(
                bus_delay_s=fmean([trip.delay_s for trip in reading.trips] or [0.0]),
                lost_s=lost_s,
                car_trips=sum(reading.cars.trips.values()),
                teleports=reading.incidents["teleports"],
                collisions=reading.incidents["collisions"],
            )
            for reading, lost_s in zip(readings, replay.lost_s, strict=True)
        )
        delays_by_seed = defaultdict(list)
        for reading in readings:
            for approach, delay_s in reading.cars.approaches_s.items():
                delays_by_seed[approach].append(delay_s)
        delays_s = {approach: fmean(values) for approach, values in delays_by_seed.items()}
        steps = sum(reading.vehicle_steps for reading in readings)
        figures = replay.outcome.figures
        is_scenario = figures.network_time_loss_s is not None  # Only a scenario has this figure.
        step_work = RATES.scenario_vehicle_step if is_scenario else RATES.generated_vehicle_step
        work = RATES.sumo_run * len(readings) + step_work * steps
        return cls(street, figures, runs, delays_s, work)

    @property
    def plan(self) -> Plan:
        return self.street.plan


def measure(
    corridor: Corridor,
    settings: Settings,
    plans: Sequence[Plan],
    seeds: range,
    deadline: float | None = None,
) -> list[Measurement]:
    """Run every plan in SUMO on the same seeds, side by side.

    Raises a TimeoutError at `deadline`, which is a time on the monotonic clock.
    """
    from busband.sumo.replay.replay import run_replay

    cores = settings.threads or usable_cores()
    threads_a_plan = max(cores // len(plans), 1)
    options = ReplayOptions(seeds=len(seeds), first_seed=seeds.start, threads=threads_a_plan)

    def measure_one(plan: Plan) -> Measurement:
        street = Street.of(corridor, plan)
        return Measurement.of(street, run_replay(street, settings, options, False, deadline))

    with ThreadPoolExecutor(cores) as pool:
        return list(pool.map(measure_one, plans))
