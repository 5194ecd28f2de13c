"""Timing sheets as CSV and as a workbook that prints.

Both take sheets by the title of their period. Several are the periods of one day. The functions
import openpyxl themselves, so that writing CSV does not wait for it.
"""

import io
import math
from collections.abc import Mapping
from typing import Any

from busband.formats.csv_text import csv_bytes
from busband.formats.outputs import MAKER
from busband.reports import words
from busband.reports.table import Table
from busband.reports.timing_sheet import TimingSheet

COLUMN_WIDTHS = (36, 12, 12, 12, 12, 12, 12, 12, 12, 52)  # in characters
TEXT_PT, HEADING_PT, TITLE_PT = 11, 12, 14
CELL_LINE_PT = 15
HEADING_FILL, CHANGED_FILL = "E7E6E6", "FFF2CC"


def sheet_csv(sheets: Mapping[str, TimingSheet]) -> bytes:
    """Tables with a blank row between them. In a day, each of their rows ends with its period."""
    is_day = len(sheets) > 1
    blocks: list[list[list[Any]]] = []
    for period, sheet in sheets.items():
        tables, warnings = _contents(sheet)
        for table in tables:
            keys = [column.key for column in table.columns]
            rows = [table.cells(row) for row in table.rows]
            if is_day:
                keys.append("period")
                rows = [[*row, period] for row in rows]
            blocks.append([keys, *rows])
        if not sheet.comparison.moves:
            blocks.append([["No stop moves."]])
        notes = [f"Corridor: {sheet.corridor.name}.", *sheet.notes()]
        blocks.append([[text] for text in ("warnings", *warnings)])
        blocks.append([[text] for text in ("notes", *notes)])
    lines = blocks[0]
    for block in blocks[1:]:
        lines += [[], *block]
    return csv_bytes(lines)


def sheet_xlsx(sheets: Mapping[str, TimingSheet]) -> bytes:
    """One worksheet, on which each period starts a new page."""
    from openpyxl import Workbook

    book = Workbook()
    book.properties.creator = MAKER
    writer = _WorksheetWriter(book.worksheets[0])
    for period, sheet in sheets.items():
        tables, warnings = _contents(sheet)
        title = f"{sheet.corridor.name}: signal timing"
        writer.add_line(f"{title}, {period}" if len(sheets) > 1 else title, TITLE_PT)
        writer.add_section("Read this first", warnings)
        for table in tables:
            writer.add_table(table.for_reading())
        writer.add_section("Notes", sheet.notes())
        writer.end_page()
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _contents(sheet: TimingSheet) -> tuple[list[Table], list[str]]:
    """The sheet's tables that have rows, and its warnings."""
    delays = sheet.delays()
    tables = [
        sheet.signals(),
        sheet.splits(),
        sheet.moves(),
        sheet.speeds(),
        sheet.priority(),
        delays,
    ]
    return [table for table in tables if table.rows], sheet.warnings(delays)


class _WorksheetWriter:
    """Fills a worksheet from top to bottom. It sets row heights, which merged cells need."""

    def __init__(self, worksheet: Any) -> None:
        self.worksheet = worksheet
        self.row = 0  # the last one that was written
        worksheet.title = "Timing"
        worksheet.sheet_view.showGridLines = False
        for letter, width in zip("ABCDEFGHIJ", COLUMN_WIDTHS, strict=True):
            worksheet.column_dimensions[letter].width = width
        worksheet.page_setup.orientation = "landscape"
        worksheet.page_setup.fitToHeight = 0  # One page wide, and as many long as it takes.
        worksheet.sheet_properties.pageSetUpPr.fitToPage = True
        worksheet.oddFooter.center.text = "Page &P of &N"

    def add_line(self, text: str, size_pt: int = TEXT_PT) -> None:
        """Add a text across all columns. A larger one is a heading, and bold."""
        self.row += 1
        self.worksheet.merge_cells(
            start_row=self.row, end_row=self.row, start_column=1, end_column=len(COLUMN_WIDTHS)
        )
        self._put(1, text, bold=size_pt > TEXT_PT, size_pt=size_pt)
        lines = 1 + len(text) // sum(COLUMN_WIDTHS)
        self.worksheet.row_dimensions[self.row].height = 1.4 * size_pt * lines

    def add_section(self, heading: str, texts: list[str]) -> None:
        self.row += 1
        self.add_line(heading, HEADING_PT)
        for text in texts:
            self.add_line(text)

    def add_table(self, table: Table) -> None:
        """Add a table in which new values are bold, and shaded where they differ from today's."""
        from openpyxl.styles import PatternFill

        self.add_section(table.title, [])
        headings = [column.heading for column in table.columns]
        for cell in self._add_row(headings, "thin", is_heading=True):
            cell.fill = PatternFill("solid", fgColor=HEADING_FILL)

        new_columns = {index for index, column in enumerate(table.columns) if column.old_key}
        previous_label = None
        for row in table.rows:
            values = table.cells(row)
            # A stronger rule sets one signal's rows apart from the next one's.
            rule = "hair" if values[0] == previous_label else "thin"
            previous_label = values[0]
            cells = self._add_row(values, rule, bold_columns=new_columns)
            for cell, column in zip(cells, table.columns, strict=True):
                if column.old_key and row.get(column.key) != row.get(column.old_key):
                    cell.fill = PatternFill("solid", fgColor=CHANGED_FILL)

    def end_page(self) -> None:
        from openpyxl.worksheet.pagebreak import Break

        self.worksheet.row_breaks.append(Break(id=self.row))

    def _add_row(
        self,
        values: list[Any],
        rule: str,
        is_heading: bool = False,
        bold_columns: set[int] | None = None,
    ) -> list[Any]:
        from openpyxl.styles import Border, Side

        self.row += 1
        widths = zip(values, COLUMN_WIDTHS, strict=False)
        lines = max(1.0, *(len(str(value)) / (width - 1) for value, width in widths))
        if is_heading:
            lines += 0.9  # Bold words are wider, and wrap sooner.
        self.worksheet.row_dimensions[self.row].height = CELL_LINE_PT * math.ceil(lines)
        cells = []
        for index, value in enumerate(values):
            cell = self._put(index + 1, value, bold=is_heading or index in (bold_columns or ()))
            cell.border = Border(top=Side(rule, color="888888"))
            cells.append(cell)
        return cells

    def _put(self, column: int, value: Any, bold: bool, size_pt: int = TEXT_PT) -> Any:
        from openpyxl.styles import Alignment, Font

        cell = self.worksheet.cell(self.row, column)
        if not isinstance(value, str):
            cell.value = value
        elif text := words.one_line(value):
            cell.value = text
            cell.data_type = "s"  # A user's text must never become a formula.
        cell.font = Font(name="Calibri", bold=bold, size=size_pt)
        cell.alignment = Alignment(wrap_text=True, vertical="top", horizontal="left")
        return cell
