"""A plan written into a copy of the user's UTDF file. Every byte that need not change stays."""

import logging
from itertools import groupby
from pathlib import Path
from statistics import harmonic_mean
from typing import NamedTuple

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.implied_keys import TurnPhases, turn_phases
from busband.data.lanes import StatedLaneGroup
from busband.data.phases import SAME_S, order_of
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS
from busband.formats.encoding import marked_encoding
from busband.formats.files import read_bytes
from busband.formats.utdf.file import MAX_UTDF_BYTES, UtdfFile
from busband.formats.utdf.lane_groups import lane_groups_of
from busband.formats.utdf.network import UtdfLink, UtdfNetwork
from busband.formats.utdf.reader import routes_and_signals
from busband.formats.utdf.routes import pick_route
from busband.formats.utdf.signals import FREE, Routes, UtdfSignal, sections, signals_along
from busband.formats.utdf.timing_plan import TimingPlan, brp_of, read_plan, running_order
from busband.street import Street
from busband.street.controller import Controller, retime
from busband.street.timing import Timing

log = logging.getLogger(__name__)

DISAGREEMENT_S = 1.0  # Greens that differ by more are not explained by tenths and all-reds.
HALF_A_TENTH = 0.05  # A value that changes by less is written as it was.


class _PhaseTimes(NamedTuple):
    """A phase as the file can hold it: with its ends in local time, rounded to tenths."""

    start_s: float
    split_s: float
    amber_s: float
    all_red_s: float
    cycle_s: float

    @property
    def durations_s(self) -> tuple[float, float, float]:
        return self.split_s, self.amber_s, self.all_red_s


def utdf_bytes(corridor: Corridor, plan: Plan, source: Path) -> bytes:
    """The content of the file at `source`, with the plan's timing and car speeds in it."""
    street = Street.of(corridor, plan)
    content = read_bytes(source, MAX_UTDF_BYTES)
    # Numbers and delimiters are ASCII in every code page, and Latin-1 hands the rest back as is.
    encoding = marked_encoding(content) or "latin-1"
    try:
        text = content.decode(encoding, "surrogatepass" if "16" in encoding else "strict")
    except UnicodeError:
        raise InputError(f"{source}: is not {encoding} text") from None
    byte_order_mark = "\ufeff" if text.startswith("\ufeff") else ""
    network = UtdfNetwork(UtdfFile(text.removeprefix(byte_order_mark), source))

    routes, signals = _find_corridor(network, corridor)
    by_controller: dict[str, dict[int, UtdfSignal]] = {}
    for index, signal in enumerate(signals):
        by_controller.setdefault(signal.plan.node, {})[index] = signal
    for served in by_controller.values():
        _write_controller(network, street, served)
    _write_speeds(network, plan, routes, signals)
    if plan.moves(corridor) or plan.bus_speeds_mps or plan.priority:
        log.warning("UTDF has no place for bus stops, bus speeds or priority; --to csv lists them")
    return (byte_order_mark + "".join(network.file.lines)).encode(encoding, "surrogatepass")


def _find_corridor(network: UtdfNetwork, corridor: Corridor) -> tuple[Routes, list[UtdfSignal]]:
    """The corridor's routes through the file, and each of its signals there.

    The routes are those that it was imported by, as far as the file still has them.
    """
    path = network.file.path
    nodes = [intersection.id or "" for intersection in corridor.intersections]
    for intersection, node in zip(corridor.intersections, nodes, strict=True):
        if not network.is_signal(node):
            cause = f"has no signal at node {node}" if node else "needs a node number as the `id`"
            raise InputError(f"{path}: {cause} for {intersection.name}")
    imported = corridor.source.route if corridor.source else None
    outbound = list(imported.outbound) if imported else []
    inbound = list(imported.inbound) if imported else []

    routes: Routes
    if network.along(outbound) and network.along(inbound) and set(nodes) <= {*outbound, *inbound}:
        routes = {"outbound": outbound, "inbound": inbound}
        passed = signals_along(network, routes)
    elif network.along(outbound) and set(nodes) <= set(outbound):
        routes = {"outbound": outbound, "inbound": []}
        passed = signals_along(network, routes)
    else:
        routes, passed = routes_and_signals(network, pick_route(network, nodes[0], nodes[-1], None))
    signals = [signal for signal in passed if signal.node in nodes]
    if [signal.node for signal in signals] != nodes:
        raise InputError(f"{path}: nodes {', '.join(nodes)} do not follow each other on one route")
    return routes, signals


