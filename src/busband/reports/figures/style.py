"""One look for every figure, and how a chart's panels are laid out."""

import math
import string
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import matplotlib as mpl
import pandas as pd
import seaborn as sns
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

COLUMN_IN, PAGE_IN = 88 / 25.4, 180 / 25.4
TALLEST_IN = 9.0
FONT_PT = 7
INK, RED, BAND = "#222222", "#CC3311", "#44AA99"
LOOKS = {  # Paul Tol's "muted" colours, and a marker, so that neither has to do alone
    "current": ("#777777", "s"),
    "baseline": ("#777777", "s"),
    "joint": ("#332288", "o"),
    "stops_only": ("#88CCEE", "h"),
    "offsets_only": ("#44AA99", "p"),
    "near": ("#DDCC77", "<"),
    "near_offsets": ("#999933", "^"),
    "far": ("#CC6677", ">"),
    "far_offsets": ("#AA4499", "v"),
    "robust": ("#117733", "D"),
    "retimed": ("#EE7733", "d"),
    "current_priority": ("#BBAA66", "8"),
    "robust_priority": ("#0077BB", "H"),
    "joint_margin": ("#6699CC", "P"),
    "published": ("#000000", "*"),
    "coordinator": ("#882255", "X"),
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
    height_in: float = 2.3  # of a row of panels
    same_rows: bool = False  # the panels share their y axis
    across: int | None = None  # panels in a row, for a chart that may run longer than a page


def styled() -> AbstractContextManager[None]:
    """The style in which figures are drawn and saved. Dollar signs stay text."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    sizes = "font.size axes.labelsize axes.titlesize xtick.labelsize ytick.labelsize"
    rc: dict[Any, Any] = {
        **sns.axes_style("ticks"),
        **sns.plotting_context("paper"),
        **dict.fromkeys([*sizes.split(), "legend.fontsize"], FONT_PT),
        **dict.fromkeys(["axes.linewidth", "xtick.major.width", "ytick.major.width"], 0.6),
        **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 2.5),
        **dict.fromkeys(["axes.spines.top", "axes.spines.right", "legend.frameon"], False),
        "font.family": ["DejaVu Sans", *[name for name in _CJK_FONTS if name in installed][:1]],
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


def is_wide(text: str) -> bool:
    """Whether the text has Chinese, Japanese or Korean characters."""
    return any(unicodedata.east_asian_width(character) in "WF" for character in text)


def compose(
    chart: Chart, panels: Sequence[Panel] | None = None, width_in: float | None = None
) -> Figure:
    """One panel fills a journal's column and more fill its page, with one legend below."""
    panels = panels or chart.panels
    across = min(chart.across or (2 if len(panels) == 4 else len(panels)), len(panels))
    down, tallest = len(panels) // across, math.inf if chart.across else TALLEST_IN
    width = width_in or (PAGE_IN if across > 1 or chart.across else COLUMN_IN)
    size = (width, min(chart.height_in * down, tallest - 0.6))
    figure = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    grid = figure.subplots(down, across, squeeze=False, sharey="row" if chart.same_rows else False)
    entries: dict[str, Any] = {}
    for letter, panel, axes in zip(cycle(string.ascii_lowercase), panels, grid.flat):
        panel(axes)
        if across > 1 and not chart.across:
            axes.set_title(f"({letter}) {axes.get_title('left')}")
        if chart.same_rows and not chart.across:
            axes.label_outer()
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        widest_in = 0.45 + 0.056 * max(map(len, entries))
        rows = -(-len(entries) // max(1, int(size[0] / widest_in)))
        columns = -(-len(entries) // rows)
        place: Look = {"loc": "outside lower center", "ncols": columns, "columnspacing": 1.2}
        figure.legend(entries.values(), entries, **place)
        figure.set_figheight(min(size[1] + 0.14 * rows + 0.1, tallest))
    return figure


def mark(axes: Axes, x: Any, y: Any, scheme: str, **options: Any) -> None:
    """Points in a scheme's colour and marker, with `xerr` and `yerr` if given."""
    colour, marker = LOOKS[scheme]
    size = {"*": 8, "D": 5, "s": 4.5}.get(marker, 5.5)
    look: Look = {
        "color": colour,
        "fmt": marker,
        "ms": size,
        "mec": "white",
        "mew": 0.4,
        "zorder": 3,
    }
    label = options.pop("label", None)
    axes.errorbar(x, y, elinewidth=0.8, **(look | options))
    if label:
        plain = {key: value for key, value in (look | options).items() if key[1:] != "err"}
        axes.plot([], [], plain.pop("fmt"), label=label, **plain)


def from_zero(axes: Axes) -> None:
    """Start the y axis just below zero, so that points at zero show whole."""
    low, top = min(axes.dataLim.ymin, 0), max(axes.dataLim.ymax, 1)
    axes.set_ylim(low - 0.04 * top, 1.08 * top)
    axes.grid(axis="y")
