"""Solve the ideal model with the MILP alone."""

import logging
import math
from collections.abc import Sequence

import pyomo.environ as pyo

from busband.optimize.ideal.adapter import Effort, maximize
from busband.optimize.ideal.formulation import CHANGE_COST, Formulation
from busband.optimize.ideal.problem import BREACH_COST, Problem
from busband.optimize.ideal.result import Candidate, Result, plain_bound
from busband.optimize.stopping import StoppingRule

log = logging.getLogger(__name__)


def solve(
    problems: Sequence[Problem],
    budget: StoppingRule,
    rival: Candidate | None = None,
    nodes: int | None = None,
) -> Result:
    """The best plan over all `problems`, or `rival`. Breaks the margin only if it has to."""
    kept = rival if rival and not rival.breaches else None
    result = _solve_all(problems, budget, kept, nodes, strict=True)
    if result.impossible and problems[0].settings.margin:
        return _solve_all(problems, budget, rival, nodes, strict=False)
    return result


def _solve_all(
    problems: Sequence[Problem],
    budget: StoppingRule,
    best: Candidate | None,
    nodes: int | None,
    strict: bool,
) -> Result:
    """Each problem has to match the best plan of those before it, which settles most at once."""
    bounds = []
    for index, problem in enumerate(problems):
        if budget.is_spent:
            bounds.append(math.inf)
            continue
        seconds = budget.seconds_left and budget.seconds_left / min(len(problems) - index, 3)
        effort = Effort(problem.settings.solver, problem.settings.seed, seconds, nodes, budget)
        found, bound = _solve_one(Formulation(problem, strict), effort, best)
        bounds.append(bound)
        if found and found.beats(best):
            best = found
        if len(problems) > 1 and best:
            log.info("Cycle %g s: best objective so far %.2f", problem.cycle_s, best.objective)
    bound = max(bounds) + BREACH_COST * (best.breaches if best else 0)
    bound = min(bound, max(map(plain_bound, problems)))
    return Result(best, max(bound, best.objective) if best else bound)


def _solve_one(
    formulation: Formulation, effort: Effort, rival: Candidate | None
) -> tuple[Candidate | None, float]:
    """A plan, and a bound on the objective less the cost of breaches."""
    model = formulation.model
    if rival:
        penalty = CHANGE_COST * (rival.changes + 0.5) + BREACH_COST * rival.breaches
        model.match_rival = pyo.Constraint(expr=model.objective.expr >= rival.objective - penalty)
    verdict = maximize(model, effort)
    if verdict.value is None:
        return None, verdict.bound
    found = Candidate.of(formulation.problem, formulation.choice())
    changes = found.changes if verdict.proven else len(model.moved) + len(model.swapped)
    return found, verdict.bound + CHANGE_COST * changes
