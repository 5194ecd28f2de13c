"""Checking what the user asked of a feed, before it is read."""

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
from busband.formats.open_data.reader import Wanted, read_open_data
from busband.formats.open_data.service import period_of

MAX_REACH_M = 1000


def feed_draft(path: Path, encoding: str | None, choices: Mapping[str, Any]) -> Draft:
    readers: dict[str, tuple[str, Callable[[Any], Any]]] = {
        "osm": ("osm", Path),
        "route": ("routes", lambda r: [r] if isinstance(r, str | int) else list(r)),
        "start": ("start", str),
        "end": ("end", str),
        "date": ("date", lambda date: date_of(str(date)[:10])),
        "period": ("period_s", period_of),
        "reach": ("reach_m", _reach_m),
        "timing": ("timing", lambda c: c if isinstance(c, Corridor) else load_corridor(c)),
    }
    chosen(path, "a GTFS feed", choices, *readers)
    feed, keys = Feed(path, encoding), dict[str, Any]()
    if choices["osm"] is None:
        raise InputError(f"{path}: a feed has no signals; name an OpenStreetMap extract with --osm")
    for flag, (key, read) in readers.items():
        try:
            keys |= {} if choices[flag] is None else {key: read(choices[flag])}
        except ValueError as error:
            raise InputError(f"--{flag}: {error}") from None
    return read_open_data(feed, Wanted(**keys)), None


def _reach_m(value: Any) -> float:
    if not 0 <= (metres := quantity(value, "m", "m")) <= MAX_REACH_M:
        raise ValueError(f"should be from 0 to {MAX_REACH_M} m")
    return metres
