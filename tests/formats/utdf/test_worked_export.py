"""Every row that an export changes, for a controller in which no two times are alike.

The file's Start, End and Yield are on the common clock, and its Local times count from the Offset.
Yield is End less Yellow and AllRed, and Yield170 is Yield less the flashing don't walk.
"""

import pytest
from formats.utdf.synchro import PHASES, grid

from busband import Plan, import_corridor
from busband.formats.utdf.writer import utdf_bytes

# Phase 1 leads and phase 5 lags. The Offset of 93 s is measured to the later of greens 2 and 6.
TODAY = {
    "BRP": [111, 112, 211, 212, 122, 121, 221, 222],
    "MaxGreen": [12, 38, 11, 18.5, 15, 33, 7.2, 23.2],
    "Yellow": [3, 4.7, 3.5, 4, 3.2, 5, 3.1, 3.6],
    "AllRed": [1, 1.3, 0.5, 2.5, 1.8, 2, 0.7, 2.2],
    "Start": [77, 93, 37, 52, 17, 77, 37, 48],
    "End": [93, 37, 52, 77, 37, 17, 48, 77],
    "Yield": [89, 31, 48, 70.5, 32, 10, 44.2, 71.2],
    "Yield170": [89, 20, 48, 62.5, 32, 97, 44.2, 62.2],
    "LocalStart": [84, 0, 44, 59, 24, 84, 44, 55],
    "LocalYield": [96, 38, 55, 77.5, 39, 17, 51.2, 78.2],
    "LocalYield170": [96, 27, 55, 69.5, 39, 4, 51.2, 69.2],
}
LAGGING = {"outbound": [None, None], "inbound": [None, "lag"]}


def model_of(offset_s=93):
    model = grid(columns=2)
    for name, row in TODAY.items():
        model.set("Phases", name, 2, **dict(zip(PHASES, row, strict=True)))
    model.set("Timeplans", "Offset", 2, DATA=offset_s)
    return model


@pytest.fixture
def source(tmp_path):
    return model_of().write(tmp_path)


def imported(source, **keys):
    """The corridor, with other keys at node 2."""
    corridor = import_corridor(source, start=1, end=2)
    first, second = corridor.intersections
    return corridor.replace(intersections=[first, second.replace(**keys)]) if keys else corridor


def changed_rows(source, corridor, cycle_s=None, offset_s=93, **decisions):
    """The numbers in each of node 2's rows that the export changes."""
    today = Plan.today(corridor, cycle_s)
    plan = today.replace(offsets_s=[today.offsets_s[0], offset_s], **decisions)
    new_lines = utdf_bytes(corridor, plan, source).decode().splitlines()
    lines = zip(source.read_text().splitlines(), new_lines, strict=True)
    rows = [new.split(",") for old, new in lines if old != new]
    return {name: [float(x) for x in cells if x] for name, node, *cells in rows if node == "2"}


@pytest.mark.parametrize("form", ["phases", "windows"])
def test_a_new_cycle_offset_and_order(source, form):
    """Every time grows by a fifth, and then phase 2 starts with phase 6, at -19.2 s.

    So the Offset is 10.4 - 19.2 + 120 s. A corridor without phases has the file's own retimed.
    """
    corridor = imported(source, **({"red_s": 50} if form == "windows" else {}))
    assert changed_rows(source, corridor, 120, 10.4, left_turns=LAGGING) == {
        "Cycle Length": [120],
        "Offset": [111.2],
        "BRP": [112, 111, 211, 212, 122, 121, 221, 222],
        "MaxGreen": [15.2, 46.8, 14, 23.5, 19, 41, 9.4, 29],
        "Start": [44, 111.2, 63.2, 81.2, 39.2, 111.2, 63.2, 76.4],
        "End": [63.2, 44, 81.2, 111.2, 63.2, 39.2, 76.4, 111.2],
        "Yield": [59.2, 38, 77.2, 104.7, 58.2, 32.2, 72.6, 105.4],
        "Yield170": [59.2, 27, 77.2, 96.7, 58.2, 19.2, 72.6, 96.4],
        "LocalStart": [52.8, 0, 72, 90, 48, 0, 72, 85.2],
        "LocalYield": [68, 46.8, 86, 113.5, 67, 41, 81.4, 114.2],
        "LocalYield170": [68, 35.8, 86, 105.5, 67, 28, 81.4, 105.2],
    }


