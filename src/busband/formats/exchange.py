"""Importing the files that engineers have, and exporting plans in forms that they can use."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from busband.api import CorridorLike, as_corridor, street_of
from busband.data.corridor import Corridor, Source
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import Place
from busband.formats.completion import apply_values, complete
from busband.formats.corridor_file import load_corridor
from busband.formats.corridor_text import corridor_data
from busband.formats.encoding import decode
from busband.formats.files import check_output, check_size, plain_lines, read_bytes, write_file
from busband.formats.sheet.grid import csv_grid, workbook_grid
from busband.formats.sheet.reader import SheetReader
from busband.formats.utdf import MAX_UTDF_BYTES, is_utdf, read_utdf, utdf_bytes
from busband.report.timing_sheet import timing_sheet_bytes

Draft = tuple[dict[str, Any], Callable[[Place], str | None] | None]  # data, and where each part is
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_FLAGS = {"start": "--from", "end": "--to", "back": "--back-from"}


def import_corridor(
    path: str | PathLike[str],
    *,
    start: str | int | None = None,
    end: str | int | None = None,
    back: tuple[str, str] | None = None,
    street: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    **values: Any,
) -> Corridor:
    """Read a spreadsheet, a Synchro UTDF file, a SUMO scenario or a corridor file.

    `start` and `end` are UTDF nodes or SUMO edges, `back` the end edges of the way back, and
    `street` a UTDF street name. `values` are corridor-wide and named as in a spreadsheet, such as
    `headway_s=600`, `bus_speed_mph=25` or `stops="near"`.
    """
    path = Path(path)
    ends = {
        key: None if v is None else str(v).strip() for key, v in (("start", start), ("end", end))
    }
    data, locate = _read(path, encoding, ends | {"back": back, "street": street, "sheet": sheet})
    had_bus = locate is None and bool(data.get("bus"))  # a sheet's may be a few loose values
    given = apply_values(data, values)
    complete(data, path.stem, str(path), had_bus)

    def blame(place: Place) -> str | None:
        keys = [part for part in place if isinstance(part, str)]
        if given & {".".join(keys[:1]), ".".join(keys[:2])}:
            return "with the value given"
        return locate(place) if locate else None

    return Corridor.checked(data, str(path), blame)


def export_plan(
    corridor: CorridorLike,
    plan: Plan | str | PathLike[str],
    *,
    to: Literal["csv", "utdf", "sumo"],
    output: str | PathLike[str],
    source: str | PathLike[str] | None = None,
) -> None:
    """Write a timing sheet, a retimed copy of a UTDF file, or a SUMO additional file.

    `source` is the UTDF file or scenario to start from, if not the one that was imported.
    """
    if to not in ("csv", "utdf", "sumo"):
        raise InputError(f"to: should be csv, utdf or sumo (got {to!r})")
    given = [Path(each) for each in (corridor, plan, source) if isinstance(each, str | PathLike)]
    loaded = as_corridor(corridor)
    moved = loaded if source is None else _with_source(loaded, to, Path(source))
    check_output(Path(output), [*given, *source_files(loaded), *source_files(moved)])
    plan = street_of(moved, plan).plan
    if to == "csv":
        content: str | bytes = timing_sheet_bytes(moved, plan)
    elif to == "utdf":
        content = utdf_bytes(moved, plan, _utdf_source(moved))
    else:
        from busband.sumo.scenario import additional_text

        content = additional_text(moved, plan)
    write_file(Path(output), content)


def source_files(corridor: Corridor) -> list[Path]:
    """The user's files behind a corridor, which no output may replace."""
    if corridor.source is None or not Path(corridor.source.path).exists():
        return []
    if corridor.source.kind == "utdf":
        return [Path(corridor.source.path)]
    from busband.sumo.scenario import scenario_files

    return scenario_files(corridor)


def _read(path: Path, encoding: str | None, choices: dict[str, Any]) -> Draft:
    def take(kind: str, *keys: str) -> list[Any]:
        for key, value in choices.items():
            if value is not None and key not in keys:
                raise InputError(
                    f"{path}: is {kind}, so {_FLAGS.get(key, '--' + key)} does not apply"
                )
        return [choices[key] for key in keys]

    suffix = path.suffix.lower()
    if suffix in (".sumocfg", ".xml", ".gz", ".cfg"):
        from busband.sumo.scenario import read_scenario

        corridor = read_scenario(path, *take("a SUMO scenario", "start", "end", "back"))
        return corridor_data(corridor), None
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
        reader = SheetReader(workbook_grid(data, path, *take("a workbook", "sheet")))
        return reader.data, reader.locate
    text = decode(data, path, encoding)
    if is_utdf(text):
        return corridor_data(read_utdf(text, path, *take("UTDF", "start", "end", "street"))), None
    check_size(path, len(data))
    grid = csv_grid(plain_lines(text), path)
    reader = SheetReader(grid)
    take("a table of intersections")
    return reader.data, reader.locate


def _with_source(corridor: Corridor, to: str, path: Path) -> Corridor:
    if to == "csv":
        raise InputError("--source does not apply to a timing sheet")
    route = corridor.source.route if corridor.source and corridor.source.kind == to else None
    source = Source.checked({"kind": to, "path": str(path.resolve()), "route": route})
    return corridor.replace(source=source)


def _utdf_source(corridor: Corridor) -> Path:
    if corridor.source is None or corridor.source.kind != "utdf":
        raise InputError(
            f"{corridor.name}: was not imported from UTDF; name the file to copy with --source, "
            "and give each intersection its node number as its `id`"
        )
    path = Path(corridor.source.path)
    if not path.exists():
        raise InputError(f"{path}: the UTDF file is not there; say where it is with --source")
    return path
