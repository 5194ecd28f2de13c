"""A corridor out of a UTDF file."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from statistics import mean, median_low, mode
from typing import Any

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction, Place
from busband.data.values import COMPASS, MAX_SIGNALS
from busband.formats.imported import by_direction, common_cycle_s, hoist, passing_group
from busband.formats.utdf.junction import Junction, Ways, junctions_of, sections
from busband.formats.utdf.lane_groups import LaneGroups
from busband.formats.utdf.network import ROUNDABOUT, SIGNAL, Network
from busband.formats.utdf.phases import controller_keys
from busband.formats.utdf.routes import pick_route, street_key, way_back
from busband.formats.utdf.table import Table

BEYOND_M = 50.0  # between signals that a direction does not pass, beyond those that it does


def read_utdf(
    text: str,
    path: Path,
    start: str | None,
    end: str | None,
    street: str | None,
    back: tuple[str, str] | None = None,
) -> Corridor:
    network = Network(Table(text, path))
    route = pick_route(network, start, end, street)
    _check_size(network, route)
    if back is None:
        return _corridor(network, *ways_of(network, route))
    first, last = (str(node).strip() for node in back)
    ways: Ways = {"outbound": route, "inbound": pick_route(network, first, last, None)}
    _check_size(network, ways["inbound"])
    return _corridor(network, ways, junctions_of(network, ways))


def ways_of(network: Network, route: list[str]) -> tuple[Ways, list[Junction]]:
    """Both directions and their signals. A way round that the lanes do not allow is left out."""
    ways: Ways = {"outbound": route, "inbound": way_back(network, route)}
    if ways["inbound"] != route[::-1]:
        with suppress(InputError):
            junctions = junctions_of(network, ways)
            for _, _, links in sections(network, ways, junctions, "inbound"):
                network.mean_speed_mps(links)
            return ways, junctions
        ways["inbound"] = []
    return ways, junctions_of(network, ways)


def _check_size(network: Network, route: list[str]) -> None:
    path, count = network.table.path, sum(map(network.is_signal, route))
    if not 2 <= count <= MAX_SIGNALS:
        way = f"the way from node {route[0]} to node {route[-1]}"
        raise InputError(f"{path}: {way} has {count} signals; a corridor takes 2 to {MAX_SIGNALS}")


def _corridor(network: Network, ways: Ways, junctions: list[Junction]) -> Corridor:
    path, route = network.table.path, ways["outbound"]
    cycle = common_cycle_s([junction.plan.controller.cycle_s for junction in junctions])
    owners = Counter(
        owner for node, owner in network.controllers.items() if network.is_signal(node)
    )
    ideals = [
        network.table.get("Lanes", "IdealFlow", j.node).optional((m.host or m).column)
        for j in junctions
        for m in j.through.values()
    ]
    ideal = median_low(filter(None, ideals)) if any(ideals) else None
    rows = [_signal(network, ways, j, cycle, owners[j.plan.node] > 1) for j in junctions]
    for index, (row, junction) in enumerate(zip(rows, junctions, strict=True)):
        end = (index == len(rows) - 1) - (index == 0)
        row["lane_groups"] = LaneGroups(network, junction, end).stated(ideal)
    for direction in DIRECTIONS:
        _add_links(network, ways, junctions, rows, direction)
    headings = [link.heading for link in network.along(route) if link.heading in COMPASS]
    data = {
        "name": _corridor_name(network, route, rows),
        **({"units": "us"} if network.metre != 1 else {}),
        **({"outbound_heading": mode(headings)} if headings else {}),
        "cycle_s": cycle,
        "car": _car(junctions, rows) | ({"saturation_vphpl": ideal} if ideal else {}),
        "intersections": rows,
        "source": {
            "kind": "utdf",
            "path": str(path.resolve()),
            "route": {"outbound": route, "inbound": ways["inbound"] or route[::-1]},
        },
        "assumed": _assumptions(network, ways, junctions),
    }
    for row in rows:
        if not any(row["join_vph"].values()):
            del row["join_vph"]

    def locate(place: Place) -> str | None:
        index = place[1] if place[:1] == ("intersections",) and place[1:] else None
        return f"node {junctions[index].node}" if isinstance(index, int) else None

    return Corridor.checked(data, str(path), locate)


def _signal(
    network: Network, ways: Ways, junction: Junction, cycle: float, shared: bool
) -> dict[str, Any]:
    plan = junction.plan
    row: dict[str, Any] = {
        "name": _signal_name(network, ways[next(iter(junction.through))], junction),
        "id": junction.node,
        "offset_s": plan.controller.offset_s,
    }
    row |= {key: dict.fromkeys(DIRECTIONS) for key in ("position_m", "car_speed_mps", "join_vph")}
    if plan.controller.cycle_s != cycle:
        row["cycle_s"] = plan.controller.cycle_s
    if plan.locked:
        row |= {"offset_locked": True, "order_locked": True}
    if shared:
        row["controller"] = plan.node
    return row | controller_keys(network, junction)


def _add_links(
    network: Network,
    ways: Ways,
    junctions: list[Junction],
    rows: list[dict[str, Any]],
    direction: Direction,
) -> None:
    """Positions, and the speed and joining flow of the link that arrives at each signal.

    A signal on the other carriageway never stops this direction, and is spaced evenly in it.
    """
    lender = direction if ways[direction] else "outbound"  # a one-way street lends its own links
    gaps, outbound = [BEYOND_M] * (len(rows) - 1), direction == "outbound"
    for first, second, links in sections(network, ways, junctions, lender):
        count, speed = second - first, network.mean_speed_mps(links)
        gaps[first:second] = [sum(link.length_m for link in links) / count] * count
        left, *arrivals = range(first, second + 1)[:: 1 if outbound else -1]
        for index in arrivals:
            rows[index]["car_speed_mps"][direction] = speed
        if ways[direction] and (here := junctions[arrivals[-1]]).is_counted:
            share = junctions[left].turning_in_share(direction, links[0].end)
            flow = round(here.through[direction].volume_vph)
            rows[arrivals[0]]["join_vph"][direction] = round(share * flow)
    for row, position in zip(rows, accumulate(gaps, initial=0.0), strict=True):
        row["position_m"][direction] = round(position, 1)
    passed = [index for index, j in enumerate(junctions) if direction in j.through]
    for index in [k for k in range(len(rows)) if passed and k not in passed]:
        ahead = junctions[min(passed, key=lambda k: ((k > index) != outbound, abs(k - index)))]
        own = ahead.through[direction]
        volume = round(own.volume_vph) if ahead.is_counted else None
        rows[index]["lane_groups"].append(passing_group(direction, (own.host or own).lanes, volume))


def _car(junctions: list[Junction], rows: list[dict[str, Any]]) -> dict[str, Any]:
    def lanes(direction: Direction) -> int | None:
        own = [m for j in junctions if (m := j.through.get(direction))]
        return mode((m.host or m).lanes for m in own) if own else None

    def flow(direction: Direction) -> int:
        own = [m for j in junctions if j.is_counted and (m := j.through.get(direction))]
        return round(mean(round(m.volume_vph) for m in own)) if own else 0

    car: dict[str, Any] = {"speed_mps": hoist(rows, "car_speed_mps")}
    car["lanes"] = by_direction(lambda d: lanes(d) or lanes("outbound"))
    return car | ({"flow_vph": by_direction(flow)} if any(j.is_counted for j in junctions) else {})


def _signal_name(network: Network, route: list[str], junction: Junction) -> str:
    """The streets that cross here."""
    node, artery = junction.node, {movement.heading for movement in junction.through.values()}
    beside = route[max(route.index(node) - 1, 0) : route.index(node) + 2]
    links = network.arriving[node] + network.leaving[node]
    own = {street_key(k.street) for k in links if k.start in beside and k.end in beside}
    own |= {street_key(k.street) for k in network.arriving[node] if k.heading in artery}
    names = {
        street_key(k.street): k.street for k in links if street_key(k.street) not in own | {""}
    }
    described = network.table.get("Nodes", node=node).cells.get("DESCRIPTION")
    return " / ".join(names.values()) or described or f"Node {node}"


def _corridor_name(network: Network, route: list[str], rows: list[dict[str, Any]]) -> str:
    streets = [link.street for link in network.along(route) if link.street]
    first, last = (row["name"].partition(" / ")[0] for row in (rows[0], rows[-1]))
    return f"{mode(streets)}, {first} to {last}" if streets else f"{first} to {last}"


def _assumptions(network: Network, ways: Ways, junctions: list[Junction]) -> list[str]:
    def nodes(test: Callable[[Junction], Any]) -> list[str]:
        return [junction.node for junction in junctions if test(junction)]

    passed = [
        n for n in dict.fromkeys(ways["outbound"] + ways["inbound"]) if not network.is_signal(n)
    ]
    notes = {
        "bands and the ideal model take actuated signals at their full splits": nodes(
            lambda j: j.plan.controller.control != "fixed"
        ),
        "in bands and the ideal model, uncoordinated signals hold a fixed cycle and offset": nodes(
            lambda j: j.plan.controller.control == "actuated"
        ),
        "car.flow_vph: stands in where the file has no volumes": nodes(lambda j: not j.is_counted),
        "traffic without a phase goes with its through traffic, or else freely": nodes(
            lambda j: any(
                m.volume_vph and (m.lanes or m.host) and not m.phases for m in j.movements
            )
        ),
        "volumes on an approach without lanes are left out": nodes(
            lambda j: any(m.volume_vph and not (m.lanes or m.host) for m in j.movements)
        ),
        "signals without a timing plan are left out": [
            n for n in passed if network.kind(n) == SIGNAL
        ],
        "roundabouts delay nobody": [n for n in passed if network.kind(n) == ROUNDABOUT],
        "inbound traffic takes another way": [
            node for node in ways["inbound"] if node not in ways["outbound"]
        ],
    }
    found = [f"{note} ({_listed(where)})" for note, where in notes.items() if where]
    if not ways["inbound"]:
        found.append(
            "the route is one-way, wholly or in part, so inbound is always green; "
            "--back-from and --back-to name a way back"
        )
    return found


def _listed(nodes: list[str]) -> str:
    return f"node{'s' * (len(nodes) > 1)} {', '.join(nodes)}"
