import shutil
from copy import deepcopy
from xml.etree import ElementTree

import pytest
from helpers import OUTSIDE, needs_outside, random_corridor
from plain_runs import rest_slow
from scenarios import (
    BUSES,
    CARS,
    STOPS,
    bus_scenario,
    export,
    lights_shown,
    network,
    output_of,
    program,
    read,
    scenario,
    seconds_amiss,
    with_line,
    write,
)

from busband import Plan
from busband.data.errors import InputError
from busband.street import Street
from busband.sumo.scenario import additional_text, read_scenario, scenario_files

SWAPPED = {"outbound": ("none", "far", "none"), "inbound": ("none", "near", "none")}


def reimported(config, arguments):
    """The corridor of the scenario that an export's command runs."""
    kept = config.read_text().partition("<additional-files")
    rest = kept[2].partition("/>")[2] if kept[1] else ""
    head = kept[0] if kept[1] else kept[0].removesuffix("</configuration>")
    files = f'<additional-files value="{arguments[-1]}"/>'
    config.with_name("after.sumocfg").write_text(head + files + (rest or "</configuration>"))
    return read(config.with_name("after.sumocfg"))


@pytest.mark.parametrize("cycle", rest_slow([70, None, 120]))
def test_importing_an_export_gives_the_plan_back(tmp_path, cycle):
    net = network(tmp_path)
    logics = [
        program(net, str(k), "am", [20 + 9 * k, 3, 2, 60 - 9 * k, 3, 2], 7 * k) for k in (1, 2, 3)
    ]
    config = scenario(net, additionals=logics, begin=31_234, end=840)
    corridor = read(config)
    plan = Plan.today(corridor, cycle).replace(offsets_s=(12.5, 61, 30))
    after = Street.of(reimported(config, export(corridor, plan, tmp_path / "plan.add.xml")))
    assert (after.plan.offsets_s, after.cycle_s) == ((12.5, 61, 30), cycle or 90)
    for k, found in enumerate(after.timings, start=1):
        split = (25 + 9 * k) * (cycle or 90) / 90
        assert found.greens["inbound"][0] == pytest.approx((0, split - 2), abs=0.002)
        assert found.amber_s == 3


def test_splits_edited_in_the_corridor_file_reach_sumo(tmp_path):
    net = network(tmp_path)
    corridor = read(scenario(net, additionals=[program(net, "2", "am", [40, 3, 2, 40, 3, 2])]))
    first, second, third = corridor.intersections
    phases = [phase.replace(split_s=s) for phase, s in zip(second.phases, (60, 30), strict=True)]
    corridor = corridor.replace(intersections=(first, second.replace(phases=phases), third))
    shown = lights_shown(export(corridor, Plan.today(corridor), tmp_path / "p.xml"), net, tmp_path)
    assert [time for time in range(90) if shown["e1"][time]] == list(range(58))


def test_buses_halt_at_the_moved_stops_in_plain_sumo(tmp_path, caplog):
    net = network(tmp_path / "a -- b")
    detector = '<inductionLoop id="loop" lane="e0_0" pos="5" period="60" file="loop.xml"/>'
    config = scenario(net, CARS, [detector, STOPS, BUSES, '<poi id="p" x="0" y="0"/>'])
    corridor = read(config)
    plan = Plan.today(corridor).replace(stops=SWAPPED)
    arguments = export(corridor, plan, tmp_path / "plan.add.xml")
    halts = output_of(arguments, "--stop-output", "stopinfo", tmp_path)
    places = [(halt["busStop"], halt["lane"]) for halt in halts]
    assert (
        sorted(places) == [("far", "w2_0")] * 2 + [("middle", "e2_0")] * 3 + [("near", "e2_0")] * 3
    )
    assert "in place of 1.add.xml" in caplog.text
    after = reimported(config, arguments)
    assert Plan.today(after).stops == plan.stops
    assert after.bus.near_stop_m == pytest.approx(corridor.bus.near_stop_m, abs=0.1)
    assert after.bus.far_stop_m == pytest.approx(corridor.bus.far_stop_m, abs=0.1)


