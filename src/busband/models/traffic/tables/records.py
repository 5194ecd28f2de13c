"""How a typed record becomes a row of a NumPy table, which compiled code can read and write.

A record is a dataclass that derives from `Record`. Each field is annotated with one of the units
below and is followed by a sentence that says what it holds. Python builds records and packs them
with `table_of`; compiled code then reads `table[row].field`, and mypy checks those names too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from functools import cache
from operator import attrgetter
from typing import Annotated, Any, Protocol, TypeVar, cast, get_args, overload

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

# The units. Each names the Python type, the unit in words, and the NumPy type that stores it.
Time = Annotated[float, "seconds on the corridor clock", "f8"]
LocalTime = Annotated[float, "seconds after the controller's offset", "f8"]
Seconds = Annotated[float, "seconds", "f8"]
Metres = Annotated[float, "metres", "f8"]
MetresPerSecond = Annotated[float, "metres a second", "f8"]
VehiclesPerHour = Annotated[float, "vehicles an hour", "f8"]
Factor = Annotated[float, "a ratio", "f8"]
Count = Annotated[int, "a count", "i4"]
Index = Annotated[int, "a place in a table or a list, from 0", "i4"]
Code = Annotated[int, "one of a set of named constants", "i4"]
Flag = Annotated[bool, "yes or no", "?"]

NO_ROW = -1
"""An `Index` that points nowhere."""

NEVER = 1e18
"""A `Time` after every event. -NEVER lies before every event. Unlike infinity, it can be
subtracted from itself."""

SET_BY_RUN: Any = 0
"""The default of a field that the engine writes during a run. Every other field is required."""


class Record:
    """The base of the dataclasses that describe one row of a table."""

    __slots__ = ()


R = TypeVar("R", bound=Record)
R_co = TypeVar("R_co", bound=Record, covariant=True)


class RecordTable(Protocol[R_co]):
    """A structured NumPy array as mypy should see it: a number gives a row, a name a column."""

    @overload
    def __getitem__(self, row: int | np.integer[Any] | tuple[int, int], /) -> R_co: ...
    @overload
    def __getitem__(self, column: str, /) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, rows: slice | NDArray[Any], /) -> "RecordTable[R_co]": ...
    def __setitem__(self, key: Any, value: Any, /) -> None: ...
    def __iter__(self) -> Iterator[R_co]: ...
    def __len__(self) -> int: ...
    def copy(self) -> "RecordTable[R_co]": ...
    @property
    def shape(self) -> tuple[int, ...]: ...


def table_of(
    kind: type[R], rows: Sequence[R], shape: tuple[int, int] | None = None
) -> RecordTable[R]:
    """Pack records into a table, which has one axis unless a `shape` is given."""
    dtype = _dtype_of(cast(Any, kind))
    values_of = attrgetter(*dtype.names)
    table: Any = np.array([values_of(row) for row in rows], dtype)
    return table.reshape(shape or len(rows))


def blank_table(kind: type[R], shape: int | tuple[int, int]) -> RecordTable[R]:
    """A table for a run to fill. Only records without required fields may be left blank."""
    return table_from_columns(kind, shape)


def table_from_columns(
    kind: type[R], shape: int | tuple[int, int], **columns: Any
) -> RecordTable[R]:
    """Build a long table a column at a time. A misspelt or missing column is a TypeError."""
    kind(**columns)  # The record's own constructor checks the names.
    table: Any = np.zeros(shape, _dtype_of(cast(Any, kind)))
    for name, values in columns.items():
        table[name] = values
    return table


def joined(tables: Sequence[RecordTable[R]]) -> RecordTable[R]:
    """The rows of several tables of one kind, one after the other."""
    arrays: Any = tables
    result: Any = np.concatenate(arrays).view(arrays[0].dtype)
    return result


@cache
def _dtype_of(kind: Any) -> Any:
    """The NumPy type of a record. As an `np.record`, a row has attributes in Python too."""
    columns = []
    for field in fields(kind):
        annotation = get_args(field.type)
        if len(annotation) != 3:
            raise TypeError(f"{kind.__name__}.{field.name} has no unit; use one of `records.py`")
        columns.append((field.name, annotation[2]))
    return np.dtype((np.record, np.dtype(columns, align=True)))
