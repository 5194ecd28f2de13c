"""Turns, bays, spillback, berths and actuation, against sums worked by hand.

The drivers are those of `test_queues`. An overload of x times the capacity costs the mean car of
half an hour 900 * (x - 1) seconds.
"""

import math

import numpy as np
import pytest
from helpers import plain_corridor
from plain_runs import corridor_of, group, movement, replay_traffic

import busband
from busband import Plan
from busband.models.traffic.correction import fit_loads
from busband.models.traffic.network import network_of
from busband.models.traffic.periods import Periods
from busband.models.traffic.sampling import draw_traffic
from busband.models.traffic.trace import traced
from busband.street import Street

ALWAYS = {"red_s": 0}
CAPACITY_VPH = 1800 / 0.98


def figures(corridor, plan=None):
    return busband.evaluate(corridor, plan).figures


def test_a_full_link_holds_up_the_side_street_behind_it():
    """600 cars an hour turn in, and the next signal passes 3 a minute. Ten fit on 75 m."""

    def side_delay(length_m):
        turning = group("right_side", {"turn": "right", "volume_vph": 600})
        first = {"red_s": 50, "lane_groups": [turning], "flow_vph": 0}
        second = {"position_m": length_m, "red_s": 50, "flow_vph": {"outbound": 600, "inbound": 0}}
        return figures(plain_corridor(first, second, cross={"flow_vph": 0})).cross_delay_s

    assert side_delay(3000) < 15
    assert side_delay(75) == pytest.approx(900 * (600 / 180 - 1) - 10 * 20, rel=0.1)


@pytest.mark.parametrize("opposing_vph", [400, 900])
def test_a_permitted_turn_passes_the_cars_that_find_a_gap(opposing_vph):
    rate = opposing_vph / 3600
    capacity = opposing_vph * math.exp(-4.5 * rate) / (1 - math.exp(-2.5 * rate))
    groups = [
        group("outbound", {"turn": "left", "volume_vph": 2 * capacity}),
        group("outbound", {"turn": "through", "volume_vph": 0}),
        group("inbound", {"turn": "through", "volume_vph": opposing_vph}, lanes=3),
    ]
    corridor = plain_corridor(ALWAYS | {"lane_groups": groups}, car={"flow_vph": 0})
    # The queue's second half meets no opposing traffic, and leaves at the saturation flow.
    wait_s = 450 / 2 + (450 + 900 * capacity / CAPACITY_VPH) / 2
    assert figures(corridor).car_delay_s.outbound == pytest.approx(wait_s, rel=0.2)


def test_a_bay_that_overflows_holds_up_the_through_lane():
    """The arrow passes 3 cars of the 6 that come in a cycle, so they wait 900 s on average.

    A quarter of the cars turn. Behind a short bay all of them wait that long.
    """

    def delay(storage_m):
        phases = [{"id": 1, "split_s": 12}, {"id": 2, "split_s": 88}]
        groups = [
            group("outbound", movement("left", 216, 1), storage_m=storage_m),
            group("outbound", movement("through", 648, 1, 2)),
        ]
        rows = [{"name": "A", "position_m": 0, "phases": phases, "lane_groups": groups}]
        corridor = corridor_of({}, intersections=rows, approach_m=1000)
        return figures(corridor).car_delay_s.outbound

    assert delay(700) == pytest.approx(900 / 4, rel=0.25)
    assert delay(15) == pytest.approx(900, rel=0.15)


def test_a_second_berth_spares_the_wait_for_the_bus_ahead():
    """Two buses come 5 s apart and dwell for 40 s, so with one berth the second waits 35 s more.

    It then reacts for 1 s, and pulls up by 14.5 m from rest to rest.
    """
    pulling_up_s = math.sqrt(2 * 14.5 * (1 / 1.2 + 1 / 1.5))

    def delay(berths):
        bus = {"entries": ["07:00:00", "07:00:05"], "dwell_s": 40, "berths": berths}
        return figures(plain_corridor(ALWAYS | {"stop": "far"}, bus=bus)).mean_bus_delay_s

    assert delay(2) == pytest.approx(0, abs=1e-6)
    assert delay(1) == pytest.approx((35 + 1 + pulling_up_s) / 2)


def actuated(control, side_vph, **side):
    phases = [{"id": 2, "split_s": 50, "recall": "min"}, {"id": 4, "split_s": 50} | side]
    groups = [
        group("outbound", movement("through", 200, 2), lanes=2),
        group("left_side", movement("through", side_vph, 4)),
    ]
    rows = [{"name": "A", "position_m": 0, "phases": phases, "lane_groups": groups}]
    return corridor_of({}, intersections=[rows[0] | {"control": control}])


def test_a_phase_that_gaps_out_or_is_skipped_leaves_its_time_to_the_artery():
    """A red of r seconds, with 7 lost, costs r^2 / 200. The side street needs 10 s in all."""

    def delay(*args, **side):
        return figures(actuated(*args, **side)).car_delay_s.outbound

    assert delay("fixed", 10) == pytest.approx(57**2 / 200, rel=0.2)
    assert delay("coordinated", 10, recall="max") == pytest.approx(57**2 / 200, rel=0.2)
    assert delay("coordinated", 10, recall="min") == pytest.approx(17**2 / 200 + 1, abs=1)
    assert delay("coordinated", 3000) == pytest.approx(57**2 / 200, rel=0.2)


