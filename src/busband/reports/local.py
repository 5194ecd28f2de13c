"""Lengths, speeds, directions and keys in the words of the user's own file."""

import re
from typing import Any

from busband.data.corridor import Corridor
from busband.data.units import UNITS, split_unit
from busband.data.values import COMPASS, turned
from busband.street.timing import LaneGroup, Movement

_BOUND = "north northeast east southeast south southwest west northwest".split()  # noqa: SIM905
_EIGHTHS = {"outbound": 0, "left_side": 2, "inbound": 4, "right_side": 6}  # of arriving traffic
_KEYS = {
    "amber": "amber",
    "all_red": "all-red",
    "min_green": "minimum green",
    "pedestrian": "time to walk across",
    "approach": "run-up to the first signal",
    "car.flow": "through flow",
    "car.lanes": "through lanes",
    "car.saturation": "saturation flow",
    "car.occupancy": "people in a car",
    "cross.flow": "side-street flow",
    "cross.lanes": "side-street lanes",
    "bus.dwell_sd": "spread of dwell",
    "bus.entry_sd": "spread of buses about the timetable",
    "bus.accel": "bus acceleration",
    "bus.decel": "bus braking",
    "bus.near_stop": "near-side stop before the line",
    "bus.far_stop": "far-side stop past the line",
    "bus.occupancy": "people in a bus",
    "bus.entries": "bus timetable",
    "intersections.stop": "stops",
    "intersections.green": "greens",
    "intersections.lane_groups": "turning counts",
    "intersections.join": "traffic that turns in",
    "source.route": "route",
    "outbound_heading": "direction",
}
_SHOWN = {"s": "s", "vph": "veh/h", "vphpl": "veh/h a lane", "mps2": "m/s²"}


def length_unit(corridor: Corridor) -> str:
    return "ft" if corridor.units == "us" else "m"


def speed_unit(corridor: Corridor) -> str:
    return "mph" if corridor.units == "us" else "km/h"


def in_unit(value: Any, unit: str) -> Any:
    """A number or an array, from metres or m/s."""
    return value / UNITS[unit][1]


def length(corridor: Corridor, metres: float) -> str:
    return f"{in_unit(metres, length_unit(corridor)):,.0f} {length_unit(corridor)}"


def speed(corridor: Corridor, mps: float) -> str:
    return f"{in_unit(mps, speed_unit(corridor)):.0f} {speed_unit(corridor)}"


def way(corridor: Corridor, leg: str) -> str:
    """The traffic that arrives by a leg: "eastbound" where the file has a compass."""
    if corridor.outbound_heading and leg in _EIGHTHS:
        return _bound(turned(corridor.outbound_heading, _EIGHTHS[leg]))
    return re.sub(r"(\d+)$", r" \1", leg.replace("_side", " side street"))


def movement(corridor: Corridor, group: LaneGroup, own: Movement) -> str:
    """Such as "EB left". An imported one keeps the heading that it has in its file."""
    heading = (own.name or "")[:2]
    if heading not in COMPASS and corridor.outbound_heading and group.approach in _EIGHTHS:
        heading = turned(corridor.outbound_heading, _EIGHTHS[group.approach])
    approach = way(corridor, group.approach).capitalize().replace(" street", ",")
    turn = own.turn.replace("u_turn", "U-turn") + ", buses" * own.buses_only
    return f"{heading if heading in COMPASS else approach} {turn}"


def sentence(corridor: Corridor, text: str) -> str:
    """A model's or a reader's note in the file's units and directions. Users' names stay."""
    names = sorted({corridor.name, *(s.name for s in corridor.intersections)}, key=len)
    known = "|".join(map(re.escape, reversed(names)))
    ours = r"(?:out|in)bound|(?:left|right)-side|(?P<metres>\d[\d,.]*) m"

    def changed(match: re.Match[str]) -> str:
        if match["name"]:
            return match[0]
        if match["metres"]:
            return length(corridor, float(match["metres"].replace(",", "")))
        return way(corridor, match[0].replace("-", "_")) if corridor.outbound_heading else match[0]

    return re.sub(rf"(?<!\w)(?:(?P<name>{known})|{ours})(?![\w/])", changed, text)


def assumption(corridor: Corridor, entry: str) -> str:
    """An entry of `assumed`, with its key in words."""
    key, colon, rest = entry.partition(": ")
    is_key = colon and re.fullmatch(r"[a-z_.]+", key)
    text = f"{_key(key)}: {rest}" if is_key else entry
    return sentence(corridor, text[:1].upper() + text[1:])


def defaults(corridor: Corridor, values: dict[str, Any]) -> str:
    def shown(key: str, value: Any) -> str:
        unit = split_unit(key)[1]
        if unit == "m":
            return length(corridor, value)
        return (
            value if isinstance(value, str) else f"{value:g} {_SHOWN.get(unit or '', '')}".strip()
        )

    return "; ".join(f"{_key(key)} {shown(key, value)}" for key, value in values.items())


def _key(key: str) -> str:
    stem = split_unit(key)[0]
    return _KEYS.get(stem, re.sub("[._]", " ", stem))


def _bound(heading: str) -> str:
    return f"{_BOUND[COMPASS.index(heading)]}bound"
