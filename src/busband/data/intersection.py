"""One intersection of the corridor file, as it is written.

A signal is written in the short form (through greens, a through flow and one cross street), or
with lane groups and perhaps phases. Only loading cares which:

- `short_keys.py` applies any key of the short form to the phases and lane groups beside it.
- `implied_keys.py` lets phases and lane groups answer to the keys of the short form.
- `signal.py` turns either form into the `PhasedSignal` that everything else reads.
"""

import logging
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from busband.data import clock
from busband.data.lane_edits import with_through_flow, with_through_lanes
from busband.data.lanes import StatedLaneGroup, counted_vph, movements_along, through_lanes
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
    each,
)
from busband.data.values import (
    MAX_FRICTION_S,
    MAX_PHASES,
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

log = logging.getLogger(__name__)

# An intersection may state these for one direction, and leave the other at its default.
ONE_SIDED = (
    *("left_turn", "stop", "stop_m", "berths", "bay", "stop_locked", "move_cost", "dwell_s"),
    *("car_speed_mps", "bus_speed_mps", "friction_s", "lanes", "flow_vph", "join_vph"),
)


class Cross(Frozen):
    """The traffic that crosses the artery."""

    flow_vph: Flow = 200.0
    """Its flow from each side."""

    lanes: Lanes = 1
    """Its lanes on each side."""

    green_s: Greens | None = None
    """Its greens, at an intersection only. By default it has the time that the artery's greens,
    left turns and all-reds leave over."""


class LeftTurn(Frozen):
    """A protected left turn off the artery."""

    split_s: Positive
    """Its green, amber and all-red together. It takes them from the facing through green."""

    order: Order
    """`lead` runs it before the facing through green, and `lag` after."""

    locked: bool = False
    """No plan may change its order."""


class Intersection(Frozen):
    """A signal and its bus stops. A value of a link is that of the link that arrives here."""

    name: Name
    """Its name, usually that of the cross street."""

    id: Name | None = None
    """Its id in the imported file."""

    position_m: Pair[Number]
    """The position of the stop line."""

    cycle_s: Cycle | None = None
    """Its cycle, if not the corridor's. A half or a third repeats within the common cycle. An
    unrelated one can be evaluated and replayed, but solving needs `--cycle`."""

    red_s: Pair[NonNegative] | None = None
    """The artery's red, which starts at local time 0. Give this, `green_s` or `phases`."""

    green_s: Pair[Greens] | None = None
    """The artery's greens, as a list of `[start, end]` in local time. One may wrap round the end
    of the cycle, and `[[0, cycle]]` never stops that direction."""

    offset_s: Number = 0.0
    """When local time 0 falls on the corridor clock, whose zero is midnight."""

    offset_locked: bool = False
    """No plan may move the offset. That of the first signal never moves."""

    controller: Name | None = None
    """A label. Signals with the same one shift together."""

    amber_s: NonNegative | None = None
    """Its amber, if not the corridor's."""

    all_red_s: NonNegative | None = None
    """Its all-red, if not the corridor's."""

    min_green_s: NonNegative | None = None
    """Its shortest green, if not the corridor's."""

    pedestrian_s: NonNegative | None = None
    """Its time to cross the artery on foot, if not the corridor's."""

    min_cycle_s: NonNegative | None = None
    """The shortest cycle to which its splits may be scaled."""

    left_turn: Pair[LeftTurn | None] = both(None)
    """The protected left turn that this direction makes."""

    stop: Pair[Side] = both("none")
    """The side of its bus stop: `near`, `far` or `none`."""

    stop_m: Pair[NonNegative | None] = both(None)
    """Today's distance from the stop line to the front of the halted bus, if not that of `bus`;
    at most 90% of the link."""

    berths: Pair[Berths | None] = both(None)
    """How many buses its stop holds, if not as many as `bus` says."""

    bay: Pair[bool] = both(False)
    """The bus dwells beside the lane, on either side of the signal, and cars pass it."""

    stop_locked: Pair[bool] = both(False)
    """No plan may move the stop."""

    move_cost: Pair[NonNegative] = both(1.0)
    """What moving the stop counts against `--move-budget`."""

    dwell_s: Pair[Dwell | None] = both(None)
    """The mean dwell at its stop, if not that of `bus`."""

    car_speed_mps: Pair[Speed | None] = both(None)
    """The cars' speed on the link that arrives here, if not that of `car`."""

    bus_speed_mps: Pair[Speed | None] = both(None)
    """The buses' speed on that link, if not that of `bus`."""

    friction_s: Pair[Annotated[Number, Field(ge=0, le=MAX_FRICTION_S)]] = both(0.0)
    """What every car loses on that link whatever the lights do: to bends, lane changes or small
    junctions. At most 30. Only the traffic model uses it."""

    lanes: Pair[Lanes | None] = both(None)
    """The through lanes of that link, if not those of `car`."""

    flow_vph: Pair[Flow | None] = both(None)
    """The through flow at this stop line, if not that of `car`."""

    join_vph: Pair[Flow | None] = both(None)
    """The part of that flow that turned in at the previous signal. By default it comes from the
    turning counts, and it is at least any rise in flow. What does not carry on has turned off."""

    cross: Cross | None = None
    """Its cross street, where that differs from the corridor's `cross`."""

    priority: Priority | bool = True
    """Its own settings of signal priority, or false if it may not be equipped."""

    control: Control = "fixed"
    """With phases, `actuated` runs free, and `coordinated` is actuated within the cycle. Bands
    and the ideal model take both at their splits."""

    reference: Reference | None = None
    """With phases, the event that is local time 0. By default the start of the first barrier."""

    order_locked: bool = False
    """With phases, no left turn may change between lead and lag."""

    phases: Annotated[tuple[Phase, ...], Field(max_length=MAX_PHASES)] = ()
    """The controller's phases. They need `lane_groups`, which say what each serves."""

    lane_groups: Annotated[tuple[StatedLaneGroup, ...], Field(max_length=64)] = ()
    """The lanes of each approach, with their turning counts."""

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
        """Choose between the two types here, or an error would complain about both."""
        return value if isinstance(value, bool) else Priority.model_validate(value)

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if not self.phases and (self.red_s is None) == (self.green_s is None):
            raise FieldError(("red_s",), "give either red_s or green_s, or else phases")
        if self.phases and not self.lane_groups:
            raise FieldError(("lane_groups",), "are required, to say what each phase serves")
        if not self.phases and self.reference:
            raise FieldError(("reference",), "needs phases")
        if not self.phases and self.control != "fixed":
            raise FieldError(("control",), "needs phases")
        self._check_phases_of_movements()
        return self

    def _check_phases_of_movements(self) -> None:
        ids = {phase.id for phase in self.phases}
        for group_index, group in enumerate(self.lane_groups):
            for movement_index, movement in enumerate(group.movements):
                place = ("lane_groups", group_index, "movements", movement_index)
                if unknown := set(movement.phases) - ids:
                    raise FieldError(place, f"there is no phase {min(unknown)}")
                if self.phases and not (movement.phases or movement.free or movement.on_red):
                    advice = "name the phases under protected or permitted, or set free: true"
                    raise FieldError(place, f"never has green; {advice}")

    def greens(self, direction: Direction, cycle_s: float) -> clock.Windows:
        """Today's through green in local time, given this signal's cycle."""
        if self.red_s is not None:
            return clock.merge([(self.red_s[direction], cycle_s)], cycle_s)
        assert self.green_s is not None
        return clock.merge(self.green_s[direction], cycle_s)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. What is changed last holds.

        New `lanes` or a new `flow_vph` change the lane groups. New phases or lane groups take the
        place of the keys of the short form that were stated before them.
        """
        changed = super().replace(**changes)
        if changes.get("phases"):
            changed._drop_older_timing(kept=set(changes))
        if changes.get("lane_groups"):
            changed._drop_older_traffic(kept=set(changes))
        else:
            changed._apply_traffic(set(changes))
        if not changes.keys() & {"phases", "lane_groups"}:
            # Until it is put into a corridor, the copy answers with what the original derived.
            unstated = type(self).model_fields.keys() - changed.model_fields_set
            changed._derive({key: getattr(self, key) for key in unstated})
        if "phases" not in changes:
            self._warn_of_times_that_phases_keep(changes)
        return changed

    def _drop_older_timing(self, kept: set[str]) -> None:
        turns = (self.left_turn.outbound, self.left_turn.inbound)
        if "left_turn" not in kept and any(turn and turn.locked for turn in turns):
            self._state("order_locked", True)
        self._unstate({"red_s", "green_s", "left_turn"} - kept)
        if self.cross and "cross" not in kept:
            self._state("cross", self.cross.model_copy())
            self.cross._unstate(["green_s"])

    def _drop_older_traffic(self, kept: set[str]) -> None:
        """Drop `lanes` and `flow_vph` in the directions for which the lane groups have them."""
        groups = self.lane_groups
        in_groups: dict[str, Pair[Any]] = {
            "lanes": each(lambda way: through_lanes(groups, way)),
            "flow_vph": each(lambda way: counted_vph(movements_along(groups, way))),
        }
        for key in (in_groups.keys() - kept) & self.model_fields_set:
            self._keep_only_where_none(key, in_groups[key])

    def _keep_only_where_none(self, key: str, other: Pair[Any]) -> None:
        """Keep a key stated only in the directions in which `other` has no value."""
        stated = getattr(self, key)
        remaining = each(lambda way: stated[way] if other[way] is None else None)
        if remaining == both(None):
            self._unstate([key])
        else:
            self._state(key, remaining)

    def _apply_traffic(self, keys: set[str]) -> list[str]:
        """Change the lane groups to match `lanes` and `flow_vph`, where these are among `keys`.

        Returns the keys that made a difference.
        """
        groups = self.lane_groups
        applied = []
        for direction in DIRECTIONS:
            lanes = self.lanes[direction] if "lanes" in keys else None
            if lanes is not None and through_lanes(groups, direction) not in (None, lanes):
                groups = with_through_lanes(groups, direction, lanes)
                applied.append("lanes")
            flow_vph = self.flow_vph[direction] if "flow_vph" in keys else None
            today_vph = counted_vph(movements_along(groups, direction))
            if flow_vph is not None and today_vph not in (None, round(flow_vph, 6)):
                groups = with_through_flow(groups, direction, flow_vph)
                applied.append("flow_vph")
        if applied:
            self._state("lane_groups", groups)
        return list(dict.fromkeys(applied))

    def _warn_of_times_that_phases_keep(self, changes: dict[str, Any]) -> None:
        """A signal's times are only defaults, so say which phases a new one does not reach."""
        stated_by_phase = {
            "amber_s": ("amber_s",),
            "all_red_s": ("all_red_s",),
            "min_green_s": ("min_green_s", "min_split_s"),
        }
        for key, phase_keys in stated_by_phase.items():
            if changes.get(key) in (None, getattr(self, key)):
                continue
            unreached = [
                str(phase.id)
                for phase in self.phases
                if any(getattr(phase, phase_key) is not None for phase_key in phase_keys)
            ]
            if unreached:
                log.warning(
                    "%s: the new %s does not hold for the phases that state their own %s (%s); "
                    "change those under phases",
                    self.name,
                    key,
                    " or ".join(phase_keys),
                    ", ".join(unreached),
                )
