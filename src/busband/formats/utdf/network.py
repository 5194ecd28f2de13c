"""The nodes and links of a UTDF file, in metres and seconds."""

import logging
import statistics
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from busband.data.errors import InputError
from busband.data.units import UNITS
from busband.data.values import COMPASS
from busband.formats.utdf.file import UtdfFile

log = logging.getLogger(__name__)

# Values of TYPE under [Nodes].
SIGNAL = 0
ROUNDABOUT = 4

_MOST_NODES_OF_A_CONTROLLER = 8
_TRAVEL_TIME_RECORDS = {"Links": "Time", "Lanes": "TravelTime"}  # by section
# What speed times travel time over distance comes to in each system of units.
_METRIC_RATIO = 3.6
_US_RATIO = 0.682


@dataclass(frozen=True)
class UtdfLink:
    """One direction of the road between two nodes."""

    start: str
    end: str
    column: str
    """The column that holds its distance and speed, in the records of its end."""
    street: str
    length_m: float

    @property
    def heading(self) -> str:
        """Its heading as it arrives, such as NB."""
        return self.column[:2]


def bearing(heading: str) -> int:
    """A heading in eighths of a circle, clockwise from north."""
    return COMPASS.index(heading) if heading in COMPASS else 0


class UtdfNetwork:
    """Which nodes are linked, and which controller runs each signal."""

    def __init__(self, file: UtdfFile) -> None:
        file.require("Lanes", "Timeplans", "Phases")
        self.file = file
        # Lane groups repeat the links that arrive at intersections, but know nothing of bends.
        self._section = "Links" if file.has("Links") else "Lanes"
        self.is_metric = self._has_metric_units()
        self.length_unit_m = UNITS["m" if self.is_metric else "ft"].factor
        self.speed_unit_mps = UNITS["kmh" if self.is_metric else "mph"].factor
        self.links: dict[tuple[str, str], UtdfLink] = {}  # by their start and end
        self.leaving: dict[str, list[UtdfLink]] = defaultdict(list)
        self.arriving: dict[str, list[UtdfLink]] = defaultdict(list)
        for node in file.nodes(self._section, "Distance"):
            self._add_links_to(node)
        self.controllers = self._controllers()

    def kind(self, node: str) -> float | None:
        return self.file.get("Nodes", node=node).optional("TYPE")

    def is_signal(self, node: str) -> bool:
        """Whether a node is a signal with a timing plan. One that no longer is keeps its plan."""
        return node in self.controllers and self.kind(node) in (SIGNAL, None)

    def nodes_run_by(self, controller: str) -> list[str]:
        return [node for node, owner in self.controllers.items() if owner == controller]

    def along(self, nodes: list[str]) -> list[UtdfLink]:
        """The links from each node to the next; none at all if one is missing."""
        steps = list(pairwise(nodes))
        if not all(step in self.links for step in steps):
            return []
        return [self.links[step] for step in steps]

    def mean_speed_mps(self, links: list[UtdfLink]) -> float:
        time_s = sum(link.length_m / self._speed_mps(link) for link in links)
        return round(sum(link.length_m for link in links) / time_s, 4)

    def posted_mps(self, link: UtdfLink) -> float | None:
        """The speed of a link off the corridor, if it has one that a corridor file can hold."""
        record = self.file.get(self._section, "Speed", link.end)
        speed = record.detail(link.column, 1 / self.speed_unit_mps, 50 / self.speed_unit_mps)
        return round(speed * self.speed_unit_mps, 2) if speed else None

    def _speed_mps(self, link: UtdfLink) -> float:
        """The link's speed, or the one that a travel time typed over Synchro's own implies."""
        column = link.column
        distance = self.file.get(self._section, "Distance", link.end).positive(column)
        time = self.file.get(self._section, _TRAVEL_TIME_RECORDS[self._section], link.end)
        if "*" in time.cells.get(column, ""):
            return distance * self.length_unit_m / time.positive(column)
        speed = self.file.get(self._section, "Speed", link.end).positive(column)
        return speed * self.speed_unit_mps

    def _add_links_to(self, node: str) -> None:
        from_lanes = self._section == "Lanes"
        starts = self.file.get(self._section, "Up Node" if from_lanes else "Up ID", node)
        distances = self.file.get(self._section, "Distance", node)
        names = self.file.get("Links", "Name", node)
        lanes = self.file.get("Links", "Lanes", node)
        for column in starts.cells:
            start = starts.node(column)
            if not start or lanes.optional(column) == 0:  # A one-way street has no lanes back.
                continue
            if from_lanes and column not in distances.cells:
                continue
            # A faulty distance is refused only if the link turns out to be on the corridor.
            length_m = max(distances.optional(column) or 0.0, 0.0) * self.length_unit_m
            link = UtdfLink(start, node, column, names.cells.get(column, ""), length_m)
            self.links[start, node] = link
            self.leaving[start].append(link)
            self.arriving[node].append(link)

    def _controllers(self) -> dict[str, str]:
        """For each node with a timing plan, the node under which that plan is filed."""
        controllers = {node: node for node in self.file.nodes("Timeplans", "Cycle Length")}
        for slot in range(_MOST_NODES_OF_A_CONTROLLER):
            for owner in self.file.nodes("Timeplans", f"Node {slot}"):
                if node := self.file.get("Timeplans", f"Node {slot}", owner).node():
                    controllers[node] = owner
        return controllers

    def _has_metric_units(self) -> bool:
        """As the file states, or else as its links' distances, speeds and travel times imply."""
        stated = self.file.get("Network", "Metric").optional()
        if stated is not None:
            return bool(stated)
        ratios = self._unit_ratios()
        for ratio, units in ((_METRIC_RATIO, "metres and km/h"), (_US_RATIO, "feet and mph")):
            if ratios and abs(statistics.median(ratios) / ratio - 1) < 0.1:
                log.warning("%s: states no units; its travel times fit %s", self.file.path, units)
                return ratio == _METRIC_RATIO
        raise InputError(
            f"{self.file.path}: [Network] Metric: is missing, so the units are unknown; "
            "add Metric,0 for feet and mph or Metric,1 for metres and km/h"
        )

    def _unit_ratios(self) -> list[float]:
        """Speed times travel time over distance, for the links of the first hundred nodes."""
        ratios = []
        for section, time_record in _TRAVEL_TIME_RECORDS.items():
            for node in self.file.nodes(section, time_record)[:100]:
                distances = self.file.get(section, "Distance", node)
                speeds = self.file.get(section, "Speed", node)
                times = self.file.get(section, time_record, node)
                for column in times.cells:
                    distance, speed, time = (
                        one.detail(column) for one in (distances, speeds, times)
                    )
                    if distance and speed and time:
                        ratios.append(speed * time / distance)
        return ratios
