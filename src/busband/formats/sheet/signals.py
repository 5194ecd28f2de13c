"""A signal's phases and lane groups, out of its rows in a sheet's further tables.

These functions raise a ValueError with the cause, and their callers name the row.
"""

import re

from busband.data.schema import DIRECTIONS
from busband.data.values import COMPASS, compass_of
from busband.formats.imported import Data, nema_place
from busband.formats.labels import split_label
from busband.formats.sheet.further_columns import TURN_NAMES

FREE = "free"  # This stands in place of the phases of traffic that is never stopped.

# The leg that traffic arrives by, from how many eighths of a circle it is turned from outbound.
_LEGS_BY_EIGHTHS = {0: "outbound", 2: "left_side", 4: "inbound", 6: "right_side"}
_OTHER_WORDS_FOR_CONTROL = {
    "pretimed": "fixed",
    "fixed time": "fixed",
    "actuated coordinated": "coordinated",
}
_OTHER_WORDS_FOR_RECALL = {"minimum": "min", "maximum": "max", "ped": "pedestrian"}
_WORDS_FOR_EVENTS = {
    "end": r"end( of)?( all.?red| split)?",
    "last_green": r"last.green",
    "first_green": r"((start|begin\w*) of )?(first.)?green",
    "amber": r"((start|begin\w*) of )?(amber|yellow)|end of green",
    "red": r"((start|begin\w*) of )?red",
}


def approach_of(word: str, outbound: str | None) -> str:
    """The name of a leg, from any spelling of it or from a compass heading."""
    if heading := compass_of(word):
        if outbound is None:
            raise ValueError(f"{heading} needs a row such as `outbound_heading, EB`")
        eighths = (COMPASS.index(heading) - COMPASS.index(outbound)) % 8
        if eighths not in _LEGS_BY_EIGHTHS:
            advice = "name its leg, such as left_side or right_side2"
            raise ValueError(f"{heading} is neither along nor across {outbound}; {advice}")
        return _LEGS_BY_EIGHTHS[eighths]
    name, direction, _ = split_label(word)
    if direction and not name:
        return direction
    if side := re.fullmatch(r"(left|right) side ?(\d*)", name):
        return f"{side[1]}_side{side[2]}"
    choices = "outbound, inbound, left_side, right_side, or a heading such as EB"
    raise ValueError(f"{word!r:.40} should be {choices}")


def lane_groups_of(approach: str, row: Data, has_phases: bool) -> list[Data]:
    """The lane groups of one approach, from its row of counts.

    The main group's `lanes` is None if the row leaves that to the short form.
    """
    turns = _turns_made(approach, row)
    groups = _groups_by_turn(approach, row, turns)
    if turns and not groups:
        raise ValueError("has traffic but no lanes")
    for turn, cells in turns.items():
        # A turn without lanes of its own uses the nearest ones.
        nearest = ("left", "through") if turn == "u_turn" else ("through", "left", "right")
        host = next(name for name in (turn, *nearest, *groups) if name in groups)
        phases = _phases_serving(turn, cells, turns[host], row.get("through", {}))
        if has_phases and not phases:
            raise ValueError(f"its {turn} traffic has no phase; give one, or write {FREE}")
        movement = {"turn": turn} | phases
        if "volume" in cells:
            movement["volume_vph"] = cells["volume"]
        if "peak_hour_factor" in row:
            movement["peak_hour_factor"] = row["peak_hour_factor"]
        if turn == "right" and row.get("on_red"):
            movement["on_red"] = True
        groups[host]["movements"].append(movement)
    return list(groups.values())


def _turns_made(approach: str, row: Data) -> dict[str, Data]:
    """The cells of each turn that is made. Traffic goes through, except on the stem of a T."""
    through = row.get("through", {})
    states_turns = any(turn in row for turn in TURN_NAMES if turn != "through")
    states_through = through.get("volume") or through.get("lanes")
    is_stem = approach not in DIRECTIONS and states_turns and not states_through
    turns = {}
    for turn in TURN_NAMES:
        if turn == "through":
            if not is_stem:
                turns[turn] = through
        elif any(row.get(turn, {}).values()):
            turns[turn] = row[turn]
    return turns


