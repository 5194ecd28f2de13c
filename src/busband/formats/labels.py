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
    """Something that a heading can name."""

    key: str
    """Its key in the corridor file, such as `bus.dwell_s`. Empty for a column that is skipped."""
    kind: str
    """Its base unit, or another of the kinds that `cells.value_of` reads, such as `flag`."""
    names: str
    """The names that it goes by, with commas between them."""
    paired: bool = False
    """It can differ by direction."""


@dataclass(frozen=True)
class Label:
    """A heading that has been recognised."""

    text: str
    field: Field
    direction: Direction | None
    unit: str | None


def fields_of(*fields: Field) -> dict[str, Field]:
    """The fields by each of their names."""
    return {name: field for field in fields for name in field.names.split(", ")}


_SIGNAL_TIMES = (
    Field("cycle_s", "s", "cycle, cycle length"),
    Field("amber_s", "s", "amber, yellow"),
    Field("all_red_s", "s", "all red, allred"),
    Field("min_green_s", "s", "min green, minimum green"),
    Field("pedestrian_s", "s", "pedestrian"),
)
# The columns of the table of intersections.
COLUMNS = fields_of(
    Field("name", "text", "name, intersection, intersection name, signal, street, cross street"),
    Field("id", "text", "id, node"),
    Field("position_m", "m", "position, chainage", paired=True),
    Field("spacing_m", "m", "spacing, distance from previous, distance to next"),
    Field("red_s", "s", "red, red duration", paired=True),
    Field("green_s", "windows", "green", paired=True),
    Field("green_start_s", "s", "green start", paired=True),
    Field("green_end_s", "s", "green end", paired=True),
    Field("offset_s", "s", "offset"),
    Field("offset_locked", "flag", "offset locked"),
    Field("controller", "text", "controller"),
    *_SIGNAL_TIMES,
    Field("min_cycle_s", "s", "min cycle, minimum cycle"),
    Field("stop", "word", "stop, bus stop, stop side, stop location", paired=True),
    Field("stop_locked", "flag", "stop locked", paired=True),
    Field("move_cost", "number", "move cost", paired=True),
    Field("dwell_s", "s", "dwell, bus dwell", paired=True),
    Field("car_speed_mps", "mps", "car speed", paired=True),
    Field("bus_speed_mps", "mps", "bus speed", paired=True),
    Field("lanes", "number", "lanes, car lanes", paired=True),
    Field("flow_vph", "vph", "flow, car flow, volume", paired=True),
    Field("join_vph", "vph", "join", paired=True),
    Field("cross.flow_vph", "vph", "cross flow"),
    Field("cross.lanes", "number", "cross lanes"),
    Field("cross.green_s", "windows", "cross green"),
    Field("left.split_s", "s", "left split, left turn split", paired=True),
    Field("left.order", "word", "left order, left turn order", paired=True),
    Field("left.locked", "flag", "left locked, left turn locked", paired=True),
    Field("", "text", "note, notes, comment, comments, remark, remarks"),
)
# Headings that count only when spelt so, since a sheet may hold its own notes under one like them.
EXACT_COLUMNS = fields_of(
    Field("stop_m", "m", "stop", paired=True),  # with a unit of length
    Field("friction_s", "s", "friction", paired=True),
    Field("control", "word", "control, control type"),
    Field("reference", "word", "reference, reference point, reference phase, reference phases"),
)
# Headings that stand in for a column that the sheet lacks. Beside it, they may mean something else.
STAND_INS = fields_of(
    Field(
        "position_m",
        "m",
        "station, sta, stationing, km post, kilometre post, km point",
        paired=True,
    ),
    Field(
        "position_m",
        "m",
        "milepost, mile post, mp, milepoint, mile point, post mile, postmile",
        paired=True,
    ),
    Field(
        "split_s", "s", "split, through split, main street split, coordinated split", paired=True
    ),
)
# The values for the whole corridor: in rows of their own, as flags, or in `--set`.
CORRIDOR_WIDE = fields_of(
    Field("units", "word", "units"),
    Field("timing_assumed", "flag", "timing assumed"),
    Field("assumed", "notes", "assumed"),
    Field("map.path", "text", "map"),
    Field("map.route", "corners", "map route", paired=True),
    Field("period_s", "s", "flow period"),
    Field("car.space_m", "m", "car space"),
    Field("car.critical_gap_s", "s", "car critical gap, critical gap"),
    Field("car.speed_spread", "number", "car speed spread"),
    Field("car.dawdling", "number", "car dawdling"),
    Field("bus.scheduled_s", "s", "bus scheduled", paired=True),
    Field("name", "text", "name, corridor, corridor name"),
    *_SIGNAL_TIMES,
    Field("approach_m", "m", "approach"),
    Field("clock", "word", "clock"),
    Field("car.speed_mps", "mps", "car speed", paired=True),
    Field("car.speed_limit_mps", "mps", "car speed limit, speed limit"),
    Field("car.flow_vph", "vph", "car flow, flow", paired=True),
    Field("car.lanes", "number", "car lanes, lanes", paired=True),
    Field("car.saturation_vphpl", "vphpl", "car saturation, saturation"),
    Field("car.occupancy", "number", "car occupancy"),
    Field("cross.flow_vph", "vph", "cross flow"),
    Field("cross.lanes", "number", "cross lanes"),
    Field("bus.speed_mps", "mps", "bus speed", paired=True),
    Field("bus.dwell_s", "s", "bus dwell, dwell", paired=True),
    Field("bus.entries", "times", "bus entries, entries, departures, bus departures", paired=True),
    Field("bus.headway_s", "s", "bus headway, headway", paired=True),
    Field("bus.service", "times", "bus service, service"),
    Field("bus.lane", "word", "bus lane"),
    Field("bus.dwell_sd_s", "s", "bus dwell sd, dwell sd"),
    Field("bus.entry_sd_s", "s", "bus entry sd, entry sd"),
    Field("bus.accel_mps2", "mps2", "bus accel"),
    Field("bus.decel_mps2", "mps2", "bus decel"),
    Field("bus.length_m", "m", "bus length"),
    Field("bus.near_stop_m", "m", "bus near stop, near stop"),
    Field("bus.far_stop_m", "m", "bus far stop, far stop"),
    Field("bus.occupancy", "number", "bus occupancy"),
    Field("stops", "word", "stops", paired=True),
)
_DIRECTION_WORDS: dict[str, Direction] = {
    "outbound": "outbound",
    "out": "outbound",
    "ob": "outbound",
    "inbound": "inbound",
    "in": "inbound",
    "ib": "inbound",
}
LONGEST_HEADING = 200  # characters that are looked at

