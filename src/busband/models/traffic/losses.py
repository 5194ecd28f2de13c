"""What one run loses, as three numbers that can be weighed and subtracted.

They are the mean delay of an outbound bus trip, that of an inbound one, and the seconds that all
cars lose together. The constants of `tables/choices.py` index the first two.
"""

import numpy as np

from busband.data.settings import Scoring
from busband.models.traffic.engine import run
from busband.models.traffic.periods import Periods
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.choices import INBOUND, OUTBOUND
from busband.models.traffic.tables.records import Floats
from busband.street import Street
from busband.street.objective import Objective


def run_losses_s(network: Network, sample: Sample, choices: Floats) -> Floats:
    """Run a plan, and return the three losses on the sample's signals."""
    run(network, sample, choices)
    signals = np.arange(sample.first_signal, sample.last_signal + 1)
    losses_s = []
    for direction, places in ((OUTBOUND, signals), (INBOUND, len(network.signals) - 1 - signals)):
        delays_s = sample.visits["delay_s"][sample.buses["direction"] == direction][:, places]
        losses_s.append(delays_s.sum() / max(len(delays_s), 1))
    losses_s.append(network.links["lost_s"][np.isin(network.links["signal"], signals)].sum())
    return np.array(losses_s)


def objective_weights(street: Street, settings: Scoring, period: Periods) -> list[float]:
    """What each of the three losses counts in the objective."""
    objective = Objective.of(street, settings)
    buses = objective.bus_trip_weights
    return [buses.outbound, buses.inbound, objective.vehicle_weight(period.length_s)]
