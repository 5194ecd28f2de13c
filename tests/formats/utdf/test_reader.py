import random
import re
from itertools import combinations

import pytest
from formats.utdf.synchro import ALL_RED, grid
from helpers import OUTSIDE, needs_outside

from busband import InputError, import_corridor
from busband.street import Street


def imported(model, folder, without=(), **options):
    return import_corridor(model.write(folder, without), **({"start": 1, "end": 4} | options))


def ids(corridor):
    return [signal.id for signal in corridor.intersections]


@pytest.mark.parametrize("seed", range(12))
def test_a_corridor_holds_what_the_file_says(seed, tmp_path):
    metric, count = seed % 2 == 1, 2 + seed % 5
    model = grid(seed, columns=count, rows=2, cycle=80 + 5 * seed, metric=metric)
    corridor = imported(model, tmp_path, end=count)
    street, cycle = Street.of(corridor), 80 + 5 * seed
    metre, mps = (1, 1 / 3.6) if metric else (0.3048, 0.44704)
    assert corridor.cycle_s == cycle
    for direction, heading, phase in (("outbound", "EB", "D2"), ("inbound", "WB", "D6")):
        for k, approach in enumerate(street.approaches[direction]):
            node = approach.signal + 1
            start, end = (model.value("Phases", name, node, phase) for name in ("Start", "End"))
            ((first, last),) = street.greens(direction, approach.signal)
            assert first == pytest.approx(start)
            assert last - first == pytest.approx((end - start) % cycle - ALL_RED)
            assert approach.flow_vph == model.value("Lanes", "Volume", node, heading + "T")
            assert approach.lanes == 2
            if k:
                length, speed = (
                    model.value("Links", n, node, heading) for n in ("Distance", "Speed")
                )
                assert approach.length_m == pytest.approx(length * metre, abs=0.11)
                assert approach.car_speed_mps == pytest.approx(speed * mps, abs=1e-3)


def test_left_turns_cross_street_and_joining_flow(tmp_path):
    model = grid()
    model.retime(2, 100, lags=[5])
    model.set("Lanes", "Volume", 1, EBT=600, SBL=50, NBR=150)
    model.set("Lanes", "Volume", 2, EBT=400, NBT=500, NBR=40, SBT=100)
    signal = imported(model, tmp_path).intersections[1]
    assert (signal.left_turn.outbound.order, signal.left_turn.inbound.order) == ("lag", "lead")
    assert not signal.left_turn.outbound.locked
    assert signal.join_vph.outbound == 100
    assert (signal.cross.flow_vph, signal.cross.lanes) == (540, 2)
    assert signal.name == "Column 2 Street"


def test_a_left_turn_that_would_make_a_yellow_trap_is_locked(tmp_path):
    model = grid()
    model.set("Lanes", "PermPhase1", 2, WBL=6)
    turns = imported(model, tmp_path).intersections[1].left_turn
    assert (turns.outbound.locked, turns.inbound.locked) == (True, False)


def test_the_shortest_cycle_keeps_every_minimum_split(tmp_path):
    model = grid()
    split = (model.value("Phases", "End", 1, "D3") - model.value("Phases", "Start", 1, "D3")) % 100
    model.set("Phases", "MinSplit", 1, D3=round(split - 1, 1))
    least = imported(model, tmp_path).intersections[0].min_cycle_s
    assert least == pytest.approx(100 * (split - 1) / split, abs=0.01)


def test_phases_merge_come_twice_or_never_stop(tmp_path):
    model = grid()
    for node in (1, 2, 3):
        model.retime(node, 100)
    model.set("Lanes", "Phase2", 1, EBT=1)
    model.set("Lanes", "PermPhase1", 2, EBT=4)
    model.set("Lanes", "Phase1", 3, WBT=-1)
    first, second, third, _ = imported(model, tmp_path).intersections
    span = (model.value("Phases", "End", 1, "D2") - model.value("Phases", "Start", 1, "D1")) % 100
    ((start, end),) = first.greens("outbound", 100)
    assert end - start == pytest.approx(span - ALL_RED)
    assert first.left_turn.inbound is None
    assert len(second.greens("outbound", 100)) == 2
    assert third.green_s.inbound == ((0, 100),)


