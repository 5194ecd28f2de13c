"""Column headings that name a direction by the compass, such as `EB Stop`."""

import re
from collections.abc import Iterable
from typing import Any

from busband.data.values import compass_of, turned
from busband.formats.labels import LONGEST_HEADING, Field, label_of
from busband.formats.sheet.rows import SheetRow

_COMPASS_WORD = re.compile(
    r"(?<![a-z])(?:(?:north|south)[ -]?(?:east|west)?|east|west)(?:[ -]?bound)?(?![a-z])"
    r"|(?<![a-z/])(?:[ns][ew]b?|[nsew]/?b)(?![a-z])",
    re.IGNORECASE,
)
_RISING_HEADINGS = ("NB", "NE", "EB", "SE")  # Mileposts usually rise to the north and east.


def split(text: Any) -> tuple[str | None, Any]:
    """The compass heading in a cell, if it has one, and the rest of the cell."""
    match = _COMPASS_WORD.search(text[:LONGEST_HEADING]) if isinstance(text, str) else None
    if match is None:
        return None, text
    rest = f"{text[: match.start()]} {text[match.end() :]}"
    return compass_of(match[0]), rest.strip(" _")


def axis_of(texts: Iterable[Any], fields: dict[str, Field]) -> str | None:
    """The corridor's heading towards the north or east, if these column headings name one.

    Those about buses count first, since flows may be given for the side streets as well. Raises a
    ValueError if they name two streets.
    """
    of_buses: set[str] = set()
    of_others: set[str] = set()
    for heading, rest in map(split, texts):
        label = label_of(rest, fields) if heading else None
        if heading and label and label.field.paired:
            axes = of_buses if label.field.key.startswith(("stop", "bus", "dwell")) else of_others
            axes.add(heading if heading in _RISING_HEADINGS else turned(heading, 4))
    axes = of_buses or of_others
    if len(axes) > 1:
        raise ValueError("has headings for two streets; add a row such as `outbound_heading, EB`")
    return axes.pop() if axes else None


def with_directions(row: SheetRow, outbound: str | None, fields: dict[str, Field]) -> SheetRow:
    """The row with `outbound` and `inbound` in place of compass headings. Raises a ValueError."""
    cells = dict(row.cells)
    if outbound is None:
        return SheetRow(row.number, cells)
    directions = {outbound: "outbound", turned(outbound, 4): "inbound"}
    for column, text in row.cells.items():
        heading, rest = split(text)
        label = label_of(rest, fields) if heading else None
        if heading and label and label.field.paired:
            if heading not in directions:
                advice = "give side streets as cross_flow and cross_lanes, or in a table of counts"
                raise ValueError(f"{text}: does not run along the corridor ({outbound}); {advice}")
            cells[column] = f"{directions[heading]} {rest}"
    return SheetRow(row.number, cells)
