"""From a street to the arrays of the compiled model."""

from statistics import fmean

import numpy as np

from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction, Pair, each
from busband.models.traffic.arrays import FAR, NEAR, NONE, Arterial, Drivers, Floats
from busband.models.traffic.stop_line import CAR_SPACE_M
from busband.street import Street

SIDES = {"none": NONE, "far": FAR, "near": NEAR}
BUS_GAP_M = 2.5


def arterial_of(street: Street, drivers: Drivers | None = None) -> Arterial:
    """ORDER 0 is the street's own order of left turns, and ORDER 1 the other."""
    bus, orders = street.corridor.bus, (street, Street.of(street.corridor, flipped_lefts(street)))
    greens = [
        order.local_greens(d, approach.signal, buses)
        for buses in (False, True)
        for d in DIRECTIONS
        for approach in street.approaches[d]
        for order in orders
    ]
    most = max(map(len, greens))
    padded = np.array([windows + windows[:1] * (most - len(windows)) for windows in greens])
    padded = padded.reshape(2, 2, len(street.timings), 2, most, 2)
    return Arterial(
        cycle_s=float(street.cycle_s),
        links=np.array([_links(street, direction) for direction in DIRECTIONS]),
        greens=padded[0],
        bus_greens=padded[1],
        mixed=bus is not None and bus.lane == "mixed",
        bus_accel=bus.accel_mps2 if bus else 1.0,
        bus_decel=bus.decel_mps2 if bus else 1.0,
        bus_space_m=bus.length_m + BUS_GAP_M if bus else 0.0,
        drivers=drivers or Drivers(),
    )


def choices_of(street: Street) -> Floats:
    """The street's plan, by direction and signal in travel order."""
    offsets = street.plan.offsets_s
    return np.array(
        [
            [
                (offsets[a.signal], SIDES[a.stop], 0.0, a.car_speed_mps, a.bus_speed_mps)
                for a in street.approaches[direction]
            ]
            for direction in DIRECTIONS
        ]
    )


def flipped_lefts(street: Street) -> Plan:
    """The street's plan with every protected left turn in its other order."""

    def flipped(direction: Direction) -> tuple[str | None, ...]:
        lefts = [signal.left_turn[direction] for signal in street.corridor.intersections]
        planned = (
            street.plan.left_turns[direction] if street.plan.left_turns else [None] * len(lefts)
        )
        return tuple(
            {"lead": "lag", "lag": "lead"}[order or left.order] if left else None
            for left, order in zip(lefts, planned, strict=True)
        )

    return street.plan.replace(left_turns=each(flipped))


def exit_loss_s(street: Street, drivers: Drivers | None = None) -> Pair[float]:
    """What cars lose by dawdling after their last signal."""

    def loss(direction: Direction) -> float:
        free_s = street.exit_m(direction) / street.approaches[direction][-1].base_car_speed_mps
        return ((drivers or Drivers()).dawdle - 1) * free_s * (street.mean_flow_vph(direction) > 0)

    return each(loss)


def gap_s(saturation_vphpl: float, speed_mps: float) -> float:
    """The saturation headway at `speed_mps`, less the time that a car's own space takes."""
    return max(3600 / saturation_vphpl - CAR_SPACE_M / speed_mps, 0.6)


def _links(street: Street, direction: Direction) -> list[tuple[float, ...]]:
    mean_speed = fmean(approach.base_car_speed_mps for approach in street.approaches[direction])
    return [
        (
            approach.length_m,
            approach.base_car_speed_mps,
            approach.base_bus_speed_mps,
            approach.lanes,
            street.timings[approach.signal].amber_s,
            approach.near_m,
            approach.far_m,
            approach.dwell_s,
            len(approach.midblock),
            sum(dwell for _, dwell in approach.midblock),
            street.period_s(approach.signal),
            gap_s(approach.saturation_vphpl, mean_speed),
        )
        for approach in street.approaches[direction]
    ]
