"""The records of the lights: controllers, their phases and rings, and grants of priority."""

from dataclasses import dataclass
from typing import Annotated

from busband.models.traffic.tables.records import (
    SET_BY_RUN,
    Code,
    Count,
    Flag,
    Floats,
    Index,
    LocalTime,
    Record,
    Seconds,
    Time,
)

SecondsByDirection = Annotated[Floats, "seconds, outbound and inbound", "(2,)f8"]

# The values of a controller's `control`.
FIXED, FREE_RUNNING, COORDINATED = range(3)

# The values of a phase's `recall`.
ON_CALL = 0  # It runs only if a vehicle has called it.
RECALLED = 1  # It runs in every cycle, for at least its minimum.
RUNS_IN_FULL = 2  # It runs in every cycle, for its maximum.
HELD = 3  # A main phase: it is recalled, and under coordination it lasts until its force-off.

# The values of a ring's `state`. At a barrier the last phase stays green until all rings cross.
GREEN, CLEARING, AT_BARRIER = range(3)


@dataclass(kw_only=True, slots=True)
class ControllerRow(Record):
    """One controller. Signals that share a controller share its row."""

    signal: Index
    """The first signal that it runs, whose offset and cuts it takes from the plan."""
    control: Code
    """FIXED, FREE_RUNNING or COORDINATED. A controller with priority is always FIXED."""
    cycle_s: Seconds
    """Its own cycle, which may be a fraction of the corridor's."""
    greens_run_on: Flag
    """Whether a movement stays green through the clearance between two of its own phases."""
    barriers: Count
    """How many groups of phases the barriers divide its cycle into."""
    phases_from: Index
    """Its first phase."""
    phases_to: Index
    """The end of its phases."""
    rings_from: Index
    """Its first ring."""
    rings_to: Index
    """The end of its rings."""
    has_priority: Flag
    """Whether buses may ask it for priority."""
    extension_s: Seconds
    """The longest extension of the buses' green that its rule allows."""
    early_green_s: Seconds
    """The most by which its rule lets the buses' green start early."""
    lockout_s: Seconds
    """The least time between two grants."""

    offset_s: Time = SET_BY_RUN
    """The plan's offset. Under actuation it moves on by a cycle whenever a new cycle starts."""
    first_phase_s: LocalTime = SET_BY_RUN
    """When its first phase starts, which is where an actuated cycle begins."""
    donor_ends_s: Time = SET_BY_RUN
    """One end of the donor, the side-street green that gives up time for priority."""
    donor_spare_s: Seconds = SET_BY_RUN
    """The whole seconds that the donor can give up."""
    bus_green_ends_s: SecondsByDirection = SET_BY_RUN
    """How long after the donor's end the buses' green ends; negative if they have none."""
    barrier: Index = SET_BY_RUN
    """Under actuation, the group of phases that is running."""
    first_waiting: Index = SET_BY_RUN
    """Under actuation, a vehicle that waits for green, or NO_ROW. Each has a `next_waiting`."""


@dataclass(kw_only=True, slots=True)
class PhaseRow(Record):
    """One phase of a controller: a green, its amber and its all-red."""

    ring: Index
    """Its row in `rings`."""
    barrier: Index
    """Its group of phases between two barriers."""
    start_cut: Index
    """The cut of the plan at which it starts; see CUTS in `choices.py`."""
    end_cut: Index
    """The cut at which it ends."""
    wrap_s: Seconds
    """The whole cycles to add to the time between those cuts, if it runs over the cycle's end."""
    amber_s: Seconds
    """The length of its amber."""
    all_red_s: Seconds
    """The length of its all-red."""
    min_split_s: Seconds
    """The shortest split that priority may leave it; NEVER if it is locked."""
    min_green_s: Seconds
    """Under actuation, its shortest green."""
    max_green_s: Seconds
    """When running free, its longest green."""
    gap_s: Seconds
    """Under actuation, it ends once no car has been detected for this long."""
    recall: Code
    """ON_CALL, RECALLED, RUNS_IN_FULL or HELD."""
    detectors_from: Index
    """Its first entry in `detector_lanes`, the lanes whose cars extend it."""
    detectors_to: Index
    """The end of those entries."""
    bus_directions: Code
    """Has bit 0 set if outbound buses go in it, and bit 1 if inbound buses do."""
    swaps_with: Index
    """The next phase, if a new left-turn order makes the two change places; else NO_ROW."""
    order_direction: Index
    """The direction in the plan's choices whose ORDER decides that swap."""
    order_place: Index
    """The place in the plan's choices whose ORDER decides that swap."""

    start_s: LocalTime = SET_BY_RUN
    """When it starts under the plan."""
    split_s: Seconds = SET_BY_RUN
    """Its length under the plan, with amber and all-red."""
    is_called: Flag = SET_BY_RUN
    """Under actuation, whether a vehicle waits for it."""


@dataclass(kw_only=True, slots=True)
class GreenRow(Record):
    """The green that one phase gives one movement."""

    phase: Index
    """The phase."""
    calls_phase: Flag
    """Whether the movement's vehicles call and extend it. A turn calls only its arrow, if any."""

    start_s: Time = SET_BY_RUN
    """Under fixed time, the start of this green in one cycle."""
    end_s: Time = SET_BY_RUN
    """The end of its amber, or of the amber of a later phase that carries the green on."""


@dataclass(kw_only=True, slots=True)
class RingRow(Record):
    """Where one ring of an actuated controller stands. A ring runs one phase at a time."""

    state: Code = SET_BY_RUN
    """GREEN, CLEARING or AT_BARRIER."""
    phase: Index = SET_BY_RUN
    """The phase that is green or clearing; NO_ROW if there is none."""
    next_phase: Index = SET_BY_RUN
    """The phase that follows the clearance; NO_ROW if the barrier does."""
    green_since_s: Time = SET_BY_RUN
    """When its phase turned green."""
    decides_s: Time = SET_BY_RUN
    """When its clearance ends, or its green has to be looked at again."""


@dataclass(kw_only=True, slots=True)
class GrantRow(Record):
    """A controller's latest grant of priority, which shifts some of its changes of light."""

    granted_s: Time = SET_BY_RUN
    """When the grant took effect. The lock-out counts from then."""
    from_s: Time = SET_BY_RUN
    """The planned time of the first change that it shifts."""
    until_s: Time = SET_BY_RUN
    """The planned time of the first change that is on time again."""
    shift_s: Seconds = SET_BY_RUN
    """Positive for an extension, and negative for an early green."""
