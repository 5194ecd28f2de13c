"""The compiled movement of sampled cars from one signal to the next."""

from busband.models.compiling import compiled, inner
from busband.models.traffic.arrays import (
    AMBER,
    BASE_CAR_SPEED,
    BUS_SPEED,
    CAR_SPEED,
    CYCLE,
    DWELL,
    FAR,
    GAP,
    LANES,
    LENGTH,
    MIDBLOCK_DWELL,
    MIDBLOCKS,
    NEAR,
    ORDER,
    SIDE,
    Arterial,
    Floats,
    Sample,
    State,
)
from busband.models.traffic.stop_line import NEVER, clock_shift, discharge


@compiled
def move_cars(
    arterial: Arterial, sample: Sample, choices: Floats, d: int, k: int, before: State, after: State
) -> None:
    """Take the cars from signal `k - 1` in `before` across signal `k` in `after`."""
    link, count = arterial.links[d, k], sample.car_counts[d, k]
    times, ids, pace = after.car_times[d, k], after.car_ids[d, k], sample.pace[d]
    _gather(arterial, sample, d, k, before, after)
    shift, speed = clock_shift(choices, d, k), choices[d, k, CAR_SPEED]
    running = arterial.drivers.dawdle * link[LENGTH] / speed
    least = link[LENGTH] / link[BASE_CAR_SPEED]
    bus_speed, side = choices[d, k, BUS_SPEED], choices[d, k, SIDE]
    halting = bus_speed / (2 * arterial.bus_accel) + bus_speed / (2 * arterial.bus_decel)
    bus_running = link[LENGTH] / bus_speed + link[MIDBLOCKS] * halting + link[MIDBLOCK_DWELL]
    arrivals, departures = after.arrivals[:count], after.departures[:count]
    delay, buses = 0.0, 0
    for car in range(count):
        is_bus = after.is_bus[car] = sample.is_bus[d, ids[car]]
        arrivals[car] = times[car] + shift + (bus_running if is_bus else running * pace[ids[car]])
        buses += is_bus
        delay -= 0.0 if is_bus else times[car] + shift + least * pace[ids[car]]
    greens = arterial.greens[d, k, int(choices[d, k, ORDER])]
    lanes, lane_draws = after.lane_free[: int(link[LANES])], sample.lane_draws[7 * k + d :]
    discharge(
        arrivals,
        after.is_bus,
        departures,
        greens,
        link[CYCLE],
        link[AMBER],
        lanes,
        speed,
        link[GAP],
        arterial.drivers,
        lane_draws,
        (link[DWELL] + halting) * (side == NEAR),
        (link[DWELL] + halting) * (side == FAR),
    )
    if arterial.mixed:
        _index_queue(link[CYCLE], sample, d, k, after)
    for car in range(count):  # an insertion sort: few cars have overtaken
        time, name, place = departures[car], ids[car], car
        delay += 0.0 if sample.is_bus[d, name] else time
        while place and times[place - 1] > time:
            times[place], ids[place] = times[place - 1], ids[place - 1]
            place -= 1
        times[place], ids[place] = time, name
    after.car_delay[d, k] = delay * count / max(count - buses, 1)


@inner
def _gather(
    arterial: Arterial, sample: Sample, d: int, k: int, before: State, after: State
) -> None:
    """Merge the cars that stay on the artery with those that join, in order of time."""
    times, ids = after.car_times[d, k], after.car_ids[d, k]
    old_times, old_ids = before.car_times[d, k - 1], before.car_ids[d, k - 1]
    old_count = sample.car_counts[d, k - 1] if k else 0
    joins, join_count = sample.join_times[d, k], sample.join_counts[d, k]
    lag = 0.0  # whole cycles, so that cars join while the others pass
    if old_count and join_count:
        behind = old_times[old_count // 2] - sample.period_s / 2
        cycle = arterial.links[d, k - 1, CYCLE]
        lag = round(behind / cycle) * cycle
    old = new = 0
    for car in range(sample.car_counts[d, k]):
        while old < old_count and sample.last_signal[d, old_ids[old]] < k:
            old += 1
        if new == join_count or (old < old_count and old_times[old] <= joins[new] + lag):
            times[car], ids[car] = old_times[old], old_ids[old]
            old += 1
        else:
            times[car], ids[car] = joins[new] + lag, sample.first_ids[d, k] + new
            new += 1


@inner
def _index_start(cycle: float, count: int, state: State) -> float:
    return state.arrivals[count // 2] - (len(state.ahead) - 1) / 2 + cycle


@inner
def _index_queue(cycle: float, sample: Sample, d: int, k: int, state: State) -> None:
    """Fill `state.ahead` from the cars that have just been discharged."""
    ahead, count = state.ahead, sample.car_counts[d, k]
    first = _index_start(cycle, count, state)
    for second in range(len(ahead)):
        ahead[second] = -NEVER
    for car in range(count):
        second = max(int(state.arrivals[car] - first + 0.5), 0)
        if second < len(ahead) and not sample.is_bus[d, state.car_ids[d, k, car]]:
            ahead[second] = max(ahead[second], state.departures[car])
    for second in range(1, len(ahead)):
        ahead[second] = max(ahead[second], ahead[second - 1])


@inner
def last_away(cycle: float, count: int, state: State, time: float) -> float:
    """When the last car to arrive by `time` gets away. The sampled cycles repeat for ever."""
    cycles = max(round((len(state.ahead) - 1) / cycle) - 2, 1)
    into = (time - _index_start(cycle, count, state)) % (cycles * cycle)
    wait = state.ahead[int(into)] - _index_start(cycle, count, state) - into
    return time + max(wait, -cycle)
