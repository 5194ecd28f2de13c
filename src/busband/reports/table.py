"""The one kind of table that busband shows, and its form as plain text.

A `Table` says what is in it and nothing of how it looks. The page renders it with the macro in
`templates/table.html`, a manuscript with `latex.py`, and the timing sheet with `sheet_files.py`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, Literal, NamedTuple

from busband.reports import words

# A "part" belongs to the row above it, a "chosen" row is the recommended one, and a "first" row
# opens a group of rows.
RowStyle = Literal["part", "chosen", "first"]
COLUMN_GAP = "  "


class Graded(NamedTuple):
    """A figure, and whether it is a problem. A cell may hold a list of them: today, then plan."""

    text: str
    is_problem: bool = False


@dataclass(frozen=True)
class Column:
    key: str
    """Its key in each row, and its heading in a CSV file."""
    heading: str
    group: str = ""
    """A heading above it, which it shares with its neighbours of the same group."""
    is_text: bool = False
    """It holds words, which stand flush left. Figures stand flush right."""
    old_key: str | None = None
    """The column that has today's value. A cell that differs from that one is highlighted."""


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]
    """Each holds its cells by the keys of the columns. A missing cell is empty."""
    title: str = ""
    note: str = ""
    row_styles: Mapping[int, RowStyle] = field(default_factory=dict)
    """By the index of the row."""
    reading_order: Sequence[str] = ()
    """The keys of the columns that people read, if a CSV file has more or another order."""

    @classmethod
    def of_cells(
        cls, headings: Sequence[str | tuple[str, str]], rows: Iterable[Sequence[Any]], **more: Any
    ) -> "Table":
        """A table whose rows are lists, each with a label first and then figures.

        A heading may be a pair: that of its group, and its own.
        """
        columns = []
        for index, heading in enumerate(headings):
            group, own = ("", heading) if isinstance(heading, str) else heading
            columns.append(Column(str(index), own, group, is_text=index == 0))
        keyed = [{str(index): cell for index, cell in enumerate(row)} for row in rows]
        return cls(columns, keyed, **more)

    def only(self, keys: Iterable[str]) -> "Table":
        """The table with these columns, in this order."""
        by_key = {column.key: column for column in self.columns}
        return replace(self, columns=[by_key[key] for key in keys], reading_order=())

    def without(self, *keys: str) -> "Table":
        return self.only(column.key for column in self.columns if column.key not in keys)

    def for_reading(self) -> "Table":
        return self.only(self.reading_order) if self.reading_order else self

    def without_empty_columns(self) -> "Table":
        keys = [column.key for column in self.columns]
        return self.only(key for key in keys if any(row.get(key, "") != "" for row in self.rows))

    def cells(self, row: Mapping[str, Any]) -> list[Any]:
        """A row's cells in the order of the columns."""
        return [row.get(column.key, "") for column in self.columns]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings, each with how many columns it spans. Empty if there are none."""
        if not any(column.group for column in self.columns):
            return []
        runs = groupby(self.columns, key=lambda column: column.group)
        return [(group, len(list(columns))) for group, columns in runs]


def as_text(table: Table, widest_cell: int | None = None) -> list[str]:
    """The lines of a table for a terminal. Cells longer than `widest_cell` are cut short."""
    lines = [[words.plain(column.heading) for column in table.columns]]
    for index, row in enumerate(table.rows):
        cells = [words.plain(words.one_line(str(cell), widest_cell)) for cell in table.cells(row)]
        if table.row_styles.get(index) == "part":
            cells[0] = f"  {cells[0]}"
        lines.append(cells)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    group_headings = []
    first = 0
    for group, count in table.groups:
        span = sum(widths[first : first + count]) + len(COLUMN_GAP) * (count - 1)
        widths[first] += max(len(group) - span, 0)
        group_headings.append(group.rjust(span))
        first += count

    def aligned(cells: list[str]) -> list[str]:
        return [
            cell.ljust(width) if column.is_text else cell.rjust(width)
            for cell, column, width in zip(cells, table.columns, widths, strict=True)
        ]

    padded = [aligned(cells) for cells in lines]
    if group_headings:
        padded.insert(0, group_headings)
    return [COLUMN_GAP.join(cells).rstrip() for cells in padded]
