"""A corridor's data out of a grid: a table of intersections, and rows of corridor-wide values."""

import logging
import re
from typing import Any, NamedTuple

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Direction, Place
from busband.data.units import UNITS, PercentOfCycle, is_us, split_quantity
from busband.data.values import turned
from busband.formats.cells import value_of
from busband.formats.files import MAX_COLUMNS
from busband.formats.imported import Data, by_direction
from busband.formats.labels import (
    COLUMNS,
    CORRIDOR_WIDE,
    EXACT_COLUMNS,
    STAND_INS,
    Field,
    Label,
    label_of,
    near_miss,
    put,
    split_label,
)
from busband.formats.sheet import compass, positions
from busband.formats.sheet.further_tables import add_tables
from busband.formats.sheet.grid import Grid, header_index
from busband.formats.sheet.rows import (
    SheetRow,
    is_corridor_wide,
    is_header,
    is_title,
    joined_header,
    outbound_heading_in,
)
from busband.formats.sheet.signals import control_of, reference_of

log = logging.getLogger(__name__)

# These may be given for one direction only. The other direction then has the last value here.
_MAY_BE_ONE_WAY = (("bus", "entries", ()), ("bus", "scheduled_s", None), ("map", "route", ()))
_MAY_FILL_SEVERAL_ROWS = ("bus.entries", "assumed", "map.route")
_READERS_OF_KEYS_THAT_NEED_PHASES = {"control": control_of, "reference": reference_of}
_KEYS_OF_MIDBLOCK_ROWS = {"name", "id", "position_m", "stop", "dwell_s", "control", "reference"}
_KEYS_THAT_SHOW_THE_UNITS = ("position_m", "spacing_m", "car.speed_mps", "car_speed_mps")
_AMBIGUOUS_HEADINGS = {"speed": "car speed or bus speed", "distance": "position or spacing"}


class _WideValue(NamedTuple):
    """A corridor-wide value, and the row in which it was first given."""

    label: Label
    value: Any
    row_number: int


