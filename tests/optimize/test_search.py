"""The traffic search on corridors whose best plan can be worked by hand."""

import pytest
from helpers import plain_corridor

import busband
from busband.data.settings import Settings
from busband.optimize.traffic.annealing import cost_of
from busband.optimize.traffic.parameters import SampleSize
from busband.optimize.traffic.search import Search

# 210 m take cars 15 s, so their outbound wave wants an offset of 15 s and the inbound one 45 s.
CLOSE = {"position_m": 210}


def apart_s(offset_s, wanted_s):
    return abs((offset_s - wanted_s + 30) % 60 - 30)


@pytest.mark.parametrize(("outbound", "inbound", "wave_s"), [(500, 100, 15), (100, 500, 45)])
def test_the_heavier_direction_gets_the_green_wave(outbound, inbound, wave_s):
    corridor = plain_corridor(
        {}, CLOSE, car={"flow_vph": {"outbound": outbound, "inbound": inbound}}
    )
    assert apart_s(busband.solve(corridor).offsets_s[1], wave_s) <= 5


@pytest.mark.parametrize(("outbound", "inbound", "wave_s"), [(120, 900, 15), (900, 120, 45)])
def test_the_more_frequent_buses_get_it(outbound, inbound, wave_s):
    bus = {"headway_s": {"outbound": outbound, "inbound": inbound}, "entry_sd_s": 60}
    corridor = plain_corridor({}, CLOSE, bus=bus | {"speed_mps": 14})
    assert apart_s(busband.solve(corridor, rho=1).offsets_s[1], wave_s) <= 6


def test_the_search_meets_a_punctual_bus_on_the_clock():
    """It reaches the second signal at 20 s past the minute, and a green lasts 10 s."""
    bus = {"entries": {"outbound": ["07:00:30"], "inbound": []}}
    corridor = plain_corridor({"red_s": 0, "offset_s": 25}, {"red_s": 50}, bus=bus)
    assert busband.solve(corridor, rho=1).predicted.mean_bus_delay_s < 0.5


def test_a_stop_moves_only_for_a_gain():
    """Where signals are always green, both sides are as good."""
    signals = [{"red_s": 0, "stop": side} for side in ("near", "far", "near", "far")]
    corridor = plain_corridor(*signals, bus={})
    assert busband.solve(corridor, rho=1).moves(corridor) == []


def test_advised_speeds_keep_to_the_speed_limit():
    corridor = plain_corridor({"red_s": 0}, {"red_s": 0}, car={"speed_limit_mps": 15}, bus={})
    plan = busband.solve(corridor, car_speeds="10:20", bus_speeds="8:20")
    assert plan.car_speeds_mps.outbound == plan.bus_speeds_mps.inbound == (15,)


def test_a_minimum_band_keeps_each_directions_share():
    """The two bands add up to 30 s at most, so 28 s at alpha 0.45 needs 12.6 s each way."""
    corridor = plain_corridor({}, CLOSE, car={"flow_vph": {"outbound": 500, "inbound": 50}})
    bands = busband.solve(corridor, min_band=28).predicted.bands_s
    assert min(bands.outbound, bands.inbound) >= 12.6 - 1e-3


def test_running_buses_and_cars_apart_changes_no_cost():
    corridor = plain_corridor({"stop": "near"}, CLOSE | {"stop": "far"}, bus={"headway_s": 200})
    search = Search(corridor, Settings(), None)
    [[apart]] = search.trials(SampleSize(1, 200, 100), [range(2)])
    together = apart._replace(apart=False)
    assert apart.apart
    assert cost_of([apart], search.start) == pytest.approx(cost_of([together], search.start))
