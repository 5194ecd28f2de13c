"""A feed's routes as patterns of stops, with the times of their trips on one day."""

import datetime as dt
import difflib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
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

# The ranges of route_type that are buses: bus, trolleybus, coach, and the extended bus types.
_BUS_ROUTE_TYPES = ((3, 3), (11, 11), (200, 299), (700, 899))
MAX_RUNS = 5000  # of one row of frequencies.txt
MOST_ROUTES_NAMED = 8  # in a message


class FeedStop(NamedTuple):
    id: str
    name: str
    lon: float
    lat: float
    aliases: frozenset[str]
    """Its code, its name and its station's id, in lower case."""


@dataclass
class Pattern:
    """The trips of a route that halt at the same stops."""

    route: str
    stops: tuple[FeedStop, ...]
    shape_id: str
    times: list[Floats] = field(default_factory=list)
    """For each trip, its departure from each stop in seconds since midnight."""

    @property
    def degrees(self) -> Floats:
        """The longitude and latitude of each stop."""
        return np.array([(stop.lon, stop.lat) for stop in self.stops])


def routes_of(feed: Feed, wanted: Sequence[str]) -> dict[str, str]:
    """The names of the wanted routes, or else of all bus routes, by their ids.

    A route is asked for by its id or its short name. A bus wins over a tram of the same name.
    """
    rows = feed.table("routes", ["route_id"], ["route_short_name", "route_type"])
    names = rows.route_short_name.where(rows.route_short_name != "", rows.route_id)
    route_types = pd.to_numeric(rows.route_type, errors="coerce").fillna(3)
    is_bus = sum(route_types.between(low, high) for low, high in _BUS_ROUTE_TYPES) > 0
    is_chosen = pd.Series(False, rows.index) if wanted else is_bus
    for route in wanted:
        text = str(route).strip()
        has_name = rows.route_short_name.str.casefold() == text.casefold()
        best_first = (rows.route_id == text, has_name & is_bus, has_name)
        matches = next((mask for mask in best_first if mask.any()), None)
        if matches is None:
            known = list(dict.fromkeys([*names[is_bus], *rows.route_id[is_bus]]))
            similar = difflib.get_close_matches(text, known, 5, 0.5) or known[:MOST_ROUTES_NAMED]
            raise InputError(
                f"{feed.path}: has no route {text!r}; try --route {' or '.join(similar)}, "
                "or leave it out for a list"
            )
        is_chosen |= matches
    return dict(zip(rows.route_id[is_chosen], names[is_chosen], strict=True))


def patterns_on(
    feed: Feed, routes: dict[str, str], day: dt.date | None, sample: bool = False
) -> tuple[list[Pattern], dt.date]:
    """The patterns of some routes on a day, and that day, which by default is a typical one.

    Trips of the day before that run past midnight are among them. A `sample` has only one trip of
    each route each way, which is enough to list the routes.
    """
    subject = "the feed"
    if len(routes) <= MOST_ROUTES_NAMED:
        subject = f"route {' or '.join(dict.fromkeys(routes.values()))}"
    columns = ["trip_id", "route_id", "service_id"]
    trips = feed.table("trips", columns, ["shape_id", "direction_id"], where=("route_id", routes))
    trips_by_service = Counter(trips.service_id)
    days = calendar.services_by_day(feed, trips_by_service)
    if not days:
        cause = f"{subject} runs on no day of calendar.txt or calendar_dates.txt"
        raise InputError(f"{feed.path}: {cause}")
    typical = calendar.typical_day(days, trips_by_service)
    day = day or typical
    if day not in days:
        raise calendar.no_service(feed, subject, day, days, typical)

    on_the_day = days[day]
    on_the_eve = set() if sample else days.get(day - dt.timedelta(1), set())
    trips = trips[trips.service_id.isin(on_the_day | on_the_eve)].drop_duplicates("trip_id")
    if sample:
        trips = _most_usual_trips(trips)
    trips_by_id = {trip.trip_id: trip for trip in trips.itertuples()}
    starts_by_trip = _frequency_starts_s(feed, trips_by_id)

    patterns: dict[tuple[str, tuple[FeedStop, ...]], Pattern] = {}
    for trip_id, stops, times_s in _timetables(feed, trips_by_id):
        trip = trips_by_id[trip_id]
        runs = [times_s - times_s[0] + start_s for start_s in starts_by_trip[trip_id]] or [times_s]
        kept = list(runs) if trip.service_id in on_the_day else []
        if trip.service_id in on_the_eve:
            kept += [run - clock.DAY_S for run in runs if run[-1] >= clock.DAY_S]
        if kept:
            route = routes[trip.route_id]
            pattern = patterns.setdefault((route, stops), Pattern(route, stops, trip.shape_id))
            pattern.times += kept
    if not patterns:
        raise InputError(f"{feed.place('stop_times')}: has no trip of {subject} with two stops")
    return list(patterns.values()), day


