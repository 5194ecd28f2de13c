"""Making sure that the lights and stops of a finished run were really those of the plan."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from busband.data import clock
from busband.data.errors import BusbandError
from busband.street.demand import place_of
from busband.sumo.logs import GO, Switch
from busband.sumo.plan_setup import PlannedLights, PlanSetup
from busband.sumo.replay.buses import END, BusDrive

ROUNDING_S = 0.2  # A change of light may be this far out, and a step more.
SETTLING_CYCLES = 3  # A coordinated controller may take this long to find its offset.


def check_lights(setup: PlanSetup, switches: dict[str, list[Switch]], end_s: float) -> None:
    """Fail unless every signal showed the plan's greens and reds to the through traffic."""
    for planned in setup.lights:
        until_s = min(end_s, planned.until_s)
        shown = [
            switch for switch in switches.get(planned.controller, []) if switch.time_s < until_s
        ]
        cause = _wrong_program(planned, shown) or _wrong_light(
            planned, shown, until_s, setup.step_s
        )
        if cause:
            raise _failure(setup, f"at {planned.name}, {cause}")


def check_stops(setup: PlanSetup, drives: Sequence[BusDrive], had_teleports: bool) -> None:
    """Fail unless buses halted at each planned stop, on its side. A teleport may skip a stop."""
    street = setup.street
    for (direction, signal), stop in setup.stops.items():
        place, carriageway = place_of(street, direction, signal), setup.buses[direction]
        approach, name = (
            street.approaches[direction][place],
            street.corridor.intersections[signal].name,
        )
        finished = [d for d in drives if d.direction == direction and END in d.marks_s]
        halts = [halt for drive in finished for halt in drive.halts if halt.stop == stop]
        for halt in halts:
            at_m = carriageway.way.at_m(halt.lane, halt.position_m) or 0.0
            if (at_m > carriageway.lines_m[place]) != (approach.stop == "far"):
                where = f"on lane {halt.lane}, not on the {approach.stop} side"
                raise _failure(setup, f"at {name}, {direction} buses halted {where}")
        one_drove_it_all = any(len(drive.places) == len(street.timings) for drive in finished)
        every_bus_halts = all(approach.bus_dwells_s[0])
        if one_drove_it_all and every_bus_halts and not halts and not had_teleports:
            raise _failure(setup, f"at {name}, no {direction} bus halted at stop {stop}")


def _wrong_program(planned: PlannedLights, shown: list[Switch]) -> str | None:
    for switch in shown:
        if switch.time_s >= planned.from_s and switch.program != planned.program:
            return f"program {switch.program} ran at {switch.time_s:g} s, not {planned.program}"
    return None


def _wrong_light(
    planned: PlannedLights, shown: list[Switch], run_end_s: float, step_s: float
) -> str | None:
    """The first green that was shown in a planned red, or the reverse, in words.

    A free-running signal has no times to check, and a coordinated one may show more green.
    """
    if planned.control == "actuated" or not shown:
        return None
    cycle_s, slack_s = planned.cycle_s, step_s + ROUNDING_S + planned.leeway_s
    checked_from_s = max(shown[0].time_s, planned.from_s)
    if planned.control == "coordinated":
        checked_from_s += SETTLING_CYCLES * cycle_s
        slack_s += step_s
    planned_reds = clock.complement(planned.greens, cycle_s)
    for is_green, start_s, end_s in _greens_and_reds(planned, shown, run_end_s):
        from_s, until_s = max(start_s, checked_from_s) + slack_s, end_s - slack_s
        if until_s <= from_s or (is_green and planned.control == "coordinated"):
            continue
        in_cycle = clock.merge([(from_s, min(until_s, from_s + cycle_s))], cycle_s)
        if clock.intersect(in_cycle, planned_reds if is_green else planned.greens, cycle_s):
            colour = "green" if is_green else "red"
            span = f"from {from_s - slack_s:g} s to {end_s:g} s"
            return f"the light was {colour} {span}, unlike the plan's"
    return None


def _greens_and_reds(
    planned: PlannedLights, shown: list[Switch], run_end_s: float
) -> Iterator[tuple[bool, float, float]]:
    """Each green or red in turn. Traffic may go while at least half of its connections may."""

    def may_go(switch: Switch) -> bool:
        going = sum(switch.state[index] in GO for index in planned.state_indices)
        return 2 * going >= len(planned.state_indices)

    changes = [(is_green, next(run).time_s) for is_green, run in groupby(shown, key=may_go)]
    for (is_green, start_s), (_, end_s) in pairwise([*changes, (False, run_end_s)]):
        yield is_green, start_s, end_s


def _failure(setup: PlanSetup, cause: str) -> BusbandError:
    return BusbandError(f"{setup.street.corridor.name}: SUMO did not run the plan: {cause}")
