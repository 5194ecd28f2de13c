"""The cells of an xlsx workbook as a person sees them, and its merged ranges."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from busband.data.errors import InputError
from busband.formats.files import MAX_VALUES, check_size

MAX_UNPACKED_BYTES = 20_000_000
MAX_SHEETS = 50
MAX_MERGES = 5000
MAX_CELLS = 10 * MAX_VALUES  # empty ones included
EXCEL_ROWS = 1 << 20


class MergedRange(NamedTuple):
    """Columns count from 0 and rows from 1, as in `SheetRow`."""

    first_column: int
    top_row: int
    last_column: int
    bottom_row: int


class Worksheet(NamedTuple):
    lines: list[list[Any]]
    merges: list[MergedRange]


def read_workbook(data: bytes, path: Path) -> dict[str, Worksheet]:
    """The sheets of a workbook, by their names."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of the styles that it skips.
            return _read_sheets(data, archive, path)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl in many ways.
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"{path}: is not a readable xlsx workbook ({cause:.100})") from None


def _read_sheets(data: bytes, archive: zipfile.ZipFile, path: Path) -> dict[str, Worksheet]:
    import openpyxl  # It refuses XML entities, because defusedxml is installed.

    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    check_size(Path(f"{path}, unpacked"), unpacked_bytes, MAX_UNPACKED_BYTES)
    # openpyxl gives either the saved values or the formulas, so the workbook is opened twice.
    with_values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    with_formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=False)
    if len(with_values.worksheets) > MAX_SHEETS:
        raise InputError(f"{path}: passes the limit of {MAX_SHEETS} sheets")
    is_uncalculated = any(
        re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name))
        for name in archive.namelist()
        if name.endswith("workbook.xml")
    )
    sheets = {}
    for values, formulas in zip(with_values.worksheets, with_formulas.worksheets, strict=True):
        lines = list(_lines(values, formulas, is_uncalculated, path))
        sheets[values.title] = Worksheet(lines, _merged_ranges(values, archive, path))
    return sheets


def _lines(values: Any, formulas: Any, is_uncalculated: bool, path: Path) -> Iterator[list[Any]]:
    values.reset_dimensions()  # The size that a sheet states is often wrong.
    formulas.reset_dimensions()
    size = 0
    for saved_row, written_row in islice(zip(values.rows, formulas.rows, strict=True), EXCEL_ROWS):
        size += len(saved_row)
        if size > MAX_CELLS:
            raise InputError(f"{path}: passes the limit of {MAX_CELLS} cells, empty or not")
        cells = zip(saved_row, written_row, strict=True)
        yield [_shown(saved, written, is_uncalculated) for saved, written in cells]


def _shown(saved: Any, written: Any, is_uncalculated: bool) -> Any:
    """What a cell shows. A formula that no program has worked out stays as its text.

    Libraries save nothing or 0 for such a formula, and mark the workbook as uncalculated.
    """
    if written.data_type == "f":
        has_no_value = saved.value is None and saved.data_type != "str"
        if has_no_value or (is_uncalculated and saved.value in (0, "0")):
            return getattr(written.value, "text", written.value)
    if isinstance(saved.value, int | float) and not isinstance(saved.value, bool):
        number_format = saved.number_format or ""
        without_literals = re.sub(r'"[^"]*"|\\.', "", number_format)
        if "%" in without_literals:
            return f"{100 * saved.value:.6f}%"
        if re.search(r'0\\?"?%', number_format):  # This sign is only shown, and does not scale.
            return f"{saved.value:.6f}%"
    return saved.value


def _merged_ranges(sheet: Any, archive: zipfile.ZipFile, path: Path) -> list[MergedRange]:
    """Read from the XML, since openpyxl lists them only for a sheet that it loads whole."""
    from openpyxl.utils import range_boundaries

    xml = archive.read(sheet._worksheet_path)
    references = re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml)
    if len(references) > MAX_MERGES:
        raise InputError(f"{path}: passes the limit of {MAX_MERGES} merged ranges")
    ranges = (range_boundaries(reference.decode()) for reference in references)
    return [MergedRange(first - 1, top, last - 1, bottom) for first, top, last, bottom in ranges]
