"""The kinds of value that corridor and plan files hold, and their limits."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from busband.data import clock
from busband.data.schema import NonNegative, Number

MAX_SIGNALS = 200
MAX_BUSES = 2000
MAX_LANES = 10
MOST_FRICTION_S = 30.0
MAX_BERTHS = 4
BUS_GAP_M = 2.5  # between two buses that stand in line
MAX_WINDOWS = 16
MAX_PARTS = 24  # of a period, in a profile of flow
MAX_PHASES = 128
MAX_LENGTH_M = 200_000
COMPASS = ("NB", "NE", "EB", "SE", "SB", "SW", "WB", "NW")  # headings of travel, clockwise
_SIDES = dict.fromkeys(("upstream", "ns", "n/s", "n.s."), "near") | {"": "none"}
_SIDES |= dict.fromkeys(("downstream", "fs", "f/s", "f.s."), "far")


def compass_of(text: Any) -> str | None:
    """EB for `EB`, `eastbound` or `E/B`."""
    word = re.sub(
        r"(north|south|east|west|bound)|[\W_]", lambda m: m[0][0] * bool(m[1]), str(text).lower()
    )
    return next((heading for heading in COMPASS if word.upper() in (heading, heading + "B")), None)


def turned(heading: str, eighths: int) -> str:
    """A heading after a turn to the right."""
    return COMPASS[(COMPASS.index(heading) + eighths) % 8]


def side_of(value: Any) -> Any:
    word = "none" if value is None else str(value).strip().lower()
    word = word.removesuffix("side").rstrip(" -_")
    return _SIDES.get(word, word)


def _word(value: Any) -> Any:
    return "_".join(value.lower().replace("-", " ").split()) if isinstance(value, str) else value


def _time(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not a time of day; write it in quotes, such as '07:12'")
    return clock.time_of(clock.seconds_of(value))


WORD = BeforeValidator(_word)  # "U-turn" is u_turn
Side = Annotated[Literal["near", "far", "none"], BeforeValidator(side_of)]
Order = Annotated[Literal["lead", "lag"], WORD]
Time = Annotated[str, BeforeValidator(_time)]
Cycle = Annotated[Number, Field(ge=10, le=900)]
Speed = Annotated[Number, Field(ge=1, le=50)]
Flow = Annotated[Number, Field(ge=0, le=20_000)]
Dwell = Annotated[Number, Field(ge=0, le=1800)]
Lanes = Annotated[int, Field(ge=1, le=MAX_LANES)]
Berths = Annotated[int, Field(ge=1, le=MAX_BERTHS)]
Name = Annotated[str, Field(min_length=1, max_length=500)]
Greens = Annotated[tuple[tuple[NonNegative, NonNegative], ...], Field(max_length=MAX_WINDOWS)]
Heading = Annotated[
    Literal["NB", "NE", "EB", "SE", "SB", "SW", "WB", "NW"],
    BeforeValidator(lambda value: compass_of(value) or value),
]
