import random

import pytest
from formats.utdf.synchro import PHASES, grid
from helpers import OUTSIDE, needs_outside

from busband import InputError, Plan, export_plan, import_corridor, save_corridor
from busband.data import clock
from busband.data.schema import DIRECTIONS, each
from busband.formats.utdf.file import UtdfFile
from busband.street import Street


def random_plan(corridor, rng, cycle=None, turns=False, speeds=False):
    """New offsets, shifted by controller, and whichever other levers are asked for."""
    plan, signals = Plan.today(corridor, cycle), corridor.intersections
    shifts = {s.controller or s.id: rng.randrange(10, 400) / 10 for s in signals}
    offsets = [
        round(offset, 1) + shifts[s.controller or s.id]
        for offset, s in zip(plan.offsets_s, signals, strict=True)
    ]
    plan = plan.replace(offsets_s=offsets)
    if turns:

        def order(left):
            return rng.choice(["lead", "lag"]) if left and not left.locked else None

        plan = plan.replace(left_turns=each(lambda d: [order(s.left_turn[d]) for s in signals]))
    if speeds:
        plan = plan.replace(
            car_speeds_mps=each(lambda _: [rng.uniform(9, 18) for _ in signals[1:]])
        )
    return plan


def round_trip(corridor, plan, output):
    export_plan(corridor, plan, to="utdf", output=output)
    first, *_, last = corridor.intersections
    return import_corridor(output, start=first.id, end=last.id)


def apart(first, second, cycle):
    return abs((first - second + cycle / 2) % cycle - cycle / 2)


def assert_same_street(copy, corridor, plan, tolerance):
    """Today's plan of the copy runs the street as `plan` runs the original."""
    got, wanted = Street.of(copy), Street.of(corridor, plan)
    for index, (mine, theirs) in enumerate(zip(got.timings, wanted.timings, strict=True)):
        cycle = theirs.cycle_s
        assert mine.cycle_s == pytest.approx(cycle)
        for direction in DIRECTIONS:
            a, b = (clock.shift(t.greens[direction], t.offset_s, cycle) for t in (mine, theirs))
            assert len(a) == len(b)
            for start, end in a:
                assert (
                    min(max(apart(start, s, cycle), apart(end, e, cycle)) for s, e in b) < tolerance
                )
            if plan.left_turns and (order := plan.left_turns[direction][index]):
                assert copy.intersections[index].left_turn[direction].order == order
    for direction in DIRECTIONS:
        speeds = [[a.car_speed_mps for a in s.approaches[direction][1:]] for s in (got, wanted)]
        assert speeds[0] == pytest.approx(speeds[1], abs=0.03)


@pytest.mark.parametrize("seed", range(24))
def test_importing_the_copy_gives_the_plan_back(seed, tmp_path):
    rng = random.Random(seed)
    model = grid(seed, cycle=160, metric=seed % 3 == 0)
    model.retime(2, 80, seed)
    model.retime(3, 160, seed, lags=[1], referenced_to=1)
    corridor = import_corridor(model.write(tmp_path), start=1, end=4)
    cycle = rng.choice([None, 150, 190])
    plan = random_plan(corridor, rng, cycle, turns=seed % 2, speeds=seed % 4 > 1)
    copy = round_trip(corridor, plan, tmp_path / "copy.csv")
    assert_same_street(copy, corridor, plan, tolerance=0.11)
    if cycle is None and not plan.left_turns:
        for signal, offset in zip(copy.intersections, plan.offsets_s, strict=True):
            assert apart(signal.offset_s, offset, copy.cycle_of(signal)) < 1e-6


@pytest.mark.parametrize("referenced_to", [0, 1])
@pytest.mark.parametrize("lags", [[1], [5], [1, 5]])
def test_the_copy_is_a_consistent_timing_plan(lags, referenced_to, tmp_path):
    model = grid()
    model.retime(2, 100, referenced_to=referenced_to)
    corridor = import_corridor(model.write(tmp_path), start=1, end=4)
    orders = {"outbound": 5, "inbound": 1}
    turns = each(lambda d: (None, "lag" if orders[d] in lags else "lead", None, None))
    output = tmp_path / "copy.csv"
    export_plan(
        corridor, Plan.today(corridor, 120).replace(left_turns=turns), to="utdf", output=output
    )
    table = UtdfFile(output.read_text(), output)

    def at(name, phase):
        return table.get("Phases", name, "2").number(phase)

    offset = table.get("Timeplans", "Offset", "2").number()
    for ring in (PHASES[:4], PHASES[4:]):
        ordered = sorted(ring, key=lambda phase: at("BRP", phase))
        assert [at("End", p) for p in ordered] == [
            at("Start", p) for p in ordered[1:] + ordered[:1]
        ]
    assert at("Start", "D3") == at("Start", "D7")
    for phase in PHASES:
        assert apart(at("Start", phase) + at("MaxGreen", phase), at("Yield", phase), 120) < 1e-6
        assert apart(at("Yield", phase) + 6, at("End", phase), 120) < 1e-6
        for name in ("Start", "Yield", "Yield170"):
            assert apart(at("Local" + name, phase) + offset, at(name, phase), 120) < 1e-6
    local = [
        (at(["LocalStart", "LocalYield"][referenced_to], p) + 60) % 120 - 60 for p in ("D2", "D6")
    ]
    assert [max, min][referenced_to](local) == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk", "cp1252"])
