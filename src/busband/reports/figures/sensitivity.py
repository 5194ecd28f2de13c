"""Charts of the sweeps."""

from functools import partial

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from busband.reports import words
from busband.reports.figures.schemes import AXES, columns_of
from busband.reports.figures.style import LOOKS, Chart, from_zero, mark
from busband.studies.results import Results

RHO = "Weight on buses, \N{GREEK SMALL LETTER RHO}"
REQUIREMENTS = {"band_required": "Band required", "band_optional": "Band optional"}
SWEEPS = {  # the x axis, and the figures shown
    "rho": (RHO, ["band", "bus_delay"]),
    "bus_speed": ("Bus speed (m/s)", ["band", "bus_delay"]),
    "dwell_sd": ("Standard deviation of dwell (s)", ["bus_delay"]),
    "car_flow": ("Car flow (multiple of today's)", ["bus_delay", "car_delay"]),
}
MOST_LINKS_NAMED = 60


def sweep(name: str, results: Results) -> Chart | None:
    rows, (axis, figures) = results.sweep(name), SWEEPS[name]
    if rows.empty:
        return None
    figures = [figure for figure in figures if results.corridor.bus or figure != "bus_delay"]
    data = columns_of(rows, ["series", "value"], figures)
    return Chart(data, [partial(_lines, data, axis, figure) for figure in figures])


def rho_links(results: Results) -> Chart | None:
    count = len(results.corridor.intersections)
    if results.sweep("rho").empty or count < 2:
        return None
    rows = []
    for key, run in results.sweep_predictions("rho").items():
        series, rho = key.split("@")
        links, through = run.figures.link_bands_s, run.figures.bands_s
        assert links is not None and through is not None
        stretches = ["All", *(f"{k}{words.DASH}{k + 1}" for k in range(1, count))]
        widths = zip(
            (through.outbound, *links.outbound), (through.inbound, *links.inbound), strict=True
        )
        for stretch, (outbound, inbound) in zip(stretches, widths, strict=True):
            rows.append((series, float(rho), stretch, outbound, inbound, outbound + inbound))
    columns = ["series", "rho", "signals", "outbound_band_s", "inbound_band_s", "sum_s"]
    data = pd.DataFrame(rows, columns=columns)
    panels = [partial(_heat, data, series) for series in REQUIREMENTS]
    return Chart(data, panels, 1.0 + max(0.12 * count, min(0.22 * count, 2.0)))


def _lines(rows: pd.DataFrame, axis: str, figure: str, axes: Axes) -> None:
    """The model as lines, and SUMO as markers."""
    for key, own in rows.groupby("series", sort=False):
        series = str(key)
        scheme = "joint" if series in REQUIREMENTS else series
        name = REQUIREMENTS.get(series) or words.name_of(series)
        optional, x = series == "band_optional", own["value"]
        predicted, simulated = own[f"predicted_{figure}_s"], own[f"simulated_{figure}_s"]
        if predicted.notna().any():
            look = {
                "color": LOOKS[scheme][0],
                "linestyle": "--" if optional else "-",
                "marker": ".",
            }
            sns.lineplot(
                x=x,
                y=predicted,
                label=f"{name}, model",
                legend=False,
                errorbar=None,
                mew=0,
                ax=axes,
                **look,
            )
        if simulated.notna().any():
            hollow = {"mfc": "none", "mec": LOOKS[scheme][0], "mew": 0.8, "fmt": "s", "ms": 6}
            widths = own.get(f"{figure}_ci95_s")
            mark(
                axes,
                x,
                simulated,
                scheme,
                yerr=widths,
                label=f"{name}, SUMO",
                **(hollow if optional else {}),
            )
    axes.set(xlabel=axis, ylabel=AXES[figure])
    from_zero(axes)


def _heat(rows: pd.DataFrame, series: str, axes: Axes) -> None:
    own = rows[rows["series"] == series]
    table = own.pivot(index="signals", columns="rho", values="sum_s").loc[own["signals"].unique()]
    sns.heatmap(
        table.rename(columns=lambda rho: f"{rho:g}"),
        vmin=0,
        vmax=max(rows["sum_s"].max(), 1),
        cmap="viridis",
        annot=table.shape[1] <= 11,
        fmt=".0f",
        annot_kws={"fontsize": 5},
        xticklabels=1 + table.shape[1] // 12 * (1 + table.shape[1] // 24),
        yticklabels=1 + len(table) // MOST_LINKS_NAMED,
        cbar_kws={"label": "Sum of both bands (s)", "aspect": max(15, len(table))},
        ax=axes,
    )
    axes.axhline(1, color="white", linewidth=1.5)
    axes.tick_params(length=0, rotation=0, labelsize=6)
    axes.set(xlabel=RHO, ylabel="Between signals", title=REQUIREMENTS[series])
