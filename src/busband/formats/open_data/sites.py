"""The signals of both directions as one list of sites, on the corridor's axis."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from busband.data.schema import DIRECTIONS, Direction, opposite
from busband.formats.osm.matching import MatchedRoute
from busband.formats.osm.signals import MapSignal

SAME_SITE_M = 55.0  # The two directions meet one signal at most this far apart.
APART_M = 5.0  # Two stop lines of one direction are put at least this far apart.


@dataclass
class SignalSite:
    """What becomes one intersection of the corridor."""

    signals: dict[Direction, MapSignal]
    """A direction that is not among these passes unstopped."""
    position_m: dict[Direction, float] = field(default_factory=dict)
    name: str = ""
    timing: dict[str, Any] | None = None
    """The keys that it has borrowed from another corridor, if any."""

    @property
    def is_junction(self) -> bool:
        return any(signal.is_junction for signal in self.signals.values())

    @property
    def streets(self) -> list[str]:
        """The streets that cross here, the most important first."""
        counts = sum((signal.streets for signal in self.signals.values()), Counter[str]())
        return [name for name, _ in counts.most_common()]


@dataclass(frozen=True)
class CorridorAxis:
    """Converts between the corridor's positions and the metres along each direction's route."""

    zeros_m: dict[Direction, float]
    """Where position 0, the first outbound stop, is along each route."""

    def position_m(self, direction: Direction, metres: Any) -> Any:
        beyond_zero_m = metres - self.zeros_m[direction]
        return beyond_zero_m if direction == "outbound" else -beyond_zero_m

    def metres(self, direction: Direction, position_m: float) -> float:
        return self.zeros_m[direction] + (position_m if direction == "outbound" else -position_m)


@dataclass(frozen=True)
class _Anchors:
    """Places along the two routes that lie side by side, in outbound order."""

    outbound_m: Sequence[float]
    inbound_m: Sequence[float]

    def across(self, direction: Direction, metres: float) -> float:
        """The metres along the other route that lie beside these along a direction's route."""
        known_m, other_m = self.outbound_m, self.inbound_m
        if direction == "inbound":
            known_m, other_m = self.inbound_m[::-1], self.outbound_m[::-1]
        # Beyond the outer anchors, the routes are taken to run metre for metre.
        nearest_m = min(max(metres, known_m[0]), known_m[-1])
        return float(np.interp(nearest_m, known_m, other_m) - (metres - nearest_m))


def sites_of(
    routes: dict[Direction, MatchedRoute], signals: dict[Direction, list[MapSignal]]
) -> tuple[list[SignalSite], CorridorAxis]:
    """The sites between the first and the last outbound stop, in order and with their positions."""
    outbound = routes["outbound"]
    first_stop_m, last_stop_m = outbound.stops_m[0], outbound.stops_m[-1]
    sites = [
        SignalSite({"outbound": signal})
        for signal in signals["outbound"]
        if first_stop_m < signal.middle_m < last_stop_m
    ]
    anchors = _Anchors([0.0], [0.0])  # A one-way street has itself as the way back.
    if "inbound" in routes:
        anchors = _pair_up(sites, outbound, routes["inbound"], signals["inbound"])
    inbound_zero_m = anchors.inbound_m[0] + anchors.outbound_m[0] - first_stop_m
    axis = CorridorAxis({"outbound": first_stop_m, "inbound": inbound_zero_m})

    paired = [site.signals.get("inbound") for site in sites]
    for signal in signals.get("inbound", ()):
        is_paired = any(signal is other for other in paired)
        if (
            not is_paired
            and first_stop_m < anchors.across("inbound", signal.middle_m) < last_stop_m
        ):
            sites.append(SignalSite({"inbound": signal}))

    for site in sites:
        for direction in DIRECTIONS:
            if direction in site.signals:
                line_m = site.signals[direction].line_m
            else:
                other = opposite(direction)
                line_m = anchors.across(other, site.signals[other].middle_m)
            site.position_m[direction] = round(float(axis.position_m(direction, line_m)), 1)
    sites.sort(key=lambda site: site.position_m["outbound"] + site.position_m["inbound"])
    for before, site in pairwise(sites):
        for direction in DIRECTIONS:
            earliest_m = round(before.position_m[direction] + APART_M, 1)
            site.position_m[direction] = max(site.position_m[direction], earliest_m)
    return sites, axis


def _pair_up(
    sites: list[SignalSite],
    outbound: MatchedRoute,
    inbound: MatchedRoute,
    inbound_signals: list[MapSignal],
) -> _Anchors:
    """Give sites their inbound signal, the closest pairs first and never out of order."""
    candidates = []
    for site_index, site in enumerate(sites):
        point = outbound.point_at(site.signals["outbound"].middle_m)
        for signal_index, signal in enumerate(inbound_signals):
            apart_m = abs(point - inbound.point_at(signal.middle_m))
            if apart_m < SAME_SITE_M:
                candidates.append((apart_m, site_index, signal_index))
    pairs: dict[int, int] = {}
    for _, site_index, signal_index in sorted(candidates):
        # Of any two pairs, the one that comes later outbound has to come earlier inbound.
        if all((site_index - site) * (signal - signal_index) > 0 for site, signal in pairs.items()):
            pairs[site_index] = signal_index
            sites[site_index].signals["inbound"] = inbound_signals[signal_index]

    if not pairs:
        middle_m = (outbound.stops_m[0] + outbound.stops_m[-1]) / 2
        middle = outbound.point_at(middle_m)
        beside_m = shapely.LineString(inbound.corners).project(
            shapely.Point(middle.real, middle.imag)
        )
        return _Anchors([middle_m], [beside_m])
    paired = [sites[index].signals for index in sorted(pairs)]
    return _Anchors(
        outbound_m=[signals["outbound"].middle_m for signals in paired],
        inbound_m=[signals["inbound"].middle_m for signals in paired],
    )
