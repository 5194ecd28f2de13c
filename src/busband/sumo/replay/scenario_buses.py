"""The delays and paths of the scenario's own buses.

A bus's delay at a signal is its time from the stop line before to this one, less its dwell, a
free drive and what braking for its stops costs anyway. The last signal also gets the drive out.
"""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from busband.data.outcome import Point, Trip, Wait
from busband.data.schema import Direction
from busband.sumo import markup
from busband.sumo.replay.losses import Losses
from busband.sumo.scenario.buses import bus_value
from busband.sumo.scenario.demand import Journey
from busband.sumo.scenario.layout import Layout
from busband.sumo.scenario.scenario import Scenario
from busband.sumo.scenario.traffic import on_line

MAX_PATHS = 200


def path_arguments(folder: Path, buses: list[str]) -> list[str | Path]:
    """Options that record these buses' paths."""
    if not buses:
        return []
    options = [f"--device.fcd.explicit={','.join(buses[:MAX_PATHS])}", "--fcd-output.skip-empty"]
    return [*options, "--fcd-output.attributes=lane,pos", "--fcd-output", folder / "paths.xml"]


@dataclass(frozen=True)
class BusMeter:
    scenario: Scenario
    layout: Layout
    indices: list[int]  # of the corridor file's signals in the layout

    def line(self, journeys: list[Journey]) -> list[tuple[Direction, int, Journey]]:
        """The line's buses, numbered in each direction in order of departure."""
        ordered = sorted(journeys, key=lambda journey: (journey.depart_s, journey.id))
        return [
            (direction, number, bus)
            for direction in self.layout.ways
            for number, bus in enumerate(
                j for j in ordered if on_line(self.scenario, self.layout, direction, j)
            )
        ]

    def measure(self, losses: Losses, seed: int) -> tuple[list[Trip], list[Wait]]:
        """The buses that got past their last signal of the corridor."""
        trips, waits = [], []
        for direction, number, bus in self.line(losses.journeys):
            if marks := self._marks(direction, bus):
                factor = losses.speed_factors.get(bus.id, 1.0)
                delays: dict[int, float] = {}
                for (start_m, start_s, _), (end_m, end_s, signal) in pairwise(marks):
                    free = self._free_s(direction, bus, factor, (start_m, end_m), (start_s, end_s))
                    delays[signal] = delays.get(signal, 0.0) + end_s - start_s - free
                waits += [
                    Wait(direction, number, self.indices.index(signal), delay, seed=seed)
                    for signal, delay in delays.items()
                    if signal in self.indices
                ]
                entry, travel = marks[0][1], marks[-1][1] - marks[0][1]
                trips.append(
                    Trip(direction, number, entry, sum(delays.values()), travel, seed=seed)
                )
        return trips, waits

    def paths(self, folder: Path, losses: Losses) -> list[Point]:
        if not (folder / "paths.xml").exists():
            return []
        known = {bus.id: (d, number) for d, number, bus in self.line(losses.journeys)}
        starts = {d: dict(zip(w.ids, w.starts_m, strict=True)) for d, w in self.layout.ways.items()}
        points = []
        for step in markup.read(folder / "paths.xml", "timestep"):
            for seen in (vehicle.attrib for vehicle in step if vehicle.get("id") in known):
                (direction, number), edge = (
                    known[seen["id"]],
                    seen.get("lane", "").rpartition("_")[0],
                )
                if edge in starts[direction]:
                    at_m = starts[direction][edge] + float(seen["pos"])
                    position = self.layout.position_m(direction, at_m)
                    points.append(Point(direction, number, float(step.attrib["time"]), position))
        return sorted(points)

    def _marks(self, direction: Direction, bus: Journey) -> list[tuple[float, float, int]]:
        """Distance, time and signal at the bus's entry, each stop line and its exit."""
        way, crossed = self.layout.ways[direction], self.layout.crossed(direction, bus.edges)
        steps = {self.layout.step(direction, signal): signal for signal in crossed}
        first, last = min(steps), max(steps) + 1
        while first and way.ids[first - 1] in bus.edges:
            first -= 1
        ranks = {step: bus.edges.index(way.ids[step]) for step in (first, *steps, last)}
        if max(ranks[step] for step in steps) >= len(bus.exits_s):
            return []
        entered = bus.exits_s[ranks[first] - 1] if ranks[first] else bus.depart_s
        marks = [(way.starts_m[first], entered, crossed[0])]
        marks += [(way.end_m(step), bus.exits_s[ranks[step]], steps[step]) for step in steps]
        if ranks[last] < len(bus.exits_s):
            marks.append((way.end_m(last), bus.exits_s[ranks[last]], crossed[-1]))
        return marks

    def _free_s(
        self,
        direction: Direction,
        bus: Journey,
        factor: float,
        stretch_m: tuple[float, float],
        span_s: tuple[float, float],
    ) -> float:
        """A stretch at the bus's own desired speed, with the halts that it made in `span_s`."""
        top, accel, decel = (
            bus_value(self.scenario, bus.type, k) for k in ("maxSpeed", "accel", "decel")
        )
        speed = factor * self.layout.ways[direction].speed_mps(*stretch_m, "bus", top / factor)
        stays = [end - start for start, end in bus.stays_s if span_s[0] <= start < span_s[1]]
        halting = sum(stays) + len(stays) * speed * (1 / accel + 1 / decel) / 2
        return (stretch_m[1] - stretch_m[0]) / speed + halting
