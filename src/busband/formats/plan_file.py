"""The plan file, in JSON."""

import json
from os import PathLike
from pathlib import Path

from busband.errors import InputError
from busband.formats.files import read_text, write_file
from busband.plan import Plan


def load_plan(path: str | PathLike[str]) -> Plan:
    """Read a plan file."""
    try:
        data = json.loads(read_text(Path(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not JSON: {error.msg}") from None
    return Plan.checked(data, str(path))


def plan_text(plan: Plan) -> str:
    """The plan as JSON, one line for each top-level key."""
    data = plan.model_dump(mode="json", exclude_none=True)
    lines = [f'  "{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in data.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def save_plan(plan: Plan, path: str | PathLike[str]) -> None:
    """Write a plan file."""
    write_file(Path(path), plan_text(plan))
