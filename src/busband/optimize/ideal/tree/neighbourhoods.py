"""Nodes near the best plan: its decisions, with some of them open again."""

import numpy as np

from busband.optimize.ideal.tree.tables import ACTIVE, Layout

ROW, SCATTERED, SCATTERED_AND_ONE_WAY = KINDS = range(3)
NOISE_S = 2.0  # added to the signals' misfits, so that no two searches branch alike


class Neighbourhoods:
    """Each kind grows while its searches end within their steps, and shrinks otherwise."""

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
        return kind, node, NOISE_S * random.random(count)

    def adapt(self, kind: int, exhausted: bool) -> None:
        size = self._sizes[kind] * (1.1 if exhausted else 0.9)
        self._sizes[kind] = min(max(size, 1.0), self._signals)
