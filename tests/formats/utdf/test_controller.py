import pytest
from formats.utdf.synchro import ALL_RED, FLASH, PHASES, YELLOW, grid

from busband import InputError, Plan, export_plan, import_corridor, load_corridor, save_corridor
from busband.data.schema import each
from busband.formats.utdf.file import UtdfFile
from busband.street import Street

TIMES = ("Start", "End", "Yield", "Yield170", "LocalStart", "LocalYield", "LocalYield170")


def imported(model, folder):
    return import_corridor(model.write(folder), start=1, end=4)


def exported(corridor, plan, folder, **options):
    output = folder / "copy.csv"
    export_plan(corridor, plan, to="utdf", output=output, **options)
    table = UtdfFile(output.read_text(), output)
    return lambda name, column="DATA": table.get(
        "Timeplans" if column == "DATA" else "Phases", name, "2"
    ).number(column)


def apart(first, second, cycle):
    return abs((first - second + cycle / 2) % cycle - cycle / 2)


def assert_times_of(model, corridor):
    controller = Street.of(corridor).timings[1].controller
    assert len(controller.phases) == len(model.records["Phases", "Start", 2])
    for phase in controller.phases:
        for name, time in (("Start", phase.start_s), ("End", phase.end_s)):
            stated = model.value("Phases", name, 2, f"D{phase.id}")
            assert apart(controller.offset_s + time, stated, controller.cycle_s) < 1e-6


def test_a_phase_holds_what_the_file_says_and_states_only_what_differs(tmp_path):
    model = grid()
    model.retime(2, 100, lags=[1], referenced_to=3)
    model.set("Timeplans", "Control Type", 2, DATA=3)
    for name, value in {
        "Walk": 7,
        "DontWalk": 11,
        "VehExt": 2.5,
        "Recall": 2,
        "MaxGreen": 50,
    }.items():
        model.set("Phases", name, 2, D8=value)
    model.set("Phases", "Yellow", 2, D8=3)
    corridor = imported(model, tmp_path)
    signal = corridor.intersections[1]
    assert [(p.barrier, p.ring, p.id) for p in signal.phases] == [
        *[(1, 1, 2), (1, 1, 1), (1, 2, 5), (1, 2, 6)],
        *[(2, 1, 3), (2, 1, 4), (2, 2, 7), (2, 2, 8)],
    ]
    last = signal.phases[-1]
    assert (last.pedestrian_s, last.gap_s, last.recall) == (18, 2.5, "pedestrian")
    assert (last.max_green_s, last.amber_s, last.min_split_s) == (50, 3, 10)
    assert (signal.control, signal.pedestrian_s) == ("coordinated", 18)
    assert (signal.reference.phases, signal.reference.event) == ((2, 6), "first_green")
    assert signal.phases[0].model_fields_set == {"id", "ring", "barrier", "split_s"}
    save_corridor(corridor, tmp_path / "saved.yaml")
    assert (
        load_corridor(tmp_path / "saved.yaml")
        == corridor
        == import_corridor(tmp_path / "saved.yaml")
    )


IRREGULAR = {
    "no BRP": lambda model: model.drop("Phases", "BRP"),
    "BRP against the times": lambda model: model.set("Phases", "BRP", 2, D1=212, D4=111),
    "one ring for all": lambda model: model.set("Phases", "BRP", 2, **dict.fromkeys(PHASES, 111)),
    "a short ring": lambda model: model.set(
        "Phases", "End", 2, D4=(model.value("Phases", "End", 2, "D4") - 5) % 100
    ),
    "no reference": lambda model: model.drop("Timeplans", "Reference Phase", "Referenced To"),
    "an unused reference": lambda model: model.set("Timeplans", "Reference Phase", 2, DATA=12),
    "a stale offset": lambda model: model.set("Timeplans", "Offset", 2, DATA=3),
}


