"""The anytime solver: branch and bound over signals, with a compiled dual simplex at each node."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from busband.data.cores import usable_cores
from busband.optimize.ideal.problem import BREACH_COST, Problem
from busband.optimize.ideal.progress import ProofProgress
from busband.optimize.ideal.result import Candidate, Result, plain_bound
from busband.optimize.ideal.tree.depth_first import Stack, dive
from busband.optimize.ideal.tree.neighbourhoods import with_buses
from busband.optimize.ideal.tree.search import Search
from busband.optimize.ideal.tree.simplex import Scratch
from busband.optimize.ideal.tree.tables import Layout
from busband.optimize.stopping import StoppingRule

WORK = 3.5e10  # without a time limit; see `_most_steps`
BAND_STEPS = 5000  # for the widest band at each cycle
TIE_STEPS = 50_000  # at least, to move fewer stops once the objective is proven


def solve(problems: Sequence[Problem], budget: StoppingRule) -> Result:
    """The best plan over all `problems`. A spent budget still gives the first plan found."""
    budget.load_compiled(dive, lambda: _load_dive(problems[0]))
    search = _plant(problems, budget)
    if search is None:
        return Result(None, -math.inf)
    ceiling = max(plain_bound(layout.problem) for layout in search.layouts)
    best, score = None, search.score
    for _ in _rounds(search, budget, problems[0].settings.threads or usable_cores()):
        if search.score > score and (found := search.best()):
            best, score = Candidate.of(*found), search.score
        bound = min(search.bound + BREACH_COST * (best.breaches if best else 0), ceiling)
        ProofProgress(budget).report(best.objective if best else -math.inf, bound)
    return Result(best, max(bound, best.objective) if best else bound)


def _load_dive(problem: Problem) -> None:
    """A dive of no steps, which makes Numba load or compile it."""
    layout = Layout(problem)
    scratch, stack = Scratch.of(layout.tables), Stack.of(layout.tables, layout.root)
    dive(layout.tables, scratch, stack, 0.0, 0.0, 0, np.zeros(0))


def _plant(problems: Sequence[Problem], budget: StoppingRule) -> Search | None:
    """Search the bands alone first. That limits B and gives a first plan, or rules a cycle out."""
    layouts, first = [], None
    for problem in problems:
        if not any(problem.buses.values()) or (first and budget.is_spent):
            layouts.append(Layout(problem))
            continue
        cars = Layout(problem.reweighted(rho=0, margin=0))
        bands = Search([cars])
        while not bands.only_ties_left and bands.steps < BAND_STEPS:
            bands.round()
        if bands.bound > -math.inf:
            layouts.append(Layout(problem, bands.bound / cars.problem.band_weight + 1e-2))
            if bands.plan and not first:
                first = len(layouts) - 1, with_buses(layouts[-1], cars, *bands.plan[1:])
    if not layouts:
        return None
    search = Search(layouts, problems[0].settings.seed)
    if first:
        search.suggest(*first)
    return search


def _rounds(search: Search, budget: StoppingRule, threads: int) -> Iterator[None]:
    """Yields after each round, of which there is at least one."""
    most = _most_steps(search)
    limit = most if budget.seconds_left is None else math.inf

    def stopped() -> bool:
        return budget.is_spent and (search.score > -math.inf or search.steps > most / 10)

    with ThreadPoolExecutor(threads) as pool:
        while True:
            search.round(pool.map if threads > 1 else map, stopped)
            budget.charge(1e-3)
            yield
            if search.only_ties_left:
                limit = min(limit, search.steps + max(TIE_STEPS, search.steps // 2))
            if search.finished or search.steps >= limit or stopped():
                return


def _most_steps(search: Search) -> float:
    """`WORK` over the cost of one step, in units of about half a nanosecond."""
    tables = search.layouts[0].tables
    crossings = tables.first_band * len(tables.phases) / 2
    return WORK / (2000 + len(tables.gain) ** 2 + 30 * len(tables.gates) + 5 * crossings)
