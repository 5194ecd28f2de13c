"""Runs of the traffic engine with a few vehicles that are placed by hand, on round numbers.

Cars drive at 13 m/s and leave a queue 2 s apart. The first of a queue crosses 3.5 s into its
green. A car needs 13 / 9 = 1.44 s to brake, so that is also how much of an amber it uses.

Buses drive at 10 m/s. Braking costs them 2.5 s and starting 4 s. One that has halted at a red
crosses 4.6 s into the green: 0.5 s to react, 0.1 s for the last metre, and the start. A near-side
stop is 16 m before the line and a far-side stop 39 m after it.

The artery begins 130 m before its first signal, which takes a car 10 s and a bus 13 s. A vehicle
is placed by when it is *due*: when it would cross its first stop line if it cruised.
"""

from typing import NamedTuple

import numpy as np

from busband import Corridor, Plan
from busband.data.schema import DIRECTIONS
from busband.models.traffic.drivers import Drivers
from busband.models.traffic.network import network_of
from busband.models.traffic.tables import Sample
from busband.models.traffic.tables.lights import GrantRow
from busband.models.traffic.tables.records import blank_table, table_from_columns, table_of
from busband.models.traffic.tables.vehicles import (
    BusRow,
    CrossingRow,
    EventRow,
    KerbRow,
    LightChangeRow,
    StreamRow,
    VehicleRow,
    VisitRow,
)
from busband.models.traffic.trace import traced
from busband.optimize.levers import with_priority
from busband.street import Street

DRIVERS = Drivers(
    running_time_factor=1.0,
    start_loss_s=1.0,
    amber_use=1.0,
    headway_factor=1.0,
    random_lane_share=0.0,
    wave_s=0.8,
    bus_caution_s=0.75,
    bus_start_s=0.5,
    pass_bus_share=0.6,
    swerve_s=6.0,
)
# Every random number is 0.5. With this share, each car favours the last of two or three lanes.
KERB_DRIVERS = DRIVERS._replace(random_lane_share=0.6)


class Bus(NamedTuple):
    due_s: float
    dwell_s: float = 0.0
    is_real: bool = True
    direction: str = "outbound"


def phase(number, split_s, amber_s, all_red_s, **keys):
    return {"id": number, "split_s": split_s, "amber_s": amber_s, "all_red_s": all_red_s} | keys


def lanes(name, *protected, count=1, storage_m=None, **keys):
    """The lane group of one movement, such as "outbound" or "outbound left"."""
    approach, turn = _approach_and_turn(name)
    movement = {"turn": turn, "volume_vph": 100, "protected": protected} | keys
    group = {"approach": approach, "lanes": count, "storage_m": storage_m, "movements": [movement]}
    return group if approach in DIRECTIONS else group | {"speed_mps": 13}


def signal(*groups, phases=None, **keys):
    """Without `phases`, the cycle is 60 s long.

    Phase 4 then has green from 0 to 26 s and amber to 29 s. Phase 2 has green from 30 to 54 s and
    amber to 58 s.
    """
    phases = phases or [phase(4, 30, 3, 1), phase(2, 30, 4, 2)]
    return {"position_m": 0, "phases": phases, "lane_groups": groups} | keys


def street_of(*signals, cycle_s=60, bus_lane="exclusive", priority=None):
    """With `priority`, which holds the keys of the rule, every signal is equipped."""
    bus = {"speed_mps": 10, "accel_mps2": 1.25, "decel_mps2": 2, "length_m": 12, "dwell_s": 20}
    bus |= {"near_stop_m": 16, "far_stop_m": 39, "lane": bus_lane, "entries": ["07:00"]}
    corridor = Corridor.checked(
        {
            "name": "Placed",
            "cycle_s": cycle_s,
            "approach_m": 130,
            "min_green_s": 4,
            "car": {"speed_mps": 13, "flow_vph": 0, "saturation_vphpl": 1800},
            "bus": bus,
            "priority": priority or {},
            "intersections": [{"name": f"S{k}"} | own for k, own in enumerate(signals)],
        }
    )
    plan = with_priority(corridor, Plan.today(corridor)) if priority else None
    return Street.of(corridor, plan)


