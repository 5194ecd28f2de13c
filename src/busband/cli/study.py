"""The command that runs the whole study."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from busband.cli.options import DaysAYear, Hours, Starts


def study(
    output: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="Results go to DIR/results/<name>/.")
    ],
    corridors: Annotated[
        list[Path] | None,
        Argument(
            metavar="[CORRIDOR]...",
            help="The corridor file, or one for each period of a day; Jinan if left out.",
        ),
    ] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="A config whose keys replace the defaults.")
    ] = None,
    cycle: Annotated[
        str | None, Option(metavar="MIN:MAX", help="Choose the cycle, in seconds.")
    ] = None,
    solver: Annotated[
        Literal["highs", "gurobi"] | None, Option(help="MILP solver. Default: highs.")
    ] = None,
    long: Annotated[bool, Option("--long", help="Run the longer sweeps.")] = False,
    cores: Annotated[int | None, Option(metavar="N", help="Cores to use. Default: all.")] = None,
    profile: Annotated[
        str | None, Option(metavar="NAME", help="slurm, or the folder of a Snakemake profile.")
    ] = None,
    hours: Hours = None,
    starts: Starts = None,
    days_a_year: DaysAYear = 250,
) -> None:
    """Solve every scheme, replay them in SUMO and write a report."""
    from busband.studies import launch
    from busband.studies.config import SOLVE_SECTIONS

    flags = {}
    if cycle:
        flags["cycle"] = cycle
    if solver:
        flags["solver"] = solver
    # Later layers win. The flags go into every section, so that they win wherever the config
    # states the same key.
    layers: list[launch.Layer] = []
    if config:
        layers.append(config)
    layers.append(dict.fromkeys(SOLVE_SECTIONS, flags))

    result_folders = launch.study(
        _corridor_argument(corridors),
        output,
        config=layers,
        cores=cores,
        profile=profile,
        long=long,
        hours=hours,
        starts=starts,
        days_a_year=days_a_year,
    )
    for folder in result_folders:
        print(launch.summary_of(folder))


def _corridor_argument(files: list[Path] | None) -> Path | list[Path] | None:
    """One file is a corridor and several are a day. With none, the config names the corridors."""
    if not files:
        return None
    if len(files) == 1:
        return files[0]
    return files
