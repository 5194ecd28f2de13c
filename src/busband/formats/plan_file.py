"""Reading and writing the plan file, which is JSON."""

import json
import re
from os import PathLike
from pathlib import Path
from typing import Any

from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import Place
from busband.formats.files import (
    MAX_DEPTH,
    MAX_VALUES,
    check_format,
    read_text,
    write_file,
)

NEWEST_FORMAT = 3


def load_plan(path: str | PathLike[str]) -> Plan:
    """Read a plan file."""
    path = Path(path)
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path}: is empty")
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
        _check_limits(data)
    except json.JSONDecodeError as error:
        if path.suffix.lower() in (".yaml", ".yml", ".csv"):
            raise InputError(
                f"{path}: is not a plan; `busband solve -o plan.json` writes one"
            ) from None
        raise InputError(f"{path}, line {error.lineno}: is not JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested deeper than the limit of {MAX_DEPTH} levels") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    check_format(data, path, NEWEST_FORMAT)
    return Plan.checked(data, str(path), lambda place: _locate(text, place))


def plan_text(plan: Plan) -> str:
    """The plan as JSON, one line for each top-level key."""
    data = plan.model_dump(mode="json", exclude_none=True)
    lines = [f'  "{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in data.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def save_plan(plan: Plan, path: str | PathLike[str]) -> None:
    """Write a plan file."""
    write_file(Path(path), plan_text(plan))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object as a dictionary. By itself, `json` would let the last of two keys win."""
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise ValueError(f"{key}: is given twice")
        values[key] = value
    return values


def _check_limits(data: Any) -> None:
    """Walk the data level by level. Too deep is a RecursionError, as it is in `json` itself."""
    level = [data]
    size = 0
    for _ in range(MAX_DEPTH + 1):
        below: list[Any] = []
        for item in level:
            if isinstance(item, dict | list):
                below += item.values() if isinstance(item, dict) else item
        level = below
        size += len(level)
    if level:
        raise RecursionError
    if size > MAX_VALUES:
        raise ValueError(f"passes the limit of {MAX_VALUES} values")


def _locate(text: str, place: Place) -> str | None:
    """The line of the innermost key of `place` that the text holds."""
    position = 0
    for key in place:
        if match := re.compile(rf'"{re.escape(str(key))}"\s*:').search(text, position):
            position = match.end()
    line = text.count("\n", 0, position) + 1
    return f"line {line}" if position else None
