"""A feed's routes as patterns of stops, with the times of their trips on one day."""

import datetime as dt
import difflib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyproj import Geod

from busband.data import clock
from busband.data.errors import InputError
from busband.formats.gtfs import calendar
from busband.formats.gtfs.feed import Feed

Floats = NDArray[np.float64]
_BUS_TYPES = ((3, 3), (11, 11), (200, 299), (700, 899))
MAX_RUNS = 5000  # of one row of frequencies.txt


class Stop(NamedTuple):
    id: str
    name: str
    lon: float
    lat: float
    aliases: frozenset[str]  # its code, its name and its station's id, in lower case


@dataclass
class Pattern:
    """The trips of a route that halt at the same stops. `times` holds each one's departures."""

    route: str
    stops: tuple[Stop, ...]
    shape_id: str
    times: list[Floats] = field(default_factory=list)


def routes_of(feed: Feed, wanted: Sequence[str]) -> dict[str, str]:
    """Each route's name by its id. One that is `wanted` is an id, or else a short name."""
    rows = feed.table("routes", "route_id", "route_short_name route_long_name route_type")
    names = rows.route_short_name.where(rows.route_short_name != "", rows.route_id)
    kinds = pd.to_numeric(rows.route_type, errors="coerce").fillna(3)
    is_bus = sum(kinds.between(*span) for span in _BUS_TYPES) > 0
    chosen = is_bus if not wanted else pd.Series(False, rows.index)
    for text in (str(text).strip() for text in wanted):
        named = rows.route_short_name.str.casefold() == text.casefold()
        fits = (rows.route_id == text, named & is_bus, named)
        if (found := next((own for own in fits if own.any()), None)) is None:
            known = list(dict.fromkeys([*names[is_bus], *rows.route_id[is_bus]]))
            near = difflib.get_close_matches(text, known, 5, 0.5) or known[:8]
            raise InputError(
                f"{feed.path}: has no route {text!r}; try --route {' or '.join(near)}, "
                "or leave it out for a list"
            )
        chosen |= found
    return dict(zip(rows.route_id[chosen], names[chosen], strict=True))


def patterns_on(
    feed: Feed, routes: dict[str, str], day: dt.date | None, sample: bool = False
) -> tuple[list[Pattern], dt.date]:
    """Trips of the day before that run past midnight are among them.

    A `sample` has only a few trips of each route, for a list of them all.
    """
    what = f"route {' or '.join(dict.fromkeys(routes.values()))}" if len(routes) < 9 else "the feed"
    trips = feed.table(
        "trips", "trip_id route_id service_id", "shape_id direction_id", ("route_id", routes)
    )
    counts = Counter(trips.service_id)
    if not (days := calendar.services_by_day(feed, counts)):
        raise InputError(
            f"{feed.path}: {what} runs on no day of calendar.txt or calendar_dates.txt"
        )
    usual = calendar.typical_day(days, counts)
    if (day := day or usual) not in days:
        raise calendar.no_service(feed, what, day, days, usual)
    before = set() if sample else days.get(day - dt.timedelta(1), set())
    trips = trips[trips.service_id.isin(days[day] | before)].drop_duplicates("trip_id")
    if sample:
        sizes = trips.groupby(["route_id", "direction_id", "shape_id"]).trip_id.transform("size")
        trips = trips.loc[sizes.sort_values(ascending=False, kind="stable").index]
        trips = trips.groupby(["route_id", "direction_id"]).head(1)
    known = {row.trip_id: row for row in trips.itertuples()}
    repeats, found = _repeats(feed, known), dict[tuple[str, tuple[Stop, ...]], Pattern]()
    for trip, stops, times in _timetables(feed, known):
        row, name = known[trip], routes[known[trip].route_id]
        runs = [times - times[0] + start for start in repeats[trip]] or [times]
        own = runs * (row.service_id in days[day])
        own += [t - clock.DAY_S for t in runs if row.service_id in before and t[-1] >= clock.DAY_S]
        if own:
            found.setdefault((name, stops), Pattern(name, stops, row.shape_id)).times += own
    if not found:
        raise InputError(f"{feed.place('stop_times')}: has no trip of {what} with two stops")
    return list(found.values()), day


def shapes_of(feed: Feed, patterns: Sequence[Pattern]) -> dict[str, Floats]:
    """Longitudes and latitudes, for those of the patterns' shapes that the feed has."""
    columns = "shape_id shape_pt_lon shape_pt_lat shape_pt_sequence"
    rows = feed.table("shapes", columns, where=("shape_id", {p.shape_id for p in patterns}))
    rows = rows.assign(**{key: feed.numbers("shapes", rows, key) for key in columns.split()[1:]})
    shapes = rows.sort_values("shape_pt_sequence", kind="stable").groupby("shape_id")
    return {str(name): own[columns.split()[1:3]].to_numpy() for name, own in shapes if len(own) > 1}


