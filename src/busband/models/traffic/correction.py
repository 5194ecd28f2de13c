"""Correcting the traffic model to what SUMO measured, with a value or two for each link."""

from collections.abc import Mapping, Sequence

import numpy as np

from busband.data.schema import DIRECTIONS
from busband.models.traffic.arrays import FEEDER, Floats, Network, Row, Sample
from busband.models.traffic.engine import run
from busband.models.traffic.network import choices_of, network_of
from busband.models.traffic.sampling import Periods, draw_fleet, draw_sample, whole_cycles_s
from busband.street import Street

Delays = Mapping[tuple[int, str], float]  # a car's loss on each approach, by signal and leg

FITTING_STREAM = 6
ROUNDS, PERIODS = 20, 2
STEP = 0.25  # of a factor's logarithm, for a delay that is wrong by a factor of e
FLOOR_S = 15.0  # added to both delays, so that a second or two moves no factor
CORNERING_S = 5.0  # at most: what SUMO's cars lose on a link under any plan, by slowing for bends
PULL = 0.15  # towards a factor of 1, so that only a clear difference moves it far
LEAST, MOST = 0.6, 3.5
FRICTION_ROUNDS, FRICTION_PERIODS, FRICTION_STEP = 4, 8, 0.7
FRICTION_LIMIT_S = 10.0  # a larger difference is put down to the queue


def fit_loads(measured: Sequence[tuple[Street, Delays]]) -> Floats:
    """The links' loads with which the model comes closest to each plan's measured delays.

    Plans come best first, and count less the later they come. Each load moves by how far its own
    link is out. A queue that spills back is thus put down to the link that it starts on: once that
    fills, the links behind it are no longer short of delay.
    """
    cases = [_case(street, PERIODS) for street, _ in measured]
    network = cases[0][0]
    wanted = np.array([_by_link(network, delays) for _, delays in measured])
    logs, weights = np.zeros(len(network.links)), 1 / np.arange(2, len(cases) + 2)
    for done in range(ROUNDS):
        found = np.array([_delays_s(*case, "load", np.exp(logs)) for case in cases])
        if not done:
            wanted -= np.clip((wanted - found).min(axis=0), 0, CORNERING_S)
        errors = np.clip(np.nan_to_num(np.log((wanted + FLOOR_S) / (found + FLOOR_S))), -1, 1)
        error = np.average(errors, axis=0, weights=weights) - PULL * logs
        logs = np.clip(logs + STEP * (1 - done / ROUNDS) * error, np.log(LEAST), np.log(MOST))
    return np.exp(logs)


def fit_frictions(street: Street, delays: Delays) -> Delays:
    """What cars must lose on each of these links for the model to give the measured `delays`."""
    case = _case(street, FRICTION_PERIODS)
    wanted, frictions = _by_link(case[0], delays), case[0].links["friction_s"].copy()
    for _ in range(FRICTION_ROUNDS):
        short = np.nan_to_num(wanted - _delays_s(*case, "friction_s", frictions))
        frictions = np.clip(frictions + FRICTION_STEP * short, 0, FRICTION_LIMIT_S)
    found = zip(approaches_of(case[0]), frictions.tolist(), strict=True)
    return {approach: seconds for approach, seconds in found if approach in delays}


def _case(street: Street, periods: int) -> tuple[Network, Sample, Floats]:
    network, rng = network_of(street), np.random.default_rng([FITTING_STREAM])
    spells = Periods(whole_cycles_s(street, street.corridor.period_s), periods)
    fleet = draw_fleet(street, network, 1, spells, rng)
    return network, draw_sample(street, network, fleet, spells, rng), choices_of(street)


def _delays_s(
    network: Network, sample: Sample, choices: Floats, column: str, values: Floats
) -> Floats:
    network.links[column] = values
    run(network, sample, choices)
    return network.links["lost_s"] / np.maximum(network.links["crossed"], 1)


def approaches_of(network: Network) -> list[tuple[int, str]]:
    """Each link's signal and leg. One without cars, or that only brings `join_vph`, has no leg."""

    def leg(link: Row) -> str:
        if not link["flow_vph"] or link["direction"] == FEEDER:
            return ""
        side = "right_side" if link["k"] else "left_side"
        return DIRECTIONS[link["direction"]] if link["direction"] >= 0 else side

    return [(int(link["signal"]), leg(link)) for link in network.links]


def _by_link(network: Network, delays: Delays) -> Floats:
    """NaN for a link that was not measured."""
    return np.array([delays.get(approach, np.nan) for approach in approaches_of(network)])
