"""Charts of the sweeps."""

import math
from functools import partial

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from busband.reports import words
from busband.reports.figures.schemes import AXES, columns_of
from busband.reports.figures.style import LOOKS, Chart, Look, from_zero, mark
from busband.studies.results import Results

RHO = "Weight on buses, \N{GREEK SMALL LETTER RHO}"
REQUIREMENTS = {"band_required": "Band required", "band_optional": "Band optional"}
SWEEPS = {  # Each has the label of its x axis, and the figures that it shows.
    "rho": (RHO, ["band", "bus_delay"]),
    "bus_speed": ("Bus speed (m/s)", ["band", "bus_delay"]),
    "dwell_sd": ("Standard deviation of dwell (s)", ["bus_delay"]),
    "car_flow": ("Car flow (multiple of today's)", ["bus_delay", "car_delay"]),
}
MOST_LINKS_NAMED = 60  # down a heat map
MOST_VALUES_NAMED = 11  # across it


def sweep(name: str, results: Results) -> Chart | None:
    """How the figures change along one of the `SWEEPS`."""
    rows = results.sweep(name)
    if rows.empty:
        return None
    x_label, figures = SWEEPS[name]
    figures = [figure for figure in figures if results.corridor.bus or figure != "bus_delay"]
    data = columns_of(rows, ["series", "value"], figures)
    return Chart(data, [partial(_lines, data, x_label, figure) for figure in figures])


def rho_links(results: Results) -> Chart | None:
    """The band along the whole corridor and on each link, at each weight on buses."""
    count = len(results.corridor.intersections)
    if results.sweep("rho").empty or count < 2:
        return None
    labels = ["All", *(f"{number}{words.DASH}{number + 1}" for number in range(1, count))]
    rows = []
    for point, run in results.sweep_predictions("rho").items():
        series, rho = point.split("@")
        through, links = run.figures.bands_s, run.figures.link_bands_s
        assert through is not None and links is not None
        outbound = (through.outbound, *links.outbound)
        inbound = (through.inbound, *links.inbound)
        for label, outbound_s, inbound_s in zip(labels, outbound, inbound, strict=True):
            rows.append((series, float(rho), label, outbound_s, inbound_s, outbound_s + inbound_s))
    columns = ["series", "rho", "signals", "outbound_band_s", "inbound_band_s", "sum_s"]
    data = pd.DataFrame(rows, columns=columns)
    panels = [partial(_heat_map, data, series) for series in REQUIREMENTS]
    rows_in = max(0.12 * count, min(0.22 * count, 2.0))  # A few links get taller rows.
    return Chart(data, panels, height_in=1.0 + rows_in)


def _lines(rows: pd.DataFrame, x_label: str, figure: str, axes: Axes) -> None:
    """Draw the model as lines, and SUMO as markers."""
    for key, points in rows.groupby("series", sort=False):
        series = str(key)
        scheme = "joint" if series in REQUIREMENTS else series
        name = REQUIREMENTS.get(series) or words.name_of(series)
        colour = LOOKS[scheme].colour
        line: Look = {"color": colour, "marker": ".", "markeredgewidth": 0}
        markers: Look = {}
        if series == "band_optional":  # It has the colour of the other series, so it is hollow.
            line["linestyle"] = "--"
            markers = {"marker": "s", "markersize": 6, "markerfacecolor": "none"}
            markers |= {"markeredgecolor": colour, "markeredgewidth": 0.8}
        predicted = points.dropna(subset=f"predicted_{figure}_s")
        if not predicted.empty:
            axes.plot(
                predicted["value"],
                predicted[f"predicted_{figure}_s"],
                label=f"{name}, model",
                **line,
            )
        simulated = points[f"simulated_{figure}_s"]
        if simulated.notna().any():
            intervals = points.get(f"{figure}_ci95_s")
            mark(
                axes, points["value"], simulated, scheme, f"{name}, SUMO", yerr=intervals, **markers
            )
    axes.set(xlabel=x_label, ylabel=AXES[figure])
    from_zero(axes)


def _heat_map(rows: pd.DataFrame, series: str, axes: Axes) -> None:
    of_series = rows[rows["series"] == series]
    bands_s = of_series.pivot(index="signals", columns="rho", values="sum_s")
    bands_s = bands_s.loc[of_series["signals"].unique()]  # Pivoting has sorted them as text.
    link_count, rho_count = bands_s.shape
    sns.heatmap(
        bands_s.rename(columns=lambda rho: f"{rho:g}"),
        vmin=0,
        vmax=max(rows["sum_s"].max(), 1),
        cmap="viridis",
        annot=rho_count <= MOST_VALUES_NAMED,
        fmt=".0f",
        annot_kws={"fontsize": 5},
        xticklabels=math.ceil(rho_count / MOST_VALUES_NAMED),
        yticklabels=1 + link_count // MOST_LINKS_NAMED,
        cbar_kws={"label": "Sum of both bands (s)", "aspect": max(15, link_count)},
        ax=axes,
    )
    axes.axhline(1, color="white", linewidth=1.5)  # This sets the whole corridor's band apart.
    axes.tick_params(length=0, rotation=0, labelsize=6)
    axes.set(xlabel=RHO, ylabel="Between signals", title=REQUIREMENTS[series])
