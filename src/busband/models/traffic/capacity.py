"""How full each lane group is: its peak flow over its capacity, which is called its load.

Queues discharge as in the engine. Gap acceptance follows the Highway Capacity Manual.
"""

import math
from collections.abc import Mapping

import numpy as np

from busband.data import clock
from busband.data.corridor import Car
from busband.data.schema import DIRECTIONS
from busband.models.traffic.drivers import (
    CAR_ACCEL_MPS2,
    CAR_DECEL_MPS2,
    CAR_SPACE_M,
    FOLLOW_UP_S,
    ON_RED_EXTRA_GAP_S,
    USUAL_HEADWAY_S,
    drivers_of,
    time_gap_s,
)
from busband.models.traffic.tables import Network, Sample
from busband.models.traffic.tables.lights import FIXED
from busband.models.traffic.tables.records import NEVER, Floats
from busband.street import Street
from busband.street.demand import place_of
from busband.street.timing import SIDE_SPEED_MPS, LaneGroup, Movement, Timing

GreenShares = Mapping[tuple[int, int], float]
"""The share of the time in which actuation gave green, by signal and the number of a movement."""
Rivals = list[tuple[LaneGroup, Movement]]

# Both are the Highway Capacity Manual's.
ON_RED_FOLLOW_UP_S = 3.3
SNEAKERS = 2  # The permitted turns that clear the junction as their green ends.

LEAST_CARS_A_CYCLE = 0.1  # Keeps the load of a movement that never gets green finite.


def green_shares(network: Network, sample: Sample) -> Floats:
    """By row of `movements`, the share of the last run's period in which actuation gave green."""
    movements, end_s = network.movements, sample.start_s + sample.period_s
    since_opening_s = end_s - movements["opens_s"].clip(sample.start_s, end_s)
    unfinished_s = np.where(movements["closes_s"] == NEVER, since_opening_s, 0.0)
    is_actuated = network.controllers["control"][movements["controller"]] != FIXED
    return np.where(is_actuated, movements["served_s"] + unfinished_s, 0.0) / sample.period_s


def shares_by_movement(network: Network, shares: Floats) -> GreenShares:
    """The result of `green_shares`, keyed as the street knows its movements."""
    signals = network.links["signal"][network.movements["link"]].tolist()
    keys = zip(signals, network.movements["number"].tolist(), strict=True)
    return dict(zip(keys, shares.tolist(), strict=True))


def group_loads(street: Street, served: GreenShares | None = None) -> list[list[float]]:
    """The load of each lane group of each signal.

    A movement has the green of its splits, or the share that it was `served` if that is more.
    """
    return [
        [_group_load(street, signal, group, served or {}) for group in timing.lane_groups]
        for signal, timing in enumerate(street.timings)
    ]


def loads(street: Street, served: GreenShares | None = None) -> dict[tuple[int, str], float]:
    """The highest load by signal and by the name of its lanes, such as "outbound left-turn"."""
    signals = range(len(street.timings))
    highest = {(signal, str(direction)): 0.0 for direction in DIRECTIONS for signal in signals}
    for signal, signal_loads in enumerate(group_loads(street, served)):
        timing = street.timings[signal]
        for group, load in zip(timing.lane_groups, signal_loads, strict=True):
            key = signal, _name(timing, group)
            highest[key] = max(highest.get(key, 0.0), load)
    return highest


def describe_load(street: Street, approach: tuple[int, str], load: float) -> str:
    """One entry of `loads` in words."""
    signal, lanes = approach
    name = street.corridor.intersections[signal].name
    return f"the {lanes} approach to {name} is at {load:.0%} of its capacity"


def _group_load(street: Street, signal: int, group: LaneGroup, served: GreenShares) -> float:
    """Movements share the group's lanes, and none can spread beyond its own."""
    timing = street.timings[signal]
    speed_mps = group.speed_mps or SIDE_SPEED_MPS
    for direction in DIRECTIONS:
        if _name(timing, group) == direction:
            place = place_of(street, direction, signal)
            speed_mps = street.approaches[direction][place].car_speed_mps

    lanes_needed = []
    for movement in group.movements:
        capacity = _cars_a_cycle(timing, group, movement, speed_mps, street.corridor.car)
        served_s = served.get((signal, movement.number), 0.0) * timing.cycle_s
        capacity *= max(served_s / max(clock.total(movement.greens), 1.0), 1.0)
        demand = movement.flow_vph * timing.cycle_s / 3600
        lanes_needed.append(demand / max(capacity, LEAST_CARS_A_CYCLE))
    alone = (needed / m.lanes for needed, m in zip(lanes_needed, group.movements, strict=True))
    return max(sum(lanes_needed) / group.lanes, *alone)


