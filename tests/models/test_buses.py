"""Buses under both models, against kinematics: 10 m/s, starting at 1.2 and braking at 1.5 m/s2."""

from statistics import fmean, stdev

import pytest
from helpers import plain_corridor

import busband

HALT_S = 10 / (2 * 1.2) + 10 / (2 * 1.5)
START_S = 0.5 + 10 / (2 * 1.2) + 1 / 10  # reaction, acceleration, and the metre to the stop line
ALWAYS = {"red_s": 0}


def trips(*signals, model="traffic", **keys):
    found = busband.evaluate(plain_corridor(*signals, **keys), model=model).trips
    return [trip for trip in found if trip.direction == "outbound"]


def test_a_trip_is_its_driving_its_dwells_and_its_halts():
    signals = ALWAYS | {"stop": "near"}, ALWAYS | {"stop": "far", "dwell_s": 35}
    trip = trips(*signals, bus={}, midblock_stops=[{"position_m": 200, "dwell_s": 12}])[0]
    assert trip.travel_s == pytest.approx((100 + 400 + 140) / 10 + 20 + 35 + 12 + 3 * HALT_S)
    assert trip.delay_s == pytest.approx(0, abs=1e-6)


def test_a_line_neither_halts_nor_brakes_at_the_stops_that_it_skips():
    lines = [
        {"name": "Local", "entries": ["07:00"]},
        {"name": "Express", "entries": ["07:10"], "skips": ["S1", "S2", "Park"]},
    ]
    signals = ALWAYS | {"stop": "near"}, ALWAYS | {"stop": "far"}
    park = {"name": "Park", "position_m": 200}
    local, express = trips(*signals, bus={"lines": lines}, midblock_stops=[park])[:2]
    assert local.travel_s == pytest.approx(64 + 3 * (20 + HALT_S))
    assert (express.travel_s, express.delay_s) == pytest.approx((64, 0), abs=1e-6)


def test_a_bus_that_skips_a_near_stop_meets_the_signal_cruising():
    """Due at 58 s, it is too close to stop when the amber comes at 57 s."""
    line = {"name": "Express", "entries": ["07:00:48"], "skips": ["S1"]}
    assert trips({"stop": "near"}, bus={"lines": [line]})[0].delay_s == pytest.approx(0, abs=1e-6)


def test_a_bus_that_is_still_rolling_at_the_green_loses_less():
    """Due at 29 s, it has braked since 25.67 s, and is at 2.75 m/s when it reacts at 30.5 s."""
    metres = 2.75**2 / (2 * 1.5) + 1
    delay = 30.5 - 29 + metres / 10 + (10 - 2.75) ** 2 / (2 * 1.2 * 10)
    assert trips({}, bus={"entries": ["07:00:19"]})[0].delay_s == pytest.approx(delay)


def test_a_bus_held_by_the_red_never_gets_up_to_speed_before_a_far_stop():
    """From rest at 30.5 s it covers 41 m to a halt, where it would have halted at 17.33 s."""
    peak = (2 * 41 / (1 / 1.2 + 1 / 1.5)) ** 0.5
    delay = 30.5 + peak / 1.2 + peak / 1.5 - (14 + 10 / 3)
    assert trips({"stop": "far"}, bus={})[0].delay_s == pytest.approx(delay)


def test_buses_leave_a_red_one_behind_the_other():
    first, second = trips({}, bus={"entries": ["07:00:00", "07:00:05"]})[:2]
    assert first.delay_s == pytest.approx(20 + START_S)
    assert second.delay_s == pytest.approx(first.delay_s - 5 + 1 + (12 + 2.5) / 10)


def test_a_bus_in_the_second_berth_cannot_leave_before_the_bus_ahead():
    """It is ready 35 s after the first bus halted. That leaves after 60 s, and it 1 s later."""
    lines = [
        {"name": "Slow", "entries": ["07:00:00"], "dwell_s": 60},
        {"name": "Quick", "entries": ["07:00:30"], "dwell_s": 5},
    ]
    slow, quick = trips(ALWAYS | {"stop": "far", "berths": 2}, bus={"lines": lines})[:2]
    assert (slow.delay_s, quick.delay_s) == pytest.approx((0, 60 + 1 - 35), abs=1e-6)


@pytest.mark.parametrize("model", ["ideal", "traffic"])
def test_an_advised_speed_counts_as_delay(model):
    corridor = plain_corridor(ALWAYS, ALWAYS, bus={})
    plan = busband.Plan.today(corridor).replace(bus_speeds_mps={"outbound": [8], "inbound": [10]})
    delay = busband.evaluate(corridor, plan, model=model).figures.bus_delay_s
    assert (delay.outbound, delay.inbound) == pytest.approx((400 / 8 - 400 / 10, 0), abs=1e-6)


def test_dwells_have_the_stated_mean_and_spread():
    times = [t.travel_s for t in trips(ALWAYS | {"stop": "far"}, bus={"dwell_sd_s": 8})]
    assert (fmean(times), stdev(times)) == pytest.approx((24 + 20 + HALT_S, 8), abs=0.2)


def test_entries_have_the_stated_spread():
    """Due at 45 s, a bus passes unless it is 11 s early or 14 s late: 2.2 and 2.8 deviations."""
    found = trips({}, bus={"entries": ["07:00:35"], "entry_sd_s": 5})
    assert fmean(trip.delay_s > 1e-6 for trip in found) == pytest.approx(0.0139 + 0.0026, abs=0.003)


