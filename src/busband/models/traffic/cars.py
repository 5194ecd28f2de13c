"""The compiled events of a car: it enters, and then leaves one lane after another."""

from busband.models.compiling import fused
from busband.models.traffic.actuation import wait_for_green
from busband.models.traffic.drivers import FOLLOW_UP_S, USUAL_HEADWAY_S
from busband.models.traffic.events import SAME_TIME_S, schedule
from busband.models.traffic.gaps import is_opposed, next_gap_s
from busband.models.traffic.priority import next_granted_green
from busband.models.traffic.queues import (
    ON_RED_LOSS_S,
    join,
    leave,
    room_from_s,
    schedule_head,
    sneaking_s,
)
from busband.models.traffic.routing import deal_movement, entry_lane, movement_after, next_lane
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.choices import OFFSET, OUTBOUND
from busband.models.traffic.tables.records import NEVER, Floats
from busband.models.traffic.tables.vehicles import AT_HEAD, BLOCKED, ENTERS, MAY_GO, UNDECIDED

# How often a car at a red looks whether a bus has won an early green. Such a green is known at
# least one amber before it starts, and this is the usual amber.
NOTICE_S = 3.0


@fused
def schedule_car(network: Network, sample: Sample, choices: Floats, car_index: int) -> None:
    """Schedule a car's entry.

    Arrivals are drawn in the local time of their first signal, so that two plans meet the same
    cars there, and the difference between the plans is not noise.
    """
    car = sample.vehicles[car_index]
    signal_index = network.links[sample.streams[car.stream].link].signal
    cycle_s = network.controllers[network.signals[signal_index].controller].cycle_s
    car.stage = ENTERS
    offset_s = choices[OUTBOUND, signal_index, OFFSET] % cycle_s
    schedule(sample.events, car.enters_s + offset_s, car_index)


@fused
def enter_car(network: Network, sample: Sample, car_index: int, now_s: float) -> None:
    """Put a new car into a lane of its first link, whether or not that lane has room."""
    car = sample.vehicles[car_index]
    stream = sample.streams[car.stream]
    car.movement = stream.movement
    if stream.movement < 0:
        car.movement = deal_movement(network, sample, stream.link, car.part, 1.0)
    car.entered_link_s = now_s
    car.next_movement = car.movement_after_next = UNDECIDED
    if network.movements[car.movement].looks_ahead:
        car.next_movement = movement_after(network, sample, car.movement, car.part)
    lane_index = entry_lane(network, sample, car_index, car.movement, car.next_movement, now_s)
    join(network, sample, car_index, lane_index, now_s)


@fused
def move_car(network: Network, sample: Sample, car_index: int, now_s: float) -> None:
    """Let the head of a lane go on, unless the light, other traffic or a full lane holds it.

    Whatever holds the car also sees to its next event, at which it tries again.
    """
    car = sample.vehicles[car_index]
    lane, movement = network.lanes[car.lane], network.movements[car.movement]
    if car.stage == AT_HEAD and not _passes_light(network, sample, car_index, now_s):
        return

    if movement.critical_gap_s > 0 and not lane.is_upstream:
        gap_s = next_gap_s(network, sample, movement, now_s)
        if gap_s > now_s:
            schedule_head(network, sample, lane, gap_s)
            return

    lane_ahead = next_lane(network, sample, car_index, now_s)
    if lane_ahead >= 0 and not _finds_room(network, sample, car_index, lane_ahead, now_s):
        return

    lane.free_s = max(lane.free_s, now_s) + lane.headway_s
    if now_s < lane.shut_until_s and car.lane > movement.lanes_from:
        # It has swerved round a bus, and so uses up a headway of the lane on its left too.
        left_lane = network.lanes[car.lane - 1]
        left_lane.free_s = max(left_lane.free_s, now_s) + left_lane.headway_s
    late_s = 0.0 if lane.is_upstream else _cross_line(network, sample, car_index, now_s)
    leave(network, sample, lane, now_s, late_s)
    if lane_ahead >= 0:
        join(network, sample, car_index, lane_ahead, now_s + late_s)


