"""Compiled simulated annealing on one sample of traffic.

Each step makes a random change to the plan and runs the engine. A cheaper plan is always kept, and
a dearer one with a chance that falls with the temperature.
"""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from busband.models.compiling import compiled, inner
from busband.models.traffic.engine import NO, YES, run_some
from busband.models.traffic.tables import Network, Sample, private_copy
from busband.models.traffic.tables.choices import BUS_SPEED, INBOUND, OFFSET, SIDE
from busband.models.traffic.tables.lights import FIXED, HELD
from busband.models.traffic.tables.records import Floats
from busband.optimize.traffic.annealing_parameters import AnnealingParameters
from busband.optimize.traffic.band import band_shortfall
from busband.optimize.traffic.moves import propose
from busband.optimize.traffic.space import Space, Weights
from busband.street.move_gain import LEAST_GAIN_S


class Trial(NamedTuple):
    """A sample of traffic, the levers that are tried on it, and what its delays cost."""

    network: Network
    space: Space
    sample: Sample
    weights: Weights
    apart: bool
    """Whether buses and cars cannot affect each other, so that each can be run alone. That is so
    if buses have their own lane, and no light answers to the traffic."""
    parameters: AnnealingParameters = AnnealingParameters()

    def private_copy(self, copies: dict[int, Any]) -> "Trial":
        """A copy for one thread to write to. `copies` is as in `tables.private_copy`."""
        return self._replace(
            network=private_copy(self.network, copies), sample=private_copy(self.sample, copies)
        )


class Cooling(NamedTuple):
    """One stretch of the cooling schedule, at one temperature."""

    steps: int
    temperature_s: float
    far_share: float
    """The share of the changes of offsets and splits that may go a long way."""


def cost_of(trials: Sequence[Trial], choices: Floats) -> float:
    """The whole cost of a plan, as the mean over samples of the whole corridor."""
    delay_cost, car_delay_s = np.mean([_judge(trial, choices) for trial in trials], axis=0)
    trial = trials[0]
    costs = trial.parameters.costs
    excess_s = max(car_delay_s - trial.space.max_car_delay, 0)
    shortfall_s = band_shortfall(private_copy(trial.network, {}), trial.space, choices)
    return float(
        delay_cost
        + costs.excess_car_delay_cost * excess_s
        + costs.band_shortfall_cost * shortfall_s
    )


def with_fair_ceiling(trial: Trial, validation: Sequence[Trial], choices: Floats) -> Trial:
    """Move a trial's ceiling on car delay by how far its small sample is from the larger ones.

    Otherwise a sample that happens to be heavy would push every plan over the ceiling.
    """
    ceiling_s = trial.space.max_car_delay
    if ceiling_s == np.inf:
        return trial
    _, here_s = _judge(trial, choices)
    usual_s = fmean(_judge(other, choices)[1] for other in validation)
    return trial._replace(space=trial.space._replace(max_car_delay=ceiling_s + (here_s - usual_s)))


def anneal(trial: Trial, cooling: Cooling, seed: int, choices: Floats, donors: Floats) -> None:
    """Improve `choices` in place. `donors` are other good plans, to copy stretches from."""
    run_steps(trial, cooling, seed, choices, donors, choices.copy())


def _judge(trial: Trial, choices: Floats) -> tuple[float, float]:
    """What `run_steps` returns for a plan as it is."""
    no_steps, donors = Cooling(0, 0.0, 0.0), choices[None]
    return run_steps(trial.private_copy({}), no_steps, 0, choices, donors, choices.copy())


