"""The plan file as validated, frozen data."""

from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import model_validator

from busband.data.corridor import Corridor
from busband.data.day import DayRecord
from busband.data.errors import InputError
from busband.data.lanes import PhaseId
from busband.data.outcome import Figures
from busband.data.phases import SAME_S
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
from busband.data.values import Cycle, Order, Side, Speed


class SolverRecord(Frozen):
    """How the plan was found. `optimal` means proven; `bound` limits the best objective.

    `unmet` holds those of the `notes` that say that the plan is not what was asked for.
    """

    status: Literal["optimal", "feasible"]
    bound: float | None = None
    seconds: NonNegative | None = None
    notes: tuple[str, ...] = ()
    unmet: tuple[str, ...] = ()


class Split(Frozen):
    """A phase's start in local time, and its green, amber and all-red together."""

    id: PhaseId
    start_s: NonNegative
    split_s: Positive


class Verdict(Frozen):
    """What SUMO said of a plan beside today's timing, on `seeds` that did not choose it.

    `better` is a gain beyond the noise. With `today`, nothing was better, and the plan is today's.
    """

    status: Literal["unconfirmed", "better", "today"]
    text: str
    seeds: int | None = None
    today: Figures | None = None
    measured: Figures | None = None


class Plan(Frozen):
    """The decisions for a corridor. Every list is in outbound order.

    Without `cycle_s` each signal keeps the cycle of the corridor file; with it, splits are scaled
    to that cycle, unless `splits` states them. Speeds have one value for each link between signals.
    """

    format: Literal[1, 2, 3] = 1
    cycle_s: Cycle | None = None
    offsets_s: tuple[Number, ...]
    stops: Pair[tuple[Side, ...]]
    car_speeds_mps: Pair[tuple[Speed, ...]] | None = None
    bus_speeds_mps: Pair[tuple[Speed, ...]] | None = None
    left_turns: Pair[tuple[Order | None, ...]] | None = None
    splits: tuple[tuple[Split, ...] | None, ...] | None = None
    priority: tuple[Priority | None, ...] | None = None
    settings: Settings | None = None
    predicted: Figures | None = None
    solver: SolverRecord | None = None
    verdict: Verdict | None = None
    baseline: "Plan | None" = None  # stands in for today, where today's timing is assumed
    day: DayRecord | None = None

    @model_validator(mode="after")
    def _say_format(self) -> Self:
        """A plan has the oldest format that knows all its keys, so that older releases read it."""
        if self.settings and self.settings.effort is not None:
            self.__dict__["format"] = 3
            self.model_fields_set.add("format")
        elif self.splits or self.priority or self.verdict or self.baseline or self.day:
            self.__dict__["format"] = 2
            self.model_fields_set.add("format")
        return self

    @classmethod
    def today(cls, corridor: Corridor, cycle_s: float | None = None) -> Self:
        """Today's plan; at another cycle, offsets keep their share of it from the first signal."""
        signals = corridor.intersections
        offsets = [signal.offset_s for signal in signals]
        if cycle_s is not None:
            scale, first = cycle_s / corridor.cycle_s, offsets[0]
            offsets = [(first + (offset - first) * scale) % cycle_s for offset in offsets]
        elif all(map(corridor.repeats, signals)):
            cycle_s = corridor.cycle_s
        stops = each(lambda direction: tuple(signal.stop[direction] for signal in signals))
        return cls(cycle_s=cycle_s, offsets_s=tuple(offsets), stops=stops)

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
        sides = {d: [signal.stop[d] for signal in corridor.intersections] for d in DIRECTIONS}
        for direction, index in moves:
            sides[direction][index] = "far" if sides[direction][index] == "near" else "near"
        return self.replace(stops=sides)

    def retimes(self, corridor: Corridor) -> bool:
        """Whether any cycle, offset or split differs from today's."""
        today = Plan.today(corridor)
        rows = zip(corridor.intersections, self.offsets_s, strict=True)
        moved = any(
            (new - s.offset_s + SAME_S) % corridor.cycle_of(s) > 2 * SAME_S for s, new in rows
        )
        return moved or any(self.splits or ()) or self.cycle_s not in (None, today.cycle_s)

    def check_fits(self, corridor: Corridor, source: str = "plan") -> None:
        """Raise an InputError unless this plan can run on `corridor`."""
        count = len(corridor.intersections)
        lists: list[tuple[str, tuple[Any, ...], int]] = [("offsets_s", self.offsets_s, count)]
        for key in ("splits", "priority"):
            lists += [(key, own, count)] if (own := getattr(self, key)) is not None else []
        for key in ("stops", "left_turns", "car_speeds_mps", "bus_speeds_mps"):
            if (pair := getattr(self, key)) is not None:
                wanted = count - 1 if key.endswith("_mps") else count
                lists += [(f"{key}.{d}", pair[d], wanted) for d in DIRECTIONS]
        for key, values, wanted in lists:
            if len(values) != wanted:
                cause = f"has {len(values)} values, but {corridor.name} needs {wanted}"
                raise InputError(f"{source}: {key}: {cause}")
        for direction in DIRECTIONS:
            self._check_sides(corridor, direction, source)
        self._check_controllers(corridor, source)
        names = [signal.controller for signal in corridor.intersections]
        for index, rule in enumerate(self.priority or ()):
            if rule and names[index] and names.count(names[index]) > 1:
                cause = "a controller that runs several signals cannot be equipped"
                raise InputError(f"{source}: priority[{index}]: {cause}")

    def _check_sides(self, corridor: Corridor, direction: Direction, source: str) -> None:
        for index, signal in enumerate(corridor.intersections):
            planned, today = self.stops[direction][index], signal.stop[direction]
            if (planned == "none") != (today == "none"):
                raise InputError(
                    f"{source}: stops.{direction}[{index}]: is {planned}, but {signal.name} has "
                    f"{today}; a plan moves stops and cannot add or remove one"
                )
            order = self.left_turns[direction][index] if self.left_turns else None
            if order and signal.left_turn[direction] is None:
                cause = f"{signal.name} has no protected left turn"
                raise InputError(f"{source}: left_turns.{direction}[{index}]: {cause}")

    def _check_controllers(self, corridor: Corridor, source: str) -> None:
        today = Plan.today(corridor, self.cycle_s).offsets_s
        cycle = self.cycle_s or corridor.cycle_s
        shifts: dict[str, float] = {}
        for index, signal in enumerate(corridor.intersections):
            if signal.controller is not None:
                shift = self.offsets_s[index] - today[index]
                apart = (shift - shifts.setdefault(signal.controller, shift)) % cycle
                if min(apart, cycle - apart) > 0.01:
                    raise InputError(
                        f"{source}: offsets_s[{index}]: {signal.name} shares controller "
                        f"{signal.controller} with an earlier signal and must shift with it"
                    )
