"""Streaming XML within limits. Every file passes through here before SUMO gets to see it."""

import codecs
import gzip
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from busband.data.errors import InputError

MAX_FILE_BYTES = 1_000_000_000  # after unpacking
MAX_RECORD_BYTES = 20_000_000  # one child of the root, with all that it holds
MAX_RECORD_ELEMENTS = 200_000
MAX_DEPTH = 32
CHUNK_BYTES = 1 << 18

_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


@dataclass(frozen=True)
class Record:
    """A child of a file's root element, and where it stands."""

    element: Element
    root: Element  # without its children
    path: Path
    line: int

    @contextmanager
    def blamed(self) -> Iterator[Element]:
        """Turn whatever goes wrong in reading the element into a message that names it."""
        where = f"{self.path}, line {self.line}: <{self.element.tag}>"
        try:
            yield self.element
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{where}: {error} is missing or unknown") from None
        except (ValueError, IndexError, AttributeError, OverflowError) as error:
            raise InputError(f"{where}: {error}") from None


def records(path: Path) -> Iterator[Record]:
    """The children of the root, one at a time."""
    parser = _Parser(path)
    try:
        for text in _decoded(path, _chunks(path, MAX_FILE_BYTES)):
            yield from parser.feed(text)
        yield from parser.feed("", last=True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno}: is not valid XML: {cause}") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"{path}: cannot be read: {cause}") from None


def seconds(text: str) -> float:
    """A SUMO time: seconds, or [days:]hours:minutes:seconds."""
    parts = [float(part) for part in text.strip().removeprefix("-").split(":")]
    total = sum(part * unit for part, unit in zip(parts[::-1], (1, 60, 3600, 86400), strict=False))
    if len(parts) not in (1, 3, 4) or not math.isfinite(total):
        raise ValueError(f"{text!r} is not a time")
    return -total if text.strip().startswith("-") else total


def _chunks(path: Path, limit: float) -> Iterator[bytes]:
    with path.open("rb") as raw:
        packed, size = raw.read(2) == b"\x1f\x8b", path.stat().st_size
        if packed and size >= 4:  # gzip ends with the unpacked size, modulo 4 GB
            raw.seek(-4, 2)
            size = max(size, int.from_bytes(raw.read(4), "little"))
        raw.seek(0)
        stream, done = gzip.GzipFile(fileobj=raw) if packed else raw, 0
        while chunk := stream.read(CHUNK_BYTES):
            done += len(chunk)
            if max(size, done) > limit:
                cause = f"unpacks to more than the limit of {limit / 1e6:g} MB, or is cut short"
                plain = f"is larger than the limit of {limit / 1e6:g} MB"
                raise InputError(f"{path}: {cause if packed else plain}")
            yield chunk


def _decoded(path: Path, chunks: Iterator[bytes]) -> Iterator[str]:
    """Text by the byte-order mark or the declaration; expat alone knows few encodings."""
    first = next(chunks, b"")
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        name = "utf-16"
    else:
        name = declared[1].decode() if (declared := _DECLARED.match(first)) else "utf-8-sig"
    try:
        b" ".decode(name, "ignore")  # refuses codecs that do not give text
        decoder = codecs.getincrementaldecoder(name)()
        yield decoder.decode(first)
        yield from map(decoder.decode, chunks)
    except LookupError:
        raise InputError(f"{path}: declares the unknown encoding {name}") from None
    except UnicodeError:
        name = name.removesuffix("-sig").upper()
        raise InputError(f"{path}: is not {name} text; save it as UTF-8") from None


class _Parser:
    """Builds one child of the root at a time, so that memory does not grow with the file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.depth = self.line = self.size = self.count = 0
        self.builder = TreeBuilder()
        self.root = Element("")
        self.done: list[Record] = []
        self.expat = expat.ParserCreate("UTF-8")
        self.expat.buffer_text = True
        self.expat.StartDoctypeDeclHandler = self._doctype
        self.expat.StartElementHandler = self._start
        self.expat.EndElementHandler = self._end
        self.expat.CharacterDataHandler = self._text

    def feed(self, text: str, last: bool = False) -> list[Record]:
        self.size += len(text)
        if self.size > MAX_RECORD_BYTES:
            raise self._refusal(f"one element exceeds the limit of {MAX_RECORD_BYTES / 1e6:g} MB")
        self.expat.Parse(text, last)
        done, self.done = self.done, []
        return done

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.expat.CurrentLineNumber}: {cause}")

    def _doctype(self, name: str, system: str | None, public: str | None, inner: int) -> None:
        if system or public or inner:
            raise self._refusal("XML entities and DTDs are not allowed; remove the DOCTYPE")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.count += 1
        if self.depth > MAX_DEPTH:
            raise self._refusal(f"is nested deeper than the limit of {MAX_DEPTH} levels")
        if self.count > MAX_RECORD_ELEMENTS:
            raise self._refusal(f"one element holds more than the limit of {MAX_RECORD_ELEMENTS}")
        if self.depth == 1:
            self.root = Element(tag, attributes)
        if self.depth == 2:
            self.builder, self.line = TreeBuilder(), self.expat.CurrentLineNumber
        if self.depth >= 2:
            self.builder.start(tag, attributes)

    def _end(self, tag: str) -> None:
        if self.depth >= 2:
            element = self.builder.end(tag)
            if self.depth == 2:
                self.done.append(Record(element, self.root, self.path, self.line))
                self.size = self.count = 0
        self.depth -= 1

    def _text(self, text: str) -> None:
        if self.depth >= 2 and not text.isspace():
            self.builder.data(text)
