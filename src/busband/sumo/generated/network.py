"""The corridor's SUMO network, built with netconvert."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.data.values import BUS_GAP_M
from busband.formats.files import write_file
from busband.street import Street
from busband.sumo import markup
from busband.sumo.generated import layout
from busband.sumo.generated.junctions import Connection, connections
from busband.sumo.generated.programs import fixed_time_warnings, programs
from busband.sumo.markup import element
from busband.sumo.tools import run_tool

log = logging.getLogger(__name__)
NET_FILE = "corridor.net.xml"
STOPS_FILE = "stops.add.xml"


class Berth(NamedTuple):
    """Where a bus halts: its front is `end_m` along link `k`."""

    id: str
    k: int
    end_m: float


class Stretch(NamedTuple):
    """A link and the nodes at its ends."""

    link: layout.Link
    start: str
    end: str


def build_network(
    corridor: Corridor, folder: str | PathLike[str], plan: Plan | None = None
) -> None:
    """Write the network, with the signals and speeds of `plan` or today's, and all its stops."""
    street = Street.of(corridor, plan)
    stretches, crossings = list(_stretches(street)), connections(street)
    inputs = {
        "node": ("nodes", _nodes(street, stretches)),
        "edge": ("edges", (edge for stretch in stretches for edge in _edges(street, stretch))),
        "type": ("types", _bus_speeds(street)),
        "connection": ("connections", [*_bay_entries(stretches), *_across(crossings, False)]),
        "tllogic": (
            "tlLogics",
            [*programs(street, "0", actuated=False), *_across(crossings, True)],
        ),
    }
    with TemporaryDirectory() as scratch:
        arguments = ["-o", NET_FILE, "--no-internal-links", "--no-turnarounds", "--precision=3"]
        arguments += ["--offset.disable-normalization", "--xml-validation=never"]
        for kind, (tag, children) in inputs.items():
            path = markup.write(Path(scratch, f"{kind}.xml"), tag, children)
            arguments.append(f"--{kind}-files={path.name}")
        run_tool("netconvert", arguments, Path(scratch))
        net = ElementTree.parse(Path(scratch, NET_FILE)).getroot()
    _set_right_of_way(net, crossings)
    write_file(Path(folder, NET_FILE), ElementTree.tostring(net, encoding="unicode") + "\n")
    write_file(Path(folder, STOPS_FILE), markup.document("additional", _stops(street)))


def plan_elements(street: Street, name: str = "busband") -> list[Element]:
    """What puts a plan on today's generated network, when loaded after the network's stops.

    These are the programs, the speeds where the plan sets them, and a route each way that halts
    at the plan's stops.
    """
    for warning in fixed_time_warnings(street):
        log.warning(warning)
    parts = programs(street, name)
    for direction in DIRECTIONS:
        edges = layout.roads(street, direction)
        dwells = planned_dwells(street, direction)
        halts = [element("stop", busStop=berth.id, duration=dwell) for berth, _, dwell in dwells]
        path = " ".join(edge.id for edge in edges)
        parts.append(element("route", halts, id=f"{name}_{direction}", edges=path))
        for edge in (road for link in layout.links(street, direction)[1:-1] for road in link):
            if street.plan.car_speeds_mps:
                lanes = [f"{edge.id}_{lane}" for lane in range(len(edge.lanes))]
                parts.append(_speed_sign(lanes, edge.car_speed_mps))
            if street.plan.bus_speeds_mps and not layout.is_mixed(street):
                parts.append(_speed_sign([edge.bus_lane_id], edge.bus_speed_mps))
    return parts


def planned_dwells(street: Street, direction: Direction) -> list[tuple[Berth, int, float]]:
    """The plan's halts in travel order, each with its column of dwell draws and its mean dwell."""
    approaches = street.approaches[direction]
    halts = [
        (_candidate(street, direction, k, approach.stop), k, approach.dwell_s)
        for k, approach in enumerate(approaches)
        if approach.stop != "none"
    ]
    for count, (berth, dwell) in enumerate(_midblock(street, direction)):
        halts.append((berth, len(approaches) + count, dwell))
    return sorted(halts, key=lambda halt: (halt[0].k, halt[0].end_m))


