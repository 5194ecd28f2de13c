"""With fixed offsets only the stops are left, and a dynamic programme places them exactly.

The two directions share nothing but the budgets. Buses that one red holds move as one from then
on, so few partial layouts differ.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from busband.data.schema import Direction
from busband.models.ideal import EXACT_GRACE_S
from busband.optimize.ideal.legs import Leg
from busband.optimize.ideal.problem import Decisions, Problem
from busband.optimize.ideal.result import Candidate, Result, plain_bound
from busband.optimize.levers import Spot
from busband.optimize.stopping import StoppingRule


class PartialLayout(NamedTuple):
    """One direction's stops up to some signal. Better ones sort first."""

    breaches: int
    delay_s: float
    move_count: int
    spent: tuple[float, ...]
    """What its moves take of each budget."""
    moved: tuple[Spot, ...]
    times_s: tuple[float, ...]
    """For each group of buses, its entry phase plus its delay so far."""


def applies(problem: Problem) -> bool:
    """Whether only stops can change, and no rule asks for a band."""
    levers = problem.levers
    has_free_speeds = any(
        leg.has_free_car_speed or leg.has_free_bus_speed for leg in problem.all_legs
    )
    needs_band = problem.band_required or problem.settings.min_band > 0
    return not (levers.groups or levers.left_turns or has_free_speeds or needs_band)


def solve(problems: Sequence[Problem], rule: StoppingRule) -> Result:
    """The best plan over all `problems`. The first is solved even if the rule is spent."""
    results = [_solve_one(problems[0], rule)]
    for problem in problems[1:]:
        skipped = Result(None, plain_bound(problem))
        results.append(skipped if rule.is_spent else _solve_one(problem, rule))
    best = None
    for result in results:
        if result.best and result.best.beats(best):
            best = result.best
    assert best is not None
    open_bounds = [result.bound for result in results if not result.proven]
    return Result(best, max([best.objective, *open_bounds]))


def breaches_on(problem: Problem, legs: Sequence[Leg], moved: bool) -> int:
    """The passes inside the margin on a direction's first legs, with every stop moved or none."""
    if not legs:
        return 0
    layout = _at_entry(problem, legs[0].direction)
    for leg in legs:
        layout = _past_signal(problem, layout, leg, moves_stop=moved and leg.move_s != 0)
    return layout.breaches


def _solve_one(problem: Problem, rule: StoppingRule) -> Result:
    outbound, outbound_is_exact = _layouts_of(problem, "outbound", rule)
    inbound, inbound_is_exact = _layouts_of(problem, "inbound", rule)
    pair = _best_pair(problem, outbound, inbound)
    best = Candidate.of(problem, Decisions((), {spot for half in pair for spot in half.moved}))
    if outbound_is_exact and inbound_is_exact:
        return Result(best, best.objective)
    if problem.settings.margin:
        return Result(best, _solve_one(problem.reweighted(margin=0), rule).bound)
    # At best, a layout that was dropped would have spared the buses all their waits.
    waits_s = sum(half.delay_s for half in pair) - problem.least_delay_s
    return Result(best, best.objective + problem.objective.bus_weight * waits_s)


def _at_entry(problem: Problem, direction: Direction) -> PartialLayout:
    return PartialLayout(
        breaches=0,
        delay_s=0.0,
        move_count=0,
        spent=(0.0,) * len(problem.levers.budgets),
        moved=(),
        times_s=tuple(group.phase_s for group in problem.buses[direction]),
    )


def _layouts_of(
    problem: Problem, direction: Direction, rule: StoppingRule
) -> tuple[list[PartialLayout], bool]:
    """The direction's layouts that are worth combining, and whether none had to be dropped."""
    layouts, is_exact = [_at_entry(problem, direction)], True
    if not problem.buses[direction]:
        return layouts, is_exact
    parameters = problem.parameters
    for leg in problem.legs[direction]:
        choices = (False, True) if leg.move_s else (False,)
        longer = [
            _past_signal(problem, layout, leg, moves) for layout in layouts for moves in choices
        ]
        affordable = sorted(layout for layout in longer if _is_affordable(problem, layout))
        layouts = _undominated(affordable, needs_equal_times=problem.settings.margin > 0)
        most = parameters.hasty_layouts if rule.is_spent else parameters.kept_layouts
        if len(layouts) > most:
            # The one with the fewest moves stays, so that the other direction can afford any.
            thriftiest = min(layouts, key=lambda layout: layout.move_count)
            layouts, is_exact = [*_undominated(layouts)[:most], thriftiest], False
    return layouts, is_exact


