"""The corridor file as validated, frozen data. `docs/corridor.md` describes every key."""

import logging
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from busband.data import clock
from busband.data.bus import Bus
from busband.data.intersection import Cross, Intersection
from busband.data.phases import TimedPhase, lay_out
from busband.data.priority import Priority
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
from busband.data.summary import KEYS, overruling, summary
from busband.data.values import (
    MAX_LENGTH_M,
    MAX_SIGNALS,
    WORD,
    Cycle,
    Dwell,
    Flow,
    Heading,
    Lanes,
    Name,
    Speed,
)

log = logging.getLogger(__name__)

Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
_FORMAT_2_KEYS = {
    *("map", "scheduled_s", "priority"),
    *("units", "outbound_heading", "timing_assumed"),
    *("period_s", "lines", "berths", "bay", "stop_m", "space_m", "critical_gap_s"),
    *("friction_s", "speed_spread", "dawdling"),
    *("control", "reference", "order_locked", "phases", "lane_groups"),
}


class Car(Frozen):
    """General traffic on the artery."""

    speed_mps: Pair[Speed]
    speed_limit_mps: Speed | None = None
    flow_vph: Pair[Flow] = both(700.0)
    lanes: Pair[Lanes] = both(2)
    saturation_vphpl: Annotated[Number, Field(ge=900, le=2400)] = 2000.0
    space_m: Annotated[Number, Field(ge=2, le=25)] = 7.5
    critical_gap_s: Annotated[Number, Field(ge=2, le=12)] = 4.5
    speed_spread: Annotated[Number, Field(ge=0, le=0.3)] = 0.1
    dawdling: Annotated[Number, Field(ge=0, le=1)] = 0.5
    occupancy: Positive = 1.3


class MidblockStop(Frozen):
    """A stop between two signals. It never moves."""

    name: Name | None = None
    position_m: Number
    direction: Annotated[Literal["outbound", "inbound", "both"], WORD] = "both"
    dwell_s: Dwell | None = None

    def serves(self, direction: Direction) -> bool:
        return self.direction in (direction, "both")


class Source(Frozen):
    """The file that a corridor was imported from, which exports and replays go back to."""

    kind: Literal["utdf", "sumo"]
    path: str
    route: Pair[tuple[str, ...]] | None = None


class Map(Frozen):
    """An OpenStreetMap extract, and each direction's corners: position, latitude and longitude."""

    path: str
    route: Pair[Annotated[tuple[tuple[Number, Latitude, Longitude], ...], Field(max_length=20_000)]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.route.outbound) < 2:
            raise FieldError(("route",), "needs two outbound corners")
        return self


