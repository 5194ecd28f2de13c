import csv
import random
from collections import defaultdict

import openpyxl
import pytest
from detailed import detailed_data
from helpers import JINAN, PUBLISHED, corridor_data, plain_corridor

from busband import Corridor, InputError, Plan, evaluate, export_plan, load_plan
from busband.street import Street


def sheet(corridor, plan, folder):
    """The sheet's blocks, by the first cell of each."""
    export_plan(corridor, plan, to="csv", output=folder / "sheet.csv")
    blocks = [[]]
    with (folder / "sheet.csv").open(encoding="utf-8-sig", newline="") as stream:
        for row in csv.reader(stream):
            blocks[-1].append(row) if any(row) else blocks.append([])
    return {head[0]: [dict(zip(head, row, strict=True)) for row in rows] for head, *rows in blocks}


def ideal(plan, **changes):
    return plan.replace(settings={"model": "ideal"}, **changes)


def test_whole_seconds_moves_and_the_rounded_plan_evaluated_again(tmp_path):
    plan = ideal(load_plan(PUBLISHED))
    blocks = sheet(JINAN, plan, tmp_path)
    offsets = [int(row["offset_s"]) for row in blocks["signal"]]
    assert offsets == [round(offset) for offset in plan.offsets_s]
    assert all("start of red" in row["reference_point"] for row in blocks["signal"])
    first = blocks["stop_to_move"][0]
    assert (first["stop_to_move"], first["from_side"]) == ("Beiyuan Street", "near")
    delay = blocks["predicted by the ideal model"][0]
    rounded = evaluate(JINAN, plan.replace(offsets_s=offsets), model="ideal").figures
    assert float(delay["unrounded"]) == pytest.approx(52.7, abs=0.1)
    assert float(delay["rounded"]) == pytest.approx(rounded.mean_bus_delay_s, abs=0.05)
    assert delay["rounded"] != delay["unrounded"]


@pytest.mark.parametrize("seed", range(10))
def test_the_sheet_alone_rebuilds_the_greens_within_a_second(seed, tmp_path):
    rng, data = random.Random(seed), corridor_data(seed, signals=4)
    for row in data["intersections"][1:]:
        start = rng.randrange(1, 300) / 10
        del row["red_s"]
        row["green_s"] = [[start, start + 25]]
    for row in data["intersections"][2:]:
        row["controller"] = "C"
    corridor = Corridor.checked(data)
    today, shift = Plan.today(corridor, rng.choice([60, 75])), rng.uniform(0, 60)
    plan = ideal(today, offsets_s=[offset + shift for offset in today.offsets_s])
    rows = sheet(corridor, plan, tmp_path)["signal"]
    for signal, offset_s, row in zip(data["intersections"], plan.offsets_s, rows, strict=True):
        [window] = signal.get("green_s") or [[signal["red_s"], 60]]
        planned_s = [offset_s + time_s * plan.cycle_s / 60 for time_s in window]
        parts = [part.split(" to ") for part in row["green_outbound_s"].split(" and ")]
        keyed_in_s = [int(row["offset_s"]) + int(time) for time in (parts[-1][0], parts[0][1])]
        errors_s = [
            (new - old + plan.cycle_s / 2) % plan.cycle_s - plan.cycle_s / 2
            for new, old in zip(keyed_in_s, planned_s, strict=True)
        ]
        # Each rounding is up to half a second: of the offset, of the split, and of the time to
        # the green from a reference point that is another signal's.
        start_error_s, end_error_s = map(abs, errors_s)
        if "same controller" in row["reference_point"]:
            assert start_error_s <= 1 and end_error_s <= 1.5
        elif "start of red" in row["reference_point"]:
            assert end_error_s <= 0.5 and start_error_s <= 1
        else:
            assert start_error_s <= 0.5 and end_error_s <= 1
    assert rows[2]["offset_s"] == rows[3]["offset_s"]
    assert "at S3 (same controller)" in rows[3]["reference_point"]


def test_a_typed_plan_is_evaluated_by_the_traffic_model(tmp_path):
    corridor = Corridor.checked(corridor_data())
    plan = Plan.today(corridor).replace(offsets_s=[0, 20.4, 41.4])
    rows = sheet(corridor, plan, tmp_path)["predicted by the traffic model"]
    figures = evaluate(corridor, plan.replace(offsets_s=[0, 20, 41])).figures
    assert float(rows[1]["rounded"]) == pytest.approx(figures.mean_car_delay_s, abs=0.05)


