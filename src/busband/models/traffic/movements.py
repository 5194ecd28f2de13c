"""The figures by which engineers judge an intersection, for each of its movements."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data.schema import DIRECTIONS
from busband.models.traffic.capacity import by_movement, green_shares, group_loads
from busband.models.traffic.network import network_of
from busband.models.traffic.sampling import Periods, draw_fleet, draw_sample, whole_cycles_s
from busband.models.traffic.trace import Trace, traced
from busband.street import Street
from busband.street.timing import LaneGroup, Movement

Rows = NDArray[np.intp]  # of a trace's crossings
MOVEMENTS_STREAM = 8
PERIODS = 12
LEVELS = {"A": 10, "B": 20, "C": 35, "D": 55, "E": 80}  # the HCM's limits of delay at a signal


class MovementFigures(NamedTuple):
    """`load`, `queue_m` and `storage_m` are those of its lane group."""

    group: LaneGroup
    movement: Movement
    load: float  # volume to capacity
    delay_s: float
    queue_m: float  # the back of the queue that one cycle in twenty exceeds
    storage_m: float | None  # its bay, or the link to the signal before
    on_green: float  # the share of its cars that arrive on green

    @property
    def level(self) -> str:
        return "F" if self.load > 1 else level_of(self.delay_s)

    @property
    def overflows(self) -> bool:
        return self.storage_m is not None and self.queue_m > self.storage_m


def level_of(delay_s: float) -> str:
    return next((level for level, most in LEVELS.items() if delay_s <= most), "F")


def movement_figures(street: Street) -> list[list[MovementFigures]]:
    """For each signal, its movements that carry cars."""
    network, rng = network_of(street), np.random.default_rng([MOVEMENTS_STREAM])
    spell = Periods(whole_cycles_s(street, street.corridor.period_s))
    sums, queues = np.zeros((len(network.movements), 3)), defaultdict[int, list[float]](list)
    served = np.zeros(len(network.movements))
    rows = {
        (network.links["signal"][movement["link"]], movement["number"]): row
        for row, movement in reversed(list(enumerate(network.movements)))
    }
    groups = [(k, g) for k, timing in enumerate(street.timings) for g in timing.lane_groups]
    for _ in range(PERIODS):
        fleet = draw_fleet(street, network, 1, spell, rng)
        trace = traced(street, network, draw_sample(street, network, fleet, spell, rng))
        served += green_shares(network, trace.sample) / PERIODS
        by_row = np.argsort(trace.crossings["movement"], kind="stable")
        ends = np.searchsorted(trace.crossings["movement"][by_row], np.arange(len(sums) + 1))
        cars = [by_row[ends[row] : ends[row + 1]] for row in range(len(sums))]
        sums += [_sums(trace, row, own) for row, own in enumerate(cars)]
        for number, (k, group) in enumerate(groups):
            own = [cars[rows[k, m.number]] for m in group.movements if (k, m.number) in rows]
            queues[number] += _queues(trace, own, street.timings[k].cycle_s, spell.length_s)
    found: list[list[MovementFigures]] = [[] for _ in street.timings]
    loads = (load for own in group_loads(street, by_movement(network, served)) for load in own)
    for number, ((k, group), load) in enumerate(zip(groups, loads, strict=True)):
        queue = street.corridor.car.space_m * float(np.quantile(queues[number] or [0], 0.95))
        for movement in group.movements:
            count, lost, green = (
                sums[rows[k, movement.number]] if (k, movement.number) in rows else (0, 0, 0)
            )
            if count:
                storage = _storage_m(street, k, group)
                delay = max(float(lost / count), 0.0)
                found[k].append(
                    MovementFigures(group, movement, load, delay, queue, storage, green / count)
                )
    return found


def _sums(trace: Trace, row: int, own: Rows) -> tuple[int, float, int]:
    """A movement's cars, the seconds that they lose, and how many of them arrive on green."""
    if not len(own):
        return 0, 0.0, 0
    cars = trace.crossings[own]
    greens = trace.greens(row, cars["arrived"].min(), cars["arrived"].max())
    ends = np.append(greens[:, 1], -np.inf)[np.searchsorted(greens[:, 0], cars["arrived"]) - 1]
    return len(cars), (cars["left"] - cars["arrived"]).sum(), (cars["arrived"] <= ends).sum()


def _queues(trace: Trace, own: list[Rows], cycle_s: float, period_s: float) -> list[float]:
    """A lane group's longest queue in each cycle of the period, in cars."""
    if not own or not len(cars := np.concatenate(own)):
        return []
    arrived = trace.crossings["arrived"][cars]
    cycles = ((arrived - arrived.min()) // cycle_s).astype(int)
    longest = np.zeros(max(cycles.max() + 1, round(period_s / cycle_s)))
    np.maximum.at(longest, cycles, trace.places[cars])
    return longest.tolist()


def _storage_m(street: Street, signal: int, group: LaneGroup) -> float | None:
    links = (a for d in DIRECTIONS if d == group.approach for a in street.approaches[d][1:])
    return group.storage_m or next((a.length_m for a in links if a.signal == signal), None)
