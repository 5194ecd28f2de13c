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
    columns = list(keys)
    for figure in figures:
        names = (f"predicted_{figure}_s", f"simulated_{figure}_s", f"{figure}_ci95_s")
        columns += [name for name in names if name in rows]
    return rows[columns]


def intervals_of(rows: pd.DataFrame, column: str) -> pd.Series:
    """A column of half-widths, with 0 for any that is missing."""
    return rows[column].fillna(0) if column in rows else pd.Series(0.0, index=rows.index)


def bus_delay(results: Results) -> Chart | None:
    return _by_scheme(results, "ideal", ["bus_delay"]) if results.corridor.bus else None


def band(results: Results) -> Chart:
    return _by_scheme(results, "ideal", ["band"])


def traffic_delay(results: Results) -> Chart | None:
    figures = _measured_delays(results)
    return _by_scheme(results, "traffic", figures) if figures else None


def levers(results: Results) -> Chart | None:
    """The delays with each lever alone, and with all of them."""
    alone = results.sweep("levers")
    if alone.empty:
        return None
    together = results.comparison.query("scheme == 'robust' and model == 'traffic'")
    labels = [*map(words.LEVERS.get, alone["value"]), "All together"]
    figures = _measured_delays(results)
    rows = pd.concat([alone, together]).assign(scheme="robust", label=labels)
    data = columns_of(rows, ["scheme", "label", "cycle_s"], figures)
    panels = [partial(_bars, data, figure) for figure in figures]
    return Chart(data, panels, height_in=0.7 + 0.2 * len(data), same_rows=True)


def agreement(results: Results) -> Chart:
    """Each plan's figures as predicted, against the same in SUMO."""
    data = columns_of(results.comparison, ["scheme", "model"], ["bus_delay", "band", "car_delay"])
    shown = [
        ("ideal", "bus_delay"),
        ("ideal", "band"),
        ("traffic", "bus_delay"),
        ("traffic", "car_delay"),
    ]
    panels = [
        partial(_scatter, data[data["model"] == model], model, figure)
        for model, figure in shown
        if results.corridor.bus or figure != "bus_delay"
    ]
    return Chart(data, panels, height_in=2.6)


def _measured_delays(results: Results) -> list[str]:
    rows = results.comparison
    figures = ("bus_delay", "car_delay", "cross_delay")
    return [figure for figure in figures if rows[f"simulated_{figure}_s"].notna().any()]


def _by_scheme(results: Results, model: str, figures: list[str]) -> Chart:
    """A panel for each figure, with a bar for each scheme."""
    rows = results.comparison[results.comparison["model"] == model]
    rows = rows.assign(label=rows["scheme"].map(words.name_of))
    data = columns_of(rows, ["scheme", "label", "cycle_s"], figures)
    if figures == ["band"] and data["cycle_s"].nunique() > 1:
        # Bands at different cycles can only be compared as shares.
        data = data.assign(
            predicted_band_percent=100 * rows["predicted_band_share"],
            simulated_band_percent=100 * rows["simulated_band_share"],
        )
    panels = [partial(_bars, data, figure) for figure in figures]
    return Chart(data, panels, height_in=0.7 + 0.17 * len(data), same_rows=True)


def _bars(rows: pd.DataFrame, figure: str, axes: Axes) -> None:
    """Draw SUMO's figure as a bar with its value beside it, and the model's as a dot."""
    unit = "percent" if f"predicted_{figure}_percent" in rows else "s"
    predicted = rows[f"predicted_{figure}_{unit}"]
    simulated = rows[f"simulated_{figure}_{unit}"]
    intervals = intervals_of(rows, f"{figure}_ci95_s")
    labels = list(rows["label"])
    places = range(len(rows))

    colours = [LOOKS[scheme].colour for scheme in rows["scheme"]]
    bars: Look = {"saturation": 1, "width": 0.7, "legend": False, "errorbar": None, "orient": "y"}
    sns.barplot(x=simulated.to_numpy(), y=labels, hue=labels, palette=colours, ax=axes, **bars)
    if intervals.any():
        axes.errorbar(simulated, places, xerr=intervals, fmt="none", color=INK, lw=0.7, capsize=1.5)
    axes.plot([], [], "s", color="#AAAAAA", markersize=6, label="SUMO (bar)")
    dots: Look = {"markerfacecolor": "white", "markeredgecolor": INK, "markeredgewidth": 0.7}
    axes.plot(
        predicted, places, "o", label="Model", markersize=3.5, clip_on=False, zorder=4, **dots
    )

    ends = pd.concat([predicted, simulated + intervals], axis=1).max(axis=1).fillna(0)
    beside: Look = {"xytext": (4, 0), "textcoords": "offset points", "va": "center", "fontsize": 6}
    for place, measured, modelled, end in zip(places, simulated, predicted, ends, strict=True):
        value = modelled if words.missing(measured) else measured
        axes.annotate(words.number(value), (max(end, 0), place), **beside)
    axes.set_xlim(min(0, 1.1 * axes.dataLim.xmin), 1.22 * max(ends.max(), 1))
    axes.set_xlabel(AXES[figure] if unit == "s" else "Two-way band (% of the cycle)")
    axes.tick_params(axis="y", length=0)


def _scatter(rows: pd.DataFrame, model: str, figure: str, axes: Axes) -> None:
    """Draw a point for each scheme, and the diagonal on which the model and SUMO agree."""
    predicted, simulated = f"predicted_{figure}_s", f"simulated_{figure}_s"
    highest = rows[simulated].fillna(0) + intervals_of(rows, f"{figure}_ci95_s")
    top = 1.08 * max(rows[predicted].fillna(0).max(), highest.max(), 1)
    low = min(rows[[predicted, simulated]].fillna(0).min().min(), 0) - 0.04 * top
    axes.plot([low, top], [low, top], color="#BBBBBB", linewidth=0.6)
    for row in rows.dropna(subset=[predicted, simulated]).to_dict("records"):
        interval = row.get(f"{figure}_ci95_s")
        error = None if words.missing(interval) else interval
        label = words.name_of(row["scheme"])
        mark(axes, row[predicted], row[simulated], row["scheme"], label, yerr=error)
    axes.set(xlim=(low, top), ylim=(low, top), xlabel="Predicted (s)", ylabel="SUMO (s)")
    axes.set_title(f"{AXES[figure].removesuffix(' (s)')}, {model} model")
