"""Directions and movements by the compass, for a corridor that states its `outbound_heading`."""

import re

from busband.data.corridor import Corridor
from busband.data.values import COMPASS, turned
from busband.street.timing import LaneGroup, Movement

_HEADING_WORDS = {
    "NB": "northbound",
    "NE": "northeastbound",
    "EB": "eastbound",
    "SE": "southeastbound",
    "SB": "southbound",
    "SW": "southwestbound",
    "WB": "westbound",
    "NW": "northwestbound",
}
# How far the traffic that arrives by a leg is turned right from outbound, in eighths of a circle.
_EIGHTHS_FROM_OUTBOUND = {"outbound": 0, "left_side": 2, "inbound": 4, "right_side": 6}


def _heading_of(corridor: Corridor, leg: str) -> str | None:
    if corridor.outbound_heading is None or leg not in _EIGHTHS_FROM_OUTBOUND:
        return None
    return turned(corridor.outbound_heading, _EIGHTHS_FROM_OUTBOUND[leg])


def way(corridor: Corridor, leg: str) -> str:
    """The traffic that arrives by a leg: "eastbound", or without a compass "left side street 2"."""
    if heading := _heading_of(corridor, leg):
        return _HEADING_WORDS[heading]
    return re.sub(r"(\d+)$", r" \1", leg.replace("_side", " side street"))


def movement_name(corridor: Corridor, group: LaneGroup, movement: Movement) -> str:
    """Such as "EB left". An imported movement keeps the heading that it has in its file."""
    approach = (movement.name or "")[:2]
    if approach not in COMPASS:
        in_words = way(corridor, group.approach).capitalize().replace(" street", ",")
        approach = _heading_of(corridor, group.approach) or in_words
    turn = "U-turn" if movement.turn == "u_turn" else movement.turn
    return f"{approach} {turn}, buses" if movement.buses_only else f"{approach} {turn}"


def with_compass(corridor: Corridor, text: str) -> str:
    """A warning or a note with "eastbound" for "outbound", and so on. Users' names stay.

    These texts name directions as the keys do, because programs and stored files hold them too.
    """
    if corridor.outbound_heading is None:
        return text
    names = {corridor.name, *(signal.name for signal in corridor.intersections)}
    any_name = "|".join(re.escape(name) for name in sorted(names, key=len, reverse=True))
    pattern = rf"(?<!\w)(?:{any_name}|(?P<leg>outbound|inbound|left-side|right-side))(?![\w/])"

    def replacement(match: re.Match[str]) -> str:
        return way(corridor, match["leg"].replace("-", "_")) if match["leg"] else match[0]

    return re.sub(pattern, replacement, text)
