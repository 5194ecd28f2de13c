"""The compiled traffic engine: every vehicle of a sample, event by event, under one plan.

`docs/engine.md` follows one car and one bus through these events.
"""

import numpy as np

from busband.data.values import MAX_BERTHS
from busband.models.compiling import compiled, inner
from busband.models.traffic.actuation import control, switch_on
from busband.models.traffic.buses import move_bus, schedule_bus
from busband.models.traffic.cars import enter_car, move_car, schedule_car
from busband.models.traffic.drivers import CAR_ACCEL_MPS2, CAR_DECEL_MPS2, CAR_SPACE_M
from busband.models.traffic.events import schedule, take_next
from busband.models.traffic.queues import schedule_head
from busband.models.traffic.signals import set_timing
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.choices import CAR_SPEED
from busband.models.traffic.tables.lights import FIXED
from busband.models.traffic.tables.records import NEVER, NO_ROW, Floats
from busband.models.traffic.tables.roads import LinkRow
from busband.models.traffic.tables.vehicles import BLOCKED, ENTERS

# Numba compiles a function anew for a literal True and for a literal False, but not for these.
YES, NO = np.bool_(True), np.bool_(False)

LONGEST_JAM_S = 86_400.0  # A run gives up on vehicles that a controller has not served by then.


@compiled
def run(network: Network, sample: Sample, choices: Floats) -> None:
    """Run until the last vehicle is through.

    The results are left in the tables: the cars' `lost_s` in the network's links, and the buses'
    `delay_s` in the sample's visits.
    """
    run_some(network, sample, choices, YES, YES)


@inner
def run_some(
    network: Network,
    sample: Sample,
    choices: Floats,
    with_cars: bool | np.bool_,
    with_buses: bool | np.bool_,
) -> None:
    """Like `run`, but the cars or the buses may be left out."""
    set_timing(network, choices, sample.first_signal, sample.last_signal)
    controller_events = _empty_street(network, sample, choices)
    if with_cars:
        for stream in sample.streams:
            if stream.cars_to > stream.cars_from:
                schedule_car(network, sample, choices, stream.cars_from)
    if with_buses:
        _start_buses(network, sample, choices)

    # An actuated controller always has an event, so those alone do not keep the run going.
    events = sample.events
    gives_up_s = sample.start_s + 2 * sample.period_s + LONGEST_JAM_S
    while events[0].rows_used > controller_events or _anyone_waits_for_green(network, sample):
        now_s, owner = take_next(events)
        if owner < 0:
            if events[0].rows_used < controller_events and now_s > gives_up_s:
                break
            schedule(events, control(network, sample, -1 - owner, now_s), owner)
            continue

        # To keep the queue short, each vehicle that enters schedules the next of its stream.
        vehicle = sample.vehicles[owner]
        if owner >= sample.car_count:
            bus_index = owner - sample.car_count
            if vehicle.stage == ENTERS and _follows_another_bus(sample, bus_index + 1):
                schedule_bus(network, sample, choices, bus_index + 1)
            move_bus(network, sample, choices, bus_index, now_s)
        elif vehicle.stage == ENTERS:
            if owner + 1 < sample.streams[vehicle.stream].cars_to:
                schedule_car(network, sample, choices, owner + 1)
            enter_car(network, sample, owner, now_s)
        elif vehicle.stage == BLOCKED:  # The lane ahead has lost a car, so this one starts over.
            schedule_head(network, sample, network.lanes[vehicle.lane], now_s)
        else:
            move_car(network, sample, owner, now_s)


