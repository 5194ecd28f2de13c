"""Seeded days: one street, with unlike cycles, speeds, dwells and timetables in its periods."""

import random

from helpers import corridor_data

from busband import Corridor

HOURS = [3, 7, 3]


def day_data(seed, signals, periods=3):
    rng, street, found = random.Random(seed), corridor_data(seed, signals), []
    for k in range(periods):
        data = corridor_data(100 + 10 * seed + k, signals, 3, rng.choice([60, 80, 100]))
        for own, shared in zip(data["intersections"], street["intersections"], strict=True):
            own.update(position_m=shared["position_m"], stop=dict(shared["stop"]))
        data["bus"]["dwell_s"] = rng.choice([12, 20, 30])
        data["car"]["speed_mps"] = rng.choice([11, 13, 15])
        found.append(data | {"name": ["am", "midday", "pm"][k]})
    return found


def random_day(*args, **keys):
    return [Corridor.checked(data) for data in day_data(*args, **keys)]
