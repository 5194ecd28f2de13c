from itertools import pairwise
from statistics import fmean

import pytest
from plain_runs import replay_traffic, rest_slow
from scenarios import (
    BUSES,
    CARS,
    STOPS,
    bus_scenario,
    export,
    network,
    output_of,
    read,
    scenario,
    with_line,
)

import busband
from busband import Plan
from busband.data.settings import Settings
from busband.optimize.measurement import measure
from busband.sumo.scenario import has_demand
from busband.sumo.scenario.coordinator import coordinate_scenario

EAST = '<flow id="east" from="e0" to="e3" begin="0" end="600" vehsPerHour="500"/>'


def lost_s(trips):
    return sum(float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips)


@pytest.mark.parametrize("backend", rest_slow(["libsumo", "traci"]))
def test_losses_are_those_of_plain_sumo(tmp_path, backend):
    corridor = read(scenario(network(tmp_path), EAST.replace("500", "2500"), end=None))
    plan = Plan.today(corridor).replace(offsets_s=(0, 50, 10))
    arguments = [*export(corridor, plan, tmp_path / "plan.add.xml"), "--seed=1"]
    trips = output_of(arguments, "--tripinfo-output", "tripinfo", tmp_path)
    figures = replay_traffic(corridor, plan, backend=backend).figures
    assert sum(float(trip["departDelay"]) for trip in trips) > 0.3 * lost_s(trips)
    assert figures.network_time_loss_s == pytest.approx(lost_s(trips), rel=1e-4)
    assert figures.mean_car_delay_s == pytest.approx(lost_s(trips) / len(trips), rel=0.02)
    assert figures.objective == figures.car_delay_s.outbound == figures.mean_car_delay_s
    assert not any(figures.incidents.values())


def test_a_car_that_stands_on_several_short_edges_loses_its_time_once(tmp_path):
    """The last 40 m before the second signal are edges of a car's length or less."""
    ends = [1, *(f"M{k}" for k in range(5)), 2]
    nodes = {name: {"x": 445 + 8 * k, "y": -8} for k, name in enumerate(ends[1:-1])}
    edges = {
        f"piece{k}" if k else "e1": {"from": a, "to": b, "numLanes": 2, "priority": 2}
        for k, (a, b) in enumerate(pairwise(ends))
    }
    config = scenario(network(tmp_path, nodes=nodes, edges=edges), EAST, end=None)
    corridor = read(config)
    plan = Plan.today(corridor).replace(offsets_s=(0, 65, 85))
    arguments = [*export(corridor, plan, tmp_path / "plan.add.xml"), "--seed=1"]
    trips = output_of(arguments, "--tripinfo-output", "tripinfo", tmp_path)
    measured_s = replay_traffic(corridor, plan).figures.mean_car_delay_s
    assert measured_s == pytest.approx(lost_s(trips) / len(trips), rel=0.04)


def test_vehicles_that_never_enter_count_and_are_reported(tmp_path):
    flood = '<route id="r" edges="e0 e1 e2 e3"/><flow id="f" route="r" end="300" period="0.25"/>'
    net = network(tmp_path)
    figures = replay_traffic(read(scenario(net, flood, end=300))).figures
    assert figures.incidents["unfinished"] > 1000
    assert figures.network_time_loss_s > 1000 * 100
    assert figures.mean_car_delay_s > 1000
    assert any("unfinished" in warning for warning in figures.warnings)
    impatient = scenario(net, flood, end=300, extra='<max-depart-delay value="10"/>')
    assert replay_traffic(read(impatient)).figures.incidents["discarded"] > 900


def test_teleports_are_reported(tmp_path):
    config = scenario(network(tmp_path), extra='<time-to-teleport value="5"/>')
    assert replay_traffic(read(config)).figures.incidents["teleports"] > 0


