"""A few minutes of sampled traffic on a stretch of the artery, as lines in time and space."""

from typing import NamedTuple

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.models.traffic.arrays import Floats, Row
from busband.models.traffic.network import network_of
from busband.models.traffic.sampling import Periods, draw_fleet, draw_sample, whole_cycles_s
from busband.models.traffic.trace import Trace, traced
from busband.street import Approach, Street

SCENE_STREAM = 9
MARGIN = 2  # signals that run on either side of the stretch, to send it platoons
MOST_CARS = 150  # lines across a stop line
BUSES = 3  # each way
SHORTEST_S, LONGEST_S = 240.0, 780.0


class Line(NamedTuple):
    """A `red`, a `car` on one link, the time that it stands in a `queue`, or a `bus`."""

    kind: str
    direction: Direction
    corners: Floats  # seconds from the scene's start, and position


def scene_s(street: Street, signals: range) -> float:
    """Long enough for a bus to drive the stretch, and for three cycles."""
    own = [a for a in street.approaches["outbound"] if a.signal in signals]
    trip = sum(a.bus_time_s + a.dwell_s + street.cycle_s / 8 for a in own)
    return max(min(trip, LONGEST_S), SHORTEST_S, 3 * street.cycle_s)


def scene(street: Street, signals: range, seconds: float) -> list[Line]:
    """It starts at a whole cycle, once traffic has filled the street."""
    around = range(max(signals[0] - MARGIN, 0), min(signals[-1] + MARGIN + 1, len(street.timings)))
    network, rng = network_of(street), np.random.default_rng([SCENE_STREAM])
    trip = sum(a.car_time_s for a in street.approaches["outbound"] if a.signal in around)
    warm_up = whole_cycles_s(street, 2 * trip + 2 * street.cycle_s)
    spell = Periods(whole_cycles_s(street, warm_up + seconds + street.cycle_s))
    fleet = draw_fleet(street, network, 200, spell, rng, spread=True)
    trace = traced(street, network, draw_sample(street, network, fleet, spell, rng, around))
    start, lines = trace.sample.start_s + warm_up, []
    for d, direction in enumerate(DIRECTIONS):
        met = [(k, a) for k, a in enumerate(street.approaches[direction]) if a.signal in around]
        for k, approach in met:
            lines += _cars(trace, d, k, start, seconds)
            if approach.signal in signals:
                lines += _reds(trace, d, k, start, seconds)
        lines += _buses(trace, d, met, signals, start, seconds)
    return [line._replace(corners=line.corners - [start, 0.0]) for line in lines]


def _reds(trace: Trace, d: int, k: int, start_s: float, seconds: float) -> list[Line]:
    at = trace.street.approaches[DIRECTIONS[d]][k].position_m
    greens = trace.greens(trace.network.stops["through"][d, k], start_s, start_s + seconds)
    reds = np.clip([-np.inf, *greens.ravel(), np.inf], start_s, start_s + seconds).reshape(-1, 2)
    return [
        Line("red", DIRECTIONS[d], np.array([(a, at), (b, at)])) for a, b in reds if b > a + 0.2
    ]


def _cars(trace: Trace, d: int, k: int, start_s: float, seconds: float) -> list[Line]:
    """Each drives up to its place in the queue, stands there, and drives on."""
    street, direction, sign = trace.street, DIRECTIONS[d], 1 - 2 * d
    approach, cars = street.approaches[direction][k], trace.crossings
    link = trace.network.movements["link"][trace.network.stops["through"][d, k]]
    every = 1 + int(street.mean_flow_vph(direction) * seconds / 3600 / MOST_CARS)
    own = (trace.network.movements["link"][cars["movement"]] == link) & (cars["who"] % every == 0)
    own &= (cars["left"] > start_s) & (cars["entered"] < start_s + seconds)
    lines, at, speed = [], approach.position_m, approach.car_speed_mps
    for car, place in zip(cars[own], trace.places[own], strict=True):
        corners = [(car["entered"], at - sign * approach.length_m), (car["left"], at)]
        if place:
            back = min((place - 0.5) * street.corridor.car.space_m, approach.length_m)
            moves = car["left"] - back / speed
            halts = min(car["entered"] + (approach.length_m - back) / speed, moves)
            corners[1:1] = [(halts, at - sign * back), (moves, at - sign * back)]
            lines.append(Line("queue", direction, np.array(corners[1:3])))
        lines.append(Line("car", direction, np.array(corners)))
    return lines


def _buses(
    trace: Trace,
    d: int,
    met: list[tuple[int, Approach]],
    signals: range,
    start_s: float,
    seconds: float,
) -> list[Line]:
    """Those that reach the stretch nearest to a few moments of the scene."""
    visits = trace.sample.visits[trace.sample.buses["direction"] == d]
    first = next(k for k, approach in met if approach.signal in signals)
    moments = start_s + seconds * (np.arange(BUSES) - 0.8) / BUSES
    nearest = [np.abs(visits["crossed_s"][:, first] - t).argmin() for t in moments if len(visits)]
    paths = (
        [
            corner
            for k, a in met
            if visits["passes"][bus, k]
            for corner in _bus_corners(a, visits[bus, k], 1 - 2 * d, k == met[0][0])
        ]
        for bus in dict.fromkeys(nearest)
    )
    return [Line("bus", DIRECTIONS[d], _forwards(np.array(path))) for path in paths if path]


def _bus_corners(
    approach: Approach, visit: Row, sign: int, is_first: bool
) -> list[tuple[float, float]]:
    """From one stop line to the next, and past a far stop. Braking counts as standing."""
    speed, at, time = approach.bus_speed_mps, approach.position_m, visit["set_out_s"]
    corners, stops = (
        [(time, at - sign * approach.length_m)] * is_first,
        approach.midblock if visit["midblock_halts"] else (),
    )
    for metres, _ in stops:
        place, stay = at - sign * (approach.length_m - metres), visit["midblock_s"] / len(stops)
        corners += [(time + metres / speed, place), (time + metres / speed + stay, place)]
        time += stay
    time += approach.length_m / speed
    if approach.stop == "near" and visit["halts"]:
        halts, place = time - approach.near_m / speed, at - sign * approach.near_m
        corners += [(halts, place), (halts + visit["dwell_s"], place)]
        time += visit["dwell_s"]
    corners += [(min(time, visit["crossed_s"]), at), (visit["crossed_s"], at)]
    if approach.stop == "far" and visit["halts"]:
        ahead, place = approach.far_m / speed, at + sign * approach.far_m
        corners += [(visit["crossed_s"] + ahead, place), (visit["away_s"] + ahead, place)]
    return corners


def _forwards(path: Floats) -> Floats:
    path[:, 0] = np.maximum.accumulate(path[:, 0])
    return path
