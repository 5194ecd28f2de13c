"""Drawing the buses and cars that plans are tried on."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data.schema import DIRECTIONS, Direction
from busband.models.traffic.arrays import Flags, Floats, Sample
from busband.models.traffic.side_streets import arrivals, leave_side_street
from busband.street import Street
from busband.street.draws import draw_buses
from busband.street.objectives import buses_per_hour

SPEED_SPREAD = 0.1  # of drivers' desired speeds over the limit, as in SUMO
DAY_APART_S = 400_000.0
UNEVEN = 0.05  # entry phases that vary more than this over the cycle are tied to the clock


class _Cars(NamedTuple):
    join_times: list[Floats]
    last_signal: Floats
    pace: Floats
    is_bus: Floats


class _Buses(NamedTuple):
    entries: Floats
    numbers: NDArray[np.integer]
    opens_day: Flags
    halts: Flags  # bus, k
    dwells: Floats
    midblock_halts: Floats
    midblock: Floats


def draw_sample(
    street: Street, car_cycles: int, buses: int, rng: np.random.Generator, exact_clock: bool = True
) -> Sample:
    """Cars for `car_cycles` cycles, and whole days of the timetable with about `buses` each way.

    Without `exact_clock`, buses that enter evenly over the cycle move with their first signal.
    """
    count, period = len(street.timings), car_cycles * float(street.cycle_s)
    cars = [_draw_cars(street, direction, period, rng) for direction in DIRECTIONS]
    fleets = [_draw_buses(street, direction, buses, rng) for direction in DIRECTIONS]
    joins = np.array([[len(times) for times in own.join_times] for own in cars], np.int32)
    leaving = [np.bincount(own.last_signal.astype(int), minlength=count) for own in cars]
    on_link = np.cumsum(joins, axis=1) - np.cumsum(leaving, axis=1) + leaving
    return Sample(
        period_s=period,
        car_counts=on_link.astype(np.int32),
        join_counts=joins,
        join_times=_by_signal([own.join_times for own in cars]),
        first_ids=(np.cumsum(joins, axis=1) - joins).astype(np.int32),
        last_signal=_stack([own.last_signal for own in cars]).astype(np.int32),
        pace=_stack([own.pace for own in cars]),
        is_bus=_stack([own.is_bus for own in cars]).astype(np.bool_),
        lane_draws=rng.random(on_link.max() + 7 * count + 2),
        bus_counts=np.array([len(fleet.entries) for fleet in fleets], np.int32),
        bus_entries=_stack([fleet.entries for fleet in fleets]),
        bus_numbers=_stack([fleet.numbers for fleet in fleets]).astype(np.int32),
        bus_opens_day=_stack([fleet.opens_day for fleet in fleets]).astype(np.bool_),
        bus_halts=_by_signal([fleet.halts.T for fleet in fleets]).astype(np.bool_),
        bus_dwells=_by_signal([fleet.dwells.T for fleet in fleets]),
        bus_midblock_halts=_by_signal([fleet.midblock_halts.T for fleet in fleets]),
        bus_midblock=_by_signal([fleet.midblock.T for fleet in fleets]),
        clocked=np.array([_is_clocked(street, d, exact_clock) for d in DIRECTIONS]),
    )


def _stack(rows: list[NDArray[Any]]) -> Floats:
    stacked = np.zeros((len(rows), max(1, *map(len, rows))))
    for target, row in zip(stacked, rows, strict=True):
        target[: len(row)] = row
    return stacked


def _by_signal(directions: list[Any]) -> Floats:
    """A row for each signal in each direction, as one array."""
    return _stack([row for rows in directions for row in rows]).reshape(2, len(directions[0]), -1)


def _draw_cars(
    street: Street, direction: Direction, period: float, rng: np.random.Generator
) -> _Cars:
    approaches = street.approaches[direction]
    join_times = [arrivals(approaches[0].flow_vph, period, rng)]
    if not street.has_common_cycle:
        join_times[0] += _start_s(street, period, rng) - street.plan.offsets_s[approaches[0].signal]
    last = np.zeros(len(join_times[0]))
    for k, approach in enumerate(approaches[1:], start=1):
        here = rng.permutation(np.flatnonzero(last == k - 1))
        last[here[: round(len(here) * street.staying(direction, k))]] = k
        waiting = arrivals(approach.join_vph, period, rng)
        timing, lanes = street.timings[approaches[k - 1].signal], approach.join_lanes
        away = leave_side_street(timing, lanes, street.corridor.car.saturation_vphpl, waiting, rng)
        join_times.append(np.sort(away))
        last = np.concatenate([last, np.full(len(waiting), k)])
    bus, bus_share = street.corridor.bus, 0.0
    if bus and bus.lane == "mixed":
        bus_share = min(
            buses_per_hour(street, direction) / max(street.mean_flow_vph(direction), 1), 0.5
        )
    is_bus = np.diff(np.floor(bus_share * np.arange(len(last) + 1) + rng.random()))
    speeds = np.clip(rng.normal(1, SPEED_SPREAD, len(last)), 0.5, 2)
    return _Cars(join_times, last, 1 / speeds, is_bus)


def _start_s(street: Street, period: float, rng: np.random.Generator) -> float:
    """Unrelated cycles drift apart, so the time of day counts. Cars run while the buses do."""
    entries = [entry for direction in DIRECTIONS for entry in street.entries_s(direction)]
    first, last = (min(entries), max(entries)) if entries else (0.0, 86_400.0)
    return rng.uniform(first, max(last - period, first))


def _draw_buses(
    street: Street, direction: Direction, wanted: int, rng: np.random.Generator
) -> _Buses:
    """Each day's buses in order of entry. Days lie whole cycles apart, if there is one cycle."""
    approaches, timetable = street.approaches[direction], street.entries_s(direction)
    days = math.ceil(wanted / max(len(timetable), 1))
    draws = draw_buses(street, direction, days, rng)
    apart = round(DAY_APART_S / street.cycle_s) * street.cycle_s * street.has_common_cycle
    entries = (draws.entry_s + apart * np.arange(days)[:, None]).ravel()
    if _has_own_clock(street, direction):
        entries -= street.plan.offsets_s[-1]
    links = [k for k, approach in enumerate(approaches) for _ in approach.midblock]
    on_link = np.equal.outer(links, range(len(approaches))).reshape(len(links), len(approaches))
    day, numbers = np.divmod(np.arange(len(entries)), max(len(timetable), 1))
    order, shape = np.lexsort((entries, day)), (len(entries), len(approaches))
    one_line = not (street.corridor.bus and street.corridor.bus.lines)  # which skips no stop
    halts = (draws.dwell_s > 0) | one_line
    midblock_halts = ((draws.midblock_s > 0) | one_line) @ on_link.astype(float)
    by_signal: tuple[Any, ...] = (halts, draws.dwell_s, midblock_halts, draws.midblock_s @ on_link)
    rows = (values.reshape(shape)[order] for values in by_signal)
    return _Buses(entries[order], numbers[order], numbers == 0, *rows)


def _has_own_clock(street: Street, direction: Direction) -> bool:
    return direction == "inbound" and street.corridor.clock == "per_direction"


def _is_clocked(street: Street, direction: Direction, exact: bool) -> bool:
    bus, entries = street.corridor.bus, np.array(street.entries_s(direction))
    if bus is None or not len(entries) or _has_own_clock(street, direction):
        return False
    waves = 2 * np.pi * np.arange(1, 33) / street.cycle_s
    strength = np.abs(np.exp(1j * np.outer(waves, entries)).mean(axis=1))
    return exact or bool((strength * np.exp(-((waves * bus.entry_sd_s) ** 2) / 2)).max() > UNEVEN)
