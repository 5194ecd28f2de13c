"""The corridor as a sketch, and the speeds along it."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.optimize import isotonic_regression

from busband.data.schema import DIRECTIONS
from busband.models.traffic.tables.records import Floats
from busband.reports import words
from busband.reports.figures.style import (
    FONT_PT,
    INK,
    LOOKS,
    TALLEST_IN,
    Chart,
    Look,
    from_zero,
    is_wide,
)
from busband.street import Street
from busband.studies.results import Results

ROW_IN = 0.19  # the least height at which a signal has room for its name and stops
CENTRES = (0.0, 3.2)  # of today's street and of the planned one
STOP = {"outbound": (-0.3, "v"), "inbound": (0.3, "^")}  # across the street, and the marker


def signal_label(number: int, name: str, most: int = 22) -> str:
    """Such as "3. Huayuan Road". Wide scripts get fewer characters."""
    return f"{number}. {words.one_line(name, most // 2 if is_wide(name) else most)}"


def spaced(wanted: Floats, gap: float) -> Floats:
    """Rising places from 0 to 1, each as near to its own as `gap` between them allows."""
    ladder = gap * np.arange(len(wanted))
    return isotonic_regression(wanted - ladder).x.clip(0, max(1 - ladder[-1], 0)) + ladder


def corridor(results: Results) -> Chart:
    data = results.decisions[
        results.decisions["scheme"].isin([results.baseline, results.recommended])
    ]
    count = len(results.corridor.intersections)
    height = 0.6 + count * max(ROW_IN, min(0.42, 3.6 / count))
    return Chart(data, [partial(_sketch, results, data)], height)


def speeds(results: Results) -> Chart | None:
    street = results.street(results.recommended)
    chosen = {"car": street.plan.car_speeds_mps, "bus": street.plan.bus_speeds_mps}
    rows = [
        (vehicle, direction, start.position_m, link.position_m, planned, today)
        for direction in DIRECTIONS
        for start, link in zip(
            street.approaches[direction], street.approaches[direction][1:], strict=False
        )
        for vehicle, planned, today in (
            ("car", link.car_speed_mps, link.base_car_speed_mps),
            ("bus", link.bus_speed_mps, link.base_bus_speed_mps),
        )
        if chosen[vehicle]
    ]
    columns = ["vehicle", "direction", "from_m", "to_m", "planned_mps", "today_mps"]
    data = pd.DataFrame(rows, columns=columns)
    panels = [partial(_speeds, data, direction, results.recommended) for direction in DIRECTIONS]
    return Chart(data, panels, 2.0, same_rows=True) if rows else None


def _sketch(results: Results, data: pd.DataFrame, axes: Axes) -> None:
    signals = results.corridor.intersections
    step = 1 + int(len(signals) * 0.1 / (TALLEST_IN - 1.3))  # name every signal, if they fit
    for centre, scheme in zip(CENTRES, (results.baseline, results.recommended), strict=True):
        _draw_street(axes, results.street(scheme), centre, scheme)
        for row in data[data["scheme"] == scheme].to_dict("records")[::step]:
            orders = [row[f"{d}_left_turn"] for d in DIRECTIONS]
            text = f"{row['offset_s']:.1f} s"
            if results.plans[results.recommended].left_turns and not all(
                map(words.missing, orders)
            ):
                text += "\n" + "/".join(words.DASH if words.missing(o) else o for o in orders)
            size = FONT_PT - 1 - ("\n" in text)
            axes.text(
                centre + 0.85, row["signal"] - 1, text, va="center", fontsize=size, linespacing=0.95
            )
    labels = [signal_label(k, signal.name) for k, signal in enumerate(signals, start=1)]
    axes.set_yticks(range(0, len(signals), step), labels[::step])
    cycles = [results.plans[scheme].cycle_s for scheme in (results.baseline, results.recommended)]
    heads = [
        f"{title}\n" + (f"cycle {cycle:g} s" if cycle else "own cycles")
        for title, cycle in zip((words.name_of(results.baseline), "Planned"), cycles, strict=True)
    ]
    axes.set_xticks([centre + 0.4 for centre in CENTRES], heads)
    axes.xaxis.tick_top()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.set(xlim=(-0.9, CENTRES[1] + 2.3), ylim=(len(signals) - 0.4, -0.6))


def _draw_street(axes: Axes, street: Street, centre: float, scheme: str) -> None:
    count, moved = len(street.timings), street.plan.moves(street.corridor)
    size = min(5.5, max(1.5, 160 / count))
    axes.fill_betweenx([-0.6, count - 0.4], centre - 0.52, centre + 0.52, color="#EBEBEB", lw=0)
    axes.vlines(centre, -0.6, count - 0.4, color="white", linewidth=0.8)
    axes.hlines(range(count), centre - 0.72, centre + 0.72, color=INK, linewidth=0.8)
    for direction, ahead in zip(DIRECTIONS, (1, -1), strict=True):
        across, marker = STOP[direction]
        for approach in street.approaches[direction]:
            look: Look = {
                "ms": size,
                "color": LOOKS["current"][0],
                "label": f"{direction.title()} stop",
            }
            if (direction, approach.signal) in moved:
                look = {"ms": size, "color": LOOKS[scheme][0], "mec": INK, "mew": 0.8}
                look["label"] = f"Moved {direction} stop"
            if approach.stop != "none":
                along = ahead * (0.24 if approach.stop == "far" else -0.24)
                axes.plot(centre + across, approach.signal + along, marker, **look)
            if approach.midblock:
                look = {"ms": size * 0.6, "color": LOOKS["current"][0], "label": "Mid-block stop"}
                axes.plot(centre + across, approach.signal - ahead / 2, "o", **look)


def _speeds(data: pd.DataFrame, direction: str, scheme: str, axes: Axes) -> None:
    for vehicle, rows in data[data["direction"] == direction].groupby("vehicle", sort=False):
        along = rows[["from_m", "to_m"]].to_numpy().ravel()
        line = "-" if vehicle == "bus" else "--"
        for when, shown in (("today", "current"), ("planned", scheme)):
            look: Look = {"color": LOOKS[shown][0], "lw": 0.7 if when == "today" else 1.4}
            label = f"{'Buses' if vehicle == 'bus' else 'Cars'}, {when}"
            axes.plot(along, rows[f"{when}_mps"].repeat(2), line, label=label, **look)
    axes.set(xlabel="Position (m)", ylabel="Speed (m/s)", title=direction.title())
    axes.update_datalim([(axes.dataLim.xmin, data[["planned_mps", "today_mps"]].max().max())])
    from_zero(axes)