def _past_signal(
    problem: Problem, layout: PartialLayout, leg: Leg, moves_stop: bool
) -> PartialLayout:
    """The layout, one signal further on."""
    cycle_s = problem.cycle_s
    phases_s, shares = np.transpose(problem.buses[leg.direction])
    due_s = leg.due_s + leg.move_s if moves_stop else leg.due_s
    times_s = np.add(layout.times_s, leg.slowing_s[0] + due_s)
    for gate in leg.bus_gates:
        since_opening_s = (times_s - gate.opens_s) % cycle_s
        is_closed = since_opening_s > gate.open_for_s + EXACT_GRACE_S
        times_s = np.where(is_closed, times_s + cycle_s - since_opening_s, times_s)

    breaches = 0
    if problem.settings.margin and leg.bus_gates:
        closings_s = np.array([[gate.opens_s + gate.open_for_s] for gate in leg.bus_gates])
        # A bus may pass a moment after the gate has closed, and then has no green left.
        late_s = 2 * EXACT_GRACE_S
        green_left_s = ((closings_s + late_s - times_s) % cycle_s).min(axis=0) - late_s
        breaching_share = shares @ (green_left_s < problem.settings.margin - EXACT_GRACE_S)
        breaches = round(breaching_share * problem.bus_counts[leg.direction])

    layout = layout._replace(
        breaches=layout.breaches + breaches,
        delay_s=round(float(shares @ (times_s - due_s - phases_s)), 6),
        times_s=tuple(times_s - due_s),
    )
    if not moves_stop:
        return layout
    costs = [budget.costs[leg.spot] for budget in problem.levers.budgets]
    return layout._replace(
        move_count=layout.move_count + 1,
        spent=tuple(np.add(layout.spent, costs)),
        moved=(*layout.moved, leg.spot),
    )


def _is_affordable(problem: Problem, *layouts: PartialLayout) -> bool:
    return all(
        sum(layout.spent[index] for layout in layouts) <= budget.limit + 1e-9
        for index, budget in enumerate(problem.levers.budgets)
    )


def _undominated(
    layouts: list[PartialLayout], needs_equal_times: bool = False
) -> list[PartialLayout]:
    """The layouts without those that an earlier one matches in every respect.

    A bus that is earlier stays earlier. Under a margin that may not be better, so there the times
    have to be equal.
    """
    times_s = np.array([layout.times_s for layout in layouts])
    counts = np.array([(layout.breaches, layout.move_count, *layout.spent) for layout in layouts])
    marks = np.hstack([counts, times_s, -times_s] if needs_equal_times else [counts, times_s])
    kept: list[int] = []
    for index, own_marks in enumerate(marks):
        if not (marks[kept] <= own_marks + 1e-7).all(axis=1).any():
            kept.append(index)
    return [layouts[index] for index in kept]


def _best_pair(
    problem: Problem, outbound: list[PartialLayout], inbound: list[PartialLayout]
) -> tuple[PartialLayout, PartialLayout]:
    def at_exit(layouts: list[PartialLayout]) -> list[PartialLayout]:
        """Past the last signal only the mean delay matters, and not each bus's time."""
        return _undominated([layout._replace(times_s=(layout.delay_s,)) for layout in layouts])

    def rank(pair: tuple[PartialLayout, PartialLayout]) -> tuple[float, ...]:
        there, back = pair
        delay_s = round(there.delay_s + back.delay_s, 4) if problem.objective.bus_weight else 0.0
        return there.breaches + back.breaches, delay_s, there.move_count + back.move_count

    pairs = product(at_exit(outbound), at_exit(inbound))
    return min((pair for pair in pairs if _is_affordable(problem, *pair)), key=rank)
