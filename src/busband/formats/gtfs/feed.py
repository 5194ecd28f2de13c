"""The tables of a feed, from a zip or a folder, a chunk at a time."""

import csv
import logging
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

import pandas as pd

from busband.data.errors import InputError
from busband.formats.files import check_size

log = logging.getLogger(__name__)

STREAMED = {"stop_times": 6_000_000_000, "shapes": 3_000_000_000}  # limits, in bytes
MAX_TABLE_BYTES = 400_000_000  # of the others
MAX_RATIO, HARMLESS_BYTES = 100, 50_000_000  # real feeds pack 5 to 20 times
MAX_KEPT_ROWS = 3_000_000
MAX_LINE_BYTES = 1_000_000
CHUNK_ROWS = 250_000
REQUIRED = ("routes", "trips", "stops", "stop_times")


class Feed:
    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self._encoding = path, encoding
        self._members = self._listed()
        if missing := [f"{name}.txt" for name in REQUIRED if name not in self._members]:
            raise InputError(f"{path}: is not a GTFS feed; it has no {' or '.join(missing)}")

    def table(
        self,
        name: str,
        required: str,
        optional: str = "",
        where: tuple[str, Collection[str]] | None = None,
    ) -> pd.DataFrame:
        """Text columns, and `line`. `where` keeps the rows with one of some values in a column.

        A table that the feed lacks is empty, and so is an optional column.
        """
        columns = [*required.split(), *optional.split()]
        if name not in self._members:
            return pd.DataFrame({column: pd.Series(dtype=str) for column in [*columns, "line"]})
        try:
            try:
                chunks = list(self._chunks(name, required.split(), columns, where, self._encoding))
            except UnicodeDecodeError:
                if self._encoding:
                    raise
                log.warning("%s: is not UTF-8, so it is read as Windows-1252", self.place(name))
                chunks = list(self._chunks(name, required.split(), columns, where, "cp1252"))
        except InputError:
            raise
        except UnicodeError:
            raise InputError(f"{self.place(name)}: name its code page with --encoding") from None
        except (
            ValueError,
            LookupError,
            OSError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise InputError(f"{self.place(name)}: cannot be read: {error!s:.150}") from None
        return pd.concat(chunks).reindex(columns=[*columns, "line"], fill_value="")

    def numbers(self, name: str, rows: pd.DataFrame, column: str) -> pd.Series:
        """A column of a table as numbers."""
        values = pd.to_numeric(rows[column].str.replace(",", "."), errors="coerce")
        if len(wrong := rows[~(values.abs() < 1e15)]):
            first = wrong.iloc[0]
            raise self.refusal(
                name, first["line"], f"{column}: {first[column]!r:.40} is not a number"
            )
        return values

    def place(self, name: str) -> str:
        return f"{self.path}, {name}.txt"

    def refusal(self, name: str, line: int, cause: str) -> InputError:
        return InputError(f"{self.place(name)}, line {line}: {cause}")

    def _chunks(
        self,
        name: str,
        required: list[str],
        columns: list[str],
        where: tuple[str, Collection[str]] | None,
        encoding: str | None,
    ) -> Iterator[pd.DataFrame]:
        with self._open(name) as stream:
            head = stream.read(MAX_LINE_BYTES)
        encoding = encoding or ("utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        lines = head.decode(encoding, errors="ignore").lstrip("\ufeff").splitlines()
        if len(head) == MAX_LINE_BYTES and len(lines) < 2:
            raise InputError(f"{self.place(name)}: has a line of over {MAX_LINE_BYTES} bytes")
        skipped, first = next(
            ((k, x) for k, x in enumerate(lines) if x.strip()), (0, ",".join(required))
        )
        mark = max(",;\t", key=first.count)
        headings = [cell.strip(' "').lower() for cell in next(csv.reader([first], delimiter=mark))]
        if missing := [column for column in required if column not in headings]:
            raise self.refusal(name, skipped + 1, f"has no column {missing[0]}")
        places = {headings.index(column): column for column in columns if column in headings}
        yield pd.DataFrame({column: pd.Series(dtype=str) for column in places.values()}).assign(
            line=0
        )
        keys = {"names": range(len(headings)), "usecols": list(places), "index_col": False}
        keys |= {
            "skiprows": skipped + 1,
            "dtype": str,
            "na_filter": False,
            "skipinitialspace": True,
        }
        kept = 0
        with self._open(name) as stream:
            for chunk in pd.read_csv(
                stream, sep=mark, encoding=encoding, chunksize=CHUNK_ROWS, **keys
            ):
                chunk = chunk.rename(columns=places)
                if where:
                    wanted = [x for x in chunk[where[0]].unique() if x.strip() in where[1]]
                    chunk = chunk[chunk[where[0]].isin(wanted)]
                if (kept := kept + len(chunk)) > MAX_KEPT_ROWS:
                    raise InputError(
                        f"{self.place(name)}: passes the limit of {MAX_KEPT_ROWS} rows"
                    )
                chunk = chunk.assign(**{key: chunk[key].str.strip() for key in places.values()})
                yield chunk[chunk[required[0]] != ""].assign(
                    line=lambda own: own.index + skipped + 2
                )

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        if self.path.is_dir():
            with (self.path / self._members[name]).open("rb") as stream:
                yield stream
        else:
            with zipfile.ZipFile(self.path) as archive, archive.open(self._members[name]) as member:
                yield member

    def _listed(self) -> dict[str, str]:
        """The tables by name. They may lie in a folder within the zip."""
        try:
            if self.path.is_dir():
                files = (*self.path.glob("*"), *self.path.glob("*/*"))
                sizes = {
                    str(f.relative_to(self.path)): (f.stat().st_size,) * 2
                    for f in files
                    if f.is_file()
                }
            else:
                with zipfile.ZipFile(self.path) as archive:
                    sizes = {m.filename: (m.file_size, m.compress_size) for m in archive.infolist()}
        except (OSError, zipfile.BadZipFile) as error:
            cause = getattr(error, "strerror", None) or "it is not a zip file"
            raise InputError(f"{self.path}: cannot be read: {cause}") from None
        paths = {
            m: PurePosixPath(m.lower().replace("\\", "/")) for m in sizes if "__MACOSX" not in m
        }
        homes = {path.parent for path in paths.values() if path.name == "stop_times.txt"}
        if len(homes) > 1 and PurePosixPath() not in homes:
            raise InputError(
                f"{self.path}: holds {len(homes)} feeds; unpack it and name one folder"
            )
        home = min(homes, key=lambda folder: len(folder.parts), default=PurePosixPath())
        members = {p.stem: m for m, p in paths.items() if p.parent == home and p.suffix == ".txt"}
        for name, member in members.items():
            size, packed = sizes[member]
            check_size(
                Path(f"{self.place(name)}, unpacked"), size, STREAMED.get(name, MAX_TABLE_BYTES)
            )
            if size > max(MAX_RATIO * packed, HARMLESS_BYTES):
                cause = f"unpacks to over {MAX_RATIO} times its size, which is the limit"
                raise InputError(f"{self.place(name)}: {cause}")
        return members
