"""What each stop move of a plan earns: the plan, against the same plan with that stop left."""

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.data.settings import Scoring
from busband.models.traffic.fleet import draw_fleet, is_responsive
from busband.models.traffic.losses import objective_weights, run_losses_s
from busband.models.traffic.network import choices_of, network_of
from busband.models.traffic.periods import Periods
from busband.models.traffic.sampling import draw_sample
from busband.models.traffic.tables import Sample
from busband.models.traffic.tables.choices import FAR, NEAR, SIDE
from busband.models.traffic.tables.records import Floats
from busband.street import Street
from busband.street.demand import place_of
from busband.street.draws import Purpose, generator
from busband.street.move_gain import MoveGain
from busband.street.travellers import Travellers

PERIODS = 12
BUSES_A_PERIOD = 250
# On a corridor with more signals than WHOLE, a move is judged on its own signal, the BEFORE that
# send it traffic and the AFTER that it sends its buses on to. Further on, its effect has faded.
WHOLE, BEFORE, AFTER = 12, 2, 6


def move_gains(street: Street, settings: Scoring) -> list[MoveGain]:
    """The gain of each of the plan's stop moves, in their order."""
    moves = street.plan.moves(street.corridor)
    if not moves or street.corridor.bus is None:
        return [MoveGain(direction, signal, 0.0, 0.0) for direction, signal in moves]
    period, travellers = Periods.of(street), Travellers.of(street)
    weights = objective_weights(street, settings, period)
    people_an_hour = [travellers.riders_per_bus * travellers.buses_ph[d] for d in DIRECTIONS]
    people_an_hour.append(street.corridor.car.occupancy * (3600 / period.length_s))

    gains = []
    for (direction, signal), saved_s in zip(moves, _savings_s(street, moves, period), strict=True):
        objective_s = saved_s @ weights
        gains.append(
            MoveGain(
                direction,
                signal,
                bus_s=float(saved_s[:, DIRECTIONS.index(direction)].mean()),
                objective_s=float(objective_s.mean()),
                noise_s=float(2 * objective_s.std(ddof=1) / PERIODS**0.5),
                person_s=float((saved_s @ people_an_hour).mean()),
            )
        )
    return gains


def _savings_s(street: Street, moves: list[tuple[Direction, int]], period: Periods) -> Floats:
    """By move and period, the three losses that the move saves. Both runs have the same traffic."""
    network, choices, rng = network_of(street), choices_of(street), generator(Purpose.STOP_MOVES)
    needs_cars = network.mixed or is_responsive(network)
    saved_s = np.zeros((len(moves), PERIODS, 3))
    for number in range(PERIODS):
        fleet = draw_fleet(street, network, BUSES_A_PERIOD, period, rng)
        planned: dict[range, tuple[Sample, Floats]] = {}  # Moves on one stretch share these.
        for move, (direction, signal) in enumerate(moves):
            signals = _signals_affected(direction, signal, len(street.timings))
            if signals not in planned:
                sample = draw_sample(street, network, fleet, period, rng, signals, cars=needs_cars)
                planned[signals] = sample, run_losses_s(network, sample, choices)
            sample, planned_losses_s = planned[signals]
            unmoved = choices.copy()
            cell = DIRECTIONS.index(direction), place_of(street, direction, signal), SIDE
            unmoved[cell] = FAR + NEAR - choices[cell]
            saved_s[move, number] = run_losses_s(network, sample, unmoved) - planned_losses_s
    return saved_s


def _signals_affected(direction: Direction, signal: int, signal_count: int) -> range:
    if signal_count <= WHOLE:
        return range(signal_count)
    below, above = (BEFORE, AFTER) if direction == "outbound" else (AFTER, BEFORE)
    return range(max(signal - below, 0), min(signal + above + 1, signal_count))
