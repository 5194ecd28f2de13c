"""The compiled events of a bus. `move_bus` lists the steps that take it through one signal.

A bus's progress is its line time `line_s`: when it would cross the next stop line if it cruised.
Each step may push that time later. Its delay at a signal is how far it ends up behind
`unhindered_s`, which holds only its driving, and its dwells with their braking and starting. Once
it has crossed, `line_s` is the time from which the next link counts.

Many days of the timetable drive through the same cars. Only one day's buses are *real* and hold up
cars. The others are *shadow* buses, which cars do not see; `BusRow.is_real` tells them apart.

An event is not the moment at which something happens to the bus in the street. It is the moment
at which the engine knows enough to work out the next step, which may be well before or after.
"""

from busband.models.compiling import fused, inner
from busband.models.traffic.actuation import wait_for_green
from busband.models.traffic.bus_motion import (
    REACTION_S,
    STOP_GAP_M,
    DecisionPoint,
    braking_loss_s,
    decision_point,
    starting_loss_s,
    time_to_halt_s,
)
from busband.models.traffic.bus_stops import (
    dwell,
    has_gap_at_far_bay,
    has_gap_at_near_bay,
    serve_near_stop,
)
from busband.models.traffic.events import SAME_TIME_S, schedule
from busband.models.traffic.priority import next_granted_green, request
from busband.models.traffic.queues import join, leave
from busband.models.traffic.signals import next_green
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.choices import (
    BUS_SPEED,
    FAR,
    INBOUND,
    NEAR,
    NO_STOP,
    OFFSET,
    OUTBOUND,
    SIDE,
)
from busband.models.traffic.tables.lights import FIXED, GrantRow
from busband.models.traffic.tables.records import NEVER, NO_ROW, Floats, RecordTable
from busband.models.traffic.tables.roads import MovementRow
from busband.models.traffic.tables.vehicles import (
    AT_HEAD,
    BUS_ARRIVES,
    BUS_AT_LINE,
    BUS_FINISHED,
    BUS_IN_FAR_BAY,
    BUS_IN_NEAR_BAY,
    BUS_SETS_OUT,
    ENTERS,
    BusRow,
)

# From the end of a dwell until the detector reports the bus. It is a judgement: a bus that starts
# at 1.2 m/s2 needs 1.3 s for the metre to the detector.
PULLING_OUT_S = 1.5
# The headways that a bus takes at a stop line. It is a judgement: a bus is two cars long.
BUS_HEADWAYS = 2
IN_ORDER_S = 1e-3  # Keeps a bus that has caught up with another just behind it.


@inner
def schedule_bus(network: Network, sample: Sample, choices: Floats, bus_index: int) -> None:
    """Schedule a bus's entry, before the first signal of the sample that it meets."""
    bus = sample.buses[bus_index]
    if bus.direction == OUTBOUND:
        signal_index = bus.place = sample.first_signal
    else:
        signal_index = sample.last_signal
        bus.place = len(network.signals) - 1 - signal_index
    bus.line_s = bus.entry_s
    if not sample.keeps_clock[bus.direction]:  # Like cars, they then move with the offset.
        cycle_s = network.controllers[network.signals[signal_index].controller].cycle_s
        bus.line_s += choices[OUTBOUND, signal_index, OFFSET] % cycle_s
    bus.cars_follow_from_s = bus.line_s
    sample.vehicles[sample.car_count + bus_index].stage = ENTERS
    schedule(sample.events, bus.line_s, sample.car_count + bus_index)


@fused
def move_bus(
    network: Network, sample: Sample, choices: Floats, bus_index: int, now_s: float
) -> None:
    """Handle a bus's event: take it through as many steps as can be worked out now.

    A step that is finished moves the bus's `stage` on to one further down, so that step follows at
    once. A step that has to wait sees to the bus's next event, which starts at that stage.
    """
    vehicle = sample.vehicles[sample.car_count + bus_index]
    if vehicle.stage == BUS_IN_FAR_BAY:  # Left over from the signal that it has just crossed.
        _leave_far_bay(network, sample, bus_index, now_s)
    if vehicle.stage in (BUS_ARRIVES, AT_HEAD):
        _approach_line(network, sample, bus_index, now_s)
    if vehicle.stage == BUS_IN_NEAR_BAY:
        _leave_near_bay(network, sample, bus_index, now_s)
    if vehicle.stage == BUS_AT_LINE:
        _meet_signal(network, sample, bus_index, now_s)
    if vehicle.stage in (ENTERS, BUS_SETS_OUT):
        _set_out(network, sample, choices, bus_index)


