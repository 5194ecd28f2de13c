"""A plan as additional elements for the network that was generated for today's timing."""

import logging
from xml.etree.ElementTree import Element

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.sumo.generated import roads
from busband.sumo.generated.programs import fixed_time_warnings, programs
from busband.sumo.generated.stops import planned_stops
from busband.sumo.markup import element

log = logging.getLogger(__name__)


def plan_elements(street: Street, name: str = "busband") -> list[Element]:
    """The programs, a route each way that halts at the plan's stops, and any planned speeds.

    They have to be loaded after the network's stops.
    """
    for warning in fixed_time_warnings(street):
        log.warning(warning)
    elements = programs(street, name)
    for direction in DIRECTIONS:
        halts = [
            element("stop", busStop=stop.position.id, duration=stop.mean_dwell_s)
            for stop in planned_stops(street, direction)
        ]
        edges = " ".join(edge.id for edge in roads.artery_edges(street, direction))
        elements.append(element("route", halts, id=f"{name}_{direction}", edges=edges))
        elements += _speed_signs(street, direction)
    return elements


def _speed_signs(street: Street, direction: Direction) -> list[Element]:
    """A sign cannot tell buses from cars, so an advised bus speed needs an exclusive lane."""
    signs = []
    for link in roads.artery_links(street, direction)[1:-1]:
        for edge in link:
            if street.plan.car_speeds_mps:
                lanes = [edge.lane_id(index) for index in range(len(edge.lanes))]
                signs.append(_speed_sign(lanes, edge.car_speed_mps))
            if street.plan.bus_speeds_mps and edge.has_exclusive_lane:
                signs.append(_speed_sign([edge.lane_id(edge.bus_lane)], edge.bus_speed_mps))
    return signs


def _speed_sign(lanes: list[str], speed_mps: float) -> Element:
    step = element("step", time=0, speed=speed_mps)
    return element("variableSpeedSign", [step], id=f"speed_{lanes[0]}", lanes=" ".join(lanes))
