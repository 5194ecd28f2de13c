"""A scenario's files, read once and checked. What SUMO makes of them is in `observed`."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from sumolib.net import Net, NetReader
from sumolib.net.lane import Lane

from busband.data.errors import InputError
from busband.sumo.scenario.config import (
    MAX_INCLUDES,
    SumoConfig,
    contents,
    input_attributes,
    output_attributes,
    read_config,
)
from busband.sumo.scenario.xmlfile import XmlEntry, entries

STOP_TAGS = ("busStop", "trainStop")
TYPE_TAGS = ("vType", "vTypeDistribution")
DEMAND_TAGS = ("vehicle", "trip", "flow")
RIDER_TAGS = ("person", "personFlow", "container", "containerFlow")
LARGEST_LANE_VALUE = 1e9  # No real lane's speed or length comes near this.


@dataclass(frozen=True)
class BusStop:
    """A place on a lane where buses halt."""

    id: str
    name: str
    lane: Lane
    start_m: float
    end_m: float
    file: Path | None = None
    """The additional file that brings it in; None if no `<busStop>` defines it."""


@dataclass
class Scenario:
    """What a scenario's files say. Build one with `load_scenario`."""

    config: SumoConfig
    net: Net
    programs: dict[tuple[str, str], Element] = field(default_factory=dict)
    """Each `<tlLogic>`, by the ids of its signal and of the program."""
    switched: set[str] = field(default_factory=set)
    """The signals that a WAUT switches."""
    stops: dict[str, BusStop] = field(default_factory=dict)
    route_file_types: list[Element] = field(default_factory=list)
    """The vehicle types of the route files, which a run without those files still needs."""
    type_keys: dict[str, dict[str, str]] = field(default_factory=dict)
    """The attributes of each vehicle type, from any file."""
    riders_places: set[str] = field(default_factory=set)
    """The ids of the stops and edges that persons' plans name."""
    has_rides: bool = False
    files: dict[Path, None] = field(default_factory=dict)
    """Every file that it reads, as an ordered set."""
    files_with_outputs: set[Path] = field(default_factory=set)
    has_demand: bool = False

    def refusal(self, cause: str) -> InputError:
        """The error to raise for something that is wrong with this scenario."""
        return InputError(f"{self.config.path}: {cause}")


def load_scenario(path: Path) -> Scenario:
    """Read a .sumocfg or a network, and every file that it names."""
    config = read_config(path)
    scenario = Scenario(config, Net(), has_demand=config.has_saved_state)
    _read_net(scenario)
    named = [file for files in config.inputs.values() for file in files]
    scenario.files = dict.fromkeys([path, *named])
    for file in (*config.additionals, *config.routes):
        for entry in contents(file):
            _add_entry(scenario, entry, file)
    for file in (*config.inputs.get("weight-files", ()), *config.inputs.get("load-state", ())):
        _check_file(scenario, file)
    return scenario


def _read_net(scenario: Scenario) -> None:
    """Hand the network to sumolib an entry at a time, so that it too is within our limits."""
    path, reader = scenario.config.net, NetReader(net=scenario.net, withInternal=True)

    def feed(element: Element) -> None:
        reader.startElement(element.tag, element.attrib)
        for child in element:
            feed(child)
        reader.endElement(element.tag)

    for entry in entries(path):
        with entry.reading() as element:
            if element.tag == "tlLogic":
                _add_program(scenario, element)
                _note_outputs(scenario, element, path)
            elif element.tag in ("edge", "connection"):
                _check_lanes(element)
                feed(element)
    if not scenario.net.getEdges():
        raise InputError(f"{path}: has no edges; give a network that netconvert has built")