def _write_controller(network: UtdfNetwork, street: Street, served: dict[int, UtdfSignal]) -> None:
    """Write one controller. `served` holds its signals by their index in the corridor."""
    old_plan = served[min(served)].plan
    old = old_plan.controller
    new = _planned_controller(network, street, served)
    has_same_phases = _in_tenths(new) == _in_tenths(old)

    # Offset is measured to the reference event. That leaves local zero if a left turn swaps, or if
    # it is a yellow that has been scaled. A file in which it never was at zero keeps its habit.
    local_zero_s = round(new.offset_s, 1)
    reference_s = 0.0
    if not has_same_phases and abs(old_plan.reference_s(old)) <= SAME_S:
        reference_s = round(old_plan.reference_s(new), 6)
    offset_s = _tenths(local_zero_s + reference_s, round(new.cycle_s, 1))
    if has_same_phases and _tenths(offset_s - old.offset_s, old.cycle_s) == 0:
        return

    _warn_of_phases(old, new)
    _write_times(network.file, old_plan, new, local_zero_s, offset_s)
    _write_order(network.file, old_plan, new)
    _warn_of_settings(network, old_plan, offset_s, {signal.node for signal in served.values()})
    read_back = read_plan(network.file, old_plan.node).controller
    for index, signal in served.items():
        _warn_of_other_greens(street.timings[index], signal, read_back)


def _planned_controller(
    network: UtdfNetwork, street: Street, served: dict[int, UtdfSignal]
) -> Controller:
    """The corridor's controller under the plan. If that has other phases, the file's is retimed."""
    planned = street.timings[min(served)].controller
    in_file = served[min(served)].plan.controller
    if planned.has_own_numbers:
        others = [street.timings[index].controller for index in served]
        if any(_in_tenths(other) != _in_tenths(planned) for other in others):
            cause = "its signals have different phases in the plan; the copy takes those of"
            log.warning("%s: %s %s", in_file.name, cause, planned.name)
        if {phase.id for phase in planned.phases} == {phase.id for phase in in_file.phases}:
            return planned
        cause = "has other phase numbers in the corridor file; the copy keeps its own splits"
        log.warning("%s: %s", in_file.name, cause)
    keeps_cycle = abs(planned.cycle_s - in_file.cycle_s) <= HALF_A_TENTH
    cycle_s = in_file.cycle_s if keeps_cycle else planned.cycle_s
    return retime(in_file, cycle_s, planned.offset_s, _swaps(network, street.plan, served))


def _swaps(network: UtdfNetwork, plan: Plan, served: dict[int, UtdfSignal]) -> list[TurnPhases]:
    """The file's phases that have to change places to give the plan's order of left turns."""
    if plan.left_turns is None:
        return []
    must_swap = {}
    for index, signal in served.items():
        controller = signal.plan.controller
        for direction in DIRECTIONS:
            wanted = plan.left_turns[direction][index]
            if wanted is None:
                continue
            groups = lane_groups_of(network, signal, corridor_end=None, usual_vphpl=None)
            pair = turn_phases([StatedLaneGroup.checked(group) for group in groups], direction)
            order = None
            if pair:
                left, through = controller.phase(pair.left), controller.phase(pair.through)
                order = order_of(left, through, controller.cycle_s)
            if pair is None or order is None:
                cause = f"has no {direction} left turn that can {wanted}"
                raise InputError(f"{network.file.path}: node {signal.node}: {cause}")
            must_swap[pair] = order != wanted
    return [pair for pair, swaps in must_swap.items() if swaps]


def _in_tenths(controller: Controller) -> dict[int, _PhaseTimes]:
    """Each phase by its id. Ends are rounded, and not splits, so that rings still add up."""
    cycle_s = round(controller.cycle_s, 1)
    times = {}
    for phase in controller.phases:
        start_s = _tenths(phase.start_s % controller.cycle_s, cycle_s)
        end_s = _tenths(phase.end_s % controller.cycle_s, cycle_s)
        split_s = _tenths(end_s - start_s, cycle_s) or cycle_s
        times[phase.id] = _PhaseTimes(start_s, split_s, phase.amber_s, phase.all_red_s, cycle_s)
    return times


def _write_times(
    file: UtdfFile, old_plan: TimingPlan, new: Controller, local_zero_s: float, offset_s: float
) -> None:
    """Write the cycle, the offset and each phase's times. `local_zero_s` is on the common clock."""
    node = old_plan.node
    cycle_s = round(new.cycle_s, 1)
    file.put("Timeplans", "Cycle Length", node, "DATA", cycle_s)
    file.put("Timeplans", "Offset", node, "DATA", offset_s)

    before, after = _in_tenths(old_plan.controller), _in_tenths(new)
    durations_change = any(
        after[number].durations_s != before[number].durations_s for number in after
    )
    file_has_times = any(
        file.get("Phases", name, node).optional(f"D{number}")
        for name in ("Start", "End")
        for number in after
    )
    for number, phase in after.items():
        green_s = phase.split_s - phase.amber_s - phase.all_red_s
        records = {}
        if file_has_times:
            local_times_s = {
                "Start": phase.start_s,
                "End": phase.start_s + phase.split_s,
                "Yield": phase.start_s + green_s,
                "Yield170": phase.start_s + green_s - old_plan.flash_s[number],
            }
            for name, time_s in local_times_s.items():
                records[name] = _tenths(local_zero_s + time_s, cycle_s)
                if after != before:  # A new offset alone leaves the times from it as they are.
                    records[f"Local{name}"] = _tenths(records[name] - offset_s, cycle_s)
        if durations_change:
            records |= {"MaxGreen": green_s, "Yellow": phase.amber_s, "AllRed": phase.all_red_s}
        for name, value in records.items():
            file.put("Phases", name, node, f"D{number}", value)


