"""The compiled random changes that the annealer tries, within the budgets and the pace limit."""

import numpy as np

from busband.models.compiling import inner
from busband.models.traffic.tables.choices import (
    CAR_SPEED,
    CUTS,
    FAR,
    INBOUND,
    NEAR,
    OFFSET,
    ORDER,
    OUTBOUND,
    SIDE,
)
from busband.models.traffic.tables.records import Floats, RecordTable
from busband.models.traffic.tables.roads import ApproachRow
from busband.optimize.traffic.annealing_parameters import MoveParameters
from busband.optimize.traffic.space import Space
from busband.optimize.traffic.split_moves import push_cut

ROUNDING = 1e-9  # A budget may be overspent by this much, which is only rounding.
PACE_ROUNDING = 1e-12


@inner
def propose(
    approaches: RecordTable[ApproachRow],
    space: Space,
    moves: MoveParameters,
    choices: Floats,
    donors: Floats,
    far_share: float,
) -> bool:
    """Make one random change to `choices`. Return whether the result is allowed."""
    # Each kind of lever has a stretch of one line, as long as its weight. The splits lie below 0.
    splits = moves.splits_weight * len(space.free_splits)
    offsets = moves.offset_weight * len(space.groups)
    stops, lefts, speeds = len(space.stops), len(space.lefts), len(space.speeds)
    point = np.random.random() * (splits + offsets + stops + lefts + speeds) - splits
    if len(donors) and np.random.random() < moves.graft_share:
        _graft(space, moves, choices, donors[_pick(len(donors))])
    elif point < 0:
        _move_splits(space, moves, choices, far_share)
    elif point < offsets:
        _move_offsets(space, moves, choices, far_share)
    elif point < offsets + stops:
        _move_stop(approaches, space, moves, choices)
    elif point < offsets + stops + lefts:
        row = _pick(lefts)
        direction, place = space.lefts[row, 0], space.lefts[row, 1]
        choices[direction, place, ORDER] = 1 - choices[direction, place, ORDER]
    else:
        _move_speeds(space, moves, choices)
    return _is_within_budgets(space, choices) and _keeps_pace(space, choices)


@inner
def _pick(count: float) -> int:
    """A random whole number from 0 to below `count`."""
    return int(np.random.random() * count)


@inner
def _random_sign() -> int:
    return 2 * _pick(2.0) - 1


@inner
def _shift_groups(space: Space, choices: Floats, first: int, last: int, by_s: float) -> None:
    """Shift the offsets of the groups from `first` to `last`."""
    signal_count = len(space.group_of)
    for signal in range(signal_count):
        if first <= space.group_of[signal] <= last:
            choices[OUTBOUND, signal, OFFSET] += by_s
            choices[INBOUND, signal_count - 1 - signal, OFFSET] = choices[OUTBOUND, signal, OFFSET]


@inner
def _move_offsets(space: Space, moves: MoveParameters, choices: Floats, far_share: float) -> None:
    """Shift one group, a few, or all from one on. Steps are whole seconds, as controllers need."""
    if np.random.random() < far_share:
        longest_step_s = space.cycle_s / 2
    else:
        longest_step_s = moves.coarse_step_s if _pick(2.0) else moves.fine_step_s
    step_s = 1 + _pick(longest_step_s)
    first = int(space.groups[_pick(len(space.groups))])
    step_s *= _random_sign()

    kind = np.random.random()
    if kind < moves.one_group_share:
        last = first
    elif kind < moves.one_group_share + moves.few_groups_share:
        last = first + 1 + _pick(moves.most_further_groups)
    else:
        last = len(space.group_of)
    _shift_groups(space, choices, first, last, float(step_s))


@inner
def _move_splits(space: Space, moves: MoveParameters, choices: Floats, far_share: float) -> None:
    """Move one or two of a controller's cuts to a whole second.

    The offset makes up for any move of the cut that it is measured to, so that the other changes
    of light keep their times on the corridor clock.
    """
    free = space.free_splits[_pick(len(space.free_splits))]
    is_far = np.random.random() < far_share
    longest_step_s = space.cycle_s * moves.far_split_cycles if is_far else moves.fine_step_s
    step_s = (1 + _pick(longest_step_s)) * _random_sign()
    group = int(space.group_of[free.signal])
    for _ in range(2 if np.random.random() < moves.second_cut_share else 1):
        cut = _pick(free.cuts)
        to_s = float(round(choices[OUTBOUND, free.signal, CUTS + cut] + step_s))
        anchor_shift_s = push_cut(space.split_limits, free, choices, cut, to_s)
        if group >= 0:
            _shift_groups(space, choices, group, group, float(round(anchor_shift_s)))


