"""The corridor file, in YAML."""

import os
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, FieldError, Place
from busband.data.units import (
    UNITS,
    PercentOfCycle,
    is_us,
    positions_of,
    quantity,
    split_quantity,
    split_unit,
)
from busband.formats.corridor_text import corridor_text
from busband.formats.files import check_format, write_file
from busband.formats.outputs import check_writable
from busband.formats.yaml_text import read_yaml

_IMPORTED = (".csv", ".tsv", ".xlsx", ".xls", ".sumocfg", ".xml", ".zip")
_KEY_UNITS = ("m", "ft", "km", "mi", "mps", "kmh", "kph", "mph", "s", "min", "vph", "mps2")


def load_corridor(path: str | PathLike[str], *, encoding: str | None = None) -> Corridor:
    """Read a corridor file. The path of its source, if any, comes back absolute."""
    path = Path(path)
    _refuse_other_kinds(path)
    document = read_yaml(path, encoding)
    check_format(document.data, path, newest=2)
    if isinstance(document.data, dict) and "offsets_s" in document.data:
        raise InputError(f"{path}: is a plan; name the corridor file first, and then the plan")
    try:
        data = _with_positions(_tidy(document.data, ()))
        data = {"units": "us"} | data if _has_us_units(document.data) else data
    except FieldError as error:
        where = ", ".join(filter(None, [str(path), document.locate(error.place)]))
        key = [part for part in error.place if isinstance(part, str)][-1]
        raise InputError(f"{where}: {key}: {error}") from None
    corridor = Corridor.checked(data, str(path), document.locate)
    return _with_paths(corridor, lambda own: beside(path, own))


def beside(path: Path, own: str) -> str:
    """The absolute form of a path that the file at `path` holds."""
    return os.path.realpath(path.resolve().parent / own.replace("\0", ""))


def relative(path: Path, own: str) -> str:
    """A path as the file at `path` should hold it."""
    origin, folder = Path(own).resolve(), path.resolve().parent
    return Path(
        os.path.relpath(origin, folder) if origin.drive == folder.drive else origin
    ).as_posix()


def save_corridor(corridor: Corridor, path: str | PathLike[str]) -> None:
    """Write a corridor file with the keys that were stated, and its source relative to itself."""
    write_file(Path(path), text_at(corridor, Path(path)))


def text_at(corridor: Corridor, path: Path) -> str:
    """The text of a corridor file at `path`, which may not be its source."""
    check_writable(path, [Path(part.path) for part in (corridor.source, corridor.map) if part])
    return corridor_text(_with_paths(corridor, lambda own: relative(path, own)))


def _with_paths(corridor: Corridor, change: Callable[[str], str]) -> Corridor:
    parts = {key: part for key in ("source", "map") if (part := getattr(corridor, key))}
    changed = {key: part.replace(path=change(part.path)) for key, part in parts.items()}
    return corridor.replace(**changed) if changed else corridor


def _refuse_other_kinds(path: Path) -> None:
    if path.suffix.lower() in _IMPORTED and path.exists():
        raise InputError(
            f"{path}: is not a corridor file; run `busband import {path} -o corridor.yaml` first"
        )


def _has_us_units(data: Any) -> bool:
    """Whether the cars' speed is written in mph, or a position in feet or miles."""
    if not isinstance(data, dict) or not isinstance(data.get("intersections"), list):
        return False
    parts = (part for part in (data.get("car"), *data["intersections"]) if isinstance(part, dict))
    return any(
        is_us(split_quantity(str(value), split_unit(key.lower())[1], None)[1])
        for part in parts
        for key, value in part.items()
        if key.lower().startswith(("speed", "position", "spacing"))
    )


def _tidy(data: Any, place: Place) -> Any:
    """Keys in lower case, and values in metres and seconds: `position_ft` gives `position_m`."""
    if isinstance(data, list):
        return [_tidy(item, (*place, index)) for index, item in enumerate(data)]
    if not isinstance(data, dict):
        return data
    found = {}
    for written, value in data.items():
        here = (*place, written)
        value = _tidy(value, here)
        key = re.sub("[ -]", "_", written.lower())
        stem, unit = split_unit(key)
        if unit and unit in _KEY_UNITS:
            key, value = _converted(stem, unit, value, here)
        if key in found:
            raise FieldError(here, f"repeats {key}")
        found[key] = value
    return found


def _converted(stem: str, unit: str, value: Any, place: Place) -> tuple[str, Any]:
    base = UNITS[unit][0]

    def convert(item: Any) -> Any:
        if isinstance(item, dict):
            return {k: convert(v) if k in DIRECTIONS else v for k, v in item.items()}
        if isinstance(item, list):
            return list(map(convert, item))
        if item is None or (unit == base and not isinstance(item, str)):
            return item
        try:
            found = quantity(item, base, unit, None if "," in str(item) else ".")
            if isinstance(found, PercentOfCycle):
                raise ValueError("should be in seconds, not a percentage")
            return found
        except ValueError as error:
            raise FieldError(place, str(error)) from None

    return f"{stem}_{base}", convert(value)


def _with_positions(data: Any) -> Any:
    """Turn `spacing_m` into `position_m`."""
    rows = data.get("intersections") if isinstance(data, dict) else None
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        return data
    if not any("spacing_m" in row for row in rows):
        return data
    spacings = [row.pop("spacing_m", None) for row in rows]
    try:
        if any("position_m" in row for row in rows[1:]) or rows[0].get("position_m"):
            raise ValueError("give either spacings or positions, not both")
        positions = positions_of([s if s is None else quantity(s, "m", "m") for s in spacings])
    except ValueError as error:
        raise FieldError(("intersections", 0, "spacing_m"), str(error)) from None
    placed = [row | {"position_m": at} for row, at in zip(rows, positions, strict=True)]
    return data | {"intersections": placed}
