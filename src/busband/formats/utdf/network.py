"""The nodes and links of a UTDF file, in metres and seconds."""

import logging
import statistics
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from busband.data.errors import InputError
from busband.data.units import UNITS
from busband.data.values import COMPASS
from busband.formats.utdf.table import Table

log = logging.getLogger(__name__)

SIGNAL, ROUNDABOUT = 0, 4  # values of [Nodes] TYPE
_MAX_NODES_A_CONTROLLER = 8
_TIMES = {"Links": "Time", "Lanes": "TravelTime"}


@dataclass(frozen=True)
class Link:
    start: str
    end: str
    column: str  # that holds its distance and speed
    street: str
    length_m: float

    @property
    def heading(self) -> str:
        """Of travel as it arrives, such as NB."""
        return self.column[:2]


def bearing(heading: str) -> int:
    """In eighths of a circle, clockwise from north."""
    return COMPASS.index(heading) if heading in COMPASS else 0


class Network:
    """Who connects to whom, and which controller runs each signal."""

    def __init__(self, table: Table) -> None:
        table.require("Lanes", "Timeplans", "Phases")
        self.table = table
        # Lane groups repeat the links that arrive at intersections, but know nothing of bends.
        self._section = "Links" if table.has("Links") else "Lanes"
        self.metre, self.mps = (
            UNITS[u][1] for u in (("m", "kmh") if self._is_metric() else ("ft", "mph"))
        )
        self.links: dict[tuple[str, str], Link] = {}
        self.leaving: dict[str, list[Link]] = defaultdict(list)
        self.arriving: dict[str, list[Link]] = defaultdict(list)
        for node in table.nodes(self._section, "Distance"):
            self._add_links(node)
        self.controllers = self._controllers()

    def kind(self, node: str) -> float | None:
        return self.table.get("Nodes", node=node).optional("TYPE")

    def is_signal(self, node: str) -> bool:
        """A node keeps its old timing plan in the file after it has become something else."""
        return node in self.controllers and self.kind(node) in (SIGNAL, None)

    def along(self, nodes: list[str]) -> list[Link]:
        """The links from each node to the next; none at all if one is missing."""
        pairs = list(pairwise(nodes))
        return [self.links[p] for p in pairs] if all(p in self.links for p in pairs) else []

    def mean_speed_mps(self, links: list[Link]) -> float:
        time = sum(link.length_m / self._speed_mps(link) for link in links)
        return round(sum(link.length_m for link in links) / time, 4)

    def posted_mps(self, link: Link) -> float | None:
        """The speed of a link that an import can do without."""
        speed = self.table.get(self._section, "Speed", link.end)
        found = speed.detail(link.column, 1 / self.mps, 50 / self.mps)
        return found and round(found * self.mps, 2)

    def _speed_mps(self, link: Link) -> float:
        """The link's speed, or the one that a travel time typed over Synchro's own implies."""
        column = link.column
        distance = self.table.get(self._section, "Distance", link.end).positive(column)
        time = self.table.get(self._section, _TIMES[self._section], link.end)
        if "*" in time.cells.get(column, ""):
            return distance * self.metre / time.positive(column)
        return self.table.get(self._section, "Speed", link.end).positive(column) * self.mps

    def _add_links(self, node: str) -> None:
        by_lanes = self._section == "Lanes"
        starts = self.table.get(self._section, "Up Node" if by_lanes else "Up ID", node)
        distances = self.table.get(self._section, "Distance", node)
        names, lanes = (self.table.get("Links", record, node) for record in ("Name", "Lanes"))
        for column in starts.cells:
            start = starts.node(column)
            if not start or lanes.optional(column) == 0:  # no lanes: the closed way of a one-way
                continue
            if by_lanes and column not in distances.cells:
                continue
            distance = max(distances.optional(column) or 0.0, 0.0)  # checked only on the route
            link = Link(start, node, column, names.cells.get(column, ""), distance * self.metre)
            self.links[start, node] = link
            self.leaving[start].append(link)
            self.arriving[node].append(link)

    def _controllers(self) -> dict[str, str]:
        """For each node, the node under which its timing is filed."""
        owners = self.table.nodes("Timeplans", "Cycle Length")
        found = {owner: owner for owner in owners}
        for slot in range(_MAX_NODES_A_CONTROLLER):
            for owner in self.table.nodes("Timeplans", f"Node {slot}"):
                if node := self.table.get("Timeplans", f"Node {slot}", owner).node():
                    found[node] = owner
        return found

    def _is_metric(self) -> bool:
        """As stated, or else as the links' distances, speeds and travel times imply."""
        if (stated := self.table.get("Network", "Metric").optional()) is not None:
            return bool(stated)
        ratios = []
        for section, name in _TIMES.items():
            for node in self.table.nodes(section, name)[:100]:
                records = [self.table.get(section, r, node) for r in ("Distance", "Speed", name)]
                for column in records[2].cells:
                    distance, speed, time = (record.detail(column) for record in records)
                    if distance and speed and time:
                        ratios.append(speed * time / distance)
        for metric, words, ratio in (
            (True, "metres and km/h", 3.6),
            (False, "feet and mph", 0.682),
        ):
            if ratios and abs(statistics.median(ratios) / ratio - 1) < 0.1:
                log.warning("%s: states no units; its travel times fit %s", self.table.path, words)
                return metric
        raise InputError(
            f"{self.table.path}: [Network] Metric: is missing, so the units are unknown; "
            "add Metric,0 for feet and mph or Metric,1 for metres and km/h"
        )
