"""A controller's phases as the corridor file states them, and when each runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby
from typing import Annotated, Any, Literal

from pydantic import Field

from busband.data import clock
from busband.data.lanes import PhaseId, PhaseIds
from busband.data.schema import FieldError, Frozen, NonNegative, Number, Positive
from busband.data.values import WORD, Order

SAME_S = 0.15  # timing sheets give tenths, each rounded by itself
Control = Annotated[Literal["fixed", "actuated", "coordinated"], WORD]
Recall = Annotated[Literal["none", "min", "max", "pedestrian"], WORD]
Event = Annotated[Literal["first_green", "last_green", "amber", "red", "end"], WORD]


class Phase(Frozen):
    """A green and its clearance. Those of a ring run in the order listed, barrier by barrier."""

    id: PhaseId
    ring: Annotated[int, Field(ge=1, le=99)] = 1
    barrier: Annotated[int, Field(ge=1, le=99)] = 1
    start_s: Number | None = None
    split_s: Positive
    amber_s: NonNegative | None = None
    all_red_s: NonNegative | None = None
    min_green_s: NonNegative | None = None
    max_green_s: Positive | None = None
    pedestrian_s: NonNegative = 0.0
    min_split_s: NonNegative | None = None
    gap_s: NonNegative = 3.0
    recall: Recall = "none"
    locked: bool = False


class Reference(Frozen):
    """The coordinated phases, and the event in them that the controller measures its offset to."""

    phases: Annotated[PhaseIds, Field(min_length=1)]
    event: Event = "first_green"


@dataclass(frozen=True)
class TimedPhase:
    """A phase with every default filled in, and its start in local time."""

    id: int
    ring: int
    barrier: int
    start_s: float
    split_s: float
    amber_s: float
    all_red_s: float
    min_green_s: float
    min_split_s: float
    max_green_s: float | None = None  # if not that of its split
    pedestrian_s: float = 0.0
    gap_s: float = 3.0
    recall: Recall = "none"
    locked: bool = False  # keeps its seconds at any cycle

    @property
    def end_s(self) -> float:
        return self.start_s + self.split_s

    @property
    def red_s(self) -> float:
        """When its red begins."""
        return round(self.end_s - self.all_red_s, 9)

    @property
    def green_s(self) -> float:
        return self.split_s - self.amber_s - self.all_red_s


def lay_out(
    phases: Sequence[Phase], reference: Reference | None, cycle_s: float, usual: dict[str, float]
) -> tuple[TimedPhase, ...]:
    """The phases in running order. `usual` holds amber_s, all_red_s and min_green_s.

    Local zero is where `start_s` puts it, or else the reference point, or else the first start.
    """
    ids = [phase.id for phase in phases]
    for index, phase in enumerate(phases):
        if phase.id in ids[:index]:
            raise FieldError(("phases", index, "id"), f"phase {phase.id} is listed twice")
    if reference and (unknown := set(reference.phases) - set(ids)):
        raise FieldError(("reference", "phases"), f"there is no phase {min(unknown)}")
    ordered = sorted(phases, key=lambda phase: (phase.barrier, phase.ring))
    starts = _starts(ordered, cycle_s)
    timed = [_timed(phase, starts[phase.id], usual) for phase in ordered]
    if reference and all(phase.start_s is None for phase in phases):
        zero = reference_s(timed, reference, cycle_s)
        timed = [replace(phase, start_s=phase.start_s - zero) for phase in timed]
    found = tuple(replace(p, start_s=clock.wrap(round(p.start_s, 9), cycle_s)) for p in timed)
    _check_times(found, ids, cycle_s)
    return found


def reference_s(phases: Sequence[TimedPhase], reference: Reference, cycle_s: float) -> float:
    """The local time of the reference point, within half a cycle of zero."""
    own = [phase for phase in phases if phase.id in reference.phases]
    middle, times = own[0].start_s + own[0].split_s / 2, []
    for phase in own:
        laps = round((middle - phase.start_s - phase.split_s / 2) / cycle_s)
        events = {"amber": phase.red_s - phase.amber_s, "red": phase.red_s, "end": phase.end_s}
        times.append(events.get(reference.event, phase.start_s) + laps * cycle_s)
    time = max(times) if reference.event == "last_green" else min(times)
    return (time + cycle_s / 2) % cycle_s - cycle_s / 2


def greens(phases: Iterable[TimedPhase], cycle_s: float) -> clock.Windows:
    """When a movement that these phases serve may go, amber included.

    It stays green through the clearance between two of its own phases.
    """
    own = list(phases)

    def end_s(phase: TimedPhase) -> float:
        for other in own:
            gap = (other.start_s - phase.end_s + SAME_S) % cycle_s - SAME_S
            if other is not phase and gap < SAME_S:
                return phase.end_s + max(gap, 0.0)
        return phase.red_s

    return clock.merge(((phase.start_s, round(end_s(phase), 9)) for phase in own), cycle_s)


def order_of(left: TimedPhase, through: TimedPhase, cycle_s: float) -> Order | None:
    """Lead or lag, if the two phases are neighbours in one ring, within one barrier."""
    leads, lags = (
        (first.end_s - second.start_s + SAME_S) % cycle_s < 2 * SAME_S
        for first, second in ((left, through), (through, left))
    )
    if (left.ring, left.barrier) != (through.ring, through.barrier) or leads == lags:
        return None
    return "lead" if leads else "lag"


def _starts(ordered: list[Phase], cycle_s: float) -> dict[int, float]:
    """Each phase follows the one before it. Unless starts are stated, the rings must add up."""
    adds_up = all(phase.start_s is None for phase in ordered[1:])
    starts: dict[int, float] = {}
    opened = first = ordered[0].start_s or 0.0
    for barrier, inside in groupby(ordered, key=lambda phase: phase.barrier):
        lengths = {}
        for ring, run in groupby(inside, key=lambda phase: phase.ring):
            now = opened
            for phase in run:
                starts[phase.id] = now if phase.start_s is None else phase.start_s
                now = starts[phase.id] + phase.split_s
            lengths[ring] = now - opened
        if adds_up and max(lengths.values()) - min(lengths.values()) > SAME_S:
            sums = ", ".join(f"{length:g} s in ring {ring}" for ring, length in lengths.items())
            raise FieldError(("phases",), f"the splits of barrier {barrier} add up to {sums}")
        opened += max(lengths.values())
    if adds_up and abs(opened - first - cycle_s) > SAME_S:
        cause = f"the splits add up to {opened - first:g} s, but the cycle is {cycle_s:g} s"
        raise FieldError(("phases",), cause)
    return starts


def _timed(phase: Phase, start_s: float, usual: dict[str, float]) -> TimedPhase:
    keys: dict[str, Any] = dict(phase) | {"start_s": start_s}
    keys |= {key: value for key, value in usual.items() if keys[key] is None}
    if phase.min_split_s is None:
        green = max(keys["min_green_s"], phase.pedestrian_s)
        keys["min_split_s"] = green + keys["amber_s"] + keys["all_red_s"]
    return TimedPhase(**keys)


def _check_times(phases: tuple[TimedPhase, ...], listed: list[int], cycle_s: float) -> None:
    for phase in phases:
        place = ("phases", listed.index(phase.id), "split_s")
        if phase.green_s < -1e-6 or phase.split_s <= phase.all_red_s:
            raise FieldError(place, f"phase {phase.id} has no time beyond its amber and all-red")
        if phase.split_s > cycle_s + SAME_S:
            raise FieldError(place, f"phase {phase.id} is longer than the {cycle_s:g} s cycle")
    for one, other in combinations(phases, 2):
        into = (other.start_s - one.start_s + SAME_S) % cycle_s - SAME_S
        overlap = max(one.split_s - into, into + other.split_s - cycle_s)
        if one.ring == other.ring and overlap > 2 * SAME_S:
            cause = f"phases {one.id} and {other.id} of ring {one.ring} overlap"
            raise FieldError(("phases", listed.index(other.id), "start_s"), cause)