@fused
def _set_out(network: Network, sample: Sample, choices: Floats, bus_index: int) -> None:
    """Drive a bus along its link, past any mid-block stops, and schedule its arrival."""
    vehicle_index = sample.car_count + bus_index
    bus, vehicle = sample.buses[bus_index], sample.vehicles[vehicle_index]
    approach = network.approaches[bus.direction, bus.place]
    visit, kerb = sample.visits[bus_index, bus.place], sample.kerbs[bus.day, bus.place]
    visit.set_out_s = bus.line_s
    visit.was_granted = False
    base_driving_s = approach.length_m / approach.base_bus_speed_mps
    if not visit.passes:  # Its line is off the corridor here, so it loses nothing.
        bus.line_s += base_driving_s
        visit.delay_s = 0.0
        visit.crossed_s = visit.away_s = bus.cars_follow_from_s = bus.line_s
        vehicle.stage = _turn_to_next_signal(network, sample, bus)
        if vehicle.stage == BUS_SETS_OUT:
            schedule(sample.events, bus.line_s, vehicle_index)
        return

    speed_mps = bus.speed_mps = choices[bus.direction, bus.place, BUS_SPEED]
    bus.stop_side = choices[bus.direction, bus.place, SIDE] if visit.dwell_s > 0 else NO_STOP
    halt_loss_s = braking_loss_s(speed_mps, network.bus) + starting_loss_s(speed_mps, network.bus)
    driving_s = approach.length_m / speed_mps
    bus.line_s += driving_s + visit.midblock_halts * halt_loss_s + visit.midblock_dwell_s
    # A speed that the plan advises counts as delay, so it is taken out of the unhindered time.
    bus.unhindered_s = bus.line_s - (driving_s - base_driving_s)
    if bus.stop_side != NO_STOP:
        bus.unhindered_s += visit.dwell_s + halt_loss_s
    bus.line_s = kerb.last_arrival_s = max(bus.line_s, kerb.last_arrival_s + IN_ORDER_S)

    vehicle.stage = BUS_ARRIVES
    vehicle.movement = approach.bus_movement
    vehicle.lane = NO_ROW
    if network.mixed:
        # Cars join a lane as they enter the link, so the time at which the bus joins fixes its
        # place among them. It joins late by as much as lets the right share of the cars pass it.
        car_speed_mps = network.links[network.movements[approach.bus_movement].link].speed_mps
        last_to_catch_up_s = bus.line_s - approach.length_m / car_speed_mps
        passing_share = 1 - (1 - network.drivers.pass_bus_share) ** float(approach.lanes - 1)
        catching_up_s = max(last_to_catch_up_s - bus.cars_follow_from_s, 0.0)
        next_event_s = bus.cars_follow_from_s + passing_share * catching_up_s
    else:
        # In its own lane, nothing happens until it nears the light or passes the detector.
        braking_time_s = speed_mps / network.bus.decel_mps2
        next_event_s = bus.line_s - max(braking_time_s, approach.detection_m / speed_mps)
    schedule(sample.events, next_event_s, vehicle_index)


@fused
def _approach_line(network: Network, sample: Sample, bus_index: int, now_s: float) -> None:
    """Take a bus through any queue of cars and any near-side stop, up to the stop line.

    It asks for priority as it arrives, or with a near-side stop once its dwell there is known.
    """
    vehicle_index = sample.car_count + bus_index
    bus, vehicle = sample.buses[bus_index], sample.vehicles[vehicle_index]
    is_among_cars = network.mixed
    if len(sample.grants) and vehicle.stage == BUS_ARRIVES and bus.stop_side != NEAR:
        skips_queue = _ask_for_priority(network, sample, bus_index)
        is_among_cars = is_among_cars and not skips_queue
    if is_among_cars and not _reaches_head_of_queue(network, sample, bus_index, now_s):
        return

    approach = network.approaches[bus.direction, bus.place]
    kerb = sample.kerbs[bus.day, bus.place]
    # No car is ahead of it from now on. `_cross_line` may replace this by the time of crossing.
    bus.cars_follow_from_s = now_s if is_among_cars else bus.line_s
    if bus.stop_side == NEAR:
        dwell_s = sample.visits[bus_index, bus.place].dwell_s
        serve_near_stop(network, kerb, bus, vehicle.lane, dwell_s)
        if len(sample.grants):
            _ask_for_priority(network, sample, bus_index)
    bus.line_s = max(bus.line_s, kerb.line_free_s)

    vehicle.stage = BUS_AT_LINE
    if is_among_cars:
        _follow_last_car(network, sample, bus_index)
        lane = network.lanes[vehicle.lane]
        if approach.has_bay and bus.stop_side == NEAR:
            vehicle.stage = BUS_IN_NEAR_BAY
        elif bus.is_real:
            lane.shut_until_s = max(lane.shut_until_s, _frees_lane_s(network, sample, bus_index))
        leave(network, sample, lane, now_s, 0.0)


