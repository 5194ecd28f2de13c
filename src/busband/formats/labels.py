"""The headings of a spreadsheet, which also name the corridor-wide values of an import.

A heading is a name, then perhaps a direction and a unit, in any spelling: `dwell_outbound_s` and
`Outbound dwell (sec)` are the same.
"""

import difflib
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from busband.data.schema import DIRECTIONS, Direction
from busband.data.units import UNITS


@dataclass(frozen=True, eq=False)
class Field:
    key: str  # in the corridor file, such as bus.dwell_s
    kind: str  # a unit, or text, number, flag, word, windows, times, phases or names
    paired: bool  # whether it can differ by direction


@dataclass(frozen=True)
class Label:
    text: str
    field: Field
    direction: Direction | None
    unit: str | None


def fields_of(*rows: tuple[str, str, bool, str]) -> dict[str, Field]:
    fields = [(Field(key, kind, paired), names) for key, kind, paired, names in rows]
    return {name: field for field, names in fields for name in names.split(", ")}


_SIGNAL_TIMES = (
    ("cycle_s", "s", False, "cycle, cycle length"),
    ("amber_s", "s", False, "amber, yellow"),
    ("all_red_s", "s", False, "all red, allred"),
    ("min_green_s", "s", False, "min green, minimum green"),
    ("pedestrian_s", "s", False, "pedestrian"),
)
COLUMNS = fields_of(
    ("name", "text", False, "name, intersection, intersection name, signal, street, cross street"),
    ("id", "text", False, "id, node"),
    ("position_m", "m", True, "position, chainage"),
    ("spacing_m", "m", False, "spacing, distance from previous, distance to next"),
    ("red_s", "s", True, "red, red duration"),
    ("green_s", "windows", True, "green"),
    ("green_start_s", "s", True, "green start"),
    ("green_end_s", "s", True, "green end"),
    ("offset_s", "s", False, "offset"),
    ("offset_locked", "flag", False, "offset locked"),
    ("controller", "text", False, "controller"),
    *_SIGNAL_TIMES,
    ("min_cycle_s", "s", False, "min cycle, minimum cycle"),
    ("stop", "word", True, "stop, bus stop, stop side, stop location"),
    ("stop_locked", "flag", True, "stop locked"),
    ("move_cost", "number", True, "move cost"),
    ("dwell_s", "s", True, "dwell, bus dwell"),
    ("car_speed_mps", "mps", True, "car speed"),
    ("bus_speed_mps", "mps", True, "bus speed"),
    ("lanes", "number", True, "lanes, car lanes"),
    ("flow_vph", "vph", True, "flow, car flow, volume"),
    ("join_vph", "vph", True, "join"),
    ("cross.flow_vph", "vph", False, "cross flow"),
    ("cross.lanes", "number", False, "cross lanes"),
    ("cross.green_s", "windows", False, "cross green"),
    ("left.split_s", "s", True, "left split, left turn split"),
    ("left.order", "word", True, "left order, left turn order"),
    ("left.locked", "flag", True, "left locked, left turn locked"),
    ("", "text", False, "note, notes, comment, comments, remark, remarks"),
)
# Headings that count only when spelt so, since a sheet may hold its own notes under one like them.
EXACT_COLUMNS = fields_of(
    ("stop_m", "m", True, "stop"),  # with a unit of length
    ("friction_s", "s", True, "friction"),
    ("control", "word", False, "control, control type"),
    ("reference", "word", False, "reference, reference point, reference phase, reference phases"),
)
# Headings that stand in for a column that the sheet lacks. Beside it, they may mean something else.
STAND_INS = fields_of(
    ("position_m", "m", True, "station, sta, stationing, km post, kilometre post, km point"),
    (
        "position_m",
        "m",
        True,
        "milepost, mile post, mp, milepoint, mile point, post mile, postmile",
    ),
    ("split_s", "s", True, "split, through split, main street split, coordinated split"),
)
CORRIDOR_WIDE = fields_of(
    ("units", "word", False, "units"),
    ("timing_assumed", "flag", False, "timing assumed"),
    ("assumed", "notes", False, "assumed"),
    ("map.path", "text", False, "map"),
    ("map.route", "corners", True, "map route"),
    ("period_s", "s", False, "flow period"),
    ("car.space_m", "m", False, "car space"),
    ("car.critical_gap_s", "s", False, "car critical gap, critical gap"),
    ("car.speed_spread", "number", False, "car speed spread"),
    ("car.dawdling", "number", False, "car dawdling"),
    ("bus.scheduled_s", "s", True, "bus scheduled"),
    ("name", "text", False, "name, corridor, corridor name"),
    *_SIGNAL_TIMES,
    ("approach_m", "m", False, "approach"),
    ("clock", "word", False, "clock"),
    ("car.speed_mps", "mps", True, "car speed"),
    ("car.speed_limit_mps", "mps", False, "car speed limit, speed limit"),
    ("car.flow_vph", "vph", True, "car flow, flow"),
    ("car.lanes", "number", True, "car lanes, lanes"),
    ("car.saturation_vphpl", "vphpl", False, "car saturation, saturation"),
    ("car.occupancy", "number", False, "car occupancy"),
    ("cross.flow_vph", "vph", False, "cross flow"),
    ("cross.lanes", "number", False, "cross lanes"),
    ("bus.speed_mps", "mps", True, "bus speed"),
    ("bus.dwell_s", "s", True, "bus dwell, dwell"),
    ("bus.entries", "times", True, "bus entries, entries, departures, bus departures"),
    ("bus.headway_s", "s", True, "bus headway, headway"),
    ("bus.service", "times", False, "bus service, service"),
    ("bus.lane", "word", False, "bus lane"),
    ("bus.dwell_sd_s", "s", False, "bus dwell sd, dwell sd"),
    ("bus.entry_sd_s", "s", False, "bus entry sd, entry sd"),
    ("bus.accel_mps2", "mps2", False, "bus accel"),
    ("bus.decel_mps2", "mps2", False, "bus decel"),
    ("bus.length_m", "m", False, "bus length"),
    ("bus.near_stop_m", "m", False, "bus near stop, near stop"),
    ("bus.far_stop_m", "m", False, "bus far stop, far stop"),
    ("bus.occupancy", "number", False, "bus occupancy"),
    ("stops", "word", True, "stops"),
)
_WAYS: dict[str, Direction] = {"outbound": "outbound", "out": "outbound", "ob": "outbound"}
_WAYS |= {"inbound": "inbound", "in": "inbound", "ib": "inbound"}


