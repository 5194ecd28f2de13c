import random
import shutil

import pytest
from helpers import OUTSIDE, needs_outside, random_corridor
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
from busband.sumo.generated.network import plan_additional
from busband.sumo.scenario import additional_text, read_scenario, scenario_files
from busband.sumo.scenario.programs import Phase, Program
from busband.sumo.scenario.scaling import scaled, shortest_cycle_s

SWAPPED = {"outbound": ("none", "far", "none"), "inbound": ("none", "near", "none")}


def reimported(config, arguments):
    """The corridor of the scenario that an export's command runs."""
    kept = config.read_text().partition("<additional-files")
    rest = kept[2].partition("/>")[2] if kept[1] else ""
    head = kept[0] if kept[1] else kept[0].removesuffix("</configuration>")
    files = f'<additional-files value="{arguments[-1]}"/>'
    config.with_name("after.sumocfg").write_text(head + files + (rest or "</configuration>"))
    return read(config.with_name("after.sumocfg"))


@pytest.mark.parametrize("seed", range(6))
def test_plain_sumo_shows_the_plan_and_importing_gives_it_back(tmp_path, seed):
    rng = random.Random(seed)
    net = network(tmp_path, gaps=[rng.randrange(150, 500) for _ in range(4)])
    kind, cycle = rng.choice(["static", "actuated"]), [None, 70, 120][seed % 3]
    greens = [rng.randrange(30, 50) for _ in range(3)]
    logics = [
        program(net, str(k + 1), "am", [g, 3, 2, 80 - g, 3, 2], 7 * k, kind)
        for k, g in enumerate(greens)
    ]
    config = scenario(net, additionals=logics, begin=rng.randrange(50_000), end=840)
    corridor = read(config)
    offsets = tuple(float(rng.randrange(cycle or 90)) for _ in range(3))
    plan = Plan.today(corridor, cycle).replace(offsets_s=offsets)
    arguments = export(corridor, plan, tmp_path / "plan.add.xml")
    street = Street.of(corridor, plan)
    assert seconds_amiss(street, lights_shown(arguments, net, tmp_path)) <= (2.1 if cycle else 0)
    after = Street.of(reimported(config, arguments))
    assert (after.plan.offsets_s, after.cycle_s) == (offsets, cycle or 90)
    for planned, found in zip(street.timings, after.timings, strict=True):
        assert found.greens["inbound"][0] == pytest.approx(planned.greens["inbound"][0], abs=0.02)
        assert found.amber_s == 3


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
    assert "<phase" in additional_text(corridor, Plan.today(corridor).replace(offsets_s=(0, 9, 0)))
    assert "become fixed-time: Side 1; Side 2; Side 3" in caplog.text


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
    assert additional_text(corridor, Plan.today(corridor)) == plan_additional(Street.of(corridor))
    assert scenario_files(corridor) == []


@pytest.mark.parametrize("seed", range(50))
def test_scaling_keeps_clearances_and_least_greens(seed):
    rng, phases = random.Random(seed), []
    for stage in range(4):
        lights = ["".join(light if k == stage else "r" for k in range(4)) for light in "Gy"]
        phases += [Phase(rng.randint(2, 40), lights[0]), Phase(3, lights[1]), Phase(2, "rrrr")]
    turn = rng.randrange(len(phases))
    old = Program("a", "0", "static", 0, tuple(phases[turn:] + phases[:turn]))
    cycle = round(shortest_cycle_s(old) + rng.choice([0, 3, 40, 150]) * rng.random(), 1)
    new = scaled(old, cycle)
    assert new.cycle_s == pytest.approx(cycle)
    for before, after in zip(old.phases, new.phases, strict=True):
        if "G" in before.state:
            assert after.duration_s >= min(before.duration_s, 5) - 0.03
        else:
            assert after == before
    with pytest.raises(InputError, match="stages and clearances need"):
        scaled(old, shortest_cycle_s(old) - 1)
