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
from busband.formats.utdf.network import UtdfLink, UtdfNetwork, bearing

TURN_M = 1000.0  # A corridor would sooner go this much further than turn off its street.
DETOUR_FACTOR = 5  # A link that the corridor should avoid counts so many times its length.
MAX_LISTED = 40
_ABBREVIATIONS = {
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
class StreetPiece:
    """An unbroken piece of one street, from its first signal to its last."""

    street: str
    start: str
    end: str
    signals: int


def street_key(name: str) -> str:
    """A street's name in a form that is the same for `Grand Avenue` and `GRAND AVE.`"""
    return "".join(_ABBREVIATIONS.get(word, word) for word in re.findall(r"\w+", name.casefold()))


def pick_route(
    network: UtdfNetwork, start: str | None, end: str | None, street: str | None
) -> list[str]:
    """The nodes of the corridor in outbound order, from the user's choice of ends or street."""
    path = network.file.path
    if start is None and end is None:
        piece = _piece_named(network, street)
        start, end, street = piece.start, piece.end, piece.street
    if start is None or end is None:
        raise InputError(f"{path}: give both ends of the corridor, with --from and --to")
    for node in (start, end):
        if node not in network.leaving and node not in network.arriving:
            raise InputError(f"{path}: has no node {node}. {_listing(_street_pieces(network))}")
    if start == end:
        raise InputError(f"{path}: --from and --to are both node {start}")
    route = _cheapest(network, start, end, partial(_cost_m, network, street_key(street or "")))
    if not route:
        raise InputError(f"{path}: no links lead from node {start} to node {end}")
    return route


def way_back(network: UtdfNetwork, route: list[str]) -> list[str]:
    """The nodes that inbound traffic passes, in its order; none on a one-way street.

    Where the street is one-way in part, it takes the other carriageway or a street nearby.
    """
    if network.along(route[::-1]):
        return route[::-1]
    signals = [node for node in route if network.is_signal(node)]
    between_signals = route[route.index(signals[0]) : route.index(signals[-1]) + 1]
    outbound = network.along(between_signals)
    outbound_steps = set(pairwise(between_signals))

    def retraces(link: UtdfLink) -> bool:
        return (link.end, link.start) in outbound_steps

    def cost_m(link: UtdfLink | None, onward: UtdfLink) -> float:
        if (onward.start, onward.end) in outbound_steps:
            return math.inf
        return 0.0 if retraces(onward) else onward.length_m + _turn_cost_m(link, onward)

    nodes = _cheapest(network, signals[-1], signals[0], cost_m)
    inbound = network.along(nodes)
    longest_m = 2 * sum(link.length_m for link in outbound) + TURN_M
    if not inbound or sum(link.length_m for link in inbound) > longest_m:
        return []
    # A loop round the block, from one end of a one-way street to the other, is no way back.
    faces_outbound = _aligned(outbound[-1], inbound[0], 4) and _aligned(outbound[0], inbound[-1], 4)
    passes_same_signals = [node for node in nodes if network.is_signal(node)] == signals[::-1]
    if faces_outbound or passes_same_signals or any(map(retraces, inbound)):
        return nodes
    return []


def _street_pieces(network: UtdfNetwork) -> list[StreetPiece]:
    """Every piece with two signals or more, longest first. Nameless links are grouped by axis."""
    links_by_street: dict[str, list[UtdfLink]] = defaultdict(list)
    for link in network.links.values():
        links_by_street[street_key(link.street) or f"axis {bearing(link.heading) % 4}"].append(link)
    pieces = [piece for links in links_by_street.values() for piece in _pieces_of(network, links)]
    return sorted(pieces, key=lambda piece: -piece.signals)


def _piece_named(network: UtdfNetwork, street: str | None) -> StreetPiece:
    """The one piece that has this name, or has it within its name. Errors list the candidates."""
    path = network.file.path
    pieces = _street_pieces(network)
    if street is None:
        advice = "choose a corridor with --from and --to, or with --street"
        raise InputError(f"{path}: {advice}. {_listing(pieces)}")
    key = street_key(street)
    containing = [piece for piece in pieces if key and key in street_key(piece.street)]
    named = [piece for piece in containing if street_key(piece.street) == key] or containing
    if len(named) > 1:
        raise InputError(f"{path}: {street!r} fits more than one stretch. {_listing(named)}")
    if not named:
        similar = difflib.get_close_matches(street, [piece.street for piece in pieces], n=1)
        hint = f"; did you mean {similar[0]!r}?" if similar else "."
        raise InputError(f"{path}: no street {street!r} has two signals{hint} {_listing(pieces)}")
    return named[0]


def _listing(pieces: list[StreetPiece]) -> str:
    if not pieces:
        return "No street has two signals."
    lines = ["Candidates:"]
    for piece in pieces[:MAX_LISTED]:
        about = f"{piece.street or '(no name)'}, {piece.signals} signals"
        lines.append(f"  --from {piece.start} --to {piece.end}  {about}")
    if len(pieces) > MAX_LISTED:
        lines.append(f"  and {len(pieces) - MAX_LISTED} shorter ones")
    return "\n".join(lines)


def _pieces_of(network: UtdfNetwork, links: list[UtdfLink]) -> list[StreetPiece]:
    """The connected pieces of one street's links.

    The signal furthest from any node is one end of a piece, and the one furthest from that is the
    other.
    """
    neighbours: dict[str, list[str]] = defaultdict(list)
    for link in links:
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    pieces = []
    seen: set[str] = set()
    for node in neighbours:
        if node in seen:
            continue
        connected = _breadth_first(neighbours, node)
        seen.update(connected)
        signals = [other for other in connected if network.is_signal(other)]
        if len(signals) < 2:
            continue
        one_end = signals[-1]
        towards_one_end = _breadth_first(neighbours, one_end)
        route = [next(other for other in reversed(towards_one_end) if network.is_signal(other))]
        while route[-1] != one_end:
            route.append(towards_one_end[route[-1]])
        if _runs_inbound(network, route):
            route.reverse()
        count = sum(network.is_signal(other) for other in route)
        pieces.append(StreetPiece(links[0].street, route[0], route[-1], count))
    return pieces


def _breadth_first(neighbours: dict[str, list[str]], start: str) -> dict[str, str]:
    """Every node that can be reached, nearest first, each with the node that it is reached from."""
    reached_from = {start: start}
    queue = deque([start])
    while queue:
        node = queue.popleft()
        for other in neighbours[node]:
            if other not in reached_from:
                reached_from[other] = node
                queue.append(other)
    return reached_from


def _runs_inbound(network: UtdfNetwork, route: list[str]) -> bool:
    """Outbound is to the north or east, unless the street is one-way the other way."""
    link = network.links.get((route[0], route[1]))
    if link is None:
        return True
    is_two_way = (route[1], route[0]) in network.links
    return is_two_way and bearing(link.heading) >= bearing("SB")


def _cheapest(
    network: UtdfNetwork, start: str, end: str, cost_m: Callable[[UtdfLink | None, UtdfLink], float]
) -> list[str]:
    """The nodes from `start` to `end`, or none. No U-turn or link of infinite cost is taken."""

    def steps_after(link: UtdfLink | None) -> list[tuple[UtdfLink, float]]:
        leaving = network.leaving.get(link.end if link else start, ())
        onward = [other for other in leaving if link is None or other.end != link.start]
        steps = [(other, cost_m(link, other)) for other in onward]
        return [(other, cost) for other, cost in steps if cost < math.inf]

    links = next(cheapest_routes(steps_after(None), steps_after, lambda link: link.end == end), ())
    return [start, *(link.end for link in links)] if links else []


def _cost_m(network: UtdfNetwork, street: str, link: UtdfLink | None, onward: UtdfLink) -> float:
    """Other streets cost extra, and so do one-way links unless the street goes on as one."""
    is_one_way = (onward.end, onward.start) not in network.links
    continues_street = link is not None and _same_street(link, onward)
    is_other_street = bool(street) and street_key(onward.street) != street
    factor = DETOUR_FACTOR if is_other_street or (is_one_way and not continues_street) else 1
    return factor * onward.length_m + _turn_cost_m(link, onward)


def _turn_cost_m(link: UtdfLink | None, onward: UtdfLink) -> float:
    return 0.0 if link is None or _aligned(link, onward, 0) else TURN_M


def _aligned(link: UtdfLink, other: UtdfLink, eighths: int) -> bool:
    """Whether two links are of one street, or head about `eighths` of a circle apart."""
    deviation = (bearing(link.heading) - bearing(other.heading) - eighths) % 8
    return deviation in (7, 0, 1) or _same_street(link, other)


def _same_street(link: UtdfLink, other: UtdfLink) -> bool:
    key = street_key(link.street)
    return key != "" and key == street_key(other.street)
