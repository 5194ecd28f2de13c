"""One look for every figure, and how a chart's panels are laid out."""

import math
import string
import textwrap
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib as mpl
import pandas as pd
import seaborn as sns
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

COLUMN_IN = 88 / 25.4  # the width of a journal's column
PAGE_IN = 180 / 25.4  # and of its page
TALLEST_IN = 9.0
LEGEND_IN = 0.6  # the part of that height that is kept for the legend
FONT_PT = 7
PT_PER_IN = 72
CHARACTER_IN = 0.056  # the mean width of a character
LINE_IN = 0.14  # the height of a line of the legend

INK = "#222222"
RED = "#CC3311"
GREEN = "#117733"
BAND = "#44AA99"
CAR_COLOURS = {"outbound": "#4D9FD6", "inbound": "#C9A227"}
BUS_COLOURS = {"outbound": "#003F73", "inbound": "#6B4E00"}


class SchemeLook(NamedTuple):
    """A scheme has both, so that a figure can be read without its colours."""

    colour: str
    marker: str


LOOKS = {  # The colours are Paul Tol's "muted" ones.
    "current": SchemeLook("#777777", "s"),
    "baseline": SchemeLook("#777777", "s"),
    "joint": SchemeLook("#332288", "o"),
    "stops_only": SchemeLook("#88CCEE", "h"),
    "offsets_only": SchemeLook("#44AA99", "p"),
    "near": SchemeLook("#DDCC77", "<"),
    "near_offsets": SchemeLook("#999933", "^"),
    "far": SchemeLook("#CC6677", ">"),
    "far_offsets": SchemeLook("#AA4499", "v"),
    "robust": SchemeLook("#117733", "D"),
    "retimed": SchemeLook("#EE7733", "d"),
    "current_priority": SchemeLook("#BBAA66", "8"),
    "robust_priority": SchemeLook("#0077BB", "H"),
    "joint_margin": SchemeLook("#6699CC", "P"),
    "published": SchemeLook("#000000", "*"),
    "coordinator": SchemeLook("#882255", "X"),
}
_CJK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans SC",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "SimHei",
    "WenQuanYi Zen Hei",
    "WenQuanYi Micro Hei",
    "Droid Sans Fallback",
    "Arial Unicode MS",
)
Panel = Callable[[Axes], None]
Look = dict[str, Any]  # keyword arguments for matplotlib


@dataclass(frozen=True)
class Chart:
    """A figure: its data, and panels that can each stand alone, as they do on the page."""

    data: pd.DataFrame
    panels: Sequence[Panel]
    height_in: float = 2.3
    """The height of a row of panels."""
    same_rows: bool = False
    """The panels of a row share their y axis."""
    across: int | None = None
    """The panels in a row. A chart that states this may outgrow a page, and has no letters."""
    note: str = ""
    """What a reader has to know who sees the whole figure without its caption."""


def styled() -> AbstractContextManager[None]:
    """The style in which figures are drawn and saved. Dollar signs stay text."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    wide_script_fonts = [name for name in _CJK_FONTS if name in installed][:1]
    rc: dict[Any, Any] = {
        **sns.axes_style("ticks"),
        **sns.plotting_context("paper"),
        **dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], FONT_PT),
        **dict.fromkeys(["xtick.labelsize", "ytick.labelsize"], FONT_PT),
        **dict.fromkeys(["legend.fontsize", "legend.title_fontsize"], FONT_PT),
        **dict.fromkeys(["axes.linewidth", "xtick.major.width", "ytick.major.width"], 0.6),
        **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 2.5),
        **dict.fromkeys(["axes.spines.top", "axes.spines.right", "legend.frameon"], False),
        "font.family": ["DejaVu Sans", *wide_script_fonts],
        "axes.titlelocation": "left",
        "axes.titleweight": "bold",
        "axes.formatter.useoffset": False,
        "grid.color": "#E6E6E6",
        "grid.linewidth": 0.5,
        "lines.linewidth": 1.1,
        "lines.markersize": 4,
        "text.parse_math": False,
        "text.usetex": False,
        "savefig.bbox": "standard",
        "svg.hashsalt": "busband",
    }
    return mpl.rc_context(rc)


def compose(chart: Chart, only: Panel | None = None, width_in: float | None = None) -> Figure:
    """Lay out a chart, or only one of its panels, with one legend below.

    One panel fills a journal's column, and more fill its page.
    """
    panels = [only] if only else chart.panels
    fits_a_page = chart.across is None
    across = min(chart.across or (2 if len(panels) == 4 else len(panels)), len(panels))
    down = len(panels) // across
    tallest_in = TALLEST_IN if fits_a_page else math.inf
    width_in = width_in or (COLUMN_IN if across == 1 and fits_a_page else PAGE_IN)
    height_in = min(chart.height_in * down, tallest_in - LEGEND_IN)
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.subplots(down, across, squeeze=False, sharey="row" if chart.same_rows else False)

    legend: dict[str, Any] = {}
    for index, (panel, axes) in enumerate(zip(panels, grid.flat, strict=True)):
        panel(axes)
        if fits_a_page and across > 1:
            axes.set_title(f"({string.ascii_lowercase[index]}) {axes.get_title('left')}")
        if fits_a_page and chart.same_rows:
            axes.label_outer()
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    if legend:
        legend_in = _add_legend(figure, legend, note="" if only else chart.note)
        figure.set_figheight(min(height_in + legend_in, tallest_in))
    return figure


def _add_legend(figure: Figure, handles: dict[str, Any], note: str) -> float:
    """Add a legend in as few even rows as fit, with a note above it. Returns its height."""
    width_in = figure.get_figwidth()
    entry_in = 0.45 + CHARACTER_IN * max(map(len, handles))
    rows = math.ceil(len(handles) / max(1, int(width_in / entry_in)))
    note_lines = textwrap.wrap(note, int(width_in / CHARACTER_IN))
    place: Look = {"loc": "outside lower center", "ncols": math.ceil(len(handles) / rows)}
    figure.legend(
        handles.values(), handles, title="\n".join(note_lines), columnspacing=1.2, **place
    )
    return LINE_IN * (rows + len(note_lines)) + 0.1


def mark(
    axes: Axes,
    x: Any,
    y: Any,
    scheme: str,
    label: str,
    xerr: Any = None,
    yerr: Any = None,
    **changes: Any,
) -> None:
    """Plot points in a scheme's colour and marker, unless `changes` say otherwise."""
    colour, marker = LOOKS[scheme]
    look: Look = {
        "color": colour,
        "marker": marker,
        "markersize": {"*": 8, "D": 5, "s": 4.5}.get(marker, 5.5),  # These then look equally large.
        "markeredgecolor": "white",
        "markeredgewidth": 0.4,
        "linestyle": "none",
        "zorder": 3,
        **changes,
    }
    axes.errorbar(x, y, xerr=xerr, yerr=yerr, elinewidth=0.8, **look)
    axes.plot([], [], label=label, **look)  # The legend shows the marker without error bars.


def from_zero(axes: Axes) -> None:
    """Start the y axis just below zero, so that points at zero show whole."""
    low = min(axes.dataLim.ymin, 0)
    top = max(axes.dataLim.ymax, 1)
    axes.set_ylim(low - 0.04 * top, 1.08 * top)
    axes.grid(axis="y")
