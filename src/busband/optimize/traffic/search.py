"""The search at one cycle: many rough chains, then the best refined on ever more traffic.

A plan is an array of `choices` here; `space.plan_of` turns it back into a `Plan`.
"""

import copy
import math
from collections.abc import Sequence
from itertools import chain as flattened
from typing import NamedTuple

import numpy as np

from busband.data.corridor import Corridor
from busband.data.schema import DIRECTIONS
from busband.data.settings import Settings
from busband.models.traffic.fleet import is_clocked
from busband.models.traffic.network import network_of
from busband.models.traffic.tables import private_copy
from busband.models.traffic.tables.choices import SIDE
from busband.models.traffic.tables.records import Floats
from busband.optimize.levers import levers_of
from busband.optimize.stopping import StoppingRule
from busband.optimize.traffic.annealing import Trial, cost_of
from busband.optimize.traffic.band import band_shortfall
from busband.optimize.traffic.chain import Chain, CountedSlices, TimedSlices
from busband.optimize.traffic.parameters import SampleSize, SearchParameters, Stage, weight_of
from busband.optimize.traffic.space import first_choices, space_of
from busband.optimize.traffic.trials import (
    TrialMaker,
    Trials,
    drawing_work,
    evaluation_work,
    is_actuated,
)
from busband.optimize.traffic.workers import Workers
from busband.optimize.work import RATES
from busband.street import Street

NO_BAND_COST = 1e6  # A plan without the minimum band ranks below every plan that has it.


class Scored(NamedTuple):
    """A plan, and its cost on the validation samples."""

    cost: float
    choices: Floats


