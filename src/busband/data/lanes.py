"""Lane groups and their movements, as the corridor file states them.

An intersection's legs are named from the corridor. `outbound` and `inbound` are the artery in that
direction of travel. `left_side` and `right_side` are the streets to that side of outbound traffic,
and further ones add a number, as in `left_side2`.

`street.timing` has the same two things with every default filled in.
"""

import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from busband.data.schema import DIRECTIONS, FieldError, Frozen, Number, Positive
from busband.data.values import ANY_SPELLING, MAX_PARTS, MAX_PHASES, Flow, Lanes, Name

# These three are in step: each entry is a quarter of a circle to the left of the one before.
TURNS = ("through", "left", "u_turn", "right")
_APPROACHES = ("outbound", "right_side", "inbound", "left_side")
_EXITS = ("outbound", "left_side", "inbound", "right_side")

TURNS_ACROSS_TRAFFIC = ("left", "u_turn")


def _check_leg(name: str) -> str:
    if not re.fullmatch(r"(out|in)bound|(left|right)_side([2-9]|[1-9]\d)?", name):
        choices = "outbound, inbound, left_side, right_side, or left_side2 and so on"
        raise ValueError(f"should be {choices} (got {name!r:.40})")
    return name


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


Leg = Annotated[str, ANY_SPELLING, AfterValidator(_check_leg)]
Turn = Annotated[Literal["through", "left", "u_turn", "right"], ANY_SPELLING]
ProfileFactor = Annotated[Number, Field(ge=0, le=2 * MAX_PARTS)]
PhaseId = Annotated[int, Field(ge=1, le=9999)]
PhaseIds = Annotated[tuple[PhaseId, ...], BeforeValidator(_as_list), Field(max_length=MAX_PHASES)]


class StatedMovement(Frozen):
    """The traffic from a lane group to one leg, and when it may go."""

    turn: Turn
    """`through`, `left`, `right` or `u_turn`."""

    id: Name | None = None
    """Its name in the imported file, such as `EBL`."""

    to: Leg | None = None
    """The leg that it leaves by, if the turn does not tell, as where the corridor turns a
    corner."""

    volume_vph: Flow | None = None
    """Its count. Without one, through traffic and a side street's main movement take the default
    flows, and a turn has no traffic."""

    peak_hour_factor: Annotated[Number, Field(ge=0.25, le=1)] = 1.0
    """Lanes are loaded at the volume divided by this."""

    profile: Annotated[tuple[ProfileFactor, ...], Field(max_length=MAX_PARTS)] = ()
    """Factors on the volume in up to 24 equal parts of `period_s`, such as `[0.8, 1.3, 1.1, 0.8]`.
    The traffic model takes them in place of the peak-hour factor; the generated network runs
    steady flows."""

    lanes: Lanes | None = None
    """How many of the group's lanes it may use. By default the through movement, or else the
    busiest, uses all, and any other uses one."""

    protected: PhaseIds = ()
    """The phases in which it has the right of way. It stays green between two of its phases that
    follow each other."""

    permitted: PhaseIds = ()
    """The phases in which it may go, but a left turn yields to the facing approach."""

    free: bool = False
    """The signal never stops it."""

    on_red: bool = False
    """It may turn on red."""

    buses_only: bool = False
    """Only buses may make it. If it keeps to the corridor, they then take its green."""

    @property
    def phases(self) -> tuple[int, ...]:
        """All the phases in which it may go."""
        return self.protected + self.permitted


