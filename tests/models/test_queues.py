"""Cars under the traffic model, against queueing theory.

The documented drivers keep 0.98 saturation headways and dawdle by 2.6%. A queue loses 1 s and the
time to reach its speed at 2.6 m/s2; amber serves while a car cannot stop at 4.5 m/s2.
"""

import pytest
from helpers import plain_corridor

import busband

HEADWAY_S = 0.98 * 3600 / 1800
DAWDLE_S = 0.026 * (100 + 140) / 14  # over the approach and the exit
ALWAYS = {"red_s": 0}


def effective_green_s(green_s, speed_mps):
    lost = 1 + speed_mps / (2 * 2.6) + 3 - speed_mps / (2 * 4.5)
    return green_s - lost + HEADWAY_S / 2


def webster_s(flow_vph, green_s, cycle_s=60, speed_mps=14):
    rate, share = flow_vph / 3600, effective_green_s(green_s, speed_mps) / cycle_s
    load = rate * HEADWAY_S / share
    uniform = cycle_s * (1 - share) ** 2 / (2 * (1 - share * load))
    random = load**2 / (2 * rate * (1 - load))
    return uniform + random - 0.65 * (cycle_s / rate**2) ** (1 / 3) * load ** (2 + 5 * share)


def figures(*signals, **keys):
    return busband.evaluate(plain_corridor(*signals, **keys)).figures


@pytest.mark.parametrize(("flow_vph", "red_s"), [(200, 30), (450, 30), (600, 30), (850, 18)])
def test_delay_at_a_lone_signal_is_websters(flow_vph, red_s):
    delay = figures({"red_s": red_s}, car={"flow_vph": flow_vph}).mean_car_delay_s
    assert delay - DAWDLE_S == pytest.approx(webster_s(flow_vph, 60 - red_s), rel=0.1)


@pytest.mark.parametrize("lanes", [1, 2])
def test_an_overload_grows_as_a_fluid_queue(lanes):
    """Over half an hour at 1.5 times the capacity, the mean car waits a quarter of it."""
    flow = 1.5 * lanes * 3600 / HEADWAY_S
    delay = figures(ALWAYS, car={"flow_vph": flow, "lanes": lanes}).mean_car_delay_s
    assert delay == pytest.approx(1800 / 4, rel=0.03)


def test_a_free_road_costs_only_the_dawdling():
    delay = figures(ALWAYS, ALWAYS, car={"flow_vph": 20, "lanes": 4}).mean_car_delay_s
    assert delay == pytest.approx(DAWDLE_S + 0.026 * 400 / 14, abs=0.05)


def test_each_approach_discharges_at_its_own_saturation_flow():
    def group(approach, saturation):
        through = {"turn": "through", "volume_vph": 2000}
        return {"approach": approach, "saturation_vphpl": saturation, "movements": [through]}

    groups = [group("outbound", 1000), group("inbound", 1400)]
    delay = figures(ALWAYS | {"lane_groups": groups}).car_delay_s
    for direction, saturation in (("outbound", 1000), ("inbound", 1400)):
        assert delay[direction] == pytest.approx(900 * (0.98 * 2000 / saturation - 1), rel=0.03)


def test_cross_street_delay_is_websters_and_weighted_by_flow():
    signals = [{"red_s": 20, "cross": {"flow_vph": 300}}, {"red_s": 40, "cross": {"flow_vph": 100}}]
    mean = (3 * webster_s(300, 20, speed_mps=12) + webster_s(100, 40, speed_mps=12)) / 4
    assert figures(*signals).cross_delay_s == pytest.approx(mean, rel=0.1)


def test_a_side_street_discharges_at_its_own_saturation_flow():
    through = {"turn": "through", "volume_vph": 1500}
    side = {"approach": "left_side", "saturation_vphpl": 900, "movements": [through]}
    delay = figures({"red_s": 40, "lane_groups": [side]}).cross_delay_s
    capacity = 9 * 60  # 3.92 s apart, nine cars start in the 35 s that are of use
    assert delay == pytest.approx(900 * (1500 / capacity - 1), rel=0.03)


@pytest.mark.parametrize("side", ["near", "far"])
def test_a_bus_at_its_stop_blocks_a_mixed_lane(side):
    """A blockage of b seconds in every 300 is a red: the mean wait is b^2 / 600 / (1 - load)."""

    def delay(lane):
        bus = {"lane": lane, "headway_s": 300, "speed_mps": 14, "dwell_s": 40}
        return figures(ALWAYS | {"stop": side}, bus=bus).mean_car_delay_s

    blocked = 40 + 14 / (2 * 1.2) + 14 / (2 * 1.5) + 2 * HEADWAY_S
    wait = blocked**2 / 600 / (1 - 300 * HEADWAY_S / 3600)
    assert delay("mixed") - delay("exclusive") == pytest.approx(wait, rel=0.15)


