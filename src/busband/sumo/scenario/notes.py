"""What an import takes for granted or leaves out, in words for the corridor's `assumed`."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from busband.data.corridor import Corridor
from busband.street import Street
from busband.sumo.scenario.artery import Artery
from busband.sumo.scenario.observed import ObservedScenario
from busband.sumo.scenario.stages import ActuatedSplits
from busband.sumo.scenario.traffic import CorridorTraffic
from busband.sumo.ways import Edges

TURNING = "lrt"  # SUMO's directions of a connection that turns left, right or round.
YIELDING = "msw="  # SUMO's states of one without a signal that gives way or stops.


def way_back_note(inbound: Edges) -> str:
    if not inbound:
        return "source.route: no way back was found, so the street is taken as one-way"
    ends = f"edge {inbound[0].getID()} to edge {inbound[-1].getID()}"
    return f"source.route: the way back was found, from {ends}"


def signal_notes(
    observed: ObservedScenario,
    artery: Artery,
    names: list[str],
    actuated: dict[str, ActuatedSplits],
) -> list[str]:
    """Notes on the signals and the road. `actuated` has those that were seen to respond."""
    notes = []
    for name, signal in zip(names, artery.signals, strict=True):
        program = signal.program
        if program.until_s < (observed.scenario.config.end_s or inf):
            until = f"until a WAUT switches at {program.until_s:g} s"
            notes.append(f"{name} is read as program {program.name}, which runs {until}")
        for direction, line in signal.stop_lines.items():
            if line.last_edge_index != line.edge_index:
                notes.append(f"{name} has close {direction} stop lines, taken as one")
    notes += _split_notes(artery, names, actuated)
    notes += _road_notes(observed, artery)
    return list(dict.fromkeys(notes))


def _split_notes(
    artery: Artery, names: list[str], actuated: dict[str, ActuatedSplits]
) -> Iterator[str]:
    """Where the splits of each kind of responsive program come from."""
    signals_by_basis: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, signal in zip(names, artery.signals, strict=True):
        kind = signal.program.kind
        if seen := actuated.get(signal.program.signal_id):
            basis = "the shares of green that it gave, on its stated cycle"
            signals_by_basis[kind, basis].append(f"{name} (really {seen.mean_cycle_s:.0f} s)")
        elif kind != "static":
            basis = "its maximum greens" if kind == "NEMA" else "its phase durations"
            signals_by_basis[kind, basis].append(name)
    for (kind, basis), signals in signals_by_basis.items():
        yield f"A program of kind {kind} has its splits from {basis}, at: {'; '.join(signals)}"


def _road_notes(observed: ObservedScenario, artery: Artery) -> Iterator[str]:
    for direction, way in artery.ways.items():
        for index, edge in enumerate(way.ids[:-1]):
            connection = way.connections(index)[0]
            signal_id = connection.getTLSID()
            if signal_id and not observed.is_working(signal_id):
                yield f"Signal {signal_id} is off or a rail signal, and is left out"
            if connection.getDirection() in TURNING:
                yield f"source.route: the {direction} way turns at the end of edge {edge}"
            if not signal_id and connection.getState() in YIELDING:
                yield f"The {direction} way yields after edge {edge}; no model counts that"


def flow_notes(traffic: CorridorTraffic) -> list[str]:
    if not traffic.cars:
        return ["car.flow_vph: the scenario has no cars on the corridor, so the default stands"]
    period = f"from {traffic.begin_s:.0f} s to {traffic.end_s:.0f} s"
    return [
        f"intersections.lane_groups: volumes count the vehicles that depart {period}",
        "intersections.join_vph: includes vehicles that start or turn in between two signals",
    ]


def bus_green_notes(corridor: Corridor) -> list[str]:
    signals = zip(corridor.intersections, Street.of(corridor).timings, strict=True)
    names = [signal.name for signal, timing in signals if timing.bus_greens != timing.greens]
    note = "Buses have greens of their own, which `solve --model ideal` takes for the cars', at"
    return [f"{note}: {'; '.join(names)}"] if names and corridor.bus else []
