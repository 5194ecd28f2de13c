"""A plan written into a copy of the user's UTDF file. Every byte that need not change stays."""

import logging
from itertools import groupby
from pathlib import Path
from statistics import harmonic_mean

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.implied_keys import turn_phases
from busband.data.lanes import StatedLaneGroup
from busband.data.phases import SAME_S, order_of
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS
from busband.formats.encoding import marked_encoding
from busband.formats.files import read_bytes
from busband.formats.utdf.controller import TimingPlan, brp_of, read_plan, running_order
from busband.formats.utdf.junction import FREE, Junction, Ways, junctions_of, sections
from busband.formats.utdf.lane_groups import LaneGroups
from busband.formats.utdf.network import Network
from busband.formats.utdf.reader import ways_of
from busband.formats.utdf.routes import pick_route
from busband.formats.utdf.table import MAX_UTDF_BYTES, Table
from busband.street import Street
from busband.street.controller import Controller, retime

log = logging.getLogger(__name__)

DISAGREEMENT_S = 1.0  # above what tenths and unequal all-reds account for


def utdf_bytes(corridor: Corridor, plan: Plan, source: Path) -> bytes:
    street = Street.of(corridor, plan)
    data = read_bytes(source, MAX_UTDF_BYTES)
    # Numbers and delimiters are ASCII in every code page, and Latin-1 hands the rest back as is.
    encoding = marked_encoding(data) or "latin-1"
    try:
        text = data.decode(encoding, "surrogatepass" if "16" in encoding else "strict")
    except UnicodeError:
        raise InputError(f"{source}: is not {encoding} text") from None
    mark = "\ufeff" * text.startswith("\ufeff")
    network = Network(Table(text.removeprefix(mark), source))
    ways, junctions = _find(network, corridor)
    for owner in dict.fromkeys(junction.plan.node for junction in junctions):
        served = {i: j for i, j in enumerate(junctions) if j.plan.node == owner}
        _write_signal(network, street, served)
    _write_speeds(network, plan, ways, junctions)
    if plan.moves(corridor) or plan.bus_speeds_mps or plan.priority:
        log.warning("UTDF has no place for bus stops, bus speeds or priority; --to csv lists them")
    return (mark + "".join(network.table.lines)).encode(encoding, "surrogatepass")


def _find(network: Network, corridor: Corridor) -> tuple[Ways, list[Junction]]:
    """The corridor's ways through the file, and the junction of each of its signals."""
    path, ids = network.table.path, [signal.id or "" for signal in corridor.intersections]
    for signal, node in zip(corridor.intersections, ids, strict=True):
        if not network.is_signal(node):
            cause = f"has no signal at node {node}" if node else "needs a node number as the `id`"
            raise InputError(f"{path}: {cause} for {signal.name}")
    route = corridor.source and corridor.source.route
    ways: Ways = {d: list(route[d]) if route else [] for d in DIRECTIONS}
    if all(map(network.along, ways.values())) and set(ids) <= set().union(*ways.values()):
        passed = junctions_of(network, ways)
    elif network.along(ways["outbound"]) and set(ids) <= set(ways["outbound"]):
        ways["inbound"] = []
        passed = junctions_of(network, ways)
    else:
        ways, passed = ways_of(network, pick_route(network, ids[0], ids[-1], None))
    junctions = [junction for junction in passed if junction.node in ids]
    if [junction.node for junction in junctions] != ids:
        raise InputError(f"{path}: nodes {', '.join(ids)} do not follow each other on one route")
    return ways, junctions


