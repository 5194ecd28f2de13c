"""A plan's figures under the traffic model, on samples that no search has seen."""

import numpy as np

from busband.data.outcome import Figures, Outcome, Trip, Wait
from busband.data.schema import DIRECTIONS, Pair, each
from busband.data.settings import Scoring
from busband.models.bands import predict_bands
from busband.models.traffic.arrays import OFFSET, SIDE_STREET, Drivers, Floats, Network, Sample
from busband.models.traffic.capacity import by_movement, describe_load, green_shares, loads
from busband.models.traffic.engine import run
from busband.models.traffic.network import choices_of, network_of
from busband.models.traffic.sampling import Fleet, Periods, draw_fleet, draw_sample, whole_cycles_s
from busband.street import Street
from busband.street.figures import bus_figures, grants_per_hour
from busband.street.objective import Objective

PERIODS = 32
BUSES_A_PERIOD = 125
REAL_PERIODS = 8  # times as many with priority in mixed traffic, where cars have to see every grant
PREDICTION_STREAM = 4  # searches and replays draw from other streams
BLOCKING = 0.01  # the share of a link's cars that wait for room in it, above which it is warned of


def predict(
    street: Street, settings: Scoring, periods: int = PERIODS, drivers: Drivers | None = None
) -> Outcome:
    """Each period holds the corridor's cars and some days of buses; its number is a trip's `seed`.

    `waits` holds the mean of each bus of the timetable at each signal.
    """
    network, choices = network_of(street, drivers), choices_of(street)
    spell = Periods(whole_cycles_s(street, street.corridor.period_s))
    rng = np.random.default_rng([PREDICTION_STREAM])
    totals = np.zeros((3, len(network.links)))
    trips, served = list[Trip](), np.zeros(len(network.movements))
    waits = {d: np.zeros((len(street.entries_s(d)), len(street.timings))) for d in DIRECTIONS}
    only_real, granted = network.mixed and street.has_priority, 0
    periods *= REAL_PERIODS if only_real else 1
    for period in range(periods):
        fleet = draw_fleet(street, network, 1 if only_real else BUSES_A_PERIOD, spell, rng)
        if only_real:
            fleet = Fleet(*(rows[fleet.buses["real"] > 0] for rows in fleet))
        sample = draw_sample(street, network, fleet, spell, rng)
        run(network, sample, choices)
        totals += [network.links[key] for key in ("lost_s", "crossed", "blocked")]
        served += green_shares(network, sample) / periods
        granted += int(sample.visits["granted"].sum())
        trips += _trips(street, sample, choices, period)
        for d, direction in enumerate(DIRECTIONS):
            own = sample.buses["direction"] == d
            share = len(waits[direction]) / max(own.sum(), 1) / periods
            np.add.at(
                waits[direction], sample.buses["number"][own], share * sample.visits["delay_s"][own]
            )
    lost, crossed, blocked = totals
    car_delay, mean_car, cross_delay = _car_delays(street, network, lost, crossed)
    buses = bus_figures(street, trips)
    objective = Objective.of(street, settings)
    figures = Figures(
        objective=objective.weighted_delay_s(buses["mean_bus_delay_s"], mean_car),
        car_delay_s=car_delay,
        mean_car_delay_s=mean_car,
        cross_delay_s=cross_delay,
        person_delay_s=objective.travellers.delay_per_person_s(
            buses["mean_bus_delay_s"], mean_car, cross_delay
        ),
        grants_per_hour=grants_per_hour(street, granted, len(trips)),
        defaults=street.corridor.defaults_used(),
        warnings=_warnings(street, network, blocked / np.maximum(crossed, 1), served),
        **buses,
        **predict_bands(street, settings),
    )
    rows = [
        Wait(direction, bus, approach.signal, float(delay))
        for direction in DIRECTIONS
        for bus, row in enumerate(waits[direction])
        for approach, delay in zip(street.approaches[direction], row, strict=True)
    ]
    return Outcome(figures, trips, rows)


def exit_loss_s(street: Street, drivers: Drivers) -> Floats:
    """By direction, what a car loses by dawdling after its last signal."""
    speeds = (street.approaches[d][-1].base_car_speed_mps for d in DIRECTIONS)
    free_s = [street.exit_m(d) / speed for d, speed in zip(DIRECTIONS, speeds, strict=True)]
    return (drivers.dawdle - 1) * np.array(free_s)


def _car_delays(
    street: Street, network: Network, lost: Floats, crossed: Floats
) -> tuple[Pair[float], float, float | None]:
    """For each end-to-end trip's worth of stop lines crossed, and for a car from a side street."""
    own = [network.links["direction"] == d for d in (0, 1, SIDE_STREET)]
    seconds, cars = (np.array([values[links].sum() for links in own]) for values in (lost, crossed))
    trips = cars[:2] / len(street.timings)
    artery = seconds[:2] + trips * exit_loss_s(street, network.drivers)
    by_direction = (artery / np.maximum(trips, 1e-9)).tolist()
    return (
        each(lambda direction: by_direction[DIRECTIONS.index(direction)]),
        float(artery.sum() / max(trips.sum(), 1e-9)),
        float(seconds[2] / cars[2]) if cars[2] else None,
    )


def _trips(street: Street, sample: Sample, choices: Floats, period: int) -> list[Trip]:
    trips = []
    for d, direction in enumerate(DIRECTIONS):
        own, last = sample.buses["direction"] == d, street.approaches[direction][-1]
        first = street.timings[street.approaches[direction][0].signal]
        shift = 0.0 if sample.clocked[d] else choices[d, 0, OFFSET] % first.cycle_s
        buses, timetable = sample.buses[own], street.entries_s(direction)
        travel = (
            buses["time"]
            - buses["entry"]
            - shift
            + street.exit_m(direction) / last.base_bus_speed_mps
        )
        delays = sample.visits["delay_s"][own].sum(axis=1)
        rows = zip(buses["number"].tolist(), delays.tolist(), travel.tolist(), strict=True)
        trips += [
            Trip(direction, b, timetable[b], lost, took, seed=period) for b, lost, took in rows
        ]
    return trips


def _warnings(
    street: Street, network: Network, blocking: Floats, served: Floats
) -> tuple[str, ...]:
    found = [
        f"Over capacity: {describe_load(street, approach, load)}, so its delay grows with time."
        for approach, load in loads(street, by_movement(network, served)).items()
        if load > 1
    ]
    for link in network.links[blocking > BLOCKING]:
        name = street.corridor.intersections[link["signal"]].name
        found.append(
            f"The {DIRECTIONS[link['direction']]} queue at {name} grows longer than its "
            f"{link['length_m']:.0f} m link, and blocks the signal behind."
        )
    return tuple(found)
