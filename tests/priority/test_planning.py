"""Priority in the traffic model, in the search and on the sheet."""

import csv

import pytest
from days import random_day
from helpers import QUICK, plain_corridor, random_corridor

import busband
from busband import InputError, Plan
from busband.optimize.levers import with_priority
from busband.street import Street


def delay_s(entry, inbound=(), **rule):
    """A bus reaches the line 10 s after it enters. Green is from 30 s to 57 s of 60."""
    bus = {"entries": {"outbound": [entry], "inbound": list(inbound)}}
    corridor = plain_corridor({}, bus=bus, priority=rule, pedestrian_s=10)
    plans = None, with_priority(corridor, Plan.today(corridor))
    return [busband.evaluate(corridor, plan).figures.bus_delay_s.outbound for plan in plans]


def test_an_extension_saves_a_whole_red_and_an_early_green_its_own_length():
    without, extended = delay_s("07:00:54")
    assert without > 26 and extended == pytest.approx(0, abs=0.01)
    without, early = delay_s("07:01:00")
    assert without - early == pytest.approx(10, abs=0.01)
    without, early = delay_s("07:00:54", extension_s=3, detection_m=100, lockout_s=0)
    assert without - early == pytest.approx(0, abs=0.01)  # the extension took this cycle's grant


def test_the_first_request_wins_until_the_lockout_is_over():
    without, locked = delay_s("07:02:00", ["07:01:00"])
    assert locked == pytest.approx(without)
    without, free = delay_s("07:02:00", ["07:01:00"], lockout_s=50)
    assert without - free == pytest.approx(10, abs=0.01)


def test_grants_stop_at_the_time_to_walk():
    corridor = plain_corridor(
        {}, {"red_s": 23}, {"priority": False}, {"priority": {"extension_s": 4}}, bus={}
    )
    timings = Street.of(corridor, with_priority(corridor, Plan.today(corridor))).timings
    limits = [t.priority and (t.priority.extension_s, t.priority.early_s) for t in timings]
    assert limits == [(30 - 3 - 20, 7), None, None, (4, 7)]


@pytest.mark.slow
@pytest.mark.parametrize("lane", ["exclusive", "mixed"])
def test_the_prediction_holds_in_sumo(lane):
    corridor = random_corridor(3, 3, 8, cycle=90)
    corridor = corridor.replace(bus=corridor.bus.replace(lane=lane))
    plan = with_priority(corridor, Plan.today(corridor))
    ours, sumo = (
        busband.evaluate(corridor, plan).figures,
        busband.simulate(corridor, plan, seeds=6).figures,
    )
    assert ours.mean_bus_delay_s < 0.85 * busband.evaluate(corridor).figures.mean_bus_delay_s
    for key in ("mean_bus_delay_s", "mean_car_delay_s", "cross_delay_s"):
        assert getattr(ours, key) == pytest.approx(getattr(sumo, key), rel=0.1, abs=5)
    assert ours.grants_per_hour == pytest.approx(sumo.grants_per_hour, rel=0.2)


def test_a_limit_equips_the_signal_where_buses_wait(tmp_path):
    """Only S2 has a red of any length that buses cannot be timed around."""
    bus = {"headway_s": 290, "entry_sd_s": 60}
    short = {"red_s": 8, "pedestrian_s": 0, "min_green_s": 3}
    corridor = plain_corridor(short, {"red_s": 40}, short, bus=bus)
    plan = busband.solve(corridor, priority=True, max_equipped=1, effort=QUICK)
    assert list(map(bool, plan.priority)) == [False, True, False]
    busband.save_plan(plan, tmp_path / "plan.json")
    assert busband.load_plan(tmp_path / "plan.json") == plan
    busband.export_plan(corridor, plan, output=tmp_path / "sheet.csv")
    rows = list(csv.reader((tmp_path / "sheet.csv").read_text("utf-8-sig").splitlines()))
    row = rows[[own[0] for own in rows].index("priority_at") + 1]
    assert row[:1] + row[2:8] == ["S2", "10", "10", "120", "4 and 8", "120", "120"]
    busband.report(corridor, plan, output=tmp_path / "page.html", simulate=False)
    assert "Signals to equip for priority" in (tmp_path / "page.html").read_text("utf-8")


def test_a_day_has_one_set_of_equipment():
    day = random_day(2, 3, periods=2)
    day = [corridor.replace(pedestrian_s=5) for corridor in day]
    plans = busband.solve(day, hours=[3, 3], priority=True, max_equipped=2, effort=QUICK)
    [equipped] = {tuple(map(bool, plan.priority)) for plan in plans}
    assert sum(equipped) == 2


def test_settings_survive_the_corridor_file(tmp_path):
    signals = {"priority": False}, {"priority": {"lockout_s": 30}}
    corridor = plain_corridor(*signals, priority={"detection_m": 80})
    busband.save_corridor(corridor, tmp_path / "c.yaml")
    assert busband.load_corridor(tmp_path / "c.yaml") == corridor
    assert corridor.format == 2
    with pytest.raises(InputError, match=r"intersections\[0\].priority.lock_out_s: .*lockout_s"):
        plain_corridor({"priority": {"lock_out_s": 30}})


@pytest.mark.parametrize(
    ("bus", "keys", "cause"),
    [
        ({}, {"priority": True, "model": "ideal"}, "priority: needs the traffic model"),
        ({}, {"max_equipped": 2}, "max_equipped: limits priority, which is not set"),
        (None, {"priority": True}, "has no bus line"),
    ],
)
def test_misuse_is_refused(bus, keys, cause):
    with pytest.raises(InputError, match=cause):
        busband.solve(plain_corridor({}, bus=bus), **keys)


def test_a_signal_with_nothing_to_spare_is_said_to_be_left_out():
    plan = busband.solve(plain_corridor({"red_s": 23}, bus={}), priority=True, effort=QUICK)
    assert plan.priority is None
    assert "No signal is equipped" in plan.solver.unmet[0]


@pytest.mark.slow
def test_the_study_sets_the_four_cases_side_by_side(tmp_path):
    corridor = plain_corridor({}, bus={"headway_s": 290, "entry_sd_s": 60}, period_s=600)
    config = {"schemes": ["robust", "current_priority", "robust_priority"], "sweeps": None}
    [folder] = busband.study(corridor, tmp_path, config=config | {"simulation": {"seeds": 2}})
    with (folder / "figures" / "priority.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [float(row["grants_per_hour"]) > 0 for row in rows] == [False, True, False, True]
    assert float(rows[1]["mean_bus_delay_s"]) < float(rows[0]["mean_bus_delay_s"])
    assert "Why not just give buses priority?" in (folder / "report.html").read_text("utf-8")
