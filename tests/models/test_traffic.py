"""The traffic model's figures for one bus at one signal, and for whole corridors."""

import pytest
from helpers import JINAN, PUBLISHED, corridor_data

import busband
from busband import Corridor


def one_signal(signal, bus=None, car=None):
    """A bus that reaches the stop line 10 s after it enters, with nothing random about it."""
    data = corridor_data() | {"approach_m": 110}
    data["bus"] |= {"dwell_sd_s": 0, "entry_sd_s": 0} | (bus or {})
    data["car"] |= car or {}
    data["intersections"] = [{"name": "A", "position_m": 0, "red_s": 30} | signal]
    return busband.evaluate(Corridor.checked(data))


def bus_delays(entries, **signal):
    trips = one_signal(signal, {"entries": entries}).trips
    return [trip.delay_s for trip in trips[: len(entries)]]


def test_a_red_costs_the_wait_and_the_start():
    assert bus_delays(["07:00:30"]) == [pytest.approx(0)]
    assert bus_delays(["07:00:00"]) == [pytest.approx(20 + 0.5 + 11 / 2.4 + 1 / 11)]


def test_a_bus_takes_the_amber_only_if_it_cannot_stop():
    late, later = bus_delays(["07:00:48.5"]), bus_delays(["07:00:50.5"])
    assert late == [pytest.approx(0)]
    assert later == [pytest.approx(90 - 60.5 + 0.5 + 11 / 2.4 + 1 / 11)]


def test_dwell_at_a_near_stop_overlaps_the_red():
    near, far = (bus_delays(["07:00:00"], stop=side)[0] for side in ("near", "far"))
    assert near < 1
    assert far > 20


def test_a_bus_is_held_behind_another_at_the_stop():
    first, second = bus_delays(["07:00:25", "07:00:30"], stop="far")
    assert first == pytest.approx(0)
    pulling_up_s = (2 * 14.5 * (1 / 1.2 + 1 / 1.5)) ** 0.5
    assert second == pytest.approx(18 - 5 + 1 + pulling_up_s)


def test_a_car_queue_delays_a_bus_only_in_mixed_traffic():
    def delay(lane, flow):
        bus = {"lane": lane, "entry_sd_s": 60}
        return one_signal({"stop": "near"}, bus, {"flow_vph": flow}).figures.mean_bus_delay_s

    assert delay("exclusive", 1300) == pytest.approx(delay("exclusive", 100), abs=0.3)
    assert delay("mixed", 1300) > delay("exclusive", 1300) + 5


def test_light_traffic_waits_as_queueing_theory_says():
    effective_red = 30 + 3 + 14 / 5.2  # roughly: with most of the amber, and the start
    delay = one_signal({}, car={"flow_vph": 60}).figures.mean_car_delay_s
    assert delay == pytest.approx(effective_red**2 / 120, rel=0.2)


def test_overload_and_long_queues_are_warned_of():
    assert busband.evaluate(JINAN).figures.warnings == ()
    data = corridor_data(signals=2) | {"car": {"speed_mps": 14, "flow_vph": 1200}}
    data["intersections"][0]["red_s"] = 10
    data["intersections"][1] |= {"position_m": 80, "red_s": 45}
    warnings = " ".join(busband.evaluate(Corridor.checked(data)).figures.warnings)
    assert "Over capacity: the outbound approach to S2" in warnings
    assert "The outbound queue at S2" in warnings
    assert "approach to S1" not in warnings


def test_a_prediction_repeats_and_lists_its_defaults():
    first, second = (busband.evaluate(JINAN, PUBLISHED).figures for _ in range(2))
    assert first == second
    assert first.bus_travel_p95_s.outbound > first.bus_travel_s.outbound
    assert "car.saturation_vphpl" in first.defaults
    assert "car.flow_vph" not in first.defaults


def test_weights_from_occupancy():
    figures = busband.evaluate(JINAN, per_person=True).figures
    rho = 60 * 10 / (60 * 10 + 1.3 * 1400)
    mean = rho * figures.mean_bus_delay_s + (1 - rho) * figures.mean_car_delay_s
    assert figures.objective == pytest.approx(mean)