def _candidate(street: Street, direction: Direction, k: int, side: str) -> Berth:
    approach = street.approaches[direction][k]
    name = layout.stop_id(direction, approach.signal, side)
    if side == "far":
        return Berth(name, k + 1, max(approach.far_m, 0.3))
    length = approach.length_m if k else max(approach.length_m, layout.LEAST_ENTRY_M)
    return Berth(name, k, length - max(approach.near_m, 0.2))


def _midblock(street: Street, direction: Direction) -> list[tuple[Berth, float]]:
    stops = [(k, *s) for k, a in enumerate(street.approaches[direction]) for s in a.midblock]
    return [
        (Berth(layout.stop_id(direction, count, "midblock"), k, max(metres, 0.3)), dwell)
        for count, (k, metres, dwell) in enumerate(stops)
    ]


def _stops(street: Street) -> Iterator[Element]:
    """Both candidates at every intersection, and the mid-block stops, which hold one bus."""
    bus_m = street.corridor.bus.length_m if street.corridor.bus else 12.0
    signals = street.corridor.intersections
    for direction in DIRECTIONS:
        links = layout.links(street, direction)
        named = [(berth, None, 1) for berth, _ in _midblock(street, direction)] + [
            (_candidate(street, direction, k, side), signals[a.signal].name, a.berths)
            for k, a in enumerate(street.approaches[direction])
            for side in ("near", "far")
        ]
        for berth, label, buses in named:
            first, *later = links[berth.k]
            road = [first, *(own for own in later if own.start_m + 0.2 < berth.end_m)][-1]
            end = min(berth.end_m - road.start_m, road.length_m)
            length = buses * (bus_m + BUS_GAP_M) - BUS_GAP_M + 1
            where = {"lane": road.bus_lane_id, "startPos": max(end - length, 0.0), "endPos": end}
            yield element("busStop", (), id=berth.id, **where, name=label)


def _speed_sign(lanes: list[str], speed: float) -> Element:
    step = element("step", time=0, speed=speed)
    return element("variableSpeedSign", [step], id=f"speed_{lanes[0]}", lanes=" ".join(lanes))


def _stretches(street: Street) -> Iterator[Stretch]:
    for direction in DIRECTIONS:
        first, last = ("start", "end") if direction == "outbound" else ("end", "start")
        nodes = [first, *(layout.signal_id(a.signal) for a in street.approaches[direction]), last]
        for k, link in enumerate(layout.links(street, direction)):
            yield Stretch(link, nodes[k], nodes[k + 1])
            if joining := layout.joining_street(street, direction, k):
                yield Stretch(joining, joining[0].id, nodes[k])
    for index in range(len(street.timings)):
        for leg, link in layout.side_streets(street, index).items():
            yield Stretch(link, layout.side_id(index, leg), layout.signal_id(index))
        for leg, road in layout.side_exits(street, index).items():
            yield Stretch((road,), layout.signal_id(index), layout.side_id(index, leg))


def _nodes(street: Street, stretches: list[Stretch]) -> Iterator[Element]:
    """The artery is drawn straight, whatever corners it turns. A bay's node has its edge's id."""
    signals, reach = street.corridor.intersections, layout.links(street, "outbound")
    names = {layout.signal_id(index): signal.name for index, signal in enumerate(signals)}
    places = {node: complex(s.position_m.outbound) for node, s in zip(names, signals, strict=True)}
    places["start"] = complex(signals[0].position_m.outbound - reach[0][-1].end_m)
    places["end"] = complex(signals[-1].position_m.outbound + reach[-1][-1].end_m)
    for link, start, end in stretches:
        for node, signal in ((start, end), (end, start)):
            if node not in places:
                places[node] = places[signal] + _reach(node)
        for road in link[1:]:
            share = road.start_m / link[-1].end_m
            places[road.id] = places[start] + share * (places[end] - places[start])
    for node, place in places.items():
        keys = {"type": "traffic_light", "tl": node, "name": names[node]} if node in names else {}
        yield element("node", (), id=node, x=place.real, y=place.imag, **keys)


