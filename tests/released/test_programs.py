"""Programs as users wrote them against the first release, which passes every one of them.

They use public names alone. Expected values are those in the source files.
"""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import busband

FILES = Path(__file__).parent / "files"
DIRECTIONS = ("outbound", "inbound")


@pytest.fixture(scope="module")
def utdf():
    path = FILES / "utdf" / "UTDF.csv"
    return busband.import_corridor(path, start=1, end=3, headway_s=600, bus_speed_mph=30)


@pytest.fixture(scope="module")
def sumo():
    return busband.import_corridor(FILES / "sumo" / "town.sumocfg", start="e0", end="e3")


@pytest.fixture(params=["utdf", "sumo"])
def imported(request):
    return request.getfixturevalue(request.param)


def with_second(corridor, **changes):
    first, second, third = corridor.intersections
    return corridor.replace(intersections=[first, second.replace(**changes), third])


def reopened(corridor, folder):
    busband.save_corridor(corridor, folder / "corridor.yaml")
    return busband.load_corridor(folder / "corridor.yaml")


def figures(corridor, **options):
    return busband.evaluate(corridor, **options).figures


@pytest.mark.slow
def test_the_example_of_solving(tmp_path):
    corridor = busband.load_corridor(FILES / "sheet" / "corridor.yaml")
    plan = busband.solve(corridor, rho=0.67, max_moves=1)
    assert len(plan.moves(corridor)) <= 1
    assert (plan.settings.rho, plan.settings.max_moves, plan.solver.status) == (0.67, 1, "feasible")
    measured = busband.simulate(corridor, plan, seeds=2).figures
    assert measured.mean_bus_delay_s == pytest.approx(plan.predicted.mean_bus_delay_s, abs=5)
    busband.save_plan(plan, tmp_path / "plan.json")
    assert busband.load_plan(tmp_path / "plan.json") == plan


def test_outcomes_are_tables():
    outcome = busband.evaluate(str(FILES / "sheet" / "corridor.yaml"), model="ideal")
    trips, waits, paths = map(pd.DataFrame, (outcome.trips, outcome.waits, outcome.paths))
    assert list(trips.entry_s[:3]) == [25_320, 25_920, 26_640]
    assert waits.delay_s.sum() / 6 == pytest.approx(outcome.figures.mean_bus_delay_s)
    assert list(paths) == ["direction", "bus", "time_s", "position_m"]


def test_the_example_of_files(utdf, tmp_path):
    plan = busband.solve(utdf, model="ideal")
    busband.export_plan(utdf, plan, to="utdf", output=tmp_path / "retimed.csv")
    retimed = busband.import_corridor(tmp_path / "retimed.csv", start=1, end=3)
    assert figures(retimed, model="ideal").band_s == pytest.approx(plan.predicted.band_s, abs=0.3)


def test_reading_a_corridor_from_utdf(utdf):
    """Node 2 runs phase 2 from 42.6 to 87.7 s, and 6 from 58.1 to 2.4 s, with 2 s of all-red."""
    signal = utdf.intersections[1]
    assert (utdf.cycle_s, utdf.cycle_of(signal), utdf.repeats(signal)) == (100, 100, 1)
    assert (signal.id, signal.offset_s, signal.red_s) == ("2", 58.1, None)
    assert signal.position_m.outbound == pytest.approx(1765 * 0.3048, abs=0.1)
    assert signal.green_s.outbound[0] == pytest.approx((84.5, 27.6))
    assert signal.greens("outbound", 100)[0] == pytest.approx((84.5, 127.6))
    assert signal.green_s["inbound"][0] == pytest.approx((0, 42.3))
    assert [utdf.flow_of(signal, d) for d in DIRECTIONS] == [501, 510]
    assert signal.flow_vph.outbound == 501
    assert (signal.lanes.outbound or utdf.car.lanes.outbound) == 2
    assert (signal.cross.flow_vph, signal.cross.lanes) == (187 + 33, 2)
    assert signal.cross.green_s[0] == pytest.approx((57.9, 82.5))
    lefts = [(signal.left_turn[d].split_s, signal.left_turn[d].order) for d in DIRECTIONS]
    assert lefts == [(pytest.approx(15.5), "lead"), (pytest.approx(14.7), "lag")]
    assert (signal.amber_s, signal.all_red_s, signal.min_green_s) == (4, 2, 4)
    assert (signal.stop.outbound, utdf.bus.dwell_s.outbound) == ("far", 20)
    assert utdf.bus.entries_s("inbound") == tuple(range(25_200, 28_800, 600))
    assert (utdf.source.kind, utdf.source.route.outbound) == ("utdf", ("1", "2", "3"))


