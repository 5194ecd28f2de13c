"""What the verbs accept: data or its file, alone or for each period of a day."""

from collections.abc import Callable, Sequence
from functools import wraps
from inspect import signature
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TypeGuard, TypeVar

from busband.data.corridor import Corridor
from busband.data.day import Day
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import unknown_key
from busband.formats.corridor_file import load_corridor
from busband.formats.plan_file import load_plan

P = ParamSpec("P")
R = TypeVar("R")
File = str | PathLike[str]
Corridors = Corridor | File | Sequence[Corridor | File]
Plans = Plan | File | Sequence[Plan | File]


def suggests_keywords(verb: Callable[P, R]) -> Callable[P, R]:
    """Answer a misspelt keyword like a misspelt key in a file."""
    known = list(signature(verb).parameters)

    @wraps(verb)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for key in kwargs:
            if key not in known:
                raise InputError(f"{key}: {unknown_key(key, known)}")
        return verb(*args, **kwargs)

    return checked


def omitted_as_none(verb: Callable[P, R]) -> Callable[P, R]:
    """Pass None for each keyword that the caller leaves out, whatever default the signature shows.

    A value that the caller gives has to win over one that another keyword implies, even where it
    equals the default.
    """
    parameters = signature(verb).parameters.values()
    keywords = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]

    @wraps(verb)
    def with_nones(*args: P.args, **kwargs: P.kwargs) -> R:
        for keyword in keywords:
            kwargs.setdefault(keyword, None)
        return verb(*args, **kwargs)

    return with_nones


def is_one(corridor: Corridors) -> TypeGuard[Corridor | File]:
    """Or else a day."""
    return not isinstance(corridor, list | tuple)


def as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def as_corridor(corridor: Corridor | File) -> Corridor:
    return corridor if isinstance(corridor, Corridor) else load_corridor(corridor)


def as_plan(plan: Plans | None, corridor: Corridor) -> Plan:
    if plan is None:
        return Plan.today(corridor)
    if not isinstance(plan, Plan | str | PathLike):
        raise InputError("plan: several plans need a corridor for each")
    loaded, source = (plan, "plan") if isinstance(plan, Plan) else (load_plan(plan), str(plan))
    loaded.check_fits(corridor, source)
    return loaded


def source_files(corridor: Corridor) -> list[Path]:
    """The user's files behind a corridor, which no output may replace."""
    if corridor.source is None or not Path(corridor.source.path).exists():
        return [Path(corridor.map.path)] if corridor.map else []
    if corridor.source.kind == "utdf":
        return [Path(corridor.source.path)]
    from busband.sumo.scenario import scenario_files

    return scenario_files(corridor)


def paths_among(*given: object) -> list[Path]:
    return [
        Path(each) for own in given for each in as_list(own) if isinstance(each, str | PathLike)
    ]


def day_inputs(day: Day, *given: object) -> list[Path]:
    return [
        *paths_among(*given),
        *(path for period in day for path in source_files(period.corridor)),
    ]
