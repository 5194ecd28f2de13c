"""A corridor out of a UTDF file."""

from collections import Counter
from itertools import accumulate
from pathlib import Path
from statistics import mean, median_low, mode

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction, Place
from busband.data.values import COMPASS, MAX_SIGNALS
from busband.formats.imported import Data, by_direction, common_cycle_s, hoist, passing_group
from busband.formats.utdf.file import UtdfFile
from busband.formats.utdf.lane_groups import lane_groups_of
from busband.formats.utdf.legs import CorridorEnd
from busband.formats.utdf.network import ROUNDABOUT, SIGNAL, UtdfNetwork
from busband.formats.utdf.phases import controller_keys
from busband.formats.utdf.routes import pick_route, street_key, way_back
from busband.formats.utdf.signals import Routes, UtdfMovement, UtdfSignal, sections, signals_along
from busband.street import travel_order

# Where a direction passes neither of two neighbouring signals, it takes them to be this far apart.
UNKNOWN_SPACING_M = 50.0


def read_utdf(
    text: str,
    path: Path,
    start: str | None,
    end: str | None,
    street: str | None,
    back: tuple[str, str] | None = None,
) -> Corridor:
    """The corridor between two nodes or along a street. `back` has the ends of another way back."""
    network = UtdfNetwork(UtdfFile(text, path))
    route = pick_route(network, start, end, street)
    _check_size(network, route)
    if back is None:
        return _corridor(network, *routes_and_signals(network, route))
    back_start, back_end = (str(node).strip() for node in back)
    routes: Routes = {"outbound": route, "inbound": pick_route(network, back_start, back_end, None)}
    _check_size(network, routes["inbound"])
    return _corridor(network, routes, signals_along(network, routes))


def routes_and_signals(network: UtdfNetwork, route: list[str]) -> tuple[Routes, list[UtdfSignal]]:
    """Both directions of an outbound route, and their signals.

    A way back by other links is only a guess, so it is left out if its lanes or speeds are faulty.
    """
    routes: Routes = {"outbound": route, "inbound": way_back(network, route)}
    if routes["inbound"] != route[::-1]:
        try:
            signals = signals_along(network, routes)
            for section in sections(network, routes, signals, "inbound"):
                network.mean_speed_mps(section.links)
            return routes, signals
        except InputError:
            routes["inbound"] = []
    return routes, signals_along(network, routes)


def _check_size(network: UtdfNetwork, route: list[str]) -> None:
    count = sum(network.is_signal(node) for node in route)
    if not 2 <= count <= MAX_SIGNALS:
        way = f"the way from node {route[0]} to node {route[-1]}"
        cause = f"{way} has {count} signals; a corridor takes 2 to {MAX_SIGNALS}"
        raise InputError(f"{network.file.path}: {cause}")


def _corridor(network: UtdfNetwork, routes: Routes, signals: list[UtdfSignal]) -> Corridor:
    path = network.file.path
    route = routes["outbound"]
    cycle_s = common_cycle_s([signal.plan.controller.cycle_s for signal in signals])
    saturation_vphpl = _usual_saturation_vphpl(network, signals)
    signal_counts = Counter(
        owner for node, owner in network.controllers.items() if network.is_signal(node)
    )

    rows = []
    for signal in signals:
        shares_controller = signal_counts[signal.plan.node] > 1
        rows.append(_intersection(network, routes, signal, cycle_s, shares_controller))
    ends: dict[int, CorridorEnd] = {0: "first", len(signals) - 1: "last"}
    for index, (row, signal) in enumerate(zip(rows, signals, strict=True)):
        row["lane_groups"] = lane_groups_of(network, signal, ends.get(index), saturation_vphpl)
    for direction in DIRECTIONS:
        _add_links(network, routes, signals, rows, direction)
        _add_unstopped_traffic(signals, rows, direction)
    for row in rows:
        if not any(row["join_vph"].values()):
            del row["join_vph"]

    data: Data = {
        "name": _corridor_name(network, route, rows),
        "cycle_s": cycle_s,
        "car": _car(signals, rows, saturation_vphpl),
        "intersections": rows,
        "source": {
            "kind": "utdf",
            "path": str(path.resolve()),
            "route": {"outbound": route, "inbound": routes["inbound"] or route[::-1]},
        },
        "assumed": _assumptions(network, routes, signals),
    }
    if not network.is_metric:
        data["units"] = "us"
    if headings := [link.heading for link in network.along(route) if link.heading in COMPASS]:
        data["outbound_heading"] = mode(headings)

    def locate(place: Place) -> str | None:
        match place:
            case ("intersections", int(index), *_):
                return f"node {signals[index].node}"
        return None

    return Corridor.checked(data, str(path), locate)


