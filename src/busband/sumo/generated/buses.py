"""The buses of a replay, and their delays as detectors along the bus lane time them.

A bus's delay at a signal is its time between the detectors before and after that signal, less its
dwell there, less the time that one bus took for the same stretch with every signal green.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from busband.data.outcome import Point, Trip, Wait
from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.draws import draw_buses
from busband.sumo import markup
from busband.sumo.generated import layout
from busband.sumo.generated.fleets import Fleet
from busband.sumo.generated.network import planned_dwells
from busband.sumo.generated.stage import Stage
from busband.sumo.markup import element

TRIPS_A_SEED = 100  # each way, in an exclusive lane, where days without cars cost little
CLOCK_LEAD_S = 7200  # keeps a bus that runs early around midnight at a positive time
PATH_PERIOD_S = 2


@dataclass(frozen=True)
class Journey:
    """One bus. It is simulated `shift_s` after its time on the corridor clock."""

    direction: Direction
    day: int
    bus: int
    entry_s: float
    dwells_s: tuple[float, ...]  # at the plan's halts, in travel order
    shift_s: float = 0.0

    @property
    def id(self) -> str:
        return f"bus.{self.direction}.{self.day}.{self.bus}"


def clock_shift_s(street: Street) -> float:
    """Whole cycles added to every simulated time, where the timetable starts near midnight."""
    first = min((t for d in DIRECTIONS for t in street.entries_s(d)), default=math.inf)
    return math.ceil(CLOCK_LEAD_S * 2 / street.cycle_s) * street.cycle_s * (first < CLOCK_LEAD_S)


def free_journeys(street: Street) -> list[Journey]:
    """One bus each way that has a timetable, for the run with every signal green."""
    return [
        Journey(d, 0, 0, CLOCK_LEAD_S, tuple(mean for *_, mean in planned_dwells(street, d)))
        for d in DIRECTIONS
        if street.entries_s(d)
    ]


def ideal_journeys(street: Street) -> list[Journey]:
    """The timetable, each bus moved by whole cycles to a slot of its own, so that none meet."""
    journeys, cycle = [], street.cycle_s
    for free in free_journeys(street):
        entries = street.entries_s(free.direction)
        for bus, entry in enumerate(entries):
            # Buses never overtake, so two that start two cycles apart stay a cycle apart.
            slot = (math.ceil(CLOCK_LEAD_S / cycle) + 3 * bus) * cycle + entry % cycle
            shift = slot - entry if street.has_common_cycle else clock_shift_s(street)
            journeys.append(Journey(free.direction, 0, bus, entry, free.dwells_s, shift))
    return journeys


def traffic_journeys(street: Street, seed: int, step_s: float) -> list[Journey]:
    """Random days of the timetable. After the first, long gaps are cut by whole cycles."""
    journeys = []
    most = max(len(street.entries_s(direction)) for direction in DIRECTIONS)
    repeats = most and street.has_common_cycle and not layout.is_mixed(street)
    days = math.ceil(TRIPS_A_SEED / most) if repeats else 1
    apart_s = (2 + len(street.timings) // 10) * street.cycle_s  # too far for buses to meet
    for index, direction in enumerate(DIRECTIONS):
        draws = draw_buses(street, direction, days, np.random.default_rng([1, seed, index]))
        columns = [column for _, column, _ in planned_dwells(street, direction)]
        dwells = np.concatenate([draws.dwell_s, draws.midblock_s], axis=2)[..., columns]
        dwells = np.round(dwells / step_s) * step_s
        shift, previous = clock_shift_s(street), 0.0
        for day, entries in enumerate(draws.entry_s):
            for rank, bus in enumerate(map(int, np.argsort(entries, kind="stable"))):
                entry = float(entries[bus])
                spare = entry + shift - previous - apart_s
                if day and (spare > 0 or rank == 0):
                    shift -= spare // street.cycle_s * street.cycle_s
                previous = entry + shift
                own = tuple(map(float, dwells[day, bus]))
                journeys.append(Journey(direction, day, bus, entry, own, shift))
    return journeys


def bus_definitions(stage: Stage, name: str, fleet: Fleet) -> list[Element]:
    """The vehicle type, routes and detectors that buses need in run `name`."""
    street = stage.street
    if street.corridor.bus is None:
        return []
    parts = [fleet.bus_type(street.corridor.bus)]
    for direction in DIRECTIONS:
        roads = layout.roads(street, direction)
        parts.append(element("route", id=direction, edges=" ".join(road.id for road in roads)))
        for road, metres in zip(roads[1:], _checkpoints(street, direction), strict=True):
            where = {"lane": road.bus_lane_id, "pos": metres, "file": stage.file(name, "loops")}
            parts.append(element("instantInductionLoop", (), id=road.id, vTypes="bus", **where))
    return parts


def bus_vehicles(street: Street, journeys: list[Journey], step_s: float) -> list[Element]:
    halts = {d: [berth.id for berth, *_ in planned_dwells(street, d)] for d in DIRECTIONS}
    first = {d: layout.roads(street, d)[0] for d in DIRECTIONS}
    vehicles = []
    for journey in journeys:
        road = first[journey.direction]
        start = journey.entry_s + journey.shift_s - _lead_in_s(street, road)
        depart = math.ceil(start / step_s) * step_s
        stops = zip(halts[journey.direction], journey.dwells_s, strict=True)
        vehicles.append(
            element(
                "vehicle",
                [element("stop", busStop=berth, duration=dwell) for berth, dwell in stops],
                id=journey.id,
                type="bus",
                route=journey.direction,
                depart=depart,
                departPos=(depart - start) * road.bus_speed_mps,
                departSpeed="max",
                departLane=road.bus_lane,
            )
        )
    return vehicles


def path_arguments(stage: Stage, name: str, journeys: list[Journey]) -> list[str | Path]:
    """Options that record the paths of the first day's buses."""
    buses = ",".join(journey.id for journey in journeys if journey.day == 0)
    if not buses:
        return []
    options = [f"--device.fcd.explicit={buses}", f"--device.fcd.period={PATH_PERIOD_S}"]
    options += ["--fcd-output.attributes=lane,pos", "--fcd-output.skip-empty"]
    return [*options, "--fcd-output", stage.file(name, "paths")]


