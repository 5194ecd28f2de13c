"""A scratch copy of a scenario, which runs like the user's and writes nothing beside it."""

from collections.abc import Collection, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from busband.sumo import markup
from busband.sumo.scenario.config import contents, output_attributes, with_absolute_paths
from busband.sumo.scenario.scenario import DEMAND_TAGS, RIDER_TAGS, Scenario

TYPES_FILE = "types.rou.xml"
NOWHERE = "NUL"  # SUMO discards what is written to this file, on any system.

_FIXED_OPTIONS = {
    "random": "false",
    "mesosim": "false",
    "no-step-log": "true",
    "xml-validation": "never",
    "device.ssm.file": NOWHERE,  # Otherwise each vehicle with the device writes a file of its own.
}
_EMPTY_OPTIONS = {"scale": "1", "route-steps": "0", "load-state.remove-vehicles": "*"}
_TRAFFIC_TAGS = (*DEMAND_TAGS, *RIDER_TAGS, "interval", "calibrator", "rerouter")


@dataclass(frozen=True)
class ScenarioCopy:
    """A configuration, and the additional files that a run loads with it."""

    config: Path
    additionals: list[Path]

    def arguments(self, folder: Path, extra: Iterable[Element] = ()) -> list[str | Path]:
        """The options that run it, with the `extra` elements loaded last, from `folder`."""
        files = [*self.additionals, markup.write(folder / "extra.add.xml", "additional", extra)]
        return ["-c", self.config, "-a", ",".join(map(str, files))]


def write_copy(
    scenario: Scenario,
    folder: Path,
    additionals: Sequence[Path] | None = None,
    *,
    empty: bool = False,
    without: Collection[str] = (),
) -> ScenarioCopy:
    """Write a copy into `folder`, with any `additionals` in place of the scenario's own.

    An `empty` copy has no traffic, and vehicle types that never dawdle. `without` names options
    and tags to drop.
    """
    dropped = {*without, *_TRAFFIC_TAGS} if empty else set(without)
    options = {key: value for key, value in scenario.config.options.items() if key not in dropped}
    options |= _FIXED_OPTIONS
    inputs: dict[str, list[Path]] = {}
    for option, paths in scenario.config.inputs.items():
        if option in ("additional-files", *dropped) or (empty and option == "route-files"):
            continue
        inputs[option] = list(paths)  # These may be large, so each is copied only if it writes.
        for number, path in enumerate(paths):
            if path in scenario.files_with_outputs:
                inputs[option][number] = _silent_copy(path, folder / f"{option}.{number}.xml")
    if empty:
        types = [_silenced(deepcopy(kind), is_steady=True) for kind in scenario.route_file_types]
        inputs["route-files"] = [markup.write(folder / TYPES_FILE, "routes", types)]
        options |= _EMPTY_OPTIONS
    if additionals is None:
        additionals = scenario.config.additionals
    inputs["additional-files"] = [
        _silent_copy(path, folder / f"{number}.add.xml", dropped, is_steady=empty)
        for number, path in enumerate(additionals)
    ]

    for option, files in inputs.items():
        for path in files:
            if "," in str(path):
                raise scenario.refusal(f"SUMO splits {path} at its comma; rename that folder")
        options[option] = ",".join(str(path).replace("%", "%25") for path in files)
    settings = [Element(name, value=value) for name, value in options.items() if value]
    config = markup.write(folder / "scenario.sumocfg", "configuration", settings)
    return ScenarioCopy(config, inputs["additional-files"])


def _silent_copy(
    path: Path, copy: Path, dropped_tags: Collection[str] = (), is_steady: bool = False
) -> Path:
    """Copy a file, with its includes written out and its outputs sent nowhere."""
    root, elements = Element("additional"), []
    for entry in contents(path):
        if entry.path == path:
            root = entry.root
        if entry.element.tag not in dropped_tags:
            elements.append(_silenced(with_absolute_paths(entry), is_steady))
    without_namespaces = {key: value for key, value in root.attrib.items() if ":" not in key}
    return markup.write(copy, root.tag, elements, **without_namespaces)


def _silenced(top: Element, is_steady: bool) -> Element:
    """Send an element's outputs nowhere. A steady one's vehicles neither dawdle nor multiply."""
    for element, key in output_attributes(top):
        element.set(key, NOWHERE)
    if is_steady:
        for vehicle_type in top.iter("vType"):
            vehicle_type.attrib.pop("scale", None)
            vehicle_type.set("sigma", "0")
    return top
