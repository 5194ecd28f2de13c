"""What an import assumed and which defaults a model took, in words and not as keys."""

import re
from typing import Any

from busband.data.corridor import Corridor
from busband.data.display_units import DisplayUnits
from busband.data.units import split_unit
from busband.reports.compass import with_compass

# By a key without its unit. Any other key reads well enough with spaces in it.
_KEYS_IN_WORDS = {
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


def assumption_text(corridor: Corridor, entry: str) -> str:
    """An entry of a corridor's `assumed`, which may start with the key that it is about."""
    if match := re.fullmatch(r"(?P<key>[a-z_.]+): (?P<rest>.*)", entry, re.DOTALL):
        entry = f"{_in_words(match['key'])}: {match['rest']}"
    return with_compass(corridor, entry[:1].upper() + entry[1:])


def defaults_text(corridor: Corridor, defaults: dict[str, Any]) -> str:
    """Such as "amber 3 s; bus lane exclusive"."""
    units = DisplayUnits(corridor.units)
    parts = []
    for key, value in defaults.items():
        shown = value if isinstance(value, str) else units.value_of_key(key, value)
        parts.append(f"{_in_words(key)} {shown}")
    return "; ".join(parts)


def _in_words(key: str) -> str:
    stem, _ = split_unit(key)
    return _KEYS_IN_WORDS.get(stem, re.sub("[._]", " ", stem))
