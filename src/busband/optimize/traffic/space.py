"""The levers of a search as arrays, and the way back from its choices to a plan."""

from typing import NamedTuple

import numpy as np

from busband.data import clock
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction, Pair, each, opposite
from busband.data.settings import Settings
from busband.models.traffic.arrays import (
    BUS_SPEED,
    CAR_SPEED,
    OFFSET,
    ORDER,
    SIDE,
    Floats,
    Ints,
    Sample,
)
from busband.models.traffic.arterial import SIDES, choices_of, exit_loss_s, flipped_lefts
from busband.optimize.levers import Levers, Spot
from busband.street import Street, travel_order
from busband.street.objectives import bus_shares, bus_weight, car_shares, link_weights, mean_of


class Space(NamedTuple):
    """Places are pairs of a direction and `k`, as in `models.traffic.arrays`."""

    group_of: Ints  # by signal in outbound order: its group of free offsets, or -1
    groups: int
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
    return Space(
        group_of=group_of,
        groups=len(levers.groups),
        stops=np.array([place(spot) for spot in levers.stops], np.int32).reshape(-1, 2),
        today=choices_of(Street.of(street.corridor))[..., SIDE].copy(),
        costs=costs,
        limits=np.array([most for _, most in levers.budgets], float),
        lefts=np.array([place((opposite(d), i)) for d, i in levers.left_turns], np.int32).reshape(
            -1, 2
        ),
        speeds=np.array([row for row, _ in speeds], np.int32).reshape(-1, 3),
        ranges=np.array([ends for _, ends in speeds], float).reshape(-1, 2),
        pace_change=np.inf if settings.pace_change is None else float(settings.pace_change),
        min_band=float(settings.min_band),
        alpha=float(settings.alpha),
        band_links=1 if by_link else count - 1,
        band_weights=np.array(weights),
        max_car_delay=(settings.max_car_delay or np.inf)
        - mean_of(exit_loss_s(street), car_shares(street)),
    )


def first_choices(street: Street, space: Space) -> Floats:
    """The street's plan, with free offsets in whole seconds and free speeds at their highest."""
    choices = choices_of(street)
    offsets = choices[0, :, OFFSET]
    for group in range(space.groups):
        members = np.flatnonzero(space.group_of == group)
        offsets[members] += round(offsets[members[0]]) - offsets[members[0]]
    choices[1, :, OFFSET] = offsets[::-1]
    choices[tuple(space.speeds.T)] = space.ranges[:, 1]
    return choices


def choices_from(street: Street, plan: Plan) -> Floats:
    """Another plan for the same street and cycle, as choices."""
    other = Street.of(street.corridor, plan)
    choices = choices_of(other)
    for d, direction in enumerate(DIRECTIONS):
        for k, approach in enumerate(street.approaches[direction]):
            greens = [s.local_greens(direction, approach.signal) for s in (street, other)]
            choices[d, k, ORDER] = greens[0] != greens[1]
    return choices


def weights_of(street: Street, settings: Settings, sample: Sample) -> Floats:
    """By direction, what a unit of `State.bus_delay` and of `State.car_delay` costs, and what
    the latter adds to the mean car trip's delay."""
    rho, buses, cars = bus_weight(street, settings), bus_shares(street), car_shares(street)
    trips = np.maximum(sample.car_counts.mean(axis=1), 1e-9)
    bus_row = [rho * buses[direction] for direction in DIRECTIONS]
    car_row = np.array([cars[direction] for direction in DIRECTIONS]) / trips
    return np.array([bus_row, (1 - rho) * car_row, car_row * (settings.max_car_delay is not None)])


def plan_of(street: Street, levers: Levers, choices: Floats) -> Plan:
    def column(index: int) -> Pair[tuple[float, ...]]:
        return each(lambda d: travel_order(d, choices[DIRECTIONS.index(d), :, index].tolist()))

    def speeds(index: int) -> Pair[tuple[float, ...]]:
        return each(lambda d: travel_order(d, choices[DIRECTIONS.index(d), 1:, index].tolist()))

    def orders(direction: Direction) -> tuple[str | None, ...]:
        flips, other = column(ORDER)[opposite(direction)], flipped_lefts(street).left_turns
        lefts = [signal.left_turn[direction] for signal in street.corridor.intersections]
        assert other is not None
        rows = zip(lefts, flips, other[direction], strict=True)
        return tuple(left.order if left and not flip else flipped for left, flip, flipped in rows)

    names = {value: name for name, value in SIDES.items()}
    offsets = [
        start if offset == start else round(clock.wrap(offset, street.cycle_s), 6)
        for offset, start in zip(column(OFFSET).outbound, levers.start.offsets_s, strict=True)
    ]
    return levers.start.replace(
        offsets_s=tuple(offsets),
        stops=each(lambda d: tuple(names[side] for side in column(SIDE)[d])),
        car_speeds_mps=speeds(CAR_SPEED) if levers.car_speeds else None,
        bus_speeds_mps=speeds(BUS_SPEED) if levers.bus_speeds else None,
        left_turns=each(orders) if levers.left_turns else None,
    )
