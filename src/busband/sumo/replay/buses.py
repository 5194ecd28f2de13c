"""The buses' delay, as detectors between the signals time them.

A bus's delay at a signal is its time between the detectors before and after that signal, less its
dwell there, less the time of its *reference bus*. That is the same kind of bus with the same halts,
in a *free run*: the street is empty, every signal is green and nobody dawdles.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.data.outcome import Point, Trip, Wait
from busband.data.schema import DIRECTIONS, Direction
from busband.sumo import logs, markup
from busband.sumo.logs import Halt, Journey, TripInfo
from busband.sumo.markup import element
from busband.sumo.plan_setup import PlanSetup
from busband.sumo.ways import BUS, Traversal, lanes_for, sign_of

PATH_PERIOD_S = 2  # How often a bus's position is logged for a diagram, if steps are short.
MAX_PATHS = 200  # A diagram could not show more buses than this.
REFERENCE_DWELL_S = 5  # Dwells are not counted, so any length that makes the bus halt will do.
REFERENCES_APART_S = 240
START_BAND_M = 25  # Buses that start within one such band of a lane share a reference bus.
FROM_WAY_END_M = 1  # A detector keeps this far from the ends of the way, so that buses cross it.

START, END = "start", "end"


def _detector_mark(signals_passed: int | str) -> str:
    return f"detector {signals_passed}"


def _line_mark(place: int) -> str:
    return f"line {place}"


class ReferenceBus(NamedTuple):
    """All that a free drive along the corridor depends on. Buses that agree in it share one."""

    direction: Direction
    type: str
    speed_factor: str
    edges: tuple[str, ...]
    start: tuple[float, bool] | None
    """Where on the first edge it starts, and whether it is moving; None if it comes from afar."""
    end_m: str | None
    """Where on the last edge it ends; None if its route goes on."""
    halts: tuple[tuple[str, int], ...]
    """The lane and the position of each halt."""


@dataclass(frozen=True)
class BusDrive:
    """A bus's drive along the corridor."""

    direction: Direction
    vehicle: str
    places: tuple[int, ...]
    """The signals that it crossed."""
    marks_s: dict[str, float]
    """When it passed each mark: its START and END on the way, the detectors and the stop lines."""
    halts: tuple[Halt, ...]
    reference: ReferenceBus

    def running_s(self, mark: str) -> float:
        """Its time at a mark, less all that it had dwelt by then."""
        time_s = self.marks_s[mark]
        dwelt_s = sum(
            min(halt.ended_s, time_s) - min(halt.started_s, time_s) for halt in self.halts
        )
        return time_s - dwelt_s


class _Detection(NamedTuple):
    direction: str
    mark: str
    time_s: float


