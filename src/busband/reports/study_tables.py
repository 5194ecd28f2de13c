"""The study's tables: tidy ones as CSV, and the three of a manuscript as CSV and LaTeX."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from busband.data.schema import DIRECTIONS
from busband.formats.csv_text import safe_cell
from busband.formats.files import write_file
from busband.reports import latex, words
from busband.reports.study_summary import summary_text
from busband.reports.table import Column, RowStyle, Table
from busband.studies.results import Results

SIGNALS_ACROSS = 6  # As many columns of signals fit on a page.
LONGEST_NAME = 40  # characters

_PLANS_CAPTION = "Offsets and stop sides under each scheme. A near stop lies before its signal."
_DELAYS_CAPTION = (
    "Delay of each bus at each signal in the ideal model, and its total along the corridor in "
    "the model and in SUMO's ideal fleet, in seconds. † marks a pass within 1 s of red."
)
_COMPARISON_CAPTIONS = {
    "ideal": "The ideal model against SUMO's ideal fleet. Delays are means of a one-way trip. "
    "A flagged pass comes within 1 s of red.",
    "traffic": "The traffic model against SUMO's traffic fleet. Delays are means of a one-way "
    "trip, with 95% intervals; * marks one wider than 5% of its mean.",
}


def write_tables(results: Results) -> None:
    """Write all tables of a study, and its summary, into its folder."""
    for name in ("comparison", "trips", "waits", "sweeps"):
        write_csv(getattr(results, name), results.folder / f"{name}.csv")
    folder = results.folder / "tables"
    delays = _delays_by_signal(results)
    write_csv(results.decisions, folder / "plans.csv")
    write_csv(delays, folder / "delays.csv")
    comparisons = [
        latex.longtable(comparison_table(results, model), model) for model in _COMPARISON_CAPTIONS
    ]
    write_file(folder / "plans.tex", latex.fragment(_latex_plans(results)))
    write_file(folder / "delays.tex", latex.fragment(_latex_delays(results, delays)))
    write_file(folder / "comparison.tex", latex.fragment(comparisons))
    write_file(results.folder / "summary.txt", summary_text(results))


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8, with the mark that Excel needs only where the text is not plain ASCII."""
    safe = frame.rename(columns=safe_cell)
    for position, kind in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(position, frame.iloc[:, position].map(safe_cell))
    text = safe.to_csv(index=False, lineterminator="\n", float_format=lambda value: f"{value:z.3f}")
    write_file(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def comparison_table(results: Results, model: str) -> Table:
    """A row for each scheme, with one model's figures beside SUMO's."""
    figures = {"bus_delay": "Bus delay (s)"} if results.corridor.bus else {}
    if model == "ideal":
        figures["band"] = "Two-way band (s)"
        counts = {"edge_passes": ("Flagged", "passes")}
    else:
        figures |= {"car_delay": "Car delay (s)", "cross_delay": "Cross-street delay (s)"}
        counts = {"stops_moved": ("Stops", "moved")}
    cycles_differ = len({plan.cycle_s for plan in results.plans.values()}) > 1
    if cycles_differ:
        counts["cycle_s"] = ("Cycle", "(s)")
    # Bands at different cycles can only be compared as shares.
    shows_band_share = cycles_differ and model == "ideal"

    rows = []
    for scheme in results.plans:
        row = results.row(scheme, model)
        cells = [words.name_of(scheme)]
        for figure in figures:
            cells.append(words.number(row[f"predicted_{figure}_s"]))
            has_interval = figure != "band"
            cells.append(
                words.measured(row, figure)
                if has_interval
                else words.number(row["simulated_band_s"])
            )
        cells += [words.number(row[key], digits=0) for key in counts]
        if shows_band_share:
            share = row["predicted_band_share"]
            cells.append(words.number(None if share is None else 100 * share))
        rows.append(cells)

    headings = [(group, source) for group in figures.values() for source in ("Model", "SUMO")]
    headings += counts.values()
    if shows_band_share:
        headings.append(("Band", "(%)"))
    chosen = {list(results.plans).index(results.recommended): "chosen"}
    title = _COMPARISON_CAPTIONS[model]
    return Table.of_cells(["Scheme", *headings], rows, title=title, row_styles=chosen)


def _delays_by_signal(results: Results) -> pd.DataFrame:
    """The ideal model's delay of each bus, with a column for each signal, and SUMO's total."""
    keys = ["scheme", "direction", "bus"]
    trips = results.trips[results.trips["model"] == "ideal"]
    waits = results.waits[results.waits["model"] == "ideal"]
    signals = enumerate(results.corridor.intersections, start=1)
    headings = {number: f"{number} {signal.name} (s)" for number, signal in signals}
    by_signal = waits.pivot(index=keys, columns="signal", values="predicted_delay_s")
    by_signal = by_signal.reindex(columns=list(headings)).rename(columns=headings)
    totals = {"predicted_delay_s": "total_s", "simulated_delay_s": "simulated_total_s"}
    joined = trips.join(by_signal, on=keys).rename(columns=totals)
    return joined[[*keys, "entry", *headings.values(), *totals.values(), "edge_pass"]]


def _latex_plans(results: Results) -> list[str]:
    rows: list[dict[str, str]] = []
    styles: dict[int, RowStyle] = {}
    for scheme in results.plans:
        first = len(rows)
        for decision, cells in _decisions(results, scheme).items():
            rows.append({"decision": decision} | _by_signal(cells))
        rows[first]["scheme"] = words.name_of(scheme)
        styles[first] = "first"
    labels = [
        Column("scheme", "Scheme", is_text=True),
        Column("decision", "Decision", is_text=True),
    ]
    columns = [*labels, *_signal_columns(results)]
    return list(_page_wide_parts(Table(columns, rows, _PLANS_CAPTION, row_styles=styles), "plans"))


def _decisions(results: Results, scheme: str) -> dict[str, list[str]]:
    """A plan's decisions by their title, with a cell for each signal. Idle levers are left out."""
    plan = results.plans[scheme]
    rows = results.decisions[results.decisions["scheme"] == scheme]
    decisions = {"Offset (s)": [words.number(offset_s) for offset_s in rows["offset_s"]]}
    if any(other.cycle_s != results.corridor.cycle_s for other in results.plans.values()):
        decisions["Cycle (s)"] = [f"{cycle_s:.4g}" for cycle_s in rows["cycle_s"]]

    titles = {}
    if set(plan.stops.outbound + plan.stops.inbound) != {"none"}:
        titles["stop"] = "stop"
    if any(other.left_turns for other in results.plans.values()):
        titles["left_turn"] = "left turn"
    if plan.car_speeds_mps:
        titles["car_speed_mps"] = "cars (m/s)"
    if plan.bus_speeds_mps:
        titles["bus_speed_mps"] = "buses (m/s)"
    for key, title in titles.items():
        for direction in DIRECTIONS:
            cells = [_decision_cell(value) for value in rows[f"{direction}_{key}"]]
            decisions[f"{direction.title()} {title}"] = cells
    return decisions


def _decision_cell(value: Any) -> str:
    if not isinstance(value, str):
        return words.number(value)
    return words.DASH if value == "none" else value


def _latex_delays(results: Results, delays: pd.DataFrame) -> list[str]:
    if delays.empty:
        return []
    rows: list[dict[str, str]] = []
    styles: dict[int, RowStyle] = {}
    for scheme, trips in delays.groupby("scheme", sort=False):
        styles[len(rows)] = "first"
        rows.append({"bus": words.name_of(str(scheme))})
        for _, direction, _, entry, *waits_s, total_s, sumo_s, is_edge_pass in trips.to_numpy():
            bus = f"{entry} {direction.removesuffix('bound')}"
            if is_edge_pass is True:
                bus += " †"
            totals = {"total": words.number(total_s), "sumo": words.number(sumo_s)}
            rows.append({"bus": bus} | _by_signal(list(map(words.number, waits_s))) | totals)
    columns = [Column("bus", "Bus", is_text=True), *_signal_columns(results)]
    columns += [Column("total", "Total"), Column("sumo", "SUMO")]
    return list(
        _page_wide_parts(Table(columns, rows, _DELAYS_CAPTION, row_styles=styles), "delays")
    )


def _signal_columns(results: Results) -> list[Column]:
    """A column for each signal. Its key is the signal's number, from 1."""
    signals = enumerate(results.corridor.intersections, start=1)
    return [
        Column(str(number), words.one_line(signal.name, LONGEST_NAME)) for number, signal in signals
    ]


def _by_signal(cells: list[str]) -> dict[str, str]:
    return {str(number): cell for number, cell in enumerate(cells, start=1)}


def _page_wide_parts(table: Table, label: str) -> Iterator[str]:
    """A table with a column for each signal, as several LaTeX tables that each fit a page."""
    numbers = [column.key for column in table.columns if column.key.isdigit()]
    for start in range(0, len(numbers), SIGNALS_ACROSS):
        shown = numbers[start : start + SIGNALS_ACROSS]
        part = table.without(*(number for number in numbers if number not in shown))
        if shown != numbers:
            part = replace(part, title=f"{table.title} Signals {shown[0]} to {shown[-1]}.")
        yield latex.longtable(part, f"{label}-{shown[0]}", wrapped_keys=shown)
