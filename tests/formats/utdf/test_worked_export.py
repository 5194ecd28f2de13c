"""Every row that an export changes, for a controller in which no two times are alike.

The file's Start, End and Yield are on the common clock, and its Local times count from the Offset.
Yield is End less Yellow and AllRed, and Yield170 is Yield less the flashing don't walk.
"""

import pytest
from formats.utdf.synchro import PHASES, grid

from busband import InputError, Plan, import_corridor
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


@pytest.mark.parametrize("offset_s", [88, 98])
def test_a_file_whose_offset_misses_its_reference_point_keeps_that_habit(offset_s, tmp_path):
    source = model_of(offset_s).write(tmp_path)
    rows = changed_rows(source, imported(source), None, offset_s, left_turns=LAGGING)
    assert "Start" in rows and "Offset" not in rows


@pytest.mark.parametrize(
    ("keys", "third"), [({"amber_s": 5}, {"Yellow": 5}), ({"all_red_s": 2}, {"AllRed": 2})]
)
def test_the_corridors_yellow_and_all_red_go_into_the_copy(source, keys, third, caplog):
    """Phase 3 clears in 5.5 s instead of 3.5 + 0.5 s, so it yields 1.5 s sooner."""
    phases = imported(source).intersections[1].phases
    edited = [phase.replace(**keys) if phase.id == 3 else phase for phase in phases]
    corridor = imported(source, phases=edited)
    caplog.clear()
    third = third | {"MaxGreen": 9.5, "Yield": 46.5, "Yield170": 46.5}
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
    """11.19 m/s is 25.0 mph, at which 5,500 ft take 150 s."""
    model = model_of()
    model.set("Links", "Distance", 2, EB=5500)
    source = model.write(tmp_path)
    corridor = imported(source)
    caplog.clear()
    plan = Plan.today(corridor).replace(car_speeds_mps={"outbound": [11.19], "inbound": [20]})
    for section, column, time in (("Links", "EB", "Time"), ("Lanes", "EBT", "TravelTime")):
        model.set(section, "Speed", 2, **{column: 25})
        model.set(section, time, 2, **{column: 150})
    written = utdf_bytes(corridor, plan, source).decode().splitlines()
    pairs = zip(written, model.text().splitlines(), strict=True)
    assert {new.split(",")[1] for new, wanted in pairs if new != wanted} == {"1"}
    assert caplog.messages == []


@pytest.mark.parametrize("lever", [{"bus_speeds_mps": [9]}, {"priority": [{}, None]}, {}])
def test_what_the_format_cannot_hold_is_said(source, lever, caplog):
    """The last plan moves a stop."""
    corridor = imported(source, stop="near")
    changed_rows(source, corridor, **(lever or {"stops": ["none", "far"]}))
    assert "UTDF has no place for bus stops, bus speeds or priority" in caplog.text


@pytest.mark.parametrize(("mph", "written"), [(30.04, False), (30.06, True), (29.9, True)])
def test_a_speed_that_is_the_same_to_a_tenth_keeps_its_travel_time(mph, written, tmp_path):
    model = model_of()
    model.set("Links", "Speed", 2, EB=30)
    model.set("Links", "Time", 2, EB=99)
    source = model.write(tmp_path)
    rows = changed_rows(source, imported(source), car_speeds_mps=[mph * 0.44704])
    assert ("Time" in rows) == written


@pytest.mark.parametrize("offset_s", [0, 1, 7])
def test_any_new_offset_is_written_and_a_master_is_warned_unless_it_is_zero(
    offset_s, tmp_path, caplog
):
    """7 s and today's 93 s add up to the cycle."""
    model = model_of()
    model.set("Timeplans", "Master", 2, DATA=1)
    source = model.write(tmp_path)
    assert changed_rows(source, imported(source)) == {} and "is the master" not in caplog.text
    assert changed_rows(source, imported(source), offset_s=offset_s)["Offset"] == [offset_s]
    assert ("is the master" in caplog.text) == bool(offset_s)


