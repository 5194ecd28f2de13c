"""Sheets as agencies keep them. Expected values are worked by hand."""

import zipfile

import openpyxl
import pytest

from busband import InputError, import_corridor, load_corridor, save_corridor

HEAD = "cycle_s,90\ncar_speed_mph,35\nbus_headway_s,600\n"
FEET = [0, pytest.approx(399.288), pytest.approx(950.976)]


def read(folder, table, head=HEAD):
    (folder / "s.csv").write_text(f"{head}\n{table}", encoding="utf-8")
    return import_corridor(folder / "s.csv")


def column(heading, cells, folder, others="red_s", head=HEAD):
    rows = [
        f'{name},"{cell}",{value}'
        for name, cell, value in zip("ABC", cells, (10, 20, 30), strict=True)
    ]
    return read(folder, "\n".join([f"name,{heading},{others}", *rows]), head).intersections


@pytest.mark.parametrize(
    ("heading", "cells", "metres"),
    [
        ("Station (ft)", ["0+00", "13+10", "31+20"], FEET),
        ("Sta.", ["STA 0+00.00", "13+10.00", "31 + 20"], FEET),
        ("position", ["0'", "1,310'", "3120\u2032"], FEET),
        ("Chainage", ["K0+000", "1+310", "2+005.5"], [0, 1310, 2005.5]),
        ("chainage (km)", ["0+000", "1+310", "2+005"], [0, 1310, 2005]),
        ("Milepost", [12.5, 12.25, 12], [0, pytest.approx(402.336), pytest.approx(804.672)]),
        ("km post", [3.1, 2.7, 2], [0, pytest.approx(400), pytest.approx(1100)]),
    ],
)
def test_positions(heading, cells, metres, tmp_path):
    assert [signal.position_m.outbound for signal in column(heading, cells, tmp_path)] == metres


def test_a_column_of_station_names_beside_positions_is_no_position(tmp_path):
    corridor = read(tmp_path, "name,Station,position_m,red_s\nA,Elm,0,40\nB,Oak,300,40")
    assert corridor.intersections[1].position_m.inbound == 300


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Offset (%)", [0, 11, 22]),
        ("offset", ["0%", "11 %", "22%"]),
        ("Offset, % of cycle", [0, 11, 22]),
    ],
)
def test_percentages_are_of_the_signals_cycle(heading, cells, tmp_path):
    rows = [f'S{k},{300 * k},20,"{cell}",{45 if k == 2 else ""}' for k, cell in enumerate(cells)]
    corridor = read(tmp_path, "\n".join([f'name,position_m,red_s,"{heading}",cycle_s', *rows]))
    assert [signal.offset_s for signal in corridor.intersections] == [0, 9.9, 9.9]


def test_fractions_under_a_heading_of_percent_are_refused(tmp_path):
    with pytest.raises(InputError, match="offset: is below 1% in every row"):
        read(tmp_path, "name,position_m,red_s,offset (%)\nA,0,40,0\nB,300,40,0.22")


@pytest.mark.parametrize(
    ("heading", "cell", "more", "window"),
    [
        ("green_s", 40, "", (0, 40)),
        ("green_s", 40, "yellow,4\n", (0, 44)),
        ("Split (s)", 40, "all_red,2\n", (0, 38)),
        ("Split (%)", 50, "", (0, 45)),
        ("green", "10-60%", "", (9, 54)),
    ],
)
def test_a_green_or_a_split_as_a_length(heading, cell, more, window, tmp_path):
    corridor = read(tmp_path, f"name,position_m,{heading}\nA,0,{cell}\nB,300,{cell}", HEAD + more)
    assert corridor.intersections[1].green_s.inbound == (window,)


