"""Every figure of a study, saved as PDF and PNG with its data as CSV."""

import io
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text

from busband.formats.files import write_file
from busband.report.figures import schemes, sensitivity, street, tradeoffs
from busband.report.figures.style import Chart, compose, is_wide, styled
from busband.report.figures.time_space import time_space
from busband.report.tables import write_csv
from busband.studies.results import Results

log = logging.getLogger(__name__)
CHARTS: dict[str, Callable[[Results], Chart | None]] = {
    "corridor": street.corridor,
    "speeds": street.speeds,
    "traffic_delay": schemes.traffic_delay,
    "bus_delay": schemes.bus_delay,
    "band": schemes.band,
    "agreement": schemes.agreement,
    "levers": schemes.levers,
    "frontier": tradeoffs.frontier,
    "moves": tradeoffs.moves,
    "rho_links": sensitivity.rho_links,
    **{name: partial(sensitivity.sweep, name) for name in sensitivity.SWEEPS},
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def charts_of(results: Results) -> dict[str, Chart]:
    """The charts that apply to this study."""
    return {name: chart for name, make in CHARTS.items() if (chart := make(results))}


def plot_figures(results: Results, folder: str) -> None:
    _save(charts_of(results), Path(folder))


def plot_time_space(results: Results, folder: str) -> None:
    _save({scheme: time_space(results, scheme) for scheme in results.plans}, Path(folder))


@contextmanager
def drawing() -> Iterator[None]:
    """Our style, and one warning in place of one for each character that no font has."""
    with styled(), warnings.catch_warnings(record=True) as caught:
        yield
    messages = {str(warning.message) for warning in caught}
    lacking = {message for message in messages if "missing from font" in message}
    if lacking:
        log.warning("Some names need a font that is not installed, such as Noto Sans CJK.")
    for message in sorted(messages - lacking):
        log.warning(message)


def rendered(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    # Journals want TrueType, but Chinese fonts mostly have outlines that only Type 3 can embed.
    wide = kind == "pdf" and any(is_wide(text.get_text()) for text in figure.findobj(Text))
    with rc_context({"pdf.fonttype": 3 if wide else 42}):
        figure.savefig(stream, format=kind, dpi=300, metadata=_UNDATED[kind])
    return stream.getvalue()


def _save(charts: dict[str, Chart], folder: Path) -> None:
    with drawing():
        for name, chart in charts.items():
            figure = compose(chart)
            write_file(folder / f"{name}.png", rendered(figure, "png"))
            figure.set_layout_engine("none")  # the PDF keeps the layout that was just found
            write_file(folder / f"{name}.pdf", rendered(figure, "pdf"))
            write_csv(chart.data, folder / f"{name}.csv")