class SheetReader:
    """Reads a grid into `data`, which is not yet validated, and knows the row of each part."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.data: Data = {}
        self._row_numbers: dict[Place, int] = {}
        self._wide_values: dict[tuple[str, Direction | None], _WideValue] = {}
        self._sheets = (grid, *grid.others)
        self._has_phases = any(
            table.kind == "phases" for sheet in self._sheets for table in sheet.tables
        )

        rows = [row for row in grid.rows if not outbound_heading_in(row)]
        index = header_index(rows)
        if index is None:
            raise InputError(
                f"{grid.source}: is neither UTDF nor a table of intersections: no row has headings "
                "such as name, position_m and red_s; `busband template` writes an example"
            )
        above = rows[:index]
        header, body = joined_header(rows[index], rows[index + 1 :])
        self._column_fields = COLUMNS | _stand_ins_needed(header, self._has_phases)
        self._positions_fall = positions.positions_fall(grid, header, body, self._column_fields)

        self._find_outbound_heading(header, [*above, header, *body])
        for row in above:
            self._read_corridor_wide(row)
        self._read_table(self._with_directions(header, self._column_fields | CORRIDOR_WIDE), body)
        self._store_corridor_wide()
        self._further_locations = add_tables(grid, self.data)
        for index, signal in enumerate(self.data.get("intersections", ())):
            self._finish_signal(signal, self._row_numbers["intersections", index])

    def locate(self, place: Place) -> str | None:
        """The row that a part of `data` came from, such as "row 12"."""
        for depth in (4, 3):  # a phase or a lane group; a bus line or all phases of a signal
            if place[:depth] in self._further_locations:
                return self._further_locations[place[:depth]]
        number = self._row_numbers.get(place[:2]) or self._row_numbers.get(place[:1])
        return f"row {number}" if number else None

    # The compass

    def _find_outbound_heading(self, header: SheetRow, rows: list[SheetRow]) -> None:
        """Take the heading as stated, or else guess it from compass words in the labels."""
        for sheet in self._sheets:
            for row in sheet.rows:
                if heading := outbound_heading_in(row):
                    self.data["outbound_heading"] = heading
                    return
        labels = [*header.cells.values(), *(row.first for row in rows)]
        with self.grid.blaming(header.number):
            rising = compass.axis_of(labels, self._column_fields | CORRIDOR_WIDE)
        if rising:
            heading = turned(rising, 4) if self._positions_fall else rising
            self.data["outbound_heading"] = heading
            self.data["assumed"] = [
                f"outbound_heading: the rows are taken to run {heading}; if they do not, "
                f"add a row `outbound_heading, {turned(heading, 4)}`"
            ]

    def _with_directions(self, row: SheetRow, fields: dict[str, Field]) -> SheetRow:
        with self.grid.blaming(row.number):
            return compass.with_directions(row, self.data.get("outbound_heading"), fields)

    def _with_direction_in_label(self, row: SheetRow) -> SheetRow:
        """The row with any compass heading in its first cell turned into a direction."""
        label = SheetRow(row.number, {min(row.cells): row.first})
        return SheetRow(row.number, row.cells | self._with_directions(label, CORRIDOR_WIDE).cells)

    # Corridor-wide values

    def _read_corridor_wide(self, row: SheetRow) -> bool:
        """Read a row such as `cycle_s, 90`. Returns False for a title or a remark."""
        name, *cells = self._with_direction_in_label(row).cells.values()
        if not cells and (in_one_cell := re.fullmatch(r"([^:=]+)[:=]\s*(\d.*)", str(name))):
            name, cells = in_one_cell[1], [in_one_cell[2]]
        if len(cells) == 2 and str(cells[1]).lower() in UNITS:
            cells = [f"{cells[0]} {cells[1]}"]
        label = label_of(name, CORRIDOR_WIDE)
        if not cells:
            return label is not None
        if label is None:
            meant = near_miss(str(name), CORRIDOR_WIDE)
            if meant and len(cells) == 1 and re.match(r"\d", str(cells[0])):
                raise self.grid.refusal(row.number, f"{name}: unknown name; did you mean {meant}?")
            self._warn_unread(row.number, name)
            return True
        while len(cells) > 1 and _is_remark(cells[-1]):
            self._warn_unread(row.number, cells.pop())
        self._keep_corridor_wide(label, self._value(label, cells, row.number), row.number)
        return True

    def _keep_corridor_wide(self, label: Label, value: Any, number: int) -> None:
        slot = (label.field.key, label.direction)
        kept = self._wide_values.setdefault(slot, _WideValue(label, value, number))
        if kept.row_number != number and label.field.key in _MAY_FILL_SEVERAL_ROWS:
            kept.value.extend(value)
        elif kept.value != value:
            cause = f"{label.text}: is given otherwise in row {kept.row_number}"
            raise self.grid.refusal(number, cause)

    def _store_corridor_wide(self) -> None:
        """Put the values into `data`. Those of one direction come last, so that they win."""
        kept = sorted(self._wide_values.values(), key=lambda one: one.label.direction is not None)
        for label, value, number in kept:
            if label.field.key == "assumed":
                value = self.data.get("assumed", []) + value
            with self.grid.blaming(number, label.text):
                put(self.data, label, value)
            self._row_numbers[tuple(label.field.key.split("."))] = number
        for section, key, empty in _MAY_BE_ONE_WAY:
            value = self.data.get(section, {}).get(key)
            if isinstance(value, dict):
                self.data[section][key] = dict.fromkeys(DIRECTIONS, empty) | value

    # The table of intersections

    def _read_table(self, header: SheetRow, body: list[SheetRow]) -> None:
        columns = self._columns(header)
        rows: dict[int, Data] = {}  # by their numbers
        without_heading: set[int] = set()
        for row in body:
            if is_header(row):  # A printed table repeats its headings on each page.
                continue
            if is_title(row):
                if not self._read_corridor_wide(row):
                    self._warn_unread(row.number, row.first)
            elif is_corridor_wide(self._with_direction_in_label(row)):
                self._read_corridor_wide(row)
            else:
                rows[row.number] = self._read_row(row, header, columns)
                without_heading |= row.cells.keys() - header.cells.keys()
        for column in sorted(without_heading):
            log.warning(
                "%s: column %d has no heading and is not read", self.grid.source, column + 1
            )
        if not rows:
            raise self.grid.refusal(header.number, "no intersection follows the headings")

        self._check_percentages(header, list(rows.values()))
        if self._positions_fall:
            positions.count_from_first(rows)
        if any("spacing_m" in values for values in rows.values()):
            positions.add_up_spacings(self.grid, rows)
        for number, values in rows.items():
            self._add_signal_or_stop(number, values)

    def _columns(self, header: SheetRow) -> dict[int, Label]:
        """The labels of the columns to read. Those of one direction come last, so that they win.

        A column may also hold a corridor-wide value, repeated in each row.
        """
        if len(header.cells) > MAX_COLUMNS:
            cause = f"has more than the limit of {MAX_COLUMNS} columns"
            raise self.grid.refusal(header.number, cause)
        columns: dict[int, Label] = {}
        for column, text in header.cells.items():
            label = self._column_label(text) or label_of(text, CORRIDOR_WIDE)
            if label is None:
                self._skip_column(header, str(text))
                continue
            for earlier in columns.values():
                if (earlier.field, earlier.direction) == (label.field, label.direction):
                    cause = f"{text}: repeats the column {earlier.text}"
                    raise self.grid.refusal(header.number, cause)
            if label.field.key:
                columns[column] = label

        keys = {label.field.key for label in columns.values()}
        alternatives: list[tuple[str, ...]] = [("position_m", "spacing_m")]
        if not self._has_phases:
            alternatives.append(("green_s", "green_start_s", "red_s", "split_s"))
        for any_of in alternatives:
            if keys.isdisjoint(any_of):
                raise self.grid.refusal(header.number, f"needs a column {' or '.join(any_of)}")
        return dict(sorted(columns.items(), key=lambda item: item[1].direction is not None))

    def _column_label(self, text: Any) -> Label | None:
        """The heading as a signal's key. `stop` is a side, but with a unit it is a distance."""
        exact = label_of(text, EXACT_COLUMNS)
        if exact and (exact.unit or exact.field.kind != "m"):
            return exact
        return label_of(text, self._column_fields)

    def _skip_column(self, header: SheetRow, text: str) -> None:
        """Skip an unknown column, unless it looks like one that the sheet otherwise lacks."""
        name, _, _ = split_label(text)
        labels = (label_of(cell, COLUMNS) for cell in header.cells.values())
        present = {label.field for label in labels if label}
        meant = near_miss(text, COLUMNS)
        if meant and name.startswith(f"{meant} ") and COLUMNS[meant] in present:
            meant = None  # Beside `offset`, a column `offset old` is the user's own.
        meant = _AMBIGUOUS_HEADINGS.get(name, meant)
        if meant:
            cause = f"{text}: unknown heading or unit; did you mean {meant}?"
            raise self.grid.refusal(header.number, cause)
        log.warning("%s: the column %r is not read", self.grid.source, text)

    def _read_row(self, row: SheetRow, header: SheetRow, columns: dict[int, Label]) -> Data:
        if stray := row.beyond(header):
            cause = "stands under no heading; does a comma split a name or number?"
            raise self.grid.refusal(row.number, f"{stray[0]!s:.40} {cause}")
        values: Data = {}
        for column, label in columns.items():
            cell = row.shown_in(column)
            if cell is None:
                continue
            value = self._value(label, [cell], row.number)
            if self._column_label(label.text):
                with self.grid.blaming(row.number, label.text):
                    put(values, label, value)
            else:
                self._keep_corridor_wide(label, value, row.number)
        return values

    def _check_percentages(self, header: SheetRow, rows: list[Data]) -> None:
        """Refuse a column in percent that seems to hold shares of 1."""
        for key in ("offset_s", "red_s", "green_s", "split_s"):
            values = [value for row in rows for value in _each_way(row.get(key)).values()]
            percentages = [value for value in values if isinstance(value, PercentOfCycle)]
            if 0 < max(percentages, default=0) < 1:
                cause = "is below 1% in every row; write 40 or 40% for 0.4 of the cycle"
                raise self.grid.refusal(header.number, f"{key.removesuffix('_s')}: {cause}")

    def _add_signal_or_stop(self, number: int, row: Data) -> None:
        sides = _each_way(row.get("stop"), default="none")
        midblock_ways = [way for way in DIRECTIONS if re.fullmatch("mid.?block", sides[way])]
        if midblock_ways:
            if extra := row.keys() - _KEYS_OF_MIDBLOCK_ROWS:
                raise self.grid.refusal(number, f"a mid-block stop takes no {min(extra)}")
            for stop in _midblock_stops(row, midblock_ways):
                self._append("midblock_stops", stop, number)
            return
        signal_number = len(self.data.get("intersections", ())) + 1
        row.setdefault("name", row.get("id") or f"Signal {signal_number}")
        with self.grid.blaming(number):
            _join_green_start_and_end(row)
        _gather_left_turns(row)
        self._append("intersections", row, number)

    def _append(self, key: str, item: Data, number: int) -> None:
        items = self.data.setdefault(key, [])
        self._row_numbers[key, len(items)] = number
        items.append(item)

    def _finish_signal(self, signal: Data, number: int) -> None:
        """Read what only a signal with phases has, now that the further tables are in."""
        if "phases" in signal and "lane_groups" not in signal:
            cause = "has phases, so it needs rows in a table of counts to say what each serves"
            raise self.grid.refusal(number, f"{signal['name']}: {cause}")
        for key, read in _READERS_OF_KEYS_THAT_NEED_PHASES.items():
            if key not in signal:
                continue
            if "phases" in signal:
                with self.grid.blaming(number, key):
                    signal[key] = read(signal[key])
            elif signal.pop(key) != "fixed":
                log.warning(
                    "%s, row %d: %s is not read without phases", self.grid.source, number, key
                )

    # Cells

    def _value(self, label: Label, cells: list[Any], number: int) -> Any:
        if label.field.key in _KEYS_THAT_SHOW_THE_UNITS:
            _, unit = split_quantity(str(cells[0]), label.unit, label.field.kind)
            if is_us(unit):
                self.data["units"] = "us"
        try:
            return value_of(label, cells, self.grid.mark)
        except ValueError as error:
            cause = f"{label.text}: {error}"
            if str(cells[0]).startswith("="):
                cause += "; open and save the file so that its formulas have values"
            raise self.grid.refusal(number, cause) from None

    def _warn_unread(self, number: int, cell: Any) -> None:
        log.warning("%s, row %d: is not read: %.60s", self.grid.source, number, cell)