def test_a_stop_goes_only_where_there_is_room(tmp_path):
    corridor = read(
        bus_scenario(tmp_path, STOPS + '<busStop id="o" lane="e2_0" startPos="5" endPos="50"/>')
    )
    arguments = export(corridor, Plan.today(corridor).replace(stops=SWAPPED), tmp_path / "p.xml")
    halts = output_of(arguments, "--stop-output", "stopinfo", tmp_path)
    assert {round(float(halt["pos"])) for halt in halts if halt["busStop"] == "near"} == {71}
    full = read(bus_scenario(tmp_path, STOPS + '<busStop id="o" lane="e2_0" endPos="120"/>'))
    with pytest.raises(InputError, match=r"stops\.outbound\[1\].*cannot move: no lane"):
        additional_text(full, Plan.today(full).replace(stops=SWAPPED))


def test_a_line_that_the_scenario_lacks_is_added_with_its_stops(tmp_path, caplog):
    old = '<busStop id="old" lane="e1_0" startPos="10" endPos="30"/>'
    net = network(tmp_path, gaps=(200, 300, 22, 200))
    corridor = with_line(read(scenario(net, additionals=[old], begin=50_000)))
    stops = {"outbound": ("near", "near", "near"), "inbound": ("far", "far", "near")}
    arguments = export(corridor, Plan.today(corridor).replace(stops=stops), tmp_path / "p.xml")
    halts = output_of(arguments, "--stop-output", "stopinfo", tmp_path)
    lanes = [[h["lane"] for h in halts if h["id"] == f"busband.{d}.0"] for d in stops]
    assert lanes == [["e0_0", "e1_0", "e1_0"], ["w3_0", "w1_0", "w0_0"]]
    assert {h["busStop"] for h in halts if h["lane"] == "e0_0"} == {"old"}
    assert "No lane has room for the outbound stop at Side 3" in caplog.text
    assert "timetable is moved" in caplog.text


@pytest.mark.slow
@needs_outside
def test_bolognas_buses_halt_at_moved_stops_under_a_common_cycle(tmp_path):
    folder = shutil.copytree(OUTSIDE / "sumo_bologna_acosta", tmp_path / "own")
    folder.chmod(0o700)
    corridor = read_scenario(folder / "run.sumocfg", "210", "114")
    today, other = Plan.today(corridor, 120), {"near": "far", "far": "near", "none": "none"}
    plan = today.replace(stops={d: [other[s] for s in today.stops[d]] for d in SWAPPED})
    arguments = export(corridor, plan, tmp_path / "plan.add.xml")
    arguments += ["-e", "1100", "-r", folder / "acosta_busses.rou.xml"]
    halts = output_of(arguments, "--stop-output", "stopinfo", tmp_path)
    lanes = {halt["busStop"]: halt["lane"] for halt in halts}
    assert [lanes[f"busStop#{n}"] for n in (28, 23, 25)] == ["43[1]_0", "202_0", "113_0"]


def test_speeds_become_signs_or_warnings(tmp_path, caplog):
    corridor = read(bus_scenario(tmp_path))
    cars = {"outbound": (8.0, 13.89), "inbound": (13.89, 16.0)}
    plan = Plan.today(corridor).replace(car_speeds_mps=cars, bus_speeds_mps=(9.0, 13.89))
    arguments = export(corridor, plan, tmp_path / "plan.add.xml")
    seen = output_of(arguments, "--fcd-output", "vehicle", tmp_path)
    top = {
        e: max(float(v["speed"]) for v in seen if v["lane"][:2] == e and float(v["pos"]) > 50)
        for e in ("e1", "e2", "w1")
    }
    assert top["e1"] < 8 * 1.3 < 13 < min(top["e2"], top["w1"])
    assert "before Side 2 (inbound) exceeds a lane's limit" in caplog.text
    assert "advised bus speed before Side 2 (outbound) is not carried" in caplog.text


def test_todays_plan_leaves_actuated_signals_alone(tmp_path, caplog):
    corridor = read(network(tmp_path, options=["--tls.default-type", "actuated"]))
    assert "<phase" not in additional_text(corridor, Plan.today(corridor))
    assert not caplog.text


