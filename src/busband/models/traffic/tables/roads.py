"""The records of the road: signals, links, lanes and movements.

A pair of fields such as `lanes_from` and `lanes_to` is a range of rows, without its end. Rows are
in the order of their signals, so a stretch of signals is one range in each table.
"""

from dataclasses import dataclass

from busband.models.traffic.tables.records import (
    SET_BY_RUN,
    Code,
    Count,
    Factor,
    Flag,
    Index,
    Metres,
    MetresPerSecond,
    Record,
    Seconds,
    Time,
    VehiclesPerHour,
)

# The `direction` of a link that is not on the artery. Both are negative.
SIDE_STREET, JOINING_STREET = -1, -2

# The values of a movement's `keeps_side`.
KEEPS_LEFT, ANY_SIDE, KEEPS_RIGHT = -1, 0, 1


@dataclass(kw_only=True, slots=True)
class SignalRow(Record):
    """One intersection, in outbound order."""

    controller: Index
    """The controller that runs it, which other signals may share."""
    links_from: Index
    """The first link that ends here."""
    links_to: Index
    """The end of those links."""
    movements_from: Index
    """The first movement on those links."""
    movements_to: Index
    """The end of those movements."""


@dataclass(kw_only=True, slots=True)
class LinkRow(Record):
    """A road that leads to one stop line, along the artery or from a side street."""

    signal: Index
    """The signal at its end."""
    direction: Code
    """OUTBOUND, INBOUND, SIDE_STREET, or JOINING_STREET for one that only brings `join_vph`."""
    place: Index
    """On the artery, its signal's place in travel order; NO_ROW elsewhere."""
    is_right_side: Flag
    """Whether it is a side street on the right of outbound traffic."""
    length_m: Metres
    """From the previous stop line, or from where cars enter, to its own."""
    base_speed_mps: MetresPerSecond
    """The cars' speed in the corridor file. Delay is counted against this speed."""
    flow_vph: VehiclesPerHour
    """The peak flow of all its movements."""
    load: Factor
    """Multiplies its headways and critical gaps. It is 1 unless fitted; see `correction.py`."""
    friction_s: Seconds
    """What every car loses on it, whatever the lights do."""
    lanes_from: Index
    """Its first lane. Lanes run from left to right, and any upstream lanes come first."""
    lanes_to: Index
    """The end of its lanes."""
    movements_from: Index
    """Its first movement."""
    movements_to: Index
    """The end of its movements."""

    speed_mps: MetresPerSecond = SET_BY_RUN
    """The cars' speed under the plan."""
    lost_s: Seconds = SET_BY_RUN
    """The delay of all the cars that have crossed its stop line. This is a result of the run."""
    cars_crossed: Count = SET_BY_RUN
    """How many cars those are."""
    cars_blocked: Count = SET_BY_RUN
    """How often a car had to wait at the signal behind because this link was full."""
    cars_dealt: Count = SET_BY_RUN
    """How many cars have been given a movement here, which picks the next random number."""


@dataclass(kw_only=True, slots=True)
class LaneRow(Record):
    """A first-in, first-out queue with limited room.

    A link without turn bays has one set of lanes. A link with bays has two: upstream lanes that
    end where the bays open, and after them the lanes and bays at the stop line.
    """

    link: Index
    """The link that it is part of."""
    is_upstream: Flag
    """Whether it ends where the bays open, and not at the stop line."""
    length_m: Metres
    """The distance that a car drives in it."""
    time_gap_s: Seconds
    """The part of its saturation headway that does not depend on speed."""
    storage: Count
    """How many cars it holds."""
    departures_from: Index
    """Where its `storage` entries start in the network's `departures_s`."""

    running_s: Seconds = SET_BY_RUN
    """How long a car of average pace takes to drive it under the plan."""
    headway_s: Seconds = SET_BY_RUN
    """The time between two cars that leave its queue."""
    braking_loss_s: Seconds = SET_BY_RUN
    """A car that is due less than this after its green opens has already had to brake."""
    starting_loss_s: Seconds = SET_BY_RUN
    """What a car loses by starting from rest."""
    free_s: Time = SET_BY_RUN
    """The earliest at which the next car may leave, a headway after the last."""
    head_due_s: Time = SET_BY_RUN
    """When its first vehicle's event is; -NEVER while that waits for a green or for room."""
    clears_s: Time = SET_BY_RUN
    """When a car that joined now could expect to leave, lights aside. It guides lane choice."""
    last_left_s: Time = SET_BY_RUN
    """When the last car left it."""
    shut_until_s: Time = SET_BY_RUN
    """Until then a bus stands in it, and cars can leave only by the lane on its left."""
    head: Index = SET_BY_RUN
    """Its first vehicle, or NO_ROW. Each vehicle points to the one `behind` it."""
    tail: Index = SET_BY_RUN
    """Its last vehicle, as long as it has a head."""
    first_waiting: Index = SET_BY_RUN
    """A car that waits for room in it, or NO_ROW. Each points to the `next_waiting`."""
    cars_inside: Count = SET_BY_RUN
    """The cars that are in it now, moving or not. Buses take no room and are not counted."""
    cars_entered: Count = SET_BY_RUN
    """The cars that have joined it in this run."""
    cars_left: Count = SET_BY_RUN
    """The cars that have left it in this run."""


