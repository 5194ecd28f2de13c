import gzip

import pytest
from helpers import OUTSIDE, needs_outside
from plain_runs import rest_slow
from scenarios import (
    BUSES,
    CARS,
    STOPS,
    bus_scenario,
    network,
    output_of,
    program,
    read,
    scenario,
    write,
)

import busband
from busband.data.errors import InputError
from busband.formats.corridor_file import save_corridor
from busband.street import Street
from busband.sumo.scenario import read_scenario, scenario_files


def column(corridor, key, direction="outbound"):
    return [getattr(signal, key)[direction] for signal in corridor.intersections]


def notes(corridor):
    return "\n".join(corridor.assumed)


def test_reads_spacing_lanes_speeds_names_and_flows(tmp_path):
    net = network(tmp_path, edges={"e2": {"speed": 10, "numLanes": 3}, "e3": {"numLanes": 3}})
    corridor = read(scenario(net))
    assert corridor.name == "Main"
    assert [signal.name for signal in corridor.intersections] == ["Side 1", "Side 2", "Side 3"]
    assert column(corridor, "position_m") == pytest.approx([0, 300, 700], abs=1)
    assert column(corridor, "position_m", "inbound") == pytest.approx([10, 310, 710], abs=3)
    assert column(corridor, "car_speed_mps") == pytest.approx([13.89, 13.89, 10], abs=0.1)
    assert column(corridor, "lanes") == [2, 2, 3]
    assert column(corridor, "flow_vph") == pytest.approx([360, 480, 480], rel=0.02)
    assert column(corridor, "join_vph") == pytest.approx([0, 120, 0], rel=0.02)
    assert column(corridor, "flow_vph", "inbound") == pytest.approx([240] * 3, rel=0.02)
    assert corridor.intersections[0].cross.flow_vph == pytest.approx(120, rel=0.02)
    assert corridor.source.route.inbound == ("w3", "w2", "w1", "w0")
    assert corridor.bus is None
    save_corridor(corridor, tmp_path / "corridor.yaml")
    assert busband.load_corridor(tmp_path / "corridor.yaml") == corridor


def test_a_waut_switch_ends_the_period_and_is_listed(tmp_path):
    net = network(tmp_path)
    waut = program(net, "2", "late", [20, 3, 2, 20, 3, 2]) + (
        '<WAUT id="day" startProg="0"><wautSwitch time="300" to="late"/></WAUT>'
        '<wautJunction wautID="day" junctionID="2"/>'
    )
    corridor = read(scenario(net, additionals=[waut]))
    assert corridor.intersections[1].cycle_s is None
    assert "until a WAUT switches at 300 s" in notes(corridor)
    assert "depart from 0 s to 300 s" in notes(corridor)


VEHICLES = "".join(f'<vehicle id="v{k}" depart="{10 * k}" route="r"/>' for k in range(60))
ROUTE = '<route id="r" edges="e0 e1 e2 e3"/>'
DEMANDS = {
    "trips": "".join(f'<trip id="t{k}" depart="{10 * k}" from="e0" to="e3"/>' for k in range(60)),
    "named route": ROUTE + VEHICLES,
    "number": ROUTE + '<flow id="f" route="r" begin="0" end="0:10:00" number="60"/>',
    "distribution": '<routeDistribution id="r"><route id="a" edges="e0 e1 e2 e3" probability="1"/>'
    '<route id="b" edges="e0 s1" probability="0"/></routeDistribution>' + VEHICLES,
    "bicycles": ROUTE
    + '<flow id="b" type="DEFAULT_BIKETYPE" route="r" end="500" number="9"/>'
    + VEHICLES,
}


@pytest.mark.parametrize("kind", rest_slow(DEMANDS, quick=2))
def test_each_form_of_demand_gives_the_same_flow(tmp_path, kind):
    corridor = read(scenario(network(tmp_path), DEMANDS[kind]))
    assert column(corridor, "flow_vph") == [360] * 3