@fused
def _passes_light(network: Network, sample: Sample, car_index: int, now_s: float) -> bool:
    """Whether a car may go now at a light that is actuated, or that priority may yet move."""
    car = sample.vehicles[car_index]
    lane, movement = network.lanes[car.lane], network.movements[car.movement]
    controller = network.controllers[movement.controller]
    needs_green_s = now_s - sneaking_s(movement, car.ready_s, now_s)
    if controller.has_priority:
        real_grant = sample.grants[0, movement.controller]
        movement.opens_s, movement.closes_s = next_granted_green(
            needs_green_s,
            movement,
            network.greens,
            controller.cycle_s,
            movement.unused_amber_s,
            real_grant,
        )
        if movement.opens_s > now_s + SAME_TIME_S and not movement.turns_on_red:
            looks_again_s = max(movement.opens_s - controller.early_green_s, now_s + NOTICE_S)
            lane.head_due_s = min(looks_again_s, movement.opens_s)
            schedule(sample.events, lane.head_due_s, car_index)
            return False

    goes_s = now_s
    is_red = needs_green_s > movement.closes_s or movement.opens_s > now_s + SAME_TIME_S
    if is_red and not movement.turns_on_red:
        lane.head_due_s = -NEVER
        wait_for_green(network, car, car_index)
        return False
    if is_red:
        goes_s = car.ready_s + ON_RED_LOSS_S
    elif car.ready_s < movement.opens_s + lane.braking_loss_s:  # It has met the red before.
        goes_s = movement.opens_s + lane.starting_loss_s
    if goes_s <= now_s:
        return True
    car.stage = MAY_GO
    lane.head_due_s = goes_s
    schedule(sample.events, goes_s, car_index)
    return False


@fused
def _finds_room(
    network: Network, sample: Sample, car_index: int, lane_index: int, now_s: float
) -> bool:
    """Whether the lane that a car goes on to has room now. If not, the car waits for it."""
    ahead = network.lanes[lane_index]
    room_s = room_from_s(ahead, network.departures_s, network.drivers.wave_s)
    if room_s <= now_s + SAME_TIME_S:
        return True
    car = sample.vehicles[car_index]
    lane = network.lanes[car.lane]
    if room_s < NEVER:  # The room is already on its way back along the queue.
        if not lane.is_upstream:
            network.links[ahead.link].cars_blocked += 1
        schedule_head(network, sample, lane, room_s)
    else:  # The next car to leave the full lane wakes this one.
        car.stage = BLOCKED
        car.next_waiting = ahead.first_waiting
        ahead.first_waiting = car_index
        lane.head_due_s = -NEVER
    return False


@fused
def _cross_line(network: Network, sample: Sample, car_index: int, now_s: float) -> float:
    """Count a car's delay on its link, and turn it to the next.

    Return what it has yet to lose beyond the line, if it starts from rest into a gap.
    """
    car = sample.vehicles[car_index]
    lane, movement = network.lanes[car.lane], network.movements[car.movement]
    link = network.links[lane.link]
    late_s = 0.0
    has_waited = movement.critical_gap_s > 0 and now_s > car.ready_s + lane.headway_s
    if has_waited and is_opposed(network, movement, now_s):
        follow_up_s = FOLLOW_UP_S * max(link.load, lane.headway_s / USUAL_HEADWAY_S)
        lane.free_s = max(lane.free_s, now_s + follow_up_s)
        late_s = lane.starting_loss_s

    left_s = now_s + late_s
    unhindered_s = car.entered_link_s + link.length_m / link.base_speed_mps * car.pace
    link.lost_s += left_s - unhindered_s
    link.cars_crossed += 1
    crossings = sample.crossings
    if len(crossings) and crossings[0].rows_used + 1 < len(crossings):
        crossings[0].rows_used += 1
        crossing = crossings[crossings[0].rows_used]
        crossing.vehicle = car_index
        crossing.movement = car.movement
        crossing.lane = car.lane
        crossing.entered_s = car.entered_link_s
        crossing.arrived_s = unhindered_s
        crossing.left_s = left_s

    car.entered_link_s = left_s
    car.movement = car.next_movement
    car.next_movement = car.movement_after_next
    car.movement_after_next = UNDECIDED
    return late_s
