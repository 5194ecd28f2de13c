"""Compiled actuated control: rings that gap out, skip phases and meet at barriers.

Under coordination the held phases last until their force-off, and the others end by theirs.
"""

import math

from busband.models.compiling import inner
from busband.models.traffic.arrays import (
    BLOCKED,
    COORDINATED,
    FULL,
    HELD,
    NEVER,
    ON_CALL,
    Network,
    Row,
    Sample,
    Table,
)
from busband.models.traffic.events import schedule

GREEN, CLEARING, AT_BARRIER = range(3)  # a ring's `state`
DETECTION_S = 1.2  # a detector sees a car this long before it reaches the line
POLL_S = 0.5


@inner
def switch_on(controller: Row, network: Network, time: float) -> float:
    """Start the last cycle to begin before `time`, with every phase called; return its start."""
    zero, cycle = controller.offset_s + controller.zero_s, controller.cycle_s
    start = zero + math.floor((time - zero) / cycle) * cycle
    controller.offset_s = start - controller.zero_s  # from now on, of the current cycle
    controller.barrier, controller.waiting = 0, -1
    for row in range(controller.phases_from, controller.phases_to):
        network.phases[row].called = 1
    for number in range(controller.rings_from, controller.rings_to):
        ring = network.rings[number]
        ring.phase, ring.state, ring.until = -1, CLEARING, start
        ring.following = _next_called(controller, network.phases, number, -1.0, True)
    return start


@inner
def wait_for_green(network: Network, movement: Row, vehicle: Row, who: int) -> None:
    """Call the movement's phases. The vehicle's event comes again when it has green."""
    controller = network.controllers[movement.controller]
    vehicle.next_waiting, controller.waiting = controller.waiting, who
    for row in range(movement.services_from, movement.services_to):
        network.phases[network.services[row].phase].called |= network.services[row].calls


@inner
def control(network: Network, sample: Sample, index: int, time: float) -> float:
    """Do what a controller does at `time`, and return when it next has to decide."""
    controller, phases = network.controllers[index], network.phases
    due, changed = NEVER, False
    for number in range(controller.rings_from, controller.rings_to):
        ring = network.rings[number]
        if ring.state == CLEARING and time >= ring.until - 1e-6:
            ring.phase, ring.since, changed = ring.following, time, True
            ring.state = GREEN if ring.phase >= 0 else AT_BARRIER
        if ring.state == GREEN:
            phase = phases[ring.phase]
            phase.called = 0
            ring.until = _green_until(controller, phase, ring, network, sample, time)
            if ring.until <= time + 1e-6:
                after = _into_cycle(controller, phase)
                ring.following = _next_called(controller, phases, number, after, False)
                ring.state = CLEARING if ring.following >= 0 else AT_BARRIER
                ring.until, changed = time + phase.amber_s + phase.all_red_s, True
        due = due if ring.state == AT_BARRIER else min(due, ring.until)
    if due == NEVER:
        due, changed = _cross_barrier(controller, network, time), True
    if changed:
        _show(network, sample, index, time)
    return due


@inner
def _into_cycle(controller: Row, phase: Row) -> float:
    return (phase.start_s - controller.zero_s + 0.2) % controller.cycle_s - 0.2


@inner
def _green_until(
    controller: Row, phase: Row, ring: Row, network: Network, sample: Sample, time: float
) -> float:
    """When to look at a green again; no later than `time` if it is over."""
    limit = ring.since + phase.max_green_s
    if controller.control == COORDINATED:
        green = phase.split_s - phase.amber_s - phase.all_red_s
        limit = controller.offset_s + controller.zero_s + _into_cycle(controller, phase) + green
        if controller.rings_to - controller.rings_from == 1 and phase.recall != HELD:
            limit = min(limit, ring.since + green)  # time saved goes to the held phases
    if phase.recall == FULL or (phase.recall == HELD and controller.control == COORDINATED):
        return max(limit, ring.since + POLL_S * (phase.recall == HELD))
    until = ring.since + phase.min_green_s
    for row in range(phase.detectors_from, phase.detectors_to):
        lane = network.lanes[network.detectors[row]]
        until = max(until, lane.last + phase.gap_s - DETECTION_S)
        if 0 <= lane.head < sample.cars:
            first = sample.vehicles[lane.head]
            may_go = network.movements[first.movement].closes == NEVER and first.stage != BLOCKED
            if may_go and first.ready <= time + DETECTION_S:
                until = max(until, time + 2 * POLL_S)
    return min(until, max(limit, ring.since + POLL_S))


