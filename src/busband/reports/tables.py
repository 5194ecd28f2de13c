"""The study's tables: tidy ones as CSV, and the three of a manuscript as CSV and LaTeX."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from busband.data.schema import DIRECTIONS
from busband.formats.csv_text import safe_cell
from busband.formats.files import write_file
from busband.reports import latex, words
from busband.reports.summary import summary_text
from busband.studies.results import Results

SIGNALS_ACROSS, HEADING_MM = 6, 15


def write_tables(results: Results) -> None:
    folder, delays = results.folder, delay_table(results)
    for name in ("comparison", "trips", "waits", "sweeps"):
        write_csv(getattr(results, name), folder / f"{name}.csv")
    write_csv(results.decisions, folder / "tables" / "plans.csv")
    write_csv(delays, folder / "tables" / "delays.csv")
    write_file(folder / "tables" / "plans.tex", latex.document(list(_plans(results))))
    write_file(folder / "tables" / "delays.tex", latex.document(list(_delays(results, delays))))
    write_file(folder / "tables" / "comparison.tex", latex.document(list(_comparison(results))))
    write_file(folder / "summary.txt", summary_text(results))


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8, with the mark that Excel needs only where the text is not plain ASCII."""
    safe = frame.rename(columns=safe_cell)
    for position, kind in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(position, frame.iloc[:, position].map(safe_cell))
    text = safe.to_csv(index=False, lineterminator="\n", float_format=_rounded)
    write_file(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))


def delay_table(results: Results) -> pd.DataFrame:
    """The ideal model's delay of each bus, with a column for each signal, and SUMO's total."""
    keys = ["scheme", "direction", "bus"]
    trips, waits = (rows[rows["model"] == "ideal"] for rows in (results.trips, results.waits))
    signals = results.corridor.intersections
    names = {k: f"{k} {signal.name} (s)" for k, signal in enumerate(signals, start=1)}
    wide = waits.pivot(index=keys, columns="signal", values="predicted_delay_s")
    wide = wide.reindex(columns=list(names)).rename(columns=names)
    totals = {"predicted_delay_s": "total_s", "simulated_delay_s": "simulated_total_s"}
    table = trips.join(wide, on=keys).rename(columns=totals)
    return table[[*keys, "entry", *names.values(), *totals.values(), "edge_pass"]]


def comparison_cells(results: Results, model: str) -> tuple[list[tuple[str, list[str]]], list[Any]]:
    """The comparison for reading: column groups with their headings, and a row for each scheme."""
    figures = {"bus_delay": "Bus delay (s)"} if results.corridor.bus else {}
    if model == "ideal":
        figures["band"] = "Two-way band (s)"
    else:
        figures |= {"car_delay": "Car delay (s)", "cross_delay": "Cross-street delay (s)"}
    extras = {"stops_moved": ("Stops", "moved")}
    if model == "ideal":
        extras = {"edge_passes": ("Flagged", "passes")}
    if len({plan.cycle_s for plan in results.plans.values()}) > 1:
        extras["cycle_s"] = ("Cycle", "(s)")
        extras |= {"predicted_band_share": ("Band", "(%)")} if model == "ideal" else {}
    groups = [(title, ["Model", "SUMO"]) for title in figures.values()]
    groups += [(top, [bottom]) for top, bottom in extras.values()]
    rows = []
    for scheme in results.plans:
        row, cells = results.row(scheme, model), [words.name_of(scheme)]
        for figure in figures:
            sumo = words.number(row["simulated_band_s"]) if figure == "band" else None
            cells += [
                words.number(row[f"predicted_{figure}_s"]),
                sumo or words.measured(row, figure),
            ]
        for key in extras:
            scale = 100 if key.endswith("_share") and row[key] is not None else 1
            cells.append(words.number(row[key] and row[key] * scale, digits=int(scale > 1)))
        rows.append(cells)
    return groups, rows