def test_a_new_offset_shifts_the_common_clock_only(source, caplog):
    """123.04 s is 30 s later, to a tenth."""
    corridor = imported(source)
    caplog.clear()
    shifted = {
        name: pytest.approx([(time_s + 30) % 100 for time_s in TODAY[name]])
        for name in ("Start", "End", "Yield", "Yield170")
    }
    assert changed_rows(source, corridor, offset_s=123.04) == {"Offset": [23]} | shifted
    assert caplog.messages == []


def test_a_file_whose_offset_misses_its_reference_point_keeps_that_habit(tmp_path):
    source = model_of(offset_s=88).write(tmp_path)
    assert "Offset" not in changed_rows(source, imported(source), None, 88, left_turns=LAGGING)


def test_the_corridors_yellow_and_all_red_go_into_the_copy(source, caplog):
    """Phase 3 clears in 4 + 1.5 s instead of 3.5 + 0.5 s, so it yields 1.5 s sooner."""
    phases = [
        phase.replace(amber_s=4, all_red_s=1.5) if phase.id == 3 else phase
        for phase in imported(source).intersections[1].phases
    ]
    corridor = imported(source, phases=phases)
    caplog.clear()
    third = {"Yellow": 4, "AllRed": 1.5, "MaxGreen": 9.5, "Yield": 46.5, "Yield170": 46.5}
    third |= {"LocalYield": 53.5, "LocalYield170": 53.5}
    assert changed_rows(source, corridor) == {
        name: [*TODAY[name][:2], value, *TODAY[name][3:]] for name, value in third.items()
    }
    assert caplog.messages == [
        "node 2, phase 3: the copy takes the corridor file's yellow and all-red"
    ]


def test_a_split_below_the_files_minimum_is_named(source, caplog):
    """Phase 7 goes from 11 s to 9.8 s, and the file's MinSplit is 10 s."""
    changes = {7: {"split_s": 9.8, "min_split_s": 8}, 8: {"split_s": 30.2}}
    phases = imported(source).intersections[1].phases
    corridor = imported(source, phases=[one.replace(**changes.get(one.id, {})) for one in phases])
    caplog.clear()
    assert changed_rows(source, corridor)["MaxGreen"][6:] == [6, 24.4]
    assert caplog.messages == ["node 2, phase 7: the split of 9.8 s is below its minimum of 10 s"]


def test_a_green_that_the_copy_cannot_give_is_measured(source, caplog):
    """The file's outbound green is from 0 to 42.7 s: 2 s earlier and 3 s shorter at its end."""
    corridor = imported(source, green_s={"outbound": [[2, 45.7]], "inbound": [[84, 22.5]]})
    caplog.clear()
    changed_rows(source, corridor, offset_s=40)
    [warning] = caplog.messages
    assert warning.startswith("node 2: the outbound green of the copy is 5.0 s off the plan's")


def test_a_speed_is_written_in_mph_with_its_travel_time(tmp_path, caplog):
    """11.176 m/s is 25 mph, at which 1,100 ft take 30 s."""
    model = model_of()
    model.set("Links", "Distance", 2, EB=1100)
    source = model.write(tmp_path)
    corridor = imported(source)
    caplog.clear()
    plan = Plan.today(corridor).replace(car_speeds_mps={"outbound": [11.176], "inbound": [20]})
    for section, column, time in (("Links", "EB", "Time"), ("Lanes", "EBT", "TravelTime")):
        model.set(section, "Speed", 2, **{column: 25})
        model.set(section, time, 2, **{column: 30})
    written = utdf_bytes(corridor, plan, source).decode().splitlines()
    pairs = zip(written, model.text().splitlines(), strict=True)
    assert {new.split(",")[1] for new, wanted in pairs if new != wanted} == {"1"}
    assert caplog.messages == []
    utdf_bytes(corridor, plan.replace(bus_speeds_mps=[9]), source)
    assert "UTDF has no place for bus stops, bus speeds or priority" in caplog.text
