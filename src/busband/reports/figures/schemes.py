"""Charts that compare the plans with each other, and the models with SUMO."""

from functools import partial

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from busband.reports import words
from busband.reports.figures.style import INK, LOOKS, Chart, Look, mark
from busband.studies.results import Results

AXES = {
    "bus_delay": "Bus delay a trip (s)",
    "car_delay": "Car delay a trip (s)",
    "cross_delay": "Cross-street delay a car (s)",
    "band": "Two-way band (s)",
}


def columns_of(rows: pd.DataFrame, keys: list[str], figures: list[str]) -> pd.DataFrame:
    """The keys, and each figure as predicted and simulated, with its interval if it has one."""
    names = [
        name for f in figures for name in (f"predicted_{f}_s", f"simulated_{f}_s", f"{f}_ci95_s")
    ]
    return rows[[*keys, *(name for name in names if name in rows)]]


def traffic_figures(results: Results) -> list[str]:
    rows = results.comparison
    figures = ("bus_delay", "car_delay", "cross_delay")
    return [figure for figure in figures if rows[f"simulated_{figure}_s"].notna().any()]


def bus_delay(results: Results) -> Chart | None:
    return _by_scheme(results, "ideal", ["bus_delay"]) if results.corridor.bus else None


def band(results: Results) -> Chart:
    return _by_scheme(results, "ideal", ["band"])


def traffic_delay(results: Results) -> Chart | None:
    figures = traffic_figures(results)
    return _by_scheme(results, "traffic", figures) if figures else None


def levers(results: Results) -> Chart | None:
    rows = results.sweep("levers")
    if rows.empty:
        return None
    together = results.comparison.query("scheme == 'robust' and model == 'traffic'")
    names = [*map(words.LEVERS.get, rows["value"]), "All together"]
    figures = traffic_figures(results)
    data = pd.concat([rows, together]).assign(scheme="robust", label=names)
    data = columns_of(data, ["scheme", "label", "cycle_s"], figures)
    panels = [partial(_bars, data, figure) for figure in figures]
    return Chart(data, panels, 0.7 + 0.2 * len(data), same_rows=True)


def agreement(results: Results) -> Chart:
    wanted = [("ideal", "bus_delay"), ("ideal", "band"), ("traffic", "bus_delay")]
    wanted = [pair for pair in wanted if results.corridor.bus or pair[1] == "band"]
    wanted.append(("traffic", "car_delay"))
    data = columns_of(results.comparison, ["scheme", "model"], ["bus_delay", "band", "car_delay"])
    panels = [partial(_scatter, data[data["model"] == m], m, figure) for m, figure in wanted]
    return Chart(data, panels, 2.6)


def _by_scheme(results: Results, model: str, figures: list[str]) -> Chart:
    rows = results.comparison
    rows = rows[rows["model"] == model]
    data = columns_of(
        rows.assign(label=rows["scheme"].map(words.name_of)),
        ["scheme", "label", "cycle_s"],
        figures,
    )
    if figures == ["band"] and data["cycle_s"].nunique() > 1:
        shares = {
            f"{s}_band_percent": 100 * rows[f"{s}_band_share"] for s in ("predicted", "simulated")
        }
        data = data.assign(**shares)
    panels = [partial(_bars, data, figure) for figure in figures]
    return Chart(data, panels, 0.7 + 0.17 * len(data), same_rows=True)


def _bars(rows: pd.DataFrame, figure: str, axes: Axes) -> None:
    """SUMO's figure as a bar, and the model's as a dot on it."""
    unit = "percent" if f"predicted_{figure}_percent" in rows else "s"
    predicted, simulated = (rows[f"{s}_{figure}_{unit}"] for s in ("predicted", "simulated"))
    labels, places = list(rows["label"]), range(len(rows))
    colours = {
        label: LOOKS[scheme][0] for label, scheme in zip(labels, rows["scheme"], strict=True)
    }
    look = {"palette": colours, "saturation": 1, "width": 0.7, "legend": False, "errorbar": None}
    sns.barplot(x=simulated.to_numpy(), y=labels, hue=labels, orient="y", ax=axes, **look)
    widths = rows.get(f"{figure}_ci95_s", simulated * 0).fillna(0)
    if widths.any():
        axes.errorbar(simulated, places, xerr=widths, fmt="none", color=INK, lw=0.7, capsize=1.5)
    axes.plot([], [], "s", color="#AAAAAA", ms=6, label="SUMO (bar)")
    dots: Look = {"mfc": "white", "mec": INK, "mew": 0.7, "ms": 3.5, "clip_on": False, "zorder": 4}
    axes.plot(predicted, places, "o", label="Model", **dots)
    ends = pd.concat([predicted, simulated + widths], axis=1).max(axis=1).fillna(0)
    for place, value, model, end in zip(places, simulated, predicted, ends, strict=True):
        beside: Look = {
            "xytext": (4, 0),
            "textcoords": "offset points",
            "va": "center",
            "fontsize": 6,
        }
        text = words.number(model if words.missing(value) else value)
        axes.annotate(text, (max(end, 0), place), **beside)
    axes.set_xlim(min(0, 1.1 * axes.dataLim.xmin), 1.22 * max(ends.max(), 1))
    axes.set_xlabel(AXES[figure] if unit == "s" else "Two-way band (% of the cycle)")
    axes.tick_params(axis="y", length=0)


def _scatter(rows: pd.DataFrame, model: str, figure: str, axes: Axes) -> None:
    x, y = f"predicted_{figure}_s", f"simulated_{figure}_s"
    highest = rows[y].fillna(0) + rows.get(f"{figure}_ci95_s", rows[y] * 0).fillna(0)
    top = 1.08 * max(rows[x].fillna(0).max(), highest.max(), 1)
    low = min(rows[[x, y]].fillna(0).min().min(), 0) - 0.04 * top
    sns.lineplot(x=[low, top], y=[low, top], color="#BBBBBB", linewidth=0.6, errorbar=None, ax=axes)
    for row in rows.dropna(subset=[x, y]).to_dict("records"):
        width, scheme = row.get(f"{figure}_ci95_s"), row["scheme"]
        error = None if words.missing(width) else width
        mark(axes, row[x], row[y], scheme, yerr=error, label=words.name_of(scheme))
    axes.set(xlim=(low, top), ylim=(low, top), xlabel="Predicted (s)", ylabel="SUMO (s)")
    axes.set_title(f"{AXES[figure].removesuffix(' (s)')}, {model} model")
