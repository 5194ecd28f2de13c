"""Buses, their speeds and their stops, as SUMO runs them."""

from statistics import fmean

import pytest
from plain_runs import replay_traffic, rest_slow
from scenarios import (
    BUSES,
    CARS,
    STOPS,
    export,
    network,
    output_of,
    program,
    read,
    scenario,
    with_line,
    write,
)

import busband
from busband import InputError, Plan
from busband.street import Street
from busband.sumo.scenario import read_scenario

FAR = {"outbound": ("none", "far", "none"), "inbound": ("none", "far", "none")}
BUS = '<vType id="bus" vClass="bus" sigma="0" speedDev="0"/>'
EASTBOUND = '<flow id="b" type="bus" from="e0" to="e3" end="600" period="200" line="{}">{}</flow>'


def halts_in(config, folder):
    return output_of(["-c", config], "--stop-output", "stopinfo", folder)


@pytest.mark.parametrize(
    ("keys", "restricted", "speed"),
    [
        ('maxSpeed="8.33"', False, 8.33),
        ('desiredMaxSpeed="8.33"', False, 8.33),
        ('speedFactor="0.7"', False, 0.7 * 13.89),
        ("", True, 8.33),
    ],
)
def test_a_bus_has_the_speed_that_sumo_gives_it(tmp_path, keys, restricted, speed):
    limit = '<type id="slow"><restriction vClass="bus" speed="8.33"/></type>'
    options = ["-t", write(tmp_path / "plain.typ.xml", "types", limit)]
    edges = {f"{way}{k}": {"type": "slow"} for way in "ew" for k in range(4) if restricted}
    net = network(tmp_path, edges=edges, options=options)
    cars = '<vType id="DEFAULT_VEHTYPE" speedFactor="0.75"/>' + CARS
    corridor = read(scenario(net, BUSES.replace("sigma", f"{keys} sigma") + cars, [STOPS]))
    assert corridor.intersections[1].bus_speed_mps.outbound == pytest.approx(speed, rel=0.02)
    assert corridor.car.speed_mps.inbound == pytest.approx(0.75 * 13.89, abs=0.02)


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        ('<vType id="a" vClass="bus" length="18"/><vType id="bus" refId="a"/>', (1.2, 18)),
        ('<vType id="bus" vClass="coach"/>', (2.0, 14)),
        ('<vTypeDistribution id="bus"><vType id="a" vClass="bus"/></vTypeDistribution>', (1.2, 12)),
    ],
)
def test_a_bus_has_the_type_that_sumo_gives_it(tmp_path, types, expected):
    bus = read(scenario(network(tmp_path), BUSES.replace(BUS, types), [STOPS])).bus
    assert (bus.accel_mps2, bus.length_m) == expected


@pytest.mark.parametrize("least", rest_slow(['duration="10"', ""]))
def test_buses_held_to_a_timetable_dwell_as_long_as_they_stand(tmp_path, least):
    line = BUS + EASTBOUND.format(1, f'<stop busStop="near" {least} until="130"/>')
    config = scenario(network(tmp_path), line + CARS, [STOPS])
    stays = [float(halt["ended"]) - float(halt["started"]) for halt in halts_in(config, tmp_path)]
    corridor = read(config)
    assert corridor.intersections[1].dwell_s.outbound == pytest.approx(fmean(stays), abs=0.1)
    assert any("timetable" in note for note in corridor.assumed)


def test_each_lap_of_a_ring_is_a_trip(tmp_path):
    net = network(tmp_path, options=["--no-turnarounds.except-deadend"])
    edges = "e0 e1 e2 e3 w3 w2 w1 w0"
    ring = f'<route id="r" edges="{edges}" repeat="2"><stop busStop="near" duration="20"/></route>'
    bus = f'{BUS}{ring}<vehicle id="b" type="bus" route="r" depart="0"/>'
    config = scenario(net, bus + CARS, [STOPS], end=None)
    laps, corridor = len(halts_in(config, tmp_path)), read(config)
    assert laps == len(corridor.bus.entries.outbound) == len(corridor.bus.entries.inbound) == 3
    assert corridor.intersections[1].dwell_s.outbound == 20
    assert len(replay_traffic(corridor, seeds=1).trips) == 2 * laps


