import pytest
from formats.utdf.synchro import grid
from helpers import JINAN

from busband import InputError, import_corridor, load_corridor
from busband.street import Street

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
