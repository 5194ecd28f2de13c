"""Cycles between the whole seconds, for bands alone.

A band's share changes smoothly with the cycle and peaks at a corner. Bus delay does not: a
timetable falls in and out of step with the cycle, so where buses count, cycles stay whole.
"""

from collections.abc import Callable

from busband.optimize.ideal.problem import Problem, problems_at
from busband.optimize.ideal.result import Result
from busband.optimize.stopping import StoppingRule
from busband.street.timing import shortest_cycle_s

Solver = Callable[[list[Problem], StoppingRule], Result]

LEAST_GAIN = 1e-4  # A rounder cycle is kept unless a finer one gains this much.


def refine(problems: list[Problem], result: Result, solve: Solver, rule: StoppingRule) -> Result:
    """Try tenths of a second around the best few cycles, then hundredths around the best."""
    first = problems[0]
    if first.settings.cycle is None or any(first.buses.values()) or result.best is None:
        return result
    peaks_s = _best_whole_cycles_s(problems, result, solve, rule)
    for step_s in (0.1, 0.01):
        if not result.proven or rule.is_spent:
            break
        finer = _problems_around(first, peaks_s, step_s)
        if finer:
            result = _better_of(result, solve(finer, rule))
        peaks_s = [_cycle_s(result)]
    return result


def _best_whole_cycles_s(
    problems: list[Problem], result: Result, solve: Solver, rule: StoppingRule
) -> list[float]:
    """The best cycle, then the best that is not next to it, and so on."""
    peaks_s = [_cycle_s(result)]
    while len(peaks_s) < problems[0].parameters.cycle_peaks and result.proven and not rule.is_spent:
        others = [
            problem
            for problem in problems
            if all(abs(problem.cycle_s - peak_s) > 1 for peak_s in peaks_s)
        ]
        if not others:
            break
        result = solve(others, rule)
        if result.best is None:
            break
        peaks_s.append(_cycle_s(result))
    return peaks_s


def _better_of(rounder: Result, finer: Result) -> Result:
    if rounder.best is None or finer.best is None:
        return rounder
    gains = finer.best.objective > rounder.best.objective + LEAST_GAIN
    return Result(finer.best if gains else rounder.best, max(rounder.bound, finer.bound))


def _cycle_s(result: Result) -> float:
    assert result.best and result.best.plan.cycle_s
    return result.best.plan.cycle_s


def _problems_around(like: Problem, peaks_s: list[float], step_s: float) -> list[Problem]:
    """The problems at up to nine steps on each side of each peak, within the allowed cycles."""
    corridor, settings = like.street.corridor, like.settings
    assert settings.cycle
    shortest_s = [shortest_cycle_s(corridor, signal) for signal in corridor.intersections]
    least_s, most_s = max(settings.cycle[0], *shortest_s), settings.cycle[1]
    steps = [step for step in range(-9, 10) if step != 0]
    cycles_s = {round(peak_s + step * step_s, 2) for peak_s in peaks_s for step in steps}
    return [
        problem
        for cycle_s in sorted(cycles_s)
        if least_s <= cycle_s <= most_s
        for problem in problems_at(corridor, settings, cycle_s, like.parameters)
    ]
