"""Each movement's figures, the scene and the stop moves, against queueing formulas."""

import numpy as np
import pytest
from helpers import QUICK, plain_corridor
from scipy.stats import poisson

from busband import Plan, solve
from busband.data.settings import Scoring
from busband.models.traffic.movements import level_of, movement_figures
from busband.models.traffic.scene import scene
from busband.models.traffic.stop_moves import move_gains
from busband.street import Street


def outbound(corridor, signal=0):
    return next(
        m for m in movement_figures(Street.of(corridor))[signal] if m.group.approach == "outbound"
    )


def test_a_lone_signal_has_websters_delay_and_a_poisson_queue():
    """Red for 60 s of 120, and 5 s more are lost. Cars come at 0.1 a second, and leave at 0.5."""
    found = outbound(plain_corridor({"red_s": 60}, car={"flow_vph": 360}, cycle_s=120))
    assert found.load == pytest.approx(12 / (55 / 2), rel=0.05)
    assert found.delay_s == pytest.approx(65**2 / 240 / (1 - 0.2), rel=0.1)
    assert (found.level, found.storage_m) == ("C", None)
    assert found.on_green == pytest.approx(0.5, abs=0.04)
    assert found.queue_m == pytest.approx(7.5 * poisson.ppf(0.95, 6.5 / (1 - 0.2)), rel=0.2)


@pytest.mark.parametrize(("offset", "low", "high"), [(29, 0.85, 1), (59, 0, 0.2)])
def test_arrivals_on_green_follow_the_offset(offset, low, high):
    """The drive between the signals takes 29 s."""
    found = outbound(plain_corridor({}, {"offset_s": offset}), signal=1)
    assert low <= found.on_green <= high and found.storage_m == 400


def test_the_levels_of_service_are_the_manuals():
    assert "".join(map(level_of, (10, 10.1, 20.1, 35.1, 55.1, 80, 80.1))) == "ABCDEEF"


def test_an_artery_that_gets_the_side_streets_time_is_not_over_capacity():
    """Its 20 s of 100 would pass 300 cars an hour, but the side street hardly ever calls."""
    groups = [
        {"approach": leg, "movements": [{"turn": "through", "volume_vph": flow, "protected": [n]}]}
        for leg, flow, n in (("outbound", 800, 2), ("left_side", 10, 4))
    ]
    signal = {"phases": [{"id": 2, "split_s": 20}, {"id": 4, "split_s": 80}], "lane_groups": groups}
    loads = [
        outbound(plain_corridor(signal | {"control": control}, cycle_s=100)).load
        for control in ("fixed", "coordinated")
    ]
    assert loads[0] > 2.5 and 800 / 1800 < loads[1] < 0.6


def test_in_the_scene_nobody_crosses_a_red_and_buses_halt_at_their_stop():
    corridor = plain_corridor(
        {}, {"offset_s": 50, "stop": "far"}, bus={"headway_s": 300, "entry_sd_s": 60}
    )
    lines = [x for x in scene(Street.of(corridor), range(2), 240) if x.direction == "outbound"]
    reds = [x.corners[:, 0].tolist() for x in lines if x.kind == "red" and x.corners[0, 1] == 400]
    assert reds[:2] == [[0, 20], [50, 80]]
    crossings = [x.corners[-1, 0] for x in lines if x.kind == "car" and x.corners[-1, 1] == 400]
    assert len(crossings) > 10 and not any(a < t < b for t in crossings for a, b in reds)
    assert any(x.kind == "queue" and 350 < x.corners[0, 1] < 400 for x in lines)
    for bus in (x.corners for x in lines if x.kind == "bus"):
        assert 20 <= np.ptp(bus[bus[:, 1] == 440, 0]) <= 20 + 10 / 2.4 + 10 / 3


def test_a_move_earns_the_red_that_its_dwell_no_longer_runs_into():
    """The bus reaches the line 5 s into a 30 s green. A near stop makes it miss that."""
    bus = {"dwell_s": 30, "entries": {"outbound": ["07:00:25"], "inbound": []}}
    corridor = plain_corridor({"stop": {"outbound": "near"}}, bus=bus)
    plan = Plan.today(corridor).with_moves(corridor, [("outbound", 0)])
    [gain] = move_gains(Street.of(corridor, plan), Scoring())
    assert gain.bus_s == pytest.approx(90 - 35 - 30 - 10 / 3, abs=4) and gain.is_worthwhile
    assert gain.person_s == pytest.approx(60 * gain.bus_s)


def test_no_stop_moves_for_a_gain_within_the_noise():
    corridor = plain_corridor(
        {"stop": "near", "red_s": 2}, bus={"headway_s": 400, "entry_sd_s": 60}
    )
    assert solve(corridor, effort=QUICK).moves(corridor) == []
