"""The plan file as validated, frozen data."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import model_validator

from busband.data.corridor import Corridor
from busband.data.day import DayRecord
from busband.data.errors import InputError
from busband.data.lanes import PhaseId
from busband.data.outcome import Figures
from busband.data.phases import coincide
from busband.data.priority import Priority
from busband.data.schema import (
    DIRECTIONS,
    Direction,
    Frozen,
    NonNegative,
    Number,
    Pair,
    Positive,
    each,
)
from busband.data.settings import Settings
from busband.data.signal import signals_of
from busband.data.values import Cycle, Order, Side, Speed

SAME_SHIFT_S = 0.01  # Plans round their offsets, so two shifts may differ by this much.


class SolverRecord(Frozen):
    """How a plan was found."""

    status: Literal["optimal", "feasible"]
    """`optimal` only with a proof, and otherwise `feasible`."""

    bound: float | None = None
    """No plan has a better objective than this."""

    seconds: NonNegative | None = None
    """How long the search took."""

    notes: tuple[str, ...] = ()
    """What the search has to say about the plan."""

    unmet: tuple[str, ...] = ()
    """Those of the notes that say that the plan is not what was asked for."""


class Split(Frozen):
    """When one phase runs under a plan."""

    id: PhaseId
    """The phase. A signal without `phases` has them numbered from 1: the outbound greens, the
    inbound left turns, the inbound greens, the outbound left turns, and the cross street's
    greens."""

    start_s: NonNegative
    """Its start in local time."""

    split_s: Positive
    """Its green, amber and all-red together."""


class Verdict(Frozen):
    """What SUMO said of a plan beside today's timing."""

    status: Literal["unconfirmed", "better", "today"]
    """`better` is a gain in SUMO beyond the noise. `today` means that there was none. `unconfirmed`
    means that SUMO did not run, or ran too few seeds to tell."""

    text: str
    """The verdict as a sentence."""

    seeds: int | None = None
    """How many runs it rests on. They did not choose the plan."""

    today: Figures | None = None
    """SUMO's figures for today's timing."""

    measured: Figures | None = None
    """SUMO's figures for the plan."""


