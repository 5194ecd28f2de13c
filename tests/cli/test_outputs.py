"""What a command may replace, and what it says first."""

import os
import pty
import subprocess
import sys

import pytest
from helpers import QUICK, plain_corridor, run_cli

import busband

SHEET = """cycle_s,60
car_speed_mph,30
bus_headway_s,600

name,position_ft,red_s,offset_s,EB stop,WB stop
Elm,0,30,0,near,near
Oak,1300,30,0,near,far
"""


def run(folder, line):
    return run_cli(*line.split(), cwd=folder)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    (folder / "s.csv").write_text(SHEET)
    assert "2 signals over 1,300 ft" in run(folder, "import s.csv -o s.yaml").stdout
    limits = "--car-speeds 25:30mph --max-car-delay 1"
    return folder, run(folder, f"solve s.yaml {limits} --effort {QUICK} -o p.json")


def test_solve_says_an_unmet_limit_first_and_once_in_the_files_own_terms(solved):
    result = solved[1]
    assert result.stdout.startswith("NOT AS ASKED: The ceiling on car delay is not kept")
    assert (result.stdout + result.stderr).count("ceiling") == 1
    assert all(
        word in result.stdout for word in ("Today", "eastbound", "Car speed (mph)", "656 ft")
    )
    assert not any(word in result.stdout for word in ("outbound", "_s", "m/s "))
    assert result.stdout.splitlines()[-1].startswith("Predicted to beat today's timing")
    speeds = busband.load_plan(solved[0] / "p.json").settings.car_speeds
    assert speeds == pytest.approx((11.176, 13.4112))


@pytest.mark.parametrize(
    "line",
    [
        "solve s.yaml -o s.csv",
        "export s.yaml p.json -o s.csv",
        "template -o s.csv",
        "import s.yaml -o s.csv",
    ],
)
def test_the_users_sheet_is_never_replaced(solved, line):
    result = run(solved[0], line)
    assert (result.returncode, "--force" in result.stderr) == (2, True)
    assert (solved[0] / "s.csv").read_text() == SHEET


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx", "t.xml", "t.html", "t.png", "t.pdf", "t.svg"])
def test_an_earlier_output_is_replaced_and_a_file_of_the_users_only_by_force(
    solved, tmp_path, name
):
    files, path = (solved[0] / "s.yaml", solved[0] / "p.json"), tmp_path / name

    def write(**keys):
        if name == "t.html":
            return busband.report(*files, output=path, simulate=False, **keys)
        verb = busband.export_plan if name[2] in "cx" else busband.plot
        return verb(*files, output=path, **keys)

    path.write_text("my notes")
    with pytest.raises(busband.InputError, match="is not an earlier output"):
        write()
    write(force=True)
    write()
    assert path.stat().st_size > 300


def test_an_import_replaces_its_corridor_until_it_has_been_edited(tmp_path):
    (tmp_path / "s.csv").write_text(SHEET)
    for dwell in (20, 25):
        assert run(tmp_path, f"import s.csv --dwell {dwell} -o s.yaml").returncode == 0
    edited = (tmp_path / "s.yaml").read_text().replace("dwell_s: 25", "dwell_s: 33")
    (tmp_path / "s.yaml").write_text(edited)
    assert "edited by hand" in run(tmp_path, "import s.csv -o s.yaml").stderr
    assert (tmp_path / "s.yaml").read_text() == edited
    assert run(tmp_path, "import s.csv -o s.yaml --force").returncode == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve s.yaml --effort 100 -o s.csv/p.json", "cannot be written"),
        ("solve s.csv", "run `busband import s.csv"),
        ("evaluate p.json s.yaml", "is a plan; name the corridor file first"),
        ("solve s.yaml --car-speeds 25s:30s", "cannot be given in s"),
        ("plot s.yaml -o d.jpg", ".pdf, .png or .svg"),
    ],
)
def test_a_slip_is_answered_in_words(solved, line, message):
    result = run(solved[0], line)
    assert result.returncode == 2 and message in result.stderr


def test_speeds_far_above_todays_are_warned_of():
    plan = busband.solve(plain_corridor({}, {}), model="ideal", car_speeds="25:35")
    assert "A range without a unit is in m/s" in plan.solver.unmet[0]


def test_simulate_sets_today_and_the_prediction_beside_a_plan_that_is_worse(tmp_path):
    """The drive between the signals takes 29 s, so the plan stops every car."""
    corridor = plain_corridor({}, {"offset_s": 30})
    busband.save_corridor(corridor, tmp_path / "c.yaml")
    busband.save_plan(busband.Plan.today(corridor).replace(offsets_s=[0, 0]), tmp_path / "p.json")
    lines = run(tmp_path, "simulate c.yaml p.json --seeds 3").stdout.splitlines()
    assert lines[0].split() == ["Predicted", "In", "SUMO"]
    assert lines[1].split() == ["Today", "Plan", "Today", "Plan"]
    assert lines[-1].startswith("In 3 runs of SUMO, this plan is worse than today's timing")


def test_version():
    assert run(".", "--version").stdout == f"busband {busband.__version__}\n"


def test_a_terminal_gets_a_progress_bar(solved):
    screen, ours = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "busband",
        "solve",
        "s.yaml",
        f"--effort={QUICK}",
        "-o",
        "q.json",
    ]
    keys = {"stdout": subprocess.DEVNULL, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen(command, cwd=solved[0], stderr=ours, **keys):
        os.close(ours)
        shown = b""
        with pytest.raises(OSError):  # the terminal closes as the command ends
            while True:
                shown += os.read(screen, 4096)
    assert b"Searching" in shown and b"%" in shown
