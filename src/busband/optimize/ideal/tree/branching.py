"""What to branch on: a conflict at an active signal, or else the signal that fits worst."""

import math
from typing import Any

import numpy as np

from busband.models.compiling import inlined, inner
from busband.optimize.ideal.tree.simplex import TOLERANCE, Scratch
from busband.optimize.ideal.tree.tables import ACTIVE, HIGH, LOW, ZERO, Tables

SLACK = 3 * TOLERANCE
FITS = (-1, 0)
BAND_WEIGHT = 3.0  # of a second that a band misfits, against one that a bus does


@inner
def opens_now(gate: Any, node: np.ndarray, point: np.ndarray) -> float:
    """When a gate opens if every open switch stays as it is today."""
    switched = gate.move_s * node[LOW, gate.move] + gate.turn_s * node[LOW, gate.turn]
    return gate.opens + switched + point[gate.shift]


@inlined
def conflict(t: Tables, s: Scratch, node: np.ndarray, point: np.ndarray) -> tuple[int, int]:
    """A decision and the value to split it after, or FITS if the point is a real plan for the
    active signals. `s.times` must hold this point's exit times."""
    for switch in range(t.switches):
        if t.costs[switch, 0] < 0 and node[LOW, switch] < node[HIGH, switch]:
            return switch, 0
    found = _band_conflict(t, node, point)
    for way in range(2):
        if found[0] < 0:
            found = _bus_conflict(t, s, t.ways[way], node, point)
    return found


@inner
def _open_switch(gate: Any, node: np.ndarray) -> int:
    if node[LOW, gate.move] < node[HIGH, gate.move]:
        return gate.move
    return gate.turn if node[LOW, gate.turn] < node[HIGH, gate.turn] else -1


@inner
def _band_conflict(t: Tables, node: np.ndarray, point: np.ndarray) -> tuple[int, int]:
    worst, decision, split = SLACK, -1, 0
    for g in range(t.first_band, len(t.gates)):
        gate = t.gates[g]
        if not node[ACTIVE, gate.signal] or node[LOW, gate.off]:
            continue
        time = point[gate.start] + point[gate.lag] - opens_now(gate, node, point)
        cycles = math.floor(time / t.cycle)
        into = time - cycles * t.cycle
        overlap = min(into + point[gate.width] - gate.green, t.cycle - into)
        if overlap > worst:
            worst, decision, split = overlap, gate.index, cycles
            if node[HIGH, gate.off]:
                decision, split = gate.off, 0
            elif not node[LOW, gate.index] <= cycles < node[HIGH, gate.index]:
                decision, split = _open_switch(gate, node), 0
    return decision, split


@inner
def _drive(t: Tables, s: Scratch, way: Any, node: np.ndarray, point: np.ndarray) -> int:
    """Drive the buses through the active reds. Returns the one that this delays most beyond its
    time in the linear programme, or -1."""
    first, last, per_cycle = way.bus, way.bus + way.buses, 1 / t.cycle
    for b in range(first, last):
        s.driven[b] = t.phases[b] + point[way.entry]
    for g in range(way.first, way.last):
        gate = t.gates[g]
        for b in range(first, last):
            s.arrivals[g, b] = s.driven[b]
        if node[ACTIVE, gate.signal]:
            opens = opens_now(gate, node, point)
            closes = opens + gate.green + SLACK
            for b in range(first, last):
                start = opens + t.cycle * np.ceil((s.driven[b] - closes) * per_cycle)
                s.driven[b] = max(s.driven[b], start)
    worst, bus = 4 * SLACK, -1
    for b in range(first, last):
        if s.driven[b] - s.times[b] > worst + SLACK:
            worst, bus = s.driven[b] - s.times[b], b
    return bus


@inlined
def _bus_conflict(
    t: Tables, s: Scratch, way: Any, node: np.ndarray, point: np.ndarray
) -> tuple[int, int]:
    """Go back along the trip of a late bus, to the last red that held it and is undecided."""
    bus = _drive(t, s, way, node, point)
    if bus < 0:
        return FITS
    time = s.driven[bus]
    for g in range(way.last - 1, way.first - 1, -1):
        gate, arrival = t.gates[g], s.arrivals[g, bus]
        if time > arrival:
            cycles = math.floor((time - opens_now(gate, node, point)) / t.cycle + 0.5)
            split = cycles * way.buses - (bus - way.bus) - 1
            if node[LOW, gate.index] <= split < node[HIGH, gate.index]:
                return gate.index, split
            switch = _open_switch(gate, node)
            if switch >= 0:
                return switch, 0
        time = arrival
    return FITS


