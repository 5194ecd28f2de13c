"""The compiled lanes: first in, first out, with limited room and a backward wave.

Only a lane's first vehicle, its head, has an event. When it leaves, the next one gets its own.
"""

from busband.models.compiling import fused
from busband.models.traffic.drivers import FOLLOW_UP_S
from busband.models.traffic.events import schedule
from busband.models.traffic.signals import next_green
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.lights import FIXED, GreenRow
from busband.models.traffic.tables.records import NEVER, NO_ROW, Floats, RecordTable
from busband.models.traffic.tables.roads import LaneRow, MovementRow
from busband.models.traffic.tables.vehicles import AT_HEAD, MAY_GO, VehicleRow

# What a car loses by halting before a turn on red. A judgement: braking from 12 m/s and starting
# again cost SUMO's default car 3.6 s.
ON_RED_LOSS_S = 4.0

# Lane choice. These are judgements; the share of cars that favour a lane at random is fitted.
CROWDING_S = 0.2  # What each car in a lane counts against it, so that equal lanes fill evenly.
FAVOUR_HEADWAYS = 2  # A car takes its favoured lane even if that is this many headways slower.
NEARLY_FULL_CARS = 4  # With less room than this, a lane may make a car wait, so that is checked.
FULL_LANE_S = 1e6  # The wait that stands for a full lane, so that two of them can be compared.


@fused
def room_from_s(lane: LaneRow, departures_s: Floats, wave_s: float) -> float:
    """When a lane has room for one more car; NEVER while the car that will make it is inside.

    The room that a car leaves at the front takes `wave_s` to pass each car behind it.
    """
    makes_room = lane.cars_entered - lane.storage  # That car's number in the order of entering.
    if makes_room < 0:
        return -NEVER
    if lane.cars_left <= makes_room:
        return NEVER
    left_s = departures_s[lane.departures_from + makes_room % lane.storage]
    return left_s + wave_s * (lane.storage - 1)


@fused
def best_lane(
    network: Network, lanes_from: int, lanes_to: int, now_s: float, pace: float, uniform: float
) -> int:
    """Of a range of lanes, the one that a car expects to leave first."""
    if lanes_to - lanes_from <= 1:
        return lanes_from
    drivers = network.drivers
    favoured = NO_ROW
    if uniform < drivers.random_lane_share:
        favoured = lanes_from + int(uniform / drivers.random_lane_share * (lanes_to - lanes_from))
    best, best_leaves_s = lanes_from, 2 * NEVER
    for row in range(lanes_from, lanes_to):
        lane = network.lanes[row]
        leaves_s = max(now_s + lane.running_s * pace, lane.clears_s, lane.free_s, lane.shut_until_s)
        if lane.cars_inside:
            leaves_s = max(leaves_s, lane.head_due_s + lane.cars_inside * lane.headway_s)
        favour_s = FAVOUR_HEADWAYS * lane.headway_s if row == favoured else 0.0
        leaves_s += CROWDING_S * lane.cars_inside - favour_s
        if lane.cars_inside + NEARLY_FULL_CARS > lane.storage:
            wait_s = room_from_s(lane, network.departures_s, drivers.wave_s) - now_s
            leaves_s += max(min(wait_s, FULL_LANE_S), 0.0)
        if leaves_s < best_leaves_s:
            best, best_leaves_s = row, leaves_s
    return best


@fused
def join(
    network: Network, sample: Sample, vehicle_index: int, lane_index: int, now_s: float
) -> None:
    """Put a car or a bus at the back of a lane. A bus only marks its place, and takes no room."""
    vehicle, lane = sample.vehicles[vehicle_index], network.lanes[lane_index]
    vehicle.lane = lane_index
    vehicle.behind = NO_ROW
    if vehicle_index < sample.car_count:
        vehicle.ready_s = now_s + lane.running_s * vehicle.pace
        gives_way = network.movements[vehicle.movement].critical_gap_s > 0 and not lane.is_upstream
        takes_s = 2 * lane.headway_s if gives_way else lane.headway_s
        lane.clears_s = max(lane.clears_s, vehicle.ready_s) + takes_s
        lane.cars_entered += 1
        lane.cars_inside += 1
    if lane.head >= 0:
        sample.vehicles[lane.tail].behind = vehicle_index
        lane.tail = vehicle_index
    else:
        lane.head = lane.tail = vehicle_index
        schedule_head(network, sample, lane, now_s)


