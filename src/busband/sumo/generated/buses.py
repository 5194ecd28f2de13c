"""The buses of the two fleets: when each is simulated, and its elements.

Moving a bus by whole cycles does not change the lights that it meets. That is used to keep ideal
buses apart, and to run many days of the timetable one after the other.
"""

import math
from dataclasses import dataclass
from itertools import groupby
from xml.etree.ElementTree import Element

import numpy as np

from busband.data.schema import DIRECTIONS, Direction
from busband.street import Street
from busband.street.draws import Purpose, draw_buses, generator
from busband.sumo.generated import roads
from busband.sumo.generated.fleets import Fleet
from busband.sumo.generated.stops import planned_stops
from busband.sumo.markup import element

TRIPS_A_SEED = 100  # Each way, where buses do not depend on cars and more days thus cost little.
HEAVY_VKM = 10_000  # Above this many vehicle-kilometres an hour, a whole timetable takes too long.
BETWEEN_DAYS_S = 900
CLOCK_LEAD_S = 7200  # SUMO has no negative times, so no bus is simulated sooner than this.
IDEAL_SLOT_CYCLES = 3  # Buses never overtake, so two that start two cycles apart never meet.


@dataclass(frozen=True)
class Departure:
    """One trip of one bus."""

    direction: Direction
    day: int
    bus: int
    """Its number in the timetable."""
    entry_s: float
    dwells_s: tuple[float, ...]
    """Its dwell at each of the plan's stops in travel order; 0 where it does not halt."""
    shift_s: float = 0.0
    """How much later than `entry_s` it is simulated."""

    @property
    def id(self) -> str:
        return f"bus.{self.direction}.{self.day}.{self.bus}"


def depend_on_cars(street: Street) -> bool:
    """Whether cars affect the buses: in their lane, or by calling a signal's other phases."""
    is_actuated = any(timing.controller.control != "fixed" for timing in street.timings)
    return roads.is_mixed(street) or is_actuated


