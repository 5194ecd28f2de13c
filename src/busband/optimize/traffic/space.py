"""The levers of a search as arrays for compiled code, and the way back from choices to a plan.

Directions, places and choices are as `models/traffic/tables/choices.py` describes them.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from busband.data import clock
from busband.data.plan import Plan, Split
from busband.data.schema import DIRECTIONS, Direction, Pair, each, opposite
from busband.data.settings import Settings
from busband.models.traffic.drivers import drivers_of
from busband.models.traffic.network import SIDES, choices_of
from busband.models.traffic.prediction import exit_loss_s
from busband.models.traffic.tables import Sample
from busband.models.traffic.tables.choices import (
    BUS_SPEED,
    CAR_SPEED,
    CUTS,
    INBOUND,
    OFFSET,
    ORDER,
    OUTBOUND,
    SIDE,
)
from busband.models.traffic.tables.records import (
    NO_ROW,
    Code,
    Floats,
    Index,
    Ints,
    MetresPerSecond,
    Record,
    RecordTable,
    table_of,
)
from busband.optimize.levers import Levers
from busband.optimize.traffic.split_moves import FreeSplitsRow, SplitLimitRow, push_cut
from busband.street import Street, travel_order
from busband.street.controller import retime
from busband.street.demand import place_of
from busband.street.figures import link_weights
from busband.street.objective import Objective
from busband.street.splits import phase_changes_of
from busband.street.timing import plan_swaps
from busband.street.travellers import Travellers

# How many steps each kind of lever needs, where an offset needs 1. They are the annealer's default
# weights of `MoveParameters`, over the weight of an offset.
SPLITS_SIZE, OTHER_LEVER_SIZE = 1.5, 0.25


@dataclass(kw_only=True, slots=True)
class FreeSpeedRow(Record):
    """A speed on one link that the search may change."""

    direction: Index
    """The link's direction."""
    place: Index
    """The place of the signal that it leads to."""
    column: Code
    """CAR_SPEED or BUS_SPEED."""
    lowest_mps: MetresPerSecond
    """The lowest speed that is allowed."""
    highest_mps: MetresPerSecond
    """The highest."""


class Space(NamedTuple):
    """What a search may change, and the limits that it has to keep."""

    cycle_s: float
    first_signal: int
    """The first of the signals whose levers are listed."""
    last_signal: int
    group_of: Ints
    """For each signal, its group of signals whose offsets move together; NO_ROW if it is locked."""
    groups: Ints
    """The groups that may move."""
    free_splits: RecordTable[FreeSplitsRow]
    split_limits: RecordTable[SplitLimitRow]
    stops: Ints
    """The stops that may move, as rows of a direction and a place."""
    today: Floats
    """By direction and place, the side of today's stop."""
    costs: Floats
    """By budget, direction and place, what moving that stop takes from that budget."""
    limits: Floats
    """The size of each budget."""
    lefts: Ints
    """The left turns that may lead or lag, as the direction and place of the through movement that
    faces each."""
    speeds: RecordTable[FreeSpeedRow]
    pace_change: float
    """The most by which the cars' seconds a metre may change from one link to the next."""
    min_band: float
    """The least two-way band, in seconds."""
    alpha: float
    """The least share of that band that each direction must have."""
    band_links: int
    """How many links one band spans: all of them, or one."""
    band_weights: Floats
    """By direction and by the place at which a band starts, its weight."""
    max_car_delay: float
    """The ceiling on the delay of a car trip up to its last signal, in seconds."""

    @property
    def decisions(self) -> float:
        """The size of the search, where one free offset counts as 1."""
        others = len(self.stops) + len(self.lefts) + len(self.speeds)
        return len(self.groups) + SPLITS_SIZE * len(self.free_splits) + OTHER_LEVER_SIZE * others

    def without_stops(self) -> "Space":
        return self._replace(stops=self.stops[:0])

    def within(self, signals: range) -> "Space":
        """The levers of some signals alone."""

        def is_within(directions: NDArray[Any], places: NDArray[Any]) -> NDArray[np.bool]:
            from_the_end = len(self.group_of) - 1 - places
            return np.isin(np.where(directions == INBOUND, from_the_end, places), signals)

        return self._replace(
            first_signal=signals[0],
            last_signal=signals[-1],
            groups=np.intersect1d(self.groups, self.group_of[signals]),
            free_splits=self.free_splits[np.isin(self.free_splits["signal"], signals)],
            stops=self.stops[is_within(*self.stops.T)],
            lefts=self.lefts[is_within(*self.lefts.T)],
            speeds=self.speeds[is_within(self.speeds["direction"], self.speeds["place"])],
        )


