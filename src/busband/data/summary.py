"""The short form of a signal that states phases or lane groups.

A short key that the file states as well wins: `flow_vph` scales the volumes of its approach, and
any other that disagrees sets the phases and lane groups aside.
"""

from collections.abc import Sequence
from typing import Any

from busband.data import clock
from busband.data.intersection import Cross, Intersection, LeftTurn
from busband.data.lanes import LaneGroup, Movement, along, busiest_side, side_groups, volume_vph
from busband.data.phases import TimedPhase, greens, order_of
from busband.data.schema import DIRECTIONS, Direction, Pair, each, opposite

KEYS = ("green_s", "left_turn", "lanes", "flow_vph", "cross", "pedestrian_s", "min_cycle_s")


def summary(signal: Intersection, phases: Sequence[TimedPhase], cycle_s: float) -> dict[str, Any]:
    """The short keys that the signal's lane groups and its laid-out `phases` imply."""
    groups, by_id = signal.lane_groups, {phase.id: phase for phase in phases}

    def windows(movements: list[Movement]) -> clock.Windows:
        if not movements or any(movement.free for movement in movements):
            return ((0.0, cycle_s),)
        return greens({by_id[n] for m in movements for n in m.phases}, cycle_s)

    def flow(direction: Direction) -> float | None:
        counts = [m.volume_vph for _, m in along(groups, direction) if m.volume_vph is not None]
        return sum(counts) if counts or (phases and not along(groups, direction)) else None

    found: dict[str, Any] = {
        "lanes": each(lambda d: sum(g.lanes_of(m) for g, m in along(groups, d)) or None),
        "flow_vph": each(flow),
    }
    cross: dict[str, Any] = {"flow_vph": 0.0, "green_s": ()} if phases else {}
    if busiest := busiest_side(groups, lambda m: clock.total(windows([m])) if phases else 1.0):
        cross = {"flow_vph": volume_vph(busiest), "lanes": busiest.lanes}
        cross |= {"green_s": clock.as_written(windows([busiest.main]), cycle_s)} if phases else {}
    if cross:
        found["cross"] = Cross(**{key: value for key, value in cross.items() if value is not None})
    if phases:
        through = each(lambda d: [movement for _, movement in along(groups, d)])
        artery = {n for d in DIRECTIONS for movement in through[d] for n in movement.phases}
        found |= {
            "green_s": each(lambda d: clock.as_written(windows(through[d]), cycle_s)),
            "left_turn": each(lambda d: _left_turn(signal, by_id, d, cycle_s)),
            "pedestrian_s": max((p.pedestrian_s for p in phases if p.id not in artery), default=0),
            "min_cycle_s": round(cycle_s - sum(map(_spare_s, _tightest_rings(phases))), 3),
        }
    return found


def overruling(signal: Intersection, derived: dict[str, Any]) -> list[str]:
    """The stated keys that set the signal's phases and lane groups aside."""

    def differs(key: str) -> bool:
        stated, own = getattr(signal, key), derived.get(key)
        if key == "left_turn" and own:
            stated, own = (_unlocked(pair) for pair in (stated, own))
        if key == "lanes" and own:
            return any(own[d] and stated[d] not in (None, own[d]) for d in DIRECTIONS)
        if key == "cross" and stated and own:
            shared = stated.model_fields_set & own.model_fields_set
            return any(getattr(stated, name) != getattr(own, name) for name in shared)
        return key in derived and stated is not None and stated != own

    keys = [key for key in ("green_s", "left_turn", "lanes", "cross") if differs(key)]
    return keys + ["red_s"] * bool(signal.phases and signal.red_s)


def turn_phases(groups: Sequence[LaneGroup], direction: Direction) -> tuple[int, int] | None:
    """The phase that protects a direction's left turn, and the opposing through phase.

    None unless there is one of each, and swapping them would shift only the opposing green.
    """
    own, facing = (
        {n for _, movement in along(groups, d) for n in movement.phases}
        for d in (direction, opposite(direction))
    )
    turns = {n for movement in _lefts(groups, direction) for n in movement.protected}
    if len(turns) != 1 or len(facing) != 1 or turns == facing or own & (turns | facing):
        return None
    return turns.pop(), facing.pop()


def _left_turn(
    signal: Intersection, by_id: dict[int, TimedPhase], direction: Direction, cycle_s: float
) -> LeftTurn | None:
    groups = signal.lane_groups
    pair = turn_phases(groups, direction)
    if not pair or not (order := order_of(by_id[pair[0]], by_id[pair[1]], cycle_s)):
        return None
    # A lagging turn would leave a permitted turn from the other side in the yellow trap.
    trap = any(movement.permitted for movement in _lefts(groups, opposite(direction)))
    tied = any(set(pair) & set(group.main.phases) for group in side_groups(groups))
    locked = trap or tied or signal.order_locked or signal.controller is not None
    lock = {"locked": True} if locked else {}
    return LeftTurn(split_s=by_id[pair[0]].split_s, order=order, **lock)


def _lefts(groups: Sequence[LaneGroup], direction: Direction) -> list[Movement]:
    own = [(g, m) for g in groups for m in g.movements if g.approach == direction]
    return [m for g, m in own if m.turn == "left" and g.exit_of(m) != direction]


def _unlocked(turns: Pair[LeftTurn | None]) -> list[Any]:
    return [left and (left.split_s, left.order) for left in (turns.outbound, turns.inbound)]


def _spare_s(ring: list[TimedPhase]) -> float:
    return sum(max(phase.split_s - phase.min_split_s, 0.0) for phase in ring if not phase.locked)


def _tightest_rings(phases: Sequence[TimedPhase]) -> list[list[TimedPhase]]:
    """In each barrier, the ring with the least time to give up."""
    barriers: dict[int, dict[int, list[TimedPhase]]] = {}
    for phase in phases:
        barriers.setdefault(phase.barrier, {}).setdefault(phase.ring, []).append(phase)
    return [min(rings.values(), key=_spare_s) for rings in barriers.values()]