@inner
def _ask_for_priority(network: Network, sample: Sample, bus_index: int) -> bool:
    """Ask the signal for priority, if it gives any. Return whether the bus skips the queue.

    Only a shadow bus does, when its extension is long enough for it and the cars ahead. Those cars
    do not see its grant and halt for the red, so it would otherwise be stuck behind them.
    """
    bus = sample.buses[bus_index]
    approach = network.approaches[bus.direction, bus.place]
    movement = network.movements[approach.bus_movement]
    if movement.controller < 0 or not network.controllers[movement.controller].has_priority:
        return False
    checks_in_s = bus.line_s - approach.detection_m / bus.speed_mps
    checks_out_s = bus.line_s + network.bus.space_m / bus.speed_mps
    if bus.stop_side == NEAR:
        starting_s = starting_loss_s(bus.speed_mps, network.bus)
        leaves_stop_s = bus.line_s - starting_s - approach.near_m / bus.speed_mps
        checks_in_s = max(checks_in_s, leaves_stop_s + PULLING_OUT_S)
    elif network.mixed:
        lane = network.lanes[movement.lanes_to - 1]
        if lane.cars_inside:
            behind_queue_s = lane.head_due_s + (lane.cars_inside + 1) * lane.headway_s
            checks_out_s = max(checks_out_s, behind_queue_s)

    controller = network.controllers[movement.controller]
    grant = sample.grants[bus.grant_group, movement.controller]
    is_new = request(controller, grant, int(bus.direction), checks_in_s, checks_out_s)
    sample.visits[bus_index, bus.place].was_granted = is_new
    if bus.is_real or not is_new or grant.shift_s <= 0:
        return False
    return checks_out_s <= grant.from_s + grant.shift_s + movement.amber_s


@fused
def _reaches_head_of_queue(network: Network, sample: Sample, bus_index: int, now_s: float) -> bool:
    """Move a bus up the kerb lane. Return True once every car ahead of it has crossed the line.

    Until then it stands in a lane, which gives it an event as it becomes the head. On a link with
    turn bays it goes through two lanes, first the upstream one and then the one at the line.
    """
    vehicle_index = sample.car_count + bus_index
    bus, vehicle = sample.buses[bus_index], sample.vehicles[vehicle_index]
    movement = network.movements[vehicle.movement]
    last_stretch_s = network.lanes[movement.lanes_to - 1].running_s
    if vehicle.stage == BUS_ARRIVES:
        lane_index = movement.entry_lanes_to - 1
    else:
        current = network.lanes[vehicle.lane]
        if not current.is_upstream:
            return True
        bus.line_s = max(bus.line_s, current.free_s + last_stretch_s)
        if bus.is_real:
            current.free_s = bus.line_s - last_stretch_s + current.headway_s
        leave(network, sample, current, now_s, 0.0)
        lane_index = movement.lanes_to - 1

    has_bay = network.approaches[bus.direction, bus.place].has_bay
    if bus.is_real and not (has_bay and bus.stop_side == NEAR):
        # Cars that come after it see that this lane will be slow, and may choose another.
        lane = network.lanes[lane_index]
        leaves_s = bus.line_s - last_stretch_s if lane.is_upstream else bus.line_s
        if bus.stop_side == NEAR:
            leaves_s += sample.visits[bus_index, bus.place].dwell_s
        lane.clears_s = max(lane.clears_s, leaves_s)
    join(network, sample, vehicle_index, lane_index, now_s)
    return False


