"""Optimise the ideal model. `docs/ideal-model.md` describes the model and its solvers.

Pyomo and Numba are slow to import, so each solver is imported when it is needed.
"""

import logging
from dataclasses import replace

from busband.data.corridor import Corridor
from busband.data.errors import BusbandError, InputError
from busband.data.plan import Plan, SolverRecord
from busband.data.progress import advance
from busband.data.schema import DIRECTIONS
from busband.data.settings import Settings
from busband.optimize.ideal import fixed
from busband.optimize.ideal.cycles import refine
from busband.optimize.ideal.problem import Problem
from busband.optimize.ideal.progress import PROVING
from busband.optimize.ideal.result import Result
from busband.optimize.levers import cycles_of
from busband.optimize.stopping import StoppingRule, WorkLimit, stopping_rule

log = logging.getLogger(__name__)

SMALL_CROSSINGS = 150  # of a bus and a signal; the MILP settles a margin up to this size
SMALL_NODES = 5000
RESCUE_S = 1.0  # of search, where the MILP is stopped without a plan


def optimize(corridor: Corridor, settings: Settings, budget: StoppingRule | None = None) -> Plan:
    """The best plan that can be found, with its status, bound and notes."""
    budget = budget or stopping_rule(settings.time_limit)
    cycles, notes = cycles_of(corridor, settings)
    problems = [Problem.of(corridor, settings, cycle) for cycle in cycles]
    with budget.interruptible():
        result = refine(problems, _solve(problems, budget), _solve, budget)
        if result.impossible and settings.min_band:
            cause = f"no {settings.scheme} plan has a two-way band of {settings.min_band:g} s"
            raise InputError(f"min_band: {cause} on {corridor.name}")
        if result.impossible:
            result = _solve_without_band(problems, budget, notes)
    advance(PROVING, 1)
    if result.best is None:
        hint = ", or ask for a smaller --min-band" if settings.min_band else ""
        raise BusbandError(f"the search found no plan; allow more with --time-limit{hint}")
    unmet = [_margin_note(result, settings)] if result.best.breaches else []
    if budget.interrupted and not result.proven:
        unmet.append("The search was interrupted; this is the best plan so far.")
    record = SolverRecord(
        status="optimal" if result.proven else "feasible",
        bound=result.best.objective if result.proven else result.bound,
        notes=(*notes, *unmet),
        unmet=tuple(unmet),
    )
    return result.best.plan.replace(solver=record)


def _solve(problems: list[Problem], budget: StoppingRule) -> Result:
    settings = problems[0].settings
    if settings.method == "auto" and settings.solver == "highs":
        return _settle_margin(_search(problems, budget), problems, budget)
    from busband.optimize.ideal import milp

    result = milp.solve(problems, budget)
    if result.best is None and not result.impossible:
        log.warning("The MILP found no plan in its time, so this is from a short search.")
        return result.joined(_search(problems, WorkLimit(RESCUE_S)))
    return result


def _search(problems: list[Problem], budget: StoppingRule) -> Result:
    if all(map(fixed.applies, problems)):
        return fixed.solve(problems, budget)
    from busband.optimize.ideal import tree

    return tree.solve(problems, budget)


def _settle_margin(result: Result, problems: list[Problem], budget: StoppingRule) -> Result:
    """The tree gives up a node whose best plan needs a bus to wait on green. The MILP does not."""
    first = problems[0]
    if result.proven or budget.is_spent or not first.settings.margin:
        return result
    crossings = sum(len(first.buses[d]) * len(first.legs[d]) for d in DIRECTIONS)
    if budget.seconds_left is None and crossings * len(problems) > SMALL_CROSSINGS:
        return result
    from busband.optimize.ideal import milp

    nodes = SMALL_NODES if budget.seconds_left is None else None
    return result.joined(milp.solve(problems, budget, result.best, nodes))


def _solve_without_band(problems: list[Problem], budget: StoppingRule, notes: list[str]) -> Result:
    settings = problems[0].settings
    problems = [replace(problem, band_required=False) for problem in problems]
    if not settings.alpha or len(problems[0].stretches) > len(DIRECTIONS):
        notes.append("No two-way band can exist along the whole corridor, so none is required.")
        return _solve(problems, budget)
    notes.append("No two-way band can exist on this corridor, so buses alone are optimised.")
    result = _solve([problem.reweighted(rho=1) for problem in problems], budget)
    best = result.best and replace(result.best, objective=settings.rho * result.best.objective)
    return Result(best, settings.rho * result.bound)


def _margin_note(result: Result, settings: Settings) -> str:
    assert result.best is not None
    verdict = "cannot be kept with what is fixed" if result.proven else "was not kept"
    passes = f"{result.best.breaches} bus pass{'es' * (result.best.breaches > 1)}"
    return f"The margin of {settings.margin:g} s {verdict}: less green is left at {passes}."
