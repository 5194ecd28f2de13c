"""From a route and a map to a corridor's data. `docs/open-data.md` describes the rules."""

import cmath
import datetime as dt
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import MAX_LANES, turned
from busband.formats.gtfs.feed import Feed
from busband.formats.gtfs.routes import Pattern, patterns_on, routes_of, shapes_of
from busband.formats.imported import by_direction, common_cycle_s, hoist
from busband.formats.open_data import buses
from busband.formats.open_data.borrowed import borrow
from busband.formats.open_data.listing import choices_text
from busband.formats.open_data.service import Run, Span, runs_on, span_back, span_between
from busband.formats.open_data.sites import Axis, Site, sites_of
from busband.formats.osm.extract import Frame, read_extract
from busband.formats.osm.matching import STOP_REACH_M, Drive, OffMapError, RoadMap
from busband.formats.osm.signals import Stretch, signals_on, stretch_of
from busband.street.approach import STATED_STOP_REACH

log = logging.getLogger(__name__)

Data = dict[str, Any]
MARGIN_M = 600.0  # of the map, around the stops
CYCLE_S, JUNCTION_RED, CROSSING_RED = 90.0, 0.45, 0.3  # assumed; the reds are shares of the cycle
LIMIT_MPS, LANES, LANE_VPH = 50 / 3.6, 2, 350  # assumed
APPROACH_M = 200.0


@dataclass(frozen=True)
class Wanted:
    """The user's choices."""

    osm: Path
    routes: Sequence[str] = ()
    start: str | None = None
    end: str | None = None
    date: dt.date | None = None
    period_s: tuple[float, float] = (7 * 3600, 9 * 3600)
    reach_m: float = 150.0
    timing: Corridor | None = None


def read_open_data(feed: Feed, wanted: Wanted) -> Data:
    """Without a route and both ends, the InputError lists the stretches to choose from."""
    log.info("Reading %s", feed.path.name)
    routes = routes_of(feed, wanted.routes)
    patterns, day = patterns_on(feed, routes, wanted.date, sample=not wanted.routes)
    try:
        if not (wanted.routes and wanted.start and wanted.end):
            raise ValueError("name a route, and the stops at which the corridor starts and ends")
        out = span_between(patterns, wanted.start, wanted.end)
    except ValueError as error:
        raise InputError(
            f"{feed.path}: {error}. {choices_text(feed, wanted.osm, patterns)}"
        ) from None
    return _Reader(feed, wanted, patterns, out).data(day)


