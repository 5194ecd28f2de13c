"""The ideal model's best day, by branch and bound on the stops that its periods disagree on.

No shared layout beats the sum of each period's own best plan. Where those plans differ in a
stop, fixing it on either side gives two smaller problems, each with such a bound.
"""

import heapq
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from busband.data.day import Day
from busband.data.plan import Plan, SolverRecord
from busband.data.progress import advance
from busband.data.settings import Settings
from busband.models import predict
from busband.optimize.ideal import optimize
from busband.optimize.ideal.parameters import IdealParameters
from busband.optimize.ideal.progress import PROVING, ProofProgress
from busband.optimize.ideal.result import PROOF_GAP
from busband.optimize.levers import Spot, movable_stops, with_stops_fixed
from busband.optimize.stopping import StoppingRule, stopping_rule

FixedStops = Mapping[Spot, bool]
"""Whether each of these stops moves."""
MARGIN_BREACH_COST = 1e6  # A day that breaks the margin ranks below every day that keeps it.


class SolvedPeriod(NamedTuple):
    plan: Plan
    moves: frozenset[Spot]
    value: float
    """Its objective, less the cost of any breach of the margin."""
    bound: float


@dataclass(frozen=True, order=True)
class Node:
    """Some fixed stops, and each period's best plan under them. The highest bound sorts first."""

    negated_bound: float
    number: int
    fixed: FixedStops = field(compare=False)
    periods: list[SolvedPeriod] = field(compare=False)

    @property
    def bound(self) -> float:
        return -self.negated_bound


def best_day(day: Day, settings: Settings) -> tuple[list[Plan], float]:
    """The plans, and a bound on their objectives summed over the hours."""
    rule = stopping_rule(settings.time_limit)
    tree = _LayoutTree(day, settings, rule)
    with rule.interruptible():
        bound = tree.search()
    advance(PROVING, 1)
    gap = bound - tree.value_of(tree.best)
    is_proven = gap <= PROOF_GAP * sum(period.hours for period in day)
    plans, objective = [], 0.0
    for period, solved in zip(day, tree.best, strict=True):
        record = solved.plan.solver or SolverRecord(status="feasible")
        record = record.replace(status="optimal" if is_proven else "feasible", bound=None)
        plans.append(solved.plan.replace(solver=record))
        objective += period.hours * (solved.value + _breach_cost(record))
    return plans, objective if is_proven else objective + gap


