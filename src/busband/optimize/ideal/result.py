"""What a solver found, scored by the evaluator and never by the solver's own variables."""

import math
import time
from dataclasses import dataclass, field

from busband.models import ideal
from busband.optimize.ideal.problem import Choice, Problem
from busband.plan import Plan
from busband.schema import DIRECTIONS
from busband.scoring import two_way_band_s
from busband.street import Street

PROOF_GAP = 1e-3  # a plan this close to the bound is optimal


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


@dataclass
class Budget:
    """The time limit, and whether the user has interrupted."""

    seconds: float | None
    started: float = field(default_factory=time.monotonic)
    interrupted: bool = False

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def left_s(self) -> float | None:
        return None if self.seconds is None else max(self.seconds - self.elapsed_s, 0.0)

    @property
    def spent(self) -> bool:
        return self.interrupted or self.left_s == 0


def plain_bound(problem: Problem) -> float:
    """The objective if every band filled its narrowest green and no bus ever waited."""
    bands = [
        sum(s.weight * problem.widest_s(s) for s in problem.stretches if s.direction == direction)
        for direction in DIRECTIONS
    ]
    band = two_way_band_s(bands[0], bands[1], problem.settings.alpha)
    delay = sum(leg.slowing_s[0] for d in DIRECTIONS if problem.buses[d] for leg in problem.legs[d])
    return problem.band_weight * band - problem.settings.rho * delay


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