def test_ends_are_rounded_to_tenths_so_that_the_rings_still_add_up(source):
    """At 103.3 s ring 1 changes at 45.452, 60.947 and 86.772 s, and ring 2 at 24.792 and 56.815 s.

    Phase 3 gets 60.9 - 45.5 s, although its 15.495 s would round to 15.5 s.
    """
    rows = changed_rows(source, imported(source), 103.3, 0)
    assert rows["Start"] == [86.8, 0, 45.5, 60.9, 24.8, 86.8, 45.5, 56.8]
    assert rows["MaxGreen"] == [12.5, 39.5, 11.4, 19.4, 15.7, 34.3, 7.5, 24.2]


def test_a_corridor_without_phases_can_shorten_the_files_cycle(source):
    """At 95 s every time shrinks by a twentieth."""
    rows = changed_rows(source, imported(source, red_s=50), 95, 0)
    assert (rows["Cycle Length"], rows["Start"][:3]) == ([95], [79.8, 0, 41.8])


def test_phases_that_move_to_another_ring_get_its_codes(source):
    phases = imported(source).intersections[1].phases
    moved = [one.replace(ring=3 - one.ring) if one.barrier == 2 else one for one in phases]
    rows = changed_rows(source, imported(source, phases=moved), offset_s=5)
    assert rows["BRP"] == [111, 112, 221, 222, 122, 121, 211, 212]


def test_a_file_with_starts_but_no_ends_has_them_shifted(tmp_path):
    model = model_of()
    model.drop("Phases", "End")
    source = model.write(tmp_path)
    assert changed_rows(source, imported(source), offset_s=94)["Start"][:2] == [78, 94]


def test_a_split_that_is_short_today_is_not_named(tmp_path, caplog):
    model = model_of()
    model.set("Phases", "MinSplit", 2, D7=14)
    source = model.write(tmp_path)
    corridor = imported(source)
    caplog.clear()
    assert changed_rows(source, corridor, offset_s=5) and caplog.messages == []


@pytest.mark.parametrize("kept", ["outbound", "inbound", None])
def test_a_route_that_is_missing_is_found_again(source, kept):
    corridor = imported(source)
    route = kept and {"outbound": [], "inbound": []} | {kept: corridor.source.route[kept]}
    corridor = corridor.replace(source=corridor.source.replace(route=route))
    assert changed_rows(source, corridor, offset_s=5)["Offset"] == [5]


@pytest.mark.parametrize("left_phase", [2, 3])
def test_a_turn_that_the_file_cannot_swap_is_refused(source, left_phase, tmp_path):
    """Since the import, the turn has come to run with the facing traffic or beyond the barrier."""
    corridor, model = imported(source, red_s=50), model_of()
    model.set("Lanes", "Phase1", 2, WBL=left_phase)
    with pytest.raises(InputError, match="node 2: has no inbound left turn that can lag"):
        changed_rows(model.write(tmp_path), corridor, left_turns=LAGGING)


def test_a_time_that_rounds_up_to_the_cycle_is_zero(source):
    """Phase 2 starts at local zero, and yields 44 - 4.73 - 1.3 s later: at 62 + 37.97 s."""
    phases = imported(source).intersections[1].phases
    edited = [one.replace(amber_s=4.73) if one.id == 2 else one for one in phases]
    assert changed_rows(source, imported(source, phases=edited), offset_s=62)["Yield"][1] == 0


def test_a_controller_of_two_signals_takes_the_phases_of_the_first(tmp_path, caplog):
    """Node 2's controller also runs node 3, whose phase 3 has another yellow in the corridor."""
    model = grid(columns=3)
    for section in ("Timeplans", "Phases"):
        model.drop(section, *{name for _, name, _ in model.records}, node=3)
    model.set("Timeplans", "Node 1", 2, DATA=3)
    source = model.write(tmp_path)
    corridor = import_corridor(source, start=1, end=3)
    *others, last = corridor.intersections
    edited = [one.replace(amber_s=5) if one.id == 3 else one for one in last.phases]
    corridor = corridor.replace(intersections=[*others, last.replace(phases=edited)])
    assert utdf_bytes(corridor, Plan.today(corridor), source) == source.read_bytes()
    assert "its signals have different phases in the plan" in caplog.text
