"""A controller's timing plan as the file states it. Local zero is its Offset."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from busband.data import clock
from busband.data.phases import (
    SAME_S,
    Control,
    Recall,
    Reference,
    ReferenceEvent,
    TimedPhase,
    reference_s,
)
from busband.formats.imported import nema_place
from busband.formats.utdf.table import Table
from busband.street.controller import Controller

log = logging.getLogger(__name__)

_CONTROLS: dict[float, Control] = {0: "fixed", 3: "coordinated"}  # by Control Type; others run free
_RECALLS: dict[float, Recall] = {1: "min", 2: "pedestrian", 3: "max", 4: "pedestrian"}
# By Referenced To. Synchro's "begin of red" follows the all-red, and 4 is flashing don't walk.
_EVENTS: dict[float, ReferenceEvent] = {1: "amber", 2: "end", 3: "first_green", 4: "amber"}
_FLASHING = 4


@dataclass(frozen=True)
class TimingPlan:
    node: str
    controller: Controller
    locked: bool
    master: bool
    flash_s: dict[int, float]  # from each phase's Yield170 to its yellow
    to_flash: bool  # the offset is measured to that earlier time

    def reference_s(self, controller: Controller) -> float:
        """The local time in `controller` of the event that Synchro measures the offset to."""
        if self.controller.reference is None:
            return 0.0
        phases = [
            replace(phase, amber_s=phase.amber_s + self.flash_s[phase.id] * self.to_flash)
            for phase in controller.phases
        ]
        return reference_s(phases, self.controller.reference, controller.cycle_s)


def read_plan(table: Table, node: str) -> TimingPlan:
    def setting(name: str) -> float:
        return table.get("Timeplans", name, node).optional() or 0.0

    cycle, offset = table.get("Timeplans", "Cycle Length", node).positive(), setting("Offset")
    starts, ends, greens = (_numbers(table, name, node) for name in ("Start", "End", "MaxGreen"))
    times = starts or ends
    found = (_phase(table, node, n, cycle, offset, starts, ends) for n in times or greens)
    phases = sorted(filter(None, found), key=lambda p: (brp_of(table, node, p.id), p.id))
    if not (times or phases):
        cause = "is missing, and so is MaxGreen, so the signal has no phase times"
        raise table.get("Phases", "Start", node).refuse("DATA", cause)
    named, known = divmod(round(setting("Reference Phase")), 100), {p.id for p in phases}
    coordinated = tuple(sorted(known & set(named) or (set() if times else known & {2, 6})))
    event = _EVENTS.get(setting("Referenced To"), "last_green")
    reference = Reference(phases=coordinated, event=event) if coordinated else None
    if not times:
        phases = _in_sequence(table, node, phases, coordinated, cycle)
    elif reference and event == "end" and abs(reference_s(phases, reference, cycle)) > SAME_S:
        to_red = reference.replace(event="red")
        reference = to_red if abs(reference_s(phases, to_red, cycle)) < SAME_S else reference
    control = _CONTROLS.get(setting("Control Type"), "actuated")
    ordered = running_order(_in_rings(phases, cycle), cycle)
    plan = TimingPlan(
        node=node,
        controller=Controller(f"node {node}", cycle, offset, ordered, control, reference),
        locked=bool(setting("Lock Timings")),
        master=bool(setting("Master")),
        flash_s={p.id: _flash_s(table, node, p, cycle, offset, bool(times)) for p in phases},
        to_flash=setting("Referenced To") == _FLASHING,
    )
    zero = 0.0 if times else plan.reference_s(plan.controller)
    placed = (replace(p, start_s=_local(p.start_s - zero, cycle)) for p in ordered)
    return replace(plan, controller=replace(plan.controller, phases=tuple(placed)))


def brp_of(table: Table, node: str, number: int) -> int:
    """A phase's barrier, ring and position, a digit each. They default to those of its number."""
    stated = round(table.get("Phases", "BRP", node).optional(f"D{number}") or 0)
    barrier, ring = nema_place(number)
    is_valid = 100 < stated < 10_000 and stated // 10 % 10
    return stated if is_valid else 100 * min(barrier, 99) + 10 * ring + 2 - number % 2


def running_order(phases: Sequence[TimedPhase], cycle_s: float) -> tuple[TimedPhase, ...]:
    """By barrier and ring, and then by time from the phase that follows the ring's longest rest."""

    def place(phase: TimedPhase) -> tuple[int, int, float]:
        run = [p for p in phases if (p.barrier, p.ring) == (phase.barrier, phase.ring)]
        first = max(run, key=lambda a: min(round(a.start_s - b.end_s) % cycle_s for b in run))
        return phase.barrier, phase.ring, _local(phase.start_s - first.start_s, cycle_s)

    return tuple(sorted(phases, key=place))


