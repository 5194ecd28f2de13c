"""Turning traffic on the generated network, as plain sumo records it."""

import math
from itertools import pairwise
from statistics import fmean

import pytest
import sumolib
from detailed import detailed_corridor, detailed_data
from plain_runs import PlainRun, corridor_of, group, movement, replay_traffic, rest_slow

import busband
from busband import Corridor, Plan
from busband.street import Street
from busband.sumo import markup
from busband.sumo.generated.cars import car_demand
from busband.sumo.generated.network import NET_FILE, STOPS_FILE, build_network

TWO_PHASES = [{"id": 2, "split_s": 60}, {"id": 4, "split_s": 40}]
NO_INCIDENTS = {"teleports": 0, "collisions": 0, "unfinished": 0}


def test_each_movement_carries_its_count(tmp_path):
    """Outbound, 750 cars an hour leave the first signal and 900 arrive; inbound, 550 and 580."""
    run = PlainRun(detailed_corridor().replace(bus=None), tmp_path, end_s=2700)
    assert not run.incidents
    for k in (0, 1):
        out, out_on, back, back_on = (
            f"outbound{k}",
            f"outbound{k + 1}",
            f"inbound{1 - k}",
            f"inbound{2 - k}",
        )
        out_on, back_on = (out_on, f"{back_on}.0") if k else (f"{out_on}.0", back_on)
        counts = {
            out: {f"to_north{k}": 100, out_on: 600, f"to_south{k}": 200},
            back: {f"to_south{k}": 80, back_on: 500},
            f"from_north{k}": {out_on: 60, f"to_south{k}": 150, back_on: 50},
            f"from_south{k}": {f"to_north{k}": 120, out_on: 90},
        }
        for edge, turns in counts.items():
            for following, flow_vph in turns.items():
                assert len(run.passes(edge, following)) == pytest.approx(flow_vph / 2, abs=3)
    routes = [route["edges"].split() for route in run.rows("routes.xml", "route")]
    assert any(edges[0] == "from_south0" and edges[-1] == "to_north1" for edges in routes)
    appeared = sum(edges[0] == "outbound1.0" for edges in routes)
    assert appeared == pytest.approx(150 / 2, abs=1)


def test_cars_that_the_next_count_lacks_vanish_and_the_peak_rate_is_run(tmp_path):
    def signal(volume, **keys):
        through = group("outbound", movement("through", volume, 2, **keys), lanes=2)
        return {"phases": TWO_PHASES, "lane_groups": [through]}

    corridor = corridor_of(signal(640, peak_hour_factor=0.8), signal(300))
    run = PlainRun(corridor, tmp_path, end_s=2400)
    assert len(run.passes("outbound0", "outbound1")) == 400
    assert len(run.passes("outbound1", "outbound2")) == 150


def test_every_plan_has_the_same_cars():
    corridor = detailed_corridor()
    plans = (Plan.today(corridor), Plan.today(corridor, 130).replace(offsets_s=(0, 77)))
    one, other = (car_demand(Street.of(corridor, plan), 3) for plan in plans)
    assert markup.document("a", [*one[0], *one[1]]) == markup.document("a", [*other[0], *other[1]])


@pytest.mark.parametrize(("storage_m", "built_m"), [(60, 60), (900, 0.8 * 400)])
def test_a_bay_has_its_length_and_stop_lines_keep_their_distance(tmp_path, storage_m, built_m):
    data = detailed_data()
    data["intersections"][1]["lane_groups"][0]["storage_m"] = storage_m
    build_network(Corridor.checked(data), tmp_path)
    net = sumolib.net.readNet(str(tmp_path / NET_FILE))
    before, bay = net.getEdge("outbound1.0"), net.getEdge("outbound1")
    assert (before.getLength(), bay.getLength()) == (400 - built_m, built_m)
    assert (before.getLaneNumber(), bay.getLaneNumber()) == (3, 4)
    exits = [{link.getTo().getID() for link in lane.getOutgoing()} for lane in bay.getLanes()]
    assert exits == [{"to_south1", "outbound2"}, {"outbound2"}, {"to_north1"}, {"outbound2"}]


