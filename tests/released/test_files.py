"""Files of every released format must keep opening, with nothing lost. None is ever edited.

In the folders `sheet`, `utdf` and `sumo` of `files/`, the first release imported the corridor from
the source beside it, solved both plans, and evaluated and simulated the figures. The release that
brought format 2 wrote all that is in `format-2`.
"""

import csv
import json
import re
import shutil
from pathlib import Path

import pytest
import yaml

import busband
from busband import load_corridor, load_plan, save_corridor, save_plan
from busband.formats.corridor_text import corridor_data, corridor_text
from busband.street import Street

RELEASED = Path(__file__).parent / "files"
FORMAT_2 = RELEASED / "format-2"
SOURCES = ["sheet", "utdf", "sumo"]

# The traffic model draws samples, and has queues that the first release lacked. So its delays may
# be a tenth off that release's, but its bands may not differ at all. The figures in `format-2` hold
# the same files to within a second of the release that had those queues.
WITHIN_A_TENTH = {"rel": 0.1, "abs": 1.5}
WITHIN_A_SECOND = {"abs": 1}
SAMPLED = [
    *("objective", "mean_bus_delay_s", "mean_car_delay_s", "person_delay_s", "cross_delay_s"),
    *("bus_delay_s", "car_delay_s", "bus_travel_s", "bus_travel_p95_s"),
]


@pytest.fixture
def folder(request, tmp_path):
    return shutil.copytree(RELEASED / request.param, tmp_path / request.param)


def recorded(folder, name):
    return json.loads((folder / name).read_text())


def assert_holds(found, written, place="", tolerances=None):
    """Everything that was written is found. New keys may have come since.

    Numbers agree to rounding, but for the keys in `tolerances`, which has their own.
    """
    if isinstance(written, dict):
        for key, value in written.items():
            assert_holds(found[key], value, f"{place}.{key}", tolerances)
    elif isinstance(written, list):
        for index, pair in enumerate(zip(found, written, strict=True)):
            assert_holds(*pair, f"{place}[{index}]", tolerances)
    elif isinstance(written, float):
        top_key = re.split(r"[.\[]", place)[1]
        tolerance = (tolerances or {}).get(top_key, {"abs": 2e-5})
        assert found == pytest.approx(written, **tolerance), place
    else:
        assert found == written, place


def green_starts_s(corridor, offsets_s):
    """On the corridor clock, for each signal and direction."""
    return [
        (offset + signal.greens(direction, corridor.cycle_s)[0][0]) % corridor.cycle_s
        for signal, offset in zip(corridor.intersections, offsets_s, strict=True)
        for direction in ("outbound", "inbound")
    ]


def test_a_format_1_corridor_opens_whole(tmp_path):
    corridor = load_corridor(RELEASED / "corridor-1.yaml")
    written = yaml.safe_load((RELEASED / "corridor-1.yaml").read_text())
    written["source"]["path"] = str(RELEASED.resolve() / "models" / "UTDF.csv")
    assert corridor_data(corridor) == written
    save_corridor(corridor, tmp_path / "corridor.yaml")
    assert load_corridor(tmp_path / "corridor.yaml") == corridor


