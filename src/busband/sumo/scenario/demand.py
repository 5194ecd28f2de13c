"""The scenario's vehicles with their routes, as SUMO itself expands them."""

import logging
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from busband.data.errors import BusbandError
from busband.sumo.scenario.config import contents
from busband.sumo.scenario.scenario import STOP_TAGS, BusStop, Scenario, stop_on
from busband.sumo.scenario.staging import stage
from busband.sumo.scenario.xmlfile import records
from busband.sumo.tools import check_sumo, run_tool

log = logging.getLogger(__name__)

ROUTE_OUTPUT = [
    f"--vehroute-output.{flag}"
    for flag in ("exit-times", "intended-depart", "last-route", "write-unfinished")
]
# The queue model at about twice a street's capacity: a jam would keep vehicles out of the flows.
_FREE_FLOW = [
    *("--mesosim", "--meso-junction-control=false", "--time-to-teleport=20"),
    *(f"--meso-tau{states}=0.1" for states in ("ff", "fj", "jf", "jj")),
    "--meso-ignore-lanes-by-vclass=pedestrian",  # or else bicycles queue in the cars' lanes
    *("--step-length=1", "--pedestrian.model=nonInteracting"),
]


@dataclass(frozen=True)
class Journey:
    """One vehicle, as far as it had come when the scenario ended."""

    id: str
    type: str
    depart_s: float
    edges: tuple[str, ...]
    halts: tuple[tuple[BusStop, float], ...]  # each stop that it made, and its dwell
    exits_s: tuple[float, ...]  # when it left each of the edges that it passed
    stays_s: tuple[tuple[float, float], ...]  # when each halt began and ended


def routed_demand(scenario: Scenario) -> Iterator[Journey]:
    """Run the scenario in SUMO's fast queue model, which settles trips, flows and distributions."""
    if not scenario.has_demand:
        return
    log.info("Routing the demand of %s", scenario.config.path.name)
    with tempfile.TemporaryDirectory(prefix="busband-") as scratch:
        folder = Path(scratch)
        output, statistics = folder / "routes.xml", folder / "statistics.xml"
        staged, _ = stage(scenario, folder, scenario.config.additionals)
        arguments = ["-c", str(staged), "--no-warnings", "--max-depart-delay=-1", *ROUTE_OUTPUT]
        arguments += [f"--vehroute-output={output}", f"--statistic-output={statistics}"]
        try:
            run_tool("sumo", [*arguments, *_FREE_FLOW], folder)
        except BusbandError:
            check_sumo()
            try:  # the queue model lacks some features
                run_tool("sumo", [*arguments, "--time-to-teleport=300"], folder)
            except BusbandError as error:
                raise scenario.refusal(f"SUMO cannot run it: {error}") from None
        counts = next(r.element.attrib for r in records(statistics) if r.element.tag == "vehicles")
        if (waiting := int(counts["waiting"])) > 0.01 * int(counts["inserted"]):
            log.warning("%d vehicles found no room to enter, and no flow counts them.", waiting)
        yield from read_journeys(scenario, output)


def read_journeys(scenario: Scenario, path: Path) -> Iterator[Journey]:
    """The vehicles in a route output that SUMO wrote with `ROUTE_OUTPUT`."""
    for record in records(path, trusted=True):
        vehicle, route = record.element, record.element.find(".//route")
        if vehicle.tag != "vehicle" or route is None:
            continue
        depart = vehicle.attrib["depart"]
        exits = [float(time) for time in route.get("exitTimes", "").split()]
        halts = {stop: halt for stop in vehicle.iter("stop") if (halt := _halt(scenario, stop))}
        yield Journey(
            id=vehicle.attrib["id"],
            type=vehicle.get("type", "DEFAULT_VEHTYPE"),
            depart_s=float(depart) if depart[0].isdigit() else min(exits, default=0.0),
            edges=tuple(route.attrib["edges"].split()),
            halts=tuple(halts.values()),
            exits_s=tuple(time for time in exits if time >= 0),
            stays_s=tuple(map(_stay_s, halts)),
        )


def first_edges(scenario: Scenario, vehicles: set[str]) -> dict[str, str]:
    """Where vehicles were to start. SUMO's outputs do not say for those that never could."""
    starts: dict[str, str] = {}  # by the id of a vehicle or flow
    routes: dict[str, str] = {}
    wanted = vehicles | {vehicle.rpartition(".")[0] for vehicle in vehicles}
    for file in (*scenario.config.additionals, *scenario.config.routes) if vehicles else ():
        for element in (inner for record in contents(file) for inner in record.element.iter()):
            name, route = element.get("id", ""), next(element.iter("route"), element)
            known = routes.get(element.get("route") or route.get("refId", ""), "")
            edge = (element.get("from") or route.get("edges") or known).partition(" ")[0]
            if element.tag in ("route", "routeDistribution"):
                routes[name] = edge
            elif element.tag in ("vehicle", "trip", "flow") and name in wanted:
                starts[name] = edge
    return {v: starts.get(v) or starts.get(v.rpartition(".")[0], "") for v in vehicles}


def _halt(scenario: Scenario, stop: Element) -> tuple[BusStop, float] | None:
    if float(stop.get("speed", 0)) > 0:  # a waypoint
        return None
    if name := next(filter(None, map(stop.get, STOP_TAGS)), None):
        place = scenario.stops[name]
    elif lane := stop.get("lane") or (stop.get("edge") and f"{stop.get('edge')}_0"):
        place = stop_on(scenario.net.getLane(lane), stop)
    else:
        return None
    (started, ended), stated = _stay_s(stop), float(stop.get("duration", 0))
    return place, stated if stated > 0 else max(ended - started, 0.0)


def _stay_s(stop: Element) -> tuple[float, float]:
    return float(stop.get("started", 0)), float(stop.get("ended", 0))
