"""The compiled timing of a plan: where its phases lie, and when a movement next has green."""

import math

from busband.data.phases import SAME_S
from busband.models.compiling import inner
from busband.models.traffic.arrays import CUTS, NEVER, OFFSET, ORDER, Floats, Network, Row, Table
from busband.models.traffic.priority import place_grants


@inner
def set_timing(network: Network, choices: Floats, first: int, last: int) -> None:
    """Lay out the phases and greens of the signals `first` to `last`."""
    for signal in range(first, last + 1):
        own = network.signals[signal]
        controller = network.controllers[own.controller]
        _lay_out(controller, network.phases, choices)
        if controller.equipped:
            place_grants(controller, network.phases)
        ends = network.links[own.links_from], network.links[own.links_to - 1]
        for row in range(ends[0].movements_from, ends[1].movements_to):
            movement = network.movements[row]
            if movement.controller >= 0:
                _set_greens(movement, network.controllers[movement.controller], network)


@inner
def _lay_out(controller: Row, phases: Table, choices: Floats) -> None:
    cuts = choices[0, controller.signal, CUTS:]
    controller.offset_s = choices[0, controller.signal, OFFSET]
    for row in range(controller.phases_from, controller.phases_to):
        phase = phases[row]
        phase.start_s = cuts[phase.start_cut]
        phase.split_s = cuts[phase.end_cut] - phase.start_s + phase.laps_s
    if controller.phases_to > controller.phases_from:
        controller.zero_s = phases[controller.phases_from].start_s
    for row in range(controller.phases_from, controller.phases_to):
        phase = phases[row]
        if phase.partner >= 0 and choices[phase.flip_d, phase.flip_k, ORDER]:
            phases[phase.partner].start_s = phase.start_s
            phase.start_s += phases[phase.partner].split_s


@inner
def _set_greens(movement: Row, controller: Row, network: Network) -> None:
    """Each service's window on the corridor clock, run on through the phases that continue it."""
    services, cycle = network.services, controller.cycle_s
    for row in range(movement.services_from, movement.services_to):
        phase = network.phases[services[row].phase]
        length, all_red = phase.split_s, phase.all_red_s
        for _ in range((movement.services_to - movement.services_from - 1) * controller.bridges):
            for other in range(movement.services_from, movement.services_to):
                after = network.phases[services[other].phase]
                into = (after.start_s - phase.start_s) % cycle
                if into < length + SAME_S and into + after.split_s > length:
                    length, all_red = into + after.split_s, after.all_red_s
        services[row].start_s = controller.offset_s + phase.start_s
        whole = length > cycle - SAME_S and movement.services_to - movement.services_from > 1
        services[row].end_s = services[row].start_s + (cycle if whole else length - all_red)


@inner
def next_green(
    time: float, movement: Row, services: Table, cycle: float, unused: float
) -> tuple[float, float]:
    """The start of the first green that can be used at `time` or later, and its last usable time.

    The last `unused` seconds of every green are of no use.
    """
    start, last = NEVER, NEVER
    for row in range(movement.services_from, movement.services_to):
        begin, end = services[row].start_s, services[row].end_s
        if end - begin >= cycle - 1e-6:
            return -NEVER, NEVER
        end = max(end - unused, begin + 0.1)
        turn = math.ceil((time - end) / cycle) * cycle
        if end + turn < last - 1e-6 or (end + turn < last + 1e-6 and begin + turn < start):
            start, last = begin + turn, end + turn
    return start, last