@compiled
def run_steps(
    trial: Trial, cooling: Cooling, seed: int, choices: Floats, donors: Floats, changed: Floats
) -> tuple[float, float]:
    """Anneal `choices`. Return what its delays then cost, and the delay of a car trip under it.

    `changed` is room for the plan that is being tried, since compiled code may not allocate. Step
    0 runs `choices` as they are. A plan that has the minimum band never gives it up.
    """
    np.random.seed(seed)
    network, space, sample = trial.network, trial.space, trial.sample
    costs, moves = trial.parameters
    signal_count = sample.last_signal - sample.first_signal + 1
    most_car_gain = min(costs.most_car_gain / signal_count, 1.0)
    # These describe the plan that was last kept.
    cost = shortfall_s = np.inf
    bus_cost = car_cost = car_delay_s = 0.0
    for step in range(cooling.steps + 1):
        _copy_choices(sample, choices, changed)
        if step > 0 and not propose(
            network.approaches, space, moves, changed, donors, cooling.far_share
        ):
            continue
        new_shortfall_s = band_shortfall(network, space, changed)
        if new_shortfall_s > 0 and shortfall_s == 0:
            continue
        # Metropolis's rule, drawn in advance so that a hopeless change can be dropped early.
        acceptable = cost - cooling.temperature_s * math.log(1 - np.random.random())

        run_some(network, sample, changed, not trial.apart, YES)
        new_bus_cost = _bus_and_lever_cost(trial, changed)
        cost_without_cars = new_bus_cost + costs.band_shortfall_cost * new_shortfall_s
        new_car_cost, new_car_delay_s = car_cost, car_delay_s
        if not trial.apart:
            new_car_cost, new_car_delay_s = _car_cost(trial)
        elif cost_without_cars + car_cost - most_car_gain * abs(car_cost) > acceptable:
            continue
        elif step == 0 or _concerns_cars(sample, choices, changed):
            run_some(network, sample, changed, YES, NO)
            new_car_cost, new_car_delay_s = _car_cost(trial)

        excess_s = max(new_car_delay_s - space.max_car_delay, 0)
        new_cost = cost_without_cars + new_car_cost + costs.excess_car_delay_cost * excess_s
        if new_cost <= acceptable:
            _copy_choices(sample, changed, choices)
            cost, shortfall_s = new_cost, new_shortfall_s
            bus_cost, car_cost, car_delay_s = new_bus_cost, new_car_cost, new_car_delay_s
    return bus_cost + car_cost, car_delay_s


@inner
def _places(sample: Sample, direction: int, signal_count: int) -> range:
    """The places of the sample's signals in one direction's travel order."""
    if direction == INBOUND:
        return range(signal_count - 1 - sample.last_signal, signal_count - sample.first_signal)
    return range(sample.first_signal, sample.last_signal + 1)


@inner
def _copy_choices(sample: Sample, source: Floats, target: Floats) -> None:
    """Copy all that a step can change. Beyond the sample's signals, that is only offsets."""
    _, signal_count, columns = source.shape
    for direction in range(2):
        for place in range(signal_count):
            target[direction, place, OFFSET] = source[direction, place, OFFSET]
        for place in _places(sample, direction, signal_count):
            for column in range(columns):
                target[direction, place, column] = source[direction, place, column]


@inner
def _concerns_cars(sample: Sample, choices: Floats, changed: Floats) -> bool:
    """Whether two plans differ in anything but their stops and bus speeds."""
    _, signal_count, columns = choices.shape
    for direction in range(2):
        for place in _places(sample, direction, signal_count):
            for column in range(columns):
                differs = choices[direction, place, column] != changed[direction, place, column]
                if differs and column not in (SIDE, BUS_SPEED):
                    return True
    return False


@inner
def _car_cost(trial: Trial) -> tuple[float, float]:
    """What all the cars of the last run cost, and the delay of a trip along the artery."""
    network, sample = trial.network, trial.sample
    first, last = network.signals[sample.first_signal], network.signals[sample.last_signal]
    on_artery_s = elsewhere_s = 0.0
    for row in range(first.links_from, last.links_to):
        link = network.links[row]
        if link.direction >= 0:
            on_artery_s += link.lost_s
        else:
            elsewhere_s += link.lost_s
    return trial.weights.cars * (on_artery_s + elsewhere_s), on_artery_s / trial.weights.trips


@inner
def _bus_and_lever_cost(trial: Trial, choices: Floats) -> float:
    """What the buses of the last run cost, with its plan's moved stops and idle greens."""
    network, sample, signal_count = trial.network, trial.sample, choices.shape[1]
    cost = 0.0
    for bus_index in range(len(sample.buses)):
        direction = sample.buses[bus_index].direction
        for signal in range(sample.first_signal, sample.last_signal + 1):
            place = signal_count - 1 - signal if direction == INBOUND else signal
            cost += trial.weights.buses[direction] * sample.visits[bus_index, place].delay_s

    for direction in range(2):  # A stop moves only if that gains more than LEAST_GAIN_S.
        for place in _places(sample, direction, signal_count):
            if choices[direction, place, SIDE] != trial.space.today[direction, place]:
                cost += LEAST_GAIN_S

    for free in trial.space.free_splits:
        controller = network.controllers[network.signals[free.signal].controller]
        for row in range(controller.phases_from, controller.phases_to):
            if controller.control != FIXED and network.phases[row].recall != HELD:
                cost += trial.parameters.costs.idle_split_cost * network.phases[row].split_s
    return cost
