"""From a route and a map to a corridor's data. `docs/open-data.md` describes the rules."""

import cmath
import datetime as dt
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mode

import numpy as np
import shapely

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import MAX_LANES, turned
from busband.formats.gtfs.feed import Feed
from busband.formats.gtfs.routes import Pattern, patterns_on, routes_of, shapes_of
from busband.formats.imported import Data, by_direction, common_cycle_s, hoist
from busband.formats.open_data.borrowed import borrow
from busband.formats.open_data.buses import (
    LONGEST_NAME,
    DirectionService,
    numbered,
    place_stops,
    time_at,
    timetable,
)
from busband.formats.open_data.listing import choices_text
from busband.formats.open_data.service import Span, buses_on, span_back, span_between
from busband.formats.open_data.sites import CorridorAxis, SignalSite, sites_of
from busband.formats.osm.extract import Frame, read_extract
from busband.formats.osm.matching import STOP_REACH_M, MatchedRoute, OffMapError, RoadMap
from busband.formats.osm.signals import RoadSummary, signals_on, summary_of
from busband.street.approach import STATED_STOP_REACH

log = logging.getLogger(__name__)

MAP_MARGIN_M = 600.0  # around the stops
APPROACH_M = 200.0
STRAIGHT_M = 2.0  # The route on the report's map leaves out corners that are less than this.

# What is assumed where open data is silent.
CYCLE_S = 90.0
JUNCTION_RED_SHARE = 0.45
CROSSING_RED_SHARE = 0.3
LIMIT_KMH = 50
LANES = 2
FLOW_A_LANE_VPH = 350
MOST_CROSS_LANES = 3


@dataclass(frozen=True)
class OpenDataRequest:
    """The user's choices."""

    osm: Path
    routes: Sequence[str] = ()
    start: str | None = None
    end: str | None = None
    date: dt.date | None = None
    period_s: tuple[float, float] = (7 * 3600, 9 * 3600)
    reach_m: float = 150.0
    timing: Corridor | None = None


def read_open_data(feed: Feed, request: OpenDataRequest) -> Data:
    """A corridor's data. Without a route and both ends, an InputError lists some to choose from."""
    log.info("Reading %s", feed.path.name)
    routes = routes_of(feed, request.routes)
    patterns, day = patterns_on(feed, routes, request.date, sample=not request.routes)
    try:
        if not (request.routes and request.start and request.end):
            raise ValueError("name a route, and the stops at which the corridor starts and ends")
        outbound = span_between(patterns, request.start, request.end)
    except ValueError as error:
        choices = choices_text(feed, request.osm, patterns)
        raise InputError(f"{feed.path}: {error}. {choices}") from None
    return _OpenDataReader(feed, request, patterns, outbound).corridor_data(day)


