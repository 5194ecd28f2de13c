"""The commands solve, evaluate and simulate."""

import json
import shutil
import subprocess
import sys

import pytest
from helpers import JINAN, PUBLISHED, random_corridor, run_cli

import busband


def test_solve_evaluate_and_simulate_share_their_keys(tmp_path):
    corridor, plan = tmp_path / "corridor.yaml", tmp_path / "new folder" / "plan.json"
    busband.save_corridor(random_corridor(signals=2), corridor)
    assert "optimal plan" in run_cli("solve", corridor, "--model", "ideal", "-o", plan).stdout
    predicted, measured = (
        json.loads(run_cli(verb, corridor, plan, "--model", "ideal", "--json").stdout)
        for verb in ("evaluate", "simulate")
    )
    assert predicted.items() >= json.loads(plan.read_text())["predicted"].items()
    assert {
        "objective",
        "band_s",
        "bus_delay_s",
        "today",
        "verdict",
    } <= predicted.keys() & measured.keys()


def test_without_an_output_the_plan_is_all_that_is_printed():
    plan = json.loads(run_cli("solve", JINAN, "--scheme", "current").stdout)
    assert plan["offsets_s"] == [0, 44, 66, 78, 14, 114]
    assert plan["predicted"]["car_delay_s"]["outbound"] > 0


def test_the_summary_lists_the_defaults():
    assert "Defaults used: " in run_cli("evaluate", JINAN, PUBLISHED).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", JINAN, "--rho", "2"], "rho: should be less than or equal to 1"),
        (["solve", JINAN, "--rho", "nan"], "rho: should be a finite number"),
        (["solve", JINAN, "--cycle", "150:90"], "150 is above 90"),
        (["solve", JINAN, "--scheme", "best"], "scheme: should be"),
        (["solve", "absent.yaml"], "absent.yaml"),
        (["simulate", JINAN, "--seeds", "0"], "seeds: should be"),
        (["evaluate", JINAN.parents[1] / "synthetic-9/corridor.yaml", PUBLISHED], "published.json"),
    ],
)
def test_bad_input_exits_2_with_its_cause(arguments, message):
    result = run_cli(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_solve_never_overwrites_its_corridor(tmp_path):
    corridor = shutil.copy(JINAN, tmp_path / "corridor.yaml")
    assert run_cli("solve", corridor, "-o", corridor).returncode == 2
    assert corridor.read_bytes() == JINAN.read_bytes()


def test_help_imports_nothing_heavy():
    code = "import sys, busband.cli; print({'numpy', 'pydantic', 'yaml'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
