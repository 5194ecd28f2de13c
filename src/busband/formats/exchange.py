"""Reading the files that engineers have as a draft, and checking the draft as a corridor."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import Place
from busband.formats.completion import apply_values, complete
from busband.formats.corridor_file import beside, load_corridor
from busband.formats.corridor_text import corridor_data
from busband.formats.encoding import decode
from busband.formats.files import check_size, plain_lines, read_bytes
from busband.formats.sheet.grid import csv_grid, workbook_grid
from busband.formats.sheet.reader import SheetReader
from busband.formats.utdf import MAX_UTDF_BYTES, is_utdf, read_utdf

Draft = tuple[dict[str, Any], Callable[[Place], str | None] | None]  # data, and where each part is
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_FLAGS = {"start": "--from", "end": "--to", "back": "--back-from"}


def corridor_of(draft: Draft, path: Path, values: dict[str, Any]) -> Corridor:
    """The draft of the file at `path`, with the corridor-wide `values` that the user added."""
    data, locate = draft
    had_bus = bool(data.get("bus")) and (locate is None or "map" in data)  # not a few loose values
    if locate and "path" in data.get("map", ()):
        data["map"]["path"] = beside(path, data["map"]["path"])
    given = apply_values(data, values)
    complete(data, path.stem, str(path), had_bus)

    def blame(place: Place) -> str | None:
        keys = [part for part in place if isinstance(part, str)]
        if given & {".".join(keys[:1]), ".".join(keys[:2])}:
            return "with the value given"
        return locate(place) if locate else None

    return Corridor.checked(data, str(path), blame)


def chosen(path: Path, kind: str, choices: Mapping[str, Any], *keys: str) -> list[Any]:
    """The values of `keys`. Any other choice that was made does not apply to this kind of file."""
    for key, value in choices.items():
        if value is not None and key not in keys:
            raise InputError(f"{path}: is {kind}, so {_FLAGS.get(key, '--' + key)} does not apply")
    return [choices[key] for key in keys]


def read_draft(path: Path, encoding: str | None, choices: Mapping[str, Any]) -> Draft:
    """Read a corridor file, a spreadsheet or a UTDF file."""

    def take(kind: str, *keys: str) -> list[Any]:
        return chosen(path, kind, choices, *keys)

    suffix = path.suffix.lower()
    if suffix in (".yaml", ".yml"):
        take("a corridor file")
        return corridor_data(load_corridor(path, encoding=encoding)), None
    data = read_bytes(path, MAX_UTDF_BYTES)
    if suffix == ".syn":
        raise InputError(f"{path}: is Synchro's own format; have Synchro write a UTDF file")
    if suffix in (".ods", ".numbers") or data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{path}: cannot be read in this form; save it as CSV or as plain .xlsx")
    if data.startswith(b"PK\x03\x04"):
        check_size(path, len(data))
        reader = SheetReader(workbook_grid(data, path, choices["sheet"]))
        take("a workbook", "sheet")
        return reader.data, reader.locate
    text = decode(data, path, encoding)
    if is_utdf(text):
        return corridor_data(
            read_utdf(text, path, *take("UTDF", "start", "end", "street", "back"))
        ), None
    check_size(path, len(data))
    grid = csv_grid(plain_lines(text), path)
    reader = SheetReader(grid)
    take("a table of intersections")
    return reader.data, reader.locate