@fused
def _follow_last_car(network: Network, sample: Sample, bus_index: int) -> None:
    """Keep a bus one headway behind the last car that left its lane."""
    bus, vehicle = sample.buses[bus_index], sample.vehicles[sample.car_count + bus_index]
    lane = network.lanes[vehicle.lane]
    behind_car_s = lane.last_left_s + lane.headway_s
    if not bus.is_real and sample.visits[bus_index, bus.place].was_granted:
        # Cars do not see a shadow bus's early green. With it, they would have left sooner.
        grant = sample.grants[bus.grant_group, network.movements[vehicle.movement].controller]
        if behind_car_s > grant.from_s:
            behind_car_s += min(grant.shift_s, 0.0)
    bus.line_s = max(bus.line_s, behind_car_s)


@fused
def _frees_lane_s(network: Network, sample: Sample, bus_index: int) -> float:
    """When the car behind a real bus may cross the line.

    That is after the bus's own green, if it can be foreseen. A bus at a far-side stop without a
    bay still stands in the lane, so the car also waits for that dwell.
    """
    bus, vehicle = sample.buses[bus_index], sample.vehicles[sample.car_count + bus_index]
    movement = network.movements[vehicle.movement]
    starting_s = starting_loss_s(bus.speed_mps, network.bus)
    gone_s = bus.line_s
    if movement.controller >= 0 and network.controllers[movement.controller].control == FIXED:
        opens_s = _fixed_green_s(network, sample.grants, bus, movement, gone_s, movement.amber_s)
        gone_s = max(gone_s, opens_s + starting_s)
    if bus.stop_side == FAR and not network.approaches[bus.direction, bus.place].has_bay:
        gone_s += sample.visits[bus_index, bus.place].dwell_s
        gone_s += braking_loss_s(bus.speed_mps, network.bus) + starting_s
    return gone_s + BUS_HEADWAYS * network.lanes[vehicle.lane].headway_s


@inner
def _leave_near_bay(network: Network, sample: Sample, bus_index: int, now_s: float) -> None:
    """Once its dwell is over, a bus in a near-side bay looks for a gap every REACTION_S."""
    vehicle_index = sample.car_count + bus_index
    bus, vehicle = sample.buses[bus_index], sample.vehicles[vehicle_index]
    near_m = network.approaches[bus.direction, bus.place].near_m
    stop_to_line_s = starting_loss_s(bus.speed_mps, network.bus) + near_m / bus.speed_mps
    ready_s = bus.line_s - stop_to_line_s
    if now_s < ready_s - SAME_TIME_S:
        schedule(sample.events, ready_s, vehicle_index)
        return
    lane = network.lanes[vehicle.lane]
    level_s = now_s + near_m / network.links[lane.link].speed_mps
    cars_that_fit = int(near_m / network.car_space_m)
    if has_gap_at_near_bay(sample.vehicles, sample.car_count, lane, cars_that_fit, level_s):
        bus.line_s = now_s + stop_to_line_s
        vehicle.stage = BUS_AT_LINE
    else:
        schedule(sample.events, now_s + REACTION_S, vehicle_index)


@fused
def _meet_signal(network: Network, sample: Sample, bus_index: int, now_s: float) -> None:
    """Find the green in which a bus crosses, and take it across.

    It goes if it passes its decision point before the amber, and then reaches the line before the
    red. A fixed-time green is looked up. For an actuated one the bus has to wait and see.
    """
    vehicle_index = sample.car_count + bus_index
    bus, vehicle = sample.buses[bus_index], sample.vehicles[vehicle_index]
    movement = network.movements[vehicle.movement]
    near_m = network.approaches[bus.direction, bus.place].near_m
    decision = decision_point(bus, near_m, network.bus, network.drivers.bus_caution_s)
    decides_s = bus.line_s - decision.lead_s
    if movement.controller < 0:
        opens_s = -NEVER
    elif network.controllers[movement.controller].control == FIXED:
        unused_s = max(movement.amber_s, decision.unusable_s)
        opens_s = _fixed_green_s(network, sample.grants, bus, movement, decides_s, unused_s)
    elif now_s < decides_s:
        schedule(sample.events, decides_s, vehicle_index)
        return
    elif decides_s > movement.amber_from_s:
        wait_for_green(network, vehicle, vehicle_index)
        return
    else:
        opens_s = movement.opens_s
    _cross_line(network, sample, bus_index, opens_s + network.drivers.bus_start_s, decision)


