"""What to branch on: a conflict at an active signal, or else the signal that fits worst.

A branch is a decision and a value. One child keeps the values up to it, and the other the rest.
"""

import math

import numpy as np

from busband.models.compiling import inlined, inner
from busband.optimize.ideal.tree.simplex import TOLERANCE, Scratch
from busband.optimize.ideal.tree.tables import ACTIVE, HIGH, LOW, ZERO, GateRow, Tables, WayRow

SLACK_S = 3 * TOLERANCE  # A conflict has to be larger than what the simplex lets pass.
NO_CONFLICT = (-1, 0)
BAND_WEIGHT = 3.0  # A second that a band misfits counts as this many of a bus. Set by trial.


@inlined
def conflict(
    tables: Tables, scratch: Scratch, node: np.ndarray, point: np.ndarray
) -> tuple[int, int]:
    """A branch that cuts off the point, or NO_CONFLICT if it is a plan for the active signals.

    The simplex must have left this point's times in `scratch`.
    """
    for switch in range(tables.switches):
        # The bound counts on a switch that earns something being on, so that comes first.
        if tables.costs[switch, 0] < 0 and node[LOW, switch] < node[HIGH, switch]:
            return switch, 0
    branch = _band_conflict(tables, node, point)
    for way in range(2):
        if branch[0] < 0:
            branch = _bus_conflict(tables, scratch, tables.ways[way], node, point)
    return branch


@inner
def _opening_s(gate: GateRow, node: np.ndarray, point: np.ndarray) -> float:
    """When a gate opens if every undecided switch stays as it is today."""
    switched_s = gate.move_s * node[LOW, gate.move] + gate.turn_s * node[LOW, gate.turn]
    return gate.opens_s + switched_s + point[gate.shift]


@inner
def _undecided_switch(gate: GateRow, node: np.ndarray) -> int:
    """A switch that may still move this gate, or -1."""
    if node[LOW, gate.move] < node[HIGH, gate.move]:
        return gate.move
    return gate.turn if node[LOW, gate.turn] < node[HIGH, gate.turn] else -1


@inner
def _band_conflict(tables: Tables, node: np.ndarray, point: np.ndarray) -> tuple[int, int]:
    """The branch at the active red that a band overlaps most."""
    worst_s, decision, value = SLACK_S, -1, 0
    for index in range(tables.first_band_gate, len(tables.gates)):
        gate = tables.gates[index]
        if not node[ACTIVE, gate.signal] or node[LOW, gate.off]:
            continue
        time_s = point[gate.start] + point[gate.lag] - _opening_s(gate, node, point)
        cycles = math.floor(time_s / tables.cycle_s)
        since_opening_s = time_s - cycles * tables.cycle_s
        past_closing_s = since_opening_s + point[gate.width] - gate.open_for_s
        overlap_s = min(past_closing_s, tables.cycle_s - since_opening_s)
        if overlap_s > worst_s:
            worst_s = overlap_s
            if node[HIGH, gate.off]:
                decision, value = gate.off, 0
            elif node[LOW, gate.index] <= cycles < node[HIGH, gate.index]:
                decision, value = gate.index, cycles
            else:
                decision, value = _undecided_switch(gate, node), 0
    return decision, value


@inner
def _latest_bus(
    tables: Tables, scratch: Scratch, way: WayRow, node: np.ndarray, point: np.ndarray
) -> int:
    """Drive the buses through the active reds, and note when each reaches each gate.

    This returns the bus that ends furthest behind its time in the linear programme, or -1.
    """
    first_bus, end_bus = way.first_bus, way.first_bus + way.buses
    driven_s, cycles_a_second = scratch.driven_s, 1 / tables.cycle_s
    for bus in range(first_bus, end_bus):
        driven_s[bus] = tables.phases_s[bus] + point[way.entry]
    for index in range(way.first_gate, way.end_gate):
        gate = tables.gates[index]
        for bus in range(first_bus, end_bus):
            scratch.arrivals_s[index, bus] = driven_s[bus]
        if node[ACTIVE, gate.signal]:
            opens_s = _opening_s(gate, node, point)
            closes_s = opens_s + gate.open_for_s + SLACK_S
            for bus in range(first_bus, end_bus):
                cycles = np.ceil((driven_s[bus] - closes_s) * cycles_a_second)
                driven_s[bus] = max(driven_s[bus], opens_s + tables.cycle_s * cycles)
    worst_s, latest = 4 * SLACK_S, -1
    for bus in range(first_bus, end_bus):
        behind_s = driven_s[bus] - scratch.times_s[bus]
        if behind_s > worst_s + SLACK_S:
            worst_s, latest = behind_s, bus
    return latest


