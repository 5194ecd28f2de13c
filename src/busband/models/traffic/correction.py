"""Fitting the traffic model to the delays that SUMO measured, with two values for each link.

A link's *load* multiplies its headways and critical gaps, and so changes its capacity. Its
*friction* is a time that every car loses there. The constants of both fits are judgements, tried
on the networks of `docs/real-networks.md`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from busband.data.schema import DIRECTIONS
from busband.models.traffic.engine import run
from busband.models.traffic.network import choices_of, network_of
from busband.models.traffic.periods import Periods
from busband.models.traffic.sampling import draw_traffic
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.records import Floats
from busband.models.traffic.tables.roads import JOINING_STREET, SIDE_STREET, LinkRow
from busband.street import Street
from busband.street.draws import Purpose, generator

Delays = Mapping[tuple[int, str], float]
"""A car's mean delay on each approach, by signal and leg."""

LOAD_ROUNDS = 20
LOAD_PERIODS = 2  # Each round runs this many periods of each plan.
LOAD_STEP = 0.25  # The first round's change in log(load), for a delay that is out by a factor of e.
LOAD_RANGE = (0.6, 3.5)
PULL_TO_ONE = 0.15  # Draws log(load) towards 0, so that only a clear difference moves it far.
DELAY_FLOOR_S = 15.0  # Is added to both delays, so that a second or two moves no load.
CORNERING_S = 5.0  # SUMO's cars may lose this much on a link under every plan, on its bends.

FRICTION_ROUNDS = 4
FRICTION_PERIODS = 8
FRICTION_STEP = 0.7  # The share of the missing delay that each round adds.
MOST_FRICTION_S = 10.0  # A larger difference is put down to the queue.


class _Case(NamedTuple):
    """One plan with its own traffic, ready to be run again and again."""

    network: Network
    sample: Sample
    choices: Floats

    @classmethod
    def of(cls, street: Street, periods: int) -> "_Case":
        network, rng = network_of(street), generator(Purpose.FITTING)
        sample = draw_traffic(street, network, 1, Periods.of(street, periods), rng)
        return cls(network, sample, choices_of(street))

    def delays_s(self, column: str, values: Floats) -> Floats:
        """Each link's mean delay, with these values in one column of the links."""
        links = self.network.links
        links[column] = values
        run(self.network, self.sample, self.choices)
        return links["lost_s"] / np.maximum(links["cars_crossed"], 1)


def fit_loads(measured: Sequence[tuple[Street, Delays]]) -> Floats:
    """The links' loads with which the model comes closest to each plan's measured delays.

    Plans come best first, and count less the later they come. Each load moves by how far its own
    link is out. A queue that spills back is thus put down to the link that it starts on: once that
    fills, the links behind it are no longer short of delay.
    """
    cases = [_Case.of(street, LOAD_PERIODS) for street, _ in measured]
    network = cases[0].network
    measured_s = np.array([_by_link(network, delays) for _, delays in measured])
    plan_weights = 1 / np.arange(2, len(cases) + 2)
    log_loads = np.zeros(len(network.links))
    for rounds_done in range(LOAD_ROUNDS):
        predicted_s = np.array([case.delays_s("load", np.exp(log_loads)) for case in cases])
        if rounds_done == 0:  # What is missing under every plan alike has no bearing on capacity.
            measured_s -= np.clip((measured_s - predicted_s).min(axis=0), 0, CORNERING_S)
        log_ratios = np.log((measured_s + DELAY_FLOOR_S) / (predicted_s + DELAY_FLOOR_S))
        errors = np.clip(np.nan_to_num(log_ratios), -1, 1)
        error = np.average(errors, axis=0, weights=plan_weights) - PULL_TO_ONE * log_loads
        step = LOAD_STEP * (1 - rounds_done / LOAD_ROUNDS)
        log_loads = np.clip(log_loads + step * error, *np.log(LOAD_RANGE))
    return np.exp(log_loads)


def fit_frictions(street: Street, delays: Delays) -> Delays:
    """What cars must lose on each of these links for the model to give the measured `delays`."""
    case = _Case.of(street, FRICTION_PERIODS)
    measured_s = _by_link(case.network, delays)
    frictions_s = case.network.links["friction_s"].copy()
    for _ in range(FRICTION_ROUNDS):
        missing_s = np.nan_to_num(measured_s - case.delays_s("friction_s", frictions_s))
        frictions_s = np.clip(frictions_s + FRICTION_STEP * missing_s, 0, MOST_FRICTION_S)
    by_approach = zip(approaches_of(case.network), frictions_s.tolist(), strict=True)
    return {approach: seconds for approach, seconds in by_approach if approach in delays}


def approaches_of(network: Network) -> list[tuple[int, str]]:
    """Each link's signal and leg, as the keys of `Delays` name them."""
    return [(int(link.signal), _leg(link)) for link in network.links]


def _leg(link: LinkRow) -> str:
    """A link without cars, or one that only brings `join_vph`, is not measured and has no leg."""
    if not link.flow_vph or link.direction == JOINING_STREET:
        return ""
    if link.direction == SIDE_STREET:
        return "right_side" if link.is_right_side else "left_side"
    return DIRECTIONS[link.direction]


def _by_link(network: Network, delays: Delays) -> Floats:
    """The delays in the order of the links, with NaN for a link that was not measured."""
    return np.array([delays.get(approach, np.nan) for approach in approaches_of(network)])
