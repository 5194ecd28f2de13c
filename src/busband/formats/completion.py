"""Finishing an imported corridor: the user's corridor-wide values, then what is still missing.

Both steps change the corridor's plain data in place, before it is validated.
"""

from typing import Any

from busband.data.bus import BusLine, joint_timetable
from busband.data.corridor import Car, Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS
from busband.data.units import PercentOfCycle
from busband.data.values import side_of
from busband.formats.cells import value_of
from busband.formats.imported import Data, both_ways, by_direction, common_cycle_s, hoist
from busband.formats.labels import CORRIDOR_WIDE, Label, label_of, near_miss, put
from busband.formats.overrides import SIGNAL_KEYS, drop, override

# What is assumed of buses that are only partly described.
BUS_SPEED_SHARE = 0.8  # of the cars' speed
DWELL_S = 20
HEADWAY_S = 600
SERVICE = ("07:00", "08:00")

# The two ways to give a timetable, each with the key of `bus` that it replaces.
_TIMETABLE_KEYS = {"bus.entries": "headway_s", "bus.headway_s": "entries"}


def apply_values(data: Data, values: dict[str, Any]) -> set[str]:
    """Set the corridor-wide values that the user gave by their names, and return their keys.

    A spreadsheet's rows keep a value of their own. Signals read from UTDF or SUMO give way.
    """
    labels = [_label(name) for name, value in values.items() if value is not None]
    keys = {label.field.key for label in labels}
    if keys >= _TIMETABLE_KEYS.keys():
        raise InputError("give either --entries or --headway, not both")
    if "cycle_s" in keys and data.get("source"):
        raise InputError(
            "--cycle: the file states its cycles; `busband solve --cycle` changes them"
        )
    if timetable_labels := [label for label in labels if label.field.key in _TIMETABLE_KEYS]:
        _dissolve_lines(data.get("bus") or {}, timetable_labels)

    # A value for one direction comes last, so that it wins over one for both.
    for label in sorted(labels, key=lambda label: label.direction is not None):
        old_clearances_s = {
            key: data.get(key, Corridor.model_fields[key].default)
            for key in ("amber_s", "all_red_s")
        }
        try:
            value = value_of(label, [values[label.text]], mark=".")
            put(data, label, value)
        except ValueError as error:
            raise InputError(f"{label.text}: {error}") from None
        _override_buses(data, label.field.key, value)
        if data.get("source"):
            for signal in data["intersections"]:
                override(signal, label, value, old_clearances_s)

    if "stops" in keys:
        keys.add("intersections.stop")
    if data.get("assumed"):
        data["assumed"] = [note for note in data["assumed"] if note.partition(":")[0] not in keys]
    return keys


def complete(data: Data, name: str, source: str, had_bus: bool) -> None:
    """Fill in what the corridor needs and nobody gave, and list each guess under `assumed`.

    `source` names the file in errors. `had_bus` says that the file itself held a whole bus line,
    as a scenario may.
    """
    signals = data.setdefault("intersections", [])
    data.setdefault("name", name)
    if "cycle_s" not in data:
        if not signals or not all("cycle_s" in signal for signal in signals):
            raise InputError(f"{source}: cycle_s: is required; add that row, or give --cycle")
        data["cycle_s"] = common_cycle_s([signal["cycle_s"] for signal in signals])
    for signal in signals:
        if signal.get("cycle_s") == data["cycle_s"]:
            del signal["cycle_s"]
        signal.update(_in_seconds(signal, signal.get("cycle_s", data["cycle_s"])))
        _place_green(data, signal)
    if not _settle_value(data, "car.speed_mps"):
        raise InputError(f"{source}: car_speed: is required; add that row, or give --car-speed")
    without_offset = [signal["name"] for signal in signals[1:] if "offset_s" not in signal]
    if without_offset and not data.get("source"):
        _assume(data, f"offsets that were left empty are 0 ({', '.join(without_offset)})")
    for signal in signals:
        _fill_lanes(data, signal)
    if data.get("bus") or "stops" in data:
        _complete_bus(data, is_new=not had_bus)
        _place_stops(data, is_new=not had_bus)


def _label(name: str) -> Label:
    if label := label_of(name, CORRIDOR_WIDE):
        return label
    meant = near_miss(name, CORRIDOR_WIDE)
    hint = f"did you mean {meant.replace(' ', '_')}?" if meant else "docs/files.md lists them"
    raise InputError(f"{name}: is not a corridor-wide value; {hint}")


def _override_buses(data: Data, key: str, value: Any) -> None:
    """Make what the file states about its buses give way to a value."""
    bus = data.get("bus") or {}
    if key in _TIMETABLE_KEYS:
        bus.pop(_TIMETABLE_KEYS[key], None)
    for line in bus.get("lines", ()):
        if key == "bus.service":
            line["service"] = value
        elif key == "bus.dwell_s" and data.get("source"):
            line.pop("dwell_s", None)


def _dissolve_lines(bus: Data, timetable_labels: list[Label]) -> None:
    """A new timetable replaces all lines. A direction that it leaves out keeps their buses."""
    lines = bus.pop("lines", None)
    directions = {label.direction for label in timetable_labels}
    if lines and directions in ({"outbound"}, {"inbound"}):
        checked = [BusLine.checked(line) for line in lines]
        bus.setdefault("entries", by_direction(lambda way: list(joint_timetable(checked, way))))