def test_flows_are_the_demand_even_where_it_jams(tmp_path):
    flood = '<flow id="f" from="e0" to="e3" end="600" vehsPerHour="3600" departLane="free"/>'
    net = network(tmp_path, edges={"e1": {"numLanes": 1}})
    config = scenario(net, flood, end=600, extra='<max-depart-delay value="1"/>')
    assert column(read(config), "flow_vph") == pytest.approx([3600] * 3, rel=0.01)


@pytest.mark.parametrize(
    "late",
    [
        '<flow id="b" type="bus" route="r" begin="0" end="4800" period="600"/>',
        '<vehicle id="stray" route="r" depart="4000"/>',
        '<flow id="thin" from="n2" to="s2" begin="600" end="4000" period="400"/>',
    ],
    ids=["buses", "stray", "trickle"],
)
def test_flows_are_those_of_the_time_in_which_the_cars_run(tmp_path, late):
    demand = late + VEHICLES if "bus" in late else VEHICLES + late
    demand = f'<vType id="bus" vClass="bus"/>{ROUTE}{demand}'
    corridor = read(scenario(network(tmp_path), demand, end=None))
    assert column(corridor, "flow_vph") == pytest.approx([360] * 3, rel=0.02)
    assert corridor.bus is None or len(corridor.bus.entries.outbound) == 8


def test_turns_keep_their_lanes_volumes_and_phases(tmp_path):
    nodes = {"bay": {"x": 440, "y": 0}}
    edges = {"e1": {"to": "bay"}, "e1b": {"from": "bay", "to": 2, "numLanes": 3, "priority": 2}}
    edges["up"] = {"from": 2, "to": "N2", "priority": 1}
    turning = '<flow id="l" from="e0" to="up" end="600" period="20"/>'
    turning += '<flow id="r" from="e0" to="s2" end="600" period="30"/>'
    net = network(tmp_path, nodes=nodes, edges=edges, options=["--tls.left-green.time", "10"])
    signal = read(scenario(net, turning + CARS)).intersections[1]
    left, through = (group for group in signal.lane_groups if group.approach == "outbound")
    assert (left.lanes, through.lanes, through.storage_m) == (1, 2, None)
    assert left.storage_m == pytest.approx(60, abs=15)
    volumes = {m.turn: m.volume_vph for m in (*left.movements, *through.movements)}
    assert volumes == pytest.approx({"left": 180, "right": 120, "through": 480}, rel=0.02)
    by_id = {phase.id: phase for phase in signal.phases}
    assert [by_id[number].split_s for number in left.main.protected] == [13]
    assert set(left.main.permitted) <= set(through.main.protected)
    assert {g.approach: g.name for g in signal.lane_groups}["left_side"] == "Side 2"


@pytest.mark.parametrize("rule", ['allow="bus"', 'disallow="passenger"'])
def test_a_connection_closed_to_cars_is_no_through_lane(tmp_path, rule):
    rows = [(0, "e2", rule), (1, "e2", ""), (0, "s2", "")]
    body = "".join(
        f'<connection from="e1" to="{to}" fromLane="{k}" toLane="{k}" {only}/>'
        for k, to, only in rows
    )
    options = ["-x", write(tmp_path / "plain.con.xml", "connections", body)]
    corridor = read(scenario(network(tmp_path, options=options)))
    assert corridor.intersections[1].lanes.model_dump() == {"outbound": 1, "inbound": 2}


def test_a_road_ends_before_a_turning_loop_brings_it_back(tmp_path):
    nodes = {"L1": {"x": 1150, "y": -40}, "L2": {"x": 1150, "y": 40}}
    hops = [("l0", 4, "L1"), ("l1", "L1", "L2"), ("l2", "L2", 4)]
    net = network(tmp_path, nodes=nodes, edges={n: {"from": a, "to": b} for n, a, b in hops})
    with pytest.raises(InputError, match=r"signals:\n  --from e0 --to e3  \(Main, 3 signals"):
        read_scenario(net, None, None)
    with pytest.raises(InputError, match="turns round and meets signal 3 again"):
        read_scenario(net, "e0", "w0")


