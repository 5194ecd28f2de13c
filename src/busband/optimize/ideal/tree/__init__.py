"""The anytime solver: branch and bound over signals, with a compiled dual simplex at each node."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from busband.cores import usable_cores
from busband.optimize.ideal.budget import Budget
from busband.optimize.ideal.problem import BREACH_COST, Problem
from busband.optimize.ideal.result import Candidate, Result, plain_bound
from busband.optimize.ideal.tree.search import Search
from busband.optimize.ideal.tree.tables import Layout, Tables

WORK = 1.5e10  # without a time limit; see `_step_cost`
BAND_STEPS = 3000  # for the widest band at each cycle
TIE_STEPS = 50_000  # at least, to move fewer stops once the objective is proven


def solve(problems: Sequence[Problem], budget: Budget) -> Result:
    """The best plan over all `problems`. A spent budget still gives the first plan found."""
    settings = problems[0].settings
    layouts = [layout for problem in problems if (layout := _lay_out(problem, budget))]
    if not layouts:
        return Result(None, -math.inf)
    search = Search(layouts, settings.seed)
    _run(search, budget, settings.threads or usable_cores())
    ceiling = max(plain_bound(layout.problem) for layout in layouts)
    if (found := search.best()) is None:
        return Result(None, min(search.bound, ceiling))
    best = Candidate.of(*found)
    bound = min(search.bound + BREACH_COST * best.breaches, ceiling)
    return Result(best, max(bound, best.objective))


def _lay_out(problem: Problem, budget: Budget) -> Layout | None:
    """First search the bands alone. That limits B, or shows that the problem has no plan."""
    if budget.spent or not any(problem.buses.values()):
        return Layout(problem)
    cars = problem.reweighted(rho=0, margin=0)
    search = Search([Layout(cars)])
    while search.steps < BAND_STEPS and not search.only_ties_left:
        search.round()
    if search.bound == -math.inf:
        return None
    return Layout(problem, search.bound / cars.band_weight + 1e-2)


def _run(search: Search, budget: Budget, threads: int) -> None:
    most = WORK / _step_cost(search.layouts[0].tables)
    limit = most if budget.seconds is None else math.inf

    def stopped() -> bool:
        return budget.spent and (search.score > -math.inf or search.steps > most)

    with ThreadPoolExecutor(threads) as pool:
        while not search.finished and search.steps < limit and not stopped():
            search.round(pool.map if threads > 1 else map, stopped)
            if search.only_ties_left:
                limit = min(limit, search.steps + max(TIE_STEPS, search.steps // 2))
            budget.report(search.score, search.bound)


def _step_cost(tables: Tables) -> float:
    """Roughly the arithmetic of one step, in nanoseconds of a desktop core."""
    buses = len(tables.phases) / 2
    return 2000 + len(tables.gain) ** 2 + 30 * len(tables.gates) + 5 * tables.first_band * buses
