"""The corridor as a sketch, and the speeds along it."""

from functools import partial
from itertools import pairwise

import pandas as pd
from matplotlib.axes import Axes

from busband.data.schema import DIRECTIONS
from busband.reports import words
from busband.reports.figures.labels import signal_label
from busband.reports.figures.style import FONT_PT, INK, LOOKS, TALLEST_IN, Chart, Look, from_zero
from busband.street import Street
from busband.studies.results import Results

# In the sketch, signals are one unit apart down the page, and a street is about one unit wide.
CENTRES = (0.0, 3.2)  # of today's street and of the planned one
HALF_WIDTH = 0.52
STOP_ACROSS = 0.3  # from the centre of its street
STOP_ALONG = 0.24  # from its signal
LOWEST_ROW_IN, HIGHEST_ROW_IN = 0.19, 0.42  # for a signal with its name and stops
NAME_IN = 0.1


def corridor(results: Results) -> Chart:
    """A sketch of today's stops and offsets, beside those of the recommended plan."""
    decisions = results.decisions
    data = decisions[decisions["scheme"].isin([results.baseline, results.recommended])]
    count = len(results.corridor.intersections)
    row_in = max(LOWEST_ROW_IN, min(HIGHEST_ROW_IN, 3.6 / count))
    return Chart(data, [partial(_sketch, results, data)], height_in=0.6 + count * row_in)


def speeds(results: Results) -> Chart | None:
    """The speeds that the recommended plan chose on each link, against today's."""
    street = results.street(results.recommended)
    rows = []
    for direction in DIRECTIONS:
        for start, end in pairwise(street.approaches[direction]):
            link = (direction, start.position_m, end.position_m)
            if street.plan.car_speeds_mps:
                rows.append(("car", *link, end.car_speed_mps, end.base_car_speed_mps))
            if street.plan.bus_speeds_mps:
                rows.append(("bus", *link, end.bus_speed_mps, end.base_bus_speed_mps))
    if not rows:
        return None
    columns = ["vehicle", "direction", "from_m", "to_m", "planned_mps", "today_mps"]
    data = pd.DataFrame(rows, columns=columns)
    panels = [
        partial(_draw_speeds, data, direction, results.recommended) for direction in DIRECTIONS
    ]
    return Chart(data, panels, height_in=2.0, same_rows=True)


def _sketch(results: Results, data: pd.DataFrame, axes: Axes) -> None:
    signals = results.corridor.intersections
    every = 1 + int(len(signals) * NAME_IN / (TALLEST_IN - 1.3))  # Name all signals, if they fit.
    shows_left_turns = results.plans[results.recommended].left_turns is not None
    schemes = (results.baseline, results.recommended)
    titles = (words.name_of(results.baseline), "Planned")
    headings = []
    for centre, scheme, title in zip(CENTRES, schemes, titles, strict=True):
        _draw_street(axes, results.street(scheme), centre, scheme)
        for row in data[data["scheme"] == scheme].to_dict("records")[::every]:
            lines = [f"{row['offset_s']:.1f} s"]
            orders = [row[f"{direction}_left_turn"] for direction in DIRECTIONS]
            if shows_left_turns and not all(map(words.missing, orders)):
                lines.append(
                    "/".join(words.DASH if words.missing(order) else order for order in orders)
                )
            look: Look = {"va": "center", "fontsize": FONT_PT - len(lines), "linespacing": 0.95}
            axes.text(centre + 0.85, row["signal"] - 1, "\n".join(lines), **look)
        cycle_s = results.plans[scheme].cycle_s
        headings.append(f"{title}\ncycle {cycle_s:g} s" if cycle_s else f"{title}\nown cycles")

    labels = [signal_label(number, signal.name) for number, signal in enumerate(signals, start=1)]
    axes.set_yticks(range(0, len(signals), every), labels[::every])
    axes.set_xticks([centre + 0.4 for centre in CENTRES], headings)
    axes.xaxis.tick_top()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.set(xlim=(-0.9, CENTRES[1] + 2.3), ylim=(len(signals) - 0.4, -0.6))


def _draw_street(axes: Axes, street: Street, centre: float, scheme: str) -> None:
    """Draw a street down the page with its cross streets, and its stops on the drivers' right."""
    count = len(street.timings)
    top, bottom = -0.6, count - 0.4
    axes.fill_betweenx(
        [top, bottom], centre - HALF_WIDTH, centre + HALF_WIDTH, color="#EBEBEB", lw=0
    )
    axes.vlines(centre, top, bottom, color="white", linewidth=0.8)
    axes.hlines(range(count), centre - 0.72, centre + 0.72, color=INK, linewidth=0.8)

    moves = street.plan.moves(street.corridor)
    size = min(5.5, max(1.5, 160 / count))
    grey = LOOKS["current"].colour
    for direction, ahead, marker in zip(DIRECTIONS, (1, -1), "v^", strict=True):
        kerb = centre - ahead * STOP_ACROSS
        for approach in street.approaches[direction]:
            look: Look = {"color": grey, "label": f"{direction.title()} stop"}
            if (direction, approach.signal) in moves:
                look = {"color": LOOKS[scheme].colour, "label": f"Moved {direction} stop"}
                look |= {"markeredgecolor": INK, "markeredgewidth": 0.8}
            if approach.stop != "none":
                past_signal = STOP_ALONG if approach.stop == "far" else -STOP_ALONG
                axes.plot(
                    kerb, approach.signal + ahead * past_signal, marker, markersize=size, **look
                )
            if approach.midblock:
                look = {"markersize": 0.6 * size, "color": grey, "label": "Mid-block stop"}
                axes.plot(kerb, approach.signal - ahead / 2, "o", **look)


def _draw_speeds(data: pd.DataFrame, direction: str, scheme: str, axes: Axes) -> None:
    today: Look = {"color": LOOKS["current"].colour, "linewidth": 0.7}
    planned: Look = {"color": LOOKS[scheme].colour, "linewidth": 1.4}
    for vehicle, links in data[data["direction"] == direction].groupby("vehicle", sort=False):
        ends_m = links[["from_m", "to_m"]].to_numpy().ravel()
        name, line = ("Buses", "-") if vehicle == "bus" else ("Cars", "--")
        axes.plot(ends_m, links["today_mps"].repeat(2), line, label=f"{name}, today", **today)
        axes.plot(ends_m, links["planned_mps"].repeat(2), line, label=f"{name}, planned", **planned)
    axes.set(xlabel="Position (m)", ylabel="Speed (m/s)", title=direction.title())
    # Both directions get the same scale, even where each is drawn by itself.
    fastest_mps = data[["planned_mps", "today_mps"]].max().max()
    axes.update_datalim([(axes.dataLim.xmin, fastest_mps)])
    from_zero(axes)
