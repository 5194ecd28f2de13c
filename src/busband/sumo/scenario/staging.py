"""A scratch copy of a scenario that runs like the user's and writes nothing beside it."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from busband.sumo import markup
from busband.sumo.scenario.config import contents, output_attributes, portable
from busband.sumo.scenario.scenario import DEMAND_TAGS, RIDER_TAGS, Scenario

_FIXED = {
    "random": "false",
    "mesosim": "false",
    "no-step-log": "true",
    "xml-validation": "never",
    "device.ssm.file": "NUL",  # or else each vehicle with the device writes to the working folder
}
_TRAFFIC_TAGS = (*DEMAND_TAGS, *RIDER_TAGS, "interval", "calibrator", "rerouter")


@dataclass(frozen=True)
class Copy:
    """A configuration, and the additional files that a run loads with it."""

    config: Path
    additionals: list[Path]

    def arguments(self, folder: Path, extra: Iterable[Element] = ()) -> list[str | Path]:
        """Options that run it, with `extra` loaded last from a file in `folder`."""
        files = [*self.additionals, markup.write(folder / "extra.add.xml", "additional", extra)]
        return ["-c", self.config, "-a", ",".join(map(str, files))]


def stage(
    scenario: Scenario,
    folder: Path,
    additionals: Sequence[Path] | None = None,
    *,
    empty: bool = False,
    without: Collection[str] = (),
) -> Copy:
    """Write a copy into `folder`, with `additionals` in place of the scenario's own.

    An `empty` one has no traffic, and vehicle types that never dawdle. `without` names options
    and tags to drop.
    """
    dropped = {*without, *_TRAFFIC_TAGS} if empty else set(without)
    inputs = {
        option: [
            _silent_copy(path, folder / f"{option}.{k}.xml") if path in scenario.writers else path
            for k, path in enumerate(paths)
        ]
        for option, paths in scenario.config.inputs.items()
        if option not in ("additional-files", *dropped) and not (empty and option == "route-files")
    }
    values = {k: v for k, v in scenario.config.options.items() if k not in dropped} | _FIXED
    if empty:
        types = _silenced(map(deepcopy, scenario.types), steady=True)
        inputs["route-files"] = [markup.write(folder / "types.rou.xml", "routes", types)]
        values |= {"scale": "1", "route-steps": "0", "load-state.remove-vehicles": "*"}
    copies = [
        _silent_copy(path, folder / f"{k}.add.xml", dropped)
        for k, path in enumerate(
            scenario.config.additionals if additionals is None else additionals
        )
    ]
    for option, paths in (inputs | {"additional-files": copies}).items():
        if odd := [path for path in paths if "," in str(path)]:
            raise scenario.refusal(f"SUMO splits {odd[0]} at its comma; rename that folder")
        values[option] = ",".join(str(path).replace("%", "%25") for path in paths)
    settings = (Element(name, value=value) for name, value in values.items() if value)
    return Copy(markup.write(folder / "scenario.sumocfg", "configuration", settings), copies)


def _silent_copy(path: Path, copy: Path, dropped: Collection[str] = ()) -> Path:
    """The file with its includes inlined and its outputs sent nowhere."""
    root, elements = Element("additional"), []
    for record in contents(path):
        root = record.root if record.path == path else root
        elements += [portable(record)] * (record.element.tag not in dropped)
    plain = {key: value for key, value in root.attrib.items() if ":" not in key}
    return markup.write(copy, root.tag, _silenced(elements, steady="flow" in dropped), **plain)


def _silenced(elements: Iterable[Element], steady: bool) -> Iterator[Element]:
    for root in elements:
        for element, key in output_attributes(root):
            element.set(key, "NUL")
        for kind in root.iter("vType") if steady else ():
            kind.attrib.pop("scale", None)
            kind.set("sigma", "0")
        yield root
