"""A day: one street in several periods, each with its own corridor. See `docs/whole-day.md`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, FieldError, Frozen, NonNegative, Number, Positive

HOUR_S = 3600
SAME_POSITION_M = 1.0  # Two periods may place a signal or a stop this far apart.
FIRST_START_S = 6.0 * HOUR_S  # of a day that does not say when it starts
EARLY_BUS_S = 300  # A first bus this shortly before the hour belongs to a period that starts then.
DAYS_A_YEAR = 250
DaysAYear = Annotated[Number, Field(gt=0, le=366)]


def _split_at_commas(value: Any) -> Any:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def _read_times_of_day(value: Any) -> Any:
    times = _split_at_commas(value)
    if not isinstance(times, list | tuple):
        return times
    return [clock.seconds_of(time) if isinstance(time, str) else time for time in times]


class Hours(Frozen):
    """When the periods of a day are."""

    hours: Annotated[tuple[Positive, ...], BeforeValidator(_split_at_commas), Field(min_length=1)]
    """How many hours each period lasts."""

    starts_s: Annotated[tuple[NonNegative, ...], BeforeValidator(_read_times_of_day)] = ()
    """When the periods start, from midnight."""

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
    """What a plan remembers of the day that it was solved for."""

    period: str
    """The name of this plan's period."""

    periods: tuple[str, ...]
    """The names of all periods."""

    objective: float | None = None
    """The objective, summed over the hours of the day."""

    bound: float | None = None
    """No layout has a better sum than this."""

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        lengths_match = len(self.hours) == len(self.starts_s) == len(self.periods)
        if self.period not in self.periods or not lengths_match:
            raise FieldError(("periods",), "should hold `period`, and match `hours` and `starts_s`")
        return self


@dataclass(frozen=True)
class Period:
    """Some hours of the day, and the corridor as it is during them."""

    name: str
    corridor: Corridor
    hours: float
    start_s: float

    @property
    def title(self) -> str:
        return f"{self.name}, from {clock.time_of(self.start_s)} for {self.hours:g} h"


Day = tuple[Period, ...]


def day_of(names: Sequence[str], corridors: Sequence[Corridor], hours: Hours) -> Day:
    """The periods of a day. Raises an InputError unless all have the same street and stops."""
    if len(hours.hours) != len(corridors):
        raise InputError(f"hours: has {len(hours.hours)} values for {len(corridors)} periods")
    for name, corridor in zip(names[1:], corridors[1:], strict=True):
        for there, here in zip(_fixed_facts(corridors[0]), _fixed_facts(corridor), strict=False):
            if not there.agrees_with(here):
                raise InputError(
                    f"{name}: is not the same street and stops as {names[0]}: {there.subject} is "
                    f"{here.shown} here, but {there.shown} there"
                )
    starts_s = [start_s % clock.DAY_S for start_s in _starts_s(corridors, hours)]
    return tuple(map(Period, names, corridors, hours.hours, starts_s))


def _starts_s(corridors: Sequence[Corridor], given: Hours) -> Sequence[float]:
    """Periods follow each other, unless their timetables say that there are gaps between them."""
    if len(given.starts_s) == len(corridors):
        return given.starts_s
    first_s = given.starts_s[0] if given.starts_s else FIRST_START_S
    bounds_s = list(accumulate((HOUR_S * hours for hours in given.hours), initial=first_s))
    by_timetable_s = [_hour_of_first_bus_s(corridor) for corridor in corridors]
    timetables_fit = all(
        start_s <= hour_s < end_s
        for hour_s, (start_s, end_s) in zip(by_timetable_s, pairwise(bounds_s), strict=True)
    )
    timetables_tell = all(by_timetable_s) and len(set(by_timetable_s)) == len(corridors)
    if timetables_tell and not timetables_fit and not given.starts_s:
        return by_timetable_s
    return bounds_s[:-1]


def _hour_of_first_bus_s(corridor: Corridor) -> float:
    """The start of the hour in which the first bus enters; 0 without buses."""
    if corridor.bus is None:
        return 0
    first_s = min(entry_s for way in DIRECTIONS for entry_s in corridor.bus.entries_s(way))
    return (first_s + EARLY_BUS_S) // HOUR_S * HOUR_S


class _Fact(NamedTuple):
    """Something about the street that cannot change from one hour to the next."""

    subject: str
    value: Any
    is_length: bool = False

    def agrees_with(self, other: "_Fact") -> bool:
        if self.is_length and self.value is not None and other.value is not None:
            return abs(self.value - other.value) <= SAME_POSITION_M
        if isinstance(self.value, str) and isinstance(other.value, str):
            return self.value.casefold().split() == other.value.casefold().split()
        return self.value == other.value

    @property
    def shown(self) -> str:
        if self.value is None:
            return "not given"
        return f"{self.value:g}" if isinstance(self.value, float) else repr(self.value)


def _fixed_facts(corridor: Corridor) -> Iterator[_Fact]:
    """A count comes before what it counts, so two corridors stay in step until they differ."""
    signals = corridor.intersections
    yield _Fact("the number of intersections", len(signals))
    for number, signal in enumerate(signals, start=1):
        yield _Fact(f"the name of intersection {number}", signal.name)
        for direction in DIRECTIONS:
            subject = f"the {direction} position_m of {signal.name}, from the first signal,"
            from_first_m = signal.position_m[direction] - signals[0].position_m[direction]
            yield _Fact(subject, from_first_m, is_length=True)
            for key in ("stop", "stop_m", "stop_locked", "move_cost", "berths", "bay"):
                subject = f"the {direction} {key} at {signal.name}"
                yield _Fact(subject, getattr(signal, key)[direction], is_length=key == "stop_m")

    yield _Fact("the number of mid-block stops", len(corridor.midblock_stops))
    for stop in sorted(corridor.midblock_stops, key=lambda stop: (stop.position_m, stop.direction)):
        subject = "a mid-block stop's position_m, from the first signal,"
        yield _Fact(subject, stop.position_m - signals[0].position_m.outbound, is_length=True)
        yield _Fact(f"the direction of the mid-block stop at {stop.position_m:g} m", stop.direction)

    if corridor.bus:
        yield _Fact("bus.near_stop_m", corridor.bus.near_stop_m, is_length=True)
        yield _Fact("bus.far_stop_m", corridor.bus.far_stop_m, is_length=True)
