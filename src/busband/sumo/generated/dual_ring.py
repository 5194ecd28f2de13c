"""A dual-ring actuated controller as a program of SUMO's NEMA type.

That type has two rings and two barriers, with up to two phases in each, and ends both rings'
greens together at a barrier. It coordinates the last phases before a barrier, so a left turn that
lags the coordinated phase always runs to its force-off.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.phases import SAME_S, TimedPhase
from busband.street.timing import Timing
from busband.sumo.generated import lights
from busband.sumo.generated.actuation import (
    DETECTOR_M,
    STEP_S,
    least_green_s,
    longest_green_s,
    nearest_step,
    whole_steps,
)
from busband.sumo.generated.junctions import Connection
from busband.sumo.markup import element

YIELD_S = 1.0  # how long past its force-off a resting coordinated phase may still yield
Barrier = list[list[TimedPhase]]  # by ring, with starts counted from the barrier's


def obstacle(timing: Timing) -> str | None:
    """Why SUMO cannot run this controller as actuated."""
    phases = timing.controller.phases
    if len({p.ring for p in phases}) != 2 or len({p.barrier for p in phases}) != 2:
        return "SUMO needs one ring, or two rings and two barriers"
    if len({p.barrier for p in phases if p.id in timing.coordinated_phases}) > 1:
        return "its main phases lie on both sides of a barrier"
    for ring in (ring for barrier in _barriers(timing) for ring in barrier):
        if len(ring) > 2 or any(phase.split_s < STEP_S for phase in ring):
            return "SUMO needs one or two phases of each ring to fill each barrier"
    for group in timing.lane_groups:
        for movement in (m for m in group.movements if m.to == group.approach and m.flow_vph):
            if movement.turn != "u_turn" and len({*movement.protected, *movement.permitted}) != 1:
                return "SUMO cannot keep its through traffic green from one phase to the next"
    return None


def program(
    timing: Timing, links: Sequence[Connection], coordinated: bool
) -> tuple[float, list[Element]]:
    """The offset, and the children of the `tlLogic`."""
    barriers = _barriers(timing)
    zero_s = _opens_s(timing, barriers[0][0][0].barrier)
    if coordinated:
        barriers = _held(timing, barriers)
    phases = [phase for barrier in barriers for ring in barrier for phase in ring]
    names = {p.id: p.id for p in phases if 0 < p.id < 9}
    spare = (number for number in range(1, 10) if number not in names.values())
    names |= {p.id: next(spare) for p in phases if p.id not in names}

    def listed(own: Sequence[TimedPhase | None]) -> str:
        return ",".join(str(names[phase.id]) if phase else "0" for phase in own)

    settings = {
        f"ring{r + 1}": listed([p for barrier in barriers for p in [None, *barrier[r]][-2:]])
        for r in (0, 1)
    } | {
        "coordinatePhases": listed([ring[-1] for ring in barriers[0]]),
        "barrierPhases": listed([ring[-1] for ring in barriers[1]]),
        "minRecall": listed([p for p in phases if p.recall in ("min", "pedestrian")]),
        "maxRecall": listed([p for p in phases if p.recall == "max"]),
        "coordinate-mode": str(coordinated).lower(),
        "fixForceOff": str(coordinated).lower(),
        "controllerType": "TS2",
        "total-cycle-length": f"{timing.cycle_s:.3f}",
        "detector-length": str(DETECTOR_M),
        "detector-length-leftTurnLane": str(DETECTOR_M),
    }
    if not coordinated:  # else a phase that may rest is ended by the other ring's, even at once
        settings |= {
            key: f"{settings[key]},0".lstrip(",") for key in ("ring1", "ring2", "minRecall")
        }
    rows = [
        element(
            "phase",
            name=names[phase.id],
            duration=99,  # not used by this type
            minDur=phase.min_green_s if coordinated else least_green_s(phase),
            maxDur=phase.green_s if coordinated else longest_green_s(phase),
            vehext=phase.gap_s,
            yellow=phase.amber_s,
            red=phase.all_red_s,
            state="".join(_letters(phase, phases, links)),
        )
        for phase in phases
    ]
    zero_s = nearest_step(timing.offset_s + zero_s) + min(r[-1].start_s for r in barriers[0])
    parameters = [element("param", key=key, value=value) for key, value in settings.items()]
    return clock.wrap(zero_s, timing.cycle_s) if coordinated else 0.0, [*parameters, *rows]


def _opens_s(timing: Timing, barrier: int) -> float:
    """The local time at which a barrier's first phase starts."""
    cycle, phases = timing.cycle_s, timing.controller.phases
    others = [phase for phase in phases if phase.barrier != barrier]
    middle = others[0].start_s + others[0].split_s / 2
    starts = (phase.start_s for phase in phases if phase.barrier == barrier)
    return min(starts, key=lambda start: (start - middle) % cycle)


