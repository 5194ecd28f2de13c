"""Reading users' files within limits, and writing ours whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from busband.data.errors import InputError
from busband.formats.encoding import decode

# These keep a damaged or hostile file from filling the memory.
MAX_BYTES = 5_000_000
MAX_COLUMNS = 256
MAX_DEPTH = 20
MAX_VALUES = 200_000


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The file's content. Raises an InputError if it cannot be read, or passes the limit."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    check_size(path, len(data), limit)
    return data


def check_size(path: Path, size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(f"{path}: is larger than the limit of {limit / 1e6:g} MB")


def read_text(path: Path, limit: int = MAX_BYTES, encoding: str | None = None) -> str:
    """The file's text in whatever encoding it was saved, with every line end a newline."""
    return plain_lines(decode(read_bytes(path, limit), path, encoding))


def plain_lines(text: str) -> str:
    """The text with the line ends of Windows and of old Macs as newlines."""
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_format(data: Any, path: Path, newest: int) -> None:
    """Refuse a newer file for its format, before its unknown keys get the blame."""
    version = data.get("format") if isinstance(data, dict) else None
    if isinstance(version, int | float) and version > newest:
        raise InputError(
            f"{path}: format: {version} is newer than format {newest}, which this busband reads; "
            "upgrade busband"
        )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once the block has succeeded."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex[:8]}.{target.name[-60:]}")
    try:
        if path.exists() and not path.is_file():
            yield path  # A device or a pipe is written to, and never replaced.
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


def write_file(path: Path, content: str | bytes) -> None:
    """Write the whole file or nothing. Text is written as UTF-8."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
