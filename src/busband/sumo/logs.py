"""What SUMO's outputs record: each vehicle's journey and halts, and the lights."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from busband.sumo import markup

GREEN = "GgOo"  # O and o are a dark signal, which lets traffic pass
GO = GREEN + "yY"


class Halt(NamedTuple):
    stop: str | None  # the id of its stopping place
    lane: str
    position_m: float
    started_s: float
    ended_s: float
    has_riders: bool  # someone got on or off
    is_timed: bool  # a timetable holds the vehicle
    is_parked: bool  # it has left its lane


@dataclass(frozen=True)
class Journey:
    """One vehicle, as far as it had come when the run ended."""

    id: str
    type: str
    line: str | None
    depart_s: float  # as intended
    edges: tuple[str, ...]
    exits_s: tuple[float, ...]  # when it left each of the edges that it passed
    halts: tuple[Halt, ...]

    def reached_s(self, rank: int) -> float | None:
        """When it set out for the edge at `rank` in its route, if it came so far."""
        times = (self.depart_s, *self.exits_s)
        return times[rank] if rank < len(times) else None

    def halts_between(self, start_s: float, end_s: float) -> list[Halt]:
        return [halt for halt in self.halts if start_s <= halt.started_s < end_s]


class Switch(NamedTuple):
    """A signal's lights from `time_s` on."""

    time_s: float
    program: str
    stage: int
    name: str
    state: str


class Crossing(NamedTuple):
    """A vehicle's front at a stop line."""

    time_s: float
    speed_mps: float


def journey_arguments(folder: Path) -> list[str | Path]:
    """Options that make a run record what `read_journeys` and `read_trips` need."""
    flags = ("exit-times", "intended-depart", "last-route", "write-unfinished")
    return [
        *(f"--vehroute-output.{flag}" for flag in flags),
        *(f"--tripinfo-output.write-{kind}" for kind in ("unfinished", "undeparted")),
        *("--vehroute-output", folder / "routes.xml", "--stop-output", folder / "halts.xml"),
        *("--tripinfo-output", folder / "trips.xml", "--precision=3"),
    ]


def read_journeys(folder: Path) -> list[Journey]:
    halts: dict[str, list[Halt]] = defaultdict(list)
    for row in markup.read(folder / "halts.xml", "stopinfo"):
        halts[row.attrib["id"]].append(_halt(row.attrib))
    journeys = []
    for vehicle in markup.read(folder / "routes.xml", "vehicle"):
        if (route := vehicle.find(".//route")) is None:
            continue
        name, depart = vehicle.attrib["id"], vehicle.attrib["depart"]
        exits = [time for time in map(float, route.get("exitTimes", "").split()) if time >= 0]
        journeys.append(
            Journey(
                id=name,
                type=vehicle.get("type", "DEFAULT_VEHTYPE").partition("@")[0],
                line=vehicle.get("line"),
                depart_s=float(depart) if depart[0].isdigit() else min(exits, default=0.0),
                edges=tuple(route.attrib["edges"].split()),
                exits_s=tuple(exits),
                halts=tuple(_without_waits(halts[name], list(vehicle.iter("stop")))),
            )
        )
    return journeys


def _without_waits(halts: list[Halt], stops: list[Element]) -> Iterator[Halt]:
    """SUMO ends a parked halt once the vehicle is back in its lane, but that wait is no dwell."""
    for rank, halt in enumerate(halts):
        stated = stops[rank].attrib if rank < len(stops) else {}
        is_known = "duration" in stated and stated.get("busStop") == halt.stop
        if halt.is_parked and is_known and not (halt.is_timed or halt.has_riders):
            yield halt._replace(
                ended_s=min(halt.ended_s, halt.started_s + float(stated["duration"]))
            )
        else:
            yield halt


def read_trips(folder: Path) -> dict[str, dict[str, str]]:
    """Each vehicle's <tripinfo>, by its id."""
    return {row.attrib["id"]: row.attrib for row in markup.read(folder / "trips.xml", "tripinfo")}


def lights_recorder(controller: str | None, folder: Path) -> Element:
    """Makes a run record a signal's switches, or those of all."""
    keys = {"source": controller, "dest": folder.resolve() / "lights.xml"}
    return markup.element("timedEvent", (), type="SaveTLSSwitchStates", **keys)


def read_lights(folder: Path) -> dict[str, list[Switch]]:
    found: dict[str, list[Switch]] = defaultdict(list)
    path = folder / "lights.xml"
    for row in markup.read(path, "tlsState") if path.exists() else ():
        time, stage = float(row.attrib["time"]), int(row.attrib["phase"])
        found[row.attrib["id"]].append(
            Switch(time, row.attrib["programID"], stage, row.get("name", ""), row.attrib["state"])
        )
    return found


def line_recorder(lane: str, folder: Path) -> Element:
    """Makes a run record who crosses the end of a lane."""
    keys = {"lane": lane, "pos": -0.1, "friendlyPos": "true", "file": folder / "lines.xml"}
    return markup.element("instantInductionLoop", (), id=f"busband.{lane}", **keys)


def read_crossings(folder: Path) -> dict[str, list[Crossing]]:
    """By lane, in the order of time."""
    found: dict[str, list[Crossing]] = defaultdict(list)
    path = folder / "lines.xml"
    for row in markup.read(path, "instantOut") if path.exists() else ():
        if row.attrib["state"] == "enter":
            crossing = Crossing(float(row.attrib["time"]), float(row.attrib["speed"]))
            found[row.attrib["id"].removeprefix("busband.")].append(crossing)
    return found


def _halt(row: dict[str, str]) -> Halt:
    counts = (f"{way}loaded{kind}" for way in ("", "un") for kind in ("Persons", "Containers"))
    return Halt(
        stop=row.get("busStop") or row.get("trainStop"),
        lane=row.get("lane") or f"{row.get('edge')}_0",
        position_m=float(row["pos"]),
        started_s=float(row["started"]),
        ended_s=float(row["ended"]),
        has_riders=any(int(row.get(key, 0)) for key in counts),
        is_timed="delay" in row,
        is_parked=row.get("parking") in ("1", "true"),
    )