@pytest.mark.parametrize("change", IRREGULAR)
def test_an_irregular_controller_keeps_its_times_in_and_out(change, tmp_path):
    model = grid()
    model.retime(2, 100, lags=[1])
    IRREGULAR[change](model)
    corridor = imported(model, tmp_path)
    assert_times_of(model, corridor)
    at = exported(corridor, Plan.today(corridor, 200).replace(offsets_s=[0, 30, 0, 0]), tmp_path)
    assert at("Offset") == 30
    for phase in PHASES:
        local = model.value("Phases", "Start", 2, phase) - model.value("Timeplans", "Offset", 2)
        assert apart(at("Start", phase), 30 + 2 * local, 200) < 1e-6


@pytest.mark.parametrize("missing", [TIMES, ("Start",), ("End",)])
@pytest.mark.parametrize("lags", [[], [1], [1, 5, 3]])
@pytest.mark.parametrize("code", range(5))
def test_splits_stand_in_for_missing_times(code, lags, missing, tmp_path):
    whole, model = grid(), grid()
    for each_model in (whole, model):
        each_model.retime(2, 100, lags=lags, referenced_to=code)
    model.drop("Phases", *missing)
    assert_times_of(whole, imported(model, tmp_path))


@pytest.mark.parametrize("blank", ["", 0])
def test_the_coordinated_phases_take_what_the_splits_leave(blank, tmp_path, caplog):
    whole, model = grid(), grid()
    for name in TIMES:
        model.set("Phases", name, 2, **dict.fromkeys(PHASES, blank))
    model.set("Phases", "MaxGreen", 2, D2=5, D6=8)
    assert_times_of(whole, imported(model, tmp_path))
    assert "but the cycle is 100 s" in caplog.text
    model.set("Phases", "MaxGreen", 2, D4=90)
    with pytest.raises(InputError, match="MaxGreen of node 2: the splits add up to"):
        imported(model, tmp_path)


@pytest.mark.parametrize("reference", [206, 2, 6])
@pytest.mark.parametrize("lags", [[], [1], [1, 5]])
@pytest.mark.parametrize("code", range(5))
def test_the_offset_stays_on_its_reference_point(code, lags, reference, tmp_path):
    def event(start, end):
        """The reference point, from each phase's Start and End counted from a time nearby."""
        own = [f"D{number}" for number in divmod(reference, 100) if number]
        greens, first = [start(p) for p in own], min(end(p) for p in own)
        amber = first - YELLOW - ALL_RED
        return [max(greens), amber, first, min(greens), amber - FLASH][code]

    def offset_of(at, cycle):
        barrier = at("End", "D4")
        after = [lambda p, name=name: round(at(name, p) - barrier, 1) % cycle for name in TIMES[:2]]
        return round(barrier + event(*after), 1) % cycle

    model = grid()
    model.retime(2, 100, lags=lags, referenced_to=code)
    today = offset_of(lambda name, phase: model.value("Phases", name, 2, phase), 100)
    model.set("Timeplans", "Reference Phase", 2, DATA=reference)
    model.set("Timeplans", "Offset", 2, DATA=today)
    corridor = imported(model, tmp_path)
    plan = Plan.today(corridor, 150).replace(offsets_s=[0, 30, 0, 0])
    swapped = plan.replace(left_turns=each(lambda _: (None, "lag", None, None)))
    for each_plan in (swapped, plan):
        at = exported(corridor, each_plan, tmp_path)
        assert apart(at("Offset"), offset_of(at, 150), 150) < 0.11
        assert apart(at("LocalStart", "D3") + at("Offset"), at("Start", "D3"), 150) < 1e-6
    assert code in (1, 4) or at("Offset") == 30
    model.drop("Phases", *TIMES)
    corridor = imported(model, tmp_path)
    assert exported(corridor, plan, tmp_path)("Offset") == pytest.approx(at("Offset"), abs=0.11)


