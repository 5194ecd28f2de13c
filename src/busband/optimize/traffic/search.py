"""The search at one cycle: many rough chains, then the best of them refined on more traffic."""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from busband.corridor import Corridor
from busband.models.traffic.arrays import Floats
from busband.models.traffic.course import course_of
from busband.models.traffic.sampling import draw_sample
from busband.optimize.levers import levers_of
from busband.optimize.traffic.annealing import Heat, Trial, anneal, cost_of
from busband.optimize.traffic.band import band_shortfall
from busband.optimize.traffic.effort import Effort
from busband.optimize.traffic.space import first_choices, plan_of, space_of, weights_of
from busband.plan import Plan
from busband.schema import DIRECTIONS
from busband.settings import Settings
from busband.street import Street

SEARCH_STREAM = 5
SLICES = 40  # a chain takes the next sample this often, so that it cannot learn one by heart
SLICE_S = 0.2  # at most, under a time limit


@dataclass(frozen=True)
class Stage:
    """Temperatures are shares of the cycle; steps are for each free decision."""

    name: str
    chains: int
    steps: int
    hot: float
    cold: float
    horizon: int
    far_share: float
    samples: int
    cars: int  # in a sample, each way
    buses: int


EXPLORE = Stage("exploring", 8, 500, 0.02, 0.0015, 4, 0.5, 8, 200, 100)
REFINE = Stage("refining", 2, 250, 0.0015, 0.0001, 6, 0.1, 4, 1000, 500)
FINISH = Stage("finishing", 2, 30, 0.00005, 0.00001, 8, 0.0, 1, 3000, 2500)
JUDGE = Stage("judging", 0, 0, 0, 0, 0, 0, 6, 1000, 500)


class Search:
    """Plans are `choices` arrays here. Results depend on the seed, and not on the threads."""

    def __init__(
        self, corridor: Corridor, settings: Settings, cycle_s: float | None, effort: Effort
    ) -> None:
        self.settings, self.effort = settings, effort
        self.levers = levers_of(corridor, settings, cycle_s)
        self.street = Street.of(corridor, self.levers.start)
        self.course = course_of(self.street)
        self.space = space_of(self.street, self.levers, settings)
        self.start = first_choices(self.street, self.space)
        self.found = [self.start]  # best first

    @property
    def decisions(self) -> float:
        space = self.space
        return space.groups + (len(space.stops) + len(space.lefts) + len(space.speeds)) / 4

    def explore(self, chains: int, time_share: float) -> None:
        self._run(EXPLORE, [self.start] * chains, [], time_share)

    def refine(self, time_share: float) -> None:
        """Refine the best plans, which may borrow stretches from the others."""
        self._run(
            REFINE, self.found[: REFINE.chains], self.found[: EXPLORE.chains], 0.7 * time_share
        )
        left = 0.3 * time_share / (1 - 0.7 * time_share)
        self._run(FINISH, self.found[: FINISH.chains], self.found[: FINISH.chains], left)

    def has_band(self, choices: Floats) -> bool:
        return not band_shortfall(self.course, self.space, choices)

    def cost(self, choices: Floats) -> float:
        """On samples that no chain has worked on."""
        return float(np.mean([cost_of(trial, choices) for trial in self._judges]))

    def plan(self) -> Plan:
        return plan_of(self.street, self.levers, self.found[0])

    @cached_property
    def _judges(self) -> list[Trial]:
        return self._trials(JUDGE, exact_clock=True)

    def _trials(self, stage: Stage, exact_clock: bool = False) -> list[Trial]:
        street = self.street
        rng = np.random.default_rng([SEARCH_STREAM, self.settings.seed, stage.samples, stage.cars])
        a_cycle = max(*map(street.mean_flow_vph, DIRECTIONS), 100) * street.cycle_s / 3600
        cycles = max(round(stage.cars / a_cycle), 6)
        samples = [
            draw_sample(street, cycles, stage.buses, rng, exact_clock) for _ in range(stage.samples)
        ]
        return [
            Trial(self.course, self.space, s, weights_of(street, self.settings, s)) for s in samples
        ]

    def _run(
        self, stage: Stage, starts: list[Floats], donors: list[Floats], time_share: float
    ) -> None:
        if not self.decisions or self.effort.stopped:
            return
        trials, stock = self._trials(stage), np.array(donors).reshape(-1, *self.start.shape)
        cost_of(trials[0], self.start)  # compiles, before the time is shared out
        seconds = self.effort.seconds_each(time_share, len(starts))

        def chain(job: tuple[int, Floats]) -> Floats:
            seeds = np.random.default_rng([self.settings.seed, len(self.found), job[0]])
            return self._chain(stage, trials, job[1].copy(), stock, seeds, seconds)

        label = f"{stage.name} at a cycle of {self.street.cycle_s:g} s"
        self.found += self.effort.map(label, chain, list(enumerate(starts)))
        self.found.sort(key=lambda choices: (not self.has_band(choices), self.cost(choices)))

    def _chain(
        self,
        stage: Stage,
        trials: list[Trial],
        choices: Floats,
        donors: Floats,
        seeds: np.random.Generator,
        seconds: float | None,
    ) -> Floats:
        """Cool over the stage's steps, or over `seconds` in slices sized to the speed so far."""
        began, done, turn = time.perf_counter(), 0.0, 0
        steps = max(round(stage.steps * self.decisions / SLICES), 1) if seconds is None else 10
        while done < 1 and not self.effort.stopped:
            temperature = self.street.cycle_s * stage.hot * (stage.cold / stage.hot) ** done
            heat = Heat(steps, temperature, stage.horizon, stage.far_share)
            mark = time.perf_counter()
            anneal(trials[turn % len(trials)], heat, int(seeds.integers(2**31)), choices, donors)
            turn, now = turn + 1, time.perf_counter()
            done = turn / SLICES
            if seconds is not None:
                done = (now - began) / max(seconds, 1e-9)
                growth = min(seconds / SLICES, SLICE_S) / max(now - mark, 1e-6)
                steps = max(round(steps * min(growth, 4)), 10)
        return choices
