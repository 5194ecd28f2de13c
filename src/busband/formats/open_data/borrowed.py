"""Taking signals' timing and volumes from another corridor of the same street."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from busband.data.corridor import Corridor
from busband.data.intersection import Intersection
from busband.data.lanes import unnumbered
from busband.data.short_form import cross_value
from busband.formats.corridor_text import corridor_data
from busband.formats.imported import Data, by_direction
from busband.formats.open_data.sites import SignalSite

# A signal may lie this far from where its spacing puts it, and this share of the way from the
# nearest signal whose name agrees.
TOLERANCE_M = 45.0
DRIFT = 0.05
FEWEST_UNNAMED = 3  # If no name agrees, spacing alone has to match so many signals.
MOST_STARTS = 500  # pairs of signals from which a match is tried

# Keys that start like these are about the stops or the links, which the map and the feed give.
_NOT_BORROWED = (
    *("name", "position_m", "stop", "berths", "bay", "move_cost"),
    *("dwell_s", "bus_speed", "friction_s", "join_vph"),
)
# These words do not tell one street from another.
_GENERIC_WORDS = {
    *("st", "street", "ave", "av", "avenue", "avenida", "rd", "road", "blvd", "boulevard"),
    *("dr", "drive", "ln", "lane", "way", "pkwy", "parkway", "hwy", "highway", "pl", "place"),
    *("ct", "court", "r", "rua", "rue", "calle", "via", "strasse", "str"),
    *("n", "s", "e", "w", "ne", "nw", "se", "sw", "north", "south", "east", "west"),
    *("de", "da", "do", "la", "the", "node", "signal", "crossing"),
}
_ORDINALS = (
    *("first", "second", "third", "fourth", "fifth"),
    *("sixth", "seventh", "eighth", "ninth", "tenth"),
)
_OPPOSITE_LEGS = {
    "outbound": "inbound",
    "inbound": "outbound",
    "left_side": "right_side",
    "right_side": "left_side",
}


@dataclass(frozen=True)
class _Match:
    """One way to lay the other corridor's signals on the route's sites."""

    is_reversed: bool
    signal_of_site: dict[int, int]
    agreeing_names: int
    ambiguous_sites: tuple[int, ...]
    """Those that two signals fit equally, or that share one signal with another site."""


def borrow(sites: list[SignalSite], other: Corridor) -> list[str]:
    """Set the `timing` of the sites that match a signal, and return notes on what did not.

    Raises a ValueError if the other corridor does not fit the route in exactly one way.
    """
    match = _Matcher(sites, other).best()
    for site_index, signal_index in match.signal_of_site.items():
        keys = _timing_keys(other, other.intersections[signal_index])
        sites[site_index].timing = _mirrored(keys) if match.is_reversed else keys

    untimed = {index: site for index, site in enumerate(sites) if not site.timing}
    names_by_note = {
        "signals of the map that two of the timing's fit equally": [
            sites[index].name for index in match.ambiguous_sites
        ],
        "intersections that the timing lacks, and whose own is assumed": [
            site.name
            for index, site in untimed.items()
            if site.is_junction and index not in match.ambiguous_sites
        ],
        "crossings that the timing lacks, and that are left out": [
            site.name for site in untimed.values() if not site.is_junction
        ],
        "signals of the timing that match none on the route": [
            signal.name
            for index, signal in enumerate(other.intersections)
            if index not in match.signal_of_site.values()
        ],
    }
    return [
        f"Not matched, {note}: {'; '.join(names)}" for note, names in names_by_note.items() if names
    ]


class _Matcher:
    """Matches sites and signals, both by their indexes, by street names and by spacing."""

    def __init__(self, sites: list[SignalSite], other: Corridor) -> None:
        self.sites = sites
        self.sites_m = [sum(site.position_m.values()) / 2 for site in sites]
        self.signals_m = [
            (signal.position_m.outbound + signal.position_m.inbound) / 2
            for signal in other.intersections
        ]
        signal_streets = [_telling_words(signal.name) for signal in other.intersections]
        # By site and signal: whether their names agree, or None if one has no name.
        self.names_agree: dict[tuple[int, int], bool | None] = {}
        for site_index, site in enumerate(sites):
            site_streets = _telling_words(" / ".join(site.streets))
            for signal_index, streets in enumerate(signal_streets):
                self.names_agree[site_index, signal_index] = _share_a_street(site_streets, streets)

    def best(self) -> _Match:
        """The match with the most names that agree, then junctions, then sites of any kind."""
        matches = [
            self._grown_from(start, is_reversed)
            for start in self._likeliest(list(self.names_agree))[:MOST_STARTS]
            for is_reversed in (False, True)
        ]
        names, junctions, sites = max(map(self._score, matches), default=(0, 0, 0))
        crossed = "; ".join(site.streets[0] for site in self.sites if site.streets)
        hint = f"The route crosses {crossed or 'no named street'}"
        if names == 0 and sites < FEWEST_UNNAMED:
            raise ValueError(f"no signal matches by street name and spacing. {hint}")
        best, *equals = (
            match for match in matches if self._score(match) == (names, junctions, sites)
        )
        for other in equals:
            if (other.is_reversed, other.signal_of_site) != (best.is_reversed, best.signal_of_site):
                advice = "name more of its signals as the map does"
                raise ValueError(f"it fits the route in two ways; {advice}. {hint}")
        return best

    def _score(self, match: _Match) -> tuple[int, int, int]:
        junctions = sum(self.sites[index].is_junction for index in match.signal_of_site)
        return match.agreeing_names, junctions, len(match.signal_of_site)

    def _likeliest(self, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """The pairs whose names agree, or else those whose names at least do not disagree."""
        agreeing = [pair for pair in pairs if self.names_agree[pair]]
        return agreeing or [pair for pair in pairs if self.names_agree[pair] is None]

    def _grown_from(self, start: tuple[int, int], is_reversed: bool) -> _Match:
        """Match outwards from one pair, so that each name that agrees corrects the drift."""
        sites_m, signals_m = self.sites_m, self.signals_m
        anchors = {start[0]: start[1]}
        signal_of_site: dict[int, int] = {}
        ambiguous = []
        for site in sorted(
            range(len(sites_m)), key=lambda one: abs(sites_m[one] - sites_m[start[0]])
        ):
            anchor = min(anchors, key=lambda one: abs(sites_m[one] - sites_m[site]))
            ahead_m = sites_m[site] - sites_m[anchor]
            expected_m = signals_m[anchors[anchor]] + (-ahead_m if is_reversed else ahead_m)
            slack_m = TOLERANCE_M + DRIFT * abs(ahead_m)
            near = [
                index for index, at_m in enumerate(signals_m) if abs(at_m - expected_m) <= slack_m
            ]
            pairs = self._likeliest([(site, signal) for signal in near])
            if len(pairs) > 1:
                ambiguous.append(site)
            elif pairs:
                _, signal_of_site[site] = pairs[0]
                if self.names_agree[pairs[0]]:
                    anchors.setdefault(site, signal_of_site[site])
        ambiguous += self._drop_shared(signal_of_site)
        agreeing_names = sum(bool(self.names_agree[pair]) for pair in signal_of_site.items())
        return _Match(is_reversed, signal_of_site, agreeing_names, tuple(sorted(ambiguous)))

    def _drop_shared(self, signal_of_site: dict[int, int]) -> list[int]:
        """Leave a shared signal to the one site with its name. Returns the sites left in doubt."""
        ambiguous = []
        for signal in set(signal_of_site.values()):
            rivals = [site for site, taken in signal_of_site.items() if taken == signal]
            if len(rivals) == 1:
                continue
            named = [site for site in rivals if self.names_agree[site, signal]]
            for site in rivals:
                if named != [site]:
                    del signal_of_site[site]
            if len(named) != 1:
                ambiguous += rivals
        return ambiguous


def _telling_words(name: str) -> list[set[str]]:
    """The words that tell each street in a name: "N. 5th Ave & Oak St" gives 5 and oak."""
    decomposed = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(character for character in decomposed if not unicodedata.combining(character))
    if re.fullmatch(r"(node|signal|s|int)?[ #.]*\d+", plain) and not plain.isdigit():
        return []  # "Signal 3" is no name of a street.
    streets = []
    for street in re.split(r"[/&@;]| and | at ", plain):
        words = [_stem(word) for word in re.findall(r"\w+", street)]
        if words:
            streets.append(set(words) - _GENERIC_WORDS or {words[0]})
    return streets


def _stem(word: str) -> str:
    """5 for "5th" and "fifth", and "haupt" for "hauptstrasse"."""
    word = re.sub(r"(?<=\d)(st|nd|rd|th)$|(?<=\w{3})str(asse)?$", "", word)
    return str(_ORDINALS.index(word) + 1) if word in _ORDINALS else word


def _share_a_street(streets: list[set[str]], others: list[set[str]]) -> bool | None:
    """Whether all words of a street are in one of the other name's. None if one has no street."""
    if not streets or not others:
        return None
    return any(words <= other or other <= words for words in streets for other in others)


