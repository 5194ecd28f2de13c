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
    if not corridors:
        raise InputError("corridor: the list is empty")
    if hours is None:
        example = ",".join("3" * len(corridors))
        raise InputError(f"hours: say how long each period lasts, such as --hours {example}")
    given = {"hours": hours} | ({} if starts is None else {"starts_s": starts})
    loaded = [c if isinstance(c, Corridor) else load_corridor(c) for c in corridors]
    return day_of(period_names(corridors), loaded, Hours.checked(given))


def refuse_hours(hours: Any, starts: Any) -> None:
    if hours is not None or starts is not None:
        raise InputError("hours and starts are for a day: give a corridor for each of its periods")


def period_names(corridors: Sequence[Corridor | File]) -> list[str]:
    """The files' names, or their folders' if those are alike."""
    paths = [Path(each) for each in corridors if not isinstance(each, Corridor)]
    options = [[path.stem for path in paths], [path.resolve().parent.name for path in paths]]
    options.append([each.name for each in corridors if isinstance(each, Corridor)])
    for names in options:
        if len({name.casefold() for name in names}) == len(corridors):
            return names
    return [f"period-{number}" for number in range(1, len(corridors) + 1)]


def plan_files(folder: File, corridors: Sequence[Corridor | File]) -> list[Path]:
    return [Path(folder, f"{name}.json") for name in period_names(corridors)]


def load_planned_day(
    corridors: Sequence[Corridor | File],
    plans: Sequence[Plan | File] | Plan | File | None,
    hours: Any = None,
    starts: Any = None,
) -> tuple[Day, list[Plan]]:
    """`plans` are one for each corridor, or their folder. They know the hours, unless given."""
    if isinstance(plans, str | PathLike) and not Path(plans).is_file():
        plans = plan_files(plans, corridors)
    if plans is None or isinstance(plans, str | PathLike | Plan) or len(plans) != len(corridors):
        raise InputError("plan: a day needs a plan for each period, or the folder that holds them")
    loaded = [plan if isinstance(plan, Plan) else load_plan(plan) for plan in plans]
    records = [(p.day, p.day.periods.index(p.day.period)) for p in loaded if p.day]
    if hours is None and len(records) == len(loaded):
        hours = [record.hours[k] for record, k in records]
        starts = starts or [record.starts_s[k] for record, k in records]
    day = load_day(corridors, hours, starts)
    for period, plan, given in zip(day, loaded, plans, strict=True):
        source = f"plan of {period.name}" if isinstance(given, Plan) else str(given)
        plan.check_fits(period.corridor, source)
        if moved := set(plan.moves(period.corridor)) ^ set(loaded[0].moves(period.corridor)):
            direction, index = min(moved)
            stop = f"the {direction} stop at {period.corridor.intersections[index].name}"
            raise InputError(f"{source}: has {stop} on another side than {day[0].name} has")
    return day, loaded
