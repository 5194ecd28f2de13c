"""The one place that talks to a MILP solver."""

import io
import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from busband.data.errors import BusbandError
from busband.optimize.ideal.progress import ProofProgress
from busband.optimize.stopping import StoppingRule

GAP = 1e-5
_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_BROKEN = (TerminationCondition.error, TerminationCondition.unbounded)


@dataclass(frozen=True)
class Effort:
    """Which solver runs, and when it stops. It takes one thread, which keeps runs repeatable."""

    solver: str = "highs"
    seed: int = 0
    seconds: float | None = None
    nodes: int | None = None
    budget: StoppingRule | None = None  # hears of progress, and tells of Ctrl-C


@dataclass(frozen=True)
class Verdict:
    """`value` is None without a solution. A bound of minus infinity proves that there is none."""

    value: float | None
    bound: float
    proven: bool


def maximize(model: Any, effort: Effort) -> Verdict:
    """Solve, and load the best solution into the model."""
    results = _run(model, effort)
    ending = results.termination_condition
    if ending in _INFEASIBLE:
        return Verdict(None, -math.inf, True)
    if ending in _BROKEN:
        raise BusbandError(f"{effort.solver} failed on this model ({ending.name})")
    bound = results.objective_bound
    bound = bound if bound is not None and math.isfinite(bound) else math.inf
    if results.incumbent_objective is None:
        return Verdict(None, bound, False)
    results.solution_loader.load_vars()
    _polish(model, effort.solver)
    proven = ending == TerminationCondition.convergenceCriteriaSatisfied
    return Verdict(results.incumbent_objective, bound, proven)


def _polish(model: Any, solver: str) -> None:
    """Solve again with the integers rounded: their tolerance, times a cycle, can miss a green."""
    variables = model.component_data_objects(pyo.Var)
    whole = [(v, v.domain, v.bounds) for v in variables if v.is_integer() and v.value is not None]
    for variable, _, _ in whole:
        variable.domain, variable.bounds = pyo.Reals, (round(variable.value),) * 2
    results = _run(model, Effort(solver))
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    for variable, domain, bounds in whole:
        variable.domain, variable.bounds = domain, bounds


def _run(model: Any, effort: Effort) -> Any:
    quiet = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    if effort.solver == "gurobi":
        return _run_gurobi(model, effort, quiet)
    highs = _WatchedHighs()
    highs.effort = effort
    return highs.solve(model, **quiet)


class _WatchedHighs(Highs):
    """Pyomo's own run captures standard error, which would swallow the progress lines."""

    effort = Effort()

    def _solve(self) -> Any:
        highs, effort = self._solver_model, self.effort
        options = {
            "output_flag": False,
            "threads": 1,
            "random_seed": effort.seed,
            "time_limit": effort.seconds,
            "mip_max_nodes": effort.nodes,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": GAP,
            "mip_feasibility_tolerance": 1e-7,
        }
        for name, value in options.items():
            if value is not None:
                highs.setOptionValue(name, value)
        if budget := effort.budget:

            def watch(event: Any) -> None:
                ProofProgress(budget).report(
                    event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
                )
                event.interrupt(budget.interrupted)

            highs.cbMipInterrupt.subscribe(watch)
        highs.resetGlobalScheduler(True)  # or an earlier run with other threads makes this one fail
        highs.run()
        with LoggingIntercept(module=Highs.__module__):  # it warns of Ctrl-C on standard output
            return self._postsolve(io.StringIO())


def _run_gurobi(model: Any, effort: Effort, config: dict[str, Any]) -> Any:
    try:
        import gurobipy
    except ImportError:
        raise BusbandError("Gurobi is not installed: pip install gurobipy") from None
    codes, at = gurobipy.GRB.Error, gurobipy.GRB.Callback
    options = {
        "Threads": 1,
        "Seed": effort.seed % 2_000_000_000,
        "TimeLimit": effort.seconds,
        "NodeLimit": effort.nodes,
        "MIPGap": 0.0,
        "MIPGapAbs": GAP,
        "IntFeasTol": 1e-8,
        "FeasibilityTol": 1e-8,
    }

    def watch(_: Any, solver: Any, where: int) -> None:
        if effort.budget and where == at.MIP:
            values = (solver.cbGet(at.MIP_OBJBST), solver.cbGet(at.MIP_OBJBND))
            best, bound = (v if abs(v) < gurobipy.GRB.INFINITY else v * math.inf for v in values)
            ProofProgress(effort.budget).report(best, bound)
            if effort.budget.interrupted:
                solver._solver_model.terminate()

    try:
        solver = SolverFactory("gurobi_persistent")
        solver.set_callback(watch)
        given = {name: value for name, value in options.items() if value is not None}
        results = solver.solve(model, solver_options=given, **config)
    except gurobipy.GurobiError as error:
        if error.errno not in (codes.SIZE_LIMIT_EXCEEDED, codes.NO_LICENSE):
            raise BusbandError(f"Gurobi failed: {error}") from None
        raise BusbandError(
            f"Gurobi's licence refuses this model of {model.nvariables()} variables and "
            f"{model.nconstraints()} constraints: {str(error).rstrip('.')}. "
            "Install a full licence, or use --solver highs, which needs none."
        ) from None
    if effort.budget and results.termination_condition == TerminationCondition.interrupted:
        effort.budget.interrupt()  # Gurobi takes Ctrl-C for itself
    return results
