"""Today's timing and the best plan, each without and with priority, as SUMO measured them."""

from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from busband.reports import words
from busband.reports.figures.style import FONT_PT, INK, LOOKS, Chart
from busband.studies.results import Results

FIGURES = {
    "mean_bus_delay_s": "Bus delay (s)",
    "bus_delay_p95_s": "Its 95th percentile (s)",
    "mean_car_delay_s": "Car delay (s)",
    "cross_delay_s": "Side-street delay (s)",
    "grants_per_hour": "Grants an hour",
}


def cases(results: Results) -> pd.DataFrame:
    """A row for each case of the study; none without priority."""
    wanted = (results.baseline, "current_priority", results.proposed, "robust_priority")
    names, rows = [name for name in wanted if name in results.plans], []
    for name in names if any(results.plans[name].priority for name in names) else ():
        figures = results.simulated[f"{name}.traffic"].figures
        row = {"scheme": name} | {key: getattr(figures, key) for key in FIGURES}
        row["grants_per_hour"] = figures.grants_per_hour or 0.0
        rows.append(row | {f"{key}_ci95": (figures.ci95 or {}).get(key) for key in FIGURES})
    return pd.DataFrame(rows).dropna(axis="columns", how="all")


def case_cells(results: Results) -> tuple[list[str], list[list[str]]]:
    rows = cases(results)
    keys = [key for key in FIGURES if key in rows]
    return ["", *(FIGURES[key] for key in keys)], [
        [words.name_of(row["scheme"]), *(words.number(row[k], row.get(f"{k}_ci95")) for k in keys)]
        for row in rows.to_dict("records")
    ]


def priority(results: Results) -> Chart | None:
    if (rows := cases(results)).empty:
        return None
    panels = [partial(_bars, rows, key) for key in FIGURES if key in rows]
    return Chart(rows, panels, 1.5, same_rows=True)


def _bars(rows: pd.DataFrame, key: str, axes: Axes) -> None:
    names, widths = rows["scheme"].map(words.name_of), rows.get(f"{key}_ci95", rows[key] * 0)
    colours = [LOOKS[scheme][0] for scheme in rows["scheme"]]
    errors = {"xerr": widths.fillna(0), "error_kw": {"ecolor": INK, "lw": 0.7}}
    bars = axes.barh(names, rows[key], height=0.65, color=colours, **errors)
    axes.bar_label(bars, fmt="%.0f", padding=2, fontsize=FONT_PT - 1)
    axes.set(xlabel=FIGURES[key], ylim=(len(rows) - 0.4, -0.6))
    axes.set_xlim(0, 1.3 * max(rows[key].max(), 1))
    axes.tick_params(axis="y", length=0)
