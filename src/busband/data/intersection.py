"""One signal of the corridor file, in its short form or with phases and lane groups."""

from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from busband.data import clock
from busband.data.lanes import LaneGroup
from busband.data.phases import Control, Phase, Reference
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
from busband.data.values import (
    MAX_PHASES,
    MOST_FRICTION_S,
    Berths,
    Cycle,
    Dwell,
    Flow,
    Greens,
    Lanes,
    Name,
    Order,
    Side,
    Speed,
)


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
    *("left_turn", "stop", "stop_m", "berths", "bay", "stop_locked", "move_cost", "dwell_s"),
    *("car_speed_mps", "bus_speed_mps", "friction_s", "lanes", "flow_vph", "join_vph"),
)


class Intersection(Frozen):
    """A signal. Link values describe the link that arrives here in each direction.

    In a corridor, one with phases or lane groups also answers with the keys of the short form,
    which `data.summary` derives.
    """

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
    stop_m: Pair[NonNegative | None] = both(None)
    berths: Pair[Berths | None] = both(None)
    bay: Pair[bool] = both(False)
    stop_locked: Pair[bool] = both(False)
    move_cost: Pair[NonNegative] = both(1.0)
    dwell_s: Pair[Dwell | None] = both(None)
    car_speed_mps: Pair[Speed | None] = both(None)
    bus_speed_mps: Pair[Speed | None] = both(None)
    friction_s: Pair[Annotated[Number, Field(ge=0, le=MOST_FRICTION_S)]] = both(0.0)
    lanes: Pair[Lanes | None] = both(None)
    flow_vph: Pair[Flow | None] = both(None)
    join_vph: Pair[Flow | None] = both(None)
    cross: Cross | None = None
    priority: Priority | bool = True
    control: Control = "fixed"
    reference: Reference | None = None
    order_locked: bool = False
    phases: Annotated[tuple[Phase, ...], Field(max_length=MAX_PHASES)] = ()
    lane_groups: Annotated[tuple[LaneGroup, ...], Field(max_length=64)] = ()

    @field_validator(*ONE_SIDED, mode="before")
    @classmethod
    def _fill_other_direction(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, dict) and len(value) == 1 and set(value) <= set(DIRECTIONS):
            default = cls.model_fields[str(info.field_name)].default.outbound
            return dict.fromkeys(DIRECTIONS, default) | value
        return value

    @field_validator("priority", mode="before")
    @classmethod
    def _read_priority(cls, value: Any) -> Any:
        return value if isinstance(value, bool) else Priority.model_validate(value)

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if (self.red_s is None) == (self.green_s is None) and not self.phases:
            raise FieldError(("red_s",), "give either red_s or green_s, or else phases")
        if self.phases and not self.lane_groups:
            raise FieldError(("lane_groups",), "are required, to say what each phase serves")
        if not self.phases and (self.reference or self.control != "fixed"):
            raise FieldError(("reference" if self.reference else "control",), "needs phases")
        known = {phase.id for phase in self.phases}
        for g, group in enumerate(self.lane_groups):
            for m, movement in enumerate(group.movements):
                place = ("lane_groups", g, "movements", m)
                if unknown := set(movement.phases) - known:
                    raise FieldError(place, f"there is no phase {min(unknown)}")
                if self.phases and not (movement.phases or movement.free or movement.on_red):
                    cause = "name the phases under protected or permitted, or set free: true"
                    raise FieldError(place, f"never has green; {cause}")
        return self

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        changed = super().replace(**changes)
        derived = type(self).model_fields.keys() - changed.model_fields_set
        if not changes.keys() & {"phases", "lane_groups"}:
            changed._derive({key: getattr(self, key) for key in derived})
        return changed

    def greens(self, direction: Direction, cycle_s: float) -> clock.Windows:
        """Today's through green in local time, given this signal's cycle."""
        if self.red_s is not None:
            return clock.merge([(self.red_s[direction], cycle_s)], cycle_s)
        assert self.green_s is not None
        return clock.merge(self.green_s[direction], cycle_s)