@fused
def leave(network: Network, sample: Sample, lane: LaneRow, now_s: float, late_s: float) -> None:
    """Take the head off a lane, and schedule the next vehicle.

    A car frees its room `late_s` from now, and wakes the cars that were waiting for that room.
    """
    if lane.head < sample.car_count:
        network.departures_s[lane.departures_from + lane.cars_left % lane.storage] = now_s + late_s
        lane.last_left_s = now_s
        lane.cars_left += 1
        lane.cars_inside -= 1
        while lane.first_waiting >= 0:
            schedule(sample.events, now_s, lane.first_waiting)
            lane.first_waiting = sample.vehicles[lane.first_waiting].next_waiting
    lane.head = sample.vehicles[lane.head].behind
    if lane.head >= 0:
        schedule_head(network, sample, lane, now_s)


@fused
def schedule_head(network: Network, sample: Sample, lane: LaneRow, from_s: float) -> None:
    """Schedule a lane's head for the first moment from `from_s` on at which it might go.

    A bus gets its event at once. A car waits for its own drive, the headway and any bus in its
    way. If its light can be foreseen, it also waits for its green here, which saves an event.
    """
    vehicle = sample.vehicles[lane.head]
    vehicle.stage = AT_HEAD
    due_s = from_s
    if lane.head < sample.car_count:
        movement = network.movements[vehicle.movement]
        due_s = max(from_s, vehicle.ready_s, lane.free_s)
        if due_s < lane.shut_until_s:
            swerves_s = _round_the_bus_s(network.lanes, vehicle, movement, network.drivers.swerve_s)
            due_s = max(due_s, min(swerves_s, lane.shut_until_s))
        if lane.is_upstream or movement.controller < 0:
            vehicle.stage = MAY_GO
        else:
            controller = network.controllers[movement.controller]
            if controller.control == FIXED and not controller.has_priority:
                vehicle.stage = MAY_GO
                due_s = _goes_at_fixed_light_s(
                    movement, network.greens, controller.cycle_s, lane, vehicle.ready_s, due_s
                )
    lane.head_due_s = due_s
    schedule(sample.events, due_s, lane.head)


@fused
def _round_the_bus_s(
    lanes: RecordTable[LaneRow], car: VehicleRow, movement: MovementRow, swerve_s: float
) -> float:
    """When the first car behind a standing bus can cross by the lane on its left, if it has one."""
    if car.lane <= movement.lanes_from:
        return NEVER
    waits_from_s = max(car.ready_s, lanes[car.lane].last_left_s)
    return max(waits_from_s + swerve_s, lanes[car.lane - 1].free_s)


@fused
def _goes_at_fixed_light_s(
    movement: MovementRow,
    greens: RecordTable[GreenRow],
    cycle_s: float,
    lane: LaneRow,
    ready_s: float,
    due_s: float,
) -> float:
    """When a car crosses a fixed-time signal, if nothing but the light holds it after `due_s`."""
    if not movement.looked_up_s <= due_s <= movement.closes_s:
        movement.looked_up_s = due_s - sneaking_s(movement, ready_s, due_s)
        movement.opens_s, movement.closes_s = next_green(
            movement.looked_up_s, movement, greens, cycle_s, movement.unused_amber_s
        )
    goes_s = due_s
    if ready_s < movement.opens_s + lane.braking_loss_s:  # It has met the red.
        goes_s = max(due_s, movement.opens_s + lane.starting_loss_s)
    if movement.turns_on_red:
        return min(goes_s, max(due_s, ready_s + ON_RED_LOSS_S))
    return goes_s


@fused
def sneaking_s(movement: MovementRow, ready_s: float, now_s: float) -> float:
    """How long after its green a car may still turn, because it was waiting for a gap."""
    has_waited = movement.critical_gap_s > 0 and ready_s < now_s - FOLLOW_UP_S
    return FOLLOW_UP_S if has_waited else 0.0
