"""A single-ring actuated controller as a program of SUMO's actuated type.

Each phase has an extension, from which a clearance and a minimum green lead to every phase that
may follow it. Conditions on the detectors choose among them. A phase that is not coordinated runs
for no longer than its split, so time that it saves goes to the coordinated ones.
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
    least_green_s,
    longest_green_s,
    nearest_step,
    whole_steps,
)
from busband.sumo.generated.junctions import Connection
from busband.sumo.markup import element

POLL_S = 1.0  # how often SUMO tests the conditions


@dataclass(frozen=True)
class SingleRing:
    timing: Timing
    links: Sequence[Connection]
    coordinated: bool
    program_id: str

    def detectors(self) -> list[Element]:
        roads = {link.lane_id: link.road for link in self.links}
        return [
            element(
                "inductionLoop",
                id=self._detector(lane),
                lane=lane,
                pos=max(road.length_m - DETECTOR_M, 0.0),
                length=min(road.length_m, DETECTOR_M) - 0.01,
                period=86400,
                file="NUL",
            )
            for lane, road in roads.items()
        ]

    def program(self) -> tuple[float, list[Element]]:
        """The offset, and the children of the `tlLogic`."""
        rows = [row for phase in self._phases for row in self._extension(phase)]
        first = {phase.id: 2 * index for index, phase in enumerate(self._phases)}
        for phase in self._phases:
            targets = []
            for following in self._successors(phase):
                targets.append(len(rows))
                rows += self._change(phase, following)
                rows[-1].set("next", str(first[following.id]))
            for own, twin in ((0, 1), (1, 0)):
                stay = first[phase.id] + (twin if phase.id in self._held else own)
                rows[first[phase.id] + own].set("next", " ".join(map(str, [*targets, stay])))
        if not self.coordinated:
            return 0.0, rows
        settings = {"coordinated": "true", "cycleTime": f"{self.timing.cycle_s:.3f}"}
        parameters = [element("param", key=key, value=value) for key, value in settings.items()]
        offset = clock.wrap(nearest_step(self.timing.offset_s), self.timing.cycle_s)
        return offset, [*parameters, *rows]

    @cached_property
    def _phases(self) -> list[TimedPhase]:
        return sorted(self.timing.controller.phases, key=lambda phase: phase.start_s)

    @cached_property
    def _held(self) -> set[int]:
        return self.timing.coordinated_phases if self.coordinated else set()

    def _detector(self, lane: str) -> str:
        return f"{self.program_id}.{lane}"

    def _state(self, phase: TimedPhase) -> str:
        moving = [link for link in self.links if phase.id in link.phases or not link.phases]
        return "".join(
            lights.green(link, phase.id in link.movement.protected, moving)
            if phase.id in link.phases or not link.phases
            else lights.red(link)
            for link in self.links
        )

    def _callers(self, phase: TimedPhase) -> list[str]:
        """The detectors of lanes that it serves better than the artery's own phases do."""
        main = self.timing.coordinated_phases
        rivals = [self._state(other) for other in self._phases if other.id in main]
        lanes = (
            link.lane_id
            for link, letter, *usual in zip(self.links, self._state(phase), *rivals, strict=True)
            if phase.id in link.phases and (phase.id in main or not {letter, "G"} & set(usual))
        )
        return [f"z:{self._detector(lane)}" for lane in dict.fromkeys(lanes)]

    def _is_recalled(self, phase: TimedPhase) -> bool:
        return phase.recall != "none" or phase.id in self._held or not self._callers(phase)

    def _clearance(self, phase: TimedPhase) -> tuple[float, float]:
        """Amber and all-red. The all-red lasts until the next phase's start."""
        following = self._phases[(self._phases.index(phase) + 1) % len(self._phases)]
        idle = (following.start_s - phase.end_s + STEP_S) % self.timing.cycle_s - STEP_S
        return whole_steps(phase.amber_s), whole_steps(phase.all_red_s) + nearest_step(max(idle, 0))

    def _force_off_s(self, phase: TimedPhase) -> float:
        clearance = whole_steps(phase.amber_s) + whole_steps(phase.all_red_s)
        return nearest_step(phase.end_s) - clearance

    def _greens(self, phase: TimedPhase) -> tuple[float, float]:
        """The least and the longest. One that no detector calls runs for its longest."""
        most = longest_green_s(phase)
        if self.coordinated:
            most = max(self._force_off_s(phase) - nearest_step(phase.start_s), STEP_S)
        if phase.id in self._held:
            return STEP_S, most
        fixed = phase.recall == "max" or not self._callers(phase)
        return most if fixed else min(least_green_s(phase), most), most

    def _extension(self, phase: TimedPhase) -> list[Element]:
        """Two copies, between which a coordinated phase alternates to be tested at every step."""
        least, most = self._greens(phase)
        times = (
            (STEP_S, STEP_S) if phase.id in self._held else ((most - least) % POLL_S, most - least)
        )
        keys = {"minDur": times[0], "maxDur": times[1], "state": self._state(phase)}
        return [element("phase", (), duration=STEP_S, name=phase.id, **keys) for _ in range(2)]

    def _successors(self, phase: TimedPhase) -> Iterator[TimedPhase]:
        index = self._phases.index(phase)
        for following in [*self._phases[index + 1 :], *self._phases[:index]]:
            yield following
            if self._is_recalled(following):
                return

    def _change(self, phase: TimedPhase, following: TimedPhase) -> list[Element]:
        """The clearance and the next minimum green. What both phases serve stays green."""
        before, after = self._state(phase), self._state(following)
        ambers = reds = ""
        for link, old, new in zip(self.links, before, after, strict=True):
            ends = old in "Gg" and new not in "Gg"
            stays = "g" if old + new == "Gg" else old  # drivers need notice to give way
            ambers += lights.amber(link, old) if ends else stays
            reds += lights.red(link) if ends else stays
        amber_s, red_s = self._clearance(phase)
        if not amber_s and reds != before and following is not next(self._successors(phase)):
            amber_s = max(whole_steps(other.amber_s) for other in self._phases)
        shown = ((amber_s, ambers), (red_s, reds), (self._greens(following)[0], after))
        rows = [element("phase", duration=time, state=state) for time, state in shown if time]
        rows[-1].set("name", str(following.id))
        calls = " or ".join(f"{detector} < {STEP_S}" for detector in self._callers(following))
        called = "1" if self._is_recalled(following) else f"({calls})"
        if phase.id in self._held:
            since = f"(c: + {-self._force_off_s(phase) % self.timing.cycle_s:.3f})"
            rows[0].set(
                "finalTarget", f"{since} % {self.timing.cycle_s:.3f} < {POLL_S} and {called}"
            )
        else:
            gaps = [f"{detector} > {phase.gap_s}" for detector in self._callers(phase)]
            rows[0].set("earlyTarget", " and ".join([*gaps, called]))
            rows[0].set("finalTarget", called)
        return rows