@dataclass(frozen=True)
class BusMeter:
    """Sets up the buses' detectors, and reads a run's bus trips from them."""

    setup: PlanSetup

    def detectors(self, folder: Path) -> list[Element]:
        if not self.setup.bus_types:
            return []
        detectors = []
        for direction, carriageway in self.setup.buses.items():
            way = carriageway.way
            for signals_passed, at_m in self._detectors_m[direction].items():
                index = way.edge_index_at(at_m)
                for lane in lanes_for(way.edges[index], BUS):
                    detector = element(
                        "instantInductionLoop",
                        id=f"busband.{direction}.{signals_passed}.{lane.getIndex()}",
                        lane=lane.getID(),
                        pos=min(at_m - way.starts_m[index], way.edges[index].getLength()),
                        friendlyPos="true",
                        file=folder / "loops.xml",
                        vTypes=" ".join(self.setup.bus_types),
                    )
                    detectors.append(detector)
        return detectors

    def path_arguments(self, folder: Path, seed: int) -> list[str | Path]:
        """The options that make a run record what `paths` needs."""
        buses, step_s = self.setup.drawn_buses(seed)[:MAX_PATHS], self.setup.step_s
        if not buses:
            return []
        return [
            f"--device.fcd.explicit={','.join(buses)}",
            f"--device.fcd.period={PATH_PERIOD_S if step_s < 1 else step_s}",
            "--fcd-output.attributes=lane,pos",
            "--fcd-output.skip-empty",
            f"--fcd-output={folder / 'paths.xml'}",
        ]

    def drives(self, folder: Path, trips: dict[str, TripInfo]) -> list[BusDrive]:
        """A run's drives through most of the corridor's signals, by direction and then by time."""
        if not self.setup.bus_types:
            return []
        detections, drives = _read_detections(folder), []
        for bus in logs.read_journeys(folder):
            if bus.type not in self.setup.bus_types or bus.id not in trips:
                continue
            for direction, carriageway in self.setup.buses.items():
                for traversal in carriageway.way.traversals(bus.edges):
                    drive = self._drive(
                        direction, bus, traversal, trips[bus.id], detections[bus.id]
                    )
                    if drive:
                        drives.append(drive)
        return sorted(drives, key=lambda d: (DIRECTIONS.index(d.direction), d.marks_s[START]))

    def reference_vehicles(self, drives: Sequence[BusDrive]) -> dict[ReferenceBus, Element]:
        """The vehicles of the free run, one for each reference bus that these drives need."""
        vehicles = {}
        for number, reference in enumerate(dict.fromkeys(drive.reference for drive in drives)):
            stops = [
                element(
                    "stop", lane=lane, endPos=at, friendlyPos="true", duration=REFERENCE_DWELL_S
                )
                for lane, at in reference.halts
            ]
            start_m, is_moving = reference.start or (0.0, True)
            vehicles[reference] = element(
                "vehicle",
                [element("route", edges=" ".join(reference.edges)), *stops],
                id=f"busband.twin.{number}",
                type=reference.type,
                speedFactor=reference.speed_factor,
                depart=float(number * REFERENCES_APART_S),
                departLane="best",
                departPos=start_m,
                departSpeed="max" if is_moving else 0,
                arrivalPos=reference.end_m,
            )
        return vehicles

    def measure(
        self, drives: Sequence[BusDrive], free_drives: dict[ReferenceBus, BusDrive], seed: int
    ) -> tuple[list[Trip], list[Wait]]:
        """Each drive's trip, and its delay at each signal."""
        trips, waits = [], []
        for drive, number, shift_s in self._numbered(drives, seed):
            free = free_drives.get(drive.reference)
            if free is None:
                continue
            direction, delay_s = drive.direction, 0.0
            marks = [START, *(_mark_after(place, drive, free) for place in drive.places)]
            behind_s = [drive.running_s(mark) - free.running_s(mark) for mark in marks]
            for place, (before_s, after_s) in zip(drive.places, pairwise(behind_s), strict=True):
                wait_s = after_s - before_s + self.setup.slowing_s(direction, place)
                signal = self.setup.street.approaches[direction][place].signal
                waits.append(Wait(direction, number, signal, wait_s, seed=seed))
                delay_s += wait_s
            entry_s = drive.marks_s.get(_detector_mark(0), drive.marks_s[START])
            travel_s = drive.marks_s[marks[-1]] - entry_s
            trips.append(Trip(direction, number, entry_s - shift_s, delay_s, travel_s, seed=seed))
        return trips, waits

    def paths(self, folder: Path, drives: Sequence[BusDrive], seed: int) -> list[Point]:
        """The logged positions of buses on the corridor, if the run had `path_arguments`."""
        if not (folder / "paths.xml").exists():
            return []
        by_vehicle = defaultdict(list)  # A bus on a ring route has several drives.
        for drive, number, shift_s in self._numbered(drives, seed):
            by_vehicle[drive.vehicle].append((drive, number, shift_s))
        points = []
        for step in markup.read(folder / "paths.xml", "timestep"):
            time_s = float(step.attrib["time"])
            for vehicle in step:
                for drive, number, shift_s in by_vehicle[vehicle.attrib["id"]]:
                    is_under_way = drive.marks_s[START] <= time_s <= drive.marks_s.get(END, inf)
                    position_m = self._position_m(drive.direction, vehicle)
                    if is_under_way and position_m is not None:
                        points.append(Point(drive.direction, number, time_s - shift_s, position_m))
        return sorted(points, key=lambda point: (DIRECTIONS.index(point.direction), *point[1:]))

    def _position_m(self, direction: Direction, logged: Element) -> float | None:
        """A logged position on the corridor's axis; None if it is not on the way's edges."""
        carriageway = self.setup.buses[direction]
        at_m = carriageway.way.at_m(logged.get("lane", ""), float(logged.attrib["pos"]))
        if at_m is None:
            return None
        first_line_m = self.setup.street.approaches[direction][0].position_m
        return first_line_m + (at_m - carriageway.lines_m[0]) * sign_of(direction)

    def _numbered(
        self, drives: Sequence[BusDrive], seed: int
    ) -> Iterator[tuple[BusDrive, int, float]]:
        """Each drive with its bus's number and shift. Without a timetable, buses count in order."""
        for direction in DIRECTIONS:
            for count, drive in enumerate(d for d in drives if d.direction == direction):
                number, shift_s = self.setup.place_in_timetable(seed, drive.vehicle) or (count, 0.0)
                yield drive, number, shift_s

    def _drive(
        self,
        direction: Direction,
        bus: Journey,
        traversal: Traversal,
        trip: TripInfo,
        detections: list[_Detection],
    ) -> BusDrive | None:
        """None if the bus crosses at most half of the signals, or did not get past its last."""
        carriageway, step_s = self.setup.buses[direction], self.setup.step_s
        places = [n for n, edge in enumerate(carriageway.line_edges) if traversal.crosses(edge)]
        if 2 * len(places) <= len(carriageway.line_edges):
            return None
        after_way = traversal.route_index_of(traversal.last_edge) + 1
        route_indices = {START: traversal.route_index, END: after_way}
        for place in places:
            past_line = traversal.route_index_of(carriageway.line_edges[place]) + 1
            route_indices[_line_mark(place)] = past_line
        times_s = {mark: bus.reached_s(index) for mark, index in route_indices.items()}
        marks_s = {mark: time_s for mark, time_s in times_s.items() if time_s is not None}
        if _line_mark(places[-1]) not in marks_s:
            return None

        start = None
        if traversal.route_index == 0:  # It starts on the way, a little ahead of its reference bus.
            band, ahead_m = divmod(float(trip["departPos"]), START_BAND_M)
            start = band * START_BAND_M, float(trip["departSpeed"]) > 0
            marks_s[START] -= ahead_m / self.setup.street.approaches[direction][0].bus_speed_mps
        from_s, until_s = marks_s[START] - step_s, marks_s.get(END, inf) + step_s
        for detection in detections:
            if detection.direction == direction and from_s <= detection.time_s <= until_s:
                marks_s.setdefault(detection.mark, detection.time_s)
        halts = tuple(
            halt
            for halt in bus.halts_between(from_s, until_s)
            if carriageway.way.at_m(halt.lane, halt.position_m) is not None
        )
        ends_on_way = after_way == len(bus.edges) and END in marks_s
        reference = ReferenceBus(
            direction=direction,
            type=bus.type,
            speed_factor=trip["speedFactor"],
            edges=bus.edges[max(traversal.route_index - 1, 0) : after_way + 1],
            start=start,
            end_m=trip["arrivalPos"] if ends_on_way else None,
            halts=tuple((halt.lane, int(halt.position_m)) for halt in halts),
        )
        return BusDrive(direction, bus.id, tuple(places), marks_s, halts, reference)

    @cached_property
    def _detectors_m(self) -> dict[Direction, dict[int, float]]:
        """Where along each way the detectors are, by the number of signals before each.

        One is where trips start and one where they end. On each link, one is as far as can be from
        any halt, so that a bus crosses it at speed.
        """
        street, by_direction = self.setup.street, {}
        for direction, carriageway in self.setup.buses.items():
            lines_m, halts_m = carriageway.lines_m, []
            for approach, line_m in zip(street.approaches[direction], lines_m, strict=True):
                halts_m += [line_m - approach.length_m + into_m for into_m, _ in approach.midblock]
                if approach.stop == "near":
                    halts_m.append(line_m - approach.near_m)
                elif approach.stop == "far":
                    halts_m.append(line_m + approach.far_m)
            points_m = [lines_m[0] - street.corridor.approach_m]
            for start_m, end_m in pairwise(lines_m):
                on_link_m = sorted(at_m for at_m in halts_m if start_m < at_m < end_m)
                gaps = pairwise([start_m, *on_link_m, end_m])
                points_m.append(sum(max(gaps, key=lambda gap: gap[1] - gap[0])) / 2)
            trip_end_m = min(lines_m[-1] + street.exit_m(direction), carriageway.way.end_m(-1))
            points_m.append(trip_end_m - FROM_WAY_END_M)
            by_direction[direction] = {n: m for n, m in enumerate(points_m) if m > FROM_WAY_END_M}
        return by_direction


def _read_detections(folder: Path) -> dict[str, list[_Detection]]:
    """By vehicle, the times at which its front reached a detector."""
    detections = defaultdict(list)
    for event in markup.read(folder / "loops.xml", "instantOut"):
        if event.attrib["state"] == "enter":
            _, direction, signals_passed, _ = event.attrib["id"].split(".")
            mark, time_s = _detector_mark(signals_passed), float(event.attrib["time"])
            detections[event.attrib["vehID"]].append(_Detection(direction, mark, time_s))
    return detections


def _mark_after(place: int, drive: BusDrive, free: BusDrive) -> str:
    """The detector after a signal, or else the last mark short of it that both buses passed."""
    marks = [_detector_mark(place + 1), END, _line_mark(place)]
    if place != drive.places[-1]:
        marks.remove(END)
    return next(mark for mark in marks if mark in drive.marks_s and mark in free.marks_s)