def shapes_of(feed: Feed, patterns: Sequence[Pattern]) -> dict[str, Floats]:
    """The longitudes and latitudes of those of the patterns' shapes that the feed has, by id."""
    place_columns = ["shape_pt_lon", "shape_pt_lat"]
    number_columns = [*place_columns, "shape_pt_sequence"]
    shape_ids = {pattern.shape_id for pattern in patterns}
    rows = feed.table("shapes", ["shape_id", *number_columns], where=("shape_id", shape_ids))
    rows = rows.assign(
        **{column: feed.numbers("shapes", rows, column) for column in number_columns}
    )
    shapes = rows.sort_values("shape_pt_sequence", kind="stable").groupby("shape_id")
    return {
        str(name): points[place_columns].to_numpy() for name, points in shapes if len(points) > 1
    }


def _most_usual_trips(trips: pd.DataFrame) -> pd.DataFrame:
    """For each route and direction, one trip on the shape that most of its trips have."""
    alike = trips.groupby(["route_id", "direction_id", "shape_id"]).trip_id.transform("size")
    most_usual_first = trips.loc[alike.sort_values(ascending=False, kind="stable").index]
    return most_usual_first.groupby(["route_id", "direction_id"]).head(1)


def _timetables(
    feed: Feed, trip_ids: Collection[str]
) -> Iterator[tuple[str, tuple[FeedStop, ...], Floats]]:
    """Each trip's id, stops and times. Blank times are filled in by distance."""
    required, optional = ["trip_id", "stop_id", "stop_sequence"], ["departure_time", "arrival_time"]
    rows = feed.table("stop_times", required, optional, where=("trip_id", trip_ids))
    rows = rows[rows.stop_id != ""]  # A flexible service has zones in place of stops.
    time_texts = rows.departure_time.where(rows.departure_time != "", rows.arrival_time)
    order = feed.numbers("stop_times", rows, "stop_sequence")
    rows = rows.assign(order=order, time=_seconds(feed, "stop_times", rows, time_texts))
    stops_by_id = _stops(feed, rows)
    distances_by_stops: dict[tuple[FeedStop, ...], Floats] = {}
    for trip_id, visits in rows.sort_values("order", kind="stable").groupby("trip_id", sort=False):
        stops = tuple(stops_by_id[stop_id] for stop_id in visits.stop_id)
        if len(stops) < 2:
            continue
        times_s = visits.time.to_numpy(float)
        is_stated = ~np.isnan(times_s)
        if not is_stated.any():
            cause = f"trip {trip_id} has no time at any stop"
            raise feed.refusal("stop_times", visits.line.iloc[0], cause)
        if stops not in distances_by_stops:
            distances_by_stops[stops] = _distances_m(stops)
        distances_m = distances_by_stops[stops]
        # Some feeds go from 23:59 to 00:01, and not to 24:01.
        stated_s = times_s[is_stated]
        midnights = np.cumsum(np.diff(stated_s, prepend=stated_s[0]) < -clock.DAY_S / 2)
        stated_s = stated_s + clock.DAY_S * midnights
        yield str(trip_id), stops, np.interp(distances_m, distances_m[is_stated], stated_s)


