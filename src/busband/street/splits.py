"""The times at which a controller's phases change, and how far a plan may move them.

A search does not choose splits one by one. It moves the changes between phases, so that each ring
fills the cycle and the barriers hold whatever it does.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, permutations
from math import inf
from typing import NamedTuple

from busband.data.phases import SAME_S, TimedPhase, coincide, overlap
from busband.data.plan import Split
from busband.street.controller import Controller


class PhaseSpan(NamedTuple):
    """A phase runs from the change with index `start` to the one with index `end`."""

    start: int
    end: int
    laps_s: float
    """A cycle if the phase runs over the end of the cycle, and otherwise 0."""


class SplitLimit(NamedTuple):
    """The time from change `start` to change `end`, plus `laps_s`, has to lie within two limits."""

    start: int
    end: int
    laps_s: float
    least_s: float
    most_s: float = inf


@dataclass(frozen=True)
class PhaseChanges:
    """The local times at which phases start and end. Build one with `phase_changes_of`."""

    times_s: tuple[float, ...]
    phases: dict[int, PhaseSpan]
    """By id. Phases that change together share a change."""

    def splits(self, times_s: list[float], cycle_s: float) -> dict[int, Split]:
        """The splits, by id, that the phases have if the changes come at these times."""
        return {
            number: Split(
                id=number,
                start_s=round(times_s[span.start] % cycle_s, 3),
                split_s=round(times_s[span.end] - times_s[span.start] + span.laps_s, 3),
            )
            for number, span in self.phases.items()
        }


def phase_changes_of(controller: Controller) -> PhaseChanges:
    """The changes of a controller's phases. Inside a barrier each ring has changes of its own."""
    cycle_s = controller.cycle_s
    times_s: list[float] = []
    rings: list[int | None] = []  # None for a change that all rings share

    def index_of(time_s: float, phase: TimedPhase) -> int:
        ring = phase.ring if _is_inside_barrier(controller, phase, time_s) else None
        for index, known_s in enumerate(times_s):
            if rings[index] == ring and coincide(known_s, time_s, cycle_s):
                return index
        times_s.append(time_s % cycle_s)
        rings.append(ring)
        return len(times_s) - 1

    spans = {}
    for phase in controller.phases:
        start = index_of(phase.start_s, phase)
        end = index_of(phase.end_s, phase)
        laps = round((phase.split_s - times_s[end] + times_s[start]) / cycle_s)
        spans[phase.id] = PhaseSpan(start, end, laps * cycle_s)
    return PhaseChanges(tuple(times_s), spans)


def limits_of(
    controller: Controller, today: Controller, kept: set[int], needs_s: Mapping[int, float] = {}
) -> list[SplitLimit]:
    """The limits within which the changes of `controller` may move.

    Phases keep their minimums, which `needs_s` may raise. Locked phases and those in `kept` keep
    their splits. Conflicting phases stay apart, and a time in which no phase runs keeps its length.
    """
    changes = phase_changes_of(controller)
    times_s = changes.times_s
    cycle_s = controller.cycle_s
    limits = []

    for phase in controller.phases:
        span = changes.phases[phase.id]
        split_s = times_s[span.end] - times_s[span.start] + span.laps_s
        if phase.locked or phase.id in kept:
            limits.append(SplitLimit(*span, least_s=split_s, most_s=split_s))
        else:
            needed_s = max(shortest_split_s(today, phase.id), needs_s.get(phase.id, 0.0))
            limits.append(SplitLimit(*span, least_s=min(needed_s, split_s)))

    for one, other in permutations(controller.phases, 2):
        if _conflict(controller, one, other):
            start = changes.phases[one.id].end
            end = changes.phases[other.id].start
            laps_s = cycle_s if times_s[end] < times_s[start] else 0.0
            limits.append(SplitLimit(start, end, laps_s, least_s=0.0))

    in_order = sorted(range(len(times_s)), key=lambda index: times_s[index])
    for start, end in pairwise(in_order + in_order[:1]):
        length_s = (times_s[end] - times_s[start]) % cycle_s
        middle_s = times_s[start] + length_s / 2
        if not any(
            (middle_s - phase.start_s) % cycle_s < phase.split_s for phase in controller.phases
        ):
            laps_s = cycle_s if end == in_order[0] else 0.0
            limits.append(SplitLimit(start, end, laps_s, least_s=length_s, most_s=length_s))

    return list(dict.fromkeys(limit for limit in limits if limit.start != limit.end))


def shortest_split_s(today: Controller, number: int) -> float:
    """A phase's shortest split. One that is below its minimum today may not shrink."""
    phase = today.phase(number)
    return min(phase.min_split_s, phase.split_s)


def with_splits(controller: Controller, today: Controller, splits: tuple[Split, ...]) -> Controller:
    """The controller with a plan's own splits. Raises a ValueError that says what they break."""
    ids = [phase.id for phase in controller.phases]
    if sorted(split.id for split in splits) != sorted(ids):
        raise ValueError(f"should list the phases {', '.join(map(str, ids))}")
    stated = {split.id: split for split in splits}

    planned = {}
    for phase in controller.phases:
        split = stated[phase.id]
        least_s = min(shortest_split_s(today, phase.id), phase.split_s)
        if split.split_s < least_s - SAME_S:
            cause = f"has {split.split_s:g} s, below its minimum of {least_s:g} s"
            raise ValueError(f"phase {phase.id} {cause}")
        start_s = split.start_s % controller.cycle_s
        planned[phase.id] = replace(phase, start_s=start_s, split_s=split.split_s, max_green_s=None)

    for one, other in permutations(controller.phases, 2):
        run_together = overlap(planned[one.id], planned[other.id], controller.cycle_s)
        if run_together and _conflict(controller, one, other):
            raise ValueError(f"phases {one.id} and {other.id} may not run together")
    return replace(controller, phases=tuple(planned.values()))


def _has_barriers(controller: Controller) -> bool:
    """Without barriers nothing tells which phases may run together, other than that they do."""
    return len({phase.barrier for phase in controller.phases}) > 1


def _is_inside_barrier(controller: Controller, phase: TimedPhase, time_s: float) -> bool:
    """Whether two phases of this phase's ring and barrier meet at this time."""
    place = (phase.ring, phase.barrier)
    in_ring = [other for other in controller.phases if (other.ring, other.barrier) == place]
    one_ends = any(coincide(other.end_s, time_s, controller.cycle_s) for other in in_ring)
    one_starts = any(coincide(other.start_s, time_s, controller.cycle_s) for other in in_ring)
    return one_ends and one_starts and _has_barriers(controller)


def _conflict(controller: Controller, one: TimedPhase, other: TimedPhase) -> bool:
    """Whether two phases never run together now, and may not come to."""
    if _has_barriers(controller) and one.barrier == other.barrier and one.ring != other.ring:
        return False
    return not overlap(one, other, controller.cycle_s)
