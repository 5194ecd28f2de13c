"""The signal programs that SUMO was seen to run, as controllers with phases."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from math import inf
from typing import NamedTuple

from busband.data import clock
from busband.street.controller import Controller
from busband.sumo.logs import GO, Switch


class Stage(NamedTuple):
    """One <phase> of a <tlLogic>."""

    duration_s: float
    state: str
    number: int = 0  # its place in the file
    min_s: float | None = None  # under actuation
    max_s: float | None = None


class Service(NamedTuple):
    """The phases in which a movement may go."""

    protected: tuple[int, ...]
    permitted: tuple[int, ...]
    on_red: bool

    @property
    def phases(self) -> tuple[int, ...]:
        return self.protected + self.permitted


@dataclass(frozen=True, eq=False)
class Program:
    """A signal's program. `controller` is today's, with SUMO's id of the signal as its name."""

    controller: Controller
    name: str
    kind: str  # SUMO's type of program
    states: dict[int, str]  # by phase: the lights as it starts
    from_s: float  # when it was seen to run
    until_s: float
    stages: dict[int, list[Stage]] = field(default_factory=dict)  # by phase; a NEMA one has none

    @property
    def id(self) -> str:
        return self.controller.name

    @property
    def cycle_s(self) -> float:
        return self.controller.cycle_s

    def service(self, links: Sequence[int]) -> Service:
        """A movement may go while at least half of its `links` may."""

        def showing(colours: str) -> list[int]:
            counts = {n: sum(s[link] in colours for link in links) for n, s in self.states.items()}
            return [number for number, count in counts.items() if 2 * count >= len(links)]

        yields = showing("go") if showing("GO") else showing(GO)
        permitted = [number for number in yields if number not in showing("GO")]
        protected = [number for number in showing(GO) if number not in permitted]
        return Service(tuple(protected), tuple(permitted), bool(showing("s")))

    def greens(self, links: Sequence[int], controller: Controller | None = None) -> clock.Windows:
        """In local time, today or under a retimed `controller`."""
        return (controller or self.controller).greens(self.service(links).phases)


def first_spell(
    switches: Sequence[Switch], lasts_s: dict[str, float]
) -> tuple[list[Switch], float]:
    """The switches of the program in force at the start, and when another takes over.

    One that gives way within its `lasts_s` is passed over, if a later one lasts longer.
    """
    spells = [list(run) for _, run in groupby(switches, key=lambda switch: switch.program)]
    ends = [*(spell[0].time_s for spell in spells[1:]), inf]
    return next(
        (spell, end)
        for spell, end in zip(spells, ends, strict=True)
        if end - spell[0].time_s >= lasts_s.get(spell[0].program, 0.0)
    )


def settled_offset_s(
    stated_s: float, seen: Sequence[float], cycle_s: float, step_s: float
) -> float:
    """The offset that was last `seen`, or the stated one where it only lost a part of a step."""
    early = (stated_s - seen[-1] + 1e-6) % cycle_s if seen else 0.0
    return clock.wrap(round(stated_s if early < step_s else seen[-1], 3), cycle_s)
