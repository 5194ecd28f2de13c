"""Compiled signal priority, by the rule that `street.priority` states.

A bus gets either an *extension* of its green or an *early green*. Both take their time from one
side-street green, the *donor*, so the signal is back on its plan within a cycle. A grant is kept
as a shift of every change of light whose planned time lies between two moments.

Each day of the timetable has grants of its own. Cars see only those of the real buses.
"""

import math

from busband.models.compiling import inner
from busband.models.traffic.events import SAME_TIME_S
from busband.models.traffic.tables.lights import ControllerRow, GrantRow, GreenRow, PhaseRow
from busband.models.traffic.tables.records import NEVER, RecordTable
from busband.models.traffic.tables.roads import MovementRow
from busband.street.priority import APART_S, KEPT_GREEN_S

SHORTEST_GREEN_S = 0.1  # Even a green that is all amber lets one vehicle go, so no queue is stuck.


@inner
def find_donor(controller: ControllerRow, phases: RecordTable[PhaseRow]) -> None:
    """Work out from the plan's phases where a controller can give priority, and how much.

    Time can be moved only where every running phase is green. Each such interval ends as some
    phase turns amber or changes, so all those moments are tried.
    """
    controller.donor_spare_s = 0.0
    for row in range(controller.phases_from, controller.phases_to):
        for change_s in _changes_s(phases[row]):
            all_green, spare_s, bus_directions = _interval_before(controller, phases, change_s)
            if all_green and not bus_directions and spare_s > controller.donor_spare_s:
                controller.donor_spare_s = spare_s
                controller.donor_ends_s = controller.offset_s + change_s

    ends_s = controller.bus_green_ends_s
    ends_s[0] = ends_s[1] = -1.0
    for row in range(controller.phases_from, controller.phases_to):
        for change_s in _changes_s(phases[row]):
            all_green, _, bus_directions = _interval_before(controller, phases, change_s)
            after_donor_s = controller.offset_s + change_s - controller.donor_ends_s
            for direction in range(2):
                if all_green and bus_directions & (1 << direction):
                    ends_s[direction] = max(ends_s[direction], after_donor_s % controller.cycle_s)


@inner
def _changes_s(phase: PhaseRow) -> tuple[float, float, float]:
    """The local times at which a phase starts, turns amber and ends."""
    end_s = phase.start_s + phase.split_s
    return phase.start_s, end_s - (phase.amber_s + phase.all_red_s), end_s


@inner
def _interval_before(
    controller: ControllerRow, phases: RecordTable[PhaseRow], end_s: float
) -> tuple[bool, int, int]:
    """Describe the time from the previous change of light to the one at `end_s`.

    The result says whether phases run then and all of them are green, how many whole seconds
    they could give up, and which directions' buses go in them.
    """
    cycle_s = controller.cycle_s
    length_s = spare_s = cycle_s
    any_green = any_clearing = False
    bus_directions = 0
    for row in range(controller.phases_from, controller.phases_to):
        phase = phases[row]
        for change_s in _changes_s(phase):
            since_change_s = (end_s - change_s) % cycle_s
            if since_change_s > APART_S:
                length_s = min(length_s, since_change_s)
        into_phase_s = (end_s - APART_S / 2 - phase.start_s) % cycle_s
        if into_phase_s < phase.split_s:
            if into_phase_s < phase.split_s - phase.amber_s - phase.all_red_s:
                any_green = True
            else:
                any_clearing = True
            spare_s = min(spare_s, phase.split_s - phase.min_split_s)
            bus_directions |= phase.bus_directions
    whole_spare_s = math.floor(min(spare_s, length_s - KEPT_GREEN_S) + APART_S)
    return any_green and not any_clearing, whole_spare_s, bus_directions


@inner
def request(
    controller: ControllerRow,
    grant: GrantRow,
    direction: int,
    checks_in_s: float,
    checks_out_s: float,
) -> bool:
    """Answer a bus's request by changing `grant`. Return whether that is a new grant.

    The bus reaches the detector at `checks_in_s`. With green, it would be clear of the stop line
    at `checks_out_s`.
    """
    cycle_s = controller.cycle_s
    after_donor_s = controller.bus_green_ends_s[direction]
    if controller.donor_spare_s < 1 or after_donor_s < 0:
        return False
    cycles = math.ceil((checks_in_s - controller.donor_ends_s) / cycle_s)
    donor_ends_s = controller.donor_ends_s + cycles * cycle_s  # The next time that it does.
    green_ends_s = donor_ends_s - cycle_s + after_donor_s  # The buses' green before that.
    unlocked_s = grant.granted_s + controller.lockout_s
    longest_extension_s = min(controller.extension_s, controller.donor_spare_s)
    extension_s = min(math.ceil(checks_out_s - green_ends_s), longest_extension_s)

    is_being_extended = abs(grant.from_s - green_ends_s) < APART_S and grant.shift_s > 0
    if is_being_extended and checks_in_s < green_ends_s + grant.shift_s:
        grant.shift_s = max(grant.shift_s, extension_s)  # The bus joins that extension.
        return False

    may_extend = green_ends_s >= max(unlocked_s, grant.until_s - APART_S)
    if checks_in_s < green_ends_s and extension_s > 0 and may_extend:
        grant.granted_s = grant.from_s = green_ends_s
        grant.until_s = donor_ends_s
        grant.shift_s = extension_s
        return True

    if checks_in_s > green_ends_s or extension_s > 0:  # The bus will meet the red.
        longest_early_s = min(controller.early_green_s, controller.donor_spare_s)
        soonest_s = max(checks_in_s, unlocked_s, donor_ends_s - longest_early_s)
        early_s = math.floor(donor_ends_s - soonest_s + APART_S)
        if early_s > 0 and grant.until_s < donor_ends_s - APART_S:
            grant.granted_s = donor_ends_s - early_s
            grant.from_s = donor_ends_s
            grant.until_s = donor_ends_s + after_donor_s
            grant.shift_s = -early_s
            return True
    return False


@inner
def next_granted_green(
    time_s: float,
    movement: MovementRow,
    greens: RecordTable[GreenRow],
    cycle_s: float,
    unused_s: float,
    grant: GrantRow,
) -> tuple[float, float]:
    """Like `signals.next_green`, with the changes of light that `grant` shifts."""
    first_opens_s, first_closes_s = NEVER, NEVER
    for row in range(movement.greens_from, movement.greens_to):
        start_s, end_s = greens[row].start_s, greens[row].end_s
        if end_s - start_s >= cycle_s - SAME_TIME_S:
            return -NEVER, NEVER
        planned_cycle = math.ceil((time_s - end_s) / cycle_s)
        # The shift may make the green of the cycle before or after the first usable one.
        for cycle in range(planned_cycle - 1, planned_cycle + 2):
            opens_s = _shifted_s(start_s + cycle * cycle_s, grant)
            closes_s = _shifted_s(end_s + cycle * cycle_s, grant) - unused_s
            closes_s = max(closes_s, opens_s + SHORTEST_GREEN_S)
            is_first = closes_s < first_closes_s - SAME_TIME_S or (
                closes_s < first_closes_s + SAME_TIME_S and opens_s < first_opens_s
            )
            if time_s <= closes_s and is_first:
                first_opens_s, first_closes_s = opens_s, closes_s
    return first_opens_s, first_closes_s


@inner
def _shifted_s(planned_s: float, grant: GrantRow) -> float:
    """When a change of light really happens."""
    if grant.from_s - APART_S < planned_s < grant.until_s - APART_S:
        return planned_s + grant.shift_s
    return planned_s
