"""Time lost in one run of a scenario, on the corridor and in the whole network."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from sumolib.net.lane import Lane

from busband.data.schema import Direction
from busband.sumo import markup
from busband.sumo.markup import element
from busband.sumo.scenario.demand import ROUTE_OUTPUT, Journey, first_edges, read_journeys
from busband.sumo.scenario.layout import Layout, inner_lanes
from busband.sumo.scenario.scenario import BUS_CLASSES, Scenario
from busband.sumo.scenario.xmlfile import records, seconds


@dataclass(frozen=True)
class Losses:
    """Vehicle-seconds, with the wait to enter. `cars_s` is by edge, with the junction after it."""

    cars_s: dict[Direction, list[float]]
    crossings: dict[Direction, int]  # of a signal's stop line, by a car that follows the corridor
    network_s: float
    incidents: dict[str, int]
    journeys: list[Journey]
    speed_factors: dict[str, float]

    @property
    def corridor_s(self) -> float:
        return sum(map(sum, self.cars_s.values()))


@dataclass(frozen=True)
class Meter:
    """Asks SUMO for the outputs of a run in a folder, and reads them."""

    scenario: Scenario
    layout: Layout
    apart_types: frozenset[str]  # vehicles whose delay is not the cars'
    signed_mps: dict[Lane, float]  # the lanes that the plan slows

    @classmethod
    def of(
        cls, scenario: Scenario, layout: Layout, has_bus: bool, signed_mps: dict[Lane, float]
    ) -> "Meter":
        apart = (*BUS_CLASSES, "bicycle") if has_bus else ("bicycle",)
        types = [*scenario.types, "DEFAULT_BIKETYPE"]
        kept = frozenset(name for name in types if scenario.vehicle_class(name) in apart)
        return cls(scenario, layout, kept, signed_mps)

    def arguments(self, folder: Path, additionals: Sequence[Path]) -> list[str | Path]:
        edges = " ".join(edge for d in self.layout.ways for step in self._edges(d) for edge in step)
        shared = {"edges": edges, "withInternal": "true", "excludeEmpty": "true"}
        meters = [
            element(
                "laneData", (), id=f"busband.{name}", file=f"{name}.xml", vTypes=types, **shared
            )
            for name, types in (("all", None), ("apart", " ".join(sorted(self.apart_types))))
        ]
        files = [*additionals, markup.write(folder / "meters.add.xml", "additional", meters)]
        arguments: list[str | Path] = ["-a", ",".join(map(str, files))]
        arguments += ["--tripinfo-output", folder / "trips.xml"]
        arguments += ["--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted"]
        arguments += ["--vehroute-output", folder / "routes.xml", *ROUTE_OUTPUT]
        if self._patience_s is not None:
            arguments += ["--summary-output", folder / "summary.xml"]
        return [*arguments, "--statistic-output", folder / "statistics.xml"]

    def read(self, folder: Path) -> Losses:
        trips = [
            r.element.attrib
            for r in records(folder / "trips.xml", trusted=True)
            if r.element.tag == "tripinfo"
        ]
        journeys = list(read_journeys(self.scenario, folder / "routes.xml"))
        (lost, slowed_s), (apart, _) = (
            self._lane_losses(folder / f"{n}.xml") for n in ("all", "apart")
        )
        for edge, loss in apart.items():
            lost[edge] -= loss
        starts = {journey.id: journey.edges[0] for journey in journeys}
        starts |= first_edges(self.scenario, {trip["id"] for trip in trips} - starts.keys())
        for trip in trips:
            if trip["vType"] not in self.apart_types:
                lost[starts[trip["id"]]] += float(trip["departDelay"])
        cars = [j.edges[: len(j.exits_s) + 1] for j in journeys if j.type not in self.apart_types]
        incidents = self._incidents(folder)
        network_s = sum(float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips)
        ways = self.layout.ways
        return Losses(
            cars_s={d: [sum(lost[e] for e in step) for step in self._edges(d)] for d in ways},
            crossings={d: sum(len(self.layout.crossed(d, car)) for car in cars) for d in ways},
            network_s=network_s
            + slowed_s
            + incidents.get("discarded", 0) * (self._patience_s or 0),
            incidents=incidents,
            journeys=[j for j in journeys if self.scenario.vehicle_class(j.type) in BUS_CLASSES],
            speed_factors={trip["id"]: float(trip["speedFactor"]) for trip in trips},
        )

    @property
    def _patience_s(self) -> float | None:
        """After how long a wait to enter the scenario drops a vehicle, if it does."""
        limit = seconds(self.scenario.config.options.get("max-depart-delay", "-1"))
        return limit if limit >= 0 else None

    def _edges(self, direction: Direction) -> list[list[str]]:
        """Each edge of a way, with the edges that continue it inside the next junction."""
        way = self.layout.ways[direction]
        steps = [[name] for name in way.ids]
        for step, names in enumerate(steps[:-1]):
            onward = way.edges[step].getOutgoing()[way.edges[step + 1]]
            inner = (lane for link in onward for lane in inner_lanes(self.scenario, link))
            names += dict.fromkeys(lane.getEdge().getID() for lane in inner)
        return steps

    def _lane_losses(self, path: Path) -> tuple[dict[str, float], float]:
        """Time loss by edge, and the part of it that SUMO leaves out: what speed signs cost."""
        signed = {lane.getID(): speed / lane.getSpeed() for lane, speed in self.signed_mps.items()}
        lost: dict[str, float] = defaultdict(float)
        slowed_s = 0.0
        for edge in markup.read(path, "edge"):
            for lane in edge:
                loss = float(lane.get("timeLoss", 0))
                driving_s = float(lane.attrib["sampledSeconds"]) - loss
                slowing = driving_s * (1 - signed.get(lane.attrib["id"], 1.0))
                lost[edge.attrib["id"]] += loss + slowing
                slowed_s += slowing
        return lost, slowed_s

    def _incidents(self, folder: Path) -> dict[str, int]:
        rows: dict[str, Element] = {
            r.element.tag: r.element for r in records(folder / "statistics.xml")
        }
        found = {
            "teleports": int(rows["teleports"].attrib["total"]),
            "collisions": int(rows["safety"].attrib["collisions"]),
            "unfinished": sum(int(rows["vehicles"].attrib[key]) for key in ("running", "waiting")),
        }
        if self._patience_s is not None:
            steps = records(folder / "summary.xml", trusted=True)
            found["discarded"] = max((int(s.element.get("discarded", 0)) for s in steps), default=0)
        return found