def split_label(text: str) -> tuple[str, Direction | None, str | None]:
    """A heading's name, direction and unit."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:200]))
    text = re.sub(r"\bin (\S+?)\)?$", lambda m: m[1] if m[1] in UNITS else m[0], text.lower())
    text = re.sub(r"(%|percent|pct)(age)?[ _]?(of )?(the )?cycle|percentage", "%", text)
    words = re.findall(r"[^\W_]+(?:/\w+)?|%", text)
    ways = [_WAYS[word] for word in words if word in _WAYS]
    if len(ways) == 1:
        words = [word for word in words if word not in _WAYS]
    unit = words.pop() if len(words) > 1 and words[-1] in UNITS else None
    if unit and words[1:] and UNITS.get(words[-1]) == UNITS[unit]:  # again in a row of units
        words.pop()
    name = " ".join(words).removesuffix(" time").removesuffix(" times")
    return name, ways[0] if len(ways) == 1 else None, unit


def label_of(text: Any, fields: dict[str, Field]) -> Label | None:
    if not isinstance(text, str):
        return None
    name, direction, unit = split_label(text)
    if unit is None and name in fields and fields[name].kind == "m":
        unit = "mi" if re.search("mile|^mp$", name) else "km" if name[:2] in ("km", "ki") else None
    return Label(text, fields[name], direction, unit) if name in fields else None


def near_miss(text: str, fields: dict[str, Field]) -> str | None:
    """The name that an unknown heading is probably a slip for."""
    name = split_label(text)[0]
    near = difflib.get_close_matches(name, fields, n=1, cutoff=0.75)
    return near[0] if near else next((n for n in fields if name.startswith(n + " ")), None)


def put(data: dict[str, Any], label: Label, value: Any) -> None:
    """Set the label's key in `data`, for its one direction or for both."""
    *groups, key = label.field.key.split(".")
    for group in groups:
        data[group] = data.get(group) or {}
        data = data[group]
    if label.direction is None:
        data[key] = value
    elif not label.field.paired:
        raise ValueError("cannot differ by direction")
    else:
        if not isinstance(data.get(key), dict):
            data[key] = dict.fromkeys(DIRECTIONS, data[key]) if key in data else {}
        data[key][label.direction] = value
