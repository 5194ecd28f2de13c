"""Signals, stops and lanes from a map. A stop line lies 10 m before its junction's first node."""

import json

import osmium
import pytest
from helpers import OUTSIDE, needs_outside
from town import LIT, MAIN, imported, town_map

from busband import InputError, import_corridor


def lines(corridor, direction="outbound"):
    return [round(signal.position_m[direction]) for signal in corridor.intersections]


def test_the_nodes_of_a_junction_are_one_signal_and_a_frontage_roads_is_left_out(tmp_path):
    corridor = imported(tmp_path)
    names = [signal.name for signal in corridor.intersections]
    assert names == ["Oak Avenue", "Elm Road", "Crossing 1", "Ash Lane"]
    assert lines(corridor) == [190, 590, 850, 1290]
    assert lines(corridor, "inbound") == [210, 610, 850, 1310]
    assert corridor.intersections[2].cross.flow_vph == 0
    assert (corridor.name, corridor.outbound_heading) == ("Main Street, route 7", "EB")
    assert corridor.timing_assumed


def stops(corridor, direction):
    return [
        (s.name[:3], s.stop[direction], round(s.stop_m[direction]))
        for s in corridor.intersections
        if s.stop[direction] != "none"
    ]


def test_stops_keep_their_places_and_only_those_within_reach_may_move(tmp_path):
    corridor = imported(tmp_path)
    assert stops(corridor, "outbound") == [("Oak", "near", 20), ("Elm", "far", 90)]
    assert stops(corridor, "inbound") == [("Elm", "near", 20), ("Ash", "far", 60)]
    assert [round(stop.position_m) for stop in corridor.midblock_stops] == [1080]
    short = imported(tmp_path, reach="100 ft")
    assert stops(short, "outbound") == [("Oak", "near", 20)]
    assert [round(stop.position_m) for stop in short.midblock_stops] == [680, 1080, 1250]


@pytest.mark.parametrize(
    ("tags", "lanes", "speed", "bus_lane"),
    [
        ({}, 2, 15, "mixed"),
        ({"lanes": "6", "lanes:bus": "2", "maxspeed": "25 mph"}, 2, 11.18, "exclusive"),
        ({"busway": "lane", "maxspeed": "DE:urban"}, 1, 13.89, "exclusive"),
    ],
)
def test_lanes_limits_and_bus_lanes(tmp_path, tags, lanes, speed, bus_lane):
    corridor = imported(tmp_path, streets=town_map(tags))
    found = corridor.car.lanes.inbound, corridor.car.speed_mps.inbound, corridor.bus.lane
    assert found == (lanes, speed, bus_lane)


def test_a_divided_street_has_one_signal_at_each_junction(tmp_path):
    xs, one_way = [-300, 200, 700, 1300, 1800], MAIN | {"oneway": "yes", "lanes": "3"}
    ways = [([(x, -8) for x in xs], one_way), ([(x, 8) for x in xs[::-1]], one_way)]
    for name, x in (("Oak", 200), ("Ash", 1300)):
        ways.append(([(x, y) for y in (-99, -8, 8, 99)], {"highway": "tertiary", "name": name}))
    nodes = dict.fromkeys([(200, -8), (200, 8), (1300, -8), (1300, 8), (700, 8)], LIT)
    corridor = imported(tmp_path, streets=(ways, nodes))
    assert lines(corridor) == [190, 700, 1290]
    assert [s.red_s.outbound > 0 for s in corridor.intersections] == [True, False, True]
    assert all(s.red_s.inbound > 0 for s in corridor.intersections)
    assert corridor.car.lanes.outbound == 3


def test_a_pbf_gives_the_same_as_xml(tmp_path):
    plain = imported(tmp_path)
    with osmium.SimpleWriter(str(tmp_path / "town.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(tmp_path / "town.osm")):
            writer.add(item)
    packed = imported(tmp_path, osm=tmp_path / "town.osm.pbf")
    assert packed.replace(map=None) == plain.replace(map=None)


def test_a_map_that_misses_the_route_says_where_it_lies(tmp_path):
    ways, nodes = town_map()
    ways[0] = [at for at in ways[0][0] if at[0] < 900], MAIN
    with pytest.raises(
        InputError, match=r"(?s)misses the route.* stop e3 .*latitude 49\.99.*--from"
    ):
        imported(tmp_path, streets=(ways[:3], nodes))
    (tmp_path / "page.osm").write_text("<html>Not found")
    with pytest.raises(InputError, match=r"page\.osm: is not a readable"):
        imported(tmp_path, osm=tmp_path / "page.osm")


@pytest.mark.slow
@needs_outside
@pytest.mark.parametrize(
    ("city", "route", "most_missed"), [("porto_alegre", 346, 1), ("helsinki", 55, 1)]
)
def test_real_cities(city, route, most_missed):
    folder = OUTSIDE / f"gtfs_{city}"
    facts = json.loads((folder / "facts.json").read_text(encoding="utf-8"))["directions"]["0"]
    ends = {"start": facts["first_stop_id"], "end": facts["last_stop_id"]}
    feed, osm = folder / f"{city}.gtfs.zip", folder / f"{city}.osm.pbf"
    corridor = import_corridor(feed, osm=osm, route=route, **ends)
    known = [s["position_m"] for s in facts["signals"] if s["kind"] == "intersection"]
    assert sum(min(abs(at - own) for own in lines(corridor)) > 45 for at in known) <= most_missed
    times = corridor.bus.entries_s("outbound")
    headway = facts["service"]["07:00-09:00"]["mean_headway_s"]
    assert (times[-1] - times[0]) / (len(times) - 1) == pytest.approx(headway, rel=0.1)