def test_every_lever_is_on_the_sheet_and_names_stay_text(tmp_path):
    data = corridor_data()
    data["intersections"][0] |= {"name": "=1+1", "left_turn": {"split_s": 8, "order": "lead"}}
    corridor = Corridor.checked(data)
    plan = ideal(
        Plan.today(corridor, 80),
        left_turns={"outbound": ["lag", None, None], "inbound": [None] * 3},
        car_speeds_mps={"outbound": [10, 15], "inbound": [12.5, 20]},
        bus_speeds_mps=[5, 10],
    )
    blocks = sheet(corridor, plan, tmp_path)
    first = blocks["signal"][0]
    assert (first["signal"], first["cycle_s"]) == ("'=1+1", "80")
    assert (first["left_turn_outbound"], first["left_turn_inbound"]) == ("lag (today lead)", "lead")
    links = [(r["link_from"], r["car_speed_kmh"], r["bus_speed_kmh"]) for r in blocks["link_from"]]
    assert links == [
        ("'=1+1", "36", "18"),
        ("S2", "54", "36"),
        ("S3", "72", "36"),
        ("S2", "45", "18"),
    ]
    assert "No stop moves." in blocks


@pytest.mark.parametrize(
    ("event", "words", "offset", "green"),
    [
        ("first_green", "start of green of the first of phases 2 and 6", 15, "0 to 38"),
        ("last_green", "start of green of the last of phases 2 and 6", 20, "0 to 33 and 95 to 100"),
        ("amber", "start of amber of the first of phases 2 and 6", 50, "0 to 3 and 65 to 100"),
        ("end", "end of all-red of the first of phases 2 and 6", 55, "60 to 98"),
    ],
)
def test_a_controller_keeps_its_own_reference_point(event, words, offset, green, tmp_path):
    data = detailed_data(reference={"phases": [2, 6], "event": event})
    data["intersections"][0]["phases"][0]["start_s"] = 0
    corridor = Corridor.checked(data)
    row = sheet(corridor, ideal(Plan.today(corridor)), tmp_path)["signal"][0]
    assert (row["reference_point"], int(row["offset_s"])) == (words, offset)
    assert row["green_outbound_s"] == green


def rings(rows, key):
    sums = defaultdict(float)
    for row in rows:
        sums[row["splits_at"], row["ring"]] += float(row[key])
    return set(sums.values())


@pytest.mark.parametrize("cycle", range(83, 140, 9))
def test_splits_are_whole_add_up_and_keep_their_minimums(cycle, tmp_path):
    corridor = Corridor.checked(detailed_data())
    plan = ideal(Plan.today(corridor, cycle))
    rows = sheet(corridor, plan, tmp_path)["splits_at"]
    assert all(row["split_s"].isdigit() and row["today_split_s"].isdigit() for row in rows)
    assert (rings(rows, "split_s"), rings(rows, "today_split_s")) == ({cycle}, {100})
    first = {int(r["phase"]): int(r["split_s"]) for r in rows[:8] if r["phase"]}
    assert first[1] + first[2] == first[5] + first[6]
    for phase in Street.of(corridor, plan).timings[0].controller.phases:
        if phase.id in first:
            assert phase.min_split_s <= first[phase.id] < phase.split_s + 2


def test_a_minimum_is_rounded_up_and_never_down(tmp_path):
    phases = [{"id": 1, "split_s": 10.4, "min_split_s": 10.4}, {"id": 2, "split_s": 49.6}]
    groups = [{"approach": "outbound", "movements": [{"turn": "through", "protected": [2]}]}]
    corridor = plain_corridor({"phases": phases, "lane_groups": groups})
    rows = sheet(corridor, ideal(Plan.today(corridor)), tmp_path)["splits_at"]
    assert [row["split_s"] for row in rows] == ["11", "49"]
    phases[1]["min_split_s"] = 49.6
    corridor = plain_corridor({"phases": phases, "lane_groups": groups})
    blocks = sheet(corridor, ideal(Plan.today(corridor)), tmp_path)
    assert [row["split_s"] for row in blocks["splits_at"]] == ["10.4", "49.6"]
    assert "Cannot be put in whole seconds" in str(blocks["warnings"])


def test_the_workbook_holds_old_and_new_its_warnings_and_no_formula(tmp_path):
    corridor = plain_corridor({"name": "=1+1"}, {"offset_s": 12}, car={"flow_vph": 1500})
    export_plan(
        corridor, Plan.today(corridor).replace(offsets_s=[0, 31.6]), output=tmp_path / "t.xlsx"
    )
    cells = [c for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active for c in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    values = [cell.value for cell in cells if cell.value is not None]
    assert values[values.index("S2") :][:5] == ["S2", 60, 60, 12, 32]
    assert "=1+1" in values and any("Over capacity" in str(value) for value in values[:6])


@pytest.mark.parametrize(("to", "name"), [("csv", "t.xlsx"), ("xlsx", "t.csv"), ("sumo", "t.pdf")])
def test_an_extension_that_promises_another_kind_is_refused(to, name, tmp_path):
    with pytest.raises(InputError, match=f"{name}: .*end its name in"):
        export_plan(JINAN, PUBLISHED, to=to, output=tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_offset_that_rounds_up_to_the_cycle_is_zero(tmp_path):
    corridor = plain_corridor({}, {})
    plan = ideal(Plan.today(corridor), offsets_s=[0, 59.7])
    row = sheet(corridor, plan, tmp_path)["signal"][1]
    assert (row["offset_s"], row["unrounded_offset_s"]) == ("0", "59.7")
