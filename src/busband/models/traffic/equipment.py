"""Which signals to equip for priority first.

It starts with all the plan's signals equipped, and takes out the one that is missed least, again
and again. The reverse of that order is the order of usefulness.
"""

from typing import NamedTuple

import numpy as np

from busband.data.settings import Scoring
from busband.models.traffic.losses import objective_weights, run_losses_s
from busband.models.traffic.network import choices_of, network_of
from busband.models.traffic.periods import Periods
from busband.models.traffic.sampling import draw_traffic
from busband.street import Street
from busband.street.draws import Purpose, generator
from busband.street.travellers import Travellers

BUSES_A_PERIOD = 250
# A run takes longer the more signals it has, so a longer corridor gets fewer periods, and fewer
# signals are judged again at each step. Up to 12 signals get 12 periods, and all are judged again.
SIGNAL_PERIODS, MOST_PERIODS, LEAST_PERIODS = 144, 12, 2
LEAST_SHORTLIST = 3


class Equipped(NamedTuple):
    """What priority at a signal saves, on top of the signals that come before it in the order."""

    signal: int
    bus_s: float
    """The saving for a mean bus trip."""
    objective_s: float


class _Cost(NamedTuple):
    bus_s: float
    objective_s: float


class _Judge:
    """Runs a plan with priority at only some of its signals, always on the same traffic."""

    def __init__(self, street: Street, settings: Scoring, periods: int) -> None:
        self.network, self.choices = network_of(street), choices_of(street)
        period, rng = Periods.of(street), generator(Purpose.SIGNAL_FIGURES)
        self.samples = [
            draw_traffic(street, self.network, BUSES_A_PERIOD, period, rng) for _ in range(periods)
        ]
        # A signal that loses its priority may also go back from fixed time to actuation.
        self.with_priority = self.network.controllers.copy()
        unequipped = Street.of(street.corridor, street.plan.replace(priority=None))
        self.without_priority = network_of(unequipped).controllers
        bus_shares = Travellers.of(street).bus_shares
        bus_weights = [bus_shares.outbound, bus_shares.inbound, 0.0]
        self.weights = np.array([bus_weights, objective_weights(street, settings, period)])

    def cost(self, equipped: list[int]) -> _Cost:
        rows = self.network.signals["controller"][equipped]
        self.network.controllers[:] = self.without_priority
        self.network.controllers[rows] = self.with_priority[rows]
        losses_s = [run_losses_s(self.network, sample, self.choices) for sample in self.samples]
        return _Cost(*(self.weights @ np.mean(losses_s, axis=0)).tolist())


def equipment_order(street: Street, settings: Scoring) -> list[Equipped]:
    """The plan's equipped signals, most useful first. Its timing stays as it is.

    Every signal is judged at first. Taking one out changes what the others are worth, so at each
    later step a shortlist of those that were missed least is judged again.
    """
    equipped = [signal for signal, timing in enumerate(street.timings) if timing.priority]
    if not equipped or street.corridor.bus is None:
        return []
    affordable = SIGNAL_PERIODS // len(street.timings)
    judge = _Judge(street, settings, min(max(affordable, LEAST_PERIODS), MOST_PERIODS))
    shortlist_size = max(affordable, LEAST_SHORTLIST)

    order: list[Equipped] = []
    savings: dict[int, Equipped] = {}  # Each signal's, as it was last judged.
    cost, shortlist = judge.cost(equipped), equipped
    while equipped:
        costs_without = {
            signal: judge.cost([other for other in equipped if other != signal])
            for signal in shortlist
        }
        for signal, without in costs_without.items():
            bus_s, objective_s = without.bus_s - cost.bus_s, without.objective_s - cost.objective_s
            savings[signal] = Equipped(signal, bus_s, objective_s)
        least_useful = min(sorted(shortlist), key=lambda signal: savings[signal].objective_s)
        order.insert(0, savings[least_useful])
        cost = costs_without[least_useful]
        equipped = [signal for signal in equipped if signal != least_useful]
        shortlist = sorted(equipped, key=lambda signal: savings[signal].objective_s)[
            :shortlist_size
        ]
    return order
