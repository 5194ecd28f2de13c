"""A controller's phases as the corridor file states them, and when each of them runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from busband.data import clock
from busband.data.lanes import PhaseId, PhaseIds
from busband.data.schema import FieldError, Frozen, NonNegative, Number, Positive
from busband.data.values import ANY_SPELLING, Order

# Times closer than this count as the same. Timing sheets give tenths, each rounded by itself.
SAME_S = 0.15

Control = Annotated[Literal["fixed", "actuated", "coordinated"], ANY_SPELLING]
Recall = Annotated[Literal["none", "min", "max", "pedestrian"], ANY_SPELLING]
ReferenceEvent = Annotated[
    Literal["first_green", "last_green", "amber", "red", "end"], ANY_SPELLING
]


class Phase(Frozen):
    """A green and its clearance. Those of a ring run in the order listed, barrier by barrier."""

    id: PhaseId
    """Its number."""

    ring: Annotated[int, Field(ge=1, le=99)] = 1
    """The ring that it runs in. A list of stages is one ring."""

    barrier: Annotated[int, Field(ge=1, le=99)] = 1
    """The barrier group that it runs in."""

    start_s: Number | None = None
    """Its start in local time; by default after the phase before it. On the first phase it places
    local time 0. On any other it frees the rings from adding up."""

    split_s: Positive
    """Its green, amber and all-red together."""

    amber_s: NonNegative | None = None
    """Its amber, if not the signal's."""

    all_red_s: NonNegative | None = None
    """Its all-red, if not the signal's."""

    min_green_s: NonNegative | None = None
    """Its shortest green, if not the signal's."""

    max_green_s: Positive | None = None
    """Its longest green when the signal runs free. By default the green of its split."""

    pedestrian_s: NonNegative = 0.0
    """The walk and pedestrian clearance that run with it."""

    min_split_s: NonNegative | None = None
    """Its shortest split. By default the longer of `min_green_s` and `pedestrian_s`, with amber
    and all-red."""

    gap_s: NonNegative = 3.0
    """Under actuation, the gap between vehicles that ends its green."""

    recall: Recall = "none"
    """Under actuation, `min`, `max` or `pedestrian` makes it run even if nobody calls it."""

    locked: bool = False
    """It keeps its seconds at any cycle, as a pedestrian crossing does."""


class Reference(Frozen):
    """The point in the cycle that a controller measures its offset to."""

    phases: Annotated[PhaseIds, Field(min_length=1)]
    """The coordinated phases."""

    event: ReferenceEvent = "first_green"
    """The start of their `first_green` or `last_green`, or the first one's `amber`, `red` or
    `end`."""


class DefaultTimes(NamedTuple):
    """What a signal gives those of its phases that do not state their own."""

    amber_s: float
    all_red_s: float
    min_green_s: float


@dataclass(frozen=True)
class TimedPhase:
    """A `Phase` with every default filled in, and with its start in local time."""

    id: int
    ring: int
    barrier: int
    start_s: float
    split_s: float
    amber_s: float
    all_red_s: float
    min_green_s: float
    min_split_s: float
    max_green_s: float | None = None  # None stands for the green of its split.
    pedestrian_s: float = 0.0
    gap_s: float = 3.0
    recall: Recall = "none"
    locked: bool = False

    @property
    def end_s(self) -> float:
        """When its all-red ends. That may be after the end of the cycle."""
        return self.start_s + self.split_s

    @property
    def red_s(self) -> float:
        """When its red begins."""
        return round(self.end_s - self.all_red_s, 9)

    @property
    def green_s(self) -> float:
        """How long its green lasts."""
        return self.split_s - self.amber_s - self.all_red_s


def lay_out(
    phases: Sequence[Phase], reference: Reference | None, cycle_s: float, defaults: DefaultTimes
) -> tuple[TimedPhase, ...]:
    """The phases in running order, each with its start. Raises a FieldError if they do not fit.

    Local zero is where a `start_s` puts it, or else the reference point, or else the first start.
    """
    ids = [phase.id for phase in phases]
    for index, phase in enumerate(phases):
        if phase.id in ids[:index]:
            raise FieldError(("phases", index, "id"), f"phase {phase.id} is listed twice")
    if reference and (unknown := set(reference.phases) - set(ids)):
        raise FieldError(("reference", "phases"), f"there is no phase {min(unknown)}")

    ordered = sorted(phases, key=lambda phase: (phase.barrier, phase.ring))
    starts_s = _starts_s(ordered, cycle_s)
    timed = [_timed(phase, starts_s[phase.id], defaults) for phase in ordered]
    zero_s = 0.0
    if reference and all(phase.start_s is None for phase in phases):
        zero_s = reference_s(timed, reference, cycle_s)
    laid_out = tuple(
        replace(phase, start_s=clock.wrap(round(phase.start_s - zero_s, 9), cycle_s))
        for phase in timed
    )
    _check_times(laid_out, ids, cycle_s)
    return laid_out