def _write_signal(network: Network, street: Street, served: dict[int, Junction]) -> None:
    """Write one controller. `served` holds its junctions by their index in the corridor."""
    old, new = served[min(served)].plan, _retimed(network, street, served)
    zero, today = round(new.offset_s, 1), old.controller
    # The reference event leaves local zero if a left turn swaps, or if it is a scaled yellow.
    same = _times(new) == _times(today)
    moved = 0.0 if same or abs(old.reference_s(today)) > SAME_S else old.reference_s(new)
    offset = _tenths(zero + round(moved, 6), round(new.cycle_s, 1))
    if same and _tenths(offset - today.offset_s, today.cycle_s) == 0:
        return
    _check_splits(today, new)
    _write_times(network.table, old, new, zero, offset)
    _write_order(network.table, old, new)
    _warn_of(network, old, offset, {junction.node for junction in served.values()})
    written = read_plan(network.table, old.node).controller
    for index, junction in served.items():
        _check_greens(street, index, junction, written)


def _retimed(network: Network, street: Street, served: dict[int, Junction]) -> Controller:
    """The corridor's controller under the plan, or the file's where the corridor has no phases."""
    own, today = street.timings[min(served)].controller, served[min(served)].plan.controller
    if own.has_own_numbers:
        if any(_times(street.timings[index].controller) != _times(own) for index in served):
            cause = "its signals have different phases in the plan; the copy takes those of"
            log.warning("%s: %s %s", today.name, cause, own.name)
        if {phase.id for phase in own.phases} == {phase.id for phase in today.phases}:
            return own
        cause = "has other phase numbers in the corridor file; the copy keeps its own splits"
        log.warning("%s: %s", today.name, cause)
    orders, swaps = street.plan.left_turns, {}
    for index, junction in served.items():
        for direction in DIRECTIONS:
            if wanted := orders[direction][index] if orders else None:
                groups = LaneGroups(network, junction, 0).stated(None)
                pair = turn_phases([StatedLaneGroup.checked(group) for group in groups], direction)
                order = pair and order_of(today.phase(pair[0]), today.phase(pair[1]), today.cycle_s)
                if not pair or not order:
                    cause = f"has no {direction} left turn that can {wanted}"
                    raise InputError(f"{network.table.path}: node {junction.node}: {cause}")
                swaps[pair] = order != wanted
    cycle = own.cycle_s if abs(own.cycle_s - today.cycle_s) > 0.05 else today.cycle_s
    return retime(today, cycle, own.offset_s, [pair for pair in swaps if swaps[pair]])


def _times(controller: Controller) -> dict[int, tuple[float, float, float, float, float]]:
    """Each phase's split, amber, all-red, start and cycle, with its ends rounded to tenths."""
    cycle, found = round(controller.cycle_s, 1), {}
    for phase in controller.phases:
        start, end = (_tenths(t % controller.cycle_s, cycle) for t in (phase.start_s, phase.end_s))
        split = _tenths(end - start, cycle) or cycle
        found[phase.id] = (split, phase.amber_s, phase.all_red_s, start, cycle)
    return found


def _check_splits(old: Controller, new: Controller) -> None:
    for phase in new.phases:
        where, was = f"{old.name}, phase {phase.id}", old.phase(phase.id)
        if phase.split_s + SAME_S < min(was.min_split_s, was.split_s):
            cause = f"the split of {phase.split_s:.1f} s is below its minimum"
            log.warning("%s: %s of %g s", where, cause, was.min_split_s)
        if (phase.amber_s, phase.all_red_s) != (was.amber_s, was.all_red_s):
            log.warning("%s: the copy takes the corridor file's yellow and all-red", where)


def _write_times(
    table: Table, old: TimingPlan, new: Controller, zero: float, offset: float
) -> None:
    node, cycle = old.node, round(new.cycle_s, 1)
    before, after = _times(old.controller), _times(new)
    table.put("Timeplans", "Cycle Length", node, "DATA", cycle)
    table.put("Timeplans", "Offset", node, "DATA", offset)
    resized = any(after[number][:3] != before[number][:3] for number in after)
    has_times = any(
        table.get("Phases", name, node).optional(f"D{n}")
        for name in ("Start", "End")
        for n in after
    )
    for number, (split, amber, all_red, start, _) in after.items():
        column, green = f"D{number}", split - amber - all_red
        times = {"Start": start, "End": start + split, "Yield": start + green}
        times["Yield170"] = start + green - old.flash_s[number]
        values = {name: _tenths(zero + time, cycle) for name, time in times.items()}
        if after != before:
            values |= {f"Local{k}": _tenths(time - offset, cycle) for k, time in values.items()}
        values = values if has_times else {}
        if resized:
            values |= {"MaxGreen": green, "Yellow": amber, "AllRed": all_red}
        for name, value in values.items():
            table.put("Phases", name, node, column, value)


