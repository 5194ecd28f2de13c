"""What a solver found, scored by the evaluator and never by the solver's own variables."""

import math
from dataclasses import dataclass

from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.models import ideal
from busband.optimize.ideal.problem import Decisions, Problem
from busband.street import Street
from busband.street.figures import two_way_band_s

PROOF_GAP = 5e-3  # A plan this close to the bound is optimal.
EQUAL_OBJECTIVES = 1e-5


@dataclass(frozen=True)
class Candidate:
    """A plan, and what ranks it."""

    plan: Plan
    objective: float
    breaches: int
    """How often a bus passes with less green left than the margin."""
    changes: int
    """How many stops it moves and left turns it swaps."""

    @classmethod
    def of(cls, problem: Problem, decisions: Decisions) -> "Candidate":
        plan, settings = problem.plan(decisions), problem.settings
        street = Street.of(problem.street.corridor, plan)
        objective = ideal.predict(street, settings).figures.objective
        assert objective is not None
        breaches = 0
        if settings.margin:
            breaches = sum(_breaches(street, way, settings.margin) for way in DIRECTIONS)
        changes = len(decisions.moved) + len(decisions.swapped) + problem.preset_swaps
        return cls(plan, objective, breaches, changes)

    def beats(self, other: "Candidate | None") -> bool:
        """Fewer breaches count first, then the objective, then fewer changes."""
        if other is None:
            return True
        if self.breaches != other.breaches:
            return self.breaches < other.breaches
        if abs(self.objective - other.objective) > EQUAL_OBJECTIVES:
            return self.objective > other.objective
        return self.changes < other.changes


@dataclass(frozen=True)
class Result:
    """The best plan found, and a bound that no plan beats. Minus infinity proves there is none."""

    best: Candidate | None
    bound: float

    @property
    def impossible(self) -> bool:
        return self.bound == -math.inf

    @property
    def proven(self) -> bool:
        if self.best is None:
            return self.impossible
        return self.bound <= self.best.objective + PROOF_GAP

    def joined(self, other: "Result") -> "Result":
        """The better plan and the tighter bound of two solvers."""
        best = other.best if other.best and other.best.beats(self.best) else self.best
        if best is None:
            return Result(None, min(self.bound, other.bound))
        # A bound holds only for the plans with no more breaches than its solver's own.
        bounds = [result.bound for result in (self, other) if best.breaches <= result._breaches]
        return Result(best, max(min(bounds), best.objective))

    @property
    def _breaches(self) -> int:
        return self.best.breaches if self.best else 0


def plain_bound(problem: Problem) -> float:
    """The objective if every band filled its narrowest green and no bus ever waited."""
    widths_s = dict.fromkeys(DIRECTIONS, 0.0)
    for band in problem.bands:
        widths_s[band.direction] += band.weight * problem.widest_s(band)
    band_s = two_way_band_s(widths_s["outbound"], widths_s["inbound"], problem.settings.alpha)
    objective = problem.objective
    return objective.band_weight * band_s - objective.bus_weight * problem.least_delay_s


def _breaches(street: Street, direction: Direction, margin_s: float) -> int:
    """How often a bus of one direction crosses a stop line with less green left than the margin."""
    grace_s = ideal.EXACT_GRACE_S
    approaches = street.approaches[direction]
    greens = [street.greens(direction, approach.signal, buses=True) for approach in approaches]
    count = 0
    for time_s in street.entries_s(direction):
        for approach, windows in zip(approaches, greens, strict=True):
            dwell_before_s = approach.dwell_s if approach.stop == "near" else 0.0
            arrival_s = time_s + approach.bus_time_s + dwell_before_s
            wait_s, green_left_s = ideal.meet_signal(arrival_s, windows, street.cycle_s, grace_s)
            if green_left_s < margin_s - grace_s:
                count += 1
            time_s = arrival_s + wait_s + approach.dwell_s - dwell_before_s
    return count
