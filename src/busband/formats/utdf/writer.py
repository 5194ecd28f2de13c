"""A plan written into a copy of the user's UTDF file. Every byte that need not change stays."""

import logging
from itertools import pairwise
from pathlib import Path

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS
from busband.formats.encoding import marked_encoding
from busband.formats.files import read_bytes
from busband.formats.utdf.controller import COORDINATED, PRETIMED, Controller
from busband.formats.utdf.junction import Junction, junctions_of
from busband.formats.utdf.network import Network
from busband.formats.utdf.reader import links_between, mean_speed_mps
from busband.formats.utdf.routes import pick_route
from busband.formats.utdf.table import MAX_UTDF_BYTES, Table
from busband.street import Street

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
    route, junctions = _find(network, corridor)
    for owner in dict.fromkeys(junction.controller.node for junction in junctions):
        served = {i: j for i, j in enumerate(junctions) if j.controller.node == owner}
        _retime(network, street, served)
    _write_speeds(network, plan, route, junctions)
    if plan.moves(corridor) or plan.bus_speeds_mps:
        log.warning("UTDF has no place for bus stops or bus speeds; --to csv lists them")
    return (mark + "".join(network.table.lines)).encode(encoding, "surrogatepass")


def _find(network: Network, corridor: Corridor) -> tuple[list[str], list[Junction]]:
    """The corridor's route through the file, and the junction of each of its signals."""
    path, ids = network.table.path, [signal.id or "" for signal in corridor.intersections]
    for signal, node in zip(corridor.intersections, ids, strict=True):
        if not network.is_signal(node):
            cause = f"has no signal at node {node}" if node else "needs a node number as the `id`"
            raise InputError(f"{path}: {cause} for {signal.name}")
    source = corridor.source
    route = list(source.route.outbound) if source and source.route else []
    if not set(ids) <= set(route) or any(pair not in network.links for pair in pairwise(route)):
        route = pick_route(network, ids[0], ids[-1], None)
    junctions = [junction for junction in junctions_of(network, route) if junction.node in ids]
    if [junction.node for junction in junctions] != ids:
        raise InputError(f"{path}: nodes {', '.join(ids)} do not follow each other on one route")
    return route, junctions


def _retime(network: Network, street: Street, served: dict[int, Junction]) -> None:
    """Write one controller. `served` holds its junctions by their index in the corridor."""
    first = next(iter(served))
    old, timing = served[first].controller, street.timings[first]
    new = old
    for index, junction in served.items():
        new = _reordered(new, street, index, junction, network.table.path)
    if abs(timing.cycle_s - old.cycle_s) > 0.05:
        new = new.scaled(round(timing.cycle_s, 1))
        _check_splits(old, new)
    zero = round(timing.offset_s, 1)
    # The reference event leaves local zero if a left turn swaps, or if it is a scaled yellow.
    moved = new.reference_s() - old.reference_s() * new.cycle_s / old.cycle_s
    offset = _tenths(zero + moved, new.cycle_s)
    if new == old and _tenths(offset - old.offset_s, old.cycle_s) == 0:
        return
    _write_controller(network.table, old, new, zero, offset)
    _warn_of(network, old, offset, {junction.node for junction in served.values()})
    for index, junction in served.items():
        _check_greens(street, index, junction, new, zero)


def _reordered(
    controller: Controller, street: Street, index: int, junction: Junction, path: Path
) -> Controller:
    orders = street.plan.left_turns
    for direction in DIRECTIONS:
        if wanted := orders[direction][index] if orders else None:
            if (left := junction.left(direction)) is None:
                cause = f"has no {direction} left turn that can {wanted}"
                raise InputError(f"{path}: node {junction.node}: {cause}")
            if controller.order(left.phase, left.through) != wanted:
                controller = controller.swapped(left.phase, left.through)
    return controller


def _check_splits(old: Controller, new: Controller) -> None:
    for number, phase in new.phases.items():
        where = f"node {new.node}, phase {number}"
        if phase.yield_s <= phase.start_s:
            raise InputError(f"plan: cycle_s: {new.cycle_s:g} s leaves no green at {where}")
        if phase.split_s + 0.15 < min(phase.min_split_s, old.phases[number].split_s):
            cause = f"the split of {phase.split_s:.1f} s is below its minimum"
            log.warning("%s: %s of %g s", where, cause, phase.min_split_s)


def _write_controller(
    table: Table, old: Controller, new: Controller, zero: float, offset: float
) -> None:
    node, cycle = new.node, new.cycle_s
    table.put("Timeplans", "Cycle Length", node, "DATA", cycle)
    table.put("Timeplans", "Offset", node, "DATA", offset)
    for number, phase in new.phases.items():
        column = f"D{number}"
        times = {
            "Start": phase.start_s,
            "End": phase.end_s,
            "Yield": phase.yield_s,
            "Yield170": phase.yield_s - phase.flash_s,
        }
        for name, time in times.items():
            table.put("Phases", name, node, column, _tenths(zero + time, cycle))
            if new != old:
                table.put(
                    "Phases", f"Local{name}", node, column, _tenths(zero + time - offset, cycle)
                )
        if cycle != old.cycle_s:
            table.put("Phases", "MaxGreen", node, column, phase.yield_s - phase.start_s)
        if phase.brp:
            table.put("Phases", "BRP", node, column, phase.brp)


def _warn_of(network: Network, old: Controller, offset: float, served: set[str]) -> None:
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
    if old.control not in (PRETIMED, COORDINATED, None):
        log.warning(
            "node %s is uncoordinated: coordinate it in Synchro to hold its offset", old.node
        )


def _check_greens(
    street: Street, index: int, junction: Junction, new: Controller, zero: float
) -> None:
    """Splits come from the UTDF file, so say if the corridor file has been given others."""
    timing, cycle = street.timings[index], new.cycle_s
    for direction, movement in junction.through.items():
        written = clock.shift(new.greens(movement.phases), zero, cycle)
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


def _write_speeds(
    network: Network, plan: Plan, route: list[str], junctions: list[Junction]
) -> None:
    if plan.car_speeds_mps is None:
        return
    for direction in junctions[0].through:
        for pair, speed in zip(pairwise(junctions), plan.car_speeds_mps[direction], strict=True):
            links = links_between(network, route, *pair, direction)
            if abs(speed - mean_speed_mps(network, links)) < 0.05 * network.mps:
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
    return clock.wrap(round(time_s % cycle_s, 1), cycle_s)