@inlined
def _bus_conflict(
    tables: Tables, scratch: Scratch, way: WayRow, node: np.ndarray, point: np.ndarray
) -> tuple[int, int]:
    """Go back along the trip of the latest bus, to the last red that held it and is undecided."""
    bus = _latest_bus(tables, scratch, way, node, point)
    if bus < 0:
        return NO_CONFLICT
    passed_s = scratch.driven_s[bus]
    for index in range(way.end_gate - 1, way.first_gate - 1, -1):
        gate, arrival_s = tables.gates[index], scratch.arrivals_s[index, bus]
        if passed_s > arrival_s:
            cycles = math.floor((passed_s - _opening_s(gate, node, point)) / tables.cycle_s + 0.5)
            # Up to this value, the bus gets through before the red that has held it.
            value = cycles * way.buses - (bus - way.first_bus) - 1
            if node[LOW, gate.index] <= value < node[HIGH, gate.index]:
                return gate.index, value
            switch = _undecided_switch(gate, node)
            if switch >= 0:
                return switch, 0
        passed_s = arrival_s
    return NO_CONFLICT


@inner
def breaches(tables: Tables, scratch: Scratch, node: np.ndarray, point: np.ndarray) -> int:
    """How often a bus waits at a gate that the margin closed early, where a real one would pass."""
    count = 0
    for direction in range(2):
        way = tables.ways[direction]
        for index in range(way.first_gate, way.end_gate):
            gate = tables.gates[index]
            closes_s = _opening_s(gate, node, point) + gate.open_for_s
            for bus in range(way.first_bus, way.first_bus + way.buses):
                since_closing_s = scratch.arrivals_s[index, bus] - closes_s
                since_closing_s -= tables.cycle_s * np.floor(since_closing_s / tables.cycle_s)
                if SLACK_S < since_closing_s < gate.zone_s - SLACK_S:
                    count += 1
    return count


@inlined
def worst_signal(
    tables: Tables, scratch: Scratch, node: np.ndarray, point: np.ndarray, bias: np.ndarray
) -> int:
    """The inactive signal that is furthest from fitting in at any offset, or -1 if none is left.

    This follows a `conflict` that found none, whose arrival times it uses. A negative misfit is
    room to spare.
    """
    misfit_s = scratch.misfit_s
    for signal in range(tables.signals):
        for trial in range(misfit_s.shape[1]):
            misfit_s[signal, trial] = -tables.cycle_s
    for index in range(tables.first_band_gate, len(tables.gates)):
        gate = tables.gates[index]
        if not node[ACTIVE, gate.signal] and not node[LOW, gate.off]:
            # The red has to fit between the end of the band and its next start.
            start_s = point[gate.start] + point[gate.lag]
            _forget_gaps(scratch, tables.cycle_s)
            _offer_gap(
                tables, scratch, gate, node, start_s + point[gate.width], start_s + tables.cycle_s
            )
            _add_misfit(scratch, gate.signal, BAND_WEIGHT)
    for way in range(2):
        _add_bus_misfits(tables, scratch, tables.ways[way], node, point)

    worst_s, worst = -np.inf, -1
    for signal in range(tables.signals):
        if not node[ACTIVE, signal]:
            least_s = misfit_s[signal, 0]
            for trial in range(misfit_s.shape[1]):
                least_s = min(least_s, misfit_s[signal, trial])
            if least_s + bias[signal] > worst_s:
                worst_s, worst = least_s + bias[signal], signal
    return worst


