"""Solve the ideal model with the MILP alone."""

import logging
import math
from collections.abc import Sequence

import pyomo.environ as pyo

from busband.optimize.ideal.adapter import MilpOptions, maximize
from busband.optimize.ideal.formulation import CHANGE_COST, Formulation
from busband.optimize.ideal.problem import BREACH_COST, Problem
from busband.optimize.ideal.result import Candidate, Result, plain_bound
from busband.optimize.stopping import StoppingRule
from busband.optimize.work import RATES

log = logging.getLogger(__name__)

# Most problems are settled at once by the plan of an earlier one, so each may take this share of
# the time that is left, however many follow.
LEAST_TIME_SHARE = 1 / 3


def solve(
    problems: Sequence[Problem],
    rule: StoppingRule,
    rival: Candidate | None = None,
    most_nodes: int | None = None,
) -> Result:
    """The best plan over all `problems`, or `rival`. It breaks the margin only if it has to."""
    rival_within_margin = rival if rival and not rival.breaches else None
    result = _solve_all(problems, rule, rival_within_margin, most_nodes, strict_margin=True)
    if result.impossible and problems[0].settings.margin:
        return _solve_all(problems, rule, rival, most_nodes, strict_margin=False)
    return result


def _solve_all(
    problems: Sequence[Problem],
    rule: StoppingRule,
    best: Candidate | None,
    most_nodes: int | None,
    strict_margin: bool,
) -> Result:
    """Each problem has to match the best plan of those before it, which settles most at once."""
    bounds = []
    for index, problem in enumerate(problems):
        if rule.is_spent:
            bounds.append(math.inf)
            continue
        time_share = max(1 / (len(problems) - index), LEAST_TIME_SHARE)
        seconds = rule.share(time_share).seconds_left
        settings = problem.settings
        options = MilpOptions(settings.solver, settings.seed, seconds, most_nodes, rule)
        candidate, bound = _solve_one(Formulation(problem, strict_margin), options, best)
        rule.charge(RATES.milp_solve)
        bounds.append(bound)
        if candidate and candidate.beats(best):
            best = candidate
        if len(problems) > 1 and best:
            log.info("Cycle %g s: best objective so far %.2f", problem.cycle_s, best.objective)
    ceiling = max(map(plain_bound, problems))
    if best is None:
        return Result(None, min(max(bounds), ceiling))
    bound = min(max(bounds) + BREACH_COST * best.breaches, ceiling)
    return Result(best, max(bound, best.objective))


def _solve_one(
    formulation: Formulation, options: MilpOptions, rival: Candidate | None
) -> tuple[Candidate | None, float]:
    """A plan that matches `rival`, and a bound on the objective less the cost of breaches."""
    model = formulation.model
    if rival:
        # Half a change more lets a plan through that equals the rival.
        penalty = CHANGE_COST * (rival.changes + 0.5) + BREACH_COST * rival.breaches
        model.match_rival = pyo.Constraint(expr=model.objective.expr >= rival.objective - penalty)
    outcome = maximize(model, options)
    if outcome.value is None:
        return None, outcome.bound
    candidate = Candidate.of(formulation.problem, formulation.decisions())
    # The solver's bound includes the small cost of changes, which is no part of the objective.
    changes = candidate.changes if outcome.proven else len(model.moved) + len(model.swapped)
    return candidate, outcome.bound + CHANGE_COST * changes