@inner
def _move_stop(
    approaches: RecordTable[ApproachRow], space: Space, moves: MoveParameters, choices: Floats
) -> None:
    """Move a stop to its other side. Its signal's offset and the facing stop may follow."""
    moved = _pick(len(space.stops))
    direction, place = space.stops[moved, 0], space.stops[moved, 1]
    side = choices[direction, place, SIDE] = FAR + NEAR - choices[direction, place, SIDE]
    facing_place = len(space.group_of) - 1 - place

    group = int(space.group_of[facing_place if direction == INBOUND else place])
    if group >= 0 and np.random.random() < moves.follow_stop_share:
        # From a near-side stop buses reach the line a dwell later, and with a far one sooner.
        most_s = approaches[direction, place].mean_dwell_s * moves.follow_dwells
        shift_s = float(round(most_s * np.random.random()))
        _shift_groups(space, choices, group, group, shift_s if side == NEAR else -shift_s)

    if np.random.random() < moves.both_stops_share:
        for row in range(len(space.stops)):
            facing = space.stops[row, 0]
            if facing != direction and space.stops[row, 1] == facing_place:
                choices[facing, facing_place, SIDE] = (
                    FAR + NEAR - choices[facing, facing_place, SIDE]
                )

    for _ in range(len(space.stops)):  # While it is over a budget, other stops go back at random.
        if _is_within_budgets(space, choices):
            break
        row = _pick(len(space.stops))
        if row != moved:
            direction, place = space.stops[row, 0], space.stops[row, 1]
            choices[direction, place, SIDE] = space.today[direction, place]


@inner
def _move_speeds(space: Space, moves: MoveParameters, choices: Floats) -> None:
    """Change one link's speed, or that of all links for the same vehicles and direction."""
    picked = space.speeds[_pick(len(space.speeds))]
    moves_all = np.random.random() < moves.all_speeds_share
    step_mps = moves.speed_step_mps * (1 + _pick(moves.most_speed_steps)) * _random_sign()
    for speed in space.speeds:
        is_alike = speed.direction == picked.direction and speed.column == picked.column
        if is_alike and (moves_all or speed.place == picked.place):
            cell = speed.direction, speed.place, speed.column
            rounded_mps = round((choices[cell] + step_mps) * 100) / 100
            choices[cell] = min(max(rounded_mps, speed.lowest_mps), speed.highest_mps)


@inner
def _graft(space: Space, moves: MoveParameters, choices: Floats, donor: Floats) -> None:
    """Copy a stretch of another plan, and keep the links on either side of it as they are."""
    signal_count = len(space.group_of)
    first = space.first_signal + _pick(space.last_signal - space.first_signal + 1)
    last = min(first + _pick(moves.longest_graft), space.last_signal)
    for signal in range(first, last + 1):
        for direction in range(2):
            place = signal_count - 1 - signal if direction == INBOUND else signal
            for column in range(OFFSET + 1, choices.shape[2]):
                choices[direction, place, column] = donor[direction, place, column]
        group = int(space.group_of[signal])
        if group >= 0:  # What is copied is the difference from the offset of the signal before.
            wanted_s = donor[OUTBOUND, signal, OFFSET] - donor[OUTBOUND, signal - 1, OFFSET]
            now_s = choices[OUTBOUND, signal, OFFSET] - choices[OUTBOUND, signal - 1, OFFSET]
            _shift_groups(space, choices, group, signal_count, wanted_s - now_s)


@inner
def _is_within_budgets(space: Space, choices: Floats) -> bool:
    for budget in range(len(space.limits)):
        spent = 0.0
        for direction in range(2):
            for place in range(choices.shape[1]):
                if choices[direction, place, SIDE] != space.today[direction, place]:
                    spent += space.costs[budget, direction, place]
        if spent > space.limits[budget] + ROUNDING:
            return False
    return True


@inner
def _keeps_pace(space: Space, choices: Floats) -> bool:
    """Whether the cars' pace changes little enough from link to link. The first is never free."""
    if space.pace_change == np.inf:
        return True
    for direction in range(2):
        for place in range(2, choices.shape[1]):
            pace = 1 / choices[direction, place, CAR_SPEED]
            pace_before = 1 / choices[direction, place - 1, CAR_SPEED]
            if abs(pace - pace_before) > space.pace_change + PACE_ROUNDING:
                return False
    return True
