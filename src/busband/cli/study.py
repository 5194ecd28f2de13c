"""The command that runs the whole study."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from busband.cli.plans import DaysAYear, Hours, Starts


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

    flags = {key: value for key, value in (("cycle", cycle), ("solver", solver)) if value}
    # The flags go into every section, so that they win wherever the config states them.
    layers: list[launch.Layer] = [
        *([config] if config else []),
        dict.fromkeys(SOLVE_SECTIONS, flags),
    ]
    corridor = corridors[0] if corridors and len(corridors) == 1 else corridors or None
    for folder in launch.study(
        corridor,
        output,
        config=layers,
        cores=cores,
        profile=profile,
        long=long,
        hours=hours,
        starts=starts,
        days_a_year=days_a_year,
    ):
        print(launch.summary_of(folder))
