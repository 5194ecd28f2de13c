"""Every cell of a timing sheet, worked by hand from `street/uneven.py`.

The plan takes the cycle from 100 to 120 s, so every time grows by a fifth, and lets Main's inbound
left turn lag. Phases 2 and 6 then both start at -19.2 s, which is the reference point. From there
the changes come at 48, 52.8 (rounded to 53), 72 and 90 s. A force-off is a phase's end less its
amber and all-red, and a green runs to its end less its all-red.
"""

import csv
import io
from types import SimpleNamespace

import openpyxl
import pytest
from detailed import lane_groups
from helpers import plain_corridor
from street.uneven import phases, street_of, uneven_corridor

from busband.data.outcome import Figures
from busband.data.settings import Settings
from busband.reports.sheet_files import sheet_csv, sheet_xlsx
from busband.reports.timing_sheet import TimingSheet
from busband.street.move_gain import MoveGain
from busband.studies.comparison import Comparison, predicted

IDEAL = Settings(model="ideal")
USUAL = "Phase numbers are the usual ones and may not be yours, since the file gives none at"
SHORT = "A split is below its minimum green or its time to walk, as it is today"


def sheet_of(corridor, figures=(), **decisions):
    streets = street_of(corridor), street_of(corridor, **decisions)
    return TimingSheet(Comparison(streets, IDEAL, figures))


def cells(table):
    return [table.cells(row) for row in table.rows]


@pytest.fixture(scope="module")
def sheet():
    corridor = uneven_corridor({"control": "actuated"})
    turns = {"outbound": [None, None], "inbound": ["lag", None]}
    plan = street_of(corridor, 120, offsets_s=[10.46, 74.5], left_turns=turns).plan
    return TimingSheet(predicted(corridor, plan, IDEAL))


@pytest.fixture(scope="module")
def blocks(sheet):
    return [block.splitlines() for block in text_of({"": sheet}).split("\n\n")]


def text_of(sheets):
    """The CSV file without the commas that pad its rows."""
    lines = sheet_csv(sheets).decode("utf-8-sig").splitlines()
    return "\n".join(line.rstrip(",") for line in lines)


def test_cycles_and_offsets(blocks):
    """Main's offset is 10.46 - 19.2 + 120 s. Half's is 74.5 - 60 s, and a half rounds up."""
    assert blocks[0] == [
        "signal,id,cycle_s,offset_s,reference_point,unrounded_offset_s,green_outbound_s,"
        "green_inbound_s,left_turn_outbound,left_turn_inbound,today_cycle_s,today_offset_s,control",
        "Main,17,120,111,start of green of the last of phases 2 and 6,111.26,0 to 52,0 to 46,"
        "lag,lag (today lead),100,93,coordinated (today actuated)",
        "Half,,60,15,start of the outbound green,14.5,0 to 34,12 to 34,lead,,50,12,fixed",
    ]


def test_splits(blocks):
    assert list(csv.reader(blocks[1])) == [
        row.split("|")
        for row in (
            "splits_at|phase|ring|serves|today_split_s|split_s|amber_s|all_red_s|start_s|force_off_s",
            "Main|2|1|Outbound through|44|53|4.7|1.3|0|47",
            "Main|1|1|Inbound left|16|19|3|1|53|68",
            "Main|3|1|Left side, left|15|18|3.5|0.5|72|86",
            "Main|4|1|Right side, through|25|30|4|2.5|90|113.5",
            "Main|6|2|Inbound through|40|48|5|2|0|41",
            "Main|5|2|Outbound left|20|24|3.2|1.8|48|67",
            "Main|8|2|Left side, through|40|48|3.6|2.2|72|114.2",
            "Half|2|1|Outbound through|30|36|4|2|0|30",
            "Half|4|1|Side streets|20|24|4|2|36|54",
            "Half|6|2|Inbound through|20|24|4|2|12|30",
            "Half|5|2|Outbound left|10|12|4|2|0|6",
            "Half|8|2|Side streets|20|24|4|2|36|54",
        )
    ]


