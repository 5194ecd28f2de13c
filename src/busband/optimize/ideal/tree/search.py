"""The order in which nodes are searched.

Work is counted in steps and dealt out in rounds, so neither the clock nor the number of threads
changes what is found.
"""

import heapq
import itertools
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from busband.optimize.ideal.problem import Decisions, Problem
from busband.optimize.ideal.tree.depth_first import Stack, dive
from busband.optimize.ideal.tree.encoding import Encoding
from busband.optimize.ideal.tree.neighbourhoods import Neighbourhoods
from busband.optimize.ideal.tree.simplex import NO_SCORE, Scratch
from busband.optimize.ideal.tree.tables import ACTIVE, CHANGE_COST

TIE = 1e-3  # A node that promises no more than this over the best plan can only move fewer stops.


class Dive(NamedTuple):
    """A depth-first search to make below one node."""

    encoding: int
    """The index of the node's problem."""
    node: np.ndarray
    bound: float
    steps: int
    bias: np.ndarray
    """What is added to each signal's misfit, which steers the order of branching."""
    neighbourhood: int | None = None
    """Its kind, if the node is made from the best plan and is no part of the tree itself."""


@dataclass
class DiveReport:
    """What a dive leaves behind."""

    open_nodes: list[tuple[float, np.ndarray]]
    """The nodes that it did not finish, each after its bound."""
    steps: int = 0
    score: float = NO_SCORE
    plan: tuple[np.ndarray, np.ndarray] | None = None
    """The leaf and the point of a plan that is better than the best before it."""
    unsettled: float = NO_SCORE
    """The highest bound of a node that had to be given up."""


class OpenNode(NamedTuple):
    """An entry of a heap, in which the highest bound comes first and then the oldest node."""

    negated_bound: float
    number: int
    encoding: int
    node: np.ndarray

    @property
    def bound(self) -> float:
        return -self.negated_bound


class Incumbent(NamedTuple):
    """The best plan so far."""

    encoding: int
    leaf: np.ndarray
    point: np.ndarray


Mapper = Callable[[Callable[[Dive], DiveReport], Iterable[Dive]], Iterable[DiveReport]]


