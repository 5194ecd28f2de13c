"""Today's timing and the best plan, each without and with priority, as SUMO measured them."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from busband.reports import words
from busband.reports.figures.schemes import intervals_of
from busband.reports.figures.style import FONT_PT, INK, LOOKS, Chart
from busband.reports.table import Table
from busband.studies.results import Results

FIGURES = {
    "mean_bus_delay_s": "Bus delay (s)",
    "bus_delay_p95_s": "Its 95th percentile (s)",
    "mean_car_delay_s": "Car delay (s)",
    "cross_delay_s": "Side-street delay (s)",
    "grants_per_hour": "Grants an hour",
}


def cases(results: Results) -> pd.DataFrame:
    """A row for each of the four cases that the study has; none if it has no plan with priority."""
    wanted = (results.baseline, "current_priority", results.proposed, "robust_priority")
    schemes = [scheme for scheme in wanted if scheme in results.plans]
    if not any(results.plans[scheme].priority for scheme in schemes):
        return pd.DataFrame()
    rows = []
    for scheme in schemes:
        figures = results.simulated[f"{scheme}.traffic"].figures
        values = {key: getattr(figures, key) for key in FIGURES}
        values["grants_per_hour"] = figures.grants_per_hour or 0.0
        intervals = {f"{key}_ci95": (figures.ci95 or {}).get(key) for key in FIGURES}
        rows.append({"scheme": scheme} | values | intervals)
    return pd.DataFrame(rows).dropna(axis="columns", how="all")


def cases_table(results: Results) -> Table:
    data = cases(results)
    keys = [key for key in FIGURES if key in data]
    rows = []
    for case in data.to_dict("records"):
        cells = [words.number(case[key], case.get(f"{key}_ci95")) for key in keys]
        rows.append([words.name_of(case["scheme"]), *cells])
    return Table.of_cells(["", *(FIGURES[key] for key in keys)], rows)


def priority(results: Results) -> Chart | None:
    data = cases(results)
    if data.empty:
        return None
    panels = [partial(_bars, data, key) for key in FIGURES if key in data]
    return Chart(data, panels, height_in=1.5, same_rows=True)


def _bars(rows: pd.DataFrame, key: str, axes: Axes) -> None:
    names = rows["scheme"].map(words.name_of)
    intervals = intervals_of(rows, f"{key}_ci95")
    colours = [LOOKS[scheme].colour for scheme in rows["scheme"]]
    errors = {"xerr": intervals, "error_kw": {"ecolor": INK, "lw": 0.7}}
    bars = axes.barh(names, rows[key], height=0.65, color=colours, **errors)
    axes.bar_label(bars, fmt="%.0f", padding=2, fontsize=FONT_PT - 1)
    axes.set(xlabel=FIGURES[key], ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlim(0, 1.3 * max(rows[key].max(), 1))
    axes.tick_params(axis="y", length=0)
