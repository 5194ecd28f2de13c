"""Free splits: what they find, what they must keep, and where they go."""

import csv
import random

import pytest
from detailed import detailed_corridor
from helpers import plain_corridor
from plain_runs import PlainRun, corridor_of, group, movement

import busband
from busband import InputError, Plan
from busband.street import Street


def crossroads(artery_vph, side_vph, **side):
    phases = [{"id": 2, "split_s": 50}, {"id": 4, "split_s": 50} | side]
    groups = [
        group("outbound", movement("through", artery_vph, 2)),
        group("left_side", movement("through", side_vph, 4)),
    ]
    return corridor_of({"phases": phases, "lane_groups": groups})


def splits_of(corridor, **options):
    plan = busband.solve(corridor, splits=True, effort=0.2, **options)
    return {p.id: p.split_s for p in Street.of(corridor, plan).timings[0].controller.phases}


def with_splits(corridor, *rows):
    stated = [dict(zip(("id", "start_s", "split_s"), row, strict=True)) for row in rows]
    return Plan.today(corridor).replace(splits=[stated, None])


@pytest.mark.parametrize(("artery_vph", "side_vph"), [(1000, 500), (500, 1000)])
def test_green_is_shared_as_webster_would(artery_vph, side_vph):
    """In proportion to the flows, of the 86 s that two phases do not lose."""
    wanted = 7 + 86 * artery_vph / (artery_vph + side_vph)
    assert splits_of(crossroads(artery_vph, side_vph))[2] == pytest.approx(wanted, abs=4)


@pytest.mark.parametrize(
    ("side", "least_s"), [({}, 5 + 5), ({"pedestrian_s": 24}, 24 + 5), ({"locked": True}, 50)]
)
def test_an_empty_side_street_keeps_its_minimum_and_no_more(side, least_s):
    assert splits_of(crossroads(800, 0, **side)) == {2: 100 - least_s, 4: least_s}


@pytest.mark.parametrize("seed", range(3))
def test_rings_fill_the_cycle_and_meet_at_the_barrier(seed, tmp_path):
    corridor, cycle = detailed_corridor(), random.Random(seed).randrange(70, 130)
    options = {"cycle": cycle, "left_order": True, "seed": seed}
    busband.save_plan(busband.solve(corridor, splits=True, **options), tmp_path / "plan.json")
    plan = busband.load_plan(tmp_path / "plan.json")
    assert plan.format == 2 and plan.verdict.status == "unconfirmed"
    for splits in plan.splits:
        own = {split.id: split.split_s for split in splits}
        assert own[1] + own[2] == pytest.approx(own[5] + own[6])
        assert own[3] + own[4] == pytest.approx(own[8]) == cycle - own[1] - own[2]
        assert min(own.values()) >= 10 and own[8] >= 27
        assert all(split == round(split) for split in own.values())


def test_the_short_form_frees_its_green_down_to_the_pedestrians_time():
    corridor = plain_corridor({}, car={"flow_vph": 700}, cross={"flow_vph": 10}, pedestrian_s=15)
    plan = busband.solve(corridor, splits=True, effort=0.2)
    ((start, end),) = Street.of(corridor, plan).timings[0].greens["outbound"]
    assert end - start == 60 - 15 - 3


def test_the_ideal_model_refuses():
    for flag in ("splits", "confirm", "retime"):
        with pytest.raises(InputError, match=f"{flag}: needs the traffic model"):
            busband.solve(crossroads(100, 100), model="ideal", **{flag: True})


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(2, 0, 95), (4, 95, 5)], "phase 4 has 5 s, below its minimum of 10 s"),
        ([(2, 0, 60), (4, 50, 50)], "phases 2 and 4 may not run together"),
        ([(2, 0, 100)], "should list the phases 2, 4"),
    ],
)
def test_unsafe_splits_in_a_plan_are_refused(rows, cause):
    corridor = crossroads(100, 100)
    with pytest.raises(InputError, match=rf"splits\[0\]: at S0, {cause}"):
        busband.evaluate(corridor, with_splits(corridor, *rows))


def test_sumo_and_the_timing_sheet_carry_them(tmp_path):
    corridor = crossroads(0, 0)
    plan = with_splits(corridor, (2, 0, 70), (4, 70, 30))
    run = PlainRun(corridor, tmp_path, plan=plan, end_s=150)
    assert run.spells("outbound0", "outbound1", "y") == [(65, 68)]
    busband.export_plan(corridor, plan, to="csv", output=tmp_path / "sheet.csv")
    rows = list(csv.reader((tmp_path / "sheet.csv").read_text("utf-8-sig").splitlines()))
    assert ["S0", "4", "1", "50", "30", "3", "2", "70", "95"] in [r[:3] + r[4:10] for r in rows]