class _Reader:
    def __init__(self, feed: Feed, wanted: Wanted, patterns: list[Pattern], out: Span) -> None:
        self.feed, self.wanted, self.patterns, self.notes = feed, wanted, patterns, list[str]()
        back = span_back(patterns, out, Frame(*out.degrees[0]))
        self.spans: dict[Direction, Span] = {"outbound": out}
        log.info("Reading %s", wanted.osm.name)
        around = np.concatenate([out.degrees, (back.widened() if back else out).degrees])
        self.roads = RoadMap(read_extract(wanted.osm, around, MARGIN_M))
        self.frame = self.roads.extract.frame
        self.shapes = shapes_of(feed, [span.pattern for span in (out, back) if span])
        self.drives: dict[Direction, Drive] = {}
        self._drive("outbound", [out])
        if back:  # from a stop earlier to a stop later, so as to meet the signals at both ends
            self._drive("inbound", [back.widened(), back])
        else:
            self.notes.append("No trip comes back along the street, so it is taken as one-way")

    def data(self, day: dt.date) -> Data:
        signals = {d: signals_on(self.roads, drive) for d, drive in self.drives.items()}
        sites, axis = sites_of(self.drives, signals)
        self._name(sites)
        if sites and (timing := self.wanted.timing):
            try:
                self.notes += borrow(sites, timing)
            except ValueError as error:
                raise InputError(f"--timing {timing.name}: {error}") from None
            sites = [site for site in sites if site.timing or site.is_junction]
        if not sites:
            choices = choices_text(self.feed, self.wanted.osm, self.patterns)
            raise InputError(f"{self.wanted.osm}: has no signal between those stops. {choices}")
        data = self._street(sites, axis)
        data["bus"] = self._buses(data, sites, axis, day) | data["bus"]
        data.get("midblock_stops", []).sort(key=lambda stop: stop["position_m"])
        data["map"] = {
            "path": str(self.wanted.osm.resolve()),
            "route": by_direction(lambda d: self._route(d, axis)),
        }
        return data | {"assumed": self.notes}

    def _drive(self, direction: Direction, spans: list[Span]) -> None:
        """Along the first of the spans that the map holds."""
        for span in spans:
            stops = (self.frame.metres(span.degrees) @ np.array([1, 1j])).tolist()
            shape = self.shapes.get(span.pattern.shape_id)
            try:
                self.drives[direction] = self.roads.drive(
                    stops, None if shape is None else self.frame.metres(shape)
                )
                self.spans[direction] = span
                return
            except OffMapError as error:
                lost = span.stops[error.args[0]]
        raise InputError(
            f"{self.wanted.osm}: misses the route: no road leads to within {STOP_REACH_M:g} m of "
            f"stop {lost.id} ({lost.name}) at latitude {lost.lat:.4f}, longitude {lost.lon:.4f}. "
            "Get an extract that covers it, or choose other ends. "
            + choices_text(self.feed, self.wanted.osm, self.patterns)
        )

    def _name(self, sites: list[Site]) -> None:
        kinds, seen = Counter[str](), Counter[str]()
        for site in sites:
            kinds[kind := "Signal" if site.is_junction else "Crossing"] += 1
            name = " / ".join(site.streets[:2])[:400] or f"{kind} {kinds[kind]}"
            name = f"Crossing at {name}" if site.streets and not site.is_junction else name
            seen[name] += 1
            site.name = name + f" ({seen[name]})" * (seen[name] > 1)

    def _street(self, sites: list[Site], axis: Axis) -> Data:
        cycles = [site.timing["cycle_s"] for site in sites if site.timing]
        cycle = common_cycle_s(cycles) if cycles else CYCLE_S
        rows = [
            {"name": site.name, "position_m": site.position_m} | _assumed(site, cycle)
            for site in sites
        ]
        links = {d: self._links(sites, axis, d) for d in DIRECTIONS}
        for k, (row, site) in enumerate(zip(rows, sites, strict=True)):
            limits = {d: links[d][k].limit_mps for d in DIRECTIONS}
            lanes = {d: links[d][k].lanes for d in DIRECTIONS}
            row["car_speed_mps"] = {d: mps and round(mps, 2) for d, mps in limits.items()}
            if "lane_groups" not in (site.timing or {}):
                row["lanes"] = {d: count and min(count, MAX_LANES) for d, count in lanes.items()}
            row |= site.timing or {}
        car = {"speed_mps": hoist(rows, "car_speed_mps"), "lanes": hoist(rows, "lanes")}
        for key, value, words in (
            ("speed_mps", round(LIMIT_MPS, 2), "50 km/h"),
            ("lanes", LANES, "2"),
        ):
            if not car[key]:
                car[key] = dict.fromkeys(DIRECTIONS, value)
                self.notes.append(f"car.{key}: {words}, since the map does not say")
        for row, key in ((row, key) for row in rows for key in ("car_speed_mps", "lanes")):
            if row.get(key) == dict.fromkeys(DIRECTIONS):
                del row[key]
        approach = max(APPROACH_M, round(self.wanted.reach_m / STATED_STOP_REACH))
        data: Data = {"cycle_s": cycle, "approach_m": approach}
        data |= self._flows(car, rows, sites) | {"car": car, "intersections": rows}
        every = [link for own in links.values() for link in own]
        share = np.mean([link.bus_lane_share for link in every])
        self.notes.append(f"bus.lane: {share:.0%} of the route has a bus lane on the map")
        return (
            data | {"bus": {"lane": "exclusive" if share > 0.5 else "mixed"}} | self._words(every)
        )

    def _links(self, sites: list[Site], axis: Axis, direction: Direction) -> list[Stretch]:
        """The road that arrives at each site. A one-way street lends its own to the other side."""
        own = direction if direction in self.drives else "outbound"
        lines = [axis.metres(own, site.position_m[own]) for site in sites]
        starts = [
            max([at for at in lines if at < line], default=line - APPROACH_M) for line in lines
        ]
        return [
            stretch_of(self.roads, self.drives[own], *ends)
            for ends in zip(starts, lines, strict=True)
        ]

    def _flows(self, car: Data, rows: list[Data], sites: list[Site]) -> Data:
        if all(site.timing for site in sites):
            return {}
        lanes = by_direction(
            lambda d: min(
                [car["lanes"][d], *filter(None, (r.get("lanes", {}).get(d) for r in rows))]
            )
        )
        car["flow_vph"] = by_direction(lambda d: LANE_VPH * lanes[d] * (d in self.drives))
        self.notes += [
            f"car.flow_vph: {LANE_VPH} veh/h for each lane of the narrowest link",
            "Open data has no signal timing, so plans are set against the best timing for today's "
            "stops. Once you have filled in the real timing, set timing_assumed to false",
        ]
        return {"timing_assumed": True}

    def _words(self, links: list[Stretch]) -> Data:
        out, routes = self.drives["outbound"], list(dict.fromkeys(p.route for p in self.patterns))
        streets = Counter(link.street for link in links if link.street).most_common(1)
        name = f"route{'s' * (len(routes) > 1)} {', '.join(routes)}"
        name = f"{streets[0][0]}, {name}" if streets else "R" + name[1:]
        bearing = cmath.phase(out.point_at(out.stops_m[-1]) - out.point_at(out.stops_m[0]))
        is_us = any("mph" in segment.road.tags.get("maxspeed", "") for segment in out.segments)
        keys = {
            "name": name[:500],
            "outbound_heading": turned("EB", -2 * round(bearing / (cmath.pi / 2))),
        }
        return keys | ({"units": "us"} if is_us else {})

    def _buses(self, data: Data, sites: list[Site], axis: Axis, day: dt.date) -> Data:
        (start, end), names, runs, ends = self.wanted.period_s, {}, {}, {}
        stops_m, every = {d: drive.stops_m for d, drive in self.drives.items()}, list[float]()
        for d, span in self.spans.items():
            stops = list(
                zip(span.stops, (float(axis.position_m(d, at)) for at in stops_m[d]), strict=True)
            )
            stopped = [d in site.signals or bool(site.timing) for site in sites]
            names[d] = buses.place_stops(data, d, stops, self.wanted.reach_m, stopped)
            lines = sorted(axis.metres(d, site.position_m[d]) for site in sites)
            ends[d] = [lines[0] - data["approach_m"], lines[-1] + data["approach_m"]]
            first = max([at for at in stops_m[d] if at <= lines[0]], default=stops_m[d][0])
            found: list[Run] = runs_on(self.patterns, span, stops_m[d], self.frame)
            times = [buses.times_at(run, stops_m[d], [first])[0] for run in found]
            runs[d] = [
                run for run, time in zip(found, times, strict=True) if start <= round(time) < end
            ]
            every += times
        period = f"from {clock.time_of(start)} to {clock.time_of(end)} on {day:%A} {day}"
        if not any(runs.values()):
            hours = " to ".join(
                clock.time_of(max(time, 0) // 60 * 60) for time in (min(every), max(every))
            )
            raise InputError(
                f"{self.feed.path}: no bus passes {period}; they run from {hours}: give --period"
            )
        self.notes.append(f"bus.entries: the timetable {period}")
        return buses.timetable(runs, stops_m, ends, names)

    def _route(self, direction: Direction, axis: Axis) -> list[list[float]]:
        """Corners, each as its position, latitude and longitude."""
        if not (drive := self.drives.get(direction)):
            return []
        line = shapely.LineString(np.column_stack([drive.points, drive.metres])).simplify(2.0)
        corners = shapely.get_coordinates(line, include_z=True)
        rows = zip(
            axis.position_m(direction, corners[:, 2]),
            self.frame.degrees(corners[:, :2]),
            strict=True,
        )
        return [
            [round(float(at), 1), round(float(lat), 6), round(float(lon), 6)]
            for at, (lon, lat) in rows
        ]


def _assumed(site: Site, cycle_s: float) -> Data:
    """The artery's green starts at the offset. A crossing has no traffic of its own."""
    if site.timing:
        return {}
    red = round(cycle_s * (JUNCTION_RED if site.is_junction else CROSSING_RED))
    lanes = min(max(signal.cross_lanes for signal in site.signals.values()), 3)
    keys: Data = {"red_s": by_direction(lambda d: red * (d in site.signals)), "offset_s": 0}
    if len(site.signals) == 1:
        keys["cross"] = {"green_s": [[0, red]]}
    cross = {"flow_vph": 0} if not site.is_junction else {"lanes": lanes} if lanes > 1 else {}
    return keys | ({"cross": keys.get("cross", {}) | cross} if cross else {})
