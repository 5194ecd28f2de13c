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

MIXED = "buses in mixed traffic"
GROUPS: dict[str, Sequence[int]] = {
    "cars alone": range(18),
    MIXED: [*range(18, 24), *(k for k in range(48, 66) if k % 3)],
    "buses alone": range(24, 48),
}
SEEDS = 4
CAR_BOUNDS = (1.0, -2.0, 0.0, 0.8, 0.0), (1.1, 3.0, 2.5, 1.2, 1.0)  # of the first five values


def street_for(seed: int) -> Street:
    """Four signals, with a green wave outbound on every other corridor."""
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
    data: dict[str, Any] = {"name": "Calibration", "cycle_s": cycle, "cross": {"flow_vph": 0}}
    data |= {"car": car, "intersections": rows}
    fullest = max(loads(Street.of(busband.Corridor.checked(data))).values())
    car["flow_vph"] = round(rng.uniform(0.3, 0.9) / fullest)
    if seed not in GROUPS["cars alone"]:
        mixed = seed in GROUPS[MIXED]
        car["flow_vph"] = round(0.8 * car["flow_vph"]) * mixed
        lane = "mixed" if mixed else "exclusive"
        data["bus"] = {"speed_mps": 0.8 * speed, "dwell_s": 20, "headway_s": 300, "lane": lane}
        for row in rows:
            row["stop"] = rng.choice(["near", "far"])
    return Street.of(busband.Corridor.checked(data))


@cache
def measured(seed: int) -> busband.Figures:
    return busband.simulate(street_for(seed).corridor, seeds=SEEDS).figures


def errors(drivers: Drivers, group: str, kind: str = "bus") -> np.ndarray:
    """The relative error of the group's delay on each of its corridors, each way."""
    key, found = "car_delay_s" if group == "cars alone" else f"{kind}_delay_s", []
    for seed in GROUPS[group]:
        ours = getattr(predict(street_for(seed), Settings(), 8, drivers).figures, key)
        found += [ours[d] / getattr(measured(seed), key)[d] - 1 for d in DIRECTIONS]
    return np.array(found)


def fitted() -> Drivers:
    """Cars first, then buses, then how the two mix, whose measurements are much noisier."""

    def best(tries: list[Drivers], group: str, kind: str = "bus") -> Drivers:
        return min(tries, key=lambda drivers: np.square(errors(drivers, group, kind)).sum())

    cars = least_squares(
        lambda values: errors(Drivers(*map(float, values)), "cars alone"),
        Drivers()[:5],
        bounds=CAR_BOUNDS,
        diff_step=0.02,
        x_scale="jac",
        max_nfev=12,
    )
    fit, grid = Drivers(*cars.x.round(3).tolist()), product([0, 0.25, 0.5, 0.75, 1], repeat=2)
    tries = [fit._replace(bus_caution_s=float(a), bus_start_s=float(b)) for a, b in grid]
    fit = best(tries, "buses alone")
    fit = best([fit._replace(pass_bus_share=k / 10) for k in range(11)], MIXED)
    return best([fit._replace(swerve_s=float(k)) for k in range(0, 13, 2)], MIXED, "car")


def main() -> None:
    for label, drivers in (("In use:", Drivers()), ("Fitted:", fitted())):
        print(label, drivers)
        for group in GROUPS:
            size = np.abs(errors(drivers, group))
            print(f"  {group}: median error {np.median(size):.1%}, largest {size.max():.1%}")


if __name__ == "__main__":
    main()
