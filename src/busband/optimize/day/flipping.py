"""Chains that look for a day's layout: flip a stop in every period, retime, and keep what gains."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from busband.models.traffic.tables.choices import FAR, NEAR, SIDE
from busband.models.traffic.tables.records import Floats
from busband.optimize.day.parameters import DayParameters
from busband.optimize.stopping import StoppingRule
from busband.optimize.traffic.annealing import Cooling, Trial, anneal, cost_of
from busband.optimize.traffic.search import Search
from busband.optimize.traffic.space import Space
from busband.optimize.traffic.workers import Workers

DayChoices = list[Floats]
"""Each period's choices. All have their stops on the same sides."""


def distinct_layouts(plans: Sequence[Floats]) -> list[Floats]:
    """One plan for each layout of stops among `plans`, in the order in which they first appear."""
    return list({choices[..., SIDE].tobytes(): choices for choices in plans}.values())


class LayoutChains:
    """What the chains share: each period's search, and the traffic that they work on."""

    def __init__(
        self,
        searches: list[Search],
        weights: Sequence[float],
        parameters: DayParameters,
        rule: StoppingRule,
    ) -> None:
        self.searches = searches
        self.weights = weights
        self.parameters = parameters
        self.rule = rule
        exploring = searches[0].parameters.exploring
        # If any period ties the corridor together, all are judged on the whole of it.
        self.sections = min((search.sections(exploring) for search in searches), key=len)
        self.rough_trials = [search.trials(exploring.size, self.sections) for search in searches]
        self.judging_trials = [s.trials(parameters.judging, self.sections) for s in searches]

    def run(self, workers: Workers) -> list[DayChoices]:
        """Where the chains end, best first. They start from the periods' best layouts in turn."""
        heaviest_first = sorted(range(len(self.searches)), key=lambda index: -self.weights[index])
        by_rank = zip(*(self.searches[index].plans for index in heaviest_first), strict=False)
        starts = distinct_layouts([plan for same_rank in by_rank for plan in same_rank])
        count = max(self.parameters.chains, len(self.searches))
        batches = math.ceil(count / workers.threads)

        def run_chain(number: int) -> tuple[float, DayChoices]:
            # Under a time limit, each batch of chains that run together has an equal part of it.
            until = None
            if self.rule.limit is not None:
                until = self.rule.limit * (number // workers.threads + 1) / batches
            return _Chain(self, number, until).run(starts[number % len(starts)])

        workers.expect(1.0)
        ends = workers.map("choosing one layout", run_chain, range(count), 1.0)
        return [choices for _, choices in sorted(ends, key=lambda end: end[0])]

    def weighted(self, costs: Sequence[float]) -> float:
        return float(np.dot(self.weights, costs))


class _Chain:
    """One chain, on one thread."""

    def __init__(self, shared: LayoutChains, number: int, until: float | None) -> None:
        """It stops once the rule has used `until`."""
        self.shared = shared
        self.parameters = shared.parameters
        self.rng = np.random.default_rng([shared.searches[0].settings.seed, number])
        self.until = until
        self.copies: dict[int, Any] = {}

    def run(self, layout: Floats) -> tuple[float, DayChoices]:
        """The best day that the chain meets from this `layout` on, after its cost."""
        searches = self.shared.searches
        timed = [
            search.with_stops_of(layout, search.plans[: self.parameters.starting_timings])
            for search in searches
        ]
        best = [search.best for search in timed]
        least_cost = self.shared.weighted([search.best_cost for search in timed])
        day = _copied(best)
        for pass_index, temperature in enumerate(self.parameters.temperatures):
            for section_index in range(len(self.shared.sections)):
                day = self._try_each_stop(day, section_index, pass_index, temperature)
            costs = [search.cost(choices) for search, choices in zip(searches, day, strict=True)]
            if self.shared.weighted(costs) < least_cost:
                least_cost, best = self.shared.weighted(costs), _copied(day)
        return least_cost, best

    def _try_each_stop(
        self, day: DayChoices, section_index: int, pass_index: int, temperature: float
    ) -> DayChoices:
        """The day, once every stop of one section has been tried on its other side."""
        if self._is_out_of_time():
            return day
        self.copies = {}
        judges = [
            trials[pass_index % len(trials)][section_index] for trials in self.shared.judging_trials
        ]
        self._retime(day, section_index, temperature, self.parameters.retiming_steps, splices=True)
        least_cost = self._cost(day, judges)
        stops = max((judge.space.stops for judge in judges), key=len)
        for stop in self.rng.permutation(stops):
            if self._is_out_of_time():
                break
            flipped = self._flipped(day, tuple(stop))
            if flipped is None:
                continue
            self._retime(flipped, section_index, temperature, self.parameters.repair_steps)
            cost = self._cost(flipped, judges)
            if cost < least_cost:
                least_cost, day = cost, flipped
        return day

    def _retime(
        self,
        day: DayChoices,
        section_index: int,
        temperature: float,
        steps_a_decision: float,
        splices: bool = False,
    ) -> None:
        """Improve each period's timing of one section in place. Its stops stay."""
        shared = self.shared
        for search, trials, choices in zip(shared.searches, shared.rough_trials, day, strict=True):
            trial = trials[self.rng.integers(len(trials))][section_index].private_copy(self.copies)
            trial = trial._replace(space=trial.space.without_stops())
            steps = round(steps_a_decision * trial.space.decisions)
            if not steps:
                continue
            donor_plans = search.plans[: self.parameters.donors] if splices else []
            donors = np.array(donor_plans).reshape(-1, *choices.shape)
            donors[..., SIDE] = choices[..., SIDE]
            cooling = Cooling(steps, temperature * trial.space.cycle_s, self.parameters.far_share)
            anneal(trial, cooling, int(self.rng.integers(2**31)), choices, donors)

    def _cost(self, day: DayChoices, judges: list[Trial]) -> float:
        pairs = zip(judges, day, strict=True)
        return self.shared.weighted([cost_of([judge], choices) for judge, choices in pairs])

    def _flipped(self, day: DayChoices, stop: tuple[int, ...]) -> DayChoices | None:
        """A copy of the day with this stop on its other side.

        If that is over a budget, other moved stops go back at random. None if that is not enough.
        """
        space = self.shared.searches[0].space
        sides = day[0][..., SIDE].copy()
        sides[stop] = NEAR if sides[stop] == FAR else FAR
        moved = [tuple(place) for place in self.rng.permutation(np.argwhere(sides != space.today))]
        others = [place for place in moved if place != stop]
        while _is_over_budget(space, sides):
            if not others:
                return None
            place = others.pop()
            sides[place] = space.today[place]
        flipped = _copied(day)
        for choices in flipped:
            choices[..., SIDE] = sides
        return flipped

    def _is_out_of_time(self) -> bool:
        rule = self.shared.rule
        return rule.is_spent or (self.until is not None and rule.used > self.until)


def _is_over_budget(space: Space, sides: Floats) -> bool:
    spent = (space.costs * (sides != space.today)).sum(axis=(1, 2))
    return bool((spent > space.limits + 1e-9).any())


def _copied(day: DayChoices) -> DayChoices:
    return [choices.copy() for choices in day]
