"""Solve the ideal model with the MILP alone."""

import logging
import math
from collections.abc import Sequence

import pyomo.environ as pyo

from busband.optimize.ideal.adapter import maximize
from busband.optimize.ideal.formulation import BREACH_COST, CHANGE_COST, Formulation
from busband.optimize.ideal.problem import Problem
from busband.optimize.ideal.result import Budget, Candidate, Result, plain_bound

log = logging.getLogger(__name__)


def solve(problems: Sequence[Problem], budget: Budget, best: Candidate | None = None) -> Result:
    """The best plan over all `problems`. Each has to beat the best of those before it."""
    bounds = []
    for index, problem in enumerate(problems):
        bound = plain_bound(problem)
        if not budget.spent:
            seconds = budget.left_s and budget.left_s / min(len(problems) - index, 3)
            found = _solve_one(problem, seconds, best)
            bound = min(bound, found.bound)
            if found.best and found.best.beats(best):
                best = found.best
            if len(problems) > 1 and best:
                log.info("Cycle %g s: the best objective is %.2f", problem.cycle_s, best.objective)
        bounds.append(bound)
    return Result(best, max(*bounds, best.objective if best else -math.inf))


def _solve_one(problem: Problem, seconds: float | None, rival: Candidate | None) -> Result:
    formulation, settings = Formulation(problem), problem.settings
    model = formulation.model
    if rival and not rival.breaches:
        least = rival.objective - CHANGE_COST * (rival.changes + 0.5)
        model.beat_rival = pyo.Constraint(expr=model.objective.expr >= least)
    verdict = maximize(model, settings.solver, seconds, settings.seed)
    if verdict.value is None:
        breaches = rival.breaches if rival else 0
        return Result(None, verdict.bound + BREACH_COST * breaches)
    found = Candidate.of(problem, formulation.choice())
    changes = found.changes if verdict.proven else len(model.moved) + len(model.swapped)
    breaches = round(sum(breach.value for breach in model.breach.values()))
    return Result(found, verdict.bound + CHANGE_COST * changes + BREACH_COST * breaches)