@dataclass(kw_only=True, slots=True)
class MovementRow(Record):
    """One way across a junction, such as the left turn from the outbound link."""

    number: Index
    """Its `number` in the street's timing; NO_ROW if the corridor file does not state it."""
    link: Index
    """The link that it starts from."""
    next_link: Index
    """The artery link that it leads onto; NO_ROW if its cars leave the corridor."""
    controller: Index
    """The controller of its light; NO_ROW if it is never stopped."""
    flow_vph: VehiclesPerHour
    """Its peak flow."""
    amber_s: Seconds
    """The longest amber among its phases."""
    turns_on_red: Flag
    """Whether its cars may go on red after a halt."""
    base_critical_gap_s: Seconds
    """The gap that a car needs in the traffic that it gives way to; 0 if there is none."""
    keeps_side: Code
    """KEEPS_LEFT or KEEPS_RIGHT for a turn that cars line up for at the signal before it."""
    looks_ahead: Flag
    """Whether its cars choose their lane by such a turn at the next signal."""
    lanes_from: Index
    """The first lane at the stop line that it may use."""
    lanes_to: Index
    """The end of those lanes. The last is nearest to the kerb."""
    entry_lanes_from: Index
    """The first lane by which its cars may enter the link. Without bays, these are its lanes."""
    entry_lanes_to: Index
    """The end of those lanes."""
    greens_from: Index
    """Its first row in `greens`, which has one for each phase that serves it."""
    greens_to: Index
    """The end of those rows."""
    conflict_lanes_from: Index
    """Its first entry in `conflict_lanes`, the lanes whose cars it gives way to."""
    conflict_lanes_to: Index
    """The end of those entries."""

    critical_gap_s: Seconds = SET_BY_RUN
    """The base critical gap times its link's load."""
    unused_amber_s: Seconds = SET_BY_RUN
    """The end of the amber, in which cars no longer cross."""
    opens_s: Time = SET_BY_RUN
    """The start of the green that was last looked up, or that an actuated signal last gave."""
    closes_s: Time = SET_BY_RUN
    """The last moment at which a car may use that green; NEVER while an actuated green lasts."""
    looked_up_s: Time = SET_BY_RUN
    """Under fixed time, the moment for which that green was looked up."""
    amber_from_s: Time = SET_BY_RUN
    """Under actuation, when its amber began; NEVER while it is green."""
    served_s: Seconds = SET_BY_RUN
    """Under actuation, the sum of its finished greens within the period."""


@dataclass(kw_only=True, slots=True)
class ApproachRow(Record):
    """A signal and its bus stop as one direction meets them, by direction and place."""

    length_m: Metres
    """The length of the link that leads to the signal."""
    base_bus_speed_mps: MetresPerSecond
    """The buses' speed in the corridor file. Delay is counted against this speed."""
    lanes: Count
    """The cars' through lanes."""
    near_m: Metres
    """How far before the stop line the front of a bus halts at a near-side stop."""
    far_m: Metres
    """How far past the stop line it halts at a far-side stop."""
    mean_dwell_s: Seconds
    """The mean dwell at the stop."""
    berths: Count
    """How many buses can dwell at once, one behind the other."""
    has_bay: Flag
    """Whether a bus dwells beside the lane, and so needs a gap to get back."""
    detection_m: Metres
    """How far before the stop line a bus asks for priority; 0 at a signal without it."""
    through_movement: Index
    """The movement of the cars that keep to the corridor."""
    bus_movement: Index
    """The buses' movement. It is the cars', unless buses have a light of their own."""
