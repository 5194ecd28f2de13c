"""A corridor's data out of a grid: a table of intersections, and rows of corridor-wide values."""

import logging
import re
from typing import Any

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Place
from busband.formats.cells import value_of
from busband.formats.files import MAX_COLUMNS
from busband.formats.imported import by_direction
from busband.formats.labels import (
    COLUMNS,
    CORRIDOR_WIDE,
    EXACT_COLUMNS,
    Label,
    label_of,
    near_miss,
    put,
    split_label,
)
from busband.formats.sheet.details import control_of, reference_of
from busband.formats.sheet.further import add_tables
from busband.formats.sheet.grid import Grid, header_index
from busband.formats.sheet.tables import Row, heading_in, is_wide, joined_header, stands_alone
from busband.formats.units import UNITS, positions_of

log = logging.getLogger(__name__)

_PHASED = {"control": control_of, "reference": reference_of}
_SPEED_OR_DISTANCE = {"speed": "car speed or bus speed", "distance": "position or spacing"}


class SheetReader:
    """Fills `data`, which is not yet validated, and knows the row of each part of it."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.data: dict[str, Any] = {}
        self._places: dict[Place, int] = {}
        self._wide: dict[tuple[str, str | None], tuple[Label, Any, int]] = {}
        rows = [row for row in grid.rows if not heading_in(row)]
        self._is_phased = any(t.kind == "phases" for g in (grid, *grid.others) for t in g.tables)
        index = header_index(rows)
        if index is None:
            raise InputError(
                f"{grid.source}: is neither UTDF nor a table of intersections: no row has headings "
                "such as name, position_m and red_s; `busband template` writes an example"
            )
        for row in rows[:index]:
            self._read_wide(row)
        header, body = joined_header(rows[index], rows[index + 1 :])
        self._read_table(header, body)
        for label, value, number in sorted(self._wide.values(), key=lambda w: bool(w[0].direction)):
            self._put(self.data, label, value, number)
            self._places[tuple(label.field.key.split("."))] = number
        self._further = add_tables(grid, self.data)
        for index, signal in enumerate(self.data.get("intersections", ())):
            self._finish(self._places["intersections", index], signal)

    def locate(self, place: Place) -> str | None:
        if found := self._further.get(place[:4]) or self._further.get(place[:3]):
            return found
        number = self._places.get(place[:2]) or self._places.get(place[:1])
        return f"row {number}" if number else None

    def _read_table(self, header: Row, body: list[Row]) -> None:
        columns = self._columns(header)
        rows: list[tuple[int, dict[str, Any]]] = []
        unheaded: set[int] = set()
        for row in body:
            first = next(iter(row.cells.values()))
            if row.cells == header.cells:
                continue
            if stands_alone(row):
                if not self._read_wide(row):
                    self._ignore(row.number, first)
            elif is_wide(row):
                self._read_wide(row)
            else:
                rows.append((row.number, self._read_row(row, header, columns)))
                unheaded |= row.cells.keys() - header.cells.keys()
        for column in sorted(unheaded):
            log.warning(
                "%s: column %d has no heading and is not read", self.grid.source, column + 1
            )
        if not rows:
            raise self._refuse(header.number, "no intersection follows the headings")
        if any("spacing_m" in row for _, row in rows):
            self._add_up(rows)
        for number, values in rows:
            self._add(number, values)

    def _columns(self, header: Row) -> dict[int, Label]:
        """A heading that is not a column's may name a corridor-wide value, repeated down."""
        if len(header.cells) > MAX_COLUMNS:
            raise self._refuse(header.number, f"has more than the limit of {MAX_COLUMNS} columns")
        columns: dict[int, Label] = {}
        seen: dict[tuple[Any, ...], str] = {}
        for column, text in header.cells.items():
            label = self._label(text) or label_of(text, CORRIDOR_WIDE)
            if label is None:
                self._pass_over(header, str(text))
            elif label.field.key:
                if (identity := (label.field, label.direction)) in seen:
                    raise self._refuse(
                        header.number, f"{text}: repeats the column {seen[identity]}"
                    )
                seen[identity], columns[column] = text, label
        keys = {label.field.key for label in columns.values()}
        timing = [] if self._is_phased else [{"red_s", "green_s", "green_start_s"}]
        for needed in ({"position_m", "spacing_m"}, *timing):
            if not keys & needed:
                raise self._refuse(header.number, f"needs a column {' or '.join(sorted(needed))}")
        return dict(sorted(columns.items(), key=lambda item: bool(item[1].direction)))

    def _label(self, text: Any) -> Label | None:
        """`stop` is a side, or with a unit of length a distance."""
        exact = label_of(text, EXACT_COLUMNS)
        return (
            exact if exact and (exact.unit or exact.field.kind != "m") else label_of(text, COLUMNS)
        )

    def _finish(self, number: int, signal: dict[str, Any]) -> None:
        """Read what only a signal with phases has."""
        if "phases" in signal and "lane_groups" not in signal:
            cause = "has phases, so it needs rows in a table of counts to say what each serves"
            raise self._refuse(number, f"{signal['name']}: {cause}")
        for key in _PHASED if "phases" not in signal else ():
            if signal.pop(key, "fixed") != "fixed":
                log.warning(
                    "%s, row %d: %s is not read without phases", self.grid.source, number, key
                )
        for key, read in _PHASED.items():
            try:
                signal |= {key: read(signal[key])} if key in signal else {}
            except ValueError as error:
                raise self._refuse(number, f"{key}: {error}") from None

    def _pass_over(self, header: Row, text: str) -> None:
        """Skip an unknown column, unless it looks like one that the sheet otherwise lacks."""
        present = {label.field for c in header.cells.values() if (label := label_of(c, COLUMNS))}
        near = near_miss(text, COLUMNS)
        is_extra = near and split_label(text)[0].startswith(near + " ") and COLUMNS[near] in present
        if hint := _SPEED_OR_DISTANCE.get(split_label(text)[0]) or (not is_extra and near):
            cause = f"{text}: unknown heading or unit; did you mean {hint}?"
            raise self._refuse(header.number, cause)
        log.warning("%s: the column %r is not read", self.grid.source, text)

    def _read_row(self, row: Row, header: Row, columns: dict[int, Label]) -> dict[str, Any]:
        if stray := [cell for column, cell in row.cells.items() if column > max(header.cells)]:
            cause = (
                f"{stray[0]!s:.40} stands under no heading; does a comma split a name or number?"
            )
            raise self._refuse(row.number, cause)
        found: dict[str, Any] = {}
        for column, label in columns.items():
            if column in row.cells:
                value = self._value(label, [row.cells[column]], row.number)
                if self._label(label.text):
                    self._put(found, label, value, row.number)
                else:
                    self._keep_wide(label, value, row.number)
        return found

    def _read_wide(self, row: Row) -> bool:
        """Read a row such as `cycle_s, 90`. False for a title or a remark."""
        first, *cells = row.cells.values()
        if not cells and (match := re.fullmatch(r"([^:=]+)[:=]\s*(\d.*)", str(first))):
            first, cells = match[1], [match[2]]
        if len(cells) == 2 and str(cells[1]).lower() in UNITS:
            cells = [f"{cells[0]} {cells[1]}"]
        label = label_of(first, CORRIDOR_WIDE)
        if label and cells:
            while len(cells) > 1 and _is_remark(cells[-1]):
                self._ignore(row.number, cells.pop())
            self._keep_wide(label, self._value(label, cells, row.number), row.number)
        elif cells:
            near = near_miss(str(first), CORRIDOR_WIDE)
            if near and len(cells) == 1 and re.match(r"\d", str(cells[0])):
                raise self._refuse(row.number, f"{first}: unknown name; did you mean {near}?")
            self._ignore(row.number, first)
        return bool(label or cells)

    def _keep_wide(self, label: Label, value: Any, number: int) -> None:
        slot = (label.field.key, label.direction)
        _, earlier, first = self._wide.setdefault(slot, (label, value, number))
        if first != number and label.field.key == "bus.entries":
            earlier += value
        elif earlier != value:
            raise self._refuse(number, f"{label.text}: is given otherwise in row {first}")

    def _add_up(self, rows: list[tuple[int, dict[str, Any]]]) -> None:
        """Positions from spacings. Where the sheet has both, they have to agree."""
        spacings = [row.pop("spacing_m", None) for _, row in rows]
        stated = [row.get("position_m") for _, row in rows]
        try:
            positions = positions_of(spacings)
        except ValueError as error:
            raise self._refuse(rows[0][0], f"spacing: {error}") from None
        origin = stated[0] if isinstance(stated[0], int | float) else 0
        for (number, row), position in zip(rows, positions, strict=True):
            given = row.setdefault("position_m", origin + position)
            if isinstance(given, int | float) and abs(given - origin - position) > 2:
                raise self._refuse(number, f"position: the spacings give {origin + position:g} m")

    def _add(self, number: int, row: dict[str, Any]) -> None:
        """Add an intersection, or a stop between two."""
        stop = _pair(row.get("stop"), "none")
        if ways := [d for d in DIRECTIONS if re.fullmatch("mid.?block", stop[d])]:
            if extra := set(row) - {"name", "id", "position_m", "stop", "dwell_s", *_PHASED}:
                raise self._refuse(number, f"a mid-block stop takes no {min(extra)}")
            group, items = "midblock_stops", _midblock_stops(row, ways)
        else:
            count = len(self.data.get("intersections", ()))
            row.setdefault("name", row.get("id") or f"Signal {count + 1}")
            self._join_greens(number, row)
            group, items = "intersections", [_signal(row)]
        for item in items:
            self._places[group, len(self.data.setdefault(group, []))] = number
            self.data[group].append(item)

    def _join_greens(self, number: int, row: dict[str, Any]) -> None:
        if "green_start_s" in row or "green_end_s" in row:
            starts, ends = (_pair(row.pop(f"green_{end}_s", None)) for end in ("start", "end"))
            if "green_s" in row or None in (*starts.values(), *ends.values()):
                raise self._refuse(number, "give a green start and end each way, or else windows")
            row["green_s"] = by_direction(lambda d: [[starts[d], ends[d]]])

    def _value(self, label: Label, cells: list[Any], number: int) -> Any:
        try:
            return value_of(label, cells, self.grid.mark)
        except ValueError as error:
            unsaved = str(cells[0]).startswith("=")
            hint = "; open and save the file so that its formulas have values" * unsaved
            raise self._refuse(number, f"{label.text}: {error}{hint}") from None

    def _put(self, data: dict[str, Any], label: Label, value: Any, number: int) -> None:
        try:
            put(data, label, value)
        except ValueError as error:
            raise self._refuse(number, f"{label.text}: {error}") from None

    def _ignore(self, number: int, first: Any) -> None:
        log.warning("%s, row %d: is not read: %.60s", self.grid.source, number, first)

    def _refuse(self, number: int, cause: str) -> InputError:
        return InputError(f"{self.grid.source}, row {number}: {cause}")


def _is_remark(cell: Any) -> bool:
    """Words beside a value, which cannot be a second value."""
    return isinstance(cell, str) and not re.match(r"(?i)[-+.,]?\d|near|far|none|up|down", cell)


def _pair(value: Any, default: Any = None) -> dict[str, Any]:
    if isinstance(value, dict):
        return by_direction(lambda d: value.get(d, default))
    return by_direction(lambda _: default if value is None else value)


def _signal(row: dict[str, Any]) -> dict[str, Any]:
    """Give each left turn its own keys."""
    left = {key: _pair(value) for key, value in row.pop("left", {}).items()}
    if left:
        row["left_turn"] = by_direction(
            lambda d: {key: pair[d] for key, pair in left.items() if pair[d] is not None} or None
        )
    return row


def _midblock_stops(row: dict[str, Any], ways: list[Any]) -> list[dict[str, Any]]:
    values = {key: _pair(row[key]) for key in ("name", "position_m", "dwell_s") if key in row}
    stops: list[dict[str, Any]] = [{key: pair[d] for key, pair in values.items()} for d in ways]
    if len(stops) == 2 and stops[0] == stops[1]:
        return stops[:1]
    return [stop | {"direction": way} for stop, way in zip(stops, ways, strict=True)]