def test_shared_controllers_half_cycles_and_locks(tmp_path):
    model = grid(cycle=160)
    model.records = {
        key: cells
        for key, cells in model.records.items()
        if not (key[0] in ("Timeplans", "Phases") and key[2] == 2)
    }
    model.set("Timeplans", "Node 1", 1, DATA=2)
    model.retime(3, 80)
    model.set("Timeplans", "Lock Timings", 4, DATA=1)
    corridor = imported(model, tmp_path)
    assert [signal.controller for signal in corridor.intersections] == ["1", "1", None, None]
    assert [corridor.repeats(signal) for signal in corridor.intersections] == [1, 1, 2, 1]
    assert [signal.offset_locked for signal in corridor.intersections] == [False] * 3 + [True]


def test_distances_add_up_across_other_nodes_and_nothing_is_dropped_silently(tmp_path):
    model = grid()
    whole = imported(model, tmp_path)
    model.set("Nodes", "", 2, TYPE=4)
    del model.records["Timeplans", "Cycle Length", 3], model.records["Timeplans", "Node 0", 3]
    model.set("Timeplans", "Control Type", 4, DATA=1)
    corridor = imported(model, tmp_path)
    assert ids(corridor) == ["1", "4"]
    assert corridor.intersections[-1].position_m == whole.intersections[-1].position_m
    notes = "\n".join(corridor.assumed)
    for words in (
        r"roundabouts.*node 2",
        r"left out.*node 3",
        r"uncoord.*node 4",
        r"actuated.*node 4",
    ):
        assert re.search(words, notes)


def test_a_corridor_may_turn_a_corner_and_start_outside(tmp_path):
    model = grid(columns=2, rows=2)
    corridor = imported(model, tmp_path, end=4)
    assert ids(corridor) in (["1", "2", "4"], ["1", "3", "4"])
    turn = "EBL" if ids(corridor)[1] == "2" else "NBR"
    corner = int(ids(corridor)[1])
    assert corridor.intersections[1].flow_vph.outbound == model.value(
        "Lanes", "Volume", corner, turn
    )
    outside = model.value("Links", "Up ID", 1, "EB")
    assert ids(imported(model, tmp_path, start=outside, end=2)) == ["1", "2"]


def test_a_one_way_street_has_no_inbound_traffic(tmp_path):
    model = grid()
    for node in (1, 2, 3):
        model.set("Links", "Lanes", node, WB=0)
    corridor = imported(model, tmp_path, start=None, end=None, street="row 1 ave")
    assert ids(corridor) == ["1", "2", "3", "4"]
    assert corridor.car.flow_vph.inbound == 0
    assert all(signal.green_s.inbound == ((0, 100),) for signal in corridor.intersections)
    assert "one-way" in corridor.assumed[-1]


def test_streets_are_found_by_name_and_listed(tmp_path):
    path = grid(columns=3, rows=2).write(tmp_path)
    assert ids(import_corridor(path, street="ROW 2 AVE.")) == ["4", "5", "6"]
    assert ids(import_corridor(path, street="column 2")) == ["2", "5"]
    with pytest.raises(InputError, match="--from 1 --to 3  Row 1 Avenue, 3 signals"):
        import_corridor(path)
    with pytest.raises(InputError, match="more than one stretch"):
        import_corridor(path, street="Row")
    with pytest.raises(InputError, match="did you mean 'Row 1 Avenue'"):
        import_corridor(path, street="Row 1 Avenu3")