@inner
def breaches(t: Tables, s: Scratch, node: np.ndarray, point: np.ndarray) -> int:
    """How often a bus waits for a green that the margin cut short, where a real one would pass."""
    count = 0
    for w in range(2):
        way = t.ways[w]
        for g in range(way.first, way.last):
            gate = t.gates[g]
            closes = opens_now(gate, node, point) + gate.green
            for b in range(way.bus, way.bus + way.buses):
                after = s.arrivals[g, b] - closes
                after -= t.cycle * np.floor(after / t.cycle)
                count += SLACK < after < gate.zone_s - SLACK
    return count


@inlined
def worst_signal(
    t: Tables, s: Scratch, node: np.ndarray, point: np.ndarray, noise: np.ndarray
) -> int:
    """The idle signal that is furthest from fitting in at any offset, or -1 if none is left.

    Follows a `conflict` that found none, whose arrival times it uses.
    """
    trials = s.misfit.shape[1]
    for i in range(t.signals):
        for k in range(trials):
            s.misfit[i, k] = -t.cycle
    for g in range(t.first_band, len(t.gates)):
        gate = t.gates[g]
        if not node[ACTIVE, gate.signal] and not node[LOW, gate.off]:
            start = point[gate.start] + point[gate.lag]
            _clear(s, t.cycle)
            _allow(t, s, gate, node, start + point[gate.width], start + t.cycle)
            _require(s, gate.signal, BAND_WEIGHT)
    for way in range(2):
        _bus_misfits(t, s, t.ways[way], node, point)
    worst, found = -np.inf, -1
    for i in range(t.signals):
        if not node[ACTIVE, i]:
            least = s.misfit[i, 0]
            for k in range(trials):
                least = min(least, s.misfit[i, k])
            if least + noise[i] > worst:
                worst, found = least + noise[i], i
    return found


@inner
def _bus_misfits(t: Tables, s: Scratch, way: Any, node: np.ndarray, point: np.ndarray) -> None:
    """A red fits between one bus's arrival and the latest that the next may leave at no loss."""
    first, last, per_cycle = way.bus, way.bus + way.buses, 1 / t.cycle
    latest = s.driven
    for b in range(first, last):
        latest[b] = s.times[b]
    for g in range(way.last - 1, way.first - 1, -1):
        gate = t.gates[g]
        if node[ACTIVE, gate.signal]:
            opens = opens_now(gate, node, point)
            for b in range(first, last):
                cycles = np.floor((latest[b] - opens + 8 * SLACK) * per_cycle)
                latest[b] = min(latest[b], opens + gate.green + t.cycle * cycles)
            continue
        widest = -np.inf
        for b in range(first, last):
            before = latest[b + 1] if b + 1 < last else latest[first] + t.cycle
            widest = max(widest, before - s.arrivals[g, b])
        _clear(s, t.cycle)
        for b in range(first, last):
            before = latest[b + 1] if b + 1 < last else latest[first] + t.cycle
            if before - s.arrivals[g, b] >= min(widest, t.cycle - gate.green):
                _allow(t, s, gate, node, s.arrivals[g, b], before)
        _require(s, gate.signal, 1.0)


@inner
def _clear(s: Scratch, cycle: float) -> None:
    for k in range(len(s.nearest)):
        s.nearest[k] = cycle


@inner
def _allow(t: Tables, s: Scratch, gate: Any, node: np.ndarray, after: float, before: float) -> None:
    """Lower `s.nearest` to how far each trial offset is from putting the red within these times."""
    least, most = after - gate.green - gate.opens, before - t.cycle - gate.opens
    half, cycle = np.float32((most - least) / 2), np.float32(t.cycle)
    step = np.float32(0.0 if gate.shift == ZERO else t.cycle / len(s.nearest))
    for moved in range(node[LOW, gate.move], node[HIGH, gate.move] + 1):
        for swapped in range(node[LOW, gate.turn], node[HIGH, gate.turn] + 1):
            centre = (least + most) / 2 - gate.move_s * moved - gate.turn_s * swapped
            middle = np.float32(centre - t.cycle * np.floor(centre / t.cycle))
            for k in range(len(s.nearest)):
                apart = abs(np.float32(np.int32(k)) * step - middle)
                s.nearest[k] = min(s.nearest[k], min(apart, cycle - apart) - half)


@inner
def _require(s: Scratch, signal: int, weight: float) -> None:
    """Add `s.nearest` to the misfit of a signal. Room at one gate does not help another."""
    for k in range(len(s.nearest)):
        a, b = s.misfit[signal, k], np.float32(weight) * s.nearest[k]
        s.misfit[signal, k] = max(max(a, b), a + b)
