"""Today's timing where signals share no cycle: each runs its own, from midnight."""

import csv

import pytest
from helpers import plain_corridor
from plain_runs import replay_traffic, rest_slow

import busband

# 07:00 is 25,200 s: a whole number of 60 s cycles, and 25 s into one of 95 s.
SECOND = {"cycle_s": 95, "red_s": 50, "offset_s": 7}


def corridor(**bus):
    return plain_corridor({}, SECOND, bus={"entries": ["07:00:30", "07:03:30", "07:05:30"]} | bus)


@pytest.mark.parametrize(("model", "start_s"), [("ideal", 0), ("traffic", 0.5 + 10 / 2.4 + 0.1)])
def test_each_bus_meets_each_signal_on_that_signals_cycle(model, start_s):
    """The buses pass S1 on green, and reach S2 at 80, 260 and 380 s past seven."""
    local = [(25_200 + due - 7) % 95 for due in (80, 260, 380)]
    assert local == [3, 88, 18]
    outcome = busband.evaluate(corridor(), model=model)
    for trip in outcome.trips:
        if trip.direction == "outbound":
            assert trip.delay_s == pytest.approx([47 + start_s, 0, 32 + start_s][trip.bus])
    assert outcome.figures.band_s is None


def test_cars_meet_a_drifting_signal_as_if_at_random():
    def delay(*signals):
        return busband.evaluate(plain_corridor(*signals)).figures.car_delay_s.outbound

    assert delay({}, SECOND) == pytest.approx(delay({}) + delay(SECOND), rel=0.1)


def test_a_slow_drift_is_met_at_the_time_of_the_service():
    """The second cycle is 0.1 s longer, so over 5 hours a green wave turns into its opposite."""

    def delay(hour):
        bus = {"entries": [f"{hour}:00", f"{hour}:30"]}
        street = plain_corridor({}, {"cycle_s": 60.1, "offset_s": 28}, bus=bus)
        return busband.evaluate(street).figures.car_delay_s.outbound

    assert delay(5) > delay(10) + 15


@pytest.mark.parametrize("lane", rest_slow(["mixed", "exclusive"]))
def test_sumo_agrees(lane):
    street = corridor(entries=None, headway_s=200, entry_sd_s=10, lane=lane)
    predicted, measured = (
        busband.evaluate(street).figures,
        replay_traffic(street, seeds=2).figures,
    )
    assert predicted.mean_car_delay_s == pytest.approx(measured.mean_car_delay_s, rel=0.12)
    assert predicted.mean_bus_delay_s == pytest.approx(measured.mean_bus_delay_s, rel=0.12)


def test_sumos_ideal_fleet_agrees():
    predicted, measured = (
        {(t.direction, t.bus): t.delay_s for t in verb(corridor(), model="ideal").trips}
        for verb in (busband.evaluate, busband.simulate)
    )
    assert measured == pytest.approx(predicted, abs=1)


def test_the_timing_sheet_has_todays_figures(tmp_path):
    plan = busband.Plan.today(corridor()).replace(settings={"model": "ideal"})
    busband.export_plan(corridor(), plan, to="csv", output=tmp_path / "sheet.csv")
    rows = csv.reader((tmp_path / "sheet.csv").read_text(encoding="utf-8-sig").splitlines())
    [delays] = [row[1:3] for row in rows if row and row[0].startswith("bus delay")]
    inbound = [50 - (25_200 + due - 7) % 95 for due in (40, 220, 340)]
    assert inbound == [-8, 2, -23]  # one waits 2 s; they then wait 10, 8 and 10 s at S1
    assert list(map(float, delays)) == pytest.approx([(47 + 32 + 2 + 28) / 6] * 2, abs=0.06)
