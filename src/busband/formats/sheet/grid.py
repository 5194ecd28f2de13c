"""The filled cells of a CSV file or a workbook, and the row that heads its table."""

import csv
import io
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from busband.data.errors import InputError
from busband.data.units import DecimalMark, decimal_mark
from busband.formats.csv_text import plain_cell
from busband.formats.files import MAX_COLUMNS, MAX_VALUES
from busband.formats.labels import COLUMNS, STAND_INS, label_of
from busband.formats.sheet.tables import Row, Table, heading_in, is_header, split_tables
from busband.formats.sheet.workbook import Merge, read_workbook
from busband.formats.utdf import is_utdf

log = logging.getLogger(__name__)

MAX_ROWS = 20_000
HEADER_ROWS = 100  # the table's heading is looked for in this many filled rows
_BLANKS = {"", "-", "\u2013", "\u2014", "n/a"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff")) | {0xA0: " ", 0x202F: " "}


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[Row]  # all but those of `tables`
    mark: DecimalMark
    tables: list[Table]
    sheet: str = ""
    others: tuple["Grid", ...] = ()  # a workbook's sheets that hold only further tables


def header_index(rows: list[Row]) -> int | None:
    """The row with the most column headings, if it has two."""
    known = COLUMNS | STAND_INS
    counts = [
        sum(bool(label_of(cell, known)) for cell in islice(row.cells.values(), 100))
        for row in rows[:HEADER_ROWS]
    ]
    return counts.index(max(counts)) if max(counts, default=0) >= 2 else None


def csv_grid(text: str, path: Path) -> Grid:
    """The delimiter is the one that splits a row into known headings."""
    if not text.strip():
        raise InputError(f"{path}: is empty")
    text = re.sub(r'(?i)\A"?sep=.*', "", text)

    def headings(delimiter: str) -> int:
        rows = _filled(islice(_csv_rows(text[:100_000], delimiter, path), 10 * HEADER_ROWS), path)
        index = header_index(rows)
        return 0 if index is None else len(rows[index].cells)

    delimiter = max(",;\t|", key=headings)
    rows = _filled(_csv_rows(text, delimiter, path), path)
    if rows and text.count('"') % 2 and any("\n" in str(cell) for cell in rows[-1].cells.values()):
        raise InputError(f"{path}, row {rows[-1].number}: a quotation mark is never closed")
    return _grid(str(path), rows, None if delimiter == ";" else ".")


def workbook_grid(data: bytes, path: Path, sheet: str | None) -> Grid:
    """The named sheet, or the only one that has a table of intersections.

    Sheets of further tables go with it; among several such sheets, those that bear its name.
    """
    sheets = {
        name: _grid(f"{path}, sheet {name}", rows, ".", name)
        for name, rows in _sheets(data, path).items()
    }
    mains = [name for name, grid in sheets.items() if header_index(grid.rows) is not None]
    names = ", ".join(map(repr, sheets))
    if sheet is not None:
        fitting = [name for name in sheets if name.casefold() == sheet.casefold()]
        if not fitting:
            raise InputError(f"{path}: has no sheet {sheet!r}, only {names}")
    else:
        fitting = mains
        if len(fitting) > 1:
            raise InputError(f"{path}: has more than one table; choose with --sheet from {names}")
    name = next(iter(fitting or sheets), "")
    further = [grid for grid in sheets.values() if grid.tables and grid.sheet not in (name, *mains)]
    others = [g for g in further if len(mains) < 2 or name.casefold() in g.sheet.casefold()]
    unread = [
        g for g in sheets.values() if g.sheet != name and g not in others and (g.rows or g.tables)
    ]
    if fitting and unread and (sheet is None or any(grid in further for grid in unread)):
        read = " and ".join(map(repr, [name, *(grid.sheet for grid in others)]))
        log.warning("%s: only %s read", path, f"{read} are" if others else f"the sheet {read} is")
    for grid in others:
        for row in grid.rows:
            if len(row.cells) > 1 and not heading_in(row):
                log.warning("%s, row %d: is not read", grid.source, row.number)
    return replace(sheets.get(name) or _grid(str(path), [], "."), others=tuple(others))


def _grid(source: str, rows: list[Row], usual: DecimalMark, sheet: str = "") -> Grid:
    own, tables = split_tables(rows)
    return Grid(source, own, _mark(rows, usual), tables, sheet)


def _csv_rows(text: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from (list(map(plain_cell, row)) for row in reader)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: is not CSV: {error}") from None


def _filled(lines: Iterable[Iterable[Any]], path: Path) -> list[Row]:
    rows, size = [], 0
    for number, line in enumerate(lines, 1):
        cells: dict[int, Any] = {}
        for column, cell in enumerate(line):
            cell = cell.translate(_INVISIBLE).strip() if isinstance(cell, str) else cell
            text = "" if cell is None else str(cell)
            if text.startswith("# ") and not label_of(text, COLUMNS):
                if not cells:
                    break  # the whole row is a remark
            elif text.lower() not in _BLANKS:
                cells[column] = cell
        size += len(cells)
        if size > MAX_VALUES or (cells and number > MAX_ROWS):
            raise InputError(f"{path}: passes the limit of {MAX_ROWS} rows or {MAX_VALUES} cells")
        if cells:
            rows.append(Row(number, cells))
    return rows


def _mark(rows: list[Row], usual: DecimalMark) -> DecimalMark:
    """The decimal mark that the cells prove; None if they prove both."""
    texts = (cell for row in rows for cell in row.cells.values() if isinstance(cell, str))
    proven = {decimal_mark(text) for text in texts if len(text) < 40} - {None}
    return usual if not proven else proven.pop() if len(proven) == 1 else None


def _sheets(data: bytes, path: Path) -> dict[str, list[Row]]:
    sheets = {}
    for name, (lines, merges) in read_workbook(data, path).items():
        rows = _filled(lines, path)
        if any(is_utdf(f"{cell}\n") for row in rows[:5] for cell in row.cells.values()):
            raise InputError(
                f"{path}: is a UTDF file in a workbook; save it as CSV, and import that"
            )
        sheets[name] = _unmerged(rows, merges)
    return sheets


def _unmerged(rows: list[Row], merges: list[Merge]) -> list[Row]:
    """A merged value holds in every row and column that it covers. Titles and headings stay."""
    by_number = {row.number: row for row in rows}
    for first, top, last, bottom in merges:
        row = by_number.get(top)
        if row is None or first not in row.cells or len(row.cells) == 1:
            continue
        value, is_heading = row.cells[first], is_header(row)
        for number in range(top, top + 1 if is_heading else min(bottom, rows[-1].number) + 1):
            if covered := by_number.get(number):
                covered.cells[first] = value
                covered.merged.update(
                    dict.fromkeys(range(first, min(last, MAX_COLUMNS) + 1), value)
                )
    return [replace(row, cells=dict(sorted(row.cells.items()))) for row in rows]
