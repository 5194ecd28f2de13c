"""Reading numbers and units as people write them, and bringing them to metres and seconds."""

import math
import re
import unicodedata
from typing import Any, Literal, NamedTuple

DecimalMark = Literal[".", ","] | None  # None where a file has not shown which it uses


class Unit(NamedTuple):
    """A unit is `factor` times its `base`, which is the one that corridor files use."""

    base: str
    factor: float


FOOT = Unit("m", 0.3048)
MILE = Unit("m", 1609.344)
MILE_PER_HOUR = Unit("mps", 0.44704)
FOOT_PER_SECOND = Unit("mps", 0.3048)
_SPELLINGS = {
    Unit("m", 1.0): ("m", "metre", "metres", "meter", "meters"),
    FOOT: ("ft", "feet", "foot"),
    Unit("m", 1000.0): ("km",),
    MILE: ("mi", "mile", "miles"),
    Unit("mps", 1.0): ("mps", "m/s"),
    Unit("mps", 1 / 3.6): ("kmh", "km/h", "km/hr", "kph", "kmph"),
    MILE_PER_HOUR: ("mph", "mi/h"),
    FOOT_PER_SECOND: ("fps", "ft/s"),
    Unit("s", 1.0): ("s", "sec", "secs", "second", "seconds"),
    Unit("s", 60.0): ("min", "mins", "minute", "minutes"),
    Unit("vph", 1.0): ("vph", "veh/h", "veh/hr"),
    Unit("vphpl", 1.0): ("vphpl",),
    Unit("mps2", 1.0): ("mps2", "m/s2"),
    Unit("%", 1.0): ("%", "percent", "pct"),
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}

_LONGEST_QUANTITY = 60  # characters; a longer text is not searched for a unit
_NUMBER_AND_UNIT = re.compile(r"(?P<number>.*[\d.,]) ?(?P<unit>[a-z][a-z/]*2?|%)\.?")
_FOOT_MARK = re.compile(r"(?<=\d) ?['\u2019\u2032]$")
_STATION = re.compile(r"(?:sta|km?|ch)?[. ]*(?P<head>\d+) ?\+ ?(?P<tail>\d{2,3})(?P<part>[.,]\d+)?")
_SPACE_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}\b)")
_THOUSANDS_GROUPED_BY = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"
}


class PercentOfCycle(float):
    """A time that was written as a percentage, and waits until the cycle is known."""


def is_us(unit: str | None) -> bool:
    """Whether a spelling is that of a US customary unit."""
    return unit in UNITS and UNITS[unit] in (FOOT, MILE, MILE_PER_HOUR, FOOT_PER_SECOND)


def split_unit(key: str) -> tuple[str, str | None]:
    """A key as its stem and its unit: ("position", "ft") for `position_ft`."""
    stem, _, unit = key.rpartition("_")
    if stem and unit in UNITS:
        return stem, unit
    return key, None


def quantity(value: Any, base: str | None, unit: str | None, mark: DecimalMark = ".") -> float:
    """Read a number or a text, and convert it to the unit `base`. Raises a ValueError.

    `unit` is that of the key or column. One that is written after the number overrules it.
    """
    if isinstance(value, str):
        digits, unit = split_quantity(value, unit, base)
        value = number(digits, mark)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!s:.60} is not a number")
    if unit is None and base in ("m", "mps"):
        choices = "m or ft" if base == "m" else "km/h, mph or m/s"
        raise ValueError(f"{value:g} has no unit; put {choices} after it or after its name")
    if not unit:
        return value
    given = UNITS[unit]
    if given.base == "%" and base == "s":
        return PercentOfCycle(value)
    if given.base == "%" and base is None:
        return value / 100
    if given.base != base:
        raise ValueError(f"cannot be given in {unit}")
    return value if given.factor == 1 else round(value * given.factor, 6)


def split_quantity(text: str, unit: str | None, base: str | None) -> tuple[str, str | None]:
    """The number in a text, and the unit that is written with it or else `unit`.

    A length may be a surveyor's station: 13+10 is 1310 ft, and 1+310 is 1310 m.
    """
    text = unicodedata.normalize("NFKC", text).strip()
    text = _FOOT_MARK.sub(" ft", text).lower()
    match = _NUMBER_AND_UNIT.fullmatch(text) if len(text) < _LONGEST_QUANTITY else None
    if match and match["unit"] in UNITS:
        text, unit = match["number"], match["unit"]
    station = _STATION.fullmatch(text) if base == "m" else None
    if station:
        # In "km 1+310" the kilometres only count the head, and the whole is in metres.
        if unit is None or UNITS[unit].factor >= 1000:
            unit = "ft" if len(station["tail"]) == 2 and unit != "km" else "m"
        text = station["head"] + station["tail"]
        if station["part"]:
            # The added zero keeps three decimals from looking like a group of thousands.
            text += station["part"].replace(",", ".") + "0"
    return text, unit


def number(text: str, mark: DecimalMark = ".") -> float:
    """Read 1.5, 1,5, 1 025 or 1,025.5. `mark` is the file's decimal mark, if that is known."""
    digits = _SPACE_BETWEEN_THOUSANDS.sub("", text.strip().replace("\N{MINUS SIGN}", "-"))
    mark_here = decimal_mark(digits)
    if mark_here is None and re.search("[.,]", digits):
        could_be_grouped = any(each.fullmatch(digits) for each in _THOUSANDS_GROUPED_BY.values())
        if mark is None and could_be_grouped:
            large = re.sub("[.,]", "", digits)
            small = digits.replace(",", ".")
            raise ValueError(f"{text!r} may mean {large} or {small}; write {large} or {small}0")
        mark_here = mark
    whole, _, fraction = digits.partition(mark_here or ".")
    thousands_mark = "." if mark_here == "," else ","
    if _THOUSANDS_GROUPED_BY[thousands_mark].fullmatch(whole):
        whole = whole.replace(thousands_mark, "")
    try:
        return float(f"{whole}.{fraction}" if fraction else whole)
    except ValueError:
        raise ValueError(f"{text!r:.60} is not a number") from None


def decimal_mark(text: str) -> DecimalMark:
    """The decimal mark that a number proves its file to use. 1,025 and 1.025 prove none."""
    marks = re.findall("[.,]", text)
    if not marks or not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", text):
        return None
    last_is_comma = marks[-1] == ","
    if not _THOUSANDS_GROUPED_BY[marks[-1]].fullmatch(text):
        return "," if last_is_comma else "."
    if len(marks) == 1:
        return None
    # A mark that comes twice groups thousands, so the decimal mark is the other one.
    return "." if last_is_comma else ","


def positions_of(spacings: list[float | None]) -> list[float]:
    """The positions that a column of spacings adds up to, from 0.

    A spacing may run from the previous row or to the next. The end that is empty tells which.
    """
    if spacings[0] and spacings[-1]:
        raise ValueError(
            "may run from the previous intersection or to the next; "
            "leave the first one empty for the former, or the last for the latter"
        )
    between_rows = spacings[:-1] if spacings[0] else spacings[1:]
    positions = [0.0]
    for row, spacing in enumerate(between_rows, start=1):
        if spacing is None:
            raise ValueError(f"is missing between intersections {row} and {row + 1}")
        positions.append(round(positions[-1] + spacing, 6))
    return positions
