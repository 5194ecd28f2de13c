"""Cycles between the whole seconds, for bands alone.

A band's share changes smoothly with the cycle and peaks at a corner. Bus delay does not: a
timetable falls in and out of step with the cycle, so where buses count, cycles stay whole.
"""

from collections.abc import Callable

from busband.optimize.ideal.problem import Problem
from busband.optimize.ideal.result import Result
from busband.optimize.stopping import StoppingRule
from busband.street.timing import shortest_cycle_s

PEAKS = 3
Solver = Callable[[list[Problem], StoppingRule], Result]


def refine(problems: list[Problem], result: Result, solve: Solver, budget: StoppingRule) -> Result:
    """Try tenths of a second around the best few cycles, then hundredths around the best."""
    first = problems[0]
    if first.settings.cycle is None or any(first.buses.values()) or not result.best:
        return result
    peaks, found = [_cycle(result)], result
    while len(peaks) < PEAKS and found.proven and not budget.is_spent:
        others = [p for p in problems if all(abs(p.cycle_s - peak) > 1 for peak in peaks)]
        if not others or not (found := solve(others, budget)).best:
            break
        peaks.append(_cycle(found))
    for step in (0.1, 0.01):
        finer = _around(first, peaks, step) if result.proven and not budget.is_spent else []
        if finer and result.best and (found := solve(finer, budget)).best:
            better = found.best.objective > result.best.objective + 1e-4
            result = Result(found.best if better else result.best, max(result.bound, found.bound))
        peaks = [_cycle(result)]
    return result


def _cycle(result: Result) -> float:
    assert result.best and result.best.plan.cycle_s
    return result.best.plan.cycle_s


def _around(like: Problem, peaks: list[float], step: float) -> list[Problem]:
    corridor, settings = like.street.corridor, like.settings
    assert settings.cycle
    least = max(settings.cycle[0], *(shortest_cycle_s(corridor, s) for s in corridor.intersections))
    cycles = {round(peak + k * step, 2) for peak in peaks for k in range(-9, 10) if k}
    return [
        Problem.of(corridor, settings, cycle)
        for cycle in sorted(cycles)
        if least <= cycle <= settings.cycle[1]
    ]
