"""Fit the traffic model's `Drivers` to SUMO, on seeded corridors that nothing else is judged on.

`python -m benchmarks.calibration` prints the values that `models/traffic/arrays.py` holds.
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

CORRIDORS = 18
SEEDS = 4
BOUNDS = Drivers(1.0, -2.0, 0.0, 0.8, 0.0), Drivers(1.1, 3.0, 2.5, 1.2, 1.0)


def street_for(seed: int) -> Street:
    """Four signals and no buses. Every other one has a green wave outbound."""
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
    return Street.of(busband.Corridor.checked(data | {"car": car}))


@cache
def measured(seed: int) -> busband.Figures:
    return busband.simulate(street_for(seed).corridor, seeds=SEEDS).figures


def errors(values: np.ndarray) -> np.ndarray:
    """The relative error of car delay on each corridor, each way."""
    found = []
    for seed in range(CORRIDORS):
        drivers = Drivers(*map(float, values))
        ours = predict(street_for(seed), Settings(), periods=8, drivers=drivers).figures.car_delay_s
        theirs = measured(seed).car_delay_s
        assert ours and theirs
        found += [ours[direction] / theirs[direction] - 1 for direction in DIRECTIONS]
    return np.array(found)


def main() -> None:
    start = np.array(Drivers())
    fit = least_squares(errors, start, bounds=BOUNDS, diff_step=0.02, x_scale="jac", max_nfev=12)
    for label, values in (("in use", start), ("fitted", fit.x)):
        size = np.abs(errors(values))
        print(label, Drivers(*np.round(values, 3).tolist()))
        print(f"  median error {np.median(size):.1%}, largest {size.max():.1%}")


if __name__ == "__main__":
    main()
