"""A dual-ring actuated controller as a program of SUMO's NEMA type.

That type has two rings and two barriers, with up to two phases of a ring in each, and ends both
rings' greens together at a barrier. It coordinates the last phases before a barrier, so a left turn
that lags the coordinated phase always runs to its force-off.
"""

from collections.abc import Iterable, Sequence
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
    clearance_s,
    least_green_s,
    longest_green_s,
    round_to_step,
    round_up_to_step,
)
from busband.sumo.generated.junctions import LaneConnection
from busband.sumo.markup import element, parameters

Ring = list[TimedPhase]
Barrier = list[Ring]
"""The phases between two barriers, by ring. Their starts count from the first barrier."""

YIELD_S = 1.0  # How long past its force-off a resting coordinated phase may still yield.
NEMA_NUMBERS = range(1, 9)
UNUSED_DURATION_S = 99  # SUMO requires a duration, which this type of program ignores.


def obstacle(timing: Timing) -> str | None:
    """Why SUMO cannot run this controller as actuated; None if it can."""
    phases = timing.controller.phases
    if len({phase.ring for phase in phases}) != 2 or len({phase.barrier for phase in phases}) != 2:
        return "SUMO needs one ring, or two rings and two barriers"
    if len({phase.barrier for phase in phases if phase.id in timing.coordinated_phases}) > 1:
        return "its main phases lie on both sides of a barrier"
    for barrier in _barriers(timing):
        for ring in barrier:
            if len(ring) > 2 or any(phase.split_s < STEP_S for phase in ring):
                return "SUMO needs one or two phases of each ring to fill each barrier"
    for group in timing.lane_groups:
        for movement in group.movements:
            goes_on = movement.to == group.approach and movement.turn != "u_turn"
            if (
                goes_on
                and movement.flow_vph
                and len({*movement.protected, *movement.permitted}) != 1
            ):
                return "SUMO cannot keep its through traffic green from one phase to the next"
    return None


def program(
    timing: Timing, connections: Sequence[LaneConnection], coordinated: bool
) -> tuple[float, list[Element]]:
    """The offset of the `<tlLogic>`, and its children."""
    barriers = _barriers(timing)
    if coordinated:
        barriers = _coordinated(timing, barriers)
    phases = [phase for barrier in barriers for ring in barrier for phase in ring]
    numbers = _nema_numbers(phases)
    children = parameters(_settings(timing, barriers, numbers, coordinated))
    for phase in phases:
        children.append(
            element(
                "phase",
                name=numbers[phase.id],
                duration=UNUSED_DURATION_S,
                minDur=phase.min_green_s if coordinated else least_green_s(phase),
                maxDur=phase.green_s if coordinated else longest_green_s(phase),
                vehext=phase.gap_s,
                yellow=phase.amber_s,
                red=phase.all_red_s,
                state=_state(phase, phases, connections),
            )
        )
    if not coordinated:
        return 0.0, children
    # A TS2 controller's offset is the start of the first coordinated green.
    main_barrier = barriers[0]
    barrier_starts_s = timing.offset_s + _barrier_start_s(timing, main_barrier[0][0].barrier)
    offset_s = round_to_step(barrier_starts_s) + min(ring[-1].start_s for ring in main_barrier)
    return clock.wrap(offset_s, timing.cycle_s), children


def _nema_numbers(phases: Sequence[TimedPhase]) -> dict[int, int]:
    """SUMO knows the phases 1 to 8. A phase with another id gets a number that is free."""
    numbers = {phase.id: phase.id for phase in phases if phase.id in NEMA_NUMBERS}
    free = [number for number in NEMA_NUMBERS if number not in numbers]
    for phase in phases:
        if phase.id not in NEMA_NUMBERS:
            numbers[phase.id] = free.pop(0) if free else NEMA_NUMBERS.stop
    return numbers


def _settings(
    timing: Timing, barriers: list[Barrier], numbers: dict[int, int], coordinated: bool
) -> dict[str, str]:
    def listed(phases: Iterable[TimedPhase | None]) -> str:
        return ",".join(str(numbers[phase.id]) if phase else "0" for phase in phases)

    def whole_ring(index: int) -> list[TimedPhase | None]:
        """Two entries for each barrier, with None where the ring has only one phase."""
        return [phase for barrier in barriers for phase in [None, *barrier[index]][-2:]]

    phases = [phase for barrier in barriers for ring in barrier for phase in ring]
    settings = {
        "ring1": listed(whole_ring(0)),
        "ring2": listed(whole_ring(1)),
        "coordinatePhases": listed(ring[-1] for ring in barriers[0]),
        "barrierPhases": listed(ring[-1] for ring in barriers[1]),
        "minRecall": listed(phase for phase in phases if phase.recall in ("min", "pedestrian")),
        "maxRecall": listed(phase for phase in phases if phase.recall == "max"),
        "coordinate-mode": str(coordinated).lower(),
        "fixForceOff": str(coordinated).lower(),
        "controllerType": "TS2",
        "total-cycle-length": f"{timing.cycle_s:.3f}",
        "detector-length": str(DETECTOR_M),
        "detector-length-leftTurnLane": str(DETECTOR_M),
    }
    if not coordinated:
        # Without a recalled phase 0, a phase that may rest is ended by the other ring's at once.
        for key in ("ring1", "ring2", "minRecall"):
            settings[key] = f"{settings[key]},0".lstrip(",")
    return settings


