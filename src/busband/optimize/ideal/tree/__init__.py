"""The anytime solver: branch and bound over signals, with a compiled dual simplex at each node.

`encoding` lays a problem out as the flat `tables`. `search` deals out dives in rounds, and a dive
(`depth_first`) bounds each node (`simplex`) and chooses what to split it on (`branching`).
"""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from busband.data.cores import usable_cores
from busband.optimize.ideal.problem import BREACH_COST, Problem
from busband.optimize.ideal.progress import ProofProgress
from busband.optimize.ideal.result import Candidate, Result, plain_bound
from busband.optimize.ideal.tree.depth_first import Stack, dive
from busband.optimize.ideal.tree.encoding import Encoding
from busband.optimize.ideal.tree.neighbourhoods import with_buses
from busband.optimize.ideal.tree.search import Tree
from busband.optimize.ideal.tree.simplex import Scratch
from busband.optimize.ideal.tree.tables import Tables
from busband.optimize.stopping import StoppingRule
from busband.optimize.work import RATES

BAND_SLACK_S = 1e-2  # A limit on B is widened by this, so that rounding cuts off no plan.
FIRST_PLAN_SHARE = 0.1  # Of its usual steps, a search may take this many to find any plan at all.


def solve(problems: Sequence[Problem], rule: StoppingRule) -> Result:
    """The best plan over all `problems`. A spent rule still gives the first plan found."""
    rule.load_compiled(dive, lambda: _dive_without_steps(problems[0]))
    tree = _planted(problems, rule)
    if tree is None:
        return Result(None, -math.inf)
    ceiling = max(plain_bound(encoding.problem) for encoding in tree.encodings)
    progress = ProofProgress(rule)
    best, best_score = None, tree.score
    for _ in _rounds(tree, rule, problems[0].settings.threads or usable_cores()):
        if tree.score > best_score:
            best, best_score = Candidate.of(*tree.best_decisions()), tree.score
        # The tree's scores include the cost of breaches, which is no part of the objective.
        bound = min(tree.bound + BREACH_COST * (best.breaches if best else 0), ceiling)
        progress.report(best.objective if best else -math.inf, bound)
    return Result(best, max(bound, best.objective) if best else bound)


def _dive_without_steps(problem: Problem) -> None:
    """This makes Numba load the dive, or compile it."""
    encoding = Encoding(problem)
    tables = encoding.tables
    stack = Stack.of(tables, encoding.root, problem.parameters.basis_floats)
    dive(tables, Scratch.of(tables), stack, 0.0, 0.0, 0, np.zeros(0))


def _planted(problems: Sequence[Problem], rule: StoppingRule) -> Tree | None:
    """The tree over all problems that have a band, or None if none has.

    Each problem is first searched for its bands alone. That rules it out or limits its B, and the
    first such search gives a plan to start from.
    """
    encodings: list[Encoding] = []
    first_plan = None
    for problem in problems:
        if not any(problem.buses.values()) or (first_plan and rule.is_spent):
            encodings.append(Encoding(problem))
            continue
        bands_alone = Encoding(problem.reweighted(rho=0, margin=0))
        band_tree = Tree([bands_alone])
        while not band_tree.only_ties_left and band_tree.steps < problem.parameters.band_steps:
            band_tree.run_round()
        rule.charge(band_tree.steps * _step_work(bands_alone.tables))
        if band_tree.bound == -math.inf:
            continue
        widest_s = band_tree.bound / bands_alone.problem.objective.band_weight + BAND_SLACK_S
        encodings.append(Encoding(problem, widest_s))
        if band_tree.incumbent and not first_plan:
            _, leaf, point = band_tree.incumbent
            first_plan = len(encodings) - 1, with_buses(encodings[-1], bands_alone, leaf, point)
    if not encodings:
        return None
    tree = Tree(encodings, problems[0].settings.seed)
    if first_plan:
        tree.suggest(*first_plan)
    return tree


def _rounds(tree: Tree, rule: StoppingRule, threads: int) -> Iterator[None]:
    """Run the tree until its proof or its limit. This yields after each round, at least once."""
    parameters = tree.parameters
    step_work = _step_work(tree.encodings[0].tables)
    usual_steps = parameters.tree_work / step_work
    most_steps = usual_steps if rule.limit is None else math.inf

    def has_to_stop() -> bool:
        has_plan = tree.incumbent is not None
        return rule.is_spent and (has_plan or tree.steps > FIRST_PLAN_SHARE * usual_steps)

    with ThreadPoolExecutor(threads) as pool:
        while True:
            steps_before = tree.steps
            tree.run_round(pool.map if threads > 1 else map, has_to_stop)
            rule.charge((tree.steps - steps_before) * step_work)
            yield
            if tree.only_ties_left:
                tie_steps = max(parameters.tie_steps, tree.steps // 2)
                most_steps = min(most_steps, tree.steps + tie_steps)
            if tree.is_finished or tree.steps >= most_steps or has_to_stop():
                return


def _step_work(tables: Tables) -> float:
    """What one step counts as.

    It has a fixed part, a pivot on a square matrix, a look at each gate, and a drive of each bus
    through each gate of its direction. The factors are their rough costs beside each other.
    """
    crossings = tables.first_band_gate * len(tables.phases_s) / 2
    operations = 2000 + len(tables.gain) ** 2 + 30 * len(tables.gates) + 5 * crossings
    return RATES.tree_operation * operations
