"""Compiled actuated control: rings that gap out, skip phases and meet at barriers.

An actuated light cannot be foreseen. So its controller has events of its own, and a vehicle that
meets a red joins the controller's waiting list until the green wakes it.

Under coordination the main phases last until their force-off, and the others end by theirs.
"""

import math

from busband.models.compiling import inner
from busband.models.traffic.events import SAME_TIME_S, schedule
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.lights import (
    AT_BARRIER,
    CLEARING,
    COORDINATED,
    GREEN,
    HELD,
    ON_CALL,
    RUNS_IN_FULL,
    ControllerRow,
    PhaseRow,
    RingRow,
)
from busband.models.traffic.tables.records import NEVER, NO_ROW, RecordTable
from busband.models.traffic.tables.roads import MovementRow
from busband.models.traffic.tables.vehicles import BLOCKED, VehicleRow

# A detector sees a car this long before it reaches the line. It is about what the generated
# network's 15 m detector gives at 12 to 14 m/s.
DETECTION_S = 1.2
STEP_S = 0.5  # The shortest time between two looks at a green, which is SUMO's step in a replay.
ROUNDING_S = 0.2  # A phase that starts this little before the first still counts as starting it.


@inner
def switch_on(controller: ControllerRow, network: Network, time_s: float) -> float:
    """Start the last cycle that begins by `time_s`, with every phase called. Return its start."""
    planned_start_s = controller.offset_s + controller.first_phase_s
    cycles = math.floor((time_s - planned_start_s) / controller.cycle_s)
    start_s = planned_start_s + cycles * controller.cycle_s
    controller.offset_s = start_s - controller.first_phase_s
    controller.barrier = 0
    controller.first_waiting = NO_ROW
    for row in range(controller.phases_from, controller.phases_to):
        network.phases[row].is_called = True
    for ring_index in range(controller.rings_from, controller.rings_to):
        ring = network.rings[ring_index]
        ring.phase = NO_ROW
        ring.next_phase = _opening_phase(controller, network.phases, ring_index)
        ring.state = CLEARING
        ring.decides_s = start_s
    return start_s


@inner
def wait_for_green(network: Network, vehicle: VehicleRow, vehicle_index: int) -> None:
    """Call the phases of a vehicle's movement. Its next event comes when that has green."""
    movement = network.movements[vehicle.movement]
    controller = network.controllers[movement.controller]
    vehicle.next_waiting = controller.first_waiting
    controller.first_waiting = vehicle_index
    for row in range(movement.greens_from, movement.greens_to):
        if network.greens[row].calls_phase:
            network.phases[network.greens[row].phase].is_called = True


@inner
def control(network: Network, sample: Sample, controller_index: int, now_s: float) -> float:
    """Handle a controller's event, and return when it next has to decide."""
    controller, phases = network.controllers[controller_index], network.phases
    next_decision_s = NEVER
    lights_change = False
    for ring_index in range(controller.rings_from, controller.rings_to):
        ring = network.rings[ring_index]
        if ring.state == CLEARING and now_s >= ring.decides_s - SAME_TIME_S:
            ring.phase = ring.next_phase
            ring.green_since_s = now_s
            ring.state = GREEN if ring.phase >= 0 else AT_BARRIER
            lights_change = True
        if ring.state == GREEN:
            phase = phases[ring.phase]
            phase.is_called = False
            ring.decides_s = _green_until_s(network, sample, controller, ring, now_s)
            if ring.decides_s <= now_s + SAME_TIME_S:
                after_s = _into_cycle_s(controller, phase)
                ring.next_phase = _next_called(controller, phases, ring_index, after_s)
                ring.state = CLEARING if ring.next_phase >= 0 else AT_BARRIER
                ring.decides_s = now_s + phase.amber_s + phase.all_red_s
                lights_change = True
        if ring.state != AT_BARRIER:
            next_decision_s = min(next_decision_s, ring.decides_s)
    if next_decision_s == NEVER:  # Every ring has reached the barrier.
        next_decision_s = _cross_barrier(controller, phases, network.rings, now_s)
        lights_change = True
    if lights_change:
        _show_lights(network, sample, controller_index, now_s)
    return next_decision_s


@inner
def _into_cycle_s(controller: ControllerRow, phase: PhaseRow) -> float:
    """How long after the controller's first phase this one is planned to start."""
    since_first_s = phase.start_s - controller.first_phase_s
    return (since_first_s + ROUNDING_S) % controller.cycle_s - ROUNDING_S


@inner
def _green_until_s(
    network: Network, sample: Sample, controller: ControllerRow, ring: RingRow, now_s: float
) -> float:
    """How long a ring's green is sure to last. It is over if that is no later than `now_s`."""
    phase = network.phases[ring.phase]
    latest_s = ring.green_since_s + phase.max_green_s
    if controller.control == COORDINATED:
        planned_green_s = phase.split_s - phase.amber_s - phase.all_red_s
        cycle_start_s = controller.offset_s + controller.first_phase_s
        latest_s = cycle_start_s + _into_cycle_s(controller, phase) + planned_green_s
        if phase.recall == HELD:
            return max(latest_s, ring.green_since_s + STEP_S)
        if controller.rings_to - controller.rings_from == 1:
            # With one ring, all the time that other phases save goes to the main phases.
            latest_s = min(latest_s, ring.green_since_s + planned_green_s)
    if phase.recall == RUNS_IN_FULL:
        return max(latest_s, ring.green_since_s)

    gaps_out_s = ring.green_since_s + phase.min_green_s
    for row in range(phase.detectors_from, phase.detectors_to):
        lane = network.lanes[network.detector_lanes[row]]
        gaps_out_s = max(gaps_out_s, lane.last_left_s + phase.gap_s - DETECTION_S)
        if 0 <= lane.head < sample.car_count:
            car = sample.vehicles[lane.head]
            can_go = network.movements[car.movement].closes_s == NEVER and car.stage != BLOCKED
            if can_go and car.ready_s <= now_s + DETECTION_S:  # It is on the detector.
                gaps_out_s = max(gaps_out_s, now_s + 2 * STEP_S)
    return min(gaps_out_s, max(latest_s, ring.green_since_s + STEP_S))


