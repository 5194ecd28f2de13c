"""A day from its files to its sheet, its SUMO file, its page and its study."""

import csv
from itertools import groupby, pairwise
from xml.etree import ElementTree

import pytest
import scenarios
from days import random_day
from helpers import QUICK, plain_corridor, run_cli

import busband
from busband import InputError, Plan
from busband.data.day import Hours, day_of
from busband.data.settings import Settings
from busband.studies import comparison
from busband.studies.day import DayComparison
from busband.sumo.generated.network import NET_FILE, STOPS_FILE, build_network
from busband.sumo.tools import run_tool

FILES = "am.yaml midday.yaml"


def run(folder, line):
    return run_cli(*line.split(), cwd=folder)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    for corridor in random_day(0, 2, periods=2):
        busband.save_corridor(corridor, folder / f"{corridor.name}.yaml")
    result = run(folder, f"solve {FILES} --hours 3,7 --effort {QUICK} -o plans")
    assert "Passenger-hours a year" in result.stdout, result.stderr
    return folder


def test_each_period_has_a_plan_that_works_alone(folder):
    assert sorted(path.name for path in (folder / "plans").iterdir()) == ["am.json", "midday.json"]
    assert "for the sake of the whole day" in run(folder, "evaluate am.yaml plans/am.json").stdout


def test_the_sheet_has_a_block_for_each_period(folder):
    assert run(folder, f"export {FILES} plans -o day.csv").returncode == 0
    rows = list(csv.reader((folder / "day.csv").read_text("utf-8-sig").splitlines()))
    for name, title in (("am", "from 06:00 for 3 h"), ("midday", "from 09:00 for 7 h")):
        cycle = busband.load_corridor(folder / f"{name}.yaml").cycle_s
        assert any(r[:3] == ["S2", "", f"{cycle:g}"] and f"{name}, {title}" in r for r in rows)


def test_the_page_sets_the_layout_against_the_others(folder):
    result = run(folder, f"report {FILES} plans --seeds 2 --days-a-year 300 -o day.html")
    assert "Over the whole day" in result.stdout and "in SUMO" in result.stdout, result.stderr
    page = (folder / "day.html").read_text("utf-8")
    wanted = ["Sharing one layout costs", "Best for am", "Best for midday", "on 300 days a year"]
    assert [text for text in wanted if text not in page] == []
    assert page.count("Time-space diagram") == 2


@pytest.mark.slow
def test_the_study_takes_a_day(folder):
    (folder / "quick.yaml").write_text("simulation: {seeds: 2}")
    result = run(folder, f"study {FILES} --hours 3,7 --config quick.yaml -o study")
    assert "Layouts compared" in result.stdout and "in SUMO" in result.stdout, result.stderr
    results = folder / "study" / "results" / "am-midday"
    assert (results / "timing.xlsx").exists() and (results / "report.html").exists()
    studied = busband.load_plan(results / "plans" / "am.json")
    solved = busband.load_plan(folder / "plans" / "am.json")
    assert studied.day.hours == solved.day.hours == (3, 7)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"solve {FILES} --hours 3,7 -o plan.json", "name a folder"),
        ("solve am.yaml --hours 3", "give a corridor for each of its periods"),
        (f"report {FILES} -o x.html", "a plan for each period, or the folder"),
        (f"export {FILES} plans --to utdf -o x.csv", "export each period alone"),
    ],
)
def test_misuse_is_told_what_would_work(folder, line, cause):
    result = run(folder, line)
    assert (result.returncode, cause in result.stderr) == (2, True), result.stderr


def test_plans_with_unlike_stops_are_no_day(tmp_path):
    day = random_day(0, 2, periods=2)
    plans = [Plan.today(day[0]), Plan.today(day[1]).with_moves(day[1], [("inbound", 1)])]
    with pytest.raises(InputError, match="the inbound stop at S2 on another side than am"):
        busband.export_plan(day, plans, hours=[3, 3], output=tmp_path / "day.csv")


def test_plain_sumo_switches_plans_by_the_time_of_day(tmp_path):
    """Red comes first, so a green starts at the offset and 30 s, or 40 s of the 80 s cycle."""
    day = [plain_corridor({}, {}), plain_corridor({"red_s": 40}, {"red_s": 40}, cycle_s=80)]
    plans = [Plan.today(c).replace(offsets_s=(0, at)) for c, at in zip(day, (7, 13), strict=True)]
    keys = {"hours": [1, 1], "starts": ["00:04", "00:12"]}
    busband.export_plan(day, plans, to="sumo", output=tmp_path / "day.xml", **keys)
    build_network(day[0], tmp_path)
    event = '<timedEvent type="SaveTLSSwitchStates" dest="lights.xml"/>'
    (tmp_path / "log.xml").write_text(f"<additional>{event}</additional>")
    run_tool(
        "sumo", ["-n", NET_FILE, "-a", f"{STOPS_FILE},day.xml,log.xml", "-e", "1000"], tmp_path
    )
    rows = list(ElementTree.parse(tmp_path / "lights.xml").getroot())
    rows = [row.attrib for row in rows if row.get("id") == max(r.get("id") for r in rows)]
    starts = [
        float(now["time"])
        for before, now in pairwise(rows)
        if before["state"][0] + now["state"][0] == "rG" and before["programID"] == now["programID"]
    ]
    morning = [time for time in starts if 240 < time < 720]
    assert morning == list(range(240 + 37, 720, 60))
    assert [time for time in starts if time not in morning] == [53, 133, 213, 773, 853, 933]


def test_passenger_hours_by_hand():
    """A bus meets 20 s of red at its near stop and none with a far one: 60 riders, 6 an hour."""
    bus = {"entries": {"outbound": ["07:00:40", "07:10:40"], "inbound": []}}
    corridor = plain_corridor({"stop": "near"}, bus=bus)
    plan = Plan.today(corridor).with_moves(corridor, [("outbound", 0)])
    period = comparison.predicted(corridor, plan, Settings(model="ideal"))
    day = day_of(["am", "pm"], [corridor] * 2, Hours(hours=(2, 3)))
    [move] = DayComparison(day, [period] * 2, days_a_year=250).moves
    assert move.hours_a_year == pytest.approx(20 * 60 * 6 * 5 * 250 / 3600)


def test_a_scenario_switches_to_the_plan_and_back_to_its_own_program(tmp_path):
    net = scenarios.network(tmp_path)
    corridor = scenarios.read(scenarios.scenario(net))
    plans = [Plan.today(corridor), Plan.today(corridor, 70)]
    keys = {"hours": [1, 1], "starts": "00:10,00:05", "to": "sumo"}
    busband.export_plan([corridor] * 2, plans, output=tmp_path / "day.xml", **keys)
    event = '<timedEvent type="SaveTLSSwitchStates" source="2" dest="lights.xml"/>'
    scenarios.write(tmp_path / "log.xml", "additional", event)
    run_tool("sumo", ["-c", "town.sumocfg", "-a", "day.xml,log.xml"], tmp_path)
    rows = ElementTree.parse(tmp_path / "lights.xml").getroot()
    programs = [
        (name, next(run).get("time")) for name, run in groupby(rows, lambda r: r.get("programID"))
    ]
    assert programs == [("0", "0.00"), ("busband.2", "300.00"), ("0", "600.00")]
