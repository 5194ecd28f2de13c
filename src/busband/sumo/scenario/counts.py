"""Each movement's volume, and when within the period its cars come."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import chdtrc

from busband.data.values import MAX_PARTS
from busband.sumo.logs import Journey
from busband.sumo.scenario.artery import Artery
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.traffic import LONGEST_MOVEMENT, CorridorTraffic
from busband.sumo.ways import Edges

PART_S = 300.0  # A profile has parts of about this length.
# A movement gets a profile if a steady random flow would give counts so uneven less often than
# CHANCE, or if their total is more than SHORTFALL standard deviations below its volume.
CHANCE, SHORTFALL = 0.05, 3.0


class MovementCounts:
    """Counts the cars that make any movement.

    In a profile, a car counts when it departs or leaves the last signal outside the corridor. So a
    jam elsewhere in the network holds demand back, and the corridor's own queues do not.
    """

    def __init__(
        self, observed: ObservedScenario, artery: Artery, traffic: CorridorTraffic
    ) -> None:
        self.observed, self.traffic = observed, traffic
        self._corridor_signals = {signal.program.signal_id for signal in artery.signals}
        self._has_outside_signal: dict[tuple[str, str], bool] = {}
        # By edge: the next few edges of each car that drives it, and when that car counts.
        self._cars_on: dict[str, list[tuple[tuple[str, ...], float]]] = defaultdict(list)
        line = {passage.journey.id for passage in traffic.passages()}
        for car in traffic.journeys:
            if car.id not in line:
                for index, time_s in enumerate(self._counting_times_s(car)):
                    ahead = car.edges[index : index + LONGEST_MOVEMENT]
                    self._cars_on[car.edges[index]].append((ahead, time_s))

    def keys_of(self, path: Edges) -> dict[str, Any]:
        """The corridor file's keys for the movement along these edges; none without any cars."""
        if not self.traffic.cars:
            return {}
        keys: dict[str, Any] = {"volume_vph": self.traffic.flow_vph(path)}
        if profile := self._profile(path):
            keys["profile"] = profile
        return keys

    def _profile(self, path: Edges) -> list[float]:
        """Each part's count over an even one. It is empty for a steady flow."""
        begin_s, end_s = self.traffic.begin_s, self.traffic.end_s
        parts = min(round((end_s - begin_s) / PART_S), MAX_PARTS)
        expected = self.traffic.flow_vph(path) * (end_s - begin_s) / 3600
        if parts < 2 or expected < parts:
            return []
        ids = tuple(edge.getID() for edge in path)
        times_s = [time_s for ahead, time_s in self._cars_on[ids[0]] if ahead[: len(ids)] == ids]
        counts, _ = np.histogram(times_s, parts, (begin_s, end_s))
        even = expected / parts
        chi_squared = ((counts - even) ** 2 / even).sum()
        is_uneven = chdtrc(parts - 1, chi_squared) < CHANCE
        falls_short = expected - counts.sum() > SHORTFALL * expected**0.5
        return np.round(counts / even, 2).tolist() if is_uneven or falls_short else []

    def _counting_times_s(self, car: Journey) -> Iterator[float]:
        """When a car counts on each edge of its route, up to an outside signal that holds it."""
        time_s = car.depart_s
        yield time_s
        for index, pair in enumerate(pairwise(car.edges), 1):
            if self._passes_outside_signal(pair):
                reached_s = car.reached_s(index)
                if reached_s is None:
                    return
                time_s = reached_s
            yield time_s

    def _passes_outside_signal(self, pair: tuple[str, str]) -> bool:
        if pair not in self._has_outside_signal:
            signal_id = self.observed.signal_between(*map(self.observed.scenario.net.getEdge, pair))
            is_outside = signal_id is not None and signal_id not in self._corridor_signals
            self._has_outside_signal[pair] = is_outside
        return self._has_outside_signal[pair]
