"""Writing SUMO's input files and reading its output files."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_NOT_ALLOWED_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def element(tag: str, children: Iterable[Element] = (), **attributes: object) -> Element:
    """An XML element. `from_` stands for `from`, and None leaves an attribute out."""
    texts = {
        key.rstrip("_"): _text(value) for key, value in attributes.items() if value is not None
    }
    result = Element(tag, texts)
    result.extend(children)
    return result


def parameters(settings: dict[str, str]) -> list[Element]:
    """The `<param>` elements with which SUMO takes a program's settings."""
    return [element("param", key=key, value=value) for key, value in settings.items()]


def document(
    tag: str, children: Iterable[Element], comment: str = "", /, **attributes: object
) -> str:
    """The text of an XML file. SUMO's Python tools need each element on a line of its own."""
    root = element(tag, children, **attributes)
    ElementTree.indent(root, "    ")
    head = '<?xml version="1.0" encoding="UTF-8"?>\n'
    if comment:
        head += f"<!--\n{comment}\n-->\n"
    return f"{head}{ElementTree.tostring(root, 'unicode')}\n"


def write(path: Path, tag: str, children: Iterable[Element], /, **attributes: object) -> Path:
    """Write a scratch input file, and return its path."""
    path.write_text(document(tag, children, **attributes), encoding="utf-8")
    return path


def read(path: Path, tag: str) -> list[Element]:
    """All `tag` elements of a file that SUMO has just written. Users' files go by `xmlfile`."""
    return list(ElementTree.parse(path).iter(tag))


def _text(value: object) -> str:
    """SUMO's clock counts milliseconds, so three decimals are enough for any number."""
    text = f"{value:.3f}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else _NOT_ALLOWED_IN_XML.sub(" ", text)
