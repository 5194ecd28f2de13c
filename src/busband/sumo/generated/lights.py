"""The letters that a generated signal shows, and its fixed-time program.

In SUMO's states, `G` is a green with right of way and `g` one that gives way. `y` is amber, `r` is
red, and `s` is a red on which a turn may go after a halt.
"""

from collections.abc import Collection, Sequence
from itertools import groupby, pairwise
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.schema import DIRECTIONS
from busband.street.timing import Timing
from busband.sumo.generated.junctions import LaneConnection
from busband.sumo.markup import element

Style = Literal["amber", "no_amber", "all_green"]
"""Real lights; the ideal model's, in which amber counts as green; or a green artery throughout."""

NOTICE_S = 3.0  # Drivers learn this long before that they will have to give way.


class _Times(NamedTuple):
    """When one connection shows what, in local time."""

    going: clock.Windows
    """Green or amber."""
    protected: clock.Windows
    amber: clock.Windows


def green_letter(
    connection: LaneConnection, is_protected: bool, moving: Collection[LaneConnection]
) -> str:
    """`g` if it must give way to one of those `moving`. Even a protected turn does so to merge."""
    rivals = (other for other in moving if not is_protected or connection.merges_with(other))
    return "g" if any(map(connection.gives_way_to, rivals)) else "G"


def amber_letter(connection: LaneConnection, green: str) -> str:
    """A turn that was waiting for a gap keeps its `g`, to clear while the facing traffic stops."""
    return "g" if green == "g" and connection.turns_across else "y"


def red_letter(connection: LaneConnection) -> str:
    return "s" if connection.movement.on_red else "r"


def fixed_stages(
    timing: Timing, connections: Sequence[LaneConnection], style: Style
) -> list[Element]:
    """The stages of one cycle, from local time 0."""
    cycle_s = timing.cycle_s
    times = [_times_of(timing, connection, style) for connection in connections]
    changes_s = {
        time for each in times for windows in each for window in windows for time in window
    }
    changes_s |= {time_s - NOTICE_S for time_s in changes_s}
    cuts_s = sorted({0.0, round(cycle_s, 3), *(round(time_s % cycle_s, 3) for time_s in changes_s)})

    def state_during(interval: tuple[float, float]) -> str:
        return _state(connections, times, sum(interval) / 2, cycle_s, style)

    return [
        element("phase", duration=sum(end - start for start, end in intervals), state=state)
        for state, intervals in groupby(pairwise(cuts_s), key=state_during)
    ]


def _state(
    connections: Sequence[LaneConnection],
    times: Sequence[_Times],
    now_s: float,
    cycle_s: float,
    style: Style,
) -> str:
    def covers(windows: clock.Windows, time_s: float) -> bool:
        return any((time_s - start) % cycle_s < end - start for start, end in windows)

    soon_s = now_s + NOTICE_S
    moving = []  # The other styles are for buses and probes, which meet no other traffic.
    if style == "amber":
        for connection, shown in zip(connections, times, strict=True):
            if covers(shown.going, now_s) or covers(shown.going, soon_s):
                moving.append(connection)

    state = ""
    for connection, shown in zip(connections, times, strict=True):
        letter = red_letter(connection)
        if covers(shown.going, now_s):
            is_soon_permitted = covers(shown.going, soon_s) and not covers(shown.protected, soon_s)
            is_protected = covers(shown.protected, now_s) and not is_soon_permitted
            letter = green_letter(connection, is_protected, moving)
        state += amber_letter(connection, letter) if covers(shown.amber, now_s) else letter
    return state


def _times_of(timing: Timing, connection: LaneConnection, style: Style) -> _Times:
    going, ambers = connection.movement.greens, []
    if style == "amber":
        if not clock.is_whole(going, timing.cycle_s):
            for start_s, end_s in going:
                ambers.append((max(start_s, end_s - _amber_s(timing, connection, end_s)), end_s))
    elif connection.is_along and style == "all_green":
        going = ((0.0, timing.cycle_s),)
    elif connection.is_along:  # All that keeps to the corridor has the ideal model's greens.
        going = timing.greens[next(d for d in DIRECTIONS if d == connection.approach)]
    return _Times(going, timing.controller.greens(connection.movement.protected), tuple(ambers))


def _amber_s(timing: Timing, connection: LaneConnection, end_s: float) -> float:
    """The amber of the phase whose red ends a green at `end_s`, give or take a second."""
    phases = map(timing.controller.phase, connection.phases)
    ending = min(phases, key=lambda phase: (phase.red_s - end_s + 1) % timing.cycle_s, default=None)
    return ending.amber_s if ending else timing.amber_s