def _distances_m(stops: Sequence[FeedStop]) -> Floats:
    """From the first stop to each, in straight lines. They rise even between stops in one place."""
    lons, lats = [stop.lon for stop in stops], [stop.lat for stop in stops]
    return np.cumsum([0.0, *np.maximum(Geod(ellps="WGS84").line_lengths(lons, lats), 0.01)])


def _stops(feed: Feed, visits: pd.DataFrame) -> dict[str, FeedStop]:
    """The stops that some rows of stop_times.txt visit, by id."""
    required = ["stop_id", "stop_lon", "stop_lat"]
    optional = ["stop_name", "stop_code", "parent_station"]
    rows = feed.table("stops", required, optional, where=("stop_id", set(visits.stop_id)))
    unknown = visits[~visits.stop_id.isin(rows.stop_id)]
    if len(unknown):
        stop_id, line = unknown.iloc[0][["stop_id", "line"]]
        raise feed.refusal("stop_times", line, f"stop {stop_id!r} is not in stops.txt")
    lons = feed.numbers("stops", rows, "stop_lon")
    lats = feed.numbers("stops", rows, "stop_lat")
    off_earth = rows[(lons.abs() > 180) | (lats.abs() > 90)]
    if len(off_earth):
        raise feed.refusal("stops", off_earth.line.iloc[0], "is not a place on Earth")
    stops = {}
    for row, lon, lat in zip(rows.itertuples(), lons, lats, strict=True):
        other_names = (row.stop_code, row.stop_name, row.parent_station)
        aliases = frozenset(name.casefold() for name in other_names if name)
        stops[row.stop_id] = FeedStop(row.stop_id, row.stop_name or row.stop_id, lon, lat, aliases)
    return stops


def _frequency_starts_s(feed: Feed, trip_ids: Collection[str]) -> dict[str, list[float]]:
    """When each run of a trip in frequencies.txt starts. Any other trip gets an empty list."""
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    rows = feed.table("frequencies", columns, where=("trip_id", trip_ids))
    rows = rows.assign(
        start_s=_seconds(feed, "frequencies", rows, rows.start_time),
        end_s=_seconds(feed, "frequencies", rows, rows.end_time),
        headway_s=feed.numbers("frequencies", rows, "headway_secs"),
    )
    starts_s: dict[str, list[float]] = defaultdict(list)
    for row in rows.itertuples():
        # A blank time is NaN, which fails this comparison too.
        if not (row.headway_s > 0 and (row.end_s - row.start_s) / row.headway_s < MAX_RUNS):
            cause = f"needs two times, and at most {MAX_RUNS} runs"
            raise feed.refusal("frequencies", row.line, cause)
        end_s = max(row.end_s, row.start_s + 1)
        starts_s[row.trip_id] += np.arange(row.start_s, end_s, row.headway_s).tolist()
    return starts_s


def _seconds(feed: Feed, table: str, rows: pd.DataFrame, texts: pd.Series) -> pd.Series:
    """A column of times of day in seconds, with NaN for a blank."""
    parts = texts.str.extract(r"^(?P<h>\d{1,3}):(?P<min>[0-5]\d)(?::(?P<s>[0-5]\d))?$").astype(
        float
    )
    is_faulty = parts["h"].isna() & (texts != "")
    if is_faulty.any():
        cause = f"{texts[is_faulty].iloc[0]!r:.40} is not a time such as 07:12:00"
        raise feed.refusal(table, rows.line[is_faulty].iloc[0], cause)
    return 3600 * parts["h"] + 60 * parts["min"] + parts["s"].fillna(0)
