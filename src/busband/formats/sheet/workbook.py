"""The cells of an xlsx workbook as a person sees them, and its merged ranges."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from busband.data.errors import InputError
from busband.formats.files import MAX_VALUES, check_size

MAX_UNPACKED_BYTES = 20_000_000
MAX_SHEETS = 50
MAX_MERGES = 5000
Merge = tuple[int, int, int, int]  # first column from 0, top row from 1, last column, bottom row


def read_workbook(data: bytes, path: Path) -> dict[str, tuple[list[list[Any]], list[Merge]]]:
    """By sheet."""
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
            books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            stale = any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(n)) for n in books)
            return {
                own.title: (list(_rows(own, written, stale, path)), _merges(own, archive, path))
                for own, written in zip(values, formulas, strict=True)
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in openpyxl in many ways
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"{path}: is not a readable xlsx workbook ({cause:.100})") from None


def _rows(values: Any, formulas: Any, stale: bool, path: Path) -> Iterator[list[Any]]:
    values.reset_dimensions()  # the stated size is often wrong
    formulas.reset_dimensions()
    size = 0
    for saved, written in islice(zip(values.rows, formulas.rows, strict=True), 1 << 20):
        size += len(saved)
        if size > 10 * MAX_VALUES:
            raise InputError(f"{path}: passes the limit of {10 * MAX_VALUES} cells, empty or not")
        yield [_shown(cell, source, stale) for cell, source in zip(saved, written, strict=True)]


def _shown(cell: Any, source: Any, stale: bool) -> Any:
    """A formula that no program has worked out stays as its text.

    Libraries save 0 for those, and mark the workbook as `stale`.
    """
    if source.data_type == "f" and (
        (cell.value is None and cell.data_type != "str") or (stale and cell.value in (0, "0"))
    ):
        return getattr(source.value, "text", source.value)
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        style = cell.number_format or ""
        if "%" in re.sub(r'"[^"]*"|\\.', "", style):
            return f"{100 * cell.value:.6f}%"
        if re.search(r'0\\?"?%', style):  # a sign that is only shown
            return f"{cell.value:.6f}%"
    return cell.value


def _merges(sheet: Any, archive: zipfile.ZipFile, path: Path) -> list[Merge]:
    """openpyxl lists them only for a sheet that it loads whole."""
    from openpyxl.utils import range_boundaries

    found = re.findall(
        rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', archive.read(sheet._worksheet_path)
    )
    if len(found) > MAX_MERGES:
        raise InputError(f"{path}: passes the limit of {MAX_MERGES} merged ranges")
    ranges = (range_boundaries(text.decode()) for text in found)
    return [(first - 1, top, last - 1, bottom) for first, top, last, bottom in ranges]
