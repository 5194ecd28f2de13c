"""A scratch copy of a scenario that runs like the user's and writes nothing beside it."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from busband.sumo.scenario.config import contents, output_attributes, portable
from busband.sumo.scenario.scenario import Scenario
from busband.sumo.scenario.xmlfile import document

_FIXED = {
    "random": "false",
    "mesosim": "false",
    "no-step-log": "true",
    "xml-validation": "never",
    "device.ssm.file": "NUL",  # or else each vehicle with the device writes to the working folder
}


def stage(scenario: Scenario, folder: Path, additionals: Sequence[Path]) -> tuple[Path, list[Path]]:
    """Write a configuration into `folder`, and return it with its additional files.

    These are copies of `additionals`, which take the place of the scenario's own.
    """
    inputs = {
        option: [
            _silent_copy(path, folder / f"{option}.{k}.xml") if path in scenario.writers else path
            for k, path in enumerate(paths)
        ]
        for option, paths in scenario.config.inputs.items()
        if option != "additional-files"
    }
    copies = [_silent_copy(path, folder / f"{k}.add.xml") for k, path in enumerate(additionals)]
    values = scenario.config.options | _FIXED
    for option, paths in (inputs | {"additional-files": copies}).items():
        if odd := [path for path in paths if "," in str(path)]:
            raise scenario.refusal(f"SUMO splits {odd[0]} at its comma; rename that folder")
        values[option] = ",".join(str(path).replace("%", "%25") for path in paths)
    settings = (Element(name, value=value) for name, value in values.items() if value)
    staged = folder / "scenario.sumocfg"
    staged.write_text(document(Element("configuration"), settings), encoding="utf-8")
    return staged, copies


def _silent_copy(path: Path, copy: Path) -> Path:
    """The file with its includes inlined and its outputs sent nowhere."""
    root, elements = Element("additional"), []
    for record in contents(path):
        root = record.root if record.path == path else root
        elements.append(portable(record))
        for element, key in output_attributes(record.element):
            element.set(key, "NUL")
    plain = {key: value for key, value in root.attrib.items() if ":" not in key}
    copy.write_text(document(Element(root.tag, plain), elements), encoding="utf-8")
    return copy
