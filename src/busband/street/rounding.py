"""A plan as controllers take it: whole seconds, and offsets to each one's own reference point."""

import math
from dataclasses import dataclass

from busband.data import clock
from busband.data.phases import SAME_S
from busband.data.plan import Plan, Split
from busband.street.splits import cuts_of, limits_of
from busband.street.street import Street
from busband.street.timing import Timing

_EVENTS = {
    "first_green": "start of green",
    "last_green": "start of green",
    "amber": "start of amber",
    "red": "start of red",
    "end": "end of all-red",
}


@dataclass(frozen=True)
class Setting:
    """One signal's offset, from the zero of the common clock to its reference point."""

    offset_s: int
    unrounded_s: float
    reference: str
    reference_s: float  # in local time
    is_whole: bool  # False where whole splits would cut a minimum, or cannot fill the cycle


def in_whole_seconds(street: Street) -> tuple[Street, list[Setting]]:
    """Signals on one controller take the first one's reference point, and round together."""
    corridor, plan = street.corridor, street.plan
    is_new = plan.cycle_s not in (None, Plan.today(corridor).cycle_s)
    if is_new and not plan.splits and (cycle := float(round(street.cycle_s))) != street.cycle_s:
        first, scale = plan.offsets_s[0], cycle / street.cycle_s
        offsets = [first + (offset - first) * scale for offset in plan.offsets_s]
        if not any(signal.controller for signal in corridor.intersections):
            street = Street.of(corridor, plan := plan.replace(cycle_s=cycle, offsets_s=offsets))
    whole = [_whole_splits(street.timings[leader]) for leader in street.leaders]
    stated = plan.splits or (None,) * len(whole)
    if any(splits := tuple(new or old for new, old in zip(whole, stated, strict=True))):
        street = Street.of(corridor, plan := plan.replace(splits=splits))
    leaders: dict[str | int, int] = {}
    found, offsets = [], []
    for index, signal in enumerate(corridor.intersections):
        leader = leaders.setdefault(signal.controller or index, index)
        timing, own = street.timings[leader], street.timings[index]
        words, local = _reference(timing)
        exact = clock.wrap(timing.offset_s + local, timing.cycle_s)
        offset = math.floor(exact + 0.5)
        shift = min(offset, timing.cycle_s) - exact
        if leader != index:
            words += f" at {corridor.intersections[leader].name} (same controller)"
        local += timing.offset_s - own.offset_s
        offset *= offset < timing.cycle_s
        found.append(Setting(offset, exact, words, local, whole[index] is not None))
        offsets.append(round(own.offset_s + shift, 6))
    return Street.of(corridor, plan.replace(offsets_s=offsets)), found


def _whole_splits(timing: Timing) -> tuple[Split, ...] | None:
    """Nothing if they are whole already, and None if they cannot be."""
    controller, cycle = timing.controller, timing.cycle_s
    if abs(cycle - round(cycle)) > 1e-6:
        return None
    if not (cuts := cuts_of(controller)).times_s:
        return ()
    zero = _reference(timing)[1]
    anchor = min(cuts.times_s, key=lambda time: abs((time - zero + cycle / 2) % cycle - cycle / 2))
    times = [math.floor(time - anchor + 0.5) for time in cuts.times_s]
    if all(abs(new + anchor - old) < 1e-6 for new, old in zip(times, cuts.times_s, strict=True)):
        return ()
    limits = [
        (limit, math.ceil(limit.least_s - SAME_S / 2 - limit.laps_s))
        for limit in limits_of(controller, timing.today, set())
    ]
    for _ in range(len(times) + 1):
        if not (
            short := [(x, least) for x, least in limits if times[x.end] - times[x.start] < least]
        ):
            back = times[cuts.times_s.index(anchor)]
            return tuple(cuts.splits([time - back + anchor for time in times], cycle).values())
        for limit, least in short:
            times[limit.end] = max(times[limit.end], times[limit.start] + least)
    return None


def _reference(timing: Timing) -> tuple[str, float]:
    """The controller's own, or the change of colour at local zero, or else a start of green."""
    if reference := timing.controller.reference:
        *others, last = reference.phases
        which = f"phase {last}"
        if others:
            rank = "last" if reference.event == "last_green" else "first"
            which = f"the {rank} of phases {', '.join(map(str, others))} and {last}"
        return f"{_EVENTS[reference.event]} of {which}", timing.controller.reference_s
    events = []
    for words, end, before_s in (
        ("start of the {} green", 0, 0.0),
        ("start of red after the {} green", 1, 0.0),
        ("start of amber after the {} green", 1, timing.amber_s),
    ):
        for direction, greens in timing.greens.items():
            if not clock.is_whole(greens, timing.cycle_s):
                which = direction if len(greens) == 1 else f"longest {direction}"
                time = clock.widest(greens)[end] - before_s
                events.append((words.format(which), time % timing.cycle_s))
    at_zero = [event for event in events if min(event[1], timing.cycle_s - event[1]) < 0.05]
    return (at_zero or events or [("start of the local cycle", 0.0)])[0]
