"""Drawing the buses and cars that plans are tried on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data.schema import DIRECTIONS, Direction
from busband.models.traffic import arrays
from busband.models.traffic.arrays import FIXED, Floats, Network, Sample, Table
from busband.street import Street
from busband.street.draws import draw_buses

PACE = 1.3  # a typical trip over a free one, to start joining cars when the others get there
DAY_APART_S = 400_000.0
SHADOW_S = 180.0  # for this long after it, the cars that a bus held up are in the way
UNEVEN = 0.05  # entry phases that vary more than this over the cycle are tied to the clock
MOMENTS = 8  # to a part of the period
SHORT_SPELL = 0.8  # of the period; a longer one stands for all of it
DRAWS, EVEN_RUN = 4096, 32  # each run of draws covers the unit evenly, which keeps turns' counts


class Periods(NamedTuple):
    """Spells in which cars enter, whole cycles long. Queues clear in as long a pause after each."""

    length_s: float
    number: int = 1


class Fleet(NamedTuple):
    """Days of the timetable. The buses of each direction are in the order in which they enter."""

    buses: Table
    visits: Table


def draw_fleet(
    street: Street,
    network: Network,
    wanted: int,
    periods: Periods,
    rng: np.random.Generator,
    spread: bool = False,
) -> Fleet:
    """About `wanted` buses each way. Those that depend on cars run within the cars' periods.

    With `spread` all do, and they come in every cycle.
    """
    spread |= network.mixed
    among_cars = spread or is_responsive(network)
    within = periods if among_cars else None
    parts = [_draw_buses(street, d, wanted, within, spread, rng) for d in DIRECTIONS]
    parts[1].buses["day"] += parts[0].buses["day"].max(initial=-1) + 1
    fleet = Fleet(*(np.concatenate(pair) for pair in zip(*parts, strict=True)))
    slots = np.unique(fleet.buses["slot"], return_inverse=True)[1]
    fleet.buses["slot"] = np.where(fleet.buses["real"], 0, 1 + slots)
    return fleet


def is_responsive(network: Network) -> bool:
    """Whether any light depends on the traffic."""
    controllers = network.controllers
    return bool(((controllers["control"] != FIXED) | (controllers["equipped"] > 0)).any())


def draw_sample(
    street: Street,
    network: Network,
    fleet: Fleet,
    periods: Periods,
    rng: np.random.Generator,
    signals: range | None = None,
    *,
    exact_clock: bool = True,
    cars: bool = True,
    crossing: bool = True,
) -> Sample:
    """Cars for the `periods` with the `fleet`, through a stretch of `signals` or all.

    Without `exact_clock`, buses that enter evenly over the cycle move with their first signal.
    Without `cars` there are none, and without `crossing` none that only cross the artery.
    """
    signals = signals or range(len(street.timings))
    streams, times, drawn, period_s = [], [], 0, periods.number * periods.length_s
    start_s = 0.0 if street.has_common_cycle else _service_start_s(street)
    clock, parts = _clock(street, network, periods, rng), []
    for link, movement, flows_vph, lag_s in (
        _streams(street, network, signals, crossing) if cars else ()
    ):
        own, own_parts = _departures(flows_vph, clock, period_s, rng)
        times.append(start_s + lag_s + own + own // periods.length_s * periods.length_s)
        parts.append(own_parts)
        streams.append((link, movement, drawn, drawn + len(own)))
        drawn += len(own)
    vehicles = np.zeros(drawn + len(fleet.buses), arrays.VEHICLE)
    vehicles["time"][:drawn] = np.concatenate([[], *times])
    vehicles["part"][:drawn] = np.concatenate([[], *parts])
    vehicles["stream"][:drawn] = np.repeat(np.arange(len(times)), list(map(len, times)))
    speeds = rng.normal(1, street.corridor.car.speed_spread, len(vehicles))
    vehicles["pace"] = 1 / np.clip(speeds, 0.5, 2)
    runs = rng.permuted(np.tile(np.arange(EVEN_RUN), (DRAWS // EVEN_RUN, 1)), axis=1).ravel()
    clocked = [
        is_clocked(street, d, exact_clock and len(signals) == len(street.timings))
        for d in DIRECTIONS
    ]
    most = len(network.lanes) + len(streams) + len(fleet.buses) + len(network.controllers)
    slots = (fleet.buses["slot"].max(initial=0) + 1) * street.has_priority
    return Sample(
        first=signals[0],
        last=signals[-1],
        start_s=start_s,
        period_s=period_s,
        streams=np.array(streams, arrays.STREAM),
        vehicles=vehicles,
        cars=drawn,
        draws=(runs + rng.random(DRAWS)) / EVEN_RUN,
        buses=fleet.buses,
        visits=fleet.visits,
        clocked=np.array(clocked, np.int32),
        kerbs=np.zeros((fleet.buses["day"].max(initial=0) + 1, len(street.timings)), arrays.KERB),
        grants=np.zeros((slots, len(network.controllers)), arrays.GRANT),
        events=np.zeros(most + 2, arrays.EVENT),
        crossings=np.zeros(0, arrays.CROSSING),
        lights=np.zeros(0, arrays.LIGHT),
    )


def whole_cycles_s(street: Street, seconds: float, least: int = 3) -> float:
    return max(round(seconds / street.cycle_s), least) * float(street.cycle_s)


def is_clocked(street: Street, direction: Direction, exact: bool = False) -> bool:
    """Whether buses keep their times when their first signal's offset moves."""
    bus, entries = street.corridor.bus, np.array(street.entries_s(direction))
    if bus is None or not len(entries) or _has_own_clock(street, direction):
        return False
    waves = 2 * np.pi * np.arange(1, 33) / street.cycle_s
    strength = np.abs(np.exp(1j * np.outer(waves, entries)).mean(axis=1))
    return exact or bool((strength * np.exp(-((waves * bus.entry_sd_s) ** 2) / 2)).max() > UNEVEN)


