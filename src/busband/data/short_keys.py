"""Applying the keys of the short form to the phases and lane groups that are stated beside them.

A corridor does this to each signal as it is validated, so that afterwards the two never disagree.
The short key holds, no turning traffic is lost, and a warning says what was changed:

- `lanes`, `flow_vph`, `cross.lanes` and `cross.flow_vph` change the lane groups.
- Another split or order in `left_turn` changes that turn's phase and the facing through phase.
- `red_s`, `green_s`, `cross.green_s` or a left turn that has no phase describe other phases
  altogether. They replace the phases, and the lane groups run in the new greens.
"""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

from busband.data import lanes
from busband.data.implied_keys import IMPLIED_KEYS, TurnPhases, implied_keys, turn_phases
from busband.data.intersection import Cross, Intersection, LeftTurn
from busband.data.lane_edits import with_cross_flow, with_cross_lanes
from busband.data.lanes import StatedLaneGroup, StatedMovement
from busband.data.phases import DefaultTimes, Phase, TimedPhase, lay_out
from busband.data.schema import DIRECTIONS, FieldError, Pair, both, each, filled, have_same_values

log = logging.getLogger(__name__)


class Inherited(NamedTuple):
    """What a signal takes from its corridor unless it states its own."""

    cycle_s: float
    times: DefaultTimes
    lanes: Pair[int]


def reconciled(written: Intersection, inherited: Inherited) -> Intersection:
    """A copy of the signal in which the short keys agree with the phases and lane groups."""
    signal = written.model_copy()
    # What it derived in another corridor may not hold in this one.
    signal._unstate(set(IMPLIED_KEYS) - signal.model_fields_set)
    if not signal.lane_groups:
        return signal

    # Keys are compared with the signal as it came, or one change would look like several.
    implied = _implied(signal, inherited)
    for key in ("green_s", "pedestrian_s", "min_cycle_s"):
        if key in implied and getattr(signal, key) == implied[key]:
            signal._unstate([key])  # It only repeats the phases, as after `model_dump`.
    cross_keys = _cross_keys_that_differ(signal.cross, implied.get("cross"))
    replacing_key = _key_that_replaces_phases(signal, implied, cross_keys)

    applied = signal._apply_traffic({"lanes", "flow_vph"})
    applied += _add_unsignalled_traffic(signal, inherited)
    applied += _apply_cross(signal, implied.get("cross"), cross_keys)
    for key in applied:
        log.warning("%s: its lane groups are changed to match its %s", signal.name, key)

    if replacing_key:
        log.warning(
            "%s: %s differs from its phases, so it replaces them with fixed greens. The lane "
            "groups keep their traffic. To keep the phases, change their split_s instead",
            signal.name,
            replacing_key,
        )
        _replace_phases(signal, implied)
    elif signal.phases:
        _apply_left_turns(signal, implied["left_turn"], inherited)

    _answer_with(signal, _implied(signal, inherited))
    return signal


def _laid_out(signal: Intersection, inherited: Inherited) -> tuple[TimedPhase, ...]:
    if not signal.phases:
        return ()
    return lay_out(signal.phases, signal.reference, inherited.cycle_s, inherited.times)


def _implied(signal: Intersection, inherited: Inherited) -> dict[str, Any]:
    return implied_keys(signal, _laid_out(signal, inherited), inherited.cycle_s)


def _answer_with(signal: Intersection, implied: dict[str, Any]) -> None:
    """Let the signal answer with the implied keys, and keep stated only what adds to them."""
    for key in ("lanes", "flow_vph"):
        signal._keep_only_where_none(key, implied[key])
    if signal.cross and "cross" in implied:
        signal._state("cross", implied["cross"].replace(**_stated_keys(signal.cross)))
    signal._derive(implied)


def _stated_keys(cross: Cross | None) -> dict[str, Any]:
    if cross is None:
        return {}
    return {
        key: value for key, value in cross if key in cross.model_fields_set and value is not None
    }


def _cross_keys_that_differ(stated: Cross | None, implied: Cross | None) -> list[str]:
    implied_values = _stated_keys(implied)
    return [
        key
        for key, value in _stated_keys(stated).items()
        if key in implied_values and value != implied_values[key]
    ]


def _has_side_street(signal: Intersection) -> bool:
    return any(group.approach not in DIRECTIONS for group in signal.lane_groups)


def _key_that_replaces_phases(
    signal: Intersection, implied: dict[str, Any], cross_keys: list[str]
) -> str | None:
    """The first stated key that no change to the signal's phases could match."""
    if not signal.phases:
        return None
    if signal.red_s is not None:
        return "red_s"
    if signal.green_s not in (None, implied["green_s"]):
        return "green_s"
    if "green_s" in cross_keys:
        return "cross.green_s"
    if "flow_vph" in cross_keys and not _has_side_street(signal):
        return "cross.flow_vph"
    if any(signal.left_turn[way] and not implied["left_turn"][way] for way in DIRECTIONS):
        return "left_turn"
    return None


def _add_unsignalled_traffic(signal: Intersection, inherited: Inherited) -> list[str]:
    """Give a lane group to a flow in a direction that no phase stops. Returns the keys applied."""
    added = []
    for direction in DIRECTIONS:
        flow_vph = signal.flow_vph[direction]
        if signal.phases and flow_vph and not lanes.along(signal.lane_groups, direction):
            count = signal.lanes[direction] or inherited.lanes[direction]
            through = StatedMovement(turn="through", volume_vph=flow_vph, free=True)
            added.append(StatedLaneGroup(approach=direction, lanes=count, movements=(through,)))
    if not added:
        return []
    signal._state("lane_groups", (*signal.lane_groups, *added))
    return ["flow_vph"]