def test_a_program_that_a_script_switches_is_refused(tmp_path):
    net = network(tmp_path)
    with pytest.raises(InputError, match="signal 2 has a cycle of 2010 s"):
        read(scenario(net, additionals=[program(net, "2", "x", [1000, 3, 2, 1000, 3, 2])]))


def test_scale_applies_and_a_long_demand_gives_its_busiest_hour(tmp_path):
    flows = "".join(
        f'<flow id="f{k}" from="e0" to="e3" begin="{k}:00:00" end="{k + 1}:00:00" number="{n}"/>'
        for k, n in enumerate([20, 100, 30])
    )
    config = scenario(network(tmp_path), flows, end=None, extra='<scale value="2"/>')
    assert column(read(config), "flow_vph") == pytest.approx([200] * 3, abs=2)


def test_files_as_people_save_them_give_the_same_corridor(tmp_path):
    clean = read(bus_scenario(tmp_path / "clean"))
    folder = tmp_path / "other 100% ü"
    net = bus_scenario(folder).with_name("town.net.xml")
    (folder / "sub dir").mkdir()
    (folder / "sub dir" / "town.net.xml.gz").write_bytes(gzip.compress(net.read_bytes()))
    net.unlink()
    routes = (folder / "town.rou.xml").read_text()
    (folder / "town.rou.xml").write_text(routes, encoding="utf-16")
    stops = '<?xml version="1.0" encoding="GBK"?><!-- 车站 -->' + (folder / "0.add.xml").read_text()
    (folder / "sub dir" / "stops.xml").write_text(stops, encoding="gbk")
    write(folder / "0.add.xml", "additional", '<include href="sub dir/stops.xml"/>')
    body = '<input><n v="sub%20dir\\town.net.xml.gz"/><routes>town.rou.xml</routes>'
    body += '<additional value=" 0.add.xml "/></input><e value="0:15:00"/>'
    config = folder / "run.sumocfg"
    config.write_text(f"<configuration>\r\n{body}</configuration>", encoding="utf-8-sig")
    other = read(config)
    assert other.replace(source=clean.source) == clean
    assert folder / "sub dir" / "stops.xml" in scenario_files(other)


def test_a_bare_network_imports_with_default_flows(tmp_path):
    corridor = read(network(tmp_path))
    assert "car.flow_vph" in corridor.defaults_used()
    assert "no cars on the corridor" in notes(corridor)


@pytest.mark.parametrize("kind", ["actuated", "delay_based", "NEMA"])
def test_responsive_programs_are_listed_as_approximations(tmp_path, kind):
    corridor = read(network(tmp_path, options=["--tls.default-type", kind]))
    assert f"program of kind {kind}" in notes(corridor)
    street = Street.of(corridor)
    for timing in street.timings:
        ((start, end),) = timing.greens["outbound"]
        assert 0.2 < (end - start) / timing.cycle_s < 0.8
        assert not busband.data.clock.intersect(
            timing.greens["outbound"], timing.cross_greens, timing.cycle_s
        )


def test_an_actuated_signal_is_read_at_the_greens_that_it_gives(tmp_path):
    net = network(tmp_path)
    logic = program(net, "2", "x", [40, 3, 2, 40, 3, 2], kind="actuated")
    logic = logic.replace('duration="40"', 'duration="40" minDur="30" maxDur="30"', 1)
    logic = logic.replace('duration="40" state', 'duration="40" minDur="5" maxDur="50" state')
    corridor = read(scenario(net, additionals=[logic]))
    signal = corridor.intersections[1]
    # Nobody uses the side street, so the signal runs 35 s and 10 s: twice in its stated 90 s.
    assert (signal.control, [phase.split_s for phase in signal.phases]) == ("actuated", [70, 20])
    assert signal.phases[1].max_green_s == 50
    assert "Side 2 (really 45 s)" in notes(corridor)