def _clock(
    street: Street, network: Network, periods: Periods, rng: np.random.Generator
) -> NDArray[np.intp]:
    """The part of the corridor's period that each of many equal moments of a sample stands for.

    A short spell is a stretch of that period, taken at random.
    """
    parts, share = network.flows_vph.shape[1], periods.length_s / street.corridor.period_s
    if parts == 1:
        return np.zeros(1, np.intp)
    moments = np.tile((np.arange(MOMENTS * parts) + 0.5) / MOMENTS, (periods.number, 1))
    if share < SHORT_SPELL:
        moments = moments * share + parts * rng.random((periods.number, 1))
    return moments.astype(np.intp).ravel() % parts


def _departures(
    flows_vph: Floats, clock: NDArray[np.intp], period_s: float, rng: np.random.Generator
) -> tuple[Floats, NDArray[np.intp]]:
    """Their times and parts. Their number is the mean's, rounded at random."""
    flows = flows_vph[clock]
    count = int(flows.mean() * period_s / 3600 + rng.random())
    ranks = np.sort(rng.random(count))
    if count and np.ptp(flows):
        before = np.append(0, np.cumsum(flows)) / flows.sum()
        ranks = np.interp(ranks, before, np.linspace(0, 1, len(before)))
    return period_s * ranks, clock[np.minimum(ranks * len(clock), len(clock) - 1).astype(np.intp)]


def _streams(
    street: Street, network: Network, signals: range, crossing: bool
) -> Iterator[tuple[int, int, Floats, float]]:
    """The link, any fixed movement, the flows and the starting lag of each stream of cars."""
    links, lags = network.links, {}
    for d in range(2):
        own = np.flatnonzero((links["direction"] == d) & np.isin(links["signal"], signals))
        lag_s = 0.0
        for place, row in enumerate(own[::-1] if d else own):
            lags[row] = whole_cycles_s(street, lag_s, least=0)
            flows = network.flows_vph[links["movements_from"][row] : links["movements_to"][row]]
            yield row, -1, network.appearing_vph[row] if place else flows.sum(axis=0), lags[row]
            lag_s += PACE * links["length_m"][row] / links["base_mps"][row]
    off_artery = (links["direction"] < 0) & np.isin(links["signal"], signals)
    for row in np.flatnonzero(off_artery[network.movements["link"]]):
        movement, onward = network.movements[row], network.movements["to_link"][row]
        if crossing or onward in lags:
            yield movement["link"], int(row), network.flows_vph[row], lags.get(onward, 0.0)


