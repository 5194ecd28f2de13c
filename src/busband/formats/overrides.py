"""Making a corridor-wide value of an import hold at a signal that states its own.

A signal is still plain data here, as its reader left it.
"""

from collections.abc import Sequence
from typing import Any

from busband.data import lane_edits
from busband.data.lane_edits import LaneGroups
from busband.data.lanes import StatedLaneGroup, StatedMovement, along, movements_along
from busband.data.schema import DIRECTIONS
from busband.formats.corridor_text import corridor_data
from busband.formats.imported import Data, both_ways, passing_group
from busband.formats.labels import Label

VOLUME_DIGITS = 1  # Scaled volumes are written to the corridor file with so many decimals.

# The key by which an intersection states its own value of a corridor-wide one.
SIGNAL_KEYS = {
    "car.speed_mps": "car_speed_mps",
    "car.flow_vph": "flow_vph",
    "car.lanes": "lanes",
    "bus.speed_mps": "bus_speed_mps",
    "bus.dwell_s": "dwell_s",
    "amber_s": "amber_s",
    "all_red_s": "all_red_s",
    "min_green_s": "min_green_s",
    "pedestrian_s": "pedestrian_s",
}


def override(signal: Data, label: Label, value: Any, old_clearances_s: Data) -> None:
    """Change a signal in place, given the amber and all-red that the corridor had so far."""
    key = label.field.key
    directions = [label.direction] if label.direction else list(DIRECTIONS)
    if key in ("amber_s", "all_red_s"):
        _set_clearance(signal, key, value, old_clearances_s | signal)
    if key in SIGNAL_KEYS:
        drop(signal, SIGNAL_KEYS[key], directions if label.field.paired else None)
    if key == "car.flow_vph":
        drop(signal, "join_vph", directions)  # It was a part of the old flow.

    if key == "min_green_s":
        for phase in signal.get("phases", ()):
            phase.pop("min_green_s", None)
            phase.pop("min_split_s", None)
    elif key == "pedestrian_s" and signal.get("phases"):
        _set_pedestrian_time(signal, value)
    elif key in ("bus.near_stop_m", "bus.far_stop_m"):
        sides = both_ways(signal.get("stop"))
        drop(signal, "stop_m", [way for way in DIRECTIONS if key == f"bus.{sides[way]}_stop_m"])
    elif key == "car.saturation_vphpl":
        for group in signal.get("lane_groups", ()):
            group.pop("saturation_vphpl", None)
    elif key in ("car.flow_vph", "car.lanes") and signal.get("lane_groups"):
        for direction in directions:
            _set_through(signal, direction, key, value)
    elif key in ("cross.flow_vph", "cross.lanes"):
        _set_cross(signal, key.removeprefix("cross."), value)


def drop(signal: Data, key: str, directions: Sequence[str] | None) -> None:
    """Take a key out of a signal, or only its values for some directions."""
    if key not in signal:
        return
    stated = signal.pop(key)
    if directions is None:
        return
    kept = both_ways(stated) | dict.fromkeys(directions)
    if any(value is not None for value in kept.values()):
        signal[key] = kept


def _set_clearance(signal: Data, key: str, new_s: float, defaults_s: Data) -> None:
    """Let every phase take a new amber or all-red, unless it is too short for it."""
    for phase in signal.get("phases", ()):
        old_s = {name: phase.get(name, defaults_s[name]) for name in ("amber_s", "all_red_s")}
        if phase["split_s"] <= sum((old_s | {key: new_s}).values()):
            phase[key] = old_s[key]
            continue
        phase.pop(key, None)
        if phase.get("min_split_s"):
            phase["min_split_s"] = round(max(phase["min_split_s"] + new_s - old_s[key], 0), 3)


def _set_pedestrian_time(signal: Data, pedestrian_s: float) -> None:
    """Give each crossing of the artery a new time to walk."""
    groups = _lane_groups(signal)
    through = [movement for way in DIRECTIONS for movement in movements_along(groups, way)]
    for phase in signal["phases"]:
        serves_artery = any(
            phase["id"] in (*movement.protected, *movement.permitted) for movement in through
        )
        if phase.get("pedestrian_s") and not serves_artery:
            phase["pedestrian_s"] = pedestrian_s
            phase.pop("min_split_s", None)
    signal["pedestrian_s"] = pedestrian_s  # This holds at a signal that had no crossing.


def _set_through(signal: Data, direction: str, key: str, value: Any) -> None:
    groups = _lane_groups(signal)
    if key == "car.lanes":
        groups = lane_edits.with_through_lanes(groups, direction, value)
    else:
        groups = lane_edits.with_through_flow(groups, direction, value, VOLUME_DIGITS)
    signal["lane_groups"] = corridor_data(groups)
    if key == "car.flow_vph" and value and signal.get("phases") and not along(groups, direction):
        signal["lane_groups"].append(passing_group(direction, None, value))


def _set_cross(signal: Data, key: str, value: Any) -> None:
    if signal.get("cross"):
        signal["cross"].pop(key, None)
    if not signal.get("lane_groups"):
        return
    if key == "lanes":
        groups = lane_edits.with_cross_lanes(_lane_groups(signal), value)
    else:
        groups = lane_edits.with_cross_flow(_lane_groups(signal), value, VOLUME_DIGITS)
    signal["lane_groups"] = corridor_data(groups)


def _lane_groups(signal: Data) -> LaneGroups:
    """The signal's lane groups, unchecked: a wrong value is blamed later, with its flag."""
    groups = []
    for group in signal["lane_groups"]:
        movements = [StatedMovement.model_construct(**movement) for movement in group["movements"]]
        groups.append(StatedLaneGroup.model_construct(**group | {"movements": tuple(movements)}))
    return tuple(groups)