def _barriers(timing: Timing) -> list[Barrier]:
    """The coordinated barrier first. A phase that serves nothing fills any time a ring has over."""
    cycle, phases = timing.cycle_s, timing.controller.phases
    main = timing.controller.phase(min(timing.coordinated_phases)).barrier
    order = sorted({phase.barrier for phase in phases}, key=lambda barrier: barrier != main)
    opens, found = [_opens_s(timing, barrier) for barrier in order], []
    for barrier, start, end in zip(order, opens, reversed(opens), strict=True):
        rings = []
        for ring in sorted({phase.ring for phase in phases}):
            own = [p for p in phases if (p.barrier, p.ring) == (barrier, ring)]
            own = [replace(p, start_s=(p.start_s - start) % cycle) for p in own]
            filled, now = [], 0.0
            for phase in [*sorted(own, key=lambda p: p.start_s), None]:
                gap = (phase.start_s if phase else (end - start) % cycle) - now
                if abs(gap) > 2 * SAME_S:
                    number = -(100 * barrier + ring)
                    filled.append(TimedPhase(number, ring, barrier, now, gap, 0.0, 0.0, 0.0, 0.0))
                if phase:
                    filled.append(phase)
                    now = phase.end_s
            rings.append(filled)
        found.append(rings)
    return found


def _held(timing: Timing, barriers: list[Barrier]) -> list[Barrier]:
    """Times in whole steps that add up to the cycle, with the recalls that hold coordination.

    At a barrier, the ring with the shorter clearance shows amber for longer.
    """
    first_s = nearest_step(barriers[0][0][-1].end_s)
    main, found = timing.coordinated_phases, []
    slack_s = STEP_S * (nearest_step(timing.cycle_s) != timing.cycle_s)
    for barrier, length in zip(barriers, (first_s, timing.cycle_s - first_s), strict=True):
        lasts = [ring[-1] for ring in barrier]
        clearance = max(whole_steps(p.amber_s) + whole_steps(p.all_red_s) for p in lasts)
        rings = []
        for ring in barrier:
            starts = [0.0, *map(nearest_step, accumulate(p.split_s for p in ring[:-1]))]
            own = []
            for phase, start, end in zip(ring, starts, [*starts[1:], length], strict=True):
                red = whole_steps(phase.all_red_s)
                amber = max(whole_steps(phase.amber_s), (clearance - red) * (phase is ring[-1]))
                least = min(least_green_s(phase), end - start - amber - red - slack_s)
                recall = "max" if phase.id in main else phase.recall
                if barrier is barriers[0] and phase is ring[-1]:
                    least, recall = min(least, YIELD_S), "min"
                timed = replace(phase, start_s=start, split_s=end - start, recall=recall)
                own.append(replace(timed, amber_s=amber, all_red_s=red, min_green_s=least))
            rings.append(own)
        found.append(rings)
    return found


def _letters(
    phase: TimedPhase, phases: Sequence[TimedPhase], links: Sequence[Connection]
) -> Iterator[str]:
    """`O` and `o` are greens that SUMO keeps through the amber."""
    beside = {p.id for p in phases if p.barrier == phase.barrier and p.ring != phase.ring}
    moving = [own for own in links if not own.phases or {phase.id, *beside} & set(own.phases)]
    for link in links:
        letter = lights.green(link, phase.id in link.movement.protected, moving)
        if link.phases and phase.id not in link.phases:
            yield lights.red(link)
        elif link.phases and lights.amber(link, letter) == "y":
            yield letter
        else:
            yield {"G": "O", "g": "o"}[letter]
