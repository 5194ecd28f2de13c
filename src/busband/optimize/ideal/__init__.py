"""Optimise the ideal model. `docs/ideal-model.md` describes the model and its solvers.

`problem` reduces a corridor to the numbers that all three solvers read. The default is the branch
and bound in `tree/`, or the dynamic programme in `fixed` if only stops can move; `milp` is the
third. Pyomo and Numba are slow to import, so each solver is imported when it is needed.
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
from busband.optimize.ideal.parameters import IdealParameters
from busband.optimize.ideal.problem import Problem, problems_at
from busband.optimize.ideal.progress import PROVING
from busband.optimize.ideal.result import Result, plain_bound
from busband.optimize.levers import cycles_of
from busband.optimize.stopping import INTERRUPTED, StoppingRule, WorkLimit, stopping_rule
from busband.optimize.work import RATES

log = logging.getLogger(__name__)


def optimize(
    corridor: Corridor,
    settings: Settings,
    rule: StoppingRule | None = None,
    parameters: IdealParameters | None = None,
) -> Plan:
    """The best plan that can be found, with its status, bound and notes.

    By default the settings give the stopping rule and the parameters.
    """
    rule = rule or stopping_rule(settings.time_limit)
    parameters = parameters or IdealParameters().scaled(settings.effort)
    cycles, notes = cycles_of(corridor, settings)
    problems = [
        problem
        for cycle_s in cycles
        for problem in problems_at(corridor, settings, cycle_s, parameters)
    ]
    with rule.interruptible():
        result = refine(problems, _solve(problems, rule), _solve, rule)
        if result.impossible and settings.min_band:
            cause = f"no {settings.scheme} plan has a two-way band of {settings.min_band:g} s"
            raise InputError(f"min_band: {cause} on {corridor.name}")
        if result.impossible:
            result, note = _solve_without_band(problems, rule)
            notes.append(note)
    advance(PROVING, 1)
    if result.best is None:
        hint = ", or ask for a smaller --min-band" if settings.min_band else ""
        raise BusbandError(f"the search found no plan; allow more with --time-limit{hint}")

    best = result.best
    unmet = [_margin_note(result, settings)] if best.breaches else []
    if rule.interrupted and not result.proven:
        unmet.append(INTERRUPTED)
    if untried := max(problem.untried_turns for problem in problems):
        unmet.append(f"The other order was not tried for {untried} of the left turns; lock some.")
        result = Result(best, max(result.bound, *map(plain_bound, problems)))
    record = SolverRecord(
        status="optimal" if result.proven else "feasible",
        bound=best.objective if result.proven else result.bound,
        notes=(*notes, *unmet),
        unmet=tuple(unmet),
    )
    return best.plan.replace(solver=record)


def _solve(problems: list[Problem], rule: StoppingRule) -> Result:
    """The best plan over all `problems`, by the solver that the settings name."""
    rule.charge(RATES.ideal_solve * len(problems))
    settings = problems[0].settings
    if settings.method == "auto" and settings.solver == "highs":
        return _settle_margin(_search(problems, rule), problems, rule)
    from busband.optimize.ideal import milp

    result = milp.solve(problems, rule)
    if result.best is None and not result.impossible:
        log.warning("The MILP found no plan in its time, so this is from a short search.")
        return result.joined(_search(problems, WorkLimit(problems[0].parameters.rescue_work)))
    return result


def _search(problems: list[Problem], rule: StoppingRule) -> Result:
    if all(fixed.applies(problem) for problem in problems):
        return fixed.solve(problems, rule)
    from busband.optimize.ideal import tree

    return tree.solve(problems, rule)


def _settle_margin(result: Result, problems: list[Problem], rule: StoppingRule) -> Result:
    """Let the MILP finish a proof under a margin, if that is affordable.

    The tree gives up a node whose best plan needs a bus to wait on green. The MILP does not.
    """
    first = problems[0]
    if result.proven or rule.is_spent or not first.settings.margin:
        return result
    has_time_limit = rule.seconds_left is not None
    crossings = sum(len(first.buses[way]) * len(first.legs[way]) for way in DIRECTIONS)
    if not has_time_limit and crossings * len(problems) > first.parameters.margin_crossings:
        return result
    from busband.optimize.ideal import milp

    most_nodes = None if has_time_limit else first.parameters.margin_nodes
    return result.joined(milp.solve(problems, rule, result.best, most_nodes))


def _solve_without_band(problems: list[Problem], rule: StoppingRule) -> tuple[Result, str]:
    """The best plan where no band can exist both ways, and a note that says so."""
    settings = problems[0].settings
    problems = [replace(problem, band_required=False) for problem in problems]
    if not settings.alpha or problems[0].has_link_bands:
        note = "No two-way band can exist along the whole corridor, so none is required."
        return _solve(problems, rule), note
    # A balanced band is zero for every plan, so only the buses are left, even if rho is 0.
    for_buses = _solve([problem.reweighted(rho=1) for problem in problems], rule)
    best = for_buses.best
    if best is not None:
        best = replace(best, objective=settings.rho * best.objective)
    note = "No two-way band can exist on this corridor, so buses alone are optimised."
    return Result(best, settings.rho * for_buses.bound), note


def _margin_note(result: Result, settings: Settings) -> str:
    assert result.best is not None
    outcome = "cannot be kept with what is fixed" if result.proven else "was not kept"
    count = result.best.breaches
    passes = "1 bus pass" if count == 1 else f"{count} bus passes"
    return f"The margin of {settings.margin:g} s {outcome}: less green is left at {passes}."
