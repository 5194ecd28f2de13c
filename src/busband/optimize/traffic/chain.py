"""One chain of simulated annealing: it cools a plan, slice by slice, on ever other samples."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from busband.models.traffic.tables.records import Floats
from busband.optimize.stopping import StoppingRule
from busband.optimize.traffic.annealing import Cooling, Trial, anneal, with_fair_ceiling
from busband.optimize.traffic.parameters import Stage
from busband.optimize.traffic.trials import Trials, evaluation_work

FIRST_TIMED_STEPS = 0.25  # The first slice is tiny, since nobody knows yet how long a step takes.
MOST_GROWTH = 4.0  # One slice that was quick by luck must not make the next overrun the limit.


@dataclass(frozen=True)
class CountedSlices:
    """A chain of so many steps for each decision, in equal slices."""

    steps: float
    count: int

    def __iter__(self) -> Iterator[tuple[float, float]]:
        """Each slice's steps for each decision, and the share of the chain that is behind it."""
        for index in range(self.count):
            yield self.steps / self.count, index / self.count


@dataclass(frozen=True)
class TimedSlices:
    """A chain of so many seconds. Each slice is sized by how long the one before it took."""

    seconds: float
    slice_s: float

    def __iter__(self) -> Iterator[tuple[float, float]]:
        began = time.perf_counter()
        steps = FIRST_TIMED_STEPS
        progress = 0.0
        while progress < 1:
            slice_began = time.perf_counter()
            yield steps, progress
            now = time.perf_counter()
            progress = (now - began) / max(self.seconds, 1e-9)
            growth = self.slice_s / max(now - slice_began, 1e-6)
            steps = max(steps * min(growth, MOST_GROWTH), 1.0)


@dataclass(frozen=True)
class Chain:
    """What all chains of a stage have in common. They differ in their start and their seeds."""

    stage: Stage
    slices: CountedSlices | TimedSlices
    trials: Trials
    validation: Sequence[Trial]
    donors: Floats
    """The plans from which a chain may splice stretches into its own."""
    rule: StoppingRule

    def cool(self, choices: Floats, rng: np.random.Generator) -> float:
        """Improve `choices` in place, and return the work that this took."""
        stage = self.stage
        work = 0.0
        for slice_index, (steps_a_decision, progress) in enumerate(self.slices):
            if self.rule.is_spent:
                break
            # The sections share their tables, so that a thread copies each only once.
            copies: dict[int, Any] = {}
            for trial in self.trials[slice_index % len(self.trials)]:
                temperature_s = (
                    trial.space.cycle_s * stage.hot * (stage.cold / stage.hot) ** progress
                )
                steps = max(round(steps_a_decision * trial.space.decisions), 1)
                private = with_fair_ceiling(trial, self.validation, choices).private_copy(copies)
                cooling = Cooling(steps, temperature_s, stage.far_share)
                anneal(private, cooling, int(rng.integers(2**31)), choices, self.donors)
                # The plan that the slice starts from has to be evaluated too.
                work += (steps + 1) * evaluation_work(trial)
        return work