def test_a_format_1_plan_opens_whole_and_runs_on_its_corridor(tmp_path):
    plan = load_plan(RELEASED / "plan-1.json")
    written = json.loads((RELEASED / "plan-1.json").read_text())
    assert plan.model_dump(mode="json", exclude_unset=True) == written
    save_plan(plan, tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == plan
    street = Street.of(load_corridor(RELEASED / "corridor-1.yaml"), plan)
    assert [timing.cycle_s for timing in street.timings] == [130, 65]


@pytest.mark.parametrize("folder", SOURCES, indirect=True)
def test_imported_corridors_and_solved_plans_are_saved_back_as_they_were(folder):
    save_corridor(load_corridor(folder / "corridor.yaml"), folder / "again.yaml")
    again, written = (
        yaml.safe_load((folder / f"{n}.yaml").read_text()) for n in ("again", "corridor")
    )
    assert again == written
    for name in ("ideal.json", "traffic.json"):
        save_plan(load_plan(folder / name), folder / "again.json")
        assert_holds(recorded(folder, "again.json"), recorded(folder, name))


@pytest.mark.parametrize("model", ["ideal", "traffic"])
@pytest.mark.parametrize("folder", SOURCES, indirect=True)
def test_they_evaluate_to_the_figures_of_the_release(folder, model):
    def figures(plan):
        outcome = busband.evaluate(folder / "corridor.yaml", plan, model=model)
        return outcome.figures.model_dump(mode="json")

    tolerances = dict.fromkeys(SAMPLED, WITHIN_A_TENTH) if model == "traffic" else None
    today, plan = recorded(folder, "figures.json"), recorded(folder, f"{model}.json")
    assert_holds(figures(None), today[f"today.{model}"], tolerances=tolerances)
    assert_holds(figures(folder / f"{model}.json"), plan["predicted"], tolerances=tolerances)


@pytest.mark.parametrize("folder", SOURCES, indirect=True)
def test_they_simulate_to_about_the_figures_of_the_release(folder):
    figures = busband.simulate(folder / "corridor.yaml", folder / "traffic.json", seeds=2).figures
    then = recorded(folder, "figures.json")["simulated"]
    assert figures.mean_car_delay_s == pytest.approx(then["mean_car_delay_s"], rel=0.15)
    assert figures.mean_bus_delay_s == pytest.approx(then["mean_bus_delay_s"], abs=8)


@pytest.mark.parametrize("folder", SOURCES, indirect=True)
def test_they_export_a_timing_sheet(folder):
    output = folder / "timing.csv"
    busband.export_plan(folder / "corridor.yaml", folder / "ideal.json", to="csv", output=output)
    rows = list(csv.DictReader(output.read_text(encoding="utf-8-sig").splitlines()))[:3]
    offsets = [float(row["unrounded_offset_s"]) for row in rows]
    assert offsets == pytest.approx(recorded(folder, "ideal.json")["offsets_s"], abs=0.01)


@pytest.mark.parametrize("folder", ["utdf", "sumo"], indirect=True)
def test_they_export_to_their_source_with_the_plans_greens(folder):
    corridor, plan = load_corridor(folder / "corridor.yaml"), load_plan(folder / "ideal.json")
    if folder.name == "utdf":
        busband.export_plan(corridor, plan, to="utdf", output=folder / "new.csv")
        new = busband.import_corridor(folder / "new.csv", start=1, end=3)
    else:
        busband.export_plan(corridor, plan, to="sumo", output=folder / "new.add.xml")
        [loaded] = re.findall(r"sumo .* -a (\S+)", (folder / "new.add.xml").read_text())
        loaded = loaded.replace("THIS_FILE", "new.add.xml")
        text = (folder / "town.sumocfg").read_text().replace("0.add.xml", loaded)
        (folder / "new.sumocfg").write_text(text)
        new = busband.import_corridor(folder / "new.sumocfg", start="e0", end="e3")
    found = green_starts_s(new, [signal.offset_s for signal in new.intersections])
    assert found == pytest.approx(green_starts_s(corridor, plan.offsets_s), abs=1)


@pytest.mark.parametrize("name", ["corridor.yaml", "assumed.yaml"])
def test_a_format_2_corridor_opens_whole_and_is_saved_as_it_was(name, caplog):
    corridor = load_corridor(FORMAT_2 / name)
    assert corridor_text(corridor) == (FORMAT_2 / name).read_text("utf-8")
    assert caplog.messages == []


@pytest.mark.parametrize("name", ["retimed.json", "assumed.json", "day-1.json", "day-2.json"])
def test_a_format_2_plan_opens_whole_and_is_saved_as_it_was(name, tmp_path):
    save_plan(load_plan(FORMAT_2 / name), tmp_path / name)
    assert recorded(tmp_path, name) == recorded(FORMAT_2, name)


@pytest.mark.parametrize("case", recorded(FORMAT_2, "figures.json"))
def test_format_2_files_evaluate_to_the_figures_of_their_release(case):
    corridor, plan, model = case.split()
    plan = None if plan == "today" else FORMAT_2 / plan
    figures = busband.evaluate(FORMAT_2 / corridor, plan, model=model).figures
    written = recorded(FORMAT_2, "figures.json")[case]
    tolerances = dict.fromkeys(written, WITHIN_A_SECOND) if model == "traffic" else None
    assert_holds(figures.model_dump(mode="json"), written, tolerances=tolerances)


def test_a_format_2_plan_gives_the_timing_sheet_of_its_release(tmp_path):
    def timing(path):
        """The blocks of cycles and offsets, and of splits, which no sample enters."""
        return re.split(r"\n,+\n", path.read_text("utf-8-sig"))[:2]

    output = tmp_path / "timing.csv"
    busband.export_plan(FORMAT_2 / "corridor.yaml", FORMAT_2 / "retimed.json", output=output)
    assert timing(output) == timing(FORMAT_2 / "timing.csv")
