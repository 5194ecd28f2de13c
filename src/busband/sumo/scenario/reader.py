"""A corridor out of a SUMO scenario."""

import logging
from collections import Counter
from dataclasses import asdict
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.phases import Phase
from busband.data.schema import DIRECTIONS, Direction
from busband.formats.imported import common_cycle_s, with_starts
from busband.street.controller import Controller
from busband.sumo.scenario import notes, paths, stages
from busband.sumo.scenario.buses import transit_of
from busband.sumo.scenario.counts import Counts
from busband.sumo.scenario.discharge import Discharge, car_keys
from busband.sumo.scenario.junctions import Junction, junction_of, unstopped
from busband.sumo.scenario.layout import Layout, bounded, lay_out
from busband.sumo.scenario.observed import Observed, observe
from busband.sumo.scenario.speeds import SPEED_RANGE_MPS, Speeds, free_speeds
from busband.sumo.scenario.traffic import Traffic, joining_vph, scouted, watched
from busband.sumo.ways import BUS, CAR

log = logging.getLogger(__name__)

APPROACH_M = 200.0
NAME_LENGTH = 24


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
    observed = observe(Path(path).resolve())
    if start is None or end is None:
        raise observed.scenario.refusal(_choices(observed))
    outbound = paths.path_between(observed, start, end)
    inbound = paths.path_between(observed, *back) if back else paths.way_back(observed, outbound)
    if shared := [edge.getID() for edge in inbound if edge in outbound]:
        raise observed.scenario.refusal(f"the way back uses edge {shared[0]!r} of the way out")
    data = _corridor(observed, lay_out(observed, outbound, inbound))
    corridor = Corridor.checked(data, str(observed.scenario.config.path))
    found = [notes.way_back_note(inbound)] * (not back)
    return corridor.replace(assumed=[*found, *corridor.assumed, *notes.bus_green_notes(corridor)])


def _choices(observed: Observed) -> str:
    if not (lines := paths.candidates(observed)):
        return "has no road with a working signal"
    ask = "name the corridor's first and last edge. These roads have signals:"
    return "\n  ".join([ask, *lines])


def _corridor(observed: Observed, layout: Layout) -> dict[str, Any]:
    programs = {signal.program.id: signal.program for signal in layout.signals}
    for program in programs.values():
        if not 10 <= program.cycle_s <= 900:
            raise observed.scenario.refusal(
                f"program {program.name} of signal {program.id} has a cycle of {program.cycle_s:g} "
                "s, outside 10 to 900 s; if a script switches it, add a fixed-time program for it"
            )
    log.info("Running %s to see its traffic", observed.scenario.config.path.name)
    traffic, run = watched(observed, layout, scouted(observed, layout))
    speeds = free_speeds(observed, layout, traffic, run)
    discharge, counts = Discharge.of(run.crossings), Counts(observed, layout, traffic)
    seen = {
        name: found
        for name, program in programs.items()
        if program.stages and program.controller.control != "fixed"
        if (found := stages.as_seen(program, run.lights.get(name, ())))
    }
    junctions = [
        junction_of(observed, (layout, traffic.layout), k) for k in range(len(layout.signals))
    ]
    names, ways = _names(junctions), layout.ways
    approach = round(min(max(*(layout.at_m(d, layout.met(d)[0]) for d in ways), 10), APPROACH_M))
    bus_speeds = {d: own.mean_mps() for (vehicle, d), own in speeds.items() if vehicle == BUS}
    transit = transit_of(observed, traffic, names, bus_speeds, approach)
    cycle = common_cycle_s([signal.program.cycle_s for signal in layout.signals], repeats=10)
    links = {direction: _links(layout, traffic, speeds, direction) for direction in DIRECTIONS}
    rows = []
    for index, (signal, junction) in enumerate(zip(layout.signals, junctions, strict=True)):
        name, groups = signal.program.id, junction.lane_groups(counts, discharge)
        shared = sum(other.program is signal.program for other in layout.signals) > 1
        controller = seen[name][0] if name in seen else signal.program.controller
        own = {d: links[d].get(index, {}) | transit.stops.get((d, index), {}) for d in DIRECTIONS}
        rows.append(
            {"name": names[index], "id": signal.id}
            | {"position_m": {d: round(signal.position_m[d], 2) + 0.0 for d in DIRECTIONS}}
            | ({"controller": bounded(name)} if shared else {})
            | ({"cycle_s": controller.cycle_s} if controller.cycle_s != cycle else {})
            | ({"order_locked": True} if signal.program.stages else {})
            | _timing(controller, groups)
            | _paired(own)
            | {"lane_groups": [*groups, *unstopped(layout, index, counts)]}
        )
    limit = max(edge.getSpeed() for way in ways.values() for edge in way.edges)
    config, period_s = observed.scenario.config, traffic.end_s - traffic.begin_s
    name = paths.street_name(ways["outbound"].edges) or config.net.name.split(".")[0]
    return {
        "name": name[:500] or "SUMO corridor",
        "cycle_s": cycle,
        "approach_m": approach,
        **({"period_s": min(max(round(period_s), 300), 7200)} if traffic.cars else {}),
        "car": {
            "speed_mps": {
                d: speeds[CAR, d if d in ways else "outbound"].mean_mps() for d in DIRECTIONS
            },
            "speed_limit_mps": min(limit, SPEED_RANGE_MPS[1]),
            **car_keys(observed, traffic.cars, run, discharge),
        },
        **({"bus": transit.bus} if transit.bus else {}),
        "intersections": rows,
        **({"midblock_stops": transit.midblock} if transit.midblock else {}),
        "source": {
            "kind": "sumo",
            "path": str(config.path),
            "route": {d: ways[d].ids if d in ways else () for d in DIRECTIONS},
        },
        "assumed": [
            *notes.signal_notes(
                observed, layout, names, {n: mean for n, (_, mean) in seen.items()}
            ),
            *notes.flow_notes(traffic),
            *transit.assumed,
        ],
    }


