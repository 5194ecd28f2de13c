"""Choosing the cycle: rule out those that overload an approach, then close in on the best."""

import math
from collections.abc import Callable

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models.traffic.capacity import describe_load, loads
from busband.optimize.levers import cycles_of
from busband.street import Street


def allowed_cycles(corridor: Corridor, settings: Settings) -> tuple[list[float | None], list[str]]:
    """The cycles that overload no approach, or none more than today's does; and notes on the rest.

    With free splits every cycle is allowed, since only the search can tell what it will carry.
    """
    cycles, notes = cycles_of(corridor, settings)
    if settings.cycle is None or settings.splits:
        return cycles, notes
    todays_loads = loads(Street.of(corridor))
    allowed, refusals = [], []
    for cycle_s in cycles:
        street = Street.of(corridor, Plan.today(corridor, cycle_s))
        overloads = [
            (load, approach)
            for approach, load in loads(street).items()
            if load > max(1, todays_loads[approach]) + 1e-9
        ]
        if overloads:
            load, approach = max(overloads)
            refusals.append(f"at {cycle_s:g} s {describe_load(street, approach, load)}")
        else:
            allowed.append(cycle_s)
    if not allowed:
        raise InputError(f"cycle: every cycle in the range overloads an approach: {refusals[-1]}")
    if refusals:
        notes = [*notes, f"{len(refusals)} cycles were refused as overloads; {refusals[-1]}."]
    return allowed, notes


def close_in(
    count: int, grid: int, also: list[int], cost_of: Callable[[int], float | None]
) -> list[int]:
    """The indices of the cycles that were tried, best first, out of `count` in rising order.

    The first sweep tries `also` and an even `grid`. Each later one halves the spacing, and tries
    both neighbours of the best two. `cost_of` gives None once it is time to stop.
    """
    costs: dict[int, float] = {}
    spacing = _first_spacing(count, grid)
    wanted = [*also, *range(0, count, spacing), count - 1]
    while True:
        for index in wanted:
            cost = None if index in costs else cost_of(index)
            if cost is not None:
                costs[index] = cost
        ranked = sorted(costs, key=lambda index: costs[index])
        if spacing == 1:
            return ranked
        spacing = math.ceil(spacing / 2)
        neighbours = [index for best in ranked[:2] for index in (best - spacing, best + spacing)]
        wanted = [index for index in neighbours if 0 <= index < count]


def sweep_size(count: int, grid: int) -> int:
    """At most how many of `count` cycles `close_in` tries, if `also` names one."""
    later_sweeps = _first_spacing(count, grid).bit_length()
    return min(count, grid + 1 + 4 * later_sweeps)


def _first_spacing(count: int, grid: int) -> int:
    return max(math.ceil((count - 1) / (grid - 1)), 1)