def reference_s(phases: Sequence[TimedPhase], reference: Reference, cycle_s: float) -> float:
    """The local time of the reference point, within half a cycle of zero."""
    coordinated = [phase for phase in phases if phase.id in reference.phases]
    middle_s = coordinated[0].start_s + coordinated[0].split_s / 2
    times_s = []
    for phase in coordinated:
        # To tell which comes first, take each phase in the cycle where it runs beside the others.
        cycles = round((middle_s - phase.start_s - phase.split_s / 2) / cycle_s)
        events_s = {"amber": phase.red_s - phase.amber_s, "red": phase.red_s, "end": phase.end_s}
        times_s.append(events_s.get(reference.event, phase.start_s) + cycles * cycle_s)
    time_s = max(times_s) if reference.event == "last_green" else min(times_s)
    return (time_s + cycle_s / 2) % cycle_s - cycle_s / 2


def greens(
    phases: Iterable[TimedPhase], cycle_s: float, bridges_clearances: bool = True
) -> clock.Windows:
    """When a movement that these phases serve may go, amber included.

    With `bridges_clearances` it stays green from one of its phases into the next.
    """
    serving = list(phases)

    def end_s(phase: TimedPhase) -> float:
        for other in serving:
            gap_s = _time_until_s(phase.end_s, other.start_s, cycle_s)
            if other is not phase and gap_s < SAME_S:
                return round(phase.end_s + max(gap_s, 0.0), 9)
        return phase.red_s

    if bridges_clearances:
        return clock.merge(((phase.start_s, end_s(phase)) for phase in serving), cycle_s)
    return clock.merge(((phase.start_s, phase.red_s) for phase in serving), cycle_s)


def order_of(left: TimedPhase, through: TimedPhase, cycle_s: float) -> Order | None:
    """Whether a left turn leads or lags. None unless the two are neighbours in ring and barrier."""
    if (left.ring, left.barrier) != (through.ring, through.barrier):
        return None
    leads = coincide(left.end_s, through.start_s, cycle_s)
    lags = coincide(through.end_s, left.start_s, cycle_s)
    if leads == lags:
        return None
    return "lead" if leads else "lag"


def coincide(one_s: float, other_s: float, cycle_s: float) -> bool:
    """Whether two times are the same point of the cycle."""
    return (one_s - other_s + SAME_S) % cycle_s < 2 * SAME_S


def overlap(one: TimedPhase, other: TimedPhase, cycle_s: float) -> bool:
    """Whether two phases run together for longer than rounding explains."""
    later_s = _time_until_s(one.start_s, other.start_s, cycle_s)
    return max(one.split_s - later_s, later_s + other.split_s - cycle_s) > 2 * SAME_S


def _time_until_s(now_s: float, then_s: float, cycle_s: float) -> float:
    """The time until `then_s` comes round. If it has only just passed, that is below zero."""
    return (then_s - now_s + SAME_S) % cycle_s - SAME_S


def _starts_s(ordered: list[Phase], cycle_s: float) -> dict[int, float]:
    """Each phase's start, by id. Unless starts are stated, rings and barriers have to add up."""
    must_add_up = all(phase.start_s is None for phase in ordered[1:])
    starts_s: dict[int, float] = {}
    first_start_s = ordered[0].start_s or 0.0
    barrier_start_s = first_start_s
    for barrier, in_barrier in groupby(ordered, key=lambda phase: phase.barrier):
        lengths_s = {}
        for ring, in_ring in groupby(in_barrier, key=lambda phase: phase.ring):
            now_s = barrier_start_s
            for phase in in_ring:
                starts_s[phase.id] = now_s if phase.start_s is None else phase.start_s
                now_s = starts_s[phase.id] + phase.split_s
            lengths_s[ring] = now_s - barrier_start_s
        if must_add_up and max(lengths_s.values()) - min(lengths_s.values()) > SAME_S:
            sums = ", ".join(f"{length:g} s in ring {ring}" for ring, length in lengths_s.items())
            raise FieldError(("phases",), f"the splits of barrier {barrier} add up to {sums}")
        barrier_start_s += max(lengths_s.values())
    total_s = barrier_start_s - first_start_s
    if must_add_up and abs(total_s - cycle_s) > SAME_S:
        cause = f"the splits add up to {total_s:g} s, but the cycle is {cycle_s:g} s"
        raise FieldError(("phases",), cause)
    return starts_s


def _timed(phase: Phase, start_s: float, defaults: DefaultTimes) -> TimedPhase:
    values: dict[str, Any] = dict(phase) | {"start_s": start_s}
    for key, default in defaults._asdict().items():
        if values[key] is None:
            values[key] = default
    if phase.min_split_s is None:
        shortest_green_s = max(values["min_green_s"], phase.pedestrian_s)
        values["min_split_s"] = shortest_green_s + values["amber_s"] + values["all_red_s"]
    return TimedPhase(**values)


def _check_times(phases: tuple[TimedPhase, ...], listed_ids: list[int], cycle_s: float) -> None:
    """Every phase needs a green and has to fit the cycle, and a ring runs one phase at a time."""
    for phase in phases:
        place = ("phases", listed_ids.index(phase.id), "split_s")
        if phase.green_s < -clock.EPSILON_S or phase.split_s <= phase.all_red_s:
            raise FieldError(place, f"phase {phase.id} has no time beyond its amber and all-red")
        if phase.split_s > cycle_s + SAME_S:
            raise FieldError(place, f"phase {phase.id} is longer than the {cycle_s:g} s cycle")
    for one, other in combinations(phases, 2):
        if one.ring == other.ring and overlap(one, other, cycle_s):
            cause = f"phases {one.id} and {other.id} of ring {one.ring} overlap"
            raise FieldError(("phases", listed_ids.index(other.id), "start_s"), cause)
