"""YAML as people type it.

Values are built from the parser's events and not by PyYAML's loader, which reads 7:12 as 432 and
`No` as false, lets a repeated key win, forgets line numbers and has no limits.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import yaml

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Frozen, Place
from busband.formats.files import MAX_DEPTH, MAX_VALUES, read_text

Model = TypeVar("Model", bound=Frozen)

# Under these keys a value is text even if it looks like a number, so that 007 stays 007.
TEXT_KEYS = {"name", "id", "controller", "path", "route", "assumed", "skips", "bypasses"}
_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_CONSTANTS = {"true": True, "false": False, ".nan": float("nan"), ".inf": float("inf")}
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_DECIMAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_INDENT_WITH_TAB = re.compile(r"(?m)^ *+-? *+\t[ \t]*(-\t)?")
_CURLY_QUOTES = "\u2018\u2019\u201c\u201d\u201e"
_STANDARD_TAG = "tag:yaml.org,2002:"


@dataclass(frozen=True)
class YamlDocument:
    """Plain data, and the line of each key and item."""

    data: Any
    lines: dict[Place, int]

    def locate(self, place: Place) -> str | None:
        """The line of `place`, or of the nearest thing that holds it."""
        place = _lowered(place)
        while place and place not in self.lines:
            place = place[:-1]
        return f"line {self.lines[place]}" if place else None


def load_yaml(path: Path, kind: type[Model]) -> Model:
    """Read and validate a YAML file as `kind`."""
    document = read_yaml(path)
    return kind.checked(document.data, str(path), document.locate)


def read_yaml(path: Path, encoding: str | None = None) -> YamlDocument:
    """Read a YAML file that holds one document."""
    # Text pasted from a page or typed with a Chinese keyboard has other kinds of space.
    text = re.sub("[\u00a0\u3000]", " ", read_text(path, encoding=encoding))
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text)
    tabbed = _INDENT_WITH_TAB.search(text)
    if not tabbed:
        return _parse(text, path)
    # YAML forbids indenting with tabs. They pass if every width that parses reads the same.
    readings = []
    errors = []
    for width in (2, 4, 8):
        try:
            readings.append(_parse(_without_tabs(text, width), path))
        except InputError as error:
            errors.append(error)
    if readings and all(reading.data == readings[0].data for reading in readings[1:]):
        return readings[0]
    line = text.count("\n", 0, tabbed.start()) + 1
    advice = f"{path}, line {line}: is indented with a tab; use spaces"
    raise InputError(advice if readings else f"{errors[0]}\n{advice}")


def _without_tabs(text: str, width: int) -> str:
    return _INDENT_WITH_TAB.sub(lambda indent: indent[0].expandtabs(width), text)


def _parse(text: str, path: Path) -> YamlDocument:
    builder = _DataBuilder(text, path)
    try:
        data = builder.document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, path)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(error.character)), 0)) + 1
        raise InputError(f"{path}, line {line}: holds a control character") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path}: is not YAML: {error}") from None
    if data is None:
        raise InputError(f"{path}: is empty")
    return YamlDocument(data, builder.lines)


def _syntax_message(error: yaml.MarkedYAMLError, path: Path) -> str:
    where = f"{path}, line {error.problem_mark.line + 1}" if error.problem_mark else str(path)
    if "nesting" in str(error.problem):  # The parser looks ahead, and met its own limit first.
        return f"{where}: is nested deeper than the limit of {MAX_DEPTH} levels"
    cause = f"is not YAML: {error.problem}"
    if error.context_mark:
        cause += f" {error.context} from line {error.context_mark.line + 1}"
    return f"{where}: {cause}; check the indentation, and quote text that holds a colon or bracket"


class _Anchored(NamedTuple):
    """A value that aliases may repeat, with what each repeat counts against the limits."""

    value: Any
    size: int
    depth: int


class _DataBuilder:
    """Builds plain data from the parser's events, and notes the line of each part of it."""

    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self.events = yaml.parse(text, _PARSER)
        self.lines: dict[Place, int] = {}
        self.anchors: dict[str, _Anchored] = {}
        self.size = 0  # The values so far. An alias counts as all that it stands for.
        self.deepest = 0  # The deepest level reached within the value that is being built.

    def document(self) -> Any:
        """The data of the one document that is not empty, or None."""
        data = None
        for event in self.events:
            value = self._value(event, ()) if isinstance(event, yaml.NodeEvent) else None
            if value is None:
                continue
            if data is not None:
                raise self._refusal(event, "starts a second document; keep one in a file")
            data = value
        return data

    def _value(self, event: Any, place: Place) -> Any:
        """The value that starts with this event. It takes further events until the value ends."""
        self.lines.setdefault(_lowered(place), _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, place)
        if event.tag and not re.fullmatch(
            _STANDARD_TAG + "(str|int|float|bool|null|seq|map)", event.tag
        ):
            cause = f"the tag {event.tag} is not allowed; quote it if it is text"
            raise self._refusal(event, cause)

        size_before = self.size
        deepest_outside = self.deepest
        self.deepest = 0
        characters = len(getattr(event, "value", ""))
        self._count(event, size=1 + characters // 100, depth=len(place))  # A long text is several.
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event, place)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = enumerate(self._events_until(yaml.SequenceEndEvent))
            value = [self._value(item, (*place, index)) for index, item in items]
        else:
            value = self._mapping(place)
        if event.anchor:
            size = self.size - size_before
            self.anchors[event.anchor] = _Anchored(value, size, self.deepest - len(place))
        self.deepest = max(self.deepest, deepest_outside)
        return value

    def _alias(self, event: Any, place: Place) -> Any:
        if event.anchor not in self.anchors:
            raise self._refusal(event, f"*{event.anchor} refers to no finished value above it")
        anchored = self.anchors[event.anchor]
        self._count(event, anchored.size, len(place) + anchored.depth)
        return anchored.value

    def _mapping(self, place: Place) -> dict[str, Any]:
        stated: dict[str, Any] = {}
        merged: dict[str, Any] = {}  # what the key << brings in from other mappings
        for event in self._events_until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refusal(event, "a key should be a word")
            key = event.value
            if key in stated:
                first = self.lines[_lowered((*place, key))]
                raise self._refusal(event, f"{key}: is given twice, first on line {first}")
            self.lines[_lowered((*place, key))] = _line(event)
            value = self._value(next(self.events), (*place, key))
            if value is None and key.isdigit():  # {red_s: 40,5} reads as the keys red_s and 5.
                raise self._refusal(event, f"the comma before {key} splits a number; use a point")
            if key != "<<":
                stated[key] = value
                continue
            others = value if isinstance(value, list) else [value]
            for other in others:
                if not isinstance(other, dict):
                    raise self._refusal(event, "<< should refer to a mapping")
                merged = other | merged
        return merged | stated

    def _events_until(self, end: type[yaml.Event]) -> Iterator[Any]:
        return takewhile(lambda event: not isinstance(event, end), self.events)

    def _count(self, event: Any, size: int, depth: int) -> None:
        self.size += size
        self.deepest = max(self.deepest, depth)
        if self.size > MAX_VALUES:
            raise self._refusal(event, f"passes the limit of {MAX_VALUES} values, aliases included")
        if depth > MAX_DEPTH:
            raise self._refusal(event, f"is nested deeper than the limit of {MAX_DEPTH} levels")

    def _refusal(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.path}, line {_line(event)}: {cause}")


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _lowered(place: Place) -> Place:
    return tuple(part.lower() if isinstance(part, str) else part for part in place)


def _scalar(event: yaml.ScalarEvent, place: Place) -> Any:
    """A number, true, false or null only where it is plainly one, and otherwise text."""
    text = event.value
    if event.style or event.tag == _STANDARD_TAG + "str":
        return text
    if text in ("", "~", "null"):
        return None
    if len(text) > 2 and text[0] in _CURLY_QUOTES and text[-1] in _CURLY_QUOTES:
        return text[1:-1]
    keys = [part for part in _lowered(place) if isinstance(part, str) and part not in DIRECTIONS]
    if keys and keys[-1] in TEXT_KEYS:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    return _CONSTANTS.get(text.lower(), text)
