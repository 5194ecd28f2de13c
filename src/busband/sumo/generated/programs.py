"""The fixed-time SUMO programs of a plan."""

from itertools import pairwise
from typing import Literal
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.schema import DIRECTIONS
from busband.street import Street
from busband.street.timing import Timing
from busband.sumo.generated import layout
from busband.sumo.markup import element

Style = Literal["amber", "no_amber", "all_green"]


def programs(street: Street, program_id: str, style: Style = "amber") -> list[Element]:
    """One `tlLogic` a signal. Its first phase starts at local time 0, which the offset delays."""
    logics = []
    for signal, (timing, turns) in enumerate(
        zip(street.timings, layout.turns(street), strict=True)
    ):
        phases = _phases(timing, [turn.stream for turn in turns], style)
        offset = clock.wrap(timing.offset_s, timing.cycle_s)
        name = layout.signal_id(signal)
        logics.append(
            element("tlLogic", phases, id=name, type="static", programID=program_id, offset=offset)
        )
    return logics


def _phases(timing: Timing, streams: list[str], style: Style) -> list[Element]:
    cycle, amber = timing.cycle_s, timing.amber_s if style == "amber" else 0.0
    windows: dict[str, clock.Windows] = {"cross": timing.cross_greens}
    for direction in DIRECTIONS:
        windows[direction] = ((0.0, cycle),) if style == "all_green" else timing.greens[direction]
        windows[f"join {direction}"] = timing.cross_greens or ((0.0, cycle),)

    def letter(stream: str, time: float) -> str:
        colour = _colour(windows[stream], time, cycle, amber)
        yields = stream.startswith("join") and letter(stream.split()[1], time) != "r"
        return "g" if colour == "G" and yields else colour

    changes = [t for ws in windows.values() for a, b in ws for t in (a, max(a, b - amber), b)]
    cuts = sorted({0.0, round(cycle, 3), *(round(time % cycle, 3) for time in changes)})
    return [
        element("phase", duration=b - a, state="".join(letter(s, (a + b) / 2) for s in streams))
        for a, b in pairwise(cuts)
    ]


def _colour(windows: clock.Windows, time: float, cycle_s: float, amber_s: float) -> str:
    if clock.is_whole(windows, cycle_s):
        return "G"
    left = max((end - start - (time - start) % cycle_s for start, end in windows), default=0.0)
    return "G" if left > amber_s else "y" if left > 0 else "r"
