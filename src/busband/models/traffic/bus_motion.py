"""The compiled kinematics of a bus, which brakes and starts at steady rates."""

import math
from typing import NamedTuple

from busband.models.compiling import fused
from busband.models.traffic.tables import BusType
from busband.models.traffic.tables.choices import NEAR
from busband.models.traffic.tables.vehicles import BusRow

STOP_GAP_M = 1.0  # A bus halts this far before a stop line, as SUMO's vehicles do by default.
REACTION_S = 1.0  # A bus moves this long after the vehicle ahead. It is SUMO's default `tau`.


class DecisionPoint(NamedTuple):
    """The last place at which a bus could start to brake for a signal."""

    speed_mps: float
    """The bus's speed there."""
    lead_s: float
    """How long before its line time it is there."""
    unusable_s: float
    """It halts for a green that has less than this left when it gets there."""


@fused
def braking_loss_s(speed_mps: float, bus_type: BusType) -> float:
    """How much later a bus comes to a halt than it would have cruised past that place."""
    return speed_mps / (2 * bus_type.decel_mps2)


@fused
def starting_loss_s(speed_mps: float, bus_type: BusType) -> float:
    """How far a bus that starts from rest ends up behind one that cruised past as it started."""
    return speed_mps / (2 * bus_type.accel_mps2)


@fused
def decision_point(
    bus: BusRow, near_m: float, bus_type: BusType, caution_s: float
) -> DecisionPoint:
    """Where a bus decides whether to go. One that leaves a near-side stop is still slow there."""
    accel, decel, top_mps = bus_type.accel_mps2, bus_type.decel_mps2, bus.speed_mps
    braking_s = braking_loss_s(top_mps, bus_type)
    if bus.stop_side != NEAR:
        return DecisionPoint(top_mps, braking_s, braking_s + caution_s)

    # It accelerates from the stop until it has just enough road left to halt at the line.
    room_m = max(near_m - STOP_GAP_M, 0.0)
    peak_mps = min(math.sqrt(2 * accel * decel * room_m / (accel + decel)), top_mps)
    braking_distance_s = peak_mps**2 / (2 * decel * top_mps)
    rest_of_start_s = (top_mps - peak_mps) ** 2 / (2 * accel * top_mps)
    lead_s = braking_distance_s + rest_of_start_s
    if peak_mps >= top_mps:
        return DecisionPoint(peak_mps, lead_s, braking_s + caution_s)
    speed_at_line_mps = math.sqrt(peak_mps**2 * (1 + accel / decel))
    return DecisionPoint(peak_mps, lead_s, (speed_at_line_mps - peak_mps) / accel)


@fused
def time_to_halt_s(speed_mps: float, distance_m: float, top_mps: float, bus_type: BusType) -> float:
    """The least time in which a bus at `speed_mps` comes to a halt `distance_m` ahead.

    It accelerates to a peak of at most `top_mps`, cruises if there is room, and brakes.
    """
    accel, decel = bus_type.accel_mps2, bus_type.decel_mps2
    peak_mps = math.sqrt((2 * accel * decel * distance_m + decel * speed_mps**2) / (accel + decel))
    peak_mps = max(min(peak_mps, top_mps), speed_mps, 1e-9)
    starting_m = (peak_mps**2 - speed_mps**2) / (2 * accel)
    braking_m = peak_mps**2 / (2 * decel)
    cruising_m = distance_m - starting_m - braking_m
    return (peak_mps - speed_mps) / accel + peak_mps / decel + cruising_m / peak_mps