def _numbers(table: Table, name: str, node: str) -> list[int]:
    """The phases that a record fills. Several times that are all 0 were never worked out."""
    record = table.get("Phases", name, node)
    columns = [c for c in record.cells if c[0] == "D" and c[1:].isdecimal() and int(c[1:])]
    values = [record.optional(column) for column in columns]
    ends = table.get("Phases", "Start" if name == "End" else "End", node)
    blank = len(columns) > 1 and not any(values) and not any(map(ends.optional, columns))
    return [] if blank else [int(column[1:]) for column in columns]


def _phase(
    table: Table,
    node: str,
    number: int,
    cycle: float,
    offset: float,
    starts: list[int],
    ends: list[int],
) -> TimedPhase | None:
    """None for a phase that is listed but has no time. MaxGreen stands in for Start or End."""
    column = f"D{number}"

    def needed(name: str) -> float:
        return table.get("Phases", name, node).number(column)

    def detail(name: str) -> float | None:
        return table.get("Phases", name, node).detail(column)

    most = detail("MaxGreen")
    if not (most or (starts and ends)):
        return None
    yellow, all_red = needed("Yellow"), needed("AllRed")
    split = round((most or 0.0) + yellow + all_red, 3)
    start = needed("Start") if starts else needed("End") - split if ends else 0.0
    if starts and ends:
        split = _local(needed("End") - start, cycle)
        if not split and needed("End") == start and (most or 0) <= cycle / 2:
            return None
        split = split or cycle
    if split <= all_red:
        raise table.get("Phases", "End", node).refuse(column, "leaves the phase no green")
    brp, least, gap = brp_of(table, node, number), detail("MinGreen") or 0.0, detail("VehExt")
    return TimedPhase(
        id=number,
        ring=brp // 10 % 10,
        barrier=brp // 100,
        start_s=_local(start - offset, cycle),
        split_s=split,
        amber_s=min(yellow, round(split - all_red, 3)),
        all_red_s=all_red,
        min_green_s=least,
        min_split_s=detail("MinSplit") or least + yellow + all_red,
        max_green_s=most if most and abs(most + yellow + all_red - split) > SAME_S else None,
        pedestrian_s=round((detail("Walk") or 0.0) + (detail("DontWalk") or 0.0), 3),
        gap_s=TimedPhase.gap_s if gap is None else gap,
        recall=_RECALLS.get(detail("Recall") or 0, "none"),
    )


def _flash_s(
    table: Table, node: str, phase: TimedPhase, cycle: float, offset: float, timed: bool
) -> float:
    stated = table.get("Phases", "Yield170", node).optional(f"D{phase.id}")
    if stated is None or not timed:
        return table.get("Phases", "DontWalk", node).detail(f"D{phase.id}") or 0.0
    return _local(offset + phase.red_s - phase.amber_s - stated, cycle)


def _in_sequence(
    table: Table, node: str, phases: list[TimedPhase], coordinated: tuple[int, ...], cycle: float
) -> list[TimedPhase]:
    """Phases without times, one after another. Coordinated ones take what their ring has over."""
    barriers: dict[int, dict[int, list[TimedPhase]]] = {}
    for phase in phases:
        barriers.setdefault(phase.barrier, {}).setdefault(phase.ring, []).append(phase)
    lengths = {
        barrier: max(sum(phase.split_s for phase in run) for run in rings.values())
        for barrier, rings in barriers.items()
    }
    main = next((p.barrier for p in phases if p.id in coordinated), phases[0].barrier)
    record, total = table.get("Phases", "MaxGreen", node), sum(lengths.values())
    mismatch = f"the splits add up to {total:g} s, but the cycle is {cycle:g} s"
    lengths[main] += cycle - total
    found, opened = [], 0.0
    for barrier, rings in barriers.items():
        for run in rings.values():
            now, spare = opened, lengths[barrier] - sum(phase.split_s for phase in run)
            taker = next((phase for phase in run if phase.id in coordinated), run[-1])
            if taker.green_s + spare <= 0:
                raise record.refuse("DATA", mismatch)
            for phase in run:
                split = round(phase.split_s + spare * (phase is taker), 3)
                found.append(replace(phase, start_s=now, split_s=split))
                now += split
        opened += lengths[barrier]
    if abs(total - cycle) > 2 * SAME_S:
        log.warning("%s: %s; barrier %d makes up the difference", record.place, mismatch, main)
    return found


def _in_rings(phases: list[TimedPhase], cycle: float) -> list[TimedPhase]:
    """A phase that overlaps another of its ring gets a ring of its own."""
    found: list[TimedPhase] = []
    for phase in phases:
        own = clock.merge([(phase.start_s, phase.end_s)], cycle)
        ring = clock.merge([(p.start_s, p.end_s) for p in found if p.ring == phase.ring], cycle)
        overlaps = clock.total(clock.intersect(own, ring, cycle)) > 1.9 * SAME_S
        spare = 1 + max(other.ring for other in (*phases, *found))
        found.append(replace(phase, ring=spare) if overlaps else phase)
    return found


def _local(time_s: float, cycle_s: float) -> float:
    return clock.wrap(round(time_s % cycle_s, 3), cycle_s)
