"""The tables that the compiled engine works on. `docs/engine.md` follows a car and a bus.

A run takes three things: a `Network`, which is the street; a `Sample`, which is one draw of its
traffic; and a plan's choices, which `choices.py` describes.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from busband.models.traffic.drivers import Drivers
from busband.models.traffic.tables.lights import (
    ControllerRow,
    GrantRow,
    GreenRow,
    PhaseRow,
    RingRow,
)
from busband.models.traffic.tables.records import Floats, Ints, RecordTable
from busband.models.traffic.tables.roads import (
    ApproachRow,
    LaneRow,
    LinkRow,
    MovementRow,
    SignalRow,
)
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

__all__ = ["BusType", "Floats", "Network", "Sample", "private_copy"]


class BusType(NamedTuple):
    """The vehicle that runs the line, from the corridor file."""

    accel_mps2: float
    """How quickly it starts."""
    decel_mps2: float
    """How quickly it brakes."""
    space_m: float
    """Its length, and the gap that it keeps to a bus ahead."""


class Network(NamedTuple):
    """The street at one cycle. A run writes to its tables, so each thread needs a copy."""

    signals: RecordTable[SignalRow]
    links: RecordTable[LinkRow]
    lanes: RecordTable[LaneRow]
    movements: RecordTable[MovementRow]
    approaches: RecordTable[ApproachRow]
    controllers: RecordTable[ControllerRow]
    phases: RecordTable[PhaseRow]
    greens: RecordTable[GreenRow]
    rings: RecordTable[RingRow]
    conflict_lanes: Ints
    """Rows of `lanes`. Each movement that gives way has a range of them."""
    detector_lanes: Ints
    """Rows of `lanes`. Each phase has a range of them."""
    departures_s: Floats
    """When each lane's last `storage` cars left, as a ring buffer for each lane."""
    turn_shares: Floats
    """By movement and part of the period: its share of its link's cars, plus the earlier rows'."""
    staying_shares: Floats
    """By link and part of the period: the share of the cars sent onto it that reach its end."""
    mixed: bool
    """Whether buses drive in the cars' kerb lane, and have none of their own."""
    bus: BusType
    car_space_m: float
    """The road that one car takes in a queue."""
    drivers: Drivers


class Sample(NamedTuple):
    """One draw of the traffic on a stretch of signals. It is the same under every plan."""

    first_signal: int
    """The first signal of the stretch, in outbound order."""
    last_signal: int
    """The last one, which belongs to it."""
    start_s: float
    """When cars begin to enter, on the corridor clock."""
    period_s: float
    """For how long they enter in all, which is a whole number of cycles."""
    streams: RecordTable[StreamRow]
    vehicles: RecordTable[VehicleRow]
    """First the cars and then the buses."""
    car_count: int
    """How many of the vehicles are cars. A vehicle is a bus if its index is this or more."""
    uniforms: Floats
    """Random numbers from 0 to 1, by which cars choose their turns and lanes."""
    buses: RecordTable[BusRow]
    """The outbound and then the inbound buses, each in the order in which they enter."""
    visits: RecordTable[VisitRow]
    keeps_clock: Ints
    """By direction: 1 if buses keep their entry times when their first signal's offset moves."""
    kerbs: RecordTable[KerbRow]
    grants: RecordTable[GrantRow]
    """By a bus's `grant_group` and by controller. It is empty if no signal has priority."""
    events: RecordTable[EventRow]
    crossings: RecordTable[CrossingRow]
    """It is empty unless the run is traced."""
    light_changes: RecordTable[LightChangeRow]
    """It is empty unless the run is traced."""


T = TypeVar("T", Network, Sample)


def private_copy(tables: T, copies: dict[int, Any]) -> T:
    """A network or a sample that shares no array with the original.

    `copies` remembers each copy by the `id` of its original, so that samples which shared an
    array still do, and a thread copies it only once.
    """
    for value in tables:
        if isinstance(value, np.ndarray) and id(value) not in copies:
            copies[id(value)] = value.copy()
    return type(tables)(*(copies.get(id(value), value) for value in tables))
