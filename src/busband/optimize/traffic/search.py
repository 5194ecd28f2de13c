"""The search at one cycle: many rough chains, then the best refined on ever more traffic."""

import copy
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from busband.data.corridor import Corridor
from busband.data.schema import DIRECTIONS
from busband.data.settings import Settings
from busband.models.traffic.arrays import FIXED, SIDE, Floats, own_copy
from busband.models.traffic.network import network_of
from busband.models.traffic.sampling import (
    Periods,
    draw_fleet,
    draw_sample,
    is_clocked,
    is_responsive,
    whole_cycles_s,
)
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
from busband.street.objectives import bus_weight

SEARCH_STREAM = 5
SLICES = 24  # a chain takes the next sample this often, so that it cannot learn one by heart
CEILING_STEPS = 3  # times the steps, since a chain only creeps along a ceiling on car delay
SLICE_S = 0.2  # at most, under a time limit
# On a long corridor a change is judged on the few signals around it, since vehicles soon lose the
# memory of where they waited. That keeps the cost of a step flat in the corridor's length.
WHOLE, CORE, MARGIN = 10, 4, 2  # signals: judged together at most, changed at a time, on each side
USUAL_WORK = 700  # a signal's decisions times its cars in a rough sample; more means fewer chains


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
    far_share: float
    size: SampleSize
    whole: int = 0  # up to so many signals are judged together, even beyond WHOLE

    @property
    def work(self) -> float:
        """Roughly what the round costs, for sharing out a time limit."""
        return self.chains * self.steps * self.size.cars


def work_of(rounds: Sequence[Round]) -> float:
    return sum(round_.work for round_ in rounds)


# Many short chains find good stretches; later chains start from the best and splice them together.
EXPLORE = Round("exploring", 24, 100, 0.025, 0.0015, 0.5, SampleSize(16, 120, 60))
ROUNDS = (
    EXPLORE,
    Round("mixing", 4, 120, 0.003, 0.0007, 0.3, SampleSize(8, 240, 120), whole=16),
    Round("refining", 2, 80, 0.0007, 0.0001, 0.1, SampleSize(4, 600, 300)),
    Round("finishing", 2, 15, 0.00005, 0.00001, 0.0, SampleSize(1, 2000, 1400)),
)
VALIDATION = SampleSize(8, 400, 250)


