"""Compiled signal priority, by the rule of `street.priority`.

A grant shifts every change of light whose planned time lies between two moments. Each day of the
timetable has grants of its own, and the cars see those of the real buses, in slot 0.
"""

import math

from busband.models.compiling import inner
from busband.models.traffic.arrays import NEVER, Row, Table
from busband.street.priority import APART_S


@inner
def place_grants(controller: Row, phases: Table) -> None:
    """Find the donor's end and spare time, and each direction's hold, from the phases' layout."""
    first, cycle = controller.phases_from, controller.cycle_s
    controller.spare_s, controller.holds[0], controller.holds[1] = 0.0, -1.0, -1.0
    for is_second in range(2):
        for change in range(3 * (controller.phases_to - first)):
            end = _change_s(phases[first + change // 3], change % 3)
            length, spare, buses, running = cycle, cycle, 0, 0
            for row in range(first, controller.phases_to):
                phase = phases[row]
                for kind in range(3):
                    since = (end - _change_s(phase, kind)) % cycle
                    length = min(length, since) if since > APART_S else length
                into = (end - APART_S / 2 - phase.start_s) % cycle
                if into < phase.split_s:
                    is_green = into < phase.split_s - phase.amber_s - phase.all_red_s
                    running += 1 if is_green else -99
                    spare, buses = min(spare, phase.split_s - phase.least_s), buses | phase.buses
            spare = math.floor(min(spare, length - 1) + APART_S)
            if running > 0 and not (is_second or buses) and spare > controller.spare_s:
                controller.spare_s, controller.donor_s = spare, controller.offset_s + end
            for d in range(2 if running > 0 and is_second else 0):
                if buses & (1 << d):
                    after = (controller.offset_s + end - controller.donor_s) % cycle
                    controller.holds[d] = max(controller.holds[d], after)


@inner
def _change_s(phase: Row, kind: int) -> float:
    """Its start, the start of its amber, or its end."""
    return (
        phase.start_s + (kind > 0) * phase.split_s - (kind == 1) * (phase.amber_s + phase.all_red_s)
    )


@inner
def request(controller: Row, grant: Row, d: int, checks_in: float, checks_out: float) -> bool:
    """Decide on a bus, which `checks_out` then if it meets green. True if that is a new grant."""
    cycle, hold = controller.cycle_s, controller.holds[d]
    if controller.spare_s < 1 or hold < 0:
        return False
    extension = min(controller.extension_s, controller.spare_s)
    donor = controller.donor_s + math.ceil((checks_in - controller.donor_s) / cycle) * cycle
    holds, opens = donor - cycle + hold, grant.time + controller.lockout_s
    wanted = min(math.ceil(checks_out - holds), extension)
    is_new = False
    if (
        abs(grant.from_s - holds) < APART_S
        and grant.shift_s > 0
        and checks_in < holds + grant.shift_s
    ):
        grant.shift_s = max(grant.shift_s, wanted)  # it joins the extension that is running
    elif checks_in < holds and wanted > 0 and holds >= max(opens, grant.until_s - APART_S):
        grant.time, grant.from_s, grant.until_s, grant.shift_s = holds, holds, donor, wanted
        is_new = True
    elif checks_in > holds or wanted > 0:
        soonest = max(checks_in, opens, donor - min(controller.early_s, controller.spare_s))
        early = math.floor(donor - soonest + APART_S)
        if early > 0 and grant.until_s < donor - APART_S:
            grant.time, grant.from_s, grant.until_s = donor - early, donor, donor + hold
            grant.shift_s, is_new = -early, True
    return is_new


@inner
def granted_green(
    time: float, movement: Row, services: Table, cycle: float, unused: float, grant: Row
) -> tuple[float, float]:
    """Like `signals.next_green`, under a grant."""
    start, last = NEVER, NEVER
    for row in range(movement.services_from, movement.services_to):
        begin, end = services[row].start_s, services[row].end_s
        if end - begin >= cycle - 1e-6:
            return -NEVER, NEVER
        turn = math.ceil((time - end) / cycle)
        for lap in range(turn - 1, turn + 2):
            opens = _shifted(begin + lap * cycle, grant)
            closes = max(_shifted(end + lap * cycle, grant) - unused, opens + 0.1)
            if time <= closes and (
                closes < last - 1e-6 or (closes < last + 1e-6 and opens < start)
            ):
                start, last = opens, closes
    return start, last


@inner
def _shifted(time: float, grant: Row) -> float:
    return time + grant.shift_s * (grant.from_s - APART_S < time < grant.until_s - APART_S)
