"""The corridor file, in YAML."""

import os
import re
from os import PathLike
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor, warn_of_overruled
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, FieldError, Place
from busband.formats.corridor_text import corridor_text
from busband.formats.files import check_format, check_output, write_file
from busband.formats.units import UNITS, positions_of, quantity, split_unit
from busband.formats.yaml_text import read_yaml

_KEY_UNITS = ("m", "ft", "km", "mi", "mps", "kmh", "kph", "mph", "s", "min", "vph", "mps2")


def load_corridor(path: str | PathLike[str], *, encoding: str | None = None) -> Corridor:
    """Read a corridor file. The path of its source, if any, comes back absolute."""
    path = Path(path)
    document = read_yaml(path, encoding)
    check_format(document.data, path, newest=2)
    try:
        data = _with_positions(_tidy(document.data, ()))
    except FieldError as error:
        where = ", ".join(filter(None, [str(path), document.locate(error.place)]))
        key = [part for part in error.place if isinstance(part, str)][-1]
        raise InputError(f"{where}: {key}: {error}") from None
    corridor = Corridor.checked(data, str(path), document.locate)
    warn_of_overruled(corridor)
    if corridor.source is None:
        return corridor
    origin = path.resolve().parent / corridor.source.path.replace("\0", "")
    return corridor.replace(source=corridor.source.replace(path=os.path.realpath(origin)))


def save_corridor(corridor: Corridor, path: str | PathLike[str]) -> None:
    """Write a corridor file with the keys that were stated, and its source relative to itself."""
    path = Path(path)
    if corridor.source:
        origin = Path(corridor.source.path).resolve()
        check_output(path, [origin])
        if origin.drive == path.resolve().drive:
            origin = Path(os.path.relpath(origin, path.resolve().parent))
        corridor = corridor.replace(source=corridor.source.replace(path=origin.as_posix()))
    write_file(path, corridor_text(corridor))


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
            return quantity(item, base, unit, None if "," in str(item) else ".")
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