def _in_seconds(value: Any, cycle_s: float) -> Any:
    """The value with every percentage of the cycle in it turned into seconds."""
    if isinstance(value, dict):
        return {key: _in_seconds(item, cycle_s) for key, item in value.items()}
    if isinstance(value, list):
        return [_in_seconds(item, cycle_s) for item in value]
    return round(value * cycle_s / 100, 6) if isinstance(value, PercentOfCycle) else value


def _place_green(data: Data, signal: Data) -> None:
    """Turn a green or a split that is given as a length into a window that starts at the offset.

    A window includes its amber and not its all-red.
    """
    if "split_s" in signal:
        signal["green_s"] = signal.pop("split_s")
        added_s = -(signal.get("all_red_s", data.get("all_red_s")) or 0)
        note = "a split starts at the offset, and includes its amber and all-red"
    else:
        added_s = signal.get("amber_s", data.get("amber_s")) or 0
        verb = "excludes" if added_s else "includes"
        note = f"a green starts at the offset, and {verb} its amber"
    greens = both_ways(signal.get("green_s"))
    windows = {
        direction: [[0, length_s + added_s]]
        for direction, length_s in greens.items()
        if isinstance(length_s, int | float)
    }
    if windows:
        signal["green_s"] = greens | windows
        _assume(data, f"intersections.green_s: {note}")


def _settle_value(data: Data, key: str) -> bool:
    """Let a corridor without a value take its signals' usual one. False if they have none."""
    section_name, name = key.split(".")
    section = data.setdefault(section_name, {})
    if name in section:
        return True
    signal_key = SIGNAL_KEYS[key]
    stating = [signal for signal in data["intersections"] if signal_key in signal]
    for signal in stating:
        signal[signal_key] = both_ways(None) | both_ways(signal[signal_key])
    usual = hoist(stating, signal_key)
    if usual is None:
        return False
    section[name] = usual
    if len(stating) < len(data["intersections"]):
        _assume(data, f"{key}: rows without one take the most usual value of the others")
    return True


def _fill_lanes(data: Data, signal: Data) -> None:
    """Give a lane group that was left without a number of lanes that of the short form."""
    for group in signal.get("lane_groups", ()):
        if group.get("lanes", 1) is not None:
            continue
        approach = group["approach"]
        if approach in DIRECTIONS:
            of_signal = both_ways(signal.get("lanes")).get(approach)
            of_corridor = both_ways(data["car"].get("lanes")).get(approach)
            default = Car.model_fields["lanes"].default[approach]
        else:
            of_signal = (signal.get("cross") or {}).get("lanes")
            of_corridor = (data.get("cross") or {}).get("lanes")
            default = 1
        group["lanes"] = of_signal or of_corridor or default


def _complete_bus(data: Data, is_new: bool) -> None:
    data["bus"] = data.get("bus") or {}
    bus = data["bus"]

    def assume(key: str, value: Any, reason: str) -> None:
        bus[key] = value
        _assume(data, f"bus.{key}: {reason}")

    if not _settle_value(data, "bus.speed_mps"):
        car_speeds_mps = [speed for speed in both_ways(data["car"]["speed_mps"]).values() if speed]
        speed_mps = max(1.0, round(BUS_SPEED_SHARE * min(car_speeds_mps), 1))
        assume("speed_mps", speed_mps, f"{BUS_SPEED_SHARE:.0%} of the cars' speed")
    if not _settle_value(data, "bus.dwell_s"):
        assume("dwell_s", DWELL_S, f"{DWELL_S} s at each stop")
    if not any(bus.get(key) for key in ("entries", "headway_s", "lines")):
        assume("headway_s", HEADWAY_S, f"a bus every {HEADWAY_S // 60} minutes each way")
    if bus.get("headway_s") and "service" not in bus:
        assume("service", SERVICE, f"buses enter from {SERVICE[0]} to {SERVICE[1]}")
    if is_new and data.get("source") and "lane" not in bus:
        if data["source"]["kind"] == "sumo":
            assume("lane", "mixed", "buses drive in the network's lanes with the cars")
        else:
            assume("lane", "exclusive", "buses have a lane of their own")


def _place_stops(data: Data, is_new: bool) -> None:
    """Put every stop on the side that `stops` gives. New buses without any get far-side ones."""
    signals = data["intersections"]
    has_stops = data.get("midblock_stops") or any("stop" in signal for signal in signals)
    if "stops" in data:
        sides = both_ways(data.pop("stops"))
        for signal in signals:
            old = both_ways(signal.get("stop", "none"))
            new = old | sides
            signal["stop"] = new
            moved = [way for way in DIRECTIONS if side_of(new.get(way)) != side_of(old.get(way))]
            drop(signal, "stop_m", moved)
    elif is_new and not has_stops:
        for signal in signals:
            signal["stop"] = "far"
        _assume(data, "intersections.stop: a far-side stop at every signal, each way")


def _assume(data: Data, note: str) -> None:
    notes = data.get("assumed", [])
    if note not in notes:
        data["assumed"] = [*notes, note]
