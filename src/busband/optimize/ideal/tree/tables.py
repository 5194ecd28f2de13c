"""A problem as flat arrays for the compiled search.

The linear programme has a variable for each shift, band start and band width, for B and for each
direction's delay. Variable -1 is the constant zero. The discrete decisions are a cycle index for
each gate and a 0/1 switch for each stop, left turn and optional band. A node of the tree is an
array with the lowest (LOW) and highest (HIGH) value left for each decision, and a flag (ACTIVE)
for each signal that the node already has to respect.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.optimize.ideal.fixed import breaches_on
from busband.optimize.ideal.links import widest_pair_s
from busband.optimize.ideal.problem import BREACH_COST, Choice, Leg, Problem
from busband.optimize.levers import Spot

LOW, HIGH, ACTIVE = range(3)
OPEN = 2**30  # an index that is not yet limited
ZERO = -1
NEVER = 0  # the decision that stands in for a missing switch; it is always 0
CHANGE_COST = 1e-5  # breaks ties in favour of today's stops and left turns
NUDGE = 1e-10  # a cost on every variable, so that the simplex cannot cycle

# A gate is open for `green` seconds from `opens`, plus its shift and what its switches add.
_WHOLE = (
    "signal",
    "index",  # the decision that gives its cycle
    *("move", "turn", "off"),  # its switches
    *("shift", "start", "lag", "width"),  # its variables; the last three are a band's
)
_REAL = (
    *("opens", "green", "move_s", "turn_s"),
    "idle_s",  # takes the place of `green` where the band is off
    "zone_s",  # under a margin, no bus may arrive for this long after `green`
)
GATE = np.dtype([(name, "i4") for name in _WHOLE] + [(name, "f8") for name in _REAL], align=True)
WAY = np.dtype([(name, "i4") for name in ("first", "last", "bus", "buses", "entry", "delay")])


class Tables(NamedTuple):
    cycle: float
    constant: float  # the part of the score that no decision changes
    signals: int
    gates: np.ndarray  # GATE: the buses' gates of each way in travel order, then the bands'
    first_band: int
    ways: np.ndarray  # WAY: the range of gates and buses, and two variables, of each direction
    phases: np.ndarray
    shares: np.ndarray
    gain: np.ndarray  # the objective, by variable
    lower: np.ndarray
    upper: np.ndarray
    row_ends: np.ndarray  # the fixed rows, `sum(coefficient * variable) <= limit`
    row_variables: np.ndarray
    row_coefficients: np.ndarray
    row_limits: np.ndarray
    switches: int  # the decisions before this one are switches
    costs: np.ndarray  # by switch: its cost in the score, and then its cost in each budget
    budgets: np.ndarray


class Layout:
    """Lays out `tables` and the `root` node, and reads a solution back."""

    def __init__(self, problem: Problem, widest_s: float = np.inf) -> None:
        """`widest_s` is a known limit on B."""
        self.problem, self.cycle = problem, problem.cycle_s
        self._variables: list[tuple[float, float, float]] = []
        self._rows: list[tuple[Mapping[int, float], float]] = []
        self._decisions = [(0, 0)]
        self._gates: list[dict[str, float]] = []
        legs = [leg for direction in DIRECTIONS for leg in problem.legs[direction]]
        self.moves = {leg.spot: self._decision(0, 1) for leg in legs if leg.move_s}
        self.turns = {leg.turn: self._decision(0, 1) for leg in legs if leg.turn_s}
        self._costs = dict.fromkeys([*self.moves.values(), *self.turns.values()], CHANGE_COST)
        self._constant = -problem.settings.rho * problem.least_delay_s
        offs = self._band_switches()
        switches = len(self._decisions)
        self._reach = 3 * self.cycle * (len(legs) + 1) + sum(leg.car_s[1] for leg in legs)
        gated = {leg.group for leg in legs if leg.gates}
        self.shifts = [
            self._variable(*((-self._reach, self._reach) if group in gated else (0, self.cycle)))
            for group in range(len(problem.levers.groups))
        ]
        self.lags = {spot: lag for d in DIRECTIONS for spot, lag in self._car_lags(d).items()}
        ways = [self._way(direction) for direction in DIRECTIONS]
        first_band = len(self._gates)
        self._bands(offs, widest_s)
        self.tables = self._tables(ways, first_band, switches)
        # Link bands tie each offset to the one before it, so those signals are taken in order.
        in_order = len(problem.stretches) > len(DIRECTIONS)
        self.bias = -20.0 * self.cycle * in_order * np.arange(self.tables.signals)
        self.root = np.zeros((3, max(len(self._decisions), self.tables.signals)), np.int32)
        self.root[:ACTIVE, : len(self._decisions)] = np.transpose(self._decisions)

    def choice(self, node: np.ndarray, point: np.ndarray) -> Choice:
        def extra(spot: Spot) -> float:
            return point[self.lags[spot]] if spot in self.lags else 0.0

        pairs = [pair for d in DIRECTIONS for pair in pairwise(self.problem.legs[d])]
        return Choice(
            shifts_s=[float(point[shift]) for shift in self.shifts],
            moved={spot for spot, switch in self.moves.items() if node[LOW, switch]},
            swapped={spot for spot, switch in self.turns.items() if node[LOW, switch]},
            car_s={b.spot: float(b.car_s[0] + extra(b.spot) - extra(a.spot)) for a, b in pairs},
        )

    def _variable(self, lower: float, upper: float, gain: float = 0.0) -> int:
        nudge = NUDGE * (1 + len(self._variables) * 0.618034 % 1)
        self._variables.append((gain or -nudge, lower, upper))
        return len(self._variables) - 1

    def _decision(self, low: int = -OPEN, high: int = OPEN) -> int:
        self._decisions.append((low, high))
        return len(self._decisions) - 1

    def _shift(self, group: int | None) -> int:
        return ZERO if group is None else self.shifts[group]

    def _gate(self, leg: Leg, opens: float, green: float, **fields: float) -> None:
        turn = {"turn": self.turns.get(leg.turn, NEVER), "turn_s": leg.turn_s}
        place = {"signal": leg.spot[1], "shift": self._shift(leg.group)}
        self._gates.append(place | turn | {"opens": opens % self.cycle, "green": green} | fields)

    def _band_switches(self) -> list[int]:
        """What turns off each band. Balanced through bands are of use only together."""
        stretches = self.problem.stretches
        if self.problem.band_required:
            return [NEVER] * len(stretches)
        if len(stretches) == 2 and self.problem.settings.alpha:
            return [self._decision(0, 1)] * 2
        return [self._decision(0, 1) for _ in stretches]

    def _car_lags(self, direction: Direction) -> dict[Spot, int]:
        """How far the band has fallen behind its fastest pace at each signal."""
        legs = self.problem.legs[direction][1:]
        if all(leg.car_s[0] == leg.car_s[1] for leg in legs):
            return {}
        lags = [ZERO, *(self._variable(0, self._reach) for _ in legs)]
        for leg, (before, here) in zip(legs, pairwise(lags), strict=True):
            self._between({here: 1, before: -1}, 0, leg.car_s[1] - leg.car_s[0])
        if (most := self.problem.settings.pace_change) is not None:
            for k, (a, b) in enumerate(pairwise(legs)):
                ratio = b.length_m / a.length_m
                row = {lags[k + 2]: 1, lags[k + 1]: -1 - ratio, lags[k]: ratio}
                fixed = b.car_s[0] - ratio * a.car_s[0]
                self._between(row, -most * b.length_m - fixed, most * b.length_m - fixed)
        return {leg.spot: lag for leg, lag in zip(legs, lags[1:], strict=True)}

    def _between(self, row: Mapping[int, float], least: float, most: float) -> None:
        self._rows += [(row, most), ({key: -value for key, value in row.items()}, -least)]

    def _way(self, direction: Direction) -> tuple[int, ...]:
        """Bus times are entry phase plus delay, so each gate is moved back by the time to it."""
        problem, first, slowing = self.problem, len(self._gates), 0.0
        buses = problem.buses[direction]
        settled = self._settle_margin(direction) if problem.settings.margin and buses else 0
        for k, leg in enumerate(problem.legs[direction] if buses else ()):
            slowing += leg.slowing_s[0]
            move = {"move": self.moves.get(leg.spot, NEVER), "move_s": -leg.move_s}
            for opens, green in leg.gates:
                usable, zone = self._margin(leg, opens, green) if k >= settled else (green, 0)
                opens -= leg.due_s + slowing
                self._gate(leg, opens, usable, index=self._decision(), zone_s=zone, **move)
        delay = self._variable(0, self._reach, -problem.settings.rho)
        bus = 0 if direction == "outbound" else len(problem.buses["outbound"])
        entry = self._shift(problem.entry_group(direction))
        return first, len(self._gates), bus, len(buses), entry, delay

    def _margin(self, leg: Leg, opens: float, green: float) -> tuple[float, float]:
        """The green that a margin leaves, and the zone after it in which no bus may arrive."""
        if not (margin := self.problem.settings.margin):
            return green, 0.0
        usable = max(green - margin, 0.0)
        if min((start + length - opens) % self.cycle for start, length in leg.gates) < margin:
            return usable, self.cycle - usable  # even a bus that waits has too little green
        return usable, green - usable + self.problem.held_s(leg)

    def _settle_margin(self, direction: Direction) -> int:
        """Price the margin at the first signals, where one stop at most can change what happens.

        Returns their number. Without this, a breach that no plan avoids would stop all pruning.
        """
        problem = self.problem
        legs: list[Leg] = []
        for leg in problem.legs[direction]:
            free = not problem.is_fixed(leg) or leg.turn_s or leg.slowing_s[0] < leg.slowing_s[1]
            if free or (leg.move_s and any(earlier.move_s for earlier in legs)):
                break
            legs.append(leg)
        today = breaches_on(problem, legs, moved=False)
        self._constant -= BREACH_COST * today
        for leg in legs:
            if leg.move_s:
                more = breaches_on(problem, legs, moved=True) - today
                self._costs[self.moves[leg.spot]] += BREACH_COST * more
        return len(legs)

    def _bands(self, offs: list[int], widest_s: float) -> None:
        problem, settings = self.problem, self.problem.settings
        bands: dict[Direction, dict[int, float]] = {direction: {} for direction in DIRECTIONS}
        widths = [self._band(index, off) for index, off in enumerate(offs)]
        for stretch, width in zip(problem.stretches, widths, strict=True):
            bands[stretch.direction][width] = -stretch.weight
        for link in range(len(widths) // 2 if len(widths) > 2 else 0):
            most = widest_pair_s(problem.stretches[link], problem.stretches[~link], self.cycle)
            self._rows.append(({widths[link]: 1, widths[~link]: 1}, most))
        both = self._variable(settings.min_band, min(widest_s, 2 * self.cycle), problem.band_weight)
        self._rows.append(({both: 1} | bands["outbound"] | bands["inbound"], 0))
        self._rows += [({both: settings.alpha} | bands[d], 0) for d in DIRECTIONS]

    def _band(self, index: int, off: int) -> int:
        stretch, (ties, loose) = self.problem.stretches[index], self.problem.anchors
        start = self._variable(
            *((0, self.cycle) if index in loose else (-self._reach, self._reach))
        )
        width = self._variable(0, self.problem.widest_s(stretch))
        time = -stretch.legs[0].car_s[0]
        for leg in stretch.legs:
            time += leg.car_s[0]
            band = {"start": start, "lag": self.lags.get(leg.spot, ZERO), "width": width}
            for gate, (opens, green) in enumerate(leg.gates):
                tied = gate == 0 and (index, leg.spot) in ties
                decision = self._decision(0, 0) if tied else self._decision()
                idle = self.cycle * (tied and ties[index, leg.spot] == "shift")
                self._gate(leg, opens - time, green, index=decision, off=off, idle_s=idle, **band)
        return width

    def _tables(self, ways: list[tuple[int, ...]], first_band: int, switches: int) -> Tables:
        problem = self.problem
        buses = [bus for direction in DIRECTIONS for bus in problem.buses[direction]]
        gain, lower, upper = np.array(self._variables, float).T.copy()
        costs = np.zeros((switches, 1 + len(problem.levers.budgets)))
        costs[list(self._costs), 0] = list(self._costs.values())
        for spot, switch in self.moves.items():
            costs[switch, 1:] = [each_move[spot] for each_move, _ in problem.levers.budgets]
        gates = [tuple(gate.get(name, 0) for name in _WHOLE + _REAL) for gate in self._gates]
        return Tables(
            cycle=float(self.cycle),
            constant=float(self._constant),
            signals=len(problem.street.timings),
            gates=np.array(gates, GATE),
            first_band=first_band,
            ways=np.array(ways, WAY),
            phases=np.array([phase for phase, _ in buses], float),
            shares=np.array([share for _, share in buses], float),
            gain=gain,
            lower=lower,
            upper=upper,
            row_ends=np.cumsum([0, *(len(row) for row, _ in self._rows)], dtype=np.int64),
            row_variables=np.array([key for row, _ in self._rows for key in row], np.int64),
            row_coefficients=np.array([c for row, _ in self._rows for c in row.values()], float),
            row_limits=np.array([limit for _, limit in self._rows], float),
            switches=switches,
            costs=costs,
            budgets=np.array([most for _, most in problem.levers.budgets], float),
        )
