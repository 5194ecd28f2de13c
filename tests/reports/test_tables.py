import shutil
import subprocess

import pandas as pd
import pytest
from tiny_study import NAMES, results_of

from busband.optimize.measurement import SeedTotals
from busband.reports import latex, study_summary, words
from busband.studies.results import Results
from busband.studies.runs import StoredRun, save_runs


@pytest.fixture
def results(tmp_path_factory):
    return results_of(tmp_path_factory)


def test_plan_tables_show_every_lever_and_keep_names_as_text(results):
    plan = results.plans["robust"]
    rows = pd.read_csv(results.folder / "tables" / "plans.csv").query("scheme == 'robust'")
    assert list(rows.name) == [*NAMES[:2], "'" + NAMES[2]]
    assert list(rows.offset_s) == pytest.approx(plan.offsets_s, abs=1e-3)
    assert set(rows.cycle_s) == {plan.cycle_s}
    assert list(rows.inbound_bus_speed_mps[:2]) == pytest.approx(
        plan.bus_speeds_mps.inbound, abs=1e-3
    )
    assert rows.outbound_left_turn.iloc[1] == plan.left_turns.outbound[1]
    text = (results.folder / "tables" / "plans.tex").read_text(encoding="utf-8")
    assert r"\$x\_1\$ \& 50\%" in text and r"\textless{}script\textgreater{}" in text
    assert all(title in text for title in ("Cycle (s)", "Inbound left turn", "buses (m/s)"))


def test_delay_table_adds_up(results):
    rows = pd.read_csv(results.folder / "tables" / "delays.csv")
    assert len(rows) == 4 * 4 and rows.total_s.max() > 0
    assert list(rows.iloc[:, 4:7].sum(axis=1)) == pytest.approx(list(rows.total_s), abs=0.01)


def test_escape_leaves_no_command():
    assert (
        latex.escape("[a]\\input{x}\n~") == r"{[}a{]}\textbackslash{}input\{x\} \textasciitilde{}"
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_latex_compiles_within_the_margins(results, tmp_path):
    tables = [path.read_text("utf-8") for path in sorted(results.folder.glob("tables/*.tex"))]
    body = "".join(tables).replace("北园大街", "")  # which would need XeLaTeX
    start = (
        r"\documentclass{article}\usepackage[margin=25mm]{geometry}\usepackage{booktabs,longtable}"
    )
    (tmp_path / "a.tex").write_text(f"{start}\\begin{{document}}\n{body}\\end{{document}}", "utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, capture_output=True)
    assert len(tables) == 3 and done.returncode == 0, done.stdout
    assert b"in alignment" not in done.stdout


def scripted_run(figures):
    """A run of SUMO whose four seeds scatter about these figures."""
    bus_s, car_s = figures.mean_bus_delay_s, figures.mean_car_delay_s
    factors = (0.97, 0.99, 1.01, 1.03)
    seeds = [SeedTotals(bus_s * factor, 100 * car_s * factor, 100) for factor in factors]
    return StoredRun(figures, seeds=tuple(seeds))


def summary_with(results, folder, **changes):
    """The summary, had SUMO measured these figures for today's and the robust plan."""
    shutil.copytree(results.folder, folder, dirs_exist_ok=True)
    for scheme, figures in changes.items():
        run = scripted_run(results.simulated[f"{scheme}.traffic"].figures.replace(**figures))
        save_runs({f"{scheme}.traffic": run}, folder / "runs" / f"{scheme}.traffic.json")
    contents = {"plans": list(changes), "recommended": "robust", "own_scenario": False}
    replays = [f"{scheme}.traffic" for scheme in changes]
    return study_summary.summary_text(Results(folder, contents | {"replays": replays}))


def measuring(bus, car, width):
    delays = {"mean_bus_delay_s": bus, "mean_car_delay_s": car}
    return delays | {"person_delay_s": (bus + car) / 2, "ci95": dict.fromkeys(delays, width)}


def test_incidents_and_wide_intervals_are_flagged(results, tmp_path):
    jammed = measuring(100, 100, 5.1) | {"incidents": {"teleports": 3}}
    text = summary_with(results, tmp_path, current=measuring(102, 200, 4.9), robust=jammed)
    assert "3 teleports, collisions or unfinished vehicles, under robust." in text
    assert "wider than 5% of its mean under robust." in text
    assert "beats today's timing: 50% less car delay" in text
    assert "no clear gain" not in text and "beat the recommended" not in text


def test_a_plan_that_fails_in_sumo_is_not_praised(results, tmp_path):
    text = summary_with(
        results, tmp_path, current=measuring(50, 50, 1), robust=measuring(90, 90, 1)
    )
    assert "80% more" in text and "no clear gain" in text
    assert "keep today's timing. The plan robust is no better." in text
    assert "of bus delay where SUMO measures 90 s" in text


def test_retimed_is_recommended_where_only_it_beats_today(results, tmp_path):
    shutil.copytree(results.folder, tmp_path, dirs_exist_ok=True)
    shutil.copy(tmp_path / "plans" / "robust.json", tmp_path / "plans" / "retimed.json")
    predicted = results.predicted | {"retimed.traffic": results.predicted["robust.traffic"]}
    save_runs(predicted, tmp_path / "runs" / "predicted.json")
    figures = results.simulated["robust.traffic"].figures
    delays = {"current": 50, "robust": 51, "retimed": 30}
    for scheme, delay in delays.items():
        run = {f"{scheme}.traffic": scripted_run(figures.replace(**measuring(delay, delay, 1)))}
        save_runs(run, tmp_path / "runs" / f"{scheme}.traffic.json")
    contents = {"plans": list(delays), "recommended": "robust", "own_scenario": False}
    replays = [f"{scheme}.traffic" for scheme in delays]
    assert Results(tmp_path, contents | {"replays": replays}).recommended == "retimed"


def test_a_change_is_worded_by_its_sign():
    assert [words.change(100, after) for after in (58, 100.2, 130)] == [
        "42% less",
        "no change",
        "30% more",
    ]
