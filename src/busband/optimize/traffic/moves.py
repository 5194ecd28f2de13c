"""The compiled random changes that the search tries, within the budgets and the pace limit."""

import numpy as np

from busband.models.compiling import inner
from busband.models.traffic.arrays import (
    CAR_SPEED,
    CUTS,
    FAR,
    NEAR,
    OFFSET,
    ORDER,
    SIDE,
    Floats,
    Network,
)
from busband.optimize.traffic.space import Space
from busband.optimize.traffic.split_moves import push_cut

SPEED_STEP_MPS = 0.1


@inner
def _pick(count: float) -> int:
    return int(np.random.random() * count)


@inner
def _shift_groups(space: Space, choices: Floats, first: int, last: int, by_s: float) -> None:
    count = len(space.group_of)
    for signal in range(count):
        if first <= space.group_of[signal] <= last:
            choices[0, signal, OFFSET] += by_s
            choices[1, count - 1 - signal, OFFSET] = choices[0, signal, OFFSET]


@inner
def _shift_stretch(space: Space, choices: Floats, first: int, by_s: float) -> None:
    """Shift one group, a few, or all from `first` on, which changes a single link."""
    kind = np.random.random()
    last = first if kind < 0.3 else first + 1 + _pick(3.0) if kind < 0.45 else len(space.group_of)
    _shift_groups(space, choices, first, last, by_s)


@inner
def _move_offsets(space: Space, choices: Floats, far_share: float) -> None:
    """Steps are whole seconds, as controllers take them."""
    reach = space.cycle_s / 2 if np.random.random() < far_share else 2.0 + 8 * _pick(2.0)
    step = 1 + _pick(reach)
    group = space.groups[_pick(len(space.groups))]
    _shift_stretch(space, choices, int(group), float(step * (2 * _pick(2.0) - 1)))


@inner
def _move_splits(space: Space, choices: Floats, far_share: float) -> None:
    """Move one or two of a controller's cuts to a whole second. The others keep their times."""
    timing = space.timings[_pick(len(space.timings))]
    reach = space.cycle_s / 6 if np.random.random() < far_share else 2.0
    step = (1 + _pick(reach)) * (2 * _pick(2.0) - 1)
    for _ in range(1 + (np.random.random() < 0.4)):
        cut = _pick(timing.cuts)
        to_s = float(round(choices[0, timing.signal, CUTS + cut] + step))
        shift = push_cut(space.split_limits, timing, choices, cut, to_s)
        group = int(space.group_of[timing.signal])
        if group >= 0:
            _shift_groups(space, choices, group, group, float(round(shift)))


@inner
def _move_stop(network: Network, space: Space, choices: Floats) -> None:
    """Flip a stop. Half of the time its signal follows, so that buses meet the same green."""
    row = _pick(len(space.stops))
    d, k = space.stops[row, 0], space.stops[row, 1]
    choices[d, k, SIDE] = FAR + NEAR - choices[d, k, SIDE]
    mirror = len(space.group_of) - 1 - k
    group = int(space.group_of[mirror if d else k])
    if group >= 0 and np.random.random() < 0.5:
        later = round(network.stops[d, k].dwell_s * 1.3 * np.random.random())
        _shift_groups(space, choices, group, group, later * (2 * choices[d, k, SIDE] - 1))
    if np.random.random() < 0.3:
        for other in range(len(space.stops)):
            if space.stops[other, 0] != d and space.stops[other, 1] == mirror:
                choices[1 - d, mirror, SIDE] = FAR + NEAR - choices[1 - d, mirror, SIDE]
    for _ in range(len(space.stops)):  # over budget: put another stop back
        if _within_budgets(space, choices):
            break
        other = _pick(len(space.stops))
        if other != row:
            d, k = space.stops[other, 0], space.stops[other, 1]
            choices[d, k, SIDE] = space.today[d, k]


@inner
def _move_speeds(space: Space, choices: Floats) -> None:
    """Change one link's speed, or that of all links of its kind and direction."""
    picked, together = _pick(len(space.speeds)), np.random.random() < 0.2
    step = SPEED_STEP_MPS * (1 + _pick(15.0)) * (2 * _pick(2.0) - 1)
    for row in range(len(space.speeds)):
        d, k, column = space.speeds[row, 0], space.speeds[row, 1], space.speeds[row, 2]
        alike = d == space.speeds[picked, 0] and column == space.speeds[picked, 2]
        if row == picked or (together and alike):
            speed = round((choices[d, k, column] + step) * 100) / 100
            choices[d, k, column] = min(max(speed, space.ranges[row, 0]), space.ranges[row, 1])


@inner
def _graft(space: Space, choices: Floats, donor: Floats) -> None:
    """Take over a stretch of another plan, keeping the links on either side of it."""
    count = len(space.group_of)
    first = space.first + _pick(space.last - space.first + 1)
    for signal in range(first, min(first + 1 + _pick(12.0), space.last + 1)):
        for d in range(2):
            k = count - 1 - signal if d else signal
            for column in range(SIDE, choices.shape[2]):
                choices[d, k, column] = donor[d, k, column]
        if space.group_of[signal] >= 0:
            wanted = donor[0, signal, OFFSET] - donor[0, signal - 1, OFFSET]
            now = choices[0, signal, OFFSET] - choices[0, signal - 1, OFFSET]
            _shift_groups(space, choices, int(space.group_of[signal]), count, wanted - now)


@inner
def propose(
    network: Network, space: Space, choices: Floats, donors: Floats, far_share: float
) -> bool:
    """Change `choices` at random; False if the result breaks a budget or the pace limit."""
    offsets, stops, lefts = 4.0 * len(space.groups), len(space.stops), len(space.lefts)
    splits = 6.0 * len(space.timings)
    kind = np.random.random() * (splits + offsets + stops + lefts + len(space.speeds)) - splits
    if len(donors) and np.random.random() < 0.15:
        _graft(space, choices, donors[_pick(len(donors))])
    elif kind < 0:
        _move_splits(space, choices, far_share)
    elif kind < offsets:
        _move_offsets(space, choices, far_share)
    elif kind < offsets + stops:
        _move_stop(network, space, choices)
    elif kind < offsets + stops + lefts:
        row = _pick(len(space.lefts))
        d, k = space.lefts[row, 0], space.lefts[row, 1]
        choices[d, k, ORDER] = 1 - choices[d, k, ORDER]
    else:
        _move_speeds(space, choices)
    return _within_budgets(space, choices) and _within_pace(space, choices)


@inner
def _within_budgets(space: Space, choices: Floats) -> bool:
    for budget in range(len(space.limits)):
        spent = 0.0
        for d in range(2):
            for k in range(choices.shape[1]):
                spent += space.costs[budget, d, k] * (choices[d, k, SIDE] != space.today[d, k])
        if spent > space.limits[budget] + 1e-9:
            return False
    return True


@inner
def _within_pace(space: Space, choices: Floats) -> bool:
    for d in range(2 if space.pace_change < np.inf else 0):
        for k in range(2, choices.shape[1]):
            change = 1 / choices[d, k, CAR_SPEED] - 1 / choices[d, k - 1, CAR_SPEED]
            if abs(change) > space.pace_change + 1e-12:
                return False
    return True