def _usual_saturation_vphpl(network: UtdfNetwork, signals: list[UtdfSignal]) -> float | None:
    """The median IdealFlow of the through lanes."""
    flows = [
        network.file.get("Lanes", "IdealFlow", signal.node).optional(through.lane_owner.column)
        for signal in signals
        for through in signal.through.values()
    ]
    stated = [flow for flow in flows if flow]
    return median_low(stated) if stated else None


def _intersection(
    network: UtdfNetwork,
    routes: Routes,
    signal: UtdfSignal,
    corridor_cycle_s: float,
    shares_controller: bool,
) -> Data:
    """A signal's keys. Those of its links are empty, for `_add_links` to fill."""
    plan = signal.plan
    route = routes[next(iter(signal.through))]
    row: Data = {
        "name": _signal_name(network, route, signal),
        "id": signal.node,
        "offset_s": plan.controller.offset_s,
    }
    row |= {key: dict.fromkeys(DIRECTIONS) for key in ("position_m", "car_speed_mps", "join_vph")}
    if plan.controller.cycle_s != corridor_cycle_s:
        row["cycle_s"] = plan.controller.cycle_s
    if plan.locked:
        row |= {"offset_locked": True, "order_locked": True}
    if shares_controller:
        row["controller"] = plan.node
    return row | controller_keys(network, signal)


def _add_links(
    network: UtdfNetwork,
    routes: Routes,
    signals: list[UtdfSignal],
    rows: list[Data],
    direction: Direction,
) -> None:
    """Add a direction's positions, and the speed and joining flow of the link to each signal.

    Signals on the other carriageway are spaced evenly between those that this direction passes. On
    a one-way street, inbound takes the lengths and speeds of outbound.
    """
    has_route = bool(routes[direction])
    spacings_m = [UNKNOWN_SPACING_M] * (len(rows) - 1)
    for first, second, links in sections(
        network, routes, signals, direction if has_route else "outbound"
    ):
        speed_mps = network.mean_speed_mps(links)
        for index in range(first, second):
            spacings_m[index] = sum(link.length_m for link in links) / (second - first)
        departure, *arrivals = travel_order(direction, list(range(first, second + 1)))
        for index in arrivals:
            rows[index]["car_speed_mps"][direction] = speed_mps
        destination = signals[arrivals[-1]]
        if has_route and destination.is_counted:
            share = signals[departure].turning_in_share(direction, links[0].end)
            flow_vph = round(destination.through[direction].volume_vph)
            rows[arrivals[0]]["join_vph"][direction] = round(share * flow_vph)
    for row, position_m in zip(rows, accumulate(spacings_m, initial=0.0), strict=True):
        row["position_m"][direction] = round(position_m, 1)


def _add_unstopped_traffic(
    signals: list[UtdfSignal], rows: list[Data], direction: Direction
) -> None:
    """Let a direction flow freely past the signals of the other carriageway.

    It has the lanes and the volume of the next signal that it does pass, or else of the last.
    """
    in_travel_order = travel_order(direction, list(zip(signals, rows, strict=True)))
    passed = [signal for signal, _ in in_travel_order if direction in signal.through]
    if not passed:
        return
    passed_so_far = 0
    for signal, row in in_travel_order:
        if direction in signal.through:
            passed_so_far += 1
            continue
        model = passed[min(passed_so_far, len(passed) - 1)]
        through = model.through[direction]
        volume_vph = round(through.volume_vph) if model.is_counted else None
        row["lane_groups"].append(passing_group(direction, through.lane_owner.lanes, volume_vph))


