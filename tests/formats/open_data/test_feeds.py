"""Feeds as they are published. A bus enters 200 m before the first stop line, at -10 m."""

import zipfile

import pytest
import town
from town import EAST, WEST, add_trip, entries, imported, town_feed

from busband import InputError
from busband.formats.gtfs import feed as tables

PEAK = [f"{7 + k // 6:02}:{k % 6}0" for k in range(12)]


def minutes(corridor, direction="outbound"):
    """The first stop is 2 s past the entry."""
    return [f"{t // 3600:02.0f}:{t // 60 % 60:02.0f}" for t in _shifted(corridor, direction)]


def _shifted(corridor, direction):
    return [time + 30 for time in corridor.bus.entries_s(direction)]


def test_the_default_is_a_weekday_morning_with_the_timetables_running_time(tmp_path):
    corridor = imported(tmp_path)
    assert entries(corridor)[:2] == ["06:59:58", "07:09:58"]
    assert minutes(corridor) == PEAK
    assert entries(corridor, "inbound")[0] == "07:00:58"
    assert "Tuesday 2024-03-05" in " ".join(corridor.assumed)
    assert corridor.bus.scheduled_s.outbound == pytest.approx((200 + 1100 + 200) / 5, abs=1)


def as_folder(folder, feed):
    (folder := folder / "gtfs").mkdir()
    for name, rows in feed.items():
        (folder / f"{name}.txt").write_text(town.table_text(rows), encoding="utf-8")
    return folder


def within_a_folder(folder, feed):
    return town.write_feed(folder / "own.zip", feed, folder="google_transit/")


def with_marks_and_extra_columns(folder, feed):
    feed = {name: [row | {"note": "a, b"} for row in rows] for name, rows in feed.items()}
    return town.write_feed(folder / "own.zip", feed, encoding="utf-8-sig")


def by_frequency(_, __):
    feed, ends = town_feed([3600]), {"t0": ("6:00:00", "10:00:00"), "t1": ("6:01:00", "10:01:00")}
    feed["frequencies"] = [
        {"trip_id": trip, "start_time": start, "end_time": end, "headway_secs": 600}
        for trip, (start, end) in ends.items()
    ]
    return feed


def by_dates_alone(_, feed):
    del feed["calendar"]
    rows = [{"service_id": "week", "date": 20240300 + day, "exception_type": 1} for day in (4, 5)]
    return feed | {"calendar_dates": rows}


def with_blank_times(_, feed):
    for row in feed["stop_times"]:
        if row["stop_id"] not in ("e0", "e4", "w0", "w3"):
            row |= {"arrival_time": "", "departure_time": ""}
    return feed


def shuffled_with_an_extended_type(_, feed):
    feed["routes"] = [{"route_id": "t7", "route_short_name": "7", "route_type": 900}]
    feed["routes"].append({"route_id": "r1", "route_short_name": "7", "route_type": 704})
    add_trip(feed, EAST, 8 * 3600 + 100, route="t7")
    return feed | {"stop_times": feed["stop_times"][::-1]}


def with_shapes(_, feed):
    feed["shapes"] = [
        {"shape_id": name, "shape_pt_sequence": k}
        | dict(zip(("shape_pt_lon", "shape_pt_lat"), town.degrees(x, 2), strict=True))
        for name, xs in (("s0", (0, 700, 1500)), ("s1", (1500, 0)))
        for k, x in enumerate(xs)
    ]
    return feed | {"trips": [t | {"shape_id": f"s{k % 2}"} for k, t in enumerate(feed["trips"])]}


@pytest.mark.parametrize(
    "publish",
    [
        as_folder,
        within_a_folder,
        with_marks_and_extra_columns,
        by_frequency,
        by_dates_alone,
        with_blank_times,
        shuffled_with_an_extended_type,
        with_shapes,
    ],
)
def test_every_way_to_publish_a_feed_gives_the_same_corridor(tmp_path, publish):
    assert imported(tmp_path, publish(tmp_path, town_feed())) == imported(tmp_path)


def test_a_holiday_is_not_a_typical_day(tmp_path):
    feed = town_feed()
    feed["calendar_dates"] = [
        {"service_id": service, "date": 20240305, "exception_type": kind}
        for service, kind in (("week", 2), ("holiday", 1))
    ]
    add_trip(feed, EAST, 8 * 3600, service="holiday")
    assert minutes(imported(tmp_path, feed)) == PEAK
    assert minutes(imported(tmp_path, feed, date="2024-03-05")) == ["08:00"]


def test_times_past_midnight_belong_to_the_next_morning(tmp_path):
    feed = town_feed([24 * 3600 + 1800, 25 * 3600])
    corridor = imported(tmp_path, feed, date="2024-03-05", period="00:00-02:00")
    assert minutes(corridor) == ["00:30", "01:00"]


def test_an_express_pattern_is_a_line_that_skips_stops(tmp_path):
    feed = town_feed()
    add_trip(feed, ["e0", "e1", "e4"], 8 * 3600 + 120)
    [local, express] = imported(tmp_path, feed).bus.lines
    assert not any(local.skips.outbound)
    assert express.skips.outbound == ("Elm Road", "Stop e3 (e3)")


def test_routes_with_an_id_each_way_are_joined(tmp_path):
    feed = town_feed([])
    feed["routes"].append({"route_id": "r2", "route_short_name": "8", "route_type": 3})
    add_trip(feed, EAST, 8 * 3600)
    add_trip(feed, WEST, 8 * 3600 + 600, route="r2")
    both = imported(tmp_path, feed, route=["7", "r2"])
    assert (minutes(both), minutes(both, "inbound")) == (["08:00"], ["08:10"])
    assert minutes(imported(tmp_path, feed), "inbound") == []


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"route": "77"}, "has no route '77'; try --route 7"),
        ({"date": "2024-03-09"}, "no service on 2024-03-09.*try --date 2024-03-08"),
        ({"date": "9 March"}, "--date: .* such as 2019-05-14"),
        ({"period": "22:00-23:00"}, "they run from 06:00 to 09:51"),
        ({"start": "e4", "end": "e0"}, "but some run from e0 to e4"),
        ({"start": "nowhere"}, "(?s)'nowhere' is not .*--route 7 --from e"),
        ({"route": None, "start": None}, r"--route 7 --from \w+ --to \w+ .* signals in 1.\d km"),
        ({"osm": None}, "name an OpenStreetMap extract with --osm"),
    ],
)
def test_a_wrong_choice_is_told_what_would_work(tmp_path, keys, advice):
    with pytest.raises(InputError, match=advice):
        imported(tmp_path, **keys)


@pytest.mark.parametrize(
    ("table", "change", "cause"),
    [
        ("stop_times", {"departure_time": "7h"}, r"stop_times.txt, line 3: '7h' is not a time"),
        ("stop_times", {"stop_id": "x"}, r"stop_times.txt, line 3: stop 'x' is not in stops.txt"),
        ("stops", {"stop_lat": "north"}, r"stops.txt, line 3: stop_lat: 'north' is not a number"),
    ],
)
def test_a_bad_row_is_named(tmp_path, table, change, cause):
    feed = town_feed()
    feed[table][1] |= change
    with pytest.raises(InputError, match=cause):
        imported(tmp_path, feed)


def test_a_zip_that_unpacks_to_too_much_is_refused_unread(tmp_path):
    path = town.write_feed(tmp_path / "own.zip", town_feed())
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("shapes.txt", b"0" * (tables.HARMLESS_BYTES + 1))
    with pytest.raises(InputError, match=r"shapes\.txt: unpacks to over 100 times its size"):
        imported(tmp_path, path)