def test_lines_keep_their_own_stops(tmp_path):
    near, middle = (f'<stop busStop="{name}" duration="20"/>' for name in ("near", "middle"))
    express = EASTBOUND.format("X", middle).replace('id="b"', 'id="x" begin="60"')
    corridor = read(
        scenario(network(tmp_path), BUS + EASTBOUND.format(7, near + middle) + express, [STOPS])
    )
    skips = {line.name: line.skips.outbound for line in corridor.bus.lines}
    assert skips == {"7": (), "X": ("Side 2",)}
    assert len(corridor.bus.entries.outbound) == 6
    assert Street.of(corridor).approaches["outbound"][1].dwell_s == 10


@pytest.mark.parametrize("day", rest_slow([1, 3]))
def test_buses_and_signals_keep_one_clock_on_later_days(tmp_path, day):
    net, begin = network(tmp_path), 86_400 * day + 25_360
    logics = [program(net, k, "x", [50, 3, 2, 50, 3, 2], 20 * int(k)) for k in "123"]
    fast = 'departSpeed="max"'
    buses = "".join(
        f'<trip id="b{k}" type="bus" from="e0" to="e3" depart="{begin + 257 * k}" {fast}/>'
        for k in range(3)
    )
    corridor = read(scenario(net, BUS + buses, logics, begin=begin))
    predicted = busband.evaluate(corridor, model="ideal").trips
    for ours, sumo in zip(predicted, replay_traffic(corridor, seeds=1).trips, strict=True):
        assert sumo.delay_s == pytest.approx(ours.delay_s, abs=8)  # the ideal bus never brakes
    assert max(trip.delay_s for trip in predicted) > 20


@pytest.mark.parametrize(
    "ride",
    [
        '<ride from="e1" to="e2" lines="1"/>',
        '<walk edges="e1" arrivalPos="275"/><ride busStop="middle" lines="1"/>',
    ],
    ids=["by edge", "after a walk"],
)
def test_a_stop_that_riders_rely_on_is_locked(tmp_path, ride):
    stops = "".join(f'<stop busStop="{name}" duration="20"/>' for name in ("near", "middle"))
    rider = f'<person id="p" depart="0" departPos="270">{ride}</person>'
    corridor = read(scenario(network(tmp_path), BUS + EASTBOUND.format(1, stops) + rider, [STOPS]))
    assert corridor.intersections[1].stop_locked.outbound


def median_lanes(folder, without=()):
    wide = {f"{way}{k}": {"numLanes": 3} for way in "ew" for k in range(4)}
    wide |= {name: {"numLanes": 2, "name": "Narrow"} for name in without}
    return network(folder, edges=wide, lane='<lane index="2" allow="bus"/>')


def test_a_stop_on_a_median_bus_lane_stays_on_it(tmp_path):
    stops = STOPS.replace('_0"', '_2"')
    corridor = read(scenario(median_lanes(tmp_path), BUSES, [stops]))
    arguments = export(corridor, Plan.today(corridor).replace(stops=FAR), tmp_path / "p.xml")
    halts = output_of(arguments, "--stop-output", "stopinfo", tmp_path)
    assert {halt["lane"] for halt in halts if halt["busStop"] == "near"} == {"e2_2"}
    net = median_lanes(tmp_path, without=["e2"])
    cut = read(scenario(net, BUSES, [stops.replace("e2_2", "e2_0")]))
    assert cut.intersections[1].stop_locked.outbound
    with pytest.raises(InputError, match="no bus lane on the other side"):
        export(cut, Plan.today(cut).replace(stops=FAR), tmp_path / "p.xml")


