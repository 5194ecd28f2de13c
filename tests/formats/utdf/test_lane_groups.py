import csv

import pytest
from formats.utdf.synchro import grid
from helpers import OUTSIDE, needs_outside

from busband import import_corridor
from busband.street import Street


def imported(model, folder, **options):
    return import_corridor(model.write(folder), **({"start": 1, "end": 4} | options))


def by_id(signal):
    return {m.id: (group, m) for group in signal.lane_groups for m in group.movements}


def legs(signal):
    return {name: (g.approach, g.exit_of(m)) for name, (g, m) in by_id(signal).items()}


def test_a_lane_group_holds_what_the_file_says(tmp_path):
    model = grid()
    for name, cells in {
        "Volume": {"EBL": 100, "EBT": 900, "EBR": 300},
        "Growth": {"EBL": 110},
        "PHF": {"EBT": "0.92"},
        "SatFlow": {"EBT": 3406},
        "Storage": {"EBL": 200},
        "PermPhase1": {"EBL": 2},
        "Allow RTOR": {"EBT": 1, "EBR": 1, "WBR": 0},
        "Right Channeled": {"NBR": 2, "SBR": 1},
    }.items():
        model.set("Lanes", name, 2, **cells)
    model.set("Links", "Speed", 2, NB=25)
    corridor = imported(model, tmp_path)
    found = by_id(corridor.intersections[1])
    bay, left = found["EBL"]
    assert (bay.storage_m, left.volume_vph, left.protected, left.permitted) == (61, 110, (5,), (2,))
    assert found["EBR"][0] is found["EBT"][0]
    assert (found["EBR"][1].protected, found["EBR"][1].peak_hour_factor) == ((2,), 0.92)
    assert {name for name, (_, m) in found.items() if m.on_red} == {"EBR", "SBR"}
    assert {name for name, (_, m) in found.items() if m.free} == {"NBR"}
    assert (found["NBT"][0].name, found["NBT"][0].speed_mps) == ("Column 2 Street", 11.18)
    ((group, _),) = Street.of(corridor).timings[1].along("outbound")
    assert group.flow_ratio == pytest.approx(1200 / 0.92 / 3406)


@pytest.mark.parametrize(("percent", "moved"), [(25, 150), ("*10", 60), ("", 300)])
def test_a_turn_with_a_lane_of_its_own_may_also_share_one(percent, moved, tmp_path):
    """Without a share, 900 veh/h even out over three lanes."""
    model = grid()
    model.set("Lanes", "Volume", 2, NBL=600, NBT=280, NBR=20)
    model.set("Lanes", "Shared", 2, NBT=3)
    model.set("Lanes", "Traffic in shared lane", 2, NBL=percent)
    groups = imported(model, tmp_path).intersections[1].lane_groups
    volumes = [[(m.id, m.volume_vph) for m in g.movements] for g in groups[-2:]]
    assert volumes == [[("NBL", 600 - moved)], [("NBL", moved), ("NBT", 280), ("NBR", 20)]]


def test_turns_without_lanes_or_phases_go_with_their_neighbour(tmp_path):
    model = grid()
    model.set("Lanes", "Lanes", 2, NBL=0, SBT=0, SBR=1)
    model.set("Lanes", "Phase1", 2, NBL="", SBT="", SBR=8, WBL="")
    model.set("Lanes", "Shared", 2, SBR=1)
    corridor = imported(model, tmp_path)
    found = by_id(corridor.intersections[1])
    assert (found["NBL"][0], found["NBL"][1].permitted) == (found["NBT"][0], (4,))
    assert (found["SBT"][0], found["SBT"][1].protected) == (found["SBR"][0], (8,))
    assert found["WBL"][1].permitted == (6,)
    assert "without a phase" in corridor.assumed[0]


@pytest.mark.parametrize("destinations", [True, False])
def test_the_legs_of_a_crossroads(destinations, tmp_path):
    model = grid()
    if not destinations:
        model.drop("Lanes", "Dest Node")
    for signal in imported(model, tmp_path).intersections:
        found = legs(signal)
        assert (found["EBL"], found["WBL"]) == (
            ("outbound", "left_side"),
            ("inbound", "right_side"),
        )
        assert (found["SBL"], found["NBT"]) == (
            ("left_side", "outbound"),
            ("right_side", "left_side"),
        )
    assert legs(imported(model, tmp_path, start=4, end=1).intersections[1])["SBL"] == (
        "right_side",
        "inbound",
    )


