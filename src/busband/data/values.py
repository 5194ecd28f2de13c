"""The kinds of value that corridor and plan files hold, their limits and their spellings."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from busband.data import clock
from busband.data.schema import NonNegative, Number

MAX_SIGNALS = 200
MAX_BUSES = 2000  # in one direction
MAX_LANES = 10
MAX_FRICTION_S = 30.0
MAX_BERTHS = 4
MAX_WINDOWS = 16  # green windows of one direction in a cycle
MAX_PARTS = 24  # parts of the period in a movement's profile of flow
MAX_PHASES = 128
MAX_LENGTH_M = 200_000

BUS_GAP_M = 2.5  # between two buses that stand in line
SUMO_DAWDLING = 0.5  # SUMO's default `sigma`

COMPASS = ("NB", "NE", "EB", "SE", "SB", "SW", "WB", "NW")  # headings of travel, clockwise

_OTHER_WORDS_FOR_SIDES = {
    **dict.fromkeys(("upstream", "ns", "n/s", "n.s."), "near"),
    **dict.fromkeys(("downstream", "fs", "f/s", "f.s."), "far"),
    "": "none",
}


def compass_of(text: Any) -> str | None:
    """The heading that a text names: EB for "EB", "E", "eastbound" or "E/B"; or None."""
    initials = re.sub("north|south|east|west|bound", lambda word: word[0][0], str(text).lower())
    letters = re.sub(r"[\W_]", "", initials).upper()
    return next((heading for heading in COMPASS if letters in (heading, heading + "B")), None)


def turned(heading: str, eighths: int) -> str:
    """The heading after turning right by so many eighths of a circle."""
    return COMPASS[(COMPASS.index(heading) + eighths) % len(COMPASS)]


def side_of(value: Any) -> str:
    """The side that a value names: near for "Near-side", "NS" or "upstream".

    An unknown word comes back in lower case, for the caller to refuse.
    """
    word = "none" if value is None else str(value).strip().lower()
    word = word.removesuffix("side").rstrip(" -_")
    return _OTHER_WORDS_FOR_SIDES.get(word, word)


def _in_snake_case(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return "_".join(value.lower().replace("-", " ").split())


def _as_time_of_day(value: Any) -> str:
    # YAML reads an unquoted 7:12 as the number 432, so a number is a mistake.
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not a time of day; write it in quotes, such as '07:12'")
    return clock.time_of(clock.seconds_of(value))


ANY_SPELLING = BeforeValidator(_in_snake_case)  # With this, "U-turn" is read as u_turn.

Side = Annotated[Literal["near", "far", "none"], BeforeValidator(side_of)]
Order = Annotated[Literal["lead", "lag"], ANY_SPELLING]
Time = Annotated[str, BeforeValidator(_as_time_of_day)]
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
