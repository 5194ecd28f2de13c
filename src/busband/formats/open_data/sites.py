"""The signals of both directions as one list of sites, on the corridor's axis."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from busband.data.schema import DIRECTIONS, Direction
from busband.formats.osm.matching import Drive
from busband.formats.osm.signals import Signal

SAME_SITE_M = 55.0  # between the places at which the two directions meet one signal
APART_M = 5.0  # at least, between two stop lines


@dataclass
class Site:
    """A direction that is not in `signals` passes unstopped. `timing` holds borrowed keys."""

    signals: dict[Direction, Signal]
    position_m: dict[Direction, float] = field(default_factory=dict)
    name: str = ""
    timing: dict[str, Any] | None = None

    @property
    def is_junction(self) -> bool:
        return any(signal.is_junction for signal in self.signals.values())

    @property
    def streets(self) -> list[str]:
        ranks = sum((signal.streets for signal in self.signals.values()), Counter[str]())
        return [name for name, _ in ranks.most_common()]


@dataclass(frozen=True)
class Axis:
    """Corridor positions rise outbound, from the first stop. Each drive has its own zero."""

    zeros_m: dict[Direction, float]

    def position_m(self, direction: Direction, metres: Any) -> Any:
        return (metres - self.zeros_m[direction]) * (1 if direction == "outbound" else -1)

    def metres(self, direction: Direction, position_m: float) -> float:
        return self.zeros_m[direction] + position_m * (1 if direction == "outbound" else -1)


def sites_of(
    drives: dict[Direction, Drive], signals: dict[Direction, list[Signal]]
) -> tuple[list[Site], Axis]:
    """Those between the first and the last outbound stop."""
    out = drives["outbound"]
    sites = [
        Site({"outbound": s})
        for s in signals["outbound"]
        if out.stops_m[0] < s.middle_m < out.stops_m[-1]
    ]
    anchors = [(0.0, 0.0), (1.0, -1.0)]  # metres of each drive, side by side
    if back := drives.get("inbound"):
        anchors = _pair_up(sites, out, back, signals["inbound"])
    outs, backs = np.array(anchors).T
    axis = Axis({"outbound": out.stops_m[0], "inbound": backs[0] + outs[0] - out.stops_m[0]})
    paired = [site.signals.get("inbound") for site in sites]
    for signal in signals.get("inbound", ()):
        beside = _across(signal.middle_m, backs[::-1], outs[::-1])
        if (
            not any(signal is other for other in paired)
            and out.stops_m[0] < beside < out.stops_m[-1]
        ):
            sites.append(Site({"inbound": signal}))
    for site in sites:
        lines = {direction: signal.line_m for direction, signal in site.signals.items()}
        [(known, signal), *_] = site.signals.items()
        if known == "outbound":
            lines.setdefault("inbound", _across(signal.middle_m, outs, backs))
        else:
            lines.setdefault("outbound", _across(signal.middle_m, backs[::-1], outs[::-1]))
        site.position_m = {d: round(float(axis.position_m(d, lines[d])), 1) for d in DIRECTIONS}
    sites.sort(key=lambda site: site.position_m["outbound"] + site.position_m["inbound"])
    for k in range(1, len(sites)):
        for d in DIRECTIONS:
            sites[k].position_m[d] = max(
                sites[k].position_m[d], round(sites[k - 1].position_m[d] + APART_M, 1)
            )
    return sites, axis


def _pair_up(
    sites: list[Site], out: Drive, back: Drive, signals: list[Signal]
) -> list[tuple[float, float]]:
    """Give sites their inbound signal, closest pairs first and never out of order."""
    gaps = sorted(
        (
            abs(out.point_at(site.signals["outbound"].middle_m) - back.point_at(signal.middle_m)),
            k,
            j,
        )
        for k, site in enumerate(sites)
        for j, signal in enumerate(signals)
    )
    pairs: list[tuple[int, int]] = []
    for gap, k, j in gaps:
        if gap < SAME_SITE_M and all((k - a) * (b - j) > 0 for a, b in pairs):
            pairs.append((k, j))
            sites[k].signals["inbound"] = signals[j]
    if pairs:
        return [
            (sites[k].signals["outbound"].middle_m, signals[j].middle_m) for k, j in sorted(pairs)
        ]
    middle = (out.stops_m[0] + out.stops_m[-1]) / 2
    spot = out.point_at(middle)
    return [(middle, shapely.LineString(back.points).project(shapely.Point(spot.real, spot.imag)))]


def _across(metres: float, own: Any, other: Any) -> float:
    """The other drive's metres beside these. Beyond the anchors, they run metre for metre."""
    inside = min(max(metres, own[0]), own[-1])
    return float(np.interp(inside, own, other) - (metres - inside))
