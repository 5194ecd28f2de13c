"""The sensitivity studies: their points, and the corridor as each point sees it."""

from typing import Any, TypedDict, get_args

from busband.data.corridor import Corridor
from busband.data.schema import Pair, each
from busband.data.settings import Model
from busband.optimize.levers import movable_stops
from busband.street import Street
from busband.studies.config import Config, Lever, Sweeps

Options = dict[str, Any]
"""Keywords of `busband.solve`."""

CEILING_RHO = 0.9  # Under a ceiling on car delay, cars count only enough to break ties.
SWEEPS_WITHOUT_BUSES = ("car_flow", "levers")


class SweepPoint(TypedDict):
    """One value of one curve. It is a plain dictionary, so that Snakemake can compare it."""

    series: str
    """The name of the curve."""
    value: str
    options: Options
    """What the point is solved with. Without any, the scheme named `series` is tested unchanged."""


def key_of(point: SweepPoint) -> str:
    """The name of a point's plan and runs."""
    return f"{point['series']}@{point['value']}"


def model_of(sweep: str) -> Model:
    """The paper's two sweeps use its model."""
    return "ideal" if sweep in ("rho", "bus_speed") else "traffic"


def label(value: float | str) -> str:
    """A swept value as it stands in the names of files."""
    return value if isinstance(value, str) else f"{value:g}"


def without(options: Options, *keys: str) -> Options:
    return {key: value for key, value in options.items() if key not in keys}


def points_of(
    corridor: Corridor, config: Config, wanted: Sweeps | None, tested: list[str]
) -> dict[str, list[SweepPoint]]:
    """The points of each sweep that can tell something about this corridor.

    `tested` are the schemes whose plans are put to the test unchanged.
    """
    points_by_sweep = {}
    for name, sweep in wanted or ():
        if sweep is None or (corridor.bus is None and name not in SWEEPS_WITHOUT_BUSES):
            continue
        points = [
            SweepPoint(series=series, value=label(value), options=options)
            for value in dict.fromkeys(sweep.values)
            for series, options in _series(corridor, config, name, value, tested).items()
        ]
        if points:
            points_by_sweep[name] = points
    return points_by_sweep


def varied(corridor: Corridor, sweep: str, value: str) -> Corridor:
    """The corridor with the swept input set to `value`; for car flow, multiplied by it."""
    bus = corridor.bus
    if sweep == "bus_speed" and bus:
        signals = [signal.replace(bus_speed_mps=None) for signal in corridor.intersections]
        return corridor.replace(bus=bus.replace(speed_mps=float(value)), intersections=signals)
    if sweep == "dwell_sd" and bus:
        return corridor.replace(bus=bus.replace(dwell_sd_s=float(value)))
    if sweep == "car_flow":
        return _with_flows_times(corridor, float(value))
    return corridor


def _with_flows_times(corridor: Corridor, factor: float) -> Corridor:
    """The corridor with so many times the flow along its artery."""

    def scaled(flows_vph: Pair[Any]) -> Pair[Any]:
        def one_way(direction: Any) -> float | None:
            return None if flows_vph[direction] is None else factor * flows_vph[direction]

        return each(one_way)

    signals = [
        signal.replace(flow_vph=scaled(signal.flow_vph), join_vph=scaled(signal.join_vph))
        for signal in corridor.intersections
    ]
    car = corridor.car.replace(flow_vph=scaled(corridor.car.flow_vph))
    return corridor.replace(car=car, intersections=signals)


def _series(
    corridor: Corridor, config: Config, sweep: str, value: Any, tested: list[str]
) -> dict[str, Options]:
    """The options of each series at one value. There is none where the value does not apply."""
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
        case "car_ceiling":
            # The job adds the ceiling, once it has the plan that the ceiling is a multiple of.
            return {"robust": without(traffic, "per_person") | {"rho": CEILING_RHO}}
        case "moves":
            if len(movable_stops(corridor)) < max(value, 1):
                return {}
            return {"robust": without(traffic, "move_budget") | {"max_moves": value}}
        case "levers":
            return _one_lever(corridor, traffic, value) if "robust" in tested else {}
    return {scheme: {} for scheme in tested}


def _one_lever(corridor: Corridor, options: Options, lever: str) -> dict[str, Options]:
    """The options with every other lever off. There are none if that is `robust` itself."""
    levers_on = {key for key in get_args(Lever) if options.get(key)}
    if not Street.of(corridor).has_common_cycle:
        levers_on.discard("cycle")  # Signals with unrelated cycles cannot do without it.
    turned_off = levers_on - {lever}
    if not turned_off or (lever != "none" and lever not in levers_on):
        return {}
    if "car_speeds" in turned_off:
        turned_off.add("pace_change")
    return {"robust": without(options, *turned_off)}
