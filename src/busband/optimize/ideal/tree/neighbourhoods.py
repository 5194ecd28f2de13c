"""Nodes made from a plan that is already known."""

import numpy as np

from busband.optimize.ideal.tree.encoding import Encoding
from busband.optimize.ideal.tree.tables import ACTIVE, LOW

# The kinds of neighbourhood. They reopen a row of signals, scattered signals, or scattered signals
# and all the decisions of one direction's buses.
ROW, SCATTERED, SCATTERED_AND_ONE_WAY = KINDS = range(3)
FIRST_SIZE = 8.0  # So many signals are reopened at first. The size then adapts by itself.
NOISE_S = 2.0  # Up to this is added to each signal's misfit, so that no two dives branch alike.


class Neighbourhoods:
    """The best plan's decisions, with some of them open again.

    Each kind grows while its dives end within their steps, and shrinks otherwise.
    """

    def __init__(self, signals: int, seed: int) -> None:
        self._signals = signals
        self._rng = np.random.default_rng(seed)
        self._sizes = [min(FIRST_SIZE, signals) for _ in KINDS]

    def around(self, encoding: Encoding, leaf: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
        """A kind, a node of that kind, and the bias to search it with."""
        rng, count, tables = self._rng, self._signals, encoding.tables
        kind = int(rng.integers(len(KINDS)))
        size = self._sizes[kind]
        if kind == ROW:
            is_reopened = abs(np.arange(count) - rng.uniform(0, count - 1)) <= size / 2
        else:
            is_reopened = rng.random(count) < size / count
        reopened_gates = is_reopened[tables.gates["signal"]]
        if kind == SCATTERED_AND_ONE_WAY:
            way = tables.ways[rng.integers(2)]
            reopened_gates[way.first_gate : way.end_gate] = True
        node = leaf.copy()
        for column in ("index", "move", "turn", "off"):
            decisions = tables.gates[column][reopened_gates]
            node[:, decisions] = encoding.root[:, decisions]
        node[ACTIVE] = 0
        return kind, node, encoding.bias + NOISE_S * rng.random(count)

    def adapt(self, kind: int, exhausted: bool) -> None:
        size = self._sizes[kind] * (1.1 if exhausted else 0.9)
        self._sizes[kind] = min(max(size, 1.0), self._signals)


def with_buses(
    encoding: Encoding, bands_alone: Encoding, leaf: np.ndarray, point: np.ndarray
) -> np.ndarray:
    """A node that is sure to hold a plan: one for the bands alone, and what buses do under it.

    Without a plan to beat, a dive can try every bus decision below bands that cannot exist.
    """
    tables, node = encoding.tables, encoding.root.copy()
    node[ACTIVE, : tables.signals] = 1
    node[:ACTIVE, : tables.switches] = leaf[LOW, : tables.switches]
    band_indices = tables.gates["index"][tables.first_band_gate :]
    node[:ACTIVE, band_indices] = leaf[:ACTIVE, bands_alone.tables.gates["index"]]
    for way in tables.ways:
        times_s = tables.phases_s[way.first_bus : way.first_bus + way.buses] + point[way.entry]
        for gate in tables.gates[way.first_gate : way.end_gate]:
            opens_s = gate.opens_s + point[gate.shift] + gate.turn_s * node[LOW, gate.turn]
            cycles = np.ceil((times_s - opens_s - gate.open_for_s) / tables.cycle_s)
            times_s = np.maximum(times_s, opens_s + tables.cycle_s * cycles)
            node[:ACTIVE, gate.index] = cycles.sum()
    return node
