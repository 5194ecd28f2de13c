"""The sensitivity studies: their points, and the corridor as each point sees it.

A point is a dictionary of `series`, `value`, `model` and `options`. With options it is solved;
without, its series names a scheme whose plan is put to the test unchanged.
"""

from typing import Any

from busband.corridor import Corridor
from busband.schema import DIRECTIONS, Pair, each
from busband.street import Street
from busband.studies.config import Config, Sweeps

Options = dict[str, Any]
LEVERS = ("cycle", "car_speeds", "bus_speeds", "left_order")


def label(value: float) -> str:
    return f"{value:g}"


def without(options: Options, *keys: str) -> Options:
    return {key: value for key, value in options.items() if key not in keys}


def points_of(
    corridor: Corridor, config: Config, wanted: Sweeps | None, tested: list[str]
) -> dict[str, list[Options]]:
    """The points of each sweep that can tell something about this corridor."""
    found: dict[str, list[Options]] = {}
    for name, sweep in wanted or ():
        if sweep is None or (corridor.bus is None and name != "car_flow"):
            continue
        found[name] = [
            _point(series, label(value), options)
            for value in sorted(set(sweep.values))
            for series, options in _series(name, value, config, tested).items()
        ]
    if "moves" in found:
        found["moves"] = _useful_budgets(corridor, found["moves"])
    if wanted is not None and "robust" in config.schemes:
        found["levers"] = _lever_points(corridor, config.options("traffic"))
    return {name: points for name, points in found.items() if points}


def varied(corridor: Corridor, sweep: str, value: str) -> Corridor:
    """The corridor with the swept input set to `value`; for car flow, multiplied by it."""
    signals, bus = corridor.intersections, corridor.bus
    if sweep == "bus_speed" and bus:
        signals = tuple(signal.replace(bus_speed_mps=None) for signal in signals)
        return corridor.replace(bus=bus.replace(speed_mps=float(value)), intersections=signals)
    if sweep == "dwell_sd" and bus:
        return corridor.replace(bus=bus.replace(dwell_sd_s=float(value)))
    if sweep == "car_flow":

        def scaled(flows: Pair[Any]) -> Pair[Any]:
            return each(lambda d: flows[d] and flows[d] * float(value))

        signals = tuple(
            signal.replace(flow_vph=scaled(signal.flow_vph), join_vph=scaled(signal.join_vph))
            for signal in signals
        )
        car = corridor.car.replace(flow_vph=scaled(corridor.car.flow_vph))
        return corridor.replace(car=car, intersections=signals)
    return corridor


def _point(series: str, value: str, options: Options) -> Options:
    model = options.get("model", "traffic")
    return {"series": series, "value": value, "model": model, "options": options}


def _series(sweep: str, value: float, config: Config, tested: list[str]) -> dict[str, Options]:
    ideal, traffic = config.options("ideal"), config.options("traffic")
    match sweep:
        case "rho":
            return {
                "band_required": ideal | {"rho": value, "require_band": True},
                "band_optional": without(ideal, "min_band") | {"rho": value, "require_band": False},
            }
        case "bus_speed":
            return {"joint": without(ideal, "bus_speeds")}
        case "frontier":
            return {"robust": without(traffic, "per_person") | {"rho": value}}
        case "moves":
            return {"robust": without(traffic, "move_budget") | {"max_moves": value}}
    return {scheme: {} for scheme in tested}


def _useful_budgets(corridor: Corridor, points: list[Options]) -> list[Options]:
    """No budget above the number of stops that may move, and none at all if no stop may."""
    movable = sum(
        signal.stop[d] != "none" and not signal.stop_locked[d]
        for signal in corridor.intersections
        for d in DIRECTIONS
    )
    return [point for point in points if movable and point["options"]["max_moves"] <= movable]


def _lever_points(corridor: Corridor, options: Options) -> list[Options]:
    """No lever, then each alone. Signals with unrelated cycles keep their common one."""
    common = Street.of(corridor).has_common_cycle
    pulled = [key for key in LEVERS if options.get(key) and (common or key != "cycle")]
    points = []
    for lever in ["none", *pulled] if len(pulled) > 1 else ["none"] * len(pulled):
        kept = without(options, *set(pulled) - {lever})
        if "car_speeds" not in kept:
            kept = without(kept, "pace_change")
        points.append(_point("robust", lever, kept))
    return points
