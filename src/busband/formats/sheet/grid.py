"""The filled cells of a CSV file or a workbook, and the row that heads its main table."""

import csv
import io
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from busband.data.errors import InputError
from busband.data.units import DecimalMark, decimal_mark
from busband.formats.csv_text import plain_cell
from busband.formats.files import MAX_COLUMNS, MAX_VALUES
from busband.formats.labels import COLUMNS, STAND_INS, label_of
from busband.formats.sheet.rows import (
    HEADINGS_EXAMINED,
    FurtherTable,
    SheetRow,
    is_header,
    outbound_heading_in,
    split_tables,
)
from busband.formats.sheet.workbook import MergedRange, read_workbook
from busband.formats.utdf import is_utdf

log = logging.getLogger(__name__)

MAX_ROWS = 20_000
HEADER_ROWS = 100  # The main table's headings are looked for in this many filled rows.
DELIMITERS = ",;\t|"
_MEANS_EMPTY = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a"}
# Marks of no width are dropped from cells, and spaces that do not break become plain ones.
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u200b\u200e\u200f\ufeff")


@dataclass(frozen=True)
class Grid:
    """A CSV file, or one sheet of a workbook."""

    source: str
    """How errors name it."""
    rows: list[SheetRow]
    """All rows but those of `tables`."""
    mark: DecimalMark
    tables: list[FurtherTable]
    sheet: str = ""
    others: tuple["Grid", ...] = ()
    """The sheets of the same workbook that hold only further tables."""

    def refusal(self, row_number: int, cause: str) -> InputError:
        return InputError(f"{self.source}, row {row_number}: {cause}")

    @contextmanager
    def blaming(self, row_number: int, subject: str = "") -> Iterator[None]:
        """Turn a ValueError into an InputError that names a row, and perhaps what in it."""
        try:
            yield
        except ValueError as error:
            raise self.refusal(
                row_number, f"{subject}: {error}" if subject else str(error)
            ) from None


def header_index(rows: list[SheetRow]) -> int | None:
    """The index of the row with the most column headings, if it has at least two."""
    known = COLUMNS | STAND_INS
    counts = []
    for row in rows[:HEADER_ROWS]:
        cells = islice(row.cells.values(), HEADINGS_EXAMINED)
        counts.append(sum(label_of(cell, known) is not None for cell in cells))
    return counts.index(max(counts)) if max(counts, default=0) >= 2 else None


def csv_grid(text: str, path: Path) -> Grid:
    """The cells of a CSV file. Its delimiter is the one that splits a row into known headings."""
    if not text.strip():
        raise InputError(f"{path}: is empty")
    text = re.sub(r'(?i)\A"?sep=.*', "", text)  # This is a hint for Excel, and no row of data.

    def count_headings(delimiter: str) -> int:
        first_lines = islice(_csv_lines(text[:100_000], delimiter, path), 10 * HEADER_ROWS)
        rows = _filled_rows(first_lines, path)
        index = header_index(rows)
        return 0 if index is None else len(rows[index].cells)

    delimiter = max(DELIMITERS, key=count_headings)
    rows = _filled_rows(_csv_lines(text, delimiter, path), path)
    if rows and text.count('"') % 2 and any("\n" in str(cell) for cell in rows[-1].cells.values()):
        raise InputError(f"{path}, row {rows[-1].number}: a quotation mark is never closed")
    # Semicolons are used where the comma is the decimal mark, but not only there.
    return _grid(str(path), rows, usual_mark=None if delimiter == ";" else ".")


