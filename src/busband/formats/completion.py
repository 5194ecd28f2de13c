"""Finishing an imported corridor: the user's corridor-wide values, then what is still missing."""

from typing import Any

from busband.data import clock
from busband.data.bus import BusLine
from busband.data.corridor import Car, Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS
from busband.data.units import PercentOfCycle
from busband.data.values import side_of
from busband.formats.cells import value_of
from busband.formats.imported import both_ways, by_direction, common_cycle_s, hoist
from busband.formats.labels import CORRIDOR_WIDE, Label, label_of, near_miss, put
from busband.formats.overrides import OWN_KEYS, drop, override

BUS_SPEED_SHARE = 0.8
DWELL_S = 20
HEADWAY_S = 600
SERVICE = ("07:00", "08:00")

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
    if timetable := [label for label in labels if label.field.key in _RIVALS]:
        _merge_lines(data.get("bus") or {}, timetable)
    for label in sorted(labels, key=lambda label: bool(label.direction)):
        before = {
            k: data.get(k, Corridor.model_fields[k].default) for k in ("amber_s", "all_red_s")
        }
        try:
            put(data, label, value := value_of(label, [values[label.text]], "."))
        except ValueError as error:
            raise InputError(f"{label.text}: {error}") from None
        _override(data, label, value, before)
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
        row |= _in_seconds(row, row.get("cycle_s", data["cycle_s"]))
        _place_green(data, row)
    if not _has_value(data, "car.speed_mps"):
        raise InputError(f"{source}: car_speed: is required; add that row, or give --car-speed")
    if not data.get("source") and (
        blank := [row["name"] for row in rows[1:] if "offset_s" not in row]
    ):
        _assume(data, f"offsets that were left empty are 0 ({', '.join(blank)})")
    _fill_lanes(data)
    if data.get("bus") or "stops" in data:
        _complete_bus(data, is_new=not had_bus)


def _in_seconds(value: Any, cycle_s: float) -> Any:
    if isinstance(value, dict):
        return {key: _in_seconds(item, cycle_s) for key, item in value.items()}
    if isinstance(value, list):
        return [_in_seconds(item, cycle_s) for item in value]
    return round(value * cycle_s / 100, 6) if isinstance(value, PercentOfCycle) else value


def _place_green(data: dict[str, Any], row: dict[str, Any]) -> None:
    """A green or a split that is given as a length starts at the offset."""
    stated = {key: row.get(key, data.get(key)) for key in ("amber_s", "all_red_s")}
    if "split_s" in row:
        row["green_s"], more = row.pop("split_s"), -(stated["all_red_s"] or 0)
        note = "a split starts at the offset, and includes its amber and all-red"
    else:
        more = stated["amber_s"] or 0
        note = f"a green starts at the offset, and {'excludes' if more else 'includes'} its amber"
    greens = both_ways(row.get("green_s"))
    if lengths := {d: [[0, x + more]] for d, x in greens.items() if isinstance(x, int | float)}:
        row["green_s"] = greens | lengths
        _assume(data, f"intersections.green_s: {note}")


def _label(name: str) -> Label:
    if label := label_of(name, CORRIDOR_WIDE):
        return label
    near = near_miss(name, CORRIDOR_WIDE)
    hint = f"did you mean {near.replace(' ', '_')}?" if near else "docs/files.md lists them"
    raise InputError(f"{name}: is not a corridor-wide value; {hint}")


def _override(data: dict[str, Any], label: Label, value: Any, before: dict[str, Any]) -> None:
    """Make what the file states elsewhere give way to a value."""
    key, bus = label.field.key, data.get("bus") or {}
    if rival := _RIVALS.get(key):
        bus.pop(rival, None)
    for line in bus.get("lines", ()):
        if key == "bus.service":
            line["service"] = value
        elif key == "bus.dwell_s" and data.get("source"):
            line.pop("dwell_s", None)
    for row in data["intersections"] if data.get("source") else ():
        override(row, label, value, before)


def _merge_lines(bus: dict[str, Any], labels: list[Label]) -> None:
    """A new timetable replaces all lines. A direction that it leaves out keeps their buses."""
    lines = bus.pop("lines", None)
    if lines and {label.direction for label in labels} in ({"outbound"}, {"inbound"}):
        own = [BusLine.checked(line) for line in lines]
        times = by_direction(lambda d: sorted(t for line in own for t in line.entries_s(d)))
        bus.setdefault("entries", by_direction(lambda d: list(map(clock.time_of, times[d]))))


def _has_value(data: dict[str, Any], key: str) -> bool:
    """Whether the corridor has the value, or takes it from the most usual one of its rows."""
    group, name = key.split(".")
    holder, own = data.setdefault(group, {}), OWN_KEYS[key]
    rows = [row for row in data["intersections"] if own in row]
    if name not in holder and rows:
        for row in rows:
            row[own] = both_ways(None) | both_ways(row[own])
        if usual := hoist(rows, own):
            holder[name] = usual
            if len(rows) < len(data["intersections"]):
                _assume(data, f"{key}: rows without one take the most usual value of the others")
    return name in holder


def _fill_lanes(data: dict[str, Any]) -> None:
    """A lane group that was left without a number of lanes has that of its short form."""
    car, cross = data["car"].get("lanes"), (data.get("cross") or {}).get("lanes")
    for row in data["intersections"]:
        for group in row.get("lane_groups", ()):
            if group.get("lanes", 1) is None and (way := group["approach"]) in DIRECTIONS:
                own = both_ways(row.get("lanes")).get(way) or both_ways(car).get(way)
                group["lanes"] = own or Car.model_fields["lanes"].default[way]
            elif group.get("lanes", 1) is None:
                group["lanes"] = (row.get("cross") or {}).get("lanes") or cross or 1


def _complete_bus(data: dict[str, Any], is_new: bool) -> None:
    bus = data["bus"] = data.get("bus") or {}

    def assume(key: str, value: Any, reason: str) -> None:
        bus[key] = value
        _assume(data, f"bus.{key}: {reason}")

    if not _has_value(data, "bus.speed_mps"):
        speeds = [speed for speed in both_ways(data["car"]["speed_mps"]).values() if speed]
        speed = max(1.0, round(BUS_SPEED_SHARE * min(speeds), 1))
        assume("speed_mps", speed, f"{BUS_SPEED_SHARE:.0%} of the cars' speed")
    if not _has_value(data, "bus.dwell_s"):
        assume("dwell_s", DWELL_S, f"{DWELL_S} s at each stop")
    if not any(map(bus.get, ("entries", "headway_s", "lines"))):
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
            old = both_ways(row.get("stop", "none"))
            row["stop"] = new = old | both_ways(sides)
            moved = [d for d in DIRECTIONS if side_of(new.get(d)) != side_of(old.get(d))]
            if "stop_m" in row:
                drop(row, "stop_m", moved)
    elif is_new and not data.get("midblock_stops") and not any("stop" in row for row in rows):
        for row in rows:
            row["stop"] = "far"
        _assume(data, "intersections.stop: a far-side stop at every signal, each way")


def _assume(data: dict[str, Any], note: str) -> None:
    if note not in (notes := data.get("assumed", [])):
        data["assumed"] = [*notes, note]
