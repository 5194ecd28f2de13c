"""The buses of a corridor file: their vehicle, their stops and their lines."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from busband.data import clock
from busband.data.schema import (
    DIRECTIONS,
    Direction,
    FieldError,
    Frozen,
    NonNegative,
    Number,
    Pair,
    Positive,
    both,
    each,
)
from busband.data.values import MAX_BUSES, WORD, Berths, Dwell, Name, Speed, Time

Rate = Annotated[Number, Field(ge=0.2, le=10)]
Timetable = Annotated[tuple[Time, ...], Field(max_length=MAX_BUSES)]
Headway = Annotated[Number, Field(ge=30)]


class Line(Frozen):
    """One of several lines. They share the vehicle, the lane and the stops."""

    name: Name
    entries: Pair[Timetable] | None = None
    headway_s: Pair[Headway] | None = None
    service: tuple[Time, Time] = ("07:00", "08:00")
    dwell_s: Dwell | None = None
    skips: Pair[tuple[Name, ...]] = both(())
    bypasses: Pair[tuple[Name, ...]] = both(())  # signals before it joins and after it leaves

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_timetable(self)
        return self

    def entries_s(self, direction: Direction) -> tuple[float, ...]:
        """When each bus of the line enters, in seconds since midnight and in order."""
        return _entries_s(self, direction)


class Bus(Frozen):
    """The buses. With `lines`, `entries` answers with those of all lines."""

    speed_mps: Pair[Speed]
    dwell_s: Pair[Dwell]
    entries: Pair[Timetable] | None = None
    headway_s: Pair[Headway] | None = None
    service: tuple[Time, Time] = ("07:00", "08:00")
    lane: Annotated[Literal["exclusive", "mixed"], WORD] = "exclusive"
    dwell_sd_s: Dwell = 8.0
    entry_sd_s: Dwell = 60.0
    accel_mps2: Rate = 1.2
    decel_mps2: Rate = 1.5
    length_m: Annotated[Number, Field(ge=4, le=40)] = 12.0
    near_stop_m: NonNegative = 10.0
    far_stop_m: Positive = 40.0
    berths: Berths = 1
    occupancy: Positive = 60.0
    scheduled_s: Pair[Positive | None] = both(None)
    lines: Annotated[tuple[Line, ...], Field(max_length=MAX_BUSES)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lines and self.headway_s is None:
            times = each(lambda d: sorted(t for line in self.lines for t in line.entries_s(d)))
            self._derive({"entries": each(lambda d: tuple(map(clock.time_of, times[d])))})
        _check_timetable(self)
        return self

    def entries_s(self, direction: Direction) -> tuple[float, ...]:
        """When each bus enters, in seconds since midnight and in order."""
        return _entries_s(self, direction)

    def _line_of_each(self, direction: Direction) -> tuple[Line | None, ...]:
        """In the order of `entries_s`. A timetable stated beside `lines` takes their place."""
        if self.headway_s is not None or "entries" in self.model_fields_set:
            return (None,) * len(self.entries_s(direction))
        runs = [(time, line) for line in self.lines for time in line.entries_s(direction)]
        return tuple(line for _, line in sorted(runs, key=lambda run: run[0]))


def dwells_s(bus: Bus, direction: Direction, stop: str | None, usual_s: float) -> tuple[float, ...]:
    """Each bus's mean dwell at a stop, in the order of `entries_s`; 0 if its line skips it."""

    def dwell(line: Line) -> float:
        if stop in line.skips[direction]:
            return 0.0
        return usual_s if line.dwell_s is None else line.dwell_s

    return tuple(dwell(line) if line else usual_s for line in bus._line_of_each(direction))


def passes(bus: Bus, direction: Direction, signal: str) -> tuple[bool, ...]:
    """Whether each bus's line goes through an intersection, in the order of `entries_s`."""
    lines = bus._line_of_each(direction)
    return tuple(not (line and signal in line.bypasses[direction]) for line in lines)


def _entries_s(holder: Bus | Line, direction: Direction) -> tuple[float, ...]:
    if holder.entries is not None:
        return tuple(sorted(map(clock.seconds_of, holder.entries[direction])))
    assert holder.headway_s is not None
    first, last = map(clock.seconds_of, holder.service)
    headway = holder.headway_s[direction]
    count = min(int(-((first - last) // headway)), MAX_BUSES + 1)
    return tuple(first + k * headway for k in range(count))


def _check_timetable(holder: Bus | Line) -> None:
    if (holder.entries is None) == (holder.headway_s is None):
        raise FieldError(("entries",), "give either entries or headway_s")
    if clock.seconds_of(holder.service[0]) >= clock.seconds_of(holder.service[1]):
        raise FieldError(("service",), "should end after it starts")
    counts = [len(_entries_s(holder, direction)) for direction in DIRECTIONS]
    if not any(counts):
        raise FieldError(("entries",), "has no bus; leave out `bus` for a corridor without one")
    if max(counts) > MAX_BUSES:
        key = "entries" if holder.headway_s is None else "headway_s"
        raise FieldError((key,), f"gives more than {MAX_BUSES} buses one way")
