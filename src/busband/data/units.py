"""Numbers and units as people write them, brought to metres and seconds."""

import math
import re
import unicodedata
from typing import Any, Literal

DecimalMark = Literal[".", ","] | None

# Each spelling of a unit, with the unit that corridor files use and the factor to it.
UNITS: dict[str, tuple[str, float]] = {
    word: (base, factor)
    for base, factor, words in (
        ("m", 1.0, "m metre metres meter meters"),
        ("m", 0.3048, "ft feet foot"),
        ("m", 1000.0, "km"),
        ("m", 1609.344, "mi mile miles"),
        ("mps", 1.0, "mps m/s"),
        ("mps", 1 / 3.6, "kmh km/h km/hr kph kmph"),
        ("mps", 0.44704, "mph mi/h"),
        ("mps", 0.3048, "fps ft/s"),
        ("s", 1.0, "s sec secs second seconds"),
        ("s", 60.0, "min mins minute minutes"),
        ("vph", 1.0, "vph veh/h veh/hr"),
        ("vphpl", 1.0, "vphpl"),
        ("mps2", 1.0, "mps2 m/s2"),
        ("%", 1.0, "% percent pct"),
    )
    for word in words.split()
}
_US = {0.3048, 1609.344, 0.44704}
_WITH_UNIT = re.compile(r"(.*[\d.,]) ?([a-z][a-z/]*2?|%)\.?")
_STATION = re.compile(r"(?:sta|km?|ch)?[. ]*(\d+) ?\+ ?(\d{2,3})([.,]\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


class Share(float):
    """A time as a percentage of a cycle that is not yet known."""


def is_us(unit: str | None) -> bool:
    return unit in UNITS and UNITS[unit][1] in _US


def split_unit(key: str) -> tuple[str, str | None]:
    """`position_ft` as its stem and its unit."""
    stem, _, unit = key.rpartition("_")
    return (stem, unit) if stem and unit in UNITS else (key, None)


def quantity(value: Any, base: str | None, unit: str | None, mark: DecimalMark = ".") -> float:
    """`value` in the unit `base`. A unit written after the number overrules `unit`."""
    if isinstance(value, str):
        value, unit = split_quantity(value, unit, base)
        value = number(value, mark)
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{value!s:.60} is not a number")
    if unit is None and base in ("m", "mps"):
        choices = "m or ft" if base == "m" else "km/h, mph or m/s"
        raise ValueError(f"{value:g} has no unit; put {choices} after it or after its name")
    kind, factor = UNITS[unit] if unit else (base, 1.0)
    if kind == "%" and base in ("s", None):
        return Share(value) if base else value / 100
    if kind != base:
        raise ValueError(f"cannot be given in {unit}")
    return value if factor == 1 else round(value * factor, 6)


def split_quantity(text: str, unit: str | None, base: str | None) -> tuple[str, str | None]:
    """The number in a text, and the unit written with it or else `unit`.

    A station such as 13+10 is in feet, and one such as 1+310 in metres.
    """
    text = re.sub(r"(?<=\d) ?['\u2019\u2032]$", " ft", unicodedata.normalize("NFKC", text).strip())
    text = text.lower()
    if len(text) < 60 and (match := _WITH_UNIT.fullmatch(text)) and match[2] in UNITS:
        text, unit = match[1], match[2]
    if base == "m" and (station := _STATION.fullmatch(text)):
        if unit is None or UNITS[unit][1] >= 1000:
            unit = "ft" if len(station[2]) == 2 and unit != "km" else "m"
        text = (
            station[1] + station[2] + (station[3] or "").replace(",", ".") + "0" * bool(station[3])
        )
    return text, unit


def number(text: str, mark: DecimalMark = ".") -> float:
    """Read 1.5, 1,5, 1 025 or 1,025.5. `mark` is the file's decimal mark, if that is known."""
    digits = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", text.strip().replace("\u2212", "-"))
    own = decimal_mark(digits)
    if own is None and re.search("[.,]", digits):
        if mark is None and any(grouped.fullmatch(digits) for grouped in _GROUPED.values()):
            whole, part = re.sub("[.,]", "", digits), digits.replace(",", ".")
            raise ValueError(f"{text!r} may mean {whole} or {part}; write {whole} or {part}0")
        own = mark
    whole, _, fraction = digits.partition(own or ".")
    if _GROUPED["." if own == "," else ","].fullmatch(whole):
        whole = re.sub("[.,]", "", whole)
    try:
        return float(f"{whole}.{fraction}" if fraction else whole)
    except ValueError:
        raise ValueError(f"{text!r:.60} is not a number") from None


def decimal_mark(text: str) -> DecimalMark:
    """The decimal mark that a number proves. 1,025 and 1.025 prove none."""
    marks = re.findall("[.,]", text)
    if not marks or not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", text):
        return None
    if _GROUPED[marks[-1]].fullmatch(text):
        return None if len(marks) == 1 else "," if marks[-1] == "." else "."
    return "," if marks[-1] == "," else "."


def positions_of(spacings: list[float | None]) -> list[float]:
    """Add up spacings, which run from the previous row or to the next: an empty end tells which."""
    if spacings[0] and spacings[-1]:
        raise ValueError(
            "may run from the previous intersection or to the next; "
            "leave the first one empty for the former, or the last for the latter"
        )
    positions = [0.0]
    for spacing in spacings[:-1] if spacings[0] else spacings[1:]:
        if spacing is None:
            raise ValueError(
                f"is missing between intersections {len(positions)} and {len(positions) + 1}"
            )
        positions.append(round(positions[-1] + spacing, 6))
    return positions
