"""Running a scenario to see what SUMO makes of it: its lights, its drivers and its traffic."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from busband.data.clock import DAY_S
from busband.data.errors import BusbandError, InputError
from busband.sumo import logs
from busband.sumo.logs import Crossing, Journey, Switch
from busband.sumo.runner import command_of, run_worker
from busband.sumo.scenario.scenario import Scenario
from busband.sumo.scenario.staging import stage
from busband.sumo.tools import check_sumo, run_tool

LOOK_S = 900.0  # how long lights are watched where nothing switches programs
YIELD_MARGIN_S, DAWDLING = 1.0, 0.5  # SUMO's default `jmTimegapMinor` and `sigma`
BUS_CLASSES = ("bus", "coach", "public_transport")
_NOT_ROAD_TRAFFIC = ("pedestrian", "bicycle", "scooter", "wheelchair", "tram", "rail", "subway")
# The queue model at about twice a street's capacity: a jam would keep vehicles out of the flows.
_FREE_FLOW = [
    *("--mesosim", "--meso-junction-control=false", "--time-to-teleport=20"),
    *(f"--meso-tau{states}=0.1" for states in ("ff", "fj", "jf", "jj")),
    "--meso-ignore-lanes-by-vclass=pedestrian",  # or else bicycles queue in the cars' lanes
    *("--step-length=1", "--pedestrian.model=nonInteracting"),
]


class VehicleType(NamedTuple):
    vehicle_class: str
    accel_mps2: float
    decel_mps2: float
    length_m: float
    speed_factor: float
    min_gap_m: float
    dawdling: float
    yield_margin_s: float

    @property
    def is_bus(self) -> bool:
        return self.vehicle_class in BUS_CLASSES

    @property
    def is_road_traffic(self) -> bool:
        return not self.vehicle_class.startswith(_NOT_ROAD_TRAFFIC)


class Driver(NamedTuple):
    """A vehicle type at one speed factor, on some of the lanes of a route."""

    type: str
    speed_factor: float
    edges: Sequence[str]
    lanes: Sequence[str]


@dataclass(frozen=True)
class EmptyRun:
    """What a run without traffic showed."""

    begin_s: float
    step_s: float
    types: dict[str, VehicleType]
    lights: dict[str, list[Switch]]
    held: dict[str, list[float]]
    speeds: list[dict[str, float]]  # for each driver: by lane


@dataclass(frozen=True)
class TrafficRun:
    journeys: list[Journey]
    trips: dict[str, dict[str, str]]
    lights: dict[str, list[Switch]]
    crossings: dict[str, list[Crossing]]


def run_empty(
    scenario: Scenario,
    seconds: float | None = None,
    *,
    extra: Iterable[Element] = (),
    hold: dict[str, tuple[str, str]] | None = None,
    drivers: Sequence[Driver] = (),
    without: Sequence[str] = (),
    arguments: Sequence[str] = (),
) -> EmptyRun:
    """By default it lasts for as long as a WAUT may switch programs.

    Each signal in `hold` is put on its second program whenever it is found on its first.
    """
    if seconds is None:
        end = scenario.config.end_s
        whole = DAY_S if end is None else end - scenario.config.begin_s
        seconds = max(whole, LOOK_S) if scenario.switched else LOOK_S
    with _scratch(scenario) as folder:
        copy = stage(scenario, folder, empty=True, without=["end", *without])
        options = copy.arguments(folder, [*extra, logs.lights_recorder(None, folder)])
        order: dict[str, Any] = {"seconds": seconds, "hold": hold or {}, "drivers": drivers}
        order["command"] = command_of([*options, *arguments])
        order["answers"] = str(folder / "answers.json")
        run_worker(Path(__file__).with_name("recorder.py"), order)
        found = json.loads((folder / "answers.json").read_text(encoding="utf-8"))
        found["types"] = {
            name: VehicleType(**keys, **_habits(scenario.type_keys.get(name, {})))
            for name, keys in found["types"].items()
        }
        return EmptyRun(lights=logs.read_lights(folder), **found)


def _habits(stated: dict[str, str]) -> dict[str, Any]:
    """What a run without traffic cannot be asked. Only SUMO's Krauss models dawdle."""
    dawdles = stated.get("carFollowModel", "Krauss").startswith("Krauss")
    return {
        "dawdling": float(stated.get("sigma", DAWDLING)) * dawdles,
        "yield_margin_s": float(stated.get("jmTimegapMinor", YIELD_MARGIN_S)),
    }


def scout(scenario: Scenario) -> list[Journey]:
    """All the demand, as SUMO's fast queue model settles trips, flows and distributions."""
    if not scenario.has_demand:
        return []
    try:
        return run_traffic(scenario, _FREE_FLOW).journeys
    except InputError:  # the queue model lacks some features
        return run_traffic(scenario, ["--time-to-teleport=300"]).journeys


def run_traffic(
    scenario: Scenario, arguments: Sequence[str], controllers: Collection[str] = ()
) -> TrafficRun:
    """The scenario as it is, but that no vehicle gives up waiting to enter."""
    with _scratch(scenario) as folder:
        recorders = [logs.lights_recorder(controller, folder) for controller in controllers]
        lines = {
            lane.getID()
            for controller in controllers
            for lane, *_ in scenario.net.getTLS(controller).getConnections()
            if not lane.getEdge().isSpecial()
        }
        recorders += [logs.line_recorder(lane, folder) for lane in sorted(lines)]
        options = stage(scenario, folder).arguments(folder, recorders)
        options += ["--no-warnings", "--max-depart-delay=-1", *logs.journey_arguments(folder)]
        run_tool("sumo", [*options, *arguments], folder)
        journeys, trips = logs.read_journeys(folder), logs.read_trips(folder)
        return TrafficRun(journeys, trips, logs.read_lights(folder), logs.read_crossings(folder))


@contextmanager
def _scratch(scenario: Scenario) -> Iterator[Path]:
    """A folder for one run. If SUMO itself is sound, its refusal is the scenario's fault."""
    with TemporaryDirectory(prefix="busband-") as scratch:
        try:
            yield Path(scratch)
        except InputError:
            raise
        except BusbandError as error:
            check_sumo()
            raise scenario.refusal(f"SUMO cannot run it: {error}") from None