class _OpenDataReader:
    """Matches a span and its way back to the map, and then describes what lies along them."""

    def __init__(
        self, feed: Feed, request: OpenDataRequest, patterns: list[Pattern], outbound: Span
    ) -> None:
        self.feed = feed
        self.request = request
        self.patterns = patterns
        self.assumed: list[str] = []
        inbound = span_back(patterns, outbound, Frame(*outbound.degrees[0]))
        # The way back is tried with a stop more at each end, so that it meets the outer signals.
        inbound_spans = [inbound.widened(), inbound] if inbound else []

        log.info("Reading %s", request.osm.name)
        stops = np.concatenate(
            [outbound.degrees, (inbound.widened() if inbound else outbound).degrees]
        )
        self.roads = RoadMap(read_extract(request.osm, stops, MAP_MARGIN_M))
        self.frame = self.roads.extract.frame
        self.shapes = shapes_of(feed, [span.pattern for span in (outbound, *inbound_spans)])
        self.spans: dict[Direction, Span] = {}
        self.routes: dict[Direction, MatchedRoute] = {}
        self._match("outbound", [outbound])
        if inbound:
            self._match("inbound", inbound_spans)
        else:
            self.assumed.append("No trip comes back along the street, so it is taken as one-way")

    def corridor_data(self, day: dt.date) -> Data:
        signals = {
            direction: signals_on(self.roads, route) for direction, route in self.routes.items()
        }
        sites, axis = sites_of(self.routes, signals)
        _name_sites(sites)
        if sites and (timing := self.request.timing):
            try:
                self.assumed += borrow(sites, timing)
            except ValueError as error:
                raise InputError(f"--timing {timing.name}: {error}") from None
            sites = [site for site in sites if site.timing or site.is_junction]
        if not sites:
            cause = "has no signal between those stops"
            raise InputError(f"{self.request.osm}: {cause}. {self._choices()}")

        data = self._street(sites, axis)
        data["bus"] |= self._add_stops_and_get_timetable(data, sites, axis, day)
        data.get("midblock_stops", []).sort(key=lambda stop: stop["position_m"])
        data["map"] = {
            "path": str(self.request.osm.resolve()),
            "route": by_direction(lambda direction: self._corners(direction, axis)),
        }
        data["assumed"] = self.assumed
        return data

    def _choices(self) -> str:
        return choices_text(self.feed, self.request.osm, self.patterns)

    def _match(self, direction: Direction, spans: list[Span]) -> None:
        """Find a direction's route, along the first of the spans that the map holds."""
        for span in spans:
            degrees = self.shapes.get(span.pattern.shape_id)
            shape = None if degrees is None else self.frame.metres(degrees)
            try:
                self.routes[direction] = self.roads.match(
                    self.frame.points(span.degrees).tolist(), shape
                )
            except OffMapError as error:
                stop = span.stops[error.stop_index]
            else:
                self.spans[direction] = span
                return
        raise InputError(
            f"{self.request.osm}: misses the route: no road leads to within {STOP_REACH_M:g} m of "
            f"stop {stop.id} ({stop.name}) at latitude {stop.lat:.4f}, longitude {stop.lon:.4f}. "
            f"Get an extract that covers it, or choose other ends. {self._choices()}"
        )

    def _street(self, sites: list[SignalSite], axis: CorridorAxis) -> Data:
        """All of the corridor but its stops and its timetable."""
        borrowed_cycles_s = [site.timing["cycle_s"] for site in sites if site.timing]
        cycle_s = common_cycle_s(borrowed_cycles_s) if borrowed_cycles_s else CYCLE_S
        links = {direction: self._links(sites, axis, direction) for direction in DIRECTIONS}
        rows = [
            _intersection(
                site, {direction: links[direction][index] for direction in DIRECTIONS}, cycle_s
            )
            for index, site in enumerate(sites)
        ]
        data: Data = {
            "cycle_s": cycle_s,
            # A stop within reach of an outer signal has to fit on the approach.
            "approach_m": max(APPROACH_M, round(self.request.reach_m / STATED_STOP_REACH)),
            "car": self._car(rows),
            "intersections": rows,
        }
        if not all(site.timing for site in sites):
            self._assume_flows(data)

        all_links = links["outbound"] + links["inbound"]
        bus_lane_share = np.mean([link.bus_lane_share for link in all_links])
        self.assumed.append(
            f"bus.lane: {bus_lane_share:.0%} of the route has a bus lane on the map"
        )
        data["bus"] = {"lane": "exclusive" if bus_lane_share > 0.5 else "mixed"}
        return data | self._name_and_compass(all_links)

    def _links(
        self, sites: list[SignalSite], axis: CorridorAxis, direction: Direction
    ) -> list[RoadSummary]:
        """The road that arrives at each site. A one-way street lends its own to the other side."""
        if direction not in self.routes:
            direction = "outbound"
        lines_m = [axis.metres(direction, site.position_m[direction]) for site in sites]
        links = []
        for line_m in lines_m:
            start_m = max(
                (other for other in lines_m if other < line_m), default=line_m - APPROACH_M
            )
            links.append(summary_of(self.roads, self.routes[direction], start_m, line_m))
        return links

    def _car(self, rows: list[Data]) -> Data:
        """The usual speed and lanes, which only the rows that differ from them keep."""
        car = {"speed_mps": hoist(rows, "car_speed_mps"), "lanes": hoist(rows, "lanes")}
        if not car["speed_mps"]:
            car["speed_mps"] = dict.fromkeys(DIRECTIONS, round(LIMIT_KMH / 3.6, 2))
            self.assumed.append(f"car.speed_mps: {LIMIT_KMH} km/h, since the map does not say")
        if not car["lanes"]:
            car["lanes"] = dict.fromkeys(DIRECTIONS, LANES)
            self.assumed.append(f"car.lanes: {LANES}, since the map does not say")
        for row in rows:
            for key in ("car_speed_mps", "lanes"):
                if row.get(key) == dict.fromkeys(DIRECTIONS):
                    del row[key]
        return car

    def _assume_flows(self, data: Data) -> None:
        def flow_vph(direction: Direction) -> int:
            if direction not in self.routes:
                return 0
            stated = [row.get("lanes", {}).get(direction) for row in data["intersections"]]
            return FLOW_A_LANE_VPH * min([data["car"]["lanes"][direction], *filter(None, stated)])

        data["car"]["flow_vph"] = by_direction(flow_vph)
        data["timing_assumed"] = True
        self.assumed += [
            f"car.flow_vph: {FLOW_A_LANE_VPH} veh/h for each lane of the narrowest link",
            "Open data has no signal timing, so plans are set against the best timing for today's "
            "stops. Once you have filled in the real timing, set timing_assumed to false",
        ]

    def _name_and_compass(self, links: list[RoadSummary]) -> Data:
        route_names = list(dict.fromkeys(pattern.route for pattern in self.patterns))
        routes = f"{'route' if len(route_names) == 1 else 'routes'} {', '.join(route_names)}"
        streets = [link.street for link in links if link.street]
        name = f"{mode(streets)}, {routes}" if streets else routes[0].upper() + routes[1:]

        outbound = self.routes["outbound"]
        end_to_end = outbound.point_at(outbound.stops_m[-1]) - outbound.point_at(
            outbound.stops_m[0]
        )
        quarters_left_of_east = round(cmath.phase(end_to_end) / (cmath.pi / 2))
        keys = {"name": name[:500], "outbound_heading": turned("EB", -2 * quarters_left_of_east)}
        if any("mph" in segment.road.tags.get("maxspeed", "") for segment in outbound.segments):
            keys["units"] = "us"
        return keys

    def _add_stops_and_get_timetable(
        self, data: Data, sites: list[SignalSite], axis: CorridorAxis, day: dt.date
    ) -> Data:
        start_s, end_s = self.request.period_s
        services = {}
        all_times_s = []
        for direction, span in self.spans.items():
            stops_m = self.routes[direction].stops_m
            positions_m = [float(axis.position_m(direction, stop_m)) for stop_m in stops_m]
            stopped = [direction in site.signals or bool(site.timing) for site in sites]
            stops = list(zip(span.stops, positions_m, strict=True))
            names = place_stops(data, direction, stops, self.request.reach_m, stopped)

            # A bus belongs to the period in which it leaves its last stop before the first signal.
            lines_m = sorted(axis.metres(direction, site.position_m[direction]) for site in sites)
            timed_at_m = max((at_m for at_m in stops_m if at_m <= lines_m[0]), default=stops_m[0])
            in_period = []
            for bus in buses_on(self.patterns, span, stops_m, self.frame):
                all_times_s.append(time_at(bus, stops_m, timed_at_m))
                if start_s <= round(all_times_s[-1]) < end_s:
                    in_period.append(bus)
            entry_m, exit_m = lines_m[0] - data["approach_m"], lines_m[-1] + data["approach_m"]
            services[direction] = DirectionService(in_period, stops_m, names, entry_m, exit_m)

        period = f"from {clock.time_of(start_s)} to {clock.time_of(end_s)} on {day:%A} {day}"
        if not any(service.buses for service in services.values()):
            first, last = (
                clock.time_of(max(time_s, 0) // 60 * 60)
                for time_s in (min(all_times_s), max(all_times_s))
            )
            advice = f"they run from {first} to {last}: give --period"
            raise InputError(f"{self.feed.path}: no bus passes {period}; {advice}")
        self.assumed.append(f"bus.entries: the timetable {period}")
        return timetable(services)

    def _corners(self, direction: Direction, axis: CorridorAxis) -> list[list[float]]:
        """The corners of a direction's route, each as its position, latitude and longitude."""
        if direction not in self.routes:
            return []
        route = self.routes[direction]
        # The metres along the route ride along as the line's third coordinate.
        line = shapely.LineString(np.column_stack([route.corners, route.metres])).simplify(
            STRAIGHT_M
        )
        corners = shapely.get_coordinates(line, include_z=True)
        positions_m = axis.position_m(direction, corners[:, 2]).tolist()
        degrees = self.frame.degrees(corners[:, :2]).tolist()
        return [
            [round(position_m, 1), round(lat, 6), round(lon, 6)]
            for position_m, (lon, lat) in zip(positions_m, degrees, strict=True)
        ]


def _name_sites(sites: list[SignalSite]) -> None:
    """Name each site after its cross streets, or else by its kind and a number."""
    of_kind: Counter[str] = Counter()
    of_name: Counter[str] = Counter()
    for site in sites:
        kind = "Signal" if site.is_junction else "Crossing"
        of_kind[kind] += 1
        streets = " / ".join(site.streets[:2])[:LONGEST_NAME]
        if not streets:
            name = f"{kind} {of_kind[kind]}"
        else:
            name = streets if site.is_junction else f"Crossing at {streets}"
        of_name[name] += 1
        site.name = numbered(name, of_name[name])


def _intersection(site: SignalSite, links: dict[Direction, RoadSummary], cycle_s: float) -> Data:
    """A site's keys. What it has borrowed wins over what the map says."""

    def speed_mps(direction: Direction) -> float | None:
        limit_mps = links[direction].limit_mps
        return round(limit_mps, 2) if limit_mps else None

    def lanes(direction: Direction) -> int | None:
        count = links[direction].lanes
        return min(count, MAX_LANES) if count else None

    timing = site.timing or _assumed_timing(site, cycle_s)
    row = {
        "name": site.name,
        "position_m": site.position_m,
        "car_speed_mps": by_direction(speed_mps),
    }
    if "lane_groups" not in timing:
        row["lanes"] = by_direction(lanes)
    return row | timing


def _assumed_timing(site: SignalSite, cycle_s: float) -> Data:
    """A red that starts at the offset, for the directions that the site stops."""
    red_s = round(cycle_s * (JUNCTION_RED_SHARE if site.is_junction else CROSSING_RED_SHARE))
    keys: Data = {
        "red_s": by_direction(lambda way: red_s if way in site.signals else 0),
        "offset_s": 0,
    }
    cross: Data = {}
    if len(site.signals) == 1:  # The other direction is always green, and would leave no time over.
        cross["green_s"] = [[0, red_s]]
    cross_lanes = min(max(signal.cross_lanes for signal in site.signals.values()), MOST_CROSS_LANES)
    if not site.is_junction:
        cross["flow_vph"] = 0
    elif cross_lanes > 1:
        cross["lanes"] = cross_lanes
    if cross:
        keys["cross"] = cross
    return keys
