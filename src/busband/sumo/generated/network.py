"""The corridor's SUMO network, which netconvert builds from plain nodes, edges and connections."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS
from busband.formats.files import write_file
from busband.street import Street
from busband.sumo import markup
from busband.sumo.generated import roads
from busband.sumo.generated.junctions import LaneConnection, signal_connections
from busband.sumo.generated.programs import programs
from busband.sumo.generated.stops import stop_elements
from busband.sumo.markup import element
from busband.sumo.tools import run_tool

NET_FILE = "corridor.net.xml"
STOPS_FILE = "stops.add.xml"

_NETCONVERT_OPTIONS = (
    "--no-internal-links",
    "--no-turnarounds",
    "--precision=3",
    "--offset.disable-normalization",
    "--xml-validation=never",
)
# These only shape the drawing, in which points are complex numbers and outbound is east.
JOINING_STREET_SLANT = 0.54
CALLS_STUB_END = complex(15, -20)


class _PlacedLink(NamedTuple):
    """A link, and the ids of the nodes at its ends."""

    link: roads.Link
    start: str
    end: str


def build_network(
    corridor: Corridor, folder: str | PathLike[str], plan: Plan | None = None
) -> None:
    """Write the network, with the signals and speeds of `plan` or of today, and all its stops."""
    street = Street.of(corridor, plan)
    links, by_signal = list(_placed_links(street)), signal_connections(street)
    connections = [*_connections_along(links), *_connections_across(by_signal, with_lights=False)]
    lights = programs(street, "0", responsive=False)
    lights += _connections_across(by_signal, with_lights=True)
    inputs: dict[str, tuple[str, Iterable[Element]]] = {
        "node": ("nodes", _nodes(street, links)),
        "edge": ("edges", [edge for placed in links for edge in _edges(street, placed)]),
        "type": ("types", _bus_speed_types(street)),
        "connection": ("connections", connections),
        "tllogic": ("tlLogics", lights),
    }
    with TemporaryDirectory() as scratch:
        arguments = ["-o", NET_FILE, *_NETCONVERT_OPTIONS]
        for kind, (tag, children) in inputs.items():
            path = markup.write(Path(scratch, f"{kind}.xml"), tag, children)
            arguments.append(f"--{kind}-files={path.name}")
        run_tool("netconvert", arguments, Path(scratch))
        net = ElementTree.parse(Path(scratch, NET_FILE)).getroot()
    _set_right_of_way(net, by_signal)
    write_file(Path(folder, NET_FILE), ElementTree.tostring(net, encoding="unicode") + "\n")
    write_file(Path(folder, STOPS_FILE), markup.document("additional", stop_elements(street)))


def _placed_links(street: Street) -> Iterator[_PlacedLink]:
    for direction in DIRECTIONS:
        first, last = ("start", "end") if direction == "outbound" else ("end", "start")
        signals = [roads.signal_id(approach.signal) for approach in street.approaches[direction]]
        nodes = [first, *signals, last]
        for place, link in enumerate(roads.artery_links(street, direction)):
            yield _PlacedLink(link, nodes[place], nodes[place + 1])
            if joining := roads.joining_street(street, direction, place):
                yield _PlacedLink(joining, joining[0].id, nodes[place])
    for signal in range(len(street.timings)):
        for leg, link in roads.side_streets(street, signal).items():
            yield _PlacedLink(link, roads.side_id(signal, leg), roads.signal_id(signal))
        for leg, edge in roads.side_exits(street, signal).items():
            yield _PlacedLink((edge,), roads.signal_id(signal), roads.side_id(signal, leg))


def _nodes(street: Street, links: list[_PlacedLink]) -> Iterator[Element]:
    """The artery is drawn straight, whatever corners it turns. A bay's node has its edge's id."""
    signals = {roads.signal_id(n): signal for n, signal in enumerate(street.corridor.intersections)}
    points = {node: complex(signal.position_m.outbound) for node, signal in signals.items()}
    first, last = street.corridor.intersections[0], street.corridor.intersections[-1]
    entry, *_, leading_away = roads.artery_links(street, "outbound")
    points["start"] = complex(first.position_m.outbound - entry[-1].end_m)
    points["end"] = complex(last.position_m.outbound + leading_away[-1].end_m)
    for link, start, end in links:
        for node, its_signal in ((start, end), (end, start)):
            if node not in points:
                points[node] = points[its_signal] + _side_street_vector(node)
        for edge in link[1:]:
            share = edge.start_m / link[-1].end_m
            points[edge.id] = points[start] + share * (points[end] - points[start])
    for node, point in points.items():
        lights = {}
        if node in signals:
            lights = {"type": "traffic_light", "tl": node, "name": signals[node].name}
        yield element("node", (), id=node, x=point.real, y=point.imag, **lights)


def _side_street_vector(node: str) -> complex:
    """From a signal to the far end of a side street. Further legs on one side fan out."""
    if node.startswith(roads.CALLS):
        return CALLS_STUB_END
    leg_number = int(node.partition("-")[2] or 1)
    slant = JOINING_STREET_SLANT if node.startswith("join") else 2 * (1 - 1 / leg_number)
    side = 1 if node.startswith(("north", "join_inbound")) else -1
    return side * roads.SIDE_STREET_M * complex(slant, 1) / abs(complex(slant, 1))


def _edges(street: Street, placed: _PlacedLink) -> Iterator[Element]:
    nodes = [placed.start, *(edge.id for edge in placed.link[1:]), placed.end]
    for edge, (start, end) in zip(placed.link, pairwise(nodes), strict=True):
        is_artery = edge.bus_lane is not None
        lanes = [element("lane", index=n, allow="passenger") for n in range(len(edge.lanes))]
        if edge.has_exclusive_lane:
            lanes.append(element("lane", index=len(lanes), allow="bus", speed=edge.bus_speed_mps))
        elif edge.bus_lane is not None:
            lanes[edge.bus_lane].set("allow", "passenger bus")
        yield element(
            "edge",
            lanes,
            id=edge.id,
            from_=start,
            to=end,
            numLanes=len(lanes),
            speed=edge.car_speed_mps,
            length=edge.length_m,
            priority=2 if is_artery else 1,
            type=edge.id if is_artery and roads.is_mixed(street) else None,
        )


def _bus_speed_types(street: Street) -> Iterator[Element]:
    """In mixed traffic, each edge of the artery has a type that holds the buses' own speed."""
    if not roads.is_mixed(street):
        return
    for direction in DIRECTIONS:
        for edge in roads.artery_edges(street, direction):
            limit = element("restriction", vClass="bus", speed=edge.bus_speed_mps)
            yield element("type", [limit], id=edge.id)