def test_reading_a_corridor_from_sumo(sumo):
    first, signal, _ = sumo.intersections
    assert (sumo.cycle_s, signal.id, signal.offset_s, signal.amber_s) == (90, "2", 0, 3)
    assert signal.green_s.outbound == signal.greens("inbound", 90) == ((0, 45),)
    assert [sumo.flow_of(signal, d) for d in DIRECTIONS] == pytest.approx([480, 240], rel=0.05)
    assert (signal.lanes.outbound or sumo.car.lanes.outbound) == 2
    assert (first.cross.flow_vph, first.cross.lanes) == (pytest.approx(120, rel=0.05), 1)
    assert first.cross.green_s == ((45, 90),)
    assert signal.left_turn.outbound is None
    assert [signal.stop[d] for d in DIRECTIONS] == ["near", "far"]
    assert [signal.dwell_s[d] for d in DIRECTIONS] == pytest.approx([15, 20], abs=1)
    assert sumo.midblock_stops[0].dwell_s == pytest.approx(25, abs=1)
    assert sumo.bus.entries_s("outbound") == pytest.approx((0, 200, 400), abs=3)
    assert len(sumo.bus.entries.inbound) == 2


@pytest.mark.parametrize("timing", [{"green_s": [[10, 15]]}, {"green_s": None, "red_s": 85}])
def test_replacing_a_green(imported, timing, tmp_path):
    changed = reopened(with_second(imported, left_turn=None, **timing), tmp_path)
    [(start, end)] = changed.intersections[1].greens("outbound", changed.cycle_s)
    assert start == timing.get("red_s", 10)
    assert max(figures(changed, model="ideal", bands="link").link_bands_s.outbound) <= end - start
    assert figures(changed).mean_car_delay_s > figures(imported).mean_car_delay_s + 10


def test_replacing_a_flow(imported, tmp_path):
    changed = reopened(with_second(imported, flow_vph={"outbound": 2500}), tmp_path)
    assert changed.flow_of(changed.intersections[1], "outbound") == 2500
    name = changed.intersections[1].name
    assert f"outbound approach to {name}" in " ".join(figures(changed).warnings)


def test_replacing_the_lanes(imported, tmp_path):
    busy = with_second(imported, flow_vph=1100)
    narrow = reopened(with_second(busy, lanes=1), tmp_path)
    assert narrow.intersections[1].lanes.inbound == 1
    assert figures(narrow).mean_car_delay_s > figures(busy).mean_car_delay_s + 30


def test_replacing_the_cross_street(imported, tmp_path):
    cross = imported.intersections[1].cross.replace(flow_vph=2500)
    changed = reopened(with_second(imported, cross=cross), tmp_path)
    assert changed.intersections[1].cross.flow_vph == 2500
    assert "cross-street approach" in " ".join(figures(changed).warnings)


def test_replacing_a_dwell(imported, tmp_path):
    def moving_and_dwelling_s(dwell_s):
        changed = reopened(with_second(imported, dwell_s=dwell_s), tmp_path)
        found = figures(changed, model="ideal")
        return found.bus_travel_s.outbound - found.bus_delay_s.outbound

    assert moving_and_dwelling_s(50) - moving_and_dwelling_s(10) == pytest.approx(40)


def test_replacing_the_timetable(imported, tmp_path):
    bus = imported.bus.replace(entries=["08:00", "08:30"], headway_s=None)
    trips = busband.evaluate(reopened(imported.replace(bus=bus), tmp_path), model="ideal").trips
    assert [trip.entry_s for trip in trips] == [28_800, 30_600] * 2


def test_locking_a_left_turn_and_an_offset(utdf, tmp_path):
    lefts = {d: utdf.intersections[1].left_turn[d].replace(locked=True) for d in DIRECTIONS}
    locked = reopened(with_second(utdf, left_turn=lefts, offset_locked=True), tmp_path)
    plan = busband.solve(locked, model="ideal", left_order=True)
    assert plan.offsets_s[1] == 58.1
    assert plan.left_turns.outbound[1] in (None, "lead")
    assert plan.left_turns.inbound[1] in (None, "lag")


def test_a_corridor_is_rebuilt_from_its_own_data(imported):
    again = busband.Corridor.checked(json.loads(imported.model_dump_json()))
    assert figures(again).objective == figures(imported).objective


def test_a_plan_by_hand(imported):
    today = busband.Plan.today(imported)
    later = today.replace(offsets_s=[offset + 7 for offset in today.offsets_s])
    assert later.moves(imported) == []
    bands = [figures(imported, plan=plan, model="ideal").bands_s.inbound for plan in (today, later)]
    assert bands[0] == pytest.approx(bands[1])
    with pytest.raises(ValueError, match="offsets_s: has 1 values"):
        today.replace(offsets_s=[0]).check_fits(imported)


def test_a_misspelt_option_is_an_input_error(utdf):
    with pytest.raises(busband.InputError, match="max_move: unknown key; did you mean 'max_moves'"):
        busband.solve(utdf, max_move=1)


@pytest.mark.slow
def test_a_shell_script(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "busband", *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout

    run("import", FILES / "sheet" / "street.csv", "--dwell", "25", "-o", "street.yaml")
    plan = run("solve", "street.yaml", "--model", "ideal", "--scheme", "near", "--cycle", "100")
    (tmp_path / "plan.json").write_bytes(plan)
    found = json.loads(run("evaluate", "street.yaml", "plan.json", "--model", "ideal", "--json"))
    assert found.items() >= json.loads(plan)["predicted"].items()
    assert json.loads(plan)["settings"]["cycle"] == [100, 100]
