import pytest
import sumolib
from awkward import awkward_corridor
from helpers import case

from busband import BusbandError, Plan
from busband.data.schema import DIRECTIONS
from busband.sumo import markup, tools
from busband.sumo.generated.coordinator import coordinated_plan
from busband.sumo.generated.network import NET_FILE, STOPS_FILE, build_network
from busband.sumo.scenario import additional_text


@pytest.mark.parametrize("corridor", [case("jinan"), awkward_corridor()], ids=["jinan", "awkward"])
def test_stop_lines_lie_as_far_apart_as_in_the_file(corridor, tmp_path):
    build_network(corridor, tmp_path)
    net = sumolib.net.readNet(str(tmp_path / NET_FILE), withInternal=True)
    assert not any(edge.isSpecial() for edge in net.getEdges())
    for direction in DIRECTIONS:
        lines = sorted(s.position_m[direction] for s in corridor.intersections)
        lines = lines if direction == "outbound" else lines[::-1]
        for k in range(1, len(lines)):
            lanes = net.getEdge(f"{direction}{k}").getLanes()
            gap = abs(lines[k] - lines[k - 1])
            assert [lane.getLength() for lane in lanes] == pytest.approx([gap] * len(lanes))
            assert [lane.getPermissions() for lane in lanes].count({"bus"}) == 1
    stops = markup.read(tmp_path / STOPS_FILE, "busStop")
    assert sum(stop.get("name") == corridor.intersections[0].name for stop in stops) == 4


def test_plain_sumo_runs_a_plan_from_its_additional_file(tmp_path, monkeypatch):
    monkeypatch.setenv("SUMO_HOME", str(tmp_path / "stale"))
    corridor = awkward_corridor()
    plan = Plan.today(corridor).replace(car_speeds_mps=[12] * 4, bus_speeds_mps=[8] * 4)
    build_network(corridor, tmp_path)
    (tmp_path / "plan.xml").write_text(additional_text(corridor, plan))
    (tmp_path / "bus.xml").write_text(
        '<routes><vType id="b" vClass="bus"/>'
        '<vehicle id="b" type="b" route="busband_outbound" depart="0"/></routes>'
    )
    files = ["-n", NET_FILE, "-a", f"{STOPS_FILE},plan.xml", "-r", "bus.xml"]
    tools.run_tool("sumo", [*files, "--stop-output", "stops.xml"], tmp_path)
    halts = [stop.get("busStop") for stop in markup.read(tmp_path / "stops.xml", "stopinfo")]
    assert halts == ["outbound_near0", "outbound_far1", "outbound_far4"]


def test_the_coordinator_gives_a_plan_that_fits():
    corridor = awkward_corridor()
    plan = coordinated_plan(corridor)
    plan.check_fits(corridor)
    assert plan.offsets_s[0] == 7
    assert plan.offsets_s != Plan.today(corridor).offsets_s


def test_the_coordinator_times_its_wave_for_cars():
    corridor = case("jinan")
    slow = corridor.replace(bus=corridor.bus.replace(speed_mps=5))
    assert coordinated_plan(slow) == coordinated_plan(corridor)


def test_a_missing_library_comes_with_its_cure():
    message = "libGL.so.1: cannot open shared object file: No such file or directory"
    assert "apt-get install libgl1" in str(tools.failure("sumo", message))


def test_a_failed_tool_is_an_error_in_its_own_words():
    with pytest.raises(BusbandError, match=r"absent\.net\.xml"):
        tools.run_tool("sumo", ["-n", "absent.net.xml"])