@fused
def _fixed_green_s(
    network: Network,
    grants: RecordTable[GrantRow],
    bus: BusRow,
    movement: MovementRow,
    time_s: float,
    unused_s: float,
) -> float:
    """The start of the fixed-time green that a bus can use at `time_s` or next, with any grant."""
    controller, greens = network.controllers[movement.controller], network.greens
    if not controller.has_priority:
        return next_green(time_s, movement, greens, controller.cycle_s, unused_s)[0]
    grant = grants[bus.grant_group, movement.controller]
    return next_granted_green(time_s, movement, greens, controller.cycle_s, unused_s, grant)[0]


@fused
def _cross_line(
    network: Network, sample: Sample, bus_index: int, may_go_s: float, decision: DecisionPoint
) -> None:
    """Take a bus over the line and past any far-side stop, and write down its delay.

    If it may go only after its decision point, it brakes from there. It loses less if it is still
    rolling by then than if it has halted.
    """
    vehicle_index = sample.car_count + bus_index
    bus, vehicle = sample.buses[bus_index], sample.vehicles[vehicle_index]
    approach = network.approaches[bus.direction, bus.place]
    visit, kerb = sample.visits[bus_index, bus.place], sample.kerbs[bus.day, bus.place]
    bus_type, top_mps = network.bus, bus.speed_mps

    # When it drives on, how fast it is then, and how far it still is from the line.
    goes_s, speed_mps, before_line_m = bus.line_s, top_mps, 0.0
    if may_go_s > bus.line_s - decision.lead_s:
        braked_s = may_go_s - bus.line_s + decision.lead_s
        goes_s = may_go_s
        speed_mps = max(decision.speed_mps - bus_type.decel_mps2 * braked_s, 0.0)
        before_line_m = speed_mps**2 / (2 * bus_type.decel_mps2) + STOP_GAP_M
    regaining_speed_s = (top_mps - speed_mps) ** 2 / (2 * bus_type.accel_mps2 * top_mps)
    visit.crossed_s = bus.line_s = goes_s + before_line_m / top_mps + regaining_speed_s
    kerb.line_free_s = visit.crossed_s + REACTION_S + bus_type.space_m / top_mps

    starting_s = starting_loss_s(top_mps, bus_type)
    if bus.stop_side == FAR:
        to_stop_m = before_line_m + approach.far_m
        if speed_mps == top_mps:  # It may start to brake before the line.
            halts_s = goes_s + to_stop_m / top_mps + braking_loss_s(top_mps, bus_type)
        else:
            halts_s = goes_s + time_to_halt_s(speed_mps, to_stop_m, top_mps, bus_type)
        leaves_s = dwell(kerb, approach.berths, bus, bus_type, halts_s, visit.dwell_s)
        bus.line_s = leaves_s + starting_s - approach.far_m / top_mps
    visit.away_s = bus.line_s
    visit.delay_s = bus.line_s - bus.unhindered_s

    if network.mixed and approach.has_bay and bus.stop_side == FAR:
        vehicle.stage = BUS_IN_FAR_BAY
        schedule(sample.events, bus.line_s - starting_s + approach.far_m / top_mps, vehicle_index)
        return
    # On a single lane, the cars that have driven through a shadow bus are really still behind it.
    if bus.is_real or approach.lanes != 1:
        bus.cars_follow_from_s = visit.crossed_s
    vehicle.stage = _turn_to_next_signal(network, sample, bus)


@inner
def _leave_far_bay(network: Network, sample: Sample, bus_index: int, now_s: float) -> None:
    """Once its dwell is over, a bus in a far-side bay looks for a gap every REACTION_S."""
    vehicle_index = sample.car_count + bus_index
    bus = sample.buses[bus_index]
    if has_gap_at_far_bay(network, sample, network.approaches[bus.direction, bus.place], now_s):
        bus.cars_follow_from_s = now_s
        sample.vehicles[vehicle_index].stage = _turn_to_next_signal(network, sample, bus)
    else:
        visit = sample.visits[bus_index, bus.place]
        visit.delay_s += REACTION_S
        visit.away_s += REACTION_S
        bus.line_s = visit.away_s
        schedule(sample.events, now_s + REACTION_S, vehicle_index)


@fused
def _turn_to_next_signal(network: Network, sample: Sample, bus: BusRow) -> int:
    """Point a bus at its next signal, if the sample has one. Return the bus's new stage."""
    last_place = sample.last_signal
    if bus.direction == INBOUND:
        last_place = len(network.signals) - 1 - sample.first_signal
    if bus.place == last_place:
        return BUS_FINISHED
    bus.place += 1
    return BUS_SETS_OUT
