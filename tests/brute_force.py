"""Small awkward corridors, and the best plan on a grid of offsets, found by trying them all."""

import random
from itertools import product

import numpy as np
from helpers import corridor_data

from busband import Corridor
from busband.data.clock import is_whole, time_of
from busband.data.schema import DIRECTIONS
from busband.optimize.levers import SCHEMES, cycles_of, levers_of
from busband.street import Street, travel_order
from busband.street.figures import link_weights

CYCLE = 40
OTHER = {"near": "far", "far": "near", "lead": "lag", "lag": "lead"}


def awkward_corridor(seed, signals=3, turns=False):
    """Each quirk of real corridors turns up in some seeds."""
    rng = random.Random(seed)
    data = corridor_data(seed, signals, cycle=CYCLE)
    counts = rng.choice([(3, 3), (4, 2), (2, 4), (3, 0), (0, 3)])
    data["bus"]["dwell_s"] = rng.choice([7, 12, 47])
    data["bus"]["entries"] = {
        d: [time_of(25200 + rng.randrange(3600)) for _ in range(count)]
        for d, count in zip(DIRECTIONS, counts, strict=True)
    }
    data |= {"clock": rng.choice(["shared", "per_direction"]), "min_green_s": 1, "pedestrian_s": 1}
    for row in data["intersections"]:
        _add_quirks(rng, row, turns)
    if signals > 2 and rng.random() < 0.25:
        for row in rng.sample(data["intersections"], 2):
            row["controller"] = "C"
    if signals > 1 and rng.random() < 0.3:
        data["midblock_stops"] = [{"position_m": 120, "dwell_s": 9}]
    return Corridor.checked(data)


def _add_quirks(rng, row, turns):
    def greens():
        start = rng.randrange(CYCLE)
        spans = rng.choice([[(0, 16)], [(0, 22)], [(0, 27)], [(0, 9), (17, 31)], None])
        return [[(start + a) % CYCLE, (start + b) % CYCLE] for a, b in spans or ()] or [[0, CYCLE]]

    kind = rng.random()
    if kind < 0.5:
        del row["red_s"]
        row["green_s"] = {d: greens() for d in DIRECTIONS}
    elif kind < 0.65:
        row |= {"cycle_s": CYCLE / 2, "red_s": rng.choice([7, 9])}
    options = {
        "offset_locked": True,
        "stop_locked": {"outbound": True, "inbound": False},
        "stop": {"outbound": "near", "inbound": "none"},
        "move_cost": {"outbound": 2.5, "inbound": 0.5},
        "car_speed_mps": {"outbound": 12, "inbound": 16},
        "bus_speed_mps": 9,
        "dwell_s": {"outbound": 5, "inbound": 21},
        "flow_vph": {"outbound": 200, "inbound": 900},
        "position_m": {"outbound": row["position_m"], "inbound": row["position_m"] + 25},
    }
    row |= {key: value for key, value in options.items() if rng.random() < 0.2}
    if turns and rng.random() < 0.7:
        row["left_turn"] = {
            d: {"split_s": 6, "order": rng.choice(["lead", "lag"])} for d in DIRECTIONS
        }


def brute_force(corridor, settings, step=1.0):
    """The best objective on the grid and the fewest moves that reach it; None if nothing fits."""
    found = []
    for cycle in cycles_of(corridor, settings)[0]:
        levers = levers_of(corridor, settings, cycle)
        length = levers.start.cycle_s
        grid = np.array(list(product(np.arange(0, length, step), repeat=len(levers.groups))))
        shifts = np.zeros((len(corridor.intersections), len(grid)))
        for column, group in enumerate(levers.groups):
            shifts[list(group)] = grid[:, column]
        for street in _timings(corridor, levers):
            reward = _band_reward(street, settings, shifts)
            for moved, delay in _delays(street, levers, settings, shifts):
                objective = np.where(
                    np.isfinite(delay),
                    reward - settings.rho * np.nan_to_num(delay, posinf=0),
                    -np.inf,
                )
                found.append((round(objective.max(), 6), -moved))
    objective, moves = max(found)
    return (objective, -moves) if np.isfinite(objective) else None


def _flipped(values, spots):
    return {
        d: [OTHER[v] if (d, i) in spots else v for i, v in enumerate(values[d])] for d in DIRECTIONS
    }


def _subsets(items):
    picks = product([False, True], repeat=len(items))
    return [{item for item, on in zip(items, pick, strict=True) if on} for pick in picks]