def _connections_along(links: list[_PlacedLink]) -> Iterator[Element]:
    """The connections between the edges of each link."""
    for link, _, end in links:
        if not end.startswith("signal"):  # This tells netconvert that the road leads nowhere.
            yield element("connection", from_=link[-1].id)
        for edge, ahead in pairwise(link):
            pairs = [(edge.lane_leading_to(lane), index) for index, lane in enumerate(ahead.lanes)]
            if edge.has_exclusive_lane:
                pairs.append((len(edge.lanes), len(ahead.lanes)))
            for here, there in pairs:
                yield element("connection", from_=edge.id, to=ahead.id, fromLane=here, toLane=there)


def _connections_across(
    by_signal: list[list[LaneConnection]], with_lights: bool
) -> Iterator[Element]:
    """The connections across the signals. netconvert wants them both with lights and without."""
    for signal, connections in enumerate(by_signal):
        for index, connection in enumerate(connections):
            yield element(
                "connection",
                from_=connection.from_edge.id,
                to=connection.to_edge,
                fromLane=connection.from_lane,
                toLane=connection.to_lane,
                tl=roads.signal_id(signal) if with_lights else None,
                linkIndex=index if with_lights else None,
            )


def _set_right_of_way(net: Element, by_signal: list[list[LaneConnection]]) -> None:
    """Replace the right of way that netconvert inferred from the drawing and one plan's lights."""
    by_id = {roads.signal_id(signal): connections for signal, connections in enumerate(by_signal)}
    by_lane = defaultdict(list)
    for row in net.iterfind("connection[@tl]"):
        connection = by_id[row.attrib["tl"]][int(row.attrib["linkIndex"])]
        by_lane[connection.lane_id].append(connection)
    for junction in net.iterfind("junction[@type='traffic_light']"):
        # A junction has a `<request>` for each connection, in the order of its lanes.
        connections = [c for lane in junction.attrib["incLanes"].split() for c in by_lane[lane]]
        for connection, request in zip(connections, junction.iter("request"), strict=True):
            conflicts = connection.conflicts_with
            waits_for = conflicts if connection.movement.on_red else connection.gives_way_to
            request.set("response", _bits([waits_for(other) for other in connections]))
            request.set(
                "foes", _bits([conflicts(o) or o.conflicts_with(connection) for o in connections])
            )


def _bits(flags: list[bool]) -> str:
    """SUMO writes the first connection's bit last."""
    return "".join("1" if flag else "0" for flag in reversed(flags))
