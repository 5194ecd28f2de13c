"""The roads and signals of an extract within a box, read as a stream.

A point on the map is a complex number: its real part is metres east, and its imaginary part metres
north. Distances and headings are then plain arithmetic.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import osmium
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj

from busband.data.errors import InputError
from busband.formats.files import check_size
from busband.formats.osm.road import MAIN, OsmRoad

Floats = NDArray[np.float64]
Degrees = dict[int, tuple[float, float]]  # The longitude and latitude of each node.

MAX_XML_BYTES = 8_000_000_000
# The size of a .gz or .bz2 file says little of its content.
MAX_BYTES_BY_SUFFIX = {".pbf": 2_000_000_000, ".gz": 200_000_000, ".bz2": 200_000_000}
IN_MEMORY_BYTES = 50_000_000  # For a larger file, the places of the nodes go to a scratch file.
METRES_A_DEGREE = 111_000  # of latitude
LONGEST_WAY_DEGREES = 0.03  # A way whose ends are both further outside the box does not cross it.

_ROAD_KINDS = (*MAIN, "unclassified", "residential", "living_street", "road", "service")
_KEPT_TAGS = re.compile(
    r"name$|ref$|highway|oneway|junction|lanes|maxspeed|bus|psv|access|motor|service|vehicle"
)


class Frame:
    """A flat map, in metres east and north of one place."""

    def __init__(self, lon: float, lat: float) -> None:
        self._projection = Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")

    def metres(self, degrees: ArrayLike) -> Floats:
        """Rows of longitude and latitude, as rows of metres east and north."""
        lons, lats = np.reshape(degrees, (-1, 2)).T
        return np.column_stack(self._projection(lons, lats))

    def points(self, degrees: ArrayLike) -> NDArray[np.complex128]:
        """Rows of longitude and latitude, as points."""
        east, north = self.metres(degrees).T
        return east + 1j * north

    def degrees(self, metres: ArrayLike) -> Floats:
        east, north = np.reshape(metres, (-1, 2)).T
        return np.column_stack(self._projection(east, north, inverse=True))


@dataclass
class Extract:
    """The part of a map that a corridor needs. Build one with `read_extract`."""

    path: Path
    frame: Frame
    roads: list[OsmRoad] = field(default_factory=list)
    places: dict[int, complex] = field(default_factory=dict)
    """The point of each node."""
    signals: dict[int, int] = field(default_factory=dict)
    """For each node with a signal, the sense of travel that it stops, or 0 for both."""


class _Box(NamedTuple):
    """In degrees."""

    west: float
    south: float
    east: float
    north: float

    def holds(self, location: Any, margin: float = 0.0) -> bool:
        return bool(
            location.valid()
            and self.west - margin <= location.lon <= self.east + margin
            and self.south - margin <= location.lat <= self.north + margin
        )

    def meets_box_of(self, degrees: Degrees) -> bool:
        lons, lats = zip(*degrees.values(), strict=True)
        meets_across = min(lons) <= self.east and max(lons) >= self.west
        return meets_across and min(lats) <= self.north and max(lats) >= self.south


def read_extract(path: Path, around: Floats, margin_m: float, roads: bool = True) -> Extract:
    """The signals, and perhaps the roads, within `margin_m` of the box around some places."""
    if not path.is_file():
        raise InputError(f"{path}: cannot be read: there is no such file")
    size = path.stat().st_size
    check_size(path, size, MAX_BYTES_BY_SUFFIX.get(path.suffix.lower(), MAX_XML_BYTES))
    mean_lon, mean_lat = around.mean(axis=0)
    margin = margin_m / METRES_A_DEGREE / np.array([np.cos(np.radians(mean_lat)), 1])
    box = _Box(*(around.min(axis=0) - margin).tolist(), *(around.max(axis=0) + margin).tolist())

    extract = Extract(path, Frame(mean_lon, mean_lat))
    try:
        with TemporaryDirectory(prefix="busband-") as scratch:
            store = "flex_mem" if size < IN_MEMORY_BYTES else f"sparse_file_array,{scratch}/nodes"
            # This notes where each node is as the nodes go by, and later tells the ways.
            locations = osmium.NodeLocationsForWays(osmium.index.create_map(store))
            locations.ignore_errors()
            degrees = _read_signals(extract, box, locations if roads else None)
            if roads:
                degrees |= _read_roads(extract, box, locations)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        cause = f"is not a readable .osm or .osm.pbf file ({error!s:.150})"
        raise InputError(f"{path}: {cause}") from None
    points = extract.frame.points(list(degrees.values()))
    extract.places = dict(zip(degrees, points.tolist(), strict=True))
    return extract


def _stream(path: Path, kind: Any, *filters: Any) -> Any:
    """The file's nodes or ways. Downloads often lack a suffix, so XML is told by its content."""
    with path.open("rb") as file:
        is_xml = file.read(64).lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")
    objects = osmium.FileProcessor(
        osmium.io.File(str(path.resolve()), "osm" if is_xml else ""), kind
    )
    for one in filters:
        if one is not None:
            objects = objects.with_filter(one)
    return objects


def _read_signals(extract: Extract, box: _Box, locations: Any) -> Degrees:
    """Add the signals. Nodes have a pass of their own, since some files list ways before them."""
    has_signal = osmium.filter.TagFilter(
        ("highway", "traffic_signals"), ("crossing", "traffic_signals"), ("crossing:signals", "yes")
    )
    degrees = {}
    for node in _stream(extract.path, osmium.osm.NODE, locations, has_signal):
        has_cycle = node.tags.get("traffic_signals") not in ("blinker", "emergency", "ramp_meter")
        if has_cycle and box.holds(node.location):
            facing = node.tags.get("traffic_signals:direction") or node.tags.get("direction")
            extract.signals[node.id] = {"forward": 1, "backward": -1}.get(facing, 0)
            degrees[node.id] = (node.location.lon, node.location.lat)
    return degrees


def _read_roads(extract: Extract, box: _Box, locations: Any) -> Degrees:
    """Add the roads that come into the box, each without the nodes that the file lacks."""
    degrees: Degrees = {}
    for way in _stream(extract.path, osmium.osm.WAY, osmium.filter.KeyFilter("highway"), locations):
        if len(way.nodes) < 2 or not _is_road(way.tags):
            continue
        # Looking at the ends alone is much quicker than at all nodes, and rules out most ways.
        ends = (way.nodes[0].location, way.nodes[-1].location)
        if all(end.valid() and not box.holds(end, LONGEST_WAY_DEGREES) for end in ends):
            continue
        known = {node.ref: (node.lon, node.lat) for node in way.nodes if node.location.valid()}
        if len(known) > 1 and box.meets_box_of(known):
            degrees |= known
            nodes = tuple(node.ref for node in way.nodes if node.ref in known)
            tags = {key: value for key, value in way.tags if _KEPT_TAGS.match(key)}
            extract.roads.append(OsmRoad(nodes, tags))
    return degrees


def _is_road(tags: Any) -> bool:
    """Whether cars or buses drive on a way."""
    if tags["highway"] in ("platform", "bus_stop", "footway") or tags.get("area") == "yes":
        return False
    takes_buses = any(tags.get(key) in ("yes", "designated") for key in ("bus", "psv"))
    return takes_buses or tags["highway"].removesuffix("_link") in _ROAD_KINDS