class Search:
    """Plans are `choices` arrays here. Results depend on the seed, and not on the threads."""

    def __init__(
        self,
        corridor: Corridor,
        settings: Settings,
        cycle_s: float | None,
        budget: ThreadedBudget,
        loads: Floats | None = None,
    ) -> None:
        self.settings, self.budget = settings, budget
        self.levers = levers_of(corridor, settings, cycle_s)
        self.street = Street.of(corridor, self.levers.start)
        retimes = bool(self.levers.groups or self.levers.splits)
        self.network = network_of(self.street, coordinate=retimes, loads=loads)
        self.space = space_of(self.street, self.levers, settings)
        self.start = first_choices(self.street, self.space)
        self._found: list[tuple[float, Floats]] = []  # cheapest first
        self._is_actuated = bool((self.network.controllers["control"] != FIXED).any())
        self._responds = is_responsive(self.network)
        if self.space.decisions:
            budget.load(run_steps, lambda: self.cost(self.start))

    @property
    def best(self) -> Floats:
        return self._found[0][1] if self._found else self.start

    @property
    def best_cost(self) -> float:
        return self._found[0][0] if self._found else self.cost(self.start)

    @property
    def found(self) -> list[Floats]:
        """Best first."""
        return [choices for _, choices in self._found] or [self.start]

    def keeping(self, layout: Floats, more: Sequence[Floats] = (), most: int = 99) -> "Search":
        """The search among plans with the stops of `layout`.

        It goes on from the `most` best timings of this one, and from `more`.
        """
        self._validation  # noqa: B018  (drawn once, for all copies)
        kept = copy.copy(self)
        kept.space, plans = (
            self.space.without_stops(),
            np.array([self.start, *self.found[:most], *more]),
        )
        plans[..., SIDE] = layout[..., SIDE]
        kept.start = plans[0]
        kept._found = sorted(((self.cost(own), own) for own in plans[1:]), key=lambda x: x[0])
        kept.__dict__.pop("cores", None)
        return kept

    def run(self, rounds: Sequence[Round], time_share: float) -> None:
        """Work through `rounds`, in `time_share` of the time that is left."""
        if not self.space.decisions:
            return
        self._found = self._found or [(self.cost(self.start), self.start)]
        whole, used = work_of(rounds), 0.0
        for round_ in rounds:
            share = time_share * round_.work / whole
            if not self.budget.spent:
                self._run(round_, share / (1 - used))
            used += share

    def has_band(self, choices: Floats) -> bool:
        return not band_shortfall(own_copy(self.network, {}), self.space, choices)

    def cost(self, choices: Floats) -> float:
        """On samples that no chain has worked on. Without the minimum band, it is prohibitive."""
        return cost_of(self._validation, choices) + 1e6 * (not self.has_band(choices))

    @cached_property
    def _validation(self) -> list[Trial]:
        whole = range(len(self.street.timings))
        return [trials[0] for trials in self.trials(VALIDATION, [whole], judges=True)]

    @cached_property
    def cores(self) -> list[range]:
        """Budgets, ceilings and buses that keep to the clock tie the whole corridor together."""
        count = len(self.street.timings)
        tied = self.levers.budgets or self.settings.max_car_delay
        if count <= WHOLE or tied or any(is_clocked(self.street, d) for d in DIRECTIONS):
            return [range(count)]
        cores = [range(first, min(first + CORE, count)) for first in range(0, count, CORE)]
        return [core for core in cores if self.space.within(core).decisions]

    def trials(
        self, size: SampleSize, cores: list[range], judges: bool = False
    ) -> list[list[Trial]]:
        """For each sample, a trial for each core. Those that judge plans last the whole period."""
        street, settings, network = self.street, self.settings, self.network
        rng = np.random.default_rng([SEARCH_STREAM, settings.seed, size.cars])
        flow_vph = max(*map(street.mean_flow_vph, DIRECTIONS), 100)
        seconds, longest = 3600 * size.cars / flow_vph, street.corridor.period_s
        seconds = max(seconds, longest) if judges else seconds
        number = math.ceil(seconds / longest - 0.25) or 1
        periods = Periods(whole_cycles_s(street, seconds / number, least=5), number)
        rho, spaces, found = bus_weight(street, settings), list(map(self.space.within, cores)), []
        buses = size.buses * bool(rho) or int(network.mixed)
        cars = rho < 1 or network.mixed or self._responds or bool(settings.max_car_delay)
        sides = settings.cycle or settings.splits or settings.left_order or self._responds
        keys = {"exact_clock": judges, "cars": cars, "crossing": bool(sides)}
        apart = not (network.mixed or self._responds)
        for _ in range(size.samples):
            fleet = draw_fleet(street, network, buses, periods, rng)
            samples = [
                draw_sample(street, network, fleet, periods, rng, self._around(core), **keys)
                for core in cores
            ]
            rows = zip(spaces, samples, strict=True)
            found.append(
                [Trial(network, x, s, weights_of(street, settings, s), apart) for x, s in rows]
            )
        return found

    def _around(self, core: range) -> range:
        return range(max(core.start - MARGIN, 0), min(core.stop + MARGIN, len(self.street.timings)))

    def _chains(self, round_: Round, trial: Trial) -> int:
        signals = trial.sample.last - trial.sample.first + 1
        work = trial.sample.cars / signals * self.space.decisions / len(self.street.timings)
        usual = USUAL_WORK * round_.size.cars / EXPLORE.size.cars / (1 + 2 * self._is_actuated)
        return 2 * max(round(round_.chains / 2 * min(usual / (3 * work + 1), 1)), 1)

    def _run(self, round_: Round, time_share: float) -> None:
        count = len(self.street.timings)
        trials = self.trials(round_.size, [range(count)] if count <= round_.whole else self.cores)
        chains = self._chains(round_, trials[0][0])
        known = np.array([choices for _, choices in self._found[: EXPLORE.chains]])
        fresh = round_.name == EXPLORE.name
        donors = known[:0] if fresh else known
        seconds = self.budget.seconds_each(time_share, chains)

        def work(number: int) -> list[tuple[float, Floats]]:
            if self.budget.spent:
                return []
            seeds = np.random.default_rng([self.settings.seed, len(self._found), number])
            choices = (self.start if fresh else known[number % len(known)]).copy()
            steps = float(round_.steps)
            if self.settings.max_car_delay and not fresh:
                steps *= CEILING_STEPS
            self._chain(round_, trials, choices, donors, seeds, steps, seconds)
            return [(self.cost(choices), choices)]

        label = f"{round_.name} at a cycle of {self.street.cycle_s:g} s"
        results = self.budget.map(label, work, range(chains), round_.work)
        self._found = sorted(sum(results, self._found), key=lambda found: found[0])

    def _chain(
        self,
        round_: Round,
        trials: list[list[Trial]],
        choices: Floats,
        donors: Floats,
        seeds: np.random.Generator,
        all_steps: float,
        seconds: float | None,
    ) -> None:
        """Cool `choices` over `all_steps` a decision, or over `seconds` in slices sized to fit."""
        began, done, turn = time.perf_counter(), 0.0, 0
        steps = all_steps / SLICES if seconds is None else 0.25
        while done < 1 and not self.budget.spent:
            temperature = self.street.cycle_s * round_.hot * (round_.cold / round_.hot) ** done
            mark, copies = time.perf_counter(), dict[int, Any]()
            for trial in trials[turn % len(trials)]:
                fair = with_fair_ceiling(trial, self._validation, choices).own(copies)
                own_steps = max(round(steps * trial.space.decisions), 1)
                cooling = Cooling(own_steps, temperature, round_.far_share)
                anneal(fair, cooling, int(seeds.integers(2**31)), choices, donors)
            turn, now = turn + 1, time.perf_counter()
            done = turn / SLICES
            if seconds is not None:
                done = (now - began) / max(seconds, 1e-9)
                growth = min(seconds / SLICES, SLICE_S) / max(now - mark, 1e-6)
                steps = max(steps * min(growth, 4), 1.0)
