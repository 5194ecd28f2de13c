"""A plan's figures under the traffic model, on samples that no search has seen."""

from typing import NamedTuple

import numpy as np

from busband.data.display_units import DisplayUnits
from busband.data.outcome import Figures, Outcome, Trip, Wait
from busband.data.schema import DIRECTIONS, Direction, Pair, each
from busband.data.settings import Scoring
from busband.models.bands import predict_bands
from busband.models.traffic.capacity import describe_load, green_shares, loads, shares_by_movement
from busband.models.traffic.drivers import Drivers
from busband.models.traffic.engine import run
from busband.models.traffic.fleet import draw_fleet
from busband.models.traffic.network import choices_of, network_of
from busband.models.traffic.periods import Periods
from busband.models.traffic.sampling import draw_sample
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.choices import INBOUND, OUTBOUND
from busband.models.traffic.tables.records import Floats
from busband.models.traffic.tables.roads import SIDE_STREET
from busband.street import Street
from busband.street.draws import Purpose, generator
from busband.street.figures import bus_figures, grants_per_hour
from busband.street.objective import Objective

PERIODS = 32
BUSES_A_PERIOD = 125  # Each way, which makes 4,000 trips in all.
# With priority in mixed traffic, cars have to see every grant, so only real buses run. This many
# times the periods then make up for the shadow buses.
REAL_ONLY_FACTOR = 8
BLOCKED_SHARE = 0.01  # A link is warned of if more of its cars than this had to wait for room.


class _CarDelays(NamedTuple):
    by_direction_s: Pair[float]
    """The delay of an end-to-end trip."""
    mean_s: float
    cross_s: float | None
    """The delay of a car from a side street."""


class _Totals:
    """What the runs of one prediction add up to."""

    def __init__(self, street: Street, network: Network, runs: int) -> None:
        self.street, self.network, self.runs = street, network, runs
        # These three are by link.
        self.lost_s = np.zeros(len(network.links))
        self.cars_crossed = np.zeros(len(network.links))
        self.cars_blocked = np.zeros(len(network.links))
        self.green_shares = np.zeros(len(network.movements))
        self.grants = 0
        self.trips: list[Trip] = []
        # Each direction's mean delay, by bus of the timetable and place.
        self.waits_s = {
            direction: np.zeros((len(street.entries_s(direction)), len(street.timings)))
            for direction in DIRECTIONS
        }

    def add_run(self, sample: Sample, number: int) -> None:
        """Add the results that a run has left in the network and the sample."""
        self.lost_s += self.network.links["lost_s"]
        self.cars_crossed += self.network.links["cars_crossed"]
        self.cars_blocked += self.network.links["cars_blocked"]
        self.green_shares += green_shares(self.network, sample) / self.runs
        self.grants += int(sample.visits["was_granted"].sum())
        for direction, waits_s in self.waits_s.items():
            self.trips += _trips(self.street, sample, direction, number)
            rows = sample.buses["direction"] == DIRECTIONS.index(direction)
            weight = len(waits_s) / max(rows.sum(), 1) / self.runs
            np.add.at(
                waits_s, sample.buses["number"][rows], weight * sample.visits["delay_s"][rows]
            )

    def waits(self) -> list[Wait]:
        return [
            Wait(direction, bus, approach.signal, float(delay_s))
            for direction in DIRECTIONS
            for bus, delays_s in enumerate(self.waits_s[direction])
            for approach, delay_s in zip(self.street.approaches[direction], delays_s, strict=True)
        ]

    def car_delays(self) -> _CarDelays:
        """Cars join and leave along the way, so as many crossings as signals count as one trip."""
        kinds = [self.network.links["direction"] == d for d in (OUTBOUND, INBOUND, SIDE_STREET)]
        *artery_lost_s, side_lost_s = (self.lost_s[links].sum() for links in kinds)
        *artery_crossed, side_crossed = (self.cars_crossed[links].sum() for links in kinds)
        trips = np.array(artery_crossed) / len(self.street.timings)
        lost_s = np.array(artery_lost_s) + trips * exit_loss_s(self.street, self.network.drivers)
        delays_s = (lost_s / np.maximum(trips, 1e-9)).tolist()
        return _CarDelays(
            by_direction_s=each(lambda direction: delays_s[DIRECTIONS.index(direction)]),
            mean_s=float(lost_s.sum() / max(trips.sum(), 1e-9)),
            cross_s=float(side_lost_s / side_crossed) if side_crossed else None,
        )

    def warnings(self) -> tuple[str, ...]:
        street, served = self.street, shares_by_movement(self.network, self.green_shares)
        warnings = [
            f"Over capacity: {describe_load(street, approach, load)}, so its delay grows with time."
            for approach, load in loads(street, served).items()
            if load > 1
        ]
        blocked_shares = self.cars_blocked / np.maximum(self.cars_crossed, 1)
        for link in self.network.links[blocked_shares > BLOCKED_SHARE]:
            name = street.corridor.intersections[link.signal].name
            length = DisplayUnits(street.corridor.units).length(link.length_m)
            warnings.append(
                f"The {DIRECTIONS[link.direction]} queue at {name} grows longer than its "
                f"{length} link, and blocks the signal behind."
            )
        return tuple(warnings)