def test_half_cycles_fit_and_unrelated_ones_are_named_by_solve(tmp_path):
    net = network(tmp_path)
    corridor = read(scenario(net, additionals=[program(net, "2", "x", [20, 3, 1, 17, 3, 1])]))
    assert (corridor.cycle_s, corridor.repeats(corridor.intersections[1])) == (90, 2)
    corridor = read(scenario(net, additionals=[program(net, "2", "x", [30, 3, 1, 32, 3, 1])]))
    with pytest.raises(InputError, match=r"Side 2 \(70 s\).*--cycle 90"):
        busband.solve(corridor, model="ideal")


def test_joined_junctions_share_a_controller_or_merge_when_close(tmp_path):
    joined = {"1": {"tl": "J"}, "2": {"tl": "J"}}
    apart = read(network(tmp_path, nodes=joined))
    assert [signal.controller for signal in apart.intersections] == ["J", "J", None]
    assert len({signal.id for signal in apart.intersections}) == 3
    close = read(network(tmp_path, gaps=(200, 30, 400, 200), nodes=joined))
    assert [signal.id for signal in close.intersections] == ["J", "3"]


@pytest.mark.parametrize("how", ["name", "type"])
def test_a_signal_that_is_off_is_left_out_and_listed(tmp_path, how):
    net, off = network(tmp_path), '<tlLogic id="2" programID="off" type="static"/>'
    if how == "type":
        off = program(net, "2", "dark", [40, 3, 2, 40, 3, 2], kind="off")
    corridor = read(scenario(net, additionals=[off]))
    assert [signal.id for signal in corridor.intersections] == ["1", "3"]
    assert "Signal 2 is off" in notes(corridor)


def test_sidewalks_and_bus_lanes_are_not_car_lanes(tmp_path):
    lanes = '<lane index="0" allow="pedestrian"/><lane index="1" allow="bus"/>'
    wide = {f"{way}{k}": {"numLanes": 4} for way in "ew" for k in range(4)}
    stops = STOPS.replace('_0"', '_1"')
    config = bus_scenario(tmp_path, stops, edges=wide, lane=lanes, options=["--crossings.guess"])
    corridor = read(config)
    assert column(corridor, "lanes") == [2, 2, 2]
    assert corridor.bus.lane == "exclusive"
    assert column(corridor, "stop_locked") == [False] * 3


def test_a_one_way_pair_has_signals_that_stop_one_direction(tmp_path):
    nodes = {f"B{k}": {"x": x, "y": 200} for k, x in enumerate([0, 350, 900, 1100])}
    edges = {f"w{k}": None for k in range(4)}
    for k in range(3):
        edges[f"b{k}"] = {"from": f"B{k + 1}", "to": f"B{k}"}
    for k in (1, 2):
        nodes |= {f"T{k}": {"x": nodes[f"B{k}"]["x"], "y": 300}}
        nodes[f"B{k}"]["type"] = "traffic_light"
        edges[f"t{k}"] = {"from": f"T{k}", "to": f"B{k}"}
    corridor = read(network(tmp_path, nodes=nodes, edges=edges))
    assert corridor.source.route.inbound == ("b2", "b1", "b0")
    assert [signal.id for signal in corridor.intersections] == ["1", "B1", "2", "3", "B2"]
    always = ((0, 90),)
    assert [green == always for green in column(corridor, "green_s")] == [0, 1, 0, 0, 1]
    assert [green == always for green in column(corridor, "green_s", "inbound")] == [1, 0, 1, 1, 0]
    back = column(corridor, "position_m", "inbound")
    assert back[4] - back[1] == pytest.approx(550, abs=1)


def test_a_one_way_street_has_no_inbound_traffic(tmp_path):
    net = network(tmp_path, edges={f"w{k}": None for k in range(4)})
    corridor = read(scenario(net, DEMANDS["trips"]))
    assert column(corridor, "flow_vph", "inbound") == [0, 0, 0]
    assert "one-way" in notes(corridor)


