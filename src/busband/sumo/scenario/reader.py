"""A corridor out of a SUMO scenario."""

import logging
from collections import Counter
from dataclasses import asdict
from itertools import pairwise
from os import PathLike
from pathlib import Path

from busband.data.corridor import Corridor
from busband.data.phases import Phase
from busband.data.schema import DIRECTIONS, Direction
from busband.formats.imported import common_cycle_s, with_starts
from busband.street.controller import Controller
from busband.sumo.scenario import notes, paths, stages
from busband.sumo.scenario.artery import LONGEST_NAME, Artery, artery_of, short_id
from busband.sumo.scenario.buses import transit_keys
from busband.sumo.scenario.counts import MovementCounts
from busband.sumo.scenario.discharge import Discharge, driver_keys
from busband.sumo.scenario.junctions import (
    LONGEST_STREET_NAME,
    Keys,
    SignalJunction,
    junction_of,
    unstopped_groups,
)
from busband.sumo.scenario.observed import ObservedScenario, observe
from busband.sumo.scenario.speeds import FASTEST_MPS, free_speeds
from busband.sumo.scenario.traffic import joining_vph, scout_traffic, watch_traffic
from busband.sumo.ways import BUS, CAR

log = logging.getLogger(__name__)

LONGEST_APPROACH_M = 200.0  # A trip starts this far before its first signal, if the road does.
LONGEST_ID_AS_NAME = 24
MOST_REPEATS = 10  # A signal may run this many of its own cycles in one of the corridor's.
# The limits of the corridor file's keys.
SHORTEST_APPROACH_M = 10
SHORTEST_CYCLE_S, LONGEST_CYCLE_S = 10, 900
SHORTEST_PERIOD_S, LONGEST_PERIOD_S = 300, 7200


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
        raise observed.scenario.refusal(_request_for_ends(observed))
    outbound = paths.path_between(observed, start, end)
    inbound = paths.path_between(observed, *back) if back else paths.way_back(observed, outbound)
    if shared := [edge.getID() for edge in inbound if edge in outbound]:
        raise observed.scenario.refusal(f"the way back uses edge {shared[0]!r} of the way out")
    artery = artery_of(observed, outbound, inbound)
    _check_cycles(observed, artery)

    log.info("Running %s to see its traffic", observed.scenario.config.path.name)
    keys = _ScenarioImport(observed, artery).corridor_keys()
    corridor = Corridor.checked(keys, str(observed.scenario.config.path))
    assumed = [] if back else [notes.way_back_note(inbound)]
    return corridor.replace(assumed=[*assumed, *corridor.assumed, *notes.bus_green_notes(corridor)])


def _request_for_ends(observed: ObservedScenario) -> str:
    roads = paths.candidate_lines(observed)
    if not roads:
        return "has no road with a working signal"
    request = "name the corridor's first and last edge. These roads have signals:"
    return "\n  ".join([request, *roads])


def _check_cycles(observed: ObservedScenario, artery: Artery) -> None:
    for program in (signal.program for signal in artery.signals):
        if not SHORTEST_CYCLE_S <= program.cycle_s <= LONGEST_CYCLE_S:
            raise observed.scenario.refusal(
                f"program {program.name} of signal {program.signal_id} has a cycle of "
                f"{program.cycle_s:g} s, outside {SHORTEST_CYCLE_S} to {LONGEST_CYCLE_S} s; if a "
                "script switches it, add a fixed-time program for it"
            )


