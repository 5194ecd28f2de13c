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

ABSOLUTE_GAP = 1e-5
GUROBI_SEEDS = 2_000_000_000  # It refuses a larger seed.
_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_BROKEN = (TerminationCondition.error, TerminationCondition.unbounded)
# Without these, Pyomo raises when a limit is reached before there is a solution.
_NO_RAISING = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


@dataclass(frozen=True)
class MilpOptions:
    """Which solver runs, and when it stops. It takes one thread, which keeps runs repeatable."""

    solver: str = "highs"
    seed: int = 0
    seconds: float | None = None
    nodes: int | None = None
    rule: StoppingRule | None = None
    """The rule that tells of Ctrl-C. With one, the solver also reports its progress."""


@dataclass(frozen=True)
class MilpOutcome:
    """`value` is None without a solution. A bound of minus infinity proves that there is none."""

    value: float | None
    bound: float
    proven: bool


def maximize(model: Any, options: MilpOptions) -> MilpOutcome:
    """Solve, and load the best solution into the model."""
    results = _run(model, options)
    ending = results.termination_condition
    if ending in _INFEASIBLE:
        return MilpOutcome(None, -math.inf, proven=True)
    if ending in _BROKEN:
        raise BusbandError(f"{options.solver} failed on this model ({ending.name})")
    bound = results.objective_bound
    if bound is None or not math.isfinite(bound):
        bound = math.inf
    if results.incumbent_objective is None:
        return MilpOutcome(None, bound, proven=False)
    results.solution_loader.load_vars()
    _polish(model, options.solver)
    proven = ending == TerminationCondition.convergenceCriteriaSatisfied
    return MilpOutcome(results.incumbent_objective, bound, proven)


def _polish(model: Any, solver: str) -> None:
    """Solve again with the integers rounded: their tolerance, times a cycle, can miss a green."""
    integers = [
        (variable, variable.domain, variable.bounds)
        for variable in model.component_data_objects(pyo.Var)
        if variable.is_integer() and variable.value is not None
    ]
    for variable, _, _ in integers:
        rounded = round(variable.value)
        variable.domain = pyo.Reals
        variable.bounds = (rounded, rounded)
    results = _run(model, MilpOptions(solver))
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    for variable, domain, bounds in integers:
        variable.domain = domain
        variable.bounds = bounds


def _run(model: Any, options: MilpOptions) -> Any:
    if options.solver == "gurobi":
        return _run_gurobi(model, options)
    highs = _WatchedHighs()
    highs.milp_options = options
    return highs.solve(model, **_NO_RAISING)


class _WatchedHighs(Highs):
    """Pyomo's own run captures standard error, which would swallow the progress lines."""

    milp_options = MilpOptions()

    def _solve(self) -> Any:
        highs, options = self._solver_model, self.milp_options
        values = {
            "output_flag": False,
            "threads": 1,
            "random_seed": options.seed,
            "time_limit": options.seconds,
            "mip_max_nodes": options.nodes,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": ABSOLUTE_GAP,
            "mip_feasibility_tolerance": 1e-7,
        }
        for name, value in values.items():
            if value is not None:
                highs.setOptionValue(name, value)
        if rule := options.rule:
            progress = ProofProgress(rule)

            def watch(event: Any) -> None:
                progress.report(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
                event.interrupt(rule.interrupted)

            highs.cbMipInterrupt.subscribe(watch)
        # HiGHS fails if an earlier run in this process had another number of threads.
        highs.resetGlobalScheduler(True)
        highs.run()
        # Pyomo would warn of Ctrl-C on standard output, where the plan may be going.
        with LoggingIntercept(module=Highs.__module__):
            return self._postsolve(io.StringIO())


def _run_gurobi(model: Any, options: MilpOptions) -> Any:
    try:
        import gurobipy
    except ImportError:
        raise BusbandError("Gurobi is not installed: pip install gurobipy") from None
    values = {
        "Threads": 1,
        "Seed": options.seed % GUROBI_SEEDS,
        "TimeLimit": options.seconds,
        "NodeLimit": options.nodes,
        "MIPGap": 0.0,
        "MIPGapAbs": ABSOLUTE_GAP,
        "IntFeasTol": 1e-8,
        "FeasibilityTol": 1e-8,
    }
    given = {name: value for name, value in values.items() if value is not None}
    try:
        solver = SolverFactory("gurobi_persistent")
        if options.rule:
            solver.set_callback(_gurobi_watcher(gurobipy.GRB, options.rule))
        results = solver.solve(model, solver_options=given, **_NO_RAISING)
    except gurobipy.GurobiError as error:
        codes = gurobipy.GRB.Error
        if error.errno not in (codes.SIZE_LIMIT_EXCEEDED, codes.NO_LICENSE):
            raise BusbandError(f"Gurobi failed: {error}") from None
        raise BusbandError(
            f"Gurobi's licence refuses this model of {model.nvariables()} variables and "
            f"{model.nconstraints()} constraints: {str(error).rstrip('.')}. "
            "Install a full licence, or use --solver highs, which needs none."
        ) from None
    if options.rule and results.termination_condition == TerminationCondition.interrupted:
        options.rule.interrupt()  # Gurobi takes Ctrl-C for itself, so the rule has not heard of it.
    return results


def _gurobi_watcher(constants: Any, rule: StoppingRule) -> Any:
    """A callback that reports Gurobi's progress, and stops it at Ctrl-C."""
    progress = ProofProgress(rule)

    def read(solver: Any, what: int) -> float:
        value = solver.cbGet(what)
        return value if abs(value) < constants.INFINITY else math.copysign(math.inf, value)

    def watch(_model: Any, solver: Any, where: int) -> None:
        events = constants.Callback
        if where == events.MIP:
            progress.report(read(solver, events.MIP_OBJBST), read(solver, events.MIP_OBJBND))
            if rule.interrupted:
                solver._solver_model.terminate()

    return watch
