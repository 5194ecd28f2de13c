"""The linear programme of a node, solved by a dual simplex that finds its rows as it needs them.

A basis is a matrix. Its last row is the current point, and each other row is an edge that leads
away from it. After the variables come a column for the objective and one that stays zero.
"""

from typing import Any, NamedTuple

import numpy as np

from busband.models.compiling import inlined, inner
from busband.optimize.ideal.tree.tables import HIGH, LOW, OPEN, ZERO, Tables

TOLERANCE = 1e-7
VALUE = -2
NONE = -np.inf
TRIALS = 64  # offsets at which a signal's fit is tried


class Scratch(NamedTuple):
    """Working space. Build it with `Scratch.of`."""

    row: np.ndarray  # the violated row, by variable
    used: np.ndarray  # its variables
    slopes: np.ndarray  # its slope along each edge
    times: np.ndarray  # by bus: when it leaves in the linear programme
    holders: np.ndarray  # and the variable that this time moves with
    driven: np.ndarray  # when it leaves in fact
    arrivals: np.ndarray  # by gate and bus
    misfit: np.ndarray  # by signal and trial offset
    nearest: np.ndarray  # by trial offset
    pivots: np.ndarray  # one value: their count
    unsettled: np.ndarray  # one value: the highest bound of a node that had to be given up

    @classmethod
    def of(cls, t: Tables) -> "Scratch":
        size, buses = len(t.gain) + 2, len(t.phases)
        return cls(
            row=np.zeros(size),
            used=np.zeros(size, np.int64),
            slopes=np.zeros(size),
            times=np.zeros(buses),
            holders=np.zeros(buses, np.int64),
            driven=np.zeros(buses),
            arrivals=np.zeros((t.first_band, buses)),
            misfit=np.zeros((t.signals, TRIALS), np.float32),
            nearest=np.zeros(TRIALS, np.float32),
            pivots=np.zeros(1, np.int64),
            unsettled=np.full(1, NONE),
        )


@inner
def restart(t: Tables, basis: np.ndarray) -> None:
    """Put every variable at its more profitable bound."""
    size = len(t.gain)
    for k in range(size + 1):
        for j in range(size + 2):
            basis[k, j] = 0.0
    basis[size, VALUE] = t.constant
    for k in range(size):
        rising = t.gain[k] > 0
        basis[k, k] = 1.0 if rising else -1.0
        basis[k, VALUE] = abs(t.gain[k])
        basis[size, k] = t.upper[k] if rising else t.lower[k]
        basis[size, VALUE] += t.gain[k] * basis[size, k]


@inlined
def solve(t: Tables, s: Scratch, node: np.ndarray, basis: np.ndarray, floor: float) -> float:
    """The optimum, or NONE as soon as it is known to be no more than `floor`."""
    point = basis[-1]
    for _ in range(1000 + 100 * len(t.gain)):
        if point[VALUE] <= floor:
            return NONE
        excess = _fixed_row(t, point, s.row)
        if excess == 0:
            excess = _band_row(t, node, point, s.row)
        for way in range(2):
            if excess == 0:
                excess = _bus_row(t, s, t.ways[way], node, point)
        if excess == 0:
            return point[VALUE]
        s.pivots[0] += 1
        if not _pivot(s, basis, excess):
            return NONE
    s.unsettled[0] = max(s.unsettled[0], point[VALUE])
    return NONE


@inner
def _pivot(s: Scratch, basis: np.ndarray, excess: float) -> bool:
    """Move to the best point on the violated `s.row`, and clear it. False if there is none."""
    size, count = len(basis) - 1, 0
    for j in range(size):
        if s.row[j] != 0:
            s.used[count] = j
            count += 1
    leaving, cheapest = -1, np.inf
    for k in range(size):
        slope = 0.0
        for u in range(count):
            slope += s.row[s.used[u]] * basis[k, s.used[u]]
        s.slopes[k] = slope
        if slope > 1e-9 and basis[k, VALUE] < cheapest * slope:
            leaving, cheapest = k, basis[k, VALUE] / slope
    for u in range(count):
        s.row[s.used[u]] = 0.0
    if leaving < 0:
        return False
    s.slopes[size] = excess
    scale = 1 / s.slopes[leaving]
    for j in range(size + 1):
        basis[leaving, j] *= scale
    for k in range(size + 1):
        slope = s.slopes[k]
        if k != leaving and abs(slope) > 1e-13:
            for j in range(size + 1):
                basis[k, j] -= slope * basis[leaving, j]
    return True


@inner
def opens_first(gate: Any, node: np.ndarray) -> float:
    """The earliest that the open switches let a gate open, before its shift."""
    move = min(gate.move_s * node[LOW, gate.move], gate.move_s * node[HIGH, gate.move])
    turn = min(gate.turn_s * node[LOW, gate.turn], gate.turn_s * node[HIGH, gate.turn])
    return gate.opens + move + turn