def _timing_keys(corridor: Corridor, signal: Intersection) -> Data:
    """A signal's keys for its timing and traffic, with all that it takes from its corridor."""
    keys = {
        key: value
        for key, value in corridor_data(signal).items()
        if not key.startswith(_NOT_BORROWED)
    }
    keys["cycle_s"] = corridor.cycle_of(signal)
    for key in ("amber_s", "all_red_s", "min_green_s", "pedestrian_s"):
        if key in corridor.model_fields_set and getattr(signal, key) is None:
            keys[key] = getattr(corridor, key)
    keys["car_speed_mps"] = by_direction(
        lambda way: signal.car_speed_mps[way] or corridor.car.speed_mps[way]
    )
    for group in keys.get("lane_groups", ()):
        group.setdefault("saturation_vphpl", corridor.car.saturation_vphpl)
    if not signal.phases:
        keys["flow_vph"] = by_direction(lambda way: corridor.flow_of(signal, way))
    if not signal.lane_groups:
        cross = {key: cross_value(corridor, signal, key) for key in ("flow_vph", "lanes")}
        keys["cross"] = cross | keys.get("cross", {})
        if "lanes" in corridor.car.model_fields_set:
            keys["lanes"] = by_direction(lambda way: signal.lanes[way] or corridor.car.lanes[way])
    return keys


def _mirrored(value: Any, key: str = "") -> Any:
    """A signal's keys as they read from the other end of the corridor."""
    if isinstance(value, dict):
        return {
            _OPPOSITE_LEGS.get(name, name): _mirrored(item, name) for name, item in value.items()
        }
    if isinstance(value, list):
        return [_mirrored(item) for item in value]
    if key in ("approach", "to") and value:
        leg = unnumbered(value)
        return _OPPOSITE_LEGS[leg] + value.removeprefix(leg)
    return value
