"""The workflow itself, run by Snakemake with the real solver and SUMO."""

import os
import shutil
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
from helpers import ROOT
from tiny_study import CORRIDOR, command, due, finished, snakemake, write_inputs, write_yaml

from busband import Figures, Outcome, evaluate
from busband.studies.jobs.replaying import replay_plan
from busband.studies.runs import load_runs, save_runs
from busband.studies.workspace import clear_after_kill

REPORTING = {"write_tables": 1, "plot_figures": 1, "write_page": 1}


@pytest.fixture
def folder(tmp_path_factory):
    return finished(tmp_path_factory)


def test_comparison_holds_the_figures_of_the_plans_on_disk(folder):
    results = folder / "results" / "tiny"
    rows = pd.read_csv(results / "comparison.csv")
    plans = ["current", "joint", "robust", "coordinator"]
    assert list(zip(rows.scheme, rows.model, strict=True)) == [
        (plan, model) for plan in plans for model in ("ideal", "traffic")
    ]
    for row in rows.itertuples():
        plan = results / "plans" / f"{row.scheme}.json"
        figures = evaluate(folder / "tiny.yaml", plan, model=row.model).figures
        assert row.predicted_bus_delay_s == pytest.approx(figures.mean_bus_delay_s, abs=1e-3)
        assert row.predicted_band_s == pytest.approx(figures.band_s, abs=1e-3)
        assert row.simulated_band_s == pytest.approx(row.predicted_band_s, abs=2)
        if row.model == "ideal" and not row.edge_passes:
            assert row.simulated_bus_delay_s == pytest.approx(row.predicted_bus_delay_s, abs=1)
    assert (folder / "networks" / "tiny" / "corridor.net.xml").exists()


def test_waits_add_up_to_trips(folder):
    keys, columns = (
        ["scheme", "model", "direction", "bus"],
        ["predicted_delay_s", "simulated_delay_s"],
    )
    waits, trips = (
        pd.read_csv(folder / "results" / "tiny" / f"{n}.csv") for n in ("waits", "trips")
    )
    assert len(waits) == 3 * len(trips) == 3 * 4 * 2 * 4
    gaps = waits.groupby(keys)[columns].sum() - trips.set_index(keys)[columns]
    assert gaps.abs().max().max() < 0.01


def test_sweeps_vary_what_they_name(folder):
    rows = pd.read_csv(folder / "results" / "tiny" / "sweeps.csv")
    rows = rows.set_index(["sweep", "series", "value"]).sort_index()
    cars, buses = rows.predicted_car_delay_s, rows.predicted_bus_delay_s
    assert cars["car_flow", "current", "3"] > cars["car_flow", "current", "1"]
    assert buses["dwell_sd", "joint", "16"] != buses["dwell_sd", "joint", "0"]
    assert buses["rho", "band_required", "1"] <= buses["rho", "band_required", "0.2"]
    assert cars["car_ceiling", "robust", "0.9"] < 0.95 * cars["car_flow", "current", "1"]
    assert rows.stops_moved["moves", "robust", "0"] == 0
    assert (rows.cycle_s["levers", "robust", "none"], rows.cycle_s["moves", "robust", "1"]) == (
        60,
        64,
    )
    assert list(rows.simulated_bus_delay_s.dropna().index) == [
        ("rho", "band_optional", "1"),
        ("rho", "band_required", "1"),
    ]


def test_second_run_does_nothing_and_prints_the_summary(folder):
    def stamps():
        return {path: path.stat().st_mtime_ns for path in (folder / "results").rglob("*")}

    before = stamps()
    with (folder / "tiny.yaml").open("a") as corridor:
        corridor.write("# a new comment\n")
    done = subprocess.run(
        [sys.executable, "-m", "busband", "study", "-o", ".", "--config", "config.yaml"],
        cwd=folder,
        capture_output=True,
        text=True,
        check=True,
    )
    assert stamps() == before
    assert "the recommended plan is robust" in done.stdout and "report.html" in done.stdout


def test_a_changed_parameter_reruns_only_what_depends_on_it(folder):
    always = REPORTING | {"record_config": 1}
    assert due(folder, "--config", "simulation={seeds: 3}") == always | {
        "replay_plan": 4,
        "plot_time_space": 1,
    }
    confirm = "sweeps={rho: {values: [0.2, 1], confirm: [0.2, 1]}}"
    assert due(folder, "--config", confirm) == always | {"confirm_sweep": 1}
    assert due(folder, "--config", "ideal={rho: 0.6}") == always | {
        "solve_scheme": 1,
        "replay_plan": 2,
        "predict_plans": 1,
        "predict_sweep": 3,  # bus speed is solved with rho; dwell and flow test the joint plan
        "plot_time_space": 1,
    }