def test_warnings_and_notes(blocks):
    """Half's left turn has 12 s, and needs 7 + 4 + 2 s."""
    warnings, notes = ([text for [text] in csv.reader(block)] for block in blocks[-2:])
    assert warnings[-4:] == [
        "Runs free today, and has to be coordinated: Main.",
        f"{SHORT}: Half.",
        "A left turn changes between lead and lag; check for a yellow trap: Main.",
        f"{USUAL}: Half.",
    ]
    assert notes[:3] == ["notes", "Corridor: Uneven.", "Outbound is from Main to Half."]
    assert (len(notes), blocks[-3]) == (5, ["No stop moves."])


def test_a_day_names_the_period_of_every_row(sheet):
    lines = text_of({"AM": sheet, "PM": sheet}).splitlines()
    assert lines[0].endswith(",control,period")
    assert [line[-3:] for line in lines if line.startswith("Main,17,")] == [",AM", ",PM"]


def test_the_workbook_shades_what_changes(sheet):
    """The second period is today's plan, in which nothing does."""
    same = TimingSheet(predicted(sheet.corridor, sheet.today.plan, IDEAL))
    page = openpyxl.load_workbook(io.BytesIO(sheet_xlsx({"AM": sheet, "PM": same}))).active
    rows = [row for row in page if row[0].value == "Main"]
    assert [cell.value for cell in rows[0][:6]] == ["Main", "17", 100, 120, 93, 111]
    assert [cell.value for cell in rows[2]][1:] == [1, 1, 16, 19, 3, 1, 53, 68, "Inbound left"]
    shaded = [[cell.column for cell in row if cell.fill.fill_type] for row in rows]
    assert shaded == [[4, 6]] + [[5]] * 7 + [[]] * 8
    assert [cell.column for cell in rows[0] if cell.font.bold] == [4, 6]
    assert [row[0].border.top.style for row in rows[:3]] == ["thin", "thin", "hair"]
    first_break = page.row_breaks.brk[0].id
    titles = [page.cell(number, 1) for number in (1, first_break + 1)]
    assert [cell.value for cell in titles] == [f"Uneven: signal timing, {p}M" for p in "AP"]
    assert [page.cell(number, 1).value for number in (2, 3)] == [None, "Read this first"]
    assert [page.cell(number, 1).font.bold for number in (1, 3, 4)] == [True, True, False]


def test_times_before_the_reference_point_wrap_and_idle_time_has_a_row():
    """The reference point is the green at 20 s. At 90 s every time is half as long again."""
    greens = {"outbound": [[20, 40]], "inbound": [[10, 40]]}
    sheet = sheet_of(plain_corridor({"green_s": greens}), cycle_s=90)
    assert cells(sheet.signals())[0][6:8] == ["0 to 30", "0 to 30 and 75 to 90"]
    assert [row[1:] for row in cells(sheet.splits(0))] == [
        [2, 1, "Outbound through", 20, 30, 3, 0, 0, 27],
        [4, 1, "Side streets", 30, 45, 3, 0, 30, 72],
        ["", 1, "No phase of this ring", 10, 15, "", "", "", ""],
        [6, 2, "Inbound through", 30, 45, 3, 0, 75, 27],
        [8, 2, "Side streets", 30, 45, 3, 0, 30, 72],
    ]


def test_a_phase_without_main_movements_says_what_else_it_serves():
    groups = lane_groups()[:4]
    groups[1]["movements"][1]["protected"] = [3]
    groups[2]["movements"][0]["permitted"] = [3, 6]
    rows = phases({4: {"pedestrian_s": 0}})
    table = sheet_of(uneven_corridor({"phases": rows, "lane_groups": groups})).splits(0)
    serves = {row["phase"]: row["serves"] for row in table.rows}
    assert [serves[number] for number in (3, 4, 6, 8)] == [
        "Outbound right; Inbound left",
        "No counted traffic",
        "Inbound through",
        "Pedestrians",
    ]


