"""Signal priority as plain XML: a fixed-time program, turned into one of SUMO's actuated type.

SUMO runs a program's `<assignment>` rules whenever a stage is due to end, and then each second for
as long as the stage stays. With no bus, every stage keeps its length, so the lights are those of
the fixed-time program. The rules keep these variables, whose names are part of exported files:

| Variable | Meaning |
|---|---|
| `stage` | The stage that is running |
| `cut` | The seconds by which that stage is shortened |
| `shift` | How far the program is behind its plan; negative after an early green |
| `held` | For how many seconds the stage has been extended |
| `left` | The seconds of the donor that an early green could still take |
| `owner` | The buses' stage that got the early green, and runs longer to get back on plan |
| `since`, `clock` | The time since the last grant, and the cycle's time when that was updated |
| `open` | Whether the lock-out is over |
| `stay`, `go` | Whether the stage lasts another second, or ends now |
| `first` | Whether the rules run for the first time, and have yet to find the stage |
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data.clock import DAY_S
from busband.data.schema import Direction
from busband.street.priority import APART_S, KEPT_GREEN_S
from busband.street.timing import Timing
from busband.sumo.logs import Switch
from busband.sumo.markup import element, parameters

Rule = tuple[str, dict[str, object]]
"""A condition, and the values that are assigned in turn for as long as it holds."""

SHORTEST_ZONE_M = 0.2  # SUMO refuses a detector that is any shorter.
BEFORE_END_S = 2  # The stage in which a green is extended is the one that fills its last seconds.
LEAST_GRANT_S = 0.9  # Grants are whole seconds, which a log shows to within rounding.


class ZonePart(NamedTuple):
    """The part of a detection zone that lies on one lane."""

    lane: str
    start_m: float
    end_m: float


class DonorStage(NamedTuple):
    """The stage that each grant shortens."""

    stage: int
    duration_s: float


class _FixedStage(NamedTuple):
    duration_s: float
    state: str


@dataclass(frozen=True)
class PriorityStages:
    """A fixed-time program, and the stages at which a grant acts on it."""

    offset_s: float
    stages: list[_FixedStage]
    extended: dict[Direction, int]
    """The stage that is extended for each direction's buses."""
    donor: DonorStage
    extension_s: int
    early_s: int
    lockout_s: float


def priority_stages(program: Element, timing: Timing) -> PriorityStages | None:
    """Find a signal's grants in its program. None if it has none, or no stage fits them."""
    grants = timing.priority
    if grants is None:
        return None
    offset_s, cycle_s = float(program.attrib["offset"]), timing.cycle_s
    stages = [
        _FixedStage(float(row.attrib["duration"]), row.attrib["state"])
        for row in program.findall("phase")
    ]
    if len(stages) > 2 and stages[0].state == stages[-1].state:  # One stage runs over the end.
        first, *middle, last = stages
        offset_s -= last.duration_s
        stages = [_FixedStage(first.duration_s + last.duration_s, first.state), *middle]
    spans = list(pairwise(accumulate((stage.duration_s for stage in stages), initial=0.0)))

    def overlap_s(stage: int, start_s: float, end_s: float) -> float:
        """How much of some local times a stage fills. One that shows an amber does not count."""
        if set("yYu") & set(stages[stage].state):
            return 0.0
        start_in_program_s = (start_s + timing.offset_s - offset_s) % cycle_s
        from_s, until_s = (time_s - start_in_program_s for time_s in spans[stage])
        return max(
            min(until_s + wrap_s, end_s - start_s) - max(from_s + wrap_s, 0)
            for wrap_s in (0, cycle_s)
        )

    def stage_filling(start_s: float, end_s: float) -> int | None:
        best = max(range(len(stages)), key=lambda stage: overlap_s(stage, start_s, end_s))
        return best if overlap_s(best, start_s, end_s) > APART_S else None

    donor_start_s, donor_end_s = grants.donor.start_s, grants.donor.end_s
    donor = stage_filling(max(donor_start_s, donor_end_s - grants.most_s - 1), donor_end_s)
    if donor is None:
        return None
    extended = {}
    for direction, green_end_s in grants.holds_s.items():
        stage = stage_filling(green_end_s - BEFORE_END_S, green_end_s)
        if stage is not None and stage != donor:
            extended[direction] = stage
    spare_s = int(overlap_s(donor, donor_start_s, donor_end_s) - KEPT_GREEN_S + APART_S)
    if not extended or spare_s < 1:
        return None
    return PriorityStages(
        offset_s=offset_s % cycle_s,
        stages=stages,
        extended=extended,
        donor=DonorStage(donor, stages[donor].duration_s),
        extension_s=min(grants.extension_s, spare_s),
        early_s=min(grants.early_s, spare_s),
        lockout_s=grants.rule.lockout_s,
    )


