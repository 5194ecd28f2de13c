"""The figures by which engineers judge an intersection, for each of its movements."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data.schema import DIRECTIONS
from busband.models.traffic.capacity import green_shares, group_loads, shares_by_movement
from busband.models.traffic.network import network_of
from busband.models.traffic.periods import Periods
from busband.models.traffic.sampling import draw_traffic
from busband.models.traffic.trace import Trace, traced
from busband.street import Street
from busband.street.demand import place_of
from busband.street.draws import Purpose, generator
from busband.street.timing import LaneGroup, Movement

CrossingRows = NDArray[np.intp]

PERIODS = 12
QUEUE_QUANTILE = 0.95
# The longest delay of each level of service at a signal, in the Highway Capacity Manual.
LEVELS = {"A": 10, "B": 20, "C": 35, "D": 55, "E": 80}


class MovementFigures(NamedTuple):
    """One movement's figures. `load`, `queue_m` and `storage_m` are those of its lane group."""

    group: LaneGroup
    movement: Movement
    load: float
    """Volume over capacity."""
    delay_s: float
    queue_m: float
    """The back of the queue that one cycle in twenty exceeds."""
    storage_m: float | None
    """The length of its bay, or of the link from the signal before."""
    on_green: float
    """The share of its cars that arrive on green."""

    @property
    def level(self) -> str:
        return "F" if self.load > 1 else level_of(self.delay_s)

    @property
    def overflows(self) -> bool:
        return self.storage_m is not None and self.queue_m > self.storage_m


def level_of(delay_s: float) -> str:
    """The level of service for a delay at a signal."""
    return next((level for level, most_s in LEVELS.items() if delay_s <= most_s), "F")


@dataclass
class _Tally:
    """The cars of one movement, over all periods."""

    cars: int = 0
    lost_s: float = 0.0
    cars_on_green: int = 0

    def add(self, trace: Trace, movement_index: int, rows: CrossingRows) -> None:
        if not len(rows):
            return
        arrived_s, left_s = trace.crossings["arrived_s"][rows], trace.crossings["left_s"][rows]
        starts_s, ends_s = trace.greens(movement_index, arrived_s.min(), arrived_s.max()).T
        # For each car, the end of the last green that began before it arrived.
        last_ends_s = np.append(ends_s, -np.inf)[np.searchsorted(starts_s, arrived_s) - 1]
        self.cars += len(rows)
        self.lost_s += float((left_s - arrived_s).sum())
        self.cars_on_green += int((arrived_s <= last_ends_s).sum())


class _Observations:
    """What several traced periods show of a street's movements and lane groups."""

    def __init__(self, street: Street) -> None:
        self.street, self.network, self.period = street, network_of(street), Periods.of(street)
        # Both are by signal and the number of a movement. The buses' own row comes after the cars'.
        self.tallies: dict[tuple[int, int], _Tally] = defaultdict(_Tally)
        self.movement_rows: dict[tuple[int, int], int] = {}
        for row, movement in enumerate(self.network.movements):
            signal = self.network.links[movement.link].signal
            self.movement_rows.setdefault((signal, movement.number), row)
        # Each cycle's longest queue in cars, by signal and the position of a lane group.
        self.queues: dict[tuple[int, int], list[float]] = defaultdict(list)
        self.green_shares = np.zeros(len(self.network.movements))

        rng = generator(Purpose.SIGNAL_FIGURES)
        for _ in range(PERIODS):
            sample = draw_traffic(street, self.network, 1, self.period, rng)
            self._add(traced(street, self.network, sample))

    def _add(self, trace: Trace) -> None:
        self.green_shares += green_shares(self.network, trace.sample) / PERIODS
        order = np.argsort(trace.crossings["movement"], kind="stable")
        later_movements = np.arange(1, len(self.network.movements))
        starts = np.searchsorted(trace.crossings["movement"][order], later_movements)
        crossings_of = np.split(order, starts)
        for key, row in self.movement_rows.items():
            self.tallies[key].add(trace, row, crossings_of[row])
        for signal, timing in enumerate(self.street.timings):
            for position, group in enumerate(timing.lane_groups):
                rows = [self.movement_rows.get((signal, m.number)) for m in group.movements]
                crossings = [crossings_of[row] for row in rows if row is not None]
                if any(map(len, crossings)):
                    self.queues[signal, position] += _longest_queues(
                        trace, np.concatenate(crossings), timing.cycle_s, self.period.length_s
                    )


def movement_figures(street: Street) -> list[list[MovementFigures]]:
    """For each signal, the figures of its movements that carry cars."""
    seen = _Observations(street)
    loads = group_loads(street, shares_by_movement(seen.network, seen.green_shares))
    by_signal: list[list[MovementFigures]] = [[] for _ in street.timings]
    for signal, timing in enumerate(street.timings):
        for position, group in enumerate(timing.lane_groups):
            queue_cars = float(np.quantile(seen.queues[signal, position] or [0], QUEUE_QUANTILE))
            for movement in group.movements:
                tally = seen.tallies[signal, movement.number]
                if not tally.cars:
                    continue
                figures = MovementFigures(
                    group=group,
                    movement=movement,
                    load=loads[signal][position],
                    delay_s=max(tally.lost_s / tally.cars, 0.0),
                    queue_m=street.corridor.car.space_m * queue_cars,
                    storage_m=_storage_m(street, signal, group),
                    on_green=tally.cars_on_green / tally.cars,
                )
                by_signal[signal].append(figures)
    return by_signal


def _longest_queues(
    trace: Trace, rows: CrossingRows, cycle_s: float, period_s: float
) -> list[float]:
    """The longest queue in which these cars stood in each cycle of the period, in cars."""
    arrived_s = trace.crossings["arrived_s"][rows]
    cycles = ((arrived_s - arrived_s.min()) // cycle_s).astype(int)
    longest = np.zeros(max(cycles.max() + 1, round(period_s / cycle_s)))
    np.maximum.at(longest, cycles, trace.queue_places[rows])
    return longest.tolist()


def _storage_m(street: Street, signal: int, group: LaneGroup) -> float | None:
    """The room for a group's queue. A side street's and the first link's are not known."""
    if group.storage_m:
        return group.storage_m
    if group.approach not in DIRECTIONS:
        return None
    place = place_of(street, group.approach, signal)
    return street.approaches[group.approach][place].length_m if place > 0 else None
