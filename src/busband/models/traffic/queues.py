"""The compiled lanes: first in, first out, with finite storage and a backward wave."""

from busband.models.compiling import fused
from busband.models.traffic.arrays import (
    AT_HEAD,
    FIXED,
    LET_GO,
    NEVER,
    Floats,
    Network,
    Row,
    Sample,
    Table,
)
from busband.models.traffic.events import schedule
from busband.models.traffic.signals import next_green

FOLLOW_UP_S = 2.5  # between two cars that take one gap
USUAL_HEADWAY_S = 2.0  # a lane that discharges more slowly has a longer follow-up, in proportion
ON_RED_LOSS_S = 4.0  # for halting before a turn on red
CROWDING_S = 0.2  # what each car in a lane counts against it


@fused
def room_from(lane: Row, history: Floats, wave_s: float) -> float:
    """When a lane has room for one more car; NEVER until the car that makes it has left."""
    ahead = lane.entered - lane.storage
    if ahead < 0:
        return -NEVER
    if lane.left <= ahead:
        return NEVER
    return history[lane.history + ahead % lane.storage] + wave_s * (lane.storage - 1)


@fused
def best_lane(network: Network, first: int, end: int, time: float, pace: float, draw: float) -> int:
    """The lane that promises to clear first, of those that have room."""
    lanes, drivers = network.lanes, network.drivers
    best, least = first, 2 * NEVER
    if end - first > 1:
        kept = (
            first + int(draw / drivers.keep_lane * (end - first))
            if draw < drivers.keep_lane
            else -1
        )
        for row in range(first, end):
            lane = lanes[row]
            clears = max(time + lane.running_s * pace, lane.clear, lane.free, lane.shut)
            if lane.queued:
                clears = max(clears, lane.due + lane.queued * lane.headway_s)
            clears += CROWDING_S * lane.queued - 2 * lane.headway_s * (row == kept)
            if lane.queued + 4 > lane.storage:
                clears += max(
                    min(room_from(lane, network.history, drivers.wave_s) - time, 1e6), 0.0
                )
            if clears < least:
                best, least = row, clears
    return best


@fused
def join(network: Network, sample: Sample, who: int, row: int, time: float) -> None:
    """Put a car or a bus at the back of a lane. A bus only marks its place, and takes no room."""
    vehicle, lane = sample.vehicles[who], network.lanes[row]
    vehicle.lane, vehicle.behind, vehicle.ready = row, -1, time
    if who < sample.cars:
        vehicle.ready += lane.running_s * vehicle.pace
        yields = network.movements[vehicle.movement].critical_s > 0 and not lane.feeds
        lane.clear = max(lane.clear, vehicle.ready) + lane.headway_s * (1 + yields)
        lane.entered += 1
        lane.queued += 1
    if lane.head >= 0:
        sample.vehicles[lane.tail].behind, lane.tail = who, who
    else:
        lane.head = lane.tail = who
        call_head(network, sample, lane, time)


@fused
def leave(network: Network, sample: Sample, lane: Row, time: float, late: float) -> None:
    """Take the first vehicle off a lane, and wake those who wait for room, which comes `late`."""
    if lane.head < sample.cars:
        network.history[lane.history + lane.left % lane.storage] = time + late
        lane.last = time
        lane.left += 1
        lane.queued -= 1
        while lane.waiting >= 0:
            schedule(sample.events, time, lane.waiting)
            lane.waiting = sample.vehicles[lane.waiting].next_waiting
    lane.head = sample.vehicles[lane.head].behind
    if lane.head >= 0:
        call_head(network, sample, lane, time)


@fused
def call_head(network: Network, sample: Sample, lane: Row, time: float) -> None:
    """Schedule a lane's first vehicle for the first moment from `time` on at which it might go."""
    vehicle = sample.vehicles[lane.head]
    vehicle.stage = AT_HEAD
    if lane.head < sample.cars:
        time = max(time, vehicle.ready, lane.free)
        movement = network.movements[vehicle.movement]
        if time < lane.shut:
            time = max(time, min(_round_the_bus(network, vehicle), lane.shut))
        if lane.feeds or movement.controller < 0:
            vehicle.stage = LET_GO
        elif _is_foreseen(network.controllers[movement.controller]):
            cycle = network.controllers[movement.controller].cycle_s
            vehicle.stage = LET_GO
            time = _in_green(movement, network.services, cycle, lane, vehicle.ready, time)
    lane.due = time
    schedule(sample.events, time, lane.head)


@fused
def _round_the_bus(network: Network, vehicle: Row) -> float:
    """When the first car in a shut lane can cross by the lane beside it."""
    if vehicle.lane <= network.movements[vehicle.movement].lanes_from:
        return NEVER
    waits_from = max(vehicle.ready, network.lanes[vehicle.lane].last)
    return max(waits_from + network.drivers.swerve_s, network.lanes[vehicle.lane - 1].free)


@fused
def _is_foreseen(controller: Row) -> bool:
    return controller.control == FIXED and not controller.equipped


@fused
def _in_green(
    movement: Row, services: Table, cycle: float, lane: Row, ready: float, time: float
) -> float:
    if not movement.known <= time <= movement.closes:
        movement.known = time - sneaking_s(movement, ready, time)
        movement.opens, movement.closes = next_green(
            movement.known, movement, services, cycle, movement.unused_s
        )
    go = (
        max(time, movement.opens + lane.starting_s)
        if ready < movement.opens + lane.braking_s
        else time
    )
    return min(go, max(time, ready + ON_RED_LOSS_S)) if movement.on_red else go


@fused
def sneaking_s(movement: Row, ready: float, time: float) -> float:
    """How long after its green a car may still turn, if it was waiting for a gap."""
    return FOLLOW_UP_S if movement.critical_s and ready < time - FOLLOW_UP_S else 0.0


@fused
def next_gap(network: Network, sample: Sample, movement: Row, time: float) -> float:
    """`time` if no car with right of way is about to come, or else when the last of those has.

    If they outlast its green, a car waits inside the junction, and so frees its lane.
    """
    found = time
    for row in range(movement.foes_from, movement.foes_to):
        lane = network.lanes[network.foes[row].lane]
        if 0 <= lane.head < sample.cars:
            rival = network.movements[sample.vehicles[lane.head].movement]
            comes = lane.due + (network.lanes[rival.lanes_from].running_s if lane.feeds else 0.0)
            is_near = time - 0.5 < comes < time + movement.critical_s and not rival.critical_s
            if is_near and (rival.controller < 0 or _may_go(network, rival, comes)):
                found = max(found, comes + 0.5)
    ends = movement.closes + movement.unused_s + 0.5
    if movement.controller >= 0 and not movement.on_red and found > ends:
        return max(min(found, movement.closes - 0.01), time)
    return found


@fused
def _may_go(network: Network, movement: Row, time: float) -> bool:
    controller = network.controllers[movement.controller]
    if controller.control != FIXED:
        return time <= movement.closes
    return next_green(time, movement, network.services, controller.cycle_s, 0.0)[0] <= time