def with_priority(
    program: Element,
    priority: PriorityStages,
    zones: Mapping[Direction, Sequence[ZonePart]],
    bus_types: Sequence[str],
) -> list[Element]:
    """The detectors for these types of bus, and the program that takes the place of `program`."""
    prefix = _plain_id(f"{program.attrib['programID']}.{program.attrib['id']}")
    detectors, requests = [], {}
    for direction in priority.extended:
        parts = {
            f"{prefix}.{direction}.{n}": part for n, part in enumerate(zones.get(direction, ()))
        }
        detectors += [_detector(name, part, bus_types) for name, part in parts.items()]
        if parts:  # In SUMO's conditions, `a:` counts the vehicles on a detector.
            requests[direction] = " or ".join(f"(a:{name} > 0)" for name in parts)

    cycle_s = sum(stage.duration_s for stage in priority.stages)
    children = parameters({"coordinated": "true", "cycleTime": f"{cycle_s:.3f}"})
    for index, stage in enumerate(priority.stages):
        children.append(
            element(
                "phase",
                state=stage.state,
                earlyTarget="go",
                finalTarget="1",
                duration=stage.duration_s,
                minDur=-1,  # This tells SUMO to take it from the condition `minDur:<index>`.
                maxDur=DAY_S,
                next=(index + 1) % len(priority.stages),
            )
        )
    children += [element("condition", id=key, value=v) for key, v in _variables(priority).items()]
    for check, assignments in _rules(priority, requests, cycle_s):
        for variable, value in assignments.items():
            children.append(element("assignment", id=variable, check=check, value=str(value)))
    changed = {"type": "actuated", "offset": f"{priority.offset_s - cycle_s:.3f}"}
    return [*detectors, element("tlLogic", children, **(program.attrib | changed))]


def _plain_id(name: str) -> str:
    """An id without the signs that SUMO would read as operators in a condition."""
    return "".join(char if char.isalnum() or char in "._" else f"_{ord(char)}" for char in name)


def _detector(name: str, part: ZonePart, bus_types: Sequence[str]) -> Element:
    return element(
        "laneAreaDetector",
        id=name,
        lane=part.lane,
        pos=part.start_m,
        endPos=part.end_m,
        vTypes=" ".join(bus_types),
        friendlyPos="true",
        period=DAY_S,
        file="NUL",
    )


def _variables(priority: PriorityStages) -> dict[str, str]:
    """The variables' first values, and the length of each stage."""
    zeros = ("stage", "cut", "shift", "held", "left", "owner", "clock", "stay", "go", "open")
    values = dict.fromkeys(zeros, "0") | {"first": "1", "since": str(priority.lockout_s)}
    for index, stage in enumerate(priority.stages):
        values[f"minDur:{index}"] = f"{stage.duration_s:.3f} - cut"
    return values


def _rules(
    priority: PriorityStages, requests: Mapping[Direction, str], cycle_s: float
) -> Iterator[Rule]:
    """The rules in the order in which they run. `c:` is the time within the cycle.

    SUMO adds before it subtracts or takes a remainder, so the brackets matter.
    """
    durations_s = [stage.duration_s for stage in priority.stages]
    donor, lockout_s = priority.donor.stage, priority.lockout_s

    # A run may begin in mid-cycle, so first find the stage and how much of it is gone.
    is_over = [f"(c: >= {end_s:.3f})" for end_s in accumulate(durations_s[:-1])]
    earlier = (f"{over} * {length:.3f}" for over, length in zip(is_over, durations_s, strict=False))
    yield (
        "first",
        {"stage": " + ".join(is_over), "cut": f"c: - {' - '.join(earlier)}", "clock": "c:"},
    )

    # Count the lock-out.
    yield "1", {"since": f"since + ((c: + {cycle_s:.3f} - clock) % {cycle_s:.3f})", "clock": "c:"}
    yield f"since > {lockout_s}", {"since": lockout_s}
    yield "1", {"stay": "first", "open": f"since >= {lockout_s} and shift <= 0 and !first"}

    # Extend the buses' green by a second while a bus is in its zone.
    for direction, request in requests.items():
        may_extend = f"stage == {priority.extended[direction]} and held < {priority.extension_s}"
        yield f"{may_extend} and !stay and (held or (open and !shift))", {"stay": request}
    yield "stay and !first and !held", {"since": 0}
    yield "stay and !first", {"held": "held + 1", "shift": "shift + 1"}

    # The donor runs its last seconds one at a time, and a bus takes those that are left.
    for direction, request in requests.items():
        early_green: dict[str, object] = {"owner": priority.extended[direction]}
        early_green["shift"] = f"0 - left * ({request})"
        yield "left and open and !shift", early_green
    yield "left and shift", {"since": 0, "left": 0}
    yield "left", {"stay": 1, "left": "left - 1"}

    # Go on to the next stage. The donor pays for an extension, and the owner for an early green.
    yield "1", {"go": "!stay", "first": 0}
    yield "go", {"stage": f"(stage + 1) % {len(durations_s)}", "held": 0, "cut": 0}
    yield f"go and stage == {donor} and !shift", {"cut": priority.early_s, "left": priority.early_s}
    makes_up = f"(stage == {donor} and shift > 0) or (stage == owner and shift < 0)"
    yield f"go and ({makes_up})", {"cut": "shift", "shift": 0}


def count_grants(switches: Sequence[Switch], donor: DonorStage, step_s: float) -> int:
    """The grants in a signal's log. Each one, of either kind, shortens the donor once."""
    shortened_s = donor.duration_s - max(step_s, LEAST_GRANT_S) + 1e-6
    # The first stage is left out, since the run may have begun in the middle of it.
    return sum(
        switch.stage == donor.stage and following.time_s - switch.time_s < shortened_s
        for switch, following in pairwise(switches[1:])
    )
