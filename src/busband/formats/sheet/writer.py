"""A corridor as a sheet to fill in, and rows as CSV or as a workbook."""

import io
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor, Map
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS
from busband.data.units import split_unit
from busband.formats.corridor_file import relative
from busband.formats.corridor_text import corridor_data
from busband.formats.csv_text import csv_bytes
from busband.formats.imported import Data

# The columns that start with these words come first, in this order.
_FIRST_COLUMNS = ["line", "name", "position", "red", "offset", "cycle", "stop"]
_REMARKS = {
    "timing_assumed": "# write no once the cycle, reds and offsets below are the real ones",
    "bus_lane": "# exclusive or mixed",
}
CORNERS_IN_A_CELL = 200  # A cell of a workbook holds at most 32,767 characters.


def sheet_bytes(corridor: Corridor, path: Path) -> bytes:
    """A sheet that imports as this corridor."""
    if corridor.source or any(signal.lane_groups for signal in corridor.intersections):
        raise InputError(f"{path}: a sheet cannot hold all of this corridor's details; write .yaml")
    data = corridor_data(corridor)
    sites = [_cells(_with_left_turn_columns(signal)) for signal in data.pop("intersections")]
    sites += [_midblock_cells(stop) for stop in data.pop("midblock_stops", [])]
    sites.sort(key=lambda site: site.get("position_outbound_m") or site.get("position_m", 0))
    lines = [
        {"line": line.pop("name")} | _cells(line) for line in data.get("bus", {}).pop("lines", [])
    ]

    rows = _corridor_wide_rows(data)
    rows += [[], ["# One row for each signal. Red starts at the offset. Positions are in metres."]]
    rows += _table_rows(sites)
    if lines:
        rows += [[], *_table_rows(lines)]
    rows += [[], *(["assumed", note] for note in corridor.assumed)]
    if corridor.map:
        rows += _map_rows(corridor.map, path)
    return rows_bytes(rows, path)


def rows_bytes(rows: list[list[Any]], path: Path) -> bytes:
    """The rows as a workbook or as CSV, as the name says. The headings of tables are bold."""
    if path.suffix.lower() != ".xlsx":
        return csv_bytes(rows)
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = "Corridor"
    for number, row in enumerate(rows, start=1):
        is_header = len(row) > 3 and row[0] in ("name", "line")
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(number, column)
            if isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                cell.data_type = "s"  # A user's text must never become a formula.
            else:
                cell.value = value
            if is_header:
                cell.font = Font(bold=True)
                sheet.column_dimensions[cell.column_letter].width = 34 if column == 1 else 20
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _corridor_wide_rows(data: Data) -> list[list[Any]]:
    values = {key: value for key, value in data.items() if key not in ("format", "assumed", "map")}
    if "period_s" in values:
        values["flow_period_s"] = values.pop("period_s")
    rows = []
    for name, value in _cells(values).items():
        rows.append([name, value, _REMARKS[name]] if name in _REMARKS else [name, value])
    return rows


def _map_rows(place: Map, path: Path) -> list[list[Any]]:
    rows = [["map", relative(path, place.path)]]
    for direction in DIRECTIONS:
        corners = [" ".join(map(str, corner)) for corner in place.route[direction]]
        for start in range(0, len(corners), CORNERS_IN_A_CELL):
            cell = "; ".join(corners[start : start + CORNERS_IN_A_CELL])
            rows.append([f"map_route_{direction}", cell])
    return rows


def _heading_for(key: str, direction: str) -> str:
    """Such as `dwell_outbound_s` for `dwell_s`."""
    stem, unit = split_unit(key)
    return f"{stem}_{direction}_{unit}" if unit else f"{stem}_{direction}"


def _cells(data: Data, prefix: str = "") -> Data:
    """Nested data as cells, under the headings that the reader knows."""
    cells: Data = {}
    for key, value in data.items():
        if isinstance(value, dict) and set(value) == set(DIRECTIONS):
            for direction in DIRECTIONS:
                if value[direction] not in (None, []):
                    cells[prefix + _heading_for(key, direction)] = _cell(key, value[direction])
        elif isinstance(value, dict):
            cells |= _cells(value, prefix=f"{key}_")
        elif value is not None:
            cells[prefix + key] = _cell(key, value)
    return cells


def _cell(key: str, value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, list):
        return value
    parts = [" to ".join(map(str, item)) if isinstance(item, list) else item for item in value]
    return " ".join(parts) if key == "entries" else "; ".join(parts)


def _with_left_turn_columns(signal: Data) -> Data:
    """The signal with each key of its left turns as a key of its own, such as `left_order`."""
    turns = signal.pop("left_turn", None) or {}
    if set(turns) != set(DIRECTIONS):
        turns = dict.fromkeys(DIRECTIONS, turns)
    for direction, turn in turns.items():
        for key, value in (turn or {}).items():
            signal.setdefault(f"left_{key}", dict.fromkeys(DIRECTIONS))[direction] = value
    return signal


def _midblock_cells(stop: Data) -> Data:
    direction = stop.pop("direction", "both")
    heading = "stop" if direction == "both" else _heading_for("stop", direction)
    return _cells(stop) | {heading: "midblock"}


def _table_rows(rows: list[Data]) -> list[list[Any]]:
    """Headings and rows. If any row has a value for each direction, all get two columns for it."""
    headings = dict.fromkeys(heading for row in rows for heading in row)
    for heading in list(headings):
        by_direction = [_heading_for(heading, direction) for direction in DIRECTIONS]
        if any(one in headings for one in by_direction):
            del headings[heading]
            headings |= dict.fromkeys(by_direction)
            for row in rows:
                if heading in row:
                    row.update(dict.fromkeys(by_direction, row[heading]))

    def rank(heading: str) -> int:
        word, _, _ = heading.partition("_")
        return _FIRST_COLUMNS.index(word) if word in _FIRST_COLUMNS else len(_FIRST_COLUMNS)

    ordered = sorted(headings, key=rank)
    return [list(ordered), *([row.get(heading) for heading in ordered] for row in rows)]