@inner
def _next_called(
    controller: ControllerRow, phases: RecordTable[PhaseRow], ring_index: int, after_s: float
) -> int:
    """A ring's first wanted phase between `after_s` into the cycle and the barrier, or NO_ROW."""
    first, first_start_s = NO_ROW, NEVER
    for row in range(controller.phases_from, controller.phases_to):
        phase = phases[row]
        if phase.ring == ring_index and phase.barrier == controller.barrier:
            start_s = _into_cycle_s(controller, phase)
            if (phase.is_called or phase.recall != ON_CALL) and after_s < start_s < first_start_s:
                first, first_start_s = row, start_s
    return first


@inner
def _opening_phase(
    controller: ControllerRow, phases: RecordTable[PhaseRow], ring_index: int
) -> int:
    """The phase with which a ring starts after a barrier. If none is wanted, its longest runs."""
    called = _next_called(controller, phases, ring_index, -NEVER)
    if called >= 0:
        return called
    longest = NO_ROW
    for row in range(controller.phases_from, controller.phases_to):
        phase = phases[row]
        is_candidate = phase.ring == ring_index and phase.barrier == controller.barrier
        if is_candidate and (longest < 0 or phase.split_s > phases[longest].split_s):
            longest = row
    return longest


@inner
def _cross_barrier(
    controller: ControllerRow,
    phases: RecordTable[PhaseRow],
    rings: RecordTable[RingRow],
    now_s: float,
) -> float:
    """Clear all rings together for the next group of phases that is wanted. Return its start."""
    for _ in range(controller.barriers):
        controller.barrier = (controller.barrier + 1) % controller.barriers
        if controller.barrier == 0:
            controller.offset_s += controller.cycle_s
        is_wanted = False
        for row in range(controller.phases_from, controller.phases_to):
            if phases[row].barrier == controller.barrier:
                is_wanted |= phases[row].is_called or phases[row].recall != ON_CALL
        if is_wanted:
            break

    clearance_s = 0.0
    for ring_index in range(controller.rings_from, controller.rings_to):
        ending = rings[ring_index].phase
        if ending >= 0:
            clearance_s = max(clearance_s, phases[ending].amber_s + phases[ending].all_red_s)
    for ring_index in range(controller.rings_from, controller.rings_to):
        ring = rings[ring_index]
        ring.next_phase = _opening_phase(controller, phases, ring_index)
        ring.state = CLEARING
        ring.decides_s = now_s + clearance_s
    return now_s + clearance_s


@inner
def _show_lights(network: Network, sample: Sample, controller_index: int, now_s: float) -> None:
    """Set each movement's light from the rings, and wake the vehicles whose green has come."""
    for signal_index in range(sample.first_signal, sample.last_signal + 1):
        signal = network.signals[signal_index]
        if signal.controller != controller_index:
            continue
        for row in range(signal.movements_from, signal.movements_to):
            movement = network.movements[row]
            was_green = movement.closes_s == NEVER
            if movement.controller >= 0 and _has_green(network, movement) != was_green:
                _change_light(sample, movement, row, now_s)

    controller = network.controllers[controller_index]
    waiting = controller.first_waiting
    controller.first_waiting = NO_ROW
    while waiting >= 0:
        vehicle = sample.vehicles[waiting]
        next_waiting = vehicle.next_waiting
        if network.movements[vehicle.movement].closes_s == NEVER:
            schedule(sample.events, now_s, waiting)
        else:
            wait_for_green(network, vehicle, waiting)
        waiting = next_waiting


@inner
def _has_green(network: Network, movement: MovementRow) -> bool:
    """Whether one of its phases runs. It also stays green in a clearance between two of them."""
    running = ending = starting = False
    for row in range(movement.greens_from, movement.greens_to):
        phase_index = network.greens[row].phase
        ring = network.rings[network.phases[phase_index].ring]
        if ring.state == CLEARING:
            ending |= ring.phase == phase_index
            starting |= ring.next_phase == phase_index
        else:
            running |= ring.phase == phase_index
    return running or (ending and starting)


@inner
def _change_light(sample: Sample, movement: MovementRow, movement_index: int, now_s: float) -> None:
    """Turn a green to amber, or a red to green. A traced run writes the change down."""
    if movement.closes_s == NEVER:
        movement.amber_from_s = now_s
        movement.closes_s = now_s + movement.amber_s - movement.unused_amber_s
        served_until_s = min(now_s + movement.amber_s, sample.start_s + sample.period_s)
        movement.served_s += max(served_until_s - max(movement.opens_s, sample.start_s), 0.0)
    else:
        movement.opens_s = now_s
        movement.closes_s = movement.amber_from_s = NEVER

    changes = sample.light_changes
    if len(changes) and changes[0].rows_used + 1 < len(changes):
        changes[0].rows_used += 1
        change = changes[changes[0].rows_used]
        change.time_s = now_s
        change.movement = movement_index
