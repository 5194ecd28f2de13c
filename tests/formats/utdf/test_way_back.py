import pytest
from formats.utdf.synchro import grid

from busband import Plan, export_plan, import_corridor
from busband.data.schema import each
from busband.street import Street

FOOT = 0.3048


def split(name):
    """Between signals 2 and 3, eastbound passes node 50 and westbound node 51."""
    model = grid()
    for node, heading, before in ((50, "EB", 2), (51, "WB", 3)):
        model.set("Nodes", "", node, TYPE=2)
        street = name if node == 51 else "Row 1 Avenue"
        for key, value in {
            "Up ID": before,
            "Distance": 6 * node,
            "Speed": 30,
            "Name": street,
        }.items():
            model.set("Links", key, node, **{heading: value})
    model.set("Links", "Up ID", 3, EB=50)
    model.set("Links", "Up ID", 2, WB=51)
    model.set("Lanes", "Dest Node", 2, EBT=50, SBL=50, NBR=50)
    model.set("Lanes", "Dest Node", 3, WBT=51, SBR=51, NBL=51)
    return model


def add_signal(model, node, heading, towards, volume):
    model.set("Nodes", "", node, TYPE=0)
    model.retime(node, 100)
    for key, value in {"Dest Node": towards, "Lanes": 2, "Volume": volume, "Phase1": 2}.items():
        model.set("Lanes", key, node, **{heading + "T": value})


def ids(corridor):
    return [signal.id for signal in corridor.intersections]


@pytest.mark.parametrize("ends", [(1, 4), (2, 3), (1, 3)])
@pytest.mark.parametrize("name", ["Row 1 Avenue", "Back Lane", ""])
def test_carriageways_that_split_carry_both_directions(name, ends, tmp_path):
    model = split(name)
    corridor = import_corridor(model.write(tmp_path), start=ends[0], end=ends[1])
    assert ids(corridor) == [str(node) for node in range(ends[0], ends[1] + 1)]
    for approach in Street.of(corridor).approaches["inbound"]:
        node = approach.signal + ends[0]
        assert approach.flow_vph == model.value("Lanes", "Volume", node, "WBT")
        if node == 2:
            feet = 306 + model.value("Links", "Distance", 2, "WB")
            assert approach.length_m == pytest.approx(feet * FOOT, abs=0.11)
    assert "51" in corridor.source.route.inbound


def test_a_signal_on_one_carriageway_stops_only_that_direction(tmp_path):
    model = split("Back Lane")
    add_signal(model, 50, "EB", 3, 410)
    add_signal(model, 51, "WB", 2, 520)
    corridor = import_corridor(model.write(tmp_path), start=1, end=4)
    assert ids(corridor) == ["1", "2", "50", "51", "3", "4"]
    _, second, east, west, third, _ = corridor.intersections
    assert east.green_s.inbound == west.green_s.outbound == ((0, 100),) != east.green_s.outbound
    assert (east.flow_vph.outbound, west.flow_vph.inbound) == (410, 520)
    assert east.flow_vph.inbound == model.value("Lanes", "Volume", 2, "WBT")
    lengths = (
        east.position_m.outbound - second.position_m.outbound,
        third.position_m.inbound - west.position_m.inbound,
    )
    assert lengths == pytest.approx((300 * FOOT, 306 * FOOT), abs=0.11)
    plan = Plan.today(corridor).replace(
        offsets_s=range(0, 60, 10), car_speeds_mps=each(lambda _: [35 * 0.44704] * 5)
    )
    export_plan(corridor, plan, to="utdf", output=tmp_path / "copy.csv")
    copy = import_corridor(tmp_path / "copy.csv", start=1, end=4)
    assert [signal.offset_s for signal in copy.intersections] == [0, 10, 20, 30, 40, 50]
    assert copy.car.speed_mps == each(lambda _: 15.6464)


def test_the_other_street_of_a_one_way_pair_is_joined_only_when_named(tmp_path):
    model = grid(columns=3, rows=2)
    for node in (1, 2, 3):
        model.set("Links", "Lanes", node, WB=0)
        model.set("Links", "Lanes", node + 3, EB=0)
    path = model.write(tmp_path)
    alone = import_corridor(path, start=1, end=3)
    assert (ids(alone), alone.car.flow_vph.inbound) == (["1", "2", "3"], 0)
    assert "--back-from" in alone.assumed[-1]
    pair = import_corridor(path, start=1, end=3, back=(6, 4))
    assert sorted(ids(pair)) == list("123456")
    flows = {
        s.id: s.flow_vph.inbound for s in pair.intersections if s.green_s.inbound != ((0, 100),)
    }
    assert flows == {str(node): model.value("Lanes", "Volume", node, "WBT") for node in (4, 5, 6)}
