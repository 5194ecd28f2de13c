"""A controller's timing plan. Times are local: they count from its offset."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from busband.data import clock
from busband.formats.utdf.table import Table

FREE = -1  # the phase of a movement that the signal never stops
PRETIMED, COORDINATED = 0, 3  # values of Control Type
SAME_S = 0.15  # the file's times are in tenths, each rounded by itself
_LAST_GREEN, _FIRST_YELLOW, _FIRST_RED, _FIRST_GREEN, _FIRST_FLASH = range(5)  # Referenced To


@dataclass(frozen=True)
class Phase:
    start_s: float
    split_s: float  # green, yellow and all-red
    yellow_s: float
    all_red_s: float
    flash_s: float  # from Yield170 to the yellow
    min_green_s: float | None
    min_split_s: float
    pedestrian_s: float
    brp: int | None  # barrier, ring and position, a digit each

    @property
    def end_s(self) -> float:
        return self.start_s + self.split_s

    @property
    def yield_s(self) -> float:
        return self.end_s - self.all_red_s - self.yellow_s


@dataclass(frozen=True)
class Controller:
    node: str
    cycle_s: float
    offset_s: float
    phases: dict[int, Phase]
    control: float | None
    locked: bool
    master: bool
    referenced_to: float
    reference_phases: tuple[int, ...]

    def greens(self, numbers: Iterable[int]) -> clock.Windows:
        """A movement stays green through the clearance between two of its own phases."""
        if FREE in (numbers := list(numbers)):
            return ((0.0, self.cycle_s),)
        spans = [(self.phases[n].start_s, self.phases[n].end_s + SAME_S) for n in numbers]
        merged = clock.merge(spans, self.cycle_s)
        if clock.is_whole(merged, self.cycle_s):
            return merged
        windows = []
        for start, end in merged:
            last = [n for n in numbers if self.coincide(self.phases[n].end_s, end - SAME_S)]
            windows.append((start, end - SAME_S - min(self.phases[n].all_red_s for n in last)))
        return tuple(windows)

    def coincide(self, first_s: float, second_s: float) -> bool:
        return (first_s - second_s + SAME_S) % self.cycle_s < 2 * SAME_S

    def order(self, left: int, through: int) -> str | None:
        """Lead or lag, if the two phases are neighbours in one ring, within one barrier."""
        turn, main = self.phases[left], self.phases[through]
        if turn.brp and main.brp and turn.brp // 10 != main.brp // 10:
            return None
        leads, lags = (
            self.coincide(turn.end_s, main.start_s),
            self.coincide(main.end_s, turn.start_s),
        )
        return None if leads == lags else "lead" if leads else "lag"

    def swapped(self, left: int, through: int) -> "Controller":
        """With a left turn on the other side of its neighbour."""
        a, b = (left, through) if self.order(left, through) == "lead" else (through, left)
        first, second = self.phases[a], self.phases[b]
        changed = {
            b: replace(second, start_s=first.start_s, brp=first.brp),
            a: replace(first, start_s=first.start_s + second.split_s, brp=second.brp),
        }
        return replace(self, phases=self.phases | changed)

    def scaled(self, cycle_s: float) -> "Controller":
        """At another cycle. Scaling each boundary alike keeps the rings and barriers whole."""

        def at(time_s: float) -> float:
            turns, rest = divmod(round(time_s, 3), self.cycle_s)
            return turns * cycle_s + round(round(rest, 3) * cycle_s / self.cycle_s, 1)

        phases = {
            n: replace(p, start_s=at(p.start_s), split_s=at(p.end_s) - at(p.start_s))
            for n, p in self.phases.items()
        }
        return replace(self, cycle_s=cycle_s, phases=phases)

    def reference_s(self) -> float:
        """The local time of the event that Synchro measures the offset to."""
        phases = [self.phases[n] for n in self.reference_phases if n in self.phases]
        if not phases:
            return 0.0
        middle, times = phases[0].start_s + phases[0].split_s / 2, []
        for phase in phases:
            turns = round((middle - phase.start_s - phase.split_s / 2) / self.cycle_s)
            events: dict[float, float] = {
                _FIRST_YELLOW: phase.yield_s,
                _FIRST_RED: phase.end_s - phase.all_red_s,
                _FIRST_FLASH: phase.yield_s - phase.flash_s,
            }
            times.append(events.get(self.referenced_to, phase.start_s) + turns * self.cycle_s)
        time = max(times) if self.referenced_to == _LAST_GREEN else min(times)
        return (time + self.cycle_s / 2) % self.cycle_s - self.cycle_s / 2


def read_controller(table: Table, node: str) -> Controller:
    def setting(name: str) -> float | None:
        return table.get("Timeplans", name, node).optional()

    cycle = table.get("Timeplans", "Cycle Length", node).positive()
    offset = setting("Offset") or 0.0
    starts = table.get("Phases", "Start", node)
    columns = [column for column in starts.cells if column[0] == "D" and column[1:].isdecimal()]
    if not columns:
        raise starts.refuse("DATA", "is missing, so the signal has no phase times")
    phases = {int(column[1:]): _phase(table, node, column, cycle, offset) for column in columns}
    return Controller(
        node=node,
        cycle_s=cycle,
        offset_s=offset,
        phases={number: phase for number, phase in phases.items() if phase},
        control=setting("Control Type"),
        locked=bool(setting("Lock Timings")),
        master=bool(setting("Master")),
        referenced_to=setting("Referenced To") or _LAST_GREEN,
        reference_phases=divmod(round(setting("Reference Phase") or 0), 100),
    )


def _phase(table: Table, node: str, column: str, cycle: float, offset: float) -> Phase | None:
    """None for a phase that is listed but has no time."""

    def optional(name: str) -> float | None:
        return table.get("Phases", name, node).optional(column)

    start, end, yellow, all_red = (
        table.get("Phases", name, node).number(column)
        for name in ("Start", "End", "Yellow", "AllRed")
    )
    split = clock.wrap(round(end - start, 3), cycle)
    if not split and (end != start or (optional("MaxGreen") or 0) > cycle / 2):
        split = cycle
    if not split:
        return None
    if split <= all_red:
        raise table.get("Phases", "End", node).refuse(column, "leaves the phase no green")
    flash, min_green, brp = optional("Yield170"), optional("MinGreen"), optional("BRP")
    return Phase(
        start_s=clock.wrap(round(start - offset, 3), cycle),
        split_s=split,
        yellow_s=yellow,
        all_red_s=all_red,
        flash_s=0.0
        if flash is None
        else clock.wrap(round(end - all_red - yellow - flash, 3), cycle),
        min_green_s=min_green,
        min_split_s=optional("MinSplit") or (min_green or 0.0) + yellow + all_red,
        pedestrian_s=(optional("Walk") or 0.0) + (optional("DontWalk") or 0.0),
        brp=round(brp) if brp else None,
    )
