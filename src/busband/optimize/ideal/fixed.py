"""With fixed offsets only the stops are left, and a dynamic programme places them exactly.

The two directions share nothing but the budgets, and buses that one red holds move as one from
then on, so few partial plans differ.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.models.ideal import EXACT_GRACE_S
from busband.optimize.ideal.problem import Choice, Leg, Problem
from busband.optimize.ideal.result import Candidate, Result, plain_bound
from busband.optimize.levers import Spot
from busband.optimize.stopping import StoppingRule

MOST_KEPT = 1000  # partial plans at one signal; beyond that the proof is given up
HASTY_KEPT = 20  # once the time is up


class Partial(NamedTuple):
    """One direction's stops up to some signal. Better ones sort first."""

    breaches: int
    delay_s: float
    moves: int
    spent: tuple[float, ...]
    moved: tuple[Spot, ...]
    times: tuple[float, ...]  # by bus: entry phase plus delay


def applies(problem: Problem) -> bool:
    """Whether only stops can change, and no rule asks for a band."""
    levers, legs = problem.levers, [leg for d in DIRECTIONS for leg in problem.legs[d]]
    speeds = any(low < high for leg in legs for low, high in (leg.car_s, leg.slowing_s))
    bands = problem.band_required or problem.settings.min_band
    return not (levers.groups or levers.left_turns or speeds or bands)


def solve(problems: Sequence[Problem], budget: StoppingRule) -> Result:
    results: list[Result] = []
    for problem in problems:
        skip = results and budget.is_spent
        results.append(Result(None, plain_bound(problem)) if skip else _solve_one(problem, budget))
    best = None
    for result in results:
        if result.best and result.best.beats(best):
            best = result.best
    assert best is not None
    unproven = [result.bound for result in results if not result.proven]
    return Result(best, max([best.objective, *unproven]))


def _solve_one(problem: Problem, budget: StoppingRule) -> Result:
    (outbound, exact), (inbound, also_exact) = (_place(problem, d, budget) for d in DIRECTIONS)
    pair = _combine(problem, outbound, inbound)
    found = Candidate.of(problem, Choice((), {spot for part in pair for spot in part.moved}))
    if exact and also_exact:
        return Result(found, found.objective)
    if problem.settings.margin:
        return Result(found, _solve_one(problem.reweighted(margin=0), budget).bound)
    waits = sum(part.delay_s for part in pair) - problem.least_delay_s
    return Result(found, found.objective + problem.settings.rho * waits)


def breaches_on(problem: Problem, legs: Sequence[Leg], moved: bool) -> int:
    """The passes inside the margin on a direction's first legs, with every stop moved or none."""
    if not legs:
        return 0
    partial = _start(problem, legs[0].spot[0])
    for leg in legs:
        partial = _cross(problem, partial, leg, moved and bool(leg.move_s))
    return partial.breaches


def _start(problem: Problem, direction: Direction) -> Partial:
    phases = tuple(phase for phase, _ in problem.buses[direction])
    return Partial(0, 0.0, 0, (0.0,) * len(problem.levers.budgets), (), phases)


def _place(
    problem: Problem, direction: Direction, budget: StoppingRule
) -> tuple[list[Partial], bool]:
    """The direction's plans that are worth combining, and whether none had to be dropped."""
    partials, exact = [_start(problem, direction)], True
    for leg in problem.legs[direction] if problem.buses[direction] else ():
        sides = (False, True) if leg.move_s else (False,)
        grown = (_cross(problem, partial, leg, side) for partial in partials for side in sides)
        partials = sorted(partial for partial in grown if _affordable(problem, partial))
        partials = _undominated(partials, equal_times=bool(problem.settings.margin))
        most = HASTY_KEPT if budget.is_spent else MOST_KEPT
        if len(partials) > most:
            thriftiest = min(partials, key=lambda partial: partial.moves)
            partials, exact = [*_undominated(partials)[:most], thriftiest], False
    return partials, exact


def _cross(problem: Problem, partial: Partial, leg: Leg, move: bool) -> Partial:
    cycle, direction = problem.cycle_s, leg.spot[0]
    phases, shares = np.transpose(problem.buses[direction])
    due = leg.due_s + move * leg.move_s
    times = np.add(partial.times, leg.slowing_s[0] + due)
    for opens, green in leg.gates:
        into = (times - opens) % cycle
        times = np.where(into > green + EXACT_GRACE_S, times + cycle - into, times)
    breaches = 0
    if (margin := problem.settings.margin) and leg.gates:
        reds = np.array([[opens + green] for opens, green in leg.gates])
        left = ((reds + 2 * EXACT_GRACE_S - times) % cycle).min(axis=0) - 2 * EXACT_GRACE_S
        share = shares @ (left < margin - EXACT_GRACE_S)
        breaches = round(share * problem.bus_counts[direction])
    costs = [each_move[leg.spot] if move else 0.0 for each_move, _ in problem.levers.budgets]
    return Partial(
        breaches=partial.breaches + breaches,
        delay_s=round(float(shares @ (times - due - phases)), 6),
        moves=partial.moves + move,
        spent=tuple(np.add(partial.spent, costs)),
        moved=(*partial.moved, leg.spot) if move else partial.moved,
        times=tuple(times - due),
    )


def _affordable(problem: Problem, *parts: Partial) -> bool:
    budgets = enumerate(problem.levers.budgets)
    return all(sum(part.spent[k] for part in parts) <= most + 1e-9 for k, (_, most) in budgets)


def _undominated(partials: list[Partial], equal_times: bool = False) -> list[Partial]:
    """Earlier buses stay earlier. Under a margin that may not be better, so times must be equal."""
    times = np.array([partial.times for partial in partials])
    counts = np.array([(p.breaches, p.moves, *p.spent) for p in partials])
    marks = np.hstack([counts, times, -times] if equal_times else [counts, times])
    kept: list[int] = []
    for index, mark in enumerate(marks):
        if not (marks[kept] <= mark + 1e-7).all(axis=1).any():
            kept.append(index)
    return [partials[index] for index in kept]


def _combine(
    problem: Problem, outbound: list[Partial], inbound: list[Partial]
) -> tuple[Partial, Partial]:
    def rank(pair: tuple[Partial, Partial]) -> tuple[float, ...]:
        a, b = pair
        delay = round(a.delay_s + b.delay_s, 4) if problem.settings.rho else 0.0
        return a.breaches + b.breaches, delay, a.moves + b.moves

    fronts = [
        _undominated([p._replace(times=(p.delay_s,)) for p in way]) for way in (outbound, inbound)
    ]
    pairs = ((a, b) for a, b in product(*fronts) if _affordable(problem, a, b))
    return min(pairs, key=rank)
