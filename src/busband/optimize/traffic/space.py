"""The levers of a search as arrays, and the way back from its choices to a plan."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from busband.data import clock
from busband.data.plan import Plan, Split
from busband.data.schema import DIRECTIONS, Direction, Pair, each, opposite
from busband.data.settings import Settings
from busband.models.traffic.arrays import (
    BUS_SPEED,
    CAR_SPEED,
    CUTS,
    OFFSET,
    ORDER,
    SIDE,
    Floats,
    Ints,
    Sample,
    Table,
    columns,
)
from busband.models.traffic.network import SIDES, choices_of, drivers_of, table
from busband.models.traffic.prediction import exit_loss_s
from busband.optimize.levers import Levers, Spot
from busband.optimize.traffic.split_moves import push_cut
from busband.street import Street, travel_order
from busband.street.controller import retime
from busband.street.figures import link_weights
from busband.street.objective import Objective
from busband.street.splits import cuts_of
from busband.street.timing import swapped_turns
from busband.street.travellers import Travellers

# A controller whose splits are free. Its `anchor` is the cut that its offset is measured to.
TIMING = columns("", "signal cuts anchor limits_from limits_to")
LIMIT = columns("laps_s least_s most_s", "start end")


class Space(NamedTuple):
    """Places are pairs of a direction and `k`, as in `models.traffic.arrays`."""

    cycle_s: float
    first: int  # the signals whose levers are listed
    last: int
    group_of: Ints  # by signal in outbound order: its group of free offsets, or -1
    groups: Ints
    timings: Table
    split_limits: Table
    stops: Ints  # places
    today: Floats  # by place: today's side
    costs: Floats  # budget, direction, k
    limits: Floats  # by budget
    lefts: Ints  # places whose through green a left turn shifts
    speeds: Ints  # rows of direction, k and CAR_SPEED or BUS_SPEED
    ranges: Floats  # for each such row: least, most
    pace_change: float
    min_band: float
    alpha: float
    band_links: int  # links that one band spans: all, or one
    band_weights: Floats  # direction, band
    max_car_delay: float

    @property
    def decisions(self) -> float:
        """Its size, in offsets' worth."""
        choices = len(self.stops) + len(self.lefts) + len(self.speeds)
        return len(self.groups) + 1.5 * len(self.timings) + choices / 4

    def without_stops(self) -> "Space":
        return self._replace(stops=self.stops[:0])

    def within(self, signals: range) -> "Space":
        """The levers of some signals alone."""

        def own(places: Ints) -> list[int]:
            mirrored = len(self.group_of) - 1 - places[:, 1]
            return np.flatnonzero(
                np.isin(np.where(places[:, 0], mirrored, places[:, 1]), signals)
            ).tolist()

        return self._replace(
            first=signals[0],
            last=signals[-1],
            groups=np.intersect1d(self.groups, self.group_of[signals]),
            timings=self.timings[np.isin(self.timings["signal"], signals)],
            stops=self.stops[own(self.stops)],
            lefts=self.lefts[own(self.lefts)],
            speeds=self.speeds[own(self.speeds)],
            ranges=self.ranges[own(self.speeds)],
        )


class Weights(NamedTuple):
    """What a second lost in one sample costs, and how many car trips its artery's loss is for."""

    buses: tuple[float, float]  # by direction
    cars: float
    trips: float


def space_of(street: Street, levers: Levers, settings: Settings) -> Space:
    count = len(street.timings)

    def place(spot: Spot) -> tuple[int, int]:
        return (0, spot[1]) if spot[0] == "outbound" else (1, count - 1 - spot[1])

    group_of = np.full(count, -1, np.int32)
    for number, group in enumerate(levers.groups):
        group_of[list(group)] = number
    costs = np.zeros((len(levers.budgets), 2, count))
    for budget, (each_move, _) in enumerate(levers.budgets):
        for spot, cost in each_move.items():
            costs[(budget, *place(spot))] = cost
    speeds = [
        ((d, k, column), ends)
        for column, ranges in ((CAR_SPEED, levers.car_speeds), (BUS_SPEED, levers.bus_speeds))
        for d, direction in enumerate(DIRECTIONS)
        for k, ends in enumerate(travel_order(direction, ranges[direction]) if ranges else (), 1)
    ]
    by_link = settings.bands == "link" and count > 1
    weights = [travel_order(d, link_weights(street, d)) if by_link else [1.0] for d in DIRECTIONS]
    alone = [i for i, leader in enumerate(street.leaders) if street.leaders.count(leader) == 1]
    lefts = [place((opposite(d), i)) for d, i in levers.left_turns if i in alone]
    exit_loss = exit_loss_s(street, drivers_of(street.corridor.car)) @ [
        Travellers.of(street).car_shares[d] for d in DIRECTIONS
    ]
    return Space(
        cycle_s=float(street.cycle_s),
        first=0,
        last=count - 1,
        group_of=group_of,
        groups=np.arange(len(levers.groups), dtype=np.int32),
        timings=_timings(street, levers),
        split_limits=table([x._asdict() for own in levers.splits.values() for x in own], LIMIT),
        stops=np.array([place(spot) for spot in levers.stops], np.int32).reshape(-1, 2),
        today=choices_of(Street.of(street.corridor))[..., SIDE].copy(),
        costs=costs,
        limits=np.array([most for _, most in levers.budgets], float),
        lefts=np.array(lefts, np.int32).reshape(-1, 2),
        speeds=np.array([row for row, _ in speeds], np.int32).reshape(-1, 3),
        ranges=np.array([ends for _, ends in speeds], float).reshape(-1, 2),
        pace_change=np.inf if settings.pace_change is None else float(settings.pace_change),
        min_band=float(settings.min_band),
        alpha=float(settings.alpha),
        band_links=1 if by_link else count - 1,
        band_weights=np.array(weights),
        max_car_delay=float((settings.max_car_delay or np.inf) - exit_loss),
    )


