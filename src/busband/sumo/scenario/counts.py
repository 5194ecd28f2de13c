"""Each movement's volume, and when within the period its cars come."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import chdtrc

from busband.data.values import MAX_PARTS
from busband.sumo.logs import Journey
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.observed import Observed
from busband.sumo.scenario.paths import controller_of
from busband.sumo.scenario.traffic import Traffic
from busband.sumo.ways import Path

PART_S = 300.0
CHANCE = 0.05  # counts that a steady random flow gives less often than this make a profile
SHORTFALL = 3.0  # and so does a total that is this many standard deviations under the volume


class Counts:
    """In a profile, a car counts when it departs or leaves the last signal outside the corridor.

    So a jam elsewhere in the network holds demand back, and the corridor's own queues do not.
    """

    def __init__(self, observed: Observed, layout: Layout, traffic: Traffic) -> None:
        self.observed, self.traffic = observed, traffic
        self.own = {signal.program.id for signal in layout.signals}
        self._meters: dict[tuple[str, str], bool] = {}
        self._coming: dict[str, list[tuple[tuple[str, ...], float]]] = defaultdict(list)
        line = {run.journey.id for runs in traffic.buses.values() for run in runs}
        for car in (journey for journey in traffic.journeys if journey.id not in line):
            for rank, time_s in enumerate(self._times_s(car)):
                self._coming[car.edges[rank]].append((car.edges[rank : rank + 6], time_s))

    def of(self, path: Path) -> dict[str, Any]:
        """The keys of the movement along these edges; none in a network without cars."""
        if not self.traffic.cars:
            return {}
        profile = self._profile(path)
        return {"volume_vph": self.traffic.flow_vph(path)} | (
            {"profile": profile} if profile else {}
        )

    def _profile(self, path: Path) -> list[float]:
        """Empty for a steady flow."""
        ids, span = tuple(e.getID() for e in path), (self.traffic.begin_s, self.traffic.end_s)
        parts = min(max(round((span[1] - span[0]) / PART_S), 1), MAX_PARTS)
        whole = self.traffic.flow_vph(path) * (span[1] - span[0]) / 3600
        if whole < parts or parts < 2:
            return []
        times = [time_s for onward, time_s in self._coming[ids[0]] if onward[: len(ids)] == ids]
        counts, even = np.histogram(times, parts, span)[0], whole / parts
        is_uneven = chdtrc(parts - 1, ((counts - even) ** 2 / even).sum()) < CHANCE
        is_short = whole - counts.sum() > SHORTFALL * whole**0.5
        return np.round(counts / even, 2).tolist() if is_uneven or is_short else []

    def _times_s(self, car: Journey) -> Iterator[float]:
        """For each edge of its route, until a signal outside that it never got past."""
        yield (time_s := car.depart_s)
        for rank, step in enumerate(pairwise(car.edges), 1):
            if self._is_metered(step):
                if (reached_s := car.reached_s(rank)) is None:
                    return
                time_s = reached_s
            yield time_s

    def _is_metered(self, step: tuple[str, str]) -> bool:
        if step not in self._meters:
            name = controller_of(self.observed, *map(self.observed.scenario.net.getEdge, step))
            self._meters[step] = name is not None and name not in self.own
        return self._meters[step]
