"""The corridor file as validated, frozen data.

The sentence under each field is also its line in `docs/corridor.md`.
"""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from busband.data import clock
from busband.data.bus import Bus
from busband.data.display_units import UnitSystem
from busband.data.intersection import Cross, Intersection
from busband.data.phases import DefaultTimes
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
from busband.data.short_keys import Inherited, reconciled
from busband.data.values import (
    ANY_SPELLING,
    MAX_LENGTH_M,
    MAX_SIGNALS,
    SUMO_DAWDLING,
    Cycle,
    Dwell,
    Flow,
    Heading,
    Lanes,
    Name,
    Speed,
)

Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=180)]
RouteCorners = Annotated[tuple[tuple[Number, Latitude, Longitude], ...], Field(max_length=20_000)]

# The keys of the corridor, `car`, `bus` and an intersection that format 1 did not have.
FORMAT_2_KEYS = {
    *("map", "scheduled_s", "priority"),
    *("units", "outbound_heading", "timing_assumed"),
    *("period_s", "lines", "berths", "bay", "stop_m", "space_m", "critical_gap_s"),
    *("friction_s", "speed_spread", "dawdling"),
    *("control", "reference", "order_locked", "phases", "lane_groups"),
}

# The keys whose defaults matter enough to a prediction to be listed with it, by their section.
_NOTABLE_DEFAULTS = {
    "": ("amber_s", "all_red_s", "min_green_s", "pedestrian_s", "approach_m"),
    "car": ("flow_vph", "lanes", "saturation_vphpl", "occupancy"),
    "cross": ("flow_vph", "lanes"),
    "bus": (
        *("lane", "dwell_sd_s", "entry_sd_s", "accel_mps2", "decel_mps2", "length_m"),
        *("near_stop_m", "far_stop_m", "occupancy"),
    ),
}


class Car(Frozen):
    """General traffic on the artery."""

    speed_mps: Pair[Speed]
    """The progression speed, and the mean of drivers' desired speeds."""

    speed_limit_mps: Speed | None = None
    """The ceiling on the speeds that a plan may choose."""

    flow_vph: Pair[Flow] = both(700.0)
    """Through flow."""

    lanes: Pair[Lanes] = both(2)
    """Through lanes."""

    saturation_vphpl: Annotated[Number, Field(ge=900, le=2400)] = 2000.0
    """Queue discharge of one lane. The default is that of SUMO's default car at 15 m/s."""

    space_m: Annotated[Number, Field(ge=2, le=25)] = 7.5
    """The room that a car takes in a queue."""

    critical_gap_s: Annotated[Number, Field(ge=2, le=12)] = 4.5
    """The gap in the facing traffic that a permitted turn needs. A turn on red needs 1.7 s more."""

    speed_spread: Annotated[Number, Field(ge=0, le=0.3)] = 0.1
    """Standard deviation of drivers' desired speeds, as a share of their mean."""

    dawdling: Annotated[Number, Field(ge=0, le=1)] = SUMO_DAWDLING
    """How unevenly they drive, from 0 to 1, as SUMO's `sigma`. It slows cruising and starting, and
    leaves the saturation flow as stated."""

    occupancy: Positive = 1.3
    """People in a car."""


class MidblockStop(Frozen):
    """A stop between two signals. No plan moves it."""

    name: Name | None = None
    """Its name, by which a line can skip it."""

    position_m: Number
    """Its position, between the first and the last signal."""

    direction: Annotated[Literal["outbound", "inbound", "both"], ANY_SPELLING] = "both"
    """The buses that halt there: `outbound`, `inbound` or `both`."""

    dwell_s: Dwell | None = None
    """Its mean dwell, if not that of `bus`."""

    def serves(self, direction: Direction) -> bool:
        return self.direction in (direction, "both")


class Source(Frozen):
    """The file that a corridor was imported from, which exports and replays go back to."""

    kind: Literal["utdf", "sumo"]
    """`utdf` or `sumo`."""

    path: str
    """The file, relative to the corridor file."""

    route: Pair[tuple[str, ...]] | None = None
    """The nodes of the UTDF file, or the edges of the SUMO network, along the corridor."""