def _timing(controller: Controller, groups: list[dict[str, Any]]) -> dict[str, Any]:
    """The signal states the clearance of its through phases, and each phase only what differs."""
    through = {
        number
        for group in groups
        for movement in group["movements"]
        if group["approach"] in DIRECTIONS and movement["turn"] == "through"
        for number in movement.get("protected", ()) + movement.get("permitted", ())
    }
    main = [phase for phase in controller.phases if phase.id in through] or controller.phases
    amber, all_red = max((phase.amber_s, phase.all_red_s) for phase in main)
    usual = {"amber_s": amber, "all_red_s": all_red, "min_green_s": stages.LEAST_GREEN_S}
    unsaid = {key: field.default for key, field in Phase.model_fields.items()} | usual
    rows = [asdict(phase) | {"min_split_s": None, "start_s": None} for phase in controller.phases]
    rows = [{key: value for key, value in row.items() if value != unsaid[key]} for row in rows]
    return (
        {"offset_s": controller.offset_s, **usual, "phases": with_starts(rows, controller)}
        | ({"control": controller.control} if controller.control != "fixed" else {})
        | ({"reference": controller.reference} if controller.reference else {})
    )


def _links(
    layout: Layout,
    traffic: Traffic,
    speeds: dict[tuple[str, Direction], Speeds],
    direction: Direction,
) -> dict[int, dict[str, Any]]:
    """By signal, the keys that describe the link arriving there."""
    if direction not in layout.ways:
        return {}
    order = layout.met(direction)
    found: dict[int, dict[str, Any]] = {index: {} for index in order}
    for vehicle, key, own in (
        (CAR, "car_speed_mps", layout),
        (BUS, "bus_speed_mps", traffic.layout),
    ):
        lines = [own.at_m(direction, index) for index in order]
        for index, stretch in zip(order, pairwise([lines[0] - APPROACH_M, *lines]), strict=True):
            if (vehicle, direction) in speeds:
                found[index][key] = speeds[vehicle, direction].mean_mps(*stretch)
    for index, flow in joining_vph(layout, traffic, direction).items() if traffic.cars else ():
        found[index]["join_vph"] = flow
    return found


def _paired(by_direction: dict[Direction, dict[str, Any]]) -> dict[str, Any]:
    """Each key with both directions' values, unless neither has one."""
    unset = {"stop": "none", "stop_locked": False, "bay": False}
    keys = dict.fromkeys(key for values in by_direction.values() for key in values)
    pairs = {k: {d: by_direction[d].get(k, unset.get(k)) for d in DIRECTIONS} for k in keys}
    return {k: pair for k, pair in pairs.items() if set(pair.values()) != {unset.get(k)}}


def _names(junctions: list[Junction]) -> list[str]:
    """The side streets' names, or else the signal's id, cut short and numbered where alike."""
    names = []
    for junction in junctions:
        name = junction.signal.program.id
        short = name if len(name) <= NAME_LENGTH else name[: NAME_LENGTH - 3] + "..."
        streets = dict.fromkeys(filter(None, (edge.getName() for edge in junction.side_streets)))
        names.append(" / ".join(list(streets)[:2])[:400] or short)
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(f"{name} ({seen[name]})" if names.count(name) > 1 else name)
    return unique
