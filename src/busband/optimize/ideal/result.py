"""What a solver found, scored by the evaluator and never by the solver's own variables."""

import math
from dataclasses import dataclass

from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS
from busband.models import ideal
from busband.optimize.ideal.problem import Choice, Problem
from busband.street import Street
from busband.street.figures import two_way_band_s

PROOF_GAP = 5e-3  # a plan this close to the bound is optimal


@dataclass(frozen=True)
class Candidate:
    plan: Plan
    objective: float
    breaches: int  # passes with less green left than the margin
    changes: int  # stops moved and left turns swapped

    @classmethod
    def of(cls, problem: Problem, choice: Choice) -> "Candidate":
        plan, settings = problem.plan(choice), problem.settings
        street = Street.of(problem.street.corridor, plan)
        objective = ideal.predict(street, settings).figures.objective
        assert objective is not None
        changes = len(choice.moved) + len(choice.swapped)
        return cls(plan, objective, _breaches(street, settings.margin), changes)

    def beats(self, other: "Candidate | None") -> bool:
        if other is None or self.breaches != other.breaches:
            return other is None or self.breaches < other.breaches
        if abs(self.objective - other.objective) > 1e-5:
            return self.objective > other.objective
        return self.changes < other.changes


@dataclass(frozen=True)
class Result:
    """No plan beats `bound`; minus infinity proves that there is none."""

    best: Candidate | None
    bound: float

    @property
    def impossible(self) -> bool:
        return self.bound == -math.inf

    @property
    def proven(self) -> bool:
        return self.impossible or bool(self.best and self.bound <= self.best.objective + PROOF_GAP)

    def joined(self, other: "Result") -> "Result":
        """The better plan and the tighter bound of two solvers."""
        best = other.best if other.best and other.best.beats(self.best) else self.best
        if best is None:
            return Result(None, min(self.bound, other.bound))
        # A bound holds for the plans with no more breaches than the solver's own.
        valid = [r for r in (self, other) if best.breaches <= (r.best.breaches if r.best else 0)]
        return Result(best, max(min(result.bound for result in valid), best.objective))


def plain_bound(problem: Problem) -> float:
    """The objective if every band filled its narrowest green and no bus ever waited."""
    bands = [
        sum(s.weight * problem.widest_s(s) for s in problem.stretches if s.direction == direction)
        for direction in DIRECTIONS
    ]
    band = two_way_band_s(bands[0], bands[1], problem.settings.alpha)
    return problem.band_weight * band - problem.settings.rho * problem.least_delay_s


def _breaches(street: Street, margin_s: float) -> int:
    count, grace = 0, ideal.EXACT_GRACE_S
    for direction in DIRECTIONS if margin_s else ():
        approaches = street.approaches[direction]
        greens = [street.greens(direction, approach.signal) for approach in approaches]
        for now in street.entries_s(direction):
            for approach, windows in zip(approaches, greens, strict=True):
                before = approach.dwell_s * (approach.stop == "near")
                arrival = now + approach.bus_time_s + before
                wait, left = ideal.meet_signal(arrival, windows, street.cycle_s, grace)
                count += left < margin_s - grace
                now = arrival + wait + approach.dwell_s - before
    return count
