"""The compiled movement of buses from one signal to the next."""

import math

from busband.models.compiling import fused, inner
from busband.models.traffic.actuation import wait_for_green
from busband.models.traffic.arrays import (
    BUS_ARRIVES,
    BUS_AT_LINE,
    BUS_BYPASSES,
    BUS_IN_BAY,
    BUS_IN_FAR_BAY,
    BUS_SPEED,
    FAR,
    FIXED,
    MAX_BERTHS,
    NEAR,
    NEVER,
    NONE,
    SIDE,
    Floats,
    Network,
    Row,
    Sample,
)
from busband.models.traffic.events import schedule
from busband.models.traffic.priority import granted_green, request
from busband.models.traffic.queues import join, leave
from busband.models.traffic.signals import next_green

STOP_GAP_M = 1.0  # vehicles halt this far before a stop line
REACTION_S = 1.0
REJOINING_GAP_S = 4.0  # before the next car, for a bus that leaves a bay
PULLING_OUT_S = 1.5  # from the end of a dwell until the detector reports the bus


@fused
def set_out(
    network: Network, sample: Sample, choices: Floats, who: int, time: float, crossed: float
) -> None:
    """Drive a bus along its link. It `crossed` the last line, and `time` includes a far stop."""
    bus, vehicle = sample.buses[who - sample.cars], sample.vehicles[who]
    stop, visit = network.stops[bus.direction, bus.k], sample.visits[who - sample.cars, bus.k]
    kerb, v = sample.kerbs[bus.day, bus.k], choices[bus.direction, bus.k, BUS_SPEED]
    halting = v / (2 * network.bus_decel) + v / (2 * network.bus_accel)
    visit.set_out_s, visit.granted = time, 0
    if not visit.passes:
        _bypass(network, sample, who, time + stop.length_m / stop.base_mps)
        return
    time += stop.length_m / v + visit.midblock_halts * halting + visit.midblock_s
    slowing = stop.length_m / v - stop.length_m / stop.base_mps
    halts = _side(sample, choices, who) != NONE
    bus.unhindered = time - slowing + (visit.dwell_s + halting if halts else 0.0)
    bus.time = kerb.arrived = max(time, kerb.arrived + 1e-3)  # buses keep their order
    vehicle.stage, vehicle.movement, vehicle.lane = BUS_ARRIVES, stop.movement, -1
    if network.mixed:  # of the cars that would catch it up, some get ahead
        link = network.links[network.movements[stop.movement].link]
        passing = 1 - (1 - network.drivers.pass_bus) ** (stop.lanes - 1)
        time = crossed + passing * max(bus.time - stop.length_m / link.speed_mps - crossed, 0.0)
    else:
        time = bus.time - max(v / network.bus_decel, stop.detection_m / v)
    schedule(sample.events, time, who)


@inner
def _bypass(network: Network, sample: Sample, who: int, time: float) -> None:
    """A bus that is off the corridor loses nothing, and is level with the line at `time`."""
    bus = sample.buses[who - sample.cars]
    visit = sample.visits[who - sample.cars, bus.k]
    visit.delay_s, visit.crossed_s, visit.away_s, bus.time = 0.0, time, time, time
    if _goes_on(network, sample, bus):
        bus.k += 1
        sample.vehicles[who].stage = BUS_BYPASSES
        schedule(sample.events, time, who)


@fused
def _goes_on(network: Network, sample: Sample, bus: Row) -> bool:
    signal = len(network.signals) - 1 - bus.k if bus.direction else bus.k
    return signal != (sample.first if bus.direction else sample.last)


@fused
def move_bus(network: Network, sample: Sample, choices: Floats, who: int, time: float) -> None:
    """Take a bus through its lane's queue, its stop and its signal, as far as it can get now."""
    vehicle = sample.vehicles[who]
    movement = network.movements[vehicle.movement]
    if vehicle.stage == BUS_IN_FAR_BAY:
        _leave_far_bay(network, sample, choices, who, time)
        return
    if vehicle.stage not in (BUS_AT_LINE, BUS_IN_BAY):
        is_alone = not network.mixed
        may_ask = len(sample.grants) and vehicle.stage == BUS_ARRIVES
        if may_ask and _side(sample, choices, who) != NEAR:
            is_alone |= _asks(network, sample, choices, who)
        if not is_alone and not _heads_queue(network, sample, choices, who, time):
            return
        vehicle.entered = sample.buses[who - sample.cars].time if is_alone else time
        _serve_near_stop(network, sample, choices, who)
        if not is_alone:
            leave(network, sample, network.lanes[vehicle.lane], time, 0.0)
            if _is_in_bay(network, sample, choices, who):
                vehicle.stage = BUS_IN_BAY
    if vehicle.stage == BUS_IN_BAY and not _rejoins(network, sample, choices, who, time):
        return
    bus = sample.buses[who - sample.cars]
    commit = _commit(network, sample, choices, who)
    green = -NEVER
    if movement.controller >= 0:
        controller, commits = network.controllers[movement.controller], bus.time - commit[1]
        if controller.control == FIXED:
            green = _green_for(network, sample, who, commits, max(movement.amber_s, commit[2]))
        else:
            vehicle.stage, green = BUS_AT_LINE, movement.opens
            if time < commits:
                schedule(sample.events, commits, who)
                return
            if commits > movement.ambers:
                wait_for_green(network, movement, vehicle, who)
                return
    _cross(network, sample, choices, who, green + network.drivers.bus_start_s, commit)