def predict(
    street: Street, settings: Scoring, periods: int = PERIODS, drivers: Drivers | None = None
) -> Outcome:
    """Run the plan on several periods of the corridor's cars, each with some days of buses.

    A trip's `seed` is the number of its period. `waits` holds the mean delay of each bus of the
    timetable at each signal.
    """
    network, choices = network_of(street, drivers), choices_of(street)
    period, rng = Periods.of(street), generator(Purpose.PREDICTION)
    only_real = network.mixed and street.has_priority
    totals = _Totals(street, network, periods * REAL_ONLY_FACTOR if only_real else periods)
    for number in range(totals.runs):
        if only_real:
            fleet = draw_fleet(street, network, 1, period, rng).only_real()
        else:
            fleet = draw_fleet(street, network, BUSES_A_PERIOD, period, rng)
        sample = draw_sample(street, network, fleet, period, rng)
        run(network, sample, choices)
        totals.add_run(sample, number)

    objective = Objective.of(street, settings)
    cars, buses = totals.car_delays(), bus_figures(street, totals.trips)
    bus_delay_s = buses["mean_bus_delay_s"]
    figures = Figures(
        objective=objective.weighted_delay_s(bus_delay_s, cars.mean_s),
        car_delay_s=cars.by_direction_s,
        mean_car_delay_s=cars.mean_s,
        cross_delay_s=cars.cross_s,
        person_delay_s=objective.travellers.delay_per_person_s(
            bus_delay_s, cars.mean_s, cars.cross_s
        ),
        grants_per_hour=grants_per_hour(street, totals.grants, len(totals.trips)),
        defaults=street.corridor.defaults_used(),
        warnings=totals.warnings(),
        **buses,
        **predict_bands(street, settings),
    )
    return Outcome(figures, totals.trips, totals.waits())


def exit_loss_s(street: Street, drivers: Drivers) -> Floats:
    """By direction, what a car loses by dawdling after its last signal, where no link counts it."""
    free_s = [street.exit_m(d) / street.approaches[d][-1].base_car_speed_mps for d in DIRECTIONS]
    return (drivers.running_time_factor - 1) * np.array(free_s)


def _trips(street: Street, sample: Sample, direction: Direction, period: int) -> list[Trip]:
    """One direction's bus trips in the last run."""
    rows = sample.buses["direction"] == DIRECTIONS.index(direction)
    buses, visits = sample.buses[rows], sample.visits[rows]
    exit_s = street.exit_m(direction) / street.approaches[direction][-1].base_bus_speed_mps
    travels_s = visits["away_s"][:, -1] - visits["set_out_s"][:, 0] + exit_s
    delays_s = visits["delay_s"].sum(axis=1)
    timetable_s = street.entries_s(direction)
    return [
        Trip(direction, number, timetable_s[number], delay_s, travel_s, seed=period)
        for number, delay_s, travel_s in zip(
            buses["number"].tolist(), delays_s.tolist(), travels_s.tolist(), strict=True
        )
    ]
