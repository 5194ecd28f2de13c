"""Running a scenario to see what SUMO makes of it: its lights, its drivers and its traffic."""

import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from busband.data.clock import DAY_S
from busband.data.errors import BusbandError, InputError
from busband.data.values import SUMO_DAWDLING
from busband.sumo import logs
from busband.sumo.logs import Crossing, Journey, Switch, TripInfo
from busband.sumo.runner import SumoRun, command_of, run_one
from busband.sumo.scenario.scenario import Scenario
from busband.sumo.scenario.scratch_copy import write_copy
from busband.sumo.tools import check_sumo
from busband.sumo.workers import run_script

WATCH_LIGHTS_S = 900.0  # How long lights are watched where nothing switches their programs.
SUMO_YIELD_MARGIN_S = 1.0  # SUMO's default `jmTimegapMinor`.
BUS_CLASSES = ("bus", "coach", "public_transport")
_NOT_ROAD_TRAFFIC = ("pedestrian", "bicycle", "scooter", "wheelchair", "tram", "rail", "subway")
# SUMO's queue model at about twice a street's capacity. A jam would keep vehicles out of the flows.
_FREE_FLOW = [
    "--mesosim",
    "--meso-junction-control=false",
    "--time-to-teleport=20",
    *(f"--meso-tau{states}=0.1" for states in ("ff", "fj", "jf", "jj")),
    "--meso-ignore-lanes-by-vclass=pedestrian",  # Otherwise bicycles queue in the cars' lanes.
    "--step-length=1",
    "--pedestrian.model=nonInteracting",
]


class VehicleType(NamedTuple):
    """One of a scenario's vehicle types, with SUMO's defaults filled in."""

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
    """A vehicle type at one speed factor, whose free speed is wanted on some lanes of a route."""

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
    replaced_s: dict[str, list[float]]
    """By signal, the times at which its old program came back and was replaced."""
    speeds: list[dict[str, float]]
    """For each driver, its free speed by lane."""


@dataclass(frozen=True)
class TrafficRun:
    """What a run with the scenario's traffic showed, as `logs` reads it."""

    journeys: list[Journey]
    trips: dict[str, TripInfo]
    lights: dict[str, list[Switch]]
    crossings: dict[str, list[Crossing]]


def run_empty(
    scenario: Scenario,
    seconds: float | None = None,
    *,
    extra: Iterable[Element] = (),
    replacements: dict[str, tuple[str, str]] | None = None,
    drivers: Sequence[Driver] = (),
    without: Sequence[str] = (),
    arguments: Sequence[str] = (),
) -> EmptyRun:
    """Run a scenario without traffic. By default it lasts for as long as a WAUT may switch.

    `extra` elements are loaded last, and the options and tags in `without` are dropped.
    `replacements` holds an old and a new program by signal: whenever the old is found running, the
    new takes over.
    """
    if seconds is None:
        end_s = scenario.config.end_s
        whole_s = DAY_S if end_s is None else end_s - scenario.config.begin_s
        seconds = max(whole_s, WATCH_LIGHTS_S) if scenario.switched else WATCH_LIGHTS_S
    with _scratch_folder(scenario) as folder:
        copy = write_copy(scenario, folder, empty=True, without=["end", *without])
        options = copy.arguments(folder, [*extra, logs.lights_recorder(None, folder)])
        answers_file = folder / "answers.json"
        order = {
            "command": command_of([*options, *arguments]),
            "seconds": seconds,
            "replacements": replacements or {},
            "drivers": drivers,
            "answers_file": str(answers_file),
        }
        run_script(Path(__file__).with_name("recorder.py"), folder, order)
        answers = json.loads(answers_file.read_text(encoding="utf-8"))
        answers["types"] = {
            name: VehicleType(**keys, **_habits(scenario.type_keys.get(name, {})))
            for name, keys in answers["types"].items()
        }
        return EmptyRun(lights=logs.read_lights(folder), **answers)


def _habits(stated: dict[str, str]) -> dict[str, Any]:
    """The values that come from a type's XML, since a run without traffic has changed them."""
    can_dawdle = stated.get("carFollowModel", "Krauss").startswith("Krauss")
    return {
        "dawdling": float(stated.get("sigma", SUMO_DAWDLING)) if can_dawdle else 0.0,
        "yield_margin_s": float(stated.get("jmTimegapMinor", SUMO_YIELD_MARGIN_S)),
    }


def scout(scenario: Scenario) -> list[Journey]:
    """All the demand, from a quick run in which SUMO settles trips, flows and distributions."""
    if not scenario.has_demand:
        return []
    end_s = scenario.config.end_s
    try:
        return run_traffic(scenario, end_s, _FREE_FLOW).journeys
    except InputError:  # The queue model lacks some features, so the full one gets a try.
        return run_traffic(scenario, end_s, ["--time-to-teleport=300"]).journeys


def run_traffic(
    scenario: Scenario,
    end_s: float | None,
    arguments: Sequence[str],
    controllers: Collection[str] = (),
) -> TrafficRun:
    """Run the scenario until `end_s`, or until it is empty. No vehicle gives up waiting to enter.

    The lights and the stop lines of the `controllers` are recorded.
    """
    with _scratch_folder(scenario) as folder:
        stop_lines = {
            lane.getID()
            for controller in controllers
            for lane, *_ in scenario.net.getTLS(controller).getConnections()
            if not lane.getEdge().isSpecial()
        }
        recorders = [logs.lights_recorder(controller, folder) for controller in controllers]
        recorders += [logs.line_recorder(lane, folder) for lane in sorted(stop_lines)]
        options = write_copy(scenario, folder).arguments(folder, recorders)
        options += ["--max-depart-delay=-1", *logs.journey_arguments(folder), *arguments]
        if end_s is None:
            run = SumoRun(folder, options, inf)
        else:
            run = SumoRun(folder, [*options, f"--end={end_s}"], end_s, ends_when_empty=False)
        run_one(run)
        return TrafficRun(
            journeys=logs.read_journeys(folder),
            trips=logs.read_trips(folder),
            lights=logs.read_lights(folder),
            crossings=logs.read_crossings(folder),
        )


@contextmanager
def _scratch_folder(scenario: Scenario) -> Iterator[Path]:
    """A folder for one run. If that fails and SUMO itself is sound, the scenario is at fault."""
    with TemporaryDirectory(prefix="busband-") as scratch:
        try:
            yield Path(scratch)
        except InputError:
            raise
        except BusbandError as error:
            check_sumo()
            raise scenario.refusal(f"SUMO cannot run it: {error}") from None
