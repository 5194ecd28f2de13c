"""Measuring plans in SUMO on shared seeds, and comparing them with today's."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from busband.data.cores import usable_cores
from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.settings import ReplayOptions, Settings
from busband.models.traffic.arrays import Floats
from busband.models.traffic.correction import Delays
from busband.street import Street
from busband.street.objectives import bus_weight
from busband.sumo.replay.replay import Replay, run_replay
from busband.sumo.replay.statistics import lower_bound

TELEPORT_S = 300.0  # counted for each vehicle that SUMO had to move on, which hides its delay
DISTRUST = 0.1  # of the gain of a plan that needs a teleport in every run


@dataclass(frozen=True)
class Entrant:
    """A plan and what its seeds showed."""

    street: Street
    replay: Replay

    @property
    def lost_s(self) -> Floats:
        """By seed, in vehicle-seconds: a scenario's traffic, or a generated street's cars."""
        moved_on = [
            r.incidents["teleports"] + r.incidents["collisions"] for r in self.replay.readings
        ]
        return np.array(self.replay.lost_s) + TELEPORT_S * np.array(moved_on)

    @property
    def delays(self) -> Delays:
        by_seed = defaultdict(list)
        for reading in self.replay.readings:
            for approach, delay_s in reading.cars.approaches_s.items():
                by_seed[approach].append(delay_s)
        return {approach: fmean(values) for approach, values in by_seed.items()}


def measure(
    corridor: Corridor,
    plans: Sequence[Plan],
    settings: Settings,
    seeds: range,
    deadline: float | None,
) -> list[Entrant]:
    """Raises a TimeoutError at `deadline`, on the monotonic clock."""
    cores = settings.threads or usable_cores()
    threads = max(cores // len(plans), 1)
    options = ReplayOptions(seeds=len(seeds), first_seed=seeds.start, threads=threads)

    def one(plan: Plan) -> Entrant:
        street = Street.of(corridor, plan)
        return Entrant(street, run_replay(street, settings, options, False, deadline))

    with ThreadPoolExecutor(cores) as pool:
        return list(pool.map(one, plans))


def gains(today: Entrant, other: Entrant, settings: Settings) -> Floats:
    """By seed, the share of today's weighted delay that another plan saves.

    With `retime`, a plan that raises the vehicles' total loss has that rise as its figure.
    """
    rho = bus_weight(today.street, settings)
    trips = max(fmean(sum(r.cars.trips.values()) for r in today.replay.readings), 1.0)

    def cost(entrant: Entrant) -> Floats:
        buses = [fmean([t.delay_s for t in r.trips] or [0.0]) for r in entrant.replay.readings]
        return rho * np.array(buses) + (1 - rho) * entrant.lost_s / trips

    saved = (today.lost_s - other.lost_s) / max(today.lost_s.mean(), 1e-9)
    if settings.retime and saved.mean() < 0:
        return saved
    return (cost(today) - cost(other)) / max(cost(today).mean(), 1e-9)


def trusted(entrant: Entrant, gain: float) -> float:
    """A gain for ranking plans. A street has no teleports to clear the jams that SUMO clears."""
    jammed = fmean(bool(reading.incidents["teleports"]) for reading in entrant.replay.readings)
    return gain - DISTRUST * jammed * abs(gain)


def is_better(today: Entrant, other: Entrant, settings: Settings) -> bool:
    """Whether the gain is beyond the noise: a one-sided paired Student test at 95%."""
    return lower_bound(gains(today, other, settings).tolist()) > 0
