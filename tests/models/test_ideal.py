"""The ideal model against tables 4 and 5 of Wu, Luo and Shi (2023), Systems 11(7):366, CC BY."""

import csv
from pathlib import Path

import pytest
from helpers import JINAN, PUBLISHED, case, corridor_data

import busband
from busband import Corridor, Plan

TODAY = [0, 44, 66, 78, 14, 114]
TABLE_4 = {  # offsets, then outbound and inbound stops, 1 for near; with the misprints corrected
    "1": (TODAY, "110110", "001010"),
    "2": (TODAY, "110111", "100001"),
    "3": ([0, 75.2, 75.2, 136.8, 15.6, 90.1], "110110", "001010"),
    "4": (TODAY, "111111", "111111"),
    "5": ([0, 91.9, 51.8, 139.4, 14.1, 68.7], "111111", "111111"),
    "6": (TODAY, "000000", "000000"),
    "7": ([0, 91.0, 50.9, 139.4, 6.2, 67.8], "000000", "000000"),
}
ENTRIES = ["07:12", "07:24", "07:36", "07:48", "08:00"]


def printed_plan(scheme):
    if scheme == "proposed":
        return busband.load_plan(PUBLISHED)
    offsets, *sides = TABLE_4[scheme]
    outbound, inbound = ([("far", "near")[int(bit)] for bit in bits] for bits in sides)
    return Plan(offsets_s=offsets, stops={"outbound": outbound, "inbound": inbound})


def table_5(scheme):
    """The printed cells, with the misprints that docs/paper.md lists put right."""
    with Path(__file__).with_name("table5.csv").open() as stream:
        rows = [row for row in csv.reader(stream) if row[0] == scheme]
    cells = {(r[2], ENTRIES.index(r[1])): [float(cell) for cell in r[3:9]] for r in rows}
    if scheme == "5":
        cells["inbound", 1][3] = 11.1
    if scheme == "6":
        cells["inbound", 1][2:5] = [5.9, 0, 0]
    for bus in range(5) if scheme == "proposed" else ():
        row = cells["inbound", bus]
        row[3:5] = [row[3] + row[4], 0]
    return cells


@pytest.mark.parametrize("scheme", ["proposed", "1", "2", "4", "5", "6", "7"])
def test_table_4_gives_table_5(scheme):
    waits = busband.evaluate(JINAN, printed_plan(scheme), model="ideal").waits
    printed = table_5(scheme)
    assert len(waits) == 60
    for wait in waits:
        cell = printed[wait.direction, wait.bus][wait.signal]
        assert wait.delay_s == pytest.approx(cell, abs=0.15), wait


def test_scheme_3_is_not_the_repeat_that_table_5_prints():
    delay = busband.evaluate(JINAN, printed_plan("3"), model="ideal").figures.bus_delay_s
    assert delay.outbound + delay.inbound == pytest.approx(155.3, abs=0.15)


def test_bands_of_the_published_plan_and_of_today():
    published = busband.evaluate(JINAN, PUBLISHED, model="ideal").figures
    assert (published.band_s, published.objective) == pytest.approx((26.76, -39.35), abs=0.01)
    assert published.edge_passes > 0
    assert busband.evaluate(JINAN, model="ideal").figures.band_s == 0


def test_only_the_inbound_timetable_follows_the_clock():
    own, shared = case("jinan"), case("jinan").replace(clock="shared")
    first, second = (busband.evaluate(c, model="ideal").figures.bus_delay_s for c in (own, shared))
    assert first.outbound == second.outbound
    assert first.inbound != pytest.approx(second.inbound, abs=1)


def one_signal(entry, **signal):
    data = corridor_data(signals=1) | {"approach_m": 110}
    data["bus"]["entries"] = [entry]
    data["intersections"] = [{"name": "A", "position_m": 0, **signal}]
    return busband.evaluate(Corridor.checked(data), model="ideal").trips[0]


@pytest.mark.parametrize(
    ("entry", "signal", "delay"),
    [
        ("07:00:50", {"red_s": 20}, 0),  # exactly as red begins
        ("07:00:51", {"red_s": 20}, 19),
        ("07:00:51", {"red_s": 20, "stop": "near"}, 1),  # 18 s of dwell overlap the red
        ("07:00:51", {"red_s": 20, "stop": "far"}, 19),
        ("07:00:05", {"green_s": [[50, 10]]}, 35),
        ("07:00:05", {"green_s": [[0, 10], [25, 40]]}, 10),
        ("07:00:25", {"red_s": 20, "cycle_s": 30}, 15),
        ("07:00:25", {"green_s": [[0, 60]]}, 0),
    ],
)
def test_waits_worked_by_hand(entry, signal, delay):
    assert one_signal(entry, **signal).delay_s == pytest.approx(delay)


def test_slower_advice_counts_as_delay():
    corridor = case("jinan")
    plan = Plan.today(corridor).replace(bus_speeds_mps=[10] * 5)
    trips = [busband.evaluate(corridor, p, model="ideal").trips for p in (None, plan)]
    for today, advised in zip(*trips, strict=True):
        later = advised.travel_s - today.travel_s
        assert advised.delay_s - today.delay_s == pytest.approx(later, abs=1e-6)
