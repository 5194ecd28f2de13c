"""The one place that talks to a MILP solver."""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition

from busband.errors import BusbandError

GAP = 1e-5
_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_BROKEN = (TerminationCondition.error, TerminationCondition.unbounded)


@dataclass(frozen=True)
class Verdict:
    """`value` is None without a solution. A bound of minus infinity proves that there is none."""

    value: float | None
    bound: float
    proven: bool


def maximize(model: Any, solver: str, seconds: float | None = None, seed: int = 0) -> Verdict:
    """Solve on one thread, which keeps runs repeatable, and load the best solution."""
    results = _run(model, solver, seconds, seed)
    ending = results.termination_condition
    if ending in _INFEASIBLE:
        return Verdict(None, -math.inf, True)
    if ending in _BROKEN:
        raise BusbandError(f"{solver} failed on this model ({ending.name})")
    bound = math.inf if results.objective_bound is None else results.objective_bound
    if results.incumbent_objective is None:
        return Verdict(None, bound, False)
    results.solution_loader.load_vars()
    _polish(model, solver)
    proven = ending == TerminationCondition.convergenceCriteriaSatisfied
    return Verdict(results.incumbent_objective, bound, proven)


def _polish(model: Any, solver: str) -> None:
    """Solve again with the integers rounded: their tolerance, times a cycle, can miss a green."""
    variables = model.component_data_objects(pyo.Var)
    whole = [(v, v.domain, v.bounds) for v in variables if v.is_integer() and v.value is not None]
    for variable, _, _ in whole:
        variable.domain, variable.bounds = pyo.Reals, (round(variable.value),) * 2
    results = _run(model, solver, None, 0)
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    for variable, domain, bounds in whole:
        variable.domain, variable.bounds = domain, bounds


def _run(model: Any, solver: str, seconds: float | None, seed: int) -> Any:
    options = {
        "time_limit": seconds,
        "rel_gap": 0.0,
        "abs_gap": GAP,
        "threads": 1,
        "load_solutions": False,
        "raise_exception_on_nonoptimal_result": False,
    }
    if solver == "gurobi":
        return _run_gurobi(model, options, seed)
    tuning = {"random_seed": seed, "mip_feasibility_tolerance": 1e-7}
    return SolverFactory("highs").solve(model, solver_options=tuning, **options)


def _run_gurobi(model: Any, options: dict[str, Any], seed: int) -> Any:
    try:
        import gurobipy
    except ImportError:
        raise BusbandError("Gurobi is not installed: pip install gurobipy") from None
    tuning = {"Seed": seed % 2_000_000_000, "IntFeasTol": 1e-8, "FeasibilityTol": 1e-8}
    try:
        return SolverFactory("gurobi_persistent").solve(model, solver_options=tuning, **options)
    except gurobipy.GurobiError as error:
        codes = gurobipy.GRB.Error
        if error.errno not in (codes.SIZE_LIMIT_EXCEEDED, codes.NO_LICENSE):
            raise BusbandError(f"Gurobi failed: {error}") from None
        raise BusbandError(
            f"Gurobi's licence refuses this model of {model.nvariables()} variables and "
            f"{model.nconstraints()} constraints: {str(error).rstrip('.')}. "
            "Install a full licence, or use --solver highs, which needs none."
        ) from None