@pytest.mark.slow
def test_a_full_bay_blocks_the_through_lane(tmp_path):
    """The left turn can serve about 150 of its 500 cars, and a third of the cars go through."""

    def through_vph(**bay):
        left = group("outbound", movement("left", 500, 4), **bay)
        phases = [{"id": 2, "split_s": 87}, {"id": 4, "split_s": 13}]
        groups = [left, group("outbound", movement("through", 250, 2))]
        signal = {"phases": phases, "lane_groups": groups}
        run = PlainRun(corridor_of(signal, approach_m=2000), tmp_path, end_s=1500)
        return sum(time > 600 for time in run.passes("outbound0", "outbound1")) * 4

    assert through_vph(storage_m=30) < 0.5 * 250 < 0.8 * 250 < through_vph()


@pytest.mark.parametrize("dawdling", rest_slow([0.5, 0, 0.8]))
@pytest.mark.parametrize("saturations", rest_slow([[1900, 1400, 1650], [1500, 1900, 1200]]))
def test_each_lane_group_discharges_at_its_saturation_flow(tmp_path, saturations, dawdling):
    through, left, side = saturations
    groups = [
        group("outbound", movement("through", 1000, 2), saturation_vphpl=through),
        group("inbound", movement("left", 1100, 2), saturation_vphpl=left),
        group("left_side", movement("through", 1000, 4), saturation_vphpl=side),
    ]
    phases = [{"id": 2, "split_s": 45}, {"id": 4, "split_s": 45}, {"id": 9, "split_s": 30}]
    keys = {"cycle_s": 120, "car": {"speed_mps": 14, "dawdling": dawdling}}
    run = PlainRun(corridor_of({"phases": phases, "lane_groups": groups}, **keys), tmp_path)
    turns = [("outbound0", "outbound1"), ("inbound1", "to_south0"), ("from_north0", "to_south0")]
    for turn, saturation in zip(turns, saturations, strict=True):
        times, headways = run.passes(*turn), []
        for start, end in run.spells(*turn, "G")[3:]:
            queue = [time for time in times if start <= time <= end][3:]
            headways += [after - before for before, after in pairwise(queue)]
        assert 3600 / fmean(headways) == pytest.approx(saturation, rel=0.08)


@pytest.mark.parametrize(
    ("facing_vph", "lanes"), rest_slow([(600, 1), (50, 1), (900, 2), (2000, 2)])
)
def test_a_permitted_left_turn_has_about_the_hcm_capacity(tmp_path, facing_vph, lanes):
    """A critical gap of 4.5 s, a follow-up of 2.5 s, and two cars at the end of each green."""
    groups = [
        group("left_side", movement("left", 1200, permitted=[2])),
        group("right_side", movement("through", facing_vph, 2), lanes=lanes, speed_mps=14),
    ]
    run = PlainRun(corridor_of({"phases": TWO_PHASES, "lane_groups": groups}), tmp_path)
    rate, green_s = facing_vph / 3600, 56
    queue_s = rate * (100 - green_s) / (lanes * 2000 / 3600 - rate)
    in_gaps = facing_vph * math.exp(-4.5 * rate) / (1 - math.exp(-2.5 * rate))
    capacity = in_gaps * (green_s - queue_s) / 100 + 2 * 36
    served = sum(time > 200 for time in run.passes("from_north0", "outbound1")) * 3600 / 1600
    assert served == pytest.approx(capacity, rel=0.2, abs=36)
    assert not run.incidents


@pytest.mark.parametrize("keys", rest_slow([{"on_red": True}, {}, {"free": True, "protected": []}]))
def test_only_a_free_turn_or_one_on_red_goes_against_the_signal(tmp_path, keys):
    groups = [
        group("outbound", movement("through", 500, 2)),
        group("right_side", movement("right", 200, 4) | keys),
    ]
    run = PlainRun(corridor_of({"phases": TWO_PHASES, "lane_groups": groups}), tmp_path)
    in_red = [time for time in run.passes("from_south0", "outbound1") if 1 < time % 100 < 60]
    assert len(in_red) > 25 if keys else not in_red
    assert not run.incidents