def _draw_buses(
    street: Street,
    direction: Direction,
    wanted: int,
    periods: Periods | None,
    spread: bool,
    rng: np.random.Generator,
) -> Fleet:
    """Days lie whole cycles apart, or are folded by whole cycles into the `periods`.

    In each period, one period's worth of one day's timetable holds up the cars.
    """
    approaches, timetable = street.approaches[direction], street.entries_s(direction)
    days = max(math.ceil(wanted / max(len(timetable), 1)), periods.number if periods else 1)
    draws = draw_buses(street, direction, days, rng)
    entries = draws.entry_s - street.plan.offsets_s[-1] * _has_own_clock(street, direction)
    day = np.broadcast_to(np.arange(days)[:, None], entries.shape)
    if periods is not None:
        start_s = whole_cycles_s(street, min(timetable, default=0), least=0)
        start_s = _service_start_s(street) if street.has_priority else start_s
        fold, entries = np.divmod(entries - start_s, periods.length_s)
        folds = math.ceil(np.ptp(timetable or [0]) / periods.length_s - 0.5)
        first = max(min(timetable, default=0) - start_s + street.cycle_s, 0) // periods.length_s
        real = (day < periods.number) & (fold == first + rng.integers(max(folds, 1)))
        if spread:
            entries = _clear_of_real(entries, real, street.cycle_s, periods, rng)
        entries += day % periods.number * 2 * periods.length_s
        entries += 0.0 if street.has_common_cycle else _service_start_s(street)
        slot = day * 10_000 + fold  # buses of both directions that compete for priority
        day = np.unique(slot, return_inverse=True)[1].reshape(day.shape)
    else:
        real, slot = np.zeros(day.shape, bool), day
        entries = entries + day * whole_cycles_s(street, DAY_APART_S) * street.has_common_cycle
    order = np.argsort(entries.ravel(), kind="stable")
    buses = np.zeros(len(order), arrays.BUS)
    buses["entry"], buses["day"], buses["real"] = (x.ravel()[order] for x in (entries, day, real))
    buses["slot"] = slot.ravel()[order]
    buses["direction"], buses["number"] = (
        DIRECTIONS.index(direction),
        order % max(len(timetable), 1),
    )
    links = [k for k, approach in enumerate(approaches) for _ in approach.midblock]
    on_link = np.equal.outer(links, range(len(approaches))).reshape(len(links), len(approaches))
    visits, shape = (
        np.zeros((len(order), len(approaches)), arrays.VISIT),
        (len(order), len(approaches)),
    )
    visits["dwell_s"] = draws.dwell_s.reshape(shape)[order]
    visits["midblock_s"] = (draws.midblock_s @ on_link).reshape(shape)[order]
    visits["midblock_halts"] = ((draws.midblock_s > 0) @ on_link.astype(int)).reshape(shape)[order]
    visits["passes"] = np.array([a.passed for a in approaches]).T[buses["number"]]
    visits["halts"] = visits["dwell_s"] > 0
    return Fleet(buses, visits)


def _clear_of_real(
    entries: Floats,
    real: NDArray[np.bool],
    cycle_s: float,
    periods: Periods,
    rng: np.random.Generator,
) -> Floats:
    """Move the other days' buses by whole cycles, so that none queues behind its own double."""
    laps = rng.integers(round(periods.length_s / cycle_s), size=(len(entries), 1))
    moved = np.where(real, entries, (entries + laps * cycle_s) % periods.length_s)
    for period in range(periods.number):
        own, doubles = moved[period :: periods.number], np.sort(entries[period][real[period]])
        if len(doubles):
            since = own - np.append(doubles, -np.inf)[np.searchsorted(doubles, own) - 1]
            close = since < min(periods.length_s / len(doubles) / 2, SHADOW_S)
            close &= ~real[period :: periods.number]
            own[close] -= np.ceil(since[close] / cycle_s) * cycle_s
    return moved


def _service_start_s(street: Street) -> float:
    """Unrelated cycles drift, so traffic has to run at the time of day of the buses."""
    entries = (entry for direction in DIRECTIONS for entry in street.entries_s(direction))
    return whole_cycles_s(street, min(entries, default=0.0), least=0)


def _has_own_clock(street: Street, direction: Direction) -> bool:
    return direction == "inbound" and street.corridor.clock == "per_direction"
