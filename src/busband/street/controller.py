"""A signal's controller, and the one function that retimes it."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from busband.data import clock
from busband.data.errors import InputError
from busband.data.phases import (
    SAME_S,
    Control,
    Reference,
    TimedPhase,
    greens,
    order_of,
    reference_s,
)
from busband.data.signal import PhasedSignal


@dataclass(frozen=True)
class Controller:
    """Phases in local time. Local zero falls at `offset_s` on the corridor clock.

    `PhasedSignal` describes the last three fields.
    """

    name: str
    cycle_s: float
    offset_s: float
    phases: tuple[TimedPhase, ...]
    control: Control = "fixed"
    reference: Reference | None = None
    has_own_numbers: bool = True
    bridges_clearances: bool = True
    splits_keep_shares: bool = False

    @classmethod
    def of(cls, signal: PhasedSignal) -> "Controller":
        """The controller that runs a signal today."""
        return cls(
            name=signal.name,
            cycle_s=signal.cycle_s,
            offset_s=signal.offset_s,
            phases=signal.phases,
            control=signal.control,
            reference=signal.reference,
            has_own_numbers=signal.has_own_numbers,
            bridges_clearances=signal.bridges_clearances,
            splits_keep_shares=signal.splits_keep_shares,
        )

    def phase(self, number: int) -> TimedPhase:
        return next(phase for phase in self.phases if phase.id == number)

    def greens(self, numbers: Iterable[int]) -> clock.Windows:
        """When a movement with these phases may go, in local time and with its amber."""
        serving = [self.phase(number) for number in dict.fromkeys(numbers)]
        return greens(serving, self.cycle_s, self.bridges_clearances)

    @property
    def reference_s(self) -> float:
        """The local time of the event that the controller itself measures its offset to."""
        return reference_s(self.phases, self.reference, self.cycle_s) if self.reference else 0.0

    @property
    def shortest_cycle_s(self) -> float:
        """The shortest cycle at which `retime` keeps every minimum.

        A split that is below its minimum today may not shrink.
        """
        if self.splits_keep_shares:
            needed_shares = (phase.min_split_s / phase.split_s for phase in self.phases)
            return min(max(needed_shares, default=0.0), 1.0) * self.cycle_s
        return sum(_scaled_intervals_s(self, _boundaries_s(self), cycle_s=0.0))


def retime(
    controller: Controller,
    cycle_s: float,
    offset_s: float,
    swaps: Iterable[tuple[int, int]] = (),
) -> Controller:
    """The controller under a plan. The models, the replay and every export take this result.

    Splits keep their share of the cycle, and amber and all-red their seconds. A locked phase, or
    one that reaches its minimum, stays while the others change. All rings stretch alike, so
    barriers hold and no two phases come to overlap. Each of `swaps` is the ids of two neighbouring
    phases that change places.
    """
    phases = _at_cycle(controller, cycle_s)
    for one, other in swaps:
        phases = _swapped(phases, one, other, cycle_s)
    return replace(controller, cycle_s=cycle_s, offset_s=offset_s, phases=phases)


def _swapped(
    phases: tuple[TimedPhase, ...], one_id: int, other_id: int, cycle_s: float
) -> tuple[TimedPhase, ...]:
    """The phases with two neighbours in the other order, both in time and in the list."""
    by_id = {phase.id: phase for phase in phases}
    first, second = by_id[one_id], by_id[other_id]
    if order_of(first, second, cycle_s) != "lead":
        first, second = second, first
    later_start_s = clock.wrap(round(first.start_s + second.split_s, 9), cycle_s)
    in_place_of = {
        first.id: replace(second, start_s=first.start_s),
        second.id: replace(first, start_s=later_start_s),
    }
    return tuple(in_place_of.get(phase.id, phase) for phase in phases)


def _at_cycle(controller: Controller, cycle_s: float) -> tuple[TimedPhase, ...]:
    """The phases at another cycle.

    Today's cycle is divided into intervals wherever a phase starts or ends. Each interval gets a
    new length, and that maps every time of today's cycle to one of the new cycle.
    """
    today_s = controller.cycle_s
    if abs(cycle_s - today_s) < 1e-9:
        return controller.phases
    old_boundaries_s = _boundaries_s(controller)
    lengths_s = _scaled_intervals_s(controller, old_boundaries_s, cycle_s)
    squeeze = cycle_s / sum(lengths_s)  # Below the shortest cycle, even minimums give way.
    new_boundaries_s = [0.0, *accumulate(length * squeeze for length in lengths_s)]

    def mapped_s(time_s: float) -> float:
        cycles, within_s = divmod(time_s, today_s)
        after = min(bisect_right(old_boundaries_s, within_s), len(old_boundaries_s) - 1)
        old_start_s, old_end_s = old_boundaries_s[after - 1 : after + 1]
        new_start_s, new_end_s = new_boundaries_s[after - 1 : after + 1]
        share = (within_s - old_start_s) / (old_end_s - old_start_s)
        return round(cycles * cycle_s + new_start_s + share * (new_end_s - new_start_s), 9)

    phases = []
    for phase in controller.phases:
        split_s = round(mapped_s(phase.end_s) - mapped_s(phase.start_s), 9)
        clearance_s = phase.all_red_s
        if not controller.splits_keep_shares:  # A share is that of green and amber together.
            clearance_s += phase.amber_s
        if split_s < phase.split_s - clock.EPSILON_S and split_s <= clearance_s:
            raise InputError(f"plan: cycle_s: {cycle_s:g} s leaves no green at {controller.name}")
        start_s = clock.wrap(mapped_s(phase.start_s), cycle_s)
        phases.append(replace(phase, start_s=start_s, split_s=split_s, max_green_s=None))
    return tuple(phases)


def _boundaries_s(controller: Controller) -> list[float]:
    """Local zero, every start and end of a phase, and the end of the cycle."""
    cycle_s = controller.cycle_s
    times_s = {
        round(time_s % cycle_s, 9)
        for phase in controller.phases
        for time_s in (phase.start_s, phase.end_s)
    }
    inside_s = [time for time in times_s if clock.EPSILON_S < time < cycle_s - clock.EPSILON_S]
    return [0.0, *sorted(inside_s), cycle_s]


def _scaled_intervals_s(
    controller: Controller, boundaries_s: list[float], cycle_s: float
) -> list[float]:
    """The lengths of the intervals between boundaries, scaled toward a sum of `cycle_s`.

    All intervals scale together until a phase reaches its minimum. That phase's intervals then
    stay as they are, and the others go on, until the sum is reached or none can give any more.
    """
    lengths_s = [end - start for start, end in pairwise(boundaries_s)]
    if controller.splits_keep_shares:
        return lengths_s
    middles_s = [(start + end) / 2 for start, end in pairwise(boundaries_s)]
    intervals_of = {
        phase: {
            index
            for index, middle_s in enumerate(middles_s)
            if (middle_s - phase.start_s) % controller.cycle_s < phase.split_s
        }
        for phase in controller.phases
    }
    free = set(range(len(lengths_s)))
    for phase in controller.phases:
        if phase.locked:
            free -= intervals_of[phase]

    def seconds_in(intervals: set[int]) -> float:
        return sum(lengths_s[index] for index in intervals)

    while seconds_in(free) > SAME_S:
        wanted_factor = 1 + (cycle_s - sum(lengths_s)) / seconds_in(free)
        least_factors = {}
        for phase, intervals in intervals_of.items():
            if scalable_s := seconds_in(intervals & free):
                spare_s = max(seconds_in(intervals) - phase.min_split_s, 0.0)
                least_factors[phase] = 1 - spare_s / scalable_s
        factor = max(wanted_factor, *least_factors.values(), 0.0)
        for index in free:
            lengths_s[index] *= factor
        if factor == wanted_factor:
            break
        for phase, least_factor in least_factors.items():
            if least_factor == factor:
                free -= intervals_of[phase]
    return lengths_s
