"""The corridors that the solvers are compared on."""

import random
from pathlib import Path

import busband
from busband.data.clock import time_of
from busband.data.schema import DIRECTIONS

NETWORKS = Path(__file__).parents[1] / "networks"


def shipped(name: str) -> busband.Corridor:
    """One of the corridors in `networks/`."""
    return busband.load_corridor(NETWORKS / name / "corridor.yaml")


def fresh(seed: int, signals: int, buses: int) -> busband.Corridor:
    """A random corridor like the synthetic ones, which nothing can have been tuned to."""
    rng = random.Random(f"{seed} {signals}")
    cycle_s = rng.randrange(90, 151, 10)
    position_m = 0
    rows = []
    for index in range(signals):
        rows.append(
            {
                "name": f"S{index + 1}",
                "position_m": position_m,
                "red_s": round(cycle_s * rng.uniform(0.33, 0.5)),
                "offset_s": rng.randrange(cycle_s) if index else 0,
                "stop": rng.choice(["near", "far"]),
            }
        )
        position_m += rng.randrange(300, 800)
    timetable_s = range(7 * 3600, 8 * 3600, 3600 // buses)[:buses]
    entries = {
        direction: [time_of(due_s + rng.randrange(240)) for due_s in timetable_s]
        for direction in DIRECTIONS
    }
    bus = {"speed_mps": rng.randint(10, 12), "dwell_s": rng.randint(18, 30), "entries": entries}
    car = {"speed_mps": rng.randint(13, 17)}
    return busband.Corridor.checked(
        {"name": "Fresh", "cycle_s": cycle_s, "car": car, "bus": bus, "intersections": rows}
    )
