"""CSV that a spreadsheet opens without running any of it."""

import csv
import io
from collections.abc import Sequence
from typing import Any


def safe_cell(value: Any) -> Any:
    """Put an apostrophe before text that starts like a formula. Numbers pass unchanged."""
    if not isinstance(value, str):
        return value
    is_risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_risky else value


def plain_cell(text: str) -> str:
    """The text that `safe_cell` was given."""
    return text[1:] if safe_cell(text[1:]) == text else text


def csv_bytes(rows: Sequence[Sequence[Any]]) -> bytes:
    """The rows, padded to one width, with the byte-order mark by which Excel knows UTF-8."""
    width = max(map(len, rows))
    text = io.StringIO()
    writer = csv.writer(text)
    for row in rows:
        padding = [""] * (width - len(row))
        writer.writerow([*map(safe_cell, row), *padding])
    return text.getvalue().encode("utf-8-sig")
