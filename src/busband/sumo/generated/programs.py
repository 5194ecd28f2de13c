"""A plan's programs for the generated network, and how each signal is controlled there."""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.phases import Control
from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.demand import place_of
from busband.street.timing import Timing
from busband.sumo.generated import dual_ring, roads
from busband.sumo.generated.junctions import LaneConnection, signal_connections
from busband.sumo.generated.lights import Style, fixed_stages
from busband.sumo.generated.single_ring import SingleRing
from busband.sumo.markup import element
from busband.sumo.priority import (
    SHORTEST_ZONE_M,
    DonorStage,
    ZonePart,
    priority_stages,
    with_priority,
)


def programs(
    street: Street, program_id: str, style: Style = "amber", responsive: bool = True
) -> list[Element]:
    """A `<tlLogic>` for each signal, after any detectors that it needs.

    Only `responsive` programs with real ambers are actuated or give priority.
    """
    responsive = responsive and style == "amber"
    elements = []
    for signal, connections in enumerate(signal_connections(street)):
        timing = street.timings[signal]
        control = control_of(street, signal) if responsive else "fixed"
        *detectors, program = _program(signal, timing, connections, control, program_id, style)
        elements += detectors
        if responsive and (stages := priority_stages(program, timing)):
            zones = {direction: _zone(street, direction, signal) for direction in DIRECTIONS}
            elements += with_priority(program, stages, zones, ["bus"])
        else:
            elements.append(program)
    return elements


def _program(
    signal: int,
    timing: Timing,
    connections: Sequence[LaneConnection],
    control: Control,
    program_id: str,
    style: Style,
) -> list[Element]:
    """One signal's detectors, and then its program."""
    detectors = []
    if control == "fixed":
        kind, offset_s = "static", clock.wrap(timing.offset_s, timing.cycle_s)
        children = fixed_stages(timing, connections, style)
    elif _has_one_ring(timing):
        ring = SingleRing(timing, connections, control == "coordinated", program_id)
        kind, detectors = "actuated", ring.detectors()
        offset_s, children = ring.program()
    else:
        kind = "NEMA"
        offset_s, children = dual_ring.program(timing, connections, control == "coordinated")
    name = roads.signal_id(signal)
    program = element(
        "tlLogic", children, id=name, type=kind, programID=program_id, offset=offset_s
    )
    return [*detectors, program]


def donor_of(street: Street, signal: int) -> DonorStage | None:
    """The stage that a signal's grants shorten; None if it gives no priority."""
    timing = street.timings[signal]
    if timing.priority is None:
        return None
    children = fixed_stages(timing, signal_connections(street)[signal], "amber")
    stages = priority_stages(element("tlLogic", children, offset=timing.offset_s), timing)
    return stages.donor if stages else None


def _zone(street: Street, direction: Direction, signal: int) -> list[ZonePart]:
    """Where a bus is detected before a signal, on every lane that it may be in."""
    place = place_of(street, direction, signal)
    link = roads.artery_links(street, direction)[place]
    start_m = link[-1].end_m - street.approaches[direction][place].zone_m
    parts = []
    for edge in link:
        if edge.end_m > start_m + SHORTEST_ZONE_M:
            from_m = max(start_m - edge.start_m, 0.0)
            for lane in range(len(edge.lanes)) if roads.is_mixed(street) else [edge.bus_lane]:
                parts.append(ZonePart(edge.lane_id(lane), from_m, edge.length_m))
    return parts


def control_of(street: Street, signal: int) -> Control:
    """How a signal runs in traffic: as its controller says, if SUMO can do that."""
    timing = street.timings[signal]
    if timing.controller.control == "fixed" or _obstacle(timing):
        return "fixed"
    return timing.controller.control


def certain_greens(timing: Timing, direction: Direction) -> clock.Windows:
    """The through green that coordination shows in every cycle, in local time."""
    through = {n for _, m in timing.along(direction) for n in m.protected + m.permitted}
    phases = map(timing.controller.phase, through & timing.coordinated_phases)
    return clock.merge(((phase.start_s, phase.red_s) for phase in phases), timing.cycle_s)


def fixed_time_warnings(street: Street) -> Iterator[str]:
    """A warning for each actuated signal that SUMO has to run as fixed time."""
    for timing in street.timings:
        if timing.controller.control != "fixed" and (cause := _obstacle(timing)):
            yield f"{timing.controller.name} is actuated, but runs as fixed time: {cause}."


def _has_one_ring(timing: Timing) -> bool:
    return len({phase.ring for phase in timing.controller.phases}) == 1


def _obstacle(timing: Timing) -> str | None:
    if len(timing.controller.phases) < 2:
        return "it has only one phase"
    return None if _has_one_ring(timing) else dual_ring.obstacle(timing)
