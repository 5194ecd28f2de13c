"""Finding a sheet's further tables, of turning counts, phases and bus lines, by their headings."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from busband.data.values import COMPASS, compass_of, turned
from busband.formats.labels import (
    COLUMNS,
    CORRIDOR_WIDE,
    STAND_INS,
    Field,
    fields_of,
    label_of,
    split_label,
)

TURN_NAMES = {
    "u_turn": "u turn, uturn, u",
    "left": "left, left turn, l, lt",
    "through": "through, thru, straight, t, th",
    "right": "right, right turn, r, rt",
}
_LETTERS = dict(zip("ULTR", TURN_NAMES, strict=True))
_COMMON = (
    ("signal", "text", False, "intersection, intersection name, signal, name, id, node"),
    ("", "text", False, "note, notes, comment, comments, remark, remarks, total"),
)


def _turn_columns() -> Iterator[tuple[str, str, bool, str]]:
    for turn, names in TURN_NAMES.items():
        for key, kind, endings in (
            ("volume", "vph", ("", " volume", " flow")),
            ("lanes", "number", (" lanes", " lane")),
            ("bay", "m", (" bay", " bay length", " storage")),
            ("protected", "phases", (" phase", " phases", " protected", " protected phase")),
            ("permitted", "phases", (" permitted", " permitted phase")),
        ):
            spellings = [name + ending for name in names.split(", ") for ending in endings]
            plain = {"lanes": ["lanes"], "protected": ["phase", "phases"]}.get(key, [])
            yield f"{turn}.{key}", kind, False, ", ".join(spellings + plain * (turn == "through"))


TABLES = {
    "counts": fields_of(
        *_COMMON,
        ("approach", "word", False, "approach, direction"),
        *_turn_columns(),
        ("on_red", "flag", False, "right on red, right turn on red, rtor"),
        ("peak_hour_factor", "number", False, "peak hour factor, phf"),
        ("saturation_vphpl", "vphpl", False, "saturation, saturation flow"),
        ("speed_mps", "mps", False, "speed"),
        ("name", "text", False, "street, street name"),
        *(
            (f"{h}.{turn}", "vph", False, (h + k).lower())
            for h in COMPASS
            for k, turn in _LETTERS.items()
        ),
    ),
    "phases": fields_of(
        *_COMMON,
        ("id", "number", False, "phase, phase number, stage"),
        ("ring", "number", False, "ring"),
        ("barrier", "number", False, "barrier"),
        ("start_s", "s", False, "start"),
        ("split_s", "s", False, "split"),
        ("amber_s", "s", False, "amber, yellow"),
        ("all_red_s", "s", False, "all red, allred, red clearance"),
        ("min_green_s", "s", False, "min green, minimum green"),
        ("max_green_s", "s", False, "max green, maximum green"),
        ("pedestrian_s", "s", False, "pedestrian"),
        ("walk_s", "s", False, "walk"),
        ("clearance_s", "s", False, "dont walk, don t walk, fdw, pedestrian clearance"),
        ("min_split_s", "s", False, "min split, minimum split"),
        ("gap_s", "s", False, "gap, passage, extension"),
        ("recall", "word", False, "recall"),
        ("locked", "flag", False, "locked"),
    ),
    "lines": fields_of(
        _COMMON[1],
        ("name", "text", False, "line, bus line, route"),
        ("headway_s", "s", True, "headway"),
        ("entries", "times", True, "entries, departures"),
        ("service", "times", False, "service"),
        ("dwell_s", "s", False, "dwell"),
        ("skips", "names", True, "skips"),
    ),
}


@dataclass(frozen=True)
class Row:
    number: int  # as the user sees it
    cells: dict[int, Any]  # the filled ones, by column
    merged: dict[int, Any] = field(default_factory=dict, compare=False)  # those under a merge


@dataclass(frozen=True)
class Table:
    kind: str  # a key of TABLES
    header: Row
    body: list[Row] = field(default_factory=list)


def split_tables(rows: list[Row]) -> tuple[list[Row], list[Table]]:
    """The rows of the corridor and its intersections, and the further tables among them."""
    own, tables, table = list[Row](), list[Table](), None
    for row in rows:
        if all(isinstance(cell, str) and not cell[0].isdigit() for cell in row.cells.values()):
            if _keys(row, COLUMNS | STAND_INS) & {"position_m", "spacing_m"}:
                table = None
            elif kind := _kind(row):
                tables.append(table := Table(kind, row))
                continue
        if table is None or stands_alone(row) or is_wide(row) or heading_in(row):
            own.append(row)
        else:
            table.body.append(row)
    return own, tables


def is_header(row: Row) -> bool:
    words = all(isinstance(cell, str) and not cell[0].isdigit() for cell in row.cells.values())
    return words and bool(len(_keys(row, COLUMNS | STAND_INS)) > 1 or _kind(row))


def stands_alone(row: Row) -> bool:
    """A title or a total."""
    first = next(iter(row.cells.values()))
    return len(row.cells) == 1 or str(first).lower().rstrip(":") in ("total", "sum")


def is_wide(row: Row) -> bool:
    """Whether a row among those of a table gives a corridor-wide value."""
    label = label_of(next(iter(row.cells.values())), CORRIDOR_WIDE)
    return label is not None and (len(row.cells) <= 3 or label.field.kind == "times")


def heading_in(row: Row) -> str | None:
    """The compass heading of outbound traffic, from a row such as `outbound_heading, EB`."""
    if len(row.cells) != 2 or not (heading := compass_of(list(row.cells.values())[1])):
        return None
    name, direction, _ = split_label(str(next(iter(row.cells.values()))))
    if not direction or name not in ("", "heading", "direction"):
        return None
    return heading if direction == "outbound" else turned(heading, 4)


def joined_header(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Fold in a second row of units or directions, under headings that may be merged cells."""
    below = body[0].cells if body else {}
    if not below or any(
        split_label(f"x {cell}")[0] != "x" and not compass_of(cell) for cell in below.values()
    ):
        return header, body
    cells = dict(header.cells)
    for column, cell in below.items():
        above = max((c for c in header.cells if c <= column), default=None)
        if above is not None:
            cells[column] = f"{header.cells[above]} {cell}"
    return Row(header.number, cells), body[1:]


def _kind(row: Row) -> str | None:
    counts, phases, lines = (_keys(row, fields) for fields in TABLES.values())
    turns = {key.partition(".")[0] for key in counts if "." in key}
    if {"id", "split_s"} <= phases:
        return "phases"
    if ("approach" in counts and turns) or len(turns & set(COMPASS)) > 1:
        return "counts"
    return "lines" if "name" in lines and lines & {"headway_s", "entries"} else None


def _keys(row: Row, fields: dict[str, Field]) -> set[str]:
    labels = (label_of(cell, fields) for cell in list(row.cells.values())[:100])
    return {label.field.key for label in labels if label}
