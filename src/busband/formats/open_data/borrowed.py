"""Taking signals' timing and volumes from another corridor of the same street."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from busband.data.corridor import Corridor
from busband.data.schema import DIRECTIONS
from busband.data.short_form import cross_value
from busband.formats.corridor_text import corridor_data
from busband.formats.open_data.sites import Site

TOLERANCE_M, DRIFT = 45.0, 0.05  # and this share of the way from the nearest name that agrees
FEWEST_UNNAMED = 3  # signals that spacing alone has to match
_OF_STOPS = (
    "name",
    "position_m",
    "stop",
    "berths",
    "bay",
    "move_cost",
    "dwell_s",
    "bus_speed",
    "friction_s",
    "join_vph",
)
_GENERIC = set(
    "st street ave av avenue avenida rd road blvd boulevard dr drive ln lane way pkwy parkway hwy "  # noqa: SIM905
    "highway pl place ct court n s e w ne nw se sw north south east west r rua rue calle via "
    "strasse str de da do la the node signal crossing".split()
)
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905
_MIRROR = {
    "outbound": "inbound",
    "inbound": "outbound",
    "left_side": "right_side",
    "right_side": "left_side",
}


@dataclass(frozen=True)
class _Fit:
    sign: int
    pairs: dict[int, int]  # the other corridor's signal, by site
    named: int
    torn: tuple[int, ...]  # sites that two signals fit equally, or that share one


def borrow(sites: list[Site], other: Corridor) -> list[str]:
    """Set the `timing` of the sites that match, and return what did not. Raises a ValueError."""
    ours = [sum(site.position_m.values()) / 2 for site in sites]
    theirs = [(s.position_m.outbound + s.position_m.inbound) / 2 for s in other.intersections]
    names = [_streets(" / ".join(site.streets)) for site in sites]
    alike = [[_agree(own, _streets(s.name)) for s in other.intersections] for own in names]
    pairs = [(k, j) for k in range(len(ours)) for j in range(len(theirs))]
    seeds = [(k, j) for k, j in pairs if alike[k][j]] or [
        (k, j) for k, j in pairs if alike[k][j] is None
    ]
    fits = [_fit(ours, theirs, alike, sign, seed) for seed in seeds[:500] for sign in (1, -1)]
    scores = [(f.named, sum(sites[k].is_junction for k in f.pairs), len(f.pairs)) for f in fits]
    score = max(scores, default=(0, 0, 0))
    best = [fit for fit, own in zip(fits, scores, strict=True) if own == score]
    crossed = "; ".join(site.streets[0] for site in sites if site.streets)
    listed = f"The route crosses {crossed or 'no named street'}"
    if not score[0] and score[2] < FEWEST_UNNAMED:
        raise ValueError(f"no signal matches by street name and spacing. {listed}")
    if any((fit.sign, fit.pairs) != (best[0].sign, best[0].pairs) for fit in best):
        raise ValueError(
            f"it fits the route in two ways; name more of its signals as the map does. {listed}"
        )
    fit = best[0]
    for k, j in fit.pairs.items():
        keys = _timing(other, j)
        sites[k].timing = keys if fit.sign > 0 else _mirrored(keys)
    unmatched = {
        "signals of the map that two of the timing's fit equally": [
            sites[k].name for k in fit.torn
        ],
        "intersections that the timing lacks, and whose own is assumed": [
            site.name
            for k, site in enumerate(sites)
            if site.is_junction and not site.timing and k not in fit.torn
        ],
        "crossings that the timing lacks, and that are left out": [
            site.name for site in sites if not site.is_junction and not site.timing
        ],
        "signals of the timing that match none on the route": [
            s.name for j, s in enumerate(other.intersections) if j not in fit.pairs.values()
        ],
    }
    return [f"Not matched, {what}: {'; '.join(own)}" for what, own in unmatched.items() if own]


def _fit(
    ours: list[float],
    theirs: list[float],
    alike: list[list[bool | None]],
    sign: int,
    seed: tuple[int, int],
) -> _Fit:
    """Outwards from the `seed`, so that each name that agrees corrects the drift."""
    anchors, pairs, torn = [seed], dict[int, int](), []
    for k in sorted(range(len(ours)), key=lambda k: abs(ours[k] - ours[seed[0]])):
        a, b = min(anchors, key=lambda anchor: abs(ours[anchor[0]] - ours[k]))
        expected, slack = (
            theirs[b] + sign * (ours[k] - ours[a]),
            TOLERANCE_M + DRIFT * abs(ours[k] - ours[a]),
        )
        near = [j for j, at in enumerate(theirs) if abs(at - expected) <= slack]
        found = [j for j in near if alike[k][j]] or [j for j in near if alike[k][j] is None]
        if len(found) == 1:
            pairs[k] = found[0]
            anchors += [(k, found[0])] * bool(alike[k][found[0]])
        torn += [k] * (len(found) > 1)
    for j in set(pairs.values()):
        rivals = [k for k in pairs if pairs[k] == j]
        named = [k for k in rivals if alike[k][j]]
        for k in rivals if len(rivals) > 1 else ():
            if named != [k]:
                del pairs[k]
                torn += [k] * (len(named) != 1)
    return _Fit(sign, pairs, sum(bool(alike[k][j]) for k, j in pairs.items()), tuple(sorted(torn)))


def _streets(name: str) -> list[set[str]]:
    """The telling words of each street in a name: "N. 5th Ave & Oak St" gives 5 and oak."""
    plain = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(c for c in plain if not unicodedata.combining(c))
    if re.fullmatch(r"(node|signal|s|int)?[ #.]*\d+", plain) and not plain.isdigit():
        return []
    found = []
    for street in re.split(r"[/&@;]| and | at ", plain):
        words = [
            re.sub(r"(?<=\d)(st|nd|rd|th)$|(?<=\w{3})str(asse)?$", "", w)
            for w in re.findall(r"\w+", street)
        ]
        words = [str(_ORDINALS.index(word) + 1) if word in _ORDINALS else word for word in words]
        found += [set(words) - _GENERIC or set(words[:1])] * bool(words)
    return found


def _agree(ours: list[set[str]], theirs: list[set[str]]) -> bool | None:
    """None where one of them has no name."""
    return any(a <= b or b <= a for a in ours for b in theirs) if ours and theirs else None


def _timing(other: Corridor, index: int) -> dict[str, Any]:
    """A signal's keys but those of its stops, with all that it takes from its corridor."""
    signal = other.intersections[index]
    keys = {k: v for k, v in corridor_data(signal).items() if not k.startswith(_OF_STOPS)}
    keys["cycle_s"] = other.cycle_of(signal)
    for key in ("amber_s", "all_red_s", "min_green_s", "pedestrian_s"):
        if key in other.model_fields_set and key not in keys:
            keys[key] = getattr(other, key)
    keys["car_speed_mps"] = {
        d: signal.car_speed_mps[d] or other.car.speed_mps[d] for d in DIRECTIONS
    }
    for group in keys.get("lane_groups", ()):
        group.setdefault("saturation_vphpl", other.car.saturation_vphpl)
    if not signal.phases:
        keys["flow_vph"] = {d: other.flow_of(signal, d) for d in DIRECTIONS}
    if not signal.lane_groups:
        stated = {key: cross_value(other, signal, key) for key in ("flow_vph", "lanes")}
        keys["cross"] = stated | keys.get("cross", {})
        if "lanes" in other.car.model_fields_set:
            keys["lanes"] = {d: signal.lanes[d] or other.car.lanes[d] for d in DIRECTIONS}
    return keys


def _mirrored(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {_MIRROR.get(k, k): _mirrored(item, k) for k, item in value.items()}
    if isinstance(value, list):
        return [_mirrored(item) for item in value]
    if key in ("approach", "to") and value:
        leg = value.rstrip("0123456789")
        return _MIRROR[leg] + value[len(leg) :]
    return value
