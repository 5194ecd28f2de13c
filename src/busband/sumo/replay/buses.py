"""The buses' delay, as detectors between the signals time them.

A bus's delay at a signal is its time between the detectors before and after that signal, less its
dwell there, less what a twin of it took with the street empty, every signal green and no dawdling.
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
from busband.sumo.logs import Halt, Journey
from busband.sumo.markup import element
from busband.sumo.site import Site
from busband.sumo.ways import BUS, Pass, lanes_for

PATH_PERIOD_S = 2
MAX_PATHS = 200
TWIN_DWELL_S = 5
TWINS_APART_S = 240
START_BAND_M = 25  # buses that start within one such band of a lane share a twin


class Twin(NamedTuple):
    """All that a free drive along the corridor depends on."""

    direction: Direction
    type: str
    speed_factor: str
    edges: tuple[str, ...]
    start: tuple[float, bool] | None  # where on the first edge, and whether already moving
    end_m: str | None  # where on the last edge, if the route ends there
    halts: tuple[tuple[str, int], ...]  # lane and position


@dataclass(frozen=True)
class Drive:
    """A bus's drive along the corridor, with its running time at each mark that it passed.

    The marks are `start`, `loop K` after K signals, `line K` at signal K, and `end`.
    """

    direction: Direction
    vehicle: str
    signals: tuple[int, ...]  # those that it crossed, counted in travel order
    clock_s: dict[str, float]
    halts: tuple[Halt, ...]
    twin: Twin

    def running_s(self, mark: str) -> float:
        time = self.clock_s[mark]
        return time - sum(min(h.ended_s, time) - min(h.started_s, time) for h in self.halts)


@dataclass(frozen=True)
class BusMeter:
    site: Site

    def detectors(self, folder: Path) -> list[Element]:
        keys = {"file": folder / "loops.xml", "vTypes": " ".join(self.site.bus_types)}
        found = []
        for direction, road in self.site.buses.items() if self.site.bus_types else ():
            for k, at_m in self._checkpoints[direction].items():
                step = road.way.step_at(at_m)
                metres = min(at_m - road.way.starts_m[step], road.way.edges[step].getLength())
                for lane in lanes_for(road.way.edges[step], BUS):
                    name = f"busband.{direction}.{k}.{lane.getIndex()}"
                    where = {"id": name, "lane": lane.getID(), "pos": metres, "friendlyPos": "true"}
                    found.append(element("instantInductionLoop", (), **where, **keys))
        return found

    def path_arguments(self, folder: Path, seed: int) -> list[str | Path]:
        """Options that record the paths of some buses."""
        if not (buses := ",".join(self.site.watched(seed)[:MAX_PATHS])):
            return []
        period = max(PATH_PERIOD_S if self.site.step_s < 1 else 0, self.site.step_s)
        options = [f"--device.fcd.explicit={buses}", f"--device.fcd.period={period}"]
        options += ["--fcd-output.attributes=lane,pos", "--fcd-output.skip-empty"]
        return [*options, "--fcd-output", folder / "paths.xml"]

    def drives(self, folder: Path, trips: dict[str, dict[str, str]]) -> list[Drive]:
        """Those of a run that followed the corridor through most of its signals, in order."""
        if not self.site.bus_types:
            return []
        loops: dict[str, list[tuple[str, str, float]]] = defaultdict(list)
        for event in markup.read(folder / "loops.xml", "instantOut"):
            if event.attrib["state"] == "enter":
                _, direction, k, _ = event.attrib["id"].split(".")
                loops[event.attrib["vehID"]].append((direction, k, float(event.attrib["time"])))
        found = [
            drive
            for bus in logs.read_journeys(folder)
            if bus.type in self.site.bus_types and bus.id in trips
            for direction, road in self.site.buses.items()
            for own in road.way.passes(bus.edges)
            if (drive := self._drive(direction, bus, own, trips[bus.id], loops[bus.id]))
        ]
        return sorted(found, key=lambda d: (DIRECTIONS.index(d.direction), d.clock_s["start"]))

    def twins(self, drives: Sequence[Drive]) -> dict[Twin, Element]:
        """The vehicles of the free run."""
        found = {}
        for number, twin in enumerate(dict.fromkeys(drive.twin for drive in drives)):
            stops = [
                element("stop", lane=lane, endPos=at, friendlyPos="true", duration=TWIN_DWELL_S)
                for lane, at in twin.halts
            ]
            position, moving = twin.start or (0.0, True)
            found[twin] = element(
                "vehicle",
                [element("route", edges=" ".join(twin.edges)), *stops],
                id=f"busband.twin.{number}",
                type=twin.type,
                speedFactor=twin.speed_factor,
                depart=float(number * TWINS_APART_S),
                departLane="best",
                departPos=position,
                departSpeed="max" if moving else 0,
                arrivalPos=twin.end_m,
            )
        return found

    def measure(
        self, drives: Sequence[Drive], free: dict[Twin, Drive], seed: int
    ) -> tuple[list[Trip], list[Wait]]:
        trips, waits = [], []
        for drive, bus, shift_s in self._numbered(drives, seed):
            if (twin := free.get(drive.twin)) is None:
                continue
            direction, approaches = drive.direction, self.site.street.approaches[drive.direction]
            marks = ["start", *(_mark_after(k, drive, twin) for k in drive.signals)]
            lost = [drive.running_s(mark) - twin.running_s(mark) for mark in marks]
            delays = [
                after - before + self.site.slowing_s(direction, k)
                for k, (before, after) in zip(drive.signals, pairwise(lost), strict=True)
            ]
            waits += [
                Wait(direction, bus, approaches[k].signal, delay, seed=seed)
                for k, delay in zip(drive.signals, delays, strict=True)
            ]
            entry = drive.clock_s.get("loop 0", drive.clock_s["start"])
            travel = drive.clock_s[marks[-1]] - entry
            trips.append(Trip(direction, bus, entry - shift_s, sum(delays), travel, seed=seed))
        return trips, waits

    def paths(self, folder: Path, drives: Sequence[Drive], seed: int) -> list[Point]:
        known = defaultdict(list)
        for drive, bus, shift_s in self._numbered(drives, seed):
            known[drive.vehicle].append((drive, bus, shift_s))
        points, path = [], folder / "paths.xml"
        for step in markup.read(path, "timestep") if path.exists() else ():
            time = float(step.attrib["time"])
            for seen in step:
                for drive, bus, shift_s in known[seen.attrib["id"]]:
                    road = self.site.buses[drive.direction]
                    at_m = road.way.at_m(seen.get("lane", ""), float(seen.attrib["pos"]))
                    during = drive.clock_s["start"] <= time <= drive.clock_s.get("end", inf)
                    if at_m is not None and during:
                        line = self.site.street.approaches[drive.direction][0].position_m
                        ahead = (at_m - road.lines_m[0]) * (1, -1)[drive.direction == "inbound"]
                        points.append(Point(drive.direction, bus, time - shift_s, line + ahead))
        return sorted(points, key=lambda point: (DIRECTIONS.index(point.direction), *point[1:]))

    def _numbered(self, drives: Sequence[Drive], seed: int) -> Iterator[tuple[Drive, int, float]]:
        """Buses without a place in the timetable count in the order in which they came."""
        for direction in DIRECTIONS:
            for count, drive in enumerate(d for d in drives if d.direction == direction):
                yield drive, *(self.site.timetabled(seed, drive.vehicle) or (count, 0.0))

    def _drive(
        self,
        direction: Direction,
        bus: Journey,
        own: Pass,
        trip: dict[str, str],
        loops: list[tuple[str, str, float]],
    ) -> Drive | None:
        """None for one that crosses too few signals, or did not get past its last."""
        road, step_s = self.site.buses[direction], self.site.step_s
        signals = tuple(k for k, step in enumerate(road.steps) if own.crosses(step))
        times = {f"line {k}": bus.reached_s(own.rank_of(road.steps[k]) + 1) for k in signals}
        if 2 * len(signals) <= len(road.steps) or None in times.values():
            return None
        after = own.rank_of(own.last) + 1
        times |= {"start": bus.reached_s(own.rank), "end": bus.reached_s(after)}
        clock_s = {mark: time for mark, time in times.items() if time is not None}
        start = None
        if not own.rank:
            position, ahead_m = divmod(float(trip["departPos"]), START_BAND_M)
            start = position * START_BAND_M, float(trip["departSpeed"]) > 0
            clock_s["start"] -= ahead_m / self.site.street.approaches[direction][0].bus_speed_mps
        span = clock_s["start"] - step_s, clock_s.get("end", inf) + step_s
        for way, k, time in loops:
            if way == direction and span[0] <= time <= span[1]:
                clock_s.setdefault(f"loop {k}", time)
        halts = tuple(
            halt
            for halt in bus.halts_between(*span)
            if road.way.at_m(halt.lane, halt.position_m) is not None
        )
        arrived = after == len(bus.edges) and "end" in clock_s
        twin = Twin(
            direction=direction,
            type=bus.type,
            speed_factor=trip["speedFactor"],
            edges=bus.edges[max(own.rank - 1, 0) : after + 1],
            start=start,
            end_m=trip["arrivalPos"] if arrived else None,
            halts=tuple((halt.lane, int(halt.position_m)) for halt in halts),
        )
        return Drive(direction, bus.id, signals, clock_s, halts, twin)

    @cached_property
    def _checkpoints(self) -> dict[Direction, dict[int, float]]:
        """Where buses enter and leave, and on each link the place furthest from any halt."""
        street, found = self.site.street, {}
        for direction, road in self.site.buses.items():
            approaches, lines = street.approaches[direction], road.lines_m
            halts = []
            for a, line in zip(approaches, lines, strict=True):
                halts += [line - a.length_m + metres for metres, _ in a.midblock]
                halts += {"near": [line - a.near_m], "far": [line + a.far_m]}.get(a.stop, [])
            points = [lines[0] - street.corridor.approach_m]
            for start, end in pairwise(lines):
                marks = [start, *sorted(at for at in halts if start < at < end), end]
                points.append(sum(max(pairwise(marks), key=lambda gap: gap[1] - gap[0])) / 2)
            points.append(min(lines[-1] + street.exit_m(direction), road.way.end_m(-1)) - 1)
            found[direction] = {k: at_m for k, at_m in enumerate(points) if at_m > 1}
        return found


def _mark_after(k: int, drive: Drive, twin: Drive) -> str:
    """The detector after signal `k`, or the last mark short of it that both buses passed."""
    marks = [f"loop {k + 1}", *["end"] * (k == drive.signals[-1]), f"line {k}"]
    return next(mark for mark in marks if mark in drive.clock_s and mark in twin.clock_s)
