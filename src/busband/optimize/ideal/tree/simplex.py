"""The linear programme of a node, solved by a dual simplex that finds its rows as it needs them.

A basis is a matrix. Its last row is the current point, and each other row is an edge that leads
away from it. After the variables come a column for the score and one that stays zero.

Compiled code may not allocate, which is why arrays are filled and copied in loops.
"""

from typing import NamedTuple

import numpy as np

from busband.models.compiling import inlined, inner
from busband.optimize.ideal.tree.tables import HIGH, LOW, UNLIMITED, ZERO, GateRow, Tables, WayRow

TOLERANCE = 1e-7
SCORE = -2
"""The column of a basis that holds the score."""
NO_SCORE = -np.inf
TRIAL_OFFSETS = 64
"""At how many offsets a signal's fit is tried."""


class Scratch(NamedTuple):
    """The working space of one thread. Build it with `Scratch.of`."""

    row: np.ndarray
    """The coefficients of the row that the point violates, by variable."""
    row_variables: np.ndarray
    """The variables that occur in that row."""
    slopes: np.ndarray
    """How that row changes along each edge."""
    times_s: np.ndarray
    """For each bus, when it leaves the corridor in the linear programme."""
    holders: np.ndarray
    """For each bus, the variable that this time moves with."""
    driven_s: np.ndarray
    """For each bus, when it really leaves."""
    arrivals_s: np.ndarray
    """When each bus really reaches each gate, by gate and bus."""
    misfit_s: np.ndarray
    """How badly each signal fits at each trial offset."""
    nearest_s: np.ndarray
    """For each trial offset, how far one gate is from the nearest offset that fits."""
    pivots: np.ndarray
    """One value: the number of pivots so far."""
    unsettled: np.ndarray
    """One value: the highest bound of a node that had to be given up."""

    @classmethod
    def of(cls, tables: Tables) -> "Scratch":
        columns, buses = len(tables.gain) + 2, len(tables.phases_s)
        return cls(
            row=np.zeros(columns),
            row_variables=np.zeros(columns, np.int64),
            slopes=np.zeros(columns),
            times_s=np.zeros(buses),
            holders=np.zeros(buses, np.int64),
            driven_s=np.zeros(buses),
            arrivals_s=np.zeros((tables.first_band_gate, buses)),
            misfit_s=np.zeros((tables.signals, TRIAL_OFFSETS), np.float32),
            nearest_s=np.zeros(TRIAL_OFFSETS, np.float32),
            pivots=np.zeros(1, np.int64),
            unsettled=np.full(1, NO_SCORE),
        )


@inner
def restart(tables: Tables, basis: np.ndarray) -> None:
    """Put every variable at its more profitable bound."""
    size = len(tables.gain)
    for edge in range(size + 1):
        for column in range(size + 2):
            basis[edge, column] = 0.0
    basis[size, SCORE] = tables.constant
    for variable in range(size):
        gain = tables.gain[variable]
        basis[variable, variable] = 1.0 if gain > 0 else -1.0
        basis[variable, SCORE] = abs(gain)
        basis[size, variable] = tables.upper[variable] if gain > 0 else tables.lower[variable]
        basis[size, SCORE] += gain * basis[size, variable]


@inlined
def solve(
    tables: Tables, scratch: Scratch, node: np.ndarray, basis: np.ndarray, floor: float
) -> float:
    """The node's best score, or NO_SCORE as soon as that is known to be no more than `floor`."""
    point = basis[-1]
    most_pivots = 1000 + 100 * len(tables.gain)  # Only numerical trouble takes so many.
    for _ in range(most_pivots):
        if point[SCORE] <= floor:
            return NO_SCORE
        excess = _violated_fixed_row(tables, point, scratch.row)
        if excess == 0:
            excess = _violated_band_row(tables, node, point, scratch.row)
        for way in range(2):
            if excess == 0:
                excess = _violated_bus_row(tables, scratch, tables.ways[way], node, point)
        if excess == 0:
            return point[SCORE]
        scratch.pivots[0] += 1
        if not _pivot(scratch, basis, excess):
            return NO_SCORE
    scratch.unsettled[0] = max(scratch.unsettled[0], point[SCORE])
    return NO_SCORE


