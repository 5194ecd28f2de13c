"""From a street to what the engine runs: its `Network`, and its plan as an array of choices."""

import numpy as np

from busband.data.schema import DIRECTIONS
from busband.data.values import BUS_GAP_M, Side
from busband.models.traffic.controllers import ControllerRecords
from busband.models.traffic.drivers import Drivers, drivers_of
from busband.models.traffic.junctions import (
    connect_links,
    list_conflict_lanes,
    list_detector_lanes,
)
from busband.models.traffic.links import LinkRecords
from busband.models.traffic.tables import BusType, Network
from busband.models.traffic.tables.choices import (
    BUS_SPEED,
    CAR_SPEED,
    CUTS,
    FAR,
    NEAR,
    NO_STOP,
    OFFSET,
    OUTBOUND,
    SIDE,
)
from busband.models.traffic.tables.lights import ControllerRow, GreenRow, PhaseRow, RingRow
from busband.models.traffic.tables.records import Floats, blank_table, table_of
from busband.models.traffic.tables.roads import (
    ApproachRow,
    LaneRow,
    LinkRow,
    MovementRow,
    SignalRow,
)
from busband.street import Street
from busband.street.demand import Demand, place_of
from busband.street.splits import phase_changes_of

SIDES: dict[Side, float] = {"none": NO_STOP, "far": FAR, "near": NEAR}

_NO_BUS = BusType(accel_mps2=1.0, decel_mps2=1.0, space_m=0.0)  # No run reads these values.


def network_of(
    street: Street,
    drivers: Drivers | None = None,
    coordinate: bool = False,
    loads: Floats | None = None,
) -> Network:
    """The engine's tables for a street.

    With `coordinate`, actuated signals are coordinated. `loads` has a factor for each link, as
    `correction.fit_loads` gives them.
    """
    controllers = ControllerRecords(street, coordinate)
    roads = LinkRecords(Demand(street), controllers)
    connect_links(roads)
    conflict_lanes = list_conflict_lanes(roads)
    detector_lanes = list_detector_lanes(roads)
    links = table_of(LinkRow, roads.links)
    if loads is not None:
        links["load"] = loads
    approaches = [roads.approaches[d, a.signal] for d in DIRECTIONS for a in street.approaches[d]]
    car, bus = street.corridor.car, street.corridor.bus
    return Network(
        signals=table_of(SignalRow, roads.signals),
        links=links,
        lanes=table_of(LaneRow, roads.lanes),
        movements=table_of(MovementRow, roads.movements),
        approaches=table_of(ApproachRow, approaches, (len(DIRECTIONS), len(street.timings))),
        controllers=table_of(ControllerRow, controllers.controllers),
        phases=table_of(PhaseRow, controllers.phases),
        greens=table_of(GreenRow, roads.greens),
        rings=blank_table(RingRow, controllers.ring_count),
        conflict_lanes=np.array(conflict_lanes, np.int32),
        detector_lanes=np.array(detector_lanes, np.int32),
        departures_s=np.zeros(roads.total_storage),
        turn_shares=_turn_shares(roads),
        staying_shares=_staying_shares(roads),
        mixed=bus is not None and bus.lane == "mixed",
        bus=BusType(bus.accel_mps2, bus.decel_mps2, bus.length_m + BUS_GAP_M) if bus else _NO_BUS,
        car_space_m=car.space_m,
        drivers=drivers or drivers_of(car),
    )


def _turn_shares(roads: LinkRecords) -> Floats:
    """The movements' shares of their link's cars, added up. Without cars, the first has all."""
    flows_vph = np.zeros((len(roads.movements), roads.demand.parts))
    for car_movement in roads.car_movements:
        flows_vph[car_movement.row] = roads.demand.flows_vph(car_movement.movement)
    shares = np.ones_like(flows_vph)
    for link in roads.links:
        rows = slice(link.movements_from, link.movements_to)
        added_up = np.cumsum(flows_vph[rows], axis=0)
        np.divide(added_up, added_up[-1], out=shares[rows], where=added_up[-1] > 0)
    return shares


def _staying_shares(roads: LinkRecords) -> Floats:
    shares = np.ones((len(roads.links), roads.demand.parts))
    for (direction, signal), row in roads.artery_links.items():
        place = place_of(roads.street, direction, signal)
        shares[row] = roads.demand.balance(direction, place).staying_share
    return shares


def choices_of(street: Street) -> Floats:
    """The street's plan as `tables/choices.py` describes it.

    ORDER is 0 throughout, since the street's network already has the plan's order of left turns.
    """
    cuts_s = [phase_changes_of(timing.controller).times_s for timing in street.timings]
    choices = np.zeros((len(DIRECTIONS), len(cuts_s), CUTS + max(map(len, cuts_s))))
    for by_place, direction in zip(choices, DIRECTIONS, strict=True):
        for columns, approach in zip(by_place, street.approaches[direction], strict=True):
            columns[OFFSET] = street.plan.offsets_s[approach.signal]
            columns[SIDE] = SIDES[approach.stop]
            columns[CAR_SPEED] = approach.car_speed_mps
            columns[BUS_SPEED] = approach.bus_speed_mps
    for signal, times_s in enumerate(cuts_s):
        choices[OUTBOUND, signal, CUTS : CUTS + len(times_s)] = times_s
    return choices