@pytest.mark.parametrize(
    ("change", "solves", "replays"),
    [
        ({"name": "Renamed"}, 0, 0),
        ({"bus": CORRIDOR["bus"] | {"dwell_sd_s": 3}}, 1, 5),  # robust; four fleets and its ideal
        ({"cross": {"flow_vph": 60}}, 1, 6),  # and tlsCoordinator's plan
        ({"cycle_s": 62}, 3, 8),
    ],
)
def test_a_changed_value_of_the_corridor_reruns_only_what_uses_it(folder, change, solves, replays):
    before = (folder / "tiny.yaml").read_bytes()
    try:
        write_yaml(folder / "tiny.yaml", CORRIDOR | change)
        rules = due(folder)
    finally:
        (folder / "tiny.yaml").write_bytes(before)
    assert (rules.get("solve_scheme", 0), rules.get("replay_plan", 0)) == (solves, replays)
    assert rules["write_page"] == 1


def due_after_editing(module, folder, checkout):
    """The jobs that would run with a copy of the code in which one module has been edited."""
    for part in ("src", "workflow"):
        shutil.copytree(ROOT / part, checkout / part, ignore=shutil.ignore_patterns("__pycache__"))
    with (checkout / "src" / "busband" / module).open("a") as source:
        source.write("# edited\n")
    return due(folder, PYTHONPATH=str(checkout / "src"))


def test_editing_a_plot_reruns_no_solve_and_no_simulation(folder, tmp_path):
    rules = due_after_editing("reports/figures/style.py", folder, tmp_path)
    assert rules == {"plot_figures": 1, "plot_time_space": 1, "write_page": 1}


@pytest.mark.slow
def test_editing_how_sumo_is_measured_reruns_the_solves_that_may_confirm(folder, tmp_path):
    assert due_after_editing("sumo/replay/meter.py", folder, tmp_path)["solve_scheme"] == 3


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_tables(folder, tmp_path):
    write_inputs(tmp_path)
    table = "results/tiny/comparison.csv"
    run = psutil.Popen(command(tmp_path, table), stderr=subprocess.DEVNULL)
    deadline = time.monotonic() + 600
    while not list(tmp_path.glob("results/tiny/sweeps/*/*.json")):
        assert run.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    run.suspend()
    for process in [*run.children(recursive=True), run]:
        if process.is_running():
            process.kill()
    run.wait()
    assert list((tmp_path / ".snakemake" / "locks").iterdir())
    (half_written := tmp_path / "results" / "tiny" / ".0123abcd.comparison.csv").write_text("sche")

    done = snakemake(tmp_path, table)
    assert done.returncode == 0, done.stderr
    assert not half_written.exists()
    tables = [*tmp_path.glob("results/tiny/*.csv"), *tmp_path.glob("results/tiny/tables/*")]
    assert len(tables) == 9
    for path in tables:
        assert path.read_bytes() == (folder / path.relative_to(tmp_path)).read_bytes(), path


@pytest.mark.parametrize(("twin", "reused"), [("joint", True), ("current", False)])
def test_a_twins_replay_serves_only_for_the_same_plan(folder, tmp_path, twin, reused):
    results = folder / "results" / "tiny"
    save_runs({"any": Outcome(Figures(band_s=999))}, tmp_path / "twin.json")
    replay_plan(
        results / "inputs" / "corridor.yaml",
        results / "plans" / "joint.json",
        [],
        [results / "plans" / f"{twin}.json", tmp_path / "twin.json"],
        {"model": "ideal"},
        tmp_path / "run.json",
        threads=1,
    )
    assert (load_runs(tmp_path / "run.json")["joint.ideal"].figures.band_s == 999) is reused


def test_the_lock_of_a_living_run_is_kept(tmp_path):
    clear_after_kill(tmp_path)
    [entry] = (tmp_path / ".snakemake" / "runs").iterdir()
    entry.rename(entry.with_name(entry.name.replace(f"@{os.getpid()}", f"@{os.getppid()}")))
    (lock := tmp_path / ".snakemake" / "locks" / "0.output.lock").parent.mkdir()
    lock.touch()
    clear_after_kill(tmp_path)
    assert lock.exists()


def test_snakemake_names_a_wrong_key_before_any_work(tmp_path):
    write_inputs(tmp_path)
    write_yaml(tmp_path / "tiny.yaml", CORRIDOR | {"cylce_s": 60})
    done = snakemake(tmp_path)
    assert done.returncode and "Traceback" not in done.stderr
    assert "tiny.yaml" in done.stderr and "did you mean 'cycle_s'" in done.stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_snakemake_report_has_captions(folder, tmp_path):
    done = snakemake(folder, "--report", tmp_path / "report.html")
    assert done.returncode == 0, done.stderr
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    for caption in ("lower left is better", "Reds, car bands and bus paths", "at each signal"):
        assert caption in text
