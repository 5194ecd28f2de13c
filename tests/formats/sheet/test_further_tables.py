import csv
import random

import openpyxl
import pytest
from detailed import detailed_data
from helpers import unworded

from busband import Corridor, InputError, import_corridor
from busband.formats.sheet.template import write_template
from busband.street import Street

FIRST = """cycle_s,100
car_speed_mps,14
all_red_s,2
min_green_s,5
outbound_heading,EB
name,position_m,red_s,offset_s,control,reference
Elm,0,,0,coordinated,2+6 amber
Oak,400,40,10
"""
COUNTS = """intersection,approach,left,through,right,left_bay_m,lanes,left_phase,phase,saturation
Elm,EB,100,600,200,60,,5,2,1600
Elm,WB,80,500,,50,,1,6
Elm,SB,60,150,50,,,3,8
Elm,NB,,120,90,,,,4
Oak,EB,50,610,0,,3
"""
PHASES = """intersection,phase,split_s,walk,dont walk
Elm,1,15
Elm,2,40
Elm,3,15
Elm,4,30
Elm,5,20
Elm,6,35
Elm,8,45,7,15
"""
SHEET = FIRST + COUNTS + PHASES


def read(folder, text, *changes, **values):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (folder / "sheet.csv").write_text(text)
    return import_corridor(folder / "sheet.csv", **values)


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for line in text.splitlines():
            sheet.append([int(c) if c.isdigit() else c or None for c in line.split(",")])
    book.save(folder / "sheet.xlsx")
    return folder / "sheet.xlsx"


def groups(signal):
    return [
        (g.approach, g.lanes, g.storage_m, [(m.turn, m.volume_vph, m.phases) for m in g.movements])
        for g in signal.lane_groups
    ]


def test_counts_and_phases_give_the_hand_written_signal(tmp_path, caplog):
    corridor, by_hand = read(tmp_path, SHEET), Corridor.checked(detailed_data()).intersections[0]
    elm, oak = corridor.intersections
    assert (elm.phases, groups(elm)) == (by_hand.phases, groups(by_hand))
    assert (elm.control, elm.reference.phases, elm.reference.event) == (
        "coordinated",
        (2, 6),
        "amber",
    )
    assert elm.green_s.outbound == ((65, 3),)
    assert (elm.lane_groups[1].saturation_vphpl, corridor.format, caplog.text) == (1600, 2, "")
    assert groups(oak) == [("outbound", 3, None, [("left", 50, ()), ("through", 610, ())])]
    assert Street.of(corridor).timings[1].greens["outbound"] == ((40, 100),)


