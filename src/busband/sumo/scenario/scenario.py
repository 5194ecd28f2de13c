"""A scenario's files, read once and checked. What SUMO makes of them is in `observed`."""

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
from busband.sumo.scenario.xmlfile import Record, records

STOP_TAGS = ("busStop", "trainStop")
TYPE_TAGS = ("vType", "vTypeDistribution")
DEMAND_TAGS = ("vehicle", "trip", "flow")
RIDER_TAGS = ("person", "personFlow", "container", "containerFlow")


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
    logics: dict[tuple[str, str], Element] = field(default_factory=dict)  # by signal and program
    switched: set[str] = field(default_factory=set)  # the signals that a WAUT switches
    stops: dict[str, BusStop] = field(default_factory=dict)
    types: list[Element] = field(default_factory=list)  # those of the route files
    type_keys: dict[str, dict[str, str]] = field(default_factory=dict)  # by type, of all files
    riders_places: set[str] = field(default_factory=set)  # the stops and edges in their plans
    has_rides: bool = False
    files: dict[Path, None] = field(default_factory=dict)  # an ordered set
    writers: set[Path] = field(default_factory=set)  # the files that name an output
    has_demand: bool = False

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.config.path}: {cause}")


def load_scenario(path: Path) -> Scenario:
    config = read_config(path)
    scenario = Scenario(config, Net(), has_demand="load-state" in config.inputs)
    _read_net(scenario)
    named = [file for files in config.inputs.values() for file in files]
    scenario.files = dict.fromkeys([path, *named])
    for file in (*config.additionals, *config.routes):
        for record in contents(file):
            _take(scenario, record, file)
    for file in (*config.inputs.get("weight-files", ()), *config.inputs.get("load-state", ())):
        _check_file(scenario, file)
    return scenario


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
                _take_logic(scenario, element)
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


def _take_logic(scenario: Scenario, logic: Element) -> None:
    """One without phases only changes the offset and parameters of an earlier one."""
    key = logic.attrib["id"], logic.get("programID", "<unknown>")
    if logic.find("phase") is not None:
        scenario.logics[key] = logic
    elif earlier := scenario.logics.get(key):
        earlier.set("offset", logic.get("offset", "0"))
        earlier.extend(logic)


def _take(scenario: Scenario, record: Record, file: Path) -> None:
    scenario.files[record.path] = None
    with record.blamed() as root:
        scenario.writers.update(file for _ in output_attributes(root))
        if root.tag == "tlLogic":
            _take_logic(scenario, root)
        elif root.tag == "wautJunction":
            scenario.switched.add(root.attrib["junctionID"])
        elif root.tag in STOP_TAGS:
            scenario.stops[root.attrib["id"]] = _stop(scenario, root, file)
        elif file in scenario.config.routes:
            holders = [root] if root.tag in TYPE_TAGS else root
            scenario.types += [inner for inner in holders if inner.tag in TYPE_TAGS]
        for element in root.iter():
            scenario.has_demand |= element.tag in DEMAND_TAGS
            if element.tag in RIDER_TAGS:
                _take_rider(scenario, element)
            elif element.tag == "vType":  # older files nest the keys of the car-following model
                keys = {key: text for part in element.iter() for key, text in part.items()}
                scenario.type_keys[element.get("id", "")] = keys
    _check_references(scenario, record)


def _take_rider(scenario: Scenario, rider: Element) -> None:
    for step in rider.iter():
        rides = step.tag in ("ride", "transport")
        keys = (*STOP_TAGS, "from", "to") if rides else STOP_TAGS
        scenario.riders_places.update(filter(None, map(step.get, keys)))
        scenario.has_rides |= rides


def _stop(scenario: Scenario, element: Element, file: Path) -> BusStop:
    """Negative positions count from the lane's end."""
    lane = scenario.net.getLane(element.attrib["lane"])
    length, name = lane.getLength(), element.attrib["id"]
    ends = float(element.get("startPos", 0)), float(element.get("endPos", length))
    start, end = (min(at + length if at < 0 else at, length) for at in ends)
    return BusStop(name, element.get("name") or name, lane, start, end, file)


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
        scenario.has_demand |= record.element.tag in DEMAND_TAGS
        _check_references(scenario, record)