def test_a_given_way_back_may_be_shorter(tmp_path):
    corridor = read_scenario(network(tmp_path), "e0", "e3", back=("w2", "w0"))
    assert corridor.intersections[2].green_s.inbound == ((0, 90),)


def test_reads_the_bus_line_and_its_stops(tmp_path):
    corridor = read(bus_scenario(tmp_path))
    assert column(corridor, "stop") == ["none", "near", "none"]
    assert column(corridor, "stop", "inbound") == ["none", "far", "none"]
    assert corridor.intersections[1].dwell_s.model_dump() == {"outbound": 15, "inbound": 20}
    (middle,) = corridor.midblock_stops
    assert (middle.direction, middle.dwell_s) == ("outbound", 25)
    assert middle.position_m == pytest.approx(460, abs=3)
    assert corridor.bus.entries_s("outbound") == pytest.approx([0, 200, 400], abs=1)
    assert (corridor.bus.lane, corridor.bus.near_stop_m) == ("mixed", 10)
    assert column(corridor, "flow_vph", "inbound") == pytest.approx([240] * 3, rel=0.02)


TURNING = """<trip id="x" type="bus" depart="0" from="e0" to="s2">
    <stop busStop="near" duration="9"/></trip>"""
RIDER = '<person id="p" depart="0"><stop busStop="near" duration="5"/></person>'
LOCKS = {
    "has 20 m of room": (
        STOPS + '<busStop id="long" lane="e2_0" startPos="5" endPos="120"/>',
        BUSES,
    ),
    "do not pass the other side": (STOPS, BUSES + TURNING),
    "persons": (STOPS, BUSES + RIDER),
    "not a <busStop>": (STOPS, BUSES.replace('busStop="near"', 'lane="e1_0" endPos="280"')),
}


@pytest.mark.parametrize("cause", LOCKS)
def test_a_stop_that_cannot_move_is_locked_with_the_cause(tmp_path, cause):
    corridor = read(bus_scenario(tmp_path, *LOCKS[cause]))
    assert corridor.intersections[1].stop_locked.model_dump() == {
        "outbound": True,
        "inbound": False,
    }
    assert cause in notes(corridor)


def test_a_signal_with_no_room_on_one_side_is_locked_for_stops_added_later(tmp_path):
    corridor = read(network(tmp_path, gaps=(200, 300, 22, 200)))
    assert column(corridor, "stop_locked") == [False, True, True]


def test_without_ends_the_roads_are_listed(tmp_path):
    with pytest.raises(InputError, match=r"--from e0 --to e3  \(Main, 3 signals"):
        read_scenario(network(tmp_path), None, None)


