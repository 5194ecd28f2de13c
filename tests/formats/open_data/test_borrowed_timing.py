"""Timing for a corridor from open data: borrowed, filled in, or assumed."""

import re

import pytest
from helpers import QUICK, run_cli
from town import imported, town_feed, town_map, write_feed, write_map

import busband
from busband import Corridor, InputError
from busband.studies.config import load_config
from busband.studies.design import studies_of


def timed(*rows):
    signals = [
        {"name": name, "position_m": at, "red_s": {"outbound": red, "inbound": red + 1}}
        | {"offset_s": red - 20}
        for name, at, red in rows
    ]
    car = {"speed_mps": 13, "flow_vph": {"outbound": 800, "inbound": 500}}
    return Corridor.checked({"name": "Timed", "cycle_s": 80, "car": car, "intersections": signals})


def reds(corridor):
    return [signal.red_s.outbound for signal in corridor.intersections]


def test_signals_match_by_name_and_spacing_in_either_direction(tmp_path):
    east = timed(("Main & OAK AVE", 5000, 30), ("Elm Rd", 5420, 34), ("N. Ash", 6090, 38))
    corridor = imported(tmp_path, timing=east)
    assert (reds(corridor), corridor.cycle_s, corridor.timing_assumed) == ([30, 34, 38], 80, False)
    assert "are left out: Crossing 1" in " ".join(corridor.assumed)
    assert corridor.flow_of(corridor.intersections[0], "outbound") == 800
    west = timed(("Fir", -500, 25), ("Ash", 0, 38), ("Elm", 700, 34), ("Oak", 1100, 30))
    corridor = imported(tmp_path, timing=west)
    assert reds(corridor) == [31, 35, 39]
    assert corridor.flow_of(corridor.intersections[0], "outbound") == 500
    assert "match none on the route: Fir" in " ".join(corridor.assumed)


def test_numbered_signals_match_by_spacing_alone(tmp_path):
    other = timed(("Node 3", 0, 38), ("Node 2", 700, 34), ("Node 1", 1100, 30))
    assert reds(imported(tmp_path, timing=other)) == [31, 35, 39]


def test_two_that_fit_equally_are_not_guessed_between(tmp_path):
    other = timed(("Oak", 0, 30), ("Elm west", 385, 33), ("Elm east", 415, 35), ("Ash", 1100, 38))
    corridor = imported(tmp_path, timing=other)
    assert corridor.timing_assumed
    assert reds(corridor)[1] not in (33, 35)
    assert "fit equally: Elm Road" in " ".join(corridor.assumed)
    with pytest.raises(InputError, match=r"no signal matches .* crosses Oak Avenue; Elm Road"):
        imported(tmp_path, timing=timed(("Fir", 0, 30), ("Yew", 400, 30)))


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
def test_a_sheet_to_fill_in_imports_back_the_same(tmp_path, suffix):
    ways, nodes = town_map()
    ways[1][1]["name"] = '=Oak; "A" & <b>'
    feed, osm = (
        write_feed(tmp_path / "f.zip", town_feed()),
        write_map(tmp_path / "m.osm", ways, nodes),
    )
    flags = ["--osm", str(osm), "--route", "7", "--from", "e0", "--to", "e4"]
    sheet = tmp_path / f"street.{suffix}"
    assert run_cli("import", feed, *flags, "-o", sheet).returncode == 0
    direct = busband.import_corridor(feed, osm=osm, route=7, start="e0", end="e4")
    assert busband.import_corridor(sheet).model_dump() == direct.model_dump()


def test_assumed_timing_is_never_called_todays(tmp_path):
    corridor = imported(tmp_path)
    plan = busband.solve(corridor, effort=QUICK)
    assert not plan.baseline or not plan.baseline.moves(corridor)
    busband.report(corridor, plan, output=tmp_path / "page.html", simulate=False)
    busband.export_plan(corridor, plan, output=tmp_path / "sheet.csv")
    page, sheet = ((tmp_path / n).read_text(encoding="utf-8") for n in ("page.html", "sheet.csv"))
    for text in (page.replace("&#39;", "'"), sheet, plan.verdict.text):
        assert "best timing for today's stops" in text
        assert not re.search(r"(beats?|than) today's timing", text)
    assert "OpenStreetMap contributors" in page
    assert "in the timetable" in page


@pytest.mark.slow
def test_a_study_of_assumed_timing_has_no_today(tmp_path):
    busband.save_corridor(imported(tmp_path), tmp_path / "main.yaml")
    config = {"schemes": ["near", "offsets_only", "retimed"], "simulation": {"seeds": 2}}
    config |= {"corridors": [str(tmp_path / "main.yaml")], "sweeps": None}
    config |= {"traffic": {"effort": QUICK}, "ideal": {"effort": QUICK}}
    [study] = studies_of(load_config([config]), tmp_path).values()
    assert study.plans == ["baseline", "offsets_only", "coordinator"]
    [folder] = busband.study(output=tmp_path, config=config)
    summary = (folder / "summary.txt").read_text(encoding="utf-8")
    assert "the best timing for today's stops" in summary
    assert not re.search(r"current|today's timing", summary)
