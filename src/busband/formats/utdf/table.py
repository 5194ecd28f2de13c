"""The lines of a UTDF file, looked up by section, record and node, and edited in place."""

import logging
import math
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from busband.data.errors import InputError
from busband.formats.files import MAX_COLUMNS

log = logging.getLogger(__name__)

MAX_UTDF_BYTES = 50_000_000
MAX_LINES = 2_000_000

_SECTION = re.compile(r'[ \t"]*\[([\w ]{1,30})\]')
_KNOWN_SECTION = re.compile(r'(?i)\[(network|nodes|links|lanes|timeplans|phases)\][ "]*[,;\t\r\n]')
_DELIMITER = re.compile(r'(?i)(?:recordname|intid)[ "]*([,;\t])')
_THOUSANDS = re.compile(r"[1-9]\d*,\d{3}")
_WORDS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}
_PADDING = ' \t"\r\n\u00a0'


def is_utdf(text: str) -> bool:
    """Whether the text has UTDF's sections, or is one of the single tables of older versions."""
    return bool(_KNOWN_SECTION.search(text) or re.search(r"RECORDNAME[,;\t]INTID", text[:1000]))


@dataclass(frozen=True)
class Record:
    """One line's filled cells by column. A record that the file lacks has none."""

    place: str
    cells: dict[str, str]

    def optional(self, column: str = "DATA") -> float | None:
        """The cell as a number, less the `*` that marks a value typed over Synchro's own."""
        if not (text := self.cells.get(column, "").strip("*% ")):
            return None
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e9 or _THOUSANDS.fullmatch(text):
            raise self.refuse(column, f"{text!r:.40} is not a plain number")
        return value

    def detail(self, column: str, low: float = 0.0, high: float = math.inf) -> float | None:
        """A value that an import can do without. 0 stands for none unless it is in the range."""
        if (word := self.cells.get(column, "").lower()) in _WORDS:
            return _WORDS[word]
        try:
            value = self.optional(column)
            if value and not low <= value <= high:
                raise self.refuse(column, f"{value:g} is out of range")
        except InputError as error:
            log.warning("%s, so it is not read", error)
            return None
        return None if low and not value else value

    def number(self, column: str = "DATA") -> float:
        if (value := self.optional(column)) is None:
            raise self.refuse(column, "is missing")
        return value

    def node(self, column: str = "DATA") -> str | None:
        """The cell as a node's id; 0 stands for none."""
        return str(round(value)) if (value := self.optional(column)) else None

    def positive(self, column: str = "DATA") -> float:
        if (value := self.number(column)) <= 0:
            raise self.refuse(column, "should be above 0")
        return value

    def refuse(self, column: str, cause: str) -> InputError:
        return InputError(f"{self.place}{'' if column == 'DATA' else f', {column}'}: {cause}")


class Table:
    """Lines are split only when asked for, so a large file costs one pass."""

    def __init__(self, text: str, path: Path) -> None:
        if max(text.count("\n"), text.count("\r")) > MAX_LINES:
            raise InputError(f"{path}: has more than the limit of {MAX_LINES} lines")
        self.path = path
        self.lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
        self.delimiter = match[1] if (match := _DELIMITER.search(text)) else ","
        has_commas = self.delimiter != "," and re.search(rf"{self.delimiter}\d+,\d", text)
        self._decimal_mark = "," if has_commas else "."
        self._cell = re.compile(rf'{self.delimiter}((?: *"(?:[^"]|"")*+")?[^{self.delimiter}]*)')
        # By section and record, then by node: each such line's index and its header.
        self._rows: dict[tuple[str, str], dict[str, list[tuple[int, list[str]]]]]
        self._rows = defaultdict(dict)
        self._index()

    def _index(self) -> None:
        section, header = "", list[str]()
        for index, line in enumerate(self.lines):
            if match := _SECTION.match(line):
                section, header = _key(match[1]), []
                continue
            first, second = [*line.split(self.delimiter, 2), ""][:2]
            name = _key(first)
            if name in ("recordname", "intid"):
                header = [cell.strip(_PADDING).upper() for cell in self._split(index)]
            elif header and name:
                if header[0] == "INTID":
                    name, node = "", name
                else:
                    node = _key(second) if "INTID" in header[:2] else ""
                rows = self._rows[section, name]
                rows.setdefault(node.removesuffix(".0"), []).append((index, header))

    def has(self, section: str) -> bool:
        return any(key[0] == _key(section) and rows for key, rows in self._rows.items())

    def require(self, *sections: str) -> None:
        if missing := [f"[{section}]" for section in sections if not self.has(section)]:
            raise InputError(
                f"{self.path}: has no data under {', '.join(missing)}; have Synchro write the "
                "combined UTDF file (version 8) with all its sections"
            )

    def nodes(self, section: str, name: str = "") -> list[str]:
        """The nodes that have this record, in the file's order."""
        return list(self._rows.get((_key(section), _key(name)), ()))

    def get(self, section: str, name: str = "", node: str = "") -> Record:
        """`[Nodes]` has no record names, and `[Network]` no nodes."""
        label = " ".join(filter(None, [f"[{section}]", name, node and f"of node {node}"]))
        records = [
            Record(f"{self.path}, line {index + 1}: {label}", self._cells(index, header))
            for index, header in self._find(section, name, node)
        ]
        for record in records[1:]:
            if record.cells != records[0].cells:
                raise record.refuse("DATA", "is given twice, with different values")
        return records[0] if records else Record(f"{self.path}: {label}", {})

    def put(self, section: str, name: str, node: str, column: str, value: float) -> None:
        """Change a filled cell's number, to a tenth, and keep every other character."""
        old = self.get(section, name, node).optional(column)
        if old is None or abs(old - value) < 0.0501:
            return
        for index, header in self._find(section, name, node):
            cells, at = self._split(index), header.index(column)
            text = f"{value:.1f}"
            text = text if re.search(r"[.,]0\b", cells[at]) else text.removesuffix(".0")
            text = text.replace(".", self._decimal_mark)
            cells[at] = re.sub(r"[-+]?[\d.,]+([eE][-+]?\d+)?", text, cells[at], count=1)
            self.lines[index] = self.delimiter.join(cells)

    def _find(self, section: str, name: str, node: str) -> list[tuple[int, list[str]]]:
        return self._rows.get((_key(section), _key(name)), {}).get(node, [])

    def _split(self, index: int) -> list[str]:
        """The cells as written; joining them gives the line back."""
        line = self.lines[index]
        cells = line.split(self.delimiter)
        if '"' in line:
            cells = self._cell.findall(self.delimiter + line)
        if len(cells) > MAX_COLUMNS:
            cause = f"has more than the limit of {MAX_COLUMNS} columns"
            raise InputError(f"{self.path}, line {index + 1}: {cause}")
        return cells

    def _cells(self, index: int, header: list[str]) -> dict[str, str]:
        pairs = zip(header, map(_unquoted, self._split(index)), strict=False)
        return {col: text for col, text in pairs if text and col not in ("RECORDNAME", "INTID", "")}


@lru_cache(maxsize=1024)
def _key(text: str) -> str:
    return text.strip(_PADDING).lower().replace(" ", "")


def _unquoted(cell: str) -> str:
    text = cell.strip()
    return text[1:-1].replace('""', '"').strip() if text[:1] == text[-1:] == '"' else text