def _check_lanes(element: Element) -> None:
    lanes = element.findall("lane")
    if element.tag == "edge" and not lanes:
        raise ValueError("has no lanes; give a network that netconvert has built")
    is_road = element.get("function") is None  # Lanes inside a junction may be mere points.
    for lane in lanes:
        for key in ("speed", "length"):
            if not 0 <= float(lane.attrib[key]) < LARGEST_LANE_VALUE:
                raise ValueError(f"lane {lane.get('id')} has a {key} of {lane.get(key)}")
        if is_road and len(lane.attrib["shape"].split()) < 2:
            raise ValueError(f"lane {lane.get('id')} has no shape")


def _add_entry(scenario: Scenario, entry: XmlEntry, file: Path) -> None:
    """Take what we need from an entry of `file`, or of a file that it includes."""
    scenario.files[entry.path] = None
    with entry.reading() as top:
        _note_outputs(scenario, top, file)
        if top.tag == "tlLogic":
            _add_program(scenario, top)
        elif top.tag == "wautJunction":
            scenario.switched.add(top.attrib["junctionID"])
        elif top.tag in STOP_TAGS:
            scenario.stops[top.attrib["id"]] = _stop(scenario, top, file)
        elif file in scenario.config.routes:
            candidates = [top] if top.tag in TYPE_TAGS else list(top)  # An `<interval>` has some.
            scenario.route_file_types += [one for one in candidates if one.tag in TYPE_TAGS]
        for element in top.iter():
            if element.tag in DEMAND_TAGS:
                scenario.has_demand = True
            elif element.tag in RIDER_TAGS:
                _add_rider(scenario, element)
            elif element.tag == "vType":  # Older files nest the keys of the car-following model.
                keys = {key: text for part in element.iter() for key, text in part.items()}
                scenario.type_keys[element.get("id", "")] = keys
    _check_named_files(scenario, entry)


def _note_outputs(scenario: Scenario, element: Element, file: Path) -> None:
    if next(output_attributes(element), None):
        scenario.files_with_outputs.add(file)


def _add_program(scenario: Scenario, program: Element) -> None:
    """One without stages only changes the offset and the settings of an earlier one."""
    key = program.attrib["id"], program.get("programID", "<unknown>")
    if program.find("phase") is not None:
        scenario.programs[key] = program
    elif key in scenario.programs:
        scenario.programs[key].set("offset", program.get("offset", "0"))
        scenario.programs[key].extend(program)


def _add_rider(scenario: Scenario, rider: Element) -> None:
    for leg in rider.iter():
        keys: tuple[str, ...] = STOP_TAGS
        if leg.tag in ("ride", "transport"):
            scenario.has_rides = True
            keys += ("from", "to")
        scenario.riders_places.update(filter(None, map(leg.get, keys)))


def _stop(scenario: Scenario, element: Element, file: Path) -> BusStop:
    lane = scenario.net.getLane(element.attrib["lane"])
    lane_m, stop_id = lane.getLength(), element.attrib["id"]

    def position_m(key: str, default_m: float) -> float:
        """A negative position counts from the lane's end."""
        stated_m = float(element.get(key, default_m))
        return min(stated_m + lane_m if stated_m < 0 else stated_m, lane_m)

    start_m, end_m = position_m("startPos", 0), position_m("endPos", lane_m)
    return BusStop(stop_id, element.get("name") or stop_id, lane, start_m, end_m, file)


def _check_named_files(scenario: Scenario, entry: XmlEntry) -> None:
    for _, key, path in input_attributes(entry):
        is_xml = key in ("file", "href")
        if is_xml and path not in scenario.files:
            _check_file(scenario, path)


def _check_file(scenario: Scenario, path: Path) -> None:
    """Hold a file that only SUMO reads to the same limits as the rest."""
    scenario.files[path] = None
    if len(scenario.files) > MAX_INCLUDES:
        raise scenario.refusal(f"names more than the limit of {MAX_INCLUDES} files")
    for entry in contents(path):
        scenario.files[entry.path] = None
        if entry.element.tag in DEMAND_TAGS:
            scenario.has_demand = True
        _check_named_files(scenario, entry)
