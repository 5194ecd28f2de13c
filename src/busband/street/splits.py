"""The times at which a controller's phases change, and how far a plan may move them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, permutations
from math import inf
from typing import NamedTuple

from busband.data.phases import SAME_S, TimedPhase
from busband.data.plan import Split
from busband.street.controller import Controller


class Limit(NamedTuple):
    """Cut `end` less cut `start`, plus `laps_s`, lies between `least_s` and `most_s`."""

    start: int
    end: int
    laps_s: float
    least_s: float
    most_s: float = inf


@dataclass(frozen=True)
class Cuts:
    """Build one with `cuts_of`. Phases that change together share a cut, in local time."""

    times_s: tuple[float, ...]
    phases: dict[int, tuple[int, int, float]]  # by id: its two cuts, and the cycles between them

    def splits(self, times_s: list[float], cycle_s: float) -> dict[int, Split]:
        """The phases with these times for the cuts."""
        return {
            number: Split(
                id=number,
                start_s=round(times_s[start] % cycle_s, 3),
                split_s=round(times_s[end] - times_s[start] + laps_s, 3),
            )
            for number, (start, end, laps_s) in self.phases.items()
        }


def cuts_of(controller: Controller) -> Cuts:
    """Within a barrier each ring has cuts of its own."""
    cycle, found = controller.cycle_s, list[tuple[float, int | None]]()

    def cut(time_s: float, phase: TimedPhase) -> int:
        own = [p for p in controller.phases if (p.ring, p.barrier) == (phase.ring, phase.barrier)]
        sides = [
            any(_meet(getattr(p, key), time_s, cycle) for p in own) for key in ("start_s", "end_s")
        ]
        shared = (
            controller.short_form
            or not all(sides)
            or len({p.barrier for p in controller.phases}) == 1
        )
        ring = None if shared else phase.ring
        for index, (known, owner) in enumerate(found):
            if owner == ring and _meet(known, time_s, cycle):
                return index
        found.append((time_s % cycle, ring))
        return len(found) - 1

    phases = {}
    for phase in controller.phases:
        start, end = cut(phase.start_s, phase), cut(phase.end_s, phase)
        laps = round((phase.split_s - found[end][0] + found[start][0]) / cycle)
        phases[phase.id] = start, end, laps * cycle
    return Cuts(tuple(time for time, _ in found), phases)


def limits_of(
    controller: Controller, today: Controller, kept: set[int], needs_s: Mapping[int, float] = {}
) -> list[Limit]:
    """Phases keep their minimums, rivals stay apart, and time that no phase has is not cut.

    Locked phases and those in `kept` keep their splits. `needs_s` raises some minimums.
    """
    cuts, cycle, found = cuts_of(controller), controller.cycle_s, []
    for phase in controller.phases:
        start, end, laps_s = cuts.phases[phase.id]
        split = cuts.times_s[end] - cuts.times_s[start] + laps_s
        ends = (
            (split, split)
            if phase.locked or phase.id in kept
            else (min(max(least_s(today, phase.id), needs_s.get(phase.id, 0.0)), split), inf)
        )
        found.append(Limit(start, end, laps_s, *ends))
    for one, other in permutations(controller.phases, 2):
        if _are_rivals(controller, one, other):
            start, end = cuts.phases[one.id][1], cuts.phases[other.id][0]
            found.append(Limit(start, end, cycle * (cuts.times_s[end] < cuts.times_s[start]), 0.0))
    order = sorted(range(len(cuts.times_s)), key=cuts.times_s.__getitem__)
    for start, end in pairwise([*order, *order[:1]]):
        length = (cuts.times_s[end] - cuts.times_s[start]) % cycle
        middle = cuts.times_s[start] + length / 2
        if not any((middle - p.start_s) % cycle < p.split_s for p in controller.phases):
            found.append(Limit(start, end, cycle * (end == order[0]), length, length))
    return list(dict.fromkeys(limit for limit in found if limit.start != limit.end))


def least_s(today: Controller, number: int) -> float:
    """A phase's shortest split. One that is below its minimum today may not shrink."""
    return min(today.phase(number).min_split_s, today.phase(number).split_s)


def with_splits(controller: Controller, today: Controller, splits: tuple[Split, ...]) -> Controller:
    """The controller with a plan's own splits. Raises a ValueError that says what they break."""
    stated = {split.id: split for split in splits}
    if sorted(stated) != sorted(p.id for p in controller.phases) or len(stated) < len(splits):
        raise ValueError(
            f"should list the phases {', '.join(str(p.id) for p in controller.phases)}"
        )
    phases = {
        p.id: replace(
            p,
            start_s=stated[p.id].start_s % controller.cycle_s,
            split_s=stated[p.id].split_s,
            max_green_s=None,
        )
        for p in controller.phases
    }
    for number, phase in phases.items():
        least = min(least_s(today, number), controller.phase(number).split_s)
        if phase.split_s < least - SAME_S:
            raise ValueError(
                f"phase {number} has {phase.split_s:g} s, below its minimum of {least:g} s"
            )
    for one, other in permutations(controller.phases, 2):
        if _are_rivals(controller, one, other) and _overlap(
            phases[one.id], phases[other.id], controller.cycle_s
        ):
            raise ValueError(f"phases {one.id} and {other.id} may not run together")
    return replace(controller, phases=tuple(phases.values()))


def _meet(one_s: float, other_s: float, cycle_s: float) -> bool:
    return (one_s - other_s + SAME_S) % cycle_s < 2 * SAME_S


def _overlap(one: TimedPhase, other: TimedPhase, cycle_s: float) -> bool:
    into = (other.start_s - one.start_s + SAME_S) % cycle_s - SAME_S
    return max(one.split_s - into, into + other.split_s - cycle_s) > 2 * SAME_S


def _are_rivals(controller: Controller, one: TimedPhase, other: TimedPhase) -> bool:
    """Whether two phases never run together now, and may not come to."""
    barriers = len({phase.barrier for phase in controller.phases})
    side_by_side = barriers > 1 and one.barrier == other.barrier and one.ring != other.ring
    return not side_by_side and not _overlap(one, other, controller.cycle_s)