def _barrier_start_s(timing: Timing, barrier: int) -> float:
    """The local time at which the first phase of a barrier starts."""
    phases = timing.controller.phases
    other = next(phase for phase in phases if phase.barrier != barrier)
    outside_s = other.start_s + other.split_s / 2
    starts_s = (phase.start_s for phase in phases if phase.barrier == barrier)
    return min(starts_s, key=lambda start_s: (start_s - outside_s) % timing.cycle_s)


def _barriers(timing: Timing) -> list[Barrier]:
    """The controller's two barriers, the one with the coordinated phases first."""
    cycle_s, phases = timing.cycle_s, timing.controller.phases
    main = timing.controller.phase(min(timing.coordinated_phases)).barrier
    side = next(phase.barrier for phase in phases if phase.barrier != main)
    barriers = []
    for barrier, other in ((main, side), (side, main)):
        start_s = _barrier_start_s(timing, barrier)
        length_s = (_barrier_start_s(timing, other) - start_s) % cycle_s
        rings = []
        for ring in sorted({phase.ring for phase in phases}):
            stated = [
                replace(phase, start_s=(phase.start_s - start_s) % cycle_s)
                for phase in phases
                if (phase.barrier, phase.ring) == (barrier, ring)
            ]
            rings.append(_filled(stated, ring, barrier, length_s))
        barriers.append(rings)
    return barriers


def _filled(phases: list[TimedPhase], ring: int, barrier: int, length_s: float) -> Ring:
    """A ring's phases in order. A phase that serves nothing fills any time that they leave."""
    filled: Ring = []

    def fill(from_s: float, until_s: float) -> None:
        if abs(until_s - from_s) > 2 * SAME_S:
            idle = TimedPhase(
                id=-(100 * barrier + ring),  # No stated phase has a negative id.
                ring=ring,
                barrier=barrier,
                start_s=from_s,
                split_s=until_s - from_s,
                amber_s=0.0,
                all_red_s=0.0,
                min_green_s=0.0,
                min_split_s=0.0,
            )
            filled.append(idle)

    now_s = 0.0
    for phase in sorted(phases, key=lambda phase: phase.start_s):
        fill(now_s, phase.start_s)
        filled.append(phase)
        now_s = phase.end_s
    fill(now_s, length_s)
    return filled


def _coordinated(timing: Timing, barriers: list[Barrier]) -> list[Barrier]:
    """The barriers in whole steps that add up to the cycle, with the recalls that hold it."""
    main_s = round_to_step(barriers[0][0][-1].end_s)
    main = _in_whole_steps(timing, barriers[0], main_s)
    side = _in_whole_steps(timing, barriers[1], timing.cycle_s - main_s)
    for ring in main:  # SUMO itself holds each ring's last phase there until its force-off.
        ring[-1] = replace(ring[-1], recall="min", min_green_s=min(ring[-1].min_green_s, YIELD_S))
    return [main, side]


def _in_whole_steps(timing: Timing, barrier: Barrier, length_s: float) -> Barrier:
    """Both rings' greens end together, so the one with the shorter clearance has a longer amber."""
    last_clearance_s = max(clearance_s(ring[-1]) for ring in barrier)
    # A cycle that is no whole number of steps comes out a step short now and then.
    slack_s = 0.0 if round_to_step(timing.cycle_s) == timing.cycle_s else STEP_S
    rings = []
    for ring in barrier:
        changes_s = [round_to_step(end) for end in accumulate(p.split_s for p in ring[:-1])]
        rounded = []
        for phase, start_s, end_s in zip(
            ring, [0.0, *changes_s], [*changes_s, length_s], strict=True
        ):
            amber_s, all_red_s = round_up_to_step(phase.amber_s), round_up_to_step(phase.all_red_s)
            if phase is ring[-1]:
                amber_s = last_clearance_s - all_red_s
            green_s = end_s - start_s - amber_s - all_red_s
            rounded.append(
                replace(
                    phase,
                    start_s=start_s,
                    split_s=end_s - start_s,
                    amber_s=amber_s,
                    all_red_s=all_red_s,
                    min_green_s=min(least_green_s(phase), green_s - slack_s),
                    recall="max" if phase.id in timing.coordinated_phases else phase.recall,
                )
            )
        rings.append(rounded)
    return rings


def _state(
    phase: TimedPhase, phases: Sequence[TimedPhase], connections: Sequence[LaneConnection]
) -> str:
    """A phase's letters. `O` and `o` are greens that SUMO keeps through the amber."""
    alongside = {p.id for p in phases if p.barrier == phase.barrier and p.ring != phase.ring}
    moving = [c for c in connections if not c.phases or {phase.id, *alongside} & set(c.phases)]
    state = ""
    for connection in connections:
        green = lights.green_letter(connection, phase.id in connection.movement.protected, moving)
        if connection.phases and phase.id not in connection.phases:
            state += lights.red_letter(connection)
        elif connection.phases and lights.amber_letter(connection, green) == "y":
            state += green
        else:
            state += {"G": "O", "g": "o"}[green]
    return state
