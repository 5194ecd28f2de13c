"""The corridor file as validated, frozen data. `docs/corridor.md` describes every key."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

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
)

MAX_SIGNALS = 200
MAX_BUSES = 2000
MAX_LANES = 10
MAX_WINDOWS = 16
MAX_LENGTH_M = 200_000


def _side(value: Any) -> Any:
    word = "none" if value is None else str(value).strip().lower()
    word = word.removesuffix("side").rstrip(" -_")
    return {"upstream": "near", "downstream": "far", "": "none"}.get(word, word)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _time(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r} is not a time of day; write it in quotes, such as '07:12'")
    return clock.time_of(clock.seconds_of(value))


Side = Annotated[Literal["near", "far", "none"], BeforeValidator(_side)]
Order = Annotated[Literal["lead", "lag"], BeforeValidator(_lower)]
Time = Annotated[str, BeforeValidator(_time)]
Cycle = Annotated[Number, Field(ge=10, le=900)]
Speed = Annotated[Number, Field(ge=1, le=50)]
Rate = Annotated[Number, Field(ge=0.2, le=10)]
Flow = Annotated[Number, Field(ge=0, le=20_000)]
Dwell = Annotated[Number, Field(ge=0, le=1800)]
Lanes = Annotated[int, Field(ge=1, le=MAX_LANES)]
Name = Annotated[str, Field(min_length=1, max_length=500)]
Greens = Annotated[tuple[tuple[NonNegative, NonNegative], ...], Field(max_length=MAX_WINDOWS)]
Timetable = Annotated[tuple[Time, ...], Field(max_length=MAX_BUSES)]


class Car(Frozen):
    """General traffic on the artery."""

    speed_mps: Pair[Speed]
    speed_limit_mps: Speed | None = None
    flow_vph: Pair[Flow] = both(700.0)
    lanes: Pair[Lanes] = both(2)
    saturation_vphpl: Annotated[Number, Field(ge=900, le=2400)] = 2000.0
    occupancy: Positive = 1.3


class Bus(Frozen):
    """The bus line."""

    speed_mps: Pair[Speed]
    dwell_s: Pair[Dwell]
    entries: Pair[Timetable] | None = None
    headway_s: Pair[Annotated[Number, Field(ge=30)]] | None = None
    service: tuple[Time, Time] = ("07:00", "08:00")
    lane: Annotated[Literal["exclusive", "mixed"], BeforeValidator(_lower)] = "exclusive"
    dwell_sd_s: Dwell = 8.0
    entry_sd_s: Dwell = 60.0
    accel_mps2: Rate = 1.2
    decel_mps2: Rate = 1.5
    length_m: Annotated[Number, Field(ge=4, le=40)] = 12.0
    near_stop_m: NonNegative = 10.0
    far_stop_m: Positive = 40.0
    occupancy: Positive = 60.0

    @model_validator(mode="after")
    def _check_timetable(self) -> Self:
        if (self.entries is None) == (self.headway_s is None):
            raise FieldError(("entries",), "give either entries or headway_s")
        if self.service[0] >= self.service[1]:
            raise FieldError(("service",), "should end after it starts")
        counts = [len(self.entries_s(direction)) for direction in DIRECTIONS]
        if not any(counts):
            raise FieldError(("entries",), "has no bus; leave out `bus` for a corridor without one")
        if max(counts) > MAX_BUSES:
            raise FieldError(("headway_s",), f"gives more than {MAX_BUSES} buses one way")
        return self

    def entries_s(self, direction: Direction) -> tuple[float, ...]:
        """When each bus enters, in seconds since midnight and in order."""
        if self.entries is not None:
            return tuple(sorted(map(clock.seconds_of, self.entries[direction])))
        assert self.headway_s is not None
        first, last = map(clock.seconds_of, self.service)
        headway = self.headway_s[direction]
        return tuple(first + k * headway for k in range(int(-((first - last) // headway))))


class Cross(Frozen):
    """The traffic that crosses the artery, from each side."""

    flow_vph: Flow = 200.0
    lanes: Lanes = 1
    green_s: Greens | None = None


class LeftTurn(Frozen):
    """A protected left turn off the artery. It takes its split from the opposing through green."""

    split_s: Positive
    order: Order
    locked: bool = False


# An intersection may state these for one direction, and leave the other at its default.
ONE_SIDED = (
    *("left_turn", "stop", "stop_locked", "move_cost", "dwell_s"),
    *("car_speed_mps", "bus_speed_mps", "lanes", "flow_vph", "join_vph"),
)


class Intersection(Frozen):
    """A signal. Link values describe the link that arrives here in each direction."""

    name: Name
    id: Name | None = None
    position_m: Pair[Number]
    cycle_s: Cycle | None = None
    red_s: Pair[NonNegative] | None = None
    green_s: Pair[Greens] | None = None
    offset_s: Number = 0.0
    offset_locked: bool = False
    controller: Name | None = None
    amber_s: NonNegative | None = None
    all_red_s: NonNegative | None = None
    min_green_s: NonNegative | None = None
    pedestrian_s: NonNegative | None = None
    min_cycle_s: NonNegative | None = None
    left_turn: Pair[LeftTurn | None] = both(None)
    stop: Pair[Side] = both("none")
    stop_locked: Pair[bool] = both(False)
    move_cost: Pair[NonNegative] = both(1.0)
    dwell_s: Pair[Dwell | None] = both(None)
    car_speed_mps: Pair[Speed | None] = both(None)
    bus_speed_mps: Pair[Speed | None] = both(None)
    lanes: Pair[Lanes | None] = both(None)
    flow_vph: Pair[Flow | None] = both(None)
    join_vph: Pair[Flow | None] = both(None)
    cross: Cross | None = None

    @field_validator(*ONE_SIDED, mode="before")
    @classmethod
    def _fill_other_direction(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict) and len(value) == 1 and set(value) <= set(DIRECTIONS):
            default = cls.model_fields[str(info.field_name)].default.outbound
            return dict.fromkeys(DIRECTIONS, default) | value
        return value

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if (self.red_s is None) == (self.green_s is None):
            raise FieldError(("red_s",), "give either red_s or green_s")
        return self

    def greens(self, direction: Direction, cycle_s: float) -> clock.Windows:
        """Today's through green in local time, given this signal's cycle."""
        if self.red_s is not None:
            return clock.merge([(self.red_s[direction], cycle_s)], cycle_s)
        assert self.green_s is not None
        return clock.merge(self.green_s[direction], cycle_s)


class MidblockStop(Frozen):
    """A stop between two signals. It never moves."""

    name: Name | None = None
    position_m: Number
    direction: Annotated[Literal["outbound", "inbound", "both"], BeforeValidator(_lower)] = "both"
    dwell_s: Dwell | None = None

    def serves(self, direction: Direction) -> bool:
        return self.direction in (direction, "both")


class Source(Frozen):
    """The file that a corridor was imported from, which exports and replays go back to."""

    kind: Literal["utdf", "sumo"]
    path: str
    route: Pair[tuple[str, ...]] | None = None


class Corridor(Frozen):
    """A signalised arterial as it is today. Outbound is the direction of rising position."""

    format: Literal[1] = 1
    name: Name
    cycle_s: Cycle
    amber_s: NonNegative = 3.0
    all_red_s: NonNegative = 0.0
    min_green_s: NonNegative = 7.0
    pedestrian_s: NonNegative = 20.0
    approach_m: Annotated[Number, Field(ge=0, le=10_000)] = 200.0
    clock: Annotated[Literal["shared", "per_direction"], BeforeValidator(_lower)] = "shared"
    car: Car
    bus: Bus | None = None
    cross: Cross = Cross()
    intersections: Annotated[tuple[Intersection, ...], Field(min_length=1, max_length=MAX_SIGNALS)]
    midblock_stops: Annotated[tuple[MidblockStop, ...], Field(max_length=4 * MAX_SIGNALS)] = ()
    source: Source | None = None
    assumed: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cross.green_s is not None:
            raise FieldError(("cross", "green_s"), "belongs under an intersection's `cross`")
        for index, signal in enumerate(self.intersections):
            self._check_greens(index, signal)
        for direction in DIRECTIONS:
            self._check_positions(direction)
            self._check_joins(direction)
        return self

    def _check_greens(self, index: int, signal: Intersection) -> None:
        cycle = self.cycle_of(signal)

        def refuse(key: str, cause: str) -> FieldError:
            return FieldError(("intersections", index, key), f"at {signal.name}, {cause}")

        for direction in DIRECTIONS:
            if signal.red_s and (red := signal.red_s[direction]) >= cycle:
                raise refuse("red_s", f"red of {red:g} s leaves no green in a {cycle:g} s cycle")
            if signal.green_s and any(max(w) > cycle for w in signal.green_s[direction]):
                raise refuse("green_s", f"a window lies beyond the {cycle:g} s cycle")
            if not signal.greens(direction, cycle):
                raise refuse("green_s", f"{direction} traffic never has green")
            if (left := signal.left_turn[direction]) and left.split_s >= cycle:
                raise refuse("left_turn", f"the split fills the {cycle:g} s cycle")
        if signal.cross and any(max(w) > cycle for w in signal.cross.green_s or ()):
            raise refuse("cross", f"a green window lies beyond the {cycle:g} s cycle")

    def _check_positions(self, direction: Direction) -> None:
        positions = [signal.position_m[direction] for signal in self.intersections]
        for index, (before, here) in enumerate(pairwise(positions), start=1):
            place = ("intersections", index, "position_m")
            if here < before + 1:
                name, previous = self.intersections[index].name, self.intersections[index - 1].name
                cause = f"{name} at {here:g} m should lie at least 1 m beyond {previous}"
                raise FieldError(place, f"out of order: {cause} at {before:g} m")
            if here - positions[0] > MAX_LENGTH_M:
                raise FieldError(place, f"the corridor is longer than {MAX_LENGTH_M} m")
        for index, stop in enumerate(self.midblock_stops):
            if stop.serves(direction) and not positions[0] < stop.position_m < positions[-1]:
                cause = "should lie between the first and the last signal"
                raise FieldError(("midblock_stops", index, "position_m"), cause)

    def _check_joins(self, direction: Direction) -> None:
        for index, signal in enumerate(self.intersections):
            if (signal.join_vph[direction] or 0) > (flow := self.flow_of(signal, direction)):
                cause = f"at {signal.name}, is more than the {flow:g} veh/h that it is part of"
                raise FieldError(("intersections", index, "join_vph"), cause)

    def cycle_of(self, signal: Intersection) -> float:
        return signal.cycle_s or self.cycle_s

    def flow_of(self, signal: Intersection, direction: Direction) -> float:
        flow = signal.flow_vph[direction]
        return self.car.flow_vph[direction] if flow is None else flow

    def repeats(self, signal: Intersection) -> int | None:
        """How often the signal's cycle fits in the corridor's; None if they are unrelated."""
        ratio = self.cycle_s / self.cycle_of(signal)
        return round(ratio) if abs(ratio - round(ratio)) < 1e-3 else None

    def defaults_used(self) -> dict[str, Any]:
        """The traffic model's inputs that the file does not state, with the values taken."""
        found: dict[str, Any] = {}
        groups = [
            ("", self, "amber_s all_red_s min_green_s pedestrian_s approach_m"),
            ("car.", self.car, "flow_vph lanes saturation_vphpl occupancy"),
            ("cross.", self.cross, "flow_vph lanes"),
            ("bus.", self.bus, "lane dwell_sd_s entry_sd_s accel_mps2 decel_mps2 length_m"),
            ("bus.", self.bus, "near_stop_m far_stop_m occupancy"),
        ]
        for prefix, group, keys in groups:
            for key in keys.split() if group else ():
                if key not in group.model_fields_set and not self._stated_everywhere(prefix, key):  # type: ignore[union-attr]
                    value = getattr(group, key)
                    found[prefix + key] = value.outbound if isinstance(value, Pair) else value
        return found

    def _stated_everywhere(self, prefix: str, key: str) -> bool:
        def states(signal: Intersection) -> bool:
            holder = signal.cross if prefix == "cross." else signal
            return holder is not None and key in holder.model_fields_set

        return all(map(states, self.intersections))
