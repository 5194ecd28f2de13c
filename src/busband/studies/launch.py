"""Running the Snakemake workflow from Python, in any folder."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

from busband.data.clock import time_of
from busband.data.corridor import Corridor
from busband.data.day import DAYS_A_YEAR
from busband.data.errors import BusbandError, InputError
from busband.formats.corridor_file import save_corridor
from busband.formats.day_files import load_day, refuse_hours
from busband.formats.files import write_file
from busband.studies.config import load_config
from busband.studies.day_study import day_studies_of
from busband.studies.design import find_corridor, slug, studies_of
from busband.studies.workspace import ROOT
from busband.sumo.tools import check_sumo

Place = str | PathLike[str]
Layer = Place | Mapping[str, Any]


def study(
    corridor: Corridor | Place | Sequence[Corridor | Place] | None = None,
    output: Place = ".",
    *,
    config: Layer | Sequence[Layer] = (),
    cores: int | None = None,
    profile: Place | None = None,
    long: bool = False,
    hours: Sequence[float] | str | None = None,
    starts: Sequence[str] | str | None = None,
    days_a_year: float = DAYS_A_YEAR,
) -> list[Path]:
    """Run the whole study and return the results folder of each corridor, under `output`.

    Args:
        corridor: A corridor, or its file; by default those of the config, which are Jinan.
            A list is the periods of one day.
        output: The folder to work in.
        config: A file or a dictionary whose keys replace the defaults, or a list of them.
        cores: Cores to use; all by default.
        profile: "slurm", or the folder of a Snakemake profile.
        long: Run the config's long sweeps.
        hours, starts, days_a_year: Of a day, as in `solve` and `report`.
    """
    folder = Path(output).resolve()
    if cores is not None and cores < 1:
        raise InputError(f"cores: should be at least 1 (got {cores})")
    given = [config] if isinstance(config, str | PathLike | Mapping) else config
    layers = [layer if isinstance(layer, Mapping) else Path(layer) for layer in given]
    settings = load_config([ROOT / "config" / "config.yaml", *layers])
    stated = settings.stated()
    if isinstance(corridor, list | tuple):
        day = load_day(corridor, hours, starts)
        files = [_file(own, p.name, folder) for own, p in zip(corridor, day, strict=True)]
        entry = {"periods": files, "hours": [p.hours for p in day], "days_a_year": days_a_year}
        entry["starts"] = [time_of(period.start_s) for period in day]
        stated |= {"corridors": [], "days": [entry]}
    elif corridor is not None:
        refuse_hours(hours, starts)
        assert not isinstance(corridor, Sequence) or isinstance(corridor, str)
        stated |= {"corridors": [_file(corridor, None, folder)], "days": []}
    stated["corridors"] = [str(find_corridor(e).absolute()) for e in stated["corridors"]]
    for own in stated["days"]:
        own["periods"] = [str(find_corridor(e).absolute()) for e in own["periods"]]
    names = list(studies_of(settings := load_config([stated]), folder, long))
    names += day_studies_of(settings, names)
    options = ["--cores", str(cores or "all")] if cores or not profile else []
    options += ["--profile", str(_profile(profile))] if profile else []
    check_sumo()
    _run_snakemake(folder, stated, "long" if long else "all", options)
    return [folder / "results" / name for name in names]


def _file(corridor: Corridor | Place, name: str | None, folder: Path) -> str:
    if not isinstance(corridor, Corridor):
        return os.fspath(corridor)
    file = folder / ".snakemake" / "corridors" / f"{slug(name or corridor.name)}.yaml"
    save_corridor(corridor, file)
    return str(file)


def _profile(profile: Place) -> Path:
    for path in (Path(profile), ROOT / "profiles" / profile):
        if path.exists():
            return path.resolve()
    raise InputError(f"{profile}: is neither slurm nor the folder of a Snakemake profile")


def _run_snakemake(folder: Path, config: dict[str, Any], target: str, options: list[str]) -> None:
    file = folder / ".snakemake" / "config.json"
    write_file(file, json.dumps(config, ensure_ascii=False))
    command = [sys.executable, "-m", "busband.studies.child", target, "--configfile", str(file)]
    command += ["--snakefile", str(ROOT / "Snakefile"), "--quiet", "rules", "host", *options]
    # Progress comes on standard error. Standard output has only the summary, which is a file too.
    with Popen(command, cwd=folder, stdin=PIPE, stdout=DEVNULL) as child:
        child.wait()
    if child.returncode:
        raise BusbandError(f"the study stopped; each job's log is under {folder / 'results'}")


def summary_of(results: Path) -> str:
    """What the terminal shows when a study has ended."""
    summary = (results / "summary.txt").read_text(encoding="utf-8")
    return f"{summary}\nThe report is {results / 'report.html'}"