def decision_cells(results: Results, scheme: str) -> dict[str, list[str]]:
    """A plan's decisions for reading, with a cell for each signal. Idle levers are left out."""
    plan, rows = results.plans[scheme], results.decisions
    rows = rows[rows["scheme"] == scheme]
    cells = {"Offset (s)": [words.number(offset) for offset in rows["offset_s"]]}
    if any(other.cycle_s != results.corridor.cycle_s for other in results.plans.values()):
        cells["Cycle (s)"] = [f"{cycle:.4g}" for cycle in rows["cycle_s"]]
    wanted = {
        "stop": ("stop", set(plan.stops.outbound + plan.stops.inbound) != {"none"}),
        "left_turn": ("left turn", any(other.left_turns for other in results.plans.values())),
        "car_speed_mps": ("cars (m/s)", plan.car_speeds_mps),
        "bus_speed_mps": ("buses (m/s)", plan.bus_speeds_mps),
    }
    for key, (title, shown) in wanted.items():
        for direction in DIRECTIONS if shown else ():
            values = rows[f"{direction}_{key}"]
            cells[f"{direction.title()} {title}"] = [_cell(value) for value in values]
    return cells


def _cell(value: Any) -> str:
    return value.replace("none", words.DASH) if isinstance(value, str) else words.number(value)


def _rounded(value: float) -> str:
    return f"{value:z.3f}"


def _blocks(results: Results) -> Iterator[tuple[slice, list[str], str]]:
    """The signals in as many blocks as fit a page: each block, its headings, its caption's end."""
    names = [words.one_line(signal.name, 40) for signal in results.corridor.intersections]
    for start in range(0, len(names), SIGNALS_ACROSS):
        block = slice(start, min(start + SIGNALS_ACROSS, len(names)))
        part = f" Signals {start + 1} to {block.stop}." * (len(names) > SIGNALS_ACROSS)
        yield block, [latex.wrapped(name, HEADING_MM) for name in names[block]], part


def _plans(results: Results) -> Iterator[str]:
    cells = {scheme: decision_cells(results, scheme) for scheme in results.plans}
    caption = "Offsets and stop sides under each scheme. A near stop lies before its signal."
    for block, names, part in _blocks(results):
        groups = [
            [
                [words.name_of(scheme) * (k == 0), title, *values[block]]
                for k, (title, values) in enumerate(decisions.items())
            ]
            for scheme, decisions in cells.items()
        ]
        head = [["Scheme", "Decision", *names]]
        label = f"plans-{block.start + 1}"
        yield latex.table(caption + part, label, "ll" + "r" * len(names), head, groups)


def _delays(results: Results, delays: pd.DataFrame) -> Iterator[str]:
    caption = (
        "Delay of each bus at each signal in the ideal model, and its total along the corridor in "
        "the model and in SUMO's ideal fleet, in seconds. † marks a pass within 1 s of red."
    )
    for block, names, part in _blocks(results) if len(delays) else ():
        groups = []
        for scheme, rows in delays.groupby("scheme", sort=False):
            group = [[words.name_of(str(scheme))]]
            for _, direction, _, entry, *waits, total, sumo, edge in rows.to_numpy():
                bus = f"{entry} {direction.removesuffix('bound')}" + " †" * (edge is True)
                group.append([bus, *map(words.number, [*waits[block], total, sumo])])
            groups.append(group)
        head = [["Bus", *names, "Total", "SUMO"]]
        label = f"delays-{block.start + 1}"
        yield latex.table(caption + part, label, "l" + "r" * (len(names) + 2), head, groups)


def _comparison(results: Results) -> Iterator[str]:
    captions = {
        "ideal": "The ideal model against SUMO's ideal fleet. Delays are means of a one-way trip. "
        "A flagged pass comes within 1 s of red.",
        "traffic": "The traffic model against SUMO's traffic fleet. Delays are means of a one-way "
        "trip, with 95% intervals; * marks one wider than 5% of its mean.",
    }
    for model, caption in captions.items():
        groups, rows = comparison_cells(results, model)
        head = [
            ["", *(latex.spanning(title, len(parts)) for title, parts in groups)],
            ["Scheme", *(latex.escape(part) for _, parts in groups for part in parts)],
        ]
        yield latex.table(caption, model, "l" + "r" * (len(rows[0]) - 1), head, [rows])