def crossing(vehicles):
    """Node 2 runs the artery for 19 s, and then a crossing for 25 s."""
    model = grid(cycle=90)
    model.drop("Phases", *{name for _, name, _ in model.records}, node=2)
    model.set("Timeplans", "Cycle Length", 2, DATA=44)
    model.set("Timeplans", "Offset", 2, DATA=0)
    rows = {"Start": (0, 19), "End": (19, 0), "MaxGreen": (14, 20), "Yellow": (4, 4)}
    for name, (main, side) in (rows | {"AllRed": (1, 1), "Walk": ("", 20)}).items():
        model.set("Phases", name, 2, D2=main, D6=main, D4=side)
    sides = [heading + turn for heading in ("NB", "SB") for turn in "LTR"]
    model.set("Lanes", "Volume", 2, **dict.fromkeys(sides, vehicles or 0))
    if vehicles is None:
        model.set("Lanes", "Lanes", 2, **dict.fromkeys(sides, 0))
    return model


@pytest.mark.parametrize(("vehicles", "green"), [(0, 20), (None, 20), (30, 46.1)])
def test_a_phase_that_serves_only_pedestrians_keeps_its_seconds(vehicles, green, tmp_path):
    corridor = imported(crossing(vehicles), tmp_path)
    at = exported(corridor, Plan.today(corridor, 90), tmp_path)
    assert (at("MaxGreen", "D4"), at("MaxGreen", "D2")) == (green, pytest.approx(80 - green))
    assert corridor.intersections[1].pedestrian_s == 20


def test_a_crossing_beside_a_phase_with_traffic_is_not_locked(tmp_path):
    model = grid()
    model.set("Lanes", "Volume", 2, SBT=0, SBR=0)
    model.set("Phases", "Walk", 2, D8=7)
    assert not any(phase.locked for phase in imported(model, tmp_path).intersections[1].phases)


def test_splits_edited_in_the_corridor_reach_the_copy(tmp_path, caplog):
    model = grid()
    corridor = imported(model, tmp_path)
    signals = list(corridor.intersections)
    more = {2: 4, 6: 4, 4: -4, 8: -4}
    phases = [p.replace(split_s=p.split_s + more.get(p.id, 0)) for p in signals[1].phases]
    signals[1] = signals[1].replace(phases=phases)
    edited = corridor.replace(intersections=signals)
    at = exported(edited, Plan.today(edited), tmp_path)
    for number in range(1, 9):
        phase = f"D{number}"
        green = model.value("Phases", "MaxGreen", 2, phase) + more.get(number, 0)
        assert at("MaxGreen", phase) == pytest.approx(green)
        assert apart(at("Start", phase) + green + 6, at("End", phase), 100) < 1e-6
    assert not caplog.text


def test_a_corridor_of_green_windows_retimes_the_file_s_controller(tmp_path, caplog):
    model = grid()
    model.retime(2, 100)
    corridor = imported(model, tmp_path)
    keys = ("name", "id", "position_m", "offset_s", "green_s", "left_turn", "amber_s", "all_red_s")
    rows = [{key: getattr(signal, key) for key in keys} for signal in corridor.intersections]
    short = corridor.replace(intersections=rows, source=None, format=1)
    plan = Plan.today(corridor, 130).replace(left_turns=each(lambda _: (None, "lag", None, None)))
    at = exported(short, plan, tmp_path, source=tmp_path / "UTDF.csv")
    assert (at("BRP", "D2"), at("BRP", "D1"), caplog.text) == (111, 112, "")
    for phase in PHASES:
        split = 1.3 * (model.value("Phases", "MaxGreen", 2, phase) + 6)
        assert at("MaxGreen", phase) + 6 == pytest.approx(split, abs=0.101)


def test_dont_walk_still_flashes_for_its_seconds_before_the_yellow(tmp_path):
    corridor = imported(grid(), tmp_path)
    cycle_s = corridor.cycle_s + 20
    value = exported(corridor, Plan.today(corridor, cycle_s), tmp_path)
    for phase in ("D2", "D6"):
        assert (value("Yield", phase) - value("Yield170", phase)) % cycle_s == pytest.approx(FLASH)
