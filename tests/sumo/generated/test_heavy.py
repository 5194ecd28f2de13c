"""Where traffic is heavy, each seed runs one period of the timetable."""

import pytest
from helpers import plain_corridor
from plain_runs import replay_traffic


@pytest.mark.slow
def test_the_seeds_take_turns_through_the_timetable_in_one_process():
    bus = {"entries": ["07:00", "07:03", "07:20"], "lane": "mixed"}
    car = {"flow_vph": 1300, "lanes": 4, "speed_mps": 25}
    signals = {"red_s": 15}, {"red_s": 15, "position_m": 4000}
    corridor = plain_corridor(*signals, bus=bus, car=car, period_s=300)
    trips = replay_traffic(corridor, seeds=2, threads=1).trips
    outbound = [(trip.seed, trip.bus) for trip in trips if trip.direction == "outbound"]
    assert outbound == [(1, 2), (2, 0), (2, 1)]
