"""Fit the traffic model's `Drivers` to SUMO, on seeded corridors that nothing else is judged on.

`python -m benchmarks.calibration` prints the fit beside the values in `models/traffic/drivers.py`.
"""

import random
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import busband
from busband.data.schema import DIRECTIONS
from busband.data.settings import Settings
from busband.models.traffic import predict
from busband.models.traffic.capacity import loads
from busband.models.traffic.drivers import Drivers
from busband.street import Street

CARS_ALONE, MIXED, BUSES_ALONE = "cars alone", "buses in mixed traffic", "buses alone"
# The seeds of each group's corridors. The later ones in mixed traffic all have a lane to pass in.
GROUPS: dict[str, Sequence[int]] = {
    CARS_ALONE: range(18),
    MIXED: [*range(18, 24), *(seed for seed in range(48, 66) if seed % 3)],
    BUSES_ALONE: range(24, 48),
}
SUMO_SEEDS = 4
MODEL_PERIODS = 8
# The fields of `Drivers` that the cars alone decide, each with its least and most value.
CAR_HABITS = {
    "running_time_factor": (1.0, 1.1),
    "start_loss_s": (-2.0, 3.0),
    "amber_use": (0.0, 2.5),
    "headway_factor": (0.8, 1.2),
    "random_lane_share": (0.0, 1.0),
}


def street_for(seed: int) -> Street:
    """Four signals, with a green wave outbound on every other corridor."""
    rng = random.Random(f"calibration {seed}")
    cycle_s = rng.randrange(60, 161, 10)
    speed_mps = rng.uniform(11, 20)
    positions_m = np.cumsum([rng.randrange(150, 900) for _ in range(4)]).tolist()
    signals = [
        {
            "name": f"S{index + 1}",
            "position_m": position_m,
            "red_s": round(cycle_s * rng.uniform(0.3, 0.65)),
            "offset_s": rng.uniform(0, cycle_s) if seed % 2 else position_m / speed_mps,
        }
        for index, position_m in enumerate(positions_m)
    ]
    car = {"speed_mps": speed_mps, "lanes": 1 + seed % 3, "flow_vph": 1}
    data: dict[str, Any] = {"name": "Calibration", "cycle_s": cycle_s, "cross": {"flow_vph": 0}}
    data |= {"car": car, "intersections": signals}

    # The flow fills from 30% to 90% of the tightest signal's capacity.
    load_of_one_car = max(loads(Street.of(busband.Corridor.checked(data))).values())
    car["flow_vph"] = round(rng.uniform(0.3, 0.9) / load_of_one_car)
    if seed not in GROUPS[CARS_ALONE]:
        is_mixed = seed in GROUPS[MIXED]
        car["flow_vph"] = round(0.8 * car["flow_vph"]) if is_mixed else 0
        lane = "mixed" if is_mixed else "exclusive"
        data["bus"] = {"speed_mps": 0.8 * speed_mps, "dwell_s": 20, "headway_s": 300, "lane": lane}
        for signal in signals:
            signal["stop"] = rng.choice(["near", "far"])
    return Street.of(busband.Corridor.checked(data))


@cache
def measured(seed: int) -> busband.Figures:
    return busband.simulate(street_for(seed).corridor, seeds=SUMO_SEEDS).figures


def errors(drivers: Drivers, group: str, vehicle: str = "bus") -> np.ndarray:
    """The relative error of the delay on each of a group's corridors, each way."""
    key = "car_delay_s" if group == CARS_ALONE else f"{vehicle}_delay_s"
    result = []
    for seed in GROUPS[group]:
        prediction = predict(street_for(seed), Settings(), MODEL_PERIODS, drivers)
        predicted_s, measured_s = getattr(prediction.figures, key), getattr(measured(seed), key)
        result += [predicted_s[direction] / measured_s[direction] - 1 for direction in DIRECTIONS]
    return np.array(result)


def fitted() -> Drivers:
    """Fit the cars first, then the buses, and last how the two mix, which is much noisier."""
    drivers = _fitted_to_cars()
    times_s = (0.0, 0.25, 0.5, 0.75, 1.0)
    candidates = [
        drivers._replace(bus_caution_s=caution_s, bus_start_s=start_s)
        for caution_s, start_s in product(times_s, repeat=2)
    ]
    drivers = _best(candidates, BUSES_ALONE, "bus")
    candidates = [drivers._replace(pass_bus_share=tenths / 10) for tenths in range(11)]
    drivers = _best(candidates, MIXED, "bus")
    candidates = [drivers._replace(swerve_s=float(seconds)) for seconds in range(0, 13, 2)]
    return _best(candidates, MIXED, "car")


def _fitted_to_cars() -> Drivers:
    def drivers_with(values: np.ndarray) -> Drivers:
        return Drivers(**dict(zip(CAR_HABITS, values.tolist(), strict=True)))

    fit = least_squares(
        lambda values: errors(drivers_with(values), CARS_ALONE),
        [getattr(Drivers(), habit) for habit in CAR_HABITS],
        bounds=np.transpose(list(CAR_HABITS.values())),
        diff_step=0.02,
        x_scale="jac",
        max_nfev=12,
    )
    return drivers_with(fit.x.round(3))


def _best(candidates: list[Drivers], group: str, vehicle: str) -> Drivers:
    """The candidate with the least sum of squared errors."""
    return min(candidates, key=lambda drivers: np.square(errors(drivers, group, vehicle)).sum())


def main() -> None:
    for label, drivers in (("In use:", Drivers()), ("Fitted:", fitted())):
        print(label, drivers)
        for group in GROUPS:
            size = np.abs(errors(drivers, group))
            print(f"  {group}: median error {np.median(size):.1%}, largest {size.max():.1%}")


if __name__ == "__main__":
    main()
