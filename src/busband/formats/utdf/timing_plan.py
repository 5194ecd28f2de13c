"""A controller's timing plan as the file states it. Local zero is its Offset."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from busband.data import clock
from busband.data.phases import (
    SAME_S,
    Control,
    Recall,
    Reference,
    ReferenceEvent,
    TimedPhase,
    reference_s,
)
from busband.formats.imported import nema_place
from busband.formats.utdf.file import UtdfFile, UtdfRecord
from busband.street.controller import Controller

log = logging.getLogger(__name__)

# Synchro's codes. Any other Control Type runs free, and any other Referenced To is the last green.
_CONTROL_TYPES: dict[float, Control] = {0: "fixed", 3: "coordinated"}
_RECALLS: dict[float, Recall] = {1: "min", 2: "pedestrian", 3: "max", 4: "pedestrian"}
_TO_FLASHING = 4  # The offset is measured to the flashing don't walk.
# Synchro's "begin of red" follows the all-red.
_REFERENCED_TO: dict[float, ReferenceEvent] = {
    1: "amber",
    2: "end",
    3: "first_green",
    _TO_FLASHING: "amber",
}


@dataclass(frozen=True)
class TimingPlan:
    """One controller of a UTDF file."""

    node: str
    """The node under which it is filed."""
    controller: Controller
    locked: bool
    master: bool
    flash_s: dict[int, float]
    """For each phase, how long its don't walk flashes: from its Yield170 to its yellow."""
    is_referenced_to_flashing: bool

    def reference_s(self, controller: Controller) -> float:
        """The local time in `controller` of the event that Synchro measures the offset to."""
        if self.controller.reference is None:
            return 0.0
        phases: Sequence[TimedPhase] = controller.phases
        if self.is_referenced_to_flashing:
            # The flashing starts where an amber that is so much longer would.
            phases = [
                replace(phase, amber_s=phase.amber_s + self.flash_s[phase.id]) for phase in phases
            ]
        return reference_s(phases, self.controller.reference, controller.cycle_s)


def read_plan(file: UtdfFile, node: str) -> TimingPlan:
    """The timing plan that is filed under a node."""
    return _PlanReader(file, node).read()


def brp_of(file: UtdfFile, node: str, number: int) -> int:
    """A phase's barrier, ring and position, a digit each. They default to those of its number."""
    stated = round(file.get("Phases", "BRP", node).optional(f"D{number}") or 0)
    names_a_ring = stated // 10 % 10 != 0
    if 100 < stated < 10_000 and names_a_ring:
        return stated
    barrier, ring = nema_place(number)
    position = 1 if number % 2 else 2
    return 100 * min(barrier, 99) + 10 * ring + position


def running_order(phases: Sequence[TimedPhase], cycle_s: float) -> tuple[TimedPhase, ...]:
    """The phases by barrier, by ring, and by time from the end of the ring's longest rest."""

    def place(phase: TimedPhase) -> tuple[int, int, float]:
        ring = [
            other for other in phases if (other.barrier, other.ring) == (phase.barrier, phase.ring)
        ]

        def rest_before_s(one: TimedPhase) -> float:
            return min(round(one.start_s - other.end_s) % cycle_s for other in ring)

        first = max(ring, key=rest_before_s)
        return phase.barrier, phase.ring, _within_cycle(phase.start_s - first.start_s, cycle_s)

    return tuple(sorted(phases, key=place))


def overlap_s(phase: TimedPhase, others: Sequence[TimedPhase], cycle_s: float) -> float:
    """How long a phase runs together with any of some others."""
    its_time = clock.merge([(phase.start_s, phase.end_s)], cycle_s)
    their_times = clock.merge([(other.start_s, other.end_s) for other in others], cycle_s)
    return clock.total(clock.intersect(its_time, their_times, cycle_s))


