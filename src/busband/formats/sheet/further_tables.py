"""Reading a sheet's further tables into the corridor that its first table gave."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

from busband.data.schema import DIRECTIONS, Place
from busband.data.values import COMPASS
from busband.formats.cells import value_of
from busband.formats.imported import Data
from busband.formats.labels import Label, label_of, near_miss, put
from busband.formats.sheet import compass
from busband.formats.sheet.further_columns import FURTHER_COLUMNS
from busband.formats.sheet.grid import Grid
from busband.formats.sheet.rows import FurtherTable, SheetRow, joined_header
from busband.formats.sheet.signals import approach_of, lane_groups_of, phases_of

log = logging.getLogger(__name__)

# Timing sheets list all eight phases. The row of one that is not used holds no more than these.
_KEYS_OF_UNUSED_PHASE = ("signal", "id", "ring", "barrier")

Locations = dict[Place, str]  # The row that each part of the corridor's data came from, in words.


@dataclass(frozen=True)
class _RowValues:
    """The values of one row of a further table, by their keys."""

    grid: Grid
    number: int
    values: Data

    @property
    def location(self) -> str:
        row = f"row {self.number}"
        return f"sheet {self.grid.sheet}, {row}" if self.grid.sheet else row

    def blamed(self, subject: str = "") -> AbstractContextManager[None]:
        return self.grid.blaming(self.number, subject)


def add_tables(grid: Grid, data: Data) -> Locations:
    """Add phases, lane groups and bus lines to `data`, and return the row of each."""
    rows: dict[str, list[_RowValues]] = {kind: [] for kind in FURTHER_COLUMNS}
    for sheet in (grid, *grid.others):
        for table in sheet.tables:
            rows[table.kind] += _read_table(sheet, table, data.get("outbound_heading"))
    # Phases come first, since counts have to know whether their signal has any.
    locations = _add_phases(data, rows["phases"])
    locations |= _add_lane_groups(data, rows["counts"])
    return locations | _add_lines(data, rows["lines"])


def _add_phases(data: Data, rows: list[_RowValues]) -> Locations:
    def is_used(row: _RowValues) -> bool:
        return any(value for key, value in row.values.items() if key not in _KEYS_OF_UNUSED_PHASE)

    signals = data.get("intersections", [])
    locations: Locations = {}
    for index, phase_rows in _by_signal([row for row in rows if is_used(row)], signals).items():
        signal = signals[index]
        with phase_rows[0].blamed(signal["name"]):
            if "red_s" in signal or "green_s" in signal:
                raise ValueError("has phases, so leave its red and green empty in the first table")
        signal["phases"] = phases_of([row.values for row in phase_rows])
        locations["intersections", index, "phases"] = phase_rows[0].location
        for phase_index, row in enumerate(phase_rows):
            locations["intersections", index, "phases", phase_index] = row.location
    return locations


def _add_lane_groups(data: Data, rows: list[_RowValues]) -> Locations:
    signals = data.get("intersections", [])
    locations: Locations = {}
    for index, count_rows in _by_signal(rows, signals).items():
        signal = signals[index]
        groups: list[Data] = []
        for approach, row in _by_approach(count_rows, data.get("outbound_heading")).items():
            with row.blamed(approach):
                for group in lane_groups_of(approach, row.values, has_phases="phases" in signal):
                    locations["intersections", index, "lane_groups", len(groups)] = row.location
                    groups.append(group)
        signal["lane_groups"] = groups
        for direction in DIRECTIONS:
            if "phases" in signal and all(group["approach"] != direction for group in groups):
                note = f"{signal['name']} has no {direction} counts, and so no such traffic"
                data.setdefault("assumed", []).append(note)
    return locations


def _add_lines(data: Data, rows: list[_RowValues]) -> Locations:
    locations: Locations = {}
    for index, row in enumerate(rows):
        bus = data.setdefault("bus", {})
        with row.blamed():
            if "entries" in bus or "headway_s" in bus:
                raise ValueError("with a table of lines, leave bus_headway and bus_entries empty")
        line = dict(row.values)
        if "service" in bus:
            line.setdefault("service", bus["service"])
        for key in ("skips", "entries"):
            if isinstance(line.get(key), dict):
                line[key] = {direction: line[key].get(direction, []) for direction in DIRECTIONS}
        bus.setdefault("lines", []).append(line)
        locations["bus", "lines", index] = row.location
    return locations


def _read_table(grid: Grid, table: FurtherTable, outbound: str | None) -> Iterator[_RowValues]:
    """The values of each row. One that names no intersection belongs to that of the row above."""
    header, body = joined_header(table.header, table.body)
    with grid.blaming(header.number):
        header = compass.with_directions(header, outbound, FURTHER_COLUMNS[table.kind])
    columns = _columns(grid, table.kind, header)
    signal = None
    for row in body:
        if stray := row.beyond(header):
            raise grid.refusal(row.number, f"{stray[0]!s:.40} stands under no heading")
        values: Data = {}
        for column, label in columns.items():
            if (cell := row.shown_in(column)) is not None:
                with grid.blaming(row.number, label.text):
                    put(values, label, value_of(label, [cell], grid.mark))
        if table.kind != "lines":
            signal = values.setdefault("signal", signal)
        yield _RowValues(grid, row.number, values)


def _columns(grid: Grid, kind: str, header: SheetRow) -> dict[int, Label]:
    """The labels of the columns to read. Those of one direction come last, so that they win."""
    fields = FURTHER_COLUMNS[kind]
    labels = {column: label_of(text, fields) for column, text in header.cells.items()}
    present = {label.field for label in labels.values() if label}
    columns: dict[int, Label] = {}
    for column, label in labels.items():
        text = header.cells[column]
        if label is None:
            meant = near_miss(text, fields)
            # Almost anything is near to a heading of one or two letters.
            if meant and len(meant) > 2 and fields[meant] not in present:
                cause = f"{text}: unknown heading or unit; did you mean {meant}?"
                raise grid.refusal(header.number, cause)
            log.warning("%s: the column %r is not read", grid.source, text)
            continue
        earlier = [(other.field, other.direction) for other in columns.values()]
        if (label.field, label.direction) not in earlier:
            if label.field.key:
                columns[column] = label
        elif label.field.key != "signal":  # A table may have both a name and an id.
            raise grid.refusal(header.number, f"{text}: repeats an earlier column")
    return dict(sorted(columns.items(), key=lambda item: item[1].direction is not None))


def _by_signal(rows: list[_RowValues], signals: list[Data]) -> dict[int, list[_RowValues]]:
    """The rows by the index of the signal that they name."""
    by_signal: dict[int, list[_RowValues]] = {}
    for row in rows:
        with row.blamed("intersection"):
            index = _index_of_signal(row.values.pop("signal"), signals)
        by_signal.setdefault(index, []).append(row)
    return by_signal


def _index_of_signal(name: str | None, signals: list[Data]) -> int:
    if name is None:
        raise ValueError("is required")
    letters = _letters_of(name)
    matches = [
        index for index, signal in enumerate(signals) if _letters_of(signal["name"]) == letters
    ]
    if not matches:
        matches = [index for index, signal in enumerate(signals) if signal.get("id") == name]
    if len(matches) > 1:
        raise ValueError(f"{name!r} is the name of several; give each an id, and use that")
    if not matches:
        raise ValueError(f"{name!r:.60} is not a name or an id in the first table")
    return matches[0]


def _letters_of(name: str) -> str:
    """A name without its case, spaces and punctuation, which are rarely typed alike twice."""
    return "".join(filter(str.isalnum, name.casefold())) or name


def _by_approach(rows: list[_RowValues], outbound: str | None) -> dict[str, _RowValues]:
    """One signal's counts by leg. Columns such as EBL, and rows of several tables, are gathered."""
    by_leg: dict[str, _RowValues] = {}
    for row in rows:
        with row.blamed("approach"):
            for word, volumes in _take_approaches(row.values).items():
                leg = approach_of(word, outbound)
                gathered = by_leg.setdefault(leg, _RowValues(row.grid, row.number, {}))
                if not (_merge(gathered.values, row.values) and _merge(gathered.values, volumes)):
                    raise ValueError(f"{leg} is given otherwise in {gathered.location}")
    return by_leg


def _take_approaches(values: Data) -> dict[str, Data]:
    """Take the approaches out of a row's values, each with the volumes that are only its own."""
    approaches = {}
    for heading in COMPASS:
        if heading in values:
            volumes = values.pop(heading)
            approaches[heading] = {turn: {"volume": volume} for turn, volume in volumes.items()}
    if approaches:
        return approaches
    if "approach" not in values:
        raise ValueError("is required")
    return {values.pop("approach"): {}}


def _merge(gathered: Data, values: Data) -> bool:
    """Add values to those gathered so far. Returns whether they agree with them."""
    for key, value in values.items():
        if isinstance(value, dict):
            agrees = _merge(gathered.setdefault(key, {}), value)
        else:
            agrees = gathered.setdefault(key, value) == value
        if not agrees:
            return False
    return True
