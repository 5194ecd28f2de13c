"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

CORRIDOR_SUFFIXES = (".yaml", ".yml")


def option(*names: str, metavar: str | None = None, help: str) -> Any:
    """An option that is None when it is left out, so that the help has no default to show.

    Without `names`, the option is named after its parameter.
    """
    return Option(*names, help=help, metavar=metavar, show_default=False)


CorridorFile = Annotated[Path, Argument(metavar="CORRIDOR", help="The corridor file (YAML).")]
PlanFile = Annotated[
    Path | None, Argument(metavar="[PLAN]", help="The plan file (JSON); today's plan if left out.")
]
CorridorFiles = Annotated[
    list[Path],
    Argument(
        metavar="CORRIDOR...", help="The corridor file (YAML), or one for each period of a day."
    ),
]
Hours = Annotated[
    str | None, option(metavar="H,H", help="How long each period of a day lasts, such as 3,7,3.")
]
Starts = Annotated[
    str | None,
    option(metavar="HH:MM", help="When a day's first period starts, or each. Default: 06:00."),
]
DaysAYear = Annotated[
    float, Option(metavar="N", help="How many such days a year has, for the yearly savings.")
]
Model = Annotated[
    Literal["ideal", "traffic"],
    Option(help="ideal is the published model, traffic the one for real streets."),
]
Rho = Annotated[
    float | None, option(metavar="W", help="Weight of buses against cars, 0 to 1. Default 0.5.")
]
Alpha = Annotated[
    float | None, option(metavar="A", help="Least share of the band each way. Default 0.45.")
]
Bands = Annotated[
    Literal["through", "link"] | None,
    option(help="One through band (the default), or a band on each link, weighted by flow."),
]
PerPerson = Annotated[
    bool | None, option("--per-person", help="Take rho from occupancies (traffic).")
]
Threads = Annotated[int | None, option(metavar="N", help="Cores to use. Default: all.")]
Json = Annotated[bool, Option("--json", help="Print the figures as JSON.")]
Force = Annotated[
    bool, Option("--force", help="Replace the output even if it is a file of your own.")
]


def split_files(files: list[Path]) -> tuple[Any, Any]:
    """Sort a command's files into the `corridor` and `plan` arguments of a verb.

    For one period these are a file each. For a day they are a list of corridor files, and either
    a list of plan files or their folder. The plan is None if none is named.
    """
    if len(files) == 1:
        return files[0], None
    if len(files) == 2 and not _is_corridor_file(files[1]):
        return files[0], files[1]
    corridors = [path for path in files if _is_corridor_file(path)]
    plans = [path for path in files if not _is_corridor_file(path)]
    if not plans:
        return corridors, None
    if len(plans) == 1:
        return corridors, plans[0]
    return corridors, plans


def _is_corridor_file(path: Path) -> bool:
    return path.suffix.lower() in CORRIDOR_SUFFIXES
