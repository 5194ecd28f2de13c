"""The corridor's SUMO network, built with netconvert."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data.corridor import Corridor
from busband.data.plan import Plan
from busband.data.schema import DIRECTIONS, Direction
from busband.formats.files import write_file
from busband.street import Street
from busband.sumo import markup
from busband.sumo.generated import layout
from busband.sumo.generated.programs import programs
from busband.sumo.markup import element
from busband.sumo.tools import run_tool

NET_FILE = "corridor.net.xml"
STOPS_FILE = "stops.add.xml"


class Berth(NamedTuple):
    """Where a bus halts: its front is `end_m` along edge `k`."""

    id: str
    k: int
    end_m: float


def build_network(
    corridor: Corridor, folder: str | PathLike[str], plan: Plan | None = None
) -> None:
    """Write the network, with the signals and speeds of `plan` or today's, and all its stops."""
    street = Street.of(corridor, plan)
    inputs = {
        "node": ("nodes", _nodes(street)),
        "edge": ("edges", [*_artery(street), *_side_streets(street)]),
        "type": ("types", _bus_speeds(street)),
        "connection": ("connections", _connections(street, signalled=False)),
        "tllogic": ("tlLogics", [*programs(street, "0"), *_connections(street, signalled=True)]),
    }
    with TemporaryDirectory() as scratch:
        arguments = ["-o", NET_FILE, "--no-internal-links", "--no-turnarounds", "--precision=3"]
        arguments += ["--offset.disable-normalization", "--xml-validation=never"]
        for kind, (tag, children) in inputs.items():
            path = markup.write(Path(scratch, f"{kind}.xml"), tag, children)
            arguments.append(f"--{kind}-files={path.name}")
        run_tool("netconvert", arguments, Path(scratch))
        write_file(Path(folder, NET_FILE), Path(scratch, NET_FILE).read_bytes())
    write_file(Path(folder, STOPS_FILE), markup.document("additional", _stops(street)))


def plan_additional(street: Street) -> str:
    """An additional file that puts a plan on today's generated network.

    It holds the programs, the speeds where the plan sets them, and a route each way that halts
    at the plan's stops. It is loaded after the network's stops.
    """
    parts = programs(street, "busband")
    for direction in DIRECTIONS:
        edges = layout.roads(street, direction)
        dwells = planned_dwells(street, direction)
        halts = [element("stop", busStop=berth.id, duration=dwell) for berth, _, dwell in dwells]
        path = " ".join(edge.id for edge in edges)
        parts.append(element("route", halts, id=f"busband_{direction}", edges=path))
        for edge in edges[1:-1]:
            if street.plan.car_speeds_mps:
                lanes = [f"{edge.id}_{lane}" for lane in range(edge.car_lanes)]
                parts.append(_speed_sign(lanes, edge.car_speed_mps))
            if street.plan.bus_speeds_mps and not layout.is_mixed(street):
                parts.append(_speed_sign([edge.bus_lane_id], edge.bus_speed_mps))
    return markup.document("additional", parts)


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
    """Both candidates at every intersection, and the mid-block stops. Each holds one bus."""
    length = (street.corridor.bus.length_m if street.corridor.bus else 12.0) + 1
    for direction in DIRECTIONS:
        edges = layout.roads(street, direction)
        named: list[tuple[Berth, str | None]] = [(b, None) for b, _ in _midblock(street, direction)]
        for k, approach in enumerate(street.approaches[direction]):
            name = street.corridor.intersections[approach.signal].name
            named += [(_candidate(street, direction, k, side), name) for side in ("near", "far")]
        for berth, label in named:
            start, lane = max(berth.end_m - length, 0.0), edges[berth.k].bus_lane_id
            yield element(
                "busStop", id=berth.id, lane=lane, startPos=start, endPos=berth.end_m, name=label
            )


def _speed_sign(lanes: list[str], speed: float) -> Element:
    step = element("step", time=0, speed=speed)
    return element("variableSpeedSign", [step], id=f"speed_{lanes[0]}", lanes=" ".join(lanes))


