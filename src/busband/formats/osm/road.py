"""What the tags of an OpenStreetMap way say about its lanes, its limit and who may use it.

A `sense` of travel is 1 along the order of the way's nodes, and -1 against it.
"""

import re
from dataclasses import dataclass

from busband.data.units import UNITS

MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary", "busway", "bus_guideway")
SLOWEST_MPS, FASTEST_MPS = 2.0, 40.0  # A limit outside these is a slip in the map.
_SENSE_WORDS = {1: "forward", -1: "backward"}
_ONEWAY_VALUES = {"yes": 1, "true": 1, "1": 1, "-1": -1, "no": 0}


@dataclass(frozen=True, eq=False)
class OsmRoad:
    nodes: tuple[int, ...]
    tags: dict[str, str]

    @property
    def name(self) -> str:
        return self.tags.get("name") or self.tags.get("ref", "")

    @property
    def kind(self) -> str:
        """Its class, such as `primary`. A slip road has that of its main road."""
        return self.tags["highway"].removesuffix("_link")

    @property
    def oneway(self) -> int:
        """The only sense in which it may be driven, or 0 for both."""
        is_implied = (
            self.tags.get("junction") in ("roundabout", "circular") or self.kind == "motorway"
        )
        return _ONEWAY_VALUES.get(self.tags.get("oneway", ""), 1 if is_implied else 0)

    @property
    def is_busway(self) -> bool:
        """Whether it is a road for buses alone."""
        if self.kind.startswith("bus") or self.tags.get("service") == "bus":
            return True
        for_buses = {self.tags.get("bus"), self.tags.get("psv")}
        for_cars = {
            self.tags.get(key) for key in ("access", "vehicle", "motor_vehicle", "motorcar")
        }
        if for_cars & {"no", "psv", "bus"} and for_buses & {"yes", "designated"}:
            return True
        return self.kind not in MAIN and "designated" in for_buses

    def lets_buses(self, sense: int) -> bool:
        are_exempt = "no" in (self.tags.get("oneway:bus"), self.tags.get("oneway:psv"))
        has_contraflow = any(
            "opposite" in value for key, value in self.tags.items() if "busway" in key
        )
        return self.oneway in (0, sense) or are_exempt or has_contraflow

    def bus_lanes(self, sense: int) -> int:
        """How many lanes are kept for buses. Mappers count them, list them, or name their side."""
        side = _SENSE_WORDS[sense]
        for vehicle in ("bus", "psv"):
            counted = self._number(f"lanes:{vehicle}") or 0
            if not self.oneway:
                counted //= 2
            listed = self.tags.get(f"{vehicle}:lanes:{side}", "")
            if not listed and self.oneway:
                listed = self.tags.get(f"{vehicle}:lanes", "")
            count = self._number(f"lanes:{vehicle}:{side}") or counted or listed.count("designated")
            if count:
                return count
        keys = ["busway", "busway:both", "busway:right" if sense > 0 else "busway:left"]
        if self.oneway > 0:
            keys.append("busway:left")
        return 1 if any(self.tags.get(key) == "lane" for key in keys) else 0

    def car_lanes(self, sense: int) -> int | None:
        """The lanes that are left for cars; None if the map does not say."""
        count = self._number(f"lanes:{_SENSE_WORDS[sense]}")
        both_ways = self._number("lanes")
        if not count and both_ways:
            count = both_ways if self.oneway else max(both_ways // 2, 1)
        return max(count - self.bus_lanes(sense), 1) if count else None

    def limit_mps(self, sense: int) -> float | None:
        text = self.tags.get(f"maxspeed:{_SENSE_WORDS[sense]}") or self.tags.get("maxspeed", "")
        match = re.match(r"(?P<limit>[1-9]\d{0,2})\s*(?P<unit>mph)?", text)
        if match is None:
            return None
        limit_mps = int(match["limit"]) * UNITS[match["unit"] or "kmh"].factor
        return min(max(limit_mps, SLOWEST_MPS), FASTEST_MPS)

    def _number(self, key: str) -> int | None:
        match = re.match(r"\d\d?", self.tags.get(key, ""))
        return int(match[0]) if match else None