def test_priority():
    """Main spares 9 s of phases 4 and 8, and Half 20 - 16 s of its side streets.

    Buses check in 12 + 2 s out, at 10 m/s outbound and 8 m/s inbound, or as they leave a near-side
    stop 10 m before the line.
    """
    corridor = uneven_corridor({"control": "coordinated", "stop": {"inbound": "near"}})
    rule = {"extension_s": 12, "early_green_s": 3, "lockout_s": 75}
    sheet = sheet_of(corridor, priority=[rule, rule])
    savings = [SimpleNamespace(signal=1, bus_s=6.26), SimpleNamespace(signal=0, bus_s=2.0)]
    vars(sheet.comparison)["equipment"] = savings
    assert cells(sheet.priority()) == [
        ["Half", 6.3, 4, 3, 75, "4 and 8", 140, 112, ""],
        ["Main", 2, 9, 3, 75, "4 and 8", 140, 9, "Inbound after dwell"],
    ]
    assert sheet.controller_warnings() == [
        "Is actuated today, and runs every split in full with priority: Main.",
        f"{SHORT}: Half.",
        f"{USUAL}: Half.",
    ]
    assert "Check-in" in sheet.notes()[-1]


def test_moves_and_speeds():
    """10 m/s is 36 km/h or 22.4 mph, and 15 m/s is 54 km/h or 33.6 mph."""
    corridor = uneven_corridor({"stop": {"inbound": "near"}}, units="us")
    stops = {"outbound": ["none", "none"], "inbound": ["far", "none"]}
    sheet = sheet_of(corridor, stops=stops, bus_speeds_mps={"outbound": [10], "inbound": [15]})
    vars(sheet.comparison)["moves"] = [SimpleNamespace(direction="inbound", signal=0, bus_s=4.44)]
    assert cells(sheet.moves()) == [["Main", "17", "inbound", "near", "far", 4.4]]
    assert cells(sheet.speeds()) == [
        ["Main", "Half", "outbound", 36, 22.4],
        ["Half", "Main", "inbound", 54, 33.6],
    ]
    assert cells(sheet.speeds().for_reading())[0][3:] == [22.4]


def test_delays_keep_today_and_the_plan_apart_and_warn_of_a_missed_green():
    today = Figures(mean_bus_delay_s=31.26, band_s=12, cross_delay_s=5)
    figures = today, Figures(mean_bus_delay_s=20, band_s=18)
    sheet = sheet_of(plain_corridor({}, {}, bus={}), figures)
    delays = sheet.delays()
    assert cells(delays) == [
        ["bus delay a trip (s)", 20, 20, 31.3],
        ["two-way band (s)", 18, 18, 12],
    ]
    assert sheet.controller_warnings() == [f"{USUAL}: every signal."]
    for rounded_s, warns in ((22, False), (22.1, True)):
        delays.rows[0]["rounded"] = rounded_s
        assert ("miss its green" in str(sheet.warnings(delays))) == warns
    assert len(sheet_of(plain_corridor({}), figures).delays().rows) == 1


def test_rows_are_high_enough_for_their_text(sheet):
    """A line of cells takes 15 pt. "Old offset (s)" is bold in a column of 12, and gets three."""
    page = openpyxl.load_workbook(io.BytesIO(sheet_xlsx({"": sheet}))).active
    heading = next(row[0] for row in page if row[0].value == "Signal")
    heights = [page.row_dimensions[heading.row + down].height for down in range(3)]
    assert heights == [45, 45, 15]  # Main's control, of 28 characters, takes three lines too.
    assert (page.row_dimensions[1].height, heading.font.bold) == (pytest.approx(1.4 * 14), True)
    assert "A1:J1" in page.merged_cells


