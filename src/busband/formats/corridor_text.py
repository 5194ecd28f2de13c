"""A corridor as YAML that a person can read and edit.

PyYAML's own writer cannot add comments, or keep a phase or a movement on one line.
"""

import re
from typing import Any

import yaml

from busband.data.corridor import Corridor
from busband.data.display_units import DisplayUnits
from busband.data.schema import Frozen, Pair
from busband.data.units import split_unit

_NEEDS_NO_QUOTES = re.compile(r"[^\W\d_]([\w ./&'()-]*[\w.)])?")
_ONE_ITEM_A_LINE = ("phases", "lane_groups", "lines")


def corridor_data(value: Any) -> Any:
    """A corridor or any part of it as plain data, with only the keys that were stated.

    Where both directions agree, one value stands for them.
    """
    if isinstance(value, Pair):
        outbound, inbound = corridor_data(value.outbound), corridor_data(value.inbound)
        return outbound if outbound == inbound else {"outbound": outbound, "inbound": inbound}
    if isinstance(value, Frozen):
        stated = [key for key in type(value).model_fields if key in value.model_fields_set]
        return {key: corridor_data(getattr(value, key)) for key in stated}
    if isinstance(value, tuple | list):
        return [corridor_data(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def corridor_text(corridor: Corridor) -> str:
    """The text of the corridor's file. Comments mark assumed values, and give feet and mph."""
    lines = []
    for key, value in ({"format": 1} | corridor_data(corridor)).items():
        if not value or not isinstance(value, dict | list):
            lines += _entry_lines(corridor, key, value)
            continue
        lines += ["", f"{key}:"]
        if isinstance(value, dict):
            lines += [f"  {line}" for line in _section_lines(corridor, key, value)]
        elif key == "intersections":
            for signal in value:
                lines.append("  - " + "\n    ".join(_section_lines(corridor, key, signal)))
        else:
            lines += [f"  - {_inline(item)}" for item in value]
    return "\n".join(lines) + "\n"


def _section_lines(corridor: Corridor, section: str, values: dict[str, Any]) -> list[str]:
    return [line for key in values for line in _entry_lines(corridor, key, values[key], section)]


def _entry_lines(corridor: Corridor, key: str, value: Any, section: str = "") -> list[str]:
    """A key with its value: on one line, or on a line for each phase, bus line and movement."""
    remarks = []
    full_key = f"{section}.{key}" if section else key
    if any(entry.partition(":")[0] == full_key for entry in corridor.assumed):
        remarks.append("assumed")
    if corridor.units == "us" and (in_us_units := _in_us_units(key, value)):
        remarks.append(in_us_units)
    comment = f"  # {'; '.join(remarks)}" if remarks else ""
    if key not in _ONE_ITEM_A_LINE or not value:
        return [f"{key}: {_inline(value)}{comment}"]

    lines = [f"{key}:{comment}"]
    for item in value:
        if key == "lane_groups":
            lines += _lane_group_lines(item)
        else:
            lines.append(f"  - {_inline(item)}")
    return lines


def _lane_group_lines(group: dict[str, Any]) -> list[str]:
    other_keys = {key: value for key, value in group.items() if key != "movements"}
    *movements, last = map(_inline, group["movements"])
    return [
        f"  - {_inline(other_keys).removesuffix('}')}, movements: [",
        *(f"      {movement}," for movement in movements),
        f"      {last}]}}",
    ]


def _in_us_units(key: str, value: Any) -> str:
    """Such as "1,312 and 1,340 ft". Empty unless the key holds lengths or speeds."""
    values = value.values() if isinstance(value, dict) else [value]
    numbers = [number for number in values if isinstance(number, int | float)]
    _, unit = split_unit(key)
    if unit not in ("m", "mps") or not numbers:
        return ""
    units = DisplayUnits("us")
    convert = units.length_value if unit == "m" else units.speed_value
    symbol = units.length_unit if unit == "m" else units.speed_unit
    return " and ".join(f"{convert(number):,.0f}" for number in numbers) + f" {symbol}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if not isinstance(value, str):
        return yaml.safe_dump(value).split("\n")[0]
    if _NEEDS_NO_QUOTES.fullmatch(value) and yaml.safe_load(value) == value:
        return value
    quoted = yaml.safe_dump(value, default_style='"', allow_unicode=True, width=1 << 30).strip()
    # The reader turns these two into plain spaces, unless they are escaped.
    return quoted.replace("\u00a0", "\\_").replace("\u3000", "\\u3000")
