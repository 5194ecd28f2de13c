"""The order in which nodes are searched. Work is counted in steps and dealt out in rounds, so
neither the clock nor the number of threads changes what is found."""

import heapq
import itertools
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from busband.optimize.ideal.problem import Choice, Problem
from busband.optimize.ideal.tree.depth_first import Stack, dive
from busband.optimize.ideal.tree.neighbourhoods import Neighbourhoods
from busband.optimize.ideal.tree.simplex import NONE, Scratch
from busband.optimize.ideal.tree.tables import ACTIVE, CHANGE_COST, Layout

TIE = 1e-3  # a node that promises no more than this can at best move fewer stops
POOL_BYTES = 200e6
WARM_UP_STEPS = 8000  # before this, a problem may be too small to repay more than plain search
NEIGHBOURHOOD_SHARE = 0.25


class Task(NamedTuple):
    layout: int
    node: np.ndarray
    bound: float
    steps: int
    noise: np.ndarray
    kind: int | None = None  # of neighbourhood; None for a node of the tree itself


@dataclass
class Report:
    """What a task leaves behind."""

    open: list[tuple[float, np.ndarray]]
    steps: int = 0
    score: float = NONE
    plan: tuple[np.ndarray, np.ndarray] | None = None
    unsettled: float = NONE


class Entry(NamedTuple):
    priority: float  # minus the bound
    order: int
    layout: int
    node: np.ndarray


Mapper = Callable[[Callable[[Task], Report], Iterable[Task]], Iterable[Report]]


@dataclass
class Search:
    """One tree over the problems of all cycles, with a pool of open nodes for each depth.

    Each round dives from the best node of every depth. Shallow nodes lower the bound and deep
    ones find plans. Some dives search around the best plan instead.
    """

    layouts: Sequence[Layout]
    seed: int = 0
    score: float = NONE
    steps: int = 0
    plan: tuple[int, np.ndarray, np.ndarray] | None = None  # the best: layout, leaf and point
    _unsettled: float = NONE
    _nearby_steps: int = 0
    _order: "itertools.count[int]" = field(default_factory=itertools.count)
    _local: threading.local = field(default_factory=threading.local)

    def __post_init__(self) -> None:
        self._signals = self.layouts[0].tables.signals
        self._nearby = Neighbourhoods(self._signals, self.seed)
        self._pools: list[list[Entry]] = [[] for _ in range(self._signals + 1)]
        for index, layout in enumerate(self.layouts):
            self._keep(index, np.inf, layout.root)

    @property
    def open_bound(self) -> float:
        return max((-pool[0].priority for pool in self._pools if pool), default=NONE)

    @property
    def bound(self) -> float:
        return max(self.open_bound, self._unsettled, self.score)

    @property
    def only_ties_left(self) -> bool:
        return self.open_bound <= self.score + TIE

    @property
    def finished(self) -> bool:
        return self.open_bound <= self.score + CHANGE_COST / 2

    def suggest(self, layout: int, node: np.ndarray) -> None:
        """A node to try first."""
        self._keep(layout, np.inf, node)

    def best(self) -> tuple[Problem, Choice] | None:
        if self.plan is None:
            return None
        index, node, point = self.plan
        return self.layouts[index].problem, self.layouts[index].choice(node, point)

    def round(self, mapper: Mapper = map, stopped: Callable[[], bool] = bool) -> None:
        """Once `stopped()`, the tasks that have not begun hand their node back."""
        best, bar = self.score, NONE if self.only_ties_left else self.score + TIE
        tasks = self._tree_tasks(max(bar, best + CHANGE_COST / 2))
        tasks += self._nearby_tasks(sum(task.steps for task in tasks))

        def run(task: Task) -> Report:
            if stopped():
                return Report([(task.bound, task.node)])
            return self._dive(task, best, bar if task.kind is None else NONE)

        small = self.steps < WARM_UP_STEPS
        for task, report in zip(tasks, (map if small else mapper)(run, tasks), strict=True):
            self._absorb(task, report)
        if self.score > best + TIE:
            for pool in self._pools:
                pool[:] = [entry for entry in pool if -entry.priority > self.score]
                heapq.heapify(pool)

    def _tree_tasks(self, least: float) -> list[Task]:
        """Dives are short at first, for variety, and grow to repay their start."""
        size = len(self.layouts[0].tables.gain)
        steps = max(2 * size + 30, min(self.steps // 1000, 2000))
        if self.plan is None:
            steps = max(steps, 40 * self._signals + 4 * size)
        pools = [pool for pool in self._pools if pool and -pool[0].priority > least]
        if self.plan is None:
            pools = pools[-1:]
        elif sum(map(len, self._pools)) * self.layouts[0].root.nbytes > POOL_BYTES:
            pools = pools[-1:] * 8  # the deepest nodes leave the fewest others behind
        elif pools and pools[0] is self._pools[0]:
            pools = pools[:1] * min(len(self.layouts), 8) + pools[1:]
        entries = [heapq.heappop(pool) for pool in pools if pool]
        return [
            Task(e.layout, e.node, -e.priority, steps, self.layouts[e.layout].bias) for e in entries
        ]

    def _nearby_tasks(self, planned: int) -> list[Task]:
        if self.plan is None or self.steps < WARM_UP_STEPS:
            return []
        index, node, _ = self.plan
        steps = 700 + 4 * len(self.layouts[index].tables.gain)
        owed = NEIGHBOURHOOD_SHARE * (self.steps + planned) - self._nearby_steps
        around = (
            self._nearby.around(self.layouts[index], node)
            for _ in range(min(int(owed / steps), 16))
        )
        return [Task(index, start, np.inf, steps, noise, kind) for kind, start, noise in around]

    def _dive(self, task: Task, best: float, bar: float) -> Report:
        layout = self.layouts[task.layout]
        tables, spaces = layout.tables, vars(self._local)
        shape = str((layout.root.shape, len(tables.gain), len(tables.phases), tables.first_band))
        if shape not in spaces:
            spaces[shape] = Scratch.of(tables), Stack.of(tables, layout.root)
        scratch, stack = spaces[shape]
        stack.nodes[0] = task.node
        top, aside, steps, score = dive(tables, scratch, stack, best, bar, task.steps, task.noise)
        left = [
            k for k in (*range(top), *range(aside, len(stack.bounds))) if stack.bounds[k] > score
        ]
        return Report(
            open=[(float(stack.bounds[k]), stack.nodes[k].copy()) for k in left],
            steps=steps,
            score=score,
            plan=(stack.best_node.copy(), stack.best_point[0].copy()) if score > best else None,
            unsettled=float(scratch.unsettled[0]),
        )

    def _absorb(self, task: Task, report: Report) -> None:
        self.steps += report.steps
        if report.plan and report.score > self.score:
            self.score, self.plan = report.score, (task.layout, *report.plan)
        if task.kind is not None:
            self._nearby_steps += report.steps
            self._nearby.adapt(task.kind, exhausted=not report.open)
            return
        self._unsettled = max(self._unsettled, report.unsettled)
        for bound, node in report.open:
            self._keep(task.layout, bound, node)

    def _keep(self, layout: int, bound: float, node: np.ndarray) -> None:
        if bound > self.score:
            pool = self._pools[np.count_nonzero(node[ACTIVE])]
            heapq.heappush(pool, Entry(-bound, next(self._order), layout, node))
