"""Everything that busband needs from a scenario's files, read once and checked."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from sumolib.net import Net, NetReader
from sumolib.net.lane import Lane

from busband.data.errors import InputError
from busband.sumo.scenario.config import (
    MAX_INCLUDES,
    Config,
    contents,
    output_attributes,
    read_config,
    references,
)
from busband.sumo.scenario.programs import Program, Programs
from busband.sumo.scenario.xmlfile import Record, records

STOP_TAGS = ("busStop", "trainStop")
BUS_CLASSES = ("bus", "coach", "public_transport")
_DEFAULT_CLASSES = {"DEFAULT_BIKETYPE": "bicycle", "DEFAULT_RAILTYPE": "rail"}
_DEMAND_TAGS = {"vehicle", "trip", "flow"}
_PERSON_TAGS = {"person", "personFlow"}


@dataclass(frozen=True)
class BusStop:
    """A stopping place. `file` is the additional file that brings it in."""

    id: str
    name: str
    lane: Lane
    start_m: float
    end_m: float
    file: Path | None = None


@dataclass
class Scenario:
    """Build one with `load_scenario`."""

    config: Config
    net: Net
    programs: Programs
    stops: dict[str, BusStop] = field(default_factory=dict)
    types: dict[str, dict[str, str]] = field(default_factory=dict)
    stops_of_persons: set[str] = field(default_factory=set)
    files: dict[Path, None] = field(default_factory=dict)  # an ordered set
    writers: set[Path] = field(default_factory=set)  # the files that name an output
    has_demand: bool = False

    def program(self, controller: str) -> Program | None:
        all_off = self.config.options.get("tls.all-off", "").lower() in ("true", "1", "yes", "on")
        return None if all_off else self.programs.in_force(controller)

    def vehicle_class(self, type_id: str) -> str:
        usual = _DEFAULT_CLASSES.get(type_id, "passenger")
        return self.types.get(type_id, {}).get("vClass", usual)

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.config.path}: {cause}")


def load_scenario(path: Path) -> Scenario:
    config = read_config(path)
    scenario = Scenario(config, Net(), Programs(config.begin_s))
    _read_net(scenario)
    named = [file for files in config.inputs.values() for file in files]
    scenario.files = dict.fromkeys([path, *named])
    for file in (*config.additionals, *config.routes):
        for record in contents(file):
            _take(scenario, record, file)
    for file in (*config.inputs.get("weight-files", ()), *config.inputs.get("load-state", ())):
        _check_file(scenario, file)
    return scenario


def stop_on(lane: Lane, element: Element, file: Path | None = None) -> BusStop:
    """A <busStop> or <stop> on `lane`. Negative positions count from the lane's end."""
    length = lane.getLength()
    ends = float(element.get("startPos", 0)), float(element.get("endPos", length))
    start, end = (min(at + length if at < 0 else at, length) for at in ends)
    stop_id = element.get("id", f"{lane.getID()} at {end:g} m")
    return BusStop(stop_id, element.get("name") or stop_id, lane, start, end, file)


def _read_net(scenario: Scenario) -> None:
    path, reader = scenario.config.net, NetReader(net=scenario.net, withInternal=True)

    def feed(element: Element) -> None:
        reader.startElement(element.tag, element.attrib)
        for child in element:
            feed(child)
        reader.endElement(element.tag)

    for record in records(path):
        with record.blamed() as element:
            if element.tag == "tlLogic":
                scenario.programs.read(element)
                scenario.writers.update(path for _ in output_attributes(element))
            elif element.tag in ("edge", "connection"):
                _check_lanes(element)
                feed(element)
    if not scenario.net.getEdges():
        raise InputError(f"{path}: has no edges; give a network that netconvert has built")


def _check_lanes(element: Element) -> None:
    lanes = element.findall("lane")
    if element.tag == "edge" and not lanes:
        raise ValueError("has no lanes; give a network that netconvert has built")
    for lane in lanes:
        for key in ("speed", "length"):
            if not 0 <= float(lane.attrib[key]) < 1e9:
                raise ValueError(f"lane {lane.get('id')} has a {key} of {lane.get(key)}")
        if element.get("function") is None and len(lane.attrib["shape"].split()) < 2:
            raise ValueError(f"lane {lane.get('id')} has no shape")


def _take(scenario: Scenario, record: Record, file: Path) -> None:
    scenario.files[record.path] = None
    with record.blamed() as root:
        scenario.programs.read(root)
        scenario.writers.update(file for _ in output_attributes(root))
        if root.tag in STOP_TAGS:
            lane = scenario.net.getLane(root.attrib["lane"])
            scenario.stops[root.attrib["id"]] = stop_on(lane, root, file)
        for element in root.iter():
            if element.tag == "vType":
                scenario.types[element.attrib["id"]] = element.attrib
            elif element.tag in _DEMAND_TAGS:
                scenario.has_demand = True
            elif element.tag in _PERSON_TAGS:
                named = (step.get(tag) for step in element.iter() for tag in STOP_TAGS)
                scenario.stops_of_persons.update(filter(None, named))
    _check_references(scenario, record)


def _check_references(scenario: Scenario, record: Record) -> None:
    for _, key, path in references(record):
        if key in ("file", "href") and path not in scenario.files:
            _check_file(scenario, path)


def _check_file(scenario: Scenario, path: Path) -> None:
    """Hold a file that only SUMO reads to the same limits as the rest."""
    scenario.files[path] = None
    if len(scenario.files) > MAX_INCLUDES:
        raise scenario.refusal(f"names more than the limit of {MAX_INCLUDES} files")
    for record in contents(path):
        scenario.files[record.path] = None
        _check_references(scenario, record)