def test_fractions_of_a_cycle_stay_and_a_plan_that_cannot_be_rounded_is_named():
    """A shared controller keeps the cycle from being rounded."""
    sheet = sheet_of(plain_corridor({"controller": "A"}), cycle_s=80.126, offsets_s=[3.456])
    [row] = sheet.signals().rows
    assert [row[key] for key in ("id", "cycle_s", "unrounded_offset_s")] == ["", 80.13, 3.46]
    assert sheet.controller_warnings()[0].startswith("Cannot be put in whole seconds")
    assert [row["start_s"] for row in sheet.splits().rows[:2]] == [40.1, 0]


def test_a_second_of_idle_time_has_a_row_even_if_the_plan_uses_it():
    """The artery and the side streets have 30 s and 29 s today, and 30 s each in the plan."""
    corridor = plain_corridor({"cross": {"green_s": [[0, 29]]}})
    splits = [{"id": n, "start_s": start, "split_s": 30} for n, start in ((1, 30), (2, 30), (3, 0))]
    row = cells(sheet_of(corridor, splits=[splits]).splits())[2]
    assert row[3:6] == ["No phase of this ring", 1, 0]


def test_a_split_that_is_a_tenth_short_is_not_named():
    for least_s, is_named in ((15.1, False), (15.2, True)):
        corridor = uneven_corridor({"phases": phases({3: {"min_split_s": least_s}})})
        assert (f"{SHORT}: every signal." in sheet_of(corridor).controller_warnings()) == is_named


def test_only_a_move_within_the_noise_is_warned_of():
    corridor = plain_corridor({"stop": "near"}, bus={})
    sheet = sheet_of(corridor, [Figures(mean_bus_delay_s=9)] * 2, stops=["far"])
    vars(sheet.comparison)["moves"] = [MoveGain("outbound", 0, 9, 9), MoveGain("inbound", 0, 1, 0)]
    [advice] = [text for text in sheet.warnings(sheet.delays()) if "each bus" in text]
    assert advice.startswith("Not recommended") and "inbound" in advice


def test_the_links_and_the_note_of_a_longer_corridor():
    sheet = sheet_of(plain_corridor({}, {}, {}), car_speeds_mps=[10, 15])
    assert [row[:2] + row[3:4] for row in cells(sheet.speeds())] == [
        ["S1", "S2", 36],
        ["S2", "S3", 54],
        ["S3", "S2", 54],
        ["S2", "S1", 36],
    ]
    assert sheet.notes()[0] == "Outbound is from S1 to S3."


def test_a_start_that_rounds_up_to_the_cycle_is_zero():
    """S2 turns green 0.03 s before the reference point, which is S1's."""
    signal = {"green_s": [[0, 30]], "controller": "A"}
    sheet = sheet_of(plain_corridor(signal | {"offset_s": 10.03}, signal | {"offset_s": 10}))
    assert [row["start_s"] for row in sheet.splits(1).rows] == [0, 30, 0, 30]


def test_an_offset_that_rounds_up_to_the_cycle_is_zero():
    assert sheet_of(plain_corridor({}), offsets_s=[59.5]).signals().rows[0]["offset_s"] == 0


def test_each_of_a_directions_arrows_is_named():
    signal = {"green_s": [[10, 20], [40, 50]], "left_turn": {"split_s": 8, "order": "lead"}}
    serves = [row["serves"] for row in sheet_of(plain_corridor(signal)).splits().rows]
    assert (serves.count("Outbound left"), serves.count("Inbound left")) == (2, 2)


def test_without_buses_there_is_no_bus_delay_and_no_missed_green():
    sheet = sheet_of(plain_corridor({}), [Figures(mean_bus_delay_s=0, band_s=12)] * 2)
    delays = sheet.delays()
    assert cells(delays) == [["two-way band (s)", 12, 12, 12]]
    delays.rows[0]["rounded"] = 20
    assert "miss its green" not in str(sheet.warnings(delays))
