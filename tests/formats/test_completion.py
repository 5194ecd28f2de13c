import pytest
from detailed import detailed_data
from formats.utdf.synchro import grid
from helpers import JINAN

from busband import Corridor, InputError, import_corridor, load_corridor, save_corridor
from busband.street import Street
from busband.street.timing import shortest_cycle_s

TABLE = "name,position_m,red_s,offset_s,dwell_s\nA,0,40,0,\nB,400,45,,35\n"


@pytest.fixture
def utdf(tmp_path):
    return lambda **values: import_corridor(grid().write(tmp_path), start=1, end=4, **values)


def assumed_keys(corridor):
    return {note.partition(":")[0] for note in corridor.assumed}


def test_one_value_adds_a_bus_line_and_the_rest_is_listed(utdf):
    assert utdf().bus is None
    corridor = utdf(headway="5 min")
    assert corridor.bus.headway_s.inbound == 300
    assert all(signal.stop.outbound == "far" for signal in corridor.intersections)
    keys = {"bus.speed_mps", "bus.dwell_s", "bus.service", "bus.lane", "intersections.stop"}
    assert assumed_keys(corridor) == keys
    keys -= {"bus.speed_mps", "bus.dwell_s"}
    assert assumed_keys(utdf(headway=300, bus_speed="40kmh", dwell=15)) == keys
    assert "bus.headway_s" in assumed_keys(utdf(stops="near"))


def test_what_is_given_is_not_assumed(utdf):
    corridor = utdf(
        entries=["7:12", "7:24"],
        bus_speed_mph=25,
        dwell_s=15,
        bus_lane="mixed",
        stops_outbound="upstream",
    )
    assert corridor.assumed == ()
    assert corridor.bus.speed_mps.outbound == pytest.approx(11.176)
    assert {(s.stop.outbound, s.stop.inbound) for s in corridor.intersections} == {("near", "none")}


def test_a_value_overrules_a_model_on_every_link(utdf):
    before, after = (Street.of(c).approaches for c in (utdf(), utdf(car_speed_inbound="36kmh")))
    assert {approach.car_speed_mps for approach in after["inbound"]} == {10}
    assert after["outbound"] == before["outbound"]


def test_a_sheet_takes_values_and_keeps_its_rows(tmp_path):
    (tmp_path / "main.csv").write_text(TABLE)
    corridor = import_corridor(tmp_path / "main.csv", cycle=90, car_speed="36 km/h", dwell=10)
    assert (corridor.name, corridor.cycle_s, corridor.car.speed_mps.inbound) == ("main", 90, 10)
    assert [a.dwell_s for a in Street.of(corridor).approaches["outbound"]] == [10, 35]
    loose = import_corridor(tmp_path / "main.csv", cycle=90, car_speed="36 km/h", headway=300)
    assert (loose.bus.dwell_s.inbound, "bus.dwell_s" in assumed_keys(loose)) == (35, True)
    assert "offsets that were left empty are 0 (B)" in corridor.assumed


def test_a_corridor_file_passes_through_and_takes_values():
    assert import_corridor(JINAN) == load_corridor(JINAN)
    assert import_corridor(JINAN, headway_s=300).bus.entries is None


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"headway": 300, "entries": "7:12"}, "either --entries or --headway"),
        ({"bus_speed": 25}, "bus_speed: 25 has no unit"),
        ({"headwy_s": 300}, "did you mean headway"),
        ({"cycle_s": 90}, "solve --cycle"),
        ({"amber_inbound": 4}, "cannot differ by direction"),
        ({"dwell": -5}, "with the value given: bus.dwell_s"),
        ({"stops": "left"}, "'near', 'far' or 'none'"),
        ({"headway": 30, "service": "0:00-24:00"}, "more than 2000 buses"),
    ],
)
def test_a_wrong_value_is_named(utdf, values, message):
    with pytest.raises(InputError, match=message):
        utdf(**values)


