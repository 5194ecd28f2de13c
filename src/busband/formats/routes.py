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
    tie_breaker = count()
    # An entry is a route's cost, its last link, and the link before. A first link follows itself.
    queue = [(cost, next(tie_breaker), link, link) for link, cost in starts]
    heapq.heapify(queue)
    reached_from: dict[Link, Link] = {}
    while queue:
        cost, _, link, previous = heapq.heappop(queue)
        if link in reached_from:
            continue
        reached_from[link] = previous
        if is_end(link):
            route = [link]
            while reached_from[route[-1]] != route[-1]:
                route.append(reached_from[route[-1]])
            yield tuple(reversed(route))
        for following, added_cost in onward(link):
            if following not in reached_from:
                heapq.heappush(queue, (cost + added_cost, next(tie_breaker), following, link))
