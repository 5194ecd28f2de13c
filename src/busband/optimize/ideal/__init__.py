"""Optimise the ideal model. `docs/ideal-model.md` describes the model and both solvers."""

import logging
from dataclasses import replace

from busband.corridor import Corridor
from busband.errors import BusbandError, InputError
from busband.optimize.ideal.problem import Problem
from busband.optimize.ideal.result import Budget, Result
from busband.optimize.levers import cycles_of
from busband.plan import Plan, SolverRecord
from busband.settings import Settings

log = logging.getLogger(__name__)
NO_BAND = "No two-way band can exist on this corridor, so the plan serves the buses alone."


def optimize(corridor: Corridor, settings: Settings) -> Plan:
    """The best plan that can be found, with its status, bound and notes."""
    budget = Budget(settings.time_limit)
    cycles, notes = cycles_of(corridor, settings)
    problems = [Problem.of(corridor, settings, cycle) for cycle in cycles]
    result = _solve(problems, budget)
    if result.impossible and settings.min_band:
        cause = f"no plan of scheme {settings.scheme} has a two-way band of {settings.min_band:g} s"
        raise InputError(f"min_band: {cause} on {corridor.name}")
    if result.impossible:
        notes.append(NO_BAND)
        result = _solve([replace(problem, band_required=False) for problem in problems], budget)
    if result.best is None:
        raise BusbandError("no plan was found in the time given; allow more with --time-limit")
    if count := result.best.breaches:
        notes.append(
            f"The margin of {settings.margin:g} s cannot be kept with the offsets and stops that "
            f"are fixed: {count} bus passes have less green left."
        )
    for note in notes:
        log.warning(note)
    record = SolverRecord(
        status="optimal" if result.proven else "feasible",
        bound=result.best.objective if result.proven else result.bound,
        notes=tuple(notes),
    )
    return result.best.plan.replace(solver=record)


def _solve(problems: list[Problem], budget: Budget) -> Result:
    from busband.optimize.ideal import milp

    result = milp.solve(problems, budget)
    if result.impossible and problems[0].settings.margin:
        return milp.solve([replace(problem, strict_margin=False) for problem in problems], budget)
    return result