class Run:
    """One run. `cars` says when the cars of each movement of the first signal are due.

    Outbound buses come before inbound ones in `buses`, and each in the order of their times.
    """

    def __init__(self, street, cars=None, buses=(), drivers=DRIVERS, period_s=600.0):
        self.street, self.network = street, network_of(street, drivers)
        streams, vehicles = self._cars(cars or {})
        car_count, signals = len(vehicles), len(street.timings)
        vehicles += [VehicleRow(stream=0, enters_s=0, part=0, pace=1) for _ in buses]
        sample = Sample(
            first_signal=0,
            last_signal=signals - 1,
            start_s=0.0,
            period_s=period_s,
            streams=table_of(StreamRow, streams),
            vehicles=table_of(VehicleRow, vehicles),
            car_count=car_count,
            uniforms=np.full(1, 0.5),
            buses=table_of(BusRow, [_bus_row(number, bus) for number, bus in enumerate(buses)]),
            visits=table_from_columns(
                VisitRow,
                (len(buses), signals),
                passes=True,
                dwell_s=np.array([bus.dwell_s for bus in buses])[:, None],
                midblock_halts=0,
                midblock_dwell_s=0,
            ),
            keeps_clock=np.ones(2, np.int32),
            kerbs=blank_table(KerbRow, (2, signals)),
            grants=blank_table(GrantRow, (2 if street.has_priority else 0, signals)),
            events=blank_table(EventRow, len(vehicles) + signals + 2),
            crossings=blank_table(CrossingRow, 0),
            light_changes=blank_table(LightChangeRow, 0),
        )
        self.trace = traced(street, self.network, sample)

    def _cars(self, cars):
        streams, vehicles = [], []
        for name, dues_s in cars.items():
            row = self.movement_row(name)
            link = self.network.movements[row].link
            # The engine counts a car's entry from its signal's offset.
            ahead_s = self.network.links[link].length_m / 13 + self.street.plan.offsets_s[0]
            first = len(vehicles)
            vehicles += [
                VehicleRow(stream=len(streams), enters_s=due_s - ahead_s, part=0, pace=1)
                for due_s in dues_s
            ]
            streams.append(
                StreamRow(link=link, movement=row, cars_from=first, cars_to=len(vehicles))
            )
        return streams, vehicles

    def movement_row(self, name, signal=0):
        [number] = [
            movement.number
            for group in self.street.timings[signal].lane_groups
            for movement in group.movements
            if (group.approach, movement.turn) == _approach_and_turn(name)
        ]
        movements = self.network.movements
        is_here = self.network.links["signal"][movements["link"]] == signal
        [row] = np.flatnonzero(is_here & (movements["number"] == number))
        return row

    def cars_s(self, name, signal=0):
        """When a movement's cars crossed the line, in the order in which they were placed."""
        crossings = np.sort(self.trace.crossings, order="vehicle")
        return crossings["left_s"][
            crossings["movement"] == self.movement_row(name, signal)
        ].tolist()

    def lights_s(self, name):
        """When an actuated movement turned green, then amber, then green again, and so on."""
        changes = self.trace.light_changes
        return changes["time_s"][changes["movement"] == self.movement_row(name)].tolist()

    def buses(self, column="crossed_s", place=0):
        """A column of the buses' visits to the signal at a place in their order of travel."""
        return self.trace.sample.visits[column][:, place].tolist()


def _approach_and_turn(name):
    approach, _, turn = name.partition(" ")
    return approach, turn or "through"


def _bus_row(number, bus):
    direction = DIRECTIONS.index(bus.direction)
    return BusRow(
        direction=direction,
        number=number,
        day=direction,
        is_real=bus.is_real,
        grant_group=0 if bus.is_real else 1,
        entry_s=bus.due_s - 13,
    )
