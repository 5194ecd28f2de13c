"""Fit the traffic model's `Drivers` to SUMO, on seeded corridors that nothing else is judged on.

`python -m benchmarks.calibration` prints the fit beside the values in `models/traffic/arrays.py`.
"""

import random
from functools import cache

import numpy as np
from scipy.optimize import least_squares

import busband
from busband.models.traffic import predict
from busband.models.traffic.arrays import Drivers
from busband.models.traffic.capacity import loads
from busband.schema import DIRECTIONS
from busband.settings import Settings
from busband.street import Street

CORRIDORS = 24
MIXED_FROM = 18
SEEDS = 4
BOUNDS = (1.0, -2.0, 0.0, 0.8, 0.0), (1.1, 3.0, 2.5, 1.2, 1.0)


def street_for(seed: int) -> Street:
    """Four signals, with a green wave on every other corridor and buses in the last few."""
    rng = random.Random(f"calibration {seed}")
    cycle, speed, lanes = rng.randrange(60, 161, 10), rng.uniform(11, 20), 1 + seed % 3
    positions = np.cumsum([rng.randrange(150, 900) for _ in range(4)]).tolist()
    rows = [
        {
            "name": f"S{index + 1}",
            "position_m": position,
            "red_s": round(cycle * rng.uniform(0.3, 0.65)),
            "offset_s": rng.uniform(0, cycle) if seed % 2 else position / speed,
        }
        for index, position in enumerate(positions)
    ]
    car = {"speed_mps": speed, "lanes": lanes, "flow_vph": 1}
    data = {
        "name": "Calibration",
        "cycle_s": cycle,
        "cross": {"flow_vph": 0},
        "intersections": rows,
    }
    fullest = max(loads(Street.of(busband.Corridor.checked(data | {"car": car}))).values())
    car["flow_vph"] = round(rng.uniform(0.3, 0.9) / fullest)
    if seed >= MIXED_FROM:
        car["flow_vph"] = round(0.8 * car["flow_vph"])
        data["bus"] = {"speed_mps": 0.8 * speed, "dwell_s": 20, "headway_s": 300, "lane": "mixed"}
        for row in rows:
            row["stop"] = rng.choice(["near", "far"])
    return Street.of(busband.Corridor.checked(data | {"car": car}))


@cache
def measured(seed: int) -> busband.Figures:
    return busband.simulate(street_for(seed).corridor, seeds=SEEDS).figures


def errors(drivers: Drivers, mixed: bool) -> np.ndarray:
    """Relative errors each way: of bus delay on the mixed corridors, or car delay on the rest."""
    found = []
    for seed in range(MIXED_FROM, CORRIDORS) if mixed else range(MIXED_FROM):
        ours, sumo = predict(street_for(seed), Settings(), 8, drivers).figures, measured(seed)
        pair = (
            (ours.bus_delay_s, sumo.bus_delay_s) if mixed else (ours.car_delay_s, sumo.car_delay_s)
        )
        assert pair[0] and pair[1]
        found += [pair[0][direction] / pair[1][direction] - 1 for direction in DIRECTIONS]
    return np.array(found)


def fitted() -> Drivers:
    """Cars first; then `pass_bus`, whose measurements are much noisier."""
    cars = least_squares(
        lambda values: errors(Drivers(*map(float, values)), mixed=False),
        Drivers()[:-1],
        bounds=BOUNDS,
        diff_step=0.02,
        x_scale="jac",
        max_nfev=12,
    )
    tries = [Drivers(*cars.x.round(3).tolist())._replace(pass_bus=k / 10) for k in range(11)]
    return min(tries, key=lambda drivers: np.square(errors(drivers, mixed=True)).sum())


def main() -> None:
    for label, drivers in (("In use:", Drivers()), ("Fitted:", fitted())):
        print(label, drivers)
        for kind, mixed in (("car delay", False), ("bus delay in mixed traffic", True)):
            size = np.abs(errors(drivers, mixed))
            print(f"  {kind}: median error {np.median(size):.1%}, largest {size.max():.1%}")


if __name__ == "__main__":
    main()
