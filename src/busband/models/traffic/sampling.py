"""Drawing the cars that plans are tried on, and putting them into a sample with the buses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data.schema import DIRECTIONS
from busband.models.traffic.fleet import BusFleet, draw_fleet, is_clocked
from busband.models.traffic.periods import Periods, sample_start_s, whole_cycles_s
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.lights import GrantRow
from busband.models.traffic.tables.records import (
    NO_ROW,
    Floats,
    blank_table,
    table_from_columns,
    table_of,
)
from busband.models.traffic.tables.vehicles import (
    CrossingRow,
    EventRow,
    KerbRow,
    LightChangeRow,
    StreamRow,
    VehicleRow,
)
from busband.street import Street
from busband.street.demand import Demand, place_of

Integers = NDArray[np.intp]

SLOWEST, FASTEST = 0.5, 2.0  # The range of a driver's desired speed over the mean.
MOMENTS_A_PART = 8  # How finely a short period follows the parts of the corridor's period.
WHOLE_PERIOD_SHARE = 0.8  # A period this long, beside the corridor's, stands for all of it.
# A sample holds this many uniform numbers. Each run of EVEN_RUN of them covers the range from 0 to
# 1 evenly, which keeps the turning counts close to their means.
UNIFORMS, EVEN_RUN = 4096, 32


class _Source(NamedTuple):
    """A stream of `street.demand`, placed in the engine's tables."""

    link: int
    movement: int
    flows_vph: Floats
    lag_s: float


def draw_traffic(
    street: Street, network: Network, buses: int, periods: Periods, rng: np.random.Generator
) -> Sample:
    """A sample of the whole street, with about so many `buses` each way."""
    fleet = draw_fleet(street, network, buses, periods, rng)
    return draw_sample(street, network, fleet, periods, rng)


def draw_sample(
    street: Street,
    network: Network,
    fleet: BusFleet,
    periods: Periods,
    rng: np.random.Generator,
    signals: range | None = None,
    *,
    exact_clock: bool = True,
    cars: bool = True,
    crossing: bool = True,
) -> Sample:
    """Draw cars for the `periods` to go with the `fleet`, on a stretch of `signals` or on all.

    `exact_clock` is as in `fleet.is_clocked`. Without `cars` there are none, and without
    `crossing` there are none that only cross the artery.
    """
    signals = signals or range(len(street.timings))
    start_s, period_s = sample_start_s(street), periods.number * periods.length_s
    parts_by_moment = _parts_by_moment(street, network, periods, rng)
    streams, entries_s, parts = [], [], []
    car_count = 0
    for source in _sources(street, network, signals, crossing) if cars else ():
        times_s, their_parts = _draw_entries(source.flows_vph, parts_by_moment, period_s, rng)
        pauses_s = times_s // periods.length_s * periods.length_s
        entries_s.append(start_s + source.lag_s + times_s + pauses_s)
        parts.append(their_parts)
        cars_from, car_count = car_count, car_count + len(times_s)
        streams.append(
            StreamRow(
                link=source.link, movement=source.movement, cars_from=cars_from, cars_to=car_count
            )
        )

    for_buses = np.zeros(len(fleet.buses))  # Their rows have no use for these columns.
    stream_of_car = np.repeat(np.arange(len(streams)), [len(times_s) for times_s in entries_s])
    speeds = rng.normal(1, street.corridor.car.speed_spread, car_count + len(fleet.buses))
    vehicles = table_from_columns(
        VehicleRow,
        len(speeds),
        stream=np.concatenate([stream_of_car, for_buses]),
        enters_s=np.concatenate([*entries_s, for_buses]),
        part=np.concatenate([*parts, for_buses]),
        pace=1 / np.clip(speeds, SLOWEST, FASTEST),
    )

    is_exact = exact_clock and len(signals) == len(street.timings)
    days = fleet.buses["day"].max(initial=0) + 1
    grant_groups = fleet.buses["grant_group"].max(initial=0) + 1 if street.has_priority else 0
    # Each lane's head, each stream's next car, each bus and each controller may have an event.
    most_events = len(network.lanes) + len(streams) + len(fleet.buses) + len(network.controllers)
    return Sample(
        first_signal=signals[0],
        last_signal=signals[-1],
        start_s=start_s,
        period_s=period_s,
        streams=table_of(StreamRow, streams),
        vehicles=vehicles,
        car_count=car_count,
        uniforms=_draw_uniforms(rng),
        buses=fleet.buses,
        visits=fleet.visits,
        keeps_clock=np.array([is_clocked(street, d, is_exact) for d in DIRECTIONS], np.int32),
        kerbs=blank_table(KerbRow, (days, len(street.timings))),
        grants=blank_table(GrantRow, (grant_groups, len(network.controllers))),
        events=blank_table(EventRow, most_events + 2),
        crossings=blank_table(CrossingRow, 0),
        light_changes=blank_table(LightChangeRow, 0),
    )


