"""Every figure of a study, saved as PDF and PNG with its data as CSV."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from busband.formats.files import write_file
from busband.reports.diagram.charts import before_after, time_space
from busband.reports.figures import priority, schemes, sensitivity, street, tradeoffs
from busband.reports.figures.saving import drawing, rendered
from busband.reports.figures.style import Chart, compose
from busband.reports.study_tables import write_csv
from busband.studies.results import Results

# Each makes its chart, or None if the study has nothing to show in it.
CHARTS: dict[str, Callable[[Results], Chart | None]] = {
    "before_after": lambda results: before_after(results.answer.streets),
    "corridor": street.corridor,
    "speeds": street.speeds,
    "traffic_delay": schemes.traffic_delay,
    "bus_delay": schemes.bus_delay,
    "band": schemes.band,
    "agreement": schemes.agreement,
    "levers": schemes.levers,
    "priority": priority.priority,
    "frontier": tradeoffs.frontier,
    "moves": tradeoffs.moves,
    "rho_links": sensitivity.rho_links,
    **{name: partial(sensitivity.sweep, name) for name in sensitivity.SWEEPS},
}


def charts_of(results: Results, but: str = "") -> dict[str, Chart]:
    """The charts that apply to this study by their names, without the one named by `but`."""
    charts = {name: make(results) for name, make in CHARTS.items() if name != but}
    return {name: chart for name, chart in charts.items() if chart}


def plot_figures(results: Results, folder: str) -> None:
    _save(charts_of(results), Path(folder))


def plot_time_space(results: Results, folder: str) -> None:
    _save({scheme: time_space(results, scheme) for scheme in results.plans}, Path(folder))


def _save(charts: dict[str, Chart], folder: Path) -> None:
    with drawing():
        for name, chart in charts.items():
            figure = compose(chart)
            write_file(folder / f"{name}.png", rendered(figure, "png"))
            figure.set_layout_engine("none")  # The PDF keeps the layout that was just found.
            write_file(folder / f"{name}.pdf", rendered(figure, "pdf"))
            write_csv(chart.data, folder / f"{name}.csv")
