"""The bus stops of the generated network. Both sides of every signal have one, for any plan."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import BUS_GAP_M
from busband.street import Street
from busband.sumo.generated import roads
from busband.sumo.markup import element

# SUMO refuses a stop that ends too close to either end of its lane.
AFTER_LANE_START_M, BEFORE_LANE_END_M = 0.3, 0.2
SPARE_M = 1  # A stop is this much longer than the buses that it holds.
USUAL_BUS_M = 12.0  # Sets the length of the stops of a corridor that has no buses.


class StopPosition(NamedTuple):
    """Where the front of a halted bus is."""

    id: str
    place: int
    """The place of the link that it lies on."""
    end_m: float
    """How far along that link it is."""


class PlannedStop(NamedTuple):
    """A stop that buses use under the plan."""

    position: StopPosition
    dwell_column: int
    """Its index among the drawn dwells: first the signals, and then the mid-block stops."""
    mean_dwell_s: float


def stop_id(direction: Direction, number: int, kind: str) -> str:
    """`kind` is near or far, with a signal's index; or midblock, with the number of the stop."""
    return f"{direction}_{kind}{number}"


def planned_stops(street: Street, direction: Direction) -> list[PlannedStop]:
    """The plan's stops in travel order."""
    stops = [
        PlannedStop(_at_signal(street, direction, place, approach.stop), place, approach.dwell_s)
        for place, approach in enumerate(street.approaches[direction])
        if approach.stop != "none"
    ]
    stops += _midblock_stops(street, direction)
    return sorted(stops, key=lambda stop: (stop.position.place, stop.position.end_m))


def stop_elements(street: Street) -> Iterator[Element]:
    """A `<busStop>` for each mid-block stop, and for each side of each signal."""
    for direction in DIRECTIONS:
        links = roads.artery_links(street, direction)
        for stop in _midblock_stops(street, direction):
            yield _stop_element(street, links, stop.position, berths=1, name=None)
        for place, approach in enumerate(street.approaches[direction]):
            name = street.corridor.intersections[approach.signal].name
            for side in ("near", "far"):
                position = _at_signal(street, direction, place, side)
                yield _stop_element(street, links, position, approach.berths, name)


def _at_signal(street: Street, direction: Direction, place: int, side: str) -> StopPosition:
    approach = street.approaches[direction][place]
    name = stop_id(direction, approach.signal, side)
    if side == "far":
        return StopPosition(name, place + 1, max(approach.far_m, AFTER_LANE_START_M))
    link_m = roads.link_length_m(street, direction, place)
    return StopPosition(name, place, link_m - max(approach.near_m, BEFORE_LANE_END_M))


def _midblock_stops(street: Street, direction: Direction) -> list[PlannedStop]:
    approaches = street.approaches[direction]
    stops: list[PlannedStop] = []
    for place, approach in enumerate(approaches):
        for into_link_m, dwell_s in approach.midblock:
            name = stop_id(direction, len(stops), "midblock")
            position = StopPosition(name, place, max(into_link_m, AFTER_LANE_START_M))
            stops.append(PlannedStop(position, len(approaches) + len(stops), dwell_s))
    return stops


def _stop_element(
    street: Street, links: list[roads.Link], position: StopPosition, berths: int, name: str | None
) -> Element:
    """A stop lies on the edge on which it ends, and is cut short where that edge starts."""
    edge, *later_edges = links[position.place]
    for later in later_edges:
        if later.start_m + BEFORE_LANE_END_M < position.end_m:
            edge = later
    end_m = min(position.end_m - edge.start_m, edge.length_m)
    bus_m = street.corridor.bus.length_m if street.corridor.bus else USUAL_BUS_M
    length_m = berths * (bus_m + BUS_GAP_M) - BUS_GAP_M + SPARE_M
    return element(
        "busStop",
        id=position.id,
        lane=edge.lane_id(edge.bus_lane),
        startPos=max(end_m - length_m, 0.0),
        endPos=end_m,
        name=name,
    )