SAVINGS = {
    "padded": lambda text: "\r\n".join(line + ",,,," for line in text.split("\n")).encode(),
    "utf-16 and tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
    "starred": lambda text: re.sub(r"(?m)^((?:Speed|Volume),\d+,)(\d+)", r"\1*\2", text).encode(),
    "lower case": lambda text: re.sub(r"(?m)^[^,]+", lambda m: m[0].lower(), text).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_as_saved_gives_the_clean_result(saving, tmp_path):
    clean = imported(grid(), tmp_path)
    (tmp_path / "UTDF.csv").write_bytes(SAVINGS[saving](grid().text()))
    assert import_corridor(tmp_path / "UTDF.csv", start=1, end=4) == clean


@pytest.mark.parametrize("metric", [False, True])
@pytest.mark.parametrize(
    "sections", [c for n in (1, 2, 3) for c in combinations(["Network", "Nodes", "Links"], n)]
)
def test_sections_that_others_repeat_may_be_missing(sections, metric, tmp_path):
    whole = imported(grid(metric=metric), tmp_path)
    partial = imported(grid(metric=metric), tmp_path, without=sections)
    assert Street.of(partial).approaches == Street.of(whole).approaches


def test_units_that_nothing_shows_are_asked_for(tmp_path):
    model = grid()
    model.records = {k: cells for k, cells in model.records.items() if k[1] != "Time"}
    whole = imported(model, tmp_path)
    assert imported(model, tmp_path, without=["Network"]) == whole
    model.records = {k: cells for k, cells in model.records.items() if k[1] != "TravelTime"}
    with pytest.raises(InputError, match="units are unknown"):
        imported(model, tmp_path, without=["Network"])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"without": ["Phases"]}, r"no data under \[Phases\]"),
        (None, {"end": 99}, "has no node 99"),
        (None, {"end": None}, "give both ends"),
        (None, {"end": 1}, "both node 1"),
        (None, {"sheet": "A"}, "--sheet does not apply"),
        (("Links", "Distance", 2, "EB", "far"), {}, r"line \d+: \[Links\] Distance of node 2, EB"),
        (("Links", "Distance", 2, "WB", 0), {}, "Distance of node 2, WB: should be above 0"),
        (("Links", "Speed", 2, "EB", 0), {}, "Speed of node 2, EB: should be above 0"),
        (("Phases", "End", 3, "D2", ""), {}, "End of node 3, D2: is missing"),
        (("Lanes", "Phase1", 3, "EBT", ""), {}, "Phase1 of node 3, EBT: no phase"),
        (("Timeplans", "Cycle Length", 2, "DATA", "nan"), {}, "is not a plain number"),
    ],
)
def test_a_fault_is_named(change, options, message, tmp_path):
    model = grid()
    if change:
        model.set(*change[:3], **{change[3]: change[4]})
    with pytest.raises(InputError, match=message):
        imported(model, tmp_path, **options)


@pytest.mark.parametrize(
    ("filler", "count", "limit"), [("\n", 2_000_000, "2000000 lines"), ("x", 50_000_000, "50 MB")]
)
def test_a_file_beyond_the_limits_is_refused(filler, count, limit, tmp_path):
    (tmp_path / "UTDF.csv").write_text(grid().text() + filler * count)
    with pytest.raises(InputError, match=f"limit of {limit}"):
        import_corridor(tmp_path / "UTDF.csv", start=1, end=4)


def test_a_faulty_link_off_the_route_does_not_matter(tmp_path):
    model = grid()
    model.set("Links", "Distance", 2, NB=0, SB="")
    assert imported(model, tmp_path) == imported(grid(), tmp_path)


def test_damage_gives_a_corridor_or_a_message(tmp_path):
    rng, outcomes = random.Random(0), set()
    for _ in range(300):
        model = grid(columns=2)
        for key in rng.sample(sorted(model.records, key=str), 4):
            column = rng.choice(sorted(model.records[key]))
            model.records[key][column] = rng.choice(["", 0, -1, -7, 2, 99, 0.01, 1e8, "x", '"'])
        try:
            outcomes.add(type(imported(model, tmp_path, end=2)).__name__)
        except InputError:
            outcomes.add("message")
    assert outcomes == {"Corridor", "message"}


@pytest.mark.slow
@needs_outside
def test_grand_avenue():
    path = OUTSIDE / "utdf_grand_ave" / "UTDF.csv"
    corridor = import_corridor(path, start="49", end="1")
    assert ids(corridor) == ["49", "13", "25", "11", "7", "9", "1"]
    assert round(corridor.intersections[-1].position_m.outbound) == 5057
    assert {corridor.cycle_of(signal) for signal in corridor.intersections} == {140}
    whole = import_corridor(path, street="Grand Avenue")
    assert len(whole.intersections) == 20
    assert {s.id: s.cycle_s for s in whole.intersections if s.cycle_s} == {"44": 170, "17": 165}


@pytest.mark.slow
@needs_outside
def test_unrelated_cycles_import_and_are_named():
    corridor = import_corridor(OUTSIDE / "utdf_bullhead_seg4" / "UTDF.csv", start=87, end=39)
    assert len({corridor.cycle_of(signal) for signal in corridor.intersections}) == 8
    with pytest.raises(InputError, match="--cycle 77"):
        Street.of(corridor).require_common_cycle()
