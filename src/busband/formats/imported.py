"""Steps that the importers share as they fill in a corridor's plain data."""

from collections.abc import Callable, Sequence
from statistics import multimode
from typing import Any

from busband.data.phases import DefaultTimes, Phase, lay_out
from busband.data.schema import DIRECTIONS, Direction
from busband.street.controller import Controller

Data = dict[str, Any]  # A corridor, or a part of one, before it is validated.

SAME_CYCLE_S = 0.01


def nema_place(phase: int) -> tuple[int, int]:
    """The barrier and the ring that a phase has by its standard number.

    Ring 1 runs 1 2 | 3 4, and ring 2 runs 5 6 | 7 8. Each further eight add two barriers.
    """
    eights, index = divmod(phase - 1, 8)
    ring, place_in_ring = divmod(index, 4)
    return 2 * eights + place_in_ring // 2 + 1, ring + 1


def by_direction(make: Callable[[Direction], Any]) -> Data:
    return {direction: make(direction) for direction in DIRECTIONS}


def both_ways(value: Any) -> dict[Any, Any]:
    """A value by direction: a copy of it if it is so already, or else the same each way."""
    return dict(value) if isinstance(value, dict) else dict.fromkeys(DIRECTIONS, value)


def common_cycle_s(cycles: Sequence[float], repeats: int = 2) -> float:
    """The cycle that most signals fit, once or up to `repeats` times; of equals, the longest."""

    def fits(signal_s: float, common_s: float) -> bool:
        multiples_s = (times * signal_s for times in range(1, repeats + 1))
        return any(abs(common_s - multiple_s) < SAME_CYCLE_S for multiple_s in multiples_s)

    def rank(common_s: float) -> tuple[int, float]:
        return sum(fits(signal_s, common_s) for signal_s in cycles), common_s

    return max(cycles, key=rank)


def hoist(signals: list[Data], key: str) -> Data | None:
    """Each direction's most usual value of `key`, for the corridor to state in their place.

    Only the signals that differ keep the key. None if a direction has no value at all.
    """
    pairs = [signal[key] for signal in signals if key in signal]
    stated = by_direction(lambda way: [pair[way] for pair in pairs if pair[way] is not None])
    if not all(stated.values()):
        return None
    usual = by_direction(lambda way: multimode(stated[way])[0])
    for signal in signals:
        if key in signal and all(signal[key][way] in (None, usual[way]) for way in DIRECTIONS):
            del signal[key]
    return usual


def with_starts(phases: list[Data], controller: Controller) -> list[Data]:
    """A controller's phases with as few `start_s` as place them: none, the first, or else all."""
    all_placed = [
        phase | {"start_s": timed.start_s}
        for phase, timed in zip(phases, controller.phases, strict=True)
    ]
    for candidate in (phases, all_placed[:1] + phases[1:]):
        if _has_same_starts(candidate, controller):
            return candidate
    return all_placed


def passing_group(direction: str, lanes: int | None, volume_vph: float | None) -> Data:
    """The lane group of a direction that a signal never stops."""
    movement: Data = {"turn": "through", "free": True}
    if volume_vph is not None:
        movement["volume_vph"] = volume_vph
    return {"approach": direction, "lanes": lanes, "movements": [movement]}


def _has_same_starts(phases: list[Data], controller: Controller) -> bool:
    """Whether these phases, read from a corridor file, would start when the controller's do."""
    try:
        stated = [
            Phase(**phase | {"amber_s": timed.amber_s, "all_red_s": timed.all_red_s})
            for phase, timed in zip(phases, controller.phases, strict=True)
        ]
        laid_out = lay_out(stated, controller.reference, controller.cycle_s, DefaultTimes(0, 0, 0))
    except ValueError:
        return False
    pairs = zip(laid_out, controller.phases, strict=True)
    return all(round(new.start_s, 3) == round(old.start_s, 3) for new, old in pairs)
