"""The letters that a signal shows, and its fixed-time program."""

from collections.abc import Collection, Sequence
from itertools import groupby, pairwise
from typing import Literal
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.schema import DIRECTIONS
from busband.street.timing import Timing
from busband.sumo.generated.junctions import Connection
from busband.sumo.markup import element

Style = Literal["amber", "no_amber", "all_green"]
NOTICE_S = 3.0  # drivers learn this long before that they will have to give way


def green(link: Connection, protected: bool, moving: Collection[Connection]) -> str:
    """`g` where it must give way to one of those `moving`. Even a protected turn does to merge."""
    rivals = (other for other in moving if not protected or link.merges_with(other))
    return "g" if any(map(link.gives_way_to, rivals)) else "G"


def amber(link: Connection, letter: str) -> str:
    """A turn that was waiting for a gap clears the junction while the facing traffic stops."""
    return letter if letter == "g" and link.turns_across else "y"


def red(link: Connection) -> str:
    return "s" if link.movement.on_red else "r"


def fixed_phases(timing: Timing, links: Sequence[Connection], style: Style) -> list[Element]:
    """One cycle from local time 0."""
    cycle, controller = timing.cycle_s, timing.controller
    going = [_greens(timing, link, style) for link in links]
    protected = [controller.greens(link.movement.protected) for link in links]
    ambers = [
        tuple((max(a, b - _amber_s(timing, link, b)), b) for a, b in windows)
        if style == "amber" and not clock.is_whole(windows, cycle)
        else ()
        for link, windows in zip(links, going, strict=True)
    ]

    def holds(windows: clock.Windows, *times: float) -> bool:
        return any((time - start) % cycle < end - start for start, end in windows for time in times)

    def state(now: float) -> str:
        soon, letters = now + NOTICE_S, ""
        moving = [link for link, own in zip(links, going, strict=True) if holds(own, now, soon)]
        rivals = moving if style == "amber" else []  # buses and probes meet no other traffic
        for link, windows, own, ending in zip(links, going, protected, ambers, strict=True):
            safe = holds(own, now) and (holds(own, soon) or not holds(windows, soon))
            letter = green(link, safe, rivals) if holds(windows, now) else red(link)
            letters += amber(link, letter) if holds(ending, now) else letter
        return letters

    changes = {time for own in {*going, *protected, *ambers} for window in own for time in window}
    changes |= {time - NOTICE_S for time in changes}
    cuts = sorted({0.0, round(cycle, 3), *(round(time % cycle, 3) for time in changes)})
    parts = groupby(pairwise(cuts), key=lambda part: state(sum(part) / 2))
    return [element("phase", duration=sum(b - a for a, b in run), state=own) for own, run in parts]


def _greens(timing: Timing, link: Connection, style: Style) -> clock.Windows:
    """Without amber, all that keeps to the corridor has the greens of the ideal model."""
    if style == "amber" or not link.is_along:
        return link.movement.greens
    direction = next(d for d in DIRECTIONS if d == link.approach)
    return ((0.0, timing.cycle_s),) if style == "all_green" else timing.greens[direction]


def _amber_s(timing: Timing, link: Connection, end_s: float) -> float:
    """That of the phase whose red ends a green at `end_s`."""
    cycle, own = timing.cycle_s, map(timing.controller.phase, link.phases)
    last = min(own, key=lambda phase: (phase.red_s - end_s + 1) % cycle, default=None)
    return last.amber_s if last else timing.amber_s
