"""A corridor with an eight-phase controller and turning counts, small enough to work by hand.

Ring 1: phase 1 from 0 to 15 s, 2 to 55 s | 3 to 70 s, 4 to 100 s.
Ring 2: phase 5 from 0 to 20 s, 6 to 55 s | 8 to 100 s.
Every phase has 3 s of amber and 2 s of all-red.
"""

from busband import Corridor


def phases():
    rows = [(1, 1, 1, 15), (2, 1, 1, 40), (3, 1, 2, 15), (4, 1, 2, 30)]
    rows += [(5, 2, 1, 20), (6, 2, 1, 35), (8, 2, 2, 45)]
    found = [dict(zip(("id", "ring", "barrier", "split_s"), row, strict=True)) for row in rows]
    found[-1]["pedestrian_s"] = 22
    return found


def lane_groups():
    def group(approach, lanes, *movements, **keys):
        rows = [{"turn": turn, "volume_vph": volume} | served for turn, volume, served in movements]
        return {"approach": approach, "lanes": lanes, "movements": rows} | keys

    def by(number):
        return {"protected": [number]}

    return [
        group("outbound", 1, ("left", 100, by(5)), storage_m=60),
        group("outbound", 2, ("through", 600, by(2)), ("right", 200, by(2)), saturation_vphpl=1600),
        group("inbound", 1, ("left", 80, by(1)), storage_m=50),
        group("inbound", 2, ("through", 500, by(6))),
        group("left_side", 1, ("left", 60, by(3))),
        group("left_side", 1, ("through", 150, by(8)), ("right", 50, by(8))),
        group("right_side", 1, ("through", 120, by(4)), ("right", 90, by(4))),
    ]


def detailed_data(signals=2, **keys):
    """`keys` change the first signal."""
    rows = [
        {"name": f"D{k + 1}", "position_m": 400 * k, "offset_s": 10 * k, "stop": "far"}
        | {"phases": phases(), "lane_groups": lane_groups()}
        for k in range(signals)
    ]
    rows[0] |= keys
    return {
        "name": "Detailed",
        "cycle_s": 100,
        "all_red_s": 2,
        "min_green_s": 5,
        "car": {"speed_mps": 14},
        "bus": {"speed_mps": 11, "dwell_s": 20, "headway_s": 450},
        "intersections": rows,
    }


def detailed_corridor(signals=2, **keys):
    return Corridor.checked(detailed_data(signals, **keys), "a.yaml")