class Map(Frozen):
    """Where the corridor lies, for the map in a report."""

    path: str
    """An OpenStreetMap extract, relative to the corridor file."""

    route: Pair[RouteCorners]
    """The corners of the route, each as its position in metres, its latitude and its longitude."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.route.outbound) < 2:
            raise FieldError(("route",), "needs two outbound corners")
        return self


class Corridor(Frozen):
    """A signalised arterial as it is today. Outbound is the direction of rising position."""

    format: Literal[1, 2] = 1
    """The version of the file format. A file with any key marked ² is saved as format 2."""

    name: Name
    """The name of the street."""

    units: Annotated[UnitSystem, ANY_SPELLING] = "metric"
    """With `us`, output is in feet and mph."""

    outbound_heading: Heading | None = None
    """A heading such as `EB`. Output then names directions by the compass."""

    cycle_s: Cycle
    """The common cycle, from 10 to 900."""

    amber_s: NonNegative = 3.0
    """Amber, which is the end of each green window."""

    all_red_s: NonNegative = 0.0
    """All-red, which follows each green window."""

    min_green_s: NonNegative = 7.0
    """The shortest green of any phase. It limits how short a plan's cycle can be."""

    pedestrian_s: NonNegative = 20.0
    """The time to cross the artery on foot, at signals without `phases`. It limits the cycle
    too."""

    approach_m: Annotated[Number, Field(ge=0, le=10_000)] = 200.0
    """How far before their first signal buses enter."""

    period_s: Annotated[Number, Field(ge=300, le=7200)] = 1800.0
    """How long the flows last. It decides the delay of an overload."""

    clock: Annotated[Literal["shared", "per_direction"], ANY_SPELLING] = "shared"
    """`per_direction` counts inbound entry times from the last signal's offset, as the paper
    does."""

    car: Car
    """General traffic on the artery."""

    bus: Bus | None = None
    """The buses. Without them, plans serve cars alone."""

    cross: Cross = Cross()
    """The traffic of the cross streets."""

    priority: Priority = Priority()
    """The settings of signal priority, for plans that have it."""

    intersections: Annotated[tuple[Intersection, ...], Field(min_length=1, max_length=MAX_SIGNALS)]
    """The signals, in outbound order."""

    midblock_stops: Annotated[tuple[MidblockStop, ...], Field(max_length=4 * MAX_SIGNALS)] = ()
    """The stops between signals."""

    source: Source | None = None
    """Written by `import`: the original file."""

    map: Map | None = None
    """Written by `import`: the map, and the route on it."""

    timing_assumed: bool = False
    """The timing is not the real one, so no gain over it is claimed."""

    assumed: tuple[str, ...] = ()
    """Written by `import`: every value that it had to guess."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cross.green_s is not None:
            raise FieldError(("cross", "green_s"), "belongs under an intersection's `cross`")
        signals = tuple(self._reconciled(index) for index in range(len(self.intersections)))
        self._state("intersections", signals)
        for index, signal in enumerate(signals):
            self._check_greens(index, signal)
        for direction in DIRECTIONS:
            self._check_positions(direction)
            self._check_joins(direction)
            self._check_lines(direction)
        if self._needs_format_2():
            self._state("format", 2)
        return self

    def _reconciled(self, index: int) -> Intersection:
        signal = self.intersections[index]
        inherited = Inherited(self.cycle_of(signal), default_times(self, signal), self.car.lanes)
        try:
            return reconciled(signal, inherited)
        except FieldError as error:
            place = ("intersections", index, *error.place)
            raise FieldError(place, f"at {signal.name}, {error}") from None

    def _needs_format_2(self) -> bool:
        sections: list[Frozen] = [self, self.car, *self.intersections]
        if self.bus:
            sections.append(self.bus)
            entries_s = self.bus.entries_s("outbound") + self.bus.entries_s("inbound")
            if max(entries_s) >= 2 * clock.DAY_S:  # Format 1 could not write such a time.
                return True
        return any(section.model_fields_set & FORMAT_2_KEYS for section in sections)

    def _check_greens(self, index: int, signal: Intersection) -> None:
        cycle_s = self.cycle_of(signal)
        cycle = f"{cycle_s:g} s cycle"

        def refusal(key: str, cause: str) -> FieldError:
            return FieldError(("intersections", index, key), f"at {signal.name}, {cause}")

        def runs_beyond(windows: clock.Windows | None) -> bool:
            return any(max(window) > cycle_s for window in windows or ())

        for direction in DIRECTIONS:
            if signal.red_s and signal.red_s[direction] >= cycle_s:
                cause = f"red of {signal.red_s[direction]:g} s leaves no green in a {cycle}"
                raise refusal("red_s", cause)
            if signal.green_s and runs_beyond(signal.green_s[direction]):
                raise refusal("green_s", f"a window lies beyond the {cycle}")
            if not signal.greens(direction, cycle_s):
                raise refusal("green_s", f"{direction} traffic never has green")
            left_turn = signal.left_turn[direction]
            if left_turn and left_turn.split_s >= cycle_s:
                raise refusal("left_turn", f"the split fills the {cycle}")
        if signal.cross and runs_beyond(signal.cross.green_s):
            raise refusal("cross", f"a green window lies beyond the {cycle}")

    def _check_positions(self, direction: Direction) -> None:
        first_m = self.intersections[0].position_m[direction]
        last_m = self.intersections[-1].position_m[direction]
        for index, (previous, signal) in enumerate(pairwise(self.intersections), start=1):
            place = ("intersections", index, "position_m")
            previous_m = previous.position_m[direction]
            here_m = signal.position_m[direction]
            if here_m < previous_m + 1:
                raise FieldError(
                    place,
                    f"out of order: {signal.name} at {here_m:g} m should lie at least 1 m beyond "
                    f"{previous.name} at {previous_m:g} m",
                )
            if here_m - first_m > MAX_LENGTH_M:
                raise FieldError(place, f"the corridor is longer than {MAX_LENGTH_M} m")
        for index, stop in enumerate(self.midblock_stops):
            if stop.serves(direction) and not first_m < stop.position_m < last_m:
                cause = "should lie between the first and the last signal"
                raise FieldError(("midblock_stops", index, "position_m"), cause)

    def _check_joins(self, direction: Direction) -> None:
        for index, signal in enumerate(self.intersections):
            flow_vph = self.flow_of(signal, direction)
            if (signal.join_vph[direction] or 0) > flow_vph:
                cause = f"at {signal.name}, is more than the {flow_vph:g} veh/h that it is part of"
                raise FieldError(("intersections", index, "join_vph"), cause)

    def _check_lines(self, direction: Direction) -> None:
        if self.bus is None:
            return
        signal_names = {signal.name for signal in self.intersections}
        stop_names = signal_names | {stop.name for stop in self.midblock_stops}
        for index, line in enumerate(self.bus.lines):
            if unknown := [name for name in line.skips[direction] if name not in stop_names]:
                cause = f"{unknown[0]!r} is the name of no intersection or mid-block stop"
                raise FieldError(("bus", "lines", index, "skips"), cause)
            if unknown := sorted(set(line.bypasses[direction]) - signal_names):
                cause = f"{unknown[0]!r} is the name of no intersection"
                raise FieldError(("bus", "lines", index, "bypasses"), cause)

    def cycle_of(self, signal: Intersection) -> float:
        """The signal's own cycle, or else the corridor's."""
        return signal.cycle_s or self.cycle_s

    def flow_of(self, signal: Intersection, direction: Direction) -> float:
        """The through flow at a signal's stop line, in vehicles an hour."""
        flow_vph = signal.flow_vph[direction]
        return self.car.flow_vph[direction] if flow_vph is None else flow_vph

    def repeats(self, signal: Intersection) -> int | None:
        """How often the signal's cycle fits in the corridor's; None if they are unrelated."""
        ratio = self.cycle_s / self.cycle_of(signal)
        return round(ratio) if abs(ratio - round(ratio)) < 1e-3 else None

    def defaults_used(self) -> dict[str, Any]:
        """The traffic model's inputs that the file does not state, with the values taken."""
        used: dict[str, Any] = {}
        for name, keys in _NOTABLE_DEFAULTS.items():
            section = getattr(self, name) if name else self
            if section is None:
                continue
            for key in keys:
                if key in section.model_fields_set:
                    continue
                if all(_has_own_value(signal, name, key) for signal in self.intersections):
                    continue
                value = getattr(section, key)
                full_key = f"{name}.{key}" if name else key
                used[full_key] = value.outbound if isinstance(value, Pair) else value
        return used


