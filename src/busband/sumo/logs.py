"""Making a run record its vehicles and lights, and reading those records."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.sumo import markup

# Letters of a signal's state. O and o are a dark signal, which lets traffic pass.
GREEN = "GgOo"
GO = GREEN + "yY"

TripInfo = dict[str, str]
"""The attributes of one vehicle's `<tripinfo>`."""


class Halt(NamedTuple):
    """A planned stop that a vehicle made."""

    stop: str | None
    """The id of its stopping place, if it has one."""
    lane: str
    position_m: float
    started_s: float
    ended_s: float
    has_riders: bool
    """Whether someone got on or off."""
    is_timed: bool
    """Whether a timetable holds the vehicle there."""
    is_parked: bool
    """Whether the vehicle has left its lane."""


@dataclass(frozen=True)
class Journey:
    """One vehicle, as far as it had come when the run ended."""

    id: str
    type: str
    line: str | None
    depart_s: float
    """When it was meant to depart, which is sooner than it did if it found no room."""
    edges: tuple[str, ...]
    exits_s: tuple[float, ...]
    """When it left each of the edges that it has passed."""
    halts: tuple[Halt, ...]

    def reached_s(self, route_index: int) -> float | None:
        """When it set out for this edge of its route; None if it has not come so far."""
        times_s = (self.depart_s, *self.exits_s)
        return times_s[route_index] if route_index < len(times_s) else None

    def halts_between(self, start_s: float, end_s: float) -> list[Halt]:
        return [halt for halt in self.halts if start_s <= halt.started_s < end_s]


class Switch(NamedTuple):
    """A signal's lights from `time_s` on."""

    time_s: float
    program: str
    stage: int
    stage_name: str
    state: str


class Crossing(NamedTuple):
    """A vehicle's front at a stop line."""

    time_s: float
    speed_mps: float


def journey_arguments(folder: Path) -> list[str | Path]:
    """The options that make a run record what `read_journeys` and `read_trips` need."""
    route_flags = ("exit-times", "intended-depart", "last-route", "write-unfinished")
    return [
        *(f"--vehroute-output.{flag}" for flag in route_flags),
        *(f"--tripinfo-output.write-{kind}" for kind in ("unfinished", "undeparted")),
        f"--vehroute-output={folder / 'routes.xml'}",
        f"--stop-output={folder / 'halts.xml'}",
        f"--tripinfo-output={folder / 'trips.xml'}",
        "--precision=3",
    ]


def read_journeys(folder: Path) -> list[Journey]:
    halts: dict[str, list[Halt]] = defaultdict(list)
    for row in markup.read(folder / "halts.xml", "stopinfo"):
        halts[row.attrib["id"]].append(_halt(row.attrib))
    journeys = []
    for vehicle in markup.read(folder / "routes.xml", "vehicle"):
        route = vehicle.find(".//route")
        if route is None:
            continue
        name, depart = vehicle.attrib["id"], vehicle.attrib["depart"]
        exits_s = [time for time in map(float, route.get("exitTimes", "").split()) if time >= 0]
        journeys.append(
            Journey(
                id=name,
                type=type_id(vehicle.get("type", "DEFAULT_VEHTYPE")),
                line=vehicle.get("line"),
                # A vehicle that waits for a rider has a word there, such as "triggered".
                depart_s=float(depart) if depart[0].isdigit() else min(exits_s, default=0.0),
                edges=tuple(route.attrib["edges"].split()),
                exits_s=tuple(exits_s),
                halts=_without_waits(halts[name], list(vehicle.iter("stop"))),
            )
        )
    return journeys


def type_id(logged: str) -> str:
    """A vehicle's type, without the suffix that SUMO adds when it changes one for that vehicle."""
    return logged.partition("@")[0]


def _halt(row: dict[str, str]) -> Halt:
    rider_counts = ("loadedPersons", "unloadedPersons", "loadedContainers", "unloadedContainers")
    return Halt(
        stop=row.get("busStop") or row.get("trainStop"),
        lane=row.get("lane") or f"{row.get('edge')}_0",  # The queue model knows only edges.
        position_m=float(row["pos"]),
        started_s=float(row["started"]),
        ended_s=float(row["ended"]),
        has_riders=any(int(row.get(key, 0)) for key in rider_counts),
        is_timed="delay" in row,
        is_parked=row.get("parking") in ("1", "true"),
    )


def _without_waits(halts: list[Halt], planned: list[Element]) -> tuple[Halt, ...]:
    """SUMO ends a parked halt once the vehicle is back in its lane, but that wait is no dwell."""
    result = list(halts)
    for index, (halt, stop) in enumerate(zip(halts, planned, strict=False)):
        has_duration = "duration" in stop.attrib and stop.get("busStop") == halt.stop
        if halt.is_parked and has_duration and not (halt.is_timed or halt.has_riders):
            dwell_ends_s = halt.started_s + float(stop.attrib["duration"])
            result[index] = halt._replace(ended_s=min(halt.ended_s, dwell_ends_s))
    return tuple(result)


def read_trips(folder: Path) -> dict[str, TripInfo]:
    """Each vehicle's trip, by its id."""
    return {row.attrib["id"]: row.attrib for row in markup.read(folder / "trips.xml", "tripinfo")}


def lights_recorder(controller: str | None, folder: Path) -> Element:
    """The element that makes a run record one signal's switches, or with None those of all."""
    log = folder.resolve() / "lights.xml"
    return markup.element("timedEvent", type="SaveTLSSwitchStates", source=controller, dest=log)


def read_lights(folder: Path) -> dict[str, list[Switch]]:
    """Each recorded signal's switches, in the order of time."""
    switches: dict[str, list[Switch]] = defaultdict(list)
    for row in _rows_if_any(folder / "lights.xml", "tlsState"):
        switch = Switch(
            time_s=float(row["time"]),
            program=row["programID"],
            stage=int(row["phase"]),
            stage_name=row.get("name", ""),
            state=row["state"],
        )
        switches[row["id"]].append(switch)
    return switches


def line_recorder(lane: str, folder: Path) -> Element:
    """The element that makes a run record who crosses the end of a lane."""
    return markup.element(
        "instantInductionLoop",
        id=f"busband.{lane}",
        lane=lane,
        pos=-0.1,  # A negative position counts from the lane's end.
        friendlyPos="true",
        file=folder / "lines.xml",
    )


def read_crossings(folder: Path) -> dict[str, list[Crossing]]:
    """Each recorded lane's crossings, in the order of time."""
    crossings: dict[str, list[Crossing]] = defaultdict(list)
    for row in _rows_if_any(folder / "lines.xml", "instantOut"):
        if row["state"] == "enter":
            lane = row["id"].removeprefix("busband.")
            crossings[lane].append(Crossing(float(row["time"]), float(row["speed"])))
    return crossings


def _rows_if_any(path: Path, tag: str) -> list[dict[str, str]]:
    """SUMO writes no file if a run has no recorder of that kind."""
    return [row.attrib for row in markup.read(path, tag)] if path.exists() else []
