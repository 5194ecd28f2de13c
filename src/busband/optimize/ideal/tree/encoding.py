"""Laying a problem out as `Tables` and a root node, and reading a solution back."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.models.traffic.tables.records import table_of
from busband.optimize.ideal.fixed import breaches_on
from busband.optimize.ideal.gates import Gate
from busband.optimize.ideal.legs import Leg
from busband.optimize.ideal.links import widest_pair_s
from busband.optimize.ideal.problem import BREACH_COST, Decisions, Problem
from busband.optimize.ideal.tree.tables import (
    ACTIVE,
    CHANGE_COST,
    LOW,
    NO_SWITCH,
    UNLIMITED,
    ZERO,
    GateRow,
    Tables,
    WayRow,
)
from busband.optimize.levers import Spot

# Every variable gets a tiny cost, and no two the same, so that the simplex cannot go in circles.
NUDGE = 1e-10
GOLDEN_FRACTION = 0.618034  # Its multiples spread evenly between 0 and 1.
IN_ORDER_CYCLES = 20.0  # A bias of so many cycles a signal outweighs any misfit.


class Variable(NamedTuple):
    gain: float
    lower: float
    upper: float


class Inequality(NamedTuple):
    """`sum(coefficient * variable) <= limit`."""

    coefficients: Mapping[int, float]
    limit: float


class Encoding:
    """One problem's `tables` and `root` node."""

    def __init__(self, problem: Problem, widest_s: float = np.inf) -> None:
        """`widest_s` is a known limit on B."""
        self.problem = problem
        self._cycle_s = problem.cycle_s
        self._variables: list[Variable] = []
        self._rows: list[Inequality] = []
        self._decision_ranges = [(0, 0)]  # The first one is NO_SWITCH.
        self._gates: list[GateRow] = []
        self._constant = -problem.objective.bus_weight * problem.least_delay_s
        self._constant -= CHANGE_COST * problem.preset_swaps

        legs = problem.all_legs
        self._moves = {leg.spot: self._new_switch() for leg in legs if leg.move_s}
        self._turns = {leg.facing_turn: self._new_switch() for leg in legs if leg.has_free_turn}
        self._costs = dict.fromkeys([*self._moves.values(), *self._turns.values()], CHANGE_COST)
        off_switches = self._add_band_switches()
        switches = len(self._decision_ranges)

        # The simplex needs every variable bounded. No time in any plan is further from 0 than this.
        self._reach_s = 3 * self._cycle_s * (len(legs) + 1) + sum(leg.car_s[1] for leg in legs)
        self._shifts = [
            self._new_time(within_cycle=group not in problem.anchors.tied_groups)
            for group in range(len(problem.levers.groups))
        ]
        self._lags = self._add_lags("outbound") | self._add_lags("inbound")
        ways = [self._add_buses(direction) for direction in DIRECTIONS]
        first_band_gate = len(self._gates)
        self._add_bands(off_switches, widest_s)

        self.tables = self._packed(ways, first_band_gate, switches)
        self.root = np.zeros((3, max(len(self._decision_ranges), self.tables.signals)), np.int32)
        self.root[:ACTIVE, : len(self._decision_ranges)] = np.transpose(self._decision_ranges)
        # This is added to each signal's misfit. Link bands tie each offset to the one before it,
        # so their signals are taken in order.
        step = -IN_ORDER_CYCLES * self._cycle_s if problem.has_link_bands else 0.0
        self.bias = step * np.arange(self.tables.signals)

    def decisions(self, leaf: np.ndarray, point: np.ndarray) -> Decisions:
        """The plan that a leaf of the tree and its point stand for."""

        def lag_s(leg: Leg) -> float:
            return point[self._lags[leg.spot]] if leg.spot in self._lags else 0.0

        return Decisions(
            shifts_s=[float(point[shift]) for shift in self._shifts],
            moved={spot for spot, switch in self._moves.items() if leaf[LOW, switch]},
            swapped={spot for spot, switch in self._turns.items() if leaf[LOW, switch]},
            car_s={
                leg.spot: float(leg.car_s[0] + lag_s(leg) - lag_s(before))
                for direction in DIRECTIONS
                for before, leg in pairwise(self.problem.legs[direction])
            },
        )

    def _new_variable(self, lower: float, upper: float, gain: float = 0.0) -> int:
        nudge = NUDGE * (1 + len(self._variables) * GOLDEN_FRACTION % 1)
        self._variables.append(Variable(gain or -nudge, lower, upper))
        return len(self._variables) - 1

    def _new_time(self, within_cycle: bool) -> int:
        if within_cycle:
            return self._new_variable(0, self._cycle_s)
        return self._new_variable(-self._reach_s, self._reach_s)

    def _new_decision(self, low: int = -UNLIMITED, high: int = UNLIMITED) -> int:
        self._decision_ranges.append((low, high))
        return len(self._decision_ranges) - 1

    def _new_switch(self) -> int:
        return self._new_decision(0, 1)

    def _shift_of(self, group: int | None) -> int:
        return ZERO if group is None else self._shifts[group]

    def _add_gate(self, leg: Leg, opens_s: float, **fields: Any) -> None:
        row = GateRow(
            signal=leg.signal,
            shift=self._shift_of(leg.group),
            turn=self._turns.get(leg.facing_turn, NO_SWITCH),
            opens_s=opens_s % self._cycle_s,
            **fields,
        )
        self._gates.append(row)

    def _add_range(self, coefficients: Mapping[int, float], least: float, most: float) -> None:
        negated = {variable: -value for variable, value in coefficients.items()}
        self._rows += [Inequality(coefficients, most), Inequality(negated, -least)]

    def _add_band_switches(self) -> list[int]:
        """For each band, the switch that gives it up."""
        problem = self.problem
        if problem.band_required:
            return [NO_SWITCH for _ in problem.bands]
        if problem.settings.alpha and not problem.has_link_bands:
            shared = self._new_switch()  # Two balanced bands are of use only together.
            return [shared for _ in problem.bands]
        return [self._new_switch() for _ in problem.bands]

    def _add_lags(self, direction: Direction) -> dict[Spot, int]:
        """With free speeds, a variable for how far the band is behind its fastest pace, by leg."""
        legs = self.problem.legs[direction][1:]
        if not any(leg.has_free_car_speed for leg in legs):
            return {}
        lags = [ZERO, *(self._new_variable(0, self._reach_s) for _ in legs)]
        for leg, (lag_before, lag) in zip(legs, pairwise(lags), strict=True):
            self._add_range({lag: 1, lag_before: -1}, 0, leg.car_s[1] - leg.car_s[0])
        most_s_per_m = self.problem.settings.pace_change
        if most_s_per_m is not None:
            for index, (before, leg) in enumerate(pairwise(legs)):
                # The link's time, less what it would take at the pace of the link before it.
                ratio = leg.length_m / before.length_m
                terms = {lags[index + 2]: 1, lags[index + 1]: -1 - ratio, lags[index]: ratio}
                fixed_s = leg.car_s[0] - ratio * before.car_s[0]
                most_s = most_s_per_m * leg.length_m
                self._add_range(terms, -most_s - fixed_s, most_s - fixed_s)
        return {leg.spot: lag for leg, lag in zip(legs, lags[1:], strict=True)}

    def _add_buses(self, direction: Direction) -> WayRow:
        problem = self.problem
        first_gate = len(self._gates)
        if problem.buses[direction]:
            self._add_bus_gates(direction)
        return WayRow(
            first_gate=first_gate,
            end_gate=len(self._gates),
            first_bus=0 if direction == "outbound" else len(problem.buses["outbound"]),
            buses=len(problem.buses[direction]),
            entry=self._shift_of(problem.entry_group(direction)),
            delay=self._new_variable(0, self._reach_s, -problem.objective.bus_weight),
        )

    def _add_bus_gates(self, direction: Direction) -> None:
        """A bus's time is its phase plus its delay, so each gate is moved back by the drive."""
        problem = self.problem
        has_margin = problem.settings.margin > 0
        priced_legs = self._price_margin(direction) if has_margin else 0
        slowing_s = 0.0
        for place, leg in enumerate(problem.legs[direction]):
            slowing_s += leg.slowing_s[0]
            for gate in leg.bus_gates:
                open_for_s, zone_s = gate.open_for_s, 0.0
                if has_margin and place >= priced_legs:
                    open_for_s, zone_s = self._within_margin(leg, gate)
                self._add_gate(
                    leg,
                    gate.opens_s - (leg.due_s + slowing_s),
                    open_for_s=open_for_s,
                    zone_s=zone_s,
                    index=self._new_decision(),
                    move=self._moves.get(leg.spot, NO_SWITCH),
                    move_s=-leg.move_s,
                    turn_s=leg.swap_shift.buses_s,
                )

    def _within_margin(self, leg: Leg, gate: Gate) -> tuple[float, float]:
        """How long the margin leaves a gate open, and the zone after that where no bus may come."""
        margin_s, cycle_s = self.problem.settings.margin, self._cycle_s
        open_for_s = max(gate.open_for_s - margin_s, 0.0)
        green_s = min(
            (other.opens_s + other.open_for_s - gate.opens_s) % cycle_s for other in leg.bus_gates
        )
        if green_s < margin_s:  # Even a bus that waits for this green has too little of it left.
            return open_for_s, cycle_s - open_for_s
        return open_for_s, gate.open_for_s - open_for_s + self.problem.held_s(leg)

    def _price_margin(self, direction: Direction) -> int:
        """Price the margin at the first signals, where one stop at most can change what happens.

        This returns their number. Without it, a breach that no plan avoids would stop all pruning.
        """
        problem = self.problem
        legs: list[Leg] = []
        for leg in problem.legs[direction]:
            can_be_timed = not problem.is_fixed(leg) or leg.has_free_turn or leg.has_free_bus_speed
            is_second_free_stop = leg.move_s and any(earlier.move_s for earlier in legs)
            if can_be_timed or is_second_free_stop:
                break
            legs.append(leg)
        todays_breaches = breaches_on(problem, legs, moved=False)
        self._constant -= BREACH_COST * todays_breaches
        for leg in legs:
            if leg.move_s:
                more_breaches = breaches_on(problem, legs, moved=True) - todays_breaches
                self._costs[self._moves[leg.spot]] += BREACH_COST * more_breaches
        return len(legs)

    def _add_bands(self, off_switches: list[int], widest_s: float) -> None:
        """Add every band, and B with the rows that tie it to their widths."""
        problem, settings = self.problem, self.problem.settings
        widths = [self._add_band(index, switch) for index, switch in enumerate(off_switches)]
        if problem.has_link_bands:
            for there in range(len(widths) // 2):
                back = len(widths) - 1 - there  # The inbound bands run in the opposite order.
                most_s = widest_pair_s(problem.bands[there], problem.bands[back], self._cycle_s)
                self._rows.append(Inequality({widths[there]: 1, widths[back]: 1}, most_s))

        less_width: dict[Direction, dict[int, float]] = {direction: {} for direction in DIRECTIONS}
        for band, width in zip(problem.bands, widths, strict=True):
            less_width[band.direction][width] = -band.weight
        two_way = self._new_variable(
            settings.min_band, min(widest_s, 2 * self._cycle_s), problem.objective.band_weight
        )
        self._rows.append(
            Inequality({two_way: 1} | less_width["outbound"] | less_width["inbound"], 0)
        )
        for direction in DIRECTIONS:
            self._rows.append(Inequality({two_way: settings.alpha} | less_width[direction], 0))

    def _add_band(self, index: int, off_switch: int) -> int:
        """Add one band's gates, and return the variable for its width."""
        band, anchors = self.problem.bands[index], self.problem.anchors
        start = self._new_time(within_cycle=index in anchors.loose_bands)
        width = self._new_variable(0, self.problem.widest_s(band))
        driven_s = -band.legs[0].car_s[0]  # The band starts at its first stop line.
        for leg in band.legs:
            driven_s += leg.car_s[0]
            for number, gate in enumerate(leg.car_gates):
                tie = anchors.ties.get((index, leg.spot)) if number == 0 else None
                self._add_gate(
                    leg,
                    gate.opens_s - driven_s,
                    open_for_s=gate.open_for_s,
                    index=self._new_decision(0, 0) if tie else self._new_decision(),
                    off=off_switch,
                    # A band that is given up must leave the shift that it ties a whole cycle.
                    idle_s=self._cycle_s if tie == "shift" else 0.0,
                    start=start,
                    lag=self._lags.get(leg.spot, ZERO),
                    width=width,
                    turn_s=leg.swap_shift.cars_s,
                )
        return width

    def _packed(self, ways: list[WayRow], first_band_gate: int, switches: int) -> Tables:
        problem, rows = self.problem, self._rows
        groups = [group for direction in DIRECTIONS for group in problem.buses[direction]]
        budgets = problem.levers.budgets
        costs = np.zeros((switches, 1 + len(budgets)))
        for switch, cost in self._costs.items():
            costs[switch, 0] = cost
        for spot, switch in self._moves.items():
            costs[switch, 1:] = [budget.costs[spot] for budget in budgets]
        gain, lower, upper = np.array(self._variables, float).T.copy()
        terms = [term for row in rows for term in row.coefficients.items()]
        return Tables(
            cycle_s=float(self._cycle_s),
            constant=float(self._constant),
            signals=len(problem.street.timings),
            gates=table_of(GateRow, self._gates),
            first_band_gate=first_band_gate,
            ways=table_of(WayRow, ways),
            phases_s=np.array([group.phase_s for group in groups], float),
            shares=np.array([group.share for group in groups], float),
            gain=gain,
            lower=lower,
            upper=upper,
            row_ends=np.cumsum([0, *(len(row.coefficients) for row in rows)], dtype=np.int64),
            row_variables=np.array([variable for variable, _ in terms], np.int64),
            row_coefficients=np.array([coefficient for _, coefficient in terms], float),
            row_limits=np.array([row.limit for row in rows], float),
            switches=switches,
            costs=costs,
            budgets=np.array([budget.limit for budget in budgets], float),
        )
