"""Reading the files that engineers have as a draft, and checking the draft as a corridor."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import Locator, Place
from busband.formats.completion import apply_values, complete
from busband.formats.corridor_file import beside, load_corridor
from busband.formats.corridor_text import corridor_data
from busband.formats.encoding import decode
from busband.formats.files import check_size, plain_lines, read_bytes
from busband.formats.imported import Data
from busband.formats.sheet.grid import csv_grid, workbook_grid
from busband.formats.sheet.reader import SheetReader
from busband.formats.utdf import MAX_UTDF_BYTES, is_utdf, read_utdf

# A corridor's plain data. If it came from a sheet, it has a way to name the row of each part.
Draft = tuple[Data, Locator | None]

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK\x03\x04"  # An xlsx workbook is a zip archive.
_FLAG_NAMES = {"start": "--from", "end": "--to", "back": "--back-from"}


def read_draft(path: Path, encoding: str | None, choices: Mapping[str, Any]) -> Draft:
    """Read a corridor file, a spreadsheet or a UTDF file, telling them apart by their content."""
    suffix = path.suffix.lower()
    if suffix in (".yaml", ".yml"):
        chosen(path, "a corridor file", choices)
        return corridor_data(load_corridor(path, encoding=encoding)), None

    content = read_bytes(path, MAX_UTDF_BYTES)
    if suffix == ".syn":
        raise InputError(f"{path}: is Synchro's own format; have Synchro write a UTDF file")
    if suffix in (".ods", ".numbers") or content.startswith(_XLS_SIGNATURE):
        raise InputError(f"{path}: cannot be read in this form; save it as CSV or as plain .xlsx")
    if content.startswith(_ZIP_SIGNATURE):
        check_size(path, len(content))
        sheet = SheetReader(workbook_grid(content, path, choices["sheet"]))
        chosen(path, "a workbook", choices, "sheet")
        return sheet.data, sheet.locate

    text = decode(content, path, encoding)
    if is_utdf(text):
        route = chosen(path, "UTDF", choices, "start", "end", "street", "back")
        return corridor_data(read_utdf(text, path, *route)), None
    check_size(path, len(content))
    sheet = SheetReader(csv_grid(plain_lines(text), path))
    chosen(path, "a table of intersections", choices)
    return sheet.data, sheet.locate


def corridor_of(draft: Draft, path: Path, values: dict[str, Any]) -> Corridor:
    """Complete and check the draft of the file at `path`, with the user's corridor-wide values."""
    data, locate = draft
    # A sheet's few values about buses are not a whole line, unless open data wrote the sheet.
    had_bus = bool(data.get("bus")) and (locate is None or "map" in data)
    if locate and "path" in data.get("map", ()):
        data["map"]["path"] = beside(path, data["map"]["path"])
    given_keys = apply_values(data, values)
    complete(data, path.stem, str(path), had_bus)

    def blame(place: Place) -> str | None:
        keys = [part for part in place if isinstance(part, str)]
        if given_keys & {".".join(keys[:1]), ".".join(keys[:2])}:
            return "with the value given"
        return locate(place) if locate else None

    return Corridor.checked(data, str(path), blame)


def chosen(path: Path, kind: str, choices: Mapping[str, Any], *keys: str) -> list[Any]:
    """The user's choices for `keys`. Any other choice is refused, as not for this kind of file."""
    for key, value in choices.items():
        if value is not None and key not in keys:
            flag = _FLAG_NAMES.get(key, f"--{key}")
            raise InputError(f"{path}: is {kind}, so {flag} does not apply")
    return [choices[key] for key in keys]
