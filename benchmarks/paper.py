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
    """The paper's model. `rho` weighs delay against bands, and `alpha` is a band's least share."""
    street = Street.of(corridor)
    model = pyo.ConcreteModel()
    model.rows = pyo.ConstraintList()
    model.real = pyo.VarList()
    model.positive = pyo.VarList(domain=pyo.NonNegativeReals)  # (18)
    model.whole = pyo.VarList(domain=pyo.Integers)  # (19), (23)
    model.binary = pyo.VarList(domain=pyo.Binary)
    bands = {direction: model.positive.add() for direction in DIRECTIONS}
    both = sum(bands.values())  # (3)
    for band in bands.values():
        model.rows.add(band >= alpha * both)  # (17)
    steps = {
        direction: _relative_offsets(model, street, direction, bands[direction])
        for direction in DIRECTIONS
    }
    for there, back in zip(steps["outbound"], reversed(steps["inbound"]), strict=True):
        model.rows.add(there + back == street.cycle_s)  # (7)
    offsets = {
        direction: _absolute_offsets(model, street.cycle_s, steps[direction])
        for direction in DIRECTIONS
    }
    behind = offsets["outbound"][-1] if corridor.clock == "shared" else 0
    total = _delays(model, street, "outbound", offsets["outbound"], 0)
    total += _delays(model, street, "inbound", offsets["inbound"], behind)
    delay = total / len(street.entries_s("outbound"))  # (2)
    model.objective = pyo.Objective(expr=(1 - rho) * both - rho * delay, sense=pyo.maximize)  # (1)
    return model


def _reds(street: Street, direction: Direction) -> list[float]:
    signals = street.corridor.intersections
    reds = [signals[approach.signal].red_s for approach in street.approaches[direction]]
    return [red[direction] for red in reds if red]


def _fraction(model: Any, cycles: Any) -> Any:
    """What is left of a number of cycles once the whole ones are taken off."""
    whole = model.whole.add()
    model.rows.add(whole <= cycles - EPSILON)  # (20), (24)
    model.rows.add(whole >= cycles - 1)  # (21), (25)
    return cycles - whole  # (26)


def _relative_offsets(model: Any, street: Street, direction: Direction, band: Any) -> list[Any]:
    """Each signal's offset from the one before it, such that the band passes both."""
    cycle = street.cycle_s
    edges = []  # How long after each signal's red starts the band does.
    steps = []
    for red in _reds(street, direction):
        slack = model.positive.add()
        model.rows.add(slack + band <= cycle - red)  # (16)
        edges.append(red + slack)
    for (before, here), link in zip(pairwise(edges), street.approaches[direction][1:], strict=True):
        apart, step = model.real.add(), model.real.add()
        model.rows.add(apart + here == before + link.car_time_s)  # (4), (5)
        model.rows.add(step == cycle * _fraction(model, apart / cycle))  # (22)
        steps.append(step)
    return steps


def _absolute_offsets(model: Any, cycle: float, steps: list[Any]) -> list[Any]:
    """Each signal's offset from the first."""
    sums = [sum(steps[: count + 1]) for count in range(len(steps))]
    return [0, *(cycle * _fraction(model, total / cycle) for total in sums)]  # (13)


def _delays(
    model: Any, street: Street, direction: Direction, offsets: list[Any], behind: Any
) -> Any:
    """The sum of the buses' waits. The first signal runs `behind` the timetable's clock."""
    cycle = street.cycle_s
    links = street.approaches[direction]
    upstream = [model.binary.add() for _ in links]
    dwells = [link.dwell_s * near for link, near in zip(links, upstream, strict=True)]  # (8)
    for place, link in enumerate(links[:-1]):
        dwells[place + 1] += link.dwell_s * (1 - upstream[place])  # (11)
    entries = street.corridor.bus.entries_s(direction) if street.corridor.bus else ()
    total = 0
    for entry in entries:
        time = entry - entries[0] // cycle * cycle - behind
        for link, dwell, offset, red in zip(
            links, dwells, offsets, _reds(street, direction), strict=True
        ):
            time = time + dwell + link.bus_time_s  # (9), (12)
            wait = _wait(model, _fraction(model, (time - offset) / cycle), red, cycle)  # (14)
            time = time + wait
            total = total + wait
    return total


def _wait(model: Any, phase: Any, red: float, cycle: float) -> Any:
    """The wait of a bus that arrives at this share of the cycle, in the paper's `z` and `y`.

    `z` weighs the start of red, the start of green and the end of the cycle. `y` says whether the
    bus arrives in the red or in the green.
    """
    z = [model.positive.add() for _ in range(3)]
    y = [model.binary.add() for _ in range(2)]
    wait = model.positive.add()
    model.rows.add(phase == red / cycle * z[1] + z[2])  # (27)
    for weight, allowed in zip(z, (y[0], y[0] + y[1], y[1]), strict=True):
        model.rows.add(weight <= allowed)  # (28)
    model.rows.add(sum(z) == 1)  # (29)
    model.rows.add(sum(y) == 1)  # (30)
    model.rows.add(wait == red * z[0])  # (31), (32)
    return wait
