"""Compiled route and lane choice: which way a car turns at each signal, and in which lane.

A car has no route. It is dealt a movement for each link, by the counts there.
"""

from busband.models.compiling import fused
from busband.models.traffic.queues import best_lane
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.records import RecordTable
from busband.models.traffic.tables.roads import ANY_SIDE, KEEPS_LEFT, MovementRow
from busband.models.traffic.tables.vehicles import LEAVES, UNDECIDED

# Random choices are read from the sample's `uniforms`, so that every plan meets the same ones.
# These odd strides only keep the different choices from reading the same numbers.
TURN_STRIDE, ENTRY_LANE_STRIDE, LINE_LANE_STRIDE = 997, 7, 3


@fused
def deal_movement(
    network: Network, sample: Sample, link_index: int, part: int, staying_share: float
) -> int:
    """The movement of a link's next car, or LEAVES if it turns off before the stop line."""
    link = network.links[link_index]
    link.cars_dealt += 1
    uniform = sample.uniforms[(TURN_STRIDE * link_index + link.cars_dealt) % len(sample.uniforms)]
    if uniform >= staying_share:
        return LEAVES
    for row in range(link.movements_from, link.movements_to - 1):
        if uniform < network.turn_shares[row, part] * staying_share:
            return row
    return link.movements_to - 1


@fused
def movement_after(network: Network, sample: Sample, movement_index: int, part: int) -> int:
    """Deal a car the movement that it makes at the signal after this movement, or LEAVES."""
    link_index = network.movements[movement_index].next_link
    if link_index < 0:
        return LEAVES
    if not sample.first_signal <= network.links[link_index].signal <= sample.last_signal:
        return LEAVES
    staying_share = network.staying_shares[link_index, part]
    return deal_movement(network, sample, link_index, part, staying_share)


@fused
def entry_lane(
    network: Network,
    sample: Sample,
    car_index: int,
    movement_index: int,
    next_movement: int,
    now_s: float,
) -> int:
    """The lane by which a car enters the link at whose end it makes this movement."""
    movement = network.movements[movement_index]
    lanes_from, lanes_to = _lanes_towards(
        network.movements, next_movement, movement.entry_lanes_from, movement.entry_lanes_to
    )
    draw = (ENTRY_LANE_STRIDE * car_index + movement_index) % len(sample.uniforms)
    pace = sample.vehicles[car_index].pace
    return best_lane(network, lanes_from, lanes_to, now_s, pace, sample.uniforms[draw])


@fused
def next_lane(network: Network, sample: Sample, car_index: int, now_s: float) -> int:
    """The lane that the head of a lane goes on to, or LEAVES if it leaves the corridor."""
    car = sample.vehicles[car_index]
    if network.lanes[car.lane].is_upstream:  # It moves up to a lane or a bay at the stop line.
        movement = network.movements[car.movement]
        lanes_from, lanes_to = _lanes_towards(
            network.movements, car.next_movement, movement.lanes_from, movement.lanes_to
        )
        draw = (LINE_LANE_STRIDE * car_index + car.lane) % len(sample.uniforms)
        return best_lane(network, lanes_from, lanes_to, now_s, car.pace, sample.uniforms[draw])

    if car.next_movement == UNDECIDED:
        car.next_movement = movement_after(network, sample, car.movement, car.part)
    if car.next_movement == LEAVES:
        return LEAVES
    if network.movements[car.next_movement].looks_ahead and car.movement_after_next == UNDECIDED:
        car.movement_after_next = movement_after(network, sample, car.next_movement, car.part)
    return entry_lane(network, sample, car_index, car.next_movement, car.movement_after_next, now_s)


@fused
def _lanes_towards(
    movements: RecordTable[MovementRow], next_movement: int, lanes_from: int, lanes_to: int
) -> tuple[int, int]:
    """Narrow a range of lanes to the side of a turn that comes soon after the signal."""
    if next_movement < 0 or movements[next_movement].keeps_side == ANY_SIDE:
        return lanes_from, lanes_to
    turn = movements[next_movement]
    width = min(turn.lanes_to - turn.lanes_from, lanes_to - lanes_from)
    if turn.keeps_side == KEEPS_LEFT:
        return lanes_from, lanes_from + width
    return lanes_to - width, lanes_to