def default_times(corridor: Corridor, signal: Intersection) -> DefaultTimes:
    """A signal's own amber, all-red and shortest green, or else the corridor's."""
    return DefaultTimes(
        amber_s=corridor.amber_s if signal.amber_s is None else signal.amber_s,
        all_red_s=corridor.all_red_s if signal.all_red_s is None else signal.all_red_s,
        min_green_s=corridor.min_green_s if signal.min_green_s is None else signal.min_green_s,
    )


def pedestrian_time_s(corridor: Corridor, signal: Intersection) -> float:
    """A signal's own time to cross the artery on foot, or else the corridor's."""
    return corridor.pedestrian_s if signal.pedestrian_s is None else signal.pedestrian_s


def _has_own_value(signal: Intersection, section: str, key: str) -> bool:
    """Whether a signal does without the corridor's default for a key of a section."""
    if section == "cross":
        return signal.cross is not None and key in signal.cross.model_fields_set
    if signal.phases and not section and hasattr(signal.phases[0], key):
        on_every_phase = all(getattr(phase, key) is not None for phase in signal.phases)
        return on_every_phase or getattr(signal, key) is not None
    if signal.lane_groups and key == "saturation_vphpl":
        return all(group.saturation_vphpl for group in signal.lane_groups)
    if signal.lane_groups and key in ("flow_vph", "lanes"):
        return all(getattr(signal, key)[direction] is not None for direction in DIRECTIONS)
    return key in signal.model_fields_set
