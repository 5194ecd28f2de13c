"""How a confirmation shares its limit between searching, racing, the run-off and the final test.

Everything is planned in races: what it took so far to run one plan on the race's two seeds. One
seed of the final test runs two plans, and so costs as much as one race.
"""

from statistics import fmean
from typing import NamedTuple

from busband.optimize.parameters import ConfirmParameters
from busband.optimize.stopping import StoppingRule

FEWEST_SEEDS_OF_ANY_TEST = 2


class RoundAllowance(NamedTuple):
    """What one round may do."""

    search_limit: float | None
    """None lets the search run its full schedule."""
    races: int
    """How many plans it may race. With none, it is the last round."""


class Schedule:
    """Amounts are in the unit of `rule`: seconds under a time limit, and otherwise work."""

    def __init__(
        self, rule: StoppingRule, parameters: ConfirmParameters, signals: int, retimes: bool
    ) -> None:
        self._rule = rule
        self._parameters = parameters
        self._signals = signals
        self._sets_own_limit = retimes and rule.limit is None
        self._race_costs: list[float] = []
        self._planned_test_seeds = len(parameters.test_seeds)
        self.most_rounds = parameters.rounds_without_limit
        self.has_run_off = False

    @property
    def race_cost(self) -> float:
        """What to allow for the next race. Only a user's time limit has to hold at worst."""
        if not self._race_costs:
            return 0.0
        by_clock = self._rule.seconds_left is not None
        so_far = max(self._race_costs) if by_clock else fmean(self._race_costs)
        return self._parameters.race_allowance * so_far

    def record_races(self, count: int, cost: float) -> None:
        """Note that `count` plans have raced, for this `cost` in all."""
        self._race_costs += [cost / count] * count

    def plan_ahead(self) -> None:
        """Settle what fits the limit, once today's race has shown how slow SUMO is here."""
        parameters, rule = self._parameters, self._rule
        if self._sets_own_limit:
            rule.limit = max(parameters.retime_work, parameters.fewest_races * self.race_cost)
        if rule.limit is None:
            return
        self.most_rounds = parameters.most_rounds
        self._planned_test_seeds = self._seeds_within(
            parameters.test_share * rule.limit, parameters.fewest_test_seeds
        )
        self.has_run_off = self._run_off_cost < parameters.run_off_share * rule.limit

    def settle_for_clear_gain(self) -> None:
        """A clear winner needs only a short test, and no extra work because SUMO is slow."""
        parameters = self._parameters
        self._planned_test_seeds = min(self._planned_test_seeds, parameters.clear_test_seeds)
        if self._sets_own_limit:
            self._rule.limit = parameters.retime_work

    def allowance(self, rounds_done: int) -> RoundAllowance | None:
        """The next round's even share of what the tests leave. None if that is too little.

        The first round always searches, since there has to be a plan.
        """
        parameters, left = self._parameters, self._rule.left
        if left is None:
            return RoundAllowance(None, parameters.plans_a_round)
        free = left - self._planned_test_seeds * self._test_seed_cost
        if self.has_run_off:
            free -= self._run_off_cost
        if rounds_done and free < parameters.least_search + self.race_cost:
            return None

        smallest_round = parameters.least_search + parameters.plans_a_round * self.race_cost
        rounds_left = min(int(free / smallest_round), self.most_rounds - rounds_done)
        if rounds_left > 0:
            races = parameters.plans_a_round
        elif free > 1.5 * self.race_cost:  # That is one race, and half as much for its search.
            races = 1
        else:
            races = 0
        search_limit = free / max(rounds_left, 1) - races * self.race_cost
        search_limit = max(search_limit, parameters.least_search_share * left)
        most_useful = parameters.most_search_a_signal * max(self._signals, 2)
        return RoundAllowance(min(search_limit, most_useful), races)

    def test_seeds(self) -> range:
        """As many as fit what is left. Counted work may overrun to run those that were planned."""
        seeds, left = self._parameters.test_seeds, self._rule.left
        if left is None:
            return seeds
        by_clock = self._rule.seconds_left is not None
        fewest = FEWEST_SEEDS_OF_ANY_TEST if by_clock else self._planned_test_seeds
        return seeds[: self._seeds_within(left, fewest)]

    def _seeds_within(self, amount: float, fewest: int) -> int:
        fitting = int(amount / self._test_seed_cost)
        return min(max(fitting, fewest), len(self._parameters.test_seeds))

    @property
    def _test_seed_cost(self) -> float:
        return self._parameters.test_allowance * self.race_cost

    @property
    def _run_off_cost(self) -> float:
        parameters = self._parameters
        races_a_plan = len(parameters.run_off_seeds) / len(parameters.race_seeds)
        return parameters.run_off_plans * races_a_plan * self.race_cost