def test_wrong_ends_name_the_cause(tmp_path):
    net = network(tmp_path)
    for ends, cause in [
        (("e0", "e33"), "has no edge 'e33'; did you mean 'e3'"),
        (("e3", "e0"), "no road leads from edge 'e3'"),
        (("e0", "e0"), "different edges"),
        (("e0", "e3", ("e1", "e2")), "the way back uses edge 'e1'"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_scenario(net, *ends)


def test_a_comma_in_the_path_is_named(tmp_path):
    with pytest.raises(InputError, match="at its comma"):
        read(scenario(network(tmp_path / "a,b")))


def test_demand_that_sumo_refuses_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"(?s)SUMO cannot run it.*nowhere"):
        read(scenario(network(tmp_path), CARS.replace("n1", "nowhere")))


@pytest.mark.slow
@needs_outside
def test_ingolstadt():
    path = OUTSIDE / "sumo_ingolstadt7" / "ingolstadt7.sumocfg"
    corridor = read_scenario(path, "124812856#0", "-266565295#5")
    back = corridor.source.route.inbound
    assert (len(corridor.intersections), corridor.cycle_s) == (7, 90)
    assert (back[0], back[-1]) == ("266565295#5", "201956820")


@pytest.mark.slow
@needs_outside
def test_bologna_has_unrelated_cycles_and_buses():
    corridor = read_scenario(OUTSIDE / "sumo_bologna_acosta" / "run.sumocfg", "210", "114")
    cycles = {s.controller or s.id: corridor.cycle_of(s) for s in corridor.intersections}
    assert cycles == {"210": 90, "221": 120, "235": 99}
    assert len(corridor.bus.entries.outbound) == len(corridor.bus.entries.inbound) == 6
    with pytest.raises(InputError, match="--cycle 120"):
        busband.solve(corridor)


@pytest.mark.parametrize("tau", rest_slow([1.6, 1.0]))
def test_the_saturation_flow_is_what_a_long_queue_shows_in_plain_sumo(tmp_path, tau):
    """Traffic is light in the import. The witness is a jam, with 30 s and with 70 s of green."""
    net = network(tmp_path, gaps=(600, 300, 400, 200))
    kind = f'<vType id="own" tau="{tau}" length="4" minGap="2" jmTimegapMinor="2"/>'
    flow = '<flow id="f" type="own" from="e0" to="e1" end="1800" departLane="random" {}/>'

    def passed(green_s):
        lights = program(net, "1", "jam", [green_s, 3, 2, 80 - green_s, 3, 2])
        config = scenario(net, kind + flow.format('period="0.5" departSpeed="max"'), [lights])
        trips = output_of(["-c", config], "--tripinfo-output", "tripinfo", tmp_path)
        return sum(180 <= float(trip["arrival"]) < 900 for trip in trips) / 8

    per_lane_vph = (passed(70) - passed(30)) / 40 / 2 * 3600
    lights = program(net, "1", "light", [30, 3, 2, 50, 3, 2])
    corridor = read(scenario(net, kind + flow.format('probability="0.2"'), [lights], end=1800))
    assert corridor.car.saturation_vphpl == pytest.approx(per_lane_vph, rel=0.1)
    assert corridor.car.space_m == 6 and corridor.car.critical_gap_s > 6.5


@pytest.mark.parametrize(
    ("keys", "inner", "dawdling"),
    [
        ('sigma="0.2"', "", 0.2),
        ("", '<carFollowing-Krauss sigma="0.8"/>', 0.8),
        ('carFollowModel="IDM"', "", 0),
    ],
)
def test_the_drivers_habits_are_those_of_their_type(tmp_path, keys, inner, dawdling):
    kind = f'<vType id="own" speedDev="0.2" jmTimegapMinor="3" {keys}>{inner}</vType>'
    cars = CARS.replace("<flow ", '<flow type="own" ')
    car = read(scenario(network(tmp_path), cars, [kind])).car
    assert car.dawdling == dawdling
    assert car.speed_spread == pytest.approx(0.2, abs=0.04)
    assert car.critical_gap_s > 7


def test_what_cars_lose_at_a_hump_between_signals_becomes_friction(tmp_path):
    """Braking to 3 m/s and starting again alone costs 10.9² / 27.8 * (1/4.5 + 1/2.6) = 2.6 s."""
    road = {"numLanes": 2, "priority": 2}
    edges = {"e1": {"to": "M"}, "hump": road | {"from": "M", "to": "P", "speed": 3}}
    edges["on"] = road | {"from": "P", "to": 2}
    net = network(tmp_path, nodes={"M": {"x": 340, "y": -8}, "P": {"x": 345, "y": -8}}, edges=edges)
    lights = [program(net, signal, "green", [100, 3, 2, 5, 3, 2]) for signal in "123"]
    cars = '<flow id="east" from="e0" to="e3" end="3000" probability="0.1" departSpeed="max"/>'
    config = scenario(net, cars, lights, end=3300)
    corridor = busband.import_corridor(config, start="e0", end="e3")
    before, at_hump, _ = column(corridor, "friction_s")
    assert before < 2.6 < at_hump
    trips = output_of(["-c", config], "--tripinfo-output", "tripinfo", tmp_path)
    lost_s = sum(float(trip["timeLoss"]) for trip in trips) / len(trips)
    predicted_s = busband.evaluate(corridor).figures.car_delay_s.outbound
    assert predicted_s == pytest.approx(lost_s, rel=0.1)
