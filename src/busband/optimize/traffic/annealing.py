"""Compiled simulated annealing on one sample of traffic.

A change is judged on the links that it touches and on a few beyond them, since vehicles soon lose
the memory of where they waited. That keeps the cost of a step flat in the corridor's length. Once a
change is accepted, everything downstream of it is brought up to date.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.models.traffic.arrays import OFFSET, SIDE, Course, Floats, Sample, State
from busband.models.traffic.kernel import compiled, move_buses, move_cars
from busband.optimize.traffic.moves import band_shortfall, propose
from busband.optimize.traffic.space import Space

MOVE_COST_S = 0.05  # a stop moves only for a gain above the noise of sampling
SHORTFALL_COST = 10.0  # for each second that the band is below its minimum
RECOVERY = 0.35  # give up on a change that the links still to judge must win back more than this of


class Trial(NamedTuple):
    """A sample, and what its delays cost."""

    course: Course
    space: Space
    sample: Sample
    weights: Floats


class Heat(NamedTuple):
    """One stretch of the cooling schedule."""

    steps: int
    start_s: float
    end_s: float
    horizon: int  # links judged from each change on
    far_share: float  # of offset moves that may land anywhere in the cycle


@compiled
def _link_cost(weights: Floats, state: State, d: int, k: int) -> float:
    return weights[0, d] * state.bus_delay[d, k] + weights[1, d] * state.car_delay[d, k]


@compiled
def _advance(trial: Trial, choices: Floats, d: int, k: int, before: State, after: State) -> None:
    if trial.weights[1, d] or trial.course.mixed:
        move_cars(trial.course, trial.sample, choices, d, k, before, after)
    if trial.weights[0, d]:
        move_buses(trial.course, trial.sample, choices, d, k, before, after)


@compiled
def _penalty(trial: Trial, choices: Floats) -> float:
    moved = 0
    for d in range(2):
        for k in range(choices.shape[1]):
            moved += choices[d, k, SIDE] != trial.space.today[d, k]
    return MOVE_COST_S * moved + SHORTFALL_COST * band_shortfall(trial.course, trial.space, choices)


@compiled
def cost_of(trial: Trial, choices: Floats, state: State) -> float:
    """The whole cost of `choices`, leaving their vehicles in `state`."""
    cost = _penalty(trial, choices)
    for d in range(2):
        for k in range(choices.shape[1]):
            _advance(trial, choices, d, k, state, state)
            cost += _link_cost(trial.weights, state, d, k)
    return cost


@compiled
def _mark(trial: Trial, old: Floats, new: Floats, horizon: int, stale: NDArray[np.bool_]) -> None:
    """Flag the links that a change touches, and `horizon` links on from each."""
    for d in range(2):
        clocked, left = trial.sample.clocked[d] and trial.weights[0, d] > 0, 0
        for k in range(old.shape[1]):
            shift = new[d, k, OFFSET] - old[d, k, OFFSET]
            shift = shift - new[d, k - 1, OFFSET] + old[d, k - 1, OFFSET] if k else shift * clocked
            changed = abs(shift) > 1e-9
            for column in range(SIDE, old.shape[2]):
                changed |= new[d, k, column] != old[d, k, column]
            if changed:  # buses that keep to the clock remember it all the way
                left = old.shape[1] if clocked else horizon
            stale[d, k] = left > 0
            left -= 1


@compiled
def _is_better(
    trial: Trial, new: Floats, stale: NDArray[np.bool_], state: State, spare: State, slack: float
) -> bool:
    """Whether the stale links cost at most `slack` more under `new`."""
    count, unjudged = new.shape[1], 0.0
    for d in range(2):
        for k in range(count):
            unjudged += abs(_link_cost(trial.weights, state, d, k)) * stale[d, k]
    reached = np.zeros(2, np.int64)
    while reached[0] < count or reached[1] < count:
        for d in range(2):  # both directions in step, to give up early
            k = reached[d]
            while k < count and not stale[d, k]:
                k += 1
            reached[d] = k + 1
            if k < count:
                _advance(trial, new, d, k, spare if k and stale[d, k - 1] else state, spare)
                was = _link_cost(trial.weights, state, d, k)
                slack -= _link_cost(trial.weights, spare, d, k) - was
                unjudged -= abs(was)
                if slack + RECOVERY * unjudged < 0:
                    return False
    return slack >= 0


@compiled
def anneal(
    trial: Trial, heat: Heat, seed: int, choices: Floats, donors: Floats, state: State, spare: State
) -> None:
    """Improve `choices` in place. A plan that has the minimum band never gives it up."""
    np.random.seed(seed)
    cost_of(trial, choices, state)
    penalty = _penalty(trial, choices)
    has_band = not band_shortfall(trial.course, trial.space, choices)
    new, stale = choices.copy(), np.zeros((2, choices.shape[1]), np.bool_)
    now, tried = choices.reshape(-1), new.reshape(-1)
    for step in range(heat.steps):
        for index in range(len(now)):
            tried[index] = now[index]
        if not propose(trial.course, trial.space, new, donors, heat.far_share):
            continue
        keeps_band = not band_shortfall(trial.course, trial.space, new)
        if has_band and not keeps_band:
            continue
        temperature = heat.start_s * (heat.end_s / heat.start_s) ** (step / heat.steps)
        new_penalty = _penalty(trial, new)
        slack = penalty - new_penalty - temperature * math.log(1 - np.random.random())
        _mark(trial, choices, new, heat.horizon, stale)
        if _is_better(trial, new, stale, state, spare, slack):
            for index in range(len(now)):
                now[index] = tried[index]
            penalty, has_band = new_penalty, keeps_band
            for d in range(2):
                downstream = False
                for k in range(choices.shape[1]):
                    downstream |= stale[d, k]
                    if downstream:
                        _advance(trial, choices, d, k, state, state)
