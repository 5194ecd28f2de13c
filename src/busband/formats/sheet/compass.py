"""Headings that name a direction by the compass, such as `EB Stop`."""

import re
from collections.abc import Iterable
from typing import Any

from busband.data.values import compass_of, turned
from busband.formats.labels import Field, label_of
from busband.formats.sheet.tables import Row

_WORD = re.compile(
    r"(?<![a-z])(?:(?:north|south)[ -]?(?:east|west)?|east|west)(?:[ -]?bound)?(?![a-z])"
    r"|(?<![a-z/])(?:[ns][ew]b?|[nsew]/?b)(?![a-z])",
    re.I,
)
_RISING = ("NB", "NE", "EB", "SE")


def split(text: Any) -> tuple[str | None, Any]:
    """The compass heading in a text, and the rest of it."""
    if not isinstance(text, str) or not (match := _WORD.search(text[:200])):
        return None, text
    return compass_of(match[0]), f"{text[: match.start()]} {text[match.end() :]}".strip(" _")


def axis_of(texts: Iterable[Any], fields: dict[str, Field]) -> str | None:
    """The corridor's heading towards the north or east, if its headings name one."""
    axes: dict[bool, set[str]] = {True: set(), False: set()}
    for heading, rest in map(split, texts):
        if heading and (label := label_of(rest, fields)) and label.field.paired:
            is_of_buses = label.field.key.startswith(("stop", "bus", "dwell"))
            axes[is_of_buses].add(heading if heading in _RISING else turned(heading, 4))
    if len(found := axes[True] or axes[False]) > 1:
        raise ValueError("has headings for two streets; add a row such as `outbound_heading, EB`")
    return next(iter(found), None)


def along(row: Row, outbound: str | None, fields: dict[str, Field]) -> Row:
    """The row with `outbound` and `inbound` in its headings. Raises a ValueError with the cause."""
    cells = dict(row.cells)
    for column, text in row.cells.items() if outbound else ():
        heading, rest = split(text)
        if outbound and heading and (label := label_of(rest, fields)) and label.field.paired:
            if heading not in (outbound, turned(outbound, 4)):
                advice = "give side streets as cross_flow and cross_lanes, or in a table of counts"
                raise ValueError(f"{text}: does not run along the corridor ({outbound}); {advice}")
            cells[column] = f"{'outbound' if heading == outbound else 'inbound'} {rest}"
    return Row(row.number, cells)
