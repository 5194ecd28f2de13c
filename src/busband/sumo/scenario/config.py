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
from busband.sumo.scenario.xmlfile import Record, records, seconds
from busband.sumo.tools import run_tool

MAX_INCLUDES = 1000  # in one file, at any depth
MAX_INCLUDE_DEPTH = 8

_DROPPED_SECTIONS = {
    *("configuration", "output", "report", "traci_server", "gui_only"),
    *("ssm_device", "fcd_device", "tripinfo_device", "vehroutes_device"),
}
_INPUT_FILES = {
    *("net-file", "route-files", "additional-files", "weight-files", "load-state"),
    *("astar.all-distances", "astar.landmark-distances", "phemlight-path"),
    "device.fcd-replay.files",
}
_READS_ITS_FILE = {"rerouter", "variableSpeedSign", "calibrator"}
_NETWORK_TAGS = {"location", "type", "edge", "junction", "tlLogic", "connection"}


class _Option(NamedTuple):
    name: str
    section: str
    is_file: bool


@dataclass(frozen=True)
class Config:
    """What a .sumocfg says about the simulation, without its outputs. Paths are absolute."""

    path: Path
    inputs: dict[str, tuple[Path, ...]]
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
    def begin_s(self) -> float:
        return seconds(self.options.get("begin", "0"))

    @property
    def end_s(self) -> float | None:
        end = seconds(self.options.get("end", "-1"))
        return end if end >= 0 else None


def read_config(path: Path) -> Config:
    """Read a configuration, or take a network as a scenario without demand."""
    inputs, options = {}, {}
    for record in records(path):
        if record.element.tag in _NETWORK_TAGS:
            return Config(path, {"net-file": (path,)})
        with record.blamed():
            for option, value in _settings(record.element):
                if option.name in _INPUT_FILES:
                    names = filter(None, map(str.strip, value.split(",")))
                    inputs[option.name] = tuple(locate(path, name) for name in names)
                elif not _writes(option):
                    options[option.name] = value
    if not inputs.get("net-file"):
        raise InputError(f"{path}: names no net-file; give a .sumocfg or a .net.xml file")
    return Config(path, inputs, options)


def locate(holder: Path, name: str) -> Path:
    """The file that `holder` names. SUMO saves %20 for a space, and Windows its backslashes."""
    forms = (name, unquote(name), unquote(name).replace("\\", "/"))
    paths = [Path(os.path.abspath(holder.parent / Path(form).expanduser())) for form in forms]  # noqa: PTH100
    return next((path for path in paths if os.path.exists(path)), paths[0])  # noqa: PTH110


def contents(path: Path) -> Iterator[Record]:
    """The records of a route or additional file, with each <include> followed in its place."""
    count = 0

    def walk(file: Path, depth: int) -> Iterator[Record]:
        nonlocal count
        for record in records(file):
            if record.element.tag != "include":
                yield record
                continue
            with record.blamed() as element:
                count += 1
                if depth >= MAX_INCLUDE_DEPTH or count > MAX_INCLUDES:
                    limits = f"{MAX_INCLUDE_DEPTH} levels or {MAX_INCLUDES} files"
                    raise ValueError(f"includes go round in a circle or beyond {limits}")
                included = locate(file, element.attrib["href"])
            yield from walk(included, depth + 1)

    return walk(path, 0)


def references(record: Record) -> Iterator[tuple[Element, str, Path]]:
    """Each attribute in a record that names a file to read, with that file."""
    for element in record.element.iter():
        keys = ["href", "edgesFile", "imgFile"] + ["file"] * (element.tag in _READS_ITS_FILE)
        for key in keys:
            if name := element.get(key):
                yield element, key, locate(record.path, name)


def portable(record: Record) -> Element:
    """The record's element, with the files that it reads named so that it can stand anywhere."""
    for element, key, path in references(record):
        element.set(key, str(path))
    return record.element


def output_attributes(root: Element) -> Iterator[tuple[Element, str]]:
    """Each attribute in an element that names a file to write."""
    for element in root.iter():
        if element.tag == "param":
            keys = ["value"] if element.get("key", "").split(".")[-1] == "file" else []
        else:
            keys = ["output", "dest"] + ["file"] * (element.tag not in _READS_ITS_FILE)
        yield from ((element, key) for key in keys if key in element.attrib)


def _settings(section: Element) -> Iterator[tuple[_Option, str]]:
    known = _known_options()
    for element in section.iter() if section.tag != "gui_only" else ():
        value = element.get("value") or element.get("v") or (element.text or "").strip()
        if not value:
            continue
        if element.tag not in known:
            near = difflib.get_close_matches(element.tag, known, n=1)
            hint = f"; did you mean {near[0]}?" if near else ""
            raise ValueError(f"SUMO has no option {element.tag}{hint}")
        option = known[element.tag]
        value = re.sub(r"\$\{(\w+)\}", lambda match: os.environ.get(match[1], ""), value)
        if option.name in ("begin", "end", "max-depart-delay"):
            seconds(value)
        yield option, value


def _writes(option: _Option) -> bool:
    named = option.name.endswith((".file", "output"))
    return named or option.is_file or option.section in _DROPPED_SECTIONS


@cache
def _known_options() -> dict[str, _Option]:
    """SUMO's own list of its options, under every name that each has."""
    template = fromstring(run_tool("sumo", ["--save-template", "stdout"]).encode())
    return {
        name: _Option(entry.tag, section.tag, entry.get("type") == "FILE")
        for section in template
        for entry in section
        for name in (entry.tag, *entry.get("synonymes", "").split())
    }
