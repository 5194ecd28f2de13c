"""Whether the lights and stops of a finished run were really those of the plan."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from busband.data import clock
from busband.data.errors import BusbandError
from busband.sumo.logs import GO, Switch
from busband.sumo.replay.buses import Drive
from busband.sumo.site import Lights, Site

ROUNDING_S = 0.2  # beyond a step
SETTLING_CYCLES = 3  # in which a coordinated controller finds its offset


def check_lights(site: Site, switches: dict[str, list[Switch]], end_s: float) -> None:
    for planned in site.lights:
        shown = switches.get(planned.controller, [])
        if cause := _lights_amiss(planned, shown, min(end_s, planned.until_s), site.step_s):
            raise _failure(site, f"at {planned.name}, {cause}")


def check_stops(site: Site, drives: Sequence[Drive], teleported: bool) -> None:
    """A teleport may carry a bus past its stop."""
    for (direction, signal), stop in site.stops.items():
        road, approaches = site.buses[direction], site.street.approaches[direction]
        k = [approach.signal for approach in approaches].index(signal)
        side, name = approaches[k].stop, site.street.corridor.intersections[signal].name
        own = [d for d in drives if d.direction == direction and "end" in d.clock_s]
        halts = [halt for drive in own for halt in drive.halts if halt.stop == stop]
        for halt in halts:
            at_m = road.way.at_m(halt.lane, halt.position_m) or 0.0
            if (at_m > road.lines_m[k]) != (side == "far"):
                cause = f"{direction} buses halted on lane {halt.lane}, not on the {side} side"
                raise _failure(site, f"at {name}, {cause}")
        whole = any(len(drive.signals) == len(approaches) for drive in own)
        if whole and all(approaches[k].bus_dwells_s[0]) and not (halts or teleported):
            raise _failure(site, f"at {name}, no {direction} bus halted at stop {stop}")


def _lights_amiss(planned: Lights, shown: list[Switch], end_s: float, step_s: float) -> str | None:
    shown = [switch for switch in shown if switch.time_s < end_s]
    for switch in shown:
        if switch.time_s >= planned.from_s and switch.program != planned.program:
            return f"program {switch.program} ran at {switch.time_s:g} s, not {planned.program}"
    if planned.control == "actuated" or not shown:
        return None
    cycle, slack = planned.cycle_s, step_s + ROUNDING_S + planned.leeway_s
    first_s = max(shown[0].time_s, planned.from_s)
    if planned.control == "coordinated":
        first_s, slack = first_s + SETTLING_CYCLES * cycle, slack + step_s
    reds = clock.complement(planned.greens, cycle)
    for go, start, end in _spells(planned, shown, end_s):
        start, end = max(start, first_s) + slack, end - slack
        if end <= start or (go and planned.control == "coordinated"):
            continue
        spell = clock.merge([(start, min(end, start + cycle))], cycle)
        if clock.intersect(spell, reds if go else planned.greens, cycle):
            span = f"from {start - slack:g} s to {end + slack:g} s"
            return f"the light was {'green' if go else 'red'} {span}, unlike the plan's"
    return None


def _spells(
    planned: Lights, shown: list[Switch], end_s: float
) -> Iterator[tuple[bool, float, float]]:
    """Each green or red in turn. Traffic may go while at least half of its links may."""

    def may_go(switch: Switch) -> bool:
        return 2 * sum(switch.state[link] in GO for link in planned.links) >= len(planned.links)

    changes = [(go, next(run).time_s) for go, run in groupby(shown, key=may_go)]
    for (go, start), (_, end) in pairwise([*changes, (False, end_s)]):
        yield go, start, end


def _failure(site: Site, cause: str) -> BusbandError:
    return BusbandError(f"{site.street.corridor.name}: SUMO did not run the plan: {cause}")
