"""Reading a user's XML as a stream, within limits. Every file passes here before SUMO sees it."""

import codecs
import gzip
import math
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from busband.data.errors import InputError

MAX_FILE_BYTES = 1_000_000_000  # This is the size after unpacking.
MAX_ENTRY_BYTES = 20_000_000  # An entry is one child of the root, with all that it holds.
MAX_ENTRY_ELEMENTS = 200_000
MAX_DEPTH = 32
CHUNK_BYTES = 1 << 18

_GZIP_MAGIC = b"\x1f\x8b"
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


@dataclass(frozen=True)
class XmlEntry:
    """A child of a file's root element, and where it stands."""

    element: Element
    root: Element
    """The root element, without its children."""
    path: Path
    line: int

    @contextmanager
    def reading(self) -> Iterator[Element]:
        """Yield the element, and turn any failure to read it into a message that names it."""
        where = f"{self.path}, line {self.line}: <{self.element.tag}>"
        try:
            yield self.element
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{where}: {error} is missing or unknown") from None
        except (ValueError, IndexError, AttributeError, OverflowError) as error:
            raise InputError(f"{where}: {error}") from None


def entries(path: Path) -> Iterator[XmlEntry]:
    """The children of a file's root, one at a time. The file may be gzipped."""
    parser = _Parser(path)
    try:
        for text in _decoded(path, _chunks(path)):
            yield from parser.feed(text)
        yield from parser.feed("", is_last=True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno}: is not valid XML: {cause}") from None
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"{path}: cannot be read: {cause}") from None


def seconds(text: str) -> float:
    """A SUMO time, which is either seconds or [days:]hours:minutes:seconds."""
    parts = [float(part) for part in text.strip().removeprefix("-").split(":")]
    units_s = (1, 60, 3600, 86400)
    total_s = sum(part * unit_s for part, unit_s in zip(reversed(parts), units_s, strict=False))
    if len(parts) not in (1, 3, 4) or not math.isfinite(total_s):
        raise ValueError(f"{text!r} is not a time")
    return -total_s if text.strip().startswith("-") else total_s


def settings_of(program: Element) -> dict[str, str]:
    """The keys and values of a program's `<param>` elements."""
    return {param.get("key", ""): param.get("value", "") for param in program.iter("param")}


def _chunks(path: Path) -> Iterator[bytes]:
    """A file's bytes, unpacked. Its stated size is checked first, and then its real one."""
    with path.open("rb") as file:
        is_packed, stated_size = file.read(2) == _GZIP_MAGIC, path.stat().st_size
        if is_packed and stated_size >= 4:  # gzip ends with the unpacked size, modulo 4 GB.
            file.seek(-4, os.SEEK_END)
            stated_size = max(stated_size, int.from_bytes(file.read(4), "little"))
        file.seek(0)
        stream = gzip.GzipFile(fileobj=file) if is_packed else file
        size_so_far = 0
        while chunk := stream.read(CHUNK_BYTES):
            size_so_far += len(chunk)
            if max(stated_size, size_so_far) > MAX_FILE_BYTES:
                limit = f"the limit of {MAX_FILE_BYTES / 1e6:g} MB"
                if is_packed:
                    raise InputError(f"{path}: unpacks to more than {limit}, or is cut short")
                raise InputError(f"{path}: is larger than {limit}")
            yield chunk


def _decoded(path: Path, chunks: Iterator[bytes]) -> Iterator[str]:
    """Text by the byte-order mark or the declaration, since expat itself knows few encodings."""
    first = next(chunks, b"")
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif declared := _DECLARED_ENCODING.match(first):
        encoding = declared[1].decode()
    else:
        encoding = "utf-8-sig"
    try:
        b" ".decode(encoding, "ignore")  # This refuses codecs that give no text, such as zlib.
        decoder = codecs.getincrementaldecoder(encoding)()
        yield decoder.decode(first)
        yield from map(decoder.decode, chunks)
    except LookupError:
        raise InputError(f"{path}: declares the unknown encoding {encoding}") from None
    except UnicodeError:
        name = encoding.removesuffix("-sig").upper()
        raise InputError(f"{path}: is not {name} text; save it as UTF-8") from None


class _Parser:
    """Builds one entry at a time, so that memory does not grow with the file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.root = Element("")
        self.depth = 0
        self.finished: list[XmlEntry] = []
        # These describe the entry that is being built.
        self.builder = TreeBuilder()
        self.entry_line = self.entry_size = self.entry_elements = 0

        self.expat = expat.ParserCreate("UTF-8")
        self.expat.buffer_text = True
        self.expat.StartDoctypeDeclHandler = self._doctype
        self.expat.StartElementHandler = self._start
        self.expat.EndElementHandler = self._end
        self.expat.CharacterDataHandler = self._text

    def feed(self, text: str, is_last: bool = False) -> list[XmlEntry]:
        """Parse more text, and return the entries that it finished."""
        self.entry_size += len(text)
        if self.entry_size > MAX_ENTRY_BYTES:
            raise self._refusal(f"one element exceeds the limit of {MAX_ENTRY_BYTES / 1e6:g} MB")
        self.finished = []
        self.expat.Parse(text, is_last)
        return self.finished

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.expat.CurrentLineNumber}: {cause}")

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if system or public or has_subset:
            raise self._refusal("XML entities and DTDs are not allowed; remove the DOCTYPE")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.entry_elements += 1
        if self.depth > MAX_DEPTH:
            raise self._refusal(f"is nested deeper than the limit of {MAX_DEPTH} levels")
        if self.entry_elements > MAX_ENTRY_ELEMENTS:
            raise self._refusal(f"one element holds more than the limit of {MAX_ENTRY_ELEMENTS}")
        if self.depth == 1:
            self.root = Element(tag, attributes)
            return
        if self.depth == 2:
            self.builder = TreeBuilder()
            self.entry_line = self.expat.CurrentLineNumber
        self.builder.start(tag, attributes)

    def _end(self, tag: str) -> None:
        if self.depth >= 2:
            element = self.builder.end(tag)
            if self.depth == 2:
                self.finished.append(XmlEntry(element, self.root, self.path, self.entry_line))
                self.entry_size = self.entry_elements = 0
        self.depth -= 1

    def _text(self, text: str) -> None:
        if self.depth >= 2 and not text.isspace():
            self.builder.data(text)