def test_a_green_wave_wins_and_the_coordinator_finds_one(tmp_path):
    corridor = read(scenario(network(tmp_path), EAST))
    coordinated = coordinate_scenario(corridor)
    first, second, third = coordinated.offsets_s
    assert (second - first) % 90 == pytest.approx(300 / 13.89 / 0.8, abs=2)
    assert (third - second) % 90 == pytest.approx(400 / 13.89 / 0.8, abs=2)
    good = replay_traffic(corridor, coordinated, seeds=2).figures
    bad = replay_traffic(corridor, coordinated.replace(offsets_s=(0, 70, 55)), seeds=2).figures
    assert good.mean_car_delay_s + 30 < bad.mean_car_delay_s
    assert 0 < good.ci95["mean_car_delay_s"] < 30


def test_a_lower_speed_counts_as_delay(tmp_path):
    corridor = read(scenario(network(tmp_path), EAST.replace("500", "100")))
    wave = Plan.today(corridor).replace(offsets_s=(0, 22, 50))
    slow = wave.replace(offsets_s=(0, 43, 10), car_speeds_mps=(7.0, 7.0))
    delays, times = [], []
    for plan in (wave, slow):
        arguments = [*export(corridor, plan, tmp_path / "plan.add.xml"), "--seed=1"]
        trips = output_of(arguments, "--tripinfo-output", "tripinfo", tmp_path)
        times.append(fmean(float(trip["duration"]) for trip in trips))
        delays.append(replay_traffic(corridor, plan).figures.mean_car_delay_s)
    assert times[1] - times[0] > 45
    assert delays[1] - delays[0] == pytest.approx(times[1] - times[0], abs=3)


def test_bus_delay_is_the_wait_at_signals_and_not_the_stops(tmp_path):
    net = network(tmp_path)
    phase = f'<phase duration="90" state="{"G" * 11}"/>'
    green = "".join(
        f'<tlLogic id="{k}" programID="go" type="static">{phase}</tlLogic>' for k in "123"
    )
    free = replay_traffic(
        read(
            scenario(net, BUSES.replace('begin="0"', 'begin="0" departSpeed="max"'), [STOPS, green])
        )
    )
    assert len(free.trips) == 5
    assert all(abs(trip.delay_s) < 3 for trip in free.trips)
    held = replay_traffic(read(scenario(net, BUSES, [STOPS])))
    assert held.figures.mean_bus_delay_s > 20
    assert sum(w.delay_s for w in held.waits) == pytest.approx(sum(t.delay_s for t in held.trips))


def test_buses_dwell_at_the_moved_stop(tmp_path):
    corridor = read(bus_scenario(tmp_path))
    stops = {"outbound": ("none", "far", "none"), "inbound": ("none", "far", "none")}
    outcome = replay_traffic(corridor, Plan.today(corridor).replace(stops=stops))
    path = [p.position_m for p in outcome.paths if (p.direction, p.bus) == ("outbound", 0)]
    place = corridor.intersections[1].position_m.outbound + corridor.bus.far_stop_m
    assert sum(abs(position - place) < 1 for position in path) >= 15
    figures = outcome.figures
    assert figures.objective == pytest.approx(
        (figures.mean_bus_delay_s + figures.mean_car_delay_s) / 2
    )


def test_a_line_that_the_scenario_lacks_is_measured_in_its_traffic(tmp_path):
    corridor = with_line(read(scenario(network(tmp_path), end=1200)))
    outcome = replay_traffic(corridor, seeds=2)
    assert {(trip.direction, trip.seed) for trip in outcome.trips} == {
        (direction, seed) for direction in ("outbound", "inbound") for seed in (1, 2)
    }
    assert min(trip.delay_s for trip in outcome.trips) > -3
    assert outcome.figures.ci95["mean_bus_delay_s"] > 0
    assert outcome.paths


