"""The paper's linearisation, our MILP and the search, side by side on the ideal model."""

import logging
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import busband
from benchmarks.corridors import fresh, shipped
from busband.optimize.ideal import progress

SHIPPED = ("jinan", "synthetic-9", "synthetic-12", "synthetic-20", "synthetic-40")
FRESH = ((8, 6), (30, 10))  # The signals, and the buses each way, of two random corridors.
SOLVERS = ("paper", "milp", "search")


@dataclass(frozen=True)
class Run:
    """What one solver achieved on one corridor."""

    case: str
    solver: str
    objective: float | None
    bound: float
    proven: bool
    seconds: float
    history: list[tuple[float, float]]
    """When each better plan came, and its objective."""
    megabytes: float

    def reached_s(self, objective: float) -> float:
        """When it first had a plan that is as good as this, to the two decimals shown."""
        for time_s, value in self.history:
            if value > objective - 0.005:
                return time_s
        return self.seconds

    @property
    def proof(self) -> str:
        return f"{self.seconds:.2f} s" if self.proven else f"none in {self.seconds:.0f} s"

    def row(self) -> dict[str, object]:
        best = self.objective
        return {
            "corridor": self.case,
            "solver": self.solver,
            "objective": "no plan" if best is None else f"{best:.2f}",
            "found in": "" if best is None else f"{self.reached_s(best):.2f} s",
            "proof": self.proof,
            "gap": "" if best is None else f"{max(self.bound - best, 0):.2f}",
            "memory": f"{self.megabytes:.0f} MB",
        }


def compare(long: bool, seed: int) -> list[Run]:
    cases = {name: shipped(name) for name in SHIPPED}
    for signals, buses in FRESH:
        cases[f"fresh-{signals}, seed {seed}"] = fresh(seed, signals, buses)
    runs = []
    for name, corridor in cases.items():
        for solver in SOLVERS:
            runs.append(measure(name, corridor, solver, _time_limit_s(name, solver, long)))
    return runs


def _time_limit_s(name: str, solver: str, long: bool) -> float:
    if name == "jinan":  # The paper's MILP needs the time to finish its proof here.
        return 150
    if long:
        return 100
    return 30 if solver == "search" else 15


def figures(runs: list[Run]) -> list[tuple[str, str]]:
    on_jinan = {run.solver: run for run in runs if run.case == "jinan"}
    ours, paper = on_jinan["search"], on_jinan["paper"]
    ratio = f"{'' if paper.proven else 'over '}{paper.seconds / ours.seconds:.0f} times sooner"
    return [("Jinan's proof, against the paper's MILP", ratio)]


def measure(name: str, corridor: busband.Corridor, solver: str, limit: float, seed: int = 0) -> Run:
    """Run a solver in a process of its own, so that the peak memory is this run's."""
    print(f"{name}: {solver}", file=sys.stderr, flush=True)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, name, corridor.model_dump(), solver, limit, seed).result()


class _History(logging.Handler):
    """Notes the time and the objective of each better plan that a solver logs."""

    def __init__(self) -> None:
        super().__init__()
        self.started = time.perf_counter()
        self.plans: list[tuple[float, float]] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.msg == progress.BETTER and isinstance(record.args, tuple):
            self.plans.append((time.perf_counter() - self.started, float(str(record.args[0]))))


def _measure(name: str, data: dict[str, object], solver: str, limit: float, seed: int) -> Run:
    corridor = busband.Corridor.checked(data)
    _solve(fresh(0, 2, 1), solver, limit, seed)  # This loads the code, which is not timed.
    history = _History()
    progress.log.addHandler(history)
    progress.log.setLevel(logging.DEBUG)
    objective, bound, proven = _solve(corridor, solver, limit, seed)
    seconds = time.perf_counter() - history.started
    return Run(name, solver, objective, bound, proven, seconds, history.plans, _peak_megabytes())


def _solve(
    corridor: busband.Corridor, solver: str, limit: float, seed: int
) -> tuple[float | None, float, bool]:
    """The objective, the bound and whether they meet. The time includes building the model."""
    if solver == "search":
        plan = busband.solve(corridor, model="ideal", time_limit=limit, seed=seed)
        assert plan.predicted and plan.solver and plan.solver.bound is not None
        return plan.predicted.objective, plan.solver.bound, plan.solver.status == "optimal"
    from benchmarks import paper
    from busband.data.settings import Settings
    from busband.optimize.ideal.adapter import MilpOptions, maximize
    from busband.optimize.ideal.formulation import Formulation
    from busband.optimize.ideal.problem import Problem

    if solver == "paper":
        model = paper.build(corridor)
    else:
        model = Formulation(Problem.of(corridor, Settings(model="ideal"))).model
    verdict = maximize(model, MilpOptions(seed=seed, seconds=limit, budget=progress.Budget(limit)))
    return verdict.value, verdict.bound, verdict.proven


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