@inner
def opens_last(gate: Any, node: np.ndarray) -> float:
    move = max(gate.move_s * node[LOW, gate.move], gate.move_s * node[HIGH, gate.move])
    turn = max(gate.turn_s * node[LOW, gate.turn], gate.turn_s * node[HIGH, gate.turn])
    return gate.opens + move + turn


@inner
def _fixed_row(t: Tables, point: np.ndarray, row: np.ndarray) -> float:
    """Like the two below: write a violated row and return its excess, or return 0."""
    for j in range(len(t.gain)):
        if point[j] < t.lower[j] - TOLERANCE:
            row[j] = -1.0
            return t.lower[j] - point[j]
        if point[j] > t.upper[j] + TOLERANCE:
            row[j] = 1.0
            return point[j] - t.upper[j]
    for r in range(len(t.row_limits)):
        excess = -t.row_limits[r]
        for k in range(t.row_ends[r], t.row_ends[r + 1]):
            excess += t.row_coefficients[k] * point[t.row_variables[k]]
        if excess > TOLERANCE:
            for k in range(t.row_ends[r], t.row_ends[r + 1]):
                row[t.row_variables[k]] = t.row_coefficients[k]
            return excess
    return 0.0


@inner
def _band_row(t: Tables, node: np.ndarray, point: np.ndarray, row: np.ndarray) -> float:
    worst, found, sign, width = TOLERANCE, -1, 0.0, ZERO
    for g in range(t.first_band, len(t.gates)):
        gate = t.gates[g]
        off = node[LOW, gate.off]
        if off and point[gate.width] > TOLERANCE:
            row[gate.width] = 1.0
            return point[gate.width]
        time = point[gate.start] + point[gate.lag] - point[gate.shift]
        early = opens_first(gate, node) + t.cycle * node[LOW, gate.index] - time
        if early > worst:
            worst, found, sign, width = early, g, -1.0, ZERO
        late = time - opens_last(gate, node) - t.cycle * node[HIGH, gate.index]
        on = node[HIGH, gate.off] == 0
        late += point[gate.width] - gate.green if on else -gate.idle_s if off else -t.cycle
        if late > worst:
            worst, found, sign, width = late, g, 1.0, gate.width if on else ZERO
    if found < 0:
        return 0.0
    gate = t.gates[found]
    row[gate.start], row[gate.lag], row[gate.shift], row[width] = sign, sign, -sign, 1.0
    return worst


@inner
def _bus_row(t: Tables, s: Scratch, way: Any, node: np.ndarray, point: np.ndarray) -> float:
    """Drive the buses as early as the node allows, into `s.times`.

    Buses keep their order, so one number, the cut, gives all their cycle indices at a gate: that
    of bus b of m is (cut + b) // m. A bus's holder is the variable that its time moves with.
    """
    first, count = way.bus, way.buses
    for b in range(first, first + count):
        s.times[b], s.holders[b] = t.phases[b] + point[way.entry], way.entry
    worst, holder, shift = TOLERANCE, ZERO, ZERO
    for g in range(way.first, way.last):
        gate = t.gates[g]
        if node[LOW, gate.index] > -OPEN:
            cycles, later = divmod(node[LOW, gate.index], count)
            opens = opens_first(gate, node) + point[gate.shift] + t.cycle * cycles
            for b in range(first, first + count):
                time = opens + t.cycle if b >= first + count - later else opens
                if time > s.times[b]:
                    s.times[b], s.holders[b] = time, gate.shift
        if node[HIGH, gate.index] < OPEN:
            cycles, later = divmod(node[HIGH, gate.index], count)
            closes = opens_last(gate, node) + gate.green + point[gate.shift] + t.cycle * cycles
            b = first + count - later - 1
            if s.times[b] - closes > worst:
                worst, holder, shift = s.times[b] - closes, s.holders[b], gate.shift
            b = first + count - 1
            if s.times[b] - closes - t.cycle > worst:
                worst, holder, shift = s.times[b] - closes - t.cycle, s.holders[b], gate.shift
    if worst > TOLERANCE:
        s.row[holder] += 1.0
        s.row[shift] -= 1.0
        return worst
    excess = -point[way.delay]
    for b in range(first, first + count):
        excess += t.shares[b] * (s.times[b] - t.phases[b] - point[way.entry])
    if excess <= TOLERANCE:
        return 0.0
    for b in range(first, first + count):
        s.row[s.holders[b]] += t.shares[b]
    s.row[way.entry] -= 1.0
    s.row[way.delay] = -1.0
    return excess