class Plan(Frozen):
    """The decisions for a corridor. Every list is in outbound order."""

    format: Literal[1, 2, 3] = 1
    """The version of the file format: 3 if its settings have `effort`; otherwise 2 with `splits`,
    `priority`, `verdict`, `baseline` or `day`; otherwise 1."""

    cycle_s: Cycle | None = None
    """Every controller is retimed to this cycle. Without it, each signal keeps that of the corridor
    file."""

    offsets_s: tuple[Number, ...]
    """Each signal's offset."""

    stops: Pair[tuple[Side, ...]]
    """The side of the stop at each signal. A plan moves stops, and cannot add or remove one."""

    car_speeds_mps: Pair[tuple[Speed, ...]] | None = None
    """The cars' speed on each link between two signals."""

    bus_speeds_mps: Pair[tuple[Speed, ...]] | None = None
    """The speed advised to buses on each link between two signals."""

    left_turns: Pair[tuple[Order | None, ...]] | None = None
    """For each signal, the order of its left turn: `lead`, `lag` or null."""

    splits: tuple[tuple[Split, ...] | None, ...] | None = None
    """For each signal, the splits of all its phases, or null to scale today's to the cycle."""

    priority: tuple[Priority | None, ...] | None = None
    """For each signal, its settings of priority, or null if it has none."""

    settings: Settings | None = None
    """The options that it was solved with. `evaluate` and `simulate` take their weights from
    here."""

    predicted: Figures | None = None
    """The figures from evaluating the plan as written."""

    solver: SolverRecord | None = None
    """How it was found."""

    verdict: Verdict | None = None
    """Whether it beats today's timing."""

    baseline: "Plan | None" = None
    """Where today's timing is assumed, the plan that this one is set against."""

    day: DayRecord | None = None
    """In a day's plan, the day that it is a period of."""

    @model_validator(mode="after")
    def _say_format(self) -> Self:
        """A plan has the oldest format that knows all its keys, so that older releases read it."""
        if self.settings and self.settings.effort is not None:
            self._state("format", 3)
        elif self.splits or self.priority or self.verdict or self.baseline or self.day:
            self._state("format", 2)
        return self

    @classmethod
    def today(cls, corridor: Corridor, cycle_s: float | None = None) -> Self:
        """Today's plan. At another cycle, offsets from the first signal keep their share of it."""
        signals = corridor.intersections
        offsets_s = [signal.offset_s for signal in signals]
        if cycle_s is not None:
            scale = cycle_s / corridor.cycle_s
            first_s = offsets_s[0]
            offsets_s = [(first_s + (offset - first_s) * scale) % cycle_s for offset in offsets_s]
        elif all(map(corridor.repeats, signals)):
            cycle_s = corridor.cycle_s
        stops = each(lambda direction: tuple(signal.stop[direction] for signal in signals))
        return cls(cycle_s=cycle_s, offsets_s=tuple(offsets_s), stops=stops)

    def moves(self, corridor: Corridor) -> list[tuple[Direction, int]]:
        """The direction and signal index of each stop that changes side."""
        return [
            (direction, index)
            for direction in DIRECTIONS
            for index, signal in enumerate(corridor.intersections)
            if self.stops[direction][index] != signal.stop[direction]
        ]

    def with_moves(self, corridor: Corridor, moves: Iterable[tuple[Direction, int]]) -> Self:
        """This plan's timing, with these stops moved and the others where they are today."""
        sides = {way: [signal.stop[way] for signal in corridor.intersections] for way in DIRECTIONS}
        for direction, index in moves:
            sides[direction][index] = "far" if sides[direction][index] == "near" else "near"
        return self.replace(stops=sides)

    def retimes(self, corridor: Corridor) -> bool:
        """Whether any cycle, offset or split differs from today's."""
        if any(self.splits or ()) or self.cycle_s not in (None, Plan.today(corridor).cycle_s):
            return True
        return not all(
            coincide(offset_s, signal.offset_s, corridor.cycle_of(signal))
            for signal, offset_s in zip(corridor.intersections, self.offsets_s, strict=True)
        )

    def check_fits(self, corridor: Corridor, source: str = "plan") -> None:
        """Raise an InputError that names `source` unless this plan can run on `corridor`."""
        self._check_lengths(corridor, source)
        for direction in DIRECTIONS:
            self._check_stops(corridor, direction, source)
            self._check_left_turns(corridor, direction, source)
        self._check_shared_controllers(corridor, source)

    def _check_lengths(self, corridor: Corridor, source: str) -> None:
        def check(key: str, values: tuple[Any, ...], needed: int) -> None:
            if len(values) != needed:
                cause = f"has {len(values)} values, but {corridor.name} needs {needed}"
                raise InputError(f"{source}: {key}: {cause}")

        signals = len(corridor.intersections)
        links = signals - 1
        for key in ("offsets_s", "splits", "priority"):
            if getattr(self, key) is not None:
                check(key, getattr(self, key), signals)
        by_direction = {
            "stops": signals,
            "left_turns": signals,
            "car_speeds_mps": links,
            "bus_speeds_mps": links,
        }
        for key, needed in by_direction.items():
            if getattr(self, key) is not None:
                for direction in DIRECTIONS:
                    check(f"{key}.{direction}", getattr(self, key)[direction], needed)

    def _check_stops(self, corridor: Corridor, direction: Direction, source: str) -> None:
        for index, signal in enumerate(corridor.intersections):
            planned = self.stops[direction][index]
            today = signal.stop[direction]
            if (planned == "none") != (today == "none"):
                raise InputError(
                    f"{source}: stops.{direction}[{index}]: is {planned}, but {signal.name} has "
                    f"{today}; a plan moves stops and cannot add or remove one"
                )

    def _check_left_turns(self, corridor: Corridor, direction: Direction, source: str) -> None:
        if self.left_turns is None:
            return
        for index, signal in enumerate(signals_of(corridor)):
            if self.left_turns[direction][index] and signal.left_turns[direction] is None:
                cause = f"{signal.name} has no protected left turn"
                raise InputError(f"{source}: left_turns.{direction}[{index}]: {cause}")

    def _check_shared_controllers(self, corridor: Corridor, source: str) -> None:
        """Signals on one controller have to shift together, and cannot give priority."""
        todays_offsets_s = Plan.today(corridor, self.cycle_s).offsets_s
        cycle_s = self.cycle_s or corridor.cycle_s
        labels = [signal.controller for signal in corridor.intersections]
        first_shifts_s: dict[str, float] = {}
        for index, label in enumerate(labels):
            if label is None or labels.count(label) == 1:
                continue
            shift_s = self.offsets_s[index] - todays_offsets_s[index]
            apart_s = (shift_s - first_shifts_s.setdefault(label, shift_s)) % cycle_s
            if min(apart_s, cycle_s - apart_s) > SAME_SHIFT_S:
                raise InputError(
                    f"{source}: offsets_s[{index}]: {corridor.intersections[index].name} shares "
                    f"controller {label} with an earlier signal and must shift with it"
                )
            if self.priority and self.priority[index]:
                cause = "a controller that runs several signals cannot be equipped"
                raise InputError(f"{source}: priority[{index}]: {cause}")
