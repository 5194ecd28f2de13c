"""The rows of a study's tables: a plan's figures, and its decisions."""

from typing import Any

import pandas as pd

from busband.data.outcome import Figures, Outcome
from busband.data.schema import DIRECTIONS, Pair
from busband.street import Street, travel_order
from busband.street.travellers import Travellers

Row = dict[str, Any]

WIDE_INTERVAL = 0.05  # An interval that is wider than this share of its mean is pointed out.
INTERVALS = {
    "bus_delay": "mean_bus_delay_s",
    "car_delay": "mean_car_delay_s",
    "cross_delay": "cross_delay_s",
    "network_time_loss": "network_time_loss_s",
}
"""The columns that have a 95% interval, and their fields of `Figures`."""


def figure_row(street: Street, predicted: Outcome | None, simulated: Outcome | None) -> Row:
    """The model's figures beside SUMO's. Whatever is missing or does not apply is None."""
    model = predicted.figures if predicted else Figures()
    sumo = simulated.figures if simulated else Figures()
    expected, measured = _common_figures(street, model), _common_figures(street, sumo)
    row: Row = {}
    for name in expected:
        row[f"predicted_{name}"] = expected[name]
        row[f"simulated_{name}"] = measured[name]
    plan, signals = street.plan, street.corridor.intersections
    moves = plan.moves(street.corridor)
    return row | {
        **_intervals(street, sumo, measured),
        "simulated_car_stops": sumo.car_stops,
        "simulated_car_nonstop_share": sumo.car_nonstop_share,
        "simulated_network_time_loss_s": sumo.network_time_loss_s,
        "edge_passes": model.edge_passes,
        "incidents": sum((sumo.incidents or {}).values()) if simulated else None,
        "cycle_s": plan.cycle_s,
        "stops_moved": len(moves),
        "move_cost": sum(signals[index].move_cost[direction] for direction, index in moves),
        "solver_status": plan.solver.status if plan.solver else None,
        "warnings": " | ".join(dict.fromkeys([*model.warnings, *sumo.warnings])),
    }


def decision_rows(street: Street) -> list[Row]:
    """What a plan sets at each signal, and on the links that arrive there."""
    plan, has_bus = street.plan, street.corridor.bus is not None
    approaches = {
        direction: travel_order(direction, street.approaches[direction]) for direction in DIRECTIONS
    }
    rows = []
    for index, signal in enumerate(street.corridor.intersections):
        timing = street.timings[index]
        row: Row = {
            "signal": index + 1,
            "name": signal.name,
            "cycle_s": timing.cycle_s,
            "offset_s": plan.offsets_s[index],
        }
        for direction in DIRECTIONS:
            approach = approaches[direction][index]
            row |= {
                f"{direction}_stop": approach.stop,
                f"{direction}_stop_moves": approach.stop != signal.stop[direction],
                f"{direction}_left_turn": timing.left_order(direction),
                f"{direction}_car_speed_mps": approach.car_speed_mps,
                f"{direction}_bus_speed_mps": approach.bus_speed_mps if has_bus else None,
            }
        rows.append(row)
    return rows


def typed_frame(rows: list[Row], columns: list[str] | None = None) -> pd.DataFrame:
    """A table whose numbers stay numbers, and whose counts stay whole, beside blank cells."""
    frame = pd.DataFrame(rows, columns=columns)
    numbers = [name for name in frame if name.endswith(("_s", "_share", "car_stops", "_cost"))]
    counts = ("edge_passes", "incidents", "stops_moved")
    return frame.astype(dict.fromkeys(numbers, float) | dict.fromkeys(counts, "Int64"))


def _common_figures(street: Street, figures: Figures) -> Row:
    """The figures that both a model and SUMO give. Without a bus line, its figures are blank."""
    has_bus = street.corridor.bus is not None

    def over_buses(by_direction: Pair[float] | None) -> float | None:
        if by_direction is None or not has_bus:
            return None
        return Travellers.of(street).mean_over_buses(by_direction)

    band_s, bands_s = figures.band_s, figures.bands_s
    return {
        "bus_delay_s": figures.mean_bus_delay_s if has_bus else None,
        "band_s": band_s,
        "car_delay_s": figures.mean_car_delay_s,
        "cross_delay_s": figures.cross_delay_s,
        "bus_travel_s": over_buses(figures.bus_travel_s),
        "bus_travel_p95_s": over_buses(figures.bus_travel_p95_s),
        "band_share": None if band_s is None else band_s / street.cycle_s,
        "outbound_band_s": None if bands_s is None else bands_s.outbound,
        "inbound_band_s": None if bands_s is None else bands_s.inbound,
    }


def _intervals(street: Street, sumo: Figures, measured: Row) -> Row:
    """The half-widths of SUMO's 95% intervals, and the names of those that are wide."""
    widths_s = {name: (sumo.ci95 or {}).get(field) for name, field in INTERVALS.items()}
    if street.corridor.bus is None:
        widths_s["bus_delay"] = None
    wide = [
        name
        for name in ("bus_delay", "car_delay")
        if (widths_s[name] or 0) > WIDE_INTERVAL * abs(measured[f"{name}_s"] or 0)
    ]
    row: Row = {f"{name}_ci95_s": width_s for name, width_s in widths_s.items()}
    return row | {"wide_intervals": " ".join(wide)}
