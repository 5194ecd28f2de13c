"""A corridor out of a UTDF file."""

from collections import Counter
from itertools import pairwise
from pathlib import Path
from statistics import mean, median_low, mode
from typing import Any

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction, Place
from busband.data.values import MAX_SIGNALS
from busband.formats.imported import by_direction, common_cycle_s, hoist
from busband.formats.utdf.controller import COORDINATED, PRETIMED
from busband.formats.utdf.junction import Junction, junctions_of
from busband.formats.utdf.network import ROUNDABOUT, SIGNAL, Link, Network
from busband.formats.utdf.routes import pick_route, street_key
from busband.formats.utdf.table import Table


def read_utdf(
    text: str, path: Path, start: str | None, end: str | None, street: str | None
) -> Corridor:
    network = Network(Table(text, path))
    return corridor_along(network, pick_route(network, start, end, street))


def corridor_along(network: Network, route: list[str]) -> Corridor:
    path, count = network.table.path, sum(map(network.is_signal, route))
    if not 2 <= count <= MAX_SIGNALS:
        way = f"the way from node {route[0]} to node {route[-1]}"
        raise InputError(f"{path}: {way} has {count} signals; a corridor takes 2 to {MAX_SIGNALS}")
    junctions = junctions_of(network, route)
    cycle = common_cycle_s([junction.controller.cycle_s for junction in junctions])
    owners = Counter(
        owner for node, owner in network.controllers.items() if network.is_signal(node)
    )
    rows = [_signal(network, route, j, cycle, owners[j.controller.node] > 1) for j in junctions]
    _add_links(network, route, junctions, rows)
    data = {
        "name": _corridor_name(network, route, rows),
        "cycle_s": cycle,
        "car": _car(junctions, rows),
        "intersections": rows,
        "source": {
            "kind": "utdf",
            "path": str(path.resolve()),
            "route": {"outbound": route, "inbound": route[::-1]},
        },
        "assumed": _assumptions(network, route, junctions),
    }

    def locate(place: Place) -> str | None:
        index = place[1] if place[:1] == ("intersections",) and place[1:] else None
        return f"node {junctions[index].node}" if isinstance(index, int) else None

    return Corridor.checked(data, str(path), locate)


def links_between(
    network: Network, route: list[str], first: Junction, second: Junction, direction: Direction
) -> list[Link]:
    """The links from one signal to its neighbour. A one-way street lends inbound its own."""
    nodes = route[first.step : second.step + 1]
    if direction == "inbound" and direction in first.through:
        nodes.reverse()
    return [network.links[pair] for pair in pairwise(nodes)]


def mean_speed_mps(network: Network, links: list[Link]) -> float:
    time = sum(link.length_m / network.speed_mps(link) for link in links)
    return round(sum(link.length_m for link in links) / time, 4)


def _signal(
    network: Network, route: list[str], junction: Junction, cycle: float, shared: bool
) -> dict[str, Any]:
    controller, through = junction.controller, junction.through
    whole = [[0, controller.cycle_s]]
    row: dict[str, Any] = {
        "name": _signal_name(network, route, junction),
        "id": junction.node,
        "green_s": by_direction(
            lambda d: _greens(junction, through[d].phases) if d in through else whole
        ),
        "offset_s": controller.offset_s,
        "lanes": by_direction(lambda d: through.get(d, through["outbound"]).lanes),
    }
    if controller.cycle_s != cycle:
        row["cycle_s"] = controller.cycle_s
    if controller.locked:
        row["offset_locked"] = True
    if shared:
        row["controller"] = controller.node
    if any(map(junction.left, DIRECTIONS)):
        row["left_turn"] = by_direction(lambda d: _left_turn(junction, d, shared))
    return row | _minimums(junction) | _traffic(junction)


def _greens(junction: Junction, phases: tuple[int, ...]) -> list[list[float]]:
    cycle = junction.controller.cycle_s
    windows = [(round(a, 2), round(b, 2)) for a, b in junction.controller.greens(phases)]
    return [[start, end if end <= cycle else round(end - cycle, 2)] for start, end in windows]


def _left_turn(junction: Junction, direction: Direction, shared: bool) -> dict[str, Any] | None:
    if (left := junction.left(direction)) is None:
        return None
    split = round(junction.controller.phases[left.phase].split_s, 2)
    return {"split_s": split, "order": left.order} | (
        {"locked": True} if left.locked or shared else {}
    )


def _minimums(junction: Junction) -> dict[str, float]:
    """Clearances of the through phases, and how far the cycle may shrink."""
    controller, cross = junction.controller, junction.cross()
    phases = controller.phases.values()
    numbers = {n for movement in junction.through.values() for n in movement.phases}
    main = [controller.phases[n] for n in numbers if n in controller.phases] or list(phases)
    if not main:
        return {}
    least = max(phase.min_split_s / phase.split_s for phase in phases) * controller.cycle_s
    found = {
        "amber_s": round(mean(phase.yellow_s for phase in main), 2),
        "all_red_s": round(mean(phase.all_red_s for phase in main), 2),
        "min_cycle_s": round(min(least, controller.cycle_s), 2),
    }
    if greens := [phase.min_green_s for phase in phases if phase.min_green_s is not None]:
        found["min_green_s"] = min(greens)
    if cross:
        found["pedestrian_s"] = max(controller.phases[n].pedestrian_s for n in cross.phases)
    return found


