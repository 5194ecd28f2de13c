"""Signal programs as fixed-time sequences, and which of them is in force."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.sumo.scenario.xmlfile import seconds

GREEN = "GgOo"  # O and o are a dark signal, which lets traffic pass
AMBER = "yY"


class Phase(NamedTuple):
    duration_s: float
    state: str


@dataclass(frozen=True)
class Program:
    """One <tlLogic>. Any `kind` but static is approximated by its `phases`."""

    controller: str
    name: str
    kind: str
    offset_s: float
    phases: tuple[Phase, ...]
    until_s: float = math.inf  # when a WAUT switches to another program

    @property
    def cycle_s(self) -> float:
        return round(sum(phase.duration_s for phase in self.phases), 3)

    @property
    def is_dark(self) -> bool:
        return all(set(phase.state) <= set("Oo") for phase in self.phases)

    def spans(self) -> Iterator[tuple[clock.Window, str]]:
        ends = accumulate(phase.duration_s for phase in self.phases)
        for end, (duration, state) in zip(ends, self.phases, strict=True):
            yield (round(end - duration, 3), round(end, 3)), state

    def greens(self, links: dict[int, float]) -> clock.Windows:
        """When at least half the weight of `links` may go, with the amber that follows."""

        def showing(colours: str) -> clock.Windows:
            half = sum(links.values()) / 2
            spans = [
                span
                for span, state in self.spans()
                if sum(weight for link, weight in links.items() if state[link] in colours) >= half
            ]
            return clock.merge(spans, self.cycle_s)

        green = showing(GREEN)
        return tuple(
            window
            for window in showing(GREEN + AMBER)
            if clock.intersect((window,), green, self.cycle_s)
        )

    def clearance(self, link: int) -> tuple[float, float] | None:
        """The amber that ends a link's green, and the time after it in which nobody has green."""
        for start in range(len(self.phases)):
            if self.phases[start - 1].state[link] in GREEN:
                rest = self.phases[start:] + self.phases[:start]
                if rest[0].state[link] not in GREEN:
                    amber = _leading([p.state[link] in AMBER for p in rest])
                    red = _leading([not set(p.state) & set(GREEN) for p in rest[amber:]])
                    return _length(rest[:amber]), _length(rest[amber : amber + red])
        return None


@dataclass
class Programs:
    """Follows SUMO as it loads files: the last new program runs, unless a WAUT picks another."""

    begin_s: float
    loaded: dict[str, dict[str, Program]] = field(default_factory=dict)
    active: dict[str, str] = field(default_factory=dict)
    wauts: dict[str, tuple[str, float]] = field(default_factory=dict)
    until_s: dict[str, float] = field(default_factory=dict)

    def read(self, element: Element) -> None:
        """Take in a <tlLogic>, <WAUT> or <wautJunction>."""
        if element.tag == "tlLogic":
            self._read_logic(element)
        elif element.tag == "WAUT":
            self.wauts[element.attrib["id"]] = _waut_at(element, self.begin_s)
        elif element.tag == "wautJunction":
            controller = element.attrib["junctionID"]
            name, self.until_s[controller] = self.wauts[element.attrib["wautID"]]
            if name != "off" and name not in self.loaded[controller]:
                raise ValueError(f"signal {controller} has no program {name}")
            self.active[controller] = name

    def in_force(self, controller: str) -> Program | None:
        """The program at the scenario's begin; None for rail signals and those that are off."""
        program = self.loaded.get(controller, {}).get(self.active.get(controller, ""))
        if program is None or program.is_dark:
            return None
        return replace(program, until_s=self.until_s.get(controller, math.inf))

    def _read_logic(self, element: Element) -> None:
        controller, name = element.attrib["id"], element.get("programID", "<unknown>")
        stated = element.get("offset", "0")
        offset = self.begin_s if stated == "begin" else seconds(stated)
        known = self.loaded.setdefault(controller, {})
        if element.find("phase") is not None:
            kind, phases = _sequence(element)
            known[name] = Program(controller, name, kind, offset, phases)
            self.active[controller] = name
        elif name in known:
            known[name] = replace(known[name], offset_s=offset)
        elif name == "off" or element.get("type", "").startswith("rail"):
            self.active[controller] = name
        else:
            raise ValueError(f"has no phases, and signal {controller} has no program {name} yet")


