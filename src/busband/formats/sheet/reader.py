"""A corridor's data out of a grid: a table of intersections, and rows of corridor-wide values."""

import logging
import re
from contextlib import suppress
from itertools import pairwise
from typing import Any

from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS, Place
from busband.data.units import UNITS, PercentOfCycle, is_us, positions_of, split_quantity
from busband.data.values import turned
from busband.formats.cells import value_of
from busband.formats.files import MAX_COLUMNS
from busband.formats.imported import by_direction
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
from busband.formats.sheet import compass
from busband.formats.sheet.details import control_of, reference_of
from busband.formats.sheet.further import add_tables
from busband.formats.sheet.grid import Grid, header_index
from busband.formats.sheet.tables import (
    Row,
    heading_in,
    is_header,
    is_wide,
    joined_header,
    stands_alone,
)

log = logging.getLogger(__name__)

_ONE_WAY = (("bus", "entries", ()), ("bus", "scheduled_s", None), ("map", "route", ()))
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
        header, body = joined_header(rows[index], rows[index + 1 :])
        self._known = COLUMNS | _stand_ins(header, self._is_phased)
        self._falls = _falls(header, body, self._known, grid)
        self._find_heading([*rows[:index], header, *body], header)
        for row in rows[:index]:
            self._read_wide(row)
        self._read_table(self._along(header, self._known | CORRIDOR_WIDE), body)
        for label, value, number in sorted(self._wide.values(), key=lambda w: bool(w[0].direction)):
            value = self.data.get("assumed", []) + value if label.field.key == "assumed" else value
            self._put(self.data, label, value, number)
            self._places[tuple(label.field.key.split("."))] = number
        for group, key, empty in _ONE_WAY:
            if isinstance(pair := self.data.get(group, {}).get(key), dict):
                self.data[group][key] = dict.fromkeys(DIRECTIONS, empty) | pair
        self._further = add_tables(grid, self.data)
        for index, signal in enumerate(self.data.get("intersections", ())):
            self._finish(self._places["intersections", index], signal)

    def locate(self, place: Place) -> str | None:
        if found := self._further.get(place[:4]) or self._further.get(place[:3]):
            return found
        number = self._places.get(place[:2]) or self._places.get(place[:1])
        return f"row {number}" if number else None

    def _find_heading(self, rows: list[Row], header: Row) -> None:
        """As stated. Or else by the compass in the headings: positions rise north and east."""
        grids = self.grid, *self.grid.others
        heading = next((h for g in grids for row in g.rows if (h := heading_in(row))), None)
        texts = [*header.cells.values(), *(next(iter(row.cells.values())) for row in rows)]
        try:
            if not heading and (axis := compass.axis_of(texts, self._known | CORRIDOR_WIDE)):
                heading = turned(axis, 4 * self._falls)
                self.data["assumed"] = [
                    f"outbound_heading: the rows are taken to run {heading}; if they do not, "
                    f"add a row `outbound_heading, {turned(heading, 4)}`"
                ]
        except ValueError as error:
            raise self._refuse(header.number, str(error)) from None
        self.data |= {"outbound_heading": heading} if heading else {}

    def _along(self, row: Row, fields: dict[str, Field]) -> Row:
        try:
            return compass.along(row, self.data.get("outbound_heading"), fields)
        except ValueError as error:
            raise self._refuse(row.number, str(error)) from None

    def _read_table(self, header: Row, body: list[Row]) -> None:
        columns = self._columns(header)
        rows: list[tuple[int, dict[str, Any]]] = []
        unheaded: set[int] = set()
        for row in body:
            first = next(iter(row.cells.values()))
            if is_header(row):
                continue
            if stands_alone(row):
                if not self._read_wide(row):
                    self._ignore(row.number, first)
            elif is_wide(self._named(row)):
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
        self._check_shares(header, rows)
        if self._falls:
            _reverse([row for _, row in rows])
        if any("spacing_m" in row for _, row in rows):
            self._add_up(rows)
        for number, values in rows:
            self._add(number, values)

    def _named(self, row: Row) -> Row:
        """With a compass heading in its first cell as a direction."""
        first = Row(row.number, dict([next(iter(row.cells.items()))]))
        return Row(row.number, row.cells | self._along(first, CORRIDOR_WIDE).cells)

    def _check_shares(self, header: Row, rows: list[tuple[int, dict[str, Any]]]) -> None:
        for key in ("offset_s", "red_s", "green_s", "split_s"):
            values = [v for _, row in rows for v in _pair(row.get(key)).values()]
            if 0 < max((v for v in values if isinstance(v, PercentOfCycle)), default=0) < 1:
                cause = "is below 1% in every row; write 40 or 40% for 0.4 of the cycle"
                raise self._refuse(header.number, f"{key.removesuffix('_s')}: {cause}")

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
        timing = [] if self._is_phased else [{"red_s", "green_s", "green_start_s", "split_s"}]
        for needed in ({"position_m", "spacing_m"}, *timing):
            if not keys & needed:
                raise self._refuse(header.number, f"needs a column {' or '.join(sorted(needed))}")
        return dict(sorted(columns.items(), key=lambda item: bool(item[1].direction)))

    def _label(self, text: Any) -> Label | None:
        """`stop` is a side, or with a unit of length a distance."""
        exact = label_of(text, EXACT_COLUMNS)
        return (
            exact
            if exact and (exact.unit or exact.field.kind != "m")
            else label_of(text, self._known)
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
            if (cell := (row.merged | row.cells).get(column)) is not None:
                value = self._value(label, [cell], row.number)
                if self._label(label.text):
                    self._put(found, label, value, row.number)
                else:
                    self._keep_wide(label, value, row.number)
        return found

    def _read_wide(self, row: Row) -> bool:
        """Read a row such as `cycle_s, 90`. False for a title or a remark."""
        first, *cells = self._named(row).cells.values()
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
        if first != number and label.field.key in ("bus.entries", "assumed", "map.route"):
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
        if label.field.key in ("position_m", "spacing_m", "car.speed_mps", "car_speed_mps"):
            unit = split_quantity(str(cells[0]), label.unit, label.field.kind)[1]
            self.data |= {"units": "us"} if is_us(unit) else {}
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


def _stand_ins(header: Row, is_phased: bool) -> dict[str, Field]:
    names = (compass.split(cell)[1] for cell in header.cells.values())
    keys = {label.field.key for name in names if (label := label_of(name, COLUMNS))}
    has = {
        "position_m": bool(keys & {"position_m", "spacing_m"}),
        "split_s": is_phased or bool(keys & {"red_s", "green_s", "green_start_s"}),
    }
    return {name: field for name, field in STAND_INS.items() if not has[field.key]}


def _falls(header: Row, body: list[Row], fields: dict[str, Field], grid: Grid) -> bool:
    """Whether the positions fall from each row to the next, as mileposts may."""
    labels = {c: label_of(compass.split(cell)[1], fields) for c, cell in header.cells.items()}
    for column, label in labels.items():
        if label and label.field.key == "position_m":
            positions = []
            for row in (
                r for r in body if column in r.cells and not (stands_alone(r) or is_wide(r))
            ):
                with suppress(ValueError):
                    positions.append(value_of(label, [row.cells[column]], grid.mark))
            return (
                len(positions) > 1
                and all(b <= a for a, b in pairwise(positions))
                and positions[-1] < positions[0]
            )
    return False


def _reverse(rows: list[dict[str, Any]]) -> None:
    """Count falling positions from the first."""
    placed = [row for row in rows if "position_m" in row]
    origin = max(filter(None, _pair(placed[0]["position_m"]).values()), default=0.0)
    for row in placed:
        own = row["position_m"]
        if isinstance(own, dict):
            row["position_m"] = {d: round(origin - at, 6) for d, at in own.items()}
        else:
            row["position_m"] = round(origin - own, 6)


def _is_remark(cell: Any) -> bool:
    """Words beside a value, which cannot be a second value."""
    return isinstance(cell, str) and not re.match(
        r"(?i)[-+.,]?\d|near|far|none|up|down|[nf]/?s\b", cell
    )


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
