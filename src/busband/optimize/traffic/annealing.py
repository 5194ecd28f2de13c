"""Compiled simulated annealing on one sample of traffic.

A change is judged on the links that it touches and on a few beyond them, since vehicles soon lose
the memory of where they waited. That keeps the cost of a step flat in the corridor's length. Once a
change is accepted, everything downstream of it is brought up to date.
"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from busband.models.compiling import compiled, inner
from busband.models.traffic.arrays import (
    OFFSET,
    SIDE,
    Arterial,
    Flags,
    Floats,
    Sample,
    State,
    empty_state,
)
from busband.models.traffic.buses import move_buses
from busband.models.traffic.cars import move_cars
from busband.optimize.traffic.band import band_shortfall
from busband.optimize.traffic.moves import propose
from busband.optimize.traffic.space import Space

MOVE_COST_S = 0.05  # a stop moves only for a gain above the noise of sampling
SHORTFALL_COST = 10.0  # for each second that the band is below its minimum
EXCESS_COST = 2.0  # for each second that car delay is above its maximum
RECOVERY = 0.35  # a change is dropped once the links still to judge would have to gain this share


class Trial(NamedTuple):
    """A sample, and what its delays cost: see `space.weights_of`."""

    arterial: Arterial
    space: Space
    sample: Sample
    weights: Floats


class Cooling(NamedTuple):
    """One stretch of the cooling schedule."""

    steps: int
    temperature_s: float
    horizon: int  # links judged from each change on
    far_share: float  # of offset moves that may land anywhere in the cycle


def cost_of(trials: Sequence[Trial], choices: Floats) -> float:
    """The whole cost of `choices`, over samples of one corridor."""
    delays, car_delay = np.mean([_delays(trial, choices) for trial in trials], axis=0)
    arterial, space = trials[0].arterial, trials[0].space
    moved = np.count_nonzero(choices[..., SIDE] != space.today)
    excess, shortfall = (
        max(car_delay - space.max_car_delay, 0),
        band_shortfall(arterial, space, choices),
    )
    return float(delays + MOVE_COST_S * moved + EXCESS_COST * excess + SHORTFALL_COST * shortfall)


def with_fair_ceiling(trial: Trial, validation: Sequence[Trial], choices: Floats) -> Trial:
    """`trial`, with any ceiling on car delay moved by how far its sample is from the others."""
    if trial.space.max_car_delay == np.inf:
        return trial
    luck = _delays(trial, choices)[1] - fmean(_delays(other, choices)[1] for other in validation)
    return trial._replace(
        space=trial.space._replace(max_car_delay=trial.space.max_car_delay + luck)
    )


def anneal(trial: Trial, cooling: Cooling, seed: int, choices: Floats, donors: Floats) -> None:
    """Improve `choices` in place. A plan that has the minimum band never gives it up."""
    run_steps(trial, cooling, seed, choices, donors, *_scratch(trial, choices))


def _delays(trial: Trial, choices: Floats) -> tuple[float, float]:
    """What all delay costs on one sample, and the car delay that counts against a ceiling."""
    scratch = _scratch(trial, choices)
    run_steps(trial, Cooling(0, 0.0, 0, 0.0), 0, choices, choices[None], *scratch)
    buses, cars = scratch[0].bus_delay.sum(axis=1), scratch[0].car_delay.sum(axis=1)
    return float(trial.weights[0] @ buses + trial.weights[1] @ cars), float(trial.weights[2] @ cars)


def _scratch(trial: Trial, choices: Floats) -> tuple[State, State, Floats, Flags]:
    stale = np.ones(choices.shape[:2], np.bool_)
    return empty_state(trial.sample), empty_state(trial.sample), choices.copy(), stale


@inner
def _copy(source: Floats, target: Floats) -> None:
    for d in range(2):
        for k in range(source.shape[1]):
            for column in range(source.shape[2]):
                target[d, k, column] = source[d, k, column]


@inner
def _link_cost(weights: Floats, state: State, d: int, k: int) -> float:
    return weights[0, d] * state.bus_delay[d, k] + weights[1, d] * state.car_delay[d, k]


@inner
def _advance(trial: Trial, choices: Floats, d: int, k: int, before: State, after: State) -> None:
    if trial.weights[1, d] or trial.weights[2, d] or trial.arterial.mixed:
        move_cars(trial.arterial, trial.sample, choices, d, k, before, after)
    if trial.weights[0, d]:
        move_buses(trial.arterial, trial.sample, choices, d, k, before, after)


@inner
def _mark(trial: Trial, old: Floats, new: Floats, horizon: int, stale: Flags) -> int:
    """Flag the links that a change touches and those just beyond; count the extra moved stops."""
    moved = 0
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
            today = trial.space.today[d, k]
            moved += int(new[d, k, SIDE] != today) - int(old[d, k, SIDE] != today)
    return moved


@compiled
def run_steps(
    trial: Trial,
    cooling: Cooling,
    seed: int,
    choices: Floats,
    donors: Floats,
    state: State,
    spare: State,
    new: Floats,
    stale: Flags,
) -> None:
    """`state` holds the vehicles under `choices`, and `spare` those under the change on trial.

    The work is in one function because Numba's compile time grows with the depth of calls.
    """
    np.random.seed(seed)
    count, weights, cap = choices.shape[1], trial.weights, trial.space.max_car_delay
    shortfall = band_shortfall(trial.arterial, trial.space, choices)
    accepted, car_delay = True, 0.0
    for step in range(cooling.steps + 1):
        if accepted:
            accepted, car_delay = False, 0.0
            for d in range(2):
                downstream = False
                for k in range(count):
                    downstream |= stale[d, k]
                    if downstream:
                        _advance(trial, choices, d, k, state, state)
                    car_delay += weights[2, d] * state.car_delay[d, k]
        _copy(choices, new)
        if step == cooling.steps or not propose(
            trial.arterial, trial.space, new, donors, cooling.far_share
        ):
            continue
        new_shortfall = band_shortfall(trial.arterial, trial.space, new)
        if new_shortfall and not shortfall:
            continue

        # `slack` is how much dearer the links may get before the change is refused.
        slack = -cooling.temperature_s * math.log(1 - np.random.random())
        slack += SHORTFALL_COST * (shortfall - new_shortfall) + EXCESS_COST * max(
            car_delay - cap, 0
        )
        slack -= MOVE_COST_S * _mark(trial, choices, new, cooling.horizon, stale)
        unjudged, new_car_delay = 0.0, car_delay
        for d in range(2):
            for k in range(count):
                unjudged += abs(_link_cost(weights, state, d, k)) * stale[d, k]
        d, k, other_k = 1, 0, 0
        while min(k, other_k) < count and slack + RECOVERY * unjudged >= 0:
            d, k, other_k = 1 - d, other_k, k  # the directions take turns, to give up early
            while k < count and not stale[d, k]:
                k += 1
            if k < count:
                _advance(trial, new, d, k, spare if k and stale[d, k - 1] else state, spare)
                was = _link_cost(weights, state, d, k)
                slack -= _link_cost(weights, spare, d, k) - was
                unjudged -= abs(was)
                new_car_delay += weights[2, d] * (spare.car_delay[d, k] - state.car_delay[d, k])
                k += 1
        if slack >= EXCESS_COST * max(new_car_delay - cap, 0):
            _copy(new, choices)
            accepted, shortfall = True, new_shortfall