def _car(signals: list[UtdfSignal], rows: list[Data], saturation_vphpl: float | None) -> Data:
    """The corridor's `car`: the usual speed, which the rows then drop, and the lanes and flow."""
    counted = [signal for signal in signals if signal.is_counted]

    def through_at(some: list[UtdfSignal], direction: Direction) -> list[UtdfMovement]:
        return [signal.through[direction] for signal in some if direction in signal.through]

    def usual_lanes(direction: Direction) -> int:
        movements = through_at(signals, direction) or through_at(signals, "outbound")
        return mode(movement.lane_owner.lanes for movement in movements)

    def mean_flow_vph(direction: Direction) -> int:
        volumes_vph = [round(movement.volume_vph) for movement in through_at(counted, direction)]
        return round(mean(volumes_vph)) if volumes_vph else 0

    car: Data = {"speed_mps": hoist(rows, "car_speed_mps"), "lanes": by_direction(usual_lanes)}
    if counted:
        car["flow_vph"] = by_direction(mean_flow_vph)
    if saturation_vphpl:
        car["saturation_vphpl"] = saturation_vphpl
    return car


def _signal_name(network: UtdfNetwork, route: list[str], signal: UtdfSignal) -> str:
    """The streets that cross the artery here, or else the node's description or number."""
    node = signal.node
    index = route.index(node)
    nearby = route[max(index - 1, 0) : index + 2]
    links = network.arriving[node] + network.leaving[node]
    through_headings = {movement.heading for movement in signal.through.values()}
    artery = [link for link in links if link.start in nearby and link.end in nearby]
    artery += [link for link in network.arriving[node] if link.heading in through_headings]
    not_crossing = {"", *(street_key(link.street) for link in artery)}
    streets = {street_key(link.street): link.street for link in links}
    crossing = [street for key, street in streets.items() if key not in not_crossing]
    description = network.file.get("Nodes", node=node).cells.get("DESCRIPTION")
    return " / ".join(crossing) or description or f"Node {node}"


def _corridor_name(network: UtdfNetwork, route: list[str], rows: list[Data]) -> str:
    streets = [link.street for link in network.along(route) if link.street]
    first, last = (row["name"].partition(" / ")[0] for row in (rows[0], rows[-1]))
    return f"{mode(streets)}, {first} to {last}" if streets else f"{first} to {last}"


def _assumptions(network: UtdfNetwork, routes: Routes, signals: list[UtdfSignal]) -> list[str]:
    """The corridor's `assumed`: each simplification, with the nodes that it concerns."""
    actuated, running_free, uncounted, without_phase, without_lanes = [], [], [], [], []
    for signal in signals:
        loaded = [movement for movement in signal.movements if movement.volume_vph]
        if signal.plan.controller.control != "fixed":
            actuated.append(signal.node)
        if signal.plan.controller.control == "actuated":
            running_free.append(signal.node)
        if not loaded:
            uncounted.append(signal.node)
        if any(movement.has_way and not movement.phases for movement in loaded):
            without_phase.append(signal.node)
        if any(not movement.has_way for movement in loaded):
            without_lanes.append(signal.node)
    all_nodes = dict.fromkeys(routes["outbound"] + routes["inbound"])
    kinds = {node: network.kind(node) for node in all_nodes if not network.is_signal(node)}
    without_plan = [node for node, kind in kinds.items() if kind == SIGNAL]
    roundabouts = [node for node, kind in kinds.items() if kind == ROUNDABOUT]
    only_inbound = [node for node in routes["inbound"] if node not in routes["outbound"]]

    nodes_by_note = {
        "bands and the ideal model take actuated signals at their full splits": actuated,
        "in bands and the ideal model, uncoordinated signals hold a fixed cycle and offset": (
            running_free
        ),
        "car.flow_vph: stands in where the file has no volumes": uncounted,
        "traffic without a phase goes with its through traffic, or else freely": without_phase,
        "volumes on an approach without lanes are left out": without_lanes,
        "signals without a timing plan are left out": without_plan,
        "roundabouts delay nobody": roundabouts,
        "inbound traffic takes another way": only_inbound,
    }
    notes = [
        f"{note} ({'node' if len(nodes) == 1 else 'nodes'} {', '.join(nodes)})"
        for note, nodes in nodes_by_note.items()
        if nodes
    ]
    if not routes["inbound"]:
        notes.append(
            "the route is one-way, wholly or in part, so inbound is always green; "
            "--back-from and --back-to name a way back"
        )
    return notes