def _groups_by_turn(approach: str, row: Data, turns: dict[str, Data]) -> dict[str, Data]:
    """A lane group, as yet without movements, for each turn that has lanes of its own.

    The main turn has, and so has any that states lanes or a bay, and a left turn with a phase.
    """
    main = next((turn for turn in ("through", "left", "right", "u_turn") if turn in turns), None)
    groups = {}
    for turn, cells in turns.items():
        if "lanes" in cells:
            lanes = cells["lanes"]
        elif cells.get("bay") or (turn == "left" and cells.get("protected")):
            lanes = 1
        else:
            lanes = None if turn == main else 0
        if lanes == 0:
            continue
        group = {"approach": approach, "lanes": lanes, "movements": []}
        group |= {key: row[key] for key in ("name", "saturation_vphpl", "speed_mps") if key in row}
        if cells.get("bay"):
            group["storage_m"] = cells["bay"]
        groups[turn] = group
    return groups


def _phases_serving(turn: str, of_turn: Data, of_its_lanes: Data, of_through: Data) -> Data:
    """A movement's keys for its phases. Without its own, it goes with its lanes or the through."""
    for cells in (of_turn, of_its_lanes, of_through):
        phases = {key: cells[key] for key in ("protected", "permitted") if cells.get(key)}
        numbers = [number for listed in phases.values() for number in listed]
        if FREE in numbers:
            return {"free": True}
        if numbers and cells is of_through and turn in ("left", "u_turn"):
            return {"permitted": numbers}
        if numbers:
            return phases
    return {}


def phases_of(rows: list[Data]) -> list[Data]:
    """A signal's phases. Their NEMA numbers give rings and barriers, unless a ring is otherwise."""
    places = []
    for row in rows:
        barrier, ring = nema_place(round(row.get("id", 1)))
        places.append({"barrier": barrier, "ring": ring})
    is_standard = all(
        row.get("ring", place["ring"]) == place["ring"]
        for row, place in zip(rows, places, strict=True)
    )
    phases = []
    for row, place in zip(rows, places, strict=True):
        phase: Data = place | row if is_standard else dict(row)
        walk_and_clearance_s = [phase.pop(key) for key in ("walk_s", "clearance_s") if key in phase]
        if walk_and_clearance_s:
            phase.setdefault("pedestrian_s", sum(walk_and_clearance_s))
        if "recall" in phase:
            phase["recall"] = _OTHER_WORDS_FOR_RECALL.get(phase["recall"], phase["recall"])
        phases.append(phase)
    return phases


def control_of(text: str) -> str:
    """The kind of control, from words such as `Pretimed` or `Actuated-Coordinated`."""
    words = " ".join(re.findall(r"[a-z]+", text.lower()))
    return _OTHER_WORDS_FOR_CONTROL.get(words, words)


def reference_of(text: str) -> Data:
    """The reference point, from words such as `2+6` or `2 and 6, start of yellow`."""
    numbers = [int(number) for number in re.findall(r"\d{1,4}", text)]
    if len(numbers) == 1 and numbers[0] > 100:  # Synchro writes phases 2 and 6 as 206.
        numbers = list(divmod(numbers[0], 100))
    without_fillers = re.sub(r"\b(phases?|and)\b", "", text.lower())
    words = " ".join(re.findall(r"[a-z]+", without_fillers)).removesuffix(" of") or "green"
    events = [event for event, pattern in _WORDS_FOR_EVENTS.items() if re.fullmatch(pattern, words)]
    if not numbers or not events:
        choices = "green, last green, amber, red or end"
        raise ValueError(f"{text!r:.40} should be phases and perhaps one of {choices}: '2+6 amber'")
    return {"phases": numbers, "event": events[0]}
