"""What a spreadsheet cell or a flag says, as the value of a corridor key."""

import datetime as dt
import re
import unicodedata
from typing import Any

from busband.data import clock
from busband.data.units import DecimalMark, PercentOfCycle, number, quantity
from busband.formats.labels import Label

_DAY_S = 86_400
_FLAGS = dict.fromkeys(["yes", "y", "true", "x", "1", "locked"], True)
_FLAGS |= dict.fromkeys(["no", "n", "false", "0"], False)
_DASH = r"[-\u2013\u2014]|\bto\b"
_TIME = re.compile(r"(?<!\d)\d+:[\d:]+(?:\.\d+)?(?: ?[ap]\.?m\b\.?)?", re.I)
_HALF_DAY = re.compile(r"\d ?[ap]\.?m\b", re.I)
_OF_THE_CYCLE = {"offset_s", "red_s", "green_start_s", "green_end_s", "split_s", "start_s"}
_OF_THE_CYCLE |= {"left.split_s", "max_green_s"}
_DATE = re.compile(r"\b(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4})[ T](?=\d+:)")


def value_of(label: Label, cells: list[Any], mark: DecimalMark) -> Any:
    """Raises a ValueError with the cause. Only times of day can fill more than one cell."""
    kind, cell = label.field.kind, cells[0]
    if kind == "times":
        return times_of(cells)
    if len(cells) > 1:
        listed = ", ".join(f"{cell!s:.20}" for cell in cells[:4])
        raise ValueError(f"takes one value, but has {listed}; start a remark with '# '")
    if kind in ("text", "word", "flag"):
        text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        text = unicodedata.normalize("NFC", " ".join(text.split()))
        return text if kind == "text" else _word(text, kind)
    if kind == "notes":
        return [str(cell)]
    if kind == "corners":
        return [[number(part) for part in corner.split()] for corner in str(cell).split(";")]
    if kind == "names":
        return [name for part in str(cell).split(";") if (name := " ".join(part.split()))]
    if kind == "phases":
        return _phases(cell)
    if kind == "windows" and label.field.key == "green_s" and _is_length(cell):
        return quantity(cell, "s", label.unit, mark)
    if kind == "windows":
        return _windows(cell, label.unit, mark)
    if kind == "s" and (duration := _duration_s(cell)) is not None:
        if duration and duration % 60 == 0 and not label.field.key.endswith("headway_s"):
            raise ValueError(f"{cell} may be minutes or seconds; write it as a number of seconds")
        return duration
    found = quantity(cell, None if kind == "number" else kind, label.unit, mark)
    if isinstance(found, PercentOfCycle) and label.field.key not in _OF_THE_CYCLE:
        raise ValueError("should be in seconds, not a percentage")
    return found


def _is_length(cell: Any) -> bool:
    return isinstance(cell, int | float) or bool(re.fullmatch(r"[\d.,]+ ?[a-z%]*", str(cell)))


def _word(text: str, kind: str) -> str | bool:
    word = unicodedata.normalize("NFKC", text).lower()
    if kind == "word":
        return {"no": "none", "no stop": "none", "mb": "midblock"}.get(word, word)
    if word not in _FLAGS:
        raise ValueError(f"{text!r:.40} should be yes or no")
    return _FLAGS[word]


def _phases(cell: Any) -> list[int | str]:
    """`2`, `1+2` or `free`."""
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).lower()
    if text == "free":
        return [text]
    parts = re.split(r"\s*(?:[+&;,/]|\band\b)\s*|\s+", re.sub(r"[.,]0+$", "", text))
    if not all(re.fullmatch(r"\d{1,4}", part) for part in parts):
        raise ValueError(f"{cell!s:.40} should be phase numbers such as 2 or 1+2, or free")
    return [int(part) for part in parts if int(part)]


def _windows(cell: Any, unit: str | None, mark: DecimalMark) -> list[list[float]]:
    """`10-50`, or `10-50; 70-85` for a green that comes twice."""
    parts = re.split(r"[;&/|\n]|, |\band\b", cell) if isinstance(cell, str) else [""]
    windows = [re.split(_DASH, part) for part in parts]
    if any(len(window) != 2 for window in windows):
        cause = "was turned into a date" if isinstance(cell, dt.date) else "is not a window"
        raise ValueError(f"{cell!s:.40} {cause}; write its start and end, such as '10 to 50'")
    unit = "%" if str(cell).endswith("%") else unit
    return [[quantity(end, "s", unit, mark) for end in window] for window in windows]


def _duration_s(cell: Any) -> float | None:
    """Seconds, where the cell is formatted as a time."""
    if isinstance(cell, dt.timedelta | dt.time):
        return _seconds(cell)
    if isinstance(cell, str) and re.fullmatch(r"\d+:\d\d", cell):
        raise ValueError(f"{cell!r} may be hours or minutes; write it in seconds")
    return clock.seconds_of(cell) if re.fullmatch(r"\d+:\d\d:\d\d", str(cell)) else None


def _times(cell: Any) -> list[str]:
    if isinstance(cell, list | tuple):
        return [time for item in cell for time in _times(item)]
    if isinstance(cell, dt.time | dt.datetime | dt.timedelta):
        return [clock.time_of(_seconds(cell))]
    text = _DATE.sub("", unicodedata.normalize("NFKC", str(cell)))
    if _HALF_DAY.search(text):  # whole hours, as in 4-6 PM
        text = re.sub(r"(?<![\d:.])(\d\d?)(?![\d:.])", r"\1:00", text)
    if not re.sub(rf"{_DASH}|[\s,;/|]", "", _TIME.sub("", text)) and _TIME.search(text):
        return _TIME.findall(text)
    if re.fullmatch(r"0[.,]\d+", text):  # Excel keeps a time as its share of the day
        return [clock.time_of(round(float(text.replace(",", ".")) * _DAY_S))]
    raise ValueError(f"{cell!s:.40} is not a time of day such as 7:12 or 07:12:00")


def times_of(cells: list[Any]) -> list[str]:
    """On the 24-hour clock. A time takes AM or PM from its neighbour, as in 4:00-6:00 PM."""
    times = [time for cell in cells for time in _times(cell)]
    seconds = list(map(clock.seconds_of, times))
    marked = [k for k, time in enumerate(times) if _HALF_DAY.search(time)]
    for k in range(len(times)) if marked else ():
        if k not in marked and 3600 <= seconds[k] < 13 * 3600:
            anchor = next((other for other in marked if other > k), marked[-1])
            ahead = (seconds[k] - seconds[anchor]) % (_DAY_S / 2)
            seconds[k] = (
                seconds[anchor] + ahead - _DAY_S / 2 * (anchor > k and ahead > 0)
            ) % _DAY_S
    return list(map(clock.time_of, seconds))


def _seconds(value: dt.time | dt.datetime | dt.timedelta) -> int:
    """To the second, since Excel's fractions of a day come back a hair off."""
    if isinstance(value, dt.timedelta):
        return round(value.total_seconds())
    return round(value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6)
