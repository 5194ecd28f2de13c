"""The words and number formats that the summary, tables, figures and page share."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from busband.data.corridor import Corridor
from busband.data.display_units import DisplayUnits
from busband.data.plan import Plan
from busband.data.schema import Direction
from busband.reports import compass
from busband.street.timing import plan_swaps


class SchemeWords(NamedTuple):
    name: str
    meaning: str


SCHEMES = {
    "current": SchemeWords("Today", "Today's offsets and stops."),
    "baseline": SchemeWords(
        "Today's stops",
        "The best timing found for today's stops, since today's own timing is not known.",
    ),
    "joint": SchemeWords("Joint", "Offsets and stop sides chosen together with the ideal model."),
    "stops_only": SchemeWords("Stops only", "Stop sides chosen, today's offsets."),
    "offsets_only": SchemeWords("Offsets only", "Offsets chosen, today's stops."),
    "near": SchemeWords("All near", "Every stop before its signal, today's offsets."),
    "near_offsets": SchemeWords(
        "All near + offsets", "Every stop before its signal, offsets chosen."
    ),
    "far": SchemeWords("All far", "Every stop past its signal, today's offsets."),
    "far_offsets": SchemeWords("All far + offsets", "Every stop past its signal, offsets chosen."),
    "robust": SchemeWords(
        "Robust", "Offsets and stop sides chosen together with the traffic model."
    ),
    "retimed": SchemeWords(
        "Retimed",
        "Cycle, splits and offsets chosen and confirmed in SUMO, today's stops.",
    ),
    "current_priority": SchemeWords(
        "Today + priority", "Today's offsets and stops, with signal priority."
    ),
    "robust_priority": SchemeWords(
        "Robust + priority", "As Robust, but chosen with signal priority running."
    ),
    "joint_margin": SchemeWords("Joint + margin", "As Joint, but no bus may pass just before red."),
    "published": SchemeWords("Published", "The plan in published.json beside the corridor file."),
    "coordinator": SchemeWords(
        "tlsCoordinator", "Offsets from SUMO's tlsCoordinator.py, today's stops."
    ),
}
LEVERS = {
    "none": "No lever",
    "cycle": "Cycle length",
    "car_speeds": "Car speeds",
    "bus_speeds": "Bus speeds",
    "left_order": "Left-turn order",
}
DASH = "\N{EN DASH}"


def baseline(corridor: Corridor) -> str:
    """The heading of what a plan is set against."""
    return "Today's stops" if corridor.timing_assumed else "Today"


def plain(text: str) -> str:
    """The text without our own symbols, for a terminal that may have nothing but ASCII."""
    return text.replace("±", "+/-").replace(DASH, "-").replace("m/s²", "m/s2")


def paragraphs(blocks: Iterable[list[str]]) -> str:
    """Blocks of lines for a terminal, with a blank line between them. Empty ones are left out."""
    return plain("\n\n".join("\n".join(lines) for lines in blocks if lines))


def name_of(scheme: str) -> str:
    return SCHEMES[scheme].name


def missing(value: Any) -> bool:
    """Whether a figure is absent: None in a `Figures`, or NaN in a data frame."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def number(value: Any, interval: Any = None, digits: int = 1) -> str:
    """A figure, with the half-width of its interval if it has one."""
    if missing(value):
        return DASH
    text = f"{value:z.{digits}f}"
    return text if missing(interval) else f"{text} ± {interval:.{digits}f}"


def measured(row: Any, figure: str) -> str:
    """SUMO's value of a delay in a row of the study's comparison. A star marks a wide interval."""
    text = number(row[f"simulated_{figure}_s"], row[f"{figure}_ci95_s"])
    return f"{text}*" if figure in row["wide_intervals"] else text


def change(before_s: float, after_s: float) -> str:
    """Such as "42% less". A change from next to nothing is given in seconds."""
    if abs(before_s) < 0.05:
        return f"{after_s - before_s:+z.1f} s"
    share = (after_s - before_s) / abs(before_s)
    if abs(share) < 0.005:
        return "no change"
    return f"{abs(share):.0%} {'more' if share > 0 else 'less'}"


def plural(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def one_line(text: str, longest: int | None = None) -> str:
    """A user's text without line breaks or control characters, cut to `longest` characters."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    text = " ".join(printable.split())
    if longest is not None and len(text) > longest:
        return text[: longest - 1] + "…"
    return text


def move(corridor: Corridor, plan: Plan, direction: Direction, index: int) -> str:
    """Such as "the eastbound stop at Elm to the far side"."""
    name = one_line(corridor.intersections[index].name)
    side = plan.stops[direction][index]
    return f"the {compass.way(corridor, direction)} stop at {name} to the {side} side"


def moves(corridor: Corridor, plan: Plan) -> list[str]:
    return [move(corridor, plan, direction, index) for direction, index in plan.moves(corridor)]


def levers(corridor: Corridor, plan: Plan) -> list[str]:
    """What the plan changes besides offsets and stops, as phrases that follow "It has"."""
    phrases = []
    if plan.cycle_s not in (None, Plan.today(corridor).cycle_s):
        cycle = f"a common cycle of {plan.cycle_s:g} s"
        phrases.append(cycle if plan.splits else f"{cycle} (splits scaled)")
    if plan.splits:
        retimed = [splits for splits in plan.splits if splits]
        phrases.append(f"new splits at {plural(len(retimed), 'signal')}")
    for vehicle, pair in (("car", plan.car_speeds_mps), ("advised bus", plan.bus_speeds_mps)):
        speeds_mps = pair.outbound + pair.inbound if pair else ()
        if speeds_mps:
            speeds = DisplayUnits(corridor.units).speed_range(min(speeds_mps), max(speeds_mps))
            phrases.append(f"{vehicle} speeds of {speeds}")
    if plan.priority:
        equipped = [rule for rule in plan.priority if rule]
        phrases.append(f"bus priority at {plural(len(equipped), 'signal')}")
    indexes = range(len(corridor.intersections))
    if swaps := sum(len(plan_swaps(corridor, plan, index)) for index in indexes):
        phrases.append(f"a new order for {plural(swaps, 'left turn')}")
    return phrases