class Search:
    """The plans found so far at one cycle. They depend on the seed, and not on the threads."""

    def __init__(
        self,
        corridor: Corridor,
        settings: Settings,
        cycle_s: float | None = None,
        loads: Floats | None = None,
    ) -> None:
        """Without `cycle_s` the cycle is today's. `loads` correct the model's links to SUMO."""
        self.settings = settings
        self.parameters = SearchParameters().scaled(settings.effort)
        self.levers = levers_of(corridor, settings, cycle_s)
        self.street = Street.of(corridor, self.levers.start)
        retimes = bool(self.levers.groups or self.levers.splits)
        self.network = network_of(self.street, coordinate=retimes, loads=loads)
        self.space = space_of(self.street, self.levers, settings)
        self.start = first_choices(self.street, self.space)
        self._ranked: list[Scored] = []  # The cheapest comes first.
        self._trial_maker = TrialMaker(
            self.street, settings, self.network, self.parameters.section_margin
        )
        whole = [range(len(self.street.timings))]
        drawn = self._trial_maker.draw(self.parameters.validation, self.space, whole, True)
        self._validation = [trial for [trial] in drawn]

    @property
    def plans(self) -> list[Floats]:
        """The plans found, best first; or the start, before any stage has run."""
        return [scored.choices for scored in self._ranked] or [self.start]

    @property
    def best(self) -> Floats:
        return self.plans[0]

    @property
    def best_cost(self) -> float:
        return self._ranked[0].cost if self._ranked else self.cost(self.start)

    @property
    def set_up_work(self) -> float:
        """What it counts as to have made this search."""
        return RATES.setting_up_signal * len(self.street.timings) + drawing_work(self._validation)

    def has_band(self, choices: Floats) -> bool:
        """Whether a plan has the minimum band that the settings ask for."""
        return not band_shortfall(private_copy(self.network, {}), self.space, choices)

    def cost(self, choices: Floats) -> float:
        """What a plan costs on the validation samples, which no chain has worked on."""
        penalty = 0.0 if self.has_band(choices) else NO_BAND_COST
        return cost_of(self._validation, choices) + penalty

    def with_stops_of(self, layout: Floats, timings: Sequence[Floats] = ()) -> "Search":
        """A search among the plans with the stops of `layout`, which goes on from `timings`."""
        search = copy.copy(self)
        search.space = self.space.without_stops()
        plans = np.array([self.start, *timings])
        plans[..., SIDE] = layout[..., SIDE]
        search.start = plans[0]
        search._ranked = _by_cost([Scored(self.cost(plan), plan) for plan in plans[1:]])
        return search

    def sections(self, stage: Stage) -> list[range]:
        """The runs of neighbouring signals that are changed and judged together.

        A budget, a ceiling on car delay and buses that keep to the clock each tie the whole
        corridor together, however long it is.
        """
        count = len(self.street.timings)
        is_tied = (
            self.levers.budgets
            or self.settings.max_car_delay
            or any(is_clocked(self.street, direction) for direction in DIRECTIONS)
        )
        if count <= stage.whole_up_to or is_tied:
            return [range(count)]
        size = self.parameters.section_signals
        sections = [range(first, min(first + size, count)) for first in range(0, count, size)]
        return [section for section in sections if self.space.within(section).decisions]

    def trials(self, size: SampleSize, sections: list[range]) -> Trials:
        return self._trial_maker.draw(size, self.space, sections)

    def run(self, stages: Sequence[Stage], rule: StoppingRule, workers: Workers) -> None:
        """Work through `stages`, which share any limit of `rule` by their weights."""
        if not self.space.decisions:
            return
        if not self._ranked:
            self._ranked = [Scored(self.cost(self.start), self.start)]
        for index, stage in enumerate(stages):
            if not rule.is_spent:
                self._run_stage(stage, rule, stage.weight / weight_of(stages[index:]), workers)

    def _run_stage(self, stage: Stage, rule: StoppingRule, share: float, workers: Workers) -> None:
        """Run the stage's chains on `share` of what `rule` has left, and pool their plans."""
        trials = self.trials(stage.size, self.sections(stage))
        rule.charge(drawing_work(flattened(*trials)))
        count = self._chain_count(stage, trials[0][0])
        best_plans = np.array(self.plans[: self.parameters.kept_plans])
        chain = Chain(
            stage=stage,
            slices=self._slices(stage, trials, count, rule.share(share), workers.threads),
            trials=trials,
            validation=self._validation,
            donors=best_plans[:0] if stage.starts_afresh else best_plans,
            rule=rule,
        )

        def run_chain(number: int) -> tuple[Scored, float] | None:
            if rule.is_spent:
                return None
            # The number of plans so far differs by stage, so no two chains share their seeds.
            rng = np.random.default_rng([self.settings.seed, len(self._ranked), number])
            start = self.start if stage.starts_afresh else best_plans[number % len(best_plans)]
            choices = start.copy()
            work = chain.cool(choices, rng)
            return Scored(self.cost(choices), choices), work

        label = f"{stage.name} at a cycle of {self.street.cycle_s:g} s"
        ends = [end for end in workers.map(label, run_chain, range(count), stage.weight) if end]
        validation_work = sum(map(evaluation_work, self._validation))
        rule.charge(sum(work + validation_work for _, work in ends))
        self._ranked = _by_cost([*self._ranked, *(scored for scored, _ in ends)])

    def _chain_count(self, stage: Stage, trial: Trial) -> int:
        """Fewer than the stage names where a step is dear. It is even, to keep two cores busy."""
        signals = trial.sample.last_signal - trial.sample.first_signal + 1
        decisions_a_signal = self.space.decisions / len(self.street.timings)
        load = trial.sample.car_count / signals * decisions_a_signal
        usual_load = self.parameters.usual_load * stage.size.cars
        usual_load /= self.parameters.exploring.size.cars
        if is_actuated(self.network):
            usual_load /= self.parameters.actuated_load_factor
        pairs = round(stage.chains / 2 * min(usual_load / (load + 1 / 3), 1))
        return 2 * max(pairs, 1)

    def _slices(
        self, stage: Stage, trials: Trials, chains: int, rule: StoppingRule, threads: int
    ) -> CountedSlices | TimedSlices:
        """How long each chain is: as the stage says, or so that all of them use up `rule`."""
        parameters = self.parameters
        if rule.seconds_left is not None:
            seconds = rule.seconds_left / math.ceil(chains / threads)
            slice_s = min(seconds / parameters.slices, parameters.longest_slice_s)
            return TimedSlices(seconds, slice_s)
        if rule.left is not None:
            work_a_step = sum(trial.space.decisions * evaluation_work(trial) for trial in trials[0])
            return CountedSlices(rule.left / chains / work_a_step, parameters.slices)
        if self.settings.max_car_delay and not stage.starts_afresh:
            return CountedSlices(stage.steps * parameters.ceiling_steps_factor, parameters.slices)
        return CountedSlices(stage.steps, parameters.slices)


def _by_cost(plans: list[Scored]) -> list[Scored]:
    return sorted(plans, key=lambda scored: scored.cost)