def _name(timing: Timing, group: LaneGroup) -> str:
    """What a warning calls a lane group: outbound, outbound left-turn, right-side, cross-street."""
    leg = group.approach.replace("_", "-")
    is_artery = group.approach in DIRECTIONS
    goes_on = any(
        movement.turn == "through" or (is_artery and movement.to == group.approach)
        for movement in group.movements
    )
    if not goes_on:
        return f"{leg} {group.movements[0].turn.removesuffix('_turn')}-turn"
    return "cross-street" if timing.side_streets_are_alike and not is_artery else leg


def _cars_a_cycle(
    timing: Timing, group: LaneGroup, movement: Movement, speed_mps: float, car: Car
) -> float:
    """The cars that one lane could pass in a cycle, if it served this movement alone."""
    cycle_s, controller = timing.cycle_s, timing.controller
    phases = map(controller.phase, movement.protected + movement.permitted)
    amber_s = max((phase.amber_s for phase in phases), default=0.0)
    others = [(g, m) for g in timing.lane_groups if g is not group for m in g.movements]
    opposing = [
        (other_group, other)
        for other_group, other in others
        if other_group.approach == movement.yields_to and not other.yields_to
        if other.flow_vph and other.turn in ("through", "right")
    ]

    unopposed = controller.greens(movement.protected) if opposing else movement.greens
    cars = _discharged(unopposed, cycle_s, amber_s, speed_mps, group.saturation_vphpl, car)
    if opposing:
        permitted = clock.intersect(movement.greens, clock.complement(unopposed, cycle_s), cycle_s)
        if permitted and not clock.is_whole(permitted, cycle_s):
            cars += SNEAKERS
            before_amber = ((start, max(end - amber_s, start)) for start, end in permitted)
            permitted = clock.merge(before_amber, cycle_s)
        follow_up_s = FOLLOW_UP_S * max(3600 / group.saturation_vphpl / USUAL_HEADWAY_S, 1)
        cars += _in_gaps(permitted, cycle_s, opposing, car.critical_gap_s, follow_up_s)
    if movement.on_red and len(group.movements) == 1:
        merging = [(other_group, other) for other_group, other in others if other.to == movement.to]
        reds = clock.complement(movement.greens, cycle_s)
        critical_gap_s = car.critical_gap_s + ON_RED_EXTRA_GAP_S
        cars += _in_gaps(reds, cycle_s, merging, critical_gap_s, ON_RED_FOLLOW_UP_S)
    return cars


def _discharged(
    greens: clock.Windows,
    cycle_s: float,
    amber_s: float,
    speed_mps: float,
    saturation_vphpl: float,
    car: Car,
) -> float:
    """The cars that leave a standing queue in one cycle, as the engine passes them."""
    drivers = drivers_of(car)
    saturation_headway_s = time_gap_s(saturation_vphpl, speed_mps) + CAR_SPACE_M / speed_mps
    headway_s = drivers.headway_factor * saturation_headway_s
    if clock.is_whole(greens, cycle_s):
        return cycle_s / headway_s
    starting_s = speed_mps / (2 * CAR_ACCEL_MPS2) + drivers.start_loss_s
    used_amber_s = min(amber_s, drivers.amber_use * speed_mps / (2 * CAR_DECEL_MPS2))
    lost_s = starting_s + (amber_s - used_amber_s)
    # The first car needs no headway, and the last fraction of one is lost: half a car on average.
    return sum(max((end - start - lost_s) / headway_s + 0.5, 1) for start, end in greens)


def _in_gaps(
    windows: clock.Windows,
    cycle_s: float,
    rivals: Rivals,
    critical_gap_s: float,
    follow_up_s: float,
) -> float:
    """The cars that find a gap in random traffic during `windows`, once its queues have left."""
    discharging = []
    for group, movement in rivals:
        green_s, ratio = clock.total(movement.greens), group.flow_ratio
        queue_share = 1.0  # The share of its green that the queue from the red takes to leave.
        if green_s and ratio < 1:
            queue_share = min(ratio * (cycle_s - green_s) / (green_s * (1 - ratio)), 1.0)
        discharging += [
            (start, start + queue_share * (end - start)) for start, end in movement.greens
        ]
    no_queue = clock.complement(clock.merge(discharging, cycle_s), cycle_s)
    usable_s = clock.total(clock.intersect(windows, no_queue, cycle_s))
    rate = max(sum(movement.flow_vph for _, movement in rivals) / 3600, 1e-9)
    cars_a_second = rate * math.exp(-rate * critical_gap_s) / -math.expm1(-rate * follow_up_s)
    return cars_a_second * usable_s
