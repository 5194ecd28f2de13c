"""Choosing the cycle: rule out those that overload an approach, then close in on the best."""

from collections.abc import Callable

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.settings import Settings
from busband.models.traffic.capacity import describe_load, loads
from busband.optimize.levers import cycles_of
from busband.street import Street

GRID = 7  # cycles in the first sweep; each later sweep halves the spacing around the best
# Multiples of a cycle that did well in SUMO. The model is too hopeful about short greens, so more
# of them are longer than shorter.
NEARBY = ((1.1, 1.25), (1.0, 0.9), (1.05, 1.15), (1.0, 0.95))


def allowed_cycles(corridor: Corridor, settings: Settings) -> tuple[list[float | None], list[str]]:
    """The cycles that overload no approach, or none more than it is today.

    With free splits the search itself finds out what a cycle can carry.
    """
    cycles, notes = cycles_of(corridor, settings)
    if settings.cycle is None or settings.splits:
        return cycles, notes
    today, refused = loads(Street.of(corridor)), {}
    for cycle in cycles:
        street = Street.of(corridor, Plan.today(corridor, cycle))
        over = [(x, at) for at, x in loads(street).items() if x > max(1, today[at]) + 1e-9]
        if over:
            load, approach = max(over)
            refused[cycle] = f"at {cycle:g} s {describe_load(street, approach, load)}"
    kept, causes = [cycle for cycle in cycles if cycle not in refused], list(refused.values())
    if not kept:
        raise InputError(f"cycle: every cycle in the range overloads an approach: {causes[-1]}")
    return kept, notes + [
        f"{len(causes)} cycles were refused as overloads; {c}." for c in causes[-1:]
    ]


def sweep_size(count: int) -> int:
    """At most how many of `count` cycles `close_in` tries."""
    return min(count, GRID + 1 + 4 * _spacing(count).bit_length())


def close_in(count: int, also: list[int], cost: Callable[[int], float | None]) -> list[int]:
    """Indices of cycles, best first. `cost` gives None when it is time to stop."""
    costs: dict[int, float] = {}
    spacing = _spacing(count)
    wanted = [*also, *range(0, count, spacing), count - 1]
    while wanted:
        for index in wanted:
            if index not in costs and (found := cost(index)) is not None:
                costs[index] = found
        best = sorted(costs, key=costs.__getitem__)[:2]
        spacing = (spacing + 1) // 2 if spacing > 1 else 0
        wanted = [i for b in best for i in (b - spacing, b + spacing) if spacing and 0 <= i < count]
    return sorted(costs, key=costs.__getitem__)


def nearby(allowed: list[float], cycle_s: float, turn: int) -> list[float]:
    """One or two `allowed` cycles around `cycle_s`, which vary from turn to turn."""
    wanted = [cycle_s * factor for factor in NEARBY[turn % len(NEARBY)]]
    return list(dict.fromkeys(min(allowed, key=lambda own: abs(own - c)) for c in wanted))


def _spacing(count: int) -> int:
    return max(-(-(count - 1) // (GRID - 1)), 1)
