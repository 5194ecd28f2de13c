"""The arguments that the verbs share: a corridor or a plan, given as an object or as its file.

Where a verb also works on a whole day, a list of corridors stands for the periods of that day.
"""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeGuard

from busband.data.corridor import Corridor
from busband.data.day import Day
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan

File = str | PathLike[str]
Corridors = Corridor | File | Sequence[Corridor | File]
Plans = Plan | File | Sequence[Plan | File]


def is_single_period(corridor: Corridors) -> TypeGuard[Corridor | File]:
    """Whether the argument is one corridor, rather than a list with a corridor for each period."""
    return not isinstance(corridor, list | tuple)


def as_list(argument: Any) -> list[Any]:
    """The items of a list or tuple, or else a list that holds the argument alone."""
    if isinstance(argument, list | tuple):
        return list(argument)
    return [argument]


def as_corridor(corridor: Corridor | File) -> Corridor:
    """The corridor itself, or the one in this file."""
    if isinstance(corridor, Corridor):
        return corridor
    return load_corridor(corridor)


def as_plan(plan: Plans | None, corridor: Corridor) -> Plan:
    """The plan itself or the one in this file, checked against the corridor; today's for None."""
    if plan is None:
        return Plan.today(corridor)
    if isinstance(plan, Plan):
        plan.check_fits(corridor, "plan")
        return plan
    if not isinstance(plan, str | PathLike):
        raise InputError("plan: several plans need a corridor for each")
    loaded = load_plan(plan)
    loaded.check_fits(corridor, str(plan))
    return loaded


def as_optional_plan(plan: Plans | None, corridor: Corridor) -> Plan | None:
    """Like `as_plan`, for the verbs that show today's timing alone when no plan is given."""
    if plan is None:
        return None
    return as_plan(plan, corridor)


def source_files(corridor: Corridor) -> list[Path]:
    """The user's files that a corridor was imported from, which no output may replace."""
    if corridor.source is None or not Path(corridor.source.path).exists():
        return [Path(corridor.map.path)] if corridor.map else []
    if corridor.source.kind == "utdf":
        return [Path(corridor.source.path)]
    from busband.sumo.scenario import scenario_files

    return scenario_files(corridor)


def paths_among(*arguments: object) -> list[Path]:
    """The files that these arguments name, leaving out corridors and plans given as objects."""
    paths = []
    for argument in arguments:
        for item in as_list(argument):
            if isinstance(item, str | PathLike):
                paths.append(Path(item))
    return paths


def input_files(corridor: Corridor, *arguments: object) -> list[Path]:
    """Every file that a verb reads: those its arguments name, and the corridor's sources."""
    return paths_among(*arguments) + source_files(corridor)


def input_files_of_day(day: Day, *arguments: object) -> list[Path]:
    """Like `input_files`, with the sources of every period."""
    files = paths_among(*arguments)
    for period in day:
        files += source_files(period.corridor)
    return files
