"""Loads against capacities worked by hand, with the drivers of `test_queues`."""

import math

import pytest
from detailed import detailed_corridor, lane_groups
from helpers import plain_corridor

import busband
from busband.models.traffic.capacity import loads
from busband.street import Street


def cars_a_green(green_s, speed_mps, saturation_vphpl=1800):
    lost = 1 + speed_mps / (2 * 2.6) + 3 - speed_mps / (2 * 4.5)
    return (green_s - lost) / (0.98 * 3600 / saturation_vphpl) + 0.5


def gaps_a_second(flow_vph, critical_s, follow_up_s):
    rate = flow_vph / 3600
    return rate * math.exp(-rate * critical_s) / (1 - math.exp(-rate * follow_up_s))


def loads_of(corridor):
    return {name: load for (signal, name), load in loads(Street.of(corridor)).items() if not signal}


def group(approach, turn, volume_vph, **keys):
    return {"approach": approach, "movements": [{"turn": turn, "volume_vph": volume_vph} | keys]}


def test_through_lanes_and_the_cross_street():
    signal = {"red_s": {"outbound": 20, "inbound": 0}, "cross": {"flow_vph": 480, "lanes": 2}}
    assert loads_of(plain_corridor(signal, car={"flow_vph": 1200, "lanes": 3})) == pytest.approx(
        {
            "outbound": 20 / 3 / cars_a_green(40, 14),
            "inbound": 400 * 0.98 / 1800,
            "cross-street": 4 / cars_a_green(20, 12),
        }
    )


def test_every_lane_group_of_an_eight_phase_signal():
    found = loads_of(detailed_corridor())
    assert len(found) == 7
    assert found["outbound"] == pytest.approx(800 / 36 / 2 / cars_a_green(38, 14, 1600))
    assert found["outbound left-turn"] == pytest.approx(100 / 36 / cars_a_green(18, 12, 2000))
    assert found["right-side"] == pytest.approx(210 / 36 / cars_a_green(28, 12, 2000))


def test_the_peak_within_the_hour_counts():
    through = group("outbound", "through", 450, peak_hour_factor=0.75)
    load = loads_of(plain_corridor({"lane_groups": [through]}))["outbound"]
    assert load == pytest.approx(10 / cars_a_green(30, 14))


def test_a_turn_cannot_spread_beyond_its_lane():
    shared = group("outbound", "through", 60) | {"lanes": 3}
    shared["movements"].append({"turn": "right", "volume_vph": 600})
    load = loads_of(plain_corridor({"lane_groups": [shared]}))["outbound"]
    assert load == pytest.approx(10 / cars_a_green(30, 14))


@pytest.mark.parametrize(("opposing_vph", "queue_s"), [(360, 7.5), (600, 15), (1000, 27)])
def test_a_permitted_turn_takes_gaps_once_the_opposing_queue_has_left(opposing_vph, queue_s):
    """That takes red * flow / (saturation - flow), of 27 s of green. Two more turn on amber."""
    groups = [group("outbound", "left", 180), group("inbound", "through", opposing_vph)]
    cars = (27 - queue_s) * gaps_a_second(opposing_vph, 4.5, 2.5) + 2
    load = loads_of(plain_corridor({"lane_groups": groups}))["outbound left-turn"]
    assert load == pytest.approx(3 / cars)


def test_a_protected_and_permitted_turn_has_both_capacities():
    groups = lane_groups()
    groups[0]["movements"][0]["permitted"] = [6]
    queue_s = 67 * 250 / (2000 - 250)
    cars = cars_a_green(18, 12, 2000) + (30 - queue_s) * gaps_a_second(500, 4.5, 2.5) + 2
    load = loads_of(detailed_corridor(lane_groups=groups))["outbound left-turn"]
    assert load == pytest.approx(100 / 36 / cars, rel=0.1)  # its arrow's clearance is of use too


def test_a_turn_on_red_merges_with_the_cross_street():
    groups = [group("outbound", "right", 600, on_red=True), group("left_side", "through", 360)]
    cars = cars_a_green(30, 12) + (30 - 7.5) * gaps_a_second(360, 6.2, 3.3)
    load = loads_of(plain_corridor({"lane_groups": groups}))["outbound right-turn"]
    assert load == pytest.approx(10 / cars)


def test_a_full_turn_lane_is_warned_of_and_rules_out_cycles_that_fill_it_further():
    """Against a full opposing lane only two cars a cycle turn: 130 an hour need 55 s or less."""
    groups = [group("outbound", "left", 130), group("inbound", "through", 900)]
    corridor = plain_corridor({"lane_groups": groups})
    warning = "the outbound left-turn approach to S1 is at 108% of its capacity"
    assert warning in " ".join(busband.evaluate(corridor).figures.warnings)
    with pytest.raises(busband.InputError, match="at 90 s the outbound left-turn approach to S1"):
        busband.solve(corridor, cycle="70:90")
