"""Compiled simulated annealing on one sample of traffic."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from busband.models.compiling import compiled, inner
from busband.models.traffic.arrays import (
    BUS_SPEED,
    FIXED,
    HELD,
    OFFSET,
    SIDE,
    Floats,
    Network,
    Sample,
    own_copy,
)
from busband.models.traffic.engine import run_some
from busband.optimize.traffic.band import band_shortfall
from busband.optimize.traffic.moves import propose
from busband.optimize.traffic.space import Space, Weights
from busband.street.move_gain import LEAST_GAIN_S

IDLE_COST = 0.005  # for each second of a split that may gap out, which is best left to the artery
SHORTFALL_COST = 10.0  # for each second that the band is below its minimum
EXCESS_COST = 2.0  # for each second that car delay is above its maximum
CARS_GAIN = 0.75  # the most that one change is taken to save the cars, in one signal's delay


class Trial(NamedTuple):
    """A sample, the levers that it judges, and what its delays cost."""

    network: Network
    space: Space
    sample: Sample
    weights: Weights
    apart: bool  # buses have their own lane, and no light answers to the traffic

    def own(self, copies: dict[int, Any]) -> "Trial":
        """A copy for one thread, with the tables in `copies` used again."""
        return self._replace(
            network=own_copy(self.network, copies), sample=own_copy(self.sample, copies)
        )


class Cooling(NamedTuple):
    """One stretch of the cooling schedule."""

    steps: int
    temperature_s: float
    far_share: float  # of offset and split moves that may go a long way


def cost_of(trials: Sequence[Trial], choices: Floats) -> float:
    """The whole cost of `choices`, over samples of the whole corridor."""
    delays, car_delay = np.mean([_delays(trial, choices) for trial in trials], axis=0)
    network, space = trials[0].own({}).network, trials[0].space
    excess = max(car_delay - space.max_car_delay, 0)
    shortfall = band_shortfall(network, space, choices)
    return float(delays + EXCESS_COST * excess + SHORTFALL_COST * shortfall)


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
    run_steps(trial, cooling, seed, choices, donors, choices.copy())


def _delays(trial: Trial, choices: Floats) -> tuple[float, float]:
    return run_steps(trial.own({}), Cooling(0, 0.0, 0.0), 0, choices, choices[None], choices.copy())


@inner
def _places(trial: Trial, d: int) -> tuple[int, int]:
    """The range of the sample's signals in the travel order of direction `d`."""
    first, end, count = trial.sample.first, trial.sample.last + 1, len(trial.network.signals)
    return (count - end, count - first) if d else (first, end)


@inner
def _copy(trial: Trial, source: Floats, target: Floats) -> None:
    """Beyond the sample's signals, a change moves only offsets."""
    for d in range(2):
        for k in range(source.shape[1]):
            target[d, k, OFFSET] = source[d, k, OFFSET]
        first, end = _places(trial, d)
        for k in range(first, end):
            for column in range(source.shape[2]):
                target[d, k, column] = source[d, k, column]


@inner
def _car_cost(trial: Trial) -> tuple[float, float]:
    """What the cars of the last run cost, and the delay of a car trip."""
    network, sample, artery, elsewhere = trial.network, trial.sample, 0.0, 0.0
    for row in range(
        network.signals[sample.first].links_from, network.signals[sample.last].links_to
    ):
        link = network.links[row]
        artery += link.lost_s * (link.direction >= 0)
        elsewhere += link.lost_s * (link.direction < 0)
    return trial.weights.cars * (artery + elsewhere), artery / trial.weights.trips


@inner
def _bus_and_plan_cost(trial: Trial, choices: Floats) -> float:
    """What the buses of the last run cost, and its plan's moved stops and idle greens."""
    network, sample, count, cost = trial.network, trial.sample, choices.shape[1], 0.0
    for row in range(len(sample.buses)):
        d = sample.buses[row].direction
        for signal in range(sample.first, sample.last + 1):
            delay = sample.visits[row, count - 1 - signal if d else signal].delay_s
            cost += trial.weights.buses[d] * delay
    for d in range(2):
        first, end = _places(trial, d)
        for k in range(first, end):
            cost += LEAST_GAIN_S * (choices[d, k, SIDE] != trial.space.today[d, k])
    for timing in trial.space.timings:
        controller = network.controllers[network.signals[timing.signal].controller]
        for row in range(controller.phases_from, controller.phases_to):
            is_loose = controller.control != FIXED and network.phases[row].recall != HELD
            cost += IDLE_COST * network.phases[row].split_s * is_loose
    return cost


@inner
def _concerns_cars(trial: Trial, choices: Floats, new: Floats) -> bool:
    for d in range(2):
        first, end = _places(trial, d)
        for k in range(first, end):
            for column in range(choices.shape[2]):
                is_changed = choices[d, k, column] != new[d, k, column]
                if is_changed and column not in (SIDE, BUS_SPEED):
                    return True
    return False


@compiled
def run_steps(
    trial: Trial, cooling: Cooling, seed: int, choices: Floats, donors: Floats, new: Floats
) -> tuple[float, float]:
    """Returns what the last plan kept costs in delays, and its delay of a car trip.

    Step 0 tries `choices` as they are. Where buses and cars keep `apart`, the buses run first. The
    cars then run only if the change concerns them, and they might make up for what buses lose.
    """
    np.random.seed(seed)
    network, space, sample = trial.network, trial.space, trial.sample
    yes, hope = np.bool_(True), min(CARS_GAIN / (sample.last - sample.first + 1), 1.0)
    cost, shortfall, buses, cars, car_delay = np.inf, np.inf, 0.0, 0.0, 0.0
    for step in range(cooling.steps + 1):
        _copy(trial, choices, new)
        if step and not propose(network, space, new, donors, cooling.far_share):
            continue
        new_shortfall = band_shortfall(network, space, new)
        if new_shortfall and not shortfall:
            continue
        most = cost - cooling.temperature_s * math.log(1 - np.random.random())
        run_some(network, sample, new, not trial.apart, yes)
        new_buses, new_cars, new_delay = _bus_and_plan_cost(trial, new), cars, car_delay
        so_far = new_buses + SHORTFALL_COST * new_shortfall
        if not trial.apart:
            new_cars, new_delay = _car_cost(trial)
        elif so_far + cars - hope * abs(cars) > most:
            continue
        elif not step or _concerns_cars(trial, choices, new):
            run_some(network, sample, new, yes, not yes)
            new_cars, new_delay = _car_cost(trial)
        new_cost = so_far + new_cars + EXCESS_COST * max(new_delay - space.max_car_delay, 0)
        if new_cost <= most:
            _copy(trial, new, choices)
            cost, shortfall = new_cost, new_shortfall
            buses, cars, car_delay = new_buses, new_cars, new_delay
    return buses + cars, car_delay