def _timings(street: Street, levers: Levers) -> Table:
    rows, used = [], 0
    for signal, limits in levers.splits.items():
        controller = street.timings[signal].controller
        cycle, times = controller.cycle_s, np.array(cuts_of(controller).times_s)
        apart = np.abs((times - controller.reference_s + cycle / 2) % cycle - cycle / 2)
        rows.append((signal, len(times), apart.argmin(), used, used + len(limits)))
        used += len(limits)
    return np.array(rows, TIMING)


def first_choices(street: Street, space: Space) -> Floats:
    """The street's plan, with free times in whole seconds and free speeds at their highest."""
    choices = choices_of(street)
    offsets = choices[0, :, OFFSET]
    for group in space.groups:
        members = np.flatnonzero(space.group_of == group)
        offsets[members] += round(offsets[members[0]]) - offsets[members[0]]
    choices[1, :, OFFSET] = offsets[::-1]
    for timing in space.timings:
        for cut in range(timing["cuts"]):
            whole = float(round(choices[0, timing["signal"], CUTS + cut]))
            push_cut(space.split_limits, timing, choices, cut, whole)
    choices[tuple(space.speeds.T)] = space.ranges[:, 1]
    return choices


def choices_from(street: Street, plan: Plan) -> Floats:
    """Another plan for the same street and cycle, with the street's own splits, as choices."""
    choices = choices_of(Street.of(street.corridor, plan))
    choices = np.concatenate([choices[..., :CUTS], choices_of(street)[..., CUTS:]], axis=2)
    for index, signal in enumerate(street.corridor.intersections):
        for direction in swapped_turns(signal, plan, index):
            d = DIRECTIONS.index(opposite(direction))
            choices[d, -1 - index if d else index, ORDER] = 1
    return choices


def weights_of(street: Street, settings: Settings, sample: Sample) -> Weights:
    """A second counts the same for every car, on the artery, in a turn or on a side street."""
    objective = Objective.of(street, settings)
    outbound, inbound = (
        objective.bus_trip_weights[direction] / max(int((sample.buses["direction"] == d).sum()), 1)
        for d, direction in enumerate(DIRECTIONS)
    )
    trips = objective.travellers.car_trips_in(sample.period_s)
    cars = objective.vehicle_weight(sample.period_s)
    return Weights((float(outbound), float(inbound)), float(cars), float(trips))


def plan_of(street: Street, levers: Levers, choices: Floats) -> Plan:
    def column(index: int) -> Pair[tuple[float, ...]]:
        return each(lambda d: travel_order(d, choices[DIRECTIONS.index(d), :, index].tolist()))

    def speeds(index: int) -> Pair[tuple[float, ...]]:
        return each(lambda d: travel_order(d, choices[DIRECTIONS.index(d), 1:, index].tolist()))

    def orders(direction: Direction) -> tuple[str | None, ...]:
        flips, other = column(ORDER)[opposite(direction)], {"lead": "lag", "lag": "lead"}
        lefts = [signal.left_turn[direction] for signal in street.corridor.intersections]
        rows = zip(lefts, flips, strict=True)
        return tuple(
            (other[left.order] if flip else left.order) if left else None for left, flip in rows
        )

    names = {value: name for name, value in SIDES.items()}
    offsets = [
        start if offset == start else round(clock.wrap(offset, street.cycle_s), 6)
        for offset, start in zip(column(OFFSET).outbound, levers.start.offsets_s, strict=True)
    ]
    plan = levers.start.replace(
        offsets_s=tuple(offsets),
        stops=each(lambda d: tuple(names[side] for side in column(SIDE)[d])),
        car_speeds_mps=speeds(CAR_SPEED) if levers.car_speeds else None,
        bus_speeds_mps=speeds(BUS_SPEED) if levers.bus_speeds else None,
        left_turns=each(orders) if levers.left_turns else None,
    )
    splits = tuple(_splits(street, levers, plan, choices, k) for k in street.leaders)
    return plan.replace(splits=splits) if any(splits) else plan


def _splits(
    street: Street, levers: Levers, plan: Plan, choices: Floats, signal: int
) -> tuple[Split, ...] | None:
    """A signal's phases, with its left turns in the plan's order; None if they have not moved."""
    timing = street.timings[signal]
    cuts = cuts_of(timing.controller)
    times = choices[0, signal, CUTS : CUTS + len(cuts.times_s)].tolist()
    if signal not in levers.splits or np.allclose(times, cuts.times_s):
        return None
    found = cuts.splits(times, timing.cycle_s)
    phases = [replace(p, **found[p.id].model_dump()) for p in timing.controller.phases]
    turns = swapped_turns(street.corridor.intersections[signal], plan, signal)
    swaps = [pair for direction in turns for pair in timing.turns[direction]]
    moved = retime(replace(timing.controller, phases=tuple(phases)), timing.cycle_s, 0.0, swaps)
    return tuple(
        Split(id=p.id, start_s=round(p.start_s % timing.cycle_s, 3), split_s=round(p.split_s, 3))
        for p in moved.phases
    )
