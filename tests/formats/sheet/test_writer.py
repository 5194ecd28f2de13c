"""Every cell of a corridor's sheet."""

import io
from pathlib import Path

import openpyxl
import pytest
from helpers import plain_corridor

from busband import InputError
from busband.formats.sheet.writer import sheet_bytes

GREENS = {"outbound": [[0, 20], [30, 45]], "inbound": [[8, 20]]}


def corridor():
    return plain_corridor(
        {"offset_s": 7, "dwell_s": 12, "offset_locked": True},
        {"green_s": GREENS, "dwell_s": {"inbound": 9}}
        | {"left_turn": {"outbound": {"split_s": 8, "order": "lead"}}},
        midblock_stops=[{"name": "M", "position_m": 150, "direction": "inbound"}],
        bus={"entries": ["07:00", "07:10"], "lane": "mixed"},
        period_s=900,
    )


def test_each_value_stands_under_its_heading_and_sites_are_in_order():
    page = openpyxl.load_workbook(io.BytesIO(sheet_bytes(corridor(), Path("a.xlsx")))).active
    rows = list(page.values)
    [top] = [index for index, row in enumerate(rows) if row[:2] == ("name", "position_m")]
    wide = {row[0]: row[1] for row in rows[:top]}
    assert (wide["flow_period_s"], wide["bus_entries"], wide["cycle_s"]) == (900, "07:00 07:10", 60)
    assert rows[top][:4] == ("name", "position_m", "red_s", "offset_s")
    assert [
        {heading: cell for heading, cell in zip(rows[top], row, strict=True) if cell is not None}
        for row in rows[top + 1 : top + 4]
    ] == [
        {"name": "S1", "position_m": 0, "red_s": 30, "offset_s": 7, "offset_locked": "yes"}
        | {"dwell_outbound_s": 12, "dwell_inbound_s": 12},
        {"name": "M", "position_m": 150, "stop_inbound": "midblock"},
        {"name": "S2", "position_m": 400, "dwell_inbound_s": 9}
        | {"green_outbound_s": "0 to 20; 30 to 45", "green_inbound_s": "8 to 20"}
        | {"left_split_outbound_s": 8, "left_order_outbound": "lead"},
    ]
    assert [index for index, row in enumerate(page) if row[0].font.bold] == [top]


def test_sites_are_sorted_by_their_outbound_stop_line():
    corridor = plain_corridor(
        {},
        {"position_m": {"outbound": 400, "inbound": 420}},
        midblock_stops=[{"name": "M", "position_m": 150}],
    )
    text = sheet_bytes(corridor, Path("a.csv")).decode()
    assert text.index("\nS1,") < text.index("\nM,") < text.index("\nS2,")


def test_a_corridor_that_a_sheet_cannot_hold_is_refused():
    groups = [{"approach": "outbound", "movements": [{"turn": "through"}]}]
    for corridor in (
        plain_corridor({}, {"lane_groups": groups}),
        plain_corridor({}, source={"kind": "utdf", "path": "UTDF.csv"}),
    ):
        with pytest.raises(InputError, match="cannot hold all"):
            sheet_bytes(corridor, Path("a.csv"))