def test_a_green_ends_one_gap_after_the_detector_saw_its_last_car():
    """The detector sees a car 1.2 s before the line, so a gap of 6 s ends 4.8 s after it."""
    street = Street.of(actuated("actuated", 100, gap_s=6))
    network = network_of(street)
    sample = draw_traffic(street, network, 1, Periods(3600.0), np.random.default_rng(0))
    trace = traced(street, network, sample)
    [side_street] = np.flatnonzero(network.links["direction"][network.movements["link"]] < 0)
    crossings_s = trace.crossings["left_s"][trace.crossings["movement"] == side_street]
    changes_s = trace.light_changes["time_s"][trace.light_changes["movement"] == side_street]
    ambers_s = changes_s[3::2]  # The first green runs without a call.
    last_cars_s = crossings_s[np.searchsorted(crossings_s, ambers_s) - 1]
    assert len(ambers_s) > 30
    assert ambers_s - last_cars_s == pytest.approx(6 - 1.2)


def test_a_new_offset_makes_a_free_running_signal_keep_its_cycle():
    """A side-street car then waits for its turn in 100 s, and no longer for a few seconds."""
    corridor = actuated("actuated", 20)
    assert figures(corridor).cross_delay_s < 15
    assert figures(corridor, Plan.today(corridor).replace(offsets_s=(7,))).cross_delay_s > 35


def test_the_correction_finds_the_link_that_is_slower_than_its_file_says():
    """At 1.4 times the headway, 1,640 cars an hour overload their lane by a quarter: 225 s."""
    street = Street.of(plain_corridor(ALWAYS, car={"flow_vph": 1.25 * CAPACITY_VPH / 1.4}))
    outbound, inbound = fit_loads([(street, {(0, "outbound"): 225.0})])[:2]
    assert outbound == pytest.approx(1.4, abs=0.08)
    assert inbound == np.float64(1)


def test_a_profile_overloads_a_lane_that_its_mean_flow_would_not():
    """Twice the capacity for 450 s and then nothing: the mean car waits half of those 450 s."""

    def delay(profile):
        through = {"turn": "through", "volume_vph": CAPACITY_VPH / 2, "profile": profile}
        signal = ALWAYS | {"lane_groups": [group("outbound", through)]}
        corridor = plain_corridor(signal, car={"flow_vph": 0}, period_s=1800)
        return figures(corridor).car_delay_s.outbound

    assert delay([]) == delay([1, 1, 1]) < 3
    assert delay([0, 4, 0, 0]) == pytest.approx(450 / 2, rel=0.1)


def test_cars_turn_as_the_profile_of_their_part_of_the_period_says():
    """The left turn has its lane's capacity in all, but twice that in the first half."""
    left = {"turn": "left", "volume_vph": CAPACITY_VPH, "profile": [2, 0]}
    through = {"turn": "through", "volume_vph": CAPACITY_VPH, "profile": [0, 2]}
    groups = [group("outbound", left), group("outbound", through, lanes=4)]
    corridor = plain_corridor(ALWAYS | {"lane_groups": groups}, car={"flow_vph": 0}, period_s=1800)
    assert figures(corridor).car_delay_s.outbound == pytest.approx(900 / 2 / 2, rel=0.1)


def test_cars_keep_to_the_side_of_a_turn_that_comes_soon_after_the_signal():
    """All turn left at the second signal. A lane of the first passes 13 cars a minute."""

    def delay(length_m):
        first = {
            "lane_groups": [group("outbound", {"turn": "through", "volume_vph": 1350}, lanes=2)]
        }
        turning = [
            group("outbound", {"turn": "left", "volume_vph": 1350}),
            group("outbound", {"turn": "through", "volume_vph": 0}),
        ]
        second = ALWAYS | {"position_m": length_m, "lane_groups": turning}
        corridor = plain_corridor(first, second, car={"flow_vph": 0}, period_s=1800)
        return figures(corridor).car_delay_s.outbound

    assert delay(400) < 60
    assert delay(150) == pytest.approx(900 * (1350 / (13 * 60) - 1), rel=0.1)


def test_a_line_does_not_wait_at_a_signal_that_it_bypasses():
    """A bus at 10 m/s reaches the first signal at 10 s, and the second at 50 s, in its green."""

    def waits(bypasses):
        bus = {
            "lines": [{"name": "7", "entries": {"outbound": ["07:00"], "inbound": []}} | bypasses]
        }
        return [wait.delay_s for wait in busband.evaluate(plain_corridor({}, {}, bus=bus)).waits]

    assert waits({})[0] > 20
    assert waits({"bypasses": ["S1"]}) == pytest.approx([0, 0], abs=1e-6)
    assert waits({"bypasses": ["S2"]}) == pytest.approx([waits({})[0], 0], abs=1e-6)
    with pytest.raises(busband.InputError, match="'S3' is the name of no intersection"):
        waits({"bypasses": ["S3"]})


@pytest.mark.slow
@pytest.mark.parametrize("side", ["near", "far"])
def test_a_bay_lets_cars_pass_a_dwelling_bus_as_in_sumo(side):
    bus = {"headway_s": 290, "lane": "mixed", "entry_sd_s": 30, "dwell_s": 25}
    kerb, bay = (
        plain_corridor(*[{"stop": side, "bay": own}] * 2, car={"flow_vph": 500}, bus=bus)
        for own in (False, True)
    )
    ours, sumo = figures(bay), replay_traffic(bay, seeds=4).figures
    assert ours.mean_car_delay_s < 0.85 * figures(kerb).mean_car_delay_s
    assert ours.mean_car_delay_s == pytest.approx(sumo.mean_car_delay_s, rel=0.15)
    assert ours.mean_bus_delay_s == pytest.approx(sumo.mean_bus_delay_s, rel=0.3)
