"""A day: one street in several periods, each with its own corridor. See `docs/whole-day.md`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, FieldError, Frozen, Number

SAME_M = 1.0
FIRST_START_S = 6 * 3600.0
DAYS_A_YEAR = 250
DaysAYear = Annotated[Number, Field(gt=0, le=366)]


def _listed(value: Any) -> Any:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def _times(value: Any) -> Any:
    times = _listed(value)
    if not isinstance(times, list | tuple):
        return times
    return [clock.seconds_of(time) if isinstance(time, str) else time for time in times]


class Hours(Frozen):
    """How long each period lasts, and when the first starts, or each."""

    hours: Annotated[
        tuple[Annotated[Number, Field(gt=0)], ...], BeforeValidator(_listed), Field(min_length=1)
    ]
    starts_s: Annotated[tuple[Annotated[Number, Field(ge=0)], ...], BeforeValidator(_times)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(self.hours) > 24 + 1e-9:
            raise FieldError(("hours",), f"add up to {sum(self.hours):g}, which is over a day")
        if len(self.starts_s) not in (0, 1, len(self.hours)):
            raise FieldError(("starts_s",), "should be one time, or one for each period")
        if len({start % clock.DAY_S for start in self.starts_s}) < len(self.starts_s):
            raise FieldError(("starts_s",), "has the same time twice")
        return self


class DayRecord(Hours):
    """In a plan: the day that it is a `period` of. `objective` and `bound` are the day's."""

    period: str
    periods: tuple[str, ...]
    objective: float | None = None
    bound: float | None = None

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if self.period not in self.periods or {len(self.hours), len(self.starts_s)} != {
            len(self.periods)
        }:
            raise FieldError(("periods",), "should hold `period`, and match `hours` and `starts_s`")
        return self


@dataclass(frozen=True)
class Period:
    name: str
    corridor: Corridor
    hours: float
    start_s: float

    @property
    def title(self) -> str:
        return f"{self.name}, from {clock.time_of(self.start_s)} for {self.hours:g} h"


Day = tuple[Period, ...]


def day_of(names: Sequence[str], corridors: Sequence[Corridor], hours: Hours) -> Day:
    """Raises an InputError unless all corridors have the same street and stops."""
    if len(hours.hours) != len(corridors):
        raise InputError(f"hours: has {len(hours.hours)} values for {len(corridors)} periods")
    for name, corridor in zip(names[1:], corridors[1:], strict=True):
        for what, one, other in _differences(corridors[0], corridor):
            raise InputError(
                f"{name}: is not the same street and stops as {names[0]}: {what} is "
                f"{_shown(other)} here, but {_shown(one)} there"
            )
    starts = (start % clock.DAY_S for start in _starts_s(corridors, hours))
    return tuple(map(Period, names, corridors, hours.hours, starts))


def _starts_s(corridors: Sequence[Corridor], given: Hours) -> Sequence[float]:
    """Periods follow each other, unless their timetables say that there are gaps between them."""
    if len(given.starts_s) == len(corridors):
        return given.starts_s
    first = given.starts_s[0] if given.starts_s else FIRST_START_S
    ends = list(accumulate((3600 * hours for hours in given.hours), initial=first))
    buses = [
        min((t for d in DIRECTIONS for t in c.bus.entries_s(d)), default=0) if c.bus else 0
        for c in corridors
    ]
    hours = [(time + 300) // 3600 * 3600 for time in buses]
    fit = all(a <= time < b for time, (a, b) in zip(hours, pairwise(ends), strict=True))
    are_apart = all(hours) and len(set(hours)) == len(hours)
    return hours if are_apart and not (fit or given.starts_s) else ends[:-1]


def _differences(one: Corridor, other: Corridor) -> Iterator[tuple[str, Any, Any]]:
    for (what, ours), (_, theirs) in zip(_concrete(one), _concrete(other), strict=False):
        are_metres = "_m" in what and isinstance(ours, float) and isinstance(theirs, float)
        if abs(ours - theirs) > SAME_M if are_metres else _plain(ours) != _plain(theirs):
            yield what, ours, theirs


def _concrete(corridor: Corridor) -> Iterator[tuple[str, Any]]:
    """All that cannot change from one hour to the next. Counts come before what they count."""
    signals, stops = corridor.intersections, corridor.midblock_stops
    yield "the number of intersections", len(signals)
    for number, signal in enumerate(signals, start=1):
        yield f"the name of intersection {number}", signal.name
        for d in DIRECTIONS:
            at_m = float(signal.position_m[d] - signals[0].position_m[d])
            yield f"the {d} position_m of {signal.name}, from the first signal,", at_m
            for key in ("stop", "stop_m", "stop_locked", "move_cost", "berths", "bay"):
                yield f"the {d} {key} at {signal.name}", getattr(signal, key)[d]
    yield "the number of mid-block stops", len(stops)
    for stop in sorted(stops, key=lambda stop: (stop.position_m, stop.direction)):
        at_m = float(stop.position_m - signals[0].position_m.outbound)
        yield "a mid-block stop's position_m, from the first signal,", at_m
        yield f"the direction of the mid-block stop at {stop.position_m:g} m", stop.direction
    for key in ("near_stop_m", "far_stop_m") if corridor.bus else ():
        yield f"bus.{key}", float(getattr(corridor.bus, key))


def _plain(value: Any) -> Any:
    return " ".join(value.casefold().split()) if isinstance(value, str) else value


def _shown(value: Any) -> str:
    return "not given" if value is None else f"{value:g}" if type(value) is float else repr(value)
