"""The lines of a UTDF file, looked up by section, record and node, and edited in place."""

import logging
import math
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from busband.data.errors import InputError
from busband.formats.files import MAX_COLUMNS

log = logging.getLogger(__name__)

MAX_UTDF_BYTES = 50_000_000
MAX_LINES = 2_000_000

_SECTION = re.compile(r'[ \t"]*\[([\w ]{1,30})\]')
_KNOWN_SECTION = re.compile(r'(?i)\[(network|nodes|links|lanes|timeplans|phases)\][ "]*[,;\t\r\n]')
_DELIMITER = re.compile(r'(?i)(?:recordname|intid)[ "]*([,;\t])')
_GROUPED_THOUSANDS = re.compile(r"[1-9]\d*,\d{3}")
_YES_AND_NO = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_PADDING = ' \t"\r\n\u00a0'


def is_utdf(text: str) -> bool:
    """Whether the text has UTDF's sections, or is one of the single tables of older versions."""
    return bool(_KNOWN_SECTION.search(text) or re.search(r"RECORDNAME[,;\t]INTID", text[:1000]))


@dataclass(frozen=True)
class UtdfRecord:
    """One line's filled cells by column. A record that the file lacks has none."""

    place: str
    """How errors name it."""
    cells: dict[str, str]

    def optional(self, column: str = "DATA") -> float | None:
        """The cell as a number, less the `*` that marks a value typed over Synchro's own."""
        text = self.cells.get(column, "").strip("*% ")
        if not text:
            return None
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e9 or _GROUPED_THOUSANDS.fullmatch(text):
            raise self.refusal(column, f"{text!r:.40} is not a plain number")
        return value

    def detail(self, column: str, low: float = 0.0, high: float = math.inf) -> float | None:
        """A value that an import can do without, so that a faulty one gets only a warning.

        Synchro writes 0 for no value, which gives None unless 0 is in the range.
        """
        if (word := self.cells.get(column, "").lower()) in _YES_AND_NO:
            return _YES_AND_NO[word]
        try:
            value = self.optional(column)
            if value and not low <= value <= high:
                raise self.refusal(column, f"{value:g} is out of range")
        except InputError as error:
            log.warning("%s, so it is not read", error)
            return None
        return None if value == 0 and low > 0 else value

    def number(self, column: str = "DATA") -> float:
        if (value := self.optional(column)) is None:
            raise self.refusal(column, "is missing")
        return value

    def node(self, column: str = "DATA") -> str | None:
        """The cell as a node's id; 0 stands for none."""
        value = self.optional(column)
        return str(round(value)) if value else None

    def positive(self, column: str = "DATA") -> float:
        if (value := self.number(column)) <= 0:
            raise self.refusal(column, "should be above 0")
        return value

    def refusal(self, column: str, cause: str) -> InputError:
        where = self.place if column == "DATA" else f"{self.place}, {column}"
        return InputError(f"{where}: {cause}")


class _IndexedLine(NamedTuple):
    """Where a record is in the file, and the names of its columns."""

    line_index: int
    header: list[str]