def as_written(windows: clock.Windows, cycle_s: float) -> list[tuple[float, float]]:
    """For the corridor file: a window that runs over the end of the cycle ends before it starts."""
    return [(round(a, 3), round(b - cycle_s * (b > cycle_s + 1e-6), 3)) for a, b in windows]


def _waut_at(waut: Element, begin_s: float) -> tuple[str, float]:
    """A WAUT's program at `begin_s`, and when it first gives way to another."""
    reference, period = seconds(waut.get("refTime", "0")), seconds(waut.get("period", "0"))
    switches = [
        (reference + seconds(switch.attrib["time"]), switch.attrib["to"])
        for switch in waut.iter("wautSwitch")
    ]
    if period > 0:
        laps = [lap * period for lap in range(int(begin_s // period), int(begin_s // period) + 2)]
        switches = [(time % period + lap, to) for time, to in switches for lap in laps]
    switches.sort()
    name = next((to for time, to in switches[::-1] if time <= begin_s), waut.attrib["startProg"])
    return name, next((time for time, to in switches if time > begin_s and to != name), math.inf)


def _sequence(logic: Element) -> tuple[str, tuple[Phase, ...]]:
    """A program's kind, and the phases that it runs through when nothing is actuated."""
    kind, rows = logic.get("type", "static"), logic.findall("phase")
    if len({len(row.attrib["state"]) for row in rows}) > 1:
        raise ValueError("its phases have states of different lengths")
    if kind == "NEMA":
        phases = _dual_ring(logic)
    else:
        order: dict[int, int] = {}
        index = 0
        while index not in order:
            order[index] = len(order)
            successors = rows[index].get("next", "").split()
            index = int(successors[0]) if successors else (index + 1) % len(rows)
        loop = list(order)[order[index] :]
        if kind == "static" and loop != list(range(len(rows))):
            kind = "out-of-order"
        phases = [Phase(seconds(rows[i].attrib["duration"]), rows[i].attrib["state"]) for i in loop]
    if not phases or min(phase.duration_s for phase in phases) <= 0:
        raise ValueError("a phase lasts no time")
    return kind, tuple(phases)


def _dual_ring(logic: Element) -> list[Phase]:
    """A NEMA controller with every phase at its maximum, and the rings meeting at the barriers."""
    settings = {param.get("key"): param.get("value", "") for param in logic.iter("param")}
    rows = {row.attrib["name"]: row for row in logic.iter("phase")}
    rings = [settings[ring].replace(",", " ").split() for ring in ("ring1", "ring2")]
    shown: list[tuple[float, float, str]] = []
    now = 0.0
    for side in (slice(0, 2), slice(2, None)):
        runs = [[rows[name] for name in ring[side] if name != "0"] for ring in rings]
        barrier = now + max(sum(sum(_split(row)) for row in run) for run in runs)
        for run in runs:
            start = now
            for row in run:
                green, amber, red = _split(row)
                end = barrier - amber - red if row is run[-1] else start + green
                state = row.attrib["state"]
                ending = "".join("y" if light in GREEN else light for light in state)
                shown += [(start, end, state), (end, end + amber, ending)]
                start = end + amber + red
        now = barrier
    times = sorted({0.0, now, *(time for start, end, _ in shown for time in (start, end))})
    red_state = "r" * len(shown[0][2])
    phases = []
    for start, end in pairwise(times):
        states = [red_state, *(state for a, b, state in shown if a <= start < b)]
        lights = (max(link, key="rsygG".find) for link in zip(*states, strict=True))
        phases.append(Phase(end - start, "".join(lights)))
    return phases


def _split(row: Element) -> tuple[float, float, float]:
    green = row.get("maxDur") or row.attrib["duration"]
    return seconds(green), seconds(row.get("yellow", "0")), seconds(row.get("red", "0"))


def _leading(flags: list[bool]) -> int:
    return [*flags, False].index(False)


def _length(phases: Sequence[Phase]) -> float:
    return sum(phase.duration_s for phase in phases)