def _write_order(table: Table, old: TimingPlan, new: Controller) -> None:
    """Phases that change places within a ring and barrier exchange their BRP."""

    def runs(controller: Controller) -> dict[tuple[int, int], list[int]]:
        ordered = running_order(controller.phases, controller.cycle_s)
        grouped = groupby(ordered, key=lambda phase: (phase.barrier, phase.ring))
        return {place: [phase.id for phase in run] for place, run in grouped}

    before = runs(old.controller)
    for (barrier, ring), numbers in runs(new).items():
        if numbers != (was := before.get((barrier, ring), [])):
            codes = sorted(brp_of(table, old.node, number) for number in numbers)
            if set(numbers) != set(was):
                codes = [100 * barrier + 10 * ring + k + 1 for k in range(len(numbers))]
            for number, code in zip(numbers, codes, strict=True):
                table.put("Phases", "BRP", old.node, f"D{number}", code)


def _warn_of(network: Network, old: TimingPlan, offset: float, served: set[str]) -> None:
    others = [
        n for n, owner in network.controllers.items() if owner == old.node and n not in served
    ]
    if others:
        log.warning("node %s: its controller also retimes node %s", old.node, ", ".join(others))
    if old.master and offset:
        log.warning(
            "node %s is the master, whose offset Synchro holds at zero: clear that setting "
            "there to keep the plan's %g s",
            old.node,
            offset,
        )
    if old.controller.control == "actuated":
        log.warning(
            "node %s is uncoordinated: coordinate it in Synchro to hold its offset", old.node
        )


def _check_greens(street: Street, index: int, junction: Junction, copy: Controller) -> None:
    """Say if the copy, as it reads back, does not give the plan's through greens."""
    timing, cycle = street.timings[index], copy.cycle_s
    for direction, movement in junction.through.items():
        local = ((0.0, cycle),) if FREE in movement.phases else copy.greens(movement.phases)
        written = clock.shift(local, copy.offset_s, cycle)
        planned = clock.shift(timing.greens[direction], timing.offset_s, cycle)
        common = clock.total(clock.intersect(written, planned, cycle))
        if (apart := clock.total(written) + clock.total(planned) - 2 * common) > DISAGREEMENT_S:
            log.warning(
                "node %s: the %s green of the copy is %.1f s off the plan's, because the "
                "corridor file and the UTDF file state different splits or all-reds",
                junction.node,
                direction,
                apart,
            )


def _write_speeds(network: Network, plan: Plan, ways: Ways, junctions: list[Junction]) -> None:
    if plan.car_speeds_mps is None:
        return
    for direction in DIRECTIONS:
        for first, second, links in sections(network, ways, junctions, direction):
            speed = harmonic_mean(plan.car_speeds_mps[direction][first:second])
            if abs(speed - network.mean_speed_mps(links)) < 0.05 * network.mps:
                continue
            stated = round(speed / network.mps, 1)
            for link in links:
                time = link.length_m / (stated * network.mps)
                network.table.put("Links", "Speed", link.end, link.heading, stated)
                network.table.put("Links", "Time", link.end, link.heading, time)
                for column in network.table.get("Lanes", "Speed", link.end).cells:
                    if column.startswith(link.heading):
                        network.table.put("Lanes", "Speed", link.end, column, stated)
                        network.table.put("Lanes", "TravelTime", link.end, column, time)


def _tenths(time_s: float, cycle_s: float) -> float:
    return clock.wrap(round(round(time_s % cycle_s, 6), 1), cycle_s)
