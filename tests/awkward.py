"""A corridor with every feature that real files bring."""

from busband import Corridor

BOTH_LEFTS = {
    "outbound": {"split_s": 12, "order": "lead"},
    "inbound": {"split_s": 10, "order": "lag"},
}


def awkward_corridor(bus=None, **changes):
    signals = [
        {"name": "<A> & 中", "position_m": 0, "green_s": [[60, 25]], "offset_s": 7, "stop": "near"},
        {
            "name": "Lefts",
            "position_m": {"outbound": 420, "inbound": 445},
            "green_s": {"outbound": [[0, 42]], "inbound": [[12, 52]]},
            "left_turn": BOTH_LEFTS,
            "offset_s": 31,
            "stop": {"outbound": "far", "inbound": "near"},
            "dwell_s": 30,
            "flow_vph": 750,
            "lanes": 3,
        },
        {
            "name": "Half",
            "position_m": 900,
            "cycle_s": 40,
            "red_s": 14,
            "offset_s": 12,
            "controller": "x",
            "car_speed_mps": 11,
            "bus_speed_mps": 9,
            "join_vph": 120,
        },
        {
            "name": "One way",
            "position_m": 1050,
            "green_s": {"outbound": [[5, 30], [45, 70]], "inbound": [[0, 80]]},
            "offset_s": 12,
            "controller": "x",
            "cross": {"flow_vph": 60},
        },
        {
            "name": "Locked",
            "position_m": 1600,
            "red_s": 35,
            "offset_s": 50.5,
            "offset_locked": True,
            "stop": "far",
            "stop_locked": {"outbound": True},
        },
    ]
    data = {
        "name": "Awkward",
        "cycle_s": 80,
        "approach_m": 60,
        "car": {"speed_mps": 14, "flow_vph": 550},
        "cross": {"flow_vph": 80},
        "bus": {"speed_mps": 11, "dwell_s": 15, "headway_s": 430} | (bus or {}),
        "intersections": signals,
        "midblock_stops": [{"position_m": 1300, "direction": "inbound", "dwell_s": 12}],
    }
    return Corridor.checked(data | changes)
