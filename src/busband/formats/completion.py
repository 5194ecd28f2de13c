"""Finishing an imported corridor: the user's corridor-wide values, then what is still missing."""

from typing import Any

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS
from busband.formats.cells import value_of
from busband.formats.imported import common_cycle_s, hoist
from busband.formats.labels import CORRIDOR_WIDE, Label, label_of, near_miss, put

BUS_SPEED_SHARE = 0.8
DWELL_S = 20
HEADWAY_S = 600
SERVICE = ("07:00", "08:00")

# The key by which an intersection states its own value of a corridor-wide one.
_OWN_KEYS = {
    "car.speed_mps": "car_speed_mps",
    "car.flow_vph": "flow_vph",
    "car.lanes": "lanes",
    "bus.speed_mps": "bus_speed_mps",
    "bus.dwell_s": "dwell_s",
} | {key: key for key in ("amber_s", "all_red_s", "min_green_s", "pedestrian_s")}
_RIVALS = {"bus.entries": "headway_s", "bus.headway_s": "entries"}


def apply_values(data: dict[str, Any], values: dict[str, Any]) -> set[str]:
    """Set corridor-wide values, and return their keys.

    Spreadsheet rows keep a value of their own. Those read from UTDF or SUMO give way.
    """
    labels = [_label(name) for name, value in values.items() if value is not None]
    keys = {label.field.key for label in labels}
    if keys >= set(_RIVALS):
        raise InputError("give either --entries or --headway, not both")
    if "cycle_s" in keys and data.get("source"):
        raise InputError(
            "--cycle: the file states its cycles; `busband solve --cycle` changes them"
        )
    for label in sorted(labels, key=lambda label: bool(label.direction)):
        try:
            put(data, label, value_of(label, [values[label.text]], "."))
        except ValueError as error:
            raise InputError(f"{label.text}: {error}") from None
        if rival := _RIVALS.get(label.field.key):
            data["bus"].pop(rival, None)
        if data.get("source"):
            _drop_own_values(data["intersections"], label)
    keys |= {"intersections.stop"} if "stops" in keys else set()
    if data.get("assumed"):
        data["assumed"] = [note for note in data["assumed"] if note.partition(":")[0] not in keys]
    return keys


def complete(data: dict[str, Any], name: str, source: str, had_bus: bool) -> None:
    """Fill in what the corridor needs and nobody gave, and list each guess under `assumed`.

    `had_bus` says that the file itself held a whole bus line, as a scenario may.
    """
    rows = data.setdefault("intersections", [])
    data.setdefault("name", name)
    if "cycle_s" not in data:
        if not rows or not all("cycle_s" in row for row in rows):
            raise InputError(f"{source}: cycle_s: is required; add that row, or give --cycle")
        data["cycle_s"] = common_cycle_s([row["cycle_s"] for row in rows])
    for row in rows:
        if row.get("cycle_s") == data["cycle_s"]:
            del row["cycle_s"]
    if not _has_value(data, "car.speed_mps"):
        raise InputError(f"{source}: car_speed: is required; add that row, or give --car-speed")
    if not data.get("source") and (
        blank := [row["name"] for row in rows[1:] if "offset_s" not in row]
    ):
        _assume(data, f"offsets that were left empty are 0 ({', '.join(blank)})")
    if data.get("bus") or "stops" in data:
        _complete_bus(data, is_new=not had_bus)


def _label(name: str) -> Label:
    if label := label_of(name, CORRIDOR_WIDE):
        return label
    near = near_miss(name, CORRIDOR_WIDE)
    hint = f"did you mean {near.replace(' ', '_')}?" if near else "docs/files.md lists them"
    raise InputError(f"{name}: is not a corridor-wide value; {hint}")


def _drop_own_values(rows: list[dict[str, Any]], label: Label) -> None:
    group, _, key = label.field.key.rpartition(".")
    own = _OWN_KEYS.get(label.field.key, "")
    for row in rows:
        if group == "cross":
            (row.get("cross") or {}).pop(key, None)
        for dropped in row.keys() & ({own, "join_vph"} if own == "flow_vph" else {own}):
            row[dropped] = _both(row[dropped]) | {label.direction: None}
            if label.direction is None:
                del row[dropped]


def _has_value(data: dict[str, Any], key: str) -> bool:
    """Whether the corridor has the value, or takes it from the most usual one of its rows."""
    group, name = key.split(".")
    holder, own = data.setdefault(group, {}), _OWN_KEYS[key]
    rows = [row for row in data["intersections"] if own in row]
    if name not in holder and rows:
        for row in rows:
            row[own] = _both(None) | _both(row[own])
        if usual := hoist(rows, own):
            holder[name] = usual
            if len(rows) < len(data["intersections"]):
                _assume(data, f"{key}: rows without one take the most usual value of the others")
    return name in holder


def _complete_bus(data: dict[str, Any], is_new: bool) -> None:
    bus = data["bus"] = data.get("bus") or {}

    def assume(key: str, value: Any, reason: str) -> None:
        bus[key] = value
        _assume(data, f"bus.{key}: {reason}")

    if not _has_value(data, "bus.speed_mps"):
        speeds = [speed for speed in _both(data["car"]["speed_mps"]).values() if speed]
        speed = max(1.0, round(BUS_SPEED_SHARE * min(speeds), 1))
        assume("speed_mps", speed, f"{BUS_SPEED_SHARE:.0%} of the cars' speed")
    if not _has_value(data, "bus.dwell_s"):
        assume("dwell_s", DWELL_S, f"{DWELL_S} s at each stop")
    if not bus.get("entries") and not bus.get("headway_s"):
        assume("headway_s", HEADWAY_S, f"a bus every {HEADWAY_S // 60} minutes each way")
    if bus.get("headway_s") and "service" not in bus:
        assume("service", SERVICE, "buses enter from {} to {}".format(*SERVICE))
    if is_new and data.get("source") and "lane" not in bus:
        if data["source"]["kind"] == "sumo":
            assume("lane", "mixed", "buses drive in the network's lanes with the cars")
        else:
            assume("lane", "exclusive", "buses have a lane of their own")
    _place_stops(data, is_new)


def _place_stops(data: dict[str, Any], is_new: bool) -> None:
    rows = data["intersections"]
    if "stops" in data:
        sides = data.pop("stops")
        for row in rows:
            row["stop"] = _both(row.get("stop", "none")) | _both(sides)
    elif is_new and not data.get("midblock_stops") and not any("stop" in row for row in rows):
        for row in rows:
            row["stop"] = "far"
        _assume(data, "intersections.stop: a far-side stop at every signal, each way")


def _assume(data: dict[str, Any], note: str) -> None:
    if note not in (notes := data.get("assumed", [])):
        data["assumed"] = [*notes, note]


def _both(value: Any) -> dict[Any, Any]:
    return dict(value) if isinstance(value, dict) else dict.fromkeys(DIRECTIONS, value)
