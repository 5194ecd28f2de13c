"""What a spreadsheet cell or a flag says, as the value of a corridor key.

Every function raises a ValueError with the cause, and leaves it to its caller to name the place.
"""

import datetime as dt
import re
import unicodedata
from typing import Any

from busband.data import clock
from busband.data.units import DecimalMark, PercentOfCycle, number, quantity
from busband.formats.labels import Label

HOUR_S = 3600
HALF_DAY_S = clock.DAY_S / 2

_YES = ("yes", "y", "true", "x", "1", "locked")
_NO = ("no", "n", "false", "0")
_OTHER_WORDS = {"no": "none", "no stop": "none", "mb": "midblock"}
_MAY_BE_PERCENT_OF_CYCLE = {
    *("offset_s", "red_s", "green_start_s", "green_end_s"),
    *("split_s", "start_s", "left.split_s", "max_green_s"),
}

_DASH = r"[-\u2013\u2014]|\bto\b"
_TIME = re.compile(r"(?<!\d)\d+:[\d:]+(?:\.\d+)?(?: ?[ap]\.?m\b\.?)?", re.IGNORECASE)
_AM_OR_PM = re.compile(r"\d ?[ap]\.?m\b", re.IGNORECASE)
_WHOLE_HOUR = re.compile(r"(?<![\d:.])(\d\d?)(?![\d:.])")
_DATE_BEFORE_TIME = re.compile(r"\b(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4})[ T](?=\d+:)")


def value_of(label: Label, cells: list[Any], mark: DecimalMark) -> Any:
    """The value of the cells under or beside a label. Only times of day can fill several."""
    if label.field.kind == "times":
        return times_of(cells)
    if len(cells) > 1:
        listed = ", ".join(f"{cell!s:.20}" for cell in cells[:4])
        raise ValueError(f"takes one value, but has {listed}; start a remark with '# '")
    cell = cells[0]
    match label.field.kind:
        case "text":
            return _text(cell)
        case "word":
            return _OTHER_WORDS.get(_word(cell), _word(cell))
        case "flag":
            return _flag(cell)
        case "notes":
            return [str(cell)]
        case "corners":
            return [[number(part) for part in corner.split()] for corner in str(cell).split(";")]
        case "names":
            return [" ".join(name.split()) for name in str(cell).split(";") if name.strip()]
        case "phases":
            return _phases(cell)
        case "windows" if label.field.key == "green_s" and _is_one_number(cell):
            # This is a green's length. It is placed once the amber is known.
            return quantity(cell, "s", label.unit, mark)
        case "windows":
            return _windows(cell, label.unit, mark)
        case _:
            return _quantity(label, cell, mark)


def times_of(cells: list[Any]) -> list[str]:
    """The times of day in some cells, on the 24-hour clock.

    A time without AM or PM takes it from a neighbour, as in 4:00-6:00 PM.
    """
    times = [time for cell in cells for time in _times_as_written(cell)]
    times_s = [clock.seconds_of(time) for time in times]
    marked = [index for index, time in enumerate(times) if _AM_OR_PM.search(time)]
    for index, time_s in enumerate(times_s):
        is_ambiguous = index not in marked and HOUR_S <= time_s < 13 * HOUR_S
        if marked and is_ambiguous:
            # It lies within the 12 hours before the next marked time, or after the last one.
            neighbour = next((other for other in marked if other > index), marked[-1])
            later_s = (time_s - times_s[neighbour]) % HALF_DAY_S
            if neighbour > index and later_s > 0:
                later_s -= HALF_DAY_S
            times_s[index] = (times_s[neighbour] + later_s) % clock.DAY_S
    return [clock.time_of(time_s) for time_s in times_s]


