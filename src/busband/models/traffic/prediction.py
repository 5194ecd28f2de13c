"""A plan's figures under the traffic model, on samples that no search has seen."""

import numpy as np

from busband.data.outcome import Figures, Outcome, Trip, Wait
from busband.data.schema import DIRECTIONS, each
from busband.data.settings import Scoring
from busband.models.bands import predict_bands
from busband.models.traffic.arrays import (
    OFFSET,
    Arterial,
    Drivers,
    Floats,
    Sample,
    State,
    empty_state,
)
from busband.models.traffic.arterial import arterial_of, choices_of, exit_loss_s
from busband.models.traffic.buses import move_buses
from busband.models.traffic.capacity import describe_load, loads
from busband.models.traffic.cars import move_cars
from busband.models.traffic.sampling import draw_sample
from busband.models.traffic.side_streets import PERIOD_S, cross_delay_s
from busband.models.traffic.stop_line import CAR_SPACE_M
from busband.street import Street
from busband.street.objectives import bus_figures, car_shares, mean_of, traffic_objective

PERIODS = 32
BUSES_A_PERIOD = 125
PREDICTION_STREAM = 4  # searches and replays draw from other streams
QUEUE_QUANTILE = 0.95


def predict(
    street: Street, settings: Scoring, periods: int = PERIODS, drivers: Drivers | None = None
) -> Outcome:
    """Each period is half an hour of cars and some days of buses; its number is a trip's `seed`.

    `waits` holds the mean of each bus of the timetable at each signal.
    """
    arterial, choices = arterial_of(street, drivers), choices_of(street)
    cycles = max(round(PERIOD_S / street.cycle_s), 3)
    rng, count = np.random.default_rng([PREDICTION_STREAM]), len(street.timings)
    car_seconds, crossings, queues = np.zeros((3, 2, count))
    trips: list[Trip] = []
    delays = []
    for period in range(periods):
        sample = draw_sample(street, cycles, BUSES_A_PERIOD, rng)
        state = empty_state(sample)
        queues += _run(arterial, sample, choices, state) / periods
        car_seconds += state.car_delay
        crossings += sample.car_counts
        trips += _trips(street, sample, choices, state, period)
        delays.append(_by_bus(street, sample, state))
    per_trip = count * car_seconds.sum(axis=1) / np.maximum(crossings.sum(axis=1), 1)
    leaving = exit_loss_s(street, drivers)
    car_delay = each(lambda d: float(per_trip[DIRECTIONS.index(d)] + leaving[d]))
    buses, mean_car = bus_figures(street, trips), mean_of(car_delay, car_shares(street))
    figures = Figures(
        objective=traffic_objective(street, settings, buses["mean_bus_delay_s"], mean_car),
        car_delay_s=car_delay,
        mean_car_delay_s=mean_car,
        cross_delay_s=cross_delay_s(street),
        defaults=street.corridor.defaults_used(),
        warnings=_warnings(street, queues),
        **buses,
        **predict_bands(street, settings),
    )
    waits = [
        Wait(direction, bus, approach.signal, float(delay))
        for d, direction in enumerate(DIRECTIONS)
        for bus, row in enumerate(np.mean([period[d] for period in delays], axis=0))
        for approach, delay in zip(street.approaches[direction], row, strict=True)
    ]
    return Outcome(figures, trips, waits)


def _run(arterial: Arterial, sample: Sample, choices: Floats, state: State) -> Floats:
    """Move everything through; return the cars that wait at each signal when its queue is long."""
    queues = np.zeros(sample.car_counts.shape)
    for d, k in np.ndindex(*queues.shape):
        move_cars(arterial, sample, choices, d, k, state, state)
        if cars := int(sample.car_counts[d, k]):
            gone = np.searchsorted(
                state.car_times[d, k, :cars], np.sort(state.arrivals[:cars]), "right"
            )
            waiting = np.sort(np.arange(1, cars + 1) - gone)
            queues[d, k] = waiting[int(QUEUE_QUANTILE * cars)]
        move_buses(arterial, sample, choices, d, k, state, state)
    return queues


def _trips(
    street: Street, sample: Sample, choices: Floats, state: State, period: int
) -> list[Trip]:
    trips = []
    for d, direction in enumerate(DIRECTIONS):
        count, last = sample.bus_counts[d], street.approaches[direction][-1]
        entries = sample.bus_entries[d, :count] - choices[d, 0, OFFSET] * sample.clocked[d]
        ends = state.bus_times[d, -1, :count] + choices[d, -1, OFFSET] - choices[d, 0, OFFSET]
        travel = ends - entries + street.exit_m(direction) / last.base_bus_speed_mps
        delays, timetable = state.bus_delays[d, :, :count].sum(axis=0), street.entries_s(direction)
        rows = zip(sample.bus_numbers[d].tolist(), delays.tolist(), travel.tolist(), strict=False)
        trips += [
            Trip(direction, b, timetable[b], lost, took, seed=period) for b, lost, took in rows
        ]
    return trips


def _by_bus(street: Street, sample: Sample, state: State) -> list[Floats]:
    """For each direction, the mean delay by bus of the timetable and signal."""
    means = []
    for d, direction in enumerate(DIRECTIONS):
        count, buses = sample.bus_counts[d], len(street.entries_s(direction))
        sums = np.zeros((buses, len(street.timings)))
        np.add.at(sums, sample.bus_numbers[d, :count], state.bus_delays[d, :, :count].T)
        means.append(sums * buses / max(count, 1))
    return means


def _warnings(street: Street, queues: Floats) -> tuple[str, ...]:
    found = [
        f"Over capacity: {describe_load(street, approach, load)}, so its delay grows with time."
        for approach, load in loads(street).items()
        if load > 1
    ]
    for d, direction in enumerate(DIRECTIONS):
        for k, approach in enumerate(street.approaches[direction]):
            metres = queues[d, k] * CAR_SPACE_M / approach.lanes
            if k and metres > approach.length_m:
                name = street.corridor.intersections[approach.signal].name
                found.append(
                    f"The {direction} queue at {name}"
                    f" reaches {metres:.0f} m, longer than its {approach.length_m:.0f} m link."
                )
    return tuple(found)
