"""Picking a corridor out of a network, by its end nodes or its street name."""

import difflib
import math
import re
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from busband.data.errors import InputError
from busband.formats.routes import cheapest_routes
from busband.formats.utdf.network import Link, Network, bearing

TURN_M = 1000.0  # a corridor would sooner go this much further than leave its street
MAX_LISTED = 40
_SHORT = {
    "avenue": "ave",
    "av": "ave",
    "street": "st",
    "road": "rd",
    "boulevard": "blvd",
    "drive": "dr",
    "lane": "ln",
    "highway": "hwy",
    "parkway": "pkwy",
}


@dataclass(frozen=True)
class Stretch:
    """An unbroken piece of one street, from its first signal to its last."""

    street: str
    start: str
    end: str
    signals: int


def street_key(name: str) -> str:
    """The same for `Grand Avenue` and `GRAND AVE.`"""
    return "".join(_SHORT.get(word, word) for word in re.findall(r"\w+", name.casefold()))


def pick_route(
    network: Network, start: str | None, end: str | None, street: str | None
) -> list[str]:
    """The nodes of the corridor in outbound order."""
    path = network.table.path
    if start is None and end is None:
        stretch = _only_stretch(network, street)
        start, end, street = stretch.start, stretch.end, stretch.street
    if start is None or end is None:
        raise InputError(f"{path}: give both ends of the corridor, with --from and --to")
    for node in (start, end):
        if node not in network.leaving and node not in network.arriving:
            raise InputError(f"{path}: has no node {node}. {_listing(stretches(network))}")
    if start == end:
        raise InputError(f"{path}: --from and --to are both node {start}")
    if route := _cheapest(network, start, end, partial(_cost, network, street_key(street or ""))):
        return route
    raise InputError(f"{path}: no links lead from node {start} to node {end}")


def way_back(network: Network, route: list[str]) -> list[str]:
    """The nodes that inbound traffic passes, in its order; none on a one-way street.

    Where the street is one-way in part, it takes the other carriageway or a street nearby.
    """
    if network.along(route[::-1]):
        return route[::-1]
    signals = list(filter(network.is_signal, route))
    inner = route[route.index(signals[0]) : route.index(signals[-1]) + 1]
    ahead, pairs = network.along(inner), set(pairwise(inner))

    def cost(link: Link | None, onward: Link) -> float:
        if (onward.start, onward.end) in pairs:
            return math.inf
        beside = (onward.end, onward.start) in pairs
        return 0.0 if beside else onward.length_m + _turn_cost(link, onward)

    nodes = _cheapest(network, inner[-1], inner[0], cost)
    back = network.along(nodes)
    if not back or sum(k.length_m for k in back) > 2 * sum(k.length_m for k in ahead) + TURN_M:
        return []
    # A loop round the block, from one end of a one-way street to the other, is no way back.
    faces = _aligned(ahead[-1], back[0], 4) and _aligned(ahead[0], back[-1], 4)
    in_part = any((link.end, link.start) in pairs for link in back)
    alike = list(filter(network.is_signal, nodes)) == signals[::-1]
    return nodes if faces or in_part or alike else []


def stretches(network: Network) -> list[Stretch]:
    """Every stretch with two signals or more, longest first. Nameless links group by axis."""
    groups: dict[str, list[Link]] = defaultdict(list)
    for link in network.links.values():
        groups[street_key(link.street) or f"axis {bearing(link.heading) % 4}"].append(link)
    found = [stretch for links in groups.values() for stretch in _pieces(network, links)]
    return sorted(found, key=lambda stretch: -stretch.signals)


