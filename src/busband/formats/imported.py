"""Steps that the importers share as they fill in a corridor's data."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from statistics import multimode
from typing import Any

from busband.data.phases import DefaultTimes, Phase, lay_out
from busband.data.schema import DIRECTIONS, Direction
from busband.street.controller import Controller


def nema_place(phase: int) -> tuple[int, int]:
    """The barrier and the ring that a phase has by its standard number."""
    eights, rest = divmod(phase - 1, 8)
    return 2 * eights + rest // 2 % 2 + 1, rest // 4 + 1


def by_direction(make: Callable[[Direction], Any]) -> dict[str, Any]:
    return {direction: make(direction) for direction in DIRECTIONS}


def both_ways(value: Any) -> dict[Any, Any]:
    return dict(value) if isinstance(value, dict) else dict.fromkeys(DIRECTIONS, value)


def common_cycle_s(cycles: Sequence[float], repeats: int = 2) -> float:
    """The cycle that most signals fit, once or up to `repeats` times; of equals, the longest."""

    def fitting(cycle: float) -> int:
        return sum(
            any(abs(cycle - k * own) < 0.01 for k in range(1, repeats + 1)) for own in cycles
        )

    return max(cycles, key=lambda cycle: (fitting(cycle), cycle))


def hoist(rows: list[dict[str, Any]], key: str) -> dict[str, Any] | None:
    """Each direction's most usual value of `key`, which only the rows that differ then keep."""
    pairs = [row[key] for row in rows if key in row]
    stated = by_direction(lambda d: [pair[d] for pair in pairs if pair[d] is not None])
    if not all(stated.values()):
        return None
    usual = by_direction(lambda d: multimode(stated[d])[0])
    for row in rows:
        if key in row and all(row[key][d] in (None, usual[d]) for d in DIRECTIONS):
            del row[key]
    return usual


def with_starts(rows: list[dict[str, Any]], controller: Controller) -> list[dict[str, Any]]:
    """A controller's phases with as few `start_s` as place them: none, the first, or else all."""
    cycle, starts = controller.cycle_s, [phase.start_s for phase in controller.phases]
    usual = DefaultTimes(0.0, 0.0, 0.0)
    placed = [row | {"start_s": start} for row, start in zip(rows, starts, strict=True)]
    for count in (0, 1):
        with suppress(ValueError):
            trial = [
                Phase(**row | {"amber_s": phase.amber_s, "all_red_s": phase.all_red_s})
                for row, phase in zip(placed[:count] + rows[count:], controller.phases, strict=True)
            ]
            laid = lay_out(trial, controller.reference, cycle, usual)
            if [round(phase.start_s, 3) for phase in laid] == [round(t, 3) for t in starts]:
                return placed[:count] + rows[count:]
    return placed


def passing_group(direction: str, lanes: int | None, volume_vph: float | None) -> dict[str, Any]:
    """The lane group of a direction that a signal never stops."""
    count = {} if volume_vph is None else {"volume_vph": volume_vph}
    movement = {"turn": "through", "free": True} | count
    return {"approach": direction, "lanes": lanes, "movements": [movement]}
