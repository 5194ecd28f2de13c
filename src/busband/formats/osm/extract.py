"""The roads and signals of an extract within a box, read as a stream."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import osmium
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj

from busband.data.errors import InputError
from busband.data.units import UNITS
from busband.formats.files import check_size

Floats = NDArray[np.float64]
MAX_BYTES = {".pbf": 2_000_000_000, "": 8_000_000_000}
MAX_PACKED_BYTES = 200_000_000  # of .gz and .bz2, whose size says little of their content
IN_MEMORY_BYTES = 50_000_000  # beyond this, the places of the nodes go to a scratch file
MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary", "busway", "bus_guideway")
ROADS = (*MAIN, "unclassified", "residential", "living_street", "road", "service")
_KEPT = re.compile(
    r"name$|ref$|highway|oneway|junction|lanes|maxspeed|bus|psv|access|motor|service|vehicle"
)
_LONG_WAY = 0.03  # degrees by which a way's ends may lie outside the box that it crosses


class Frame:
    """Metres east and north of a place."""

    def __init__(self, lon: float, lat: float) -> None:
        self._proj = Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")

    def metres(self, degrees: ArrayLike) -> Floats:
        return np.column_stack(self._proj(*np.reshape(degrees, (-1, 2)).T))

    def degrees(self, metres: ArrayLike) -> Floats:
        east, north = np.reshape(metres, (-1, 2)).T
        return np.column_stack(self._proj(east, north, inverse=True))


@dataclass(frozen=True, eq=False)
class Road:
    nodes: tuple[int, ...]
    tags: dict[str, str]

    @property
    def name(self) -> str:
        return self.tags.get("name") or self.tags.get("ref", "")

    @property
    def kind(self) -> str:
        return self.tags["highway"].removesuffix("_link")

    @property
    def oneway(self) -> int:
        """1 along its nodes, -1 against them, and 0 for both."""
        implied = self.tags.get("junction") in ("roundabout", "circular") or self.kind == "motorway"
        return {"yes": 1, "true": 1, "1": 1, "-1": -1, "no": 0}.get(
            self.tags.get("oneway", ""), implied
        )

    @property
    def is_busway(self) -> bool:
        closed = any(
            self.tags.get(key) in ("no", "psv", "bus")
            for key in ("access", "vehicle", "motor_vehicle", "motorcar")
        )
        open_to_buses = any(self.tags.get(key) in ("yes", "designated") for key in ("bus", "psv"))
        is_minor = self.kind not in MAIN and "designated" in (
            self.tags.get("bus"),
            self.tags.get("psv"),
        )
        return (
            self.kind.startswith("bus")
            or self.tags.get("service") == "bus"
            or (closed and open_to_buses)
            or is_minor
        )

    def lets_buses(self, sense: int) -> bool:
        exempt = "no" in (self.tags.get("oneway:bus"), self.tags.get("oneway:psv"))
        contraflow = any("opposite" in value for key, value in self.tags.items() if "busway" in key)
        return self.oneway in (0, sense) or exempt or contraflow

    def bus_lanes(self, sense: int) -> int:
        """In one sense of travel."""
        side = "forward" if sense > 0 else "backward"
        for mode in ("bus", "psv"):
            both = self._number(f"lanes:{mode}") or 0
            listed = self.tags.get(f"{mode}:lanes:{side}") or self.tags.get(
                f"{mode}:lanes", ""
            ) * bool(self.oneway)
            own = self._number(f"lanes:{mode}:{side}") or (both if self.oneway else both // 2)
            if count := own or listed.count("designated"):
                return int(count)
        keys = ["busway", "busway:both", "busway:right" if sense > 0 else "busway:left"]
        return int(
            any(self.tags.get(k) == "lane" for k in keys + ["busway:left"] * (self.oneway > 0))
        )

    def car_lanes(self, sense: int) -> int | None:
        own, whole = (
            self._number(f"lanes:{'forward' if sense > 0 else 'backward'}"),
            self._number("lanes"),
        )
        count = own or (whole and (whole if self.oneway else whole // 2 or 1))
        return max(int(count) - self.bus_lanes(sense), 1) if count else None

    def limit_mps(self, sense: int) -> float | None:
        text = self.tags.get(f"maxspeed:{'forward' if sense > 0 else 'backward'}") or self.tags.get(
            "maxspeed", ""
        )
        match = re.match(r"([1-9]\d{0,2})\s*(mph)?", text)
        return min(max(int(match[1]) * UNITS[match[2] or "kmh"][1], 2.0), 40.0) if match else None

    def _number(self, key: str) -> int | None:
        match = re.match(r"\d\d?", self.tags.get(key, ""))
        return int(match[0]) if match else None


@dataclass
class Extract:
    """Build one with `read_extract`. `signals` holds the sense of its way that each faces, or 0."""

    path: Path
    frame: Frame
    roads: list[Road] = field(default_factory=list)
    places: dict[int, complex] = field(default_factory=dict)  # metres east and north, by node
    signals: dict[int, int] = field(default_factory=dict)


def read_extract(path: Path, around: Floats, margin_m: float, roads: bool = True) -> Extract:
    """What lies within `margin_m` of the box of some longitudes and latitudes."""
    if not path.is_file():
        raise InputError(f"{path}: cannot be read: there is no such file")
    size, suffix = path.stat().st_size, path.suffix.lower()
    check_size(
        path,
        size,
        MAX_PACKED_BYTES if suffix in (".gz", ".bz2") else MAX_BYTES.get(suffix, MAX_BYTES[""]),
    )
    margin = margin_m / 111_000 / np.array([np.cos(np.radians(around[:, 1].mean())), 1])
    box = (*(around.min(axis=0) - margin).tolist(), *(around.max(axis=0) + margin).tolist())
    extract, degrees = Extract(path, Frame(*around.mean(axis=0))), dict[int, tuple[float, float]]()
    try:
        with TemporaryDirectory(prefix="busband-") as scratch:
            store = "flex_mem" if size < IN_MEMORY_BYTES else f"sparse_file_array,{scratch}/nodes"
            places = osmium.NodeLocationsForWays(osmium.index.create_map(store))
            places.ignore_errors()
            _read_signals(extract, degrees, box, [places] * roads)
            if roads:
                _read_roads(extract, degrees, box, places)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: is not a readable .osm or .osm.pbf file ({error!s:.150})"
        ) from None
    metres = extract.frame.metres(list(degrees.values())) @ np.array([1, 1j])
    extract.places = dict(zip(degrees, metres.tolist(), strict=True))
    return extract


def _stream(path: Path, kind: Any, *filters: Any) -> Any:
    with path.open("rb") as stream:
        is_xml = stream.read(64).lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")
    objects = osmium.FileProcessor(osmium.io.File(str(path.resolve()), "osm" * is_xml), kind)
    for each in filters:
        objects = objects.with_filter(each)
    return objects


def _inside(location: Any, box: tuple[float, ...], beyond: float = 0.0) -> bool:
    return bool(
        location.valid()
        and box[0] - beyond <= location.lon <= box[2] + beyond
        and box[1] - beyond <= location.lat <= box[3] + beyond
    )


def _read_signals(
    extract: Extract, degrees: dict[int, Any], box: tuple[float, ...], first: list[Any]
) -> None:
    """Nodes have a pass of their own, since not every file lists them before its ways."""
    lit = osmium.filter.TagFilter(
        ("highway", "traffic_signals"), ("crossing", "traffic_signals"), ("crossing:signals", "yes")
    )
    for node in _stream(extract.path, osmium.osm.NODE, *first, lit):
        is_usual = node.tags.get("traffic_signals") not in ("blinker", "emergency", "ramp_meter")
        if is_usual and _inside(node.location, box):
            facing = node.tags.get("traffic_signals:direction") or node.tags.get("direction")
            extract.signals[node.id] = {"forward": 1, "backward": -1}.get(facing, 0)
            degrees[node.id] = node.location.lon, node.location.lat


def _read_roads(
    extract: Extract, degrees: dict[int, Any], box: tuple[float, ...], places: Any
) -> None:
    for way in _stream(extract.path, osmium.osm.WAY, osmium.filter.KeyFilter("highway"), places):
        tags, nodes = way.tags, way.nodes
        is_road = (
            tags["highway"].removesuffix("_link") in ROADS
            or "designated" in (tags.get("bus"), tags.get("psv"))
            or "yes" in (tags.get("bus"), tags.get("psv"))
        )
        if (
            not is_road
            or tags["highway"] in ("platform", "bus_stop", "footway")
            or len(nodes) < 2
            or tags.get("area") == "yes"
        ):
            continue
        ends = nodes[0].location, nodes[-1].location
        if all(end.valid() and not _inside(end, box, _LONG_WAY) for end in ends):
            continue
        known = {n.ref: (n.lon, n.lat) for n in nodes if n.location.valid()}
        lons, lats = zip(*known.values(), strict=True) if known else ((0,), (0,))
        if (
            len(known) > 1
            and min(lons) <= box[2]
            and max(lons) >= box[0]
            and min(lats) <= box[3]
            and max(lats) >= box[1]
        ):
            degrees |= known
            kept = {key: value for key, value in tags if _KEPT.match(key)}
            extract.roads.append(Road(tuple(n.ref for n in nodes if n.ref in known), kept))