def test_each_phase_has_its_own_amber_and_all_red(tmp_path):
    phases = [TWO_PHASES[0] | {"amber_s": 4.5, "all_red_s": 1}, TWO_PHASES[1] | {"all_red_s": 3}]
    groups = [
        group("outbound", movement("through", 0, 2)),
        group("left_side", movement("through", 0, 4)),
    ]
    run = PlainRun(corridor_of({"phases": phases, "lane_groups": groups}), tmp_path, end_s=150)
    assert run.spells("outbound0", "outbound1", "y") == [(54.5, 59)]
    assert run.spells("from_north0", "to_south0", "y") == [(94, 97)]


def odd_corridor(lane, control):
    """A T junction, a corner with a fifth leg, and a crossroads that stops one direction."""
    tee = [
        group("outbound", movement("right", 90, 2, on_red=True), storage_m=25),
        group("outbound", movement("through", 500, 2), lanes=3),
        group(
            "inbound",
            movement("u_turn", 30, permitted=[2]),
            movement("left", 60, permitted=[2]),
            storage_m=40,
        ),
        group("inbound", movement("through", 400, 2), lanes=2),
        group("inbound", movement("through", 6, 2, buses_only=True)),
        group("right_side", movement("left", 150, 4), lanes=2, storage_m=45, speed_mps=17),
        group("right_side", movement("right", 80, free=True), speed_mps=17),
    ]
    corner = [
        group("outbound", movement("left", 350, 4, to="outbound"), storage_m=90, lanes=2),
        group("outbound", movement("through", 150, 2, to="right_side")),
        group("inbound", movement("right", 350, 4, 2, to="inbound")),
        group("right_side", movement("through", 100, 2, to="inbound")),
        group(
            "left_side2",
            movement("left", 50, permitted=[2], to="outbound"),
            movement("left", 4, 2, buses_only=True),
        ),
    ]
    last = [
        group("outbound", movement("right", 60, 2)),
        group("outbound", movement("through", 380, 2), movement("left", 40, permitted=[2])),
        group("inbound", movement("through", 300, free=True), lanes=2),
        group("right_side", movement("right", 70, 4), movement("left", 70, 4)),
    ]
    signals = [
        {"phases": TWO_PHASES, "lane_groups": groups, "control": control, "offset_s": 20 * k}
        | {"stop": {"outbound": ("near", "far")[k % 2], "inbound": ("far", "near")[k % 2]}}
        for k, groups in enumerate([tee, corner, last])
    ]
    bus = {"speed_mps": 11, "dwell_s": 15, "headway_s": 600, "lane": lane}
    return corridor_of(*signals, bus=bus, midblock_stops=[{"position_m": 310.1}])


@pytest.mark.slow
@pytest.mark.parametrize(("lane", "control"), [("exclusive", "coordinated"), ("mixed", "fixed")])
def test_odd_junctions_replay_without_incident(lane, control):
    figures = replay_traffic(odd_corridor(lane, control), seeds=1).figures
    assert figures.incidents == NO_INCIDENTS
    assert not figures.warnings


@pytest.mark.parametrize("lane", rest_slow(["exclusive", "mixed"]))
def test_the_ideal_fleet_agrees_with_the_ideal_model_among_bays(lane, tmp_path):
    corridor = odd_corridor(lane, "actuated")
    build_network(corridor, tmp_path)
    stops = {stop.get("id"): stop for stop in markup.read(tmp_path / STOPS_FILE, "busStop")}
    assert stops["outbound_near1"].get("lane").startswith("outbound1_")
    assert float(stops["outbound_near1"].get("endPos")) == 90 - 10
    predicted = busband.evaluate(corridor, model="ideal").figures
    measured = busband.simulate(corridor, model="ideal", network=tmp_path).figures
    for direction in ("outbound", "inbound"):
        assert measured.bands_s[direction] == pytest.approx(predicted.bands_s[direction], abs=0.5)
        assert measured.bus_delay_s[direction] == pytest.approx(
            predicted.bus_delay_s[direction], abs=0.5
        )