class Corridor(Frozen):
    """A signalised arterial as it is today. Outbound is the direction of rising position."""

    format: Literal[1, 2] = 1
    name: Name
    units: Annotated[Literal["metric", "us"], WORD] = "metric"
    outbound_heading: Heading | None = None
    cycle_s: Cycle
    amber_s: NonNegative = 3.0
    all_red_s: NonNegative = 0.0
    min_green_s: NonNegative = 7.0
    pedestrian_s: NonNegative = 20.0
    approach_m: Annotated[Number, Field(ge=0, le=10_000)] = 200.0
    period_s: Annotated[Number, Field(ge=300, le=7200)] = 1800.0
    clock: Annotated[Literal["shared", "per_direction"], WORD] = "shared"
    car: Car
    bus: Bus | None = None
    cross: Cross = Cross()
    priority: Priority = Priority()
    intersections: Annotated[tuple[Intersection, ...], Field(min_length=1, max_length=MAX_SIGNALS)]
    midblock_stops: Annotated[tuple[MidblockStop, ...], Field(max_length=4 * MAX_SIGNALS)] = ()
    source: Source | None = None
    map: Map | None = None
    timing_assumed: bool = False
    assumed: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cross.green_s is not None:
            raise FieldError(("cross", "green_s"), "belongs under an intersection's `cross`")
        signals = tuple(map(self._summarised, range(len(self.intersections))))
        self.__dict__["intersections"] = signals
        for index, signal in enumerate(signals):
            self._check_greens(index, signal)
        for direction in DIRECTIONS:
            self._check_positions(direction)
            self._check_joins(direction)
            self._check_lines(direction)
        if self._needs_format_2():
            self.__dict__["format"] = 2
            self.model_fields_set.add("format")
        return self

    def _summarised(self, index: int) -> Intersection:
        signal = self.intersections[index].model_copy()
        signal._forget(KEYS)
        if signal.lane_groups:
            try:
                signal._derive(summary(signal, timed_phases(self, signal), self.cycle_of(signal)))
            except FieldError as error:
                place = ("intersections", index, *error.place)
                raise FieldError(place, f"at {signal.name}, {error}") from None
        return signal

    def _needs_format_2(self) -> bool:
        parts = [self, self.car, *self.intersections, *filter(None, [self.bus])]
        times = [time for d in DIRECTIONS for time in (self.bus.entries_s(d) if self.bus else ())]
        is_late = max(times, default=0) >= 2 * clock.DAY_S
        return is_late or any(part.model_fields_set & _FORMAT_2_KEYS for part in parts)

    def _check_lines(self, direction: Direction) -> None:
        signals = {signal.name for signal in self.intersections}
        known = signals | {stop.name for stop in self.midblock_stops}
        for index, line in enumerate(self.bus.lines if self.bus else ()):
            if unknown := [name for name in line.skips[direction] if name not in known]:
                cause = f"{unknown[0]!r} is the name of no intersection or mid-block stop"
                raise FieldError(("bus", "lines", index, "skips"), cause)
            if unknown := sorted(set(line.bypasses[direction]) - signals):
                cause = f"{unknown[0]!r} is the name of no intersection"
                raise FieldError(("bus", "lines", index, "bypasses"), cause)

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
            if prefix == "cross.":
                return signal.cross is not None and key in signal.cross.model_fields_set
            if signal.phases and not prefix and hasattr(signal.phases[0], key):
                return getattr(signal, key) is not None or all(
                    getattr(phase, key) is not None for phase in signal.phases
                )
            if signal.lane_groups and key == "saturation_vphpl":
                return all(group.saturation_vphpl for group in signal.lane_groups)
            if signal.lane_groups and key in ("flow_vph", "lanes"):
                return None not in (getattr(signal, key)[d] for d in DIRECTIONS)
            return key in signal.model_fields_set

        return all(map(states, self.intersections))


def own_time_s(corridor: Corridor, signal: Intersection, key: str) -> float:
    """A signal's amber_s, all_red_s, min_green_s or pedestrian_s, or else the corridor's."""
    value = getattr(signal, key)
    return getattr(corridor, key) if value is None else value


def timed_phases(corridor: Corridor, signal: Intersection) -> tuple[TimedPhase, ...]:
    """The phases that a signal states, as they run today."""
    if not signal.phases:
        return ()
    usual = {k: own_time_s(corridor, signal, k) for k in ("amber_s", "all_red_s", "min_green_s")}
    return lay_out(signal.phases, signal.reference, corridor.cycle_of(signal), usual)


def is_detailed(corridor: Corridor, signal: Intersection) -> bool:
    """Whether a signal states phases or lane groups, and no short key sets them aside."""
    return bool(signal.lane_groups) and not _overruling(corridor, signal)


def warn_of_overruled(corridor: Corridor) -> None:
    """Say which signals have phases or lane groups that are not used."""
    for signal in corridor.intersections:
        if signal.lane_groups and (keys := _overruling(corridor, signal)):
            cause = "differs from its phases and lane groups, so these are not used"
            log.warning("%s: %s %s", signal.name, keys[0], cause)


def _overruling(corridor: Corridor, signal: Intersection) -> list[str]:
    if not signal.model_fields_set & {"red_s", "green_s", "left_turn", "lanes", "cross"}:
        return []
    phases = timed_phases(corridor, signal)
    return overruling(signal, summary(signal, phases, corridor.cycle_of(signal)))