class _LayoutTree:
    def __init__(self, day: Day, settings: Settings, rule: StoppingRule) -> None:
        self.day = day
        self.settings = settings
        self.rule = rule
        self.best: list[SolvedPeriod] = []  # The best day whose periods share their stops.

    def value_of(self, periods: list[SolvedPeriod]) -> float:
        pairs = zip(self.day, periods, strict=True)
        return sum(period.hours * solved.value for period, solved in pairs)

    def bound_of(self, periods: list[SolvedPeriod]) -> float:
        pairs = zip(self.day, periods, strict=True)
        return sum(period.hours * solved.bound for period, solved in pairs)

    def search(self) -> float:
        """Find `best`, and return a bound on any day."""
        root = self._solve_each_alone()
        self._try_each_periods_layout(root)
        if self.rule.limit is None:
            parameters = IdealParameters().scaled(self.settings.effort)
            proof_work = max(parameters.day_proof_work, parameters.day_proof_share * self.rule.used)
            self.rule.limit = self.rule.used + proof_work
        return self._branch_and_bound(root)

    def _solve_each_alone(self) -> list[SolvedPeriod]:
        share = 1 / (2 * len(self.day))
        solved = [self._solve_period(index, {}, share) for index in range(len(self.day))]
        return [period for period in solved if period]

    def _try_each_periods_layout(self, root: list[SolvedPeriod]) -> None:
        """These give the first days to beat. The longest period's is tried even if time is up."""
        stops = movable_stops(self.day[0].corridor)
        longest_first = sorted(range(len(self.day)), key=lambda index: -self.day[index].hours)
        for moves in dict.fromkeys(root[index].moves for index in longest_first):
            if self.best and self.rule.is_spent:
                return
            self._solve_day({stop: stop in moves for stop in stops}, root, 1 / len(self.day) ** 2)

    def _branch_and_bound(self, root: list[SolvedPeriod]) -> float:
        progress = ProofProgress(self.rule)
        numbers = count()
        nodes = [Node(-self.bound_of(root), next(numbers), {}, root)]
        # Where the periods agree but one of them is not proven, no branching can close the gap.
        unproven_bound = -math.inf
        while nodes and not self.rule.is_spent:
            if nodes[0].bound <= self.value_of(self.best) + PROOF_GAP:
                break
            node = heapq.heappop(nodes)
            progress.report(self.value_of(self.best), node.bound)
            stop = self._most_disputed(node.periods)
            if stop is None:
                unproven_bound = max(unproven_bound, node.bound)
                continue
            for is_moved in (False, True):
                fixed = {**node.fixed, stop: is_moved}
                periods = self._solve_day(fixed, node.periods, 1 / len(self.day))
                if periods:
                    bound = min(self.bound_of(periods), node.bound)
                    heapq.heappush(nodes, Node(-bound, next(numbers), fixed, periods))
        open_bound = nodes[0].bound if nodes else -math.inf
        return max(unproven_bound, open_bound, self.value_of(self.best))

    def _solve_day(
        self, fixed: FixedStops, known: list[SolvedPeriod], share: float
    ) -> list[SolvedPeriod] | None:
        """Each period's best plan under `fixed`. None if that is over budget or cannot win.

        `known` are the plans under fewer fixed stops. Those that fit are kept, and each of the
        others is solved again with this `share` of what the limit has left.
        """
        periods = list(known)
        for index, earlier in enumerate(known):
            if all((stop in earlier.moves) == is_moved for stop, is_moved in fixed.items()):
                continue
            if self.best and self.bound_of(periods) <= self.value_of(self.best):
                return None
            solved = self._solve_period(index, fixed, share)
            if solved is None:
                return None
            periods[index] = solved
        share_their_stops = len({solved.moves for solved in periods}) == 1
        is_best = not self.best or self.value_of(periods) > self.value_of(self.best) + 1e-9
        if share_their_stops and is_best:
            self.best = periods
        return periods

    def _solve_period(self, index: int, fixed: FixedStops, share: float) -> SolvedPeriod | None:
        corridor = self.day[index].corridor
        problem = with_stops_fixed(corridor, self.settings, fixed)
        if problem is None:
            return None
        plan = optimize(*problem, self.rule.share(share))
        record = plan.solver
        assert record is not None and record.bound is not None
        moves = frozenset(plan.moves(corridor))
        if record.status == "optimal":
            value = record.bound - _breach_cost(record)
            return SolvedPeriod(plan, moves, value, bound=value)
        objective = predict(corridor, plan, self.settings).figures.objective or 0.0
        return SolvedPeriod(plan, moves, objective - _breach_cost(record), record.bound)

    def _most_disputed(self, periods: list[SolvedPeriod]) -> Spot | None:
        """The stop on which the losing side has the most hours. None if all periods agree."""

        def minority_hours(stop: Spot) -> float:
            pairs = list(zip(self.day, periods, strict=True))
            moving = sum(period.hours for period, solved in pairs if stop in solved.moves)
            staying = sum(period.hours for period, solved in pairs if stop not in solved.moves)
            return min(moving, staying)

        moved_by_any = sorted({stop for solved in periods for stop in solved.moves})
        disputed = [stop for stop in moved_by_any if minority_hours(stop) > 0]
        return max(disputed, key=minority_hours, default=None)


def _breach_cost(record: SolverRecord) -> float:
    return MARGIN_BREACH_COST if record.unmet else 0.0