def measure_buses(
    stage: Stage, name: str, journeys: list[Journey], free_name: str, seed: int
) -> tuple[list[Trip], list[Wait]]:
    """The trips and waits of the buses that finished run `name`."""
    street = stage.street
    if not journeys:
        return [], []
    reference = _running_times(stage, free_name, free_journeys(street))
    free = {journey.direction: times for journey, times in reference.items()}
    trips, waits = [], []
    for journey, times in _running_times(stage, name, journeys).items():
        direction, approaches = journey.direction, street.approaches[journey.direction]
        own = [
            Wait(direction, journey.bus, a.signal, took - least + a.bus_slowing_s, seed=seed)
            for a, took, least in zip(approaches, times, free[direction], strict=True)
        ]
        delay, travel = sum(wait.delay_s for wait in own), sum(times) + sum(journey.dwells_s)
        trips.append(Trip(direction, journey.bus, journey.entry_s, delay, travel, seed=seed))
        waits += own
    return trips, waits


def measure_paths(stage: Stage, name: str, journeys: list[Journey]) -> list[Point]:
    street, known = stage.street, {journey.id: journey for journey in journeys}
    starts = {}  # of each edge, on the corridor's axis
    for direction, sign in zip(DIRECTIONS, (1, -1), strict=True):
        roads, approaches = layout.roads(street, direction), street.approaches[direction]
        lines = [approach.position_m for approach in approaches]
        for road, start in zip(roads, [lines[0] - sign * roads[0].length_m, *lines], strict=True):
            starts[road.id] = (start, sign)
    points = []
    for step in markup.read(stage.file(name, "paths"), "timestep") if journeys else ():
        for seen in step:
            journey = known[seen.attrib["id"]]
            start, sign = starts[seen.attrib["lane"].rpartition("_")[0]]
            time = float(step.attrib["time"]) - journey.shift_s
            position = start + sign * float(seen.attrib["pos"])
            points.append(Point(journey.direction, journey.bus, time, position))
    return sorted(points, key=lambda point: (DIRECTIONS.index(point.direction), *point[1:]))


def _lead_in_s(street: Street, first: layout.Road) -> float:
    """The drive from the network's edge to where the timetable starts."""
    return (first.length_m - street.corridor.approach_m) / first.bus_speed_mps


def _checkpoints(street: Street, direction: Direction) -> list[float]:
    """Where to time buses on each edge after a signal: far from any halt, so at cruising speed."""
    roads, halts = layout.roads(street, direction), planned_dwells(street, direction)
    points = []
    for k, road in enumerate(roads[1:-1], start=1):
        marks = [0.0, *(berth.end_m for berth, *_ in halts if berth.k == k), road.length_m]
        start, end = max(pairwise(marks), key=lambda gap: gap[1] - gap[0])
        points.append((start + end) / 2)
    return [*points, roads[-1].length_m - 1]


def _running_times(stage: Stage, name: str, journeys: list[Journey]) -> dict[Journey, list[float]]:
    """For each bus that passed every detector, its time around each signal, less its dwell."""
    street, passed = stage.street, defaultdict(list)
    for event in markup.read(stage.file(name, "loops"), "instantOut"):
        if event.attrib["state"] == "enter":
            passed[event.attrib["vehID"]].append(float(event.attrib["time"]))
    stretches = {}  # of each halt
    for direction in DIRECTIONS:
        points = [0.0, *_checkpoints(street, direction)]
        halts = planned_dwells(street, direction)
        stretches[direction] = [b.k - (b.end_m < points[b.k]) for b, *_ in halts]
    found = {}
    for journey in journeys:
        if len(passed[journey.id]) == len(street.timings):
            times = np.diff([journey.entry_s + journey.shift_s, *passed[journey.id]])
            np.subtract.at(times, stretches[journey.direction], journey.dwells_s)
            found[journey] = times.tolist()
    return found
