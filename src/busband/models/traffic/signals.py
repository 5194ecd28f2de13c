"""Compiled fixed-time signals: where a plan's phases lie, and when a movement next has green."""

import math

from busband.data.phases import SAME_S
from busband.models.compiling import inner
from busband.models.traffic.events import SAME_TIME_S
from busband.models.traffic.priority import SHORTEST_GREEN_S, find_donor
from busband.models.traffic.tables import Network
from busband.models.traffic.tables.choices import CUTS, OFFSET, ORDER, OUTBOUND
from busband.models.traffic.tables.lights import ControllerRow, GreenRow, PhaseRow
from busband.models.traffic.tables.records import NEVER, Floats, RecordTable
from busband.models.traffic.tables.roads import MovementRow


@inner
def set_timing(network: Network, choices: Floats, first_signal: int, last_signal: int) -> None:
    """Write the plan's phases and greens into the tables, for a stretch of signals."""
    for signal_index in range(first_signal, last_signal + 1):
        signal = network.signals[signal_index]
        controller = network.controllers[signal.controller]
        _set_phases(controller, network.phases, choices)
        if controller.has_priority:
            find_donor(controller, network.phases)
        for row in range(signal.movements_from, signal.movements_to):
            _set_greens(network.movements[row], controller, network.phases, network.greens)


@inner
def _set_phases(controller: ControllerRow, phases: RecordTable[PhaseRow], choices: Floats) -> None:
    """Place each phase between its two cuts, and then swap the left turns that the plan swaps."""
    cuts_s = choices[OUTBOUND, controller.signal, CUTS:]
    controller.offset_s = choices[OUTBOUND, controller.signal, OFFSET]
    for row in range(controller.phases_from, controller.phases_to):
        phase = phases[row]
        phase.start_s = cuts_s[phase.start_cut]
        phase.split_s = cuts_s[phase.end_cut] - phase.start_s + phase.wrap_s
    if controller.phases_to > controller.phases_from:
        controller.first_phase_s = phases[controller.phases_from].start_s
    for row in range(controller.phases_from, controller.phases_to):
        phase = phases[row]
        if phase.swaps_with >= 0 and choices[phase.order_direction, phase.order_place, ORDER]:
            phases[phase.swaps_with].start_s = phase.start_s
            phase.start_s += phases[phase.swaps_with].split_s


@inner
def _set_greens(
    movement: MovementRow,
    controller: ControllerRow,
    phases: RecordTable[PhaseRow],
    greens: RecordTable[GreenRow],
) -> None:
    """Put each of a movement's greens on the corridor clock.

    A green runs on through any of the movement's other phases that follow without a break. Each
    pass over those phases may add one, so one pass fewer than there are phases finds them all.
    """
    cycle_s = controller.cycle_s
    phase_count = movement.greens_to - movement.greens_from
    passes = phase_count - 1 if controller.greens_run_on else 0
    for row in range(movement.greens_from, movement.greens_to):
        green = greens[row]
        phase = phases[green.phase]
        length_s, all_red_s = phase.split_s, phase.all_red_s
        for _ in range(passes):
            for other_row in range(movement.greens_from, movement.greens_to):
                other = phases[greens[other_row].phase]
                starts_after_s = (other.start_s - phase.start_s) % cycle_s
                ends_after_s = starts_after_s + other.split_s
                if starts_after_s < length_s + SAME_S and ends_after_s > length_s:
                    length_s, all_red_s = ends_after_s, other.all_red_s
        never_ends = phase_count > 1 and length_s > cycle_s - SAME_S
        green.start_s = controller.offset_s + phase.start_s
        green.end_s = green.start_s + (cycle_s if never_ends else length_s - all_red_s)


@inner
def next_green(
    time_s: float,
    movement: MovementRow,
    greens: RecordTable[GreenRow],
    cycle_s: float,
    unused_s: float,
) -> tuple[float, float]:
    """When the first green that can be used at `time_s` or later opens, and when it closes.

    The last `unused_s` of each green's amber are of no use. A green that is already running
    opened before `time_s`. Of two that close together, the longer is taken.
    """
    first_opens_s, first_closes_s = NEVER, NEVER
    for row in range(movement.greens_from, movement.greens_to):
        start_s, end_s = greens[row].start_s, greens[row].end_s
        if end_s - start_s >= cycle_s - SAME_TIME_S:
            return -NEVER, NEVER
        end_s = max(end_s - unused_s, start_s + SHORTEST_GREEN_S)
        whole_cycles_s = math.ceil((time_s - end_s) / cycle_s) * cycle_s
        opens_s, closes_s = start_s + whole_cycles_s, end_s + whole_cycles_s
        if closes_s < first_closes_s - SAME_TIME_S or (
            closes_s < first_closes_s + SAME_TIME_S and opens_s < first_opens_s
        ):
            first_opens_s, first_closes_s = opens_s, closes_s
    return first_opens_s, first_closes_s