class Weights(NamedTuple):
    """What the losses of one sample cost in the objective."""

    buses: tuple[float, float]
    """By direction, the cost of a second that one bus loses."""
    cars: float
    """The cost of a second that one car loses, on the artery, in a turn or on a side street."""
    trips: float
    """How many end-to-end car trips the sample stands for."""


def space_of(street: Street, levers: Levers, settings: Settings) -> Space:
    """Lay out the levers of a whole street."""
    signal_count = len(street.timings)

    def cell(direction: Direction, signal: int) -> tuple[int, int]:
        return DIRECTIONS.index(direction), place_of(street, direction, signal)

    group_of = np.full(signal_count, NO_ROW, np.int32)
    for number, group in enumerate(levers.groups):
        group_of[list(group)] = number
    costs = np.zeros((len(levers.budgets), len(DIRECTIONS), signal_count))
    for budget, (move_costs, _) in enumerate(levers.budgets):
        for stop, cost in move_costs.items():
            costs[budget][cell(*stop)] = cost
    # The order at a shared controller stays, since its other signals would change with it.
    leaders = street.leaders
    lefts = [
        cell(opposite(direction), signal)
        for direction, signal in levers.left_turns
        if leaders.count(leaders[signal]) == 1
    ]
    by_link = settings.bands == "link" and signal_count > 1
    band_weights = [
        travel_order(direction, link_weights(street, direction)) if by_link else [1.0]
        for direction in DIRECTIONS
    ]
    car_shares = [Travellers.of(street).car_shares[direction] for direction in DIRECTIONS]
    after_last_signal_s = exit_loss_s(street, drivers_of(street.corridor.car)) @ car_shares
    free_splits, split_limits = _split_tables(street, levers)
    return Space(
        cycle_s=float(street.cycle_s),
        first_signal=0,
        last_signal=signal_count - 1,
        group_of=group_of,
        groups=np.arange(len(levers.groups), dtype=np.int32),
        free_splits=free_splits,
        split_limits=split_limits,
        stops=np.array([cell(*stop) for stop in levers.stops], np.int32).reshape(-1, 2),
        today=choices_of(Street.of(street.corridor))[..., SIDE].copy(),
        costs=costs,
        limits=np.array([limit for _, limit in levers.budgets], float),
        lefts=np.array(lefts, np.int32).reshape(-1, 2),
        speeds=_speed_table(levers),
        pace_change=np.inf if settings.pace_change is None else float(settings.pace_change),
        min_band=float(settings.min_band),
        alpha=float(settings.alpha),
        band_links=1 if by_link else signal_count - 1,
        band_weights=np.array(band_weights),
        max_car_delay=float((settings.max_car_delay or np.inf) - after_last_signal_s),
    )


def _speed_table(levers: Levers) -> RecordTable[FreeSpeedRow]:
    rows = []
    for column, ranges in ((CAR_SPEED, levers.car_speeds), (BUS_SPEED, levers.bus_speeds)):
        if not ranges:
            continue
        for direction in DIRECTIONS:
            # The link to the first signal keeps its speed, so places start at 1.
            for place, (lowest, highest) in enumerate(
                travel_order(direction, ranges[direction]), 1
            ):
                rows.append(
                    FreeSpeedRow(
                        direction=DIRECTIONS.index(direction),
                        place=place,
                        column=column,
                        lowest_mps=lowest,
                        highest_mps=highest,
                    )
                )
    return table_of(FreeSpeedRow, rows)


def _split_tables(
    street: Street, levers: Levers
) -> tuple[RecordTable[FreeSplitsRow], RecordTable[SplitLimitRow]]:
    free: list[FreeSplitsRow] = []
    limits: list[SplitLimitRow] = []
    for signal, signal_limits in levers.splits.items():
        controller = street.timings[signal].controller
        cycle_s, cuts_s = controller.cycle_s, np.array(phase_changes_of(controller).times_s)
        from_reference_s = (cuts_s - controller.reference_s + cycle_s / 2) % cycle_s - cycle_s / 2
        free.append(
            FreeSplitsRow(
                signal=signal,
                cuts=len(cuts_s),
                anchor=int(np.abs(from_reference_s).argmin()),
                limits_from=len(limits),
                limits_to=len(limits) + len(signal_limits),
            )
        )
        limits += [
            SplitLimitRow(start_cut=start, end_cut=end, wrap_s=wrap_s, least_s=least, most_s=most)
            for start, end, wrap_s, least, most in signal_limits
        ]
    return table_of(FreeSplitsRow, free), table_of(SplitLimitRow, limits)


