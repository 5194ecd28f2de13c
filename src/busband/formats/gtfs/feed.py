"""The tables of a feed, from a zip or a folder, a chunk at a time."""

import codecs
import csv
import logging
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

import pandas as pd

from busband.data.errors import InputError
from busband.formats.files import check_size

log = logging.getLogger(__name__)

REQUIRED_TABLES = ("routes", "trips", "stops", "stop_times")
CHUNK_ROWS = 250_000

MAX_TABLE_BYTES = 400_000_000
MAX_BYTES_OF_LARGE_TABLES = {"stop_times": 6_000_000_000, "shapes": 3_000_000_000}
MAX_RATIO = 100  # of a table's size to its packed size; real feeds pack 5 to 20 times
HARMLESS_BYTES = 50_000_000  # A smaller table may pack as well as it likes.
MAX_KEPT_ROWS = 3_000_000
MAX_LINE_BYTES = 1_000_000

RowFilter = tuple[str, Collection[str]]  # A column, and the values of the rows to keep.
_READ_ERRORS = (ValueError, LookupError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error)


class _Header(NamedTuple):
    """How a table's file starts."""

    encoding: str
    delimiter: str
    line: int
    headings: list[str]


class Feed:
    """A GTFS feed. Tables are named without their `.txt`."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self._encoding = encoding
        self._files = self._find_tables()
        if missing := [f"{name}.txt" for name in REQUIRED_TABLES if name not in self._files]:
            raise InputError(f"{path}: is not a GTFS feed; it has no {' or '.join(missing)}")

    def table(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        where: RowFilter | None = None,
    ) -> pd.DataFrame:
        """Some columns of a table as text, and each row's `line` in the file.

        A table that the feed lacks has no rows, and an optional column that it lacks is empty.
        """
        columns = [*required, *optional]
        if name not in self._files:
            return _without_rows([*columns, "line"])
        try:
            try:
                chunks = list(self._chunks(name, required, columns, where, self._encoding))
            except UnicodeDecodeError:
                if self._encoding:
                    raise
                log.warning("%s: is not UTF-8, so it is read as Windows-1252", self.place(name))
                chunks = list(self._chunks(name, required, columns, where, "cp1252"))
        except InputError:
            raise
        except UnicodeError:
            raise InputError(f"{self.place(name)}: name its code page with --encoding") from None
        except _READ_ERRORS as error:
            raise InputError(f"{self.place(name)}: cannot be read: {error!s:.150}") from None
        return pd.concat(chunks).reindex(columns=[*columns, "line"], fill_value="")

    def numbers(self, name: str, rows: pd.DataFrame, column: str) -> pd.Series:
        """A column of some rows of a table as numbers."""
        values = pd.to_numeric(rows[column].str.replace(",", "."), errors="coerce")
        faulty = rows[~(values.abs() < 1e15)]  # This catches NaN too.
        if len(faulty):
            first = faulty.iloc[0]
            cause = f"{column}: {first[column]!r:.40} is not a number"
            raise self.refusal(name, first["line"], cause)
        return values

    def place(self, name: str) -> str:
        """How errors name a table."""
        return f"{self.path}, {name}.txt"

    def refusal(self, name: str, line: int, cause: str) -> InputError:
        return InputError(f"{self.place(name)}, line {line}: {cause}")

    def _chunks(
        self,
        name: str,
        required: Sequence[str],
        columns: Sequence[str],
        where: RowFilter | None,
        encoding: str | None,
    ) -> Iterator[pd.DataFrame]:
        """The wanted rows in chunks, so that a large table is never in memory as a whole."""
        header = self._header(name, required, encoding)
        present = {
            header.headings.index(column): column for column in columns if column in header.headings
        }
        yield _without_rows(present.values()).assign(line=0)  # A table may have no rows at all.
        kept_rows = 0
        with self._open(name) as stream:
            chunks = pd.read_csv(
                stream,
                sep=header.delimiter,
                encoding=header.encoding,
                skiprows=header.line,
                names=range(len(header.headings)),
                usecols=list(present),
                index_col=False,
                dtype=str,
                na_filter=False,
                skipinitialspace=True,
                chunksize=CHUNK_ROWS,
            )
            for chunk in chunks:
                chunk = chunk.rename(columns=present)
                if where:
                    # Stripping every cell is slow, so only the distinct values are stripped here.
                    column, values = where
                    matching = [cell for cell in chunk[column].unique() if cell.strip() in values]
                    chunk = chunk[chunk[column].isin(matching)]
                kept_rows += len(chunk)
                if kept_rows > MAX_KEPT_ROWS:
                    raise InputError(
                        f"{self.place(name)}: passes the limit of {MAX_KEPT_ROWS} rows"
                    )
                chunk = chunk.assign(**{key: chunk[key].str.strip() for key in present.values()})
                chunk = chunk[chunk[required[0]] != ""]
                yield chunk.assign(line=chunk.index + header.line + 1)

    def _header(self, name: str, required: Sequence[str], encoding: str | None) -> _Header:
        with self._open(name) as stream:
            start = stream.read(MAX_LINE_BYTES)
        if encoding is None:
            is_utf_16 = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            encoding = "utf-16" if is_utf_16 else "utf-8-sig"
        lines = start.decode(encoding, errors="ignore").lstrip("\ufeff").splitlines()
        if len(start) == MAX_LINE_BYTES and len(lines) < 2:
            raise InputError(f"{self.place(name)}: has a line of over {MAX_LINE_BYTES} bytes")
        filled = ((number, line) for number, line in enumerate(lines, start=1) if line.strip())
        number, line = next(filled, (1, ",".join(required)))  # An empty file is an empty table.
        delimiter = max(",;\t", key=line.count)
        headings = [
            cell.strip(' "').lower() for cell in next(csv.reader([line], delimiter=delimiter))
        ]
        if missing := [column for column in required if column not in headings]:
            raise self.refusal(name, number, f"has no column {missing[0]}")
        return _Header(encoding, delimiter, number, headings)

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        if self.path.is_dir():
            with (self.path / self._files[name]).open("rb") as stream:
                yield stream
        else:
            with zipfile.ZipFile(self.path) as archive, archive.open(self._files[name]) as member:
                yield member

    def _find_tables(self) -> dict[str, str]:
        """Each table's file, by the table's name. They may lie in a folder within the feed."""
        sizes = self._sizes()
        paths = {
            file: PurePosixPath(file.lower().replace("\\", "/"))
            for file in sizes
            if "__MACOSX" not in file
        }
        top = PurePosixPath()
        folders = {path.parent for path in paths.values() if path.name == "stop_times.txt"}
        if len(folders) > 1 and top not in folders:
            raise InputError(
                f"{self.path}: holds {len(folders)} feeds; unpack it and name one folder"
            )
        folder = min(folders, key=lambda one: len(one.parts), default=top)
        files = {
            path.stem: file
            for file, path in paths.items()
            if path.parent == folder and path.suffix == ".txt"
        }
        for name, file in files.items():
            size, packed_size = sizes[file]
            limit = MAX_BYTES_OF_LARGE_TABLES.get(name, MAX_TABLE_BYTES)
            check_size(Path(f"{self.place(name)}, unpacked"), size, limit)
            if size > max(MAX_RATIO * packed_size, HARMLESS_BYTES):
                cause = f"unpacks to over {MAX_RATIO} times its size, which is the limit"
                raise InputError(f"{self.place(name)}: {cause}")
        return files

    def _sizes(self) -> dict[str, tuple[int, int]]:
        """The size and the packed size of each file in the feed."""
        try:
            if not self.path.is_dir():
                with zipfile.ZipFile(self.path) as archive:
                    return {
                        one.filename: (one.file_size, one.compress_size)
                        for one in archive.infolist()
                    }
            sizes = {}
            for file in (*self.path.glob("*"), *self.path.glob("*/*")):
                if file.is_file():
                    size = file.stat().st_size
                    sizes[str(file.relative_to(self.path))] = (size, size)
            return sizes
        except (OSError, zipfile.BadZipFile) as error:
            cause = getattr(error, "strerror", None) or "it is not a zip file"
            raise InputError(f"{self.path}: cannot be read: {cause}") from None


def _without_rows(columns: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame({column: pd.Series(dtype=str) for column in columns})