@pytest.fixture
def detailed(tmp_path):
    """Imports the hand-worked corridor, with lines and stated stops, as if it had a source."""
    data = detailed_data(stop={"outbound": "near", "inbound": "far"}, stop_m=25, all_red_s=1)
    data["source"] = {"kind": "sumo", "path": "net.sumocfg"}
    data["car"]["flow_vph"] = 550
    del data["bus"]["headway_s"]
    data["bus"]["lines"] = [
        {"name": "A", "entries": ["07:00"], "dwell_s": 33},
        {"name": "B", "entries": ["07:30"]},
    ]
    data["intersections"][0]["phases"][0] |= {"amber_s": 4, "min_green_s": 8, "min_split_s": 14}
    save_corridor(Corridor.checked(data), tmp_path / "c.yaml")

    def imported(**values):
        corridor = import_corridor(tmp_path / "c.yaml", **values)
        assert all(signal.phases for signal in corridor.intersections)
        return Street.of(corridor)

    assert imported().corridor == load_corridor(tmp_path / "c.yaml")
    return imported


def test_times_hold_in_every_phase(detailed):
    phases = detailed(amber=5, all_red=3).timings[0].controller.phases
    assert {(phase.amber_s, phase.all_red_s) for phase in phases} == {(5, 3)}
    assert phases[0].min_split_s == 14 + 1 + 2
    short = detailed(amber=16).timings[0].controller.phases
    assert [phase.amber_s for phase in short if phase.split_s == 15] == [4, 3]
    assert {p.min_split_s for p in detailed(min_green=9).timings[0].controller.phases[:2]} == {
        14,
        13,
    }
    assert detailed(min_green=6).timings[0].controller.phases[0].min_split_s == 11
    corridor = detailed(pedestrian=35).corridor
    signal = corridor.intersections[1]
    assert (signal.pedestrian_s, signal.phases[-1].pedestrian_s) == (35, 35)
    assert shortest_cycle_s(corridor, signal) > 20 + 35 + 5 - 1e-6


def test_flows_and_lanes_change_the_lane_groups(detailed):
    def volumes(street, approach):
        groups = [g for g in street.timings[0].lane_groups if g.approach == approach]
        return [(group.lanes, [m.volume_vph for m in group.movements]) for group in groups]

    street = detailed(car_flow_outbound=900, lanes=3, cross_flow=420, cross_lanes=2)
    assert volumes(street, "outbound") == [(1, [150]), (3, [900, 300])]
    assert volumes(street, "inbound") == [(1, [80]), (3, [500])]
    assert volumes(street, "left_side") == [(1, [126]), (2, [315, 105])]
    assert volumes(street, "right_side") == [(2, [240, 180])]
    assert {g.saturation_vphpl for g in detailed(saturation=1750).timings[0].lane_groups} == {1750}


def test_a_flow_fills_a_direction_that_had_none(tmp_path):
    model = grid()
    for node in (1, 2, 3):
        model.set("Links", "Lanes", node, WB=0)
    corridor = import_corridor(model.write(tmp_path), start=1, end=4, car_flow=350, lanes=3)
    assert {(a.flow_vph, a.lanes) for a in Street.of(corridor).approaches["inbound"]} == {(350, 3)}


def test_bus_values_hold_on_every_line(detailed):
    assert detailed(headway=1200).entries_s("inbound") == (25200, 26400, 27600)
    street = detailed(entries_inbound="8:00")
    assert (street.entries_s("outbound"), street.entries_s("inbound")) == ((25200, 27000), (28800,))
    assert detailed().approaches["outbound"][0].bus_dwells_s == ((33, 20),)
    assert detailed(dwell=12).approaches["outbound"][0].bus_dwells_s == ((12, 12),)


def test_a_stated_stop_gives_way_to_a_distance_or_another_side(detailed):
    def places(**values):
        street = detailed(**values)
        out, back = street.approaches["outbound"][0], street.approaches["inbound"][-1]
        return [a.near_m if a.stop == "near" else a.far_m for a in (out, back)]

    assert places() == [25, 25]
    assert (places(near_stop="5m"), places(far_stop="60m")) == ([5, 25], [25, 60])
    assert (places(stops="upstream"), places(stops="far")) == ([25, 10], [40, 25])