def test_nothing_is_written_beside_the_users_files(tmp_path, monkeypatch):
    net = network(tmp_path, nodes={"1": {"tlType": "actuated"}})
    net.write_text(
        net.read_text().replace("</tlLogic>", '<param key="file" value="loops.xml"/></tlLogic>', 1)
    )
    writers = f"""<inductionLoop id="a" lane="e0_0" pos="5" period="60" file="{tmp_path}/a.xml"/>
        <edgeData id="b" file="b.xml"/><timedEvent type="SaveTLSStates" dest="c.xml"/>"""
    outputs = '<tripinfo value="d.xml"/><log value="e.txt"/><output-prefix value="x"/>'
    outputs += '<device.rerouting.output value="f.xml"/><save-state.times value="5"/>'
    devices = '<vType id="DEFAULT_VEHTYPE"><param key="has.ssm.device" value="true"/></vType>'
    config = scenario(net, devices + CARS, [writers], end=60, extra=outputs)
    monkeypatch.chdir(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    corridor = read(config)
    coordinate_scenario(corridor)
    assert busband.simulate(corridor, seeds=1, threads=1).figures.network_time_loss_s > 0
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_bare_network_is_replayed_on_a_generated_one(tmp_path):
    corridor = read(network(tmp_path))
    assert not has_demand(corridor)
    figures = replay_traffic(corridor).figures
    assert figures.network_time_loss_s is None
    assert figures.mean_car_delay_s > 0


def test_cars_of_the_side_streets_are_measured_apart(tmp_path):
    side = '<flow id="side" from="n2" to="s2" begin="0" end="600" period="9"/>'
    corridor = read(scenario(network(tmp_path), EAST + side))
    arguments = [*export(corridor, Plan.today(corridor), tmp_path / "plan.add.xml"), "--seed=1"]
    trips = output_of(arguments, "--tripinfo-output", "tripinfo", tmp_path)
    figures = replay_traffic(corridor).figures
    for name, measured in (("side", figures.cross_delay_s), ("east", figures.mean_car_delay_s)):
        own = [trip for trip in trips if trip["id"].startswith(name)]
        assert measured == pytest.approx(lost_s(own) / len(own), rel=0.04)
    stops = [int(trip["waitingCount"]) for trip in trips if trip["id"].startswith("east")]
    assert figures.car_stops == pytest.approx(fmean(stops))


def test_a_scenario_runs_to_its_end_for_the_cars_of_a_calibrator(tmp_path):
    flow = '<flow begin="0" end="600" route="c" vehsPerHour="600" speed="13.89"/>'
    source = '<route id="c" edges="e0 e1 e2 e3"/>'
    source += f'<calibrator id="in" edge="e0" pos="10">{flow}</calibrator>'
    corridor = read(scenario(network(tmp_path), "", [source], end=1000))
    arguments = [*export(corridor, Plan.today(corridor), tmp_path / "plan.add.xml"), "--seed=1"]
    trips = output_of(arguments, "--tripinfo-output", "tripinfo", tmp_path)
    departs = [float(trip["depart"]) for trip in trips]
    flow = 3600 * (len(trips) - 1) / (max(departs) - min(departs))
    assert corridor.intersections[1].flow_vph.outbound == pytest.approx(flow, rel=0.02)
    assert replay_traffic(corridor).figures.network_time_loss_s == pytest.approx(
        lost_s(trips), rel=1e-3
    )


def test_a_queue_belongs_to_the_signal_that_stops_it(tmp_path):
    """The way back has a signal of its own, which lies level with edge e1 of the way out."""
    nodes = {f"B{k}": {"x": x, "y": 200} for k, x in enumerate([0, 350, 1100])}
    nodes["B1"]["type"], nodes["T"] = "traffic_light", {"x": 350, "y": 300}
    edges = {f"w{k}": None for k in range(4)} | {"t": {"from": "T", "to": "B1"}}
    edges |= {f"b{k}": {"from": f"B{k + 1}", "to": f"B{k}"} for k in range(2)}
    side = '<flow id="side" from="n2" to="s2" end="600" vehsPerHour="200"/>'
    corridor = read(scenario(network(tmp_path, nodes=nodes, edges=edges), EAST + side))
    assert [signal.id for signal in corridor.intersections] == ["1", "B1", "2", "3"]
    [today] = measure(corridor, Settings(), [Plan.today(corridor)], range(1, 2))
    assert set(today.approach_delays_s) == {
        (0, "outbound"),
        (2, "outbound"),
        (3, "outbound"),
        (2, "left_side"),
    }
