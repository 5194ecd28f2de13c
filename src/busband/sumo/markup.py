"""Writing SUMO's input files and reading its output files."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_ILLEGAL = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def element(tag: str, children: Iterable[Element] = (), **attributes: object) -> Element:
    """An element; `from_` stands for `from`, and None leaves an attribute out."""
    made = Element(tag, {k.rstrip("_"): _text(v) for k, v in attributes.items() if v is not None})
    made.extend(children)
    return made


def document(tag: str, children: Iterable[Element], comment: str = "", /, **keys: object) -> str:
    root = element(tag, children, **keys)
    ElementTree.indent(root, "    ")
    head = f"<!--\n{comment}\n-->\n" if comment else ""
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n{head}{ElementTree.tostring(root, "unicode")}\n'
    )


def write(path: Path, tag: str, children: Iterable[Element], /, **keys: object) -> Path:
    """Write a scratch input file. SUMO's Python tools need each element on a line of its own."""
    path.write_text(document(tag, children, **keys), encoding="utf-8")
    return path


def read(path: Path, tag: str) -> list[Element]:
    """All `tag` elements of a file that SUMO has just written."""
    return list(ElementTree.parse(path).iter(tag))


def _text(value: object) -> str:
    text = f"{value:.3f}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else _ILLEGAL.sub(" ", text)
