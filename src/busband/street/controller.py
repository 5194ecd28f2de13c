"""A signal's controller, and the one function that retimes it."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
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


@dataclass(frozen=True)
class Controller:
    """Phases in local time. Local zero falls at `offset_s` on the corridor clock."""

    name: str
    cycle_s: float
    offset_s: float
    phases: tuple[TimedPhase, ...]
    control: Control = "fixed"
    reference: Reference | None = None
    short_form: bool = False  # its phases stand for green windows, which always keep their share

    def phase(self, number: int) -> TimedPhase:
        return next(phase for phase in self.phases if phase.id == number)

    def greens(self, numbers: Iterable[int]) -> clock.Windows:
        """When a movement with these phases may go, in local time and with its amber."""
        own = [self.phase(number) for number in dict.fromkeys(numbers)]
        if self.short_form:
            return clock.merge(((phase.start_s, phase.red_s) for phase in own), self.cycle_s)
        return greens(own, self.cycle_s)

    @property
    def reference_s(self) -> float:
        """The local time of the event that the controller itself measures its offset to."""
        return reference_s(self.phases, self.reference, self.cycle_s) if self.reference else 0.0

    @property
    def shortest_cycle_s(self) -> float:
        """The shortest cycle at which `retime` keeps every minimum.

        A split that is below its minimum today may not shrink.
        """
        if self.short_form:
            shares = (phase.min_split_s / phase.split_s for phase in self.phases)
            return min(max(shares, default=0.0), 1.0) * self.cycle_s
        return sum(_shrunk(self, _cuts(self), 0.0))


def retime(
    controller: Controller,
    cycle_s: float,
    offset_s: float,
    swaps: Iterable[tuple[int, int]] = (),
) -> Controller:
    """The controller under a plan. The models, the replay and every export take this result.

    Splits keep their share of the cycle, and amber and all-red their seconds. A locked phase, or
    one that reaches its minimum, stays while the others change. All rings stretch alike, so
    barriers hold and no two phases come to overlap. Each of `swaps` is two neighbouring phases
    that change places.
    """
    phases = {phase.id: phase for phase in _stretched(controller, cycle_s)}
    for one, other in swaps:
        leads = order_of(phases[one], phases[other], cycle_s) == "lead"
        first, second = (phases[one], phases[other])[:: 1 if leads else -1]
        later = clock.wrap(round(first.start_s + second.split_s, 9), cycle_s)
        phases[second.id] = replace(second, start_s=first.start_s)
        phases[first.id] = replace(first, start_s=later)
        numbers = [{one: other, other: one}.get(number, number) for number in phases]
        phases = {number: phases[number] for number in numbers}
    return replace(controller, cycle_s=cycle_s, offset_s=offset_s, phases=tuple(phases.values()))


def _stretched(controller: Controller, cycle_s: float) -> Iterator[TimedPhase]:
    today = controller.cycle_s
    if abs(cycle_s - today) < 1e-9:
        yield from controller.phases
        return
    cuts = _cuts(controller)
    lengths = _shrunk(controller, cuts, cycle_s)
    squeeze = cycle_s / sum(lengths)  # below the shortest cycle, even minimums give way
    moved = [0.0, *accumulate(length * squeeze for length in lengths)]

    def at(time_s: float) -> float:
        laps, rest = divmod(time_s, today)
        k = min(bisect_right(cuts, rest), len(cuts) - 1)
        share = (rest - cuts[k - 1]) / (cuts[k] - cuts[k - 1])
        return round(laps * cycle_s + moved[k - 1] + share * (moved[k] - moved[k - 1]), 9)

    for phase in controller.phases:
        split = round(at(phase.end_s) - at(phase.start_s), 9)
        clearance = phase.all_red_s + (0.0 if controller.short_form else phase.amber_s)
        if split < phase.split_s - 1e-6 and split <= clearance:
            raise InputError(f"plan: cycle_s: {cycle_s:g} s leaves no green at {controller.name}")
        start = clock.wrap(at(phase.start_s), cycle_s)
        yield replace(phase, start_s=start, split_s=split, max_green_s=None)


def _cuts(controller: Controller) -> list[float]:
    """Local zero, every start and end of a phase, and the end of the cycle."""
    cycle = controller.cycle_s
    times = {round(t % cycle, 9) for p in controller.phases for t in (p.start_s, p.end_s)}
    return [0.0, *sorted(time for time in times if 1e-6 < time < cycle - 1e-6), cycle]


def _shrunk(controller: Controller, cuts: list[float], cycle_s: float) -> list[float]:
    """The times between `cuts`, scaled toward `cycle_s` until no phase has any more to give."""
    lengths, today = [end - start for start, end in pairwise(cuts)], controller.cycle_s
    if controller.short_form:
        return lengths
    middles = [(start + end) / 2 for start, end in pairwise(cuts)]
    spans = {
        phase: {k for k, t in enumerate(middles) if (t - phase.start_s) % today < phase.split_s}
        for phase in controller.phases
    }
    free = set(range(len(lengths))).difference(*(spans[p] for p in spans if p.locked))
    while (loose := sum(lengths[k] for k in free)) > SAME_S:
        wanted = 1 + (cycle_s - sum(lengths)) / loose
        floors = {
            phase: 1 - max(sum(lengths[k] for k in span) - phase.min_split_s, 0.0) / own
            for phase, span in spans.items()
            if (own := sum(lengths[k] for k in span & free))
        }
        factor = max(wanted, *floors.values(), 0.0)
        lengths = [length * factor if k in free else length for k, length in enumerate(lengths)]
        if factor == wanted:
            break
        free.difference_update(*(spans[phase] for phase in floors if floors[phase] == factor))
    return lengths