def _reach(node: str) -> complex:
    """From a signal to the far end of a side street. Further legs fan out."""
    side = 1 if node.startswith(("north", "join_inbound")) else -1
    fan = 0.27 if node.startswith("join") else 1 - 1 / int(node.partition("-")[2] or 1)
    if node.startswith(layout.CALLS):
        return complex(15, -20)
    return side * layout.SIDE_M * complex(2 * fan, 1) / abs(complex(2 * fan, 1))


def _edges(street: Street, stretch: Stretch) -> Iterator[Element]:
    nodes = [stretch.start, *(road.id for road in stretch.link[1:]), stretch.end]
    for road, (start, end) in zip(stretch.link, pairwise(nodes), strict=True):
        lanes = [element("lane", index=i, allow="passenger") for i in range(len(road.lanes))]
        if road.bus_lane == len(lanes):
            lanes.append(element("lane", index=len(lanes), allow="bus", speed=road.bus_speed_mps))
        elif road.bus_lane is not None:
            lanes[road.bus_lane].set("allow", "passenger bus")
        yield element(
            "edge",
            lanes,
            id=road.id,
            from_=start,
            to=end,
            numLanes=len(lanes),
            speed=road.car_speed_mps,
            length=road.length_m,
            priority=1 if road.bus_lane is None else 2,
            type=road.id if road.bus_lane is not None and layout.is_mixed(street) else None,
        )


def _bus_speeds(street: Street) -> Iterator[Element]:
    """In mixed traffic, an edge type holds the buses' own speed."""
    for direction in DIRECTIONS if layout.is_mixed(street) else ():
        for road in layout.roads(street, direction):
            limit = element("restriction", vClass="bus", speed=road.bus_speed_mps)
            yield element("type", [limit], id=road.id)


def _bay_entries(stretches: list[Stretch]) -> Iterator[Element]:
    """The connections within each link, and none onward from a road that leaves the network."""
    for link, _, end in stretches:
        if not end.startswith("signal"):
            yield element("connection", from_=link[-1].id)
        for road, ahead in pairwise(link):
            pairs = [(road.feeder(lane), i) for i, lane in enumerate(ahead.lanes)]
            pairs += [(len(road.lanes), len(ahead.lanes))] * (road.bus_lane == len(road.lanes))
            for i, j in pairs:
                yield element("connection", from_=road.id, to=ahead.id, fromLane=i, toLane=j)


def _across(crossings: list[list[Connection]], signalled: bool) -> Iterator[Element]:
    for signal, links in enumerate(crossings):
        for index, link in enumerate(links):
            yield element(
                "connection",
                from_=link.road.id,
                to=link.to_edge,
                fromLane=link.from_lane,
                toLane=link.to_lane,
                tl=layout.signal_id(signal) if signalled else None,
                linkIndex=index if signalled else None,
            )


def _set_right_of_way(net: Element, crossings: list[list[Connection]]) -> None:
    """Replace what netconvert inferred from the drawing and from one plan's lights."""
    signals = {layout.signal_id(index): links for index, links in enumerate(crossings)}
    leaving = defaultdict(list)
    for row in net.iterfind("connection[@tl]"):
        link = signals[row.attrib["tl"]][int(row.attrib["linkIndex"])]
        leaving[link.lane_id].append(link)
    for junction in net.iterfind("junction[@type='traffic_light']"):
        links = [link for lane in junction.attrib["incLanes"].split() for link in leaving[lane]]
        for link, request in zip(links, junction.iter("request"), strict=True):
            waits_for = link.meets if link.movement.on_red else link.gives_way_to
            foes = (link.meets(other) or other.meets(link) for other in reversed(links))
            request.set("response", "".join("01"[waits_for(other)] for other in reversed(links)))
            request.set("foes", "".join("01"[foe] for foe in foes))
