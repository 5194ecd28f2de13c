"""Nodes made from a plan that is already known."""

import numpy as np

from busband.optimize.ideal.tree.tables import ACTIVE, LOW, Layout

ROW, SCATTERED, SCATTERED_AND_ONE_WAY = KINDS = range(3)
NOISE_S = 2.0  # added to the signals' misfits, so that no two searches branch alike


class Neighbourhoods:
    """The best plan's decisions, with some of them open again.

    Each kind grows while its searches end within their steps, and shrinks otherwise.
    """

    def __init__(self, signals: int, seed: int) -> None:
        self._signals, self._random = signals, np.random.default_rng(seed)
        self._sizes = [min(8.0, signals) for _ in KINDS]

    def around(self, layout: Layout, leaf: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
        """A kind, a node of that kind, and the noise to search it with."""
        random, count, tables = self._random, self._signals, layout.tables
        kind = int(random.integers(len(KINDS)))
        size = self._sizes[kind]
        if kind == ROW:
            signals = abs(np.arange(count) - random.uniform(0, count - 1)) <= size / 2
        else:
            signals = random.random(count) < size / count
        gates = signals[tables.gates["signal"]]
        if kind == SCATTERED_AND_ONE_WAY:
            way = tables.ways[random.integers(2)]
            gates[way["first"] : way["last"]] = True
        node = leaf.copy()
        for decision in ("index", "move", "turn", "off"):
            opened = tables.gates[decision][gates]
            node[:, opened] = layout.root[:, opened]
        node[ACTIVE] = 0
        return kind, node, layout.bias + NOISE_S * random.random(count)

    def adapt(self, kind: int, exhausted: bool) -> None:
        size = self._sizes[kind] * (1.1 if exhausted else 0.9)
        self._sizes[kind] = min(max(size, 1.0), self._signals)


def with_buses(layout: Layout, cars: Layout, leaf: np.ndarray, point: np.ndarray) -> np.ndarray:
    """A node that is sure to hold a plan: one for the bands alone, and what buses do under it.

    Without a plan to beat, a dive can try every bus decision below bands that cannot exist.
    """
    t, node = layout.tables, layout.root.copy()
    node[ACTIVE, : t.signals] = 1
    node[:ACTIVE, : t.switches] = leaf[LOW, : t.switches]
    node[:ACTIVE, t.gates["index"][t.first_band :]] = leaf[:ACTIVE, cars.tables.gates["index"]]
    for way in t.ways:
        times = t.phases[way["bus"] : way["bus"] + way["buses"]] + point[way["entry"]]
        for gate in t.gates[way["first"] : way["last"]]:
            opens = gate["opens"] + point[gate["shift"]] + gate["turn_s"] * node[LOW, gate["turn"]]
            cycles = np.ceil((times - opens - gate["green"]) / t.cycle)
            times = np.maximum(times, opens + t.cycle * cycles)
            node[:ACTIVE, gate["index"]] = cycles.sum()
    return node
