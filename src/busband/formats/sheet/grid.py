"""The filled cells of a CSV file or a workbook, and the row that heads its table."""

import csv
import io
import logging
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from busband.data.errors import InputError
from busband.formats.files import MAX_VALUES, check_size
from busband.formats.labels import COLUMNS, label_of
from busband.formats.sheet.tables import Row, Table, heading_in, split_tables
from busband.formats.units import DecimalMark, decimal_mark

log = logging.getLogger(__name__)

MAX_UNPACKED_BYTES = 20_000_000
MAX_ROWS = 20_000
MAX_SHEETS = 50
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
    counts = [
        sum(bool(label_of(cell, COLUMNS)) for cell in islice(row.cells.values(), 100))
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
        yield from reader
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
    import openpyxl  # refuses XML entities, because defusedxml is installed

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            unpacked = sum(member.file_size for member in archive.infolist())
            check_size(Path(f"{path}, unpacked"), unpacked, MAX_UNPACKED_BYTES)
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl skips
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved).worksheets
                for saved in (True, False)
            )
            if len(values) > MAX_SHEETS:
                raise InputError(f"{path}: passes the limit of {MAX_SHEETS} sheets")
            pairs = zip(values, formulas, strict=True)
            return {v.title: _filled(_sheet_rows(v, f, path), path) for v, f in pairs}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in openpyxl in many ways
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"{path}: is not a readable xlsx workbook ({cause:.100})") from None


def _sheet_rows(values: Any, formulas: Any, path: Path) -> Iterator[list[Any]]:
    """Saved values. A formula that no program has worked out stays as its text."""
    values.reset_dimensions()  # the stated size is often wrong
    formulas.reset_dimensions()
    size = 0
    for saved, written in islice(zip(values.rows, formulas.values, strict=True), 1 << 20):
        size += len(saved)
        if size > 10 * MAX_VALUES:
            raise InputError(f"{path}: passes the limit of {10 * MAX_VALUES} cells, empty or not")
        yield [
            text if cell.value is None and cell.data_type != "str" else cell.value
            for cell, text in zip(saved, written, strict=True)
        ]
