"""The route finder for every kind of network. It goes from link to link, so turns can cost."""

import heapq
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import count
from typing import TypeVar

Link = TypeVar("Link", bound=Hashable)


def cheapest_routes(
    starts: Iterable[tuple[Link, float]],
    onward: Callable[[Link], Iterable[tuple[Link, float]]],
    is_end: Callable[[Link], bool],
) -> Iterator[tuple[Link, ...]]:
    """The cheapest route to each link for which `is_end` holds, cheapest first and lazily.

    `starts` holds each first link with its cost, and `onward` gives each next link with the cost
    that it adds. No cost may be negative. Of equal routes, the one found first wins.
    """
    order = count()
    queue = [(cost, next(order), link, link) for link, cost in starts]
    heapq.heapify(queue)
    behind: dict[Link, Link] = {}  # a first link is behind itself
    while queue:
        cost, _, link, previous = heapq.heappop(queue)
        if link in behind:
            continue
        behind[link] = previous
        if is_end(link):
            route = [link]
            while behind[route[-1]] != route[-1]:
                route.append(behind[route[-1]])
            yield tuple(reversed(route))
        for following, step in onward(link):
            if following not in behind:
                heapq.heappush(queue, (cost + step, next(order), following, link))
