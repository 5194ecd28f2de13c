"""What buses gain against what cars lose, and against the stops that have to move."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from busband.data.plan import Plan
from busband.reports import words
from busband.reports.figures.schemes import AXES, columns_of
from busband.reports.figures.style import INK, LOOKS, Chart, Look, from_zero, mark
from busband.street.objective import Objective
from busband.studies.results import Results

REFERENCES = ("current", "baseline", "coordinator", "published", "joint", "robust")
AIMS = ("rho", "max_car_delay_s")
DELAYS = ["bus_delay", "car_delay"]
GREEN = LOOKS["robust"][0]
_LABEL = (0.1, 0.06)  # the room that a label takes, in shares of the axes
_SIDES = [(-1, 0), (0, -1), (-1, -1), (1, 0), (0, 1), (1, 1)]  # empty below the frontier


def frontier(results: Results) -> Chart | None:
    if results.corridor.bus is None:
        return None
    shown = [s for s in dict.fromkeys([*REFERENCES, results.recommended]) if s in results.plans]
    rows = [
        results.row(s) | (_aims(results, results.plans[s]) if s == "robust" else {}) for s in shown
    ]
    for sweep in ("frontier", "car_ceiling"):
        for row in results.sweep(sweep).to_dict("records"):
            aims = _aims(results, results.sweep_plan(sweep, "robust", row["value"]))
            if not any(aims.items() <= other.items() for other in rows):
                rows.append(row | aims | {"scheme": "frontier"})
    data = pd.DataFrame(rows).reindex(columns=[*results.comparison, *AIMS])
    data = columns_of(data, ["scheme", *AIMS], DELAYS)
    data = data.astype(dict.fromkeys(data.columns[1:], float))
    return Chart(data, [partial(_frontier, data)], 2.8)


def moves(results: Results) -> Chart | None:
    rows = results.sweep("moves").rename(columns={"value": "budget"})
    if rows.empty:
        return None
    plans = [results.sweep_plan("moves", "robust", budget) for budget in rows["budget"]]
    if "robust" in results.plans and (
        len(results.plans["robust"].moves(results.corridor)) > rows["stops_moved"].max()
    ):
        free = results.comparison.query("scheme == 'robust' and model == 'traffic'")
        rows, plans = pd.concat([rows, free], ignore_index=True), [*plans, results.plans["robust"]]
    rho = _aims(results, plans[0])["rho"]
    data = columns_of(rows, ["budget", "stops_moved", "move_cost"], DELAYS)
    for source in ("predicted", "simulated"):
        delay = rho * data[f"{source}_bus_delay_s"] + (1 - rho) * data[f"{source}_car_delay_s"]
        data = data.assign(**{f"{source}_gain_s": delay.iloc[0] - delay})
    data = data.assign(moved=["; ".join(words.moves(results.corridor, plan)) for plan in plans])
    return Chart(data, [partial(_by_moves, data, figure) for figure in ("gain", *DELAYS)], 2.0)


def _aims(results: Results, plan: Plan) -> dict[str, Any]:
    assert plan.settings is not None
    rho = Objective.of(results.street(results.baseline), plan.settings).bus_weight
    return dict(zip(AIMS, (rho, plan.settings.max_car_delay), strict=True))


def _frontier(rows: pd.DataFrame, axes: Axes) -> None:
    line = rows.dropna(subset="rho").sort_values("predicted_car_delay_s")
    if len(line) > 1:
        predicted = line["predicted_car_delay_s"], line["predicted_bus_delay_s"]
        axes.plot(
            *predicted,
            "o-",
            color=GREEN,
            mfc="white",
            ms=3,
            lw=0.8,
            label="Frontier by \N{GREEK SMALL LETTER RHO}, model",
        )
    for scheme, own in rows.dropna(subset="simulated_bus_delay_s").groupby("scheme", sort=False):
        at = own["simulated_car_delay_s"], own["simulated_bus_delay_s"]
        errors = {"xerr": own["car_delay_ci95_s"], "yerr": own["bus_delay_ci95_s"]}
        if scheme == "frontier":
            mark(axes, *at, "robust", fmt="o", ms=4, label="Frontier, SUMO", **errors)
        else:
            mark(axes, *at, str(scheme), label=f"{words.name_of(str(scheme))}, SUMO", **errors)
    axes.set(xlabel=AXES["car_delay"], ylabel=AXES["bus_delay"])
    axes.margins(x=0.2)
    from_zero(axes)
    _label_points(axes, rows)


def _label_points(axes: Axes, rows: pd.DataFrame) -> None:
    """Write rho or the ceiling on a free side of each point of the frontier, or not at all."""
    axes.autoscale_view(scaley=False)

    def places(source: str) -> pd.DataFrame:
        at = rows[[f"{source}_car_delay_s", f"{source}_bus_delay_s"]].to_numpy()
        return pd.DataFrame(axes.transLimits.transform(at))

    predicted, simulated = places("predicted"), places("simulated")
    on_line = rows["rho"].notna().to_numpy()
    taken = pd.concat([predicted[on_line], simulated]).dropna().to_numpy().tolist()
    corners = predicted[on_line].sort_values(0).to_numpy()
    taken += [spot for a, b in pairwise(corners) for spot in np.linspace(a, b, 20).tolist()]
    aims = rows[list(AIMS)].to_numpy()
    for (rho, ceiling), (x, y) in zip(aims, simulated.fillna(predicted).to_numpy(), strict=True):
        text = f"{rho:.2g}" if words.missing(ceiling) else f"≤{ceiling:.0f}"
        spots = [(x + 0.75 * _LABEL[0] * dx, y + 0.85 * _LABEL[1] * dy) for dx, dy in _SIDES]
        free = [
            (a, b)
            for a, b in spots
            if 0.05 < a < 0.95
            and 0.03 < b < 0.97
            and all(abs(a - c) > 0.6 * _LABEL[0] or abs(b - d) > 0.6 * _LABEL[1] for c, d in taken)
        ]
        if free and not words.missing(rho):
            look: Look = {"ha": "center", "va": "center", "fontsize": 6, "color": INK}
            axes.text(free[0][0], free[0][1], text, transform=axes.transAxes, **look)
            taken.append(list(free[0]))


def _by_moves(rows: pd.DataFrame, figure: str, axes: Axes) -> None:
    moved = rows["stops_moved"].astype(int)
    axes.plot(
        moved, rows[f"predicted_{figure}_s"], "o-", color=GREEN, mfc="white", ms=3, label="Model"
    )
    widths = rows.get(f"{figure}_ci95_s")
    mark(axes, moved, rows[f"simulated_{figure}_s"], "robust", yerr=widths, label="SUMO")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.set(xlabel="Stops moved", ylabel=AXES.get(figure, "Weighted delay saved (s)"))
    from_zero(axes)
