"""The baseline: the linearisation of Wu, Luo and Shi (2023), numbered as in the paper.

It covers the paper's kind of corridor: one red a signal, one speed, a stop at every signal, and
as many buses each way. Where the print is unclear it follows the physics: equations 31 and 32
give seconds, equation 14 counts each delay once, and equations 13 and 15 are linearised as the
paper does 6 and 10.
"""

from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from busband import Corridor
from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street

EPSILON = 1e-6


def build(corridor: Corridor, rho: float = 0.5, alpha: float = 0.45) -> Any:
    street, m = Street.of(corridor), pyo.ConcreteModel()
    m.rows = pyo.ConstraintList()
    m.real = pyo.VarList()
    m.positive = pyo.VarList(domain=pyo.NonNegativeReals)  # (18)
    m.whole = pyo.VarList(domain=pyo.Integers)  # (19), (23)
    m.binary = pyo.VarList(domain=pyo.Binary)
    bands = {d: m.positive.add() for d in DIRECTIONS}
    both = sum(bands.values())  # (3)
    for band in bands.values():
        m.rows.add(band >= alpha * both)  # (17)
    steps = {d: _relative_offsets(m, street, d, bands[d]) for d in DIRECTIONS}
    for there, back in zip(steps["outbound"], reversed(steps["inbound"]), strict=True):
        m.rows.add(there + back == street.cycle_s)  # (7)
    offsets = {d: _absolute_offsets(m, street.cycle_s, steps[d]) for d in DIRECTIONS}
    behind = offsets["outbound"][-1] if corridor.clock == "shared" else 0
    total = _delays(m, street, "outbound", offsets["outbound"], 0)
    total += _delays(m, street, "inbound", offsets["inbound"], behind)
    delay = total / len(street.entries_s("outbound"))  # (2)
    m.objective = pyo.Objective(expr=(1 - rho) * both - rho * delay, sense=pyo.maximize)  # (1)
    return m


def _reds(street: Street, direction: Direction) -> list[float]:
    signals = street.corridor.intersections
    reds = [signals[approach.signal].red_s for approach in street.approaches[direction]]
    return [red[direction] for red in reds if red]


def _fraction(m: Any, cycles: Any) -> Any:
    whole = m.whole.add()
    m.rows.add(whole <= cycles - EPSILON)  # (20), (24)
    m.rows.add(whole >= cycles - 1)  # (21), (25)
    return cycles - whole  # (26)


def _relative_offsets(m: Any, street: Street, direction: Direction, band: Any) -> list[Any]:
    cycle, edges, steps = street.cycle_s, [], []
    for red in _reds(street, direction):
        slack = m.positive.add()
        m.rows.add(slack + band <= cycle - red)  # (16)
        edges.append(red + slack)
    for (before, here), link in zip(pairwise(edges), street.approaches[direction][1:], strict=True):
        apart, step = m.real.add(), m.real.add()
        m.rows.add(apart + here == before + link.car_time_s)  # (4), (5)
        m.rows.add(step == cycle * _fraction(m, apart / cycle))  # (22)
        steps.append(step)
    return steps


def _absolute_offsets(m: Any, cycle: float, steps: list[Any]) -> list[Any]:
    sums = [sum(steps[: count + 1]) for count in range(len(steps))]
    return [0, *(cycle * _fraction(m, total / cycle) for total in sums)]  # (13)


def _delays(m: Any, street: Street, direction: Direction, offsets: list[Any], behind: Any) -> Any:
    """`behind` is how far this direction's first signal runs behind the timetable's clock."""
    cycle, links = street.cycle_s, street.approaches[direction]
    upstream = [m.binary.add() for _ in links]
    dwells = [link.dwell_s * near for link, near in zip(links, upstream, strict=True)]  # (8)
    for i, link in enumerate(links[:-1]):
        dwells[i + 1] += link.dwell_s * (1 - upstream[i])  # (11)
    entries, total = street.corridor.bus.entries_s(direction) if street.corridor.bus else (), 0
    for entry in entries:
        time = entry - entries[0] // cycle * cycle - behind
        for link, dwell, offset, red in zip(
            links, dwells, offsets, _reds(street, direction), strict=True
        ):
            time = time + dwell + link.bus_time_s  # (9), (12)
            wait = _wait(m, _fraction(m, (time - offset) / cycle), red, cycle)  # (14)
            time, total = time + wait, total + wait
    return total


def _wait(m: Any, phase: Any, red: float, cycle: float) -> Any:
    z, y = [m.positive.add() for _ in range(3)], [m.binary.add() for _ in range(2)]
    wait = m.positive.add()
    m.rows.add(phase == red / cycle * z[1] + z[2])  # (27)
    for weight, allowed in zip(z, (y[0], y[0] + y[1], y[1]), strict=True):
        m.rows.add(weight <= allowed)  # (28)
    m.rows.add(sum(z) == 1)  # (29)
    m.rows.add(sum(y) == 1)  # (30)
    m.rows.add(wait == red * z[0])  # (31), (32)
    return wait
