"""Reading a sheet's further tables into the corridor that its first table gave."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Place
from busband.data.values import COMPASS
from busband.formats.cells import value_of
from busband.formats.labels import Label, label_of, near_miss, put
from busband.formats.sheet import compass, details
from busband.formats.sheet.grid import Grid
from busband.formats.sheet.tables import TABLES, Row, Table, joined_header

log = logging.getLogger(__name__)

_UNUSED = ("signal", "id", "ring", "barrier")  # all that the row of an unused phase holds


@dataclass(frozen=True)
class Entry:
    """A row's values by their keys."""

    grid: Grid
    number: int
    values: dict[str, Any]

    @property
    def place(self) -> str:
        return f"sheet {self.grid.sheet}, " * bool(self.grid.sheet) + f"row {self.number}"

    @contextmanager
    def blamed(self, heading: str = "") -> Iterator[None]:
        """Name this row in a ValueError."""
        try:
            yield
        except ValueError as error:
            where = f"{self.grid.source}, row {self.number}"
            raise InputError(": ".join(filter(None, [where, heading, str(error)]))) from None


def add_tables(grid: Grid, data: dict[str, Any]) -> dict[Place, str]:
    """Add phases, lane groups and bus lines to `data`, and return the row of each."""
    grids, signals = (grid, *grid.others), data.get("intersections", [])
    outbound = data.get("outbound_heading")
    entries: dict[str, list[Entry]] = {kind: [] for kind in TABLES}
    for each in grids:
        for table in each.tables:
            entries[table.kind] += _entries(each, table, outbound)
    places: dict[Place, str] = {}
    used = [e for e in entries["phases"] if any(v for k, v in e.values.items() if k not in _UNUSED)]
    for index, own in _by_signal(used, signals).items():
        with own[0].blamed(signals[index]["name"]):
            if signals[index].keys() & {"red_s", "green_s"}:
                raise ValueError("has phases, so leave its red and green empty in the first table")
        signals[index]["phases"] = details.phases_of([entry.values for entry in own])
        places["intersections", index, "phases"] = own[0].place
        places |= {("intersections", index, "phases", k): e.place for k, e in enumerate(own)}
    for index, own in _by_signal(entries["counts"], signals).items():
        signal, groups = signals[index], list[Any]()
        for approach, entry in _approaches(own, outbound).items():
            with entry.blamed(approach):
                for group in details.lane_groups_of(approach, entry.values, "phases" in signal):
                    places["intersections", index, "lane_groups", len(groups)] = entry.place
                    groups.append(group)
        signal["lane_groups"] = groups
        for direction in DIRECTIONS if "phases" in signal else ():
            if all(group["approach"] != direction for group in groups):
                note = f"{signal['name']} has no {direction} counts, and so no such traffic"
                data.setdefault("assumed", []).append(note)
    for k, entry in enumerate(entries["lines"]):
        bus = data.setdefault("bus", {})
        with entry.blamed():
            if bus.keys() & {"entries", "headway_s"}:
                raise ValueError("with a table of lines, leave bus_headway and bus_entries empty")
        usual = {"service": bus["service"]} if "service" in bus else {}
        for key in ("skips", "entries"):
            if isinstance(pair := entry.values.get(key), dict):
                entry.values[key] = {direction: pair.get(direction, []) for direction in DIRECTIONS}
        bus.setdefault("lines", []).append(usual | entry.values)
        places["bus", "lines", k] = entry.place
    return places


def _entries(grid: Grid, table: Table, outbound: str | None) -> Iterator[Entry]:
    """A row without an intersection belongs to the one above."""
    header, body = joined_header(table.header, table.body)
    header = compass.along(header, outbound, TABLES[table.kind])
    columns, signal = _columns(grid, table.kind, header), None
    for row in body:
        entry = Entry(grid, row.number, {})
        with entry.blamed():
            if stray := [cell for column, cell in row.cells.items() if column > max(header.cells)]:
                raise ValueError(f"{stray[0]!s:.40} stands under no heading")
        for column, label in columns.items():
            if (cell := (row.merged | row.cells).get(column)) is not None:
                with entry.blamed(label.text):
                    put(entry.values, label, value_of(label, [cell], grid.mark))
        if table.kind != "lines":
            signal = entry.values.setdefault("signal", signal)
        yield entry


def _columns(grid: Grid, kind: str, header: Row) -> dict[int, Label]:
    fields, columns = TABLES[kind], dict[int, Label]()
    labels = {column: label_of(text, fields) for column, text in header.cells.items()}
    present = {label.field for label in labels.values() if label}
    for column, label in labels.items():
        text = header.cells[column]
        with Entry(grid, header.number, {}).blamed(text):
            if label is None:
                if (
                    (near := near_miss(text, fields))
                    and len(near) > 2
                    and fields[near] not in present
                ):
                    raise ValueError(f"unknown heading or unit; did you mean {near}?")
                log.warning("%s: the column %r is not read", grid.source, text)
            elif any(
                (c.field, c.direction) == (label.field, label.direction) for c in columns.values()
            ):
                if label.field.key != "signal":  # a name and an id may both stand
                    raise ValueError("repeats an earlier column")
            elif label.field.key:
                columns[column] = label
    return dict(sorted(columns.items(), key=lambda item: bool(item[1].direction)))


def _by_signal(entries: list[Entry], signals: list[dict[str, Any]]) -> dict[int, list[Entry]]:
    found: dict[int, list[Entry]] = {}
    for entry in entries:
        with entry.blamed("intersection"):
            if (name := entry.values.pop("signal")) is None:
                raise ValueError("is required")
            fitting = [i for i, s in enumerate(signals) if _plain(s["name"]) == _plain(name)]
            fitting = fitting or [i for i, signal in enumerate(signals) if signal.get("id") == name]
            if len(fitting) > 1:
                raise ValueError(f"{name!r} is the name of several; give each an id, and use that")
            if not fitting:
                raise ValueError(f"{name!r:.60} is not a name or an id in the first table")
        found.setdefault(fitting[0], []).append(entry)
    return found


def _plain(name: str) -> str:
    """The same however its case, spaces and punctuation were typed."""
    return "".join(filter(str.isalnum, name.casefold())) or name


def _approaches(entries: list[Entry], outbound: str | None) -> dict[str, Entry]:
    """One entry for each leg. Columns such as EBL, and rows of several tables, are gathered."""
    found: dict[str, Entry] = {}
    for entry in entries:
        parts = [
            (
                heading,
                {turn: {"volume": volume} for turn, volume in entry.values.pop(heading).items()},
            )
            for heading in COMPASS
            if heading in entry.values
        ]
        with entry.blamed("approach"):
            if not parts and "approach" not in entry.values:
                raise ValueError("is required")
            for word, volumes in parts or [(entry.values.pop("approach"), {})]:
                leg = details.approach_of(word, outbound)
                first = found.setdefault(leg, Entry(entry.grid, entry.number, {}))
                for values in (entry.values, volumes):
                    if not _merge(first.values, values):
                        raise ValueError(f"{leg} is given otherwise in {first.place}")
    return found


def _merge(into: dict[str, Any], values: dict[str, Any]) -> bool:
    """False if they disagree."""
    return all(
        _merge(into.setdefault(key, {}), value)
        if isinstance(value, dict)
        else into.setdefault(key, value) == value
        for key, value in values.items()
    )