def _write_order(file: UtdfFile, old_plan: TimingPlan, new: Controller) -> None:
    """Let phases that change places within a ring and barrier exchange their BRP."""

    def sequences(controller: Controller) -> dict[tuple[int, int], list[int]]:
        ordered = running_order(controller.phases, controller.cycle_s)
        by_place = groupby(ordered, key=lambda phase: (phase.barrier, phase.ring))
        return {place: [phase.id for phase in phases] for place, phases in by_place}

    old_sequences = sequences(old_plan.controller)
    for (barrier, ring), numbers in sequences(new).items():
        old_numbers = old_sequences.get((barrier, ring), [])
        if numbers == old_numbers:
            continue
        codes = sorted(brp_of(file, old_plan.node, number) for number in numbers)
        if set(numbers) != set(old_numbers):
            positions = range(1, len(numbers) + 1)
            codes = [100 * barrier + 10 * ring + position for position in positions]
        for number, code in zip(numbers, codes, strict=True):
            file.put("Phases", "BRP", old_plan.node, f"D{number}", code)


def _write_speeds(
    network: UtdfNetwork, plan: Plan, routes: Routes, signals: list[UtdfSignal]
) -> None:
    if plan.car_speeds_mps is None:
        return
    for direction in DIRECTIONS:
        for first, second, links in sections(network, routes, signals, direction):
            speed_mps = harmonic_mean(plan.car_speeds_mps[direction][first:second])
            change_mps = abs(speed_mps - network.mean_speed_mps(links))
            if change_mps >= HALF_A_TENTH * network.speed_unit_mps:
                for link in links:
                    _write_speed(network, link, round(speed_mps / network.speed_unit_mps, 1))


def _write_speed(network: UtdfNetwork, link: UtdfLink, speed: float) -> None:
    """Write a speed in the file's unit, and its travel time, for a link and its lane groups."""
    file = network.file
    time_s = link.length_m / (speed * network.speed_unit_mps)
    file.put("Links", "Speed", link.end, link.heading, speed)
    file.put("Links", "Time", link.end, link.heading, time_s)
    for column in file.get("Lanes", "Speed", link.end).cells:
        if column.startswith(link.heading):
            file.put("Lanes", "Speed", link.end, column, speed)
            file.put("Lanes", "TravelTime", link.end, column, time_s)


def _warn_of_phases(old: Controller, new: Controller) -> None:
    for phase in new.phases:
        where = f"{old.name}, phase {phase.id}"
        before = old.phase(phase.id)
        if phase.split_s + SAME_S < min(before.min_split_s, before.split_s):
            cause = f"the split of {phase.split_s:.1f} s is below its minimum"
            log.warning("%s: %s of %g s", where, cause, before.min_split_s)
        if (phase.amber_s, phase.all_red_s) != (before.amber_s, before.all_red_s):
            log.warning("%s: the copy takes the corridor file's yellow and all-red", where)


def _warn_of_settings(
    network: UtdfNetwork, plan: TimingPlan, offset_s: float, served: set[str]
) -> None:
    """Say what the user has to check or change in Synchro for the new timing to hold."""
    if others := [node for node in network.nodes_run_by(plan.node) if node not in served]:
        log.warning("node %s: its controller also retimes node %s", plan.node, ", ".join(others))
    if plan.master and offset_s:
        log.warning(
            "node %s is the master, whose offset Synchro holds at zero: clear that setting "
            "there to keep the plan's %g s",
            plan.node,
            offset_s,
        )
    if plan.controller.control == "actuated":
        log.warning(
            "node %s is uncoordinated: coordinate it in Synchro to hold its offset", plan.node
        )


def _warn_of_other_greens(timing: Timing, signal: UtdfSignal, read_back: Controller) -> None:
    """Say if the copy, as it reads back, does not give the plan's through greens."""
    cycle_s = read_back.cycle_s
    for direction, movement in signal.through.items():
        local = ((0.0, cycle_s),) if FREE in movement.phases else read_back.greens(movement.phases)
        written = clock.shift(local, read_back.offset_s, cycle_s)
        planned = clock.shift(timing.greens[direction], timing.offset_s, cycle_s)
        in_both_s = clock.total(clock.intersect(written, planned, cycle_s))
        in_only_one_s = clock.total(written) + clock.total(planned) - 2 * in_both_s
        if in_only_one_s > DISAGREEMENT_S:
            log.warning(
                "node %s: the %s green of the copy is %.1f s off the plan's, because the "
                "corridor file and the UTDF file state different splits or all-reds",
                signal.node,
                direction,
                in_only_one_s,
            )


def _tenths(time_s: float, cycle_s: float) -> float:
    """A time within the cycle, to a tenth. Noise is rounded off first, so it decides no tie."""
    return clock.wrap(round(round(time_s % cycle_s, 6), 1), cycle_s)
