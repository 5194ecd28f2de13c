"""Compiled simulated annealing on one sample of traffic."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from busband.models.compiling import compiled, inner
from busband.models.traffic.arrays import FIXED, HELD, SIDE, Floats, Network, Sample, own_copy
from busband.models.traffic.engine import run
from busband.optimize.traffic.band import band_shortfall
from busband.optimize.traffic.moves import propose
from busband.optimize.traffic.space import Space, Weights
from busband.street.objectives import LEAST_GAIN_S

IDLE_COST = 0.005  # for each second of a split that may gap out, which is best left to the artery
SHORTFALL_COST = 10.0  # for each second that the band is below its minimum
EXCESS_COST = 2.0  # for each second that car delay is above its maximum


class Trial(NamedTuple):
    """A sample, the levers that it judges, and what its delays cost."""

    network: Network
    space: Space
    sample: Sample
    weights: Weights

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
def _copy(source: Floats, target: Floats) -> None:
    for d in range(2):
        for k in range(source.shape[1]):
            for column in range(source.shape[2]):
                target[d, k, column] = source[d, k, column]


@inner
def _tally(trial: Trial, choices: Floats) -> tuple[float, float]:
    """What the last run and its plan cost, and the delay of a car trip."""
    network, sample, weights = trial.network, trial.sample, trial.weights
    artery = elsewhere = cost = 0.0
    for row in range(
        network.signals[sample.first].links_from, network.signals[sample.last].links_to
    ):
        link = network.links[row]
        artery += link.lost_s * (link.direction >= 0)
        elsewhere += link.lost_s * (link.direction < 0)
    count = choices.shape[1]
    for row in range(len(sample.buses)):
        d = sample.buses[row].direction
        for signal in range(sample.first, sample.last + 1):
            delay = sample.visits[row, count - 1 - signal if d else signal].delay_s
            cost += weights.buses[d] * delay
    for d in range(2):
        for k in range(count):
            cost += LEAST_GAIN_S * (choices[d, k, SIDE] != trial.space.today[d, k])
    for timing in trial.space.timings:
        controller = network.controllers[network.signals[timing.signal].controller]
        for row in range(controller.phases_from, controller.phases_to):
            is_loose = controller.control != FIXED and network.phases[row].recall != HELD
            cost += IDLE_COST * network.phases[row].split_s * is_loose
    return cost + weights.cars * (artery + elsewhere), artery / weights.trips


@compiled
def run_steps(
    trial: Trial, cooling: Cooling, seed: int, choices: Floats, donors: Floats, new: Floats
) -> tuple[float, float]:
    """Returns the `_tally` of the last plan tried. Step 0 tries `choices` as they are."""
    np.random.seed(seed)
    cost, shortfall, delays, car_delay = np.inf, np.inf, 0.0, 0.0
    for step in range(cooling.steps + 1):
        _copy(choices, new)
        if step and not propose(trial.network, trial.space, new, donors, cooling.far_share):
            continue
        new_shortfall = band_shortfall(trial.network, trial.space, new)
        if new_shortfall and not shortfall:
            continue
        run(trial.network, trial.sample, new)
        delays, car_delay = _tally(trial, new)
        excess = max(car_delay - trial.space.max_car_delay, 0)
        new_cost = delays + SHORTFALL_COST * new_shortfall + EXCESS_COST * excess
        if new_cost <= cost - cooling.temperature_s * math.log(1 - np.random.random()):
            _copy(new, choices)
            cost, shortfall = new_cost, new_shortfall
    return delays, car_delay
