"""The traffic model's best day.

Each period is first searched with stops of its own. Chains then carry all periods at once: they
flip a stop in all of them, retime each a little, and keep the flip if the day gains. The best
layout so found races that of the heaviest period, and the winner is timed period by period.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from busband.data.day import Day
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models.traffic.arrays import FAR, NEAR, SIDE, Floats
from busband.optimize.traffic.annealing import Cooling, Trial, anneal, cost_of
from busband.optimize.traffic.budget import ThreadedBudget
from busband.optimize.traffic.driver import (
    first_searches,
    planned,
    with_notes,
    without_needless_moves,
)
from busband.optimize.traffic.search import EXPLORE, ROUNDS, Round, SampleSize, Search, work_of

ALONE = replace(EXPLORE, chains=8)
RACE = (replace(EXPLORE, chains=2), replace(ROUNDS[1], chains=2))
LAST = (replace(EXPLORE, chains=4), *ROUNDS[1:])
CHAINS, FINALISTS = 4, 2
TEMPERATURES = (0.003, 0.0015, 0.0007)  # shares of the cycle, for each pass over the stops
RETIMING, REPAIR = 30, 7  # steps a decision: before a pass, and after each flip
JUDGE = SampleSize(3, 600, 400)
SHARES = (0.3, 0.3, 0.1, 0.3)  # of a time limit: alone, chains, finalists, and the last timing

State = list[Floats]  # each period's choices, all with the same sides


def best_day(day: Day, settings: Sequence[Settings], weights: Sequence[float]) -> list[Plan]:
    whole = ThreadedBudget(settings[0])

    def part(stage: int, parts: int, rounds: Sequence[Round] = ()) -> ThreadedBudget:
        """For one of the `parts` that a stage still has to do."""
        share = SHARES[stage] / parts / (SHARES[stage] + sum(SHARES[stage + 1 :]))
        limit = None if whole.left_s is None else max(share * whole.left_s, 0.01)
        budget = ThreadedBudget(settings[0], whole)
        budget.seconds = limit
        budget.expect(work_of(rounds) or 1.0)
        return budget

    with whole.interruptible():
        searches, notes, heaviest = [], [], int(np.argmax(weights))
        for k, (period, own) in enumerate(zip(day, settings, strict=True)):
            rounds = ROUNDS[:2] if k == heaviest else (ALONE,)
            budget = part(0, len(day) - k, rounds)
            before = budget.started
            [search, *_], said = first_searches(period.corridor, own, budget, work_of(rounds))
            whole.started += budget.started - before  # compiling is not counted
            search.run(rounds, 1)
            searches.append(search)
            notes.append(said)
        states = _Chains(searches, weights, part(1, 1)).run()
        # Chains judge a layout on rough timings, and can leave a good one for that alone.
        ends = [searches[heaviest].best, *(state[0] for state in states)]
        layouts = list({choices[..., SIDE].tobytes(): choices for choices in ends}.values())
        finalists = [
            [s.keeping(layout, [state[k] for state in states]) for k, s in enumerate(searches)]
            for layout in layouts[:FINALISTS]
        ]
        trying = [search for own in finalists for search in own] * (len(finalists) > 1)
        for done, search in enumerate(trying):
            search.budget = part(2, len(trying) - done, RACE)
            search.run(RACE, 1)
        best = min(finalists, key=lambda own: np.dot(weights, [s.best_cost for s in own]))
        for done, search in enumerate(best):
            search.budget = part(3, len(day) - done, LAST)
            search.run(LAST, 1)
    whole.finish()
    plans = [planned([search], said)[0] for search, said in zip(best, notes, strict=True)]
    corridors = [period.corridor for period in day]
    plans = without_needless_moves(corridors, settings[0], plans, weights)
    return list(map(with_notes, corridors, settings, plans, [whole.interrupted] * len(day)))


@dataclass
class _Chains:
    searches: list[Search]
    weights: Sequence[float]
    budget: ThreadedBudget

    def run(self) -> list[State]:
        """Where the chains end, best first. They start from the periods' best layouts in turn."""
        order = sorted(range(len(self.searches)), key=lambda k: -self.weights[k])
        ranked = [
            c for own in zip(*(self.searches[k].found for k in order), strict=False) for c in own
        ]
        starts = list({choices[..., SIDE].tobytes(): choices for choices in ranked}.values())
        count = max(CHAINS, len(self.searches))
        self._trials  # noqa: B018  (drawn before the threads share them)
        ends = self.budget.map(
            "choosing one layout",
            lambda n: self._chain(starts[n % len(starts)], n, count),
            range(count),
            1.0,
        )
        return [state for _, state in sorted(ends, key=lambda end: end[0])]

    @cached_property
    def _trials(self) -> list[tuple[list[list[Trial]], list[list[Trial]]]]:
        """For each period, rough samples and judging ones, each with a trial for every core."""
        cores = min((search.cores for search in self.searches), key=len)
        return [(s.trials(EXPLORE.size, cores), s.trials(JUDGE, cores)) for s in self.searches]

    def _chain(self, start: Floats, number: int, count: int) -> tuple[float, State]:
        rng = np.random.default_rng([self.searches[0].settings.seed, number])
        kept = [search.keeping(start, most=ALONE.chains // 2) for search in self.searches]
        state, best = [search.best.copy() for search in kept], [search.best for search in kept]
        least = float(np.dot(self.weights, [search.best_cost for search in kept]))
        turns = -(-count // self.budget.threads)
        until_s = (
            self.budget.seconds
            and self.budget.seconds * (number // self.budget.threads + 1) / turns
        )
        for lap, heat in enumerate(TEMPERATURES):
            for core in range(len(self._trials[0][0][0])):
                state = self._pass(state, core, lap, heat, rng, until_s)
            costs = [s.cost(choices) for s, choices in zip(self.searches, state, strict=True)]
            if (cost := float(np.dot(self.weights, costs))) < least:
                least, best = cost, [choices.copy() for choices in state]
        return least, best

    def _pass(
        self,
        state: State,
        core: int,
        lap: int,
        heat: float,
        rng: np.random.Generator,
        until_s: float | None,
    ) -> State:
        """Try each stop of a core on its other side."""
        copies, judges = dict[int, Any](), [own[lap % len(own)][core] for _, own in self._trials]

        def retime(state: State, steps: int, with_donors: bool = False) -> State:
            for search, (samples, _), choices in zip(
                self.searches, self._trials, state, strict=True
            ):
                trial = samples[rng.integers(len(samples))][core].own(copies)
                trial = trial._replace(space=trial.space.without_stops())
                donors = np.array(search.found[: ALONE.chains * with_donors]).reshape(
                    -1, *choices.shape
                )
                donors[..., SIDE] = choices[..., SIDE]
                if own_steps := round(steps * trial.space.decisions):
                    cooling = Cooling(own_steps, heat * trial.space.cycle_s, 0.3)
                    anneal(trial, cooling, int(rng.integers(2**31)), choices, donors)
            return state

        def cost(state: State) -> float:
            return float(np.dot(self.weights, list(map(cost_of, zip(judges), state))))

        def is_late() -> bool:
            return self.budget.spent or bool(until_s and self.budget.elapsed_s > until_s)

        if is_late():
            return state
        least = cost(state := retime(state, RETIMING, with_donors=True))
        for d, k in rng.permutation(max((trial.space.stops for trial in judges), key=len)):
            flipped = None if is_late() else self._flipped(state, d, k, rng)
            if flipped and (new := cost(retime(flipped, REPAIR))) < least:
                least, state = new, flipped
        return state

    def _flipped(self, state: State, d: int, k: int, rng: np.random.Generator) -> State | None:
        """Over budget, other stops go back at random. None if that is not enough."""
        space, sides = self.searches[0].space, state[0][..., SIDE].copy()
        sides[d, k] = FAR + NEAR - sides[d, k]
        others = [tuple(at) for at in rng.permutation(np.argwhere(sides != space.today))]
        others = [at for at in others if at != (d, k)]
        while ((space.costs * (sides != space.today)).sum(axis=(1, 2)) > space.limits + 1e-9).any():
            if not others:
                return None
            at = others.pop()
            sides[at] = space.today[at]
        flipped = [choices.copy() for choices in state]
        for choices in flipped:
            choices[..., SIDE] = sides
        return flipped
