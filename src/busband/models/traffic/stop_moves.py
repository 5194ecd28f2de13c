"""What each stop move of a plan earns: the plan, against the same plan with that stop left."""

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.data.settings import Scoring
from busband.models.traffic.arrays import FAR, NEAR, SIDE, Floats, Network, Sample
from busband.models.traffic.engine import run
from busband.models.traffic.network import choices_of, network_of
from busband.models.traffic.sampling import (
    Periods,
    draw_fleet,
    draw_sample,
    is_responsive,
    whole_cycles_s,
)
from busband.street import Street
from busband.street.move_gain import MoveGain
from busband.street.objective import Objective
from busband.street.travellers import Travellers

MOVES_STREAM = 7
PERIODS, BUSES = 12, 250
WHOLE, BEFORE, AFTER = 12, 2, 6  # signals: run together at most, or else around a stop


def move_gains(street: Street, settings: Scoring) -> list[MoveGain]:
    """In the order of the plan's moves."""
    if not (moves := street.plan.moves(street.corridor)) or street.corridor.bus is None:
        return [MoveGain(direction, signal, 0.0, 0.0) for direction, signal in moves]
    network, choices, count = network_of(street), choices_of(street), len(street.timings)
    cars = network.mixed or is_responsive(network)
    spell = Periods(whole_cycles_s(street, street.corridor.period_s))
    rng, saved = np.random.default_rng([MOVES_STREAM]), np.zeros((len(moves), PERIODS, 3))
    for period in range(PERIODS):
        fleet, planned = draw_fleet(street, network, BUSES, spell, rng), {}
        for row, (direction, signal) in enumerate(moves):
            d, signals = DIRECTIONS.index(direction), _around(direction, signal, count)
            if signals not in planned:
                sample = draw_sample(street, network, fleet, spell, rng, signals, cars=cars)
                planned[signals] = sample, losses(network, sample, choices)
            left, k = choices.copy(), count - 1 - signal if d else signal
            left[d, k, SIDE] = FAR + NEAR - left[d, k, SIDE]
            saved[row, period] = losses(network, planned[signals][0], left) - planned[signals][1]
    bus, hourly = street.corridor.bus, 3600 / spell.length_s
    weights = loss_weights(street, settings, spell)
    people = [bus.occupancy * Travellers.of(street).buses_ph[d] for d in DIRECTIONS]
    people += [street.corridor.car.occupancy * hourly]
    return [
        MoveGain(
            direction,
            signal,
            bus_s=float(own[:, DIRECTIONS.index(direction)].mean()),
            objective_s=float((own @ weights).mean()),
            noise_s=float(2 * (own @ weights).std(ddof=1) / PERIODS**0.5),
            person_s=float((own @ people).mean()),
        )
        for (direction, signal), own in zip(moves, saved, strict=True)
    ]


def loss_weights(street: Street, settings: Scoring, spell: Periods) -> list[float]:
    """What each of the `losses` counts in the objective."""
    objective = Objective.of(street, settings)
    buses = objective.bus_trip_weights
    return [buses.outbound, buses.inbound, objective.vehicle_weight(spell.length_s)]


def _around(direction: Direction, signal: int, count: int) -> range:
    if count <= WHOLE:
        return range(count)
    below, above = (BEFORE, AFTER) if direction == "outbound" else (AFTER, BEFORE)
    return range(max(signal - below, 0), min(signal + above + 1, count))


def losses(network: Network, sample: Sample, choices: Floats) -> Floats:
    """A bus trip's delay each way, and the seconds that all cars lose."""
    run(network, sample, choices)
    signals, found = np.arange(sample.first, sample.last + 1), []
    for d, places in enumerate((signals, len(network.signals) - 1 - signals)):
        delays = sample.visits["delay_s"][sample.buses["direction"] == d][:, places]
        found.append(delays.sum() / max(len(delays), 1))
    return np.array(
        [*found, network.links["lost_s"][np.isin(network.links["signal"], signals)].sum()]
    )
