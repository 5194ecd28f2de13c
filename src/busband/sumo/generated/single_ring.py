"""A single-ring actuated controller as a program of SUMO's actuated type.

Each phase has an *extension*: the part of its green beyond the minimum. From there, one *change*
leads to each phase that may follow: an amber, an all-red and that phase's minimum green. Conditions
on the detectors choose among the changes. In them, `z:` is the time since a detector last saw a
car, and `c:` is the time within the cycle.

A phase that is not coordinated runs for no longer than its split, so the time that it saves goes to
the coordinated ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.phases import TimedPhase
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

POLL_S = 1.0  # How often SUMO tests the conditions of a stage that may go on.
LANE_END_M = 0.01  # A detector ends this far before its lane does, or SUMO refuses it.


@dataclass(frozen=True)
class SingleRing:
    """The detectors and the program of one signal."""

    timing: Timing
    connections: Sequence[LaneConnection]
    coordinated: bool
    program_id: str

    def detectors(self) -> list[Element]:
        edges = {connection.lane_id: connection.from_edge for connection in self.connections}
        return [
            element(
                "inductionLoop",
                id=self._detector_id(lane),
                lane=lane,
                pos=max(edge.length_m - DETECTOR_M, 0.0),
                length=min(edge.length_m, DETECTOR_M) - LANE_END_M,
                period=clock.DAY_S,
                file="NUL",
            )
            for lane, edge in edges.items()
        ]

    def program(self) -> tuple[float, list[Element]]:
        """The offset of the `<tlLogic>`, and its children: all extensions, then all changes.

        Each extension stands twice. A coordinated phase alternates between the two copies, so that
        its conditions are tested at every step and not only every POLL_S.
        """
        stages = [self._extension(phase) for phase in self._phases for _ in range(2)]
        extension_of = {phase.id: 2 * index for index, phase in enumerate(self._phases)}
        for phase in self._phases:
            changes = []
            for following in self._successors(phase):
                changes.append(len(stages))
                stages += self._change(phase, following)
                stages[-1].set("next", str(extension_of[following.id]))
            first = extension_of[phase.id]
            for copy, other_copy in ((first, first + 1), (first + 1, first)):
                stays_in = other_copy if phase.id in self._held else copy
                stages[copy].set("next", " ".join(map(str, [*changes, stays_in])))
        if not self.coordinated:
            return 0.0, stages
        settings = {"coordinated": "true", "cycleTime": f"{self.timing.cycle_s:.3f}"}
        offset_s = clock.wrap(round_to_step(self.timing.offset_s), self.timing.cycle_s)
        return offset_s, [*parameters(settings), *stages]

    @cached_property
    def _phases(self) -> list[TimedPhase]:
        return sorted(self.timing.controller.phases, key=lambda phase: phase.start_s)

    @cached_property
    def _held(self) -> set[int]:
        """The phases that last until their force-off."""
        return self.timing.coordinated_phases if self.coordinated else set()

    def _detector_id(self, lane: str) -> str:
        return f"{self.program_id}.{lane}"

    def _state(self, phase: TimedPhase) -> str:
        def may_go(connection: LaneConnection) -> bool:
            return phase.id in connection.phases or not connection.phases

        moving = list(filter(may_go, self.connections))
        return "".join(
            lights.green_letter(connection, phase.id in connection.movement.protected, moving)
            if may_go(connection)
            else lights.red_letter(connection)
            for connection in self.connections
        )

    def _calling_detectors(self, phase: TimedPhase) -> list[str]:
        """The `z:` terms of the lanes that a phase serves better than the main phases do."""
        main = self.timing.coordinated_phases
        main_states = [self._state(other) for other in self._phases if other.id in main]
        state, lanes = self._state(phase), []
        for index, connection in enumerate(self.connections):
            is_served_as_well = any(other[index] in (state[index], "G") for other in main_states)
            if phase.id in connection.phases and (phase.id in main or not is_served_as_well):
                lanes.append(connection.lane_id)
        return [f"z:{self._detector_id(lane)}" for lane in dict.fromkeys(lanes)]

    def _always_runs(self, phase: TimedPhase) -> bool:
        """A phase that nothing can call has to, like one on recall."""
        return (
            phase.recall != "none" or phase.id in self._held or not self._calling_detectors(phase)
        )

    def _successors(self, phase: TimedPhase) -> Iterator[TimedPhase]:
        """The phases that may come next: each in turn, up to one that is never skipped."""
        index = self._phases.index(phase)
        for following in [*self._phases[index + 1 :], *self._phases[:index]]:
            yield following
            if self._always_runs(following):
                return

    def _force_off_s(self, phase: TimedPhase) -> float:
        """The local time at which a phase's green has to end."""
        return round_to_step(phase.end_s) - clearance_s(phase)

    def _green_range_s(self, phase: TimedPhase) -> tuple[float, float]:
        """A phase's shortest and longest green. One that no detector extends runs in full."""
        longest_s = longest_green_s(phase)
        if self.coordinated:
            longest_s = max(self._force_off_s(phase) - round_to_step(phase.start_s), STEP_S)
        if phase.id in self._held:
            return STEP_S, longest_s
        if phase.recall == "max" or not self._calling_detectors(phase):
            return longest_s, longest_s
        return min(least_green_s(phase), longest_s), longest_s

    def _extension(self, phase: TimedPhase) -> Element:
        if phase.id in self._held:
            min_s = max_s = STEP_S
        else:
            shortest_s, longest_s = self._green_range_s(phase)
            max_s = longest_s - shortest_s
            min_s = max_s % POLL_S  # This makes a poll fall exactly on the maximum.
        state = self._state(phase)
        return element(
            "phase", duration=STEP_S, name=phase.id, minDur=min_s, maxDur=max_s, state=state
        )

    def _change(self, phase: TimedPhase, following: TimedPhase) -> list[Element]:
        """The clearance and the next minimum green. What both phases serve stays green."""
        before, after = self._state(phase), self._state(following)
        amber_state = red_state = ""
        for connection, old, new in zip(self.connections, before, after, strict=True):
            if old in "Gg" and new not in "Gg":
                amber_state += lights.amber_letter(connection, old)
                red_state += lights.red_letter(connection)
            else:
                kept = "g" if (old, new) == ("G", "g") else old  # Drivers need notice to give way.
                amber_state += kept
                red_state += kept

        amber_s = round_up_to_step(phase.amber_s)
        skips_a_phase = following is not next(self._successors(phase))
        if not amber_s and red_state != before and skips_a_phase:
            # Its greens were meant to run on into the phase that is skipped, so it has no amber.
            amber_s = max(round_up_to_step(other.amber_s) for other in self._phases)
        minimum_s, _ = self._green_range_s(following)
        shown = ((amber_s, amber_state), (self._all_red_s(phase), red_state), (minimum_s, after))
        stages = [
            element("phase", duration=time_s, state=state) for time_s, state in shown if time_s
        ]
        stages[-1].set("name", str(following.id))
        stages[0].attrib.update(self._conditions(phase, following))
        return stages

    def _all_red_s(self, phase: TimedPhase) -> float:
        """A phase's all-red, which also fills any idle time until the next phase's start."""
        following = self._phases[(self._phases.index(phase) + 1) % len(self._phases)]
        idle_s = (following.start_s - phase.end_s + STEP_S) % self.timing.cycle_s - STEP_S
        return round_up_to_step(phase.all_red_s) + round_to_step(max(idle_s, 0))

    def _conditions(self, phase: TimedPhase, following: TimedPhase) -> dict[str, str]:
        """When a change is taken: `earlyTarget` before the maximum, and `finalTarget` at it."""
        is_called = "1"
        if not self._always_runs(following):
            calls = (f"{detector} < {STEP_S}" for detector in self._calling_detectors(following))
            is_called = f"({' or '.join(calls)})"
        if phase.id in self._held:
            cycle_s = self.timing.cycle_s
            since_force_off = f"(c: + {-self._force_off_s(phase) % cycle_s:.3f}) % {cycle_s:.3f}"
            return {"finalTarget": f"{since_force_off} < {POLL_S} and {is_called}"}
        gaps = [f"{detector} > {phase.gap_s}" for detector in self._calling_detectors(phase)]
        return {"earlyTarget": " and ".join([*gaps, is_called]), "finalTarget": is_called}