_CAMEL_CASE_JOINT = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")
_IN_UNIT = re.compile(r"\bin (?P<unit>\S+?)\)?$")
_PERCENT_OF_CYCLE = re.compile(r"(%|percent|pct)(age)?[ _]?(of )?(the )?cycle|percentage")


def split_label(text: str) -> tuple[str, Direction | None, str | None]:
    """A heading's name, direction and unit."""
    text = unicodedata.normalize("NFKC", text[:LONGEST_HEADING])
    text = _CAMEL_CASE_JOINT.sub(" ", text).lower()
    # In "position in ft", the word "in" does not mean inbound.
    text = _IN_UNIT.sub(lambda match: match["unit"] if match["unit"] in UNITS else match[0], text)
    text = _PERCENT_OF_CYCLE.sub("%", text)
    words = re.findall(r"[^\W_]+(?:/\w+)?|%", text)

    direction = None
    direction_words = [word for word in words if word in _DIRECTION_WORDS]
    if len(direction_words) == 1:
        direction = _DIRECTION_WORDS[direction_words[0]]
        words.remove(direction_words[0])

    unit = None
    if len(words) > 1 and words[-1] in UNITS:
        unit = words.pop()
        # A second row of units may have repeated the one in the heading.
        if len(words) > 1 and UNITS.get(words[-1]) == UNITS[unit]:
            words.pop()
    name = " ".join(words).removesuffix(" time").removesuffix(" times")
    return name, direction, unit


def label_of(text: Any, fields: dict[str, Field]) -> Label | None:
    """The cell as a heading of one of these fields, if it is one."""
    if not isinstance(text, str):
        return None
    name, direction, unit = split_label(text)
    if name not in fields:
        return None
    if unit is None and fields[name].kind == "m":
        if "mile" in name or name == "mp":
            unit = "mi"
        elif name.startswith(("km", "kilomet")):
            unit = "km"
    return Label(text, fields[name], direction, unit)


def near_miss(text: str, fields: dict[str, Field]) -> str | None:
    """The name that an unknown heading is probably a slip for, or that it starts with."""
    name, _, _ = split_label(text)
    if similar := difflib.get_close_matches(name, fields, n=1, cutoff=0.75):
        return similar[0]
    return next((known for known in fields if name.startswith(f"{known} ")), None)


def put(data: dict[str, Any], label: Label, value: Any) -> None:
    """Set the label's key in `data`, for its one direction or for both."""
    *sections, key = label.field.key.split(".")
    for section in sections:
        data[section] = data.get(section) or {}
        data = data[section]
    if label.direction is None:
        data[key] = value
        return
    if not label.field.paired:
        raise ValueError("cannot differ by direction")
    if key not in data:
        data[key] = {}
    elif not isinstance(data[key], dict):
        data[key] = dict.fromkeys(DIRECTIONS, data[key])
    data[key][label.direction] = value
