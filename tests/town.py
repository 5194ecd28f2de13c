"""A small town as a GTFS feed and a map, in metres east and north, for tests to change.

Main Street runs east. Oak (200 m), Elm (600 m) and Ash (1,300 m) cross it at signals, Pine
(1,000 m) without one, and a crossing stands at 850 m. A frontage road has a signal of its own.
"""

import csv
import io
import zipfile
from xml.sax.saxutils import quoteattr

from busband import import_corridor
from busband.data.clock import time_of

LON, LAT, EAST_M, NORTH_M = 8.0, 50.0, 71_696.0, 111_229.0  # a degree's length on WGS 84, at 50° N
LIT = {"highway": "traffic_signals"}
MAIN = {"highway": "primary", "name": "Main Street", "lanes": "4", "maxspeed": "54"}
EAST = {"e0": 0, "e1": 170, "e2": 680, "e3": 1080, "e4": 1500}
WEST = {"w0": 1500, "w1": 1250, "w2": 630, "w3": 0}


def degrees(x, y):
    return round(LON + x / EAST_M, 7), round(LAT + y / NORTH_M, 7)


def town_map(main=None):
    """Ways as their corners and tags, and the tags of nodes by their places."""
    xs = [-300, 200, 400, 588, 600, 612, 850, 1000, 1300, 1800]
    ways = [([(x, 0) for x in xs], MAIN | (main or {}))]
    for name, x in (("Oak Avenue", 200), ("Elm Road", 600), ("Pine", 1000), ("Ash Lane", 1300)):
        corners = [(x, y) for y in (-200, -12, 0, 12, 200)]
        ways.append((corners, {"highway": "residential", "name": name}))
    ways.append(([(300, 18), (400, 18), (500, 18)], {"highway": "residential", "name": "Frontage"}))
    lit = [(200, 0), (588, 0), (612, 0), (600, -12), (600, 12), (1300, 0), (400, 18)]
    nodes = dict.fromkeys(lit, LIT) | {(850, 0): {"crossing": "traffic_signals"}}
    return ways, nodes


def write_map(path, ways, nodes):
    def tags(own):
        return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in own.items())

    ids = {at: k for k, at in enumerate(dict.fromkeys(at for way, _ in ways for at in way), 1)}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for at, number in ids.items():
        lon, lat = degrees(*at)
        lines.append(
            f'<node id="{number}" lon="{lon}" lat="{lat}">{tags(nodes.get(at, {}))}</node>'
        )
    for number, (corners, own) in enumerate(ways, 1):
        refs = "".join(f'<nd ref="{ids[at]}"/>' for at in corners)
        lines.append(f'<way id="{number}">{refs}{tags(own)}</way>')
    path.write_text("\n".join([*lines, "</osm>"]), encoding="utf-8")
    return path


def add_trip(feed, stops, start_s, route="r1", service="week"):
    """Buses average 5 m/s."""
    trip, places = f"t{len(feed['trips'])}", EAST | WEST
    feed["trips"].append({"route_id": route, "service_id": service, "trip_id": trip})
    for order, stop in enumerate(stops, 1):
        at = round(start_s + abs(places[stop] - places[next(iter(stops))]) / 5)
        time = f"{at // 3600:02}:{at // 60 % 60:02}:{at % 60:02}"
        row = {"trip_id": trip, "arrival_time": time, "departure_time": time}
        feed["stop_times"].append(row | {"stop_id": stop, "stop_sequence": order})


def town_feed(starts_s=range(6 * 3600, 10 * 3600, 600)):
    """Route 7 runs on the weekdays of March 2024."""
    days = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    week = {day: int(k < 5) for k, day in enumerate(days)}
    feed = {"trips": [], "stop_times": [], "stops": []}
    feed["routes"] = [{"route_id": "r1", "route_short_name": "7", "route_type": 3}]
    feed["calendar"] = [
        {"service_id": "week", **week, "start_date": 20240301, "end_date": 20240331}
    ]
    for stop, x in (EAST | WEST).items():
        lon, lat = degrees(x, -6 if stop in EAST else 6)
        row = {"stop_id": stop, "stop_name": f"Stop {stop}", "stop_lat": lat, "stop_lon": lon}
        feed["stops"].append(row)
    for start in starts_s:
        add_trip(feed, EAST, start)
        add_trip(feed, WEST, start + 60)
    return feed


def table_text(rows):
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
    writer.writeheader()
    writer.writerows(rows)
    return stream.getvalue()


def write_feed(path, feed, folder="", encoding="utf-8"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, rows in feed.items():
            archive.writestr(f"{folder}{name}.txt", table_text(rows).encode(encoding))
    return path


def imported(folder, feed=None, streets=None, **keys):
    """Route 7 from end to end. The `feed` may be tables or a path."""
    feed = feed or town_feed()
    path = write_feed(folder / "feed.zip", feed) if isinstance(feed, dict) else feed
    osm = write_map(folder / "town.osm", *(streets or town_map()))
    return import_corridor(path, **{"osm": osm, "route": "7", "start": "e0", "end": "e4"} | keys)


def entries(corridor, direction="outbound"):
    return [time_of(time) for time in corridor.bus.entries_s(direction)]
