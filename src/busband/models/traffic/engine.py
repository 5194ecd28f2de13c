"""The compiled traffic engine: every vehicle of a sample, event by event, under one plan."""

import numpy as np

from busband.models.compiling import compiled, inner
from busband.models.traffic.actuation import control, switch_on
from busband.models.traffic.arrays import (
    BLOCKED,
    BUS_BYPASSES,
    CAR_ACCEL,
    CAR_DECEL,
    CAR_SPACE_M,
    CAR_SPEED,
    ENTER,
    FIXED,
    MAX_BERTHS,
    NEVER,
    OFFSET,
    Floats,
    Network,
    Row,
    Sample,
)
from busband.models.traffic.buses import move_bus, set_out
from busband.models.traffic.cars import advance, enter, release
from busband.models.traffic.events import schedule, take_next
from busband.models.traffic.queues import call_head
from busband.models.traffic.signals import set_timing

Flag = bool | np.bool_  # Numba compiles anew for each plain True or False
LONGEST_JAM_S = 86_400.0  # after which a controller that serves nobody is switched off


@compiled
def run(network: Network, sample: Sample, choices: Floats) -> None:
    """Run until the last vehicle is through. The losses are left in the links and the visits."""
    run_some(network, sample, choices, np.bool_(True), np.bool_(True))


@inner
def run_some(network: Network, sample: Sample, choices: Floats, cars: Flag, buses: Flag) -> None:
    """Like `run`, with or without the `cars` and the `buses`."""
    set_timing(network, choices, sample.first, sample.last)
    events, last_s = sample.events, sample.start_s + 2 * sample.period_s + LONGEST_JAM_S
    controllers = _begin(network, sample, choices, cars, buses)
    while events[0].who > controllers or _anyone_waits(network, sample):
        time, who = take_next(events)
        if who < 0:
            if events[0].who < controllers and time > last_s:
                break
            schedule(events, control(network, sample, -1 - who, time), who)
        elif who >= sample.cars:
            if sample.vehicles[who].stage == ENTER:
                _release_bus(network, sample, choices, who + 1)
            if sample.vehicles[who].stage in (ENTER, BUS_BYPASSES):
                set_out(network, sample, choices, who, time, time)
            else:
                move_bus(network, sample, choices, who, time)
        elif sample.vehicles[who].stage == ENTER:
            if who + 1 < sample.streams[sample.vehicles[who].stream].cars_to:
                sample.vehicles[who + 1].stage = ENTER
                release(network, sample, choices, who + 1)
            enter(network, sample, who, time)
        elif sample.vehicles[who].stage == BLOCKED:
            call_head(network, sample, network.lanes[sample.vehicles[who].lane], time)
        else:
            advance(network, sample, who, time)


@inner
def _begin(network: Network, sample: Sample, choices: Floats, cars: Flag, buses: Flag) -> int:
    """Empty the street and schedule the first events; return how many are controllers'."""
    events, signals = sample.events, network.signals
    events[0].who = 0
    for row in range(signals[sample.first].links_from, signals[sample.last].links_to):
        _reset(network, network.links[row], choices)
    for signal in range(sample.first, sample.last + 1):
        index = signals[signal].controller
        is_new = network.controllers[index].control != FIXED
        for earlier in range(sample.first, signal if is_new else 0):
            is_new &= signals[earlier].controller != index
        if is_new:
            schedule(
                events, switch_on(network.controllers[index], network, sample.start_s), -1 - index
            )
    controllers = events[0].who
    for stream in sample.streams:
        if cars and stream.cars_to > stream.cars_from:
            sample.vehicles[stream.cars_from].stage = ENTER
            release(network, sample, choices, stream.cars_from)
    for day in range(sample.kerbs.shape[0] * buses):
        for signal in range(sample.first, sample.last + 1):
            for k in (signal, len(signals) - 1 - signal):
                kerb = sample.kerbs[day, k]
                kerb.arrived = kerb.line_free = -NEVER
                for place in range(MAX_BERTHS):
                    kerb.left[place] = -NEVER
    for slot in range(sample.grants.shape[0]):
        for signal in range(sample.first, sample.last + 1):
            grant = sample.grants[slot, signals[signal].controller]
            grant.time = grant.from_s = grant.until_s = -NEVER
            grant.shift_s = 0.0
    for row in range(len(sample.buses) * buses):
        if not row or sample.buses[row].direction != sample.buses[row - 1].direction:
            _schedule_bus(network, sample, choices, sample.cars + row)
    return controllers


@inner
def _reset(network: Network, link: Row, choices: Floats) -> None:
    drivers = network.drivers
    speed = choices[link.direction, link.k, CAR_SPEED] if link.direction >= 0 else link.base_mps
    link.speed_mps, link.lost_s, link.dealt, link.crossed, link.blocked = speed, 0.0, 0, 0, 0
    braking = speed / (2 * CAR_DECEL)
    for row in range(link.lanes_from, link.lanes_to):
        lane = network.lanes[row]
        lane.running_s = lane.length_m * (drivers.dawdle / speed + link.friction_s / link.length_m)
        lane.headway_s = drivers.headway * link.load * (lane.gap_s + CAR_SPACE_M / speed)
        lane.braking_s, lane.starting_s = braking, speed / (2 * CAR_ACCEL) + drivers.start_loss_s
        lane.free = lane.due = lane.clear = lane.last = lane.shut = -NEVER
        lane.head = lane.tail = lane.waiting = -1
        lane.queued = lane.entered = lane.left = 0
    for row in range(link.movements_from, link.movements_to):
        movement = network.movements[row]
        movement.unused_s = movement.amber_s - min(movement.amber_s, drivers.amber_use * braking)
        movement.critical_s, movement.served_s = movement.gap_s * link.load, 0.0
        movement.known = movement.opens = movement.closes = movement.ambers = -NEVER


@inner
def _release_bus(network: Network, sample: Sample, choices: Floats, who: int) -> None:
    """Schedule a bus if it is the next of the same direction."""
    row = who - sample.cars
    if row < len(sample.buses) and sample.buses[row].direction == sample.buses[row - 1].direction:
        _schedule_bus(network, sample, choices, who)


@inner
def _schedule_bus(network: Network, sample: Sample, choices: Floats, who: int) -> None:
    bus = sample.buses[who - sample.cars]
    bus.k = len(network.signals) - 1 - sample.last if bus.direction else sample.first
    signal = sample.last if bus.direction else sample.first
    cycle = network.controllers[network.signals[signal].controller].cycle_s
    shift = 0.0 if sample.clocked[bus.direction] else choices[0, signal, OFFSET] % cycle
    sample.vehicles[who].stage = ENTER
    schedule(sample.events, bus.entry + shift, who)


@inner
def _anyone_waits(network: Network, sample: Sample) -> bool:
    for signal in range(sample.first, sample.last + 1):
        controller = network.controllers[network.signals[signal].controller]
        if controller.control != FIXED and controller.waiting >= 0:
            return True
    return False
