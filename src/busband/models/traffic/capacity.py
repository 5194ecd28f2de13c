"""How full each lane group is. Gap acceptance follows the Highway Capacity Manual."""

import math
from collections.abc import Mapping

from busband.data import clock
from busband.data.corridor import Car
from busband.data.schema import DIRECTIONS
from busband.models.traffic.arrays import (
    CAR_ACCEL,
    CAR_DECEL,
    CAR_SPACE_M,
    FIXED,
    NEVER,
    Floats,
    Network,
    Sample,
)
from busband.models.traffic.network import ON_RED_S, drivers_of, gap_s
from busband.models.traffic.queues import FOLLOW_UP_S, USUAL_HEADWAY_S
from busband.street import Street
from busband.street.timing import SIDE_SPEED_MPS, LaneGroup, Movement, Timing

Served = Mapping[tuple[int, int], float]  # by signal and the number of a movement
ON_RED_FOLLOW_UP_S = 3.3
SNEAKERS = 2  # permitted turns that clear as their green ends


def green_shares(network: Network, sample: Sample) -> Floats:
    """By movement, the share of the last run's period in which actuation gave it green."""
    movements, end = network.movements, sample.start_s + sample.period_s
    running = (end - movements["opens"].clip(sample.start_s, end)) * (movements["closes"] == NEVER)
    is_actuated = network.controllers["control"][movements["controller"]] != FIXED
    return (movements["served_s"] + running) * is_actuated / sample.period_s


def by_movement(network: Network, values: Floats) -> Served:
    signals = network.links["signal"][network.movements["link"]].tolist()
    keys = zip(signals, network.movements["number"].tolist(), strict=True)
    return dict(zip(keys, values.tolist(), strict=True))


def group_loads(street: Street, served: Served | None = None) -> list[list[float]]:
    """Peak flow over capacity, for each lane group of each signal.

    A movement has its splits, or the share of the time that it was `served` if that is more.
    """
    speeds = {(a.signal, str(d)): a.car_speed_mps for d in DIRECTIONS for a in street.approaches[d]}

    def load(signal: int, group: LaneGroup) -> float:
        """Movements share the group's lanes, and none can spread beyond its own."""
        timing, needed = street.timings[signal], []
        speed = speeds.get((signal, _name(timing, group))) or group.speed_mps or SIDE_SPEED_MPS
        for m in group.movements:
            cars = _cars_a_cycle(timing, group, m, speed, street.corridor.car)
            green_s = (served or {}).get((signal, m.number), 0.0) * timing.cycle_s
            cars *= max(green_s / max(clock.total(m.greens), 1.0), 1.0)
            needed.append((m.flow_vph * timing.cycle_s / 3600 / max(cars, 0.1), m))
        return max(sum(n for n, _ in needed) / group.lanes, *(n / m.lanes for n, m in needed))

    return [[load(k, group) for group in t.lane_groups] for k, t in enumerate(street.timings)]


def loads(street: Street, served: Served | None = None) -> dict[tuple[int, str], float]:
    """The same by signal and name, such as "outbound left-turn"."""
    found = {(signal, str(d)): 0.0 for d in DIRECTIONS for signal in range(len(street.timings))}
    for signal, own in enumerate(group_loads(street, served)):
        for group, load in zip(street.timings[signal].lane_groups, own, strict=True):
            key = signal, _name(street.timings[signal], group)
            found[key] = max(found.get(key, 0.0), load)
    return found


def describe_load(street: Street, approach: tuple[int, str], load: float) -> str:
    name = street.corridor.intersections[approach[0]].name
    return f"the {approach[1]} approach to {name} is at {load:.0%} of its capacity"


def _name(timing: Timing, group: LaneGroup) -> str:
    """Such as outbound, outbound left-turn, right-side or cross-street."""
    leg = group.approach.replace("_", "-")
    if any(m.turn == "through" or m.to == group.approach in DIRECTIONS for m in group.movements):
        return "cross-street" if timing.controller.short_form and leg not in DIRECTIONS else leg
    return f"{leg} {group.movements[0].turn.removesuffix('_turn')}-turn"


def _cars_a_cycle(
    timing: Timing, group: LaneGroup, movement: Movement, speed: float, car: Car
) -> float:
    """What one lane could pass if it served this movement alone."""
    cycle, controller, critical_s = timing.cycle_s, timing.controller, car.critical_gap_s
    phases = map(controller.phase, movement.protected + movement.permitted)
    amber = max((phase.amber_s for phase in phases), default=0.0)
    others = [(g, m) for g in timing.lane_groups for m in g.movements if g is not group]
    opposing = [(g, m) for g, m in others if g.approach == movement.yields_to and not m.yields_to]
    opposing = [(g, m) for g, m in opposing if m.flow_vph and m.turn in ("through", "right")]
    unopposed = controller.greens(movement.protected) if opposing else movement.greens
    cars = _discharged(unopposed, cycle, amber, speed, group.saturation_vphpl, car)
    if opposing:
        permitted = clock.intersect(movement.greens, clock.complement(unopposed, cycle), cycle)
        if not clock.is_whole(permitted, cycle):
            cars += SNEAKERS * bool(permitted)
            permitted = clock.merge(((a, max(b - amber, a)) for a, b in permitted), cycle)
        follow_up = FOLLOW_UP_S * max(3600 / group.saturation_vphpl / USUAL_HEADWAY_S, 1)
        cars += _in_gaps(permitted, cycle, opposing, critical_s, follow_up)
    if movement.on_red and len(group.movements) == 1:
        merging = [(g, m) for g, m in others if m.to == movement.to]
        reds = clock.complement(movement.greens, cycle)
        cars += _in_gaps(reds, cycle, merging, critical_s + ON_RED_S, ON_RED_FOLLOW_UP_S)
    return cars


def _discharged(
    greens: clock.Windows, cycle: float, amber: float, speed: float, flow_vphpl: float, car: Car
) -> float:
    """The cars that leave a standing queue in one cycle, as the engine passes them."""
    drivers = drivers_of(car)
    headway = drivers.headway * (gap_s(flow_vphpl, speed) + CAR_SPACE_M / speed)
    if clock.is_whole(greens, cycle):
        return cycle / headway
    lost = speed / (2 * CAR_ACCEL) + drivers.start_loss_s
    lost += amber - min(amber, drivers.amber_use * speed / (2 * CAR_DECEL))
    return sum(max((end - start - lost) / headway + 0.5, 1) for start, end in greens)


def _in_gaps(
    windows: clock.Windows,
    cycle: float,
    rivals: list[tuple[LaneGroup, Movement]],
    critical_s: float,
    follow_up_s: float,
) -> float:
    """The cars that find a gap in random traffic during `windows`, once its queues have left."""
    blocked = []
    for group, movement in rivals:
        green, ratio = clock.total(movement.greens), group.flow_ratio
        share = ratio * (cycle - green) / (green * (1 - ratio)) if green and ratio < 1 else 1.0
        blocked += [(a, a + min(share, 1.0) * (b - a)) for a, b in movement.greens]
    free = clock.intersect(windows, clock.complement(clock.merge(blocked, cycle), cycle), cycle)
    rate = max(sum(movement.flow_vph for _, movement in rivals) / 3600, 1e-9)
    accepted = rate * math.exp(-rate * critical_s) / -math.expm1(-rate * follow_up_s)
    return accepted * clock.total(free)
