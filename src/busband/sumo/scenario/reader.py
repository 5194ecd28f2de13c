"""A corridor out of a SUMO scenario."""

from collections import Counter
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from busband.data import clock
from busband.data.corridor import Corridor
from busband.data.schema import DIRECTIONS, Direction
from busband.sumo.scenario import notes, paths
from busband.sumo.scenario.buses import BusLine, bus_line, bus_speed_mps
from busband.sumo.scenario.demand import routed_demand
from busband.sumo.scenario.layout import Layout, Signal, bounded, lay_out, link_weights
from busband.sumo.scenario.programs import as_written
from busband.sumo.scenario.scaling import shortest_cycle_s
from busband.sumo.scenario.scenario import Scenario, load_scenario
from busband.sumo.scenario.traffic import (
    Traffic,
    cross_streets,
    side_street_names,
    survey,
    through_flows,
)

APPROACH_M = 200.0
NAME_LENGTH = 24
TOP_SPEED_MPS = 50.0


def read_scenario(
    path: str | PathLike[str],
    start: str | None,
    end: str | None,
    back: tuple[str, str] | None = None,
) -> Corridor:
    """The corridor from edge `start` to edge `end` of a .sumocfg or a network.

    `back` holds the end edges of the other direction, which is otherwise searched for. Without
    `start` and `end`, the InputError lists the roads to choose from.
    """
    scenario = load_scenario(Path(path).resolve())
    if start is None or end is None:
        raise scenario.refusal(_choices(scenario))
    outbound = paths.path_between(scenario, start, end)
    inbound = paths.path_between(scenario, *back) if back else paths.way_back(scenario, outbound)
    if shared := [edge.getID() for edge in inbound if edge in outbound]:
        raise scenario.refusal(f"the way back uses edge {shared[0]!r} of the way out")
    layout = lay_out(scenario, outbound, inbound)
    traffic = survey(scenario, layout, routed_demand(scenario))
    data = _corridor(scenario, layout, traffic)
    if not back:
        data["assumed"].insert(0, notes.way_back_note(inbound))
    return Corridor.checked(data, str(scenario.config.path))


def _choices(scenario: Scenario) -> str:
    if not (lines := paths.candidates(scenario)):
        return "has no road with a working signal"
    return "\n  ".join(
        ["name the corridor's first and last edge. These roads have signals:", *lines]
    )


def _corridor(scenario: Scenario, layout: Layout, traffic: Traffic) -> dict[str, Any]:
    firsts = [layout.at_m(d, layout.signals[layout.met(d)[0]]) for d in layout.ways]
    approach = round(min(max(*firsts, 10.0), APPROACH_M))
    line = bus_line(scenario, layout, traffic, approach)
    cycle = _common_cycle_s(layout)
    links = {d: _links(scenario, layout, traffic, d, line) for d in DIRECTIONS}
    crosses, names = cross_streets(scenario, layout, traffic), _names(scenario, layout)
    rows = []
    for index, signal in enumerate(layout.signals):
        row = {"name": names[index], "id": signal.id} | _timing(scenario, layout, signal, cycle)
        by_direction = {d: links[d][index] | line.stops.get((d, index), {}) for d in DIRECTIONS}
        rows.append(row | _paired(by_direction) | {"cross": crosses[index]})
    ways = layout.ways
    speeds = {d: w.speed_mps(0, w.end_m(-1), "passenger", TOP_SPEED_MPS) for d, w in ways.items()}
    limit = max(edge.getSpeed() for way in ways.values() for edge in way.edges)
    name = paths.street_name(ways["outbound"].edges) or scenario.config.net.name.split(".")[0]
    return {
        "name": name[:500] or "SUMO corridor",
        "cycle_s": cycle,
        "approach_m": approach,
        "car": {
            "speed_mps": {d: round(speeds.get(d, speeds["outbound"]), 2) for d in DIRECTIONS},
            "speed_limit_mps": min(limit, TOP_SPEED_MPS),
        },
        **({"bus": line.bus} if line.bus else {}),
        "intersections": rows,
        **({"midblock_stops": line.midblock} if line.midblock else {}),
        "source": {
            "kind": "sumo",
            "path": str(scenario.config.path),
            "route": {d: ways[d].ids if d in ways else () for d in DIRECTIONS},
        },
        "assumed": [
            *notes.signal_notes(scenario, layout, names),
            *notes.flow_notes(layout, traffic, names),
            *line.assumed,
        ],
    }