def _stand_ins_needed(header: SheetRow, has_phases: bool) -> dict[str, Field]:
    """The headings, such as `milepost` and `split`, that count since a usual one is missing."""
    labels = (label_of(compass.split(cell)[1], COLUMNS) for cell in header.cells.values())
    keys = {label.field.key for label in labels if label}
    is_given = {
        "position_m": bool(keys & {"position_m", "spacing_m"}),
        "split_s": has_phases or bool(keys & {"red_s", "green_s", "green_start_s"}),
    }
    return {name: field for name, field in STAND_INS.items() if not is_given[field.key]}


def _is_remark(cell: Any) -> bool:
    """Whether a cell beside a value holds words that cannot be a second number or side."""
    looks_like_a_value = r"(?i)[-+.,]?\d|near|far|none|up|down|[nf]/?s\b"
    return isinstance(cell, str) and not re.match(looks_like_a_value, cell)


def _each_way(value: Any, default: Any = None) -> Data:
    """A value for both directions, with `default` in any that has none."""
    if isinstance(value, dict):
        return by_direction(lambda direction: value.get(direction, default))
    return dict.fromkeys(DIRECTIONS, default if value is None else value)


def _join_green_start_and_end(row: Data) -> None:
    if "green_start_s" not in row and "green_end_s" not in row:
        return
    starts_s = _each_way(row.pop("green_start_s", None))
    ends_s = _each_way(row.pop("green_end_s", None))
    if "green_s" in row or None in (*starts_s.values(), *ends_s.values()):
        raise ValueError("give a green start and end each way, or else windows")
    row["green_s"] = by_direction(lambda direction: [[starts_s[direction], ends_s[direction]]])


def _gather_left_turns(row: Data) -> None:
    """Turn the columns about left turns, each by direction, into a left turn for each direction."""
    columns = {key: _each_way(value) for key, value in row.pop("left", {}).items()}

    def left_turn(direction: Direction) -> Data | None:
        keys = {
            key: pair[direction] for key, pair in columns.items() if pair[direction] is not None
        }
        return keys or None

    if columns:
        row["left_turn"] = by_direction(left_turn)


def _midblock_stops(row: Data, directions: list[Direction]) -> list[Data]:
    """The stop of a row, or two if its directions differ."""
    keys: list[str] = [key for key in ("name", "position_m", "dwell_s") if key in row]
    stops = {way: {key: _each_way(row[key])[way] for key in keys} for way in directions}
    if stops.get("outbound") == stops.get("inbound"):
        return [stops["outbound"]]
    return [stop | {"direction": direction} for direction, stop in stops.items()]
