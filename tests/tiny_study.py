"""One small study with awkward names and every lever, run once for all the tests that read it."""

import os
import re
import subprocess
import sys
from functools import cache

import yaml
from helpers import ROOT

from busband import study
from busband.studies.config import load_config
from busband.studies.design import studies_of
from busband.studies.results import Results

NAMES = ["<script>alert(1)</script>", "$x_1$ & 50%", "=北园大街"]
CORRIDOR = {
    "name": "</script><b>Main & 1st",
    "cycle_s": 60,
    "period_s": 900,
    "car": {"speed_mps": 14, "flow_vph": 200, "lanes": 1},
    "cross": {"flow_vph": 40},
    "bus": {"speed_mps": 11, "dwell_s": 18, "entries": ["07:00:10", "07:04:30"]},
    "assumed": ["bus: <i>guessed</i>"],
    "intersections": [
        {"name": NAMES[0], "position_m": 0, "red_s": 28, "stop": "near"},
        {"name": NAMES[1], "position_m": 310, "red_s": 34, "offset_s": 10, "stop": "far"}
        | {"left_turn": {"split_s": 10, "order": "lead"}},
        {"name": NAMES[2], "position_m": 720, "red_s": 25, "offset_s": 40, "stop": "near"},
    ],
}
CONFIG = {
    "schemes": ["joint", "robust"],
    "margin_s": 0,
    "traffic": {"cycle": 64, "bus_speeds": "9:11", "left_order": True, "effort": 0.2},
    "simulation": {"seeds": 4, "sweep_seeds": 2},
    "sweeps": {
        "rho": {"values": [0.2, 1], "confirm": [1]},
        "bus_speed": {"values": [9, 12]},
        "dwell_sd": {"values": [0, 16]},
        "car_flow": {"values": [1, 3]},
        "frontier": None,
        "car_ceiling": {"values": [0.9]},
        "moves": {"values": [0, 1]},
        "levers": {"values": ["none"]},
    },
}


def write_yaml(path, data):
    path.write_text(yaml.safe_dump(data, allow_unicode=True), encoding="utf-8")
    return path


def write_inputs(folder):
    """The corridor, and a config that names it, as a user of plain Snakemake would write them."""
    corridor = write_yaml(folder / "tiny.yaml", CORRIDOR)
    return write_yaml(folder / "config.yaml", CONFIG | {"corridors": [str(corridor)]})


def finished(tmp_path_factory):
    """The folder in which the study ran."""
    return _run(tmp_path_factory.getbasetemp() / "a study 街")


@cache
def _run(folder):
    folder.mkdir()
    study(output=folder, config=write_inputs(folder))
    return folder


def results_of(tmp_path_factory):
    folder = finished(tmp_path_factory)
    config = load_config([ROOT / "config" / "config.yaml", folder / "config.yaml"])
    return Results(folder / "results" / "tiny", studies_of(config, folder)["tiny"].contents)


def command(folder, *arguments):
    start = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-d", folder, *arguments]
    return [*start, "--cores", "2", "--configfile", folder / "config.yaml"]


def snakemake(folder, *arguments, **environment):
    return subprocess.run(
        command(folder, *arguments),
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PYTHONUTF8": "1"} | environment,
        check=False,
    )


def due(folder, *arguments, **environment):
    """How many jobs of each rule a run would start."""
    done = snakemake(folder, "--dry-run", *arguments, **environment)
    assert done.returncode == 0, done.stderr
    counts = re.findall(r"^([a-z_]+) +(\d+)$", done.stdout + done.stderr, re.MULTILINE)
    return {rule: int(count) for rule, count in counts if rule not in ("all", "total")}
