"""A bus at its stop, in compiled code: berths, dwell, and the gap that it needs to leave a bay."""

from busband.data.values import MAX_BERTHS
from busband.models.compiling import fused, inner
from busband.models.traffic.bus_motion import (
    REACTION_S,
    braking_loss_s,
    starting_loss_s,
    time_to_halt_s,
)
from busband.models.traffic.tables import BusType, Network, Sample
from busband.models.traffic.tables.records import RecordTable
from busband.models.traffic.tables.roads import ApproachRow, LaneRow
from busband.models.traffic.tables.vehicles import BusRow, KerbRow, VehicleRow

# A bus leaves a bay only if the next car is this far away. It is a judgement, with which the wait
# comes out up to a quarter shorter than SUMO's.
REJOINING_GAP_S = 4.0


@fused
def dwell(
    kerb: KerbRow, berths: int, bus: BusRow, bus_type: BusType, halts_s: float, dwell_s: float
) -> float:
    """Let a bus dwell that could halt at its stop at `halts_s`, and return when it pulls away.

    Berths lie in line. So it waits for one to come free, and cannot leave before the bus ahead.
    """
    departures_s = kerb.departures_s
    pulling_up_s = time_to_halt_s(0.0, bus_type.space_m, bus.speed_mps, bus_type)
    halts_s = max(halts_s, departures_s[berths - 1] + REACTION_S + pulling_up_s)
    leaves_s = max(halts_s + dwell_s, departures_s[0] + REACTION_S)
    for earlier in range(MAX_BERTHS - 1, 0, -1):
        departures_s[earlier] = departures_s[earlier - 1]
    departures_s[0] = leaves_s
    return leaves_s


@fused
def serve_near_stop(
    network: Network, kerb: KerbRow, bus: BusRow, lane_index: int, dwell_s: float
) -> None:
    """Add a near-side stop to a bus's line time.

    In mixed traffic the cars ahead of it have all left by now. If more of them queued than fit
    between the stop and the line, the bus reached its stop only as the extra ones moved off.
    """
    approach, speed_mps = network.approaches[bus.direction, bus.place], bus.speed_mps
    halts_s = bus.line_s - approach.near_m / speed_mps + braking_loss_s(speed_mps, network.bus)
    if lane_index >= 0:
        lane = network.lanes[lane_index]
        cars_that_fit = int(approach.near_m / network.car_space_m)
        if cars_that_fit < min(lane.cars_left, lane.storage):
            car_on_stop = (lane.cars_left - 1 - cars_that_fit) % lane.storage
            uncovered_s = network.departures_s[lane.departures_from + car_on_stop]
            halts_s = max(halts_s, uncovered_s + REACTION_S)
    leaves_s = dwell(kerb, approach.berths, bus, network.bus, halts_s, dwell_s)
    bus.line_s = leaves_s + starting_loss_s(speed_mps, network.bus) + approach.near_m / speed_mps


@inner
def has_gap_at_near_bay(
    vehicles: RecordTable[VehicleRow],
    car_count: int,
    lane: LaneRow,
    cars_that_fit: int,
    level_s: float,
) -> bool:
    """Whether no queue stands beside a near-side bay, and no car is about to pass it.

    A car that is level with the bay now would reach the line at `level_s`. Of the cars that are
    due there sooner, the first `cars_that_fit` are ahead of the bay and not in the way.
    """
    vehicle_index = lane.head
    while vehicle_index >= 0:
        vehicle = vehicles[vehicle_index]
        if vehicle_index < car_count:
            if cars_that_fit == 0 or vehicle.ready_s > level_s:
                return vehicle.ready_s >= level_s + REJOINING_GAP_S
            cars_that_fit -= 1
        vehicle_index = vehicle.behind
    return True


@fused
def has_gap_at_far_bay(
    network: Network, sample: Sample, approach: ApproachRow, now_s: float
) -> bool:
    """Whether no car of the kerb lane is between the line and a far-side bay, or about to be."""
    lane = network.lanes[network.movements[approach.through_movement].lanes_to - 1]
    # A car that is level with the bay now crossed the line at this time.
    level_s = now_s - approach.far_m / network.links[lane.link].speed_mps
    if lane.last_left_s > level_s:
        return False
    has_car = 0 <= lane.head < sample.car_count
    return not (has_car and level_s < lane.head_due_s < level_s + REJOINING_GAP_S)
