"""Checking what the user asked of a feed, before it is read."""

import datetime as dt
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.units import quantity
from busband.formats.corridor_file import load_corridor
from busband.formats.exchange import Draft, chosen
from busband.formats.gtfs.calendar import date_of
from busband.formats.gtfs.feed import Feed
from busband.formats.open_data.reader import OpenDataRequest, read_open_data
from busband.formats.open_data.service import period_of

MAX_REACH_M = 1000


def feed_draft(path: Path, encoding: str | None, choices: Mapping[str, Any]) -> Draft:
    """Read a feed, with the user's choices by the names of the import's arguments."""
    # For each argument: the field of the request that it sets, and how it is read.
    readers: dict[str, tuple[str, Callable[[Any], Any]]] = {
        "osm": ("osm", Path),
        "route": ("routes", _routes),
        "start": ("start", str),
        "end": ("end", str),
        "date": ("date", _date),
        "period": ("period_s", period_of),
        "reach": ("reach_m", _reach_m),
        "timing": ("timing", _corridor),
    }
    chosen(path, "a GTFS feed", choices, *readers)
    feed = Feed(path, encoding)
    if choices["osm"] is None:
        raise InputError(f"{path}: a feed has no signals; name an OpenStreetMap extract with --osm")
    fields: dict[str, Any] = {}
    for argument, (field, read) in readers.items():
        if choices[argument] is not None:
            try:
                fields[field] = read(choices[argument])
            except ValueError as error:
                raise InputError(f"--{argument}: {error}") from None
    return read_open_data(feed, OpenDataRequest(**fields)), None


def _routes(value: Any) -> list[Any]:
    return [value] if isinstance(value, str | int) else list(value)


def _date(value: Any) -> dt.date:
    return date_of(str(value)[: len("2019-05-14")])  # A datetime has its time after that.


def _reach_m(value: Any) -> float:
    reach_m = quantity(value, "m", "m")
    if not 0 <= reach_m <= MAX_REACH_M:
        raise ValueError(f"should be from 0 to {MAX_REACH_M} m")
    return reach_m


def _corridor(value: Any) -> Corridor:
    return value if isinstance(value, Corridor) else load_corridor(value)