class _ScenarioImport:
    """Runs a scenario's traffic, and then gives what it measured as the corridor file's keys."""

    def __init__(self, observed: ObservedScenario, artery: Artery) -> None:
        self.observed, self.artery = observed, artery
        self.traffic, self.run = watch_traffic(observed, artery, scout_traffic(observed, artery))
        self.speeds = free_speeds(observed, artery, self.traffic, self.run)
        self.discharge = Discharge.of(self.run.crossings)
        self.counts = MovementCounts(observed, artery, self.traffic)
        self.actuated = self._actuated_splits()
        self.junctions = [
            junction_of(observed, artery, self.traffic.bus_artery, index)
            for index in range(len(artery.signals))
        ]
        self.names = _signal_names(self.junctions)
        cycles_s = [signal.program.cycle_s for signal in artery.signals]
        self.cycle_s = common_cycle_s(cycles_s, repeats=MOST_REPEATS)
        road_m = max(artery.first_signal_at_m(direction) for direction in artery.ways)
        self.approach_m = round(min(max(road_m, SHORTEST_APPROACH_M), LONGEST_APPROACH_M))
        bus_speeds_mps = {d: v.mean_mps() for (kind, d), v in self.speeds.items() if kind == BUS}
        self.transit = transit_keys(
            observed, self.traffic, self.names, bus_speeds_mps, self.approach_m
        )
        self.link_keys = {direction: self._link_keys(direction) for direction in artery.ways}

    def corridor_keys(self) -> Keys:
        config, ways, traffic = self.observed.scenario.config, self.artery.ways, self.traffic
        name = paths.street_name(ways["outbound"].edges) or config.net.name.split(".")[0]
        keys: Keys = {
            "name": name[:LONGEST_STREET_NAME] or "SUMO corridor",
            "cycle_s": self.cycle_s,
            "approach_m": self.approach_m,
            "car": self._car_keys(),
            "intersections": [self._signal_keys(index) for index in range(len(self.junctions))],
            "source": {
                "kind": "sumo",
                "path": str(config.path),
                "route": {d: ways[d].ids if d in ways else () for d in DIRECTIONS},
            },
            "assumed": [
                *notes.signal_notes(self.observed, self.artery, self.names, self.actuated),
                *notes.flow_notes(traffic),
                *self.transit.assumed,
            ],
        }
        if traffic.cars:
            period_s = round(traffic.end_s - traffic.begin_s)
            keys["period_s"] = min(max(period_s, SHORTEST_PERIOD_S), LONGEST_PERIOD_S)
        if self.transit.bus:
            keys["bus"] = self.transit.bus
        if self.transit.midblock_stops:
            keys["midblock_stops"] = self.transit.midblock_stops
        return keys

    def _actuated_splits(self) -> dict[str, stages.ActuatedSplits]:
        """By signal, what each actuated list of stages gave in the run."""
        by_signal = {}
        for program in dict.fromkeys(signal.program for signal in self.artery.signals):
            if program.stages and program.controller.control != "fixed":
                switches = self.run.lights.get(program.signal_id, ())
                if splits := stages.actuated_splits(program, switches):
                    by_signal[program.signal_id] = splits
        return by_signal

    def _car_keys(self) -> Keys:
        ways = self.artery.ways
        limit_mps = max(edge.getSpeed() for way in ways.values() for edge in way.edges)
        speeds = {d: self.speeds[CAR, d if d in ways else "outbound"] for d in DIRECTIONS}
        return {
            "speed_mps": {direction: free.mean_mps() for direction, free in speeds.items()},
            "speed_limit_mps": min(limit_mps, FASTEST_MPS),
            **driver_keys(self.observed, self.traffic.cars, self.run, self.discharge),
        }

    def _signal_keys(self, index: int) -> Keys:
        signal = self.artery.signals[index]
        program, controller = signal.program, signal.program.controller
        if program.signal_id in self.actuated:
            controller = self.actuated[program.signal_id].controller
        # Adding 0.0 turns a -0.0 into 0.0.
        position_m = {d: round(signal.position_m[d], 2) + 0.0 for d in DIRECTIONS}
        keys: Keys = {"name": self.names[index], "id": signal.id, "position_m": position_m}
        if sum(other.program is program for other in self.artery.signals) > 1:
            keys["controller"] = short_id(program.signal_id)
        if controller.cycle_s != self.cycle_s:
            keys["cycle_s"] = controller.cycle_s
        if program.stages:  # A list of stages cannot be put into another order.
            keys["order_locked"] = True
        groups = self.junctions[index].lane_groups(self.counts, self.discharge)
        keys |= _timing_keys(controller, groups)
        by_direction: dict[Direction, Keys] = {direction: {} for direction in DIRECTIONS}
        for direction in self.artery.ways:
            by_direction[direction] |= self.link_keys[direction][index]
            by_direction[direction] |= self.transit.at_signals.get((direction, index), {})
        keys |= _as_pairs(by_direction)
        keys["lane_groups"] = [*groups, *unstopped_groups(self.artery, index, self.counts)]
        return keys

    def _link_keys(self, direction: Direction) -> dict[int, Keys]:
        """By signal, the keys that describe the link that arrives there."""
        order = self.artery.in_travel_order(direction)
        keys: dict[int, Keys] = {signal: {} for signal in order}
        vehicles = (
            (CAR, "car_speed_mps", self.artery),
            (BUS, "bus_speed_mps", self.traffic.bus_artery),
        )
        for vehicle, key, artery in vehicles:
            if speeds := self.speeds.get((vehicle, direction)):
                lines_m = [artery.signal_at_m(direction, signal) for signal in order]
                links_m = pairwise([lines_m[0] - LONGEST_APPROACH_M, *lines_m])
                for signal, (from_m, to_m) in zip(order, links_m, strict=True):
                    keys[signal][key] = speeds.mean_mps(from_m, to_m)
        if self.traffic.cars:
            for signal, flow_vph in joining_vph(self.artery, self.traffic, direction).items():
                keys[signal]["join_vph"] = flow_vph
        return keys


