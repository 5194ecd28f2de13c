"""CSV that a spreadsheet opens without running any of it."""

import csv
import io
from collections.abc import Sequence
from typing import Any


def safe_cell(value: Any) -> Any:
    """Put an apostrophe before text that starts like a formula. Numbers pass unchanged."""
    if isinstance(value, str) and (
        value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
    ):
        return "'" + value
    return value


def csv_bytes(rows: Sequence[Sequence[Any]]) -> bytes:
    """The rows at one width, with the byte-order mark by which Excel knows UTF-8."""
    width, text = max(map(len, rows)), io.StringIO()
    csv.writer(text).writerows([*map(safe_cell, row), *[""] * (width - len(row))] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def plain_cell(text: str) -> str:
    """The text that `safe_cell` was given."""
    return text[1:] if safe_cell(text[1:]) == text else text
