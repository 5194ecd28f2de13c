"""Compiled gap acceptance, for permitted turns, free turns and turns on red."""

from busband.models.compiling import fused
from busband.models.traffic.drivers import FOLLOW_UP_S
from busband.models.traffic.signals import next_green
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.lights import FIXED
from busband.models.traffic.tables.records import NEVER
from busband.models.traffic.tables.roads import MovementRow

# Both are judgements, which the tests hold to the Highway Capacity Manual's capacities.
PASSING_S = 0.5  # How long a car with right of way blocks the turn as it goes by.
OPPOSED_WITHIN_S = 4 * FOLLOW_UP_S  # After so long without such a car, a turn flows freely.

JUST_BEFORE_S = 0.01


@fused
def next_gap_s(network: Network, sample: Sample, movement: MovementRow, now_s: float) -> float:
    """`now_s` if a car may turn now, or else when it should look for a gap again.

    It looks again once the nearest car of each conflicting lane has passed. If those outlast its
    green, it turns as that ends, since it would be waiting inside the junction and not in its lane.
    """
    clear_s = now_s
    for row in range(movement.conflict_lanes_from, movement.conflict_lanes_to):
        lane = network.lanes[network.conflict_lanes[row]]
        if not 0 <= lane.head < sample.car_count:
            continue
        rival = network.movements[sample.vehicles[lane.head].movement]
        comes_s = lane.head_due_s
        if lane.is_upstream:
            comes_s += network.lanes[rival.lanes_from].running_s
        is_close = now_s - PASSING_S < comes_s < now_s + movement.critical_gap_s
        if is_close and rival.critical_gap_s == 0 and _may_go(network, rival, comes_s):
            clear_s = max(clear_s, comes_s + PASSING_S)

    red_from_s = movement.closes_s + movement.unused_amber_s
    if movement.controller >= 0 and not movement.turns_on_red and clear_s > red_from_s + PASSING_S:
        return max(min(clear_s, movement.closes_s - JUST_BEFORE_S), now_s)
    return clear_s


@fused
def _may_go(network: Network, movement: MovementRow, time_s: float) -> bool:
    """Whether a movement's light lets it go at `time_s`, as far as can be told now."""
    if movement.controller < 0:
        return True
    controller = network.controllers[movement.controller]
    if controller.control != FIXED:
        return time_s <= movement.closes_s
    opens_s, _ = next_green(time_s, movement, network.greens, controller.cycle_s, 0.0)
    return opens_s <= time_s


@fused
def is_opposed(network: Network, movement: MovementRow, now_s: float) -> bool:
    """Whether traffic that a turn gives way to has gone lately. If not, the turn has an arrow."""
    last_left_s = -NEVER
    for row in range(movement.conflict_lanes_from, movement.conflict_lanes_to):
        lane = network.lanes[network.conflict_lanes[row]]
        if not lane.is_upstream:
            last_left_s = max(last_left_s, lane.last_left_s)
    return now_s - last_left_s < OPPOSED_WITHIN_S
