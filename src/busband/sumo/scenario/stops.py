"""The stops along the corridor, how long buses dwell there, and which signal each belongs to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean

from busband.data.schema import Direction
from busband.data.values import Side
from busband.sumo.logs import Halt
from busband.sumo.scenario.artery import Artery
from busband.sumo.scenario.scenario import BusStop, Scenario
from busband.sumo.scenario.traffic import BusPassage, CorridorTraffic
from busband.sumo.ways import BUS, edge_id_of

# From the stop line to the front of a halted bus. A stop that is further away is mid-block.
REACH_M: dict[Side, float] = {"near": 60.0, "far": 100.0}
LONGEST_DWELL_S = 300.0  # Any longer stay is a layover, and is cut to this.
SAME_SPOT_M = 5  # Halts without a stopping place count as one stop, to the nearest so many metres.


@dataclass(frozen=True)
class ArteryStop:
    """A stop on one way of the corridor."""

    stop: BusStop
    direction: Direction
    at_m: float
    """How far along the way its downstream end is."""
    dwells_s: tuple[float | None, ...]
    """For each bus of the line: its dwell, 0 if it drives past, or None if it never gets there."""
    signal: int | None = None
    """The signal that it belongs to; None for a mid-block stop."""
    side: Side = "none"

    @property
    def real_dwells_s(self) -> list[float]:
        """The dwells of the buses that halt."""
        return [dwell_s for dwell_s in self.dwells_s if dwell_s]

    @property
    def mean_dwell_s(self) -> float | None:
        return round(fmean(self.real_dwells_s), 1) if self.real_dwells_s else None

    def from_line_m(self, artery: Artery) -> float:
        """How far it is from the stop line of its signal."""
        assert self.signal is not None
        return abs(self.at_m - artery.signal_at_m(self.direction, self.signal))


def artery_stops(scenario: Scenario, traffic: CorridorTraffic) -> list[ArteryStop]:
    """Every stop on the buses' ways, in travel order.

    The most used stops go first to the nearest signal that has none yet. A stop that the line does
    not use belongs to no signal.
    """
    all_stops = []
    for direction in traffic.bus_artery.ways:
        by_use = sorted(
            _stops_along(scenario, traffic, direction), key=lambda s: -len(s.real_dwells_s)
        )
        stops: list[ArteryStop] = []
        for stop in by_use:
            if stop.real_dwells_s or not traffic.has_line:
                taken = {other.signal for other in stops}
                for _, signal, side in sorted(_signals_in_reach(traffic.bus_artery, stop)):
                    if signal not in taken:
                        stop = replace(stop, signal=signal, side=side)
                        break
            stops.append(stop)
        all_stops += sorted(stops, key=lambda stop: stop.at_m)
    return all_stops


def _stops_along(
    scenario: Scenario, traffic: CorridorTraffic, direction: Direction
) -> Iterator[ArteryStop]:
    """The scenario's stops on one way, and any other spot at which the line's buses halt."""
    way, buses = traffic.bus_artery.ways[direction], traffic.passages(direction)
    stops = {stop.id: stop for stop in scenario.stops.values() if stop.lane.allows(BUS)}
    for bus in buses:
        for halt in bus.halts:
            if halt.stop is None:
                name, lane = _stop_id(halt), scenario.net.getLane(halt.lane)
                stops[name] = BusStop(name, name, lane, halt.position_m, halt.position_m)
    for stop in stops.values():
        at_m = way.at_m(stop.lane.getID(), stop.end_m)
        if at_m is not None:
            edge_index = way.ids.index(stop.lane.getEdge().getID())
            dwells_s = tuple(_dwell_s(bus, stop, edge_index) for bus in buses)
            yield ArteryStop(stop, direction, at_m, dwells_s)


def _stop_id(halt: Halt) -> str:
    if halt.stop:
        return halt.stop
    return f"{edge_id_of(halt.lane)} at {round(halt.position_m / SAME_SPOT_M) * SAME_SPOT_M} m"


def _dwell_s(bus: BusPassage, stop: BusStop, edge_index: int) -> float | None:
    stays_s = [halt.ended_s - halt.started_s for halt in bus.halts if _stop_id(halt) == stop.id]
    if stays_s:
        return min(sum(stays_s), LONGEST_DWELL_S)
    return 0.0 if bus.has_driven(edge_index) else None


def _signals_in_reach(artery: Artery, stop: ArteryStop) -> Iterator[tuple[float, int, Side]]:
    """Each signal that a stop could belong to, after the share of its reach that it lies at."""
    lines_m = [artery.signal_at_m(stop.direction, index) for index in range(len(artery.signals))]
    for index, (signal, line_m) in enumerate(zip(artery.signals, lines_m, strict=True)):
        side: Side = "far" if stop.at_m > line_m else "near"
        distance_m = abs(stop.at_m - line_m)
        from_m, to_m = sorted((stop.at_m, line_m))
        has_line_between = any(from_m < other_m < to_m for other_m in lines_m)
        is_in_reach = distance_m <= REACH_M[side] and not has_line_between
        if is_in_reach and stop.direction in signal.stop_lines:
            yield distance_m / REACH_M[side], index, side
