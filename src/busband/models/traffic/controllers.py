"""From a street's controllers to the engine's tables."""

from dataclasses import dataclass, field
from typing import Any

from busband.data.phases import TimedPhase, order_of
from busband.data.schema import DIRECTIONS, opposite
from busband.models.traffic.arrays import (
    COORDINATED,
    FIXED,
    FREE_RUNNING,
    FULL,
    HELD,
    NEVER,
    ON_CALL,
    RECALLED,
)
from busband.street import Street
from busband.street.splits import Cuts, cuts_of
from busband.street.timing import Timing

Rows = list[dict[str, Any]]
_CONTROLS = {"fixed": FIXED, "actuated": FREE_RUNNING, "coordinated": COORDINATED}


@dataclass
class Controllers:
    """Build one with `controllers_of`. Signals that share a controller have one row."""

    rows: Rows = field(default_factory=list)
    phases: Rows = field(default_factory=list)
    rings: int = 0
    of_signal: list[int] = field(default_factory=list)
    phase_rows: dict[tuple[int, int], int] = field(default_factory=dict)  # by row and phase id


def controllers_of(street: Street, coordinate: bool) -> Controllers:
    """With `coordinate`, those that run free are coordinated, as any new timing would have them."""
    found = Controllers()
    for signal, (timing, leader) in enumerate(zip(street.timings, street.leaders, strict=True)):
        found.of_signal.append(len(found.rows) if leader == signal else found.of_signal[leader])
        if leader == signal:
            _add(found, street, signal, timing, coordinate)
    return found


def _add(found: Controllers, street: Street, signal: int, timing: Timing, coordinate: bool) -> None:
    controller, first, row = timing.controller, len(found.phases), len(found.rows)
    rings, barriers = (
        sorted({getattr(p, key) for p in controller.phases}) for key in ("ring", "barrier")
    )
    control = _CONTROLS[controller.control] if len(controller.phases) > 1 else FIXED
    cuts, main = cuts_of(controller), timing.coordinated_phases
    for phase in controller.phases:
        found.phase_rows[row, phase.id] = len(found.phases)
        place = {
            "ring": found.rings + rings.index(phase.ring),
            "barrier": barriers.index(phase.barrier),
        }
        place["buses"] = sum(1 << d for d in (0, 1) if phase.id in timing.bus_phases[DIRECTIONS[d]])
        found.phases.append(_phase(phase, cuts, phase.id in main) | place)
    for turning, pairs in timing.turns.items():
        d = DIRECTIONS.index(opposite(turning))
        for left, through in pairs:
            leads = (
                order_of(controller.phase(left), controller.phase(through), timing.cycle_s)
                == "lead"
            )
            one, other = (found.phase_rows[row, n] for n in (left, through)[:: 1 if leads else -1])
            k = len(street.timings) - 1 - signal if d else signal
            found.phases[one] |= {"partner": other, "flip_d": d, "flip_k": k}
    found.rows.append(
        {
            "signal": signal,
            "cycle_s": timing.cycle_s,
            "control": COORDINATED if control and coordinate else control,
            **_priority(timing),
            "bridges": not controller.short_form,
            "barriers": len(barriers),
            **{"phases_from": first, "phases_to": len(found.phases)},
            **{"rings_from": found.rings, "rings_to": found.rings + len(rings)},
        }
    )
    found.rings += len(rings)


def _priority(timing: Timing) -> dict[str, Any]:
    if timing.priority is None:
        return {}
    rule = timing.priority.rule
    limits = {"extension_s": int(rule.extension_s), "early_s": int(rule.early_green_s)}
    return limits | {"equipped": True, "lockout_s": rule.lockout_s}


def _phase(phase: TimedPhase, cuts: Cuts, is_main: bool) -> dict[str, Any]:
    """The main phases are held under coordination, and recalled when running free."""
    start, end, laps_s = cuts.phases[phase.id]
    recall = {"none": ON_CALL, "max": FULL}.get(phase.recall, RECALLED)
    least = max(phase.min_green_s, phase.pedestrian_s * (phase.recall == "pedestrian"))
    most = phase.max_green_s or phase.green_s
    if phase.locked or (is_main and recall == FULL):
        least, recall = most, FULL
    return {
        **{"start_cut": start, "end_cut": end, "laps_s": laps_s, "partner": -1},
        **{key: getattr(phase, key) for key in ("amber_s", "all_red_s", "gap_s")},
        "least_s": NEVER if phase.locked else phase.min_split_s,
        **{"min_green_s": least, "max_green_s": most, "recall": HELD if is_main else recall},
    }
