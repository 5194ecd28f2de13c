"""Which signals to equip for priority first."""

from typing import NamedTuple

import numpy as np

from busband.data.settings import Scoring
from busband.models.traffic.controllers import controllers_of
from busband.models.traffic.network import choices_of, network_of, table
from busband.models.traffic.sampling import Periods, draw_fleet, draw_sample, whole_cycles_s
from busband.models.traffic.stop_moves import loss_weights, losses
from busband.street import Street
from busband.street.travellers import Travellers

EQUIPMENT_STREAM = 8
PERIODS, BUSES = 12, 250
FEW = 12  # signals, up to which the rest are judged anew after each one that is taken out


class Equipped(NamedTuple):
    """What a signal adds to those before it, for a bus trip and for the objective."""

    signal: int
    bus_s: float
    objective_s: float


def equipment_order(street: Street, settings: Scoring) -> list[Equipped]:
    """The plan's equipped signals, most useful first. Its timing stays as it is."""
    left = [k for k, timing in enumerate(street.timings) if timing.priority]
    if not left or street.corridor.bus is None:
        return []
    network, choices, rng = (
        network_of(street),
        choices_of(street),
        np.random.default_rng([EQUIPMENT_STREAM]),
    )
    spell = Periods(whole_cycles_s(street, street.corridor.period_s))
    periods = max(PERIODS * FEW // max(len(street.timings), FEW), 2)
    samples = [
        draw_sample(street, network, draw_fleet(street, network, BUSES, spell, rng), spell, rng)
        for _ in range(periods)
    ]
    bare = Street.of(street.corridor, street.plan.replace(priority=None))
    rows, own = network.controllers.copy(), network.signals["controller"]
    without = table(controllers_of(bare, False).rows, rows.dtype)
    shares = [share for _, share in Travellers.of(street).bus_shares]
    weights = np.array([[*shares, 0.0], loss_weights(street, settings, spell)])

    def costs(equipped: list[int]) -> np.ndarray:
        network.controllers[:] = without
        network.controllers[own[equipped]] = rows[own[equipped]]
        return weights @ np.mean([losses(network, s, choices) for s in samples], axis=0)

    def need(signal: int) -> float:
        return float(costs([k for k in left if k != signal])[1])

    found, now = list[Equipped](), costs(left)
    left.sort(key=need, reverse=True)
    while left:
        signal = min(left, key=need) if len(street.timings) <= FEW else left[-1]
        left.remove(signal)
        before = costs(left)
        found.insert(0, Equipped(signal, *map(float, before - now)))
        now = before
    return found
