"""The corridors that the solvers are compared on."""

import random
from pathlib import Path

import busband
from busband.data.clock import time_of
from busband.data.schema import DIRECTIONS

NETWORKS = Path(__file__).parents[1] / "networks"


def shipped(name: str) -> busband.Corridor:
    return busband.load_corridor(NETWORKS / name / "corridor.yaml")


def fresh(seed: int, signals: int, buses: int) -> busband.Corridor:
    """Like the synthetic corridors, with a cycle, speeds and dwell of its own."""
    rng = random.Random(f"{seed} {signals}")
    cycle, position, rows = rng.randrange(90, 151, 10), 0, []
    for index in range(signals):
        rows.append(
            {
                "name": f"S{index + 1}",
                "position_m": position,
                "red_s": round(cycle * rng.uniform(0.33, 0.5)),
                "offset_s": rng.randrange(cycle) if index else 0,
                "stop": rng.choice(["near", "far"]),
            }
        )
        position += rng.randrange(300, 800)
    timetable = range(7 * 3600, 8 * 3600, 3600 // buses)[:buses]
    entries = {d: [time_of(due + rng.randrange(240)) for due in timetable] for d in DIRECTIONS}
    bus = {"speed_mps": rng.randint(10, 12), "dwell_s": rng.randint(18, 30), "entries": entries}
    car = {"speed_mps": rng.randint(13, 17)}
    return busband.Corridor.checked(
        {"name": "Fresh", "cycle_s": cycle, "car": car, "bus": bus, "intersections": rows}
    )
