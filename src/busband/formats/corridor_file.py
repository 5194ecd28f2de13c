"""Reading and writing the corridor file, which is YAML."""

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

NEWEST_FORMAT = 2
_SUFFIXES_TO_IMPORT = (".csv", ".tsv", ".xlsx", ".xls", ".sumocfg", ".xml", ".zip")
_UNITS_IN_KEYS = ("m", "ft", "km", "mi", "mps", "kmh", "kph", "mph", "s", "min", "vph", "mps2")


def load_corridor(path: str | PathLike[str], *, encoding: str | None = None) -> Corridor:
    """Read a corridor file. The path of its source, if any, comes back absolute."""
    path = Path(path)
    if path.suffix.lower() in _SUFFIXES_TO_IMPORT and path.exists():
        advice = f"run `busband import {path} -o corridor.yaml` first"
        raise InputError(f"{path}: is not a corridor file; {advice}")
    document = read_yaml(path, encoding)
    # A plan is told apart first, because its format may be newer than any corridor's.
    if isinstance(document.data, dict) and "offsets_s" in document.data:
        raise InputError(f"{path}: is a plan; name the corridor file first, and then the plan")
    check_format(document.data, path, NEWEST_FORMAT)
    try:
        data = _with_positions(_in_base_units(document.data, place=()))
    except FieldError as error:
        line = document.locate(error.place)
        where = f"{path}, {line}" if line else str(path)
        key = [part for part in error.place if isinstance(part, str)][-1]
        raise InputError(f"{where}: {key}: {error}") from None
    if _has_us_units(document.data):
        data = {"units": "us"} | data
    corridor = Corridor.checked(data, str(path), document.locate)
    return _with_paths(corridor, lambda stated: beside(path, stated))


def save_corridor(corridor: Corridor, path: str | PathLike[str]) -> None:
    """Write a corridor file with the keys that were stated, and its source relative to itself."""
    write_file(Path(path), text_at(corridor, Path(path)))


def text_at(corridor: Corridor, path: Path) -> str:
    """The text that a corridor's file has at `path`. That may not be its source or its map."""
    check_writable(path, [Path(part.path) for part in (corridor.source, corridor.map) if part])
    return corridor_text(_with_paths(corridor, lambda target: relative(path, target)))


def beside(file: Path, stated: str) -> str:
    """The absolute form of a path that is stated in `file`."""
    return os.path.realpath(file.resolve().parent / stated.replace("\0", ""))


def relative(file: Path, target: str) -> str:
    """The path of `target` as `file` should state it. On another drive it stays absolute."""
    absolute = Path(target).resolve()
    folder = file.resolve().parent
    if absolute.drive != folder.drive:
        return absolute.as_posix()
    return Path(os.path.relpath(absolute, folder)).as_posix()


def _with_paths(corridor: Corridor, change: Callable[[str], str]) -> Corridor:
    """The corridor with the paths of its source and its map changed."""
    parts = {"source": corridor.source, "map": corridor.map}
    changed = {key: part.replace(path=change(part.path)) for key, part in parts.items() if part}
    return corridor.replace(**changed) if changed else corridor


def _has_us_units(data: Any) -> bool:
    """Whether the cars' speed is written in mph, or a position in feet or miles."""
    if not isinstance(data, dict) or not isinstance(data.get("intersections"), list):
        return False
    for section in (data.get("car"), *data["intersections"]):
        if not isinstance(section, dict):
            continue
        for key, value in section.items():
            if key.lower().startswith(("speed", "position", "spacing")):
                _, unit_of_key = split_unit(key.lower())
                _, unit = split_quantity(str(value), unit_of_key, base=None)
                if is_us(unit):
                    return True
    return False


def _in_base_units(data: Any, place: Place) -> Any:
    """The data with keys in lower case, and in metres and seconds: `position_ft` becomes `_m`."""
    if isinstance(data, list):
        return [_in_base_units(item, (*place, index)) for index, item in enumerate(data)]
    if not isinstance(data, dict):
        return data
    converted = {}
    for written_key, written_value in data.items():
        here = (*place, written_key)
        value = _in_base_units(written_value, here)
        key = re.sub("[ -]", "_", written_key.lower())
        stem, unit = split_unit(key)
        if unit is not None and unit in _UNITS_IN_KEYS:
            key = f"{stem}_{UNITS[unit].base}"
            value = _converted(value, unit, here)
        if key in converted:
            raise FieldError(here, f"repeats {key}")
        converted[key] = value
    return converted


def _converted(value: Any, unit: str, place: Place) -> Any:
    """A key's value, or its list or pair of values, from `unit` to the base unit."""
    if isinstance(value, list):
        return [_converted(item, unit, place) for item in value]
    if isinstance(value, dict):
        ways = [direction for direction in value if direction in DIRECTIONS]
        return value | {way: _converted(value[way], unit, place) for way in ways}
    base = UNITS[unit].base
    if value is None or (unit == base and not isinstance(value, str)):
        return value
    try:
        # A comma in YAML may be a decimal mark or may group thousands, so it has to prove which.
        number = quantity(value, base, unit, mark=None if "," in str(value) else ".")
    except ValueError as error:
        raise FieldError(place, str(error)) from None
    if isinstance(number, PercentOfCycle):
        raise FieldError(place, "should be in seconds, not a percentage")
    return number


def _with_positions(data: Any) -> Any:
    """The data with any `spacing_m` added up to `position_m`. Faulty data is left for later."""
    rows = data.get("intersections") if isinstance(data, dict) else None
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        return data
    if not any("spacing_m" in row for row in rows):
        return data
    spacings = [row.pop("spacing_m", None) for row in rows]
    try:
        if any("position_m" in row for row in rows[1:]) or rows[0].get("position_m"):
            raise ValueError("give either spacings or positions, not both")
        spacings_m = [None if value is None else quantity(value, "m", "m") for value in spacings]
        positions_m = positions_of(spacings_m)
    except ValueError as error:
        raise FieldError(("intersections", 0, "spacing_m"), str(error)) from None
    for row, position_m in zip(rows, positions_m, strict=True):
        row["position_m"] = position_m
    return data
