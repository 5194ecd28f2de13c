"""The ideal model's best day, by branch and bound on the stops that its periods disagree on.

No shared layout beats the sum of each period's own best plan. Where those plans differ in a
stop, fixing it on either side gives two smaller problems, each with such a bound.
"""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from busband.data.day import Day
from busband.data.plan import Plan, SolverRecord
from busband.data.progress import advance
from busband.data.settings import Settings
from busband.models import predict
from busband.optimize.budget import PROVING, Budget
from busband.optimize.ideal import optimize
from busband.optimize.ideal.result import PROOF_GAP
from busband.optimize.levers import Spot, movable_stops, with_stops_fixed

Fixed = Mapping[Spot, bool]  # whether each of these stops moves
PROOF_S, PROOF_SHARE = 10.0, 0.3  # without a limit: the time for a proof, or this share of the rest
BREACH = 1e6  # what a period costs that does not keep the margin


class Solved(NamedTuple):
    plan: Plan
    moves: frozenset[Spot]
    value: float
    bound: float


@dataclass
class _Tree:
    day: Day
    settings: Settings
    budget: Budget
    best: list[Solved] = field(default_factory=list)

    def total(self, solved: list[Solved], key: str = "value") -> float:
        return sum(p.hours * getattr(s, key) for p, s in zip(self.day, solved, strict=True))

    def solve(self, fixed: Fixed, known: list[Solved], share: float) -> list[Solved] | None:
        """None if it is over budget, or cannot beat the best day. `known` has fewer stops fixed.

        Each solve that is needed gets this `share` of the time that is left.
        """
        found = list(known)
        for k, own in enumerate(known):
            if any((spot in own.moves) != moves for spot, moves in fixed.items()):
                is_beaten = self.best and self.total(found, "bound") <= self.total(self.best)
                if is_beaten or (solved := self._period(k, fixed, share)) is None:
                    return None
                found[k] = solved
        is_shared = len({own.moves for own in found}) == 1
        if is_shared and (not self.best or self.total(found) > self.total(self.best) + 1e-9):
            self.best = found
        return found

    def _period(self, k: int, fixed: Fixed, share: float) -> Solved | None:
        corridor, left_s = self.day[k].corridor, self.budget.left_s
        if (problem := with_stops_fixed(corridor, self.settings, fixed)) is None:
            return None
        seconds = None if left_s is None else max(share * left_s, 0.1)
        plan = optimize(problem[0], problem[1].replace(time_limit=seconds))
        assert plan.solver and plan.solver.bound is not None
        moves, breach = frozenset(plan.moves(corridor)), BREACH * bool(plan.solver.unmet)
        if plan.solver.status == "optimal":
            return Solved(plan, moves, plan.solver.bound - breach, plan.solver.bound - breach)
        value = predict(corridor, plan, self.settings).figures.objective or 0.0
        return Solved(plan, moves, value - breach, plan.solver.bound)

    def run(self) -> float:
        """Returns the bound."""
        periods, spots = len(self.day), movable_stops(self.day[0].corridor)
        root = [own for k in range(periods) if (own := self._period(k, {}, 1 / (2 * periods)))]
        longest_first = sorted(range(periods), key=lambda k: -self.day[k].hours)
        for moves in dict.fromkeys(root[k].moves for k in longest_first):
            if not (self.best and self.budget.spent):
                self.solve({spot: spot in moves for spot in spots}, root, 1 / periods**2)
        if self.budget.seconds is None:
            self.budget.seconds = self.budget.elapsed_s + max(
                PROOF_S, PROOF_SHARE * self.budget.elapsed_s
            )
        order, left = count(), float("-inf")  # `left` bounds the nodes that cannot be split
        nodes: list[tuple[float, int, Fixed, list[Solved]]] = []
        nodes.append((-self.total(root, "bound"), next(order), {}, root))
        while nodes and -nodes[0][0] > self.total(self.best) + PROOF_GAP and not self.budget.spent:
            self.budget.report(self.total(self.best), -nodes[0][0])
            above, _, fixed, solved = heapq.heappop(nodes)
            if (spot := self._most_disputed(solved)) is None:
                left = max(left, -above)
                continue
            for is_moved in (False, True):
                if found := self.solve(child := {**fixed, spot: is_moved}, solved, 1 / periods):
                    bound = min(self.total(found, "bound"), -above)
                    heapq.heappush(nodes, (-bound, next(order), child, found))
        return max(left, self.total(self.best), *(-node[0] for node in nodes[:1]))

    def _most_disputed(self, solved: list[Solved]) -> Spot | None:
        def minority(spot: Spot) -> float:
            hours = [0.0, 0.0]
            for period, own in zip(self.day, solved, strict=True):
                hours[spot in own.moves] += period.hours
            return min(hours)

        spots = sorted(set[Spot]().union(*(own.moves for own in solved)))
        return max(filter(minority, spots), key=minority, default=None)


def best_day(day: Day, settings: Settings) -> tuple[list[Plan], float]:
    """The plans, and a bound on their objectives summed over the hours."""
    tree = _Tree(day, settings, Budget(settings.time_limit))
    with tree.budget.interruptible():
        gap = tree.run() - tree.total(tree.best)
    advance(PROVING, 1)
    is_proven, plans, value = gap <= PROOF_GAP * sum(p.hours for p in day), [], 0.0
    for period, own in zip(day, tree.best, strict=True):
        record = own.plan.solver or SolverRecord(status="feasible")
        record = record.replace(status="optimal" if is_proven else "feasible", bound=None)
        plans.append(own.plan.replace(solver=record))
        value += period.hours * (own.value + BREACH * bool(record.unmet))
    return plans, value + (0.0 if is_proven else gap)
