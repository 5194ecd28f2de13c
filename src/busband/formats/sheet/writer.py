"""A corridor as a sheet to fill in, and rows as CSV or as a workbook."""

import io
from pathlib import Path
from typing import Any

from busband.data.corridor import Corridor
from busband.data.errors import InputError
from busband.data.schema import DIRECTIONS
from busband.data.units import split_unit
from busband.formats.corridor_file import relative
from busband.formats.corridor_text import corridor_data
from busband.formats.csv_text import csv_bytes

Data = dict[str, Any]
_FIRST = ["name", "position", "red", "offset", "cycle", "stop"]
_REMARKS = {
    "timing_assumed": "# write no once the cycle, reds and offsets below are the real ones",
    "bus_lane": "# exclusive or mixed",
}


def sheet_bytes(corridor: Corridor, path: Path) -> bytes:
    """A sheet that imports as this corridor."""
    if any(signal.lane_groups for signal in corridor.intersections) or corridor.source:
        raise InputError(f"{path}: a sheet cannot hold all of this corridor's details; write .yaml")
    data = corridor_data(corridor)
    signals = [_cells(_with_lefts(row)) for row in data.pop("intersections")]
    stops = [_midblock(stop) for stop in data.pop("midblock_stops", [])]
    notes, place, lines = (
        data.pop("assumed", []),
        data.pop("map", None),
        data.get("bus", {}).pop("lines", []),
    )
    data.pop("format", None)
    data |= {"flow_period_s": data.pop("period_s")} if "period_s" in data else {}
    rows: list[list[Any]] = [
        [key, value, *filter(None, [_REMARKS.get(key)])] for key, value in _cells(data).items()
    ]
    rows += [[], ["# One row for each signal. Red starts at the offset. Positions are in metres."]]
    rows += _table(
        sorted(
            signals + stops, key=lambda r: r.get("position_outbound_m") or r.get("position_m", 0)
        )
    )
    if lines:
        rows += [[], *_table([{"line": line.pop("name")} | _cells(line) for line in lines])]
    rows += [[], *(["assumed", note] for note in notes)]
    if place and corridor.map:
        rows.append(["map", relative(path, place["path"])])
        for d in DIRECTIONS:
            corners = [" ".join(map(str, corner)) for corner in corridor.map.route[d]]
            rows += [
                [f"map_route_{d}", "; ".join(corners[k : k + 200])]
                for k in range(0, len(corners), 200)
            ]
    return rows_bytes(rows, path)


def rows_bytes(rows: list[list[Any]], path: Path) -> bytes:
    """A workbook or CSV, as the name says. The headings of tables are bold."""
    if path.suffix.lower() != ".xlsx":
        return csv_bytes(rows)
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book, stream = Workbook(), io.BytesIO()
    sheet = book.worksheets[0]
    sheet.title = "Corridor"
    for number, row in enumerate(rows, start=1):
        is_heading = len(row) > 3 and row[0] in ("name", "line")
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(number, column)
            if isinstance(value, str):
                cell.value, cell.data_type = (
                    ILLEGAL_CHARACTERS_RE.sub(" ", value),
                    "s",
                )  # no formula
            else:
                cell.value = value
            if is_heading:
                cell.font = Font(bold=True)
                sheet.column_dimensions[cell.column_letter].width = 34 if column == 1 else 20
    book.save(stream)
    return stream.getvalue()


def _cells(data: Data, prefix: str = "") -> Data:
    """Flat, under the headings that the reader knows."""
    found: Data = {}
    for key, value in data.items():
        stem, unit = split_unit(key)
        if isinstance(value, dict) and set(value) == set(DIRECTIONS):
            ways = {"_".join(filter(None, [stem, d, unit])): value[d] for d in DIRECTIONS}
            found |= {prefix + k: _cell(v, stem) for k, v in ways.items() if v not in (None, [])}
        elif isinstance(value, dict):
            found |= _cells(value, f"{key}_")
        elif value is not None:
            found[prefix + key] = _cell(value, stem)
    return found


def _cell(value: Any, stem: str) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, list):
        return value
    parts = (" to ".join(map(str, item)) if isinstance(item, list) else item for item in value)
    return (" " if stem == "entries" else "; ").join(parts)


def _with_lefts(row: Data) -> Data:
    turns = row.pop("left_turn", None) or {}
    turns = turns if set(turns) == set(DIRECTIONS) else dict.fromkeys(DIRECTIONS, turns)
    keys = dict.fromkeys(key for turn in turns.values() for key in turn or ())
    return row | {f"left_{k}": {d: (turns[d] or {}).get(k) for d in DIRECTIONS} for k in keys}


def _midblock(stop: Data) -> Data:
    way = stop.pop("direction", "both")
    return _cells(stop) | {"stop" if way == "both" else f"stop_{way}": "midblock"}


def _table(rows: list[Data]) -> list[list[Any]]:
    """Where some rows have a column each way, all do."""
    keys = dict.fromkeys(key for row in rows for key in row)
    for key in list(keys):
        stem, unit = split_unit(key)
        ways = ["_".join(filter(None, [stem, d, unit])) for d in DIRECTIONS]
        if any(way in keys for way in ways):
            del keys[key]
            keys |= dict.fromkeys(ways)
            for row in rows:
                row |= dict.fromkeys(ways, row[key]) if key in row else {}
    ranks = {word: rank for rank, word in enumerate(["line", *_FIRST])}
    heads = sorted(keys, key=lambda key: ranks.get(key.partition("_")[0], len(ranks)))
    return [list(heads), *([row.get(key) for key in heads] for row in rows)]
