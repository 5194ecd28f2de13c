"""A corridor as YAML that a person can read and edit."""

import re
from typing import Any

import yaml

from busband.data.corridor import Corridor
from busband.data.schema import DIRECTIONS, Frozen, Pair
from busband.data.units import UNITS, split_unit

_BARE = re.compile(r"[^\W\d_]([\w ./&'()-]*[\w.)])?")


def corridor_data(value: Any) -> Any:
    """Plain data with the keys that were stated, and one value where the directions agree."""
    if isinstance(value, Pair):
        data = {direction: corridor_data(value[direction]) for direction in DIRECTIONS}
        return data["outbound"] if data["outbound"] == data["inbound"] else data
    if isinstance(value, Frozen):
        stated = [key for key in type(value).model_fields if key in value.model_fields_set]
        return {key: corridor_data(getattr(value, key)) for key in stated}
    if isinstance(value, tuple | list):
        return list(map(corridor_data, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def corridor_text(corridor: Corridor) -> str:
    """The file's text. A key that starts an entry of `assumed` is marked with a comment."""
    assumed = {entry.partition(":")[0] for entry in corridor.assumed}

    def line(key: str, value: Any, group: str = "") -> str:
        remarks = ["assumed"] * (group + key in assumed)
        remarks += filter(None, [_in_us_units(key, value)] * (corridor.units == "us"))
        return f"{key}: {_inline(value)}" + f"  # {'; '.join(remarks)}" * bool(remarks)

    def block(key: str, value: Any, group: str) -> list[str]:
        """Phases, lines and movements get a line each."""
        if key not in ("phases", "lane_groups", "lines") or not value:
            return [line(key, value, group)]
        rows = [f"{key}:" + "  # assumed" * (group + key in assumed)]
        for item in value:
            head = {k: v for k, v in item.items() if k != "movements"}
            if key != "lane_groups":
                rows.append(f"  - {_inline(item)}")
                continue
            rows.append(f"  - {_inline(head)[:-1]}, movements: [")
            rows += [f"      {_inline(movement)}," for movement in item["movements"]]
            rows[-1] = rows[-1][:-1] + "]}"
        return rows

    lines = []
    for key, value in ({"format": 1} | corridor_data(corridor)).items():
        if not value or not isinstance(value, dict | list):
            lines.append(line(key, value))
            continue
        lines += ["", f"{key}:"]
        if isinstance(value, dict):
            lines += [f"  {row}" for k, v in value.items() for row in block(k, v, f"{key}.")]
        elif key == "intersections":
            for signal in value:
                rows = [row for k, v in signal.items() for row in block(k, v, f"{key}.")]
                lines.append("  - " + "\n    ".join(rows))
        else:
            lines += [f"  - {_inline(item)}" for item in value]
    return "\n".join(lines) + "\n"


def _in_us_units(key: str, value: Any) -> str:
    unit = {"m": "ft", "mps": "mph"}.get(split_unit(key)[1] or "")
    values = value.values() if isinstance(value, dict) else [value]
    numbers = [number for number in values if isinstance(number, int | float)]
    if not unit or not numbers:
        return ""
    return " and ".join(f"{number / UNITS[unit][1]:,.0f}" for number in numbers) + f" {unit}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if not isinstance(value, str):
        return yaml.safe_dump(value).split("\n")[0]
    if _BARE.fullmatch(value) and yaml.safe_load(value) == value:
        return value
    quoted = yaml.safe_dump(value, default_style='"', allow_unicode=True, width=1 << 30).strip()
    return quoted.replace("\u00a0", "\\_").replace("\u3000", "\\u3000")
