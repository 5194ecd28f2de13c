"""The rings and numbers under which a signal's phases go on a timing sheet."""

from itertools import count

from busband.data.phases import SAME_S, TimedPhase
from busband.data.short_form import CROSS_RING
from busband.street.timing import Timing

# The usual (NEMA) numbers in ring 1. Those of ring 2 are four higher, and then they start again.
LEFT_TURN, THROUGH, SIDE_STREET = 1, 2, 4
PHASES_IN_RING = 4


def numbered_rings(timing: Timing) -> dict[int, dict[int, TimedPhase]]:
    """Each ring's phases by their numbers. A signal without numbers of its own gets usual ones."""
    rings: dict[int, dict[int, TimedPhase]] = {}
    for phase in timing.controller.phases:
        if timing.controller.has_own_numbers:
            rings.setdefault(phase.ring, {})[phase.id] = phase
            continue
        for ring in _usual_rings(timing, phase):
            numbered = rings.setdefault(ring, {})
            usual = _usual_number(timing, phase) + (PHASES_IN_RING if ring == 2 else 0)
            # A second green in the cycle takes the same place in the next set of eight.
            free = (number for number in count(usual, 2 * PHASES_IN_RING) if number not in numbered)
            numbered[next(free)] = phase
    return dict(sorted(rings.items()))


def serves_all_side_streets(timing: Timing, phase: TimedPhase) -> bool:
    """Whether this is the one green that a signal without phases of its own gives to them."""
    return not timing.controller.has_own_numbers and phase.ring == CROSS_RING


def _usual_rings(timing: Timing, phase: TimedPhase) -> list[int]:
    """The side streets' phase stands in both of the artery's rings, if it fits in their cycle."""
    if not serves_all_side_streets(timing, phase):
        return [phase.ring]
    phases = timing.controller.phases
    artery_rings = sorted({other.ring for other in phases} - {CROSS_RING})
    for ring in artery_rings:
        needed_s = sum(other.split_s for other in phases if other.ring in (ring, CROSS_RING))
        if needed_s >= timing.cycle_s + SAME_S:
            return [CROSS_RING]
    return artery_rings or [CROSS_RING]


def _usual_number(timing: Timing, phase: TimedPhase) -> int:
    if serves_all_side_streets(timing, phase):
        return SIDE_STREET
    is_left_turn = any(pair.left == phase.id for pairs in timing.turns.values() for pair in pairs)
    return LEFT_TURN if is_left_turn else THROUGH