class Tree:
    """One tree over the problems of all cycles, with a heap of open nodes for each depth.

    Each round dives from the best node of every depth. Shallow nodes lower the bound, and deep
    ones find plans. Some dives search around the best plan instead.
    """

    def __init__(self, encodings: Sequence[Encoding], seed: int = 0) -> None:
        self.encodings = encodings
        self.parameters = encodings[0].problem.parameters
        self.incumbent: Incumbent | None = None
        self.score = NO_SCORE
        self.steps = 0
        self._signals = encodings[0].tables.signals
        self._unsettled = NO_SCORE
        self._neighbourhoods = Neighbourhoods(self._signals, seed)
        self._neighbourhood_steps = 0
        self._numbers = itertools.count()
        self._of_this_thread = threading.local()
        # A node's depth is the number of its active signals.
        self._heaps: list[list[OpenNode]] = [[] for _ in range(self._signals + 1)]
        for index, encoding in enumerate(encodings):
            self._keep(index, np.inf, encoding.root)

    @property
    def bound(self) -> float:
        """No plan scores more."""
        return max(self._open_bound, self._unsettled, self.score)

    @property
    def only_ties_left(self) -> bool:
        return self._open_bound <= self.score + TIE

    @property
    def is_finished(self) -> bool:
        return self._open_bound <= self.score + CHANGE_COST / 2

    def suggest(self, encoding: int, node: np.ndarray) -> None:
        """Add a node to try first."""
        self._keep(encoding, np.inf, node)

    def best_decisions(self) -> tuple[Problem, Decisions]:
        assert self.incumbent is not None
        index, leaf, point = self.incumbent
        return self.encodings[index].problem, self.encodings[index].decisions(leaf, point)

    def run_round(
        self, mapper: Mapper = map, has_to_stop: Callable[[], bool] = lambda: False
    ) -> None:
        """Make one round of dives. Once it `has_to_stop`, those not begun hand their node back."""
        score_before = self.score
        # Nodes that can only tie are put aside, until nothing else is left.
        bar = NO_SCORE if self.only_ties_left else self.score + TIE
        dives = self._tree_dives(max(bar, score_before + CHANGE_COST / 2))
        dives += self._neighbourhood_dives(sum(one.steps for one in dives))

        def run(one: Dive) -> DiveReport:
            if has_to_stop():
                return DiveReport([(one.bound, one.node)])
            return self._dive(one, score_before, bar if one.neighbourhood is None else NO_SCORE)

        if self.steps < self.parameters.warm_up_steps:
            mapper = map
        for one, report in zip(dives, mapper(run, dives), strict=True):
            self._absorb(one, report)
        if self.score > score_before + TIE:
            self._drop_beaten_nodes()

    @property
    def _open_bound(self) -> float:
        return max((heap[0].bound for heap in self._heaps if heap), default=NO_SCORE)

    def _tree_dives(self, least_bound: float) -> list[Dive]:
        heaps = [heap for heap in self._heaps if heap and heap[0].bound > least_bound]
        open_bytes = sum(map(len, self._heaps)) * self.encodings[0].root.nbytes
        width = self.parameters.dives_from_one_depth
        if self.incumbent is None:
            heaps = heaps[-1:]  # The deepest node is nearest to a first plan.
        elif open_bytes > self.parameters.pool_bytes:
            heaps = heaps[-1:] * width  # The deepest nodes leave the fewest others behind.
        elif heaps and heaps[0] is self._heaps[0]:
            heaps = heaps[:1] * min(len(self.encodings), width) + heaps[1:]  # These are the roots.
        entries = [heapq.heappop(heap) for heap in heaps if heap]
        steps = self._steps_a_dive()
        return [
            Dive(index, node, -negated_bound, steps, self.encodings[index].bias)
            for negated_bound, _, index, node in entries
        ]

    def _steps_a_dive(self) -> int:
        """Dives are short at first, for variety, and grow to repay their start. All by trial.

        Setting up a basis takes about two steps for each variable.
        """
        variables = len(self.encodings[0].tables.gain)
        steps = max(2 * variables + 30, min(self.steps // 1000, 2000))
        if self.incumbent is None:  # The dive has to get down to a leaf.
            return max(steps, 40 * self._signals + 4 * variables)
        return steps

    def _neighbourhood_dives(self, planned_steps: int) -> list[Dive]:
        """As many dives around the best plan as keep them at their share of all steps."""
        parameters = self.parameters
        if self.incumbent is None or self.steps < parameters.warm_up_steps:
            return []
        encoding = self.encodings[self.incumbent.encoding]
        steps = parameters.neighbourhood_steps + 4 * len(encoding.tables.gain)
        share_steps = parameters.neighbourhood_share * (self.steps + planned_steps)
        count = int((share_steps - self._neighbourhood_steps) / steps)
        dives = []
        for _ in range(min(count, parameters.neighbourhoods_a_round)):
            kind, node, bias = self._neighbourhoods.around(encoding, self.incumbent.leaf)
            dives.append(Dive(self.incumbent.encoding, node, np.inf, steps, bias, kind))
        return dives

    def _dive(self, order: Dive, best_score: float, bar: float) -> DiveReport:
        tables = self.encodings[order.encoding].tables
        scratch, stack = self._working_space(self.encodings[order.encoding])
        stack.nodes[0] = order.node
        open_end, aside_start, steps, score = dive(
            tables, scratch, stack, best_score, bar, order.steps, order.bias
        )
        slots = [*range(open_end), *range(aside_start, len(stack.bounds))]
        has_new_plan = score > best_score
        return DiveReport(
            open_nodes=[
                (float(stack.bounds[slot]), stack.nodes[slot].copy())
                for slot in slots
                if stack.bounds[slot] > score
            ],
            steps=steps,
            score=score,
            plan=(stack.best_node.copy(), stack.best_point[0].copy()) if has_new_plan else None,
            unsettled=float(scratch.unsettled[0]),
        )

    def _working_space(self, encoding: Encoding) -> tuple[Scratch, Stack]:
        """This thread's arrays for a dive. Problems of the same shape share them."""
        tables, spaces = encoding.tables, vars(self._of_this_thread)
        sizes = encoding.root.shape, len(tables.gain), len(tables.phases_s), tables.first_band_gate
        if str(sizes) not in spaces:
            stack = Stack.of(tables, encoding.root, self.parameters.basis_floats)
            spaces[str(sizes)] = Scratch.of(tables), stack
        return spaces[str(sizes)]

    def _absorb(self, order: Dive, report: DiveReport) -> None:
        self.steps += report.steps
        if report.plan and report.score > self.score:
            self.score = report.score
            self.incumbent = Incumbent(order.encoding, *report.plan)
        if order.neighbourhood is not None:
            # The tree holds every plan of a neighbourhood anyway, so its open nodes can go.
            self._neighbourhood_steps += report.steps
            self._neighbourhoods.adapt(order.neighbourhood, exhausted=not report.open_nodes)
            return
        self._unsettled = max(self._unsettled, report.unsettled)
        for bound, node in report.open_nodes:
            self._keep(order.encoding, bound, node)

    def _keep(self, encoding: int, bound: float, node: np.ndarray) -> None:
        if bound > self.score:
            heap = self._heaps[np.count_nonzero(node[ACTIVE])]
            heapq.heappush(heap, OpenNode(-bound, next(self._numbers), encoding, node))

    def _drop_beaten_nodes(self) -> None:
        for heap in self._heaps:
            heap[:] = [entry for entry in heap if entry.bound > self.score]
            heapq.heapify(heap)
