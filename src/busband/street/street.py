"""A corridor under a plan, with every default filled in and each direction in travel order.

Models, optimisers, the replay and the figures all read this view, so each key of the corridor
file is interpreted once.
"""

import math
from dataclasses import dataclass

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.street.approach import Approach, approaches_of
from busband.street.timing import Timing, timing_of

RUN_OUT_M = 100  # A trip goes on for at least this far past the last far-side stop.


@dataclass(frozen=True)
class Street:
    """A corridor under a plan. Build one with `Street.of`."""

    corridor: Corridor
    plan: Plan
    timings: tuple[Timing, ...]
    """Each signal under the plan, in outbound order."""
    approaches: dict[Direction, tuple[Approach, ...]]
    """Each direction's signals and links, in travel order."""

    @classmethod
    def of(cls, corridor: Corridor, plan: Plan | None = None) -> "Street":
        """The corridor under a plan, or as it is today. Raises an InputError if they do not fit."""
        plan = plan or Plan.today(corridor)
        plan.check_fits(corridor)
        indexes = range(len(corridor.intersections))
        timings = tuple(timing_of(corridor, plan, index) for index in indexes)
        approaches = {way: approaches_of(corridor, plan, timings, way) for way in DIRECTIONS}
        return cls(corridor, plan, timings, approaches)

    @property
    def cycle_s(self) -> float:
        return self.plan.cycle_s or self.corridor.cycle_s

    @property
    def has_common_cycle(self) -> bool:
        """Whether every signal repeats within `cycle_s`, without which offsets mean nothing."""
        signals = self.corridor.intersections
        return self.plan.cycle_s is not None or all(map(self.corridor.repeats, signals))

    @property
    def load_vkm(self) -> float:
        """Vehicle-kilometres an hour on the artery."""
        approaches = self.approaches["outbound"] + self.approaches["inbound"]
        return sum(approach.flow_vph * approach.length_m / 1000 for approach in approaches)

    @property
    def has_priority(self) -> bool:
        return any(timing.priority for timing in self.timings)

    @property
    def leaders(self) -> list[int]:
        """For each signal, the index of the first that runs the very same controller.

        A shared label only says that signals shift together, so their timing has to agree too.
        """
        first_with: dict[object, int] = {}
        leaders = []
        for index, timing in enumerate(self.timings):
            label = self.corridor.intersections[index].controller or index
            identity = (label, timing.controller.phases, timing.offset_s)
            leaders.append(first_with.setdefault(identity, index))
        return leaders

    def require_common_cycle(self) -> None:
        """Raise an InputError that names the signals on other cycles, if there are any."""
        if self.has_common_cycle:
            return
        corridor = self.corridor
        unrelated = [
            f"{signal.name} ({corridor.cycle_of(signal):g} s)"
            for signal in corridor.intersections
            if not corridor.repeats(signal)
        ]
        longest_s = math.ceil(max(map(corridor.cycle_of, corridor.intersections)))
        raise InputError(
            f"{corridor.name}: offsets need one cycle, but these signals do not fit the "
            f"{corridor.cycle_s:g} s of the rest: {', '.join(unrelated)}. Solve with --cycle "
            f"{longest_s} to scale every signal's splits to that common cycle, or give a range "
            "MIN:MAX."
        )

    def period_s(self, signal: int) -> float:
        """The common cycle, or where there is none the signal's own."""
        return self.cycle_s if self.has_common_cycle else self.timings[signal].cycle_s

    def local_greens(self, direction: Direction, signal: int, buses: bool = False) -> clock.Windows:
        """A signal's through greens over its `period_s`, in its local time."""
        timing = self.timings[signal]
        period_s = self.period_s(signal)
        windows = timing.bus_greens[direction] if buses else timing.greens[direction]
        laps_s = [lap * timing.cycle_s for lap in range(round(period_s / timing.cycle_s))]
        repeated = [(start + lap_s, end + lap_s) for start, end in windows for lap_s in laps_s]
        return clock.merge(repeated, period_s)

    def greens(self, direction: Direction, signal: int, buses: bool = False) -> clock.Windows:
        """A signal's through greens over its `period_s`, on the corridor clock."""
        local = self.local_greens(direction, signal, buses)
        return clock.shift(local, self.plan.offsets_s[signal], self.period_s(signal))

    def entries_s(self, direction: Direction) -> tuple[float, ...]:
        """When each bus is `approach_m` before its first signal, on the corridor clock."""
        if self.corridor.bus is None:
            return ()
        has_own_clock = self.corridor.clock == "per_direction" and direction == "inbound"
        shift_s = self.plan.offsets_s[-1] if has_own_clock else 0.0
        return tuple(entry_s + shift_s for entry_s in self.corridor.bus.entries_s(direction))

    def exit_m(self, direction: Direction) -> float:
        """How far past its last signal a trip ends."""
        return max(self.corridor.approach_m, self.approaches[direction][-1].far_m + RUN_OUT_M)

    def staying(self, direction: Direction, link: int) -> float:
        """Of the cars that cross the signal before a link, the share that cross the one after it.

        `link` is the index of an approach in travel order, from 1.
        """
        before, here = self.approaches[direction][link - 1 : link + 1]
        return (here.flow_vph - here.join_vph) / before.flow_vph if before.flow_vph else 0.0

    def mean_flow_vph(self, direction: Direction) -> float:
        """The through flow, as a mean over the stop lines."""
        approaches = self.approaches[direction]
        return sum(approach.flow_vph for approach in approaches) / len(approaches)