def _timings(corridor, levers):
    """Every order of left turns, with each link's speeds at the ends of their ranges."""
    lefts = {d: [s.left_turn[d] for s in corridor.intersections] for d in DIRECTIONS}
    orders = {d: [left and left.order for left in lefts[d]] for d in DIRECTIONS}

    def ends(ranges):
        if ranges is None:
            return [None]
        ways = product(*(product(*ranges[d]) for d in DIRECTIONS))
        return [dict(zip(DIRECTIONS, speeds, strict=True)) for speeds in ways]

    for swapped, cars, buses in product(
        _subsets(levers.left_turns), ends(levers.car_speeds), ends(levers.bus_speeds)
    ):
        changes = {"car_speeds_mps": cars, "bus_speeds_mps": buses}
        yield Street.of(
            corridor, levers.start.replace(left_turns=_flipped(orders, swapped), **changes)
        )


def _meet(street, direction, signal, shifts, times, buses=False):
    """The wait, and the green left on crossing."""
    cycle, greens = street.cycle_s, street.greens(direction, signal, buses)
    if is_whole(greens, cycle):
        return 0 * times, 0 * times + cycle
    waits, lefts = [], []
    for start, end in greens:
        into = (times - shifts[signal] - start + 1e-7) % cycle - 1e-7
        passes = into <= end - start + 1e-7
        waits.append(np.where(passes, 0, cycle - into))
        lefts.append(np.where(passes, end - start - into, end - start))
    return np.min(waits, axis=0), np.choose(np.argmin(waits, axis=0), lefts)


def _band(street, direction, approaches, shifts):
    """A widest band starts with some green. Minus infinity where there is none."""
    lags = np.cumsum([0, *(approach.car_time_s for approach in approaches[1:])])
    widths = []
    for first, first_lag in zip(approaches, lags, strict=True):
        for start, _ in street.greens(direction, first.signal):
            time = start + shifts[first.signal] - first_lag
            meets = [
                _meet(street, direction, approach.signal, shifts, time + lag)
                for approach, lag in zip(approaches, lags, strict=True)
            ]
            widths.append(np.min([np.where(w > 0, -np.inf, left) for w, left in meets], axis=0))
    return np.max(widths, axis=0)


def _band_reward(street, settings, shifts):
    bands, allowed = [], True
    for direction in DIRECTIONS:
        approaches = street.approaches[direction]
        stretches = [(approaches, 1.0)]
        if settings.bands == "link" and len(approaches) > 1:
            weights = travel_order(direction, link_weights(street, direction))
            stretches = [(approaches[k : k + 2], weight) for k, weight in enumerate(weights)]
        widths = [(_band(street, direction, part, shifts), weight) for part, weight in stretches]
        bands.append(sum(np.maximum(width, 0) * weight for width, weight in widths))
        if settings.require_band and SCHEMES[settings.scheme].free_offsets:
            allowed &= np.all([np.isfinite(width) for width, _ in widths], axis=0)
        if settings.pace_change is not None:
            paces = [1 / approach.car_speed_mps for approach in approaches[1:]]
            allowed &= all(abs(np.diff(paces)) <= settings.pace_change)
    both = sum(bands)
    if settings.alpha:
        both = np.minimum(both, np.minimum(*bands) / settings.alpha)
    weight = (1 - settings.rho) * street.corridor.cycle_s / street.cycle_s
    return np.where(allowed & (both >= settings.min_band), weight * both, -np.inf)


def _delays(street, levers, settings, shifts):
    """For each affordable set of moves: its size, and D by grid point."""
    ways = [
        [
            (moved, _delay(street, direction, moved, settings.margin, shifts))
            for moved in _subsets([spot for spot in levers.stops if spot[0] == direction])
        ]
        for direction in DIRECTIONS
    ]
    for (one, outbound), (other, inbound) in product(*ways):
        if all(sum(costs[spot] for spot in one | other) <= most for costs, most in levers.budgets):
            yield len(one | other), outbound + inbound


def _delay(street, direction, moved, margin, shifts):
    """Infinite where a bus passes inside the margin or, if offsets are free, only just misses."""
    entries = np.array(street.entries_s(direction))
    if not len(entries):
        return 0 * shifts[0]
    own_clock = street.corridor.clock == "per_direction" and direction == "inbound"
    times, delay = entries[:, None] + own_clock * shifts[-1], 0.0
    for approach in street.approaches[direction]:
        near = (approach.stop == "near") != ((direction, approach.signal) in moved)
        times = times + approach.bus_time_s + near * approach.dwell_s
        wait, left = _meet(street, direction, approach.signal, shifts, times, buses=True)
        delay = delay + wait + approach.bus_slowing_s + np.where(left < margin - 1e-6, np.inf, 0)
        if margin and (shifts[approach.signal] != own_clock * shifts[-1]).any():
            sooner, _ = _meet(street, direction, approach.signal, shifts, times - 0.2, buses=True)
            delay = delay + np.where((wait > 0) & (sooner == 0), np.inf, 0)
        times = times + wait + (not near) * approach.dwell_s
    return delay.mean(axis=0)