def test_directions_count_by_their_flows():
    flows = {"outbound": 450, "inbound": 150}
    found = figures({"red_s": {"outbound": 30, "inbound": 0}}, car={"flow_vph": flows})
    assert found.mean_car_delay_s == pytest.approx(0.75 * webster_s(450, 30) + DAWDLE_S, rel=0.1)


def test_a_green_wave_spares_the_second_wait():
    """400 m take 29 s. Half a cycle off that, the platoon waits out most of the red."""

    def added_s(offset_s):
        both = figures({}, {"offset_s": offset_s}).car_delay_s.outbound
        return both - webster_s(300, 30)

    assert added_s(30) < 6
    assert 20 < added_s(0) < 35


def test_cars_that_join_leave_in_the_cross_green():
    """They reach the next signal 29 s after the first one's red, and count as half a trip each."""

    def delay(offset_s):
        second = {"offset_s": offset_s, "flow_vph": {"outbound": 200}}
        return figures({}, second, car={"flow_vph": 0}).car_delay_s.outbound

    assert delay(0) < 2 * 6
    assert 2 * 20 < delay(30) < 2 * 35


def test_a_queue_is_measured_against_its_link():
    """Of 1,500 cars an hour on two lanes, 46 or so gather in 110 s of red: 170 m."""

    def warnings(length_m):
        signals = ALWAYS, {"position_m": length_m, "red_s": 105}
        return " ".join(figures(*signals, car={"flow_vph": 1500, "lanes": 2}, cycle_s=240).warnings)

    assert "outbound queue at S2" in warnings(130)
    assert "outbound queue at S2" not in warnings(260)


def test_a_lower_progression_speed_counts_as_delay():
    corridor = plain_corridor(ALWAYS, ALWAYS, car={"flow_vph": 20, "lanes": 4})
    plan = busband.Plan.today(corridor).replace(car_speeds_mps=[10])
    delay = busband.evaluate(corridor, plan).figures.mean_car_delay_s
    assert delay == pytest.approx(DAWDLE_S + 1.026 * 400 / 10 - 400 / 14, abs=0.3)


def test_cars_that_turn_off_meet_no_further_signal():
    """Of 1,200 crossings an hour, which make 600 trips, 300 are of the signal that has a red."""
    wide = ALWAYS | {"flow_vph": 900, "lanes": 6}
    delay = figures(wide, {}).car_delay_s.outbound - DAWDLE_S - 0.026 * 400 / 14
    assert delay == pytest.approx(webster_s(300, 30) / 2, rel=0.1)


def test_cars_join_while_the_others_pass_however_far_those_have_come():
    """Together they overload the last signal by half, where half of all crossings are.

    They start 250 s late, as a free trip is quicker than a typical one. The link holds the queue.
    """
    half = 0.75 * 3600 / HEADWAY_S
    wide = ALWAYS | {"lanes": 10, "flow_vph": half}
    last = ALWAYS | {"position_m": 17_000, "flow_vph": 2 * half}
    delay = figures(wide, wide | {"position_m": 12_600}, last).car_delay_s.outbound
    assert delay == pytest.approx(3 * (1800 - 250) / 4 / 2, rel=0.2)


def test_many_joining_cars_come_from_several_lanes():
    """Three lanes pass all 1,200 within the half hour; one would meter them to 840 an hour."""
    second = {"flow_vph": {"outbound": 1200}, "lanes": 3, "red_s": 50, "position_m": 1200}
    delay = figures({}, second, car={"flow_vph": 0}).car_delay_s.outbound / 2
    capacity = 3 * 3 * 60  # three cars start in the 4.9 s that are of use
    assert delay == pytest.approx(900 * (1200 / capacity - 1), rel=0.1)


def test_a_platoon_disperses_on_a_long_link():
    """A tenth of a 300 s drive is half the cycle, so even the best offset meets random traffic."""
    light = {"flow_vph": 60, "lanes": 4}
    both = figures({}, {"position_m": 4200, "offset_s": 8}, car=light).car_delay_s.outbound
    assert both - DAWDLE_S - 0.026 * 300 == pytest.approx(2 * webster_s(15, 30), rel=0.2)
