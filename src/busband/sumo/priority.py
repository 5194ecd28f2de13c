"""Signal priority as plain XML: a fixed-time program turned into one of SUMO's actuated type.

Every stage keeps its own length, less a `cut`, so with no bus the lights are those of the
fixed-time program. The assignments run whenever a stage is due, and then each second for as long
as it `stay`s. `shift` is how far the program is behind its plan, and `since` counts the lock-out.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data.schema import Direction
from busband.street.priority import APART_S
from busband.street.timing import Timing
from busband.sumo.logs import Switch
from busband.sumo.markup import element


class Piece(NamedTuple):
    """Of a detection zone, on one lane."""

    lane: str
    start_m: float
    end_m: float


class Donor(NamedTuple):
    """The stage that each grant shortens."""

    stage: int
    duration_s: float


@dataclass(frozen=True)
class Stages:
    """A fixed-time program, and its stages at which a grant acts. Build one with `stages_of`."""

    offset_s: float
    rows: list[tuple[float, str]]
    holds: dict[Direction, int]
    donor: Donor
    extension_s: int
    early_s: int
    lockout_s: float


def stages_of(logic: Element, timing: Timing) -> Stages | None:
    """None if the signal has no priority, or the program no stages that fit it."""
    if (grants := timing.priority) is None:
        return None
    rows = [(float(row.attrib["duration"]), row.attrib["state"]) for row in logic.findall("phase")]
    offset, cycle = float(logic.attrib["offset"]), timing.cycle_s
    if len(rows) > 2 and rows[0][1] == rows[-1][1]:
        offset, rows = offset - rows[-1][0], [(rows[0][0] + rows[-1][0], rows[0][1]), *rows[1:-1]]
    spans = list(pairwise(accumulate((duration for duration, _ in rows), initial=0.0)))

    def overlap_s(k: int, start_s: float, end_s: float) -> float:
        """With some local times. A stage with an amber has none."""
        start, end = (t - (start_s + timing.offset_s - offset) % cycle for t in spans[k])
        parts = (min(end + lap, end_s - start_s) - max(start + lap, 0) for lap in (0, cycle))
        return 0.0 if set("yYu") & set(rows[k][1]) else max(parts)

    def last(start_s: float, end_s: float) -> int | None:
        k = max(range(len(rows)), key=lambda k: overlap_s(k, start_s, end_s))
        return k if overlap_s(k, start_s, end_s) > APART_S else None

    most, (start, end, _) = grants.most_s, grants.donor
    donor = last(max(start, end - most - 1), end)
    holds = {
        d: k for d, at in grants.holds_s.items() if (k := last(at - 2, at)) not in (None, donor)
    }
    if donor is None or not holds or (spare := int(overlap_s(donor, start, end) - 1 + APART_S)) < 1:
        return None
    limits = min(grants.extension_s, spare), min(grants.early_s, spare), grants.rule.lockout_s
    own = {direction: k for direction, k in holds.items() if k is not None}
    return Stages(offset % cycle, rows, own, Donor(donor, rows[donor][0]), *limits)


def with_priority(
    logic: Element, stages: Stages, zones: Mapping[Direction, Sequence[Piece]], types: Sequence[str]
) -> list[Element]:
    """The detectors for vehicles of these `types`, and the program that replaces `logic`."""
    name, detectors, requests = f"{logic.attrib['programID']}.{logic.attrib['id']}", [], {}
    name = "".join(c if c.isalnum() or c in "._" else f"_{ord(c)}" for c in name)
    for direction in (direction for direction in stages.holds if zones.get(direction)):
        ids = [f"{name}.{direction}.{k}" for k in range(len(zones[direction]))]
        for own, piece in zip(ids, zones[direction], strict=True):
            place = {"lane": piece.lane, "pos": piece.start_m, "endPos": piece.end_m}
            keys = {
                "vTypes": " ".join(types),
                "friendlyPos": "true",
                "period": 86400,
                "file": "NUL",
            }
            detectors.append(element("laneAreaDetector", (), id=own, **place, **keys))
        requests[direction] = " or ".join(f"(a:{own} > 0)" for own in ids)
    count, cycle = len(stages.rows), sum(duration for duration, _ in stages.rows)
    rows = [element("param", key="coordinated", value="true")]
    rows += [element("param", key="cycleTime", value=f"{cycle:.3f}")]
    for k, (duration, state) in enumerate(stages.rows):
        times = {"duration": duration, "minDur": -1, "maxDur": 86400, "next": (k + 1) % count}
        rows.append(element("phase", (), state=state, earlyTarget="go", finalTarget="1", **times))
    values = dict.fromkeys(("stage", "cut", "shift", "held", "left", "owner", "clock"), "0")
    values |= {"stay": "0", "go": "0", "open": "0", "first": "1", "since": str(stages.lockout_s)}
    values |= {f"minDur:{k}": f"{row[0]:.3f} - cut" for k, row in enumerate(stages.rows)}
    rows += [element("condition", id=key, value=value) for key, value in values.items()]
    rows += [
        element("assignment", id=key, check=check, value=str(value))
        for check, changes in _rules(stages, requests, cycle)
        for key, value in changes.items()
    ]
    keys = logic.attrib | {"type": "actuated", "offset": f"{stages.offset_s - cycle:.3f}"}
    return [*detectors, element("tlLogic", rows, **keys)]


def _rules(
    stages: Stages, requests: Mapping[Direction, str], cycle_s: float
) -> Iterator[tuple[str, dict[str, object]]]:
    """Each check, and what is assigned in turn for as long as it holds.

    SUMO adds before it subtracts or takes a remainder, so the brackets matter.
    """
    durations, donor = [duration for duration, _ in stages.rows], stages.donor.stage
    passed = [f"(c: >= {end:.3f})" for end in accumulate(durations[:-1])]
    gone = " - ".join(
        f"{own} * {duration:.3f}" for own, duration in zip(passed, durations, strict=False)
    )
    yield "first", {"stage": " + ".join(passed), "cut": f"c: - {gone}", "clock": "c:"}
    yield "1", {"since": f"since + ((c: + {cycle_s:.3f} - clock) % {cycle_s:.3f})", "clock": "c:"}
    yield f"since > {stages.lockout_s}", {"since": stages.lockout_s}
    yield "1", {"stay": "first", "open": f"since >= {stages.lockout_s} and shift <= 0 and !first"}
    for direction, request in requests.items():
        may = f"stage == {stages.holds[direction]} and held < {stages.extension_s}"
        yield f"{may} and !stay and (held or (open and !shift))", {"stay": request}
    yield "stay and !first and !held", {"since": 0}
    yield "stay and !first", {"held": "held + 1", "shift": "shift + 1"}
    for direction, request in requests.items():
        yield (
            "left and open and !shift",
            {"owner": stages.holds[direction], "shift": f"0 - left * ({request})"},
        )
    yield "left and shift", {"since": 0, "left": 0}
    yield "left", {"stay": 1, "left": "left - 1"}
    yield "1", {"go": "!stay", "first": 0}
    yield "go", {"stage": f"(stage + 1) % {len(durations)}", "held": 0, "cut": 0}
    yield f"go and stage == {donor} and !shift", {"cut": stages.early_s, "left": stages.early_s}
    yield (
        f"go and ((stage == {donor} and shift > 0) or (stage == owner and shift < 0))",
        {"cut": "shift", "shift": 0},
    )


def grants_in(shown: Sequence[Switch], donor: Donor, step_s: float) -> int:
    """From a signal's log. Each grant of either kind shortens the donor once."""
    runs = (
        after.time_s - own.time_s for own, after in pairwise(shown[1:]) if own.stage == donor.stage
    )
    return sum(seconds < donor.duration_s - max(step_s, 0.9) + 1e-6 for seconds in runs)