def _traffic(junction: Junction) -> dict[str, Any]:
    """Flows are left to the corridor's defaults at a signal that has no counts at all."""
    through, cross = junction.through, junction.cross()
    row: dict[str, Any] = {"cross": {"flow_vph": 0, "lanes": 1}}
    if cross:
        row["cross"] = {"lanes": cross.lanes, "green_s": _greens(junction, cross.phases)}
    if _is_counted(junction):
        row["flow_vph"] = by_direction(
            lambda d: round(through[d].volume_vph) if d in through else 0
        )
        row["cross"]["flow_vph"] = round(cross.volume_vph) if cross else 0
    return row


def _is_counted(junction: Junction) -> bool:
    return any(movement.volume_vph for movement in junction.movements)


def _add_links(
    network: Network, route: list[str], junctions: list[Junction], rows: list[dict[str, Any]]
) -> None:
    """Positions, and the speed and joining flow of the link that arrives at each signal."""
    for row in rows:
        row |= {key: dict.fromkeys(DIRECTIONS) for key in ("car_speed_mps", "join_vph")}
        row["position_m"] = dict.fromkeys(DIRECTIONS, 0.0)
    for direction in DIRECTIONS:
        position = 0.0
        for index, (first, second) in enumerate(pairwise(junctions)):
            links = links_between(network, route, first, second, direction)
            position += sum(link.length_m for link in links)
            rows[index + 1]["position_m"][direction] = round(position, 1)
            left, row = (
                (first, rows[index + 1]) if direction == "outbound" else (second, rows[index])
            )
            row["car_speed_mps"][direction] = mean_speed_mps(network, links)
            if "flow_vph" in row and direction in left.through:
                share = left.turning_in_share(direction, links[0].end)
                row["join_vph"][direction] = round(share * row["flow_vph"][direction])
    for row in rows:
        if not any(row["join_vph"].values()):
            del row["join_vph"]


def _car(junctions: list[Junction], rows: list[dict[str, Any]]) -> dict[str, Any]:
    car: dict[str, Any] = {"speed_mps": hoist(rows, "car_speed_mps"), "lanes": hoist(rows, "lanes")}
    if flows := [row["flow_vph"] for row in rows if "flow_vph" in row]:
        car["flow_vph"] = by_direction(lambda d: round(mean(flow[d] for flow in flows)))
    rates = [
        m.saturation_vphpl for j in junctions for m in j.through.values() if m.saturation_vphpl
    ]
    if rates:
        car["saturation_vphpl"] = median_low(rates)
    return car


def _signal_name(network: Network, route: list[str], junction: Junction) -> str:
    """The streets that cross here."""
    node, artery = junction.node, {movement.heading for movement in junction.through.values()}
    beside = route[max(junction.step - 1, 0) : junction.step + 2]
    links = network.arriving[node] + network.leaving[node]
    own = {street_key(k.street) for k in links if k.start in beside and k.end in beside}
    own |= {street_key(k.street) for k in network.arriving[node] if k.heading in artery}
    names = {
        street_key(k.street): k.street for k in links if street_key(k.street) not in own | {""}
    }
    described = network.table.get("Nodes", node=node).cells.get("DESCRIPTION")
    return " / ".join(names.values()) or described or f"Node {node}"


def _corridor_name(network: Network, route: list[str], rows: list[dict[str, Any]]) -> str:
    streets = [street for pair in pairwise(route) if (street := network.links[pair].street)]
    first, last = (row["name"].partition(" / ")[0] for row in (rows[0], rows[-1]))
    return f"{mode(streets)}, {first} to {last}" if streets else f"{first} to {last}"


def _assumptions(network: Network, route: list[str], junctions: list[Junction]) -> list[str]:
    def nodes(control: set[float | None]) -> list[str]:
        return [j.node for j in junctions if j.controller.control not in control]

    passed = [node for node in route if not network.is_signal(node)]
    notes = {
        "intersections.green_s: actuated signals run fixed time, at their full splits": nodes(
            {PRETIMED, None}
        ),
        "uncoordinated signals hold a fixed cycle and offset": nodes({PRETIMED, COORDINATED, None}),
        "car.flow_vph: stands in where the file has no volumes": [
            j.node for j in junctions if not _is_counted(j)
        ],
        "signals without a timing plan are left out": [
            n for n in passed if network.kind(n) == SIGNAL
        ],
        "roundabouts delay nobody": [n for n in passed if network.kind(n) == ROUNDABOUT],
    }
    found = [f"{note} ({_listed(where)})" for note, where in notes.items() if where]
    if "inbound" not in junctions[0].through:
        found.append("the route is one-way, wholly or in part, so inbound is always green")
    return found


def _listed(nodes: list[str]) -> str:
    return f"node{'s' * (len(nodes) > 1)} {', '.join(nodes)}"
