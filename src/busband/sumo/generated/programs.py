"""The SUMO programs of a plan, and how each is controlled."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from busband.data import clock
from busband.data.phases import Control
from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.timing import Timing
from busband.sumo.generated import dual_ring, layout
from busband.sumo.generated.junctions import connections
from busband.sumo.generated.lights import Style, fixed_phases
from busband.sumo.generated.single_ring import SingleRing
from busband.sumo.markup import element
from busband.sumo.priority import Donor, Piece, stages_of, with_priority


def programs(
    street: Street, program_id: str, style: Style = "amber", actuated: bool = True
) -> list[Element]:
    """One `tlLogic` a signal, after any detectors that it needs. Without amber, all are fixed."""
    found = []
    for index, (timing, links) in enumerate(zip(street.timings, connections(street), strict=True)):
        control = control_of(street, index) if actuated and style == "amber" else "fixed"
        if control == "fixed":
            kind, offset = "static", clock.wrap(timing.offset_s, timing.cycle_s)
            rows = fixed_phases(timing, links, style)
        elif _has_one_ring(timing):
            ring = SingleRing(timing, links, control == "coordinated", program_id)
            kind, (offset, rows) = "actuated", ring.program()
            found += ring.detectors()
        else:
            kind, (offset, rows) = (
                "NEMA",
                dual_ring.program(timing, links, control == "coordinated"),
            )
        name = layout.signal_id(index)
        logic = element("tlLogic", rows, id=name, type=kind, programID=program_id, offset=offset)
        if actuated and style == "amber" and (stages := stages_of(logic, timing)):
            found += with_priority(
                logic, stages, {d: _zone(street, d, index) for d in DIRECTIONS}, ["bus"]
            )
        else:
            found.append(logic)
    return found


def donor_of(street: Street, index: int) -> Donor | None:
    """Of a signal with priority."""
    timing = street.timings[index]
    if timing.priority is None:
        return None
    rows = fixed_phases(timing, connections(street)[index], "amber")
    stages = stages_of(element("tlLogic", rows, offset=timing.offset_s), timing)
    return stages.donor if stages else None


def _zone(street: Street, direction: Direction, signal: int) -> list[Piece]:
    k = [approach.signal for approach in street.approaches[direction]].index(signal)
    link = layout.links(street, direction)[k]
    start_m = link[-1].end_m - street.approaches[direction][k].zone_m
    return [
        Piece(f"{road.id}_{lane}", max(start_m - road.start_m, 0.0), road.length_m)
        for road in link
        if road.end_m > start_m + 0.2
        for lane in (range(len(road.lanes)) if layout.is_mixed(street) else [road.bus_lane])
    ]


def control_of(street: Street, index: int) -> Control:
    """How a signal runs in traffic."""
    timing = street.timings[index]
    return (
        "fixed"
        if timing.controller.control == "fixed" or _obstacle(timing)
        else timing.controller.control
    )


def assured_greens(timing: Timing, direction: Direction) -> clock.Windows:
    """The through green that coordination shows in every cycle, in local time."""
    through = {n for _, m in timing.along(direction) for n in m.protected + m.permitted}
    own = map(timing.controller.phase, through & timing.coordinated_phases)
    return clock.merge(((phase.start_s, phase.red_s) for phase in own), timing.cycle_s)


def fixed_time_warnings(street: Street) -> Iterator[str]:
    for timing in street.timings:
        if timing.controller.control != "fixed" and (cause := _obstacle(timing)):
            yield f"{timing.controller.name} is actuated, but runs as fixed time: {cause}."


def _has_one_ring(timing: Timing) -> bool:
    return len({phase.ring for phase in timing.controller.phases}) == 1


def _obstacle(timing: Timing) -> str | None:
    if len(timing.controller.phases) < 2:
        return "it has only one phase"
    return None if _has_one_ring(timing) else dual_ring.obstacle(timing)
