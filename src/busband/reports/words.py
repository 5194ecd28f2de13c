"""The words and number formats that the summary, tables, figures and page share."""

import math
from typing import Any

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.schema import Direction
from busband.reports import local

SCHEMES = {  # a short name, and what the scheme is
    "current": ("Today", "Today's offsets and stops."),
    "baseline": (
        "Today's stops",
        "The best timing found for today's stops, since today's own timing is not known.",
    ),
    "joint": ("Joint", "Offsets and stop sides chosen together with the ideal model."),
    "stops_only": ("Stops only", "Stop sides chosen, today's offsets."),
    "offsets_only": ("Offsets only", "Offsets chosen, today's stops."),
    "near": ("All near", "Every stop before its signal, today's offsets."),
    "near_offsets": ("All near + offsets", "Every stop before its signal, offsets chosen."),
    "far": ("All far", "Every stop past its signal, today's offsets."),
    "far_offsets": ("All far + offsets", "Every stop past its signal, offsets chosen."),
    "robust": ("Robust", "Offsets and stop sides chosen together with the traffic model."),
    "retimed": (
        "Retimed",
        "Cycle, splits and offsets chosen and confirmed in SUMO, today's stops.",
    ),
    "current_priority": ("Today + priority", "Today's offsets and stops, with signal priority."),
    "robust_priority": ("Robust + priority", "As Robust, but chosen with signal priority running."),
    "joint_margin": ("Joint + margin", "As Joint, but no bus may pass just before red."),
    "published": ("Published", "The plan in published.json beside the corridor file."),
    "coordinator": ("tlsCoordinator", "Offsets from SUMO's tlsCoordinator.py, today's stops."),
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
    """For a terminal that may have nothing but ASCII."""
    return text.replace("±", "+/-").replace(DASH, "-").replace("m/s²", "m/s2")


def name_of(scheme: str) -> str:
    return SCHEMES[scheme][0]


def missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def number(value: Any, interval: Any = None, digits: int = 1) -> str:
    """A figure, with the half-width of its interval if it has one."""
    if missing(value):
        return DASH
    text = f"{value:z.{digits}f}"
    return text if missing(interval) else f"{text} ± {interval:.{digits}f}"


def measured(row: Any, figure: str) -> str:
    """SUMO's value of a delay in a row of the comparison. A star marks a wide interval."""
    text = number(row[f"simulated_{figure}_s"], row[f"{figure}_ci95_s"])
    return text + "*" * (figure in row["wide_intervals"])


def change(before: float, after: float) -> str:
    """Such as "42% less"."""
    if abs(before) < 0.05:
        return f"{after - before:+z.1f} s"
    share = (after - before) / abs(before)
    return (
        "no change" if abs(share) < 0.005 else f"{abs(share):.0%} {'more' if share > 0 else 'less'}"
    )


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def one_line(text: str, most: int | None = None) -> str:
    """A user's text without line breaks or control characters, cut to `most` characters."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return text if most is None or len(text) <= most else text[: most - 1] + "…"


def moves(corridor: Corridor, plan: Plan) -> list[str]:
    return [move(corridor, plan, *spot) for spot in plan.moves(corridor)]


def levers(corridor: Corridor, plan: Plan) -> list[str]:
    """What the plan changes besides offsets and stops."""
    found = []
    if plan.cycle_s is not None and plan.cycle_s != Plan.today(corridor).cycle_s:
        found.append(
            f"a common cycle of {plan.cycle_s:g} s" + " (splits scaled)" * (not plan.splits)
        )
    if plan.splits:
        found.append(f"new splits at {plural(sum(map(bool, plan.splits)), 'signal')}")
    for what, pair in (("car", plan.car_speeds_mps), ("advised bus", plan.bus_speeds_mps)):
        if pair and (speeds := pair.outbound + pair.inbound):
            low, high = (local.speed(corridor, speed) for speed in (min(speeds), max(speeds)))
            found.append(f"{what} speeds of {f'{low.split()[0]} to ' * (low != high)}{high}")
    if plan.priority:
        found.append(f"bus priority at {plural(sum(map(bool, plan.priority)), 'signal')}")
    if turned := turns(corridor, plan):
        found.append(f"a new order for {plural(len(turned), 'left turn')}")
    return found


def turns(corridor: Corridor, plan: Plan) -> list[tuple[Direction, int]]:
    """The left turns whose order changes."""
    return [
        (direction, index)  # type: ignore[misc]
        for direction, orders in plan.left_turns or ()
        for index, order in enumerate(orders)
        if order and order != getattr(corridor.intersections[index].left_turn, direction).order
    ]


def move(corridor: Corridor, plan: Plan, direction: Direction, index: int) -> str:
    name, side = one_line(corridor.intersections[index].name), plan.stops[direction][index]
    return f"the {local.way(corridor, direction)} stop at {name} to the {side} side"
