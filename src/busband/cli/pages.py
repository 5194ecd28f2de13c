"""The commands that show one plan: as a page, and as a diagram."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from busband.cli.options import (
    CorridorFile,
    DaysAYear,
    Force,
    Hours,
    PlanFile,
    Starts,
    Threads,
    split_files,
)


def report(
    files: Annotated[
        list[Path],
        Argument(
            metavar="CORRIDOR... [PLAN]",
            help="The corridor and its plan; or a day's corridors and the folder of their plans.",
        ),
    ],
    output: Annotated[Path, Option("-o", "--output", metavar="PAGE", help="The HTML file.")],
    simulate: Annotated[bool, Option(help="Run today's timing and the plan in SUMO.")] = True,
    seeds: Annotated[
        int | None, Option(metavar="N", help="Runs of each. Default: 8, or fewer in heavy traffic.")
    ] = None,
    threads: Threads = None,
    hours: Hours = None,
    starts: Starts = None,
    days_a_year: DaysAYear = 250,
    force: Force = False,
) -> None:
    """Write a page that sets a plan beside today's timing, intersection by intersection."""
    from busband import api

    corridor, plan = split_files(files)
    verdict = api.report(
        corridor,
        plan,
        output=output,
        simulate=simulate,
        seeds=seeds,
        threads=threads,
        force=force,
        hours=hours,
        starts=starts,
        days_a_year=days_a_year,
    )
    if verdict:
        print(verdict.text)
    if simulate:
        print(f"Written to {output}.")
    else:
        print(f"Written to {output}. SUMO was left out, so its figures are predictions.")


def plot(
    corridor: CorridorFile,
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="A PDF, PNG or SVG.")],
    plan: PlanFile = None,
    force: Force = False,
) -> None:
    """Draw the time-space diagram of cars and buses, today beside a plan."""
    from busband import api

    api.plot(corridor, plan, output=output, force=force)
    print(f"Written to {output}")