def test_only_the_timing_of_moved_signals_changes(encoding, tmp_path):
    model = grid(rows=2)
    model.set("Links", "Name", 2, NB="北园大街" if encoding == "gbk" else '"Rue d\'été, Sud"')
    source, output = tmp_path / "UTDF.csv", tmp_path / "copy.csv"
    source.write_bytes(model.text().replace("\n", ",,\r\n").encode(encoding))
    corridor = import_corridor(source, start=1, end=4)
    today = Plan.today(corridor)
    export_plan(corridor, today, to="utdf", output=output)
    assert output.read_bytes() == source.read_bytes()
    offsets = [offset + 7 * (index == 2) for index, offset in enumerate(today.offsets_s)]
    export_plan(corridor, today.replace(offsets_s=offsets), to="utdf", output=output)
    old, new = (path.read_bytes().decode(encoding).split("\r\n") for path in (source, output))
    changed = {tuple(a.split(",")[:2]) for a, b in zip(old, new, strict=True) if a != b}
    assert changed == {(name, "3") for name in ("Offset", "Start", "End", "Yield", "Yield170")}


def test_decimal_commas_stay_commas(tmp_path):
    source, output = tmp_path / "UTDF.csv", tmp_path / "copy.csv"
    source.write_text(grid().text().replace(",", ";").replace(".", ","))
    corridor = import_corridor(source, start=1, end=4)
    plan = random_plan(corridor, random.Random(0))
    assert_same_street(round_trip(corridor, plan, output), corridor, plan, tolerance=1e-6)
    assert "." not in output.read_text()


def test_what_synchro_would_undo_is_said(tmp_path, caplog):
    model = grid()
    model.set("Timeplans", "Master", 2, DATA=1)
    model.set("Timeplans", "Control Type", 1, DATA=2)
    model.set("Timeplans", "Node 1", 3, DATA=4)
    corridor = import_corridor(model.write(tmp_path), start=1, end=3)
    first, *rest = corridor.intersections
    edited = corridor.replace(intersections=[first.replace(green_s=[[0, 5]]), *rest])
    export_plan(edited, random_plan(edited, random.Random(0)), to="utdf", output=tmp_path / "c.csv")
    for words in (
        "2 is the master",
        "1 is uncoordinated",
        "also retimes node 4",
        "different splits",
    ):
        assert words in caplog.text


def test_a_moved_source_is_asked_for_and_no_input_is_overwritten(tmp_path):
    source = grid().write(tmp_path)
    corridor, saved = import_corridor(source, start=1, end=4), tmp_path / "corridor.yaml"
    save_corridor(corridor, saved)
    plan, before = Plan.today(corridor), source.read_bytes()
    for output in (source, saved):
        with pytest.raises(InputError, match="is an input"):
            export_plan(saved, plan, to="utdf", output=output)
    moved = source.rename(tmp_path / "moved.csv")
    with pytest.raises(InputError, match="--source"):
        export_plan(saved, plan, to="utdf", output=tmp_path / "copy.csv")
    export_plan(saved, plan, to="utdf", output=tmp_path / "copy.csv", source=moved)
    assert (tmp_path / "copy.csv").read_bytes() == moved.read_bytes() == before


@pytest.mark.slow
@needs_outside
@pytest.mark.parametrize(
    ("folder", "start", "end", "cycle", "tolerance"),
    [
        ("utdf_grand_ave", 49, 1, None, 0.01),
        ("utdf_grand_ave", 1, 49, 160, 0.15),
        ("utdf_grand_ave", 44, 1, 170, 0.4),  # all-reds of 2.2 s to 4.8 s on one controller
        ("utdf_bullhead_seg4", 87, 39, None, 0.01),
        ("utdf_bullhead_seg4", 87, 39, 90, 0.15),
    ],
)
def test_real_files_give_the_plan_back(folder, start, end, cycle, tolerance, tmp_path):
    source, output = OUTSIDE / folder / "UTDF.csv", tmp_path / "copy.csv"
    corridor = import_corridor(source, start=start, end=end)
    export_plan(corridor, Plan.today(corridor), to="utdf", output=output)
    assert output.read_bytes() == source.read_bytes()
    plan = random_plan(corridor, random.Random(1), cycle, turns=True, speeds=True)
    assert_same_street(round_trip(corridor, plan, output), corridor, plan, tolerance)