def _only_stretch(network: Network, street: str | None) -> Stretch:
    path, found = network.table.path, stretches(network)
    if street is None:
        ask = "choose a corridor with --from and --to, or with --street"
        raise InputError(f"{path}: {ask}. {_listing(found)}")
    key = street_key(street)
    named = [s for s in found if key and street_key(s.street) == key]
    named = named or [s for s in found if key and key in street_key(s.street)]
    if len(named) > 1:
        raise InputError(f"{path}: {street!r} fits more than one stretch. {_listing(named)}")
    if not named:
        near = difflib.get_close_matches(street, [s.street for s in found], n=1)
        hint = f"; did you mean {near[0]!r}?" if near else "."
        raise InputError(f"{path}: no street {street!r} has two signals{hint} {_listing(found)}")
    return named[0]


def _listing(found: list[Stretch]) -> str:
    lines = [
        f"  --from {s.start} --to {s.end}  {s.street or '(no name)'}, {s.signals} signals"
        for s in found[:MAX_LISTED]
    ]
    if len(found) > MAX_LISTED:
        lines.append(f"  and {len(found) - MAX_LISTED} shorter ones")
    return "\n".join(["Candidates:", *lines]) if found else "No street has two signals."


def _pieces(network: Network, links: list[Link]) -> list[Stretch]:
    neighbours: dict[str, dict[str, None]] = defaultdict(dict)
    for link in links:
        neighbours[link.start][link.end] = neighbours[link.end][link.start] = None
    found, seen = [], set[str]()
    for node in neighbours:
        if node in seen:
            continue
        reached = _walk(neighbours, node)
        seen.update(reached)
        signals = [other for other in reached if network.is_signal(other)]
        if len(signals) < 2:
            continue
        behind = _walk(neighbours, signals[-1])
        route = [next(other for other in reversed(behind) if network.is_signal(other))]
        while route[-1] != signals[-1]:
            route.append(behind[route[-1]])
        if _runs_backwards(network, route):
            route.reverse()
        found.append(
            Stretch(links[0].street, route[0], route[-1], sum(map(network.is_signal, route)))
        )
    return found


def _walk(neighbours: dict[str, dict[str, None]], start: str) -> dict[str, str]:
    """Every node that can be reached, nearest first, with the node before it."""
    behind, queue = {start: start}, deque([start])
    while queue:
        node = queue.popleft()
        for other in neighbours[node]:
            if other not in behind:
                behind[other] = node
                queue.append(other)
    return behind


def _runs_backwards(network: Network, route: list[str]) -> bool:
    """Outbound is north or east, unless the street is one-way the other way."""
    link = network.links.get((route[0], route[1]))
    return link is None or ((route[1], route[0]) in network.links and bearing(link.heading) >= 4)


def _cheapest(
    network: Network, start: str, end: str, cost: Callable[[Link | None, Link], float]
) -> list[str]:
    """The nodes from `start` to `end`, or none. A link of infinite cost is never taken."""

    def onward(link: Link | None) -> list[tuple[Link, float]]:
        leaving = network.leaving.get(link.end if link else start, ())
        steps = [(k, cost(link, k)) for k in leaving if link is None or k.end != link.start]
        return [step for step in steps if step[1] < math.inf]

    links = next(cheapest_routes(onward(None), onward, lambda link: link.end == end), ())
    return [start, *(link.end for link in links)] if links else []


def _cost(network: Network, street: str, link: Link | None, onward: Link) -> float:
    """Other streets cost extra, and so do one-way links unless the street goes on as one."""
    one_way = (onward.end, onward.start) not in network.links
    detour = (one_way and not (link and _same_street(link, onward))) or (
        street and street_key(onward.street) != street
    )
    return onward.length_m * (5 if detour else 1) + _turn_cost(link, onward)


def _turn_cost(link: Link | None, onward: Link) -> float:
    return 0.0 if link is None or _aligned(link, onward, 0) else TURN_M


def _aligned(link: Link, other: Link, eighths: int) -> bool:
    """Whether two links are of one street, or head about `eighths` of a circle apart."""
    apart = (bearing(link.heading) - bearing(other.heading) - eighths) % 8
    return apart in (7, 0, 1) or _same_street(link, other)


def _same_street(link: Link, other: Link) -> bool:
    return street_key(link.street) == street_key(other.street) != ""