def _nodes(street: Street) -> Iterator[Element]:
    signals = street.corridor.intersections
    reach = layout.roads(street, "outbound")
    yield element("node", id="start", x=signals[0].position_m.outbound - reach[0].length_m, y=0)
    yield element("node", id="end", x=signals[-1].position_m.outbound + reach[-1].length_m, y=0)
    for index, signal in enumerate(signals):
        x, name = signal.position_m.outbound, layout.signal_id(index)
        yield element("node", id=name, x=x, y=0, type="traffic_light", tl=name, name=signal.name)
        for side, y in zip(layout.SIDES, (layout.SIDE_M, -layout.SIDE_M), strict=True):
            yield element("node", id=f"{side}{index}", x=x, y=y, type="dead_end")
    for direction, k, index in _joins(street):
        sign = -1 if direction == "outbound" else 1
        x, y = signals[index].position_m.outbound + sign * 40, sign * layout.SIDE_M
        yield element("node", id=layout.join_id(direction, k), x=x, y=y)


def _joins(street: Street) -> list[tuple[Direction, int, int]]:
    """Direction, edge and upstream signal of each place where cars join."""
    return [
        (direction, k, street.approaches[direction][k - 1].signal)
        for direction in DIRECTIONS
        for k, approach in enumerate(street.approaches[direction])
        if approach.join_vph
    ]


def _artery(street: Street) -> Iterator[Element]:
    mixed = layout.is_mixed(street)
    for direction in DIRECTIONS:
        first, last = ("start", "end") if direction == "outbound" else ("end", "start")
        nodes = [first, *(layout.signal_id(a.signal) for a in street.approaches[direction]), last]
        for k, road in enumerate(layout.roads(street, direction)):
            lanes = [element("lane", index=i, allow="passenger") for i in range(road.car_lanes)]
            if mixed:
                lanes[0].set("allow", "passenger bus")
            else:
                lanes.append(
                    element("lane", index=road.bus_lane, allow="bus", speed=road.bus_speed_mps)
                )
            yield element(
                "edge",
                lanes,
                id=road.id,
                from_=nodes[k],
                to=nodes[k + 1],
                numLanes=len(lanes),
                speed=road.car_speed_mps,
                length=road.length_m,
                priority=2,
                type=road.id if mixed else None,
            )


def _bus_speeds(street: Street) -> Iterator[Element]:
    """In mixed traffic, an edge type holds the buses' own speed."""
    for direction in DIRECTIONS if layout.is_mixed(street) else ():
        for road in layout.roads(street, direction):
            limit = element("restriction", vClass="bus", speed=road.bus_speed_mps)
            yield element("type", [limit], id=road.id)


def _side_streets(street: Street) -> Iterator[Element]:
    def side_street(name: str, start: str, end: str, lanes: int, length: float) -> Element:
        common = {"speed": layout.SIDE_SPEED_MPS, "priority": 1, "allow": "passenger"}
        return element(
            "edge", (), id=name, from_=start, to=end, numLanes=lanes, length=length, **common
        )

    for index, timing in enumerate(street.timings):
        signal, lanes = layout.signal_id(index), timing.cross_lanes
        for side in layout.SIDES:
            node = f"{side}{index}"
            yield side_street(f"from_{node}", node, signal, lanes, layout.SIDE_M)
            yield side_street(f"to_{node}", signal, node, lanes, layout.SIDE_EXIT_M)
    for direction, k, index in _joins(street):
        name, lanes = layout.join_id(direction, k), street.approaches[direction][k].join_lanes
        yield side_street(name, name, layout.signal_id(index), lanes, layout.SIDE_M)


def _connections(street: Street, signalled: bool) -> Iterator[Element]:
    for signal, turns in enumerate(layout.turns(street)):
        for index, turn in enumerate(turns):
            yield element(
                "connection",
                from_=turn.from_edge,
                to=turn.to_edge,
                fromLane=turn.from_lane,
                toLane=turn.to_lane,
                tl=layout.signal_id(signal) if signalled else None,
                linkIndex=index if signalled else None,
            )
