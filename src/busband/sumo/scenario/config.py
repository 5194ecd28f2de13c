"""A scenario's configuration: its settings, and the files that it reads and writes."""

import difflib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, fromstring

from busband.data.errors import InputError
from busband.sumo.scenario.xmlfile import XmlEntry, entries, seconds
from busband.sumo.tools import run_tool

MAX_INCLUDES = 1000  # This counts all that one file includes, at any depth.
MAX_INCLUDE_DEPTH = 8

# The sections of SUMO's options that say nothing about the traffic.
_DROPPED_SECTIONS = {
    "configuration",
    "output",
    "report",
    "traci_server",
    "gui_only",
    "ssm_device",
    "fcd_device",
    "tripinfo_device",
    "vehroutes_device",
}
_INPUT_OPTIONS = {
    "net-file",
    "route-files",
    "additional-files",
    "weight-files",
    "load-state",
    "astar.all-distances",
    "astar.landmark-distances",
    "phemlight-path",
    "device.fcd-replay.files",
}
_TIME_OPTIONS = ("begin", "end", "max-depart-delay")
_TAGS_THAT_READ_FILE = {"rerouter", "variableSpeedSign", "calibrator"}  # Others write theirs.
_NETWORK_TAGS = {"location", "type", "edge", "junction", "tlLogic", "connection"}


class _Option(NamedTuple):
    name: str
    section: str
    is_file: bool


@dataclass(frozen=True)
class SumoConfig:
    """What a .sumocfg says about the simulation, without its outputs."""

    path: Path
    inputs: dict[str, tuple[Path, ...]]
    """The absolute paths of the files that each option reads."""
    options: dict[str, str] = field(default_factory=dict)

    @property
    def net(self) -> Path:
        return self.inputs["net-file"][0]

    @property
    def routes(self) -> tuple[Path, ...]:
        return self.inputs.get("route-files", ())

    @property
    def additionals(self) -> tuple[Path, ...]:
        return self.inputs.get("additional-files", ())

    @property
    def has_saved_state(self) -> bool:
        return "load-state" in self.inputs

    @property
    def begin_s(self) -> float:
        return seconds(self.options.get("begin", "0"))

    @property
    def end_s(self) -> float | None:
        """None if it runs until the last vehicle has left."""
        end_s = seconds(self.options.get("end", "-1"))
        return end_s if end_s >= 0 else None


def read_config(path: Path) -> SumoConfig:
    """Read a configuration, or take a network as a scenario without demand."""
    inputs, options = {}, {}
    for entry in entries(path):
        if entry.element.tag in _NETWORK_TAGS:
            return SumoConfig(path, {"net-file": (path,)})
        with entry.reading() as section:
            for option, value in _settings(section):
                if option.name in _INPUT_OPTIONS:
                    names = [name.strip() for name in value.split(",") if name.strip()]
                    inputs[option.name] = tuple(locate(path, name) for name in names)
                elif not _is_about_output(option):
                    options[option.name] = value
    if not inputs.get("net-file"):
        raise InputError(f"{path}: names no net-file; give a .sumocfg or a .net.xml file")
    return SumoConfig(path, inputs, options)


def locate(holder: Path, name: str) -> Path:
    """The file that `holder` names. SUMO saves %20 for a space, and Windows its backslashes."""
    spellings = (name, unquote(name), unquote(name).replace("\\", "/"))
    # Unlike pathlib, these two functions follow no link and never raise on an odd name.
    paths = [os.path.abspath(holder.parent / Path(s).expanduser()) for s in spellings]  # noqa: PTH100
    return Path(next(filter(os.path.exists, paths), paths[0]))


def contents(path: Path) -> Iterator[XmlEntry]:
    """The entries of a route or additional file, with each `<include>` followed in its place."""
    includes = 0

    def walk(file: Path, depth: int) -> Iterator[XmlEntry]:
        nonlocal includes
        for entry in entries(file):
            if entry.element.tag != "include":
                yield entry
                continue
            with entry.reading() as include:
                includes += 1
                if depth >= MAX_INCLUDE_DEPTH or includes > MAX_INCLUDES:
                    limits = f"{MAX_INCLUDE_DEPTH} levels or {MAX_INCLUDES} files"
                    raise ValueError(f"includes go round in a circle or beyond {limits}")
                included = locate(file, include.attrib["href"])
            yield from walk(included, depth + 1)

    return walk(path, 0)


def input_attributes(entry: XmlEntry) -> Iterator[tuple[Element, str, Path]]:
    """Each attribute in an entry that names a file to read: its element, its key and the file."""
    for element in entry.element.iter():
        keys = ["href", "edgesFile", "imgFile"]
        if element.tag in _TAGS_THAT_READ_FILE:
            keys.append("file")
        for key in keys:
            if name := element.get(key):
                yield element, key, locate(entry.path, name)


def output_attributes(root: Element) -> Iterator[tuple[Element, str]]:
    """Each attribute within an element that names a file to write: its element and its key."""
    for element in root.iter():
        if element.tag == "param":
            keys = ["value"] if element.get("key", "").split(".")[-1] == "file" else []
        elif element.tag in _TAGS_THAT_READ_FILE:
            keys = ["output", "dest"]
        else:
            keys = ["output", "dest", "file"]
        yield from ((element, key) for key in keys if key in element.attrib)


def with_absolute_paths(entry: XmlEntry) -> Element:
    """The entry's element, changed so that it finds its input files from any folder."""
    for element, key, path in input_attributes(entry):
        element.set(key, str(path))
    return entry.element


def _settings(section: Element) -> Iterator[tuple[_Option, str]]:
    """The options that a section sets, with environment variables filled in as SUMO does."""
    if section.tag == "gui_only":  # Only sumo-gui knows these.
        return
    known = _known_options()
    for element in section.iter():
        value = element.get("value") or element.get("v") or (element.text or "").strip()
        if not value:
            continue
        if element.tag not in known:
            similar = difflib.get_close_matches(element.tag, known, n=1)
            hint = f"; did you mean {similar[0]}?" if similar else ""
            raise ValueError(f"SUMO has no option {element.tag}{hint}")
        option = known[element.tag]
        value = re.sub(r"\$\{(\w+)\}", lambda match: os.environ.get(match[1], ""), value)
        if option.name in _TIME_OPTIONS:
            seconds(value)  # A bad time is refused here, where the message can name its line.
        yield option, value


def _is_about_output(option: _Option) -> bool:
    """Every option for a file to read is in `_INPUT_OPTIONS`, so any other file is written."""
    names_output = option.name.endswith((".file", "output"))
    return names_output or option.is_file or option.section in _DROPPED_SECTIONS


@cache
def _known_options() -> dict[str, _Option]:
    """SUMO's own list of its options, under every name that each has."""
    template = fromstring(run_tool("sumo", ["--save-template", "stdout"]).encode())
    return {
        name: _Option(option.tag, section.tag, option.get("type") == "FILE")
        for section in template
        for option in section
        for name in (option.tag, *option.get("synonymes", "").split())
    }