@fused
def _is_in_bay(network: Network, sample: Sample, choices: Floats, who: int) -> bool:
    bus = sample.buses[who - sample.cars]
    return bool(network.stops[bus.direction, bus.k].bay) and _side(sample, choices, who) == NEAR


@inner
def _rejoins(network: Network, sample: Sample, choices: Floats, who: int, time: float) -> bool:
    """A bus leaves a near-side bay once no queue stands beside it and no car is about to pass."""
    bus, lane = sample.buses[who - sample.cars], network.lanes[sample.vehicles[who].lane]
    near_m, v = network.stops[bus.direction, bus.k].near_m, choices[bus.direction, bus.k, BUS_SPEED]
    to_line_s = v / (2 * network.bus_accel) + near_m / v
    if time < bus.time - to_line_s - 1e-6:
        schedule(sample.events, bus.time - to_line_s, who)
        return False
    passes = time + near_m / network.links[lane.link].speed_mps  # a car beside it, at the line
    other, room = lane.head, int(near_m / network.car_space_m)
    while other >= 0:
        if other < sample.cars:
            if not room or sample.vehicles[other].ready > passes:
                break
            room -= 1
        other = sample.vehicles[other].behind
    if other >= 0 and sample.vehicles[other].ready < passes + REJOINING_GAP_S:
        schedule(sample.events, time + REACTION_S, who)
        return False
    bus.time = time + to_line_s
    return True


@inner
def _leave_far_bay(
    network: Network, sample: Sample, choices: Floats, who: int, time: float
) -> None:
    """It waits for the cars that have crossed the line in the kerb lane, or are about to."""
    bus = sample.buses[who - sample.cars]
    stop, visit = network.stops[bus.direction, bus.k], sample.visits[who - sample.cars, bus.k]
    lane = network.lanes[network.movements[stop.through].lanes_to - 1]
    level = time - stop.far_m / network.links[lane.link].speed_mps  # a car beside it, at the line
    if lane.last > level or (
        0 <= lane.head < sample.cars and level < lane.due < level + REJOINING_GAP_S
    ):
        visit.delay_s += REACTION_S
        bus.time = visit.away_s = visit.away_s + REACTION_S
        schedule(sample.events, time + REACTION_S, who)
    elif _goes_on(network, sample, bus):
        bus.k += 1
        set_out(network, sample, choices, who, bus.time, time)


@fused
def _green_for(network: Network, sample: Sample, who: int, time: float, unused: float) -> float:
    """The start of the next green that a bus can use at a fixed-time signal."""
    movement = network.movements[sample.vehicles[who].movement]
    controller = network.controllers[movement.controller]
    if not controller.equipped:
        return next_green(time, movement, network.services, controller.cycle_s, unused)[0]
    grant = sample.grants[sample.buses[who - sample.cars].slot, movement.controller]
    return granted_green(time, movement, network.services, controller.cycle_s, unused, grant)[0]


@inner
def _asks(network: Network, sample: Sample, choices: Floats, who: int) -> bool:
    """Ask for any priority. True if a bus that is not real passes a short queue on an extension.

    The cars do not see its grant, so it would otherwise wait behind them.
    """
    bus, movement = (
        sample.buses[who - sample.cars],
        network.movements[sample.vehicles[who].movement],
    )
    if movement.controller < 0 or not network.controllers[movement.controller].equipped:
        return False
    stop, v = network.stops[bus.direction, bus.k], choices[bus.direction, bus.k, BUS_SPEED]
    checks_in, checks_out = bus.time - stop.detection_m / v, bus.time + network.bus_space_m / v
    if _side(sample, choices, who) == NEAR:
        checks_in = max(
            checks_in, bus.time - v / (2 * network.bus_accel) - stop.near_m / v + PULLING_OUT_S
        )
    elif network.mixed:
        lane = network.lanes[movement.lanes_to - 1]
        if lane.queued:
            checks_out = max(checks_out, lane.due + (lane.queued + 1) * lane.headway_s)
    grant = sample.grants[bus.slot, movement.controller]
    is_new = request(
        network.controllers[movement.controller], grant, int(bus.direction), checks_in, checks_out
    )
    sample.visits[who - sample.cars, bus.k].granted = is_new
    return (
        not bus.real
        and is_new
        and checks_out <= grant.from_s + grant.shift_s + movement.amber_s
        and grant.shift_s > 0
    )


