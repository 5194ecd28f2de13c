"""What drivers lose between signals, round buses and in turns, by hand and against SUMO."""

import math

import pytest
from helpers import plain_corridor
from plain_runs import group, replay_traffic

import busband
from busband.models.traffic.correction import fit_frictions
from busband.models.traffic.links import lanes_used
from busband.street import Street

ALWAYS = {"red_s": 0}
BUSES = {"headway_s": 290, "lane": "mixed", "entry_sd_s": 30, "dwell_s": 25}


def figures(corridor):
    return busband.evaluate(corridor).figures


def test_friction_is_lost_by_every_car_on_its_link_and_by_no_other():
    clear, rough = (
        figures(plain_corridor(ALWAYS, ALWAYS | {"friction_s": {"outbound": own}})).car_delay_s
        for own in (0, 6)
    )
    assert rough.outbound - clear.outbound == pytest.approx(6, abs=0.5)
    assert rough.inbound == clear.inbound


def test_friction_moves_the_green_wave():
    """280 m take 20 s, and 32 s with the friction."""
    second = {"position_m": 280, "friction_s": {"outbound": 12}}
    corridor = plain_corridor({}, second, car={"flow_vph": {"outbound": 500, "inbound": 0}})
    assert busband.solve(corridor).offsets_s[1] == pytest.approx(32, abs=4)


@pytest.mark.parametrize(("measured_s", "friction_s"), [(0, 0), (7, 7), (60, 10)])
def test_a_delay_under_steady_green_is_put_down_to_friction_up_to_a_limit(measured_s, friction_s):
    car = {"flow_vph": 60, "speed_spread": 0, "dawdling": 0}
    street = Street.of(plain_corridor(ALWAYS, ALWAYS, car=car))
    found = fit_frictions(street, {(1, "outbound"): measured_s})
    assert found == pytest.approx({(1, "outbound"): friction_s}, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(("spread", "dawdling"), [(0, 0), (0.15, 0.7)])
def test_drivers_habits_bring_the_prediction_nearer_to_sumo(spread, dawdling):
    car = {"flow_vph": 500, "speed_spread": spread, "dawdling": dawdling}
    usual, own = (plain_corridor({}, {"offset_s": 29}, car=c) for c in ({"flow_vph": 500}, car))
    sumo_s = replay_traffic(own, seeds=6).figures.mean_car_delay_s
    with_them, without = (abs(figures(c).mean_car_delay_s / sumo_s - 1) for c in (own, usual))
    assert with_them < min(0.15, without / 2)


@pytest.mark.slow
def test_cars_get_round_a_bus_at_the_kerb_as_in_sumo():
    car = {"flow_vph": 900, "lanes": 2}
    corridor = plain_corridor(*[{"stop": "near"}] * 2, car=car, bus=BUSES | {"headway_s": 130})
    sumo = replay_traffic(corridor, seeds=4).figures
    assert figures(corridor).mean_car_delay_s == pytest.approx(sumo.mean_car_delay_s, rel=0.1)


def test_a_bus_waits_in_a_far_side_bay_for_the_cars_that_pass():
    """The light is always green and the street short, so only that wait delays it."""

    def delay(flow_vph):
        signal = ALWAYS | {"stop": "far", "bay": True}
        return figures(plain_corridor(signal, car={"flow_vph": flow_vph}, bus=BUSES))

    assert delay(0).mean_bus_delay_s < 0.5
    assert 1 < delay(500).mean_bus_delay_s < delay(1200).mean_bus_delay_s / 2


def test_a_turn_that_waited_for_its_gap_also_loses_its_start():
    """Adams' formula gives the wait for 5 s without a car. 4 in 10 halt, and lose 3 s more."""
    rate = 600 / 3600
    groups = [
        group("outbound", {"turn": "left", "volume_vph": 30}),
        group("outbound", {"turn": "through", "volume_vph": 0}),
        group("inbound", {"turn": "through", "volume_vph": 600}, lanes=3),
    ]
    car = {"flow_vph": 0, "dawdling": 0}
    corridor = plain_corridor(ALWAYS | {"lane_groups": groups}, car=car)
    wait_s = (math.exp(5 * rate) - 5 * rate - 1) / rate
    assert figures(corridor).car_delay_s.outbound == pytest.approx(wait_s + 0.4 * 3, abs=0.6)


@pytest.mark.parametrize(("volume_vph", "lanes"), [(100, [0]), (0, [2])])
def test_a_left_turn_that_only_buses_make_is_taken_from_the_kerb(volume_vph, lanes):
    """Lanes count from the left."""
    left = {"turn": "left", "volume_vph": volume_vph, "lanes": 1}
    shared = group("outbound", left, {"turn": "through", "volume_vph": 600}, lanes=3)
    timing = Street.of(plain_corridor({"lane_groups": [shared]})).timings[0]
    found = next(g for g in timing.lane_groups if g.approach == "outbound")
    turn = next(m for m in found.movements if m.turn == "left")
    assert list(lanes_used(range(3), found, turn)) == lanes
