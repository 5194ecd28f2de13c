"""The search at one cycle: many rough chains, then the best refined on ever more traffic."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from busband.data.corridor import Corridor
from busband.data.schema import DIRECTIONS
from busband.data.settings import Settings
from busband.models.traffic.arrays import Floats
from busband.models.traffic.arterial import arterial_of
from busband.models.traffic.sampling import draw_sample
from busband.optimize.levers import levers_of
from busband.optimize.traffic.annealing import (
    Cooling,
    Trial,
    anneal,
    cost_of,
    run_steps,
    with_fair_ceiling,
)
from busband.optimize.traffic.band import band_shortfall
from busband.optimize.traffic.budget import ThreadedBudget
from busband.optimize.traffic.space import first_choices, space_of, weights_of
from busband.street import Street

SEARCH_STREAM = 5
SLICES = 24  # a chain takes the next sample this often, so that it cannot learn one by heart
CEILING_STEPS = 3  # times the steps, since a chain only creeps along a ceiling on car delay
SLICE_S = 0.2  # at most, under a time limit


@dataclass(frozen=True)
class SampleSize:
    samples: int
    cars: int  # in a sample, each way
    buses: int


@dataclass(frozen=True)
class Round:
    """Temperatures are shares of the cycle; steps are for each free decision."""

    name: str
    chains: int
    steps: int
    hot: float
    cold: float
    horizon: int
    far_share: float
    size: SampleSize

    @property
    def work(self) -> float:
        """Roughly what the round costs, for sharing out a time limit."""
        return self.chains * self.steps * self.horizon * self.size.cars


# Many short chains find good stretches; later chains start from the best and splice them together.
EXPLORE = Round("exploring", 32, 130, 0.025, 0.0015, 4, 0.5, SampleSize(16, 120, 60))
ROUNDS = (
    EXPLORE,
    Round("mixing", 4, 120, 0.003, 0.0007, 5, 0.3, SampleSize(8, 240, 120)),
    Round("refining", 2, 80, 0.0007, 0.0001, 6, 0.1, SampleSize(4, 800, 400)),
    Round("finishing", 2, 15, 0.00005, 0.00001, 7, 0.0, SampleSize(1, 3000, 2000)),
)
VALIDATION = SampleSize(8, 400, 250)


class Search:
    """Plans are `choices` arrays here. Results depend on the seed, and not on the threads."""

    def __init__(
        self, corridor: Corridor, settings: Settings, cycle_s: float | None, budget: ThreadedBudget
    ) -> None:
        self.settings, self.budget = settings, budget
        self.levers = levers_of(corridor, settings, cycle_s)
        self.street = Street.of(corridor, self.levers.start)
        self.arterial = arterial_of(self.street)
        self.space = space_of(self.street, self.levers, settings)
        self.start = first_choices(self.street, self.space)
        self._found: list[tuple[float, Floats]] = []  # cheapest first
        choices = len(self.space.stops) + len(self.space.lefts) + len(self.space.speeds)
        self._decisions = self.space.groups + choices / 4
        if self._decisions:
            budget.load(run_steps, lambda: self.cost(self.start))

    @property
    def best(self) -> Floats:
        return self._found[0][1] if self._found else self.start

    def run(self, rounds: Sequence[Round], time_share: float) -> None:
        """Work through `rounds`, in `time_share` of the time that is left."""
        if not self._decisions:
            return
        self._found = self._found or [(self.cost(self.start), self.start)]
        whole, used = sum(round_.work for round_ in rounds), 0.0
        for round_ in rounds:
            share = time_share * round_.work / whole
            if not self.budget.spent:
                self._run(round_, share / (1 - used))
            used += share

    def has_band(self, choices: Floats) -> bool:
        return not band_shortfall(self.arterial, self.space, choices)

    def cost(self, choices: Floats) -> float:
        """On samples that no chain has worked on. Without the minimum band, it is prohibitive."""
        return cost_of(self._validation, choices) + 1e6 * (not self.has_band(choices))

    @cached_property
    def _validation(self) -> list[Trial]:
        return self._trials(VALIDATION, exact_clock=True)

    def _trials(self, size: SampleSize, exact_clock: bool = False) -> list[Trial]:
        street, settings = self.street, self.settings
        rng = np.random.default_rng([SEARCH_STREAM, settings.seed, size.cars])
        a_cycle = max(*map(street.mean_flow_vph, DIRECTIONS), 100) * street.cycle_s / 3600
        cycles = max(round(size.cars / a_cycle), 5)
        samples = [
            draw_sample(street, cycles, size.buses, rng, exact_clock) for _ in range(size.samples)
        ]
        return [
            Trial(self.arterial, self.space, s, weights_of(street, settings, s)) for s in samples
        ]

    def _run(self, round_: Round, time_share: float) -> None:
        trials = self._trials(round_.size)
        known = np.array([choices for _, choices in self._found[: EXPLORE.chains]])
        fresh = round_.name == EXPLORE.name
        donors = known[:0] if fresh else known
        seconds = self.budget.seconds_each(time_share, round_.chains)

        def work(number: int) -> list[tuple[float, Floats]]:
            if self.budget.spent:
                return []
            seeds = np.random.default_rng([self.settings.seed, len(self._found), number])
            choices = (self.start if fresh else known[number % len(known)]).copy()
            steps = round_.steps * self._decisions
            if self.settings.max_car_delay and not fresh:
                steps *= CEILING_STEPS
            self._chain(round_, trials, choices, donors, seeds, steps, seconds)
            return [(self.cost(choices), choices)]

        label = f"{round_.name} at a cycle of {self.street.cycle_s:g} s"
        results = self.budget.map(label, work, range(round_.chains))
        self._found = sorted(sum(results, self._found), key=lambda found: found[0])

    def _chain(
        self,
        round_: Round,
        trials: list[Trial],
        choices: Floats,
        donors: Floats,
        seeds: np.random.Generator,
        all_steps: float,
        seconds: float | None,
    ) -> None:
        """Cool `choices` over `all_steps`, or over `seconds` in slices sized as it goes."""
        began, done, turn = time.perf_counter(), 0.0, 0
        steps = max(round(all_steps / SLICES), 1) if seconds is None else 10
        while done < 1 and not self.budget.spent:
            temperature = self.street.cycle_s * round_.hot * (round_.cold / round_.hot) ** done
            cooling = Cooling(steps, temperature, round_.horizon, round_.far_share)
            mark = time.perf_counter()
            trial = with_fair_ceiling(trials[turn % len(trials)], self._validation, choices)
            anneal(trial, cooling, int(seeds.integers(2**31)), choices, donors)
            turn, now = turn + 1, time.perf_counter()
            done = turn / SLICES
            if seconds is not None:
                done = (now - began) / max(seconds, 1e-9)
                growth = min(seconds / SLICES, SLICE_S) / max(now - mark, 1e-6)
                steps = max(round(steps * min(growth, 4)), 10)
