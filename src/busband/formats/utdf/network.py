"""The nodes and links of a UTDF file, in metres and seconds."""

import logging
import statistics
from collections import defaultdict
from dataclasses import dataclass

from busband.data.errors import InputError
from busband.formats.units import UNITS
from busband.formats.utdf.table import Table

log = logging.getLogger(__name__)

SIGNAL, ROUNDABOUT = 0, 4  # values of [Nodes] TYPE
_MAX_NODES_A_CONTROLLER = 8


@dataclass(frozen=True)
class Link:
    start: str
    end: str
    heading: str  # of travel as it arrives, such as NB: its column in the file
    street: str
    length_m: float


class Network:
    """Who connects to whom, and which controller runs each signal."""

    def __init__(self, table: Table) -> None:
        table.require("Lanes", "Timeplans", "Phases")
        self.table = table
        # Lane groups repeat the links that arrive at intersections, but know nothing of bends.
        self._section, self._suffix = ("Links", "") if table.has("Links") else ("Lanes", "T")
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

    def speed_mps(self, link: Link) -> float:
        """The link's speed, or the one that a travel time typed over Synchro's own implies."""
        column = link.heading + self._suffix
        distance = self.table.get(self._section, "Distance", link.end).positive(column)
        time = self.table.get(self._section, "Time", link.end)
        if "*" in time.cells.get(column, ""):
            return distance * self.metre / time.positive(column)
        return self.table.get(self._section, "Speed", link.end).positive(column) * self.mps

    def _add_links(self, node: str) -> None:
        starts = self.table.get(self._section, "Up Node" if self._suffix else "Up ID", node)
        distances = self.table.get(self._section, "Distance", node)
        names, lanes = (self.table.get("Links", record, node) for record in ("Name", "Lanes"))
        for column in starts.cells:
            start = starts.node(column)
            if not start or lanes.optional(column) == 0:  # no lanes: the closed way of a one-way
                continue
            if self._suffix and column not in distances.cells:
                continue
            distance = max(distances.optional(column) or 0.0, 0.0)  # checked only on the route
            link = Link(start, node, column[:2], names.cells.get(column, ""), distance * self.metre)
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
        for node in self.table.nodes("Links", "Time")[:100]:
            distance, speed, time = (
                self.table.get("Links", r, node) for r in ("Distance", "Speed", "Time")
            )
            for column in time.cells.keys() & speed.cells.keys() & distance.cells.keys():
                if distance.number(column) > 0:
                    ratios.append(
                        speed.number(column) * time.number(column) / distance.number(column)
                    )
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
