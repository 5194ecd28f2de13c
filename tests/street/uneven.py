"""A corridor in which no two times are alike, so that a mix-up of any two changes a result.

Main states its phases. Its offset of 93 s is measured to the start of phase 2, and in local time:

    Ring 1: phase 1 from 84 to 100 s, 2 to 44 s | 3 to 59 s, 4 to 84 s.
    Ring 2: phase 6 from 84 to 24 s, 5 to 44 s  | 8 to 84 s.

So the inbound left turn (1) leads, and the outbound one (5) lags.

Half is in the short form and runs twice in a cycle, with 4 s of amber and 2 s of all-red:

    Outbound from 0 to 30 s; its left turn to 10 s and inbound to 30 s; the side streets to 50 s.
"""

from detailed import lane_groups

from busband import Corridor, Plan
from busband.data.phases import TimedPhase
from busband.street import Street
from busband.street.controller import Controller

KEYS = ("id", "ring", "barrier", "split_s", "amber_s", "all_red_s", "min_green_s", "pedestrian_s")
PHASES = [
    (1, 1, 1, 16, 3.0, 1.0, 5, 0),  # Its shortest split is 9 s.
    (2, 1, 1, 44, 4.7, 1.3, 10, 0),  # 16 s
    (6, 2, 1, 40, 5.0, 2.0, 12, 0),  # 19 s
    (5, 2, 1, 20, 3.2, 1.8, 8, 0),  # 13 s
    (3, 1, 2, 15, 3.5, 0.5, 6, 0),  # 10 s
    (4, 1, 2, 25, 4.0, 2.5, 7, 9),  # 15.5 s
    (8, 2, 2, 40, 3.6, 2.2, 4, 22),  # 27.8 s
]


def phases(changes=None):
    """Main's phases. `changes` has other values for some of them, by id."""
    return [dict(zip(KEYS, row, strict=True)) | (changes or {}).get(row[0], {}) for row in PHASES]


def uneven_corridor(main=None, half=None, **keys):
    first = {"name": "Main", "id": "17", "position_m": 0, "offset_s": 93}
    first |= {"phases": phases(), "lane_groups": lane_groups()}
    first["reference"] = {"phases": [2, 6], "event": "last_green"}
    second = {"name": "Half", "position_m": 400, "cycle_s": 50, "offset_s": 12}
    second |= {"amber_s": 4, "all_red_s": 2, "pedestrian_s": 10}
    second["green_s"] = {"outbound": [[0, 28]], "inbound": [[10, 28]]}
    second["left_turn"] = {"outbound": {"split_s": 10, "order": "lead"}}
    data = {"name": "Uneven", "cycle_s": 100, "car": {"speed_mps": 14}}
    data["bus"] = {"speed_mps": {"outbound": 10, "inbound": 8}, "dwell_s": 20, "entries": ["07:00"]}
    data["intersections"] = [first | (main or {}), second | (half or {})]
    return Corridor.checked(data | keys)


def street_of(corridor, cycle_s=None, **decisions):
    return Street.of(corridor, Plan.today(corridor, cycle_s).replace(**decisions))


def times_s(controller):
    """Each phase's start and split, by id."""
    return {one.id: (round(one.start_s, 6), round(one.split_s, 6)) for one in controller.phases}


def controller_of(*rows, cycle_s=60, **keys):
    """A controller from rows of id, ring, barrier, start, split and shortest split.

    Every phase has 3 s of amber and 1 s of all-red.
    """
    timed = [TimedPhase(*row[:5], 3, 1, row[5] - 4, row[5]) for row in rows]
    return Controller("C", cycle_s, 0, tuple(timed), **keys)
