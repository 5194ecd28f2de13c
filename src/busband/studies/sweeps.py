"""The sensitivity studies: their points, and the corridor as each point sees it.

A point is a dictionary of `series`, `value` and `options`. With options it is solved;
without, its series names a scheme whose plan is put to the test unchanged.
"""

from typing import Any, get_args

from busband.data.corridor import Corridor
from busband.data.schema import Pair, each
from busband.data.settings import Model
from busband.optimize.levers import movable_stops
from busband.street import Street
from busband.studies.config import Config, Lever, Sweeps

Options = dict[str, Any]
CEILING_RHO = 0.9  # under a ceiling on car delay, cars count only enough to break ties


def model_of(sweep: str) -> Model:
    return "ideal" if sweep in ("rho", "bus_speed") else "traffic"


def label(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def without(options: Options, *keys: str) -> Options:
    return {key: value for key, value in options.items() if key not in keys}


def points_of(
    corridor: Corridor, config: Config, wanted: Sweeps | None, tested: list[str]
) -> dict[str, list[Options]]:
    """The points of each sweep that can tell something about this corridor."""
    found = {
        name: [
            {"series": series, "value": label(value), "options": options}
            for value in dict.fromkeys(sweep.values)
            for series, options in _series(corridor, config, name, value, tested).items()
        ]
        for name, sweep in wanted or ()
        if sweep and (corridor.bus or name in ("car_flow", "levers"))
    }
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


def _series(
    corridor: Corridor, config: Config, sweep: str, value: Any, tested: list[str]
) -> dict[str, Options]:
    """The options of each series at one value; no series where the value does not apply."""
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
            return {"robust": without(traffic, "per_person", "max_car_delay") | {"rho": value}}
        case "car_ceiling":  # the job adds the ceiling, once it has the reference plan
            return {"robust": without(traffic, "per_person") | {"rho": CEILING_RHO}}
        case "moves":
            budget = without(traffic, "move_budget") | {"max_moves": value}
            return {"robust": budget} if len(movable_stops(corridor)) >= max(value, 1) else {}
        case "levers":
            return _one_lever(corridor, traffic, value) if "robust" in tested else {}
    return {scheme: {} for scheme in tested}


def _one_lever(corridor: Corridor, options: Options, lever: str) -> dict[str, Options]:
    """Of the levers that are on, only this one. Signals with unrelated cycles keep a common one."""
    common = Street.of(corridor).has_common_cycle
    pulled = {key for key in get_args(Lever) if options.get(key) and (common or key != "cycle")}
    if lever not in {"none", *pulled} or not (others := pulled - {lever}):
        return {}
    return {"robust": without(options, *others, *["pace_change"] * ("car_speeds" in others))}
