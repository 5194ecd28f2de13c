"""The compiled movement of cars from lane to lane."""

from busband.models.compiling import fused
from busband.models.traffic.actuation import wait_for_green
from busband.models.traffic.arrays import (
    AT_HEAD,
    BLOCKED,
    LET_GO,
    NEVER,
    OFFSET,
    Floats,
    Network,
    Row,
    Sample,
)
from busband.models.traffic.events import schedule
from busband.models.traffic.priority import granted_green
from busband.models.traffic.queues import (
    FOLLOW_UP_S,
    ON_RED_LOSS_S,
    USUAL_HEADWAY_S,
    best_lane,
    call_head,
    join,
    leave,
    next_gap,
    room_from,
    sneaking_s,
)

UNDECIDED, LEAVES = -2, -1  # values of a car's `onward` movement
NOTICE_S = 3.0  # an early green is known at least a clearance before it starts
DRAWS_APART = 997  # between the places in `draws` at which two links start


@fused
def release(network: Network, sample: Sample, choices: Floats, who: int) -> None:
    """Schedule a stream's car. Streams move with their signal's offset, to keep their luck."""
    vehicle = sample.vehicles[who]
    signal = network.links[sample.streams[vehicle.stream].link].signal
    cycle = network.controllers[network.signals[signal].controller].cycle_s
    schedule(sample.events, vehicle.time + choices[0, signal, OFFSET] % cycle, who)


@fused
def enter(network: Network, sample: Sample, who: int, time: float) -> None:
    """A car appears, whether or not its lane has room."""
    vehicle = sample.vehicles[who]
    stream = sample.streams[vehicle.stream]
    vehicle.movement = stream.movement
    if stream.movement < 0:
        vehicle.movement = _deal(network, sample, stream.link, vehicle.part, 1.0)
    vehicle.entered, vehicle.onward, vehicle.later = time, UNDECIDED, UNDECIDED
    if network.movements[vehicle.movement].looks_ahead:
        vehicle.onward = _following(network, sample, vehicle.movement, vehicle.part)
    lane = _first_lane(network, sample, vehicle.movement, vehicle.onward, who, time)
    join(network, sample, who, lane, time)


@fused
def advance(network: Network, sample: Sample, who: int, time: float) -> None:
    """Let a lane's first car go, unless the light, a rival or a full lane ahead holds it."""
    vehicle = sample.vehicles[who]
    lane, movement = network.lanes[vehicle.lane], network.movements[vehicle.movement]
    if vehicle.stage == AT_HEAD and not _passes_light(network, sample, who, time):
        return
    if movement.critical_s > 0 and not lane.feeds:
        gap = next_gap(network, sample, movement, time)
        if gap > time:
            call_head(network, sample, lane, gap)
            return
    ahead = _lane_ahead(network, sample, who, time)
    if ahead >= 0:
        room = room_from(network.lanes[ahead], network.history, network.drivers.wave_s)
        if room > time + 1e-6:
            _wait_for_room(network, sample, who, ahead, room)
            return
    lane.free = max(lane.free, time) + lane.headway_s
    if time < lane.shut and vehicle.lane > movement.lanes_from:  # it takes a place beside the bus
        beside = network.lanes[vehicle.lane - 1]
        beside.free = max(beside.free, time) + beside.headway_s
    late = 0.0  # what it loses by starting from rest into a gap
    if not lane.feeds:
        link = network.links[lane.link]
        has_waited = movement.critical_s and time > vehicle.ready + lane.headway_s
        if has_waited and _is_opposed(network, movement, time):
            follow_up = FOLLOW_UP_S * max(link.load, lane.headway_s / USUAL_HEADWAY_S)
            lane.free, late = max(lane.free, time + follow_up), lane.starting_s
        arrived = vehicle.entered + link.length_m / link.base_mps * vehicle.pace
        link.lost_s += time + late - arrived
        link.crossed += 1
        if len(sample.crossings):
            _record(sample, who, arrived, time + late)
        vehicle.entered, vehicle.movement = time + late, vehicle.onward
        vehicle.onward, vehicle.later = vehicle.later, UNDECIDED
    leave(network, sample, lane, time, late)
    if ahead >= 0:
        join(network, sample, who, ahead, time + late)


@fused
def _record(sample: Sample, who: int, arrived: float, time: float) -> None:
    if sample.crossings[0].who + 1 < len(sample.crossings):
        sample.crossings[0].who += 1
        row, vehicle = sample.crossings[sample.crossings[0].who], sample.vehicles[who]
        row.entered, row.arrived, row.left = vehicle.entered, arrived, time
        row.who, row.movement, row.lane = who, vehicle.movement, vehicle.lane


