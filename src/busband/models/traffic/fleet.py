"""Drawing the buses that plans are tried on: many days of the timetable, in one run.

Moving a bus by whole cycles does not change the lights that it meets. So buses that have nothing
to do with the cars simply run day after day. Buses that do depend on cars are *folded*: moved by
whole cycles into the periods in which the cars run. `BusRow` explains real and shadow buses.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data.schema import DIRECTIONS, Direction
from busband.models.traffic.periods import (
    Periods,
    sample_start_s,
    service_start_s,
    whole_cycles_s,
)
from busband.models.traffic.tables import Network
from busband.models.traffic.tables.lights import FIXED
from busband.models.traffic.tables.records import Floats, RecordTable, joined, table_from_columns
from busband.models.traffic.tables.vehicles import BusRow, VisitRow
from busband.street import Street
from busband.street.draws import BusDraws, draw_buses

Integers = NDArray[np.intp]

DAYS_APART_S = 400_000.0  # Longer than any timetable and its trips, so that two days never meet.
FOLDS_A_DAY = 10_000  # More than any day has, so that a day and a fold make one number.
# The cars that a real bus has held up are in the way for about this long. It is a judgement: the
# queue behind a dwell is gone within two or three cycles.
QUEUE_BEHIND_BUS_S = 180.0
# Buses count as spread evenly over the cycle if no harmonic of their entry times is stronger than
# this. It is a judgement, small enough that their first offset then hardly matters to them.
UNEVENNESS, HARMONICS = 0.05, 32


class BusFleet(NamedTuple):
    """The buses of a sample, and what each does at each signal."""

    buses: RecordTable[BusRow]
    visits: RecordTable[VisitRow]

    def only_real(self) -> "BusFleet":
        """The fleet without its shadow buses."""
        is_real = self.buses["is_real"]
        return BusFleet(self.buses[is_real], self.visits[is_real])


class _Placement(NamedTuple):
    """Where the drawn buses of one direction run. Each array is by day and bus of the timetable."""

    entries_s: Floats
    is_real: NDArray[np.bool]
    groups: Integers
    """Buses with the same value really run together, and so meet at stops and share grants."""


def draw_fleet(
    street: Street,
    network: Network,
    wanted: int,
    periods: Periods,
    rng: np.random.Generator,
    spread: bool = False,
) -> BusFleet:
    """Draw whole days of the timetable, until there are about `wanted` buses each way.

    With `spread`, and always in mixed traffic, they come in every cycle of the `periods`.
    """
    spread = spread or network.mixed
    is_folded = spread or is_responsive(network)
    fleets: list[BusFleet] = []
    days_used = 0
    for direction in DIRECTIONS:
        buses_a_day = max(len(street.entries_s(direction)), 1)
        days = max(math.ceil(wanted / buses_a_day), periods.number if is_folded else 1)
        draws = draw_buses(street, direction, days, rng)
        entries_s = draws.entry_s
        if _has_own_clock(
            street, direction
        ):  # The engine adds the offset of the plan that it runs.
            entries_s = entries_s - street.plan.offsets_s[-1]
        if is_folded:
            placement = _folded(street, direction, entries_s, periods, spread, rng)
        else:
            placement = _day_after_day(street, entries_s)
        fleets.append(_fleet_of(street, direction, draws, placement, days_used))
        days_used = fleets[-1].buses["day"].max(initial=-1) + 1

    buses = joined([fleet.buses for fleet in fleets])
    _, groups = np.unique(buses["grant_group"], return_inverse=True)
    buses["grant_group"] = np.where(buses["is_real"], 0, 1 + groups)
    return BusFleet(buses, joined([fleet.visits for fleet in fleets]))


def is_responsive(network: Network) -> bool:
    """Whether any light depends on the traffic."""
    controllers = network.controllers
    return bool(((controllers["control"] != FIXED) | controllers["has_priority"]).any())


def is_clocked(street: Street, direction: Direction, exact: bool = False) -> bool:
    """Whether buses keep their entry times when their first signal's offset moves.

    Unless `exact`, buses that enter evenly over the cycle move with that offset, as cars do. They
    lose the same on average either way, and two plans then differ by less noise.
    """
    bus, entries_s = street.corridor.bus, np.array(street.entries_s(direction))
    if bus is None or not len(entries_s) or _has_own_clock(street, direction):
        return False
    if exact:
        return True
    frequencies = 2 * np.pi * np.arange(1, HARMONICS + 1) / street.cycle_s
    strengths = np.abs(np.exp(1j * np.outer(frequencies, entries_s)).mean(axis=1))
    blurring = np.exp(-((frequencies * bus.entry_sd_s) ** 2) / 2)  # By the spread of entries.
    return bool((strengths * blurring).max() > UNEVENNESS)


def _has_own_clock(street: Street, direction: Direction) -> bool:
    """Whether a direction's timetable counts from its first signal's offset."""
    return direction == "inbound" and street.corridor.clock == "per_direction"


def _days_of(entries_s: Floats) -> Integers:
    return np.broadcast_to(np.arange(len(entries_s))[:, None], entries_s.shape)


def _day_after_day(street: Street, entries_s: Floats) -> _Placement:
    """Days lie whole cycles apart. Without a common cycle, they all run at their own time."""
    days = _days_of(entries_s)
    apart_s = whole_cycles_s(street, DAYS_APART_S) if street.has_common_cycle else 0.0
    return _Placement(entries_s + days * apart_s, np.zeros(days.shape, bool), days)


def _folded(
    street: Street,
    direction: Direction,
    entries_s: Floats,
    periods: Periods,
    spread: bool,
    rng: np.random.Generator,
) -> _Placement:
    """Cut each day into folds of a period's length, and lay them over the periods.

    In each period, one fold of one day is real. It is picked at random among the full folds.
    """
    timetable_s, days = street.entries_s(direction), _days_of(entries_s)
    first_bus_s = min(timetable_s, default=0)
    if street.has_priority:  # Both directions compete for it, so their folds have to match.
        start_s = service_start_s(street)
    else:
        start_s = whole_cycles_s(street, first_bus_s, least=0)
    folds, entries_s = np.divmod(entries_s - start_s, periods.length_s)

    first_fold = max(first_bus_s - start_s + street.cycle_s, 0) // periods.length_s
    full_folds = math.ceil(np.ptp(timetable_s or [0]) / periods.length_s - 0.5)
    real_fold = first_fold + rng.integers(max(full_folds, 1))
    is_real = (days < periods.number) & (folds == real_fold)
    if spread:
        entries_s = _spread_shadow_buses(entries_s, is_real, street.cycle_s, periods, rng)
    entries_s += days % periods.number * 2 * periods.length_s  # Each period has a pause after it.
    entries_s += sample_start_s(street)
    return _Placement(entries_s, is_real, days * FOLDS_A_DAY + folds.astype(np.intp))


def _spread_shadow_buses(
    entries_s: Floats,
    is_real: NDArray[np.bool],
    cycle_s: float,
    periods: Periods,
    rng: np.random.Generator,
) -> Floats:
    """Move each day's shadow buses by a random number of cycles, and keep them off the real ones.

    A shadow bus just behind a real one would queue behind its own double from another day. So it
    goes back by whole cycles, until it is ahead of that bus.
    """
    cycles = rng.integers(round(periods.length_s / cycle_s), size=(len(entries_s), 1))
    moved_s = np.where(is_real, entries_s, (entries_s + cycles * cycle_s) % periods.length_s)
    for period in range(periods.number):
        real_s = np.sort(entries_s[period][is_real[period]])
        if not len(real_s):
            continue
        days = slice(period, None, periods.number)
        in_period_s = moved_s[days]  # This is a view, so changing it changes `moved_s`.
        real_before_s = np.append(real_s, -np.inf)[np.searchsorted(real_s, in_period_s) - 1]
        behind_s = in_period_s - real_before_s
        half_headway_s = periods.length_s / len(real_s) / 2
        is_close = (behind_s < min(half_headway_s, QUEUE_BEHIND_BUS_S)) & ~is_real[days]
        in_period_s[is_close] -= np.ceil(behind_s[is_close] / cycle_s) * cycle_s
    return moved_s


def _fleet_of(
    street: Street, direction: Direction, draws: BusDraws, placement: _Placement, first_day: int
) -> BusFleet:
    """The tables of one direction's buses, in the order in which they enter."""
    approaches = street.approaches[direction]
    order = np.argsort(placement.entries_s.ravel(), kind="stable")
    numbers = order % max(len(street.entries_s(direction)), 1)
    groups = placement.groups.ravel()[order]
    buses = table_from_columns(
        BusRow,
        len(order),
        direction=DIRECTIONS.index(direction),
        number=numbers,
        day=first_day + np.unique(groups, return_inverse=True)[1],
        is_real=placement.is_real.ravel()[order],
        grant_group=groups,
        entry_s=placement.entries_s.ravel()[order],
    )

    # By mid-block stop and place: whether the stop lies on the link to that signal.
    places = [place for place, approach in enumerate(approaches) for _ in approach.midblock]
    is_on_link = np.array(places, int)[:, None] == np.arange(len(approaches))
    shape = (len(order), len(approaches))
    visits = table_from_columns(
        VisitRow,
        shape,
        passes=np.array([approach.passed for approach in approaches]).T[numbers],
        dwell_s=draws.dwell_s.reshape(shape)[order],
        midblock_halts=((draws.midblock_s > 0) @ is_on_link.astype(int)).reshape(shape)[order],
        midblock_dwell_s=(draws.midblock_s @ is_on_link).reshape(shape)[order],
    )
    return BusFleet(buses, visits)