@fused
def _heads_queue(network: Network, sample: Sample, choices: Floats, who: int, time: float) -> bool:
    """Move a bus up the kerb lane; True once every car ahead of it has crossed the line."""
    vehicle, bus = sample.vehicles[who], sample.buses[who - sample.cars]
    movement = network.movements[vehicle.movement]
    row = movement.feeders_to - 1
    if vehicle.stage != BUS_ARRIVES:
        lane, row = network.lanes[vehicle.lane], movement.lanes_to - 1
        if not lane.feeds:
            return True
        ahead_s = network.lanes[row].running_s
        bus.time = max(bus.time, lane.free + ahead_s)
        if bus.real:
            lane.free = bus.time - ahead_s + lane.headway_s
        leave(network, sample, lane, time, 0.0)
    if bus.real and not _is_in_bay(network, sample, choices, who):  # later cars avoid its lane
        dwell = sample.visits[who - sample.cars, bus.k].dwell_s * (
            _side(sample, choices, who) == NEAR
        )
        beyond_s = network.lanes[movement.lanes_to - 1].running_s * network.lanes[row].feeds
        network.lanes[row].clear = max(network.lanes[row].clear, bus.time - beyond_s + dwell)
    join(network, sample, who, row, time)
    return False


@fused
def _serve_near_stop(network: Network, sample: Sample, choices: Floats, who: int) -> None:
    """Set the bus's time at the line. A queue that covers the stop delays its dwell."""
    bus, vehicle = sample.buses[who - sample.cars], sample.vehicles[who]
    stop, kerb = network.stops[bus.direction, bus.k], sample.kerbs[bus.day, bus.k]
    v = choices[bus.direction, bus.k, BUS_SPEED]
    if _side(sample, choices, who) == NEAR:
        halts = bus.time - stop.near_m / v + v / (2 * network.bus_decel)
        if vehicle.lane >= 0:
            lane, fit = network.lanes[vehicle.lane], int(stop.near_m / network.car_space_m)
            if fit < min(lane.left, lane.storage):
                left = network.history[lane.history + (lane.left - 1 - fit) % lane.storage]
                halts = max(halts, left + REACTION_S)
        leaves = _dwell(network, sample, who, halts, v)
        bus.time = leaves + v / (2 * network.bus_accel) + stop.near_m / v
        if len(sample.grants):
            _asks(network, sample, choices, who)
    bus.time = max(bus.time, kerb.line_free)
    if vehicle.lane >= 0:
        lane, index = network.lanes[vehicle.lane], network.movements[vehicle.movement].controller
        behind = lane.last + lane.headway_s
        if sample.visits[who - sample.cars, bus.k].granted and not bus.real:
            grant = sample.grants[bus.slot, index]  # the cars ahead would have had its early green
            behind += min(grant.shift_s, 0.0) * (behind > grant.from_s)
        bus.time = max(bus.time, behind)
        if bus.real and not _is_in_bay(network, sample, choices, who):
            lane.shut = max(lane.shut, _clears_s(network, sample, choices, who))


@fused
def _clears_s(network: Network, sample: Sample, choices: Floats, who: int) -> float:
    """When the car behind a bus may cross the line. A bus at a far stop blocks the lane too."""
    bus, vehicle = sample.buses[who - sample.cars], sample.vehicles[who]
    movement, time = network.movements[vehicle.movement], bus.time
    v = choices[bus.direction, bus.k, BUS_SPEED]
    if movement.controller >= 0 and network.controllers[movement.controller].control == FIXED:
        green = _green_for(network, sample, who, time, movement.amber_s)
        time = max(time, green + v / (2 * network.bus_accel))
    if _side(sample, choices, who) == FAR and not network.stops[bus.direction, bus.k].bay:
        time += sample.visits[who - sample.cars, bus.k].dwell_s
        time += v / (2 * network.bus_decel) + v / (2 * network.bus_accel)
    return time + 2 * network.lanes[vehicle.lane].headway_s