def _timetables(
    feed: Feed, trips: dict[str, object]
) -> Iterator[tuple[str, tuple[Stop, ...], Floats]]:
    """Blank times are filled in by distance."""
    columns = "trip_id stop_id stop_sequence", "departure_time arrival_time"
    rows = feed.table("stop_times", *columns, where=("trip_id", trips))
    rows = rows[rows.stop_id != ""]  # a flexible service's zones
    text = rows.departure_time.where(rows.departure_time != "", rows.arrival_time)
    order = feed.numbers("stop_times", rows, "stop_sequence")
    rows = rows.assign(order=order, time=_seconds(feed, "stop_times", rows, text))
    known, metres = _stops(feed, rows), dict[tuple[Stop, ...], Floats]()
    for trip, own in rows.sort_values("order", kind="stable").groupby("trip_id", sort=False):
        stops, times = tuple(known[stop] for stop in own.stop_id), own.time.to_numpy(float)
        if len(stops) < 2:
            continue
        if not (timed := ~np.isnan(times)).any():
            raise feed.refusal(
                "stop_times", own.line.iloc[0], f"trip {trip} has no time at any stop"
            )
        if stops not in metres:
            steps = Geod(ellps="WGS84").line_lengths([s.lon for s in stops], [s.lat for s in stops])
            metres[stops] = np.cumsum([0.0, *np.maximum(steps, 0.01)])
        laps = np.cumsum(np.diff(times[timed], prepend=times[timed][0]) < -clock.DAY_S / 2)
        clocked = times[timed] + clock.DAY_S * laps  # some feeds go from 23:59 to 00:01
        yield str(trip), stops, np.interp(metres[stops], metres[stops][timed], clocked)


def _stops(feed: Feed, visits: pd.DataFrame) -> dict[str, Stop]:
    columns = "stop_id stop_lon stop_lat", "stop_name stop_code parent_station"
    rows = feed.table("stops", *columns, where=("stop_id", set(visits.stop_id)))
    if len(unknown := visits[~visits.stop_id.isin(rows.stop_id)]):
        stop, line = unknown.iloc[0][["stop_id", "line"]]
        raise feed.refusal("stop_times", line, f"stop {stop!r} is not in stops.txt")
    lons, lats = (feed.numbers("stops", rows, key) for key in ("stop_lon", "stop_lat"))
    if len(wrong := rows[(lons.abs() > 180) | (lats.abs() > 90)]):
        raise feed.refusal("stops", wrong.line.iloc[0], "is not a place on Earth")
    found = {}
    for row, lon, lat in zip(rows.itertuples(), lons, lats, strict=True):
        aliases = frozenset(map(str.casefold, (row.stop_code, row.stop_name, row.parent_station)))
        found[row.stop_id] = Stop(
            row.stop_id, row.stop_name or row.stop_id, lon, lat, aliases - {""}
        )
    return found


def _repeats(feed: Feed, trips: dict[str, object]) -> dict[str, list[float]]:
    """When each run of a trip in frequencies.txt starts."""
    columns = "trip_id start_time end_time headway_secs"
    rows = feed.table("frequencies", columns, where=("trip_id", trips))
    starts, ends = (_seconds(feed, "frequencies", rows, rows[key]) for key in columns.split()[1:3])
    headways, found = (
        feed.numbers("frequencies", rows, "headway_secs"),
        defaultdict[str, list[float]](list),
    )
    for trip, line, start, end, headway in zip(
        rows.trip_id, rows.line, starts, ends, headways, strict=True
    ):
        if not (headway > 0 and (end - start) / headway < MAX_RUNS):
            raise feed.refusal("frequencies", line, f"needs two times, and at most {MAX_RUNS} runs")
        found[trip] += np.arange(start, max(end, start + 1), headway).tolist()
    return found


def _seconds(feed: Feed, table: str, rows: pd.DataFrame, text: pd.Series) -> pd.Series:
    """NaN for a blank."""
    parts = text.str.extract(r"^(\d{1,3}):([0-5]\d)(?::([0-5]\d))?$").astype(float)
    if (wrong := parts[0].isna() & (text != "")).any():
        cause = f"{text[wrong].iloc[0]!r:.40} is not a time such as 07:12:00"
        raise feed.refusal(table, rows.line[wrong].iloc[0], cause)
    return 3600 * parts[0] + 60 * parts[1] + parts[2].fillna(0)