@inner
def _pivot(scratch: Scratch, basis: np.ndarray, excess: float) -> bool:
    """Move to the best point on the violated row, and clear the row. False if there is none."""
    row, variables, slopes = scratch.row, scratch.row_variables, scratch.slopes
    size, terms = len(basis) - 1, 0
    for variable in range(size):
        if row[variable] != 0:
            variables[terms] = variable
            terms += 1

    # The point moves along the edge that gives up the least score for each unit of the excess.
    leaving, cheapest = -1, np.inf
    for edge in range(size):
        slope = 0.0
        for term in range(terms):
            slope += row[variables[term]] * basis[edge, variables[term]]
        slopes[edge] = slope
        if slope > 1e-9 and basis[edge, SCORE] < cheapest * slope:
            leaving, cheapest = edge, basis[edge, SCORE] / slope
    for term in range(terms):
        row[variables[term]] = 0.0
    if leaving < 0:
        return False

    slopes[size] = excess
    scale = 1 / slopes[leaving]
    for column in range(size + 1):
        basis[leaving, column] *= scale
    for edge in range(size + 1):
        slope = slopes[edge]
        if edge != leaving and abs(slope) > 1e-13:
            for column in range(size + 1):
                basis[edge, column] -= slope * basis[leaving, column]
    return True


@inner
def _earliest_opening_s(gate: GateRow, node: np.ndarray) -> float:
    """The earliest that the open switches let a gate open, before its shift."""
    move_s = min(gate.move_s * node[LOW, gate.move], gate.move_s * node[HIGH, gate.move])
    turn_s = min(gate.turn_s * node[LOW, gate.turn], gate.turn_s * node[HIGH, gate.turn])
    return gate.opens_s + move_s + turn_s


@inner
def _latest_opening_s(gate: GateRow, node: np.ndarray) -> float:
    move_s = max(gate.move_s * node[LOW, gate.move], gate.move_s * node[HIGH, gate.move])
    turn_s = max(gate.turn_s * node[LOW, gate.turn], gate.turn_s * node[HIGH, gate.turn])
    return gate.opens_s + move_s + turn_s


# Each of the three functions below looks for a row of its kind that the point violates. It writes
# that row and returns by how much it is violated, or returns 0.


@inner
def _violated_fixed_row(tables: Tables, point: np.ndarray, row: np.ndarray) -> float:
    """A variable's bound, or one of the rows that every node has."""
    for variable in range(len(tables.gain)):
        if point[variable] < tables.lower[variable] - TOLERANCE:
            row[variable] = -1.0
            return tables.lower[variable] - point[variable]
        if point[variable] > tables.upper[variable] + TOLERANCE:
            row[variable] = 1.0
            return point[variable] - tables.upper[variable]
    for index in range(len(tables.row_limits)):
        first_term, end_term = tables.row_ends[index], tables.row_ends[index + 1]
        excess = -tables.row_limits[index]
        for term in range(first_term, end_term):
            excess += tables.row_coefficients[term] * point[tables.row_variables[term]]
        if excess > TOLERANCE:
            for term in range(first_term, end_term):
                row[tables.row_variables[term]] = tables.row_coefficients[term]
            return excess
    return 0.0