def _timing_keys(controller: Controller, groups: list[Keys]) -> Keys:
    """The signal states the clearance of its through phases, and each phase only what differs."""
    through = {
        phase
        for group in groups
        for movement in group["movements"]
        if group["approach"] in DIRECTIONS and movement["turn"] == "through"
        for phase in movement.get("protected", ()) + movement.get("permitted", ())
    }
    main = [phase for phase in controller.phases if phase.id in through] or controller.phases
    amber_s, all_red_s = max((phase.amber_s, phase.all_red_s) for phase in main)
    shared = {"amber_s": amber_s, "all_red_s": all_red_s, "min_green_s": stages.LEAST_GREEN_S}
    defaults = {key: field.default for key, field in Phase.model_fields.items()} | shared
    phases = []
    for phase in controller.phases:
        values = asdict(phase)
        del values["min_split_s"], values["start_s"]  # These follow from the others.
        phases.append({key: value for key, value in values.items() if value != defaults[key]})

    keys: Keys = {"offset_s": controller.offset_s, **shared}
    keys["phases"] = with_starts(phases, controller)
    if controller.control != "fixed":
        keys["control"] = controller.control
    if controller.reference:
        keys["reference"] = controller.reference
    return keys


def _as_pairs(by_direction: dict[Direction, Keys]) -> Keys:
    """Each key with both directions' values. One that both leave at its default is dropped."""
    defaults = {"stop": "none", "stop_locked": False, "bay": False}
    pairs = {}
    for key in dict.fromkeys(key for keys in by_direction.values() for key in keys):
        default = defaults.get(key)
        pair = {direction: by_direction[direction].get(key, default) for direction in DIRECTIONS}
        if any(value != default for value in pair.values()):
            pairs[key] = pair
    return pairs


def _signal_names(junctions: list[SignalJunction]) -> list[str]:
    """The names of up to two side streets, or else the signal's id. Equal names are numbered."""
    names = []
    for junction in junctions:
        streets = [edge.getName() for edge in junction.side_streets if edge.getName()]
        name = " / ".join(list(dict.fromkeys(streets))[:2])[:LONGEST_NAME]
        if not name:
            name = junction.signal.program.signal_id
            if len(name) > LONGEST_ID_AS_NAME:
                name = name[: LONGEST_ID_AS_NAME - 3] + "..."
        names.append(name)
    uses_so_far: Counter[str] = Counter()
    unique = []
    for name in names:
        uses_so_far[name] += 1
        unique.append(f"{name} ({uses_so_far[name]})" if names.count(name) > 1 else name)
    return unique
