"""Depth-first search below one node, for a fixed number of steps."""

from typing import NamedTuple

import numpy as np

from busband.models.compiling import compiled, inlined, inner
from busband.optimize.ideal.problem import BREACH_COST
from busband.optimize.ideal.tree.branching import breaches, conflict, worst_signal
from busband.optimize.ideal.tree.simplex import NONE, Scratch, restart, solve
from busband.optimize.ideal.tree.tables import ACTIVE, CHANGE_COST, HIGH, LOW, Tables

PIVOTS = 6  # count as a step, as does a node
BASIS_FLOATS = 4_000_000  # kept for each thread


class Stack(NamedTuple):
    """Open nodes from the front, and those put aside from the back. Build it with `Stack.of`."""

    nodes: np.ndarray
    bounds: np.ndarray
    bases: np.ndarray  # of the topmost nodes, in a ring
    owners: np.ndarray  # the node that each basis belongs to
    best_node: np.ndarray
    best_point: np.ndarray

    @classmethod
    def of(cls, t: Tables, root: np.ndarray) -> "Stack":
        size, depth = len(t.gain), 2 * root.shape[1] + 64
        kept = min(depth, max(3, BASIS_FLOATS // size**2))
        return cls(
            nodes=np.empty((depth, *root.shape), np.int32),
            bounds=np.empty(depth),
            bases=np.empty((kept, size + 1, size + 2)),
            owners=np.empty(kept, np.int64),
            best_node=np.empty_like(root),
            best_point=np.empty((1, size + 2)),
        )


@inner
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@inner
def _swap(one: np.ndarray, other: np.ndarray) -> None:
    for i in range(one.shape[0]):
        for j in range(one.shape[1]):
            one[i, j], other[i, j] = other[i, j], one[i, j]


@inner
def _bound(t: Tables, s: Scratch, node: np.ndarray, basis: np.ndarray, floor: float) -> float:
    """The best score below a node. Also closes the switches that the budgets cannot pay for."""
    for budget in range(len(t.budgets)):
        left = t.budgets[budget] + 1e-9
        for switch in range(t.switches):
            left -= t.costs[switch, budget + 1] * node[LOW, switch]
        if left < 0:
            return NONE
        for switch in range(t.switches):
            if t.costs[switch, budget + 1] > left:
                node[HIGH, switch] = node[LOW, switch]
    penalty = 0.0
    for switch in range(t.switches):
        penalty += t.costs[switch, 0] * node[LOW if t.costs[switch, 0] > 0 else HIGH, switch]
    return solve(t, s, node, basis, floor + penalty) - penalty


@inlined
def _next_branch(
    t: Tables, s: Scratch, node: np.ndarray, point: np.ndarray, noise: np.ndarray
) -> tuple[int, int]:
    """Activate signals until one conflicts with the point. If none does, the point is a plan."""
    decision, split, signal = -1, 0, 0
    while decision < 0 and signal >= 0:
        decision, split = conflict(t, s, node, point)
        if decision < 0:
            signal = worst_signal(t, s, node, point, noise)
            if signal >= 0:
                node[ACTIVE, signal] = 1
    return decision, split


@inlined
def _branch(
    t: Tables, s: Scratch, stack: Stack, top: int, decision: int, split: int, floor: float
) -> None:
    """Replace the top node with its two halves, the more promising one uppermost."""
    kept = len(stack.owners)
    node, basis = stack.nodes[top], stack.bases[top % kept]
    twin, twin_basis = stack.nodes[top + 1], stack.bases[(top + 1) % kept]
    stack.owners[(top + 1) % kept] = top + 1
    _copy(node, twin)
    _copy(basis, twin_basis)
    node[LOW, decision], twin[HIGH, decision] = split + 1, split
    for k in range(top, top + 2):
        stack.bounds[k] = _bound(t, s, stack.nodes[k], stack.bases[k % kept], floor)
    if stack.bounds[top] > stack.bounds[top + 1] > floor:
        _swap(node, twin)
        _swap(basis, twin_basis)
        stack.bounds[top], stack.bounds[top + 1] = stack.bounds[top + 1], stack.bounds[top]


@compiled
def dive(
    t: Tables, s: Scratch, stack: Stack, best: float, bar: float, steps: int, noise: np.ndarray
) -> tuple[int, int, int, float]:
    """Look below `stack.nodes[0]` for a score above `best`, in nodes with a bound above `bar`.

    Returns where the open nodes end and those put aside begin, the steps taken, and the best
    score, whose plan is in the stack if it is new.
    """
    top, aside, done, kept = 0, len(stack.bounds), 0, len(stack.owners)
    stack.bounds[0], s.unsettled[0], s.pivots[0] = np.inf, NONE, 0
    for slot in range(kept):
        stack.owners[slot] = -1
    while top >= 0 and done + s.pivots[0] // PIVOTS < steps and top + 2 < aside:
        floor = best + CHANGE_COST / 2
        node, basis = stack.nodes[top], stack.bases[top % kept]
        if stack.bounds[top] <= max(floor, bar):
            if stack.bounds[top] > floor:
                aside -= 1
                _copy(node, stack.nodes[aside])
                stack.bounds[aside] = stack.bounds[top]
            top -= 1
            continue
        done += 1
        if stack.owners[top % kept] != top:
            stack.owners[top % kept] = top
            restart(t, basis)
        bound = stack.bounds[top] = _bound(t, s, node, basis, floor)
        if bound <= floor:
            continue

        decision, split = _next_branch(t, s, node, basis[-1], noise)
        if decision >= 0:
            _branch(t, s, stack, top, decision, split, floor)
            top += 1
            continue
        score = bound - BREACH_COST * breaches(t, s, node, basis[-1])
        if score < bound:
            s.unsettled[0] = max(s.unsettled[0], bound)
        if score > best:
            best = score
            _copy(node, stack.best_node)
            _copy(basis[-1:], stack.best_point)
        top -= 1
    return top + 1, aside, done + s.pivots[0] // PIVOTS, best
