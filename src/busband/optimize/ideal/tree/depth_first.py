"""Depth-first search below one node, for a fixed number of steps."""

from typing import NamedTuple

import numpy as np

from busband.models.compiling import compiled, inlined, inner
from busband.optimize.ideal.problem import BREACH_COST
from busband.optimize.ideal.tree.branching import breaches, conflict, worst_signal
from busband.optimize.ideal.tree.simplex import NO_SCORE, Scratch, restart, solve
from busband.optimize.ideal.tree.tables import ACTIVE, CHANGE_COST, HIGH, LOW, Tables

PIVOTS_A_STEP = 6  # A node is one step, and so many pivots take about as long.


class Stack(NamedTuple):
    """Open nodes from the front, and those put aside from the back. Build it with `Stack.of`."""

    nodes: np.ndarray
    bounds: np.ndarray
    bases: np.ndarray
    """The bases of the topmost nodes, in a ring. A node that has lost its own starts afresh."""
    owners: np.ndarray
    """The slot of the node that each basis belongs to."""
    best_node: np.ndarray
    best_point: np.ndarray

    @classmethod
    def of(cls, tables: Tables, root: np.ndarray, basis_floats: int) -> "Stack":
        """It keeps as many bases as fit into `basis_floats`, but at least three."""
        variables = len(tables.gain)
        slots = 2 * root.shape[1] + 64  # A dive that needs more ends early, and loses nothing.
        kept_bases = min(slots, max(3, basis_floats // variables**2))
        return cls(
            nodes=np.empty((slots, *root.shape), np.int32),
            bounds=np.empty(slots),
            bases=np.empty((kept_bases, variables + 1, variables + 2)),
            owners=np.empty(kept_bases, np.int64),
            best_node=np.empty_like(root),
            best_point=np.empty((1, variables + 2)),
        )


@inner
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@inner
def _swap(one: np.ndarray, other: np.ndarray) -> None:
    for row in range(one.shape[0]):
        for column in range(one.shape[1]):
            one[row, column], other[row, column] = other[row, column], one[row, column]


@inner
def _bound(
    tables: Tables, scratch: Scratch, node: np.ndarray, basis: np.ndarray, floor: float
) -> float:
    """The best score below a node. This also closes the switches that a budget cannot pay for."""
    for budget in range(len(tables.budgets)):
        unspent = tables.budgets[budget] + 1e-9
        for switch in range(tables.switches):
            unspent -= tables.costs[switch, budget + 1] * node[LOW, switch]
        if unspent < 0:
            return NO_SCORE
        for switch in range(tables.switches):
            if tables.costs[switch, budget + 1] > unspent:
                node[HIGH, switch] = node[LOW, switch]
    least_cost = 0.0
    for switch in range(tables.switches):
        cost = tables.costs[switch, 0]
        least_cost += cost * (node[LOW, switch] if cost > 0 else node[HIGH, switch])
    return solve(tables, scratch, node, basis, floor + least_cost) - least_cost


@inlined
def _next_branch(
    tables: Tables, scratch: Scratch, node: np.ndarray, point: np.ndarray, bias: np.ndarray
) -> tuple[int, int]:
    """Activate signals until one conflicts with the point. If none does, the point is a plan."""
    decision, value, signal = -1, 0, 0
    while decision < 0 and signal >= 0:
        decision, value = conflict(tables, scratch, node, point)
        if decision < 0:
            signal = worst_signal(tables, scratch, node, point, bias)
            if signal >= 0:
                node[ACTIVE, signal] = 1
    return decision, value


@inlined
def _branch(
    tables: Tables,
    scratch: Scratch,
    stack: Stack,
    top: int,
    decision: int,
    value: int,
    floor: float,
) -> None:
    """Replace the top node with its two children, the more promising one uppermost."""
    ring = len(stack.owners)
    node, basis = stack.nodes[top], stack.bases[top % ring]
    sibling, sibling_basis = stack.nodes[top + 1], stack.bases[(top + 1) % ring]
    stack.owners[(top + 1) % ring] = top + 1
    _copy(node, sibling)
    _copy(basis, sibling_basis)
    node[LOW, decision] = value + 1
    sibling[HIGH, decision] = value
    for slot in range(top, top + 2):
        child, child_basis = stack.nodes[slot], stack.bases[slot % ring]
        stack.bounds[slot] = _bound(tables, scratch, child, child_basis, floor)
    if stack.bounds[top] > stack.bounds[top + 1] > floor:
        _swap(node, sibling)
        _swap(basis, sibling_basis)
        stack.bounds[top], stack.bounds[top + 1] = stack.bounds[top + 1], stack.bounds[top]


@compiled
def dive(
    tables: Tables,
    scratch: Scratch,
    stack: Stack,
    best_score: float,
    bar: float,
    most_steps: int,
    bias: np.ndarray,
) -> tuple[int, int, int, float]:
    """Look below `stack.nodes[0]` for a score above `best_score`.

    A node whose bound is not above `bar` is put aside for later. This returns the slot where the
    open nodes end, the slot where those put aside begin, the steps taken, and the best score. If
    that is new, its plan is in the stack.
    """
    top, aside, ring = 0, len(stack.bounds), len(stack.owners)
    nodes_visited = 0
    stack.bounds[0] = np.inf
    scratch.unsettled[0] = NO_SCORE
    scratch.pivots[0] = 0
    for place in range(ring):
        stack.owners[place] = -1

    while top >= 0 and top + 2 < aside:
        if nodes_visited + scratch.pivots[0] // PIVOTS_A_STEP >= most_steps:
            break
        floor = best_score + CHANGE_COST / 2
        node, basis = stack.nodes[top], stack.bases[top % ring]
        if stack.bounds[top] <= max(floor, bar):
            if stack.bounds[top] > floor:
                aside -= 1
                _copy(node, stack.nodes[aside])
                stack.bounds[aside] = stack.bounds[top]
            top -= 1
            continue

        nodes_visited += 1
        if stack.owners[top % ring] != top:
            stack.owners[top % ring] = top
            restart(tables, basis)
        bound = _bound(tables, scratch, node, basis, floor)
        stack.bounds[top] = bound
        if bound <= floor:
            continue
        decision, value = _next_branch(tables, scratch, node, basis[-1], bias)
        if decision >= 0:
            _branch(tables, scratch, stack, top, decision, value, floor)
            top += 1
            continue

        # The node is a leaf. If its plan breaks the margin, a better one may be hidden in it.
        score = bound - BREACH_COST * breaches(tables, scratch, node, basis[-1])
        if score < bound:
            scratch.unsettled[0] = max(scratch.unsettled[0], bound)
        if score > best_score:
            best_score = score
            _copy(node, stack.best_node)
            _copy(basis[-1:], stack.best_point)
        top -= 1
    return top + 1, aside, nodes_visited + scratch.pivots[0] // PIVOTS_A_STEP, best_score