def _common_cycle_s(layout: Layout) -> float:
    """The cycle that most signals run, or fit a whole number of times."""
    cycles = [signal.program.cycle_s for signal in layout.signals]

    def fitting(cycle: float) -> int:
        return sum(abs(cycle / own - round(cycle / own)) < 1e-3 for own in cycles)

    return max(cycles, key=lambda cycle: (fitting(cycle), cycle))


def _timing(scenario: Scenario, layout: Layout, signal: Signal, cycle_s: float) -> dict[str, Any]:
    program, own = signal.program, signal.program.cycle_s
    if not 10 <= own <= 900:
        raise scenario.refusal(
            f"program {program.name} of signal {program.controller} has a cycle of {own:g} s, "
            "outside 10 to 900 s; if a script switches it, add a fixed-time program for it"
        )
    greens = {d: signal.gates[d].greens if d in signal.gates else ((0, own),) for d in DIRECTIONS}
    clearances = [
        clearance
        for direction, gate in signal.gates.items()
        for link in link_weights(scenario, layout.ways[direction].links(gate.step))
        if (clearance := program.clearance(link))
    ]
    amber, all_red = max(clearances, default=(0.0, 0.0))
    shared = sum(other.program == program for other in layout.signals) > 1
    return {
        **({"controller": bounded(program.controller)} if shared else {}),
        "position_m": {d: round(signal.position_m[d], 2) + 0.0 for d in DIRECTIONS},
        **({"cycle_s": own} if own != cycle_s else {}),
        "offset_s": round(clock.wrap(program.offset_s, own), 3),
        "green_s": {d: as_written(greens[d], own) for d in DIRECTIONS},
        "amber_s": amber,
        "all_red_s": all_red,
        "min_cycle_s": round(shortest_cycle_s(program), 3),
    }


def _links(
    scenario: Scenario, layout: Layout, traffic: Traffic, direction: Direction, line: BusLine
) -> dict[int, dict[str, Any]]:
    """By signal, the keys that describe the link arriving there."""
    if direction not in layout.ways:
        return {index: {"flow_vph": 0.0} for index in range(len(layout.signals))}
    way, order = layout.ways[direction], layout.met(direction)
    lines = [layout.at_m(direction, layout.signals[index]) for index in order]
    flows = through_flows(layout, traffic, direction)
    found = {}
    for index, stretch in zip(order, pairwise([lines[0] - APPROACH_M, *lines]), strict=True):
        lanes = {link.getFromLane() for link in way.links(layout.step(direction, index))}
        keys: dict[str, Any] = {"lanes": min(len(lanes), 10)}
        keys["car_speed_mps"] = round(way.speed_mps(*stretch, "passenger", TOP_SPEED_MPS), 2)
        if line.bus:
            top = min(bus_speed_mps(scenario, traffic), TOP_SPEED_MPS)
            keys["bus_speed_mps"] = round(way.speed_mps(*stretch, "bus", top), 2)
        if traffic.others:
            keys["flow_vph"], keys["join_vph"] = flows[index]
        found[index] = keys
    return found


def _paired(by_direction: dict[Direction, dict[str, Any]]) -> dict[str, Any]:
    """Each key with both directions' values, unless neither has one."""
    unset = {"stop": "none", "stop_locked": False}
    keys = dict.fromkeys(key for values in by_direction.values() for key in values)
    pairs = {k: {d: by_direction[d].get(k, unset.get(k)) for d in DIRECTIONS} for k in keys}
    return {k: pair for k, pair in pairs.items() if set(pair.values()) != {unset.get(k)}}


def _names(scenario: Scenario, layout: Layout) -> list[str]:
    """The side streets' names, or else the signal's id, cut short and numbered where alike."""
    names = []
    for signal in layout.signals:
        name = signal.program.controller
        short = name if len(name) <= NAME_LENGTH else name[: NAME_LENGTH - 3] + "..."
        names.append(" / ".join(side_street_names(scenario, layout, signal)[:2])[:400] or short)
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(f"{name} ({seen[name]})" if names.count(name) > 1 else name)
    return unique