def _sources(street: Street, network: Network, signals: range, crossing: bool) -> list[_Source]:
    """Find each of the street's streams its link and its movement. Lags are in whole cycles."""
    link_of_movement = network.movements["link"].tolist()
    next_links = network.movements["next_link"].tolist()
    signal_of_link = network.links["signal"].tolist()
    numbers = network.movements["number"].tolist()
    # A joining street's movement has no number, and is known by the link that it leads onto.
    rows = {
        (signal_of_link[link], numbers[row], next_links[row] if numbers[row] < 0 else NO_ROW): row
        for row, link in enumerate(link_of_movement)
    }

    def artery_link(leg: str, signal: int) -> int:
        if leg not in DIRECTIONS or not 0 <= signal < len(street.timings):
            return NO_ROW
        approach = network.approaches[DIRECTIONS.index(leg), place_of(street, leg, signal)]
        return link_of_movement[approach.through_movement]

    on_artery, from_sides = [], []
    for stream in Demand(street).streams(signals):
        lag_s, movement = whole_cycles_s(street, stream.lag_s, least=0), stream.movement
        if movement is None:
            link = artery_link(stream.approach, stream.signal)
            on_artery.append(_Source(link, NO_ROW, stream.flows_vph, lag_s))
            continue
        next_signal = stream.signal + (1 if movement.to == "outbound" else -1)
        next_link = artery_link(movement.to, next_signal)
        row = rows.get(
            (stream.signal, movement.number, next_link if movement.number < 0 else NO_ROW)
        )
        only_crosses = next_link == NO_ROW or next_signal not in signals
        if row is not None and (crossing or not only_crosses):  # One without cars has no row.
            lag_s = 0.0 if only_crosses else lag_s
            from_sides.append(_Source(link_of_movement[row], row, stream.flows_vph, lag_s))
    return on_artery + sorted(from_sides, key=lambda source: source.movement)


def _parts_by_moment(
    street: Street, network: Network, periods: Periods, rng: np.random.Generator
) -> Integers:
    """Cut a sample into many equal moments, and say which part of the period each stands for.

    A period that is much shorter than the corridor's stands for a random stretch of it.
    """
    parts = network.turn_shares.shape[1]
    if parts == 1:
        return np.zeros(1, np.intp)
    middles = (np.arange(MOMENTS_A_PART * parts) + 0.5) / MOMENTS_A_PART
    moments = np.tile(middles, (periods.number, 1))
    share = periods.length_s / street.corridor.period_s
    if share < WHOLE_PERIOD_SHARE:
        moments = moments * share + parts * rng.random((periods.number, 1))
    return moments.astype(np.intp).ravel() % parts


def _draw_entries(
    flows_vph: Floats, parts_by_moment: Integers, period_s: float, rng: np.random.Generator
) -> tuple[Floats, Integers]:
    """When a stream's cars enter, and in which part of the period.

    Their times are random. Their number is the mean, rounded at random, which steadies the delay.
    """
    flows_by_moment = flows_vph[parts_by_moment]
    count = int(flows_by_moment.mean() * period_s / 3600 + rng.random())
    shares_of_period = np.sort(rng.random(count))
    if count and np.ptp(flows_by_moment):  # Move them towards the busy moments.
        cars_before = np.append(0, np.cumsum(flows_by_moment)) / flows_by_moment.sum()
        times = np.linspace(0, 1, len(cars_before))
        shares_of_period = np.interp(shares_of_period, cars_before, times)
    moment_count = len(parts_by_moment)
    moments = np.minimum(shares_of_period * moment_count, moment_count - 1).astype(np.intp)
    return period_s * shares_of_period, parts_by_moment[moments]


def _draw_uniforms(rng: np.random.Generator) -> Floats:
    runs = np.tile(np.arange(EVEN_RUN), (UNIFORMS // EVEN_RUN, 1))
    return (rng.permuted(runs, axis=1).ravel() + rng.random(UNIFORMS)) / EVEN_RUN
