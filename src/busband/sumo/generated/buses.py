"""The buses of the two fleets."""

import math
from dataclasses import dataclass
from itertools import groupby
from xml.etree.ElementTree import Element

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.draws import draw_buses
from busband.sumo.generated import layout
from busband.sumo.generated.fleets import Fleet
from busband.sumo.generated.network import planned_dwells
from busband.sumo.markup import element

TRIPS_A_SEED = 100  # each way, in an exclusive lane, where days without cars cost little
HEAVY_VKM = 10_000
PAUSE_S = 900
CLOCK_LEAD_S = 7200  # keeps a bus that runs early around midnight at a positive time


@dataclass(frozen=True)
class Departure:
    """One bus. It is simulated `shift_s` after its time on the corridor clock."""

    direction: Direction
    day: int
    bus: int
    entry_s: float
    dwells_s: tuple[float, ...]  # at the plan's halts, in travel order; 0 where it does not halt
    shift_s: float = 0.0

    @property
    def id(self) -> str:
        return f"bus.{self.direction}.{self.day}.{self.bus}"


def depend_on_cars(street: Street) -> bool:
    """Whether cars affect the buses: in their lane, or by calling a signal's other phases."""
    return layout.is_mixed(street) or any(t.controller.control != "fixed" for t in street.timings)


def timetable_spell_s(street: Street, seed: int) -> tuple[float, float]:
    """The first and last timetabled entry of a run.

    Where heavy traffic has to run for as long as the buses do, the seeds take turns through the
    timetable, one period at a time.
    """
    bus, period = street.corridor.bus, street.corridor.period_s
    entries = sorted(t for d in DIRECTIONS for t in (bus.entries_s(d) if bus else ()))
    if not entries or not depend_on_cars(street) or street.load_vkm <= HEAVY_VKM:
        return min(entries, default=0.0), max(entries, default=0.0)
    turns = [list(own) for _, own in groupby(entries, lambda t: (t - entries[0]) // period)]
    return turns[seed % len(turns)][0], turns[seed % len(turns)][-1]


def clock_shift_s(street: Street) -> float:
    """Whole cycles added to every simulated time, where the timetable starts near midnight."""
    first = min((t for d in DIRECTIONS for t in street.entries_s(d)), default=math.inf)
    return math.ceil(CLOCK_LEAD_S * 2 / street.cycle_s) * street.cycle_s * (first < CLOCK_LEAD_S)


def ideal_departures(street: Street) -> list[Departure]:
    """The timetable, each bus moved by whole cycles to a slot of its own, so that none meet."""
    departures, cycle = [], street.cycle_s
    for direction in DIRECTIONS:
        dwells = tuple(mean for *_, mean in planned_dwells(street, direction))
        for bus, entry in enumerate(street.entries_s(direction)):
            # Buses never overtake, so two that start two cycles apart stay a cycle apart.
            slot = (math.ceil(CLOCK_LEAD_S / cycle) + 3 * bus) * cycle + entry % cycle
            shift = slot - entry if street.has_common_cycle else clock_shift_s(street)
            departures.append(Departure(direction, 0, bus, entry, dwells, shift))
    return departures


def traffic_departures(street: Street, seed: int, step_s: float) -> list[Departure]:
    """Random days of the timetable. After the first, long gaps are cut by whole cycles.

    Buses compete for priority, so with it each day stays whole.
    """
    departures, (first_s, last_s) = [], timetable_spell_s(street, seed)
    most = max(len(street.entries_s(direction)) for direction in DIRECTIONS)
    repeats = most and street.has_common_cycle and not depend_on_cars(street)
    days = math.ceil(TRIPS_A_SEED / most) if repeats else 1
    apart_s = (2 + len(street.timings) // 10) * street.cycle_s  # too far for buses to meet
    for index, direction in enumerate(DIRECTIONS):
        draws = draw_buses(street, direction, days, np.random.default_rng([1, seed, index]))
        columns = [column for _, column, _ in planned_dwells(street, direction)]
        dwells = np.concatenate([draws.dwell_s, draws.midblock_s], axis=2)[..., columns]
        dwells = np.maximum(np.round(dwells / step_s), dwells > 0) * step_s
        due = street.corridor.bus.entries_s(direction) if street.corridor.bus else ()
        shift, previous = clock_shift_s(street), 0.0
        for day, entries in enumerate(draws.entry_s):
            for rank, bus in enumerate(map(int, np.argsort(entries, kind="stable"))):
                entry = float(entries[bus])
                spare = entry + shift - previous - apart_s
                if street.has_priority:
                    shift = clock_shift_s(street) + day * _day_s(street)
                elif day and (spare > 0 or rank == 0):
                    shift -= spare // street.cycle_s * street.cycle_s
                previous = entry + shift
                own = tuple(map(float, dwells[day, bus]))
                if first_s <= due[bus] <= last_s:
                    departures.append(Departure(direction, day, bus, entry, own, shift))
    return departures


def _day_s(street: Street) -> float:
    """The span of the timetable and a pause, in whole cycles."""
    entries = [entry for direction in DIRECTIONS for entry in street.entries_s(direction)]
    return math.ceil((max(entries) - min(entries) + PAUSE_S) / street.cycle_s) * street.cycle_s


def bus_definitions(street: Street, fleet: Fleet) -> list[Element]:
    """The vehicle type and the routes."""
    if street.corridor.bus is None:
        return []
    roads = {d: " ".join(road.id for road in layout.roads(street, d)) for d in DIRECTIONS}
    routes = [element("route", id=direction, edges=edges) for direction, edges in roads.items()]
    return [fleet.bus_type(street.corridor.bus), *routes]


def _halts(street: Street, direction: Direction) -> list[dict[str, str]]:
    bays = {k for k, approach in enumerate(street.approaches[direction]) if approach.bay}
    return [
        {"busStop": berth.id} | ({"parking": "true"} if column in bays else {})
        for berth, column, _ in planned_dwells(street, direction)
    ]


def bus_vehicles(street: Street, departures: list[Departure], step_s: float) -> list[Element]:
    halts = {d: _halts(street, d) for d in DIRECTIONS}
    first = {d: layout.links(street, d)[0] for d in DIRECTIONS}
    vehicles = []
    for departure in departures:
        link = first[departure.direction]
        start = departure.entry_s + departure.shift_s - _lead_in_s(street, link[-1])
        depart = math.ceil(start / step_s) * step_s
        stops = zip(halts[departure.direction], departure.dwells_s, strict=True)
        vehicles.append(
            element(
                "vehicle",
                [element("stop", (), **keys, duration=dwell) for keys, dwell in stops if dwell],
                id=departure.id,
                type="bus",
                route=departure.direction,
                depart=depart,
                departPos=(depart - start) * link[0].bus_speed_mps,
                departSpeed="max",
                departLane=link[0].bus_lane,
            )
        )
    return vehicles


def _lead_in_s(street: Street, first: layout.Road) -> float:
    """The drive from the network's edge to where the timetable starts."""
    return (first.end_m - street.corridor.approach_m) / first.bus_speed_mps
