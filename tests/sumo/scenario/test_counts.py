"""When a scenario's cars come. Its period has four parts of 300 s."""

import pytest
from plain_runs import replay_traffic
from scenarios import network, program, read, scenario

from busband.sumo.scenario import read_scenario

STEADY = '<flow id="west" from="w3" to="w0" end="1200" vehsPerHour="600"/>'


def movements(signal):
    return {(g.approach, m.turn): m for g in signal.lane_groups for m in g.movements}


def test_a_burst_makes_a_profile_and_a_steady_flow_does_not(tmp_path):
    burst = '<flow id="east" from="e0" to="e3" begin="310" end="590" number="60"/>'
    corridor = read(scenario(network(tmp_path), STEADY + burst, end=1500))
    for signal in corridor.intersections:
        assert movements(signal)["outbound", "through"].profile == (0, 4, 0, 0)
        assert movements(signal)["inbound", "through"].profile == ()
    replayed = replay_traffic(corridor.replace(source=None), seeds=1)
    assert any("leaves out each `profile`" in warning for warning in replayed.figures.warnings)


def test_only_a_signal_outside_the_corridor_holds_demand_back(tmp_path):
    """The first signal's 10 s of green in 100 pass about 5 cars in each of two lanes."""
    net = network(tmp_path)
    east = '<flow id="east" from="e0" to="e3" end="1200" vehsPerHour="900" departLane="best"/>'
    short = program(net, "1", "short", (10, 3, 2, 80, 3, 2))
    path = scenario(net, east, [short], end=1500)
    inside, outside = (
        movements(read_scenario(path, start, "e3").intersections[-1])["outbound", "through"]
        for start in ("e0", "e1")
    )
    assert inside.volume_vph == outside.volume_vph == pytest.approx(900, rel=0.01)
    assert inside.profile == ()
    assert outside.profile[1:] == pytest.approx([10 * 36 / 900] * 3, rel=0.25)
