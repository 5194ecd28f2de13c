"""Timing sheets as CSV and as a workbook that prints. Several are the periods of one day."""

import io
import math
from collections.abc import Mapping
from typing import Any

from busband.formats.csv_text import csv_bytes
from busband.formats.outputs import MAKER
from busband.reports import words
from busband.reports.timing_sheet import Block, TimingSheet

WIDTHS = (36, *[12] * 8, 52)  # of the columns, in characters
_NEW = ("cycle_s", "offset_s", "split_s")


def sheet_csv(sheets: Mapping[str, TimingSheet]) -> bytes:
    """Blocks with a blank row between them. With several periods, each row ends with its own."""
    rows: list[list[Any]] = []
    for period, sheet in sheets.items():
        blocks, warnings = _contents(sheet)
        more = [period] * (len(sheets) > 1)
        for block in blocks:
            rows.append([*block.columns, *["period"] * bool(more)])
            rows += [[*(row.get(key, "") for key in block.columns), *more] for row in block.rows]
            rows.append([])
        rows += [["No stop moves."], []] * (not sheet.comparison.moves)
        rows += [["warnings"], *([text] for text in warnings), []]
        rows += [
            ["notes"],
            [f"Corridor: {sheet.corridor.name}."],
            *([t] for t in sheet.notes()),
            [],
        ]
    return csv_bytes(rows[:-1])


def sheet_xlsx(sheets: Mapping[str, TimingSheet]) -> bytes:
    from openpyxl import Workbook

    book, stream = Workbook(), io.BytesIO()
    book.properties.creator, page = MAKER, _Page(book.worksheets[0])
    for period, sheet in sheets.items():
        blocks, warnings = _contents(sheet)
        page.line(
            f"{sheet.corridor.name}: signal timing" + f", {period}" * (len(sheets) > 1), size=14
        )
        page.paragraphs("Read this first", warnings)
        for block in blocks:
            page.table(block)
        page.paragraphs("Notes", sheet.notes())
        page.end_page()
    book.save(stream)
    return stream.getvalue()


def _contents(sheet: TimingSheet) -> tuple[list[Block], list[str]]:
    figures = sheet.figures()
    blocks = [sheet.signals(), sheet.splits(), sheet.moves(), sheet.speeds()]
    blocks += [sheet.priority(), figures]
    return [block for block in blocks if block.rows], sheet.warnings(figures)


class _Page:
    """A worksheet that is written from top to bottom."""

    def __init__(self, sheet: Any) -> None:
        self.sheet, self.row = sheet, 0
        sheet.title, sheet.sheet_view.showGridLines = "Timing", False
        for letter, width in zip("ABCDEFGHIJ", WIDTHS, strict=True):
            sheet.column_dimensions[letter].width = width
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.oddFooter.center.text = "Page &P of &N"

    def line(self, text: str, size: int | None = None) -> None:
        self.row += 1
        self.sheet.merge_cells(
            start_row=self.row, end_row=self.row, start_column=1, end_column=len(WIDTHS)
        )
        self._put(1, text, bold=bool(size), size=size or 11)
        self.sheet.row_dimensions[self.row].height = (
            1.4 * (size or 11) * (1 + len(text) // sum(WIDTHS))
        )

    def paragraphs(self, title: str, texts: list[str]) -> None:
        self.row += 1
        self.line(title, size=12)
        for text in texts:
            self.line(text)

    def table(self, block: Block) -> None:
        from openpyxl.styles import Border, PatternFill, Side

        self.paragraphs(block.title, [])
        keys, last = block.shown or tuple(block.columns), None
        for number, row in enumerate([block.columns, *block.rows]):
            self.row += 1
            lines = (len(str(row.get(k, ""))) / (w - 1) for k, w in zip(keys, WIDTHS, strict=False))
            self.sheet.row_dimensions[self.row].height = 15 * math.ceil(
                max(*lines, 1) + 0.9 * (not number)
            )
            rule = Border(top=Side("thin" if row[keys[0]] != last else "hair", color="888888"))
            for column, key in enumerate(keys, start=1):
                cell = self._put(column, row.get(key, ""), bold=not number or key in _NEW)
                cell.border = rule
                if not number or (key in _NEW and row.get(key) != row.get(f"today_{key}")):
                    cell.fill = PatternFill("solid", fgColor="FFF2CC" if number else "E7E6E6")
            last = row[keys[0]]

    def end_page(self) -> None:
        from openpyxl.worksheet.pagebreak import Break

        self.sheet.row_breaks.append(Break(id=self.row))

    def _put(self, column: int, value: Any, bold: bool, size: int = 11) -> Any:
        from openpyxl.styles import Alignment, Font

        cell = self.sheet.cell(self.row, column)
        cell.value = words.one_line(value) or None if isinstance(value, str) else value
        if isinstance(cell.value, str):
            cell.data_type = "s"  # never a formula
        cell.font = Font(name="Calibri", bold=bold, size=size)
        cell.alignment = Alignment(wrap_text=True, vertical="top", horizontal="left")
        return cell