@fused
def _cross(
    network: Network,
    sample: Sample,
    choices: Floats,
    who: int,
    green: float,
    commit: tuple[float, float, float],
) -> None:
    """Take a bus over the line in the green that starts at `green`, and past a far stop."""
    bus, accel, decel = sample.buses[who - sample.cars], network.bus_accel, network.bus_decel
    stop, v = network.stops[bus.direction, bus.k], choices[bus.direction, bus.k, BUS_SPEED]
    time, speed, metres = bus.time, v, 0.0  # when it is free to go, how fast, and how far back
    if green > time - commit[1]:
        speed = max(commit[0] - decel * (green - time + commit[1]), 0.0)
        time, metres = green, speed**2 / (2 * decel) + STOP_GAP_M
    crossed = away = time + metres / v + (v - speed) ** 2 / (2 * accel * v)
    sample.kerbs[bus.day, bus.k].line_free = crossed + REACTION_S + network.bus_space_m / v
    if _side(sample, choices, who) == FAR:
        halts = time + _halting_time(speed, metres + stop.far_m, v, accel, decel)
        if speed == v:
            halts = time + (metres + stop.far_m) / v + v / (2 * decel)
        away = _dwell(network, sample, who, halts, v) + v / (2 * accel) - stop.far_m / v
    visit = sample.visits[who - sample.cars, bus.k]
    visit.delay_s, visit.crossed_s, visit.away_s = away - bus.unhindered, crossed, away
    bus.time = away
    if network.mixed and stop.bay and _side(sample, choices, who) == FAR:
        sample.vehicles[who].stage = BUS_IN_FAR_BAY
        schedule(sample.events, away - v / (2 * accel) + stop.far_m / v, who)
    elif _goes_on(network, sample, bus):
        bus.k += 1
        if stop.lanes == 1 and not bus.real:  # the cars that drove through it are really behind it
            crossed = sample.vehicles[who].entered
        set_out(network, sample, choices, who, away, crossed)


@fused
def _dwell(network: Network, sample: Sample, who: int, halts: float, v: float) -> float:
    """When a bus leaves its stop. Berths lie in line, so it waits for one and leaves in turn."""
    bus = sample.buses[who - sample.cars]
    left, berths = sample.kerbs[bus.day, bus.k].left, network.stops[bus.direction, bus.k].berths
    pull_up = _halting_time(0.0, network.bus_space_m, v, network.bus_accel, network.bus_decel)
    halts = max(halts, left[berths - 1] + REACTION_S + pull_up)
    leaves = max(halts + sample.visits[who - sample.cars, bus.k].dwell_s, left[0] + REACTION_S)
    for place in range(MAX_BERTHS - 1, 0, -1):
        left[place] = left[place - 1]
    left[0] = leaves
    return leaves


@fused
def _side(sample: Sample, choices: Floats, who: int) -> float:
    bus = sample.buses[who - sample.cars]
    halts = sample.visits[who - sample.cars, bus.k].halts
    return choices[bus.direction, bus.k, SIDE] if halts else NONE


@fused
def _commit(
    network: Network, sample: Sample, choices: Floats, who: int
) -> tuple[float, float, float]:
    """A bus commits to a signal where it would have to start braking for it.

    This gives its speed there, how long that is before its time at the line, and how long it then
    needs to the line. It passes if it commits before amber and reaches the line before red.
    """
    bus, accel, decel = sample.buses[who - sample.cars], network.bus_accel, network.bus_decel
    v = choices[bus.direction, bus.k, BUS_SPEED]
    cruising = v / (2 * decel) + network.drivers.bus_caution_s
    if _side(sample, choices, who) != NEAR:
        return v, v / (2 * decel), cruising
    room = max(network.stops[bus.direction, bus.k].near_m - STOP_GAP_M, 0.0)
    peak = min(math.sqrt(2 * accel * decel * room / (accel + decel)), v)
    lead = peak**2 / (2 * decel * v) + (v - peak) ** 2 / (2 * accel * v)
    to_line = (math.sqrt(peak**2 * (1 + accel / decel)) - peak) / accel
    return peak, lead, to_line if peak < v else cruising


@fused
def _halting_time(speed: float, metres: float, top: float, accel: float, decel: float) -> float:
    """The least time to a halt `metres` ahead, from `speed`, never faster than `top`."""
    peak = math.sqrt((2 * accel * decel * metres + decel * speed**2) / (accel + decel))
    peak = max(min(peak, top), speed, 1e-9)
    cruise = metres - (peak**2 - speed**2) / (2 * accel) - peak**2 / (2 * decel)
    return (peak - speed) / accel + peak / decel + cruise / peak