def workbook_grid(data: bytes, path: Path, sheet: str | None) -> Grid:
    """The named sheet of a workbook, or else the only one that has a table of intersections.

    The sheets that hold only further tables go with it. If there are several tables of
    intersections, those are the sheets that have its name in theirs.
    """
    grids = _workbook_grids(data, path)
    main_names = [name for name, grid in grids.items() if header_index(grid.rows) is not None]
    all_names = ", ".join(map(repr, grids))
    if sheet is None:
        candidates = main_names
        if len(candidates) > 1:
            raise InputError(
                f"{path}: has more than one table; choose with --sheet from {all_names}"
            )
    else:
        candidates = [name for name in grids if name.casefold() == sheet.casefold()]
        if not candidates:
            raise InputError(f"{path}: has no sheet {sheet!r}, only {all_names}")
    if not grids:
        return _grid(str(path), [], ".")
    # Without a table of intersections the first sheet is taken, for the reader to refuse.
    chosen = candidates[0] if candidates else next(iter(grids))

    further = [name for name in grids if grids[name].tables and name not in (chosen, *main_names)]
    read = [name for name in further if len(main_names) < 2 or chosen.casefold() in name.casefold()]
    filled = [name for name, grid in grids.items() if grid.rows or grid.tables]
    unread = set(filled) - {chosen, *read}
    # A user who named a sheet expects the others to be left, but not tables that may belong to it.
    if candidates and unread and (sheet is None or unread & set(further)):
        listed = " and ".join(map(repr, [chosen, *read]))
        log.warning("%s: only %s read", path, f"{listed} are" if read else f"the sheet {listed} is")

    others = tuple(grids[name] for name in read)
    for grid in others:
        for row in grid.rows:
            if len(row.cells) > 1 and not outbound_heading_in(row):
                log.warning("%s, row %d: is not read", grid.source, row.number)
    return replace(grids[chosen], others=others)


def _workbook_grids(data: bytes, path: Path) -> dict[str, Grid]:
    grids = {}
    for name, worksheet in read_workbook(data, path).items():
        rows = _filled_rows(worksheet.lines, path)
        if any(is_utdf(f"{cell}\n") for row in rows[:5] for cell in row.cells.values()):
            raise InputError(
                f"{path}: is a UTDF file in a workbook; save it as CSV, and import that"
            )
        grids[name] = _grid(f"{path}, sheet {name}", _unmerged(rows, worksheet.merges), ".", name)
    return grids


def _grid(source: str, rows: list[SheetRow], usual_mark: DecimalMark, sheet: str = "") -> Grid:
    main_rows, tables = split_tables(rows)
    return Grid(source, main_rows, _decimal_mark_of(rows, usual_mark), tables, sheet)


def _csv_lines(text: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for line in reader:
            yield [plain_cell(cell) for cell in line]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: is not CSV: {error}") from None


def _filled_rows(lines: Iterable[Iterable[Any]], path: Path) -> list[SheetRow]:
    rows = []
    size = 0
    for number, line in enumerate(lines, start=1):
        cells = _filled_cells(line)
        size += len(cells)
        if size > MAX_VALUES or (cells and number > MAX_ROWS):
            raise InputError(f"{path}: passes the limit of {MAX_ROWS} rows or {MAX_VALUES} cells")
        if cells:
            rows.append(SheetRow(number, cells))
    return rows


def _filled_cells(line: Iterable[Any]) -> dict[int, Any]:
    """The cells that say something, by column. A remark that comes first covers its whole row."""
    cells: dict[int, Any] = {}
    for column, cell in enumerate(line):
        if isinstance(cell, str):
            cell = cell.translate(_INVISIBLE).strip()
        text = "" if cell is None else str(cell)
        is_remark = text.startswith("# ") and not label_of(text, COLUMNS)  # "# lanes" is a heading.
        if is_remark and not cells:
            break
        if not is_remark and text.lower() not in _MEANS_EMPTY:
            cells[column] = cell
    return cells


def _decimal_mark_of(rows: list[SheetRow], usual: DecimalMark) -> DecimalMark:
    """The decimal mark that the cells prove: `usual` if they prove none, and None if both."""
    texts = (cell for row in rows for cell in row.cells.values() if isinstance(cell, str))
    proven = {decimal_mark(text) for text in texts if len(text) < 40} - {None}
    if not proven:
        return usual
    return proven.pop() if len(proven) == 1 else None


def _unmerged(rows: list[SheetRow], merges: list[MergedRange]) -> list[SheetRow]:
    """The rows with each merged value in all cells that it covers.

    A merged title is left as one cell, and a merged heading stays in its own row.
    """
    by_number = {row.number: row for row in rows}
    for merge in merges:
        top = by_number.get(merge.top_row)
        if top is None or merge.first_column not in top.cells or len(top.cells) == 1:
            continue
        value = top.cells[merge.first_column]
        bottom_row = merge.top_row if is_header(top) else min(merge.bottom_row, rows[-1].number)
        columns = range(merge.first_column, min(merge.last_column, MAX_COLUMNS) + 1)
        for number in range(merge.top_row, bottom_row + 1):
            if covered := by_number.get(number):
                covered.cells[merge.first_column] = value
                covered.merged.update(dict.fromkeys(columns, value))
    return [replace(row, cells=dict(sorted(row.cells.items()))) for row in rows]
