"""Picking a corridor out of a network, by its end nodes or its street name."""

import difflib
import re
from collections import defaultdict, deque
from dataclasses import dataclass

from busband.data.errors import InputError
from busband.formats.routes import cheapest_routes
from busband.formats.utdf.network import Link, Network

TURN_M = 1000.0  # a corridor would sooner go this much further than leave its street
MAX_LISTED = 40
_COMPASS = ["NB", "NE", "EB", "SE", "SB", "SW", "WB", "NW"]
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
    return _shortest_route(network, start, end, street_key(street or ""))


def stretches(network: Network) -> list[Stretch]:
    """Every stretch with two signals or more, longest first. Nameless links group by axis."""
    groups: dict[str, list[Link]] = defaultdict(list)
    for link in network.links.values():
        groups[street_key(link.street) or f"axis {_bearing(link) % 4}"].append(link)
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
    return link is None or ((route[1], route[0]) in network.links and _bearing(link) >= 4)


def _bearing(link: Link) -> int:
    return _COMPASS.index(link.heading) if link.heading in _COMPASS else 0


def _shortest_route(network: Network, start: str, end: str, street: str) -> list[str]:
    def onward(link: Link | None) -> list[tuple[Link, float]]:
        leaving = network.leaving[link.end if link else start]
        ahead = [other for other in leaving if link is None or other.end != link.start]
        return [(other, _cost(network, link, other, street)) for other in ahead]

    for links in cheapest_routes(onward(None), onward, lambda link: link.end == end):
        return [start, *(link.end for link in links)]
    raise InputError(f"{network.table.path}: no links lead from node {start} to node {end}")


def _cost(network: Network, link: Link | None, onward: Link, street: str) -> float:
    name = street_key(onward.street)
    detour = (onward.end, onward.start) not in network.links or (street and name != street)
    stays = (
        link is None
        or (_bearing(link) - _bearing(onward)) % 8 in (7, 0, 1)
        or (name and name == street_key(link.street))
    )
    return onward.length_m * (5 if detour else 1) + (0 if stays else TURN_M)