@pytest.mark.parametrize("scale", rest_slow([2, 0.3]))
def test_an_added_line_runs_its_timetable_in_its_lane_at_any_scale(tmp_path, scale):
    config = scenario(
        median_lanes(tmp_path), begin=25_200, end=1200, extra=f'<scale value="{scale}"/>'
    )
    corridor = with_line(read(config))
    line = corridor.bus.replace(lane="exclusive", service=("07:01", "07:11"), entry_sd_s=0)
    corridor = corridor.replace(bus=line)
    arguments = export(corridor, Plan.today(corridor), tmp_path / "p.xml")
    halts = output_of(arguments, "--stop-output", "stopinfo", tmp_path)
    assert len({halt["id"] for halt in halts}) == 4
    assert {halt["lane"][-2:] for halt in halts} == {"_2"}
    assert len(replay_traffic(corridor, seeds=1).trips) == 4


@pytest.mark.parametrize("ends", rest_slow([["e0", "e3"], ["b0", "b3"]]))
def test_a_busway_of_its_own_carries_the_line(tmp_path, ends):
    xs = [0, 200, 500, 900, 1100]
    edges = {
        f"b{k}": {"from": k, "to": k + 1, "allow": "bus", "priority": 2}
        | {"shape": f"{xs[k] + 15},-12 {xs[k + 1] - 15},-12"}
        for k in range(4)
    }
    stop = '<busStop id="s" lane="b1_0" startPos="-30" endPos="-10"/>'
    route = '<route id="r" edges="b0 b1 b2 b3"><stop busStop="s" duration="20"/></route>'
    buses = f'{BUS}{route}<flow id="b" type="bus" route="r" end="600" period="200"/>'
    corridor = read_scenario(scenario(network(tmp_path, edges=edges), buses + CARS, [stop]), *ends)
    assert corridor.source.route.outbound == tuple(f"{ends[0][0]}{k}" for k in range(4))
    assert (corridor.bus.lane, len(corridor.bus.entries.outbound)) == ("exclusive", 3)
    assert [signal.stop.outbound for signal in corridor.intersections] == ["none", "near", "none"]
    stops = {"outbound": FAR["outbound"], "inbound": ("none",) * 3}
    plan = Plan.today(corridor).replace(stops=stops, offsets_s=(0, 40, 10))
    halts = output_of(
        export(corridor, plan, tmp_path / "p.xml"), "--stop-output", "stopinfo", tmp_path
    )
    assert {halt["lane"] for halt in halts} == {"b2_0"}
    predicted = busband.evaluate(corridor, plan, model="ideal").figures.mean_bus_delay_s
    measured = replay_traffic(corridor, plan, seeds=1).figures.mean_bus_delay_s
    assert measured == pytest.approx(predicted, abs=12)  # the ideal bus never brakes


def test_a_line_bypasses_the_signals_after_it_turns_off(tmp_path):
    turning = '<flow id="t" type="bus" line="T" from="e0" to="s3" end="600" period="300"/>'
    corridor = read(scenario(network(tmp_path), BUS + EASTBOUND.format(7, "") + turning))
    assert {line.name: line.bypasses.outbound for line in corridor.bus.lines} == {
        "7": (),
        "T": ("Side 3",),
    }


def test_a_parked_halt_is_a_bay_and_the_wait_to_leave_it_is_no_dwell(tmp_path):
    stop = '<stop busStop="near" duration="20" parking="true"/>'
    heavy = '<flow id="cars" from="e0" to="e3" end="600" vehsPerHour="1500" departLane="best"/>'
    corridor = read(scenario(network(tmp_path), BUS + EASTBOUND.format(7, stop) + heavy, [STOPS]))
    signal = corridor.intersections[1]
    assert (signal.bay.outbound, signal.bay.inbound, signal.dwell_s.outbound) == (True, False, 20)