def test_actuated_signals_stay_actuated_and_yield_at_their_force_off(tmp_path, caplog):
    """No car comes from the side street, so it has its 5 s minimum and the artery all the rest."""
    net = network(tmp_path, options=["--tls.default-type", "actuated"])
    corridor = read(scenario(net, ""))
    plan = Plan.today(corridor, 70).replace(offsets_s=(0, 9, 0))
    shown = lights_shown(export(corridor, plan, tmp_path / "plan.add.xml"), net, tmp_path)["e1"]
    timing = Street.of(corridor, plan).timings[1]
    red_from = timing.offset_s + timing.greens["outbound"][0][1]
    reds = {round(time - red_from) % 70 for time, go in shown.items() if time > 210 and not go}
    assert min(reds) <= 1 and 5 + 3 <= len(reds) < 25
    assert "fixed-time" not in caplog.text


def test_a_new_cycle_holds_under_a_waut_until_it_switches(tmp_path, caplog):
    net = network(tmp_path)
    waut = program(net, "2", "late", [20, 3, 2, 20, 3, 2]) + (
        '<WAUT id="day" startProg="0"><wautSwitch time="700" to="late"/></WAUT>'
        '<wautJunction wautID="day" junctionID="2"/>'
    )
    corridor = read(scenario(net, additionals=[waut]))
    plan = Plan.today(corridor, 70).replace(offsets_s=(0, 20, 40))
    shown = lights_shown(export(corridor, plan, tmp_path / "plan.add.xml"), net, tmp_path)
    early = {edge: {t: g for t, g in lights.items() if t < 700} for edge, lights in shown.items()}
    assert seconds_amiss(Street.of(corridor, plan), early) <= 2
    assert "until its WAUT switches programs at 700 s" in caplog.text


def test_an_edited_corridor_is_refused_or_warned_of(tmp_path, caplog):
    corridor = read(network(tmp_path))

    def edited(**keys):
        first, *rest = corridor.intersections
        return corridor.replace(intersections=(first.replace(**keys), *rest))

    other = edited(green_s=[(0, 10)])
    additional_text(other, Plan.today(other))
    assert "At Side 1 the greens of SUMO's program differ" in caplog.text
    with pytest.raises(InputError, match="import it again"):
        additional_text(edited(id="gone"), Plan.today(corridor))
    plan = Plan.today(corridor).replace(left_turns=("lag", None, None))
    with pytest.raises(InputError, match="cannot be reordered"):
        additional_text(edited(left_turn={"split_s": 10, "order": "lead"}), plan)


def test_a_network_alone_loads_with_its_plan(tmp_path):
    net = network(tmp_path)
    corridor = read(net)
    plan = Plan.today(corridor).replace(offsets_s=(0, 11, 52))
    arguments = ["-e", "180", *export(corridor, plan, write(tmp_path / "plan.add.xml", "a", ""))]
    assert seconds_amiss(Street.of(corridor, plan), lights_shown(arguments, net, tmp_path)) == 0


def test_other_corridors_export_for_the_generated_network():
    corridor = random_corridor()
    assert '<route id="busband_outbound"' in additional_text(corridor, Plan.today(corridor))
    assert scenario_files(corridor) == []


def test_side_phases_that_all_run_to_their_maximum_do_not_delay_the_artery(tmp_path):
    """Five greens of 8.1 s would each run for 9 whole steps, and the artery would be 4 s late."""
    net = network(tmp_path)
    fixed = ElementTree.fromstring(program(net, "2", "busy", [30, 3, 2, 8, 3, 2], kind="actuated"))
    fixed.extend([deepcopy(row) for _ in range(4) for row in fixed[3:]])
    fixed[:] = [row for row in fixed if row.get("duration") != "2"]
    for green in fixed[::2]:
        green.attrib |= {"minDur": "5", "maxDur": "40"}
    jam = '<flow id="jam" from="n2" to="s2" begin="0" end="900" period="1"/>'
    corridor = read(scenario(net, jam, [ElementTree.tostring(fixed, encoding="unicode")]))
    splits = [{"id": 1, "start_s": 0, "split_s": 34.5}]
    splits += [{"id": k + 2, "start_s": 34.5 + 11.1 * k, "split_s": 11.1} for k in range(5)]
    plan = Plan.today(corridor, 90).replace(offsets_s=(0, 0, 0), splits=(None, splits, None))
    shown = lights_shown(export(corridor, plan, tmp_path / "plan.add.xml"), net, tmp_path)["e1"]
    assert all(go for time, go in shown.items() if time > 270 and 2 <= time % 90 <= 30)
