"""A plan as controllers take it: whole seconds, and offsets to each one's own reference point."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from busband.data import clock
from busband.data.phases import SAME_S, Reference
from busband.data.plan import Plan, Split
from busband.street.splits import limits_of, phase_changes_of
from busband.street.street import Street
from busband.street.timing import Timing

_EVENT_WORDS = {
    "first_green": "start of green",
    "last_green": "start of green",
    "amber": "start of amber",
    "red": "start of red",
    "end": "end of all-red",
}
AT_ZERO_S = 0.05  # A change of colour this near to local zero is taken to be at it.


class ReferencePoint(NamedTuple):
    """The event that an offset is measured to, in words and in the signal's local time."""

    words: str
    local_s: float


@dataclass(frozen=True)
class FieldOffset:
    """One signal's offset, from the zero of the common clock to its reference point."""

    offset_s: int
    unrounded_s: float
    reference: ReferencePoint
    has_whole_splits: bool
    """False where whole splits would cut a minimum, or cannot fill the cycle."""


def in_whole_seconds(street: Street) -> tuple[Street, list[FieldOffset]]:
    """The street with its cycle, splits and offsets rounded, and the offsets to key in.

    Signals on one controller take the first one's reference point, and round together.
    """
    corridor = street.corridor
    street = _with_whole_cycle(street)

    rounded_splits = [_whole_splits(street.timings[leader]) for leader in street.leaders]
    stated_splits = street.plan.splits or (None,) * len(rounded_splits)
    splits = tuple(new or old for new, old in zip(rounded_splits, stated_splits, strict=True))
    if any(splits):
        street = Street.of(corridor, street.plan.replace(splits=splits))

    first_on_controller: dict[str | int, int] = {}
    field_offsets = []
    plan_offsets_s = []
    for index, signal in enumerate(corridor.intersections):
        first = first_on_controller.setdefault(signal.controller or index, index)
        timing = street.timings[index]
        first_timing = street.timings[first]
        cycle_s = first_timing.cycle_s

        words, local_s = _reference_point(first_timing)
        exact_s = clock.wrap(first_timing.offset_s + local_s, cycle_s)
        whole_s = _nearest_second(exact_s)
        if first != index:
            words += f" at {corridor.intersections[first].name} (same controller)"
        reference = ReferencePoint(words, local_s + (first_timing.offset_s - timing.offset_s))
        field_offsets.append(
            FieldOffset(
                offset_s=whole_s if whole_s < cycle_s else 0,
                unrounded_s=exact_s,
                reference=reference,
                has_whole_splits=rounded_splits[index] is not None,
            )
        )
        shift_s = min(whole_s, cycle_s) - exact_s
        plan_offsets_s.append(round(timing.offset_s + shift_s, 6))
    return Street.of(corridor, street.plan.replace(offsets_s=plan_offsets_s)), field_offsets


def _nearest_second(time_s: float) -> int:
    """Halves round up. Python's `round` would take them to the even second."""
    return math.floor(time_s + 0.5)


def _with_whole_cycle(street: Street) -> Street:
    """Round a cycle that the plan chose, unless stated splits or a shared controller rely on it."""
    corridor, plan = street.corridor, street.plan
    whole_s = float(round(street.cycle_s))
    is_new = plan.cycle_s not in (None, Plan.today(corridor).cycle_s)
    shares_controller = any(signal.controller for signal in corridor.intersections)
    if not is_new or plan.splits or shares_controller or whole_s == street.cycle_s:
        return street
    first_s = plan.offsets_s[0]
    scale = whole_s / street.cycle_s
    offsets_s = [first_s + (offset_s - first_s) * scale for offset_s in plan.offsets_s]
    return Street.of(corridor, plan.replace(cycle_s=whole_s, offsets_s=offsets_s))


def _whole_splits(timing: Timing) -> tuple[Split, ...] | None:
    """The signal's splits in whole seconds: empty if they are so already, None if they cannot be.

    The change of phase nearest to the reference point stays, and the others round from there. A
    phase that then falls short of its minimum pushes its end back, which may push others.
    """
    cycle_s = timing.cycle_s
    if abs(cycle_s - round(cycle_s)) > clock.EPSILON_S:
        return None
    changes = phase_changes_of(timing.controller)
    if not changes.times_s:
        return ()
    reference_s = _reference_point(timing).local_s

    def distance_to_reference_s(time_s: float) -> float:
        return abs((time_s - reference_s + cycle_s / 2) % cycle_s - cycle_s / 2)

    anchor_s = min(changes.times_s, key=distance_to_reference_s)
    seconds = [_nearest_second(time_s - anchor_s) for time_s in changes.times_s]
    errors_s = [new + anchor_s - old for new, old in zip(seconds, changes.times_s, strict=True)]
    if max(map(abs, errors_s)) < clock.EPSILON_S:
        return ()

    minimums = [
        (limit.start, limit.end, math.ceil(limit.least_s - SAME_S / 2 - limit.laps_s))
        for limit in limits_of(timing.controller, timing.today, kept=set())
    ]
    # A push that is still going after it has passed every change has come round the cycle.
    for _ in range(len(seconds) + 1):
        too_short = [
            (start, end, least)
            for start, end, least in minimums
            if seconds[end] - seconds[start] < least
        ]
        if not too_short:
            anchor_moved_s = seconds[changes.times_s.index(anchor_s)]
            times_s = [second - anchor_moved_s + anchor_s for second in seconds]
            return tuple(changes.splits(times_s, cycle_s).values())
        for start, end, least in too_short:
            seconds[end] = max(seconds[end], seconds[start] + least)
    return None


def _reference_point(timing: Timing) -> ReferencePoint:
    """The controller's own, or the change of colour at local zero, or else a start of green."""
    if timing.controller.reference:
        return ReferencePoint(_in_words(timing.controller.reference), timing.controller.reference_s)
    cycle_s = timing.cycle_s
    greens, reds, ambers = [], [], []
    for direction, windows in timing.greens.items():
        if clock.is_whole(windows, cycle_s):
            continue
        green = f"{direction} green" if len(windows) == 1 else f"longest {direction} green"
        start_s, end_s = clock.widest(windows)
        greens.append(ReferencePoint(f"start of the {green}", start_s % cycle_s))
        reds.append(ReferencePoint(f"start of red after the {green}", end_s % cycle_s))
        amber_s = (end_s - timing.amber_s) % cycle_s
        ambers.append(ReferencePoint(f"start of amber after the {green}", amber_s))
    for point in greens + reds + ambers:
        if min(point.local_s, cycle_s - point.local_s) < AT_ZERO_S:
            return point
    return greens[0] if greens else ReferencePoint("start of the local cycle", 0.0)


def _in_words(reference: Reference) -> str:
    """Such as "start of green of the first of phases 2 and 6"."""
    event = _EVENT_WORDS[reference.event]
    *others, last = reference.phases
    if not others:
        return f"{event} of phase {last}"
    rank = "last" if reference.event == "last_green" else "first"
    return f"{event} of the {rank} of phases {', '.join(map(str, others))} and {last}"