def test_the_legs_where_the_route_turns_left(tmp_path):
    model = grid(columns=2, rows=2)
    model.set("Links", "Distance", 3, NB=9000)
    signal = imported(model, tmp_path).intersections[1]
    found = legs(signal)
    assert (signal.id, found["EBL"], found["SBR"]) == ("2", ("outbound",) * 2, ("inbound",) * 2)
    south, east = found["NBT"][0], found["WBT"][0]
    assert {south, east} == {"right_side", "right_side2"}
    assert (found["EBT"][1], found["EBR"][1], found["NBT"][1]) == (east, south, "outbound")


def test_a_fifth_leg_and_a_u_turn(tmp_path, monkeypatch):
    from formats.utdf import synchro

    monkeypatch.setitem(synchro.COLUMNS, "Links", [*synchro.COLUMNS["Links"], "SW"])
    monkeypatch.setitem(
        synchro.COLUMNS, "Lanes", [*synchro.COLUMNS["Lanes"], "SWL2", "WBR2", "EBU"]
    )
    model = grid()
    model.set("Links", "Up ID", 2, SW=77)
    for name, cells in {
        "Dest Node": {"SWL2": 3, "WBR2": 77, "EBU": 1},
        "Lanes": {"SWL2": 1, "WBR2": 0, "EBU": 0},
        "Volume": {"SWL2": 30, "WBR2": 20, "EBU": 10},
        "Phase1": {"SWL2": 3},
    }.items():
        model.set("Lanes", name, 2, **cells)
    signal = imported(model, tmp_path).intersections[1]
    found, (group, turn) = legs(signal), by_id(signal)["EBU"]
    assert (found["SWL2"], found["WBR2"]) == (("left_side2", "outbound"), ("inbound", "left_side2"))
    assert (found["SBT"][0], found["EBU"]) == ("left_side", ("outbound", "inbound"))
    assert (turn.turn, turn.protected, group) == ("u_turn", (5,), by_id(signal)["EBL"][0])


def test_a_detail_that_cannot_be_read_is_named_and_left_out(tmp_path, caplog):
    model = grid()
    model.set("Lanes", "PHF", 2, EBT=92)
    model.set("Lanes", "Storage", 2, EBL="long")
    assert imported(model, tmp_path) == imported(grid(), tmp_path)
    assert "PHF of node 2, EBT: 92 is out of range" in caplog.text
    assert "Storage of node 2, EBL: 'long' is not a plain number" in caplog.text


def records(path):
    found, section, header = {}, "", []
    with path.open(newline="") as file:
        for row in filter(None, csv.reader(file)):
            if row[0].startswith("["):
                section = row[0]
            elif row[0] == "RECORDNAME":
                header = row
            elif section in ("[Lanes]", "[Phases]") and row[1:]:
                found[row[0], row[1]] = {
                    k: v for k, v in zip(header[2:], row[2:], strict=False) if v
                }
    return found


@pytest.mark.slow
@needs_outside
@pytest.mark.parametrize(
    ("folder", "start", "end", "counts"),
    [("utdf_grand_ave", 44, 1, (178, 114)), ("utdf_bullhead_seg4", 87, 39, None)],
)
def test_every_movement_and_phase_of_a_real_file_survives(folder, start, end, counts):
    path = OUTSIDE / folder / "UTDF.csv"
    corridor, file = import_corridor(path, start=start, end=end), records(path)
    movements, phases = 0, set()
    for signal, timing in zip(corridor.intersections, Street.of(corridor).timings, strict=True):
        node, owner, cycle = signal.id, signal.controller or signal.id, timing.cycle_s
        loaded = {name: int(v) for name, v in file["Volume", node].items() if int(v)}
        assert {n: m.volume_vph for n, (_, m) in by_id(signal).items() if m.volume_vph} == loaded
        movements += len(loaded)
        assert {f"D{phase.id}" for phase in signal.phases} == file["Start", owner].keys()
        for phase in timing.controller.phases:
            phases.add((owner, phase.id))
            for name, time in (("Start", phase.start_s), ("End", phase.end_s)):
                apart = timing.offset_s + time - float(file[name, owner][f"D{phase.id}"])
                assert (apart + 1) % cycle == pytest.approx(1)
        for stated, group in zip(signal.lane_groups, timing.lane_groups, strict=True):
            (name,) = [m.id for m in stated.movements if int(file["Lanes", node][m.id])]
            flow, rate = (float(file[key, node][name]) for key in ("Lane Group Flow", "SatFlow"))
            assert group.flow_ratio == pytest.approx(flow / rate, rel=0.03), (node, name)
    assert counts in (None, (movements, len(phases)))
