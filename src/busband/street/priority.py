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

EARLY_S = 2.0  # the default detection distance is the drive of an extension and this much more
APART_S = 0.01  # between two times that count as different


class Spell(NamedTuple):
    """A time in which all the `phases` that run are green. It may end after the cycle does."""

    start_s: float
    end_s: float
    phases: tuple[TimedPhase, ...]


@dataclass(frozen=True)
class Grants:
    """The whole seconds that can be granted. Times are local."""

    rule: Priority
    extension_s: int
    early_s: int
    holds_s: dict[Direction, float]  # where each direction's green is extended
    donor: Spell  # that gives up the time

    @property
    def most_s(self) -> int:
        return max(self.extension_s, self.early_s)


def rule_of(corridor: Corridor, signal: Intersection) -> Priority | None:
    """The corridor's settings with the signal's own. None if it may not be equipped."""
    shared = [
        s for s in corridor.intersections if signal.controller and s.controller == signal.controller
    ]
    if signal.priority is False or len(shared) > 1:
        return None
    own = {} if signal.priority is True else signal.priority.model_dump(exclude_unset=True)
    return corridor.priority.replace(**own)


def grants_of(
    controller: Controller, rule: Priority, buses: Mapping[Direction, tuple[int, ...]]
) -> Grants | None:
    """`buses` holds each direction's phases. None where no green has a second to spare."""
    spells, served = list(_spells(controller)), {n for own in buses.values() for n in own}
    rivals = (spell for spell in spells if not served & {phase.id for phase in spell.phases})
    if (donor := max(rivals, key=_spare_s, default=None)) is None:
        return None
    holds = {}
    for direction, phases in buses.items():
        if ends := [s.end_s for s in spells if any(phase.id in phases for phase in s.phases)]:
            holds[direction] = max(ends, key=lambda end: (end - donor.end_s) % controller.cycle_s)
    extension, early = (
        min(_spare_s(donor), int(s)) for s in (rule.extension_s, rule.early_green_s)
    )
    return (
        Grants(rule, extension, early, holds, donor)
        if holds and max(extension, early) > 0
        else None
    )


def _spells(controller: Controller) -> Iterator[Spell]:
    cycle = controller.cycle_s
    changes = (t for p in controller.phases for t in (p.start_s, p.start_s + p.green_s, p.end_s))
    times = sorted(time % cycle for time in changes)
    for start, end in pairwise([*times, *(time + cycle for time in times[:1])]):
        into = {p: ((start + end) / 2 - p.start_s) % cycle for p in controller.phases}
        running = tuple(phase for phase in into if into[phase] < phase.split_s)
        if end - start > APART_S and running and all(into[p] < p.green_s for p in running):
            yield Spell(start, end, running)


def _spare_s(spell: Spell) -> int:
    spares = (0 if phase.locked else phase.split_s - phase.min_split_s for phase in spell.phases)
    return math.floor(min(spell.end_s - spell.start_s - 1, *spares) + APART_S)