def first_choices(street: Street, space: Space) -> Floats:
    """Where a search starts: the street's plan, in whole seconds and at the highest free speeds."""
    choices = choices_of(street)
    offsets_s = choices[OUTBOUND, :, OFFSET]
    for group in space.groups:
        members = np.flatnonzero(space.group_of == group)
        offsets_s[members] += round(offsets_s[members[0]]) - offsets_s[members[0]]
    choices[INBOUND, :, OFFSET] = offsets_s[::-1]
    for free in space.free_splits:
        for cut in range(free.cuts):
            whole_s = float(round(choices[OUTBOUND, free.signal, CUTS + cut]))
            push_cut(space.split_limits, free, choices, cut, whole_s)
    for speed in space.speeds:
        choices[speed.direction, speed.place, speed.column] = speed.highest_mps
    return choices


def choices_from(street: Street, plan: Plan) -> Floats:
    """Another plan for the same street and cycle as choices, with the street's own splits."""
    other = choices_of(Street.of(street.corridor, plan))
    choices = np.concatenate([other[..., :CUTS], choices_of(street)[..., CUTS:]], axis=2)
    for signal in range(len(street.timings)):
        for turning in plan_swaps(street.corridor, plan, signal):
            facing = opposite(turning)
            choices[DIRECTIONS.index(facing), place_of(street, facing, signal), ORDER] = 1
    return choices


def weights_of(street: Street, settings: Settings, sample: Sample) -> Weights:
    """Scale the objective's weights to the numbers of buses and cars in a sample."""
    objective = Objective.of(street, settings)

    def bus_weight(direction: Direction) -> float:
        buses = int((sample.buses["direction"] == DIRECTIONS.index(direction)).sum())
        return float(objective.bus_trip_weights[direction] / max(buses, 1))

    return Weights(
        buses=(bus_weight("outbound"), bus_weight("inbound")),
        cars=float(objective.vehicle_weight(sample.period_s)),
        trips=float(objective.travellers.car_trips_in(sample.period_s)),
    )


def plan_of(street: Street, levers: Levers, choices: Floats) -> Plan:
    """The plan that a search's choices stand for. It states only the levers that were free."""
    side_names = {value: name for name, value in SIDES.items()}
    sides = _in_outbound_order(choices[:, :, SIDE])
    offsets_s = [
        start_s if offset_s == start_s else round(clock.wrap(offset_s, street.cycle_s), 6)
        for offset_s, start_s in zip(
            choices[OUTBOUND, :, OFFSET].tolist(), levers.start.offsets_s, strict=True
        )
    ]
    plan = levers.start.replace(
        offsets_s=tuple(offsets_s),
        stops=each(lambda direction: tuple(side_names[side] for side in sides[direction])),
        car_speeds_mps=_in_outbound_order(choices[:, 1:, CAR_SPEED]) if levers.car_speeds else None,
        bus_speeds_mps=_in_outbound_order(choices[:, 1:, BUS_SPEED]) if levers.bus_speeds else None,
        left_turns=each(lambda d: _left_orders(street, choices, d)) if levers.left_turns else None,
    )
    splits = tuple(_splits(street, levers, plan, choices, leader) for leader in street.leaders)
    return plan.replace(splits=splits) if any(splits) else plan


def _in_outbound_order(by_place: Floats) -> Pair[tuple[float, ...]]:
    """Values by direction and place, in the order in which a plan lists them."""
    return each(lambda d: travel_order(d, by_place[DIRECTIONS.index(d)].tolist()))


def _left_orders(street: Street, choices: Floats, direction: Direction) -> tuple[str | None, ...]:
    """Whether one direction's left turn leads or lags at each signal, if it has one."""
    swaps = _in_outbound_order(choices[:, :, ORDER])[opposite(direction)]
    orders: list[str | None] = []
    for timing, is_swapped in zip(street.timings, swaps, strict=True):
        left = timing.left_turns[direction]
        if left and is_swapped:
            orders.append("lag" if left.order == "lead" else "lead")
        else:
            orders.append(left.order if left else None)
    return tuple(orders)


def _splits(
    street: Street, levers: Levers, plan: Plan, choices: Floats, signal: int
) -> tuple[Split, ...] | None:
    """A signal's phases, with its left turns in the plan's order; None if no cut has moved."""
    timing = street.timings[signal]
    cuts = phase_changes_of(timing.controller)
    times_s = choices[OUTBOUND, signal, CUTS : CUTS + len(cuts.times_s)].tolist()
    if signal not in levers.splits or np.allclose(times_s, cuts.times_s):
        return None
    splits = cuts.splits(times_s, timing.cycle_s)
    phases = [replace(phase, **splits[phase.id].model_dump()) for phase in timing.controller.phases]
    turns = plan_swaps(street.corridor, plan, signal)
    swaps = [pair for direction in turns for pair in timing.turns[direction]]
    controller = retime(
        replace(timing.controller, phases=tuple(phases)), timing.cycle_s, 0.0, swaps
    )
    return tuple(
        Split(
            id=phase.id,
            start_s=round(phase.start_s % timing.cycle_s, 3),
            split_s=round(phase.split_s, 3),
        )
        for phase in controller.phases
    )
