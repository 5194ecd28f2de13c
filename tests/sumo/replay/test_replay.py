import sys

import pytest
from awkward import awkward_corridor
from helpers import JINAN, PUBLISHED, plain_corridor, random_corridor
from plain_runs import replay_traffic

import busband
from busband import Plan
from busband.data.schema import DIRECTIONS

NO_INCIDENTS = {"teleports": 0, "collisions": 0, "unfinished": 0}


def assert_ideal_fleet_agrees(corridor, plan, **scoring):
    predicted = busband.evaluate(corridor, plan, model="ideal", **scoring)
    measured = busband.simulate(corridor, plan, model="ideal", **scoring)
    assert measured.figures.incidents == NO_INCIDENTS
    clear = {(trip.direction, trip.bus) for trip in predicted.trips if not trip.edge}
    assert clear
    for rows in ("trips", "waits"):
        for ours, sumo in zip(getattr(predicted, rows), getattr(measured, rows), strict=True):
            if (ours.direction, ours.bus) in clear:
                assert sumo.delay_s == pytest.approx(ours.delay_s, abs=1), ours
    for direction in DIRECTIONS:
        band = predicted.figures.bands_s[direction]
        assert measured.figures.bands_s[direction] == pytest.approx(band, abs=1)
    return predicted, measured


def test_the_published_plan_holds_in_sumo_except_on_the_edge_of_red():
    predicted, measured = assert_ideal_fleet_agrees(JINAN, PUBLISHED)
    assert measured.figures.mean_bus_delay_s > predicted.figures.mean_bus_delay_s + 30


@pytest.mark.slow
def test_the_ideal_fleet_agrees_on_an_awkward_corridor_with_every_lever():
    corridor = awkward_corridor()
    plan = Plan.today(corridor, 96).replace(
        car_speeds_mps={"outbound": [12, 14, 13, 12], "inbound": [14, 11, 11, 13]},
        bus_speeds_mps=[10, 8, 11, 9],
        left_turns={"outbound": [None, "lag", None, None, None], "inbound": [None] * 5},
    )
    predicted, measured = assert_ideal_fleet_agrees(corridor, plan, bands="link")
    for direction in DIRECTIONS:
        links = predicted.figures.link_bands_s[direction]
        assert measured.figures.link_bands_s[direction] == pytest.approx(links, abs=1)


def test_paths_are_on_the_corridor_clock_even_at_midnight():
    corridor = awkward_corridor({"service": ["00:00", "00:10"], "lane": "mixed"})
    predicted, measured = assert_ideal_fleet_agrees(corridor, None)
    for key in {point[:2] for point in predicted.paths}:
        ours, sumo = ([p for p in o.paths if p[:2] == key][-1] for o in (predicted, measured))
        assert sumo.time_s == pytest.approx(ours.time_s, abs=3)
        assert sumo.position_m == pytest.approx(ours.position_m, abs=30)


@pytest.mark.slow
@pytest.mark.parametrize("lane", ["exclusive", "mixed"])
def test_the_traffic_model_is_close_to_the_traffic_fleet(lane):
    corridor = awkward_corridor({"lane": lane})
    predicted, measured = (
        busband.evaluate(corridor).figures,
        replay_traffic(corridor, seeds=3).figures,
    )
    assert measured.incidents == NO_INCIDENTS
    for key in ("mean_bus_delay_s", "mean_car_delay_s", "cross_delay_s"):
        assert getattr(predicted, key) == pytest.approx(getattr(measured, key), rel=0.12), key
    assert measured.car_stops > 0
    assert 0 <= measured.car_nonstop_share < 1


@pytest.mark.slow
def test_backends_and_threads_give_the_same_replay():
    corridor = random_corridor(signals=2).replace(car={"speed_mps": 14, "flow_vph": 100})
    first = busband.simulate(corridor, seeds=2, threads=1)
    assert busband.simulate(corridor, seeds=2, threads=2, backend="traci") == first
    assert {trip.seed for trip in first.trips} == {1, 2}


def test_a_seed_gives_the_same_run_whatever_runs_before_or_beside_it():
    corridor = plain_corridor({"stop": "near"}, bus={"lane": "mixed"}, period_s=300)
    together = replay_traffic(corridor, seeds=3, threads=2)
    alone = replay_traffic(corridor, first_seed=3)
    assert alone.trips == [trip for trip in together.trips if trip.seed == 3] != []
    assert replay_traffic(corridor, seeds=3, threads=1) == together


@pytest.mark.slow
def test_vehicles_that_never_finish_are_reported():
    signal = {"name": "Jam", "position_m": 0, "red_s": 54}
    car = {"speed_mps": 14, "flow_vph": {"outbound": 1500, "inbound": 0}, "lanes": 1}
    corridor = random_corridor().replace(
        bus=None, car=car, intersections=[signal], cross={"flow_vph": 0}
    )
    figures = replay_traffic(corridor, seeds=1).figures
    assert figures.incidents["unfinished"] > 0
    assert any("unfinished" in warning for warning in figures.warnings)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux names its screen in DISPLAY")
def test_the_gui_is_refused_without_a_screen(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(busband.InputError, match="needs a screen"):
        busband.simulate(JINAN, model="ideal", backend="gui")
