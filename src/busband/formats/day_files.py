"""A day's corridor files, and the folder of its plans."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.day import Day, Hours, day_of
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan

File = str | PathLike[str]


def load_day(corridors: Sequence[Corridor | File], hours: Any, starts: Any = None) -> Day:
    """The day whose periods have these corridors, with `hours` and `starts` as they were typed."""
    if not corridors:
        raise InputError("corridor: the list is empty")
    if hours is None:
        example = ",".join("3" for _ in corridors)
        raise InputError(f"hours: say how long each period lasts, such as --hours {example}")
    times = {"hours": hours}
    if starts is not None:
        times["starts_s"] = starts
    loaded = [given if isinstance(given, Corridor) else load_corridor(given) for given in corridors]
    return day_of(period_names(corridors), loaded, Hours.checked(times))


def refuse_hours(hours: Any, starts: Any) -> None:
    """Raise an InputError if the options of a day were given for a single corridor."""
    if hours is not None or starts is not None:
        raise InputError("hours and starts are for a day: give a corridor for each of its periods")


def period_names(corridors: Sequence[Corridor | File]) -> list[str]:
    """The first names that tell the periods apart: of their files, folders or corridors."""
    paths = [Path(given) for given in corridors if not isinstance(given, Corridor)]
    for names in (
        [path.stem for path in paths],
        [path.resolve().parent.name for path in paths],
        [given.name for given in corridors if isinstance(given, Corridor)],
    ):
        if len({name.casefold() for name in names}) == len(corridors):
            return names
    return [f"period-{number}" for number in range(1, len(corridors) + 1)]


def plan_files(folder: File, corridors: Sequence[Corridor | File]) -> list[Path]:
    """Where each period's plan lies in the folder of a day's plans."""
    return [Path(folder, f"{name}.json") for name in period_names(corridors)]


def load_planned_day(
    corridors: Sequence[Corridor | File],
    plans: Sequence[Plan | File] | Plan | File | None,
    hours: Any = None,
    starts: Any = None,
) -> tuple[Day, list[Plan]]:
    """A day and its plans, which are one for each corridor or else their folder.

    Unless the hours are given, they are those that the plans were solved for.
    """
    if isinstance(plans, str | PathLike) and not Path(plans).is_file():
        plans = plan_files(plans, corridors)
    if plans is None or isinstance(plans, str | PathLike | Plan) or len(plans) != len(corridors):
        raise InputError("plan: a day needs a plan for each period, or the folder that holds them")
    loaded = [plan if isinstance(plan, Plan) else load_plan(plan) for plan in plans]

    records = [plan.day for plan in loaded if plan.day]
    if hours is None and len(records) == len(loaded):
        hours = [record.hours[record.periods.index(record.period)] for record in records]
        if not starts:
            starts = [record.starts_s[record.periods.index(record.period)] for record in records]
    day = load_day(corridors, hours, starts)

    for period, plan, given in zip(day, loaded, plans, strict=True):
        source = f"plan of {period.name}" if isinstance(given, Plan) else str(given)
        plan.check_fits(period.corridor, source)
        differing = set(plan.moves(period.corridor)) ^ set(loaded[0].moves(period.corridor))
        if differing:
            direction, index = min(differing)
            stop = f"the {direction} stop at {period.corridor.intersections[index].name}"
            raise InputError(f"{source}: has {stop} on another side than {day[0].name} has")
    return day, loaded