def timetable_span_s(street: Street, seed: int) -> tuple[float, float]:
    """The first and the last timetabled entry that a seed runs.

    Where heavy traffic has to run for as long as the buses do, the seeds take turns through the
    timetable, one period at a time.
    """
    bus, period_s = street.corridor.bus, street.corridor.period_s
    entries_s = sorted(entry for d in DIRECTIONS for entry in bus.entries_s(d)) if bus else []
    if not entries_s:
        return 0.0, 0.0
    if depend_on_cars(street) and street.load_vkm > HEAVY_VKM:
        first_s = entries_s[0]
        periods = [list(run) for _, run in groupby(entries_s, lambda t: (t - first_s) // period_s)]
        entries_s = periods[seed % len(periods)]
    return entries_s[0], entries_s[-1]


def clock_shift_s(street: Street) -> float:
    """The whole cycles that are added to every time, if the timetable starts near midnight."""
    if min(_all_entries_s(street), default=math.inf) >= CLOCK_LEAD_S:
        return 0.0
    return math.ceil(2 * CLOCK_LEAD_S / street.cycle_s) * street.cycle_s


def ideal_departures(street: Street) -> list[Departure]:
    """The timetable, with each bus moved by whole cycles to a slot of its own."""
    departures, cycle_s = [], street.cycle_s
    first_slot = math.ceil(CLOCK_LEAD_S / cycle_s)
    for direction in DIRECTIONS:
        dwells_s = tuple(stop.mean_dwell_s for stop in planned_stops(street, direction))
        for bus, entry_s in enumerate(street.entries_s(direction)):
            simulated_s = (first_slot + IDEAL_SLOT_CYCLES * bus) * cycle_s + entry_s % cycle_s
            shift_s = simulated_s - entry_s if street.has_common_cycle else clock_shift_s(street)
            departures.append(Departure(direction, 0, bus, entry_s, dwells_s, shift_s))
    return departures


def traffic_departures(street: Street, seed: int, step_s: float) -> list[Departure]:
    """One random day of the timetable, or several if cars need not run all the while."""
    buses_a_day = max(len(street.entries_s(direction)) for direction in DIRECTIONS)
    can_repeat = buses_a_day and street.has_common_cycle and not depend_on_cars(street)
    days = math.ceil(TRIPS_A_SEED / buses_a_day) if can_repeat else 1
    return [
        departure
        for direction in DIRECTIONS
        for departure in _drawn_days(street, direction, days, seed, step_s)
    ]


def _drawn_days(
    street: Street, direction: Direction, days: int, seed: int, step_s: float
) -> list[Departure]:
    """After the first day, gaps in which buses could not meet anyway are cut by whole cycles.

    Buses of both directions compete for priority, so with it each day stays whole.
    """
    rng = generator(Purpose.SUMO_BUSES, seed, DIRECTIONS.index(direction))
    draws = draw_buses(street, direction, days, rng)
    columns = [stop.dwell_column for stop in planned_stops(street, direction)]
    dwells_s = np.concatenate([draws.dwell_s, draws.midblock_s], axis=2)[..., columns]
    steps = np.round(dwells_s / step_s)
    dwells_s = np.where(dwells_s > 0, np.maximum(steps, 1), 0) * step_s

    timetable_s = street.corridor.bus.entries_s(direction) if street.corridor.bus else ()
    first_s, last_s = timetable_span_s(street, seed)
    safe_gap_s = (2 + len(street.timings) // 10) * street.cycle_s
    departures, shift_s, previous_s = [], clock_shift_s(street), 0.0
    for day, entries_s in enumerate(draws.entry_s):
        for rank, bus in enumerate(np.argsort(entries_s, kind="stable").tolist()):
            entry_s = float(entries_s[bus])
            # For the first bus of a day this is negative, which moves the day after the last.
            needless_s = entry_s + shift_s - previous_s - safe_gap_s
            if street.has_priority:
                shift_s = clock_shift_s(street) + day * _day_length_s(street)
            elif day > 0 and (needless_s > 0 or rank == 0):
                shift_s -= needless_s // street.cycle_s * street.cycle_s
            previous_s = entry_s + shift_s
            if first_s <= timetable_s[bus] <= last_s:
                its_dwells_s = tuple(dwells_s[day, bus].tolist())
                departures.append(Departure(direction, day, bus, entry_s, its_dwells_s, shift_s))
    return departures


def _all_entries_s(street: Street) -> list[float]:
    return [entry_s for direction in DIRECTIONS for entry_s in street.entries_s(direction)]


def _day_length_s(street: Street) -> float:
    """The span of the timetable and a pause, in whole cycles."""
    entries_s = _all_entries_s(street)
    cycles = math.ceil((max(entries_s) - min(entries_s) + BETWEEN_DAYS_S) / street.cycle_s)
    return cycles * street.cycle_s


def bus_definitions(street: Street, fleet: Fleet) -> list[Element]:
    """The buses' vehicle type, and a route each way."""
    if street.corridor.bus is None:
        return []
    definitions = [fleet.bus_type(street.corridor.bus)]
    for direction in DIRECTIONS:
        edges = " ".join(edge.id for edge in roads.artery_edges(street, direction))
        definitions.append(element("route", id=direction, edges=edges))
    return definitions


def bus_vehicles(street: Street, departures: list[Departure], step_s: float) -> list[Element]:
    """Each bus starts at the network's edge, in time to be on time where its timetable starts."""
    stops = {direction: _stop_attributes(street, direction) for direction in DIRECTIONS}
    first_links = {direction: roads.artery_links(street, direction)[0] for direction in DIRECTIONS}
    vehicles = []
    for departure in departures:
        link = first_links[departure.direction]
        speed_mps = link[0].bus_speed_mps
        lead_in_s = (link[-1].end_m - street.corridor.approach_m) / speed_mps
        start_s = departure.entry_s + departure.shift_s - lead_in_s
        depart_s = math.ceil(start_s / step_s) * step_s
        halts = [
            element("stop", (), **attributes, duration=dwell_s)
            for attributes, dwell_s in zip(
                stops[departure.direction], departure.dwells_s, strict=True
            )
            if dwell_s
        ]
        vehicles.append(
            element(
                "vehicle",
                halts,
                id=departure.id,
                type="bus",
                route=departure.direction,
                depart=depart_s,
                departPos=(depart_s - start_s) * speed_mps,  # It makes up for the rounding.
                departSpeed="max",
                departLane=link[0].bus_lane,
            )
        )
    return vehicles


def _stop_attributes(street: Street, direction: Direction) -> list[dict[str, str]]:
    """For each of the plan's stops. In a bay a bus parks, which takes it out of its lane."""
    bays = {place for place, approach in enumerate(street.approaches[direction]) if approach.bay}
    attributes = []
    for stop in planned_stops(street, direction):
        attributes.append({"busStop": stop.position.id})
        if stop.dwell_column in bays:
            attributes[-1]["parking"] = "true"
    return attributes
