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
"""A config file, or a dictionary with its keys."""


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
    stated = _merged_config(config)
    if isinstance(corridor, Corridor | str | PathLike):
        refuse_hours(hours, starts)
        stated |= {"corridors": [_as_file(corridor, None, folder)], "days": []}
    elif corridor is not None:
        day = _day_entry(corridor, hours, starts, folder) | {"days_a_year": days_a_year}
        stated |= {"corridors": [], "days": [day]}

    # Snakemake runs in the output folder, where the user's relative paths would not hold.
    stated["corridors"] = _absolute(stated["corridors"])
    for entry in stated["days"]:
        entry["periods"] = _absolute(entry["periods"])
    checked = load_config([stated])
    names = list(studies_of(checked, folder, long))
    names += day_studies_of(checked, names)
    options = _snakemake_options(cores, profile)
    check_sumo()
    _run_snakemake(folder, stated, "long" if long else "all", options)
    return [folder / "results" / name for name in names]


def _merged_config(config: Layer | Sequence[Layer]) -> dict[str, Any]:
    """The default config, with the keys of the user's layers in its place."""
    given = [config] if isinstance(config, str | PathLike | Mapping) else config
    layers = [layer if isinstance(layer, Mapping) else Path(layer) for layer in given]
    return load_config([ROOT / "config" / "config.yaml", *layers]).stated()


def _day_entry(
    corridors: Sequence[Corridor | Place],
    hours: Sequence[float] | str | None,
    starts: Sequence[str] | str | None,
    folder: Path,
) -> dict[str, Any]:
    """A day as it would stand in a config."""
    day = load_day(corridors, hours, starts)
    pairs = zip(corridors, day, strict=True)
    return {
        "periods": [_as_file(corridor, period.name, folder) for corridor, period in pairs],
        "hours": [period.hours for period in day],
        "starts": [time_of(period.start_s) for period in day],
    }


def _as_file(corridor: Corridor | Place, name: str | None, folder: Path) -> str:
    """Snakemake runs in another process, so a corridor in memory has to be written for it."""
    if not isinstance(corridor, Corridor):
        return os.fspath(corridor)
    file = folder / ".snakemake" / "corridors" / f"{slug(name or corridor.name)}.yaml"
    save_corridor(corridor, file)
    return str(file)


def _absolute(entries: Sequence[str]) -> list[str]:
    return [str(find_corridor(entry).absolute()) for entry in entries]


def _snakemake_options(cores: int | None, profile: Place | None) -> list[str]:
    """A profile sets the cores itself, unless the user does."""
    if not profile:
        return ["--cores", str(cores or "all")]
    options = [] if cores is None else ["--cores", str(cores)]
    return [*options, "--profile", str(_profile(profile))]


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
