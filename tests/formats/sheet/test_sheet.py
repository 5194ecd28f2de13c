import datetime as dt
import io
import random
import zipfile

import openpyxl
import pytest
from helpers import random_corridor, unworded

from busband import InputError, import_corridor
from busband.formats.sheet.template import write_template
from busband.street import Street

CLEAN = """name,Main Street
cycle_s,90
car_speed_mps,12.5
bus_speed_mps,10
bus_dwell_s,20
bus_entries,07:12,07:24

name,position_m,red_s,offset_s,stop_outbound,stop_inbound
Elm,0,40,0,near,far
Oak,381,45.5,30,far,
Ash,1143,35,65,near,near
"""


def read(folder, content, **options):
    path = folder / "sheet.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return import_corridor(path, **options)


def changed(*pairs, text=CLEAN):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([typed(cell) for cell in line.split(",")])
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def typed(cell):
    if cell.replace(".", "").isdigit():
        return float(cell)
    return dt.time.fromisoformat(cell) if ":" in cell else cell or None


def test_the_clean_sheet(tmp_path):
    corridor = read(tmp_path, CLEAN)
    oak = corridor.intersections[1]
    assert (corridor.name, corridor.cycle_s, corridor.assumed) == ("Main Street", 90, ())
    assert (oak.position_m.inbound, oak.red_s.outbound, oak.offset_s) == (381, 45.5, 30)
    assert (oak.stop.outbound, oak.stop.inbound) == ("far", "none")
    assert corridor.bus.entries_s("inbound") == (25920, 26640)


SAVINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "remarks": changed("cycle_s,90", "cycle_s,90,morning peak", "_s,20", "_s,20,# 3 surveys"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + changed(",", ";", ".", ",", "1143", "1.143"),
    "quoted decimal commas": changed("12.5", '"12,5"', "45.5", '"45,5"'),
    "thousands": changed("1143", '"1,143"'),
    "titles": "Survey of 2024\n,,\nBy,Traffic office\n"
    + changed("\nOak", "\n,,,\nOak")
    + "Total,1143",
    "indented": "\n".join(f", {line.replace(',', ' , ')},," for line in CLEAN.splitlines()),
    "wordy": changed(
        "name,position_m,red_s,offset_s,stop_outbound,stop_inbound",
        "Intersection,Position in metres,RED TIME (s),Offset [sec],Outbound stop,StopInbound",
        "near",
        "Upstream",
        "far",
        "DOWNSTREAM",
    ),
    "two heading rows": changed(
        "_m,red_s,offset_s,stop_outbound,stop_inbound", ",red,offset,stop\n,m,s,s,out,in"
    ),
    "feet": changed("position_m", "position (ft)", "381", "1250", "1143", "3750"),
    "units in cells": changed("_mps,12.5", ",45 km/h", "_mps,10", ",36,km/h", "1143", "1.1430 km"),
    "spacing from previous": changed("position_m", "spacing_m", "Elm,0", "Elm,", "1143", "762"),
    "spacing to next": changed(
        "position_m", "spacing_m", "381", "762", "Elm,0", "Elm,381", "1143", ""
    ),
    "short times": changed("07:12,07:24", "7:12 7:24"),
    "long times": changed("07:12,07:24", "07:12:00,7:24:00 AM"),
    "excel times": changed("07:12,07:24", "0.3,0.308333333"),
    "dated times": changed("07:12,07:24", "1899-12-30 07:12:00,1/1/1900 7:24"),
    "values below": "\n".join(CLEAN.splitlines()[7:] + CLEAN.splitlines()[:6]),
    "cycle in a column": changed(
        "cycle_s,90\n",
        "",
        "name,position",
        "cycle,name,position",
        "\nElm",
        "\n90,Elm",
        "\nOak",
        "\n90,Oak",
        "\nAsh",
        "\n90,Ash",
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_sheet_as_saved_gives_the_clean_result(saving, tmp_path):
    assert unworded(read(tmp_path, SAVINGS[saving])) == unworded(read(tmp_path, CLEAN))


def test_mph(tmp_path):
    corridor = read(tmp_path, changed("car_speed_mps,12.5", "Car speed (MPH),35"))
    assert corridor.car.speed_mps.outbound == pytest.approx(15.6464)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2", "no row has headings"),
        (changed("position_m", "position"), "row 9: position: 0 has no unit"),
        (changed("position_m", "distance_m"), "row 8: .*did you mean position or spacing"),
        (changed("offset_s", "ofset_s"), "row 8: ofset_s: .*did you mean offset"),
        (changed("bus_dwell_s,20", "bus_dwell,20%"), "should be in seconds, not a percentage"),
        (changed("offset_s", "Red"), "repeats the column red_s"),
        (changed("red_s", "red_ft"), "cannot be given in ft"),
        (changed("red_s", "cross_green_s,red_s"), "cross_green_s: 40 is not a window"),
        (changed("cycle_s", "cylce_s"), "row 2: .*did you mean cycle"),
        (changed("cycle_s,90\n", ""), "give --cycle"),
        (changed("12.5", "12,5"), "row 3: .*takes one value"),
        (changed("35,65", "35,5,65"), "row 11: .*no heading"),
        (changed("45.5", "95"), "row 10: .*red_s: at Oak, red of 95 s"),
        (changed("45.5", "NaN"), "row 10: red_s: .*is not a number"),
        (changed("45.5", "#REF!"), "row 10: red_s: .*is not a number"),
        (changed("381", "2000"), "row 11: .*out of order"),
        (changed("Oak", '"Oak'), "row 10: a quotation mark"),
        (changed("07:12", "7.12"), "row 6: .*is not a time of day"),
        (changed("_s,20", "_s,0:20"), "may be hours or minutes"),
        (changed("_s,20", "_s,00:20:00"), "may be minutes or seconds"),
        (changed(",", ";", ".5", "", "1143", "1.143"), "row 11: .*may mean 1143 or 1.143"),
        (
            changed("position_m", "spacing_m", "Elm,0", "Elm,200"),
            "previous intersection or to the next",
        ),
        (CLEAN + "cycle_s,80", "row 12: cycle_s: is given otherwise in row 2"),
        (CLEAN + "Far,2000,30,0\n" * 25_000, "limit of 20000 rows"),
        (
            CLEAN + "".join(f"S,{2000 + k},30,0\n" for k in range(200)),
            "203 signals; the limit is 200",
        ),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_fault_or_an_ambiguity_is_named(text, message, tmp_path):
    with pytest.raises(InputError, match=f"sheet.csv.*{message}"):
        read(tmp_path, text)


def test_what_is_not_read_is_said(tmp_path, caplog):
    read(tmp_path, changed("stop_inbound", "stop_inbound,stop name") + "Birch")
    assert "'stop name' is not read" in caplog.text
    assert "row 12: is not read: Birch" in caplog.text


def test_one_table_may_hold_the_corridor_wide_values_too(tmp_path):
    text = """Corridor,Intersection,position_m,red_s,cycle_s,car_speed_mps,entries
Main,Elm,0,40,90,12,7:12
Main,Oak,400,40,90,12,7:24"""
    corridor = read(tmp_path, text)
    assert (corridor.name, corridor.cycle_s, corridor.car.speed_mps.inbound) == ("Main", 90, 12)
    assert corridor.bus.entries.outbound == ("07:12", "07:24")
    assert [signal.name for signal in corridor.intersections] == ["Elm", "Oak"]


def test_the_general_corridor(tmp_path):
    corridor = read(
        tmp_path,
        """cycle,120
car speed outbound (km/h),54
car speed inbound (km/h),36
name,id,position_m,cycle,green_out,green_in,offset,offset locked,stop_out,stop_in,dwell_out_s,\
left_split_in,left_order_in,cross flow,headway (min)
A,007,0,,100-40,0 to 120,0,,near,,,15,Lag,300,5
Park,,150,,,,,,mid-block,,12,,,,5
B,8,400,60,5-20; 30-50,10-50,7,yes,,far,,,,,5
""",
    )
    a, b = corridor.intersections
    assert (a.id, a.green_s.outbound, a.cross.flow_vph) == ("007", ((100, 40),), 300)
    assert (a.left_turn.outbound, a.left_turn.inbound.order) == (None, "lag")
    assert (b.cycle_s, b.green_s.outbound, b.offset_locked) == (60, ((5, 20), (30, 50)), True)
    assert Street.of(corridor).approaches["outbound"][1].midblock == ((150, 12),)
    assert Street.of(corridor).approaches["inbound"][1].midblock == ()
    assert (corridor.car.speed_mps.inbound, corridor.bus.headway_s.inbound) == (10, 300)


@pytest.mark.parametrize("seed", range(20))
def test_random_corridors_survive_random_spellings(seed, tmp_path):
    rng, corridor = random.Random(seed), random_corridor(seed, signals=2 + seed % 6)
    unit, factor = rng.choice([("m", 1), ("ft", 0.3048), ("km", 1000)])
    rows = [["name", corridor.name], ["cycle_s", 60], ["car_speed_kmh", 50.4], ["car_flow", 500]]
    rows += [["bus_speed_mps", 11], ["dwell", 18]]
    rows += [[f"entries {d}", *corridor.bus.entries[d]] for d in ("outbound", "inbound")]
    table = [["name", f"position_{unit}", "red_s", "offset_s", "stop_out", "stop_in"]]
    table += [
        [s.name, f"{s.position_m.outbound / factor:.9f}", s.red_s.outbound, s.offset_s]
        + [rng.choice([str.upper, str.title])(s.stop[d]) for d in ("outbound", "inbound")]
        for s in corridor.intersections
    ]
    order, delimiter = rng.sample(range(6), 6), rng.choice(",;\t")
    rows += [[row[column] for column in order] for row in table]
    text = rng.choice(["\n", "\r\n", "\n\n"]).join(delimiter.join(map(str, row)) for row in rows)
    text = text.replace(".", ",") if delimiter == ";" else text
    found = read(tmp_path, text.encode(rng.choice(["utf-8-sig", "utf-16", "ascii"])))
    assert unworded(found) == unworded(corridor)


def test_damage_gives_a_corridor_or_a_message(tmp_path):
    rng, outcomes = random.Random(0), set()
    junk = ["", "0", "-1", "1e999", "x", '"', "7:12", "midblock", "cycle", "red_in", "green_start"]
    junk += ["spacing_m", "left_order", "car_speed_out_mph", "stops", "cross_flow_in", "entries"]
    for _ in range(600):
        rows = [line.split(",") for line in CLEAN.splitlines()]
        for row in rng.sample(rows, 2):
            row[rng.randrange(len(row))] = rng.choice(junk)
        try:
            outcomes.add(type(read(tmp_path, "\n".join(map(",".join, rows)))).__name__)
        except InputError:
            outcomes.add("message")
    assert outcomes == {"Corridor", "message"}


def test_a_workbook_gives_what_its_csv_does(tmp_path):
    assert import_corridor(workbook(tmp_path, Notes="Hello", AM=CLEAN)) == read(tmp_path, CLEAN)


def test_a_workbook_with_two_tables_asks_which(tmp_path):
    path = workbook(tmp_path, AM=CLEAN, PM=changed("cycle_s,90", "cycle_s,100"))
    with pytest.raises(InputError, match="--sheet from 'AM', 'PM'"):
        import_corridor(path)
    assert import_corridor(path, sheet="pm").cycle_s == 100


def test_a_formula_without_a_value_is_not_taken_for_empty(tmp_path):
    with pytest.raises(InputError, match=r"sheet AM, row 10: offset_s: .*formulas have values"):
        import_corridor(workbook(tmp_path, AM=changed(",30,", ",=D9+30,")))


ENTITIES = b'<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda xml: xml + b" " * 21_000_000, "unpacked: is larger than the limit"),
        (lambda xml: ENTITIES + xml.replace(b"<v>90", b"<v>&b;"), "not a readable xlsx"),
        (lambda xml: xml[:500], "not a readable xlsx"),
    ],
)
def test_a_swollen_or_broken_workbook_is_refused(damage, message, tmp_path):
    path = workbook(tmp_path, AM=CLEAN)
    with (
        zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, damage(old.read(name)) if "sheet1" in name else old.read(name))
    with pytest.raises(InputError, match=message):
        import_corridor(path)


def test_both_templates_import_and_neither_replaces_a_file(tmp_path, caplog):
    paths = [tmp_path / "new.csv", tmp_path / "new.xlsx"]
    for path in paths:
        write_template(path)
        with pytest.raises(InputError, match="exists already"):
            write_template(path)
    first, second = map(import_corridor, paths)
    assert first == second
    assert (len(first.intersections), first.assumed, caplog.text) == (3, (), "")