SPELLINGS = {
    "legs": ("Elm,EB", "Elm,Outbound", "Elm,WB", "Elm,in", "SB", "Left side", "NB", "right_side"),
    "words": ("Elm,EB", "elm.,Eastbound", "SB", "S/B", "outbound_heading,EB", "Inbound,westbound"),
    "turned": ("NB", "wb", "SB", "eb", "EB", "NB", "WB", "SB"),
    "merged names": ("Elm,WB", ",WB", "Elm,SB", ",SB", "Elm,3", ",3"),
    "wordy": ("left,through,right,left_bay_m", "LT (veh/h),Thru,Right turn,Left storage (m)"),
    "feet": ("bay_m", "bay_ft", ",60,,5", ",60 m,,5", ",50,,1", ",50 m,,1"),
    "events": (
        "2+6 amber",
        '"Start of yellow, phases 2 and 6"',
        "coordinated",
        "Actuated-Coordinated",
    ),
    "unused phases": ("Elm,8,", "Elm,7\nElm,9,0\nElm,8,"),
    "full-width letters": ("coordinated", "\uff43oordinated"),
    "synchro": ("2+6 amber", "206 yellow"),
    "semicolons": (",", ";", "Elm;1;15", "Elm;1,0;15,0"),
    "values below": ("cycle_s,100\n", "", "7,15\n", "7,15\nTotal,200\ncycle_s,100\n"),
    "tables first": (FIRST, "", "7,15\n", "7,15\n" + FIRST),
    "one row of counts": (
        "Oak,EB,50,610,0,,3\n",
        "Oak,EB,,,,,3\nintersection,EBL,EBT,WBT\nOak,50,610\n",
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_tables_as_typed_give_the_clean_result(spelling, tmp_path):
    assert unworded(read(tmp_path, SHEET, *SPELLINGS[spelling])) == unworded(read(tmp_path, SHEET))


def test_a_workbook_may_hold_them_below_or_on_further_sheets(tmp_path, caplog):
    clean = read(tmp_path, SHEET)
    assert import_corridor(workbook(tmp_path, All=SHEET)) == clean
    assert import_corridor(workbook(tmp_path, Phases=PHASES, Main=FIRST, Counts=COUNTS)) == clean
    assert not caplog.text
    evening = COUNTS.replace("600", "700") + PHASES
    path = workbook(tmp_path, AM=FIRST, PM=FIRST, AM_counts=COUNTS + PHASES, PM_counts=evening)
    flows = [
        import_corridor(path, sheet=s).intersections[0].flow_vph.outbound for s in ("AM", "PM")
    ]
    assert flows == [600, 700]
    with pytest.raises(InputError, match=r"sheet Phases, row 2: .*add up to 56 s in ring 1"):
        import_corridor(workbook(tmp_path, A=FIRST + COUNTS, Phases=PHASES.replace("40", "41")))


def test_lanes_and_phases_that_are_left_out(tmp_path):
    changes = ("Elm,SB,60,150,50,,,3,8", "Elm,SB,60,150,50,,,,8", "Elm,NB,,120,90,,,,4")
    elm = read(
        tmp_path, SHEET, *changes, "Elm,NB,70,,90,,,,4", lanes=3, cross_lanes=2
    ).intersections[0]
    through, crossing, stem = (elm.lane_groups[k] for k in (1, -2, -1))
    assert (through.lanes, crossing.lanes, crossing.movements[0].permitted) == (3, 2, (8,))
    assert [(m.turn, m.phases) for m in stem.movements] == [("left", (4,)), ("right", (4,))]


def test_a_lagging_left_and_a_list_of_stages(tmp_path):
    lag = read(tmp_path, SHEET, "Elm,1,15\nElm,2,40", "Elm,2,40\nElm,1,15").intersections[0]
    assert (lag.left_turn.inbound.order, lag.left_turn.outbound.order) == ("lag", "lead")
    stages = "intersection,stage,ring,split\n" + "".join(
        f"Elm,{number},1,{10 if number < 8 else 40}\n" for number in (1, 2, 3, 4, 5, 6, 8)
    )
    phases = (
        Street.of(read(tmp_path, FIRST + COUNTS + stages, "2+6 amber", ""))
        .timings[0]
        .controller.phases
    )
    assert [phase.start_s for phase in phases] == [0, 10, 20, 30, 40, 50, 60]


def test_a_column_that_contradicts_the_counts_is_named(tmp_path, caplog):
    read(
        tmp_path,
        SHEET,
        "control,reference",
        "lanes",
        "coordinated,2+6 amber",
        "",
        "40,10",
        "40,10,2",
    )
    assert "Oak: its lane groups are changed to match its lanes" in caplog.text


def test_stop_distances_and_bus_lines(tmp_path):
    corridor = read(
        tmp_path,
        """cycle,60
car_speed_mps,14
bus_service,8:00 to 8:30
name,position_m,red,stop,stop_outbound_ft
Elm,0,30,near,100
Oak,400,30,far
line,headway (min),entries,dwell,skips_inbound
Local,15,,25
Express,,8:05 8:20,,Elm; Oak
""",
    )
    street = Street.of(corridor)
    assert street.approaches["outbound"][0].near_m == 30.48
    assert street.entries_s("inbound") == (28800, 29100, 29700, 30000)
    assert street.approaches["inbound"][0].bus_dwells_s == ((25, 0, 25, 0),)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("Elm,WB", "Ash,WB"), "row 11: intersection: 'Ash' is not a name or an id"),
        (("Oak,400", "Elm,400"), "row 16: intersection: 'Elm' is the name of several"),
        (("outbound_heading,EB", ""), "row 10: approach: EB needs a row such as"),
        (("Elm,SB", "Elm,SW"), "row 12: approach: SW is neither along nor across EB"),
        (("Elm,SB", "Elm,north"), "row 12: approach: 'north' should be outbound"),
        (("Elm,WB", "Elm,EB"), "row 11: approach: outbound is given otherwise in row 10"),
        (("80,500", "80,many"), "row 11: through: 'many' is not a number"),
        (("80,500", "80,-500"), "row 11: .*volume_vph"),
        (("left_bay_m", "left_bay"), "row 10: left_bay: 60 has no unit"),
        ((",through,", ",throuhg,"), "row 9: throuhg: .*did you mean through"),
        ((",right,", ",left,"), "row 9: left: repeats"),
        ((",1,6\n", ",1,7\n"), "row 11: .*there is no phase 7"),
        ((",1,6\n", ",1,2.6\n"), "row 11: phase: 2.6 should be phase numbers"),
        ((",1,6\n", ",1\n"), "row 11: inbound: its through traffic has no phase"),
        (("Elm,6,35", "Elm,6,36"), "row 16: .*barrier 1 add up to 55 s in ring 1, 56 s in ring 2"),
        (("Elm,6,35", "Elm,6,35\nElm,6,9"), "row 22: .*phase 6 is listed twice"),
        (("Elm,6,35", "Elm,6,35,,,9"), "row 21: 9 stands under no heading"),
        (("Elm,0,,", "Elm,0,40,"), "row 16: Elm: has phases, so leave its red"),
        ((COUNTS, ""), "row 7: Elm: has phases, so it needs rows in a table of counts"),
        (("2+6 amber", "blue"), "row 7: reference: 'blue' should be phases"),
        (("2+6 amber", "7"), "row 7: .*there is no phase 7"),
        (("coordinated", "adaptive"), "row 7: .*control"),
    ],
)
def test_a_fault_names_its_row(changes, message, tmp_path):
    with pytest.raises(InputError, match=f"sheet.csv, {message}"):
        read(tmp_path, SHEET, *changes)