@pytest.mark.parametrize(("side", "halts_m"), [("far", [27, 100]), ("near", [-40, 33])])
def test_a_stop_keeps_within_45_percent_of_its_own_link(side, halts_m):
    signals = ALWAYS | {"stop": side}, ALWAYS | {"stop": side, "position_m": 60}
    corridor = plain_corridor(*signals, bus={"near_stop_m": 40, "far_stop_m": 40})
    paths = busband.evaluate(corridor, model="ideal").paths
    places = [point.position_m for point in paths if point.direction == "outbound"]
    assert sorted({place for place in places if places.count(place) > 1}) == pytest.approx(halts_m)


@pytest.mark.parametrize(
    ("entry", "delay_s"), [("07:00:23", 0), ("07:00:24.5", 90 + START_S - (54.5 + HALT_S))]
)
def test_a_bus_that_leaves_a_near_stop_commits_later_than_a_cruising_one(entry, delay_s):
    """It pulls away 32.3 s after it enters, and 2.9 s later could no longer halt within its 9 m."""
    delay = trips({"stop": "near"}, bus={"entries": [entry]}, amber_s=1)[0].delay_s
    assert delay == pytest.approx(delay_s, abs=1e-6)


def test_cars_get_ahead_of_a_slow_bus_only_with_a_second_lane():
    """It is due as the red ends, when each lane has gathered five cars that set out after it.

    Half of those that caught it up have passed it: one or two in its lane, which leave 2 s apart.
    """

    def delay(lanes, lane):
        bus = {"speed_mps": 5, "entries": ["07:00:09"], "lane": lane}
        car = {"lanes": lanes, "flow_vph": 500 * lanes}
        return fmean(trip.delay_s for trip in trips({}, bus=bus, car=car, approach_m=400))

    assert delay(1, "mixed") - delay(1, "exclusive") < 1.5
    assert 2 < delay(2, "mixed") - delay(2, "exclusive") < 6


@pytest.mark.parametrize(("lanes", "passing_share"), [(1, 0), (2, 0.6), (3, 1 - 0.4**2)])
def test_each_other_lane_lets_three_in_five_of_the_cars_pass_a_slow_bus(lanes, passing_share):
    """The bus enters 30 s into a red of 150 s, and is due at the line 80 s later.

    Ahead of it are the cars that have missed the last green, and its share of those that would
    catch it up. Its own lane is the last to be filled, so it is up to half a car short.
    """
    car_drive_s, unused_amber_s, headway_s = 400 / 14, 3 - 14 / (2 * 4.5), 0.98 * 2
    entering_s = unused_amber_s + 1.026 * car_drive_s + 30 + passing_share * (80 - car_drive_s)
    cars_ahead = 500 / 3600 * entering_s - (lanes - 1) / (2 * lanes)
    first_car_s = 150 + 1 + 14 / (2 * 2.6)
    bus = {"speed_mps": 5, "entries": ["07:00:30"], "lane": "mixed"}
    car = {"lanes": lanes, "flow_vph": 500 * lanes, "speed_spread": 0}
    found = trips({"red_s": 150}, bus=bus, car=car, approach_m=400, cycle_s=240, period_s=7200)
    delay_s = fmean(trip.delay_s for trip in found)
    assert delay_s == pytest.approx(first_car_s + cars_ahead * headway_s - 110, abs=0.6)


@pytest.mark.parametrize(("model", "start_s"), [("ideal", 0), ("traffic", START_S)])
@pytest.mark.parametrize(("clock", "wait_s"), [("shared", 27), ("per_direction", 20)])
def test_inbound_buses_may_keep_the_clock_of_the_last_signal(model, start_s, clock, wait_s):
    corridor = plain_corridor(ALWAYS, {"offset_s": 7}, bus={}, clock=clock)
    outcome = busband.evaluate(corridor, model=model)
    assert outcome.figures.bus_delay_s.inbound == pytest.approx(wait_s + start_s)


def test_waits_are_those_of_each_bus_at_each_signal():
    corridor = plain_corridor(ALWAYS, {}, bus={"entries": ["07:00:20", "07:10:00"]})
    waits = busband.evaluate(corridor).waits
    found = {(w.bus, w.signal): w.delay_s for w in waits if w.direction == "outbound"}
    assert found == pytest.approx({(0, 0): 0, (0, 1): 20 + START_S, (1, 0): 0, (1, 1): 0}, abs=1e-6)


def test_a_pass_in_the_last_second_of_green_is_flagged():
    found = trips({}, model="ideal", bus={"entries": ["07:00:48.5", "07:01:49.5"]})
    assert [(trip.delay_s, trip.edge) for trip in found] == [(0, False), (0, True)]


def test_a_bus_does_not_queue_behind_its_own_double_from_another_day():
    """One bus in half an hour blocks a lane for about 70 s, and is never in its own way."""
    signal = {"green_s": [(0, 60)], "stop": "far"}
    bus = {"lane": "mixed", "dwell_s": 60, "entry_sd_s": 30, "entries": ["07:10"]}
    corridor = plain_corridor(signal, car={"flow_vph": 400}, bus=bus)
    assert busband.evaluate(corridor).figures.mean_bus_delay_s < 2
