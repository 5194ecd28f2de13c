"""Where in its cycle a signal can give buses priority, and how much.

A grant stops or advances the controller's clock, and only while no phase is clearing. An extension
holds the clock at the end of the buses' green, and a side-street green then ends on time. An early
green ends that green sooner, and the buses' green then ends on time.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from busband.data.corridor import Corridor
from busband.data.intersection import Intersection
from busband.data.phases import TimedPhase
from busband.data.priority import Priority
from busband.data.schema import Direction
from busband.street.controller import Controller

APART_S = 0.01  # Two times count as different if they are further apart than this.
KEPT_GREEN_S = 1  # An interval that gives up time keeps this much, so that it never vanishes.


class GreenInterval(NamedTuple):
    """A time in which all the `phases` that run are green. It may end after the cycle does."""

    start_s: float
    end_s: float
    phases: tuple[TimedPhase, ...]

    def runs_any_of(self, numbers: tuple[int, ...]) -> bool:
        return any(phase.id in numbers for phase in self.phases)

    @property
    def spare_s(self) -> int:
        """The whole seconds that it can give up while each of its phases keeps its minimum."""
        spares_s = [
            0 if phase.locked else phase.split_s - phase.min_split_s for phase in self.phases
        ]
        return math.floor(min(self.end_s - self.start_s - KEPT_GREEN_S, *spares_s) + APART_S)


@dataclass(frozen=True)
class Grants:
    """What one signal can grant: its `rule`, limited to the whole seconds that it has to spare."""

    rule: Priority
    extension_s: int
    early_s: int
    holds_s: dict[Direction, float]
    """The local time at which each direction's green is extended."""
    donor: GreenInterval
    """The green that gives up the time."""

    @property
    def most_s(self) -> int:
        """The longest grant of either kind."""
        return max(self.extension_s, self.early_s)


def rule_of(corridor: Corridor, signal: Intersection) -> Priority | None:
    """The corridor's settings of priority with the signal's own. None if it cannot be equipped."""
    labels = [other.controller for other in corridor.intersections]
    shares_controller = signal.controller is not None and labels.count(signal.controller) > 1
    if signal.priority is False or shares_controller:
        return None
    stated = {} if signal.priority is True else signal.priority.model_dump(exclude_unset=True)
    return corridor.priority.replace(**stated)


def grants_of(
    controller: Controller, rule: Priority, bus_phases: Mapping[Direction, tuple[int, ...]]
) -> Grants | None:
    """What a controller can grant to the buses of these phases. None if it has no time to spare."""
    intervals = list(_green_intervals(controller))
    without_buses = [
        interval
        for interval in intervals
        if not any(interval.runs_any_of(numbers) for numbers in bus_phases.values())
    ]
    if not without_buses:
        return None
    donor = max(without_buses, key=lambda interval: interval.spare_s)

    # A direction with several greens extends the last one before the donor.
    holds_s = {}
    for direction, numbers in bus_phases.items():
        ends_s = [interval.end_s for interval in intervals if interval.runs_any_of(numbers)]
        if ends_s:
            holds_s[direction] = max(
                ends_s, key=lambda end: (end - donor.end_s) % controller.cycle_s
            )

    extension_s = min(donor.spare_s, int(rule.extension_s))
    early_s = min(donor.spare_s, int(rule.early_green_s))
    if not holds_s or max(extension_s, early_s) <= 0:
        return None
    return Grants(rule, extension_s, early_s, holds_s, donor)


def _green_intervals(controller: Controller) -> Iterator[GreenInterval]:
    """The times between two changes of colour in which no phase is in amber or all-red."""
    cycle_s = controller.cycle_s
    changes_s = sorted(
        time_s % cycle_s
        for phase in controller.phases
        for time_s in (phase.start_s, phase.start_s + phase.green_s, phase.end_s)
    )
    if changes_s:
        changes_s.append(changes_s[0] + cycle_s)
    for start_s, end_s in pairwise(changes_s):
        middle_s = (start_s + end_s) / 2
        elapsed_s = {phase: (middle_s - phase.start_s) % cycle_s for phase in controller.phases}
        running = tuple(phase for phase in controller.phases if elapsed_s[phase] < phase.split_s)
        are_green = all(elapsed_s[phase] < phase.green_s for phase in running)
        if end_s - start_s > APART_S and running and are_green:
            yield GreenInterval(start_s, end_s, running)
