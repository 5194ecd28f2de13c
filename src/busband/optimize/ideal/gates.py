"""A signal's reds as gates, and what happens to them when a left turn changes its order.

Each red of the cycle is a gate of its own, open from the end of that red until it begins again.
Passing every gate is the same as meeting a green, and no gate means no red. Buses have gates of
their own, since a signal may have a phase for buses only.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from busband.data import clock
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction, each, opposite
from busband.data.values import Order
from busband.optimize.levers import Spot
from busband.street import Street

SAME_S = 1e-6
OTHER_ORDER: dict[Order | None, Order] = {"lead": "lag", "lag": "lead"}


class Gate(NamedTuple):
    opens_s: float
    """When it opens, on the corridor clock."""
    open_for_s: float


class SwapShift(NamedTuple):
    """How much later a direction's gates open when the left turn that faces it changes order."""

    cars_s: float = 0.0
    buses_s: float = 0.0


def gates_of(street: Street, direction: Direction, signal: int, buses: bool) -> tuple[Gate, ...]:
    cycle_s = street.cycle_s
    reds = clock.complement(street.greens(direction, signal, buses), cycle_s)
    return tuple(Gate(end % cycle_s, cycle_s - (end - start)) for start, end in reds)


def with_swapped(street: Street, turns: Collection[Spot]) -> Plan:
    """The street's plan with every left turn's order stated, and these in their other order."""

    def orders(direction: Direction) -> tuple[Order | None, ...]:
        planned = [timing.left_order(direction) for timing in street.timings]
        return tuple(
            OTHER_ORDER[order] if (direction, signal) in turns else order
            for signal, order in enumerate(planned)
        )

    return street.plan.replace(left_turns=each(orders))


def swap_shifts(street: Street, turns: Sequence[Spot]) -> dict[Spot, SwapShift]:
    """For each of the left turns whose swap only shifts the facing gates, by how much.

    A swap can also split a green, or join two. Both turns of such a signal are left out.
    """
    if not turns:
        return {}
    shifts: dict[Spot, SwapShift] = {}
    reshaped_signals = set()
    # A signal's turns do not affect its neighbours, so one street serves for a whole direction.
    for turning in DIRECTIONS:
        own_turns = [turn for turn in turns if turn[0] == turning]
        swapped = Street.of(street.corridor, with_swapped(street, own_turns))
        for _, signal in own_turns:
            facing = _shift_of(street, swapped, opposite(turning), signal)
            if facing is None or _shift_of(street, swapped, turning, signal) != SwapShift():
                reshaped_signals.add(signal)
            else:
                shifts[turning, signal] = facing
    all_swapped = Street.of(street.corridor, with_swapped(street, turns))
    for (turning, signal), shift in shifts.items():
        if _shift_of(street, all_swapped, opposite(turning), signal) != shift:
            reshaped_signals.add(signal)
    return {turn: shift for turn, shift in shifts.items() if turn[1] not in reshaped_signals}


def _shift_of(before: Street, after: Street, direction: Direction, signal: int) -> SwapShift | None:
    """None if the gates of cars or of buses differ by more than a shift."""
    cars_s, buses_s = (
        _smallest_shift_s(
            gates_of(before, direction, signal, buses),
            gates_of(after, direction, signal, buses),
            before.cycle_s,
        )
        for buses in (False, True)
    )
    return None if cars_s is None or buses_s is None else SwapShift(cars_s, buses_s)


def _smallest_shift_s(
    before: Sequence[Gate], after: Sequence[Gate], cycle_s: float
) -> float | None:
    def apart_s(earlier_s: float, later_s: float) -> float:
        return (later_s - earlier_s + cycle_s / 2) % cycle_s - cycle_s / 2

    def is_among_after(gate: Gate, shift_s: float) -> bool:
        return any(
            abs(apart_s(gate.opens_s + shift_s, other.opens_s)) < SAME_S
            and abs(gate.open_for_s - other.open_for_s) < SAME_S
            for other in after
        )

    if len(before) != len(after):
        return None
    if not before:
        return 0.0
    # Rounding makes equal shifts compare equal, and a shift of nothing exactly zero.
    candidates_s = [round(apart_s(gate.opens_s, after[0].opens_s), 10) for gate in before]
    fitting_s = [s for s in candidates_s if all(is_among_after(gate, s) for gate in before)]
    return min(fitting_s, key=abs, default=None)
