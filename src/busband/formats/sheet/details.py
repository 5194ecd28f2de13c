"""The phases and lane groups of a signal, out of its rows in a sheet's further tables."""

import re
from typing import Any

from busband.data.schema import DIRECTIONS
from busband.data.values import COMPASS, compass_of
from busband.formats.imported import nema_place
from busband.formats.labels import split_label
from busband.formats.sheet.tables import TURN_NAMES

Data = dict[str, Any]
FREE = "free"  # in place of phases

_LEGS = {0: "outbound", 2: "left_side", 4: "inbound", 6: "right_side"}  # by eighths from outbound
_CONTROLS = {"pretimed": "fixed", "fixed time": "fixed", "actuated coordinated": "coordinated"}
_EVENTS = {  # each with the words that name it
    "end": r"end( of)?( all.?red| split)?",
    "last_green": r"last.green",
    "first_green": r"((start|begin\w*) of )?(first.)?green",
    "amber": r"((start|begin\w*) of )?(amber|yellow)|end of green",
    "red": r"((start|begin\w*) of )?red",
}


def approach_of(word: str, outbound: str | None) -> str:
    """A leg's name, from itself or from a compass heading. Raises a ValueError with the cause."""
    if heading := compass_of(word):
        if outbound is None:
            raise ValueError(f"{heading} needs a row such as `outbound_heading, EB`")
        if leg := _LEGS.get((COMPASS.index(heading) - COMPASS.index(outbound)) % 8):
            return leg
        cause = "name its leg, such as left_side or right_side2"
        raise ValueError(f"{heading} is neither along nor across {outbound}; {cause}")
    name, direction, _ = split_label(word)
    if direction and not name:
        return direction
    if side := re.fullmatch(r"(left|right) side ?(\d*)", name):
        return f"{side[1]}_side{side[2]}"
    choices = "outbound, inbound, left_side, right_side, or a heading such as EB"
    raise ValueError(f"{word!r:.40} should be {choices}")


def lane_groups_of(approach: str, row: Data, phased: bool) -> list[Data]:
    """One approach. A turn has lanes of its own if it states some, a bay, or as a left its phase.

    The lanes of the main group are None where the row leaves them to the short form.
    """
    turns = {turn: row[turn] for turn in TURN_NAMES if turn in row}
    served = turns.get("through", {})
    is_stem = not served.get("volume") and not served.get("lanes") and len(turns) > bool(served)
    if approach not in DIRECTIONS and is_stem:
        turns.pop("through", None)
    else:
        turns["through"] = served
    turns = {turn: turns[turn] for turn in TURN_NAMES if turn in turns}
    turns = {t: cells for t, cells in turns.items() if t == "through" or any(cells.values())}
    main = next((turn for turn in ("through", "left", "right", "u_turn") if turn in turns), None)
    groups: dict[str, Data] = {}
    for turn, cells in turns.items():
        apart = cells.get("bay") or (turn == "left" and cells.get("protected"))
        count = cells.get("lanes", 1 if apart else None if turn == main else 0)
        if count != 0:
            keys = {k: row[k] for k in ("name", "saturation_vphpl", "speed_mps") if k in row}
            bay = {"storage_m": cells["bay"]} if cells.get("bay") else {}
            groups[turn] = {"approach": approach, "lanes": count, "movements": []} | keys | bay
    if turns and not groups:
        raise ValueError("has traffic but no lanes")
    for turn, cells in turns.items():
        near = ("left", "through") if turn == "u_turn" else ("through", "left", "right")
        host = next(name for name in (turn, *near, *groups) if name in groups)
        movement = {"turn": turn} | _phases(turn, cells, turns[host], served, phased)
        movement |= {"volume_vph": cells["volume"]} if "volume" in cells else {}
        movement |= {key: row[key] for key in ("peak_hour_factor",) if key in row}
        movement |= {"on_red": True} if turn == "right" and row.get("on_red") else {}
        groups[host]["movements"].append(movement)
    return list(groups.values())


def _phases(turn: str, cells: Data, host: Data, through: Data, phased: bool) -> Data:
    """Without its own, a turn goes with its lane group or the through phase; a left one yields."""
    for source in (cells, host, through):
        if found := {key: source[key] for key in ("protected", "permitted") if source.get(key)}:
            if any(FREE in numbers for numbers in found.values()):
                return {"free": True}
            if source is through and turn in ("left", "u_turn"):
                return {"permitted": [n for numbers in found.values() for n in numbers]}
            return found
    if phased:
        raise ValueError(f"its {turn} traffic has no phase; give one, or write {FREE}")
    return {}


def phases_of(rows: list[Data]) -> list[Data]:
    """Standard numbers give the rings and barriers, unless a stated ring departs from them."""
    places = [nema_place(round(row.get("id", 1))) for row in rows]
    standard = all(row.get("ring", p[1]) == p[1] for row, p in zip(rows, places, strict=True))
    found = []
    for row, (barrier, ring) in zip(rows, places, strict=True):
        phase: Data = ({"barrier": barrier, "ring": ring} if standard else {}) | row
        if parts := [phase.pop(key) for key in ("walk_s", "clearance_s") if key in phase]:
            phase.setdefault("pedestrian_s", sum(parts))
        if word := phase.get("recall"):
            short = {"minimum": "min", "maximum": "max", "ped": "pedestrian"}
            phase["recall"] = short.get(word, word)
        found.append(phase)
    return found


def control_of(word: str) -> str:
    plain = " ".join(re.findall(r"[a-z]+", word.lower()))
    return _CONTROLS.get(plain, plain)


def reference_of(text: str) -> Data:
    """The reference point from words such as `2+6` or `2 and 6, start of yellow`."""
    numbers = [int(number) for number in re.findall(r"\d{1,4}", text)]
    if len(numbers) == 1 and numbers[0] > 100:  # as Synchro writes two
        numbers = list(divmod(numbers[0], 100))
    words = " ".join(re.findall(r"[a-z]+", re.sub(r"\b(phases?|and)\b", "", text.lower())))
    words = words.removesuffix(" of") or "green"
    event = next((name for name, spelt in _EVENTS.items() if re.fullmatch(spelt, words)), None)
    if not numbers or event is None:
        events = "green, last green, amber, red or end"
        raise ValueError(f"{text!r:.40} should be phases and perhaps one of {events}: '2+6 amber'")
    return {"phases": numbers, "event": event}