class UtdfFile:
    """A file's lines, with an index of its records.

    A line is split into cells only when it is asked for, so a large file costs one pass.
    """

    def __init__(self, text: str, path: Path) -> None:
        if max(text.count("\n"), text.count("\r")) > MAX_LINES:
            raise InputError(f"{path}: has more than the limit of {MAX_LINES} lines")
        self.path = path
        self.lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)  # with their ends
        first_header = _DELIMITER.search(text)
        self.delimiter = first_header[1] if first_header else ","
        has_decimal_commas = self.delimiter != "," and re.search(rf"{self.delimiter}\d+,\d", text)
        self._decimal_mark = "," if has_decimal_commas else "."
        self._cell = re.compile(rf'{self.delimiter}((?: *"(?:[^"]|"")*+")?[^{self.delimiter}]*)')
        # By section and record name, and then by node. A faulty file may repeat a record.
        self._records: dict[tuple[str, str], dict[str, list[_IndexedLine]]] = defaultdict(dict)
        self._index_records()

    def _index_records(self) -> None:
        section = ""
        header: list[str] = []
        for index, line in enumerate(self.lines):
            if match := _SECTION.match(line):
                section, header = _key(match[1]), []
                continue
            cells = line.split(self.delimiter, 2)
            first = _key(cells[0])
            if first in ("recordname", "intid"):
                header = [cell.strip(_PADDING).upper() for cell in self._split(index)]
                continue
            if not header or not first:
                continue
            if header[0] == "INTID":
                name, node = "", first
            elif "INTID" in header[:2] and len(cells) > 1:
                name, node = first, _key(cells[1])
            else:
                name, node = first, ""
            # A spreadsheet may have saved node 12 as 12.0.
            lines = self._records[section, name].setdefault(node.removesuffix(".0"), [])
            lines.append(_IndexedLine(index, header))

    def has(self, section: str) -> bool:
        """Whether a section has any record."""
        return any(known == _key(section) for known, _ in self._records)

    def require(self, *sections: str) -> None:
        if missing := [f"[{section}]" for section in sections if not self.has(section)]:
            raise InputError(
                f"{self.path}: has no data under {', '.join(missing)}; have Synchro write the "
                "combined UTDF file (version 8) with all its sections"
            )

    def nodes(self, section: str, name: str = "") -> list[str]:
        """The nodes that have this record, in the file's order."""
        return list(self._records.get((_key(section), _key(name)), ()))

    def get(self, section: str, name: str = "", node: str = "") -> UtdfRecord:
        """A record, which may be empty. `[Nodes]` has no record names, and `[Network]` no nodes."""
        label = f"[{section}]"
        if name:
            label += f" {name}"
        if node:
            label += f" of node {node}"
        records = [
            UtdfRecord(f"{self.path}, line {index + 1}: {label}", self._cells(index, header))
            for index, header in self._lines_of(section, name, node)
        ]
        for record in records[1:]:
            if record.cells != records[0].cells:
                raise record.refusal("DATA", "is given twice, with different values")
        return records[0] if records else UtdfRecord(f"{self.path}: {label}", {})

    def put(self, section: str, name: str, node: str, column: str, value: float) -> None:
        """Change a filled cell's number, to a tenth, and keep every other character."""
        old = self.get(section, name, node).optional(column)
        if old is None or abs(old - value) < 0.0501:  # The same to a tenth needs no change.
            return
        for index, header in self._lines_of(section, name, node):
            cells = self._split(index)
            place = header.index(column)
            text = f"{value:.1f}"
            if not re.search(r"[.,]0\b", cells[place]):  # Write 30 or 30.0 as the cell does.
                text = text.removesuffix(".0")
            cells[place] = _NUMBER.sub(text.replace(".", self._decimal_mark), cells[place], count=1)
            self.lines[index] = self.delimiter.join(cells)

    def _lines_of(self, section: str, name: str, node: str) -> list[_IndexedLine]:
        return self._records.get((_key(section), _key(name)), {}).get(node, [])

    def _split(self, index: int) -> list[str]:
        """The cells of a line as they are written. Joining them gives the line back."""
        line = self.lines[index]
        has_quotes = '"' in line
        cells = (
            self._cell.findall(self.delimiter + line) if has_quotes else line.split(self.delimiter)
        )
        if len(cells) > MAX_COLUMNS:
            cause = f"has more than the limit of {MAX_COLUMNS} columns"
            raise InputError(f"{self.path}, line {index + 1}: {cause}")
        return cells

    def _cells(self, index: int, header: list[str]) -> dict[str, str]:
        cells = zip(header, map(_unquoted, self._split(index)), strict=False)
        not_data = ("RECORDNAME", "INTID", "")
        return {column: text for column, text in cells if text and column not in not_data}


@lru_cache(maxsize=1024)
def _key(text: str) -> str:
    """A name without what varies between programs: its case, spaces and quotes."""
    return text.strip(_PADDING).lower().replace(" ", "")


def _unquoted(cell: str) -> str:
    text = cell.strip()
    if text.startswith('"') and text.endswith('"'):
        return text[1:-1].replace('""', '"').strip()
    return text