@inner
def _add_bus_misfits(
    tables: Tables, scratch: Scratch, way: WayRow, node: np.ndarray, point: np.ndarray
) -> None:
    """A red fits between one bus's arrival and the latest that the next may pass at no loss.

    Those latest times are found by going back from the end of the trip.
    """
    first_bus, end_bus = way.first_bus, way.first_bus + way.buses
    cycle_s, cycles_a_second = tables.cycle_s, 1 / tables.cycle_s
    latest_s = scratch.driven_s  # Its driven times are not needed any more.
    for bus in range(first_bus, end_bus):
        latest_s[bus] = scratch.times_s[bus]
    for index in range(way.end_gate - 1, way.first_gate - 1, -1):
        gate = tables.gates[index]
        if node[ACTIVE, gate.signal]:
            opens_s = _opening_s(gate, node, point)
            for bus in range(first_bus, end_bus):
                cycles = np.floor((latest_s[bus] - opens_s + 8 * SLACK_S) * cycles_a_second)
                latest_s[bus] = min(latest_s[bus], opens_s + gate.open_for_s + cycle_s * cycles)
            continue
        widest_s = -np.inf
        for bus in range(first_bus, end_bus):
            next_s = latest_s[bus + 1] if bus + 1 < end_bus else latest_s[first_bus] + cycle_s
            widest_s = max(widest_s, next_s - scratch.arrivals_s[index, bus])
        _forget_gaps(scratch, cycle_s)
        for bus in range(first_bus, end_bus):
            next_s = latest_s[bus + 1] if bus + 1 < end_bus else latest_s[first_bus] + cycle_s
            arrival_s = scratch.arrivals_s[index, bus]
            # If no gap holds the whole red, the widest comes nearest.
            if next_s - arrival_s >= min(widest_s, cycle_s - gate.open_for_s):
                _offer_gap(tables, scratch, gate, node, arrival_s, next_s)
        _add_misfit(scratch, gate.signal, 1.0)


@inner
def _forget_gaps(scratch: Scratch, cycle_s: float) -> None:
    for trial in range(len(scratch.nearest_s)):
        scratch.nearest_s[trial] = cycle_s


@inner
def _offer_gap(
    tables: Tables, scratch: Scratch, gate: GateRow, node: np.ndarray, from_s: float, to_s: float
) -> None:
    """Note how far each trial offset is from putting the gate's red between these two times.

    Single precision lets the innermost loop run on vectors.
    """
    nearest_s = scratch.nearest_s
    least_shift_s = from_s - gate.open_for_s - gate.opens_s
    most_shift_s = to_s - tables.cycle_s - gate.opens_s
    play_s, cycle_s = np.float32((most_shift_s - least_shift_s) / 2), np.float32(tables.cycle_s)
    step_s = np.float32(0.0 if gate.shift == ZERO else tables.cycle_s / len(nearest_s))
    for moved in range(node[LOW, gate.move], node[HIGH, gate.move] + 1):
        for swapped in range(node[LOW, gate.turn], node[HIGH, gate.turn] + 1):
            best_s = (
                (least_shift_s + most_shift_s) / 2 - gate.move_s * moved - gate.turn_s * swapped
            )
            middle_s = np.float32(best_s - tables.cycle_s * np.floor(best_s / tables.cycle_s))
            for trial in range(len(nearest_s)):
                apart_s = abs(np.float32(np.int32(trial)) * step_s - middle_s)
                nearest_s[trial] = min(nearest_s[trial], min(apart_s, cycle_s - apart_s) - play_s)


@inner
def _add_misfit(scratch: Scratch, signal: int, weight: float) -> None:
    """Add one gate's misfit to its signal's. Room at one gate does not help another."""
    for trial in range(len(scratch.nearest_s)):
        so_far_s = scratch.misfit_s[signal, trial]
        added_s = np.float32(weight) * scratch.nearest_s[trial]
        scratch.misfit_s[signal, trial] = max(max(so_far_s, added_s), so_far_s + added_s)
