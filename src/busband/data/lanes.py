"""Lane groups and their movements, as the corridor file states them.

An intersection's legs are named from the corridor: `outbound` and `inbound` are the artery, in
that direction of travel, and `left_side` and `right_side` lie to that side of outbound traffic.
Further side streets add a number, as in `left_side2`.
"""

import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from busband.data.schema import DIRECTIONS, FieldError, Frozen, Number, Positive
from busband.data.values import MAX_PARTS, MAX_PHASES, WORD, Flow, Lanes, Name

TURNS = ("through", "left", "u_turn", "right")  # by the quarter circles that each turns left
_HEADINGS = ("outbound", "right_side", "inbound", "left_side")  # arrivals, turning left in turn
_EXITS = ("outbound", "left_side", "inbound", "right_side")


def _leg(name: str) -> str:
    if not re.fullmatch(r"(out|in)bound|(left|right)_side([2-9]|[1-9]\d)?", name):
        choices = "outbound, inbound, left_side, right_side, or left_side2 and so on"
        raise ValueError(f"should be {choices} (got {name!r:.40})")
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


Leg = Annotated[str, WORD, AfterValidator(_leg)]
Turn = Annotated[Literal["through", "left", "u_turn", "right"], WORD]
Factor = Annotated[Number, Field(ge=0, le=2 * MAX_PARTS)]
PhaseId = Annotated[int, Field(ge=1, le=9999)]
PhaseIds = Annotated[tuple[PhaseId, ...], BeforeValidator(_listed), Field(max_length=MAX_PHASES)]


class Movement(Frozen):
    """The traffic from a lane group to one leg, and when it may go."""

    turn: Turn
    id: Name | None = None
    to: Leg | None = None
    volume_vph: Flow | None = None
    peak_hour_factor: Annotated[Number, Field(ge=0.25, le=1)] = 1.0
    profile: Annotated[tuple[Factor, ...], Field(max_length=MAX_PARTS)] = ()
    lanes: Lanes | None = None
    protected: PhaseIds = ()
    permitted: PhaseIds = ()
    free: bool = False
    on_red: bool = False
    buses_only: bool = False

    @property
    def phases(self) -> tuple[int, ...]:
        return self.protected + self.permitted


class LaneGroup(Frozen):
    """Neighbouring lanes of one approach that queue together."""

    approach: Leg
    name: Name | None = None
    lanes: Lanes = 1
    storage_m: Positive | None = None
    saturation_vphpl: Annotated[Number, Field(ge=50, le=3600)] | None = None
    speed_mps: Annotated[Number, Field(ge=1, le=50)] | None = None
    movements: Annotated[tuple[Movement, ...], Field(min_length=1, max_length=16)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, movement in enumerate(self.movements):
            if (movement.lanes or 0) > self.lanes:
                cause = f"is more than the {self.lanes} of its lane group"
                raise FieldError(("movements", index, "lanes"), cause)
        return self

    @property
    def main(self) -> Movement:
        """The movement that all its lanes serve: through if it has one, else the busiest."""
        return max(
            self.movements,
            key=lambda m: (not m.buses_only, m.turn == "through", m.volume_vph or 0.0),
        )

    def exit_of(self, movement: Movement) -> str:
        """The leg that one of its movements leads to."""
        return movement.to or usual_exit(self.approach, movement.turn)

    def lanes_of(self, movement: Movement) -> int:
        """How many of its lanes one of its movements may use."""
        return movement.lanes or (self.lanes if movement == self.main else 1)


def usual_exit(approach: str, turn: str) -> str:
    """Where a turn leads at a plain crossroads."""
    return _EXITS[(_HEADINGS.index(approach.rstrip("0123456789")) + TURNS.index(turn)) % 4]


def opposing(approach: str) -> str:
    """The approach that faces this one."""
    return _HEADINGS[_HEADINGS.index(approach.rstrip("0123456789")) - 2]


def along(
    groups: Sequence[LaneGroup], direction: str, buses: bool = False
) -> list[tuple[LaneGroup, Movement]]:
    """The movements by which cars, or buses, keep to the corridor; without any, the others'."""
    found = [
        (group, movement)
        for group in groups
        for movement in group.movements
        if group.approach == group.exit_of(movement) == direction
    ]
    return [pair for pair in found if pair[1].buses_only == buses] or found


def side_groups(groups: Sequence[LaneGroup]) -> list[LaneGroup]:
    """The main lane group of each side street that the signal stops."""
    held = [g for g in groups if g.approach not in DIRECTIONS and not g.main.free]
    held.sort(key=lambda g: (g.main.buses_only, TURNS.index(g.main.turn), -(volume_vph(g) or 0)))
    return list({group.approach: group for group in reversed(held)}.values())[::-1]


def busiest_side(
    groups: Sequence[LaneGroup], green_s: Callable[[Movement], float]
) -> LaneGroup | None:
    """The one of `side_groups` with the most traffic for its lanes and green."""

    def load(group: LaneGroup) -> float:
        green = green_s(group.main)
        return ((volume_vph(group) or 0.0) + 1) / group.lanes / green if green else 0.0

    return max(side_groups(groups), key=load, default=None)


def volume_vph(group: LaneGroup) -> float | None:
    """None where none of its movements was counted."""
    counts = [m.volume_vph for m in group.movements if m.volume_vph is not None]
    return sum(counts) if counts else None
