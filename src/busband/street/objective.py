"""What a plan costs: the one set of weights for the searches, the predictions and SUMO's runs.

Each of them gathers the delays in its own way, and weighs them with an `Objective`. The search does
so in `optimize/traffic/space.py`, and the comparison of SUMO's runs in `optimize/paired.py`.
"""

from dataclasses import dataclass

from busband.data.outcome import Figures
from busband.data.schema import Pair, each
from busband.data.settings import Model, Scoring
from busband.street import Street
from busband.street.travellers import Travellers


@dataclass(frozen=True)
class Objective:
    """The weights that turn delays and bands into one number. Build one with `Objective.of`.

    Under the traffic model a plan costs `rho * bus delay + (1 - rho) * vehicle delay`. The bus
    delay is that of a mean trip. The vehicle delay is the time that all other vehicles lose, on the
    artery and off it, for each car trip along the artery. So a second counts the same for every
    car, and no plan gains by pushing delay into the side streets. The printed figure `objective`
    has the same weights but only the artery's cars, so it is not quite what is minimised.

    Under the ideal model a plan is worth `(1 - rho) * B - rho * D`, as published.
    """

    model: Model
    bus_weight: float
    """The weight rho, from 0 (buses do not count) to 1 (only buses count)."""
    travellers: Travellers
    cycle_s: float
    today_cycle_s: float

    @classmethod
    def of(cls, street: Street, scoring: Scoring) -> "Objective":
        travellers = Travellers.of(street)
        if scoring.model == "traffic" and street.corridor.bus is None:
            bus_weight = 0.0
        elif scoring.model == "traffic" and scoring.per_person:
            bus_weight = travellers.share_on_buses
        else:
            bus_weight = scoring.rho
        return cls(scoring.model, bus_weight, travellers, street.cycle_s, street.corridor.cycle_s)

    def cost(self, figures: Figures) -> float:
        """What a plan with these figures costs, in seconds. Under both models, less is better."""
        if self.model == "ideal":
            return -(figures.objective or 0.0)
        side_cars_per_trip = self.travellers.side_cars_vph / max(self.travellers.car_trips_vph, 1)
        side_delay_s = (figures.cross_delay_s or 0.0) * side_cars_per_trip
        vehicle_delay_s = (figures.mean_car_delay_s or 0.0) + side_delay_s
        return self.weighted_delay_s(figures.mean_bus_delay_s or 0.0, vehicle_delay_s)

    def weighted_delay_s(self, bus_delay_s: float, vehicle_delay_s: float) -> float:
        """The traffic model's cost.

        The figure named `objective` is this with the artery's cars alone as the vehicles.
        """
        return self.bus_weight * bus_delay_s + (1 - self.bus_weight) * vehicle_delay_s

    @property
    def bus_trip_weights(self) -> Pair[float]:
        """What it costs if every bus of one direction loses one more second."""
        return each(lambda direction: self.bus_weight * self.travellers.bus_shares[direction])

    def vehicle_weight(self, duration_s: float) -> float:
        """What it costs if one vehicle loses one more second, in traffic of this duration."""
        return (1 - self.bus_weight) / self.travellers.car_trips_in(duration_s)

    def ideal_value(self, band_s: float, bus_delay_s: Pair[float]) -> float:
        """The ideal model's objective, which is to be maximised.

        The band counts as its share of the cycle, in seconds of today's cycle. Otherwise a longer
        cycle would win by its length alone.
        """
        scaled_band_s = band_s * self.today_cycle_s / self.cycle_s
        two_way_delay_s = bus_delay_s.outbound + bus_delay_s.inbound
        return (1 - self.bus_weight) * scaled_band_s - self.bus_weight * two_way_delay_s

    @property
    def band_weight(self) -> float:
        """What one more second of band adds to `ideal_value`."""
        return (1 - self.bus_weight) * self.today_cycle_s / self.cycle_s
