"""The buses of a corridor file: their vehicle, their stops, their timetable and their lines."""

import math
from collections.abc import Iterable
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
from busband.data.values import ANY_SPELLING, MAX_BUSES, Berths, Dwell, Name, Speed, Time

Acceleration = Annotated[Number, Field(ge=0.2, le=10)]
Timetable = Annotated[tuple[Time, ...], Field(max_length=MAX_BUSES)]
Headway = Annotated[Number, Field(ge=30)]


class BusLine(Frozen):
    """One of several lines. They share the vehicle, the lane and the stops."""

    name: Name
    """The name of the line."""

    entries: Pair[Timetable] | None = None
    """The times of day at which its buses enter. Give this or `headway_s`."""

    headway_s: Pair[Headway] | None = None
    """The time between its buses during `service`."""

    service: tuple[Time, Time] = ("07:00", "08:00")
    """When `headway_s` holds."""

    dwell_s: Dwell | None = None
    """Its mean dwell at every stop. By default it has each stop's own."""

    skips: Pair[tuple[Name, ...]] = both(())
    """The names of the intersections and mid-block stops at which it does not halt."""

    bypasses: Pair[tuple[Name, ...]] = both(())
    """The names of the intersections before it joins the street and after it leaves."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_timetable(self)
        return self

    def entries_s(self, direction: Direction) -> tuple[float, ...]:
        """When each bus of the line enters, in seconds since midnight and in order."""
        return _entries_s(self, direction)


class Bus(Frozen):
    """The buses. With `lines`, the attribute `entries` answers with the buses of all lines."""

    speed_mps: Pair[Speed]
    """Cruising speed."""

    dwell_s: Pair[Dwell]
    """Mean time at a stop."""

    entries: Pair[Timetable] | None = None
    """The times of day at which buses enter, such as `"07:12"`. Give this, `headway_s` or
    `lines`."""

    headway_s: Pair[Headway] | None = None
    """The time between buses during `service`."""

    service: tuple[Time, Time] = ("07:00", "08:00")
    """When `headway_s` holds. The first bus enters at its start, and none at its end."""

    lane: Annotated[Literal["exclusive", "mixed"], ANY_SPELLING] = "exclusive"
    """`exclusive` is a bus lane. With `mixed`, buses drive in the cars' kerb lane."""

    dwell_sd_s: Dwell = 8.0
    """Standard deviation of a dwell, which is drawn from a gamma distribution."""

    entry_sd_s: Dwell = 60.0
    """Standard deviation of an entry about the timetable, drawn from a normal distribution."""

    accel_mps2: Acceleration = 1.2
    """Acceleration."""

    decel_mps2: Acceleration = 1.5
    """Braking."""

    length_m: Annotated[Number, Field(ge=4, le=40)] = 12.0
    """Length of a bus."""

    near_stop_m: NonNegative = 10.0
    """How far before the stop line the front of a bus halts at a near-side stop; at most 45% of
    the link."""

    far_stop_m: Positive = 40.0
    """How far past the stop line it halts at a far-side stop; at most 45% of the link."""

    berths: Berths = 1
    """How many buses a stop at an intersection holds in line, up to 4."""

    occupancy: Positive = 60.0
    """People in a bus."""

    scheduled_s: Pair[Positive | None] = both(None)
    """The timetable's running time, which is shown beside the predicted one."""

    lines: Annotated[tuple[BusLine, ...], Field(max_length=MAX_BUSES)] = ()
    """Several lines, each with its own timetable."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lines and self.headway_s is None:
            self._derive({"entries": each(lambda way: joint_timetable(self.lines, way))})
        _check_timetable(self)
        return self

    def entries_s(self, direction: Direction) -> tuple[float, ...]:
        """When each bus enters, in seconds since midnight and in order."""
        return _entries_s(self, direction)


def joint_timetable(lines: Iterable[BusLine], direction: Direction) -> tuple[str, ...]:
    """The times of day at which the buses of all these lines enter, in order."""
    entries_s = sorted(entry_s for line in lines for entry_s in line.entries_s(direction))
    return tuple(clock.time_of(entry_s) for entry_s in entries_s)


def dwells_s(bus: Bus, direction: Direction, stop: str | None, usual_s: float) -> tuple[float, ...]:
    """Each bus's mean dwell at a stop, in the order of `entries_s`; 0 if its line skips it."""

    def dwell_s(line: BusLine | None) -> float:
        if line is None:
            return usual_s
        if stop in line.skips[direction]:
            return 0.0
        return usual_s if line.dwell_s is None else line.dwell_s

    return tuple(dwell_s(line) for line in _line_of_each_bus(bus, direction))


def passes(bus: Bus, direction: Direction, signal: str) -> tuple[bool, ...]:
    """Whether each bus goes through an intersection, in the order of `entries_s`."""
    lines = _line_of_each_bus(bus, direction)
    return tuple(line is None or signal not in line.bypasses[direction] for line in lines)


def _line_of_each_bus(bus: Bus, direction: Direction) -> tuple[BusLine | None, ...]:
    """The lines in the order of `entries_s`. A timetable stated beside `lines` replaces them."""
    if bus.headway_s is not None or "entries" in bus.model_fields_set:
        return (None,) * len(bus.entries_s(direction))
    trips = [(entry_s, line) for line in bus.lines for entry_s in line.entries_s(direction)]
    return tuple(line for _, line in sorted(trips, key=lambda trip: trip[0]))


def _entries_s(buses: Bus | BusLine, direction: Direction) -> tuple[float, ...]:
    if buses.entries is not None:
        return tuple(sorted(clock.seconds_of(time) for time in buses.entries[direction]))
    assert buses.headway_s is not None
    start_s, end_s = map(clock.seconds_of, buses.service)
    headway_s = buses.headway_s[direction]
    # One bus over the limit is enough for the check to refuse the timetable.
    count = min(math.ceil((end_s - start_s) / headway_s), MAX_BUSES + 1)
    return tuple(start_s + index * headway_s for index in range(count))


def _check_timetable(buses: Bus | BusLine) -> None:
    if (buses.entries is None) == (buses.headway_s is None):
        raise FieldError(("entries",), "give either entries or headway_s")
    start_s, end_s = map(clock.seconds_of, buses.service)
    if start_s >= end_s:
        raise FieldError(("service",), "should end after it starts")
    counts = [len(_entries_s(buses, direction)) for direction in DIRECTIONS]
    if not any(counts):
        raise FieldError(("entries",), "has no bus; leave out `bus` for a corridor without one")
    if max(counts) > MAX_BUSES:
        key = "entries" if buses.headway_s is None else "headway_s"
        raise FieldError((key,), f"gives more than {MAX_BUSES} buses one way")
