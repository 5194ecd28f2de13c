"""Making a corridor-wide value hold at a signal that states its own, in any form."""

from typing import Any

from busband.data import lanes
from busband.data.schema import DIRECTIONS
from busband.formats.imported import both_ways, passing_group
from busband.formats.labels import Label

Data = dict[str, Any]

# The key by which an intersection states its own value of a corridor-wide one.
OWN_KEYS = {
    "car.speed_mps": "car_speed_mps",
    "car.flow_vph": "flow_vph",
    "car.lanes": "lanes",
    "bus.speed_mps": "bus_speed_mps",
    "bus.dwell_s": "dwell_s",
} | {key: key for key in ("amber_s", "all_red_s", "min_green_s", "pedestrian_s")}


def override(row: Data, label: Label, value: Any, before: Data) -> None:
    """Change one intersection. `before` holds the corridor's amber_s and all_red_s until now."""
    key, groups = label.field.key, row.get("lane_groups", [])
    ways = [label.direction] if label.direction else list(DIRECTIONS)
    if key in ("amber_s", "all_red_s"):
        _set_clearance(row, key, value, before | row)
    own = OWN_KEYS.get(key, "")
    for dropped in row.keys() & ({own, "join_vph"} if own == "flow_vph" else {own}):
        drop(row, dropped, ways if label.field.paired else None)
    if key in ("min_green_s", "pedestrian_s") and row.get("phases"):
        _set_minimum(row, key, value)
    elif key in ("bus.near_stop_m", "bus.far_stop_m") and "stop_m" in row:
        sides = both_ways(row.get("stop"))
        drop(row, "stop_m", [d for d in DIRECTIONS if key == f"bus.{sides[d]}_stop_m"])
    elif key == "car.saturation_vphpl":
        for group in groups:
            group.pop("saturation_vphpl", None)
    elif key in ("car.flow_vph", "car.lanes") and groups:
        for direction in ways:
            _set_through(row, direction, key, value)
    elif key.startswith("cross."):
        (row.get("cross") or {}).pop(key.removeprefix("cross."), None)
        for group, main in _sides(groups):
            if key == "cross.lanes":
                _set_lanes(group, main, value)
            else:
                _set_volume(groups, group["approach"], [main, *_others(group, main)], value)


def drop(row: Data, key: str, ways: list[Any] | None) -> None:
    """Take out a key, or only its values for `ways`."""
    kept = both_ways(row.pop(key)) | dict.fromkeys(ways or ())
    if ways is not None and any(value is not None for value in kept.values()):
        row[key] = kept


def _set_clearance(row: Data, key: str, value: float, usual: Data) -> None:
    """A phase that is too short for the new time keeps its own."""
    for phase in row.get("phases", ()):
        old = {name: phase.get(name, usual[name]) for name in ("amber_s", "all_red_s")}
        if phase["split_s"] <= sum((old | {key: value}).values()):
            phase[key] = old[key]
            continue
        phase.pop(key, None)
        if phase.get("min_split_s"):
            phase["min_split_s"] = round(max(phase["min_split_s"] + value - old[key], 0), 3)


def _set_minimum(row: Data, key: str, value: float) -> None:
    """Every phase takes a least green, and each crossing of the artery a time to walk."""
    artery = [m for d in DIRECTIONS for _, m in _along(row["lane_groups"], d)]
    through = {n for m in artery for n in lanes.StatedMovement.checked(m).phases}
    for phase in row["phases"]:
        if key == "min_green_s":
            phase.pop(key, None)
            phase.pop("min_split_s", None)
        elif phase.get(key) and phase["id"] not in through:
            phase[key] = value
            phase.pop("min_split_s", None)
    if key == "pedestrian_s":
        row[key] = value  # for a signal that had no crossing


def _set_through(row: Data, direction: str, key: str, value: float) -> None:
    groups = row["lane_groups"]
    if not (along := _along(groups, direction)):
        if row.get("phases") and key == "car.flow_vph" and value:
            groups.append(passing_group(direction, None, value))
    elif key == "car.flow_vph":
        _set_volume(groups, direction, [movement for _, movement in along], value)
    else:
        (group, main), *rest = along
        for other, movement in rest:  # its traffic moves into the one group that is left
            if "volume_vph" in movement:
                main["volume_vph"] = main.get("volume_vph", 0) + movement["volume_vph"]
            other["movements"] = _others(other, movement)
        groups[:] = [each for each in groups if each["movements"]]
        _set_lanes(group, main, value)


def _set_lanes(group: Data, main: Data, count: float) -> None:
    group["lanes"] = count
    for movement in group["movements"]:
        if "lanes" in movement or (movement is main and main["turn"] != "through"):
            movement["lanes"] = count if movement is main else min(movement["lanes"], count)


def _set_volume(groups: list[Data], approach: str, counted: list[Data], total: float) -> None:
    """Scale an approach until the `counted` movements add up to `total`."""
    today = sum(movement.get("volume_vph") or 0 for movement in counted)
    own = [m for group in groups if group["approach"] == approach for m in group["movements"]]
    for movement in own if today else ():
        if movement.get("volume_vph"):
            movement["volume_vph"] = round(movement["volume_vph"] * total / today, 1)
    largest = max(counted, key=lambda movement: movement.get("volume_vph") or 0)
    rest = sum(m.get("volume_vph") or 0 for m in counted if m is not largest)
    largest["volume_vph"] = round(total - rest, 6)


def _others(group: Data, movement: Data) -> list[Data]:
    return [other for other in group["movements"] if other is not movement]


def _along(groups: list[Data], direction: str) -> list[tuple[Data, Data]]:
    typed = _typed(groups)
    return [_as_data(groups, typed, *pair) for pair in lanes.along(typed, direction)]


def _sides(groups: list[Data]) -> list[tuple[Data, Data]]:
    typed = _typed(groups)
    return [_as_data(groups, typed, group, group.main) for group in lanes.side_groups(typed)]


def _typed(groups: list[Data]) -> list[lanes.StatedLaneGroup]:
    """Unchecked, so that a wrong value is blamed later, with the whole corridor."""

    def typed(group: Data) -> lanes.StatedLaneGroup:
        movements = [
            lanes.StatedMovement.model_construct(**movement) for movement in group["movements"]
        ]
        return lanes.StatedLaneGroup.model_construct(**group).model_copy(
            update={"movements": movements}
        )

    return list(map(typed, groups))


def _as_data(
    groups: list[Data],
    typed: list[lanes.StatedLaneGroup],
    group: lanes.StatedLaneGroup,
    movement: lanes.StatedMovement,
) -> tuple[Data, Data]:
    data = groups[[each is group for each in typed].index(True)]
    return data, data["movements"][[each is movement for each in group.movements].index(True)]