def _text(cell: Any) -> str:
    """The cell on one line. A workbook gives the number 12 as 12.0, which is written 12 again."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return unicodedata.normalize("NFC", " ".join(str(cell).split()))


def _word(cell: Any) -> str:
    return unicodedata.normalize("NFKC", _text(cell)).lower()


def _flag(cell: Any) -> bool:
    if _word(cell) not in _YES + _NO:
        raise ValueError(f"{_text(cell)!r:.40} should be yes or no")
    return _word(cell) in _YES


def _is_one_number(cell: Any) -> bool:
    return isinstance(cell, int | float) or bool(re.fullmatch(r"[\d.,]+ ?[a-z%]*", str(cell)))


def _quantity(label: Label, cell: Any, mark: DecimalMark) -> float:
    key, kind = label.field.key, label.field.kind
    duration_s = _duration_s(cell) if kind == "s" else None
    if duration_s is not None:
        # Typed as 1:30, a cycle of 90 s comes back as an hour and a half.
        if duration_s and duration_s % 60 == 0 and not key.endswith("headway_s"):
            raise ValueError(f"{cell} may be minutes or seconds; write it as a number of seconds")
        return duration_s
    value = quantity(cell, None if kind == "number" else kind, label.unit, mark)
    if isinstance(value, PercentOfCycle) and key not in _MAY_BE_PERCENT_OF_CYCLE:
        raise ValueError("should be in seconds, not a percentage")
    return value


def _phases(cell: Any) -> list[int | str]:
    """Read `2`, `1+2` or `free`. A 0 stands for no phase."""
    text = _text(cell).lower()
    if text == "free":
        return [text]
    parts = re.split(r"\s*(?:[+&;,/]|\band\b)\s*|\s+", re.sub(r"[.,]0+$", "", text))
    if not all(re.fullmatch(r"\d{1,4}", part) for part in parts):
        raise ValueError(f"{cell!s:.40} should be phase numbers such as 2 or 1+2, or free")
    return [int(part) for part in parts if int(part)]


def _windows(cell: Any, unit: str | None, mark: DecimalMark) -> list[list[float]]:
    """Read `10-50`, or `10-50; 70-85` for a green that comes twice."""
    parts = re.split(r"[;&/|\n]|, |\band\b", cell) if isinstance(cell, str) else []
    windows = [re.split(_DASH, part) for part in parts]
    if not windows or any(len(window) != 2 for window in windows):
        cause = "was turned into a date" if isinstance(cell, dt.date) else "is not a window"
        raise ValueError(f"{cell!s:.40} {cause}; write its start and end, such as '10 to 50'")
    if cell.endswith("%"):
        unit = "%"
    return [[quantity(end, "s", unit, mark) for end in window] for window in windows]


def _duration_s(cell: Any) -> float | None:
    """The seconds of a cell that is formatted as a time; None for any other."""
    if isinstance(cell, dt.timedelta | dt.time):
        return _seconds(cell)
    if isinstance(cell, str) and re.fullmatch(r"\d+:\d\d", cell):
        raise ValueError(f"{cell!r} may be hours or minutes; write it in seconds")
    return clock.seconds_of(cell) if re.fullmatch(r"\d+:\d\d:\d\d", str(cell)) else None


def _times_as_written(cell: Any) -> list[str]:
    if isinstance(cell, list | tuple):
        return [time for item in cell for time in _times_as_written(item)]
    if isinstance(cell, dt.time | dt.datetime | dt.timedelta):
        return [clock.time_of(_seconds(cell))]
    text = _DATE_BEFORE_TIME.sub("", unicodedata.normalize("NFKC", str(cell)))
    if _AM_OR_PM.search(text):
        text = _WHOLE_HOUR.sub(r"\1:00", text)  # as in 4-6 PM
    times = _TIME.findall(text)
    left_over = re.sub(rf"{_DASH}|[\s,;/|]", "", _TIME.sub("", text))
    if times and not left_over:
        return times
    if re.fullmatch(r"0[.,]\d+", text):  # Excel keeps a time as its share of the day.
        return [clock.time_of(round(float(text.replace(",", ".")) * clock.DAY_S))]
    raise ValueError(f"{cell!s:.40} is not a time of day such as 7:12 or 07:12:00")


def _seconds(value: dt.time | dt.datetime | dt.timedelta) -> int:
    """A time in whole seconds, since Excel's fractions of a day come back a hair off."""
    if isinstance(value, dt.timedelta):
        return round(value.total_seconds())
    return round(value.hour * HOUR_S + value.minute * 60 + value.second + value.microsecond / 1e6)