class StatedLaneGroup(Frozen):
    """Neighbouring lanes of one approach that queue together."""

    approach: Leg
    """The leg that it arrives by."""

    name: Name | None = None
    """The name of its street."""

    lanes: Lanes = 1
    """How many lanes it has."""

    storage_m: Positive | None = None
    """The length of a turn bay. Without it, the lanes are as long as their link."""

    saturation_vphpl: Annotated[Number, Field(ge=50, le=3600)] | None = None
    """Queue discharge of one lane. By default that of `car`."""

    speed_mps: Annotated[Number, Field(ge=1, le=50)] | None = None
    """The speed on a side street; by default 12."""

    movements: Annotated[tuple[StatedMovement, ...], Field(min_length=1, max_length=16)]
    """The traffic that leaves it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, movement in enumerate(self.movements):
            if (movement.lanes or 0) > self.lanes:
                cause = f"is more than the {self.lanes} of its lane group"
                raise FieldError(("movements", index, "lanes"), cause)
        return self

    @property
    def main(self) -> StatedMovement:
        """The movement that all its lanes serve: the cars' through one, or else the busiest."""

        def rank(movement: StatedMovement) -> tuple[bool, bool, float]:
            return not movement.buses_only, movement.turn == "through", movement.volume_vph or 0.0

        return max(self.movements, key=rank)

    def exit_of(self, movement: StatedMovement) -> str:
        """The leg that one of its movements leads to."""
        return movement.to or usual_exit(self.approach, movement.turn)

    def lanes_of(self, movement: StatedMovement) -> int:
        """How many of its lanes one of its movements may use."""
        if movement.lanes:
            return movement.lanes
        return self.lanes if movement == self.main else 1


def unnumbered(leg: str) -> str:
    """The name of a leg without its number: left_side for left_side2."""
    return leg.rstrip("0123456789")


def usual_exit(approach: str, turn: str) -> str:
    """The leg that a turn leads to at a plain crossroads."""
    quarters = _APPROACHES.index(unnumbered(approach)) + TURNS.index(turn)
    return _EXITS[quarters % 4]


def opposing(approach: str) -> str:
    """The approach that faces this one."""
    return _APPROACHES[(_APPROACHES.index(unnumbered(approach)) + 2) % 4]


def along(
    groups: Sequence[StatedLaneGroup], direction: str, buses: bool = False
) -> list[tuple[StatedLaneGroup, StatedMovement]]:
    """The movements by which cars, or buses, keep to the corridor, each with its lane group.

    Buses without a movement of their own take the cars', and on a busway it is the other way
    round. Where the corridor turns a corner, these movements are turns.
    """
    on_corridor = [
        (group, movement)
        for group in groups
        for movement in group.movements
        if group.approach == group.exit_of(movement) == direction
    ]
    wanted = [(group, movement) for group, movement in on_corridor if movement.buses_only == buses]
    return wanted or on_corridor


def movements_along(
    groups: Sequence[StatedLaneGroup], direction: str, buses: bool = False
) -> list[StatedMovement]:
    """The movements of `along`, without their lane groups."""
    return [movement for _, movement in along(groups, direction, buses)]


def through_lanes(groups: Sequence[StatedLaneGroup], direction: str) -> int | None:
    """How many lanes keep to the corridor. None if no lane group has such a movement."""
    return sum(group.lanes_of(movement) for group, movement in along(groups, direction)) or None


def counted_vph(movements: Sequence[StatedMovement]) -> float | None:
    """The volume of these movements together. None if none of them was counted."""
    counts = [movement.volume_vph for movement in movements if movement.volume_vph is not None]
    return round(sum(counts), 6) if counts else None


def side_groups(groups: Sequence[StatedLaneGroup]) -> list[StatedLaneGroup]:
    """The main lane group of each side street that the signal stops.

    That is the group of its through cars, or else of its left turn, and of equals the busiest.
    """

    def rank(group: StatedLaneGroup) -> tuple[bool, int, float]:
        volume_vph = counted_vph(group.movements) or 0
        return group.main.buses_only, TURNS.index(group.main.turn), -volume_vph

    stopped = [
        group for group in groups if group.approach not in DIRECTIONS and not group.main.free
    ]
    by_approach = {group.approach: group for group in sorted(stopped, key=rank)[::-1]}
    return list(reversed(by_approach.values()))


def busiest_side(
    groups: Sequence[StatedLaneGroup], green_s: Callable[[StatedMovement], float]
) -> StatedLaneGroup | None:
    """The one of `side_groups` that has the most traffic for its lanes and its green."""

    def load(group: StatedLaneGroup) -> float:
        seconds = green_s(group.main)
        # One more vehicle lets lanes and green decide between groups that were not counted.
        vehicles = (counted_vph(group.movements) or 0.0) + 1
        return vehicles / group.lanes / seconds if seconds else 0.0

    return max(side_groups(groups), key=load, default=None)
