"""Telling what a row of a sheet is: a title, headings, a corridor-wide value or a row of data."""

from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from busband.data.values import COMPASS, compass_of, turned
from busband.formats.labels import COLUMNS, CORRIDOR_WIDE, STAND_INS, Field, label_of, split_label
from busband.formats.sheet.further_columns import FURTHER_COLUMNS

HEADINGS_EXAMINED = 100  # of one row


@dataclass(frozen=True)
class SheetRow:
    """A row that has at least one filled cell."""

    number: int
    """As the user sees it, from 1."""
    cells: dict[int, Any]
    """The filled cells, by their column from 0."""
    merged: dict[int, Any] = field(default_factory=dict, compare=False)
    """The values of the merged ranges that cover its other cells."""

    @property
    def first(self) -> Any:
        return next(iter(self.cells.values()))

    def shown_in(self, column: int) -> Any:
        """What a reader sees in a column; None if it is empty."""
        return self.cells.get(column, self.merged.get(column))

    def beyond(self, header: "SheetRow") -> list[Any]:
        """Its cells to the right of the last heading."""
        return [cell for column, cell in self.cells.items() if column > max(header.cells)]


@dataclass(frozen=True)
class FurtherTable:
    """A table of turning counts, phases or bus lines."""

    kind: str
    """A key of `FURTHER_COLUMNS`."""
    header: SheetRow
    body: list[SheetRow] = field(default_factory=list)


def split_tables(rows: list[SheetRow]) -> tuple[list[SheetRow], list[FurtherTable]]:
    """The rows of the corridor and its intersections, and the further tables among them.

    A further table runs from its headings to the next row of headings.
    """
    main_rows = []
    tables = []
    current = None
    for row in rows:
        if _has_only_words(row):
            if _keys_named(row, COLUMNS | STAND_INS) & {"position_m", "spacing_m"}:
                current = None
            elif kind := _kind_of_table(row):
                current = FurtherTable(kind, row)
                tables.append(current)
                continue
        if current is None or is_title(row) or is_corridor_wide(row) or outbound_heading_in(row):
            main_rows.append(row)
        else:
            current.body.append(row)
    return main_rows, tables


def is_header(row: SheetRow) -> bool:
    """Whether the row holds the headings of any table."""
    if not _has_only_words(row):
        return False
    return len(_keys_named(row, COLUMNS | STAND_INS)) > 1 or _kind_of_table(row) is not None


def is_title(row: SheetRow) -> bool:
    """Whether the row is a single cell or a total, and so no part of the table around it."""
    return len(row.cells) == 1 or str(row.first).lower().rstrip(":") in ("total", "sum")


def is_corridor_wide(row: SheetRow) -> bool:
    """Whether a row among those of a table is a name and a value, perhaps with a unit or remark."""
    label = label_of(row.first, CORRIDOR_WIDE)
    return label is not None and (len(row.cells) <= 3 or label.field.kind == "times")


def outbound_heading_in(row: SheetRow) -> str | None:
    """The compass heading of outbound traffic, if the row is such as `outbound_heading, EB`."""
    if len(row.cells) != 2:
        return None
    label, value = row.cells.values()
    heading = compass_of(value)
    if heading is None:
        return None
    name, direction, _ = split_label(str(label))
    if direction is None or name not in ("", "heading", "direction"):
        return None
    return heading if direction == "outbound" else turned(heading, 4)


def joined_header(header: SheetRow, body: list[SheetRow]) -> tuple[SheetRow, list[SheetRow]]:
    """The header with a second row of units or directions folded in, and the rows that are left."""
    if not body or not all(map(_is_unit_or_direction, body[0].cells.values())):
        return header, body
    cells = dict(header.cells)
    for column, cell in body[0].cells.items():
        # A heading that spans several columns stands in the first of them.
        columns_above = [other for other in header.cells if other <= column]
        if columns_above:
            cells[column] = f"{header.cells[max(columns_above)]} {cell}"
    return SheetRow(header.number, cells), body[1:]


def _is_unit_or_direction(cell: Any) -> bool:
    name, _, _ = split_label(f"name {cell}")
    return name == "name" or compass_of(cell) is not None


def _has_only_words(row: SheetRow) -> bool:
    return all(isinstance(cell, str) and not cell[0].isdigit() for cell in row.cells.values())


def _kind_of_table(header: SheetRow) -> str | None:
    """The kind of further table that has these headings, if any has."""
    if {"id", "split_s"} <= _keys_named(header, FURTHER_COLUMNS["phases"]):
        return "phases"
    of_counts = _keys_named(header, FURTHER_COLUMNS["counts"])
    turns_or_headings = {key.partition(".")[0] for key in of_counts if "." in key}
    has_row_for_each_approach = "approach" in of_counts and turns_or_headings
    if has_row_for_each_approach or len(turns_or_headings & set(COMPASS)) > 1:
        return "counts"
    of_lines = _keys_named(header, FURTHER_COLUMNS["lines"])
    if "name" in of_lines and of_lines & {"headway_s", "entries"}:
        return "lines"
    return None


def _keys_named(row: SheetRow, fields: dict[str, Field]) -> set[str]:
    labels = (label_of(cell, fields) for cell in islice(row.cells.values(), HEADINGS_EXAMINED))
    return {label.field.key for label in labels if label}
