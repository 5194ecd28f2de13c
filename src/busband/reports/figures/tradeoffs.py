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
from busband.reports.figures.style import GREEN, INK, Chart, Look, from_zero, mark
from busband.street.objective import Objective
from busband.studies.results import Results

REFERENCE_SCHEMES = ("current", "baseline", "coordinator", "published", "joint", "robust")
AIMS = ["rho", "max_car_delay_s"]  # what a plan on the frontier was solved for
DELAYS = ["bus_delay", "car_delay"]
MODEL_LINE: Look = {"marker": "o", "color": GREEN, "markerfacecolor": "white", "markersize": 3}

# The room that a point's label takes, as shares of the axes.
LABEL_WIDTH, LABEL_HEIGHT = 0.1, 0.06
# The sides of a point on which its label is tried. It is emptier below the frontier.
LABEL_SIDES = [(-1, 0), (0, -1), (-1, -1), (1, 0), (0, 1), (1, 1)]


def frontier(results: Results) -> Chart | None:
    """Bus delay against car delay, for the main plans and for those of two sweeps."""
    if results.corridor.bus is None:
        return None
    rows = []
    for scheme in dict.fromkeys([*REFERENCE_SCHEMES, results.recommended]):
        if scheme in results.plans:
            aims = _aims(results, results.plans[scheme]) if scheme == "robust" else {}
            rows.append(results.row(scheme) | aims)
    for sweep in ("frontier", "car_ceiling"):
        for row in results.sweep(sweep).to_dict("records"):
            aims = _aims(results, results.sweep_plan(sweep, "robust", row["value"]))
            is_shown = any(aims.items() <= other.items() for other in rows)
            if not is_shown:
                rows.append(row | aims | {"scheme": "frontier"})
    data = pd.DataFrame(rows).reindex(columns=[*results.comparison, *AIMS])
    data = columns_of(data, ["scheme", *AIMS], DELAYS)
    data = data.astype(dict.fromkeys(data.columns[1:], float))
    return Chart(data, [partial(_draw_frontier, data)], height_in=2.8)


def moves(results: Results) -> Chart | None:
    """What each budget of stop moves gains, and the plan without a budget if it moves more."""
    rows = results.sweep("moves").rename(columns={"value": "budget"})
    if rows.empty:
        return None
    plans = [results.sweep_plan("moves", "robust", budget) for budget in rows["budget"]]
    unlimited = results.plans.get("robust")
    if unlimited and len(unlimited.moves(results.corridor)) > rows["stops_moved"].max():
        its_row = results.comparison.query("scheme == 'robust' and model == 'traffic'")
        rows = pd.concat([rows, its_row], ignore_index=True)
        plans.append(unlimited)
    rho = _aims(results, plans[0])["rho"]
    data = columns_of(rows, ["budget", "stops_moved", "move_cost"], DELAYS)
    for source in ("predicted", "simulated"):
        weighted_s = rho * data[f"{source}_bus_delay_s"] + (1 - rho) * data[f"{source}_car_delay_s"]
        data = data.assign(**{f"{source}_gain_s": weighted_s.iloc[0] - weighted_s})
    data = data.assign(moved=["; ".join(words.moves(results.corridor, plan)) for plan in plans])
    panels = [partial(_draw_by_moves, data, figure) for figure in ("gain", *DELAYS)]
    return Chart(data, panels, height_in=2.0)


def _aims(results: Results, plan: Plan) -> dict[str, Any]:
    assert plan.settings is not None
    rho = Objective.of(results.street(results.baseline), plan.settings).bus_weight
    return {"rho": rho, "max_car_delay_s": plan.settings.max_car_delay}


def _draw_frontier(rows: pd.DataFrame, axes: Axes) -> None:
    line = rows.dropna(subset="rho").sort_values("predicted_car_delay_s")
    if len(line) > 1:
        label = "Frontier by \N{GREEK SMALL LETTER RHO}, model"
        cars_s, buses_s = line["predicted_car_delay_s"], line["predicted_bus_delay_s"]
        axes.plot(cars_s, buses_s, linewidth=0.8, label=label, **MODEL_LINE)
    for scheme, points in rows.dropna(subset="simulated_bus_delay_s").groupby("scheme", sort=False):
        cars_s, buses_s = points["simulated_car_delay_s"], points["simulated_bus_delay_s"]
        errors = {"xerr": points["car_delay_ci95_s"], "yerr": points["bus_delay_ci95_s"]}
        if scheme == "frontier":
            mark(
                axes,
                cars_s,
                buses_s,
                "robust",
                "Frontier, SUMO",
                marker="o",
                markersize=4,
                **errors,
            )
        else:
            mark(
                axes, cars_s, buses_s, str(scheme), f"{words.name_of(str(scheme))}, SUMO", **errors
            )
    axes.set(xlabel=AXES["car_delay"], ylabel=AXES["bus_delay"])
    axes.margins(x=0.2)
    from_zero(axes)
    _label_points(axes, rows)


def _label_points(axes: Axes, rows: pd.DataFrame) -> None:
    """Write rho or the ceiling on a free side of each point of the frontier, or not at all."""
    axes.autoscale_view(scaley=False)

    def points_of(source: str) -> pd.DataFrame:
        """The points as shares of the axes."""
        delays_s = rows[[f"{source}_car_delay_s", f"{source}_bus_delay_s"]].to_numpy()
        return pd.DataFrame(axes.transLimits.transform(delays_s), columns=["x", "y"])

    predicted, simulated = points_of("predicted"), points_of("simulated")
    on_line = predicted[rows["rho"].notna().to_numpy()]
    taken = pd.concat([on_line, simulated]).dropna().to_numpy().tolist()
    for start, end in pairwise(on_line.sort_values("x").to_numpy()):
        taken += np.linspace(start, end, 20).tolist()

    points = simulated.fillna(predicted).to_numpy()
    look: Look = {"ha": "center", "va": "center", "fontsize": 6, "color": INK}
    for (rho, ceiling_s), (x, y) in zip(rows[AIMS].to_numpy(), points, strict=True):
        place = None if words.missing(rho) else _free_place_beside(x, y, taken)
        if place:
            text = f"{rho:.2g}" if words.missing(ceiling_s) else f"≤{ceiling_s:.0f}"
            axes.text(*place, text, transform=axes.transAxes, **look)
            taken.append(list(place))


def _free_place_beside(x: float, y: float, taken: list[list[float]]) -> tuple[float, float] | None:
    for right, up in LABEL_SIDES:
        label_x = x + 0.75 * LABEL_WIDTH * right
        label_y = y + 0.85 * LABEL_HEIGHT * up
        is_inside = 0.05 < label_x < 0.95 and 0.03 < label_y < 0.97
        covers_something = any(
            abs(label_x - other_x) <= 0.6 * LABEL_WIDTH
            and abs(label_y - other_y) <= 0.6 * LABEL_HEIGHT
            for other_x, other_y in taken
        )
        if is_inside and not covers_something:
            return label_x, label_y
    return None


def _draw_by_moves(rows: pd.DataFrame, figure: str, axes: Axes) -> None:
    moved = rows["stops_moved"].astype(int)
    axes.plot(moved, rows[f"predicted_{figure}_s"], label="Model", **MODEL_LINE)
    intervals = rows.get(f"{figure}_ci95_s")
    mark(axes, moved, rows[f"simulated_{figure}_s"], "robust", "SUMO", yerr=intervals)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.set(xlabel="Stops moved", ylabel=AXES.get(figure, "Weighted delay saved (s)"))
    from_zero(axes)