@inner
def _violated_band_row(
    tables: Tables, node: np.ndarray, point: np.ndarray, row: np.ndarray
) -> float:
    """The gate that a band misses by most, in the cycles that the node leaves it."""
    worst_s, worst_gate, sign, width = TOLERANCE, -1, 0.0, ZERO
    for index in range(tables.first_band_gate, len(tables.gates)):
        gate = tables.gates[index]
        is_given_up = node[LOW, gate.off] == 1
        is_required = node[HIGH, gate.off] == 0
        if is_given_up and point[gate.width] > TOLERANCE:
            row[gate.width] = 1.0
            return point[gate.width]
        time_s = point[gate.start] + point[gate.lag] - point[gate.shift]
        early_s = _earliest_opening_s(gate, node) + tables.cycle_s * node[LOW, gate.index] - time_s
        if early_s > worst_s:
            worst_s, worst_gate, sign, width = early_s, index, -1.0, ZERO
        late_s = time_s - _latest_opening_s(gate, node) - tables.cycle_s * node[HIGH, gate.index]
        if is_required:
            late_s += point[gate.width] - gate.open_for_s
        elif is_given_up:
            late_s -= gate.idle_s
        else:
            late_s -= tables.cycle_s
        if late_s > worst_s:
            worst_s, worst_gate, sign = late_s, index, 1.0
            width = gate.width if is_required else ZERO
    if worst_gate < 0:
        return 0.0
    gate = tables.gates[worst_gate]
    row[gate.start] = sign
    row[gate.lag] = sign
    row[gate.shift] = -sign
    row[width] = 1.0
    return worst_s


@inner
def _violated_bus_row(
    tables: Tables, scratch: Scratch, way: WayRow, node: np.ndarray, point: np.ndarray
) -> float:
    """Drive the buses as early as the node allows. Does one miss a gate, or is their delay higher?

    Buses keep their order, so one decision holds all their cycle indices at a gate: that of bus b
    out of m is (decision + b) // m.
    """
    times_s, holders, cycle_s = scratch.times_s, scratch.holders, tables.cycle_s
    first_bus, end_bus = way.first_bus, way.first_bus + way.buses
    for bus in range(first_bus, end_bus):
        times_s[bus] = tables.phases_s[bus] + point[way.entry]
        holders[bus] = way.entry

    worst_s, holder, shift = TOLERANCE, ZERO, ZERO
    for index in range(way.first_gate, way.end_gate):
        gate = tables.gates[index]
        if node[LOW, gate.index] > -UNLIMITED:
            cycles, later_buses = divmod(node[LOW, gate.index], way.buses)
            opens_s = _earliest_opening_s(gate, node) + point[gate.shift] + cycle_s * cycles
            for bus in range(first_bus, end_bus):
                earliest_s = opens_s + cycle_s if bus >= end_bus - later_buses else opens_s
                if earliest_s > times_s[bus]:
                    times_s[bus], holders[bus] = earliest_s, gate.shift
        if node[HIGH, gate.index] < UNLIMITED:
            cycles, later_buses = divmod(node[HIGH, gate.index], way.buses)
            closes_s = _latest_opening_s(gate, node) + gate.open_for_s + point[gate.shift]
            closes_s += cycle_s * cycles
            # Only the last bus of each of the two cycles can be the latest.
            bus = end_bus - later_buses - 1
            if times_s[bus] - closes_s > worst_s:
                worst_s, holder, shift = times_s[bus] - closes_s, holders[bus], gate.shift
            bus = end_bus - 1
            if times_s[bus] - closes_s - cycle_s > worst_s:
                worst_s, holder, shift = times_s[bus] - closes_s - cycle_s, holders[bus], gate.shift
    if worst_s > TOLERANCE:
        scratch.row[holder] += 1.0
        scratch.row[shift] -= 1.0
        return worst_s

    excess_s = -point[way.delay]
    for bus in range(first_bus, end_bus):
        excess_s += tables.shares[bus] * (times_s[bus] - tables.phases_s[bus] - point[way.entry])
    if excess_s <= TOLERANCE:
        return 0.0
    for bus in range(first_bus, end_bus):
        scratch.row[holders[bus]] += tables.shares[bus]
    scratch.row[way.entry] -= 1.0
    scratch.row[way.delay] = -1.0
    return excess_s
