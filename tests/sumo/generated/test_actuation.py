"""Actuated programs, judged by the switch times that plain sumo records."""

import random

import pytest
from plain_runs import PlainRun, corridor_of, group, movement, replay_traffic, rest_slow

from busband import Plan
from busband.street import Street
from busband.sumo.generated.programs import control_of

TURNS = {  # by phase: the approach, the turn, and its edges
    1: ("inbound", "left", "inbound1", "to_south0"),
    2: ("outbound", "through", "outbound0", "outbound1"),
    3: ("left_side", "left", "from_north0", "outbound1"),
    4: ("right_side", "through", "from_south0", "to_north0"),
    5: ("outbound", "left", "outbound0", "to_north0"),
    6: ("inbound", "through", "inbound1", "inbound2"),
    7: ("right_side", "left", "from_south0", "inbound2"),
    8: ("left_side", "through", "from_north0", "to_south0"),
}
AMBER_S, ALL_RED_S, MIN_GREEN_S = 3, 2, 5


def random_signal(seed, rings, control, volume, **keys):
    """The signal, its cycle, and each phase's start on the corridor clock and split."""
    rng = random.Random(seed)
    offset, rows, planned = rng.randrange(200) / 2, [], {}
    barriers = [[(1, 2), (5, 6)], [(3, 4), (7, 8)]] if rings == 2 else [[(1, 2, 5, 6, 3, 4)]]
    now = offset
    for barrier, runs in enumerate(barriers, start=1):
        length = rng.randrange(30, 60) if rings == 2 else rng.randrange(90, 130)
        for ring, run in enumerate(runs, start=1):
            splits = [rng.randrange(20, 2 * length // len(run)) / 2 for _ in run[1:]]
            pairs = list(zip(run, [*splits, length - sum(splits)], strict=True))
            rng.shuffle(pairs)
            start = now
            for number, split in pairs:
                rows.append(
                    {"id": number, "ring": ring, "barrier": barrier, "split_s": split} | keys
                )
                planned[number] = start, split
                start += split
        now += length
    groups = [
        group(approach, movement(turn, volume, number))
        for number, (approach, turn, *_) in TURNS.items()
        if number in planned
    ]
    signal = {"offset_s": offset, "control": control, "phases": rows, "lane_groups": groups}
    return signal, now - offset, planned


def run_of(folder, signal, cycle, **keys):
    far = {"green_s": [[0, cycle]], "flow_vph": {"outbound": 0, "inbound": 0}}
    return PlainRun(corridor_of(signal, far, cycle_s=cycle), folder, **keys)


def greens(run, number, after_s):
    return [spell for spell in run.spells(*TURNS[number][2:], "G") if spell[0] > after_s]


@pytest.mark.parametrize("rings", [1, 2])
@pytest.mark.parametrize("seed", rest_slow(range(4)))
def test_with_every_phase_called_the_lights_are_the_fixed_time_plan(tmp_path, rings, seed):
    called = {"recall": "max"} if seed % 2 else {"gap_s": 20}
    signal, cycle, planned = random_signal(seed, rings, "coordinated", 900, **called)
    run = run_of(tmp_path, signal, cycle, end_s=6 * cycle)
    for number, (start, split) in planned.items():
        shown = greens(run, number, 3 * cycle)
        assert len(shown) >= 2, number
        for first, last in shown:
            assert abs((first - start + 1) % cycle - 1) <= 0.5, number
            assert last - first == pytest.approx(split - AMBER_S - ALL_RED_S, abs=0.5), number


@pytest.mark.parametrize("control", rest_slow(["coordinated", "actuated"]))
@pytest.mark.parametrize("rings", [1, 2])
@pytest.mark.parametrize("seed", rest_slow(range(3)))
def test_light_traffic_cuts_no_minimum_clearance_or_coordinated_green(
    tmp_path, control, rings, seed
):
    signal, cycle, planned = random_signal(seed, rings, control, (15, 40, 100)[seed % 3])
    run = run_of(tmp_path, signal, cycle, end_s=2400)
    assert not run.incidents
    assert run.rows("statistics.xml", "vehicles")[0]["running"] == "0"
    going = {number: run.spells(*TURNS[number][2:], "Gy") for number in planned}
    for number in planned:
        assert all(b - a >= MIN_GREEN_S for a, b in greens(run, number, 2 * cycle)), number
        assert all(b - a >= AMBER_S for a, b in run.spells(*TURNS[number][2:], "y")), number
        rivals = [n for n in planned if n != number and not _may_run_together(n, number, rings)]
        for _, end in going[number]:
            assert not any(a - ALL_RED_S < end < b for n in rivals for a, b in going[n]), number
    for number in (2, 6) if control == "coordinated" else ():
        start, split = planned[number]
        reds = run.spells(*TURNS[number][2:], "r")
        for begin in (start + lap * cycle for lap in range(3, int(2000 / cycle))):
            assert not any(a < begin + split - ALL_RED_S and b > begin for a, b in reds), number
    assert any(b - a < planned[4][1] - AMBER_S - ALL_RED_S for a, b in greens(run, 4, 0))


def _may_run_together(one, other, rings):
    return rings == 2 and (one < 5) != (other < 5) and (one - 1) % 4 // 2 == (other - 1) % 4 // 2


@pytest.mark.parametrize("control", rest_slow(["actuated", "coordinated"]))
@pytest.mark.parametrize("rings", [1, 2])
@pytest.mark.parametrize("recall", rest_slow(["pedestrian", "none", "min"]))
def test_an_empty_side_street_gets_only_its_recall(tmp_path, control, rings, recall):
    signal, cycle, _ = random_signal(1, rings, control, 200)
    for phase in signal["phases"]:
        phase |= {"recall": {2: "min", 4: recall}.get(phase["id"], "none"), "pedestrian_s": 8}
    run = run_of(tmp_path, signal, cycle, end_s=900, keep=lambda edges: "from_" not in edges)
    lengths = {end - start for start, end in greens(run, 4, 2 * cycle)}
    assert lengths == {"none": set(), "min": {MIN_GREEN_S}, "pedestrian": {8}}[recall]


@pytest.mark.parametrize("rings", [1, 2])
def test_a_free_controller_ends_a_busy_phase_at_its_maximum(tmp_path, rings):
    signal, cycle, _ = random_signal(2, rings, "actuated", 900, max_green_s=12.5, gap_s=20)
    run = run_of(tmp_path, signal, cycle, end_s=600)
    assert {end - start for start, end in greens(run, 4, 200)} == {12.5}


def test_a_lane_that_only_gives_way_calls_and_extends_its_phase(tmp_path):
    signal, cycle, planned = random_signal(0, 2, "coordinated", 100)
    signal["lane_groups"][6]["movements"] = [movement("left", 900, permitted=[4])]
    run = run_of(tmp_path, signal, cycle, end_s=900, keep=lambda e: "south0 inbound" in e)
    shown = greens(run, 4, 3 * cycle)
    assert shown
    assert all(end - start >= planned[4][1] - AMBER_S - ALL_RED_S for start, end in shown)


def test_a_new_offset_or_cycle_coordinates_every_free_controller():
    signal, cycle, _ = random_signal(0, 2, "actuated", 100)
    corridor = corridor_of(signal, signal | {"offset_s": 5}, cycle_s=cycle)
    today = Plan.today(corridor)
    moved = today.replace(offsets_s=(today.offsets_s[0], 30))
    plans = (today, moved, Plan.today(corridor, cycle + 10))
    controls = [[control_of(Street.of(corridor, plan), k) for k in (0, 1)] for plan in plans]
    assert controls == [["actuated"] * 2, ["coordinated"] * 2, ["coordinated"] * 2]


def test_three_barriers_run_as_fixed_time_with_a_warning():
    signal, cycle, _ = random_signal(0, 2, "coordinated", 50)
    signal["phases"].append({"id": 9, "barrier": 3, "split_s": 12})
    figures = replay_traffic(corridor_of(signal, cycle_s=cycle + 12), seeds=1).figures
    assert any("S0 is actuated, but runs as fixed time" in text for text in figures.warnings)


@pytest.mark.slow
def test_cars_call_the_side_street_for_as_long_as_buses_run():
    """With the side street always called, a bus at a random time waits 55 * 55 / 200 s or more."""
    phases = [{"id": 2, "split_s": 45}, {"id": 4, "split_s": 55, "gap_s": 20}]
    groups = [group(leg, movement("through", 50, 2)) for leg in ("outbound", "inbound")]
    groups.append(group("left_side", movement("through", 700, 4)))
    signal = {"control": "coordinated", "phases": phases, "lane_groups": groups}
    corridor = corridor_of(signal, bus={"speed_mps": 11, "dwell_s": 15, "headway_s": 230})
    assert replay_traffic(corridor, seeds=1).figures.mean_bus_delay_s > 10