@pytest.mark.parametrize(
    ("headings", "positions", "more", "heading", "outbound"),
    [
        ("EB Stop,WB Stop", (0, 300), "", "EB", "near"),
        ("Stop (Southbound),Stop (Northbound)", (0, 300), "", "NB", "far"),
        ("stop_eb,stop_wb", (300, 0), "", "WB", "far"),
        ("E/B stop,W/B stop", (0, 300), "outbound_heading,WB\n", "WB", "far"),
        ("Stop,\n,,,EB,WB", (0, 300), "", "EB", "near"),
    ],
)
def test_compass_headings(headings, positions, more, heading, outbound, tmp_path):
    rows = [f"S{at},{at},40,NS,FS" for at in positions]
    corridor = read(tmp_path, "\n".join([f"name,position_m,red_s,{headings}", *rows]), HEAD + more)
    assert (corridor.outbound_heading, corridor.intersections[0].stop.outbound) == (
        heading,
        outbound,
    )
    assert any("outbound_heading" in note for note in corridor.assumed) != bool(more)


def test_a_heading_across_the_corridor_is_refused(tmp_path):
    with pytest.raises(InputError, match="NB Volume: does not run along the corridor"):
        read(tmp_path, "name,position_m,red_s,EB Stop,NB Volume\nA,0,40,near,200")


@pytest.mark.parametrize(
    ("text", "service"),
    [
        ("4:00-6:00 PM", ("16:00", "18:00")),
        ("4 to 6 pm", ("16:00", "18:00")),
        ("11:00 - 1:30 p.m.", ("11:00", "13:30")),
        ("11:00 AM - 1:30", ("11:00", "13:30")),
        ("12:00-2:00 PM", ("12:00", "14:00")),
        ("7-9 AM", ("07:00", "09:00")),
        ("4:00,6:00 PM", ("16:00", "18:00")),
    ],
)
def test_a_time_takes_am_or_pm_from_its_neighbour(text, service, tmp_path):
    corridor = read(tmp_path, "name,position_m,red_s\nA,0,40", f"{HEAD}bus_service,{text}\n")
    assert corridor.bus.service == service


def workbook(folder, change):
    book = openpyxl.Workbook()
    rows = [["Main Street"], ["cycle_s", 90], ["car_speed_kmh", 50], ["bus_headway_s", 600]]
    rows += [["name", "position_m", "red_s", "offset_s", "stop_outbound", "stop_inbound", "flow"]]
    for row in [*rows, ["A", 0, 40, 0, "near", None, 1100], ["B", 300, 40, 0.11, "far", "far"]]:
        book.active.append(row)
    change(book.active)
    book.save(folder / "s.xlsx")
    return folder / "s.xlsx"


def test_a_merged_value_holds_in_every_cell_that_it_covers(tmp_path):
    def merge(sheet):
        for cells in ("A1:G1", "B2:C2", "E6:F6", "G6:G7"):
            sheet.merge_cells(cells)

    first, second = import_corridor(workbook(tmp_path, merge)).intersections
    assert (first.stop.inbound, second.flow_vph.outbound) == ("near", 1100)


def test_a_cell_formatted_as_a_percentage(tmp_path):
    path = workbook(tmp_path, lambda sheet: setattr(sheet["D7"], "number_format", "0.0%"))
    assert import_corridor(path).intersections[1].offset_s == 9.9


def test_a_formula_that_a_library_saved_as_zero_is_refused(tmp_path):
    path = workbook(tmp_path, lambda sheet: sheet.cell(7, 4, "=D6+29"))
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "z.xlsx", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            for empty in (b"<v />", b"<v/>", b"<v></v>"):
                data = data.replace(empty, b"<v>0</v>")
            new.writestr(name, data)
        assert b"<v>0</v></c>" in new.read("xl/worksheets/sheet1.xml").partition(b"D6+29")[2][:20]
    with pytest.raises(InputError, match=r"row 7: offset_s: .*open and save"):
        import_corridor(tmp_path / "z.xlsx")


def test_the_files_units_are_kept(tmp_path):
    save_corridor(read(tmp_path, "name,position_ft,red_s\nA,0,40\nB,1310,40"), tmp_path / "c.yaml")
    text = (tmp_path / "c.yaml").read_text()
    assert "# 35 mph" in text and "# 1,310 ft" in text
    assert load_corridor(tmp_path / "c.yaml").units == "us"