@fused
def _is_opposed(network: Network, movement: Row, time: float) -> bool:
    """Whether traffic that it gives way to has gone lately, so that its own turn is permitted."""
    last = -NEVER
    for row in range(movement.foes_from, movement.foes_to):
        lane = network.lanes[network.foes[row].lane]
        last = max(last, -NEVER if lane.feeds else lane.last)
    return time - last < 4 * FOLLOW_UP_S


@fused
def _passes_light(network: Network, sample: Sample, who: int, time: float) -> bool:
    """At a signal that is actuated, or whose greens a grant of priority may yet move."""
    vehicle = sample.vehicles[who]
    lane, movement = network.lanes[vehicle.lane], network.movements[vehicle.movement]
    go, controller = time, network.controllers[movement.controller]
    looks = time - sneaking_s(movement, vehicle.ready, time)
    if controller.equipped:
        grant, cycle = sample.grants[0, movement.controller], controller.cycle_s
        movement.opens, movement.closes = granted_green(
            looks, movement, network.services, cycle, movement.unused_s, grant
        )
        if movement.opens > time + 1e-6 and not movement.on_red:
            lane.due = min(
                max(movement.opens - controller.early_s, time + NOTICE_S), movement.opens
            )
            schedule(sample.events, lane.due, who)
            return False
    if looks > movement.closes or movement.opens > time + 1e-6:
        if not movement.on_red:
            lane.due = -NEVER
            wait_for_green(network, movement, vehicle, who)
            return False
        go = vehicle.ready + ON_RED_LOSS_S
    elif vehicle.ready < movement.opens + lane.braking_s:
        go = movement.opens + lane.starting_s
    if go > time:
        vehicle.stage, lane.due = LET_GO, go
        schedule(sample.events, go, who)
    return go <= time


@fused
def _lane_ahead(network: Network, sample: Sample, who: int, time: float) -> int:
    """The lane that a car goes on to, or LEAVES."""
    vehicle = sample.vehicles[who]
    movement = network.movements[vehicle.movement]
    if network.lanes[vehicle.lane].feeds:
        draw = sample.draws[(3 * who + vehicle.lane) % len(sample.draws)]
        first, end = _keeping_side(network, movement.lanes_from, movement.lanes_to, vehicle.onward)
        return best_lane(network, first, end, time, vehicle.pace, draw)
    if vehicle.onward == UNDECIDED:
        vehicle.onward = _following(network, sample, vehicle.movement, vehicle.part)
    if vehicle.onward == LEAVES:
        return LEAVES
    if network.movements[vehicle.onward].looks_ahead and vehicle.later == UNDECIDED:
        vehicle.later = _following(network, sample, vehicle.onward, vehicle.part)
    return _first_lane(network, sample, vehicle.onward, vehicle.later, who, time)


@fused
def _following(network: Network, sample: Sample, row: int, part: int) -> int:
    """The movement that a car makes after that of `row`, or LEAVES."""
    link = network.movements[row].to_link
    if link < 0 or not sample.first <= network.links[link].signal <= sample.last:
        return LEAVES
    return _deal(network, sample, link, part, network.staying[link, part])


@fused
def _first_lane(
    network: Network, sample: Sample, row: int, following: int, who: int, time: float
) -> int:
    movement = network.movements[row]
    draw = sample.draws[(7 * who + row) % len(sample.draws)]
    first, end = _keeping_side(network, movement.feeders_from, movement.feeders_to, following)
    return best_lane(network, first, end, time, sample.vehicles[who].pace, draw)


@fused
def _keeping_side(network: Network, first: int, end: int, following: int) -> tuple[int, int]:
    """Of these lanes, those from which a car can make its `following` movement."""
    if following < 0 or not network.movements[following].side:
        return first, end
    turn = network.movements[following]
    width = min(turn.lanes_to - turn.lanes_from, end - first)
    return (first, first + width) if turn.side < 0 else (end - width, end)


@fused
def _deal(network: Network, sample: Sample, row: int, part: int, staying: float) -> int:
    """The movement of a link's next car, or LEAVES for one that turns off before the line."""
    link = network.links[row]
    link.dealt += 1
    draw = sample.draws[(DRAWS_APART * row + link.dealt) % len(sample.draws)]
    if draw >= staying:
        return LEAVES
    movement = link.movements_from
    while movement + 1 < link.movements_to and network.shares[movement, part] * staying <= draw:
        movement += 1
    return movement


@fused
def _wait_for_room(network: Network, sample: Sample, who: int, ahead: int, room: float) -> None:
    vehicle, full = sample.vehicles[who], network.lanes[ahead]
    lane = network.lanes[vehicle.lane]
    if room < NEVER:
        network.links[full.link].blocked += not lane.feeds
        call_head(network, sample, lane, room)
    else:
        vehicle.next_waiting, full.waiting, lane.due = full.waiting, who, -NEVER
        vehicle.stage = BLOCKED