def _apply_cross(signal: Intersection, implied: Cross | None, cross_keys: list[str]) -> list[str]:
    """Change every side street to match the signal's `cross`. Returns the keys applied."""
    if signal.cross is None or implied is None:
        return []
    if have_same_values(signal.cross, implied):
        signal._unstate(["cross"])
        return []
    applied = [key for key in cross_keys if key != "green_s" and _has_side_street(signal)]
    if "lanes" in applied:
        signal._state("lane_groups", with_cross_lanes(signal.lane_groups, signal.cross.lanes))
    if "flow_vph" in applied:
        signal._state("lane_groups", with_cross_flow(signal.lane_groups, signal.cross.flow_vph))

    # What the lane groups now tell is no longer stated.
    unmatched = set(cross_keys) - set(applied)
    remaining = {
        key: value
        for key, value in _stated_keys(signal.cross).items()
        if key in unmatched or key not in implied.model_fields_set
    }
    if remaining:
        signal._state("cross", Cross(**remaining))
    else:
        signal._unstate(["cross"])
    return [f"cross.{key}" for key in applied]


def _replace_phases(signal: Intersection, implied: dict[str, Any]) -> None:
    """Time the signal by its short keys. The old phases supply those that are not stated."""
    if signal.red_s is not None:
        signal._unstate(["green_s"])
    elif signal.green_s is None:
        signal._state("green_s", implied["green_s"])
    if not _removes_left_turns(signal):
        signal._state("left_turn", filled(signal.left_turn, implied["left_turn"]))
    for key in ("pedestrian_s", "min_cycle_s"):
        if getattr(signal, key) is None:
            signal._state(key, implied[key])

    # The short form would give default traffic to an approach that the lane groups leave out.
    signal._state("flow_vph", filled(signal.flow_vph, implied["flow_vph"]))
    cross = _stated_keys(signal.cross)
    if _has_side_street(signal):
        cross = {"green_s": implied["cross"].green_s} | cross
    elif not cross.get("flow_vph"):
        cross = _stated_keys(implied["cross"]) | cross
    signal._state("cross", Cross(**cross))

    signal._state("lane_groups", tuple(map(_without_phases, signal.lane_groups)))
    signal._unstate(["phases", "reference", "control"])


def _removes_left_turns(signal: Intersection) -> bool:
    return "left_turn" in signal.model_fields_set and signal.left_turn == both(None)


def _without_phases(group: StatedLaneGroup) -> StatedLaneGroup:
    movements = tuple(movement.model_copy() for movement in group.movements)
    for movement in movements:
        movement._unstate(["protected", "permitted"])
    return group.model_copy(update={"movements": movements})


def _apply_left_turns(
    signal: Intersection, implied: Pair[LeftTurn | None], inherited: Inherited
) -> None:
    """Give the phases of the artery's left turns the split and order that `left_turn` states."""
    if _removes_left_turns(signal) and implied != both(None):
        log.warning(
            "%s: an empty left_turn leaves its phases as they are. To remove a protected turn, "
            "take its phase out of phases and lane_groups",
            signal.name,
        )
    turns = dict(signal.left_turn)
    for direction in DIRECTIONS:
        wanted, today = turns[direction], implied[direction]
        pair = turn_phases(signal.lane_groups, direction)
        if wanted is None or today is None or pair is None:
            continue
        if (wanted.split_s, wanted.order) == (today.split_s, today.order):
            continue
        timed = {phase.id: phase for phase in _laid_out(signal, inherited)}
        swaps = wanted.order != today.order
        signal._state("phases", _with_left_turn(signal.phases, timed, pair, wanted, swaps))
        if today.locked and "locked" not in wanted.model_fields_set:
            turns[direction] = wanted.replace(locked=True)
            signal._state("left_turn", each(turns.__getitem__))
        log.warning(
            "%s: its phases %d and %d are changed to match its left_turn", signal.name, *pair
        )


def _with_left_turn(
    phases: Sequence[Phase],
    timed: dict[int, TimedPhase],
    pair: TurnPhases,
    wanted: LeftTurn,
    swaps: bool,
) -> tuple[Phase, ...]:
    """The phases with the time of `pair` shared out and ordered as `wanted`."""
    left, through = timed[pair.left], timed[pair.through]
    splits_s = {
        left.id: wanted.split_s,
        through.id: round(through.split_s + left.split_s - wanted.split_s, 6),
    }
    for phase in (left, through):
        if splits_s[phase.id] <= phase.amber_s + phase.all_red_s:
            cause = f"a split of {wanted.split_s:g} s leaves phase {phase.id} no green"
            raise FieldError(("left_turn",), f"{cause}; change the splits under phases instead")

    new_order = [left.id, through.id] if wanted.order == "lead" else [through.id, left.id]
    old_order = new_order[::-1] if swaps else new_order
    first_start_s = timed[old_order[0]].start_s
    starts_s = [first_start_s, round(first_start_s + splits_s[new_order[0]], 6)]

    ids = [phase.id for phase in phases]
    changed = list(phases)
    for old_id, new_id, start_s in zip(old_order, new_order, starts_s, strict=True):
        place = ids.index(old_id)
        new = phases[ids.index(new_id)].replace(split_s=splits_s[new_id])
        new._unstate(["start_s"])
        if phases[place].start_s is not None:
            new._state("start_s", start_s)
        changed[place] = new
    return tuple(changed)