@inner
def _empty_street(network: Network, sample: Sample, choices: Floats) -> int:
    """Clear what the last run left, and switch the actuated controllers on. Return their number."""
    events, signals = sample.events, network.signals
    first, last = sample.first_signal, sample.last_signal
    events[0].rows_used = 0
    for row in range(signals[first].links_from, signals[last].links_to):
        _reset_link(network, network.links[row], choices)

    for signal_index in range(first, last + 1):
        controller_index = signals[signal_index].controller
        for group in range(sample.grants.shape[0]):
            grant = sample.grants[group, controller_index]
            grant.granted_s = grant.from_s = grant.until_s = -NEVER
            grant.shift_s = 0.0
        controller = network.controllers[controller_index]
        if controller.control == FIXED:
            continue
        is_on = False  # Several signals may share it.
        for earlier in range(first, signal_index):
            is_on |= signals[earlier].controller == controller_index
        if not is_on:
            schedule(events, switch_on(controller, network, sample.start_s), -1 - controller_index)
    return events[0].rows_used


@inner
def _reset_link(network: Network, link: LinkRow, choices: Floats) -> None:
    """Empty a link, and work out the times that follow from the plan's speed on it."""
    drivers = network.drivers
    speed_mps = link.base_speed_mps
    if link.direction >= 0:
        speed_mps = choices[link.direction, link.place, CAR_SPEED]
    link.speed_mps = speed_mps
    link.lost_s = 0.0
    link.cars_dealt = link.cars_crossed = link.cars_blocked = 0

    braking_loss_s = speed_mps / (2 * CAR_DECEL_MPS2)
    seconds_a_metre = drivers.running_time_factor / speed_mps + link.friction_s / link.length_m
    for row in range(link.lanes_from, link.lanes_to):
        lane = network.lanes[row]
        lane.running_s = lane.length_m * seconds_a_metre
        saturation_headway_s = lane.time_gap_s + CAR_SPACE_M / speed_mps
        lane.headway_s = drivers.headway_factor * link.load * saturation_headway_s
        lane.braking_loss_s = braking_loss_s
        lane.starting_loss_s = speed_mps / (2 * CAR_ACCEL_MPS2) + drivers.start_loss_s
        lane.free_s = lane.head_due_s = lane.clears_s = -NEVER
        lane.last_left_s = lane.shut_until_s = -NEVER
        lane.head = lane.tail = lane.first_waiting = NO_ROW
        lane.cars_inside = lane.cars_entered = lane.cars_left = 0

    for row in range(link.movements_from, link.movements_to):
        movement = network.movements[row]
        used_amber_s = min(movement.amber_s, drivers.amber_use * braking_loss_s)
        movement.unused_amber_s = movement.amber_s - used_amber_s
        movement.critical_gap_s = movement.base_critical_gap_s * link.load
        movement.served_s = 0.0
        movement.opens_s = movement.closes_s = -NEVER
        movement.looked_up_s = movement.amber_from_s = -NEVER


@inner
def _start_buses(network: Network, sample: Sample, choices: Floats) -> None:
    """Clear the stops, and schedule the first bus of each direction."""
    for day in range(sample.kerbs.shape[0]):
        for signal_index in range(sample.first_signal, sample.last_signal + 1):
            for place in (signal_index, len(network.signals) - 1 - signal_index):
                kerb = sample.kerbs[day, place]
                kerb.last_arrival_s = kerb.line_free_s = -NEVER
                for berth in range(MAX_BERTHS):
                    kerb.departures_s[berth] = -NEVER
    for bus_index in range(len(sample.buses)):
        if not _follows_another_bus(sample, bus_index):
            schedule_bus(network, sample, choices, bus_index)


@inner
def _follows_another_bus(sample: Sample, bus_index: int) -> bool:
    """Whether there is such a bus, and it is not the first of its direction."""
    if not 0 < bus_index < len(sample.buses):
        return False
    return sample.buses[bus_index].direction == sample.buses[bus_index - 1].direction


@inner
def _anyone_waits_for_green(network: Network, sample: Sample) -> bool:
    """Whether a vehicle is on the waiting list of an actuated controller, and so has no event."""
    for signal_index in range(sample.first_signal, sample.last_signal + 1):
        controller = network.controllers[network.signals[signal_index].controller]
        if controller.control != FIXED and controller.first_waiting >= 0:
            return True
    return False