@inner
def _next_called(controller: Row, phases: Table, ring: int, after_s: float, enters: bool) -> int:
    """A ring's next called phase in this barrier; as it `enters` one with none, its longest."""
    found, longest, soonest = -1, -1, NEVER
    for row in range(controller.phases_from, controller.phases_to):
        phase = phases[row]
        if phase.ring == ring and phase.barrier == controller.barrier:
            into = _into_cycle(controller, phase)
            if (phase.called > 0 or phase.recall != ON_CALL) and after_s < into < soonest:
                found, soonest = row, into
            if enters and (longest < 0 or phase.split_s > phases[longest].split_s):
                longest = row
    return found if found >= 0 else longest


@inner
def _cross_barrier(controller: Row, network: Network, time: float) -> float:
    """All rings clear together, for the next barrier that has a call."""
    phases, clearance = network.phases, 0.0
    for _ in range(controller.barriers):
        controller.barrier = (controller.barrier + 1) % controller.barriers
        controller.offset_s += controller.cycle_s * (controller.barrier == 0)
        called = False
        for row in range(controller.phases_from, controller.phases_to):
            if phases[row].barrier == controller.barrier:
                called |= phases[row].called > 0 or phases[row].recall != ON_CALL
        if called:
            break
    for number in range(controller.rings_from, controller.rings_to):
        last = network.rings[number].phase
        if last >= 0:
            clearance = max(clearance, phases[last].amber_s + phases[last].all_red_s)
    for number in range(controller.rings_from, controller.rings_to):
        ring = network.rings[number]
        ring.following = _next_called(controller, phases, number, -1.0, True)
        ring.state, ring.until = CLEARING, time + clearance
    return time + clearance


@inner
def _show(network: Network, sample: Sample, index: int, time: float) -> None:
    """Set the lights, and wake those who waited for a green that has come."""
    controller = network.controllers[index]
    for signal in range(sample.first, sample.last + 1):
        own = network.signals[signal]
        if own.controller == index:
            ends = network.links[own.links_from], network.links[own.links_to - 1]
            for row in range(ends[0].movements_from, ends[1].movements_to):
                was_green = network.movements[row].closes == NEVER
                _set_light(network.movements[row], network, time)
                if was_green != (network.movements[row].closes == NEVER):
                    _record(sample, network.movements[row], row, time)
    who, controller.waiting = controller.waiting, -1
    while who >= 0:
        vehicle = sample.vehicles[who]
        following, movement = vehicle.next_waiting, network.movements[vehicle.movement]
        if movement.closes == NEVER:
            schedule(sample.events, time, who)
        else:
            wait_for_green(network, movement, vehicle, who)
        who = following


@inner
def _record(sample: Sample, movement: Row, row: int, time: float) -> None:
    """Note that a movement's green has just begun or ended."""
    if movement.closes != NEVER:
        end = min(time + movement.amber_s, sample.start_s + sample.period_s)
        movement.served_s += max(end - max(movement.opens, sample.start_s), 0.0)
    if len(sample.lights) and sample.lights[0].who + 1 < len(sample.lights):
        sample.lights[0].who += 1
        light = sample.lights[sample.lights[0].who]
        light.time, light.movement = time, row


@inner
def _set_light(movement: Row, network: Network, time: float) -> None:
    """It stays green through a clearance if it goes in the phases on both sides."""
    if movement.controller < 0:
        return
    running = ending = starting = False
    for row in range(movement.services_from, movement.services_to):
        phase = network.services[row].phase
        ring = network.rings[network.phases[phase].ring]
        running |= ring.phase == phase and ring.state != CLEARING
        ending |= ring.phase == phase and ring.state == CLEARING
        starting |= ring.following == phase and ring.state == CLEARING
    if running or (ending and starting):
        if movement.closes != NEVER:
            movement.opens, movement.closes, movement.ambers = time, NEVER, NEVER
    elif movement.closes == NEVER:
        movement.ambers, movement.closes = time, time + movement.amber_s - movement.unused_s