def test_damage_gives_a_corridor_or_a_message(tmp_path):
    rng, outcomes = random.Random(0), set()
    junk = [
        "",
        "0",
        "-1",
        "1e999",
        "x",
        "free",
        "2.5",
        "EBL",
        "NB",
        "ring",
        "left_in",
        "u_turn",
        "line",
    ]
    for _ in range(300):
        rows = [line.split(",") for line in SHEET.splitlines()]
        for row in rng.sample(rows[5:], 2):
            row[rng.randrange(len(row))] = rng.choice(junk)
        try:
            outcomes.add(type(read(tmp_path, "\n".join(map(",".join, rows)))).__name__)
        except InputError:
            outcomes.add("message")
    assert outcomes == {"Corridor", "message"}


def test_the_template_s_examples_lie_idle_until_they_are_taken_up(tmp_path, caplog):
    write_template(tmp_path / "new.csv")
    text = (tmp_path / "new.csv").read_text(encoding="utf-8-sig")
    own = read(tmp_path, text, "Market Street,420", "Mill Lane,420")
    assert (own.format, own.intersections[1].name) == (1, "Mill Lane")
    assert ["# example", "outbound_heading", "EB"] in [r[:3] for r in csv.reader(text.splitlines())]
    full = read(tmp_path, text, "# example", "", "420,45", "420,", "headway_s,420", "headway_s,")
    market = full.intersections[1]
    assert (market.flow_vph.inbound, market.green_s.outbound) == (540, ((15, 56),))
    assert ([line.name for line in full.bus.lines], caplog.text) == (["Local", "Express"], "")