class _PlanReader:
    """Reads one controller. Its phases have a Start and an End, one of them, or only MaxGreen."""

    def __init__(self, file: UtdfFile, node: str) -> None:
        self.file = file
        self.node = node
        self.cycle_s = file.get("Timeplans", "Cycle Length", node).positive()
        self.offset_s = self._setting("Offset")
        self.with_start = self._phases_that_have("Start")
        self.with_end = self._phases_that_have("End")
        self.with_max_green = self._phases_that_have("MaxGreen")
        self.has_times = bool(self.with_start or self.with_end)

    def read(self) -> TimingPlan:
        listed = map(self._phase, self.with_start or self.with_end or self.with_max_green)
        phases = [phase for phase in listed if phase]
        phases.sort(key=lambda phase: (brp_of(self.file, self.node, phase.id), phase.id))
        if not phases and not self.has_times:
            cause = "is missing, and so is MaxGreen, so the signal has no phase times"
            raise self._record("Start").refusal("DATA", cause)
        reference = self._reference(phases)
        if not self.has_times:
            phases = self._in_sequence(phases, reference.phases if reference else ())

        control = _CONTROL_TYPES.get(self._setting("Control Type"), "actuated")
        ordered = running_order(_without_overlaps(phases, self.cycle_s), self.cycle_s)
        controller = Controller(
            f"node {self.node}", self.cycle_s, self.offset_s, ordered, control, reference
        )
        plan = TimingPlan(
            node=self.node,
            controller=controller,
            locked=bool(self._setting("Lock Timings")),
            master=bool(self._setting("Master")),
            flash_s={phase.id: self._flash_s(phase) for phase in phases},
            is_referenced_to_flashing=self._setting("Referenced To") == _TO_FLASHING,
        )
        # Phases that came without times are placed with their reference point at the offset.
        zero_s = 0.0 if self.has_times else plan.reference_s(controller)
        placed = tuple(
            replace(phase, start_s=_within_cycle(phase.start_s - zero_s, self.cycle_s))
            for phase in ordered
        )
        return replace(plan, controller=replace(controller, phases=placed))

    def _setting(self, name: str) -> float:
        return self.file.get("Timeplans", name, self.node).optional() or 0.0

    def _record(self, name: str) -> UtdfRecord:
        return self.file.get("Phases", name, self.node)

    def _phases_that_have(self, name: str) -> list[int]:
        """The numbers of the phases that a record fills, in its columns D1, D2 and so on."""
        record = self._record(name)
        columns = [
            column
            for column in record.cells
            if column.startswith("D") and column[1:].isdecimal() and int(column[1:]) > 0
        ]
        values = [record.optional(column) for column in columns]
        # If several phases all start and end at 0, their times were never worked out.
        counterpart = self._record("Start" if name == "End" else "End")
        if len(columns) > 1 and not any(values) and not any(map(counterpart.optional, columns)):
            return []
        return [int(column[1:]) for column in columns]

    def _phase(self, number: int) -> TimedPhase | None:
        """None for a phase that is listed but has no time. MaxGreen stands in for Start or End."""
        column = f"D{number}"

        def required(name: str) -> float:
            return self._record(name).number(column)

        def detail(name: str) -> float | None:
            return self._record(name).detail(column)

        max_green_s = detail("MaxGreen") or 0.0
        has_both_ends = bool(self.with_start and self.with_end)
        if not max_green_s and not has_both_ends:
            return None
        yellow_s, all_red_s = required("Yellow"), required("AllRed")
        longest_split_s = max_green_s + yellow_s + all_red_s
        split_s = round(longest_split_s, 3)
        start_s = 0.0
        if self.with_start:
            start_s = required("Start")
        elif self.with_end:
            start_s = required("End") - split_s
        if has_both_ends:
            # A phase that ends as it starts is unused or runs all the time. MaxGreen tells which.
            if required("End") == start_s and max_green_s <= self.cycle_s / 2:
                return None
            split_s = _within_cycle(required("End") - start_s, self.cycle_s) or self.cycle_s
        if split_s <= all_red_s:
            raise self._record("End").refusal(column, "leaves the phase no green")

        brp = brp_of(self.file, self.node, number)
        min_green_s = detail("MinGreen") or 0.0
        gap_s = detail("VehExt")
        has_other_maximum = max_green_s and abs(longest_split_s - split_s) > SAME_S
        return TimedPhase(
            id=number,
            ring=brp // 10 % 10,
            barrier=brp // 100,
            start_s=_within_cycle(start_s - self.offset_s, self.cycle_s),
            split_s=split_s,
            amber_s=min(yellow_s, round(split_s - all_red_s, 3)),
            all_red_s=all_red_s,
            min_green_s=min_green_s,
            min_split_s=detail("MinSplit") or min_green_s + yellow_s + all_red_s,
            max_green_s=max_green_s if has_other_maximum else None,
            pedestrian_s=round((detail("Walk") or 0.0) + (detail("DontWalk") or 0.0), 3),
            gap_s=TimedPhase.gap_s if gap_s is None else gap_s,
            recall=_RECALLS.get(detail("Recall") or 0, "none"),
        )

    def _reference(self, phases: list[TimedPhase]) -> Reference | None:
        ids = {phase.id for phase in phases}
        named = divmod(round(self._setting("Reference Phase")), 100)  # 206 is phases 2 and 6.
        coordinated = ids.intersection(named)
        if not coordinated and not self.has_times:
            coordinated = ids & {2, 6}
        if not coordinated:
            return None
        event = _REFERENCED_TO.get(self._setting("Referenced To"), "last_green")
        reference = Reference(phases=tuple(sorted(coordinated)), event=event)
        if self.has_times and event == "end":
            # Some files mean the start of the all-red by it, which their times give away.
            to_red = reference.replace(event="red")
            misses_s = [abs(reference_s(phases, one, self.cycle_s)) for one in (reference, to_red)]
            if misses_s[1] < SAME_S < misses_s[0]:
                return to_red
        return reference

    def _flash_s(self, phase: TimedPhase) -> float:
        column = f"D{phase.id}"
        starts_flashing_s = self._record("Yield170").optional(column)
        if starts_flashing_s is None or not self.has_times:
            return self._record("DontWalk").detail(column) or 0.0
        turns_yellow_s = self.offset_s + phase.red_s - phase.amber_s
        return _within_cycle(turns_yellow_s - starts_flashing_s, self.cycle_s)

    def _in_sequence(
        self, phases: list[TimedPhase], coordinated: tuple[int, ...]
    ) -> list[TimedPhase]:
        """Put phases without times one after another. Coordinated ones take any time left over."""
        barriers: dict[int, dict[int, list[TimedPhase]]] = {}
        for phase in phases:
            barriers.setdefault(phase.barrier, {}).setdefault(phase.ring, []).append(phase)
        lengths_s = {
            barrier: max(sum(phase.split_s for phase in ring) for ring in rings.values())
            for barrier, rings in barriers.items()
        }
        main = next(
            (phase.barrier for phase in phases if phase.id in coordinated), phases[0].barrier
        )
        total_s = sum(lengths_s.values())
        lengths_s[main] += self.cycle_s - total_s
        record = self._record("MaxGreen")
        mismatch = f"the splits add up to {total_s:g} s, but the cycle is {self.cycle_s:g} s"

        placed = []
        barrier_start_s = 0.0
        for barrier, rings in barriers.items():
            for ring in rings.values():
                spare_s = lengths_s[barrier] - sum(phase.split_s for phase in ring)
                taker = next((phase for phase in ring if phase.id in coordinated), ring[-1])
                if taker.green_s + spare_s <= 0:
                    raise record.refusal("DATA", mismatch)
                start_s = barrier_start_s
                for phase in ring:
                    split_s = round(phase.split_s + spare_s, 3) if phase is taker else phase.split_s
                    placed.append(replace(phase, start_s=start_s, split_s=split_s))
                    start_s += split_s
            barrier_start_s += lengths_s[barrier]
        if abs(total_s - self.cycle_s) > 2 * SAME_S:
            log.warning("%s: %s; barrier %d makes up the difference", record.place, mismatch, main)
        return placed


def _without_overlaps(phases: list[TimedPhase], cycle_s: float) -> list[TimedPhase]:
    """The phases, with a ring of its own for each that overlaps an earlier one of its ring."""
    placed: list[TimedPhase] = []
    for phase in phases:
        ring = [other for other in placed if other.ring == phase.ring]
        # This is a little stricter than the check that the corridor file has to pass.
        if overlap_s(phase, ring, cycle_s) > 1.9 * SAME_S:
            phase = replace(phase, ring=1 + max(other.ring for other in (*phases, *placed)))
        placed.append(phase)
    return placed


def _within_cycle(time_s: float, cycle_s: float) -> float:
    return clock.wrap(round(time_s % cycle_s, 3), cycle_s)
